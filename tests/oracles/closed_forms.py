"""The five models' terms in plain NumPy. They share no arithmetic with the kernel.

Each is a subclass of the built-in model with terms of its own, so it is searched as a black box.
"""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.models.registry import BUILT_IN
from oracles.exponentials import mean_exp
from oracles.phases import Phase, backlog_phase, demand_boost, stock_phase


class _Cycle(NamedTuple):
    start: Array
    fresh_end: Array
    early_boost: Number
    late_demand: Array
    full_price: Phase
    early: Phase
    late: Phase


class MarkdownTerms:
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

    def terms(self, parameters: Values, policy: Values) -> dict[str, Number]:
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


class ShortageTerms:
    def terms(self, parameters: Values, policy: Values) -> dict[str, Number]:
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


def _late_rates(parameters: Values, policy: Values) -> tuple[Array, Array]:
    boost = demand_boost(policy.get("late_markdown"), parameters.get("late_elasticity"))
    rate = boost * parameters["stock_sensitivity"] + parameters["deterioration_rate"]
    return boost * parameters["base_demand"], rate


class BacklogTerms(ShortageTerms):
    def weight(self, parameters: Values, length: Array) -> Array:
        if self.cost_basis == "annuity":
            length = length * mean_exp(-parameters["discount_rate"] * length)
        return 1 / length


class HorizonTerms(ShortageTerms):
    def weight(self, parameters: Values, length: Array) -> Array:
        horizon, discount = parameters["horizon"], parameters["discount_rate"]
        weight: Array = (
            horizon * mean_exp(-discount * horizon) / (length * mean_exp(-discount * length))
        )
        return weight

    def terms(self, parameters: Values, policy: Values) -> dict[str, Number]:
        """The 2009 paper's eq. 18. Ordering includes the order that clears the last backlog."""
        terms = dict(super().terms(parameters, policy))
        at_horizon = np.exp(-parameters["discount_rate"] * parameters["horizon"])
        terms["ordering_term"] = terms["ordering_term"] + parameters["ordering_cost"] * at_horizon
        return terms


class DecliningTerms(HorizonTerms):
    def cycle_costs(
        self, parameters: Values, policy: Values, stockout: Array, length: Array
    ) -> tuple[Array, dict[str, Number]]:
        """The paper's eq. 5 to 10, with the backlog bought for the time from t₁ to T."""
        demand, decay = parameters["base_demand"], parameters["demand_decay"]
        spoilage, discount = parameters["deterioration_rate"], parameters["discount_rate"]
        stock = stock_phase(stockout, demand, spoilage, decay=decay, discount=discount)
        late_demand = demand * np.exp(-decay * stockout)
        backlog = backlog_phase(length - stockout, late_demand, discount, decay)
        at_stockout = np.exp(-discount * stockout)
        bought = stock.peak + backlog.peak * np.exp(-discount * length)
        entropy: Number = 0.0
        if self.entropy:
            # Stock over demand, with their common factor cancelled so that it holds at t₁ = 0.
            cover = mean_exp((spoilage - decay) * stockout) / mean_exp(-decay * stockout)
            entropy = parameters["price"] * at_stockout * cover
        return stock.peak + backlog.peak, {
            "ordering_term": parameters["ordering_cost"],
            "purchase_term": parameters["unit_cost"] * bought,
            "holding_term": parameters["holding_cost"] * stock.area,
            "shortage_term": parameters["shortage_cost"] * at_stockout * backlog.area,
            "entropy_term": entropy,
        }


_TERMS = (MarkdownTerms, MarkdownTerms, BacklogTerms, HorizonTerms, DecliningTerms)
ORACLES = {
    name: type(f"{model.__name__}Oracle", (terms, model), {"__module__": __name__})
    for (name, model), terms in zip(BUILT_IN.items(), _TERMS, strict=True)
}
