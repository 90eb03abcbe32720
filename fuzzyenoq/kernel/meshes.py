"""A quadrature rule on a span of time, as expressions: its times, integrals and interpolation."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.expressions import (
    ONE,
    ZERO,
    Expression,
    LinearMap,
    as_column,
    constant,
    joined,
    symbol,
)
from fuzzyenoq.kernel.quadrature import Rule, tables

# A stock that runs down to 0 may dip below it by this share, through the rule's error alone.
OVERSHOOT = 1e-5
# Stands for the time of something that does not occur.
NEVER = 1e300


def breakpoint_name(number: int) -> str:
    return f"breakpoint {number}"


def breakpoint_inputs(times: Array, count: int) -> dict[str, Array]:
    """From times along the first axis, with NaN for none, to the inputs of `count` breakpoints."""
    padded = np.full((count, *times.shape[1:]), NEVER)
    padded[: len(times)] = np.nan_to_num(times[:count], nan=NEVER)
    return {breakpoint_name(number): each for number, each in enumerate(padded)}


@dataclass(frozen=True, eq=False)
class Mesh:
    rule: Rule
    rank: int
    """Its times have this many axes: one more than its limits have."""
    low: Expression
    high: Expression
    graded_low: Expression
    graded_high: Expression
    breakpoints: int = 0

    @property
    def panels(self) -> int:
        return self.rule.panels * (self.breakpoints + 1)

    @property
    def size(self) -> int:
        return self.panels * self.rule.order

    @cached_property
    def _parts(self) -> tuple[Expression, Expression, Expression]:
        """For each part between breakpoints: the time before it, its width, and the time after."""
        width = self.high - self.low
        if not self.breakpoints:
            return ZERO, width, ZERO
        times = [symbol(breakpoint_name(number)) for number in range(self.breakpoints)]
        starts, stops = (
            as_column(joined(each, 1), self.rank)
            for each in ([constant(-NEVER), *times], [*times, constant(NEVER)])
        )
        own = (stops.apply("min", self.high) - starts.apply("max", self.low)).apply("max", 0.0)
        return (starts - self.low).clip(0.0, width), own, (self.high - stops).clip(0.0, width)

    def _at_nodes(self, of_parts: Expression) -> Expression:
        parts = self.breakpoints + 1
        places = np.repeat(np.arange(parts), self.rule.size)
        return taking(of_parts, places, parts, self.rank) if self.breakpoints else of_parts

    def _scaled(self, table: Array) -> Expression:
        return self._at_nodes(self._parts[1]) * self._column(
            np.tile(table, (self.breakpoints + 1, 1))
        )

    def _column(self, table: Array) -> Expression:
        """The column of a table that the grading calls for."""
        neither, low, high, both = (
            constant(column.reshape(-1, *(1,) * (self.rank - 1))) for column in table.T
        )
        if self.rule.power == 1:
            return neither
        return self.graded_low.choose(
            self.graded_high.choose(both, low), self.graded_high.choose(high, neither)
        )

    @cached_property
    def elapsed(self) -> Expression:
        return self._at_nodes(self._parts[0]) + self._scaled(tables(self.rule).elapsed)

    @cached_property
    def remaining(self) -> Expression:
        return self._at_nodes(self._parts[2]) + self._scaled(tables(self.rule).remaining)

    def times(self) -> Expression:
        return self.low + self.elapsed

    def since(self, time: Expression) -> Expression:
        """The mesh's times less this one. A graded mesh measures from the nearer end."""
        lead = self.low - time
        if self.rule.power == 1:
            return lead + self.elapsed
        near_low = (self.low - self.high).below(2 * lead)
        return near_low.choose(lead + self.elapsed, self.high - time - self.remaining)

    def paced(self, values: Expression) -> Expression:
        """A function times dt. It is 0 on an empty span, where the function may be undefined."""
        return self._scaled(tables(self.rule).pace).times(values)

    def total(self, values: Expression) -> Expression:
        return self.paced(values).mapped(_total(self.rule, self.breakpoints + 1), self.rank)

    def interpolate(self, values: Expression, time: Expression, *ends: Expression) -> Expression:
        """A function that is known at the times of a mesh of rank 1, and at both its `ends`."""
        rule = self.rule
        passed = (symbol(breakpoint_name(number)).below(time) for number in range(self.breakpoints))
        part = sum(passed, ZERO)
        before, width, _ = (each.picked(part, self.breakpoints + 1) for each in self._parts)
        share = (time - self.low - before).times(1 / width).clip(0.0, 1.0)
        if rule.power > 1:
            share = self.graded_high.choose(1 - (1 - share) ** (1 / rule.power), share)
            share = self.graded_low.choose(share ** (1 / rule.power), share)
        panel = (share * rule.panels).apply("floor").apply("min", rule.panels - 1)
        position = 2 * (share * rule.panels - panel) - 1 if rule.panels > 1 else 2 * share - 1

        panel = (panel if rule.panels > 1 else ZERO) + rule.panels * part

        # The panel's Legendre series, by Bonnet's recursion.
        found, before, legendre = constant(0.0), constant(0.0), ONE
        for degree in range(rule.order):
            coefficients = values.mapped(_series_coefficient(rule, degree, self.panels))
            found += coefficients.picked(panel, self.panels) * legendre
            following = (2 * degree + 1) * position * legendre - degree * before
            before, legendre = legendre, following * (1 / (degree + 1))

        # Below 0, a power of the stock would be undefined.
        least, greatest = ends[0].apply("min", ends[1]), ends[0].apply("max", ends[1])
        floor = least.below(0.0).choose(0.0, -OVERSHOOT * greatest)
        return floor.below(found).choose(found.apply("max", 0.0), found)


@cache
def _total(rule: Rule, parts: int) -> LinearMap:
    return LinearMap.of(np.tile(tables(rule).weights, parts)[None])


@cache
def _series_coefficient(rule: Rule, degree: int, panels: int) -> LinearMap:
    return LinearMap.of(tables(rule).to_series[degree][None], panels)


@cache
def running_integrals(rule: Rule, panels: int, forward: bool) -> tuple[LinearMap, LinearMap]:
    """From where each panel is entered: to each of its nodes, and to its other end."""
    running = tables(rule).running
    to_nodes, to_end = running[:-1], running[-1:]
    if not forward:
        to_nodes, to_end = -to_nodes[::-1, ::-1], -to_end
    return LinearMap.of(to_nodes, panels), LinearMap.of(to_end, panels)


def taking(values: Expression, places: Array, size: int, rank: int = 1) -> Expression:
    """Some elements along a first axis of this size, or the same number for all."""
    if not values.shape:
        return values
    return values.mapped(_taking(np.asarray(places).tobytes(), size), rank)


@cache
def _taking(places: bytes, size: int) -> LinearMap:
    return LinearMap.taking(np.frombuffer(places, dtype=int), size)
