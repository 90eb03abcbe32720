"""A fuzzy policy is allowed for all values of the parameters, or its result says it may not be."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pytest
from helpers import cost_study
from pytest import approx
from scipy.stats import norm

import fuzzyenoq as fq
from fuzzyenoq.modelling.box_sampling import least_places

UNIT = [0, 0.5, 1]


def longest_cycle(*rules, whole=(), **parameters):
    """The cost falls with T, so the optimum is the longest cycle that the rules allow."""
    return cost_study("100/T", {"T": (0, 50)}, parameters, whole, constraints=list(rules))


@pytest.mark.parametrize(
    ("rule", "parameters", "longest"),
    [
        ("u*v*T <= 2", {"u": UNIT, "v": UNIT}, 2),  # flat at the lowest corner
        ("u*(1 - u)*T <= 2", {"u": [0.15, 0.45, 0.95]}, 8),  # worst inside
        ("u*(1 - u)*T < 2", {"u": [0.15, 0.45, 0.95]}, 8),
        ("u*v*(2 - u - v)*T <= 2", {"u": UNIT, "v": UNIT}, 6.75),
        ("T*(1 + exp(-((u - 0.71234)/1e-6)^2)) <= 2", {"u": UNIT}, 1),  # no sample sees it
        ("T*if(abs(u - 0.3217) < 1e-4, 4, 1) <= 2", {"u": UNIT}, 0.5),
        ("u*T - u^2 <= 1", {"u": [0, 2, 30]}, 2),  # the worst value moves with the policy
        (
            "normcdf((30 - u*v*T)/0.1) >= 0.95",
            {"u": [1, 2, 3], "v": [1, 2, 5]},
            2 - norm.ppf(0.95) / 150,
        ),
        ("integral(u*(1 - u)*t, 0, T) <= 2", {"u": UNIT}, 4),
        ("ln(3 - u*(1 - u)*T) >= 0", {"u": [0.1, 0.2, 0.8]}, 8),  # undefined is broken
    ],
)
def test_a_rule_holds_at_its_worst_case(rule, parameters, longest):
    best = fq.solve(longest_cycle(rule, **parameters))
    assert best.policy["T"] == approx(longest, rel=2e-7)
    assert not any("verified" in each for each in best.warnings) or not best.proved
    with pytest.raises(fq.InputError, match="not feasible"):
        fq.evaluate(longest_cycle(rule, **parameters), {"T": longest * 1.0001})


def test_a_verified_policy_is_proved_and_every_row_of_a_table_is_held_too():
    study = longest_cycle("u*(1 - u)*T <= room", u=UNIT, room=2)
    assert fq.solve(study).proved
    rooms = np.linspace(0.1, 9, 40)
    table = fq.batch(study, pd.DataFrame({"room": rooms}), prove=True)
    assert table["T"].to_numpy() == approx(4 * rooms, rel=1e-8) and table["proved"].all()


def test_bounds_and_the_order_of_phases_hold_over_the_supports():
    bounded = cost_study("a/Q", {"Q": (0, 1)}, {"a": 1})
    model = dict(bounded.model, decisions={"Q": {"min": 0, "max": "3 - u*v"}})
    assert fq.solve(fq.Study(model, {"a": 1, "u": UNIT, "v": UNIT})).policy["Q"] == approx(2)
    phases = [{"until": "u*v", "rate": "-1"}, {"until": "T", "rate": "-1"}]
    stocks = {"I": {"known": "I(T) = 0", "phases": phases}}
    study = cost_study("I(0)", {"T": (0, 5)}, {"u": UNIT, "v": UNIT}, stocks=stocks)
    assert fq.solve(study).policy["T"] == approx(1)


def test_an_unknown_has_a_root_for_all_values():
    unknowns = {"y": {"min": 0, "max": 2, "where": "y^3 + y = u*(1 - u)*T"}}
    best = fq.solve(
        cost_study("1/T + 0*y", {"T": (0, 99)}, {"u": [0.1, 0.2, 0.9]}, unknowns=unknowns)
    )
    assert best.policy["T"] == approx(40) and not best.warnings


@pytest.mark.parametrize(
    ("points", "average", "longest"),
    [
        # The highest demand is at the end of the average: (1 + T)·T ≤ 6.
        (["1 - s/99", 1, "1 + s"], {"to": "T"}, 2),
        # Between its whole numbers this would reach 3.25, but those give at most 3.
        ([0.5, 1, "1 + s*(3 - s)"], {"to": 3, "integer": True}, 2),
    ],
)
def test_a_rule_holds_all_along_an_average(points, average, longest):
    model = cost_study("100/T + d", {"T": (0, 50)}, {"d": 1}, constraints=["d*T <= 6"]).model
    vagueness = {
        "average": {"over": "s", "from": 0} | average,
        "defuzzification": "signed_distance",
    }
    best = fq.solve(fq.Study(model, {"d": points}, vagueness=vagueness))
    assert best.policy["T"] == approx(longest) and best.proved


def test_cautious_policies_keep_to_the_rules_of_a_cloudy_number():
    cost = "(320 + h*d*T^2/2 + if(T >= 2.5, 0, 20))/T"
    model = cost_study(cost, {"T": (0, 30)}, {"d": 1, "h": 1}, constraints=["d*T <= 170"]).model
    parameters = {"h": [1, 2, 4], "d": ["60*(1 - 0.3/(1 + s))", 60, "60*(1 + 0.6/(1 + s))"]}
    vagueness = {"average": {"over": "s", "from": 0, "to": "T"}, "spreads": [1], "skews": [0]}
    policies = fq.vagueness(fq.Study(model, parameters, vagueness=vagueness)).policies
    cautious = policies[policies["policy"] != "crisp optimum"]
    assert cautious["feasible"].all() and (cautious["T"] <= 170 / 96 * (1 + 1e-9)).all()


def test_a_possible_constraint_is_met_where_it_is_flat_at_the_middle():
    study = longest_cycle("normcdf((u*v - T)/0.01) >= 0.5", u=[0, 1, 9], v=[0, 1, 9])
    study = study.replace(vagueness={"constraints": {"possibility": 0.5}})
    assert fq.solve(study).policy["T"] == approx(25)
    assert fq.check(study, {"T": "24.00"}).feasible


def test_a_python_model_is_searched_and_says_that_it_is_not_verified():
    @dataclass(frozen=True, kw_only=True)
    class Lot(fq.Model):
        name, goal, has_entropy = "lot", "cost", False
        parameters, decisions = (fq.Parameter("u"), fq.Parameter("v")), (fq.Decision("T"),)

        def bounds(self, parameters):
            return {"T": (0.1, 50)}

        def terms(self, parameters, policy):
            return {"order_quantity": policy["T"], "ordering": 100 / policy["T"]}

        def constraints(self, parameters, policy):
            u, v = parameters["u"], parameters["v"]
            return [fq.Constraint(u * v * (1 - u) * policy["T"], 2, "it must fit")]

    study = fq.Study(Lot, {"u": [0, 0.2, 0.9], "v": UNIT})
    best = fq.solve(study)
    assert best.policy["T"] == approx(8, rel=1e-6)
    assert "could not be verified" in best.warnings[0]
    assert "could not be verified" in fq.evaluate(study, {"T": 1}).warnings[0]


def test_the_sampled_search_finds_an_inner_minimum_and_ignores_a_constant():
    low, high = {"x": np.zeros(2), "y": np.zeros(2)}, {"x": np.ones(2), "y": np.array([1.0, 0.2])}
    rows = least_places(lambda at: [(at["x"] - 0.37) ** 2 + (at["y"] - 0.6) ** 2, 5.0], low, high)
    assert rows[0]["x"] == approx([0.37, 0.37], abs=1e-5) and rows[1] is None
    assert rows[0]["y"] == approx([0.6, 0.2], abs=1e-5)


@pytest.mark.parametrize(
    ("rule", "best"),
    [
        ("n > 1", 2),
        ("1 < n < 3", 2),
        ("n - 1 > 0", 2),
        ("0.1*n > 0.3", 4),
        ("n*1e9 > 5e9", 6),
        ("n < 1 or n > 4", 5),
        ("n >= 1", 1),
    ],
)
def test_a_strict_inequality_is_strict_for_whole_numbers(rule, best):
    study = cost_study("A*n + 50/n", {"n": (1, 20)}, {"A": 100}, ["n"], constraints=[rule])
    solution = fq.solve(study)
    assert solution.policy["n"] == best and solution.proved
    assert fq.solve_table(study.model, pd.DataFrame({"A": np.arange(100, 140)}))["n"].eq(best).all()


def test_the_referee_agrees_with_the_solver_on_a_strict_limit():
    study = cost_study("A/Q + Q/2", {"Q": (1, 1000)}, {"A": 9e5}, ["Q"], constraints=["Q < 200"])
    assert fq.check(study, {"Q": "200"}).verdict == "infeasible"
    assert fq.check(study, {"Q": "199"}).verdict == "confirmed"
