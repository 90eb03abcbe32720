"""A model's policies as a box: the change of variables, and constraints at worst-case scenarios.

A decision whose bounds follow other decisions is searched as its share of that range. So t1 ≤ T
always holds, and costs no constraint.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from graphlib import TopologicalSorter

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.expressions import (
    SWITCH,
    ZERO,
    Expression,
    between,
    replaced,
    substituted,
    symbol,
)
from fuzzyenoq.kernel.reach import roots_as_shares
from fuzzyenoq.kernel.system import Condition, System, TapeProblem
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.compiled_model import Formulation, Range
from fuzzyenoq.solver.problem import Row

# The objective may be finite on a strict bound that a scenario sets, so the search stays off it.
STRICT_CLEARANCE = 1e-7


def in_scenario(name: str, scenario: int) -> str:
    return f"{name} in scenario {scenario}"


@lru_cache(maxsize=64)
def robust(formulation: Formulation, names: frozenset[str], count: int) -> Formulation:
    """Bounds and constraints must hold for each of `count` values of these parameters."""
    renamings = [{name: symbol(in_scenario(name, k)) for name in names} for k in range(count)]

    def copies(*parts: Expression) -> list[tuple[Expression, ...]]:
        return list(dict.fromkeys(tuple(substituted(parts, each)) for each in renamings))

    def tightest(end: Expression, upper: bool, strict: bool) -> Expression:
        if names.isdisjoint(end.symbols):
            return end
        operation, ends = "min" if upper else "max", (each for (each,) in copies(end))
        end = reduce(lambda a, b: a.apply(operation, b, detail=SWITCH), ends)
        inwards = (-STRICT_CLEARANCE if upper else STRICT_CLEARANCE) if strict else 0.0
        return end + inwards * end.apply("abs")

    ranges = {
        name: Range(tightest(low, False, strict[0]), tightest(high, True, strict[1]))
        for name, (low, high, strict) in formulation.ranges.items()
    }
    constraints = tuple(
        (label, Condition(smaller, larger, each.kind))
        for label, each in formulation.constraints
        for smaller, larger in copies(each.smaller, each.larger)
    )
    return replace(formulation, ranges=ranges, constraints=constraints)


@lru_cache(maxsize=64)
def only_decisions(formulation: Formulation, names: tuple[str, ...]) -> Formulation:
    """Any auxiliary variables become data."""
    if len(names) == len(formulation.ranges):
        return formulation
    return replace(formulation, ranges={name: formulation.ranges[name] for name in names})


def at_point(name: str, point: int) -> str:
    return f"{name} at point {point}"


@lru_cache(maxsize=64)
def combined(
    formulation: Formulation,
    names: frozenset[str],
    count: int,
    combine: Callable[[Sequence[Expression]], Expression],
) -> Formulation:
    """The loss becomes a function of the losses at `count` values of these parameters."""
    renamings = ({name: symbol(at_point(name, k)) for name in names} for k in range(count))
    losses = [substituted([formulation.loss], each)[0] for each in renamings]
    return replace(formulation, loss=combine(losses))


@dataclass(frozen=True, eq=False)
class Coordinates:
    formulation: Formulation
    integers: frozenset[str]
    shares: bool
    """If False, the variables are the decisions themselves, and moving bounds are constraints."""

    @cached_property
    def names(self) -> list[str]:
        return list(self.formulation.ranges)

    @cached_property
    def _moving(self) -> dict[str, frozenset[str]]:
        """The decisions whose bounds follow others, each after those others."""
        ranges, names = self.formulation.ranges, frozenset(self.names)
        needs = {name: (x.low.symbols | x.high.symbols) & names for name, x in ranges.items()}
        order = TopologicalSorter({name: sorted(x) for name, x in needs.items()}).static_order()
        return {name: needs[name] for name in order if needs[name]}

    def _is_share(self, name: str) -> bool:
        return self.shares and name in self._moving and name not in self.integers

    @cached_property
    def variables(self) -> tuple[str, ...]:
        return tuple(f"share of {name}" if self._is_share(name) else name for name in self.names)

    @cached_property
    def decisions(self) -> dict[str, Expression]:
        """Those that are shares, as expressions of the variables."""
        values: dict[str, Expression] = {}
        for name in filter(self._is_share, self._moving):
            low, high = substituted(self.formulation.ranges[name][:2], values)
            values[name] = between(low, high, symbol(f"share of {name}"))
        return values

    @cached_property
    def moving_bounds(self) -> list[tuple[str, bool | None, Condition]]:
        """The decision; True for its upper bound, or None for room between both; and the rule."""
        found: list[tuple[str, bool | None, Condition]] = []
        for name in self._moving:
            low, high = substituted(self.formulation.ranges[name][:2], self.decisions)
            if self._is_share(name):
                found.append((name, None, Condition(low, high, Row.INEQUALITY)))
            else:
                found.append((name, False, Condition(low, symbol(name), Row.INEQUALITY)))
                found.append((name, True, Condition(symbol(name), high, Row.INEQUALITY)))
        return found

    def in_variables(self, expressions: Sequence[Expression]) -> list[Expression]:
        """Write expressions of the decisions in terms of the variables."""
        # The distance to a bound becomes a product, which rounding cannot make negative.
        distances = {}
        for name in self.decisions:
            (low, high, _), share = self.formulation.ranges[name], symbol(f"share of {name}")
            if high is not ZERO:
                distances[high - symbol(name)] = (1 - share) * (high - low)
                distances[symbol(name) - high] = -((1 - share) * (high - low))
            if low is not ZERO:
                distances[symbol(name) - low] = share * (high - low)
        return substituted(replaced(expressions, distances), self.decisions)

    @cached_property
    def _enclosed_ends(self) -> dict[str, tuple[Function, list[str]]]:
        """The bounds of each decision, after those that they use; with the shares of any roots."""
        found = {}
        for name in (*(x for x in self.names if x not in self._moving), *self._moving):
            ends, shares = roots_as_shares(self.formulation.ranges[name][:2])
            found[name] = Function(ends), shares
        return found

    def hull(self, lowest: Values, highest: Values, count: int) -> dict[str, tuple[Array, Array]]:
        """For each decision, a range that holds it under all policies and all these parameters."""
        ranges: dict[str, tuple[Number, Number]] = {x: (lowest[x], highest[x]) for x in lowest}
        found = {}
        for name, (ends, shares) in self._enclosed_ends.items():
            (low, _, _), (_, high, _) = ends.enclosure(ranges | dict.fromkeys(shares, (0.0, 1.0)))
            ranges[name] = found[name] = np.broadcast_to(low, count), np.broadcast_to(high, count)
        return found

    @lru_cache(maxsize=64)  # noqa: B019 - instances are cached and long-lived too
    def system(self, bounds_needed: tuple[int, ...]) -> System:
        conditions = [each for _, each in self.formulation.constraints]
        parts = [self.formulation.loss, *(side for each in conditions for side in each[:2])]
        loss, *sides = self.in_variables(parts)
        kinds = (each.kind for each in conditions)
        own = (Condition(*each) for each in zip(sides[::2], sides[1::2], kinds, strict=True))
        bounds = (self.moving_bounds[place][2] for place in bounds_needed)
        borders = []
        for border in self.formulation.borders:
            smaller, larger = substituted(border[:2], self.decisions)
            borders.append(Condition(smaller, larger, border.kind))
        return System(self.variables, loss, (*own, *bounds), tuple(borders))

    @cached_property
    def _fixed_ends(self) -> Function:
        unit = Range(ZERO, ZERO + 1)
        ranges = (unit if x in self._moving else self.formulation.ranges[x] for x in self.names)
        return Function([end for each in ranges for end in each[:2]])

    @cached_property
    def _moving_ends(self) -> dict[str, Function]:
        ranges = self.formulation.ranges
        return {x: Function(substituted(ranges[x][:2], self.decisions)) for x in self._moving}

    @cached_property
    def _slacks(self) -> Function:
        return Function([each.slack for _, _, each in self.moving_bounds])

    def problem(self, data: Values, cases: int) -> TapeProblem:
        ends = self._fixed_ends(data).reshape(len(self.names), 2, -1) + np.zeros(cases)
        boxes = {name: (each, each) for name, each in data.items()}
        boxes |= {name: (each[0], each[1]) for name, each in zip(self.variables, ends, strict=True)}
        integer = np.array([name in self.integers for name in self.names])
        _round_inwards(ends, integer)
        for name in (name for name in self._moving if not self._is_share(name)):
            # The box must hold all that the bounds ever allow.
            place, (low, high) = self.names.index(name), self._moving_ends[name].enclosure(boxes)
            ends[place] = np.broadcast_arrays(low[0], high[1], ends[place, 0])[:2]
            if self.shares and np.isinf(ends[place]).any():
                raise InputError(
                    f"the bounds of the whole number {name} have no finite limit as the other "
                    "decisions move. Give it fixed bounds, and write the rest as a constraint."
                )
            _round_inwards(ends[place : place + 1], integer[place : place + 1])
        needed = tuple(range(len(self.moving_bounds)))
        if needed and self.shares:
            slacks = self._slacks.enclosure(boxes)[:, 0].reshape(len(needed), -1)
            needed = tuple(np.flatnonzero(~(slacks >= 0).all(axis=1)).tolist())
        movable = np.array([each.low is not each.high for each in self.formulation.ranges.values()])
        return self.system(needed).problem(
            data, ends[:, 0].copy(), ends[:, 1].copy(), integer, movable
        )

    @cached_property
    def _to_decisions(self) -> Function:
        return Function(list(self.decisions.values()))

    def policy(self, data: Values, points: Array) -> dict[str, Array]:
        known = {**data, **dict(zip(self.variables, points, strict=False))}
        if self.decisions:
            known |= zip(self.decisions, self._to_decisions(known), strict=True)
        return {name: known[name] for name in self.names}

    def points(self, data: Values, policy: Values) -> Array:
        known = {**data, **policy}
        for name in self.decisions:
            low, high = self._moving_ends[name](known)
            share = (policy[name] - low) / np.where(high > low, high - low, 1.0)
            known[f"share of {name}"] = np.clip(share, 0, 1)
        return np.array(np.broadcast_arrays(*(known[name] for name in self.variables)), dtype=float)


def _round_inwards(ends: Array, integer: Array) -> None:
    # A bound such as 0.3/0.1 misses its whole number by rounding.
    ends[integer, 0] = np.ceil(ends[integer, 0].round(9))
    ends[integer, 1] = np.floor(ends[integer, 1].round(9))


coordinates_of = lru_cache(maxsize=64)(Coordinates)
