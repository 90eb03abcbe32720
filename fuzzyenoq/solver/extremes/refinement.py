"""Extremes at many levels, from those that a search found at a few."""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.extremes.search import BoxFunction, Extremes, nested, place

Boxes = tuple[Array, Array, Array]
"""Levels, and the lower and upper ends of shape (dimensions, cases, levels)."""


def refined(function: BoxFunction, known: Extremes, coarse: Boxes, fine: Boxes) -> Extremes:
    """For a function with one output. Every end is still a value that the function takes."""
    levels = coarse[0]
    left = np.clip(np.searchsorted(levels, fine[0], side="right") - 1, 0, len(levels) - 2)
    share = (fine[0] - levels[left]) / np.diff(levels)[left]
    low, high, fine_low, fine_high = (each[:, :, None] for each in (*coarse[1:], *fine[1:]))
    points = known.points[:, :, 0]
    unit = np.nan_to_num((points - low) / (high - low))
    # Between two levels, an extreme keeps the corner of either, stays put, or slides.
    sliding = points[..., left] + share * (points[..., left + 1] - points[..., left])
    trials = np.stack(
        [
            *(place(unit[..., each], fine_low, fine_high) for each in (left, left + 1)),
            *(np.clip(each, fine_low, fine_high) for each in (points[..., left], sliding)),
        ],
        axis=-1,
    )
    case_indices = np.repeat(np.arange(trials.shape[1]), np.prod(trials.shape[2:]))
    values = function(trials.reshape(len(trials), -1), case_indices).reshape(trials.shape[1:])
    losses = values * np.array([1.0, -1.0])[:, None, None]
    best = losses.argmin(axis=-1)[None, ..., None]
    chosen = np.take_along_axis(trials, best, axis=-1)[..., 0]
    return nested(losses.min(axis=-1)[:, None], chosen[:, :, None])
