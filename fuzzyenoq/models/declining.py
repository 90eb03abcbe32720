"""Exponentially declining demand over a finite horizon (Tripathi, Singh & Aneja)."""

from dataclasses import dataclass

from fuzzyenoq.kernel.differential import mean_exp
from fuzzyenoq.kernel.expressions import ZERO, Expression
from fuzzyenoq.models import equations
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.closed_form import Symbols
from fuzzyenoq.models.horizon import Horizon
from fuzzyenoq.models.phases import backlog_phase, exp, stock_phase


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
    typeset = equations.DECLINING

    def cycle(self, given: Symbols) -> dict[str, Expression]:
        """The paper's eq. 5 to 10, with the backlog bought for the time from t₁ to T."""
        stockout, length = self.times(given, given)
        demand, decay = given["base_demand"], given["demand_decay"]
        spoilage, discount = given["deterioration_rate"], given["discount_rate"]
        stock = stock_phase(stockout, demand, spoilage, decay=decay, discount=discount)
        backlog = backlog_phase(length - stockout, demand * exp(-decay * stockout), discount, decay)
        at_stockout = exp(-discount * stockout)
        bought = stock.peak + backlog.peak * exp(-discount * length)
        # Stock over demand, with their common factor cancelled so that it holds at t₁ = 0.
        cover = mean_exp((spoilage - decay) * stockout) / mean_exp(-decay * stockout)
        return {
            "order_quantity": stock.peak + backlog.peak,
            "ordering_term": given["ordering_cost"],
            "purchase_term": given["unit_cost"] * bought,
            "holding_term": given["holding_cost"] * stock.area,
            "shortage_term": given["shortage_cost"] * at_stockout * backlog.area,
            "entropy_term": given["price"] * at_stockout * cover if self.entropy else ZERO,
        }

    def level(self, given: Symbols, time: Expression) -> Expression:
        stockout, _ = self.times(given, given)
        decay = given["demand_decay"]
        demand = given["base_demand"] * exp(-decay * time.apply("min", stockout))
        left, short = (stockout - time).apply("max", 0.0), (time - stockout).apply("max", 0.0)
        stock = stock_phase(left, demand, given["deterioration_rate"], decay=decay)
        return stock.peak - backlog_phase(short, demand, ZERO, decay).peak
