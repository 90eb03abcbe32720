"""Better starts for a sum over many items that share a few limits.

The Hessian of such a problem is diagonal. So a step of the primal-dual barrier method (Nocedal &
Wright, 2006, chapter 19) needs a linear system only for the limits' multipliers, while a step of
a descent factorises a dense matrix. The descent that follows then needs very few steps.
"""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.descent import Starts
from fuzzyenoq.solver.problem import Derivatives, Problem, Row

FEWEST_VARIABLES, MOST_STEPS = 60, 100
# A step goes at most this share of the way to a bound. After a long one, the barrier shrinks.
TO_THE_BOUND, LONG_STEP, SHRINKING = 0.99, 0.5, 0.2
# Relative to the objective: the first and the last duality gap.
FIRST_GAP, LAST_GAP = 0.1, 1e-12
# Relative to the range, and to the distance from the nearer bound.
INSIDE, SETTLED = 1e-6, 1e-7


class _Iterate(NamedTuple):
    """The variables of the method, or a step in them."""

    point: Array
    slacks: Array
    multipliers: Array
    """Of the rows. Those of the lower and upper bounds follow."""
    of_low: Array
    of_high: Array


def improved_starts(problem: Problem, starts: Starts) -> Starts:
    """Each start moved close to a minimum, or left as it is where the method does not serve."""
    has_only_limits = (problem.rows <= Row.EXACT_INEQUALITY).all()
    is_large = problem.variables >= max(FEWEST_VARIABLES, 2 * len(problem.rows))
    if not (has_only_limits and is_large):
        return starts
    points = starts.points.copy()
    for place, case in enumerate(starts.cases):
        moved = _barrier_minimum(problem, int(case), points[:, place])
        if moved is not None:
            points[:, place] = moved
    return starts._replace(points=points)


def _barrier_minimum(problem: Problem, case: int, start: Array) -> Array | None:
    """None if the Hessian is not diagonal, or if the steps do not settle."""
    low, high, size = problem.low[:, case], problem.high[:, case], problem.variables

    def derivatives(point: Array, multipliers: Array) -> Derivatives:
        found = problem.derivatives(np.r_[point, multipliers][:, None], np.array([case]))
        return Derivatives(*(each[..., 0] for each in found))

    point = np.clip(start, low + INSIDE * (high - low), high - INSIDE * (high - low))
    found = derivatives(point, np.ones(len(problem.rows)))
    if np.count_nonzero(found.hessian) > np.count_nonzero(found.hessian.diagonal()):
        return None
    barrier = FIRST_GAP * abs(found.values[0]) / size
    slacks = np.maximum(found.values[1:], FIRST_GAP * found.sizes)
    now = _Iterate(
        point, slacks, size * barrier / slacks, barrier / (point - low), barrier / (high - point)
    )
    for _ in range(MOST_STEPS):
        found = derivatives(now.point, now.multipliers)
        room = now.point - low, high - now.point
        if (step := _newton_step(found, now, room, barrier)) is None:
            return None
        primal = _length(np.r_[*room, now.slacks], np.r_[step.point, -step.point, step.slacks])
        dual = _length(np.concatenate(now[2:]), np.concatenate(step[2:]))
        lengths = primal, primal, dual, dual, dual
        now = _Iterate(*(x + length * dx for x, length, dx in zip(now, lengths, step, strict=True)))
        least_barrier = LAST_GAP * abs(found.values[0]) / size
        is_settled = (np.abs(step.point) < SETTLED * np.minimum(*room)).all()
        if is_settled and barrier * SHRINKING <= least_barrier:
            return now.point
        if primal > LONG_STEP:
            barrier = max(SHRINKING * barrier, least_barrier)
    return None


def _newton_step(
    found: Derivatives, now: _Iterate, room: tuple[Array, Array], barrier: float
) -> _Iterate | None:
    """The step towards the barrier problem's optimality conditions, by the Schur complement."""
    below, above = room
    normals, slacks, multipliers = found.gradients[1:], now.slacks, now.multipliers
    residual = found.gradients[0] - multipliers @ normals - barrier / below + barrier / above
    curvature = np.abs(found.hessian.diagonal()) + now.of_low / below + now.of_high / above
    scaled = normals / curvature
    try:
        in_multipliers = np.linalg.solve(
            scaled @ normals.T + np.diag(slacks / multipliers),
            barrier / multipliers - found.values[1:] + scaled @ residual,
        )
    except np.linalg.LinAlgError:
        return None
    in_point = (in_multipliers @ normals - residual) / curvature
    step = _Iterate(
        in_point,
        (barrier - slacks * (multipliers + in_multipliers)) / multipliers,
        in_multipliers,
        (barrier - now.of_low * (below + in_point)) / below,
        (barrier - now.of_high * (above - in_point)) / above,
    )
    return step if np.isfinite(np.concatenate(step)).all() else None


def _length(positive: Array, change: Array) -> float:
    """The share of a change, at most 1, that keeps the values well above 0."""
    falls = change < 0
    return float(np.min(-TO_THE_BOUND * positive[falls] / change[falls], initial=1.0))
