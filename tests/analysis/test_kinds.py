"""Richer kinds of number, against the definitions worked out by quadrature and plain search."""

import json
import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import cost_study, crisp_study
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import fuzzyenoq as fq

LEVELS = (np.arange(2000) + 0.5) / 2000
COST, BOUNDS = "200/T + 0.6*d*T + 30*sqrt(d)", {"T": (0, 20)}
CLOUDY = ["80*(1 - 0.3/(1 + s))", 80, "80*(1 + 0.9/(1 + s))"]


def cost(T, d):
    return 200 / T + 0.6 * d * T + 30 * np.sqrt(d)


def cut(points):
    low, mode, high = points
    return low + LEVELS * (mode - low), high - LEVELS * (high - mode)


def crisp_value(lower, upper, method):
    weight = {"signed_distance": 1 + 0 * LEVELS, "graded_mean": LEVELS, "centroid": upper - lower}
    return np.average((lower + upper) / 2, weights=weight[method])


def least(function, low=0.05, high=20):
    found = minimize_scalar(function, bounds=(low, high), options={"xatol": 1e-9})
    return found.x, found.fun


def study_of(d, formula=COST, bounds=BOUNDS, whole=(), more=None, **vagueness):
    plain = cost_study("1", bounds, {}, whole).model | {"terms": {"all": formula}}
    return fq.Study(plain, {"d": d, **(more or {})}, vagueness=vagueness)


def cloudy_ends(T, nodes, weights):
    ends = [
        cost(T, np.array(cut([80 * (1 - 0.3 / (1 + s)), 80, 80 * (1 + 0.9 / (1 + s))])))
        for s in nodes
    ]
    return np.average(ends, axis=0, weights=weights)


@pytest.mark.parametrize("method", ["centroid", "graded_mean"])
def test_a_cloudy_number_averages_the_cuts_before_it_is_defuzzified(method):
    nodes, weights = np.polynomial.legendre.leggauss(40)
    T, value = least(lambda T: crisp_value(*cloudy_ends(T, T * (nodes + 1) / 2, weights), method))
    average = {"over": "s", "from": 0, "to": "T"}
    best = fq.solve(study_of(CLOUDY, defuzzification=method, average=average))
    assert best.proved and best.objective == pytest.approx(value, rel=2e-7)
    assert best.policy["T"] == pytest.approx(T, rel=1e-5)


def test_a_long_average_gets_a_finer_rule_and_may_be_over_t():
    d = ["80 - 70*exp(-t)", 80, "80 + 900/(1 + 20*t)"]
    average = {"over": "t", "from": 0, "to": 3000}
    mean = quad(lambda t: (320 - 70 * np.exp(-t) + 900 / (1 + 20 * t)) / 4, 0, 3000, points=[1, 30])
    study = study_of(d, "200/T + 0.6*d*T", defuzzification="signed_distance", average=average)
    assert fq.solve(study).objective == pytest.approx(2 * np.sqrt(120 * mean[0] / 3000), rel=2e-7)


def test_a_dense_average_may_end_at_a_whole_decision():
    def total(n):
        ends = lambda T: cloudy_ends(T, range(1, n + 1), None)  # noqa: E731
        return least(lambda T: crisp_value(*ends(T), "centroid"))[1] + 1.5 * n

    average = {"over": "s", "from": 1, "to": "n", "integer": True}
    bounds = BOUNDS | {"n": (1, 12)}
    best = fq.solve(study_of(CLOUDY, f"{COST} + 1.5*n", bounds, ["n"], average=average))
    n = min(range(1, 13), key=total)
    assert 1 < n < 12 and best.policy["n"] == n
    assert best.objective == pytest.approx(total(n), rel=2e-7)


def test_the_most_plausible_value_may_follow_a_decision_in_every_analysis():
    d = {"value": "100 - 4*p", "below": 5, "above": "p"}
    model = {"goal": "profit", "order_quantity": "d", "terms": {"revenue": "p*d", "buying": "c*d"}}
    model["decisions"] = {"p": {"min": 6, "max": 23}}
    study = fq.Study(model, {"d": d, "c": 5}, sensitivity={"samples": 64})
    p, value = least(lambda p: -(p - 5) * (100 - 4 * p + (p - 5) / 3), 6, 23)
    results = fq.run(study, workers=1)
    best = results.comparison.solutions["fuzzy-eoq"]
    assert best.objective == pytest.approx(-value) and best.proved
    assert best.order_quantity == pytest.approx(100 - 4 * p + (p - 5) / 3, rel=1e-6)
    assert results.comparison.solutions["crisp-eoq"].policy["p"] == pytest.approx(15)
    assert results.vagueness.adaptive["p"].core == pytest.approx((15, 15))
    assert any("holds the spread" in note for note in results.sensitivity.notes)


