"""Finds the jumps on a scanned line, however small they are beside its slope."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.blackbox.transformation import Terrain

MOST_SUSPECTS = 12
BISECTIONS = 18


def jumps_on_line(
    terrain: Terrain, point: Array, axis: int, ticks: Array, values: Array
) -> tuple[Array, Array]:
    """The start and the position of the low side of each jump on the scanned lines."""
    widths, middles = np.diff(ticks, axis=0), (ticks[1:] + ticks[:-1]) / 2
    slopes = np.diff(values, axis=0) / widths
    slopes[~np.isfinite(slopes)] = np.nan
    # Fit a straight line to the slopes around each interval. Medians keep jumps from tilting it.
    nearby, places = (
        sliding_window_view(np.pad(each, ((3, 3), (0, 0)), constant_values=np.nan), 7, axis=0)
        for each in (slopes, middles)
    )
    trend = _middle(np.diff(nearby) / np.diff(places))
    intercepts = nearby - trend[..., None] * places
    intercept = _middle(intercepts)
    doubt = 2 * _middle(np.abs(intercepts - intercept[..., None]))
    excess = np.abs(slopes - intercept - trend * middles) * widths
    rows, starts = np.nonzero(excess > doubt * widths + 1e-9 * np.abs(values[1:]))
    fits = np.array([each[rows, starts] for each in (intercept, trend, doubt, excess / 10)])
    ends = rows + np.array([[0], [1]])
    ticks, values = ticks[ends, starts], values[ends, starts]
    for depth in range(BISECTIONS + 1):
        # Halving shrinks a smooth interval's excess, and leaves a jump's whole in one half.
        (intercept, trend, doubt, least), width = fits, ticks[1] - ticks[0]
        excess = np.abs(values[1] - values[0] - (intercept + trend * ticks.mean(axis=0)) * width)
        kept = np.flatnonzero((excess > np.maximum(least, doubt * width)) & np.isfinite(excess))
        promise = values.min(axis=0) - 2 * excess
        kept = kept[lowest_of_each(starts[kept], promise[kept], MOST_SUSPECTS)]
        starts, fits, ticks, values = starts[kept], fits[:, kept], ticks[:, kept], values[:, kept]
        if depth == BISECTIONS or not kept.size:
            break
        middle = point[:, starts]
        middle[axis] = ticks.mean(axis=0)
        found = terrain.take(starts).sample(middle).allowed()
        ticks = np.array([np.r_[ticks[0], middle[axis]], np.r_[middle[axis], ticks[1]]])
        values = np.array([np.r_[values[0], found], np.r_[found, values[1]]])
        starts, fits = np.tile(starts, 2), np.tile(fits, 2)
    return starts, np.where(values[0] < values[1], ticks[0], ticks[1])


def _middle(values: Array) -> Array:
    """The median along the last axis of those that are defined."""
    count = np.count_nonzero(~np.isnan(values), axis=-1, keepdims=True)
    return np.take_along_axis(np.sort(values), count // 2, axis=-1)[..., 0]
