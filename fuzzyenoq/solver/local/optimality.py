"""The Karush-Kuhn-Tucker conditions, measured in the objective's own unit."""

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined
from fuzzyenoq.solver.local.state import ALLOWED_SHORTFALL, Linearisation
from fuzzyenoq.solver.problem import Row

# A point is a KKT point if what it leaves to gain is at most this share of the objective.
KKT_TOLERANCE = 1e-8
# A variable is without effect if its whole range moves the objective by less than this share.
NO_EFFECT = 1e-9
# A point is on a border if it is within this many clearances of it.
ON_BORDER = 1e4


@inlined
def is_feasible(kinds: Array, local: Linearisation) -> bool:
    for j in range(len(kinds)):
        slack = -abs(local.slacks[j]) if kinds[j] == Row.EQUALITY else local.slacks[j]
        exact = kinds[j] == Row.EXACT_INEQUALITY or kinds[j] == Row.JUMP
        if slack < (0.0 if exact else -ALLOWED_SHORTFALL * local.clearances[j]):
            return False
    return True


@inlined
def kkt_error(variables: Array, local: Linearisation, hessian: Array) -> float:
    """What could be gained because stationarity or complementary slackness fails.

    Each variable counts with what a move of it alone gains in the Lagrangian's quadratic model,
    within its bounds. Beside a pole that is as large as the objective, however short the move.
    """
    error = 0.0
    for i in range(len(variables)):
        variable, slope = variables[i], local.residual[i]
        x = variable["point"]
        room = x - variable["low"] if slope > 0 else variable["high"] - x
        move = min(room, max(abs(x), variable["move_limit"]))
        if 0 < hessian[i, i] < 1e300:
            move = min(move, abs(slope) / hessian[i, i])
        error += abs(slope) * move
    for j in range(len(local.slacks)):
        if local.multipliers[j] != 0:
            slack = abs(local.slacks[j]) - ALLOWED_SHORTFALL * local.clearances[j]
            error += abs(local.multipliers[j]) * max(slack, 0.0)
    return error


@inlined
def note_degeneracy(
    variables: Array, kinds: Array, local: Linearisation, hessian: Array, size: float
) -> None:
    """Mark the variables without effect, and the way off the bounds and borders for the others."""
    for i in range(len(variables)):
        variable = variables[i]
        width = variable["high"] - variable["low"]
        effect = abs(local.gradient[i]) * width + abs(hessian[i, i]) * width * width
        variable["without_effect"] = width > 0 and effect <= NO_EFFECT * size
        variable["inward"] = 0
        for j in range(len(kinds)):
            on_it = kinds[j] >= Row.KINK and local.slacks[j] <= ON_BORDER * local.clearances[j]
            if on_it and local.normals[j, i] != 0:
                variable["inward"] = 1 if local.normals[j, i] > 0 else -1
        if variable["point"] <= variable["low"] or variable["point"] >= variable["high"]:
            variable["inward"] = 1 if variable["point"] <= variable["low"] else -1
