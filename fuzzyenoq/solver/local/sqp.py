"""Line-search SQP with the exact Hessian (Nocedal & Wright 2006, algorithm 18.3).

The merit function is the ℓ1 penalty, with a second-order correction against the Maratos effect.
`advance` takes the derivatives at the points under trial, and sets the next points to try. So
the caller can evaluate any problem, for many descents at once.
"""

from math import inf, isfinite
from typing import Any

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inlined, inner
from fuzzyenoq.solver.local import optimality
from fuzzyenoq.solver.local.line_search import (
    MOST_EVALUATIONS,
    NOISE,
    TO_THE_BOUNDARY,
    gains_enough,
    give_up,
    merit_of,
    place_trial,
    shortfall,
    try_again,
)
from fuzzyenoq.solver.local.quadratic import QuadraticProgram
from fuzzyenoq.solver.local.state import (
    CLEARANCE,
    OVERFLOW,
    PROGRESS,
    ROW,
    SMALLEST_SIZE,
    VARIABLE,
    Descent,
    Linearisation,
    Phase,
    Record,
    Stop,
)
from fuzzyenoq.solver.local.subproblem import feasibility_subproblem, newton_subproblem
from fuzzyenoq.solver.problem import Derivatives, Row

MOST_ENTERING_STEPS = 25
# A gain under this share of the objective is no longer worth a step.
NEGLIGIBLE = 1e-15
# Newton's error squares at each step, so a step under this share needs no further evaluation.
LAST_STEP = 1e-4
# No step is longer than this many move limits, and a full one raises the limits so much.
LONGEST_STEP, LIMIT_GROWTH = 4.0, 3.0
# Stands for an infinite slope, such as that of √x at 0.
STEEPEST = 1e280


def _example() -> tuple[Any, ...]:
    descents = Descent(array(1, PROGRESS), array(2, VARIABLE), array(2, ROW), array(2))
    room = Linearisation.room_for(1, 1), QuadraticProgram.room_for(1, 1)
    return descents, array(1, int), array(1, "int8"), Derivatives.zeros(1, 1, 1)[0], *room


@compiled(_example)
def advance(
    descents: Descent,
    active: Array,
    kinds: Array,
    found: Derivatives,
    local: Linearisation,
    program: QuadraticProgram,
) -> None:
    for column in range(len(active)):
        index = active[column]
        progress, inputs = descents.progress[index], descents.inputs[index]
        variables, rows = descents.variables[index], descents.rows[index]
        value, hessian = found.values[0, column], found.hessian[:, :, column]
        progress["evaluations"] += 1
        rows_defined, slope_defined = _linearise(variables, inputs, kinds, found, column, local)
        defined = rows_defined and slope_defined and isfinite(value)

        if progress["phase"] == Phase.ENTERING:
            if not _entered(progress, variables, inputs, kinds, local, program, value, defined):
                continue
            _linearise(variables, inputs, kinds, found, column, local)
        elif not (defined and gains_enough(progress, merit_of(value, rows, kinds, local))):
            merit = merit_of(value, rows, kinds, local) if defined else inf
            try_again(progress, variables, inputs, kinds, local, program, merit)
            continue
        _accept(progress, variables, inputs, kinds, local, value)
        if value < -OVERFLOW and progress["value"] < inf:
            progress["stop"] = Stop.OVERFLOWED
        else:
            _next_step(progress, variables, rows, inputs, kinds, local, hessian, program, value)


@inlined
def _linearise(
    variables: Array,
    inputs: Array,
    kinds: Array,
    found: Derivatives,
    column: int,
    local: Linearisation,
) -> tuple[bool, bool]:
    """Returns whether the constraints are defined, and whether the objective's slope is."""
    count, rows_defined, slope_defined = len(variables), True, True
    for i in range(count):
        slope = found.gradients[0, i, column] if variables[i]["low"] < variables[i]["high"] else 0.0
        slope_defined &= slope == slope
        local.gradient[i] = min(max(slope, -STEEPEST), STEEPEST)
    for j in range(len(kinds)):
        is_switch, slack = kinds[j] >= Row.KINK, found.values[1 + j, column]
        sign = inputs[len(inputs) - len(kinds) + j] if is_switch else 1.0
        rows_defined &= is_switch or slack == slack
        size, swing = found.sizes[j, column], 0.0
        for i in range(count):
            slope = found.gradients[1 + j, i, column]
            local.normals[j, i] = sign * slope if isfinite(slope + slack) else 0.0
            width = variables[i]["high"] - variables[i]["low"]
            swing += abs(local.normals[j, i]) * (abs(inputs[i]) + 1e-6 * width)
        # An undefined switch is in a branch that is not taken.
        local.slacks[j] = sign * slack if sign != 0 and slack == slack else inf
        local.natural_sides[j] = 0.0 if slack != slack else (1.0 if slack >= 0 else -1.0)
        # Rounding the variables moves the slack too. But beside a pole that must excuse nothing.
        size += swing if kinds[j] == Row.JUMP or size == 0 else min(swing, 3 * size)
        local.clearances[j] = CLEARANCE * size if isfinite(size) else 0.0
        local.multipliers[j] = sign * inputs[count + j]
    return rows_defined, slope_defined


