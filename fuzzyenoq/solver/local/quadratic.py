"""A convex quadratic program, by the dual active-set method of Goldfarb & Idnani (1983).

    minimise ½·dᵀLLᵀd + gᵀd   subject to   normals·d ≥ needs   and   low ≤ d ≤ high

It starts from the unconstrained minimum, and adds one broken constraint at a time. A constraint
is known by a number: the rows come first, then the lower bounds, then the upper bounds.
"""

from math import inf, sqrt
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined, inner
from fuzzyenoq.solver.local.cholesky import newton_step

INACTIVE, ACTIVE, WAIVED = 0, 1, 2
# A normal depends on the active ones if less than this share of its squared length is new.
DEPENDENT = 1e-24
# A constraint that conflicts with the active ones is waived, if it is broken by no more than
# this many of its tolerances. So two opposite inequalities act as an equality.
WAIVER = 40


class QuadraticProgram(NamedTuple):
    """Room for the largest program. A smaller one uses the start of each array."""

    factor: Array
    gradient: Array
    normals: Array
    """Each of length 1."""
    equality: Array
    needs: Array
    """For each constraint; a bound's need is low, or −high."""
    tolerances: Array
    step: Array
    multipliers: Array
    states: Array
    basis: Array
    """Jᵀ of the paper: L⁻¹, rotated so that its first rows span the active normals."""
    triangle: Array
    """R of the paper."""
    active: Array
    vectors: Array

    @classmethod
    def room_for(cls, variables: int, rows: int) -> "QuadraticProgram":
        constraints, square = rows + 2 * variables, (variables, variables)
        return cls(
            factor=np.empty(square),
            gradient=np.empty(variables),
            normals=np.empty((rows, variables)),
            equality=np.zeros(constraints, dtype=bool),
            needs=np.empty(constraints),
            tolerances=np.empty(constraints),
            step=np.empty(variables),
            multipliers=np.empty(constraints),
            states=np.empty(constraints, dtype=np.int8),
            basis=np.empty(square),
            triangle=np.empty(square),
            active=np.empty(variables, dtype=np.int64),
            vectors=np.empty((3, variables)),
        )


@inlined
def solve_quadratic(program: QuadraticProgram, size: int, rows: int) -> bool:
    """Fill in `step`, `multipliers` and `states`. Returns whether the constraints can be met."""
    newton_step(program.factor, program.gradient, size, program.step)
    for constraint in range(rows + 2 * size):
        program.multipliers[constraint], program.states[constraint] = 0.0, INACTIVE
    return _most_broken(program, size, rows) < 0 or _add_constraints(program, size, rows)


@inlined
def _slack(program: QuadraticProgram, size: int, rows: int, constraint: int) -> float:
    if constraint >= rows + size:
        return float(-program.step[constraint - rows - size] - program.needs[constraint])
    if constraint >= rows:
        return float(program.step[constraint - rows] - program.needs[constraint])
    total: float = -program.needs[constraint]
    for i in range(size):
        total += program.normals[constraint, i] * program.step[i]
    return total


@inlined
def _most_broken(program: QuadraticProgram, size: int, rows: int) -> int:
    worst, found = 0.0, -1
    for constraint in range(rows + 2 * size):
        if program.states[constraint] == INACTIVE:
            slack = _slack(program, size, rows, constraint)
            shortfall = abs(slack) if constraint < rows and program.equality[constraint] else -slack
            if shortfall > max(worst, program.tolerances[constraint]):
                worst, found = shortfall, constraint
    return found


