from itertools import product

import numpy as np
import pandas as pd
import pytest
from helpers import (
    MODELS,
    by_differential_equations,
    crisp_study,
    crisp_values,
    parameter_names,
    reference,
)
from hypothesis import given
from hypothesis import strategies as st
from oracles.closed_forms import ORACLES
from pytest import approx
from scipy.optimize import differential_evolution
from wide_cases import missed, scanned_losses, wide_cases

import fuzzyenoq as fq
from fuzzyenoq.modelling.rules import policy_faults
from fuzzyenoq.modelling.validation import with_defaults
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.solver.blackbox.search import minimize
from fuzzyenoq.solver.blackbox.space import Axis


@pytest.fixture(autouse=True, scope="module")
def tables_without_proofs():
    """These tests judge the quick search, whose misses a proof would mend."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("fuzzyenoq.analysis.optimum.table.ProofSettings", lambda: None)
        yield


@st.composite
def cases(draw, models=MODELS):
    """Twelve cases around reference rows, which include zero rates and other units."""
    model = draw(st.sampled_from(models))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    table = reference(model).sample(12, random_state=random).reset_index(drop=True)
    table = table[parameter_names(model, table)]
    for name in (name for name in table if not name.startswith("max_")):
        table[name] = table[name] * random.uniform(
            0.8, 1.0 if name == "backlog_fraction" else 1.2, 12
        )
    table["price"] = np.maximum(table["price"], 1.05 * table["unit_cost"])
    return model, table


def losses(model, table, **options):
    return get_model(model).sign * fq.solve_table(model, table, **options)["objective"].to_numpy()


def no_worse(first, second):
    return (first <= second + 1e-9 * np.abs(second)).all()


@given(cases(), st.booleans())
def test_units_bought_equal_units_sold_plus_spoiled(case, entropy):
    model, table = case
    solved = fq.solve_table(model, table.head(1), entropy=entropy).iloc[0]
    policy = solved[get_model(model).decision_names].to_dict()
    expected = by_differential_equations(model, table.iloc[0].to_dict(), policy, entropy)
    assert solved["order_quantity"] == approx(expected["used"], rel=1e-8, abs=1e-9)


@given(cases())
def test_entropy_never_improves_an_optimum(case):
    assert no_worse(losses(*case), losses(*case, entropy=True))


@given(cases(["markdown"]), st.booleans())
def test_more_markdowns_never_earn_less(case, entropy):
    both, late, none = (
        losses(*case, entropy=entropy, markdowns=each) for each in ("both", "late", "none")
    )
    assert no_worse(both, late) and no_worse(late, none)


@given(
    cases(),
    st.booleans(),
    st.sampled_from([1 / 52, 365.0]),
    st.sampled_from([1e-3, 1e6]),
    st.booleans(),
)
def test_units_change_no_policy(case, entropy, time, money, default_limit):
    name, table = case
    model = get_model(name)
    table = table.drop(columns=model.limit_names if default_limit else [])

    def factor(unit):
        top, *bottom = ({"time": time, "money": money}.get(part, 1.0) for part in unit.split("/"))
        return top / np.prod(bottom)

    scaled = (
        table
        * pd.Series({each.name: factor(each.unit) for each in model.parameters})[table.columns]
    )
    before, after = (fq.solve_table(name, each, entropy=entropy) for each in (table, scaled))
    assert list(before["status"]) == list(after["status"])
    for decision in model.decisions:
        own = before[decision.name].to_numpy()
        assert after[decision.name].to_numpy() / factor(decision.unit) == approx(
            own, abs=1e-5 * (own.max() or 1)
        )


@given(cases(), st.booleans(), st.integers(0, 11))
def test_a_case_does_not_depend_on_the_other_rows(case, entropy, row):
    model, table = case
    together = fq.solve_table(model, table, entropy=entropy)
    for part in (table.iloc[[row]], table.iloc[::-1]):
        alone = fq.solve_table(model, part, entropy=entropy)
        pd.testing.assert_frame_equal(alone, together.loc[part.index], check_exact=True)


def evolved_loss(name, entropy, values):
    """Differential evolution on the decisions themselves, which shares nothing with the search."""
    model = ORACLES[name](entropy=entropy)
    parameters = with_defaults(
        model, {key: np.array([float(each)]) for key, each in values.items()}
    )
    ceilings = {"markdown_start": "fresh_time", "cycles": "max_cycles"}
    ceilings |= dict.fromkeys(("stockout_time", "cycle_length"), "max_cycle_length")
    deepest = 1 - values["unit_cost"] / values["price"] if name == "markdown" else 1
    bounds = [(0, values.get(ceilings.get(key), deepest)) for key in model.decision_names]

    def loss(points):
        policy = dict(zip(model.decision_names, points, strict=True))
        with np.errstate(all="ignore"):
            result = np.nan_to_num(model.loss(parameters, policy), nan=1e100, posinf=1e100)
        for broken in policy_faults(model, parameters, policy).values():
            result = np.where(broken, 1e100, result)
        return result

    whole = [each.integer for each in model.decisions]
    settings = {"vectorized": True, "updating": "deferred", "strategy": "rand1bin", "polish": False}
    return differential_evolution(
        loss, bounds, integrality=whole, tol=1e-9, maxiter=250, seed=0, **settings
    ).fun


@pytest.mark.parametrize(("model", "entropy"), list(product(MODELS, [False, True])))
def test_differential_evolution_finds_nothing_better_at_40_percent(model, entropy):
    random = np.random.default_rng(1)
    base = crisp_values(model) | ({"max_cycles": 100} if "horizon" in crisp_values(model) else {})
    for _ in range(6):
        values = {
            key: each * (1 if "max_" in key else random.uniform(0.6, 1.4))
            for key, each in base.items()
        }
        assert no_worse(
            losses(model, pd.DataFrame([values]), entropy=entropy),
            evolved_loss(model, entropy, values),
        )


@pytest.mark.parametrize(
    ("model", "values", "policy"),
    [
        pytest.param(
            "markdown",
            [17.6, 2.72, 0.0855, 0.211, 12.1, 4.44, 71.5, 1.13, 3.76, 0.949, 1.86, 3.87],
            [0.633, 0.633, 0.2087, 1.96],
            id="a brief, deep markdown of inelastic demand",
        ),
        pytest.param(
            "markdown",
            [9.58, 0.298, 0.0777, 0.567, 15.5, 3.62, 1000, 0.241, 18.1, 2.26, 1.14, 134],
            [0.7062, 0.766, 0.002, 7.93],
            id="a narrow peak under the deepest markdown",
        ),
        pytest.param(
            "horizon",
            [
                2690,
                0.339,
                0.0234,
                0.0325,
                7.18,
                1.61,
                826,
                0.258,
                0,
                1.11,
                1.27,
                0.145,
                0.59,
                58.9,
                200,
            ],
            [6, 0.00496],
            id="a shallow dip in a plateau of cycles",
        ),
        pytest.param(
            "declining",
            [85.3, 0.977, 0.243, 116, 113, 127, 26, 263, 0.00493, 16.3, 200],
            [1, 0.56],
            id="two basins in the stock fraction",
        ),
    ],
)
def test_hard_cases_beat_a_known_good_policy(model, values, policy):
    declared = get_model(model)
    parameters = dict(zip((each.name for each in declared.parameters), values, strict=True))
    study = fq.Study(model, parameters, options={"entropy": True})
    known = dict(zip(declared.decision_names, policy, strict=True))
    rival = declared.sign * by_differential_equations(model, parameters, known, True)["objective"]
    in_a_table = losses(model, pd.DataFrame([parameters]), entropy=True)
    assert no_worse(np.r_[in_a_table, declared.sign * fq.solve(study).objective], rival)


@pytest.mark.parametrize("model", ["horizon", "declining"])
def test_cycles_is_the_best_whole_number(model):
    study = crisp_study(model, entropy=True, max_cycles=60)
    parameters = with_defaults(
        get_model(model), {k: np.array([v]) for k, v in study.parameters.items()}
    )
    cycles, fractions = np.arange(1.0, 61)[:, None], np.linspace(0.001, 1, 4000)
    with np.errstate(all="ignore"):
        grid = get_model(model, entropy=True).loss(
            parameters, {"cycles": cycles, "stock_fraction": fractions}
        )
    assert fq.solve(study).policy["cycles"] == np.nanmin(grid, axis=1).argmin() + 1


def test_the_search_handles_several_basins_and_two_integers():
    def objective(v):
        return (
            (v["x"] ** 2 - 1) ** 2
            + v["tilt"] * v["x"]
            + (v["m"] - 3.4) ** 2
            + (v["n"] - v["m"] - 1.8) ** 2
        )

    axes = {"x": Axis(-2, 2), "m": Axis(1, 9, integer=True), "n": Axis(1, 9, integer=True)}
    found = minimize(objective, {"tilt": np.array([0.1, -0.1])}, axes, 2).variables
    root = np.roots([4, 0, -4, 0.1]).min()
    assert found["x"] == approx([root, -root], abs=1e-6)
    assert (list(found["m"]), list(found["n"])) == ([3, 3], [5, 5])


@pytest.mark.parametrize(("model", "entropy"), list(product(MODELS, [False, True])))
def test_no_scan_beats_an_optimum_at_any_scale(model, entropy):
    table = wide_cases(model, 400, seed=7)
    solved = fq.solve_table(model, table, entropy=entropy)
    assert not missed(model, solved, scanned_losses(model, entropy, table, points=1500)).any()


def with_hints(model, hints):
    return type("Changed", (ORACLES[model],), hints)


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("hints", ["none", "misleading"])
def test_hints_change_no_reference_optimum(model, hints):
    misleading = dict.fromkeys(get_model(model).decision_names, fq.Hint(scale=1e4, points=5))
    changes = {"hints": fq.Model.hints, "smooth": False}
    changed = with_hints(model, changes if hints == "none" else {"hints": lambda *_: misleading})
    table = reference(model)
    solved = fq.solve_table(changed, table[["entropy", *parameter_names(model, table)]])
    assert list(solved["objective"]) == approx(list(table["objective"]), rel=1e-8)


SHOP = {"base_demand": 60, "stock_sensitivity": 0, "deterioration_rate": 0.05, "fresh_time": 0}
SHOP |= {"price": 3.5, "unit_cost": 2, "ordering_cost": 40, "holding_cost": 0.02}


def test_a_cycle_far_below_the_classical_one():
    item = {"base_demand": 6, "deterioration_rate": 0.55, "price": 20, "unit_cost": 0.3}
    item |= {"ordering_cost": 440, "holding_cost": 0.01, "max_cycle_length": 30}
    best = fq.solve(fq.Study("perishable", SHOP | item))
    assert (best.policy["cycle_length"], best.objective) == approx((6.91548, 34.46988), abs=1e-5)


RUNAWAY = {"stock_sensitivity": 0.3, "deterioration_rate": 0.01, "holding_cost": 0.002}


@pytest.mark.parametrize(
    ("model", "changes", "entropy", "status", "words"),
    [
        ("perishable", RUNAWAY | {"fresh_time": 180}, False, "at_limit", "exceeds holding_cost"),
        ("perishable", RUNAWAY | {"fresh_time": 9000}, False, "at_limit", "exceeds holding_cost"),
        ("perishable", {"base_demand": 0.1}, False, "optimal", "not worth ordering"),
        ("perishable", {"ordering_cost": 1e-6}, False, "optimal", "almost nothing"),
        ("perishable", {"fresh_time": 40}, True, "optimal", "held past the fresh time"),
        (
            "backlog",
            {"shortage_cost": 1, "lost_sale_cost": 1, "backlog_fraction": 0, "discount_rate": 0},
            False,
            "at_limit",
            "under 1% of the demand",
        ),
    ],
)
def test_absurd_results_say_so_everywhere(model, changes, entropy, status, words):
    study = fq.Study(
        model, SHOP | changes, options={"entropy": entropy}, sensitivity={"samples": 8}
    )
    best = fq.solve(study)
    assert best.status == status
    for result in (best, fq.compare(study), fq.vagueness(study), fq.check(study, best.policy)):
        assert words in " ".join(result.warnings)
    assert words in " ".join(fq.sensitivity(study).warnings)
    assert words in fq.batch(study, pd.DataFrame({"price": [3.5]}))["message"][0]


def test_an_ordinary_result_has_no_caution():
    assert fq.solve(fq.Study("perishable", SHOP)).warnings == ()
