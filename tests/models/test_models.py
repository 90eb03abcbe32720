import mpmath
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
from oracles.closed_forms import ORACLES
from pytest import approx
from wide_cases import policy_at, wide_cases

import fuzzyenoq as fq
from fuzzyenoq.kernel.expressions import symbol
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.validation import with_defaults
from fuzzyenoq.models.phases import backlog_phase, stock_phase
from fuzzyenoq.models.registry import get_model

POLICIES = [
    (
        "markdown",
        {"early_markdown": 0.3, "late_markdown": 0.4, "markdown_start": 0.2, "cycle_length": 2.5},
    ),
    ("perishable", {"cycle_length": 3.0}),
    ("backlog", {"stockout_time": 0.6, "cycle_length": 1.5, "late_markdown": 0.2}),
    ("horizon", {"cycles": 7, "stock_fraction": 0.4}),
    ("declining", {"cycles": 5, "stock_fraction": 0.7}),
]
SPECIAL_POINTS = [
    {},
    {"stock_sensitivity": 0, "deterioration_rate": 0, "discount_rate": 0, "demand_decay": 0},
    {"stock_sensitivity": 1e-11, "deterioration_rate": 1e-9, "discount_rate": -1e-10},
    {
        "stock_sensitivity": 0.1,
        "deterioration_rate": 0.05,
        "discount_rate": -0.15,
        "demand_decay": 0.05,
    },
    {"fresh_time": 0, "late_elasticity": 1.5},
    {"late_elasticity": 1.5, "disposal_cost": 3},
]


@pytest.mark.parametrize("model", MODELS)
def test_reference_objectives_and_optima(model):
    table = reference(model)
    names, decisions = parameter_names(model, table), get_model(model).decision_names
    for row in table.to_dict("records"):
        study = fq.Study(
            model, {name: row[name] for name in names}, options={"entropy": row["entropy"]}
        )
        outcome = fq.evaluate(study, {name: row[name] for name in decisions if name in row})
        assert outcome.objective == approx(row["objective"], rel=1e-8)
        assert outcome.order_quantity == approx(row["order_quantity"], rel=1e-8, abs=1e-9)
    solved = fq.solve_table(model, table[["entropy", *names]])
    assert solved["objective"].to_numpy() == approx(table["objective"].to_numpy(), rel=1e-8)
    decision = next(each for each in get_model(model).decisions if each.limit)
    on_limit = np.isclose(table[decision.name], table[decision.limit], rtol=1e-9)
    assert list(solved["status"]) == ["at_limit" if each else "optimal" for each in on_limit]


@pytest.mark.parametrize("entropy", [False, True])
@pytest.mark.parametrize("changes", SPECIAL_POINTS)
@pytest.mark.parametrize(("model", "policy"), POLICIES)
def test_closed_forms_agree_with_the_differential_equations(model, policy, changes, entropy):
    own = {each.name for each in get_model(model).parameters}
    changes = {name: value for name, value in changes.items() if name in own}
    if "fresh_time" in changes and model == "markdown":
        policy = policy | {"markdown_start": 0}
    outcome = fq.evaluate(crisp_study(model, entropy, **changes), policy)
    expected = by_differential_equations(model, crisp_values(model) | changes, policy, entropy)
    assert outcome.objective == approx(expected["objective"], rel=1e-9)
    assert outcome.order_quantity == approx(expected["quantity"], rel=1e-9)
    costs = sum(value for name, value in outcome.terms.items() if name != "revenue")
    assert abs(outcome.terms.get("revenue", 0) - costs) == approx(abs(outcome.objective))


@pytest.mark.parametrize(("model", "policy"), POLICIES[:4])
def test_selling_out_while_fresh_agrees_with_the_differential_equations(model, policy):
    expected = by_differential_equations(
        model, crisp_values(model) | {"fresh_time": 4}, policy, False
    )
    assert fq.evaluate(crisp_study(model, fresh_time=4), policy).objective == approx(
        expected["objective"], rel=1e-9
    )


