"""Studies whose model is written as formulas."""

import json
import pickle
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
from helpers import MODELS, ROOT, reference
from pytest import approx
from scipy.integrate import simpson
from wide_cases import wide_cases

import fuzzyenoq as fq
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.study.files import example_paths

REFERENCES = sorted((ROOT / "tests" / "reference" / "formulas").glob("*.csv"))


@pytest.mark.parametrize("path", REFERENCES, ids=lambda path: path.stem)
def test_reference_objectives_and_optima(path):
    starter, table = fq.example_study(path.stem), pd.read_csv(path)
    model = get_model(starter.model)
    for row in table.to_dict("records"):
        values = {name: row[name] for name in starter.parameters}
        options = {"entropy": row["entropy"]}
        study = fq.Study(starter.model, values, options=options, proof={"effort": 0})
        outcome = fq.evaluate(study, {name: row[name] for name in model.decision_names})
        assert outcome.objective == approx(row["objective"], rel=1e-7)
        assert outcome.order_quantity == approx(row["order_quantity"], rel=1e-7)
        best = fq.solve(study)
        assert best.objective == approx(row["objective"], rel=2e-6)
        assert fq.evaluate(study, best.policy).objective == approx(best.objective, rel=1e-12)
    solved = fq.solve_table(starter.model, table)
    assert list(solved["objective"]) == approx(list(table["objective"]), rel=2e-6)


SYMBOLS = {"a": "base_demand", "b": "stock_sensitivity", "theta": "deterioration_rate"}
SYMBOLS |= {"tau": "fresh_time", "td": "fresh_time", "s": "price", "c": "unit_cost"}
SYMBOLS |= {"C0": "ordering_cost", "A": "ordering_cost", "h": "holding_cost", "d": "disposal_cost"}
SYMBOLS |= {
    "n1": "early_elasticity",
    "n2": "late_elasticity",
    "c2": "shortage_cost",
    "H": "horizon",
}
SYMBOLS |= {"pi": "lost_sale_cost", "delta": "backlog_fraction", "R": "discount_rate"}
SYMBOLS |= {"beta": "demand_decay"}


def as_formulas(name, table, entropy):
    """A paper's starter on a table of the built-in model's cases, with the limit as a parameter."""
    model = deepcopy(fq.example_study(f"{name}-formulas").model)
    limit = get_model(name).limit_names[0]
    next(iter(model["decisions"].values()))["max"] = limit
    columns = {symbol: table[own] for symbol, own in SYMBOLS.items() if own in table}
    return fq.solve_table(model, pd.DataFrame({**columns, limit: table[limit]}), entropy=entropy)


def covered(name, table, solved):
    """The papers leave out a stock that sells out while fresh."""
    if name in ("horizon", "declining"):
        return np.ones(len(table), dtype=bool)
    return solved.get("stockout_time", solved["cycle_length"]) >= table["fresh_time"]


@pytest.mark.parametrize("name", MODELS)
def test_the_papers_as_formulas_meet_the_reference_optima(name):
    count = 0
    for entropy, table in reference(name).groupby("entropy"):
        if not (entropy and name in ("horizon", "declining")):
            table = table[covered(name, table, table)]
            solved, count = as_formulas(name, table, entropy), count + len(table)
            assert list(solved["objective"]) == approx(list(table["objective"]), rel=1e-7)
    assert count >= 25


@pytest.mark.parametrize("name", ["perishable", "backlog", "horizon", "declining"])
def test_the_papers_as_formulas_agree_with_the_built_in_models_at_any_scale(name):
    table = wide_cases(name, 150, seed=3).dropna()
    table = table.assign(disposal_cost=0.0) if name in ("perishable", "horizon") else table
    built_in = fq.solve_table(name, table)
    kept = covered(name, table, built_in)
    solved = as_formulas(name, table[kept], False)
    assert list(solved["objective"]) == approx(list(built_in["objective"][kept]), rel=1e-6)


@pytest.mark.parametrize("name", list(example_paths()))
def test_init_serves_every_starter_and_models_lists_it(cli, name):
    cli("init", name)
    assert json.loads(cli("solve", f"{name}.toml", "--json").stdout)["status"] == "optimal"
    assert f" {name} " in cli("models").stdout


def test_linear_parameters_are_recognised():
    model = get_model(fq.example_study("weibull-backlog").model)
    assert model.is_linear_in(["A", "c", "h", "g", "s", "pi"]) and model.is_linear_in(
        ["a", "b", "A"]
    )
    assert not any(map(model.is_linear_in, (["a", "h"], ["alpha"], ["delta"])))
    # Triangular linear costs give a triangular objective, which only the closed form does.
    assert len(fq.solve(fq.example_study("weibull-backlog")).fuzzy_objective.corners) == 3


def test_a_fuzzy_demand_that_moves_a_discount_threshold():
    study = fq.example_study("eoq")
    model = study.model | {"decisions": {"T": {"min": 0, "max": 5}}, "order_quantity": "D*T"}
    model |= {"terms": {"all": "A/T + h*D*T/2 + D*if(D*T >= 600, 0.9, 1)"}, "labels": {}}
    study = fq.Study(model, {"A": 8, "h": 0.225, "D": [1000, 1300, 1500]})
    # The best policy gets the discount even at the lowest demand, and is then linear in demand.
    best = fq.solve(study)
    alpha = np.linspace(0, 1, 2001)

    def centroid(length):
        demand = np.linspace(1000 + 300 * alpha, 1500 - 200 * alpha, 801)
        cost = 8 / length + demand * (0.1125 * length + np.where(demand * length >= 600, 0.9, 1))
        low, high = cost.min(axis=0), cost.max(axis=0)
        return simpson(high**2 - low**2) / 2 / simpson(high - low)

    assert best.objective == approx(centroid(best.policy["T"] * (1 + 1e-12)), rel=1e-4)
    assert best.objective <= min(map(centroid, np.linspace(0.35, 0.7, 36))) * (1 + 1e-4)


