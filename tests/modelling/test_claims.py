"""A claim needs every fact, and each step of a proof is right by itself."""

import numpy as np
import pytest
from claim_checks import FALSE_CLAIMS, verdict_on
from helpers import cost_study
from oracles.plain_study import PlainStudy
from pytest import approx
from scipy.optimize import minimize_scalar

import fuzzyenoq as fq
from fuzzyenoq.kernel.enclosures import interval_system
from fuzzyenoq.kernel.expressions import ZERO, symbol
from fuzzyenoq.kernel.system import Condition, System, total
from fuzzyenoq.modelling.claims import FOR_A_PROOF, Fact, Unproved, granted
from fuzzyenoq.modelling.monotonicity import is_monotone
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.separable import dual_bound
from fuzzyenoq.study.definition import checked


@pytest.mark.parametrize("missing", Fact)
def test_without_any_one_fact_nothing_is_proved(missing):
    facts = np.array([FOR_A_PROOF.value, FOR_A_PROOF.value - missing.value])
    claim = granted(facts, np.ones(2), np.full(2, Unproved.BUDGET))
    assert claim.proved.tolist() == [True, False]
    assert claim.bound.tolist() == [1, 1 if missing is Fact.WITHIN_GAP else -np.inf]
    assert (claim.reason[1] == Unproved.FEASIBILITY) == (missing is Fact.FEASIBLE)


def test_a_value_that_rounding_has_spoiled_is_not_proved():
    best = fq.solve(cost_study("1 + (x - 1)^2 + ((a + 0.3) - a)", {"x": (0, 2)}, {"a": 1e13}))
    assert not best.proved


@pytest.mark.parametrize("seed", range(6))
def test_the_separable_bound_is_the_dual_function_and_never_above_it(seed):
    """Each item costs a/x + x + sin(3x), and they share Σx ≤ 6. Any price gives a bound."""
    random = np.random.default_rng(seed)
    sizes, price, names = 10 ** random.uniform(-1, 2, 5), random.uniform(0, 9), tuple("abcde")
    items = [symbol(name) for name in names]
    cost = total(
        a / x + x + (3 * x).apply("sin") for a, x in zip(sizes.tolist(), items, strict=True)
    )
    system = System(names, cost, (Condition(total(items), ZERO + 6, Row.INEQUALITY),))
    low, high, flags = np.full((5, 1), 0.05), np.full((5, 1), 9.0), np.zeros(5, dtype=bool)
    problem, point = system.problem({}, low, high, flags, ~flags), random.uniform(0.1, 2, 5)
    intervals = interval_system(system)
    relaxation = intervals.relaxation(problem, point[:, None, None])
    bound = dual_bound(relaxation, intervals.groups, 0, point, np.array([price]), 1e-6, 1e9).values[
        0
    ]

    x = np.linspace(0.05, 9, 200_001)[:, None]
    dual = (sizes / x + (1 + price) * x + np.sin(3 * x)).min(axis=0).sum() - 6 * price
    at_point = (sizes / point + (1 + price) * point + np.sin(3 * point)).sum() - 6 * price
    assert dual - 0.03 * (at_point - dual) - 1e-5 <= bound <= dual


@pytest.mark.parametrize(
    ("cost", "rising", "holds"),
    [
        ("1/x + x*exp(u)", True, True),
        ("1/x + x*exp(u)", False, False),
        ("1/x + x/u", False, True),
        ("1/x + x*(u - 1.9)^2 + x", False, False),  # it turns inside the support
        ("1/x + x*(u - 2e-5*exp(-((u - 1.3)/1e-5)^2))", True, False),  # for a moment
        ("1/x + x + (u^2 - 2.25)*(x - 1.05)", False, False),  # under some other good policy
        ("1/x + x*u^2 + min(u, 1.5)", True, False),  # it has a kink
        ("1/x + x*u^2 + min(u, 3)", True, True),
        ("1/x + x*u^2 + if(u > 1.5, 1, 0)", True, False),
    ],
)
def test_monotonicity_is_shown_only_where_it_holds(cost, rising, holds):
    model = checked(cost_study(cost, {"x": (0.1, 9)}, {"u": 1})).model
    lowest, modes, highest = ({"u": np.array([each])} for each in (1.0, 1.5, 2.0))
    found, box = best_policies(model, modes), (lowest, highest)
    with np.errstate(all="ignore"):
        assert is_monotone(model, modes, *box, box, {"u": rising}, found, 1e-9, 2e8)[0] == holds