@pytest.mark.parametrize(("model", "policy"), POLICIES)
def test_the_stock_curve_integrates_to_the_holding_term(model, policy):
    study = crisp_study(model, **({} if model in MODELS[:2] else {"discount_rate": 0}))
    cycle = policy.get("cycle_length") or 10 / policy["cycles"]
    times = np.linspace(0, cycle, 20001)
    levels, outcome = fq.stock_level(study, policy, times), fq.evaluate(study, policy)
    weight = policy.get("cycles", 1 / cycle) * study.parameters["holding_cost"]
    assert weight * np.trapezoid(levels.clip(0), times) == approx(
        outcome.terms["holding_term"], rel=1e-6
    )
    assert levels[0] - levels[-1] == approx(outcome.order_quantity)
    with pytest.raises(fq.InputError, match="within the cycle"):
        fq.stock_level(study, policy, [2 * cycle])


@pytest.mark.parametrize("rate", [0, 1e-13, 1e-5, 0.049, 0.051, 3])
@pytest.mark.parametrize(
    ("decay", "discount"), [(0, 0), (1e-5, -1e-5), (0.051, 0.02), (3, -3), (0, 40)]
)
def test_the_kernel_keeps_full_precision(rate, decay, discount):
    def divided(x, y):
        """exp[0, x, y] is a corner of the exponential of a bidiagonal matrix."""
        return mpmath.expm(mpmath.matrix([[0, 1, 0], [0, 2 * x, 1], [0, 0, 2 * y]]))[0, 2]

    with mpmath.workdps(50):
        k, beta, r = map(mpmath.mpf, (rate, decay, discount))
        stock, backlog, plain = divided(k - beta, -beta - r), divided(-r, -r - beta), divided(k, 0)
    given = {"length": 2.0, "demand": 1.0, "rate": rate, "decay": decay, "discount": discount}
    length, demand, rate, decay, discount = map(symbol, given)
    areas = [
        stock_phase(length, demand, rate, decay=decay, discount=discount).area,
        backlog_phase(length, demand, discount, decay).area,
        stock_phase(length, demand, rate).area,
    ]
    expected = [4 * float(each) for each in (stock, backlog, plain)]
    assert Function(areas)(given) == approx(expected, rel=2e-14, abs=0)


@pytest.mark.parametrize("entropy", [False, True])
@pytest.mark.parametrize("name", MODELS)
def test_every_term_agrees_with_its_plain_python_form_at_any_scale(name, entropy):
    model, oracle = get_model(name, entropy=entropy), ORACLES[name](entropy=entropy)
    table = wide_cases(name, 2000, seed=5)
    parameters = with_defaults(model, {key: each.to_numpy() for key, each in table.items()})
    unit = np.random.default_rng(0).uniform(0.1, 0.9, (4, len(table)))
    with np.errstate(all="ignore"):
        policy = policy_at(name, entropy, parameters, unit)
        expected = oracle.terms(parameters, policy)
    found, usable = model.terms(parameters, policy), np.abs(oracle.net_cost(expected)) < 1e200
    assert list(found) == list(expected) and usable.mean() > 0.7
    for term, values in found.items():
        wanted = np.broadcast_to(expected[term], len(table))
        assert values[usable] == approx(wanted[usable], rel=1e-10, abs=1e-300), term


def test_the_2010_example():
    table = fq.compare(fq.example_study("markdown")).to_frame().set_index("variant")
    expected = {
        "crisp-eoq": 741.7741,
        "fuzzy-eoq": 721.3409,
        "crisp-enoq": 683.4058,
        "fuzzy-enoq": 664.9112,
    }
    assert table["objective"].to_dict() == approx(expected, abs=5e-5)
    assert table["objective_change_percent"]["fuzzy-enoq"] == approx(
        100 * (664.9112 / 741.7741 - 1), abs=1e-4
    )


def test_harris_eoq_with_and_without_backlogging():
    item = {
        "base_demand": 1300,
        "ordering_cost": 8,
        "holding_cost": 0.225,
        "unit_cost": 1,
        "price": 2,
    }
    item |= {"stock_sensitivity": 0, "deterioration_rate": 0, "fresh_time": 0}
    assert fq.solve(fq.Study("perishable", item)).order_quantity == approx(304.04678, abs=1e-4)
    item |= {"shortage_cost": 5, "backlog_fraction": 1, "lost_sale_cost": 0, "discount_rate": 0}
    for basis in ("average", "annuity"):
        study = fq.Study("backlog", item, options={"cost_basis": basis})
        assert fq.solve(study).order_quantity == approx(310.81256, abs=1e-4)