def test_a_built_in_model_takes_a_cloudy_cost():
    h = ["4*(1 - 0.2/(1 + s))", 4, "4*(1 + 0.8/(1 + s))"]
    average = {"over": "s", "from": 0, "to": "cycle_length"}
    plain = crisp_study("perishable")

    def loss(T):
        crisp = plain.replace(parameters={"holding_cost": 4 + 0.8 * np.log1p(T) / T})
        return -fq.evaluate(crisp, {"cycle_length": T}).objective

    study = plain.replace(parameters={"holding_cost": h}, vagueness={"average": average})
    assert fq.solve(study).objective == pytest.approx(-least(loss, 0.2, 8)[1], rel=1e-8)


@pytest.mark.parametrize("arithmetic", ["extension", "vertex"])
def test_layers_are_scored_by_their_weighted_mean(arithmetic):
    layers = [[60, 80, 100], [70, 85, 120], [40, 90, 160]]

    def score(T):
        if arithmetic == "vertex":
            each = [cost(T, np.array(x)).mean() for x in layers]
        else:
            each = [crisp_value(*cost(T, np.array(cut(x))), "centroid") for x in layers]
        return np.average(each, weights=[3, 1, 2])

    d = fq.LayeredNumber.neutrosophic(*layers)
    best = fq.solve(study_of(d, arithmetic=arithmetic, layer_weights=[3, 1, 2]))
    assert best.proved and best.objective == pytest.approx(least(score)[1], rel=2e-7)
    assert list(best.layers) == ["truth", "indeterminacy", "falsity"]
    assert best.fuzzy_objective == best.layers["truth"]
    assert best.layers["falsity"].support == pytest.approx(
        cost(best.policy["T"], np.array([40, 160]))
    )


def test_layers_may_be_cloudy_too():
    d = {"upper": CLOUDY, "lower": [78, 80, "80 + 6/(1 + s)"]}
    average = {"over": "s", "from": 0, "to": 2, "integer": True}

    def score(T):
        lower = np.mean([cost(T, np.array(cut([78, 80, 80 + 6 / (1 + s)]))) for s in range(3)], 0)
        return (
            crisp_value(*cloudy_ends(T, range(3), None), "centroid")
            + crisp_value(*lower, "centroid")
        ) / 2

    best = fq.solve(study_of(d, average=average))
    assert best.proved and best.objective == pytest.approx(least(score)[1], rel=2e-7)


def test_a_layered_newsvendor_whose_cuts_end_inside_the_box():
    layers = {"membership": [70, 80, 110], "non_membership": [50, 80, 150]}

    def score(Q):
        values = []
        for lower, upper in map(cut, layers.values()):
            at = [np.maximum(Q - x, 4 * (x - Q)) for x in (lower, upper, np.clip(Q, lower, upper))]
            values.append(crisp_value(at[2], np.maximum(*at[:2]), "signed_distance"))
        return np.mean(values)

    study = study_of(
        layers, "max(Q - d, 4*(d - Q))", {"Q": (0, 300)}, defuzzification="signed_distance"
    )
    best = fq.solve(study)
    assert best.objective == pytest.approx(least(score, 50, 150)[1], rel=2e-6)
    assert not best.proved and "one way" in best.proof


def test_a_policy_is_allowed_in_each_layer_and_not_in_their_hull():
    def layered(*triangles):
        return dict(zip(("truth", "indeterminacy", "falsity"), triangles, strict=True))

    values = {"w": layered([1, 2, 3], [1, 2, 3], [2, 3, 5])}
    values["room"] = layered([210, 300, 320], [240, 300, 320], [400, 450, 500])
    study = cost_study("9e4/Q + Q", {"Q": (0, 999)}, values, constraints=["w*Q <= room"])
    assert fq.solve(study).policy["Q"] == pytest.approx(70)
    assert fq.check(study, {"Q": "70.000"}).verdict == "confirmed"
    assert not fq.check(study, {"Q": 71}).feasible


def test_a_shape_with_steps():
    d = fq.FuzzyNumber.polygonal([1, 2, 4, 5, 9], [0, 0.25, 0.25, 1, 0])
    assert d.cut(0.25) == pytest.approx((2, 8)) and d.cut(0.625) == pytest.approx((4.5, 6.5))
    area = [quad(lambda x, n=n: x**n * d.membership(x), 1, 9, points=[2, 4, 5])[0] for n in (0, 1)]
    assert d.centroid() == pytest.approx(area[1] / area[0])


