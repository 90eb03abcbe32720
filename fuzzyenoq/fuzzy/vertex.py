"""Vertex arithmetic, the papers' stand-in for the extension principle.

It evaluates with all lowest points, then all second points, and so on. That is exact only if every
argument moves the result the same way.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.fuzzy.cuts import Cuts

# A curved side is followed on this many levels.
MOST_LEVELS = 41


@dataclass(frozen=True)
class VertexArithmetic:
    weights: tuple[float, ...] | None = None
    """A paper's own weights for 2 to 6 points, which replace the defuzzification."""

    def levels(self, numbers: Sequence[Cuts]) -> Array:
        if self.weights:
            return np.linspace(0, 1, 3 if len(self.weights) > 4 else 2)
        own = numbers[0].levels
        return (
            own
            if len(own) <= MOST_LEVELS
            else own[np.linspace(0, len(own) - 1, MOST_LEVELS).astype(int)]
        )

    def points(self, number: Cuts, levels: Array) -> Array:
        """From the lowest to the highest, along the last axis. The top always counts as two."""
        _, lower, upper = number.at(levels)
        return np.concatenate([lower, upper[..., ::-1]], axis=-1)

    def result(self, values: Array, levels: Array, method: str) -> tuple[Cuts, Array]:
        """The fuzzy number of the values at `points`, and its crisp value."""
        rising = np.sort(values, axis=-1)
        cuts = Cuts(levels, rising[..., : len(levels)], rising[..., : len(levels) - 1 : -1])
        if not self.weights:
            return cuts, cuts.defuzzify(method)
        return cuts, (values * self.shares()).sum(axis=-1)

    def shares(self) -> Array:
        """The weights for the `points`, which add up to 1."""
        assert self.weights
        weights, half = list(self.weights), len(self.weights) // 2
        # A single peak is two equal points, and an interval has none between its ends.
        if len(weights) % 2:
            weights[half : half + 1] = [weights[half] / 2] * 2
        elif len(weights) == 2:
            weights[1:1] = [0.0, 0.0]
        return np.asarray(np.array(weights) / sum(weights))


def point_count(number: Cuts) -> int | None:
    """How many points write one number: 1 for a crisp one, up to 6. None for any other shape."""
    levels, lower, upper = number
    if levels.tolist() not in ([0, 1], [0, 0.5, 1]):
        return None
    if (lower == lower[0]).all() and (upper == upper[0]).all():
        return 1 + int(lower[0] < upper[0])
    return 2 * len(levels) - int(lower[-1] == upper[-1])