def test_annuity_is_the_equivalent_rate_and_is_suggested_at_the_limit():
    study, policy = crisp_study("backlog", max_cycle_length=80), POLICIES[2][1]
    annuity = study.replace(options={"cost_basis": "annuity"})
    expected = fq.evaluate(study, policy).objective * 1.5 * 0.1 / (1 - np.exp(-0.15))
    assert fq.evaluate(annuity, policy).objective == approx(expected)
    assert "annuity" in fq.solve(study).warnings[0]
    assert (fq.solve(study).status, fq.solve(annuity).status) == ("at_limit", "optimal")


def test_decisions_without_effect_take_their_agreed_values():
    inelastic = fq.solve(crisp_study("markdown", early_elasticity=0)).policy
    assert (inelastic["early_markdown"], inelastic["markdown_start"]) == (0, 1.2)
    never_fresh = fq.solve(crisp_study("markdown", fresh_time=0)).policy
    assert (never_fresh["early_markdown"], never_fresh["markdown_start"]) == (0, 0)
    study = crisp_study("markdown", fresh_time=10, stock_sensitivity=0, early_elasticity=0.5)
    fresh = fq.solve(study).policy
    assert fresh["late_markdown"] == 0
    assert fresh["markdown_start"] == fresh["cycle_length"] == approx((200 / 48) ** 0.5)
    assert any("held past the fresh time" in text for text in fq.compare(study).warnings)


def test_without_a_price_the_enoq_rows_are_left_out():
    comparison = fq.compare(fq.example_study("horizon"))
    assert list(comparison.solutions) == ["crisp-eoq", "fuzzy-eoq"]
    assert any("EnOQ rows are left out: price" in note for note in comparison.notes)


def test_bad_rows_are_invalid_and_affect_no_other():
    good = crisp_values("markdown")
    faults = [{"base_demand": 0}, {"price": 3}, {"holding_cost": np.nan}, {"unit_cost": "four"}]
    faults += [{"ordering_cost": np.inf}, {"max_cycle_length": 1}, {"fresh_time": True}]
    table = pd.DataFrame([good | fault for fault in faults] + [good], index=list("aabcdefg"))
    solved = fq.solve_table("markdown", table, entropy=True)
    assert list(solved.index) == list(table.index)
    assert list(solved["status"]) == ["invalid"] * 7 + ["optimal"]
    for fault, message in zip(faults, solved["message"], strict=False):
        assert next(iter(fault)) in message
    assert solved["objective"].iloc[:7].isna().all()
    assert solved["objective"]["g"] == approx(683.4058, abs=5e-5)
    for part in (table.iloc[:0], table.iloc[:2]):
        assert list(fq.solve_table("markdown", part)) == list(solved)


def test_an_overflowing_case_fails_instead_of_giving_a_number():
    row = crisp_values("markdown") | {"stock_sensitivity": 30, "early_elasticity": 5}
    solved = fq.solve_table("markdown", pd.DataFrame([row])).iloc[0]
    assert solved["status"] == "failed" and np.isnan(solved["objective"])


def test_misspelt_columns_and_options_are_named():
    table = pd.DataFrame([crisp_values("markdown")])
    with pytest.raises(fq.InputError, match="Did you mean 'holding_cost'"):
        fq.solve_table("markdown", table.rename(columns={"holding_cost": "holdng_cost"}))
    with pytest.warns(UserWarning, match="Did you mean 'disposal_cost'"):
        fq.solve_table("markdown", table.rename(columns={"disposal_cost": "disposal_costs"}))
    with pytest.raises(fq.InputError, match="Did you mean 'entropy'"):
        fq.solve_table("markdown", table, entropie=True)
    with pytest.raises(fq.InputError, match="they differ"):
        fq.solve_table("markdown", table.assign(entropy=False), entropy=True)


def test_check_gives_the_gap_or_the_broken_rule():
    study = fq.example_study("horizon")
    claimed = {"cycles": 12, "stock_fraction": 0.2898}
    result = fq.check(study, claimed)
    true_cost = by_differential_equations("horizon", dict(study.parameters), claimed, False)[
        "objective"
    ]
    assert result.feasible and result.gap == approx(true_cost - 11038.8360848, abs=1e-6)
    wrong = fq.check(study, {"cycles": 2.5, "stock_fraction": 1.2})
    assert not wrong.feasible and wrong.gap is None and len(wrong.violations) == 2
    assert wrong.claimed is None
    over_limit = fq.check(study.replace(parameters={"max_cycles": 10}), claimed)
    assert not over_limit.feasible and over_limit.claimed.objective == approx(true_cost)