def test_a_kink_in_alpha_under_other_policies_gives_no_false_bound():
    """At x = 1 the loss is linear in u. Near x = 3 it is not, and two levels overrate it."""
    cost = "min(4 + (x - 1)^2 + 0*u, 3.52 + 9*(x - 3)^2 + max(min(u, x - 2.2), 0))"
    study = cost_study(cost, {"x": (0, 4)}, {"u": [0, 0.5, 1]})
    study = study.replace(vagueness={"defuzzification": "signed_distance"})
    best, u = fq.solve(study), (np.arange(10_000) + 0.5) / 10_000
    rival = minimize_scalar(lambda x: np.mean(3.52 + 9 * (x - 3) ** 2 + np.minimum(u, x - 2.2)))
    assert rival.fun < 4 and (best.objective_bound or 0) <= rival.fun


def test_a_whole_number_with_a_better_neighbour_is_no_local_optimum():
    cost = "1e3 + (w - 5 - n)^2 + A/n + 9*n"
    assert (
        fq.solve(cost_study(cost, {"w": (0, 40), "n": (1, 20)}, {"A": 150}, ["n"])).other_optima
        == ()
    )


def test_the_smallest_of_maxima_has_its_optimum_on_a_kink():
    terms = {"revenue": "900", "all": "50000/Q + h*(Q/2 - 100)"}
    model = {"goal": "profit", "order_quantity": "Q", "terms": terms}
    model["decisions"] = {"Q": {"min": 1, "max": 1000}}
    vagueness = {"defuzzification": "smallest_of_maxima"}
    best = fq.solve(fq.Study(model, {"h": [0.5, 1, 3, 4]}, vagueness=vagueness))
    assert (best.policy["Q"], best.objective) == (approx(200), approx(650))


def test_unknowns_that_bound_each_other_are_proved_down_to_an_empty_cycle():
    unknowns = {
        "y": {"min": "x", "max": "3*x", "where": "y = 1.5*x"},
        "T": {"min": "y", "max": "10*y", "where": "T = 2*y"},
    }
    best = fq.solve(cost_study("A/T + T", {"x": (0, 3)}, {"A": 9}, unknowns=unknowns))
    assert best.objective == approx(6) and best.proved


def test_a_negative_part_of_a_positive_stock_gets_no_warning():
    def solved(holding):
        stocks = {
            name: {"known": f"{name}(T) = 0", "phases": [{"until": "T", "rate": rate}]}
            for name, rate in (("U", "-9"), ("V", "2"))
        }
        return fq.solve(cost_study(f"(A + {holding})/T", {"T": (0, 9)}, {"A": 7}, stocks=stocks))

    assert not solved("integral(U + V, 0, T)").warnings
    assert "V goes negative" in solved("integral(U, 0, T) + integral(V, 0, T)").warnings[0]


def test_the_plain_evaluator_meets_known_values():
    phases = [{"until": "T", "rate": "-if(t - floor(t) > 0.5, 3, 1)"}]
    model = {"goal": "cost", "stocks": {"I": {"known": "I(T) = 0", "phases": phases}}}
    model |= {"random": {"X": {"name": "norm"}}, "decisions": {"T": {"min": 0, "max": 9}}}
    model |= {"terms": {"all": "h*integral(I, 0, T) + mean(abs(X))"}, "constraints": ["h*T <= 5"]}
    vagueness = {"defuzzification": "centroid"}
    plain = PlainStudy({"model": model, "parameters": {"h": [1, 2, 6]}, "vagueness": vagueness}, 48)
    assert plain.value({"T": np.array([2.0])}) == approx(3 * 4.5 + np.sqrt(2 / np.pi))
    assert (plain.room({"T": np.array([0.8, 0.9])}) > 0).tolist() == [True, False]


@pytest.mark.parametrize("seed", range(36))
@pytest.mark.slow
def test_no_claim_about_a_generated_study_is_false(seed):
    verdict = verdict_on(seed)
    assert verdict.kind not in (*FALSE_CLAIMS, "refused"), verdict.detail