@inner
def _entered(
    progress: Record,
    variables: Array,
    inputs: Array,
    kinds: Array,
    local: Linearisation,
    program: QuadraticProgram,
    value: float,
    defined: bool,
) -> bool:
    """Whether the descent can begin here. If not, this moves the point to where it might."""
    crossing = False
    for j in range(len(kinds)):
        crossing |= kinds[j] >= Row.KINK and local.slacks[j] < 0
    for i in range(len(variables)):
        variable = variables[i]
        variable["point"], width = inputs[i], variable["high"] - variable["low"]
        distance = min(inputs[i] - variable["low"], variable["high"] - inputs[i])
        variable["move_limit"] = (
            min(distance, 0.1 * width) if distance > 1e-12 * width else 0.02 * width
        )
    if defined and not crossing:
        for j in range(len(kinds)):
            side = len(inputs) - len(kinds) + j
            if kinds[j] >= Row.KINK and inputs[side] == 0:
                inputs[side] = local.natural_sides[j]
        return True

    moving = False
    if crossing:  # first the border alone, since constraints may differ beyond it
        for j in range(len(kinds)):
            for i in range(len(variables) if kinds[j] < Row.KINK else 0):
                local.normals[j, i] = 0.0
            local.slacks[j] -= local.clearances[j]  # so that a twin border is crossed too
        moving = feasibility_subproblem(variables, kinds, local, program, 1.0)
    elif not isfinite(value):  # it may be defined once the constraints hold
        if not optimality.is_feasible(kinds, local):
            moving = feasibility_subproblem(variables, kinds, local, program, TO_THE_BOUNDARY)
    else:  # a slope may be undefined on a bound alone
        moving = True
        for i in range(len(variables)):
            variable = variables[i]
            inward = int(inputs[i] <= variable["low"]) - int(inputs[i] >= variable["high"])
            variable["step"] = 1e-9 * inward * (variable["high"] - variable["low"])
    moved = moving and place_trial(variables, inputs, 1.0)
    if not moved or progress["evaluations"] > MOST_ENTERING_STEPS:
        progress["stop"] = Stop.INFEASIBLE if crossing else Stop.UNDEFINED
    return False


@inlined
def _accept(
    progress: Record,
    variables: Array,
    inputs: Array,
    kinds: Array,
    local: Linearisation,
    value: float,
) -> None:
    """Move to the trial. The move limits follow the length of the steps that succeed."""
    shortened = progress["phase"] == Phase.SHORTER_STEP and progress["share"] < TO_THE_BOUNDARY
    for i in range(len(variables)):
        variable = variables[i]
        moved, limit = abs(inputs[i] - variable["point"]), variable["move_limit"]
        if not shortened:
            variable["move_limit"] = max(limit, LIMIT_GROWTH * moved)
        elif abs(variable["step"]) > 0.3 * limit:
            variable["move_limit"] = max(min(limit, 2 * moved), 1e-3 * limit)
        variable["point"] = inputs[i]
    progress["value"] = value if optimality.is_feasible(kinds, local) else inf
    progress["size"] = max(abs(value), SMALLEST_SIZE)


@inlined
def _next_step(
    progress: Record,
    variables: Array,
    rows: Array,
    inputs: Array,
    kinds: Array,
    local: Linearisation,
    hessian: Array,
    program: QuadraticProgram,
    value: float,
) -> None:
    size = progress["size"]
    mended, is_newton = newton_subproblem(variables, kinds, local, hessian, value, size, program)
    promised, longest, relative = 0.0, 0.0, 0.0
    for i in range(len(variables)):
        variable = variables[i]
        if variable["step"] != 0:
            x, length = variable["point"], abs(variable["step"])
            promised -= local.gradient[i] * variable["step"]
            longest = max(longest, length / variable["move_limit"])
            relative = max(relative, length / min(x - variable["low"], variable["high"] - x))
    constrained = False
    for j in range(len(kinds)):
        # Powell's (1978) penalties: above each multiplier, and slow to fall.
        row, multiplier = rows[j], abs(local.multipliers[j])
        row["penalty"] = max(1.5 * multiplier, (row["penalty"] + multiplier) / 2)
        row["clearance"] = local.clearances[j]
        row["distance"] = CLEARANCE * local.slacks[j] / local.clearances[j]
        if row["penalty"] > 0:
            promised += (
                mended * row["penalty"] * shortfall(kinds[j], local.slacks[j], row["clearance"])
            )
        sign = inputs[len(inputs) - len(kinds) + j] if kinds[j] >= Row.KINK else 1.0
        inputs[len(variables) + j] = sign * local.multipliers[j]
        constrained |= multiplier != 0

    error = optimality.kkt_error(variables, local, hessian)
    # Beside a bound where the objective is undefined, slopes drown in rounding. What held
    # before a step that gained next to nothing still holds.
    tolerance = optimality.KKT_TOLERANCE * size
    still = progress["is_kkt"] and abs(progress["merit"] - value) <= tolerance
    progress["is_kkt"] = progress["value"] < inf and (error <= tolerance or still)
    negligible = promised <= (NOISE if constrained else NEGLIGIBLE) * size
    progress["negligible_steps"] = progress["negligible_steps"] + 1 if negligible else 0
    progress["merit"], progress["promised"] = merit_of(value, rows, kinds, local), promised
    progress["phase"], progress["share"] = Phase.FULL_STEP, min(1.0, LONGEST_STEP / longest)
    moved = mended > 0 and place_trial(variables, inputs, progress["share"])

    if progress["is_kkt"]:
        optimality.note_degeneracy(variables, kinds, local, hessian, size)
        small = relative <= LAST_STEP and promised <= tolerance
        if moved and small and is_newton and not constrained:
            for i in range(len(variables)):
                variables[i]["point"] = inputs[i]
            progress["value"], progress["stop"] = value - promised / 2, Stop.CONVERGED
        elif (
            not moved
            or (negligible and relative <= LAST_STEP**2)
            or progress["negligible_steps"] > 2
            or progress["evaluations"] >= MOST_EVALUATIONS
        ):
            progress["stop"] = Stop.CONVERGED
    elif (
        not moved
        or progress["negligible_steps"] > 20
        or progress["evaluations"] >= MOST_EVALUATIONS
    ):
        give_up(progress, variables, inputs)