def test_a_whole_run_reopens_and_typesets_its_model(tmp_path):
    study = fq.example_study("two-stores").replace(sensitivity={"samples": 32})
    study = study.replace(model=study.model | {"labels": {"tr": "<b>rent</b> & $"}})
    results = fq.run(study)
    html = fq.write_report(results, tmp_path, markdown=True).read_text(encoding="utf-8")
    assert html.count("<dd>(") == 13 and "<b>rent" not in html and "://" not in html
    assert r"\int_{0}^{\mathrm{tr}} \mathrm{rented}(t)" in (tmp_path / "model.tex").read_text()
    assert {"stock_own", "stock_rented"} <= {path.stem for path in (tmp_path / "figures").iterdir()}
    assert list(results.vagueness.adaptive) == ["objective", "order_quantity", "tr", "T"]
    reopened = fq.load_study(tmp_path / "results.json")
    assert fq.run(reopened).to_dict() == json.loads((tmp_path / "results.json").read_text())
    assert fq.solve(pickle.loads(pickle.dumps(study))).policy == fq.solve(study).policy


@pytest.mark.filterwarnings("error")
def test_a_label_may_name_a_parameter_that_only_a_fuzzy_point_uses():
    study = fq.example_study("cloudy")
    model = study.model | {"labels": {"d0": "usual demand"}}
    assert study.replace(model=model).model["labels"]["d0"] == "usual demand"
    with pytest.warns(UserWarning, match="labels.d1: nothing has this name"):
        study.replace(model=study.model | {"labels": {"d1": "a slip"}})


def test_a_landscape_marks_what_is_infeasible():
    (landscape,) = fq.compare(fq.example_study("weibull-backlog")).landscapes
    lengths, stockouts = landscape["values"]
    assert (np.isnan(landscape["objective"]) == (stockouts[:, None] > lengths)).all()
    best = fq.solve(fq.example_study("weibull-backlog"))
    assert np.nanmin(landscape["objective"]) == approx(best.objective)


def test_headers_that_differ_only_in_case_match_exactly():
    study = fq.example_study("two-stores").replace(parameters={"H": 1.2})
    table = fq.batch(study, pd.DataFrame({"H": [2.0], "d": [500], "BETA": [0.03]}))
    expected = fq.solve(study.replace(parameters={"H": 2.0, "D": 500, "beta": 0.03}))
    assert (table["objective"][0], table["T"][0]) == approx(
        (expected.objective, expected.policy["T"])
    )


def changed(**changes):
    study = fq.example_study("weibull-backlog")
    model = {
        key: each | changes.pop(key) if isinstance(each, dict) and key in changes else each
        for key, each in study.model.items()
    }
    return study.replace(model=model | changes)


def stock(known="I(t1) = 0", rate="-D"):
    return {"I": {"known": known, "phases": [{"until": "T", "rate": rate}]}}


@pytest.mark.filterwarnings("ignore:No formula uses")
@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (
            {"terms": {"ordering": "AA"}},
            r"AA is missing.*model.terms.ordering uses it:\n    AA\n    \^",
        ),
        ({"let": {"D": "a + waits", "waits": "2*D"}}, "D → waits → D is a circle"),
        ({"let": {"T": "1"}}, "T is defined twice, also under model.decisions"),
        ({"let": {"h": "1"}}, "h is defined twice, also under model.let"),
        ({"let": {"exp": "1"}}, "exp is a function already"),
        ({"stocks": stock(rate="-Q")}, "I → I is a circle"),
        ({"stocks": stock(known="I = 0")}, "I at one time"),
        ({"decisions": {"T": {"min": "t1", "max": 9}}}, "in a circle. Keep the bound"),
        ({"decisions": {"T": {"min": 0}}}, "model.decisions.T: max is missing"),
        ({"decisions": {"T": {"min": 0, "max": float("inf")}}}, "a generous one"),
        ({"unknowns": {"u": {"min": 0, "max": 1, "where": "T = 1"}}}, "does not depend on u"),
        ({"constraints": ["T >= 11"]}, "No policy is feasible.*T >= 11"),
        ({"goal": "profit"}, "named revenue"),
        ({"term": {}}, "Did you mean 'terms'"),
    ],
)
def test_a_faulty_model_is_refused_with_its_cause(changes, words):
    with pytest.raises(fq.InputError, match=words):
        fq.solve(changed(**changes))


def test_warnings_about_a_model():
    with pytest.warns(UserWarning, match="No formula uses the parameter spare"):
        study = fq.example_study("eoq").replace(parameters={"spare": 3})
    assert study.to_dict()["parameters"]["spare"] == 3
    credited = fq.solve(changed(terms={"holding": "integral((h + g*t)*I, 0, T)"}))
    assert "I goes negative where holding is charged" in credited.warnings[0]
    assert "order quantity is negative" in fq.solve(changed(order_quantity="I(T)")).warnings[0]
    short = fq.solve(changed(decisions={"T": {"min": 0, "max": 1}}))
    assert (short.status, short.binding) == ("at_limit", ("T ≤ 1",))
