"""The parameters, decisions and rules that the built-in models share."""

from dataclasses import replace
from math import inf

from fuzzyenoq.arrays import Values
from fuzzyenoq.modelling.declarations import Bound, Decision, Ordering, Parameter


def _cost(name: str, description: str, symbol: str, unit: str, positive: bool = False) -> Parameter:
    return Parameter(name, description, symbol=symbol, unit=unit, positive=positive, linear=True)


BASE_DEMAND = Parameter(
    "base_demand",
    "demand rate with an empty shelf",
    symbol="a",
    unit="unit/time",
    positive=True,
    at_low="An item that nobody buys is not worth ordering.",
)
STOCK_SENSITIVITY = Parameter(
    "stock_sensitivity", "extra demand for each unit on show", symbol="b", unit="1/time"
)
DEMAND_DECAY = Parameter(
    "demand_decay", "rate at which demand falls within a cycle", symbol="β", unit="1/time"
)
DETERIORATION_RATE = Parameter(
    "deterioration_rate", "rate at which stock spoils", symbol="θ", unit="1/time"
)
FRESH_TIME = Parameter("fresh_time", "time before anything spoils", symbol="τ", unit="time")
PRICE = _cost("price", "full selling price", "s", "money/unit", positive=True)
UNIT_COST = _cost("unit_cost", "purchase cost", "c", "money/unit", positive=True)
ORDERING_COST = _cost("ordering_cost", "fixed cost of an order", "A", "money", positive=True)
HOLDING_COST = _cost("holding_cost", "cost of keeping stock", "h", "money/unit/time")
DISPOSAL_COST = replace(
    _cost("disposal_cost", "cost of discarding spoiled stock", "d", "money/unit"), default=0.0
)
SHORTAGE_COST = _cost("shortage_cost", "cost of a waiting backlog", "c₂", "money/unit/time")
LOST_SALE_COST = _cost("lost_sale_cost", "cost of a lost sale", "π", "money/unit")
EARLY_ELASTICITY = Parameter(
    "early_elasticity", "response of demand to the early markdown", symbol="n₁"
)
LATE_ELASTICITY = Parameter(
    "late_elasticity", "response of demand to the late markdown", symbol="n₂"
)
BACKLOG_FRACTION = Parameter(
    "backlog_fraction", "share of unmet demand that waits", symbol="δ", high=1.0
)
DISCOUNT_RATE = Parameter(
    "discount_rate", "discount rate less inflation", symbol="R", unit="1/time", low=-inf
)
HORIZON = Parameter("horizon", "planning horizon", symbol="H", unit="time", positive=True)
MAX_CYCLE_LENGTH = Parameter(
    "max_cycle_length", "longest cycle allowed, such as a shelf life", unit="time", positive=True
)
MAX_CYCLES = Parameter("max_cycles", "most cycles allowed in the horizon", low=1.0, integer=True)

CYCLE_LENGTH = Decision(
    "cycle_length", "time between orders", symbol="T", unit="time", limit="max_cycle_length"
)
LATE_MARKDOWN = Decision(
    "late_markdown", "share off the price once stock spoils", symbol="r₂", unit="share"
)

MARGIN = Ordering(
    "price",
    "unit_cost",
    "an item that sells for no more than it costs is not worth ordering",
    overlap="A loss on each sale is possible, as the ranges of price and unit_cost overlap.",
)
ABOVE_ZERO = Bound(0.0, strict=True)


def earliest_stockout(parameters: Values) -> Bound:
    """The lower bound that entropy puts on the time at which the stock runs out."""
    reason = "with entropy, stock that would sell out while fresh is held past the fresh time"
    return Bound(parameters["fresh_time"], "fresh_time", reason=reason, strict=True)


def outlasts_fresh_time(longest: str) -> Ordering:
    return Ordering(longest, "fresh_time", "with entropy the stock must outlast the fresh time")
