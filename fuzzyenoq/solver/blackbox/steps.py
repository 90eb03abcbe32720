"""The Newton step in the unit cube, where no constraint or border is in the way."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, columns
from fuzzyenoq.solver.blackbox.differences import Stencil, rises
from fuzzyenoq.solver.blackbox.transformation import Terrain

# Newton's error squares at each step, so after a step this short the point is exact to ~1e-8.
CONVERGED_SPACINGS = 0.5
LONGEST_STEP = 0.3
BACKTRACKING = ((0.4, 0.12), (0.03, 6e-3, 1e-3, 1e-4, 1e-5))
STRETCHES = np.array([2.5, 8.0])
# The share of the way to go to a face on which the objective is undefined.
ALMOST = 0.999


class Move(NamedTuple):
    """One iteration of a descent. The point stays where it was if nothing better was found."""

    point: Array
    value: Array
    length: Array
    """Of the step that was proposed."""
    gain: Array
    """What that step promised."""
    bend: Array
    """The greatest second difference of the objective over one spacing."""
    blocked: Array
    """Whether the objective is undefined within one spacing."""


def plain_move(
    terrain: Terrain, point: Array, value: Array, spacing: Array, frozen: Array
) -> tuple[Move, Array]:
    """One projected Newton step, and the starts for which it is void because it met a surface."""
    stencil = Stencil.around(point, spacing)
    around = terrain.sample(stencil.ticks, stencil.picks)
    gradient, hessian = stencil.derivatives(rises(around.values, value))
    blocked = ~np.isfinite(hessian.sum(axis=(0, 1)))
    gradient[:, blocked], hessian[:, :, blocked] = 0.0, 0.0
    # An axis that the slope presses against its face takes no part in the step.
    pressed = ((point <= 0) & (gradient >= 0)) | ((point >= 1) & (gradient <= 0))
    free = ~(pressed | frozen)
    step, refitted = _bounded_steps(point, gradient, hessian, free)
    length = np.abs(step).max(axis=0)

    trial = np.clip(point + refitted, 0.0, 1.0)
    landed = terrain.sample(trial)
    met = (around.slacks < 0).any(axis=(0, 1)) | (landed.slacks < 0).any(axis=0)
    better = landed.allowed() < value
    new_point, new_value = np.where(better, trial, point), np.where(better, landed.values, value)

    def retry(starts: Array, steps: Array) -> None:
        if starts.size:
            trials = np.clip(columns(point, starts)[:, None] + steps, 0.0, 1.0)
            values = terrain.take(starts).sample(trials).allowed()
            best = values.argmin(axis=0), np.arange(len(starts))
            gained = values[best] < new_value[starts]
            new_point[:, starts[gained]] = trials[:, *best][:, gained]
            new_value[starts[gained]] = values[best][gained]

    # A parabola gains half of what its slope promises. More means that it curves too much.
    gain = np.abs((gradient * step).sum(axis=0))
    timid = np.flatnonzero((value - new_value > 0.6 * gain) & (length > 10 * spacing) & ~met)
    retry(timid, columns(refitted, timid)[:, None] * STRETCHES[:, None])
    # The best value may be a limit at an undefined face, which halving would take long to near.
    undefined = np.flatnonzero(np.isinf(landed.values) & ~met)
    retry(undefined, ALMOST * (trial - point)[:, None, undefined])
    # A short enough part of the unfitted step always leads downhill.
    for shares in BACKTRACKING:
        stuck = np.flatnonzero(
            (length > CONVERGED_SPACINGS * spacing) & (new_value >= value) & ~met
        )
        retry(stuck, columns(step, stuck)[:, None] * np.array(shares)[:, None])
    bend = np.abs(hessian.diagonal().T * free).max(axis=0) * spacing**2
    return Move(new_point, new_value, length, gain, bend, blocked), np.asarray(met)


def _bounded_steps(
    point: Array, gradient: Array, hessian: Array, free: Array
) -> tuple[Array, Array]:
    """The Newton step along the free axes, and the same step refitted to the faces it crosses."""
    step = _newton_step(gradient, hessian, free)
    refitted = np.clip(point + step, 0.0, 1.0) - point
    crossing = np.abs(point + step - 0.5) > 0.5
    cases = np.flatnonzero(crossing.any(axis=0))
    if cases.size:
        # The axes that cross stop at their faces, which changes the slope along the others.
        crossing, free = columns(crossing, cases), columns(free, cases)
        held, forced = columns(step, cases) * crossing, columns(refitted, cases) * crossing
        curvature, shifted = columns(hessian, cases), columns(gradient, cases)
        for axis, move in enumerate(forced):
            shifted += curvature[:, axis] * move
        # The overshoot is kept, so that clipping lands exactly on the face.
        refitted[:, cases] = held + _newton_step(shifted, curvature, free & ~crossing)
    return step, refitted


def _newton_step(gradient: Array, hessian: Array, free: Array) -> Array:
    """Solve H·step = -gradient by elimination, with pivots raised to keep the step short.

    A flat or concave direction thus gets the longest step downhill, whatever the objective's scale.
    """
    size = len(gradient)
    matrix = hessian * (free[:, None] & free[None, :])
    step = -gradient * free
    # Eliminate forwards. An axis with no slope and no curvature gets no step.
    for i in range(size):
        pivot = np.maximum(matrix[i, i], np.abs(step[i]) / LONGEST_STEP)
        pivot[pivot <= 0] = np.inf
        factors = matrix[i, i + 1 :] / pivot
        matrix[i + 1 :, i + 1 :] -= factors[:, None] * matrix[i, i + 1 :]
        step[i + 1 :] -= factors * step[i]
        matrix[i, i + 1 :] = factors
        step[i] /= pivot
    # Substitute backwards, and shorten the whole step if it is too long.
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            step[i] -= matrix[i, j] * step[j]
    step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=0), LONGEST_STEP)
    return step
