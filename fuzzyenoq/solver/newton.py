"""Projected Newton descent in the unit cube, for many starting points at once.

Every operation is elementwise across starts, so no case influences another.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array

Sampler = Callable[[Array], Array]
"""Maps points of shape (dimensions, trials, starts) to values of shape (trials, starts)."""

# Balances truncation (spacing squared) against rounding in the curvature (eps / spacing squared).
SPACING = 5e-5
FINE_SPACING = 1e-6
# Newton's error squares at each step, so after a step this short the point is exact to ~1e-8.
SETTLED_SPACINGS = 0.5
LONGEST_STEP = 0.3
MOST_ITERATIONS = 200
# A settling descent gains less at each step, so it cannot make up this many times its last.
HOPELESS_GAINS = 10
BACKTRACKING = ((0.4, 0.12), (0.03, 6e-3, 1e-3, 1e-4, 1e-5))


class Descent(NamedTuple):
    points: Array
    values: Array
    settled: Array
    """False where the descent ran out of iterations or met values that are not finite."""


def descend(
    sampler_for: Callable[[Array], Sampler],
    points: Array,
    values: Array,
    owners: Array,
    frozen: Array,
) -> Descent:
    """Move each column of `points` downhill to a local minimum, except along `frozen` axes.

    `sampler_for(indices)` gives the objective of those starts; it returns +inf where undefined.
    Starts with the same owner compete: one that is settling far above another is given up.
    """
    points, values = points.copy(), values.copy()
    settled = np.isfinite(values)
    spacings = np.full(len(values), SPACING)
    best = np.full(owners.max(initial=0) + 1, np.inf)
    active = np.flatnonzero(settled) if len(points) else np.arange(0)
    for _ in range(MOST_ITERATIONS):
        if not active.size:
            break
        point, value, spacing = points[:, active], values[active], spacings[active]
        sample = sampler_for(active)
        gradient, hessian = _derivatives(sample, point, value, spacing)
        blocked = ~np.isfinite(hessian.sum(axis=(0, 1)))
        gradient[:, blocked], hessian[:, :, blocked] = 0.0, 0.0
        pressed = ((point <= 0) & (gradient >= 0)) | ((point >= 1) & (gradient <= 0))
        free = ~(pressed | frozen[:, active])
        step, refitted = _bounded_steps(point, gradient, hessian, free)
        length = np.abs(step).max(axis=0)
        moving = length > SETTLED_SPACINGS * spacing

        new_point, new_value = _best_trial(sample, point, value, refitted[:, None])
        gain = np.abs((gradient * step).sum(axis=0))
        settling = (new_value < value) & (length < LONGEST_STEP / 2)
        for fractions in BACKTRACKING:
            stuck = np.flatnonzero(moving & (new_value >= value))
            if stuck.size:
                shorter = step[:, None, stuck] * np.array(fractions)[:, None]
                new_point[:, stuck], new_value[stuck] = _best_trial(
                    sampler_for(active[stuck]), point[:, stuck], value[stuck], shorter
                )
        points[:, active], values[active] = new_point, new_value
        settled[active[blocked]] = False
        moving &= value - new_value > 1e-14 * np.abs(value)

        # Where the objective bends sharply within one spacing, finish with a finer one.
        bend = np.abs(hessian.diagonal().T * free).max(axis=0) * spacing**2
        refine = ~moving & (spacing == SPACING) & (bend > 1e-5 * np.abs(value))
        spacings[active[refine]] = FINE_SPACING
        np.minimum.at(best, owners[active], new_value)
        beaten = settling & (new_value - best[owners[active]] > HOPELESS_GAINS * gain)
        active = active[(moving | refine) & ~beaten]
    settled[active] = False
    return Descent(points, values, settled)


def _best_trial(sample: Sampler, point: Array, value: Array, steps: Array) -> tuple[Array, Array]:
    trials = np.clip(point[:, None] + steps, 0.0, 1.0)
    for index, trial_value in enumerate(sample(trials)):
        better = trial_value < value
        point = np.where(better, trials[:, index], point)
        value = np.where(better, trial_value, value)
    return point, value


def _derivatives(
    sample: Sampler, point: Array, value: Array, spacing: Array
) -> tuple[Array, Array]:
    """Finite differences that never leave the cube: central inside, one-sided at a face."""
    size = len(point)
    pairs = list(combinations(range(size), 2))
    first = np.where(point > 0.5, -spacing, spacing)
    second = np.where(np.minimum(point, 1 - point) < spacing, 2 * first, -first)
    stencil = np.repeat(point[:, None], 2 * size + len(pairs), axis=1)
    for axis in range(size):
        stencil[axis, axis] += first[axis]
        stencil[axis, size + axis] += second[axis]
    for row, pair in enumerate(pairs, start=2 * size):
        for axis in pair:
            stencil[axis, row] += first[axis]

    rise = sample(stencil) - value
    slope = rise[:size] / first
    half_curvature = (slope - rise[size : 2 * size] / second) / (first - second)
    hessian = np.empty((size, size, len(value)))
    hessian[range(size), range(size)] = 2 * half_curvature
    for row, (i, j) in enumerate(pairs, start=2 * size):
        hessian[i, j] = hessian[j, i] = (rise[row] - rise[i] - rise[j]) / (first[i] * first[j])
    return slope - half_curvature * first, hessian


def _bounded_steps(
    point: Array, gradient: Array, hessian: Array, free: Array
) -> tuple[Array, Array]:
    """The Newton step along the free axes, and the same step refitted to the faces it crosses."""
    step = _newton_step(gradient, hessian, free)
    refitted = np.clip(point + step, 0.0, 1.0) - point
    crossing = np.abs(point + step - 0.5) > 0.5
    cases = np.flatnonzero(crossing.any(axis=0))
    if cases.size:
        held = step[:, cases] * crossing[:, cases]
        forced = refitted[:, cases] * crossing[:, cases]
        curvature = hessian[:, :, cases]
        shifted = gradient[:, cases].copy()
        for axis, move in enumerate(forced):
            shifted += curvature[:, axis] * move
        # The overshoot is kept, so that clipping lands exactly on the face.
        refitted[:, cases] = held + _newton_step(shifted, curvature, (free & ~crossing)[:, cases])
    return step, refitted


def _newton_step(gradient: Array, hessian: Array, free: Array) -> Array:
    """Solve H·step = -gradient by elimination, with pivots raised to keep the step short.

    A flat or concave direction thus gets the longest step downhill, whatever the objective's scale.
    """
    size = len(gradient)
    matrix = hessian * (free[:, None] & free[None, :])
    step = -gradient * free
    for i in range(size):
        pivot = np.maximum(matrix[i, i], np.abs(step[i]) / LONGEST_STEP)
        pivot[pivot <= 0] = np.inf
        factors = matrix[i, i + 1 :] / pivot
        matrix[i + 1 :, i + 1 :] -= factors[:, None] * matrix[i, i + 1 :]
        step[i + 1 :] -= factors * step[i]
        matrix[i, i + 1 :] = factors
        step[i] /= pivot
    for i in reversed(range(size)):
        for j in range(i + 1, size):
            step[i] -= matrix[i, j] * step[j]
    step *= LONGEST_STEP / np.maximum(np.abs(step).max(axis=0), LONGEST_STEP)
    return step
