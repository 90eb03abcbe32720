"""Optima that a coarse grid hides in fewer than one case in a thousand."""

import numpy as np
import pandas as pd
import pytest
from helpers import by_differential_equations
from wide_cases import missed, scanned_losses, wide_cases

import fuzzyenoq as fq

# These optima lie just past the fresh time, and need the right late markdown.
MARKDOWN = {
    "base_demand": [62.137382, 69.269865, 94.355726],
    "stock_sensitivity": [0.067655, 0.04198, 0.055909],
    "deterioration_rate": [0.026685, 0.038163, 0.021655],
    "fresh_time": [1.300555, 0.761081, 1.300391],
    "price": [11.039635, 8.914287, 10.612767],
    "unit_cost": [3.032798, 3.44206, 3.055639],
    "ordering_cost": [10.518715, 10.258674, 9.924593],
    "holding_cost": [0.699408, 0.506946, 0.466971],
    "disposal_cost": [1.455699, 2.565694, 2.284584],
    "early_elasticity": [2.045669, 2.144248, 2.044125],
    "late_elasticity": [2.031651, 2.163853, 2.037844],
    "max_cycle_length": 12.0,
}
# From a denser search. A random scan misses them too.
MARKDOWN_POLICIES = {
    "early_markdown": [0.462497, 0.25586, 0.443946],
    "late_markdown": [0.457834, 0.238179, 0.445904],
    "markdown_start": 0.0,
    "cycle_length": [1.31443, 0.790614, 1.400321],
}
# The longest cycle is a local optimum, and a narrow diagonal basin lies below it.
BACKLOG = {
    "base_demand": [613.967486, 0.867312, 0.890329],
    "stock_sensitivity": [0.192056, 0.000412, 0.000392],
    "deterioration_rate": [0.036524, 0.000126, 0.000147],
    "fresh_time": [0.072723, 30.060283, 33.742892],
    "price": [21.166087, 21905.067141, 20781.192602],
    "unit_cost": [2.839392, 1347.057623, 3440.195323],
    "ordering_cost": [744.294222, 543561.203371, 412176.837014],
    "holding_cost": [0.176694, 0.854844, 0.438235],
    "disposal_cost": [1.732284, 1296.485065, 3371.487678],
    "shortage_cost": [1.745089, 4.467299, 9.111348],
    "lost_sale_cost": [4.674577, 2091.364168, 4728.013945],
    "backlog_fraction": [0.411422, 0.424337, 0.276433],
    "discount_rate": [0.075159, 0.000277, 0.000228],
    "max_cycle_length": [10.0, 3650.0, 3650.0],
}


@pytest.mark.parametrize(
    ("model", "entropy", "seed", "rows"),
    [
        ("markdown", False, 0, [4301, 8684]),  # outlasting the fresh time needs a late markdown
        ("markdown", False, 11, [18458]),  # and there it has a second basin
        ("markdown", True, 9173, [8139]),  # stock on show pays only in a window of markdowns
        ("backlog", False, 0, [16027]),  # a basin between the nodes, beside the longest cycle
    ],
)
def test_rare_basins_that_a_coarse_grid_hides_are_found(model, entropy, seed, rows):
    table = wide_cases(model, 20_000, seed).loc[rows]
    solved = fq.solve_table(model, table, entropy=entropy)
    assert not missed(model, solved, scanned_losses(model, entropy, table, points=20_000)).any()


@pytest.mark.parametrize("entropy", [False, True])
def test_a_narrow_window_in_which_stock_on_show_pays_is_found_or_named(entropy):
    table = wide_cases("markdown", 4000, 1).query("early_elasticity > 1 and fresh_time > 0")
    elasticity = table["early_elasticity"]
    # The monopoly price gives the most demand times margin. Holding costs a little less than that.
    price = table["unit_cost"] * elasticity / (elasticity - 1)
    rate = table["stock_sensitivity"] * (price / table["price"]) ** -elasticity
    shortfall = 10 ** np.random.default_rng(1).uniform(-3, -0.3, len(table))
    table = table.assign(holding_cost=rate * (price - table["unit_cost"]) * (1 - shortfall))
    table = table[(price < table["price"]) & (rate > 0)]

    solved = fq.solve_table("markdown", table, entropy=entropy)
    scanned = scanned_losses("markdown", entropy, table, points=2000)
    exponents = (rate * table["fresh_time"])[table.index]
    overflowed = (solved["status"] == "failed") & (exponents > 300)
    named = solved["message"].str.contains("too large to compute") & (exponents > 300)
    assert not (missed("markdown", solved, scanned) & ~overflowed & ~named).any()


@pytest.mark.parametrize("row", range(3))
def test_a_basin_just_past_a_border_is_found(row):
    case, policy = (pd.DataFrame(each).iloc[[row]] for each in (MARKDOWN, MARKDOWN_POLICIES))
    rival = by_differential_equations("markdown", dict(case.iloc[0]), dict(policy.iloc[0]), False)
    solved = fq.solve_table("markdown", case, entropy=False)
    assert solved["objective"].item() == pytest.approx(rival["objective"], rel=1e-7)


@pytest.mark.parametrize("entropy", [False, True])
def test_a_basin_below_the_longest_cycle_is_found(entropy):
    table = pd.DataFrame(BACKLOG)
    solved = fq.solve_table("backlog", table, entropy=entropy)
    scanned = scanned_losses("backlog", entropy, table, points=20_000)
    assert not missed("backlog", solved, scanned).any()
