"""Shows by intervals that an integrand is smooth and has no narrow peak, all over a box of inputs.

Breakpoints have fixed places. They cannot follow a probe that moves with a decision, or with the
time of an outer integral. Such a probe must be harmless wherever it goes:

- A switch keeps its sign. Or it has its own cut, and crosses 0 at most once.
- The logarithm of a curve changes only a little from one node of the rule to the next.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import ZERO, Expression, replaced, symbol
from fuzzyenoq.kernel.probes import MILD_POWER, Curve, Probes, Shape, time_name
from fuzzyenoq.kernel.reach import roots_as_shares
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS, DECORATION, HIGH, LOW, MAY_BE_UNDEFINED

# How much a curve's logarithm may change from node to node: anywhere, and where it is monotone.
MOST_CHANGE, MOST_MONOTONE_CHANGE = 8.0, 20.0
# Below exp of this, a curve is negligible.
NEGLIGIBLE_EXPONENT = -50.0
# Up to this exponent, a power of a monotone polynomial is seen by any rule.
STEEPEST_POWER = 100.0
# For each case and probe.
MOST_BOXES = 2000

Box = Mapping[str, tuple[Number, Number]]


def share_name(rank: int) -> str:
    return f"share of span {rank}"


def in_shares(probes: Probes) -> Probes:
    """With each time written as low + share·(high − low)."""
    for rank in range(len(probes.limits), 0, -1):
        (low, high), time = probes.limits[rank - 1], symbol(time_name(rank))
        width, share = (high - low).apply("max", 0.0), symbol(share_name(rank))
        # As products, the distances from the ends keep their signs in interval arithmetic.
        elapsed, remaining = share * width, (1 - share) * width
        changes = {time: low + elapsed, time - low: elapsed}
        if high is not ZERO:
            changes |= {high - time: remaining, time - high: -remaining}
        probes = probes.changed(partial(replaced, changes=changes))
    return probes


@dataclass(frozen=True, eq=False)
class Smoothness:
    """The test of some probes, which `in_shares` has prepared."""

    probes: Probes

    def holds(self, inputs: Values, count: int, box: Box, nodes: int) -> Array:
        """For each case: whether all is harmless over the box, on a rule with this many nodes."""
        holds = np.ones(count, dtype=bool)
        with np.errstate(all="ignore"):
            for alternatives in self._checks:
                doubtful = holds.copy()
                for check in alternatives:
                    doubtful &= ~check.holds(inputs, np.flatnonzero(doubtful), count, box, nodes)
                holds &= ~doubtful
        return holds

    @cached_property
    def _checks(self) -> list[list["_Check"]]:
        """For each probe, the checks of which one must hold."""
        probes = self.probes
        shares = [share_name(rank + 1) for rank in range(len(probes.limits))]
        checks: list[list[_Check]] = []
        for switch in (each for each in probes.switches if not each.has_own_cut):
            if switch.floor is not None:
                checks.append([_IsConstant([switch.floor], probes.weight, shares)])
            else:
                kind = _OnlyRisesThroughZero if probes.cut_once else _IsNeverNegative
                checks.append([kind([x], probes.weight, shares) for x in (switch.gap, -switch.gap)])
        # A wave has no peak that its nodes do not see, so two rules will show any error.
        curves = (each for each in probes.curves if each.shape is not Shape.WAVE)
        return checks + [[_IsBroad(each, probes.weight, shares)] for each in curves]


class _Check(ABC):
    """Bisects a box until each part passes a test on enclosures."""

    divides_panels = True
    """Whether a span may be divided more finely than the nodes of the rule divide it."""

    def __init__(self, values: Sequence[Expression], weight: Expression, shares: list[str]) -> None:
        (weight, *values), root_shares = roots_as_shares([weight, *values])
        self._shares, self._unit_sides = shares, [*shares, *root_shares]
        self._function = Function([weight, *self._enclosed(values)])

    def _enclosed(self, values: list[Expression]) -> list[Expression]:
        """The expressions whose enclosures `_passes` gets."""
        return values

    @abstractmethod
    def _passes(self, enclosures: Array, nodes: int) -> Array:
        """Which boxes pass, given enclosures of the shape (expressions, parts, boxes)."""

    def _slopes(self, function: Expression) -> list[Expression]:
        return [Derivative(name)(function) for name in self._shares]

    def holds(self, inputs: Values, cases: Array, count: int, box: Box, nodes: int) -> Array:
        """Of `count` cases, only these are tried."""
        box = {**box, **dict.fromkeys(self._unit_sides, (0.0, 1.0))}
        names = [name for name in self._function.names if name in box]
        ends = np.array([[np.broadcast_to(end, count) for end in box[name]] for name in names])
        low, high = ends.reshape(len(names), 2, count).swapaxes(0, 1)
        widths, (low, high) = high - low, (low[:, cases], high[:, cases])
        is_share = np.array([name in self._shares for name in names], dtype=bool)[:, None]
        finest = np.where(is_share & (not self.divides_panels), 2 / nodes, 1e-9)
        holds, spent = np.ones(count, dtype=bool), np.zeros(count)

        def passing(low: Array, high: Array) -> Array:
            used = (x for x in self._function.names if x not in box)
            ranges = {x: (np.broadcast_to(inputs[x], count)[cases],) * 2 for x in used}
            ranges |= zip(names, zip(low, high, strict=True), strict=True)
            found = self._function.enclosure(ranges)
            found = np.broadcast_to(found.reshape(len(found), 3, -1), (len(found), 3, len(cases)))
            return np.asarray((found[0, HIGH] <= 0) | self._passes(found[1:], nodes))

        while cases.size:
            doubtful = ~passing(low, high)
            cases, low, high = cases[doubtful], low[:, doubtful], high[:, doubtful]
            if not cases.size:
                break
            middle = (low + high) / 2
            breadths = np.nan_to_num((high - low) / widths[:, cases])
            breadths = np.where(breadths >= finest, breadths, 0.0)
            spent += np.bincount(cases, minlength=count)
            holds[cases[~passing(middle, middle) | ~breadths.any(axis=0)]] = False
            holds &= spent <= MOST_BOXES
            going = holds[cases]
            if not going.any():
                break
            is_cut = np.arange(len(names))[:, None] == breadths.argmax(axis=0)
            low, high = (
                np.c_[low[:, going], np.where(is_cut, middle, low)[:, going]],
                np.c_[np.where(is_cut, middle, high)[:, going], high[:, going]],
            )
            cases = np.tile(cases[going], 2)
        return holds


def _has_one_sign(enclosures: Array) -> Array:
    return np.asarray((enclosures[..., LOW, :] >= 0) | (enclosures[..., HIGH, :] <= 0))


class _IsConstant(_Check):
    def _passes(self, enclosures: Array, nodes: int) -> Array:
        return np.asarray(enclosures[0, LOW] == enclosures[0, HIGH])


class _IsNeverNegative(_Check):
    def _passes(self, enclosures: Array, nodes: int) -> Array:
        ((least, _, decoration),) = enclosures
        return np.asarray(((least >= 0) & (decoration < MAY_BE_UNDEFINED)) | np.isnan(least))


class _OnlyRisesThroughZero(_Check):
    """A continuous function that never falls where it is 0 crosses 0 at most once."""

    def _enclosed(self, values: list[Expression]) -> list[Expression]:
        return [*values, *self._slopes(values[0])]

    def _passes(self, enclosures: Array, nodes: int) -> Array:
        gap, slope = enclosures
        is_not_zero = (gap[LOW] > 0) | (gap[HIGH] < 0)
        return np.asarray((gap[DECORATION] == CONTINUOUS) & (is_not_zero | (slope[LOW] >= 0)))


class _IsBroad(_Check):
    divides_panels = False

    def __init__(self, curve: Curve, weight: Expression, shares: list[str]) -> None:
        self._is_power = curve.shape is Shape.POWER
        inside = ordered([curve.argument], lambda node: not node.symbols.isdisjoint(shares))
        self._has_exponential = any(node.operation in ("exp", "moment") for node in inside)
        super().__init__([curve.argument, curve.exponent], weight, shares)

    def _enclosed(self, values: list[Expression]) -> list[Expression]:
        argument, exponent = values
        if not self._is_power:
            return [argument, *self._slopes(argument)]
        logarithm = exponent.times(argument.apply("abs").apply("log"))
        slopes = self._slopes(argument)
        relative = [exponent.times(each).times(1 / argument) for each in slopes]
        return [logarithm, *relative, exponent, argument, *slopes]

    def _passes(self, enclosures: Array, nodes: int) -> Array:
        logarithm, slopes = enclosures[0], enclosures[1 : 1 + len(self._shares)]
        change = np.maximum(-slopes[:, LOW], slopes[:, HIGH]).max(axis=0) / nodes
        passes = (change <= MOST_CHANGE) | np.isnan(logarithm[LOW])
        passes |= logarithm[HIGH] - logarithm[LOW] <= MOST_CHANGE
        is_monotone = _has_one_sign(slopes).all(axis=0)
        passes |= is_monotone & (change <= MOST_MONOTONE_CHANGE)
        if not self._is_power:
            # What only grows beyond 1 is large at the last node too, and so cannot be overlooked.
            grows = is_monotone & (logarithm[LOW] >= 0)
            return np.asarray(passes | grows | (logarithm[HIGH] <= NEGLIGIBLE_EXPONENT))
        exponent, base_and_slopes = enclosures[1 + len(self._shares)], enclosures[2 + len(slopes) :]
        passes |= (exponent[LOW] >= 0) & (exponent[HIGH] <= MILD_POWER)
        # A mild pole at an end has a long tail, which the graded mesh sees.
        is_moderate = (exponent[LOW] >= -MILD_POWER) & (exponent[HIGH] <= STEEPEST_POWER)
        is_plain = _has_one_sign(base_and_slopes).all(axis=0) & (not self._has_exponential)
        return np.asarray(passes | (is_moderate & is_plain))
