"""Time scales derived from the parameters, so that no bound or default depends on the units."""

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values

# A default limit is this many times the classical solution.
GENEROSITY = 10


def carrying_rate(parameters: Values) -> Array:
    """The cost of keeping one unit for one unit of time: storage, spoilage and interest."""
    unit_cost = parameters["unit_cost"]
    spoiled_unit = unit_cost + parameters.get("disposal_cost", 0.0)
    rate: Array = (
        parameters["holding_cost"]
        + parameters["deterioration_rate"] * spoiled_unit
        + np.abs(parameters.get("discount_rate", 0.0)) * unit_cost
    )
    return rate


def classical_cycle(parameters: Values, carrying: Array, extra_ordering: Number = 0.0) -> Array:
    """Harris's EOQ cycle at this carrying rate.

    When carrying is free there is none, and it is taken as 100 times the time in which
    purchases add up to the ordering cost.
    """
    ordering, demand = parameters["ordering_cost"] + extra_ordering, parameters["base_demand"]
    free = carrying <= 0
    harris = np.sqrt(2 * ordering / (demand * np.where(free, 1.0, carrying)))
    cycle: Array = np.where(free, 100 * ordering / (demand * parameters["unit_cost"]), harris)
    return cycle


def shortest_cycle(parameters: Values) -> Array:
    """Below most optima: half the classical cycle with every cost of stock counted."""
    drawn = parameters.get("stock_sensitivity", 0.0) + parameters.get("demand_decay", 0.0)
    carrying = carrying_rate(parameters) + drawn * parameters["unit_cost"]
    return classical_cycle(parameters, carrying) / 2


def default_cycle_limit(parameters: Values, carrying: Array) -> Array:
    """The same limit with and without entropy, which adds about two prices to each order."""
    price = np.nan_to_num(parameters.get("price", 0.0))
    cycle = classical_cycle(parameters, carrying, 2 * price)
    limit: Array = GENEROSITY * (parameters["fresh_time"] + cycle)
    return limit
