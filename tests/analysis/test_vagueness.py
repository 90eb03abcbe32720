from itertools import product

import numpy as np
import pytest
import skfuzzy
from helpers import MODELS, crisp_study, crisp_values, solve_varied
from pytest import approx
from scipy.integrate import simpson
from scipy.optimize import minimize_scalar

import fuzzyenoq as fq
from fuzzyenoq.modelling.validation import with_defaults
from fuzzyenoq.models.registry import get_model


def objective_at(model, entropy, policy, **columns):
    declared = get_model(model, entropy=entropy)
    values = {
        key: np.atleast_1d(each) * 1.0 for key, each in (crisp_values(model) | columns).items()
    }
    return declared.sign * declared.loss(with_defaults(declared, values), policy)


@pytest.fixture(scope="module")
def example():
    return fq.vagueness(fq.example_study("markdown"), target=600)


def test_the_2010_example(example):
    fixed, adaptive = example.fixed["objective"], example.adaptive["objective"]
    assert fixed.corners == approx((575.572, 682.626, 736.536), abs=5e-4)
    assert fixed.centroid() == approx(664.911, abs=5e-4)
    assert skfuzzy.defuzz(*fixed.to_skfuzzy(), "centroid") == approx(664.911, abs=5e-4)
    assert (*adaptive.support, adaptive.mode) == approx((591.090, 751.560, 683.406), abs=5e-4)


def test_targets_narrowing_and_the_sweep(example):
    row = example.policies.set_index("policy").loc["fuzzy optimum"]
    assert row["target_possibility"] == 1
    assert row["target_necessity"] == approx((682.626 - 600) / (682.626 - 575.572), abs=1e-5)
    # With the holding cost known, what is left is the disposal term's share of 1.3 / 2.1.
    known = example.narrowing.set_index(["policy", "parameter"])["width_if_known"]
    assert known["fixed", "holding_cost"] == approx(
        example.optimum.terms["disposal_term"] * 1.3 / 2.1
    )
    sweep = example.sweep.query("variant == 'fuzzy-enoq'")
    symmetric = sweep.query("skew == 0")
    assert symmetric["objective"].to_numpy() == approx(683.4058, abs=1e-4)
    assert symmetric["width"].to_numpy() == approx(
        symmetric["spread"].to_numpy() * symmetric["width"].max() / 2
    )
    assert sweep.query("skew > 0")["objective"].is_monotonic_decreasing


def test_an_extreme_inside_the_box():
    study = crisp_study("markdown", True, stock_sensitivity=[0.2, 0.3, 0.43])
    assert fq.vagueness(study, spreads=[]).adaptive["markdown_start"].support[1] == approx(
        0.5908, abs=5e-5
    )
    corners = solve_varied("markdown", True, stock_sensitivity=[0.2, 0.43])
    assert corners["markdown_start"].max() == approx(0.5347, abs=5e-5)


@pytest.mark.parametrize(
    ("model", "fuzzy", "ticks"),
    [
        ("horizon", {"ordering_cost": [150, 250, 400]}, 8001),
        ("horizon", {"horizon": [6, 10, 13]}, 8001),
        ("horizon", {"base_demand": [700, 1000, 1400], "shortage_cost": [1.8, 2.2, 3]}, 3001),
        ("declining", {"base_demand": [50, 100, 165], "demand_decay": [0.025, 0.05, 0.08]}, 3001),
    ],
)
@pytest.mark.slow
def test_cuts_across_a_change_of_cycles_agree_with_a_dense_scan(model, fuzzy, ticks):
    result = fq.vagueness(crisp_study(model, **fuzzy), spreads=[])
    for alpha in (0, 0.5):
        ends = [fq.FuzzyNumber.triangular(*each).cut(alpha) for each in fuzzy.values()]
        dense, sparse = ([np.linspace(*each, count) for each in ends] for count in (ticks, 3))
        lines = [
            product(*sparse[:axis], dense[axis], *sparse[axis + 1 :]) for axis in range(len(ends))
        ]
        points = np.array([point for line in lines for point in line])
        scan = solve_varied(model, **dict(zip(fuzzy, points.T, strict=True)))
        assert scan["cycles"].nunique() > 1
        for output in ("order_quantity", "cycles"):
            assert result.adaptive[output].cut(alpha) == approx(
                (scan[output].min(), scan[output].max()), rel=1e-3
            )


