"""Local coordinates for each descent, which make the search the same at every scale."""

from dataclasses import dataclass, replace
from typing import Protocol, Self

import numpy as np

from fuzzyenoq.arrays import Array, columns
from fuzzyenoq.solver.blackbox.space import Sample, Space

# A point on a bound reveals no scale, so its transformation is close to linear at that end.
SCALE_ON_A_BOUND = 0.3
# A transformation resolves details down to about this share of the distance it was drawn for.
RESOLVED_SHARE = 1 / 30
# A power of 32 is as good as an exponential for this purpose, and several times cheaper.
SQUARINGS = 5
LADDER = 30.0 ** -np.arange(1, 12)


class Terrain(Protocol):
    """An objective over the unit cube for each of many starts. Slacks must stay at least 0."""

    def take(self, starts: Array) -> Self: ...

    def sample(self, points: Array, picks: Array | None = None) -> Sample:
        """At points of shape (dimensions, ..., starts), or at `picked(points, picks)`."""


def picked(ticks: Array, picks: Array | None) -> Array:
    """Points that share few coordinates: picks[axis] says which of ticks[axis] each one has."""
    return ticks if picks is None else ticks[np.arange(len(ticks))[:, None], picks]


@dataclass(frozen=True)
class Transformation:
    """Maps the unit cube onto the free axes of a space, with one case for each start.

    It is logarithmic in the distance from either bound, down to the start's own distance, and
    linear below that. So steps are relative, and the bounds themselves are still within reach.
    """

    space: Space
    origin: Array
    """The start, as a point of the space."""
    scales: Array
    """Shape (3, free axes, starts): the scales at the low and high ends, and the rate of growth."""
    sides: Array
    """Shape (borders, starts): +1 or -1, so that a descent keeps to its own regime."""

    @classmethod
    def around(
        cls, space: Space, points: Array, depth: float = 1.0, floor: float = 0.0
    ) -> "Transformation":
        """`depth` takes the logarithmic part down to this share of the start's distance.

        A distance up to `floor` counts as none.
        """
        fractions = points[space.free]
        low, high = (
            np.where(d > floor, depth * d, SCALE_ON_A_BOUND) for d in (fractions, 1 - fractions)
        )
        for dimension, axis in enumerate(space.free):
            starts = np.flatnonzero(fractions[dimension] <= floor)
            low[dimension, starts] *= _gentle_share(space.take(starts), points[:, starts], axis)
        span = np.log1p(1 / low) + np.log1p(1 / high)
        scales = np.array([low, high, np.expm1(span / 2**SQUARINGS)])
        return cls(space, points, scales, np.ones((space.borders, space.cases)))

    def entered(self) -> tuple["Transformation", Array, Sample]:
        """Itself, confined to the regime of its start; the start in the cube; its sample."""
        start = self.locate(self.origin)
        sample = self.sample(start)
        borders = sample.slacks[: self.space.borders]
        sides = np.where(borders < 0, -1.0, 1.0)
        borders *= sides
        return replace(self, sides=sides), start, sample

    def take(self, starts: Array) -> "Transformation":
        arrays = (columns(each, starts) for each in (self.origin, self.scales, self.sides))
        return Transformation(self.space.take(starts), *arrays)

    def locate(self, points: Array) -> Array:
        """From points of the space to the cube."""
        cube = [self.position(*each) for each in enumerate(points[self.space.free])]
        return np.reshape(cube, (len(cube), points.shape[-1]))

    def position(self, dimension: int, fraction: Array) -> Array:
        """From the space to the cube, along one free axis."""
        low, high, rate = self.scales[:, dimension]
        logarithm = np.log1p(fraction / low) - np.log1p(-fraction / (1 + high))
        inside = np.expm1(logarithm / 2**SQUARINGS) / rate
        # A point beside a bound must not land on it, where the objective may be undefined.
        return np.where((fraction <= 0) | (fraction >= 1), fraction, inside.clip(1e-14, 1 - 1e-14))

    def shifted(self, cube: Array, distances: Array) -> Array:
        """Each coordinate moved by these logarithmic distances: (dimensions, distances, starts)."""
        rate, factors = self.scales[2][:, None], np.exp(distances / 2**SQUARINGS)[:, None]
        return np.asarray(np.clip(cube[:, None] * factors + (factors - 1) / rate, 0, 1))

    def fraction(self, dimension: int, position: Array) -> Array:
        """From the cube to the space, along one free axis."""
        low, high, rate = self.scales[:, dimension]
        grown = 1 + position * rate
        for _ in range(SQUARINGS):
            grown *= grown
        fraction: Array = (grown - 1) / (1 / low + grown * (1 / (1 + high)))
        return np.asarray(np.minimum(np.maximum(fraction, position >= 1), 1.0))

    def points(self, cube: Array) -> list[Array]:
        points = list(self.origin)
        for dimension, axis in enumerate(self.space.free):
            points[axis] = self.fraction(dimension, cube[dimension])
        return points

    def sample(self, points: Array, picks: Array | None = None) -> Sample:
        placed = self.points(points)
        for axis, rows in zip(self.space.free, () if picks is None else picks, strict=False):
            placed[axis] = placed[axis].take(rows, axis=0)
        sample = self.space.sample(placed)
        for slack, side in zip(sample.slacks, self.sides, strict=False):
            slack *= side
            # A border that is undefined here is no obstacle: the objective decides.
            slack[np.isnan(slack)] = np.inf
        return sample

    def outgrown(self, points: Array) -> Array:
        """Which points of the space are too near a bound for this transformation to resolve."""
        distances = np.array([points[self.space.free], 1 - points[self.space.free]])
        close = (distances > 0) & (distances < RESOLVED_SHARE * self.scales[:2])
        return np.asarray(close.any(axis=(0, 1)))


def _gentle_share(space: Space, points: Array, axis: int) -> Array:
    """On a lower bound, the share of the axis over which the objective keeps its size.

    It is far below 1 if the upper bound is a generous one.
    """
    shares, active = np.ones(space.cases), np.arange(space.cases)
    for rungs in (LADDER[:1], LADDER):
        if active.size:
            trials = list(points[:, active])
            trials[axis] = np.r_[[trials[axis]], rungs[:, None] + trials[axis]]
            own, *others = space.take(active).sample(trials).values
            gentle = (np.abs(others - own) <= 0.1 * np.abs(own)) | np.isinf(own)
            shares[active] = np.where(gentle.any(axis=0), 30 * rungs[gentle.argmax(axis=0)], 1.0)
            active = active[~gentle.any(axis=0)]
    return shares
