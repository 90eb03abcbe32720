"""Markdowns before and after a perishable item starts to spoil (Tripathy & Pattnaik 2010)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.kernel.differential import second_mean_exp
from fuzzyenoq.kernel.expressions import ONE, ZERO, Expression
from fuzzyenoq.modelling.declarations import Border, Bound, Decision, Hint, Ordering, Parameter
from fuzzyenoq.modelling.model import Bounds
from fuzzyenoq.models import equations
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.cautions import (
    ABSURD_MULTIPLE,
    BOOSTED,
    OUT_OF_REACH,
    RUNAWAY,
    held_past_fresh_time,
)
from fuzzyenoq.models.closed_form import ClosedFormModel, Symbols
from fuzzyenoq.models.phases import Phase, demand_boost, stock_phase
from fuzzyenoq.models.time_scales import carrying_rate, default_cycle_limit, shortest_cycle

# Three exponents of this size, multiplied, are still far from overflow.
LARGEST_EXPONENT = 100


class _Cycle(NamedTuple):
    start: Expression
    fresh_end: Expression
    early_boost: Expression
    late_demand: Expression
    full_price: Phase
    early: Phase
    late: Phase


@dataclass(frozen=True, kw_only=True)
class MarkdownCycle(ClosedFormModel):
    """The cycle that `markdown` and `perishable` share."""

    goal = "profit"

    def _phases(self, given: Symbols) -> _Cycle:
        demand, sensitivity = given["base_demand"], given["stock_sensitivity"]
        length, start = given["cycle_length"], given["markdown_start"]
        fresh_end = self._fresh_end(given, given)
        # Its bound keeps the start within the fresh phase, so this minimum is no switch.
        start = fresh_end if given["early_markdown"] is ZERO else start.apply("min", fresh_end)
        boost = demand_boost(given["early_markdown"], given["early_elasticity"])
        late_demand = demand * demand_boost(given["late_markdown"], given["late_elasticity"])
        late = stock_phase(length - fresh_end, late_demand, given["deterioration_rate"])
        early = stock_phase(fresh_end - start, boost * demand, boost * sensitivity, late.peak)
        full_price = stock_phase(start, demand, sensitivity, early.peak)
        return _Cycle(start, fresh_end, boost, late_demand, full_price, early, late)

    def _fresh_end(self, parameters: Mapping[str, Any], policy: Mapping[str, Any]) -> Any:
        """For arrays or for expressions. With entropy the stock outlasts the fresh time."""
        if self.entropy:
            return parameters["fresh_time"]
        return np.minimum(policy["cycle_length"], parameters["fresh_time"])

    def cycle(self, given: Symbols) -> dict[str, Expression]:
        """The terms of the 2010 paper's eq. 8, with Q from its eq. 7."""
        phases, price = self._phases(given), given["price"]
        quantity, late_length = phases.full_price.peak, given["cycle_length"] - phases.fresh_end
        # Nothing spoils while fresh, so what leaves the shelf then is sold.
        sold_at_full_price = (
            quantity
            - phases.late.peak
            - given["early_markdown"] * (phases.early.peak - phases.late.peak)
            + (1 - given["late_markdown"]) * phases.late_demand * late_length
        )
        area = phases.full_price.area + phases.early.area + phases.late.area
        entropy = price * (1 + quantity / (given["base_demand"] * late_length))
        return {
            "order_quantity": quantity,
            "revenue": price * sold_at_full_price,
            "ordering_term": given["ordering_cost"],
            "purchase_term": given["unit_cost"] * quantity,
            "holding_term": given["holding_cost"] * area,
            "disposal_term": given["disposal_cost"]
            * given["deterioration_rate"]
            * phases.late.area,
            "entropy_term": entropy if self.entropy else ZERO,
        }

    def net_cost_of_cycle(self, given: Symbols) -> Expression:
        """As each phase's sales times what a unit earns net of its purchase and its holding.

        Revenue and costs are each several times the profit, so in this form a proof needs far
        fewer boxes. A phase of length ℓ that leaves the stock J sells α(a + bJ)·ℓ·exp[0, αbℓ].
        """
        phases, price, holding = self._phases(given), given["price"], given["holding_cost"]
        demand, sensitivity, cost = (
            given["base_demand"],
            given["stock_sensitivity"],
            given["unit_cost"],
        )
        late_length, spoilage = (
            given["cycle_length"] - phases.fresh_end,
            given["deterioration_rate"],
        )
        carrying = holding + (cost + given["disposal_cost"]) * spoilage
        margin = price - cost - price * given["late_markdown"]
        late_margin = margin - carrying * late_length * second_mean_exp(spoilage * late_length)
        profit = phases.late_demand * late_length * late_margin
        for length, boost, markdown, left in (
            (
                phases.fresh_end - phases.start,
                phases.early_boost,
                given["early_markdown"],
                phases.late.peak,
            ),
            (phases.start, ONE, ZERO, phases.early.peak),
        ):
            growth, margin = boost * sensitivity * length, price - cost - price * markdown
            triangle = second_mean_exp(growth)
            earned = margin + length * triangle * (margin * boost * sensitivity - holding)
            profit += length * (
                boost * earned * demand + left * (boost * earned * sensitivity - holding)
            )
        return given["ordering_cost"] + self.cycle(given)["entropy_term"] - profit

    def weight(self, given: Symbols) -> Expression:
        return 1 / given["cycle_length"]

    def level(self, given: Symbols, time: Expression) -> Expression:
        phases, demand, sensitivity = (
            self._phases(given),
            given["base_demand"],
            given["stock_sensitivity"],
        )
        late_left = given["cycle_length"] - time.apply("max", phases.fresh_end)
        early_left = phases.fresh_end - time.clip(phases.start, phases.fresh_end)
        boost = phases.early_boost
        level = stock_phase(late_left, phases.late_demand, given["deterioration_rate"]).peak
        level = stock_phase(early_left, boost * demand, boost * sensitivity, level).peak
        return stock_phase((phases.start - time).apply("max", 0.0), demand, sensitivity, level).peak

    def phase_ends(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        fresh_end = self._fresh_end(parameters, policy)
        return {
            "fresh sales at full price": np.minimum(
                policy.get("markdown_start", fresh_end), fresh_end
            ),
            "early markdown": fresh_end,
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
        rate = parameters["stock_sensitivity"] * _boost(1 - (cost + margin) / price, elasticity)
        pays = (rate * margin > parameters["holding_cost"]) & (parameters["fresh_time"] > 0)
        return np.asarray(np.where(pays, rate, 0.0).max(axis=0))

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        length, quantity = results["cycle_length"], results["order_quantity"]
        boosts = [
            _boost(results.get(f"{phase}_markdown"), parameters.get(f"{phase}_elasticity"))
            for phase in ("early", "late")
        ]
        boost = np.fmax(boosts[0], boosts[1]) + np.zeros_like(length)
        huge = ~(quantity < ABSURD_MULTIPLE * boost * parameters["base_demand"] * length)
        grown = huge | (length >= parameters["max_cycle_length"]) & (results["objective"] > 0)
        grown[grown] = self._runaway_rate(select(parameters, grown)) > 0
        short = 2 * shortest_cycle(parameters)
        unmarked = dict.fromkeys(self.decision_names, np.zeros(1))
        return {
            RUNAWAY: grown,
            BOOSTED: boost > ABSURD_MULTIPLE,
            **held_past_fresh_time(
                self, parameters, results, unmarked | {"cycle_length": short}, short
            ),
        }


def _boost(markdown: Array | None, elasticity: Array | None) -> Number:
    return 1.0 if markdown is None or elasticity is None else (1 - markdown) ** -elasticity


def _deepest_markdown(parameters: Values) -> Array:
    """Down to the unit cost; none at all where the price is below that already."""
    deepest: Array = np.maximum(1 - parameters["unit_cost"] / parameters["price"], 0.0)
    return deepest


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
    return markdown, sensitivity * _boost(markdown, elasticity)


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
    typeset = equations.MARKDOWN

    def bounds(self, parameters: Values) -> Bounds:
        deepest = Bound(_deepest_markdown(parameters), "1 − unit_cost/price")
        fresh_end = Bound(
            lambda policy: self._fresh_end(parameters, policy),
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
        early, late = (
            np.ones(1) if name in self.unused_parameters() else parameters[name]
            for name in ("early_elasticity", "late_elasticity")
        )
        # When a deep markdown multiplies demand or the stock many times over, profit can have a
        # narrow peak just short of the deepest one. Inelastic demand can put a second peak on it.
        boost = _boost(_deepest_markdown(parameters), np.maximum(early, late))
        growth = boost * parameters["stock_sensitivity"] * parameters["fresh_time"]
        hazardous = (boost > 15) | (growth > 5) | (early < 1)
        # Stock on show may pay for its holding only in a narrow window around one markdown.
        richest = _richest_markdown(parameters)[0] if self.markdowns == "both" else None
        return {"early_markdown": Hint(hazardous=hazardous, guess=richest)}

    def decisions_at_zero(self) -> frozenset[str]:
        return frozenset() if self.markdowns == "both" else frozenset({"markdown_start"})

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
        fresh_end = self._fresh_end(parameters, policy)
        start = policy["markdown_start"]
        # A start after the stock is gone is harmless, but one after the fresh time is a fault.
        start = np.where(start > parameters["fresh_time"], start, np.minimum(start, fresh_end))
        return {
            **policy,
            "markdown_start": np.where(policy["early_markdown"] > 0, start, fresh_end),
        }
