"""A discounted cycle that runs out of stock and then builds a backlog."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.exponentials import mean_exp
from fuzzyenoq.modelling.declarations import Ordering
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.cautions import UNSERVED, held_past_fresh_time
from fuzzyenoq.models.phases import backlog_phase, demand_boost, stock_phase
from fuzzyenoq.models.time_scales import shortest_cycle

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
SHORTAGE_EQUATIONS = (
    "I(t₁) = 0, then a backlog grows at δa:  B = δa(T − t₁),  Q = I(0) + B",
    "C = A + c(I(0) + Be^(−RT)) + h∫_0^(t₁) Ie^(−Rt) dt + dθ∫_τ^(t₁) Ie^(−Rt) dt"
    " + ∫_(t₁)^T [c₂δa(t − t₁) + πa(1 − δ)]e^(−Rt) dt + EC",
    "EC = se^(−Rτ) + sI(0)e^(−Rt₁) / ∫_τ^(t₁) (a + bI) dt for EnOQ, and 0 for EOQ",
)


@dataclass(frozen=True, kw_only=True)
class ShortageCycle(Model):
    """The cycle of Dash, Pattnaik & Pattnaik (2017), on which the cost models build."""

    goal = "cost"
    smooth = True

    @abstractmethod
    def times(self, parameters: Values, policy: Values) -> tuple[Array, Array]:
        """The time at which the stock runs out, and the length of the cycle."""

    @abstractmethod
    def weight(self, parameters: Values, length: Array) -> Array:
        """What turns the present value of one cycle into the objective."""

    @abstractmethod
    def without_shortage(self, parameters: Values, length: Array) -> Values:
        """The policy with cycles of about this length, in which the stock lasts to the end."""

    def terms(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        stockout, length = self.times(parameters, policy)
        quantity, costs = self.cycle_costs(parameters, policy, stockout, length)
        weight = self.weight(parameters, length)
        return {"order_quantity": quantity} | {name: weight * cost for name, cost in costs.items()}

    def cycle_costs(
        self, parameters: Values, policy: Values, stockout: Array, length: Array
    ) -> tuple[Array, dict[str, Number]]:
        """The order quantity and the present values of one cycle (2017 paper, eq. 10 to 17)."""
        demand, sensitivity = parameters["base_demand"], parameters["stock_sensitivity"]
        discount, waiting = parameters["discount_rate"], parameters["backlog_fraction"]
        fresh_end = np.minimum(stockout, parameters["fresh_time"])
        late_length, short_length = stockout - fresh_end, length - stockout
        late_demand, late_rate = _late_rates(parameters, policy)
        late = stock_phase(late_length, late_demand, late_rate, discount=discount)
        fresh = stock_phase(fresh_end, demand, sensitivity, late.peak, discount=discount)
        backlog = backlog_phase(short_length, waiting * demand, discount)

        at_fresh_end, at_stockout = np.exp(-discount * fresh_end), np.exp(-discount * stockout)
        late_area = at_fresh_end * late.area
        lost = demand * (1 - waiting) * short_length * mean_exp(-discount * short_length)
        bought = fresh.peak + backlog.peak * np.exp(-discount * length)
        spoiling_cost = parameters["disposal_cost"] * parameters["deterioration_rate"]
        entropy: Number = 0.0
        if self.entropy:
            shown = stock_phase(late_length, late_demand, late_rate).area
            demanded = demand * late_length + sensitivity * shown
            entropy = parameters["price"] * (at_fresh_end + fresh.peak * at_stockout / demanded)
        return fresh.peak + backlog.peak, {
            "ordering_term": parameters["ordering_cost"],
            "purchase_term": parameters["unit_cost"] * bought,
            "holding_term": parameters["holding_cost"] * (fresh.area + late_area),
            "disposal_term": spoiling_cost * late_area,
            "shortage_term": parameters["shortage_cost"] * at_stockout * backlog.area,
            "lost_sales_term": parameters["lost_sale_cost"] * at_stockout * lost,
            "entropy_term": entropy,
        }

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array:
        stockout, _ = self.times(parameters, policy)
        demand = parameters["base_demand"]
        fresh_end = np.minimum(stockout, parameters["fresh_time"])
        late_left = stockout - np.clip(times, fresh_end, stockout)
        level = stock_phase(late_left, *_late_rates(parameters, policy)).peak
        fresh_left = np.maximum(fresh_end - times, 0)
        level = stock_phase(fresh_left, demand, parameters["stock_sensitivity"], level).peak
        backlog: Array = parameters["backlog_fraction"] * demand * np.maximum(times - stockout, 0)
        return level - backlog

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
        demanded = demanded * mean_exp(-parameters.get("demand_decay", 0.0) * length)
        short = self.without_shortage(parameters, 2 * shortest_cycle(parameters))
        sold_out, _ = self.times(parameters, short)
        return {
            UNSERVED: results["order_quantity"] < 0.01 * demanded,
            **held_past_fresh_time(self, parameters, results, short, sold_out),
        }


def _late_rates(parameters: Values, policy: Values) -> tuple[Array, Array]:
    boost = demand_boost(policy.get("late_markdown"), parameters.get("late_elasticity"))
    rate = boost * parameters["stock_sensitivity"] + parameters["deterioration_rate"]
    return boost * parameters["base_demand"], rate
