"""Markdowns before and after a perishable item starts to spoil (Tripathy & Pattnaik 2010)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar, Literal, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.declarations import Constraint, Decision, Ordering, Parameter, Region
from fuzzyenoq.modelling.model import Bounds, Model
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.markdown_regions import markdown_regions
from fuzzyenoq.models.phases import Phase, demand_boost, stock_phase
from fuzzyenoq.models.time_scales import carrying_rate, default_cycle_limit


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

    def constraints(self, parameters: Values, policy: Values) -> list[Constraint]:
        length = policy["cycle_length"]
        rules = [Constraint(0.0, length, "cycle_length must be above 0", strict=True)]
        if self.entropy:
            message = "with entropy, cycle_length must be above fresh_time"
            rules.append(Constraint(parameters["fresh_time"], length, message, strict=True))
        return rules

    def orderings(self) -> tuple[Ordering, ...]:
        if self.entropy:
            return words.MARGIN, words.outlasts_fresh_time("max_cycle_length")
        return (words.MARGIN,)

    def default_limits(self, parameters: Values) -> Values:
        return {"max_cycle_length": default_cycle_limit(parameters, carrying_rate(parameters))}

    def sells_out_fresh(self, parameters: Values, policy: Values) -> Array:
        return policy["cycle_length"] <= parameters["fresh_time"]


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
        Decision("early_markdown", "share off the price while still fresh", symbol="r₁"),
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
        deepest = 1 - parameters["unit_cost"] / parameters["price"]
        return {
            "early_markdown": (0.0, deepest if self.markdowns == "both" else 0.0),
            "late_markdown": (0.0, deepest if self.markdowns != "none" else 0.0),
            "markdown_start": (0.0, np.inf),
            "cycle_length": (0.0, parameters["max_cycle_length"]),
        }

    def constraints(self, parameters: Values, policy: Values) -> list[Constraint]:
        # Without an early markdown its start has no effect, so any value will do.
        start = np.where(policy["early_markdown"] > 0, policy["markdown_start"], 0.0)
        message = "markdown_start must be at most fresh_time"
        rule = Constraint(start, parameters["fresh_time"], message)
        return [*super().constraints(parameters, policy), rule]

    def unused_parameters(self) -> frozenset[str]:
        unused = {"both": 0, "late": 1, "none": 2}[self.markdowns]
        return frozenset(("early_elasticity", "late_elasticity")[:unused])

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        implied = {"early_markdown": 0.0, "late_markdown": 0.0}
        return implied if policy.get("early_markdown") else {**implied, "markdown_start": 0.0}

    def tidy(self, parameters: Values, policy: Values) -> Values:
        fresh_end = np.minimum(policy["cycle_length"], parameters["fresh_time"])
        start = np.where(policy["early_markdown"] > 0, policy["markdown_start"], fresh_end)
        return {**policy, "markdown_start": start}

    def regions(self, lowest: Values, highest: Values) -> list[Region]:
        return markdown_regions(lowest, highest, self.entropy, self.markdowns)
