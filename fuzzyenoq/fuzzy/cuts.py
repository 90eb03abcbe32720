"""Tables of α-cuts for many fuzzy numbers at once, and the ways to defuzzify them."""

from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number
from fuzzyenoq.errors import InputError, unknown

Method = Literal[
    "centroid",
    "signed_distance",
    "graded_mean",
    "bisector",
    "mean_of_maxima",
    "smallest_of_maxima",
    "largest_of_maxima",
]


class Cuts(NamedTuple):
    """`lower` and `upper` have the levels on their last axis, and are linear between levels."""

    levels: Array
    lower: Array
    upper: Array

    def at(self, levels: Array) -> "Cuts":
        """The same numbers, tabulated at other levels."""
        left = np.clip(np.searchsorted(self.levels, levels) - 1, 0, len(self.levels) - 2)
        share = (levels - self.levels[left]) / (self.levels[left + 1] - self.levels[left])

        def between(ends: Array) -> Array:
            start, stop = ends[..., left], ends[..., left + 1]
            return np.where(share >= 1, stop, start + share * (stop - start))

        lower = between(self.lower)
        return Cuts(levels, lower, np.maximum(between(self.upper), lower))

    def at_each(self, cases: Array, levels: Array) -> tuple[Array, Array]:
        """The ends of the cut of each of these cases, at a level of its own."""
        left = np.clip(np.searchsorted(self.levels, levels) - 1, 0, len(self.levels) - 2)
        share = (levels - self.levels[left]) / (self.levels[left + 1] - self.levels[left])
        lower, upper = ((1 - share) * x[cases, left] + share * x[cases, left + 1] for x in self[1:])
        return lower, np.maximum(upper, lower)

    def take(self, cases: Array | slice) -> "Cuts":
        return Cuts(self.levels, self.lower[cases], self.upper[cases])

    @property
    def middle(self) -> Array:
        middle: Array = self.lower + (self.upper - self.lower) / 2
        return middle

    def integral(self, first: Array, second: Array | None = None) -> Array:
        """The exact integral over α of the product of two piecewise linear functions."""
        second = np.ones(len(self.levels)) if second is None else second
        left = first[..., :-1] * (2 * second[..., :-1] + second[..., 1:])
        right = first[..., 1:] * (second[..., :-1] + 2 * second[..., 1:])
        total: Array = ((left + right) * np.diff(self.levels)).sum(axis=-1) / 6
        return total

    def quantile(self, share: Number) -> Array:
        """The value that has this share of the area under the membership to its left."""
        values = np.concatenate([self.lower, self.upper[..., ::-1]], axis=-1)
        heights = np.concatenate([self.levels, self.levels[::-1]])
        widths = np.diff(values)
        areas = widths * (heights[:-1] + heights[1:]) / 2
        ends = areas.cumsum(axis=-1)
        target = share * ends[..., -1]
        if ends.ndim == 1:
            piece = np.searchsorted(ends[:-1], target)
            start, width, before = values[piece], widths[piece], (ends - areas)[piece]
        else:
            piece = (ends[..., :-1] < target[..., None]).sum(axis=-1)
            start, width, before = (
                np.take_along_axis(table, piece[..., None], axis=-1)[..., 0]
                for table in (values, widths, ends - areas)
            )
        height, rise = heights[piece], np.diff(heights)[piece]
        # The root of height·x + rise·x²/2 = left, in the form that holds for rise = 0 too.
        left = np.maximum(target - before, 0) / np.where(width > 0, width, 1.0)
        divisor = height + np.sqrt(np.maximum(height**2 + 2 * rise * left, 0))
        result: Array = start + width * np.minimum(2 * left / np.where(divisor > 0, divisor, 1), 1)
        return result

    def defuzzify(self, method: str) -> Array:
        if method not in METHODS:
            raise InputError(unknown("defuzzification", method, METHODS))
        return METHODS[method](self)


def _mean_of_maxima(cuts: Cuts) -> Array:
    return cuts.middle[..., -1]


def _weighted_middle(cuts: Cuts, weight: Array) -> Array:
    """Measured from the mode, so that a crisp or symmetric number comes back exactly."""
    mode = _mean_of_maxima(cuts)
    total = cuts.integral(weight)
    moment = cuts.integral(cuts.middle - mode[..., None], weight)
    result: Array = mode + moment / np.where(total > 0, total, 1.0)
    return result


METHODS: dict[str, Callable[[Cuts], Array]] = {
    "centroid": lambda cuts: _weighted_middle(cuts, cuts.upper - cuts.lower),
    "signed_distance": lambda cuts: _weighted_middle(cuts, np.ones(len(cuts.levels))),
    "graded_mean": lambda cuts: _weighted_middle(cuts, cuts.levels),
    "bisector": lambda cuts: cuts.quantile(0.5),
    "mean_of_maxima": _mean_of_maxima,
    "smallest_of_maxima": lambda cuts: cuts.lower[..., -1],
    "largest_of_maxima": lambda cuts: cuts.upper[..., -1],
}
MIRRORED = {"smallest_of_maxima": "largest_of_maxima", "largest_of_maxima": "smallest_of_maxima"}
"""For a method that is not symmetric, the one that gives the same point of the negated number."""


def last_level(levels: Array, margin: Array, *, strict: bool) -> float:
    """The supremum of the levels at which a falling, piecewise linear margin is ≥ 0 (or > 0)."""
    count = int(np.count_nonzero(margin > 0 if strict else margin >= 0))
    if count in (0, len(levels)):
        return float(count > 0)
    share = margin[count - 1] / (margin[count - 1] - margin[count])
    return float(levels[count - 1] + share * (levels[count] - levels[count - 1]))
