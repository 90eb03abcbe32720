"""The quadratic subproblem of one step (Nocedal & Wright 2006, sections 18.1 to 18.4).

Each variable is measured in its move limit and the objective in its size, so no unit matters.
"""

from math import inf, isfinite, sqrt

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined, inner
from fuzzyenoq.solver.local.cholesky import modified_cholesky
from fuzzyenoq.solver.local.quadratic import ACTIVE, QuadraticProgram, solve_quadratic
from fuzzyenoq.solver.local.state import CLEARANCE, Linearisation, Record, update_residual
from fuzzyenoq.solver.problem import Row

LEAST_PIVOT = 1e-14
# Under active constraints, a smaller pivot than this share of the slope would cost digits.
LEAST_CONSTRAINED_PIVOT = 1e-6
# The curvature added across active constraints, as a multiple of what there is.
AUGMENTATION = 10.0
# Below minus this, the objective is an exponential at work, and its logarithm is the smooth one.
ASTRONOMICAL = 1e12
# If the linearised constraints conflict, only this share of each shortfall is asked for.
RELAXATIONS = (1.0, 0.5, 0.1, 0.01)


@inlined
def aim(kind: int, clearance: float) -> float:
    """The slack at which a step should end. Just beyond a kink the objective is no different."""
    return 0.0 if kind == Row.EQUALITY or kind == Row.KINK else clearance


@inlined
def is_pressed(variable: Record, slope: float) -> bool:
    """Whether the slope holds a variable against one of its bounds."""
    at_low, at_high = variable["point"] <= variable["low"], variable["point"] >= variable["high"]
    return bool((at_low and slope >= 0) or (at_high and slope <= 0))


@inlined
def newton_subproblem(
    variables: Array,
    kinds: Array,
    local: Linearisation,
    hessian: Array,
    value: float,
    size: float,
    program: QuadraticProgram,
) -> tuple[float, bool]:
    """Set each variable's step, and the new multipliers.

    Returns the share of the shortfalls that the step mends (0 if there is no step), and whether
    the Hessian served unchanged.
    """
    update_residual(local)
    count = _choose_free(variables, kinds, local, hessian)
    rows = _load_constraints(variables, kinds, local, program, count, 1.0)
    steepest, constrained = 0.0, False
    for place in range(count):
        i = local.free[place]
        program.gradient[place] = local.gradient[i] / size * variables[i]["move_limit"]
        steepest = max(steepest, abs(program.gradient[place]))
    for place in range(rows):
        constrained |= local.multipliers[local.used_rows[place]] != 0

    least = max(LEAST_PIVOT, LEAST_CONSTRAINED_PIVOT * steepest if constrained else 0.0)
    changed = False
    for attempt in range(2):
        largest = _load_hessian(variables, local, hessian, value, size, program, count)
        if attempt:
            _augment(local, program, count, rows, AUGMENTATION * max(largest, steepest))
            least = LEAST_PIVOT
        changed = modified_cholesky(program.factor, program.step, count, least)
        if not (changed and constrained):
            break

    mended = _solve_relaxed(variables, local, program, count, rows)
    for j in range(len(kinds)):
        local.multipliers[j] = 0.0
    for place in range(rows):
        length = local.row_lengths[place]
        local.multipliers[local.used_rows[place]] = program.multipliers[place] * size / length
    update_residual(local)
    return mended, not changed


@inner
def feasibility_subproblem(
    variables: Array, kinds: Array, local: Linearisation, program: QuadraticProgram, reach: float
) -> bool:
    """Set the shortest step that meets the linearised rows, up to `reach` of the way to a bound."""
    count = 0
    for i in range(len(variables)):
        if variables[i]["low"] < variables[i]["high"]:
            local.free[count], program.gradient[count] = i, 0.0
            for j in range(count + 1):
                program.factor[count, j] = 1.0 if j == count else 0.0
            count += 1
    rows = _load_constraints(variables, kinds, local, program, count, reach)
    return _solve_relaxed(variables, local, program, count, rows) > 0


@inlined
def _choose_free(variables: Array, kinds: Array, local: Linearisation, hessian: Array) -> int:
    """Leave out what is pressed against a bound or has no effect, unless a row may move it.

    This is the projected Newton method of Bertsekas (1982).
    """
    count = 0
    for i in range(len(variables)):
        still = is_pressed(variables[i], local.gradient[i])
        still |= local.gradient[i] == 0 and hessian[i, i] == 0
        for j in range(len(local.slacks) if still else 0):
            binding = local.multipliers[j] != 0 or local.slacks[j] < 2 * local.clearances[j]
            if local.normals[j, i] != 0 and (binding or kinds[j] == Row.EQUALITY):
                still = False
        if variables[i]["low"] < variables[i]["high"] and not still:
            local.free[count] = i
            count += 1
    return count


