"""A pattern search in the unit cube (Torczon 1997), for an objective that has only values."""

from collections.abc import Callable

import numpy as np

from fuzzyenoq.arrays import Array

Heights = Callable[[Array, Array], Array]
"""From points of shape (dimensions, count) and their cases to values; +inf where not allowed."""

MOST_ROUNDS = 60
# Each direction is tried at these shares of the radius, which shrinks if none of them gains.
LENGTHS, SHRINKAGE = np.array([1.0, 0.35]), 0.12
FIRST_RADIUS, LAST_RADIUS = 0.1, 1e-7


def pattern_search(
    heights: Heights, cases: Array, points: Array, values: Array, least_steps: Array, noise: float
) -> tuple[Array, Array]:
    """Move each point downhill. `least_steps`, shaped as the points, serves whole numbers.

    It ends once the values all around differ by less than `noise`, relatively.
    """
    points, values, size = points.copy(), values.copy(), len(points)
    scales = np.maximum(np.minimum(points, 1 - points), np.where(points % 1 == 0, 0.3, 0.0))
    radii, active = np.full(len(cases), FIRST_RADIUS), np.flatnonzero(np.isfinite(values))
    for attempt in range(MOST_ROUNDS):
        if not active.size:
            break
        # Slanted directions can follow a kink or a constraint that no axis runs along.
        slanted = np.random.default_rng(attempt).normal(size=(size, size if size > 1 else 0))
        directions = np.c_[np.eye(size), slanted / np.abs(slanted).max(axis=0, initial=1e-9)]
        moves = np.concatenate([x * directions for x in (*LENGTHS, *-LENGTHS)], axis=1)
        steps = np.maximum(radii[active] * scales[:, active], least_steps[:, active])
        trials = np.clip(points[:, None, active] + moves[..., None] * steps[:, None], 0, 1)
        found = heights(trials.reshape(size, -1), np.tile(cases[active], moves.shape[1]))
        found, own = found.reshape(-1, len(active)), np.arange(len(active))
        best, level = found.argmin(axis=0), values[active]
        gained = found[best, own] < level - noise * np.abs(level) / 10
        flat = (np.abs(found - level) <= noise * np.abs(level)).all(axis=0)
        points[:, active[gained]] = trials[:, best, own][:, gained]
        values[active[gained]] = found[best, own][gained]
        whole_step = np.abs(moves[:, best]).max(axis=0) > LENGTHS[1] + 0.1
        radii[active] *= np.where(gained, np.where(whole_step, 1.5, LENGTHS[1]), SHRINKAGE)
        active = active[~flat & (radii[active] > LAST_RADIUS)]
    return points, values
