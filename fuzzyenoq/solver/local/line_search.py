"""The backtracking line search of the SQP method, on the ℓ1 merit function."""

from math import inf, isfinite

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined, inner
from fuzzyenoq.solver.local import optimality
from fuzzyenoq.solver.local.quadratic import QuadraticProgram
from fuzzyenoq.solver.local.state import (
    CLEARANCE,
    Linearisation,
    Phase,
    Record,
    Stop,
)
from fuzzyenoq.solver.local.subproblem import aim, feasibility_subproblem
from fuzzyenoq.solver.problem import Row

MOST_EVALUATIONS = 400
# Armijo's rule: a step must gain this share of what its slope promised.
SUFFICIENT_DECREASE = 1e-4
# The rounding noise of the objective, as a share of it.
NOISE = 1e-11
SHORTEST_SHARE = 1e-14
BESIDE_A_BOUND = 1e-11
# The share of the way to go to a bound or border on which the objective is undefined.
TO_THE_BOUNDARY = 0.9


@inlined
def shortfall(kind: int, slack: float, clearance: float) -> float:
    return abs(slack) if kind == Row.EQUALITY else max(aim(kind, clearance) - slack, 0.0)


@inlined
def merit_of(value: float, rows: Array, kinds: Array, local: Linearisation) -> float:
    for j in range(len(kinds)):
        if rows[j]["penalty"] > 0:
            value += rows[j]["penalty"] * shortfall(kinds[j], local.slacks[j], rows[j]["clearance"])
    return value


@inlined
def gains_enough(progress: Record, merit: float) -> bool:
    promised, size = progress["share"] * progress["promised"], progress["size"]
    if progress["promised"] <= NOISE * size:
        # Values cannot tell such points apart, but the exact slopes still can.
        return bool(merit <= progress["merit"] + NOISE * size)
    # The cap serves where the slope is infinite.
    return bool(merit < progress["merit"] - min(SUFFICIENT_DECREASE * promised, 1e-8 * size))


@inlined
def place_trial(variables: Array, inputs: Array, share: float) -> bool:
    """Returns whether the trial differs from the point."""
    differs = False
    for i in range(len(variables)):
        variable = variables[i]
        x, step = variable["point"], share * variable["step"]
        reach = step * (1 + CLEARANCE)  # a step that misses a bound by rounding ends on it
        if reach <= variable["low"] - x or reach >= variable["high"] - x:
            inputs[i] = variable["low"] if reach <= variable["low"] - x else variable["high"]
        else:
            inputs[i] = min(max(x + step, variable["low"]), variable["high"])
        differs |= inputs[i] != x
    return differs and isfinite(share)


@inner
def try_again(
    progress: Record,
    variables: Array,
    inputs: Array,
    kinds: Array,
    local: Linearisation,
    program: QuadraticProgram,
    merit: float,
) -> None:
    """After a trial that did not gain: correct it for the constraints' curvature, or shorten it."""
    if progress["is_kkt"] and progress["promised"] <= optimality.KKT_TOLERANCE * progress["size"]:
        progress["stop"] = Stop.CONVERGED
        return
    first = progress["phase"] == Phase.FULL_STEP
    if first and merit < inf and not optimality.is_feasible(kinds, local):
        progress["phase"] = Phase.CORRECTED_STEP
        if _corrected(variables, inputs, kinds, local, program):
            return

    share = progress["share"]
    if merit < inf:
        # The minimum of the parabola through the two merits and the first slope.
        promised = share * progress["promised"]
        best = 0.5 * promised / (merit - progress["merit"] + promised)
        share *= min(best, 0.5) if best > 0.1 else 0.1
    else:
        share *= TO_THE_BOUNDARY if first else 0.3
    progress["phase"], progress["share"] = Phase.SHORTER_STEP, share
    moved = share > SHORTEST_SHARE and place_trial(variables, inputs, share)
    if not moved or progress["evaluations"] >= MOST_EVALUATIONS:
        give_up(progress, variables, inputs)


@inlined
def _corrected(
    variables: Array, inputs: Array, kinds: Array, local: Linearisation, program: QuadraticProgram
) -> bool:
    """The second-order correction: move the trial back onto the constraints that it broke."""
    saved = local.saved
    for i in range(len(variables)):
        saved[0, i], saved[1, i] = variables[i]["point"], variables[i]["step"]
        variables[i]["point"] = inputs[i]
    moved = feasibility_subproblem(variables, kinds, local, program, 1.0)
    moved = moved and place_trial(variables, inputs, 1.0)
    for i in range(len(variables)):
        variables[i]["point"], variables[i]["step"] = saved[0, i], saved[1, i]
    return moved


@inner
def give_up(progress: Record, variables: Array, inputs: Array) -> None:
    """No step gains. Right beside a bound that may be for rounding in a slope such as that of
    x/x, so a variable there is held where it is, and the others go on."""
    held = False
    for i in range(len(variables)):
        variable = variables[i]
        inputs[i] = x = variable["point"]
        distance = min(x - variable["low"], variable["high"] - x)
        if 0 < distance < BESIDE_A_BOUND * (variable["high"] - variable["low"]):
            variable["low"] = variable["high"] = x
            held = True
    if progress["is_kkt"]:
        progress["stop"] = Stop.CONVERGED
    elif held and progress["evaluations"] < MOST_EVALUATIONS:
        progress["phase"], progress["negligible_steps"] = Phase.ENTERING, 0
    else:
        progress["stop"] = Stop.STALLED if progress["value"] < inf else Stop.INFEASIBLE
