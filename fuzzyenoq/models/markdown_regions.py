"""Where to search for the best markdown policy.

The objective has a kink where the stock sells out exactly at the fresh time, so each side is
its own region. It also has flat faces, on which a descent would stall: with no early markdown
its start has no effect, and the depth of a markdown has none if its phase is empty. The regions
with a markdown therefore keep a small distance from those faces, and simpler regions cover them.
"""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.declarations import Region
from fuzzyenoq.models.phases import demand_boost
from fuzzyenoq.models.time_scales import carrying_rate, classical_cycle
from fuzzyenoq.solver.box import Axis

# The distance kept from a flat face. An optimum inside it gains only about its square.
LIFT = 1e-4
RUNAWAY_EXPONENT = 4.0


def markdown_regions(
    lowest: Values, highest: Values, entropy: bool, markdowns: str
) -> list[Region]:
    deepest = 1 - highest["unit_cost"] / lowest["price"]
    limit = lowest["max_cycle_length"]
    fresh_time = highest["fresh_time"] if entropy else lowest["fresh_time"]
    shortest = np.minimum(_shortest_cycle(highest, deepest), limit / 2)
    no_markdown = dict.fromkeys(("early_markdown", "late_markdown", "markdown_start"), 0.0)
    plain = []
    if not entropy:
        top = np.minimum(fresh_time, limit)
        bottom = np.minimum(shortest, top / 2)
        fresh = {"cycle_length": Axis(bottom, top, bottom, points=4)}
        plain.append(Region(fresh, no_markdown, applies=top > 0))

    if entropy:
        # The entropy cost is a barrier at the fresh time, so space the axis by the time beyond it.
        scale = np.minimum(shortest, (limit - fresh_time) / 2)
        bottom = fresh_time + LIFT * scale
    else:
        lifted = fresh_time + LIFT * np.minimum(fresh_time, limit - fresh_time)
        scale = bottom = np.maximum(lifted, shortest)
    spoiling = {"cycle_length": Axis(bottom, limit, scale, points=8, probes=(-1,))}
    if markdowns != "none":
        spoiling["late_markdown"] = Axis(0.0, deepest, points=4)
    plain.append(Region(spoiling, no_markdown, applies=limit > fresh_time))
    if markdowns != "both":
        return plain

    return plain + [
        marked
        for region in plain
        for marked in _with_early_markdown(region, deepest, lowest["fresh_time"], highest)
    ]


def _with_early_markdown(
    plain: Region, deepest: Array, latest_start: Array, highest: Values
) -> list[Region]:
    constants: dict[str, Number] = {
        "late_markdown": 0.0,
        "latest_start": latest_start,
        "deepest": deepest,
    }
    start = Axis(0.0, 1 - LIFT, points=4)
    headroom = Axis(0.0, (1 - LIFT) * deepest, points=4)
    applies = plain.applies & (highest["fresh_time"] > 0)
    # When a deep markdown multiplies the stock many times over, profit can have a narrow peak
    # just short of the deepest one; inelastic demand can put a second peak on it. Only those
    # cases pay for a finer look there.
    boost = demand_boost(deepest, highest["early_elasticity"])
    runaway = boost * highest["stock_sensitivity"] * highest["fresh_time"] > RUNAWAY_EXPONENT
    inelastic = highest["early_elasticity"] < 1
    finer = replace(headroom, scale=deepest / 30, points=20, probes=(0,))
    return [
        Region({**plain.axes, "headroom": axis, "start_share": start}, constants, _place, cases)
        for axis, cases in ((headroom, applies), (finer, applies & (runaway | inelastic)))
    ]


def _place(variables: Values) -> Values:
    latest = np.minimum(variables["latest_start"], variables["cycle_length"])
    return {
        **variables,
        "early_markdown": variables["deepest"] - variables["headroom"],
        "markdown_start": variables["start_share"] * latest,
    }


def _shortest_cycle(parameters: Values, deepest: Array) -> Array:
    """Well below any optimum: half the classical cycle at the greatest demand and cost."""
    boost = np.maximum(
        demand_boost(deepest, parameters.get("early_elasticity")),
        demand_boost(deepest, parameters.get("late_elasticity")),
    )
    carrying = carrying_rate(parameters) + parameters["stock_sensitivity"] * parameters["unit_cost"]
    return classical_cycle(parameters, carrying * np.minimum(boost, 1e12)) / 2
