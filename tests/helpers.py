"""Independent oracles and small tools that the tests share."""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import fuzzyenoq
from fuzzyenoq.models.registry import get_model

ROOT = Path(__file__).parents[1]
MODELS = ("markdown", "perishable", "backlog", "horizon", "declining")


def reference(model):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{model}.csv")


def parameter_names(model, table):
    return [each.name for each in get_model(model).parameters if each.name in table]


def crisp_values(model):
    """The example's most plausible values, with a price so that EnOQ applies."""
    given = fuzzyenoq.example_study(model).parameters
    values = {name: each[1] if isinstance(each, list) else each for name, each in given.items()}
    return {"price": 3 * values["unit_cost"], **values}


def crisp_study(model, entropy=False, **changes):
    return fuzzyenoq.Study(model, crisp_values(model) | changes, options={"entropy": entropy})


def solve_varied(model, entropy=False, **columns):
    table = pd.DataFrame(crisp_values(model) | columns)
    return fuzzyenoq.solve_table(model, table, entropy=entropy, workers=1)


def _integrate(slopes, start, stop, state):
    if start == stop:
        return np.array(state, dtype=float)
    return solve_ivp(slopes, (start, stop), state, method="DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def by_differential_equations(model, values, policy, entropy):
    """The objective, order quantity, and units sold and spoiled, by numerical integration."""
    p = {"stock_sensitivity": 0, "fresh_time": 0, "disposal_cost": 0, "demand_decay": 0}
    p |= {"discount_rate": 0, "backlog_fraction": 1, "lost_sale_cost": 0, "late_elasticity": 0}
    p |= values
    a, b, theta, rate = (
        p[key]
        for key in ("base_demand", "stock_sensitivity", "deterioration_rate", "discount_rate")
    )
    profit = model in ("markdown", "perishable")
    cycle = p["horizon"] / policy["cycles"] if "cycles" in policy else policy["cycle_length"]
    empty = policy.get("stockout_time", policy.get("stock_fraction", 1) * cycle)
    fresh = min(p["fresh_time"], empty)
    start = min(policy.get("markdown_start", fresh), fresh)
    r1, r2 = policy.get("early_markdown", 0), policy.get("late_markdown", 0)
    boost1, boost2 = (1 - r1) ** -p.get("early_elasticity", 0), (1 - r2) ** -p["late_elasticity"]

    def base(t):
        return a * np.exp(-p["demand_decay"] * t)

    def phase(boost, sensitivity, spoiling, markdown):
        def slopes(t, state):
            demand = base(t) + sensitivity * state[0]
            sales, spoils, weight = boost * demand, spoiling * state[0], np.exp(-rate * t)
            rates = [sales + spoils, sales, spoils, sales * (1 - markdown), state[0] * weight]
            return -np.array([*rates, spoils * weight, demand])

        return slopes

    late = _integrate(phase(boost2, 0 if profit else b, theta, r2), empty, fresh, np.zeros(7))
    early = _integrate(phase(boost1, b, 0, r1), fresh, start, late)
    peak, sold, spoiled, paid, held, binned, _ = _integrate(phase(1, b, 0, 0), start, 0, early)

    def shortage(t, state):
        weight, share = np.exp(-rate * t), p["backlog_fraction"]
        return [share * base(t), state[0] * weight, (1 - share) * base(t) * weight]

    backlog, waited, lost = _integrate(shortage, empty, cycle, np.zeros(3))
    cost = p["ordering_cost"] + p["unit_cost"] * (peak + backlog * np.exp(-rate * cycle))
    cost += p["holding_cost"] * held + p["disposal_cost"] * binned
    cost += p.get("shortage_cost", 0) * waited + p["lost_sale_cost"] * lost
    if entropy:
        first = 0 if model == "declining" else np.exp(-rate * fresh)
        cost += p["price"] * (first + peak * np.exp(-rate * empty) / late[6])
    if "cycles" in policy:
        starts = np.exp(-rate * cycle * np.arange(policy["cycles"] + 1))
        objective = cost * starts[:-1].sum() + p["ordering_cost"] * starts[-1]
    else:
        objective = (p["price"] * paid - cost if profit else cost) / cycle
    return {"objective": objective, "quantity": peak + backlog, "used": sold + spoiled + backlog}


def cost_study(cost, bounds, parameters, whole=(), **sections):
    """A formula study with one term. `whole` names the integer decisions."""
    decisions = {
        name: {"min": float(low), "max": float(high), "integer": name in whole}
        for name, (low, high) in bounds.items()
    }
    model = {"goal": "cost", "order_quantity": "1", "decisions": decisions, "terms": {"all": cost}}
    return fuzzyenoq.Study(model | sections, parameters)
