"""Markdowns before and after a perishable item starts to spoil (Tripathy & Pattnaik 2010)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.declarations import Border, Bound, Decision, Hint, Ordering, Parameter
from fuzzyenoq.modelling.model import Bounds, Model
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.cautions import (
    ABSURD_MULTIPLE,
    BOOSTED,
    OUT_OF_REACH,
    RUNAWAY,
    held_past_fresh_time,
)
from fuzzyenoq.models.phases import Phase, demand_boost, stock_phase
from fuzzyenoq.models.time_scales import carrying_rate, default_cycle_limit, shortest_cycle

# Three exponents of this size, multiplied, are still far from overflow.
LARGEST_EXPONENT = 100


class _Cycle(NamedTuple):
    start: Array
    fresh_end: Array
    early_boost: Number
    late_demand: Array
    full_price: Phase
    early: Phase
    late: Phase


@dataclass(frozen=True, kw_only=True)
class MarkdownCycle(Model):
    """The cycle that `markdown` and `perishable` share. An absent markdown decision is 0."""

    goal = "profit"
    smooth = True

    def _cycle(self, parameters: Values, policy: Values) -> _Cycle:
        demand, sensitivity = parameters["base_demand"], parameters["stock_sensitivity"]
        length = policy["cycle_length"]
        fresh_end = np.minimum(length, parameters["fresh_time"])
        start = np.minimum(policy.get("markdown_start", fresh_end), fresh_end)
        boost = demand_boost(policy.get("early_markdown"), parameters.get("early_elasticity"))
        late_demand = demand * demand_boost(
            policy.get("late_markdown"), parameters.get("late_elasticity")
        )
        late = stock_phase(length - fresh_end, late_demand, parameters["deterioration_rate"])
        early = stock_phase(fresh_end - start, boost * demand, boost * sensitivity, late.peak)
        full_price = stock_phase(start, demand, sensitivity, early.peak)
        return _Cycle(start, fresh_end, boost, late_demand, full_price, early, late)

    def terms(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        """The terms of the 2010 paper's eq. 8, per unit time, with Q from its eq. 7."""
        cycle = self._cycle(parameters, policy)
        price, quantity = parameters["price"], cycle.full_price.peak
        frequency = 1 / policy["cycle_length"]
        late_length = policy["cycle_length"] - cycle.fresh_end
        # Nothing spoils while fresh, so what leaves the shelf then is sold.
        sold_at_full_price = (
            quantity
            - cycle.late.peak
            - policy.get("early_markdown", 0.0) * (cycle.early.peak - cycle.late.peak)
            + (1 - policy.get("late_markdown", 0.0)) * cycle.late_demand * late_length
        )
        area = cycle.full_price.area + cycle.early.area + cycle.late.area
        spoiling_cost = parameters["disposal_cost"] * parameters["deterioration_rate"]
        entropy: Number = 0.0
        if self.entropy:
            late_demanded = parameters["base_demand"] * late_length
            entropy = price * frequency * (1 + quantity / late_demanded)
        return {
            "order_quantity": quantity,
            "revenue": price * frequency * sold_at_full_price,
            "ordering_term": parameters["ordering_cost"] * frequency,
            "purchase_term": parameters["unit_cost"] * frequency * quantity,
            "holding_term": parameters["holding_cost"] * frequency * area,
            "disposal_term": spoiling_cost * frequency * cycle.late.area,
            "entropy_term": entropy,
        }

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array:
        cycle = self._cycle(parameters, policy)
        demand, sensitivity = parameters["base_demand"], parameters["stock_sensitivity"]
        late_left = policy["cycle_length"] - np.maximum(times, cycle.fresh_end)
        early_left = cycle.fresh_end - np.clip(times, cycle.start, cycle.fresh_end)
        boost = cycle.early_boost
        level = stock_phase(late_left, cycle.late_demand, parameters["deterioration_rate"]).peak
        level = stock_phase(early_left, boost * demand, boost * sensitivity, level).peak
        return stock_phase(np.maximum(cycle.start - times, 0), demand, sensitivity, level).peak

    def phase_ends(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        cycle = self._cycle(parameters, policy)
        return {
            "fresh sales at full price": cycle.start,
            "early markdown": cycle.fresh_end,
            "spoiling": policy["cycle_length"],
        }

    def bounds(self, parameters: Values) -> Bounds:
        shortest = words.earliest_stockout(parameters) if self.entropy else words.ABOVE_ZERO
        return {"cycle_length": (shortest, parameters["max_cycle_length"])}

    def borders(self, parameters: Values, policy: Values) -> list[Border]:
        if self.entropy:
            return []
        length, fresh_time = policy["cycle_length"], parameters["fresh_time"]
        return [Border(length, fresh_time, "cycle_length = fresh_time", jump=False)]

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        return {"cycle_length": Hint(shortest_cycle(parameters), points=8)}

    def orderings(self) -> tuple[Ordering, ...]:
        if self.entropy:
            return words.MARGIN, words.outlasts_fresh_time("max_cycle_length")
        return (words.MARGIN,)

    def default_limits(self, parameters: Values) -> Values:
        limit = default_cycle_limit(parameters, carrying_rate(parameters))
        # Where profit runs away, the limit is the answer, so it must stop short of overflow.
        growth, fresh_time = self._runaway_rate(parameters), parameters["fresh_time"]
        spoiling = fresh_time + LARGEST_EXPONENT / parameters["deterioration_rate"]
        limit = np.where(growth > 0, np.minimum(limit, spoiling), limit)
        too_long = (growth * fresh_time > 3 * LARGEST_EXPONENT) & (not self.entropy)
        return {"max_cycle_length": np.where(too_long, LARGEST_EXPONENT / growth, limit)}

    def _runaway_rate(self, parameters: Values) -> Array:
        """How fast fresh stock grows with its time on show, where that pays; 0 if it never does."""
        price, cost = parameters["price"], parameters["unit_cost"]
        margins, elasticity = [price - cost], None
        if self.options.get("markdowns") == "both":
            # Deeper markdowns grow the stock faster, but only the richest may pay at all.
            margins += [margins[0] / 2**step for step in range(1, 12)]
            margins.append(price * (1 - _richest_markdown(parameters)[0]) - cost)
            elasticity = parameters["early_elasticity"]
        margin = np.maximum(np.broadcast_arrays(*margins), 0.0)
        rate = parameters["stock_sensitivity"] * demand_boost(
            1 - (cost + margin) / price, elasticity
        )
        pays = (rate * margin > parameters["holding_cost"]) & (parameters["fresh_time"] > 0)
        return np.asarray(np.where(pays, rate, 0.0).max(axis=0))

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        length, quantity = results["cycle_length"], results["order_quantity"]
        boosts = [
            demand_boost(results.get(f"{phase}_markdown"), parameters.get(f"{phase}_elasticity"))
            for phase in ("early", "late")
        ]
        boost = np.fmax(boosts[0], boosts[1]) + np.zeros_like(length)
        huge = ~(quantity < ABSURD_MULTIPLE * boost * parameters["base_demand"] * length)
        grown = huge | (length >= parameters["max_cycle_length"]) & (results["objective"] > 0)
        short = 2 * shortest_cycle(parameters)
        return {
            RUNAWAY: grown & (self._runaway_rate(parameters) > 0),
            BOOSTED: boost > ABSURD_MULTIPLE,
            **held_past_fresh_time(self, parameters, results, {"cycle_length": short}, short),
        }


def _deepest_markdown(parameters: Values) -> Array:
    """Down to the unit cost; none at all where the price is below that already."""
    return np.asarray(np.maximum(1 - parameters["unit_cost"] / parameters["price"], 0.0))


def _richest_markdown(parameters: Values) -> tuple[Array, Array]:
    """The early markdown at which a unit of a very large stock earns most, net of its holding.

    Also the rate αb at which that stock sells. A unit waits 1/(αb) on average, so the markdown
    maximises s(1 − r) − h(1 − r)^n / b.
    """
    elasticity, sensitivity = parameters["early_elasticity"], parameters["stock_sensitivity"]
    pull = parameters["price"] * sensitivity
    with np.errstate(all="ignore"):
        kept = (pull / (elasticity * parameters["holding_cost"])) ** (1 / (elasticity - 1))
    interior = (elasticity > 1) & (kept < 1)
    markdown = np.where(interior, np.minimum(1 - kept, _deepest_markdown(parameters)), 0.0)
    return markdown, sensitivity * demand_boost(markdown, elasticity)


@dataclass(frozen=True, kw_only=True)
class Markdown(MarkdownCycle):
    markdowns: Literal["both", "late", "none"] = "both"

    name = "markdown"
    summary = "Profit per unit time, with markdowns before and after spoilage starts"
    source = "Tripathy & Pattnaik (2010)"
    compared_option = "markdowns"
    parameters: ClassVar[tuple[Parameter, ...]] = (
        words.BASE_DEMAND,
        words.STOCK_SENSITIVITY,
        words.DETERIORATION_RATE,
        words.FRESH_TIME,
        words.PRICE,
        words.UNIT_COST,
        words.ORDERING_COST,
        words.HOLDING_COST,
        words.DISPOSAL_COST,
        words.EARLY_ELASTICITY,
        words.LATE_ELASTICITY,
        words.MAX_CYCLE_LENGTH,
    )
    decisions = (
        Decision(
            "early_markdown", "share off the price while still fresh", symbol="r₁", unit="share"
        ),
        words.LATE_MARKDOWN,
        Decision("markdown_start", "when the early markdown starts", symbol="t₁", unit="time"),
        words.CYCLE_LENGTH,
    )
    equations = (
        "α₁ = (1 − r₁)^(−n₁),  α₂ = (1 − r₂)^(−n₂)",
        "dI/dt = −(a + bI) from 0 to t₁, sold at s",
        "dI/dt = −α₁(a + bI) from t₁ to τ, sold at s(1 − r₁)",
        "dI/dt = −(α₂a + θI) from τ to T, of which α₂a is sold at s(1 − r₂)",
        "I(T) = 0,  Q = I(0)",
        "profit = [revenue − cQ − h∫_0^T I dt − dθ∫_τ^T I dt − A − EC] / T",
        "EC = s + sQ / (a(T − τ)) for EnOQ, and 0 for EOQ",
    )

    def bounds(self, parameters: Values) -> Bounds:
        deepest = Bound(_deepest_markdown(parameters), "1 − unit_cost/price")
        fresh_end = Bound(
            lambda policy: np.minimum(policy["cycle_length"], parameters["fresh_time"]),
            "the end of the fresh phase",
            reason="it must start by fresh_time",
        )
        both = self.markdowns == "both"
        return {
            "early_markdown": (0.0, deepest if both else 0.0),
            "late_markdown": (0.0, deepest if self.markdowns != "none" else 0.0),
            "markdown_start": (0.0, fresh_end),
            **super().bounds(parameters),
        }

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        deepest = _deepest_markdown(parameters)
        early, late = (
            np.ones(1) if name in self.unused_parameters() else parameters[name]
            for name in ("early_elasticity", "late_elasticity")
        )
        # When a deep markdown multiplies demand or the stock many times over, profit can have a
        # narrow peak just short of the deepest one. Inelastic demand can put a second peak on it.
        boost = demand_boost(deepest, np.maximum(early, late))
        growth = boost * parameters["stock_sensitivity"] * parameters["fresh_time"]
        even = Hint(points=3, hazardous=(boost > 15) | (growth > 5) | (early < 1))
        hints = {"late_markdown": even, **super().hints(parameters)}
        if self.markdowns != "both":
            return {**hints, "early_markdown": even, "markdown_start": Hint(points=1)}
        # Stock on show may pay for its holding only in a narrow window around the richest
        # markdown. There profit may run away so fast that only a short spell does not overflow.
        richest, rate = _richest_markdown(parameters)
        with np.errstate(divide="ignore", over="ignore"):
            spell = LARGEST_EXPONENT / rate
        return {
            **hints,
            "early_markdown": replace(even, guess=richest),
            "markdown_start": replace(even, guess=parameters["fresh_time"] - spell),
            "cycle_length": replace(hints["cycle_length"], guess=spell),
        }

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        cautions = super().cautions(parameters, results)
        if self.markdowns != "both" or not self.entropy:
            return cautions
        # An EnOQ cycle cannot be cut short of the overflow, so the search may never see the gain.
        markdown, rate = _richest_markdown(parameters)
        price, fresh_time = parameters["price"], parameters["fresh_time"]
        late_demanded = parameters["base_demand"] * (parameters["max_cycle_length"] - fresh_time)
        margin = price * (1 - markdown) - parameters["unit_cost"] - price / late_demanded
        pays = rate * margin > parameters["holding_cost"]
        overflows = rate * fresh_time > 6 * LARGEST_EXPONENT
        unseen = results["order_quantity"] < np.exp(5 * LARGEST_EXPONENT)
        return {**cautions, OUT_OF_REACH: pays & overflows & unseen}

    def unused_parameters(self) -> frozenset[str]:
        unused = {"both": 0, "late": 1, "none": 2}[self.markdowns]
        return frozenset(("early_elasticity", "late_elasticity")[:unused])

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        implied = {"early_markdown": 0.0, "late_markdown": 0.0}
        return implied if policy.get("early_markdown") else {**implied, "markdown_start": 0.0}

    def tidy(self, parameters: Values, policy: Values) -> Values:
        fresh_end = np.minimum(policy["cycle_length"], parameters["fresh_time"])
        start = policy["markdown_start"]
        # A start after the stock is gone is harmless, but one after the fresh time is a fault.
        start = np.where(start > parameters["fresh_time"], start, np.minimum(start, fresh_end))
        return {
            **policy,
            "markdown_start": np.where(policy["early_markdown"] > 0, start, fresh_end),
        }
