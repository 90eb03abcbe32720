"""A box of variables for each case, mapped onto the unit cube."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select

Objective = Callable[[Values], Array]

# Points evaluated in one call: small enough that NumPy's temporaries stay in the cache.
BLOCK_POINTS = 32_000


@dataclass(frozen=True)
class Axis:
    """One variable to search, from `low` to `high`."""

    low: Number
    high: Number
    scale: Number | None = None
    """Spacing is even up to about this distance from `low`, and geometric beyond. None: even."""
    points: int = 7
    """Size of the opening scan along this axis."""
    integer: bool = False
    probes: tuple[int, ...] = ()
    """Scan positions (0 the first, -1 the last) at which the other axes are optimised too."""

    def take(self, cases: Array, size: int) -> "Axis":
        """The axis for some of `size` cases."""
        low, high = (np.broadcast_to(bound, size)[cases] for bound in (self.low, self.high))
        scale = None if self.scale is None else np.broadcast_to(self.scale, size)[cases]
        return replace(self, low=low, high=high, scale=scale)


def stretch(fraction: Array, low: Number, high: Number, scale: Number) -> Array:
    """Map [0, 1] onto [low, high] as an `Axis` with this `scale` does."""
    span = np.log1p((high - low) / scale)
    return np.where(fraction >= 1, high, low + scale * np.expm1(fraction * span))


@dataclass(frozen=True)
class Box:
    """An objective over the unit cube, with the data of some cases."""

    objective: Objective
    data: Values
    names: tuple[str, ...]
    geometric: tuple[bool, ...]
    limits: Array
    """Shape (axes, 4, cases): low, high, scale and the logarithmic span."""
    block_points: int

    @classmethod
    def of(
        cls, objective: Objective, data: Values, axes: Mapping[str, Axis], cases: int, cost: int
    ) -> "Box":
        limits = np.empty((len(axes), 4, cases))
        for row, axis in zip(limits, axes.values(), strict=True):
            row[0], row[1] = axis.low, axis.high
            row[2] = 1.0 if axis.scale is None else axis.scale
            row[3] = np.log1p((row[1] - row[0]) / row[2])
        geometric = tuple(axis.scale is not None for axis in axes.values())
        return cls(objective, data, tuple(axes), geometric, limits, BLOCK_POINTS // cost)

    def take(self, cases: Array | slice) -> "Box":
        return replace(self, data=select(self.data, cases), limits=self.limits[:, :, cases])

    def pin(self, name: str, value: Array) -> "Box":
        """The box without one axis, whose variable becomes data."""
        kept = [index for index, other in enumerate(self.names) if other != name]
        return replace(
            self,
            data={**self.data, name: value},
            names=tuple(self.names[index] for index in kept),
            geometric=tuple(self.geometric[index] for index in kept),
            limits=self.limits[kept],
        )

    def variables(self, point: Sequence[Array] | Array) -> dict[str, Array]:
        """The data, and the variables at a point of the cube."""
        values = dict(self.data)
        for index, name in enumerate(self.names):
            low, high, scale, span = self.limits[index]
            fraction = point[index]
            if self.geometric[index]:
                value = low + scale * np.expm1(fraction * span)
            else:
                value = low + fraction * (high - low)
            # An optimum on the bound must equal the bound, not miss it by rounding.
            np.copyto(value, high, where=fraction >= 1)
            values[name] = value
        return values

    def sample(self, point: Sequence[Array] | Array) -> Array:
        """The objective at broadcastable points, with +inf wherever it is not finite."""
        cases = self.limits.shape[-1]
        shape = np.broadcast_shapes(*(fraction.shape for fraction in point), (cases,))
        result = np.empty(shape)
        width = max(1, self.block_points * cases // max(result.size, 1))
        for start in range(0, cases, width):
            block = slice(start, start + width)
            box = self if width >= cases else self.take(block)
            part = [axis if axis.shape[-1] == 1 else axis[..., block] for axis in point]
            result[..., block] = self.objective(box.variables(part))
        result[~np.isfinite(result)] = np.inf
        return result
