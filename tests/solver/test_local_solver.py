"""Each part of the local solver alone."""

from dataclasses import dataclass

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import nnls

from fuzzyenoq.solver.local.cholesky import modified_cholesky, newton_step
from fuzzyenoq.solver.local.descent import Starts, descend
from fuzzyenoq.solver.local.optimality import kkt_error
from fuzzyenoq.solver.local.quadratic import QuadraticProgram, solve_quadratic
from fuzzyenoq.solver.local.state import VARIABLE, Linearisation
from fuzzyenoq.solver.problem import Derivatives, Problem, Row, Sample


def factor_and_step(matrix, gradient, step):
    changed = modified_cholesky(matrix, gradient.copy(), len(step), 1e-12)
    newton_step(matrix, gradient, len(step), step)
    return changed


def positive_definite(random, size):
    root = random.normal(size=(size, size))
    return root @ root.T + np.eye(size)


def test_the_factorisation_gives_newtons_step_or_else_one_downhill():
    random = np.random.default_rng(0)
    for size in range(1, 9):
        hessian, step = positive_definite(random, size), np.empty(size)
        gradient = 1e-3 * random.normal(size=size)
        assert not factor_and_step(hessian.copy(), gradient, step)
        assert step == approx(np.linalg.solve(hessian, -gradient))
        hessian[-1, -1] *= -1
        assert factor_and_step(hessian, gradient, step)
        assert step @ gradient < 0


def program_of(hessian, gradient, normals, needs):
    size, rows = len(gradient), len(needs)
    program = QuadraticProgram.room_for(size, rows)
    program.factor[:], program.gradient[:] = np.linalg.cholesky(hessian), gradient
    program.normals[:], program.tolerances[:] = normals, 1e-12
    program.needs[:] = np.r_[needs, -np.ones(2 * size)]
    return program


def test_quadratic_programs_against_their_duals():
    random = np.random.default_rng(1)
    for _ in range(60):
        size, rows = map(int, random.integers(1, 7, 2))
        hessian, gradient = positive_definite(random, size), 5 * random.normal(size=size)
        normals = random.normal(size=(rows, size))
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        needs = normals @ random.uniform(-1, 1, size) - random.random(rows) / 4
        program = program_of(hessian, gradient, normals, needs)
        assert solve_quadratic(program, size, rows)
        # A feasible point of a convex program is its minimum if multipliers ≥ 0 balance the slope.
        every = np.vstack([normals, np.eye(size), -np.eye(size)])
        slacks, slope = every @ program.step - program.needs, hessian @ program.step + gradient
        assert slacks.min() > -1e-10
        assert nnls((every * (slacks < 1e-9)[:, None]).T, slope)[1] < 1e-8
        assert every.T @ program.multipliers == approx(slope, abs=1e-8)


def test_conflicting_constraints_are_reported():
    assert not solve_quadratic(program_of(np.eye(1), [0.0], [[1.0], [-1.0]], [0.5, 0.5]), 1, 2)


@pytest.mark.parametrize(("point", "slope", "gain"), [(0.0, 3.0, 0.0), (4.0, 3.0, 4.5)])
def test_the_kkt_error_excuses_only_a_slope_against_a_bound(point, slope, gain):
    variables, local = np.zeros(1, VARIABLE), Linearisation.room_for(1, 0)
    variables["point"], variables["high"], variables["move_limit"] = point, 10.0, 1.0
    local.residual[:] = slope
    assert kkt_error(variables, local, np.array([[2.0]])) == approx(gain)


@dataclass(frozen=True, kw_only=True, eq=False)
class OnACircle(Problem):
    """2(x² + y² − 1) − x on the unit circle: Nocedal & Wright (2006), example 15.4."""

    def sample(self, points, cases):
        x, y = points
        slack = x * x + y * y - 1
        return Sample(2 * slack - x, np.where(np.abs(slack) < 1e-10, 0.0, np.abs(slack)))

    def derivatives(self, inputs, cases):
        (x, y, multiplier), (found, _) = inputs, Derivatives.zeros(2, 1, len(cases))
        slack = x * x + y * y - 1
        found.values[:], found.sizes[:] = [2 * slack - x, slack], 2.0
        found.gradients[:] = [[4 * x - 1, 4 * y], [2 * x, 2 * y]]
        found.hessian[0, 0] = found.hessian[1, 1] = 4 - 2 * multiplier
        return found


def test_sqp_follows_a_curved_equality_from_any_start():
    problem = OnACircle(
        low=np.full((2, 1), -3.0),
        high=np.full((2, 1), 3.0),
        movable=np.ones(2, dtype=bool),
        integer=np.zeros(2, dtype=bool),
        rows=np.array([Row.EQUALITY], dtype=np.int8),
        work=10,
    )
    points = np.random.default_rng(2).uniform(-2, 2, (2, 40))
    ends = descend(problem, Starts(np.zeros(40, dtype=int), points))
    assert ends.converged.all()
    assert ends.points == approx(np.tile([[1.0], [0.0]], 40), abs=1e-6)
    assert ends.multipliers == approx(1.5, abs=1e-5)