@pytest.mark.parametrize(
    ("d", "vagueness"),
    [
        ({"membership": [60, 80, 130], "non_membership": [60, 80, 130]}, {}),
        ({"upper": [60, 80, 130], "lower": [60, 80, 130]}, {"layer_weights": [1, 5]}),
        (["60 + 0*T", "80", "130"], {}),
        (["60 + 0*s", 80, 130], {"average": {"over": "s", "from": 0, "to": "T"}}),
        ({"points": [60, 70, 80, 130], "memberships": [0, 0.5, 1, 0]}, {}),
        ([60, 80, 130], {"constraints": {"necessity": 1}}),
    ],
)
def test_each_kind_reduces_to_the_plain_one(d, vagueness):
    def solved(d, **vagueness):
        model = study_of(80).model | {"constraints": ["d*T <= 200"], "order_quantity": "d*T"}
        return fq.solve(fq.Study(model, {"d": d}, vagueness=vagueness))

    plain, own = solved([60, 80, 130]), solved(d, **vagueness)
    assert own.objective == pytest.approx(plain.objective, rel=1e-8) and own.proved
    assert (
        own.order_quantity == pytest.approx(plain.order_quantity) and own.binding == plain.binding
    )
    assert own.fuzzy_objective.cut(0.3) == pytest.approx(plain.fuzzy_objective.cut(0.3), rel=1e-6)


@pytest.mark.parametrize(
    ("d", "vagueness", "message"),
    [
        (["70 + T", 80, 90], {}, r"d: its points must rise, but at T = \d"),
        (CLOUDY, {}, "s is missing.*average"),
        (CLOUDY, {"average": {"over": "T", "from": 0, "to": 1}}, "uses the name T too"),
        (CLOUDY, {"average": {"over": "s", "from": 5, "to": "T"}}, "from must be at most to"),
        (
            CLOUDY,
            {"average": {"over": "s", "from": 0, "to": "T", "integer": True}},
            "whole numbers",
        ),
        (CLOUDY, {"average": {"over": "s", "to": 1}}, "takes over, from and to"),
        ([1, 2, 3], {"average": {"over": "s", "from": 0, "to": 1}}, "nothing can be averaged"),
        (["k", 80, 90], {}, "k is fuzzy"),
        ({"membership": [50, 80, 110], "non_membership": [60, 80, 150]}, {}, "more than 1"),
        ({"upper": [70, 80, 90], "lower": ["80 - T", 80, 85]}, {}, "lower must lie within"),
        ({"truth": [1, 2, 3], "falsity": [1, 2, 3]}, {}, "truth, indeterminacy, falsity"),
        ({"upper": [1, 2, 3], "lower": 2}, {"layer_weights": [1, 2, 3]}, "give 2"),
        ({"points": [1, 2, 3, 4], "memberships": [1, 0.2, 1, 0]}, {}, "more than one peak"),
        ([1, 2, 3], {"constraints": {"necessity": 1.5}}, "from 0 to 1"),
    ],
)
def test_bad_kinds_are_refused(d, vagueness, message):
    with pytest.raises(fq.InputError, match=message):
        fq.solve(study_of(d, f"{COST} + k", more={"k": [1, 2, 3]}, **vagueness))


def test_two_kinds_of_layers_are_refused():
    k = {"upper": [1, 2, 3], "lower": 2}
    with pytest.raises(fq.InputError, match="only one kind"):
        study_of({"membership": 2, "non_membership": [1, 2, 3]}, "d*k*T", more={"k": k})


@pytest.mark.parametrize("name", ["cloudy", "dense", "type-2", "octagonal", "goals", "necessity"])
def test_a_batch_row_a_reopened_study_and_a_check_agree_with_solve(name, tmp_path):
    study = fq.example_study(name)
    other = study.replace(parameters={"A": 70})
    best, path = fq.solve(other), tmp_path / "results.json"
    path.write_text(json.dumps({"format_version": 1, "study": other.to_dict()}))
    assert fq.solve(pickle.loads(pickle.dumps(fq.load_study(path)))).objective == best.objective
    rows = fq.batch(study, pd.DataFrame({"A": [70, 20]}), workers=1, prove=True)
    assert rows["objective"][0] == pytest.approx(best.objective, rel=1e-7) and rows["proved"].all()
    assert rows["order_quantity"][0] == pytest.approx(best.order_quantity, rel=1e-5)
    policy = {key: f"{value:.4g}" for key, value in best.policy.items()}
    assert fq.check(other, policy, objective=f"{best.objective:.4g}").verdict == "confirmed"
    worse = {key: f"{0.9 * value:.4f}" for key, value in best.policy.items()}
    assert fq.check(other, worse).verdict == "not an optimum"


def test_the_comparison_says_what_a_plain_triangle_would_give():
    comparison = fq.compare(fq.example_study("cloudy"))
    assert comparison.triangles == {"d": fq.FuzzyNumber.triangular(42, 60, 96)}
    demand = (42 + 2 * 60 + 96) / 4
    assert comparison.triangle_policy.policy["T"] == pytest.approx(np.sqrt(640 * 0.7 / demand))
    assert comparison.averaged.iloc[0][["low", "high"]].tolist() == pytest.approx([42, 96])