@inner
def _add_constraints(program: QuadraticProgram, size: int, rows: int) -> bool:
    _invert_factor(program, size)
    multipliers, active = program.multipliers, program.active
    rotated, primal, dual = program.vectors[0], program.vectors[1], program.vectors[2]
    count, new, sign = 0, -1, 1.0
    for _ in range(20 + 8 * (rows + size)):
        if new < 0:
            new = _most_broken(program, size, rows)
            if new < 0:
                return True
            # An equality that is overshot is added as the opposite inequality.
            sign = -1.0 if _slack(program, size, rows, new) > 0 else 1.0
        shortfall = -sign * _slack(program, size, rows, new)
        curvature = _directions(program, size, rows, count, new, sign)

        # The longest step that keeps each inequality's multiplier at 0 or above.
        partial, leaving = inf, -1
        for place in range(count):
            held = active[place] < rows and program.equality[active[place]]
            if dual[place] > 0 and not held and multipliers[active[place]] / dual[place] < partial:
                partial, leaving = multipliers[active[place]] / dual[place], place
        if curvature == 0 and shortfall <= WAIVER * program.tolerances[new] and leaving < 0:
            program.states[new], new = WAIVED, -1
            continue
        full = shortfall / curvature if curvature > 0 else inf
        length = min(full, partial)
        if not length < inf:
            return False

        for i in range(size if curvature > 0 else 0):
            program.step[i] += length * primal[i]
        for place in range(count):
            multipliers[active[place]] -= length * dual[place]
        multipliers[new] += sign * length
        if full <= partial:
            _add(program, size, count, sign, rotated)
            active[count], program.states[new] = new, ACTIVE
            count, new = count + 1, -1
        else:
            multipliers[active[leaving]], program.states[active[leaving]] = 0.0, INACTIVE
            _drop(program, size, count, leaving)
            count -= 1
    return False


@inlined
def _invert_factor(program: QuadraticProgram, size: int) -> None:
    factor, basis = program.factor, program.basis
    for i in range(size):
        for j in range(size):
            basis[i, j] = 1.0 if i == j else 0.0
        for k in range(i):
            if factor[i, k] != 0:
                for j in range(k + 1):
                    basis[i, j] -= factor[i, k] * basis[k, j]
        for j in range(i + 1):
            basis[i, j] /= factor[i, i]


@inlined
def _directions(
    program: QuadraticProgram, size: int, rows: int, count: int, new: int, sign: float
) -> float:
    """The paper's step 2a: d, z and r into `vectors`. Returns zᵀn, or 0 for a dependent normal."""
    basis, triangle = program.basis, program.triangle
    rotated, primal, dual = program.vectors[0], program.vectors[1], program.vectors[2]
    whole = free = 0.0
    for i in range(size):
        primal[i] = total = 0.0
        if new < rows:
            for j in range(size):
                total += basis[i, j] * program.normals[new, j]
        else:
            total = basis[i, new - rows] if new < rows + size else -basis[i, new - rows - size]
        rotated[i] = sign * total
        whole += total * total
    for i in range(count, size):
        if rotated[i] != 0:
            free += rotated[i] * rotated[i]
            for j in range(size):
                primal[j] += rotated[i] * basis[i, j]
    for i in range(count - 1, -1, -1):
        total = rotated[i]
        for j in range(i + 1, count):
            total -= triangle[i, j] * dual[j]
        dual[i] = total / triangle[i, i]
    return free if free > DEPENDENT * whole else 0.0


@inlined
def _rotate(matrix: Array, row: int, other: int, size: int, a: float, b: float) -> float:
    """The Givens rotation of two rows that takes (a, b) to (length, 0). Returns the length."""
    scale = max(abs(a), abs(b))
    length = scale * sqrt((a / scale) ** 2 + (b / scale) ** 2)
    cosine, sine = a / length, b / length
    for j in range(size):
        first, second = matrix[row, j], matrix[other, j]
        matrix[row, j], matrix[other, j] = (
            cosine * first + sine * second,
            cosine * second - sine * first,
        )
    return length


@inlined
def _add(program: QuadraticProgram, size: int, count: int, sign: float, rotated: Array) -> None:
    for i in range(count + 1, size):
        if rotated[i] != 0:
            rotated[count] = _rotate(program.basis, count, i, size, rotated[count], rotated[i])
    for i in range(count + 1):
        program.triangle[i, count] = sign * rotated[i]


@inlined
def _drop(program: QuadraticProgram, size: int, count: int, leaving: int) -> None:
    triangle = program.triangle
    for place in range(leaving, count - 1):
        program.active[place] = program.active[place + 1]
        for i in range(place + 2):
            triangle[i, place] = triangle[i, place + 1]
    # The shift left one entry under the diagonal in each later column.
    for place in range(leaving, count - 1):
        a, b = triangle[place, place], triangle[place + 1, place]
        if b != 0:
            _rotate(triangle, place, place + 1, count - 1, a, b)
            _rotate(program.basis, place, place + 1, size, a, b)
