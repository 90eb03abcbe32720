"""A discounted cycle that runs out of stock and then builds a backlog."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.differential import mean_exp
from fuzzyenoq.kernel.expressions import SWITCH, ZERO, Expression
from fuzzyenoq.modelling.declarations import Hint, Ordering
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.cautions import UNSERVED, held_past_fresh_time
from fuzzyenoq.models.closed_form import ClosedFormModel, Symbols
from fuzzyenoq.models.phases import backlog_phase, demand_boost, exp, stock_phase
from fuzzyenoq.models.time_scales import shortest_cycle

PLATEAU_EXPONENT = 8.0
SHORTAGE_PARAMETERS = (
    words.BASE_DEMAND,
    words.STOCK_SENSITIVITY,
    words.DETERIORATION_RATE,
    words.FRESH_TIME,
    words.PRICE,
    words.UNIT_COST,
    words.ORDERING_COST,
    words.HOLDING_COST,
    words.DISPOSAL_COST,
    words.SHORTAGE_COST,
    words.LOST_SALE_COST,
    words.BACKLOG_FRACTION,
    words.DISCOUNT_RATE,
)


@dataclass(frozen=True, kw_only=True)
class ShortageCycle(ClosedFormModel):
    """The cycle of Dash, Pattnaik & Pattnaik (2017), on which the cost models build."""

    goal = "cost"

    @abstractmethod
    def times(self, parameters: Mapping[str, Any], policy: Mapping[str, Any]) -> tuple[Any, Any]:
        """The time at which the stock runs out, and the cycle's length: arrays or expressions."""

    @abstractmethod
    def without_shortage(self, parameters: Values, length: Array) -> Values:
        """The policy with cycles of about this length, in which the stock lasts to the end."""

    def cycle(self, given: Symbols) -> dict[str, Expression]:
        """The order quantity and the present values of one cycle (2017 paper, eq. 10 to 17)."""
        stockout, length = self.times(given, given)
        demand, sensitivity = given["base_demand"], given["stock_sensitivity"]
        discount, waiting = given["discount_rate"], given["backlog_fraction"]
        fresh_end = given["fresh_time"]
        if not self.entropy:  # with entropy, the bounds make the stock outlast it
            fresh_end = stockout.apply("min", fresh_end, detail=SWITCH)
        late_length, short_length = stockout - fresh_end, length - stockout
        # Rounding must not make it negative, as the entropy cost divides by it.
        late_length = late_length.apply("max", 0.0).with_slope_of(late_length)
        late_demand, late_rate = _late_rates(given)
        late = stock_phase(late_length, late_demand, late_rate, discount=discount)
        fresh = stock_phase(fresh_end, demand, sensitivity, late.peak, discount=discount)
        backlog = backlog_phase(short_length, waiting * demand, discount)

        at_fresh_end, at_stockout = exp(-discount * fresh_end), exp(-discount * stockout)
        late_area = at_fresh_end * late.area
        lost = demand * (1 - waiting) * short_length * mean_exp(-discount * short_length)
        bought = fresh.peak + backlog.peak * exp(-discount * length)
        shown = stock_phase(late_length, late_demand, late_rate).area
        demanded = demand * late_length + sensitivity * shown
        entropy = given["price"] * (at_fresh_end + fresh.peak * at_stockout / demanded)
        return {
            "order_quantity": fresh.peak + backlog.peak,
            "ordering_term": given["ordering_cost"],
            "purchase_term": given["unit_cost"] * bought,
            "holding_term": given["holding_cost"] * (fresh.area + late_area),
            "disposal_term": given["disposal_cost"] * given["deterioration_rate"] * late_area,
            "shortage_term": given["shortage_cost"] * at_stockout * backlog.area,
            "lost_sales_term": given["lost_sale_cost"] * at_stockout * lost,
            "entropy_term": entropy if self.entropy else ZERO,
        }

    def level(self, given: Symbols, time: Expression) -> Expression:
        stockout: Expression = self.times(given, given)[0]
        demand, fresh_end = given["base_demand"], given["fresh_time"].apply("min", stockout)
        level = stock_phase(stockout - time.clip(fresh_end, stockout), *_late_rates(given)).peak
        fresh_left = (fresh_end - time).apply("max", 0.0)
        level = stock_phase(fresh_left, demand, given["stock_sensitivity"], level).peak
        return level - given["backlog_fraction"] * demand * (time - stockout).apply("max", 0.0)

    def phase_ends(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        stockout, length = self.times(parameters, policy)
        fresh_end = np.minimum(stockout, parameters.get("fresh_time", 0.0))
        return {"fresh sales": fresh_end, "spoiling": stockout, "shortage": length}

    def orderings(self) -> tuple[Ordering, ...]:
        return (words.MARGIN,)

    def unused_parameters(self) -> frozenset[str]:
        return frozenset() if self.entropy else frozenset({"price"})

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        _, length = self.times(parameters, results)
        demanded = parameters["base_demand"] * length
        decayed = np.maximum(parameters.get("demand_decay", 0.0) * length, 1e-300)
        demanded = demanded * -np.expm1(-decayed) / decayed
        short = self.without_shortage(parameters, 2 * shortest_cycle(parameters))
        sold_out, _ = self.times(parameters, short)
        return {
            UNSERVED: results["order_quantity"] < 0.01 * demanded,
            **held_past_fresh_time(self, parameters, results, short, sold_out),
        }


def fading_hint(parameters: Values, longest: Array) -> Hint:
    """If discounting or decay makes the end of a long cycle negligible, the cost has wide plateaus
    with shallow dips."""
    fading = np.abs(parameters["discount_rate"]) + parameters.get("demand_decay", 0.0)
    return Hint(hazardous=fading * longest > PLATEAU_EXPONENT)


def _late_rates(given: Symbols) -> tuple[Expression, Expression]:
    boost = demand_boost(given["late_markdown"], given["late_elasticity"])
    rate = boost * given["stock_sensitivity"] + given["deterioration_rate"]
    return boost * given["base_demand"], rate
