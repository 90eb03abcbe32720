"""What is searched: variables between bounds, an objective, constraints and borders.

A point is given by one fraction for each axis, from 0 at its lower bound to 1 at its upper one.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import BLOCK_ELEMENTS, Array, Number, Values, columns, select

End = Number | Callable[[Values], Number]
"""A bound: its value, or a function of the data and the earlier variables."""
Points = Sequence[Array] | Array

# Regimes are told apart by one bit a border. Further borders share bits, which costs only starts.
REGIME_BITS = 36


@dataclass(frozen=True)
class Axis:
    """One variable. `scale`, `points`, `probes` and `guess` shape the opening scan, and no more."""

    low: End
    high: End
    scale: Number | None = None
    """The scan is even up to about this distance from `low`, and geometric beyond."""
    points: int | None = None
    integer: bool = False
    probes: tuple[int, ...] = ()
    """Scan positions (0 the first, -1 the last) at which the other axes are optimised too."""
    guess: Number | None = None
    """A value that a careful scan includes."""

    @property
    def dependent(self) -> bool:
        return callable(self.low) or callable(self.high)

    @property
    def fixed(self) -> bool:
        return (
            isinstance(self.low, float) and isinstance(self.high, float) and self.low == self.high
        )


class Assessment(NamedTuple):
    value: Number
    constraints: Sequence[Number] = ()
    """A point is feasible where all of these are at least 0."""
    borders: Sequence[Number] = ()
    """The objective may kink or jump where one of these changes its sign."""
    jumps: bool = True
    """False if it only kinks there."""


class Sample(NamedTuple):
    values: Array
    """+inf wherever the objective is not finite."""
    slacks: Array
    """Shape (rows, ...): the borders, then the constraints."""

    def allowed(self, first_row: int = 0) -> Array:
        """The values, with +inf wherever a slack from this row on is negative or undefined."""
        if len(self.slacks) <= first_row:
            return self.values
        return np.where((self.slacks[first_row:] >= 0).all(axis=0), self.values, np.inf)


@dataclass(frozen=True)
class Space:
    """A minimisation for each of many cases. Cases run along the last axis of every array."""

    assess: Callable[[Values], Assessment]
    data: Values
    axes: Mapping[str, Axis]
    ends: Array
    """Shape (axes, 4, cases): low, high, scale and guess; NaN for a function or an unknown."""
    smooth: bool
    """Whether the borders are known to list every kink and jump."""
    cost: int
    """Array elements that the objective handles for one point: a measure of its expense."""
    hazardous: Array
    """The cases that need a denser scan."""
    borders: int = 0
    constraints: int = 0
    jumps: bool = True
    held: tuple[int, ...] = ()
    """Integer axes whose coordinate is no fraction but the whole number itself."""
    softened: bool = False
    """Whether its sharp bends stand for kinks on which a later search will finish."""

    @classmethod
    def of(
        cls,
        assess: Callable[[Values], Assessment],
        data: Values,
        axes: Mapping[str, Axis],
        cases: int,
        *,
        smooth: bool = True,
        cost: int = 1,
        hazardous: Array | bool = False,
    ) -> "Space":
        ends = np.full((len(axes), 4, cases), np.nan)
        for rows, axis in zip(ends, axes.values(), strict=True):
            for row, end in zip(rows, (axis.low, axis.high, axis.scale, axis.guess), strict=True):
                if end is not None and not callable(end):
                    row[:] = end
            if axis.integer:
                # A bound such as 0.3/0.1 misses its whole number by rounding.
                rows[0], rows[1] = np.ceil(rows[0].round(9)), np.floor(rows[1].round(9))
        space = cls(assess, data, axes, ends, smooth, cost, np.broadcast_to(hazardous, cases))
        with np.errstate(all="ignore"):
            middle, _ = space.take(slice(1)).place(lambda *_: np.full(1, 0.5))
            found = assess(middle)
        return replace(
            space, borders=len(found.borders), constraints=len(found.constraints), jumps=found.jumps
        )

    @property
    def cases(self) -> int:
        return int(self.ends.shape[-1])

    @property
    def free(self) -> list[int]:
        """The axes along which a descent may move."""
        axes = enumerate(self.axes.values())
        return [index for index, axis in axes if not axis.fixed and index not in self.held]

    @property
    def tame(self) -> Array:
        """The cases whose borders are mere kinks in a well-hinted space, and need no own starts."""
        hinted = all(axis.points for axis in self.axes.values())
        return ~self.hazardous & (hinted and self.smooth and not self.jumps)

    def take(self, cases: Array | slice) -> "Space":
        data, ends = select(self.data, cases), columns(self.ends, cases)
        return replace(self, data=data, ends=ends, hazardous=self.hazardous[cases])

    def bounds(self, index: int, axis: Axis, variables: Values) -> tuple[Array, Array]:
        low = axis.low(variables) if callable(axis.low) else self.ends[index, 0]
        high = axis.high(variables) if callable(axis.high) else self.ends[index, 1]
        return np.asarray(low), np.asarray(high)

    def place(
        self, coordinate: Callable[[int, Array], Array]
    ) -> tuple[dict[str, Array], list[Array]]:
        """The data and variables where `coordinate(axis, its width)` says, one axis at a time.

        Also the slacks of the bounds that depend on other variables, which may leave no room.
        """
        variables, slacks = dict(self.data), []
        for index, (name, axis) in enumerate(self.axes.items()):
            low, high = self.bounds(index, axis, variables)
            width = high - low
            value = fraction = coordinate(index, width)
            if index in self.held:
                slack = 1e-12 * np.abs(value)
                slacks += [value - low + slack, high - value + slack] if axis.dependent else []
            else:
                value = fraction * width
                if not (isinstance(axis.low, float) and axis.low == 0):
                    # An optimum on the bound must equal the bound, not miss it by rounding.
                    value = np.where(fraction >= 1, high, low + value)
                slacks += [width] if axis.dependent else []
            variables[name] = value
        return variables, slacks

    def variables(self, points: Points) -> dict[str, Array]:
        return self._placed(points)[0]

    def _placed(self, points: Points) -> tuple[dict[str, Array], list[Array]]:
        return self.place(lambda index, _: points[index])

    def locate(self, variables: Values) -> Array:
        """The point at which the variables have these values."""
        known, points = {**self.data, **variables}, []
        for index, (name, axis) in enumerate(self.axes.items()):
            low, high = self.bounds(index, axis, known)
            fraction = np.clip(np.nan_to_num((known[name] - low) / (high - low)), 0, 1)
            points.append(known[name] if index in self.held else fraction)
        return np.array(np.broadcast_arrays(*points))

    def sample(self, points: Points) -> Sample:
        """The objective and the slacks at points whose coordinates broadcast."""
        shape = np.broadcast_shapes(*(each.shape for each in points), (self.cases,))
        axes = enumerate(self.axes.values())
        count = sum(axis.dependent * (1 + (index in self.held)) for index, axis in axes)
        count += self.borders + self.constraints
        values, slacks = np.empty(shape), np.empty((count, *shape))
        width = max(1, BLOCK_ELEMENTS * self.cases // max(values.size * self.cost, 1))
        for start in range(0, self.cases, width):
            block = slice(start, start + width)
            space = self if width >= self.cases else self.take(block)
            part = [each if each.shape[-1] == 1 else each[..., block] for each in points]
            variables, room = space._placed(part)
            found = self.assess(variables)
            rows = [*found.borders, *found.constraints, *room]
            values[..., block] = found.value
            for slack, row in zip(slacks, rows, strict=True):
                slack[..., block] = row
        values[~np.isfinite(values)] = np.inf
        return Sample(values, slacks)

    def regimes(self, sample: Sample) -> Array:
        """A number for each point that says on which side of every border it lies."""
        numbers = np.zeros(sample.values.shape, dtype=np.int64)
        for row, slack in enumerate(sample.slacks[: self.borders]):
            numbers ^= (slack < 0) * np.int64(1 << row % REGIME_BITS)
        return numbers
