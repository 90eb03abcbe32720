"""The earliest and the latest time that a span reaches, as its inputs range over a box."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.derivatives import within_bounds
from fuzzyenoq.kernel.expressions import Expression, between, replaced, symbol
from fuzzyenoq.kernel.probes import Probes, time_name
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.kernel.univariate import as_intervals

# Where a weight depends on the box, each of its sides is divided, into this many boxes in all.
WEIGHTED_BOXES = 64
# The ends of an enclosure are this close to those of the span itself, relatively.
ROUNDING = 1e-12


def roots_as_shares(expressions: Sequence[Expression]) -> tuple[list[Expression], list[str]]:
    """Replace each root by low + share·(high − low), and give the names of the shares.

    With each share from 0 to 1, intervals then cover the root wherever in its bounds it lies.
    """
    parts, names = list(expressions), list[str]()
    while roots := _outermost_roots(parts):
        changes: dict[Expression, Expression] = {}
        for root in roots:
            low, high = root.arguments[2:]
            names.append(f"share of root {len(names)}")
            value = between(low, high, symbol(names[-1]))
            changes |= {root: value, within_bounds(root): value}
        parts = replaced(parts, changes)
    return parts, names


def _outermost_roots(expressions: Sequence[Expression]) -> list[Expression]:
    def needs(node: Expression) -> Sequence[Expression]:
        return () if node.operation == "root" else node.arguments

    return [node for node in ordered(expressions, needs=needs) if node.operation == "root"]


class Extent(NamedTuple):
    """For each case. `low` is above `high` if the span never counts."""

    low: Array
    high: Array
    widest: Array
    """About the greatest width that the span has at any one point of the box."""


class Reach:
    def __init__(self, probes: Probes) -> None:
        ends = [end for pair in probes.limits for end in pair]
        (weight, *enclosed), self._shares = roots_as_shares([probes.weight, *ends])
        self._weight = Function([weight])
        self._limits = [Function(enclosed[at : at + 2]) for at in range(0, len(ends), 2)]
        self._at_point = [Function(pair) for pair in probes.limits]

    def __call__(
        self, inputs: Values, count: int, box: Mapping[str, tuple[Number, Number]]
    ) -> Extent:
        ranges = {**as_intervals(inputs), **self._divided(box)}
        ranges |= dict.fromkeys(self._shares, (0.0, 1.0))
        low, high = self._enclosed(ranges)
        counts = self._weight.enclosure(ranges)[0, 1] > 0
        low, high, counts = np.broadcast_arrays(low, high, counts, np.empty((1, count)))[:3]
        widest = np.fmax.reduce(np.where(counts, high - low, 0.0))
        low = np.fmin.reduce(np.where(counts, low, np.inf))
        high = np.fmax.reduce(np.where(counts, high, -np.inf))
        return Extent(*self._snapped(inputs, low, high, at_point=not box), widest)

    def _enclosed(self, ranges: Mapping[str, tuple[Number, Number]]) -> tuple[Array, Array]:
        ranges = dict(ranges)
        for rank, limits in enumerate(self._limits, start=1):
            (low, _, _), (_, high, _) = limits.enclosure(ranges)
            ranges[time_name(rank)] = low, high
        return low, high

    def _divided(
        self, box: Mapping[str, tuple[Number, Number]]
    ) -> Mapping[str, tuple[Number, Number]]:
        """A term of a sum counts only in a part of the box, so the box is taken in parts."""
        names = [name for name in self._weight.names if name in box]
        if not names:
            return box
        parts = max(2, int(WEIGHTED_BOXES ** (1 / len(names))))
        places = np.indices((parts,) * len(names[:6])).reshape(len(names[:6]), -1, 1)
        divided = dict(box)
        for name, place in zip(names, places, strict=False):
            low, high = box[name]
            first, last = (low + (high - low) * (each / parts) for each in (place, place + 1))
            divided[name] = first, np.where(place + 1 == parts, high, last)
        return divided

    def _snapped(
        self, inputs: Values, low: Array, high: Array, at_point: bool
    ) -> tuple[Array, Array]:
        """Undo the outward rounding, which would take a span past a pole at its end."""
        if len(self._at_point) > 1:
            return low, high
        own_low, own_high = self._at_point[0](inputs)
        margin = ROUNDING * (np.abs(own_low) + np.abs(own_high))
        # An iteration in a limit has no enclosure, but at one point its own value will do.
        is_unbounded = at_point & (high - low == np.inf)
        return (
            np.where(is_unbounded | (np.abs(low - own_low) <= margin), own_low, low),
            np.where(is_unbounded | (np.abs(high - own_high) <= margin), own_high, high),
        )