@pytest.mark.parametrize(("model", "count"), [*((model, 3) for model in MODELS), ("perishable", 8)])
def test_no_point_of_a_box_lies_outside_its_cut(model, count):
    random = np.random.default_rng(7)
    base = {key: each for key, each in crisp_values(model).items() if "max_" not in key}
    names = random.choice(list(base), count, replace=False).tolist()
    fuzzy = {name: [0.85 * base[name], base[name], 1.12 * base[name]] for name in names}
    result = fq.vagueness(crisp_study(model, True, **fuzzy), spreads=[])
    assert any("not every edge" in note for note in result.notes) == (count > 6)
    for alpha in (0, 0.3, 0.8):
        # Clipping puts many points on the faces and edges.
        unit = random.uniform(-0.3, 1.3, (count, 600)).clip(0, 1)
        ends = np.array([fq.FuzzyNumber.triangular(*each).cut(alpha) for each in fuzzy.values()])
        columns = dict(zip(names, ends[:, :1] + unit * np.ptp(ends, axis=1)[:, None], strict=True))
        solved = solve_varied(model, True, **columns)
        held = objective_at(model, True, result.optimum.policy, **columns)
        pairs = [(each, solved[name]) for name, each in result.adaptive.items()]
        for number, values in [*pairs, (result.fixed["objective"], held)]:
            (low, high), slack = number.cut(alpha), 1e-6 * np.abs(values).max()
            assert low - slack <= values.min() and values.max() <= high + slack


@pytest.mark.parametrize("method", ["centroid", "signed_distance", "graded_mean"])
def test_a_nonlinear_fuzzy_optimum_is_that_of_the_defuzzified_objective(method):
    study = crisp_study("perishable", stock_sensitivity=[0.0, 0.3, 1.2]).replace(
        vagueness={"defuzzification": method}
    )
    alpha = np.linspace(0, 1, 201)

    def defuzzified(length):
        """Profit rises with the stock sensitivity here, so the ends of the cuts correspond."""
        low, high = (
            objective_at("perishable", False, {"cycle_length": length}, stock_sensitivity=end)
            for end in (0.3 * alpha, 1.2 - 0.9 * alpha)
        )
        weight = {"centroid": high - low, "signed_distance": 1 + 0 * alpha, "graded_mean": alpha}[
            method
        ]
        return simpson(weight * (low + high) / 2) / simpson(weight)

    best = minimize_scalar(
        lambda length: -defuzzified(length), bounds=(1.3, 12), options={"xatol": 1e-9}
    )
    solution = fq.solve(study)
    assert solution.objective == approx(-best.fun, rel=1e-4)
    assert defuzzified(solution.policy["cycle_length"]) == approx(-best.fun, rel=1e-6)
    at_input = crisp_study(
        "perishable", stock_sensitivity=fq.FuzzyNumber.triangular(0, 0.3, 1.2).defuzzify(method)
    )
    assert fq.solve(at_input).objective != approx(solution.objective, rel=1e-3)


