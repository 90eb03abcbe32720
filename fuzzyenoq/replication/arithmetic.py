"""The papers' closed forms as printed, with the number that they took for e.

Nothing here computes a result of the product; it only shows where a printed one came from.
"""

from collections.abc import Callable, Mapping
from math import log

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.solver.blackbox.search import minimize
from fuzzyenoq.solver.blackbox.space import Axis

Inputs = Mapping[str, float]
Exponential = Callable[[Number], Array]

ROUNDED_E = "e was taken as 2.718."
# LINGO stops once the objective is flat to its 7 digits, which leaves the policy this loose.
SOLVER_SLACK = 1e-4


def rounded_exp(exponent: Number, base: float = 2.718) -> Array:
    power: Array = np.exp(log(base) * exponent)
    return power


def least(
    loss: Callable[[Values], Array], bounds: Mapping[str, tuple[float, float]]
) -> dict[str, float]:
    axes = {name: Axis(low, high) for name, (low, high) in bounds.items()}
    return {name: float(value[0]) for name, value in minimize(loss, {}, axes, 1).variables.items()}


def markdown_forms(
    inputs: Inputs, policy: Mapping[str, Number], *, entropy: bool
) -> dict[str, Array]:
    """Eq. 7 to 11 of Tripathy & Pattnaik (2010), in the paper's symbols."""
    a, b, theta, tau, s = (
        inputs[name]
        for name in (
            "base_demand",
            "stock_sensitivity",
            "deterioration_rate",
            "fresh_time",
            "price",
        )
    )
    exp = rounded_exp
    r1, r2, t1, cycle = (
        policy.get("r1", 0.0),
        policy.get("r2", 0.0),
        policy.get("t1", tau),
        policy["T"],
    )
    boost1 = (1 - r1) ** -inputs["early_elasticity"]
    boost2 = (1 - r2) ** -inputs["late_elasticity"]
    late = (exp(theta * (cycle - tau)) - 1) / theta
    lifted = (a * boost2 * late + a / b) * exp(boost1 * b * (tau - t1) + b * t1)
    quantity = lifted - a / b
    sold_first = lifted * (1 - exp(-b * t1))
    sold_early = lifted * exp(-b * t1) * (1 - exp(boost1 * b * (t1 - tau)))
    spoiled = a * boost2 * (late - (cycle - tau))
    area = (sold_first + sold_early / boost1 - a * tau) / b + spoiled / theta
    disorder = s + s * quantity / (a * (cycle - tau)) if entropy else np.zeros(())
    profit = (
        s * (sold_first + (1 - r1) * sold_early + (1 - r2) * a * boost2 * (cycle - tau))
        - inputs["unit_cost"] * quantity
        - inputs["ordering_cost"]
        - inputs["holding_cost"] * area
        - inputs["disposal_cost"] * spoiled
        - disorder
    )
    return {"Q": quantity, "EC": disorder, "profit": profit / cycle}


def shortage_forms(inputs: Inputs, t1: Number, cycle: Number, exp: Exponential) -> dict[str, Array]:
    """Eq. 7 and 10 to 17 of Uthayakumar & Geetha (2009), which Dash et al. (2017) repeat."""
    a, b, theta = inputs["base_demand"], inputs["stock_sensitivity"], inputs["deterioration_rate"]
    fresh, rate, share = inputs["fresh_time"], inputs["discount_rate"], inputs["backlog_fraction"]
    growth = exp((theta + b) * (t1 - fresh))
    at_fresh, at_stockout, at_end = exp(-rate * fresh), exp(-rate * t1), exp(-rate * cycle)
    peak = a / (theta + b) * (growth - 1) * exp(b * fresh) + a / b * (exp(b * fresh) - 1)
    backlog = share * a * (cycle - t1)
    fresh_area = (theta + b) / (b * rate) * (at_fresh - 1)
    fresh_area = fresh_area + (exp(b * fresh) - at_fresh) * (growth + theta / b) / (b + rate)
    late_area = (at_stockout - at_fresh) / rate + (growth * at_fresh - at_stockout) / (
        theta + b + rate
    )
    waiting = share * a / rate**2 * (at_stockout - at_end * (rate * (cycle - t1) + 1))
    cost = (
        inputs["ordering_cost"]
        + inputs["holding_cost"] * a / (theta + b) * (fresh_area + late_area)
        + inputs["disposal_cost"] * theta * a / (theta + b) * late_area
        + inputs["shortage_cost"] * waiting
        + inputs["lost_sale_cost"] * a * (1 - share) / rate * (at_stockout - at_end)
        + inputs["unit_cost"] * (peak + at_end * backlog)
    )
    return {"Im": peak, "Q": peak + backlog, "cycle_cost": cost}
