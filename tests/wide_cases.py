"""Cases over many orders of magnitude, and a plain scan that shares nothing with the search."""

import numpy as np
import pandas as pd
from oracles.closed_forms import ORACLES

from fuzzyenoq.modelling.validation import with_defaults
from fuzzyenoq.models.registry import get_model


def wide_cases(name, count, seed):
    """Log-uniform from a shop's scale to a factory's. Rates and optional costs are often 0."""
    random = np.random.default_rng(seed)

    def between(low, high, zeros=0.0):
        values = np.exp(random.uniform(np.log(low), np.log(high), count))
        return values * (random.random(count) >= zeros)

    cost, fresh = between(0.1, 100), between(0.02, 30, 0.25)
    columns = {
        "base_demand": between(0.2, 1e4),
        "stock_sensitivity": between(1e-3, 1, 0.3),
        "demand_decay": between(1e-3, 1, 0.2),
        "deterioration_rate": between(1e-3, 1, 0.15),
        "fresh_time": fresh,
        "price": cost * (1 + between(0.02, 79)),
        "unit_cost": cost,
        "ordering_cost": between(1, 3000),
        "holding_cost": cost * between(1e-3, 1, 0.1),
        "disposal_cost": cost * between(0.01, 3, 0.4),
        "early_elasticity": between(0.2, 4, 0.1),
        "late_elasticity": between(0.2, 4, 0.1),
        "shortage_cost": cost * between(1e-3, 10, 0.1),
        "lost_sale_cost": cost * between(0.1, 30, 0.15),
        "backlog_fraction": random.uniform(-0.15, 1.2, count).clip(0, 1),
        "discount_rate": between(1e-3, 1, 0.2) * random.choice([1, 1, 1, -0.1], count),
        "horizon": fresh + between(0.5, 100),
        # A third of the limits are left to be derived.
        "max_cycle_length": np.where(
            random.random(count) < 0.33, np.nan, fresh + between(0.3, 300)
        ),
        "max_cycles": np.where(random.random(count) < 0.33, np.nan, between(1, 2000).round()),
    }
    return pd.DataFrame({each.name: columns[each.name] for each in get_model(name).parameters})


def policy_at(name, entropy, p, unit):
    """Spreads the unit cube over the policies of shared definitions, densely near every edge."""

    def share(u):
        return np.where(u <= 0, 0, np.where(u >= 1, 1, 1 / (1 + np.exp(-np.sinh(6.2 * u - 3.5)))))

    earliest = p.get("fresh_time", 0.0) * entropy
    if name in ("horizon", "declining"):
        most = np.fmin(p["max_cycles"], np.ceil(p["horizon"] / earliest) - 1)
        cycles = np.round(most ** unit[0])
        first = earliest * cycles / p["horizon"]
        return {"cycles": cycles, "stock_fraction": first + (1 - first) * share(unit[1])}
    length = earliest + (p["max_cycle_length"] - earliest) * share(unit[0])
    if name == "perishable":
        return {"cycle_length": length}
    if name == "backlog":
        stockout = earliest + (length - earliest) * share(unit[1])
        return {"cycle_length": length, "stockout_time": stockout, "late_markdown": 0.0}
    deepest = 1 - p["unit_cost"] / p["price"]
    return {
        "cycle_length": length,
        "early_markdown": deepest * (1 - share(unit[1])),
        "late_markdown": deepest * (1 - share(unit[2])),
        "markdown_start": np.minimum(length, p["fresh_time"]) * (1 - share(unit[3])),
    }


def scanned_losses(name, entropy, table, points=3000):
    """The least loss of each case among random policies, in clouds that close in on the best."""
    model, random = ORACLES[name](entropy=entropy), np.random.default_rng(0)
    size, least = {"perishable": 1, "markdown": 4}.get(name, 2), []
    for start in range(0, len(table), 20):
        p = with_defaults(
            model, {k: v.to_numpy() for k, v in table.iloc[start : start + 20].items()}
        )
        cases = np.arange(len(p["price"]))
        best, centre = np.full(len(cases), np.inf), np.zeros((size, len(cases)))
        for radius in (None, *0.2 * 0.6 ** np.arange(14)):
            if radius is None:
                unit = random.uniform(-0.08, 1.08, (size, points * size, 1))
            else:
                moves = random.normal(size=(size, points // 20 * size, 1))
                unit = centre[:, None] + radius * moves * (random.random(moves.shape) < 0.7)
            unit = unit.clip(0, 1)
            with np.errstate(all="ignore"):
                losses = model.loss(p, policy_at(name, entropy, p, unit))
            losses = np.where(np.isfinite(losses), losses, np.inf)
            better = losses.min(axis=0) < best
            unit = np.broadcast_to(unit, (size, *losses.shape))
            centre = np.where(better, unit[:, losses.argmin(axis=0), cases], centre)
            best = np.minimum(best, losses.min(axis=0))
        least.append(best)
    return np.concatenate(least)


def missed(name, solved, scanned):
    """The cases that the scan beats by 1e-6. One may fail only if its objective overflows."""
    losses = get_model(name).sign * solved["objective"].to_numpy()
    beaten = losses - scanned > 1e-6 * np.abs(scanned)
    return beaten | (np.isnan(losses) & (np.abs(scanned) < 1e100))
