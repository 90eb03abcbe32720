"""Exponentially declining demand over a finite horizon (Tripathi, Singh & Aneja)."""

from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.exponentials import mean_exp
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.horizon import Horizon
from fuzzyenoq.models.phases import backlog_phase, stock_phase


@dataclass(frozen=True, kw_only=True)
class Declining(Horizon):
    name = "declining"
    summary = "Present-value cost over a finite horizon, with demand that falls in each cycle"
    source = "Tripathi, Singh & Aneja"
    parameters = (
        words.BASE_DEMAND,
        words.DEMAND_DECAY,
        words.DETERIORATION_RATE,
        words.PRICE,
        words.UNIT_COST,
        words.ORDERING_COST,
        words.HOLDING_COST,
        words.SHORTAGE_COST,
        words.DISCOUNT_RATE,
        words.HORIZON,
        words.MAX_CYCLES,
    )
    equations = (
        Horizon.equations[0],
        "dI/dt = −ae^(−βt) − θI from 0 to t₁, with I(t₁) = 0",
        "B(t) = ∫_(t₁)^t ae^(−βu) du,  Q = I(0) + B(T)",
        "C = A + c(I(0) + B(T)e^(−RT)) + h∫_0^(t₁) Ie^(−Rt) dt + c₂∫_(t₁)^T Be^(−Rt) dt + EC",
        "EC = sI(0)e^(−Rt₁) / ∫_0^(t₁) ae^(−βt) dt for EnOQ, and 0 for EOQ",
        *Horizon.equations[-2:],
    )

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

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array:
        stockout, _ = self.times(parameters, policy)
        decay = parameters["demand_decay"]
        demand = parameters["base_demand"] * np.exp(-decay * np.minimum(times, stockout))
        left, short = np.maximum(stockout - times, 0), np.maximum(times - stockout, 0)
        level = stock_phase(left, demand, parameters["deterioration_rate"], decay=decay).peak
        backlog: Array = backlog_phase(short, demand, 0.0, decay).peak
        return level - backlog
