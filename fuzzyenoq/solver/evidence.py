"""The optimality conditions at one point: multipliers, the reduced gradient and Hessian."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Problem, Row

# A row or a bound is active if a relative change this small in the variables could break it.
NEARNESS = 1e-8
# Normals count as parallel if they differ by less than this.
DEPENDENT = 1e-7


class Conditions(NamedTuple):
    gradient: Array
    """Less its part across the active bounds and rows."""
    eigenvalues: Array
    """Of the Lagrangian's Hessian, in the directions that those leave free."""
    multipliers: Array
    """For each row, then each lower bound, then each upper bound: what one unit of slack saves."""
    slopes: Array
    hessian: Array
    """The objective's whole gradient and the Lagrangian's Hessian, in the continuous variables."""


def conditions_at(problem: Problem, point: Array) -> Conditions | None:
    """For the first case. None where a derivative is not finite."""
    size, rows, case = problem.variables, len(problem.rows), np.zeros(1, dtype=np.int64)
    inputs = np.r_[point, np.zeros(rows + problem.switches)][:, None]
    found = problem.derivatives(inputs, case)
    low, high = problem.low[:, 0], problem.high[:, 0]
    free = ~problem.integer & (low < high)
    gradients, slacks = found.gradients[:, free, 0], found.values[1:, 0]

    reach = NEARNESS * (found.sizes[:, 0] + np.abs(gradients[1:] * point[free]).sum(axis=1))
    near = NEARNESS * np.abs(point)
    active = np.r_[np.abs(slacks) <= reach, point - low <= near, high - point <= near]
    sides = np.where((problem.rows >= Row.KINK) & (slacks < 0), -1.0, 1.0)
    axes = np.eye(size)[:, free]
    normals = np.r_[sides[:, None] * gradients[1:], axes, -axes]
    lengths = np.linalg.norm(normals, axis=1)
    active &= lengths > 0
    if not (np.isfinite(gradients[0]).all() and np.isfinite(lengths[active]).all()):
        return None
    normals = normals[active] / lengths[active, None]

    multipliers = np.zeros(len(active))
    equalities = np.r_[problem.rows == Row.EQUALITY, np.zeros(2 * size, dtype=bool)][active]
    multipliers[active] = _multipliers(normals, equalities, gradients[0]) / lengths[active]
    inputs[size : size + rows, 0] = sides * multipliers[:rows]
    lower = problem.derivatives(inputs, case).hessian[:, :, 0][np.ix_(free, free)]
    hessian = lower + np.tril(lower, -1).T

    _, singular, directions = np.linalg.svd(np.r_[normals, np.zeros((1, free.sum()))])
    basis = directions[np.count_nonzero(singular > DEPENDENT) :].T
    basis[np.abs(basis) < 1e-13] = 0.0
    moving = basis.any(axis=1)
    reduced = basis[moving].T @ hessian[np.ix_(moving, moving)] @ basis[moving]
    if not np.isfinite(reduced).all():
        return None
    gradient = np.full(size, np.nan)
    gradient[free] = basis @ (basis.T @ gradients[0])
    return Conditions(gradient, np.linalg.eigvalsh(reduced), multipliers, gradients[0], hessian)


def _multipliers(normals: Array, equalities: Array, gradient: Array) -> Array:
    """Least squares, in which only an equality's multiplier may be negative."""
    if not normals.size:
        return np.zeros(len(normals))
    found: Array = np.linalg.lstsq(normals.T, gradient, rcond=DEPENDENT)[0]
    if (found[~equalities] >= 0).all():
        return found
    from scipy.optimize import lsq_linear

    lowest = np.where(equalities, -np.inf, 0.0)
    return np.asarray(lsq_linear(normals.T, gradient, (lowest, np.inf), method="bvls").x)