@inlined
def _load_constraints(
    variables: Array,
    kinds: Array,
    local: Linearisation,
    program: QuadraticProgram,
    count: int,
    reach: float,
) -> int:
    rows = 0
    for j in range(len(kinds)):
        squares = 0.0
        for place in range(count):
            i = local.free[place]
            program.normals[rows, place] = local.normals[j, i] * variables[i]["move_limit"]
            squares += program.normals[rows, place] ** 2
        if 0 < squares < inf:
            length, equality = sqrt(squares), kinds[j] == Row.EQUALITY
            for place in range(count):
                program.normals[rows, place] /= length
            target = aim(kinds[j], local.clearances[j])
            program.needs[rows] = (target - local.slacks[j]) / length
            program.tolerances[rows] = 0.25 * local.clearances[j] / length
            program.equality[rows] = equality
            local.used_rows[rows], local.row_lengths[rows] = j, length
            rows += 1
    for place in range(count):
        variable = variables[local.free[place]]
        x, unit = variable["point"], 1 / variable["move_limit"]
        program.needs[rows + place] = reach * (variable["low"] - x) * unit
        program.needs[rows + count + place] = reach * (x - variable["high"]) * unit
        tolerance = CLEARANCE * max(abs(x) * unit, 1e-3)
        program.tolerances[rows + place] = program.tolerances[rows + count + place] = tolerance
    return rows


@inlined
def _load_hessian(
    variables: Array,
    local: Linearisation,
    hessian: Array,
    value: float,
    size: float,
    program: QuadraticProgram,
    count: int,
) -> float:
    """Also puts the Lagrangian's slope into `program.step`. Returns the largest entry."""
    largest = 0.0
    for row in range(count):
        i = local.free[row]
        limit = variables[i]["move_limit"]
        program.step[row] = local.residual[i] / size * limit
        pressed = is_pressed(variables[i], local.residual[i])
        for column in range(row + 1):
            j = local.free[column]
            entry = hessian[i, j] / size * limit * variables[j]["move_limit"]
            if value < -ASTRONOMICAL:
                entry += program.gradient[row] * program.gradient[column]
            # A variable that stays on its bound must not make the others' curvature look wrong.
            apart = row != column and (pressed or is_pressed(variables[j], local.residual[j]))
            program.factor[row, column] = entry if isfinite(entry) and not apart else 0.0
            largest = max(largest, abs(program.factor[row, column]))
    return largest


@inner
def _augment(
    local: Linearisation, program: QuadraticProgram, count: int, rows: int, weight: float
) -> None:
    """Add weight/2 times the squared slack of each active row, as an augmented Lagrangian does.

    This hides negative curvature across those rows, and moves no solution that keeps to them.
    """
    for place in range(rows):
        if local.multipliers[local.used_rows[place]] != 0:
            normal = program.normals[place]
            for i in range(count):
                program.gradient[i] -= weight * program.needs[place] * normal[i]
                for j in range(i + 1):
                    program.factor[i, j] += weight * normal[i] * normal[j]


@inlined
def _solve_relaxed(
    variables: Array, local: Linearisation, program: QuadraticProgram, count: int, rows: int
) -> float:
    """Powell's (1978) relaxation of constraints that conflict."""
    for i in range(len(variables)):
        variables[i]["step"] = 0.0
    before = 1.0
    for share in RELAXATIONS:
        for place in range(rows):
            if program.needs[place] > 0 or program.equality[place]:
                program.needs[place] *= share / before
        before = share
        if not solve_quadratic(program, count, rows):
            continue
        for place in range(count):
            variable = variables[local.free[place]]
            variable["step"] = program.step[place] * variable["move_limit"]
            # A bound is met exactly, if the step goes all the way to it.
            for side in range(2):
                constraint = rows + side * count + place
                if program.states[constraint] == ACTIVE:
                    room = (variable["high"] if side else variable["low"]) - variable["point"]
                    if abs(variable["step"] - room) <= 0.01 * abs(room) or room == 0:
                        variable["step"] = room
        return share
    return 0.0