@pytest.mark.parametrize("demand", [60, 6000])
@pytest.mark.parametrize("method", ["centroid", "signed_distance", "graded_mean"])
@pytest.mark.slow
def test_the_fuzzy_optimum_beside_a_pole(method, demand):
    item = {"base_demand": demand, "stock_sensitivity": 0, "deterioration_rate": 0.2, "price": 3.5}
    item |= {"unit_cost": 2, "ordering_cost": 40, "holding_cost": 0.15, "max_cycle_length": 30}
    alpha = np.r_[0, np.geomspace(1e-9, 1, 3000)]

    def defuzzified(length):
        """Profit first rises with the fresh time, then falls into the pole."""

        def profit(fresh):
            return objective_at(
                "perishable", True, {"cycle_length": length}, **item, fresh_time=fresh
            )

        peak = minimize_scalar(lambda x: -profit(x)[0], bounds=(1, 4), options={"xatol": 1e-10}).x
        ends = 1 + alpha, 4 - 2 * alpha
        low, high = np.minimum(*map(profit, ends)), profit(np.clip(peak, *ends))
        weight = {"centroid": high - low, "graded_mean": alpha}.get(method, 1 + 0 * alpha)
        return simpson(weight * (low + high) / 2, x=alpha) / simpson(weight, x=alpha)

    best = minimize_scalar(
        lambda x: -defuzzified(4 + np.exp(x)), bounds=(-16, 0), options={"xatol": 1e-6}
    )
    study = fq.Study("perishable", item | {"fresh_time": [1, 2, 4]}, options={"entropy": True})
    solution = fq.solve(study.replace(vagueness={"defuzzification": method}))
    assert solution.objective == approx(-best.fun, rel=5e-5)
    assert defuzzified(solution.policy["cycle_length"]) == approx(-best.fun, rel=1e-6)


def test_trapezoidal_costs_do_not_reduce_to_their_centroids():
    study = crisp_study(
        "perishable", holding_cost=[0.2, 0.3, 0.4, 2.0], ordering_cost=[20, 30, 280, 300]
    )
    best = minimize_scalar(
        lambda length: -fq.evaluate(study, {"cycle_length": length}).objective, bounds=(1.3, 9)
    )
    assert fq.solve(study).objective == approx(-best.fun, rel=1e-9)
    assert fq.solve(study).policy["cycle_length"] == approx(best.x, rel=1e-4)


def test_a_fixed_policy_is_feasible_over_the_whole_support():
    study = crisp_study(
        "markdown", True, unit_cost=[3, 3.2, 5], fresh_time=[0.3, 1.2, 1.3], stock_sensitivity=0.4
    )
    result = fq.vagueness(study, spreads=[])
    for policy in result.policies.iloc[1:].to_dict("records"):
        assert max(policy["early_markdown"], policy["late_markdown"]) <= 0.5
        assert policy["markdown_start"] <= 0.3 and policy["cycle_length"] > 1.3
    assert list(result.policies["feasible"]) == [False, True, True, True]
    assert any("crisp optimum is infeasible" in text for text in result.warnings)


@pytest.mark.parametrize(
    ("model", "alpha"), [("perishable", 0), ("perishable", 0.5), ("declining", 0)]
)
def test_cautious_policies_agree_with_enumeration(model, alpha):
    base = crisp_values(model)
    fuzzy = {
        name: [0.5 * base[name], base[name], 1.8 * base[name]]
        for name in ("holding_cost", "ordering_cost")
    }
    table = fq.vagueness(crisp_study(model, **fuzzy), alpha=alpha, spreads=[]).policies.set_index(
        "policy"
    )
    # Loss and regret are convex in linear costs, so the corners hold the worst cases.
    corners = np.array(
        list(product(*(fq.FuzzyNumber.triangular(*each).cut(alpha) for each in fuzzy.values())))
    )
    columns, sign = dict(zip(fuzzy, corners.T, strict=True)), get_model(model).sign
    if model == "perishable":
        grid = {"cycle_length": np.linspace(1.5, 5, 200_001)[:, None]}
    else:
        grid = {
            "cycles": np.arange(15.0, 50)[:, None, None],
            "stock_fraction": np.linspace(0.8, 1, 8001)[:, None],
        }
    losses = sign * objective_at(model, False, grid, **columns)
    regrets = losses - sign * solve_varied(model, **columns)["objective"].to_numpy()
    assert sign * table["worst_case"]["best worst case"] == approx(
        losses.max(axis=-1).min(), rel=1e-7
    )
    assert table["max_regret"]["least regret"] == approx(regrets.max(axis=-1).min(), rel=2e-4)
    assert table["max_regret"].idxmin() == "least regret"
