"""Derived parameters, against the same model with the values worked out by hand."""

import json
import pickle
from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import crisp_study, crisp_values, solve_varied
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.study.definition import problem_of

SHARES = {"price": [3, 3.5, 5], "cost_share": [0.5, 0.6, 0.75]}
SHARES |= {"unit_cost": "cost_share*price", "holding_cost": "0.01*unit_cost"}
FIXED = {"stock_sensitivity": 0, "max_cycle_length": 30}
STUDY = crisp_study("perishable", **FIXED, **SHARES)


def test_cuts_match_a_dense_scan_of_the_free_parameters():
    result = fq.vagueness(STUDY)
    for alpha in (0, 0.5):
        cuts = (fq.FuzzyNumber.triangular(*SHARES[x]).cut(alpha) for x in ("price", "cost_share"))
        price, share = np.array([*product(*(np.linspace(*cut, 41) for cut in cuts))]).T
        values = {"price": price, "unit_cost": share * price, "holding_cost": share * price / 100}
        scan = solve_varied("perishable", **FIXED, **values)
        for output in ("objective", "order_quantity"):
            assert result.adaptive[output].cut(alpha) == approx(
                (scan[output].min(), scan[output].max())
            )
        held = [
            fq.evaluate(crisp_study("perishable", **FIXED, **row), result.optimum.policy).objective
            for row in pd.DataFrame(values).iloc[::40].to_dict("records")
        ]
        assert result.fixed["objective"].cut(alpha) == approx((min(held), max(held)))


def test_only_free_parameters_get_indices_and_columns():
    indices = fq.sensitivity(STUDY, spread=0, samples=256).indices
    assert set(indices["parameter"]) == {"price", "cost_share"}
    with pytest.warns(match="derives that parameter"):
        table = fq.batch(
            STUDY, pd.DataFrame({"price": [8], "cost_share": [0.25], "unit_cost": [7]})
        )
    by_hand = crisp_study("perishable", **FIXED, price=8, unit_cost=2, holding_cost=0.02)
    assert table["objective"][0] == approx(fq.solve(by_hand).objective)


def test_the_linear_shortcut_is_kept_only_where_the_composition_is_linear():
    assert not problem_of(STUDY).cases.is_linear
    linear = STUDY.replace(parameters={"cost_share": 0.6})
    assert problem_of(linear).cases.is_linear
    for bent in ({"holding_cost": "price^2/100"}, {"base_demand": "200 - 20*price"}):
        assert not problem_of(linear.replace(parameters=bent)).cases.is_linear


@pytest.mark.parametrize("name", ["markdown", "backlog", "horizon", "declining", "weibull-backlog"])
def test_any_model_and_any_parameter(name, tmp_path):
    study = fq.example_study(name)
    values = problem_of(study).crisp().parameters
    formulas = {key: f"double_{key}/2" for key in values}
    doubles = {f"double_{key}": 2 * each.mode for key, each in values.items()}
    derived = pickle.loads(pickle.dumps(study.replace(parameters=formulas | doubles)))
    (tmp_path / "results.json").write_text(
        json.dumps({"format_version": 1, "study": derived.to_dict()})
    )
    own = fq.compare(fq.load_study(tmp_path / "results.json")).solutions["crisp-eoq"]
    assert own.objective == approx(fq.compare(study).solutions["crisp-eoq"].objective)


def test_a_derived_limit_is_a_limit():
    best = fq.solve(crisp_study("perishable", max_cycle_length="1.5*fresh_time"))
    assert (best.status, best.policy["cycle_length"]) == ("at_limit", approx(1.8))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"price": "2*unit_cost", "unit_cost": "price/2"}, "circle"),
        ({"unit_cost": "0.5*prize"}, "did you mean price"),
        ({"unit_cost": "cycle_length"}, "is a result"),
        ({"unit_cost": "t"}, "no time t"),
        ({"unit_cots": "price/2"}, "Did you mean 'unit_cost'"),
        ({"holding_cost": "x^2 - 0.1", "x": [-1, 0.5, 1]}, "holding_cost = -.* at x = "),
        ({"unit_cost": "1.1*price"}, "not worth ordering"),
    ],
)
def test_faults_are_named(changes, message):
    with pytest.raises(fq.InputError, match=message):
        fq.solve(fq.Study("perishable", crisp_values("perishable") | changes))


def test_price_and_cost_may_overlap():
    best = fq.solve(crisp_study("markdown", price=[5, 10, 11], unit_cost=[3, 4, 6]))
    assert (best.policy["early_markdown"], best.policy["late_markdown"]) == (0, 0)
    assert "loss on each sale is possible" in best.warnings[0]
    at_centroids = crisp_study("markdown", price=26 / 3, unit_cost=13 / 3)
    assert best.objective == approx(
        fq.solve(at_centroids.replace(options={"markdowns": "none"})).objective
    )
    apart = fq.solve(crisp_study("markdown", price=[8, 10, 11], unit_cost=[3, 4, 6]))
    assert 8 * (1 - apart.policy["late_markdown"]) >= 6 - 1e-9
