"""Line searches in the unit cube that find the edge of a jump.

Between jumps a function is close to linear, so its extreme lies where a jump meets an edge of
the cube. These searches walk from edge to neighbouring edge, as the simplex method does.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each

# Denser near the ends: under a trend, the last tooth of a sawtooth is the one that matters.
TICKS = (1 - np.cos(np.linspace(0, np.pi, 17))) / 2
BISECTIONS = 24
MOST_INTERVALS = 96
NOISE = 1e-7
MOST_DIMENSIONS_FOR_ALL_EDGES = 6


class Lines(NamedTuple):
    searches: Array
    origins: Array
    """Shape (dimensions, lines)."""
    axes: Array


def lines_around(searches: Array, best: Array, pivots: Array, *, all_edges: bool) -> Lines:
    """Lines through each best point and, if its `pivot` axis is not -1, the edges next to it."""
    size = len(best)
    rows = np.arange(len(searches))
    parts = [Lines(searches, best, np.full(len(rows), axis)) for axis in range(size)]
    for axis, end in product(range(size), (0.0, 1.0)):
        cases = rows[(pivots >= 0) & (pivots != axis)]
        for moved, along in ((axis, pivots[cases]), (pivots[cases], axis)):
            origins = best[:, cases].copy()
            origins[moved, np.arange(len(cases))] = end
            parts.append(Lines(searches[cases], origins, np.broadcast_to(along, len(cases))))
    if all_edges and size <= MOST_DIMENSIONS_FOR_ALL_EDGES:
        for corner, axis in product(product((0.0, 1.0), repeat=size), range(size)):
            if not corner[axis]:
                origins = np.tile(np.array(corner)[:, None], len(rows))
                parts.append(Lines(searches, origins, np.full(len(rows), axis)))
    return Lines(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def scan_lines(
    offer: Callable[[Array, Array], Array], lines: Lines, to_beat: Callable[[Array], Array]
) -> None:
    """Scan each line, then halve every interval that may hide a better point.

    `offer(searches, points)` gives the losses and keeps the best; `to_beat(searches)` gives the
    loss that a point must fall below to matter.
    """

    def losses_at(line: Array, position: Array) -> Array:
        points = lines.origins[:, line]
        points[lines.axes[line], np.arange(len(line))] = position
        return offer(lines.searches[line], points)

    count = len(lines.axes)
    every = np.arange(count)
    losses = losses_at(np.repeat(every, len(TICKS)), np.tile(TICKS, count)).reshape(count, -1)
    line = np.repeat(every, len(TICKS) - 1)
    left, right = np.tile(TICKS[:-1], count), np.tile(TICKS[1:], count)
    at_left, at_right = losses[:, :-1].ravel(), losses[:, 1:].ravel()
    # A jump and a slope can cancel within one interval, so its neighbours set the scale too.
    roughness = np.abs(np.diff(losses)).max(axis=1)
    for depth in range(BISECTIONS):
        # Beside a jump the loss can fall by a share of the jump that shrinks with the interval.
        hope = np.abs(at_right - at_left) * min(2.0, 8 * 0.5**depth)
        hope = np.maximum(hope, roughness[line] * 0.5**depth)
        promise = np.minimum(at_left, at_right) - hope
        kept = np.flatnonzero(promise < to_beat(lines.searches[line]))
        kept = kept[lowest_of_each(lines.searches[line[kept]], promise[kept], MOST_INTERVALS)]
        line, left, right, at_left, at_right = (
            array[kept] for array in (line, left, right, at_left, at_right)
        )
        if not line.size:
            return
        middle = (left + right) / 2
        at_middle = losses_at(line, middle)
        straight = 0.3 * np.abs(at_right - at_left) + NOISE * np.abs(at_middle)
        bent = np.abs(2 * at_middle - at_left - at_right) > straight
        line = np.tile(line[bent], 2)
        left, right, at_left, at_right = (
            np.r_[first[bent], second[bent]]
            for first, second in (
                (left, middle),
                (middle, right),
                (at_left, at_middle),
                (at_middle, at_right),
            )
        )
