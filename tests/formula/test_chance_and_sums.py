"""Means, sums, endless integrals and special functions, against SciPy and closed forms."""

import math
import warnings

import mpmath
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import fuzzyenoq as fz
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import symbol
from fuzzyenoq.kernel.tape import Function


def study_of(term, parameters=None, decisions=None, **sections):
    decisions = decisions or {"z": {"min": 0, "max": 1}}
    model = {"goal": "cost", "order_quantity": 1, "decisions": decisions, "terms": {"own": term}}
    return fz.Study(model | sections, parameters or {})


def value_of(term, parameters=None, **sections):
    return fz.evaluate(study_of(term, parameters, **sections), {"z": 0}).objective


LAWS = [
    ("uniform", {}),
    ("norm", {}),
    ("expon", {}),
    *(("lognorm", {"s": s}) for s in (0.02, 0.6, 2.5)),
    *(("gamma", {"a": a}) for a in (0.05, 0.7, 1, 2.5, 40, 5000)),
    *(("beta", {"a": a, "b": b}) for a, b in ((0.3, 0.4), (1, 1), (2, 5), (0.5, 80), (900, 300))),
    *(("triang", {"c": c}) for c in (0, 0.3, 1)),
    *(("weibull_min", {"c": c}) for c in (0.4, 1, 3.3, 25)),
]


@pytest.mark.parametrize(("name", "shapes"), LAWS)
def test_means_through_kinks_and_over_tails(name, shapes):
    arguments = {**shapes, "loc": 300.0, "scale": 0.7}
    law, random = getattr(stats, name)(**arguments), {"X": {"name": name, **arguments}}
    assert value_of("mean(X)", random=random) == pytest.approx(law.mean(), rel=1e-9)
    assert value_of("mean((X - mean(X))^2)", random=random) == pytest.approx(law.var(), rel=1e-6)
    for chance in (0.9, 0.3, 1e-4):
        r = law.isf(chance)
        if np.abs(r - np.array(law.support())).min() > 1e-5:  # else r itself has lost its digits
            found = value_of("mean(if(X > r, 1, 0))", {"r": r}, random=random)
            assert found == pytest.approx(chance, rel=1e-6)
        # The expected excess is the integral of the quantiles above r.
        excess = integrate.quad(
            lambda u, r=r: (law.isf(math.exp(u)) - r) * math.exp(u),
            -80,
            math.log(chance),
            limit=400,
        )[0]
        found = value_of("mean(max(X - r, 0))", {"r": r}, random=random)
        assert found == pytest.approx(excess, rel=1e-6)


def test_several_random_variables():
    random = {name: {"name": "norm", "loc": n, "scale": n} for n, name in enumerate("ABCDE", 1)}
    assert value_of("mean(A*B + C/2 - D*E^2)", random=random) == pytest.approx(2 + 1.5 - 4 * 50)
    sd = math.sqrt(5)
    expected = sd * stats.norm.pdf(1 / sd) + stats.norm.cdf(1 / sd)
    assert value_of("mean(max(B - A, 0))", random=random) == pytest.approx(expected, rel=1e-7)
    with pytest.raises(fz.InputError, match="ties 4 random variables"):
        study_of("mean(max(A + B + C + D, 0))", random=random)


def test_a_let_and_an_integral_see_a_random_variable():
    random, lets = {"u": {"name": "uniform", "loc": 1, "scale": 2}}, {"I": "exp(-u*t)"}
    expected = integrate.quad(lambda u: (1 - math.exp(-2 * u)) / u / 2, 1, 3)[0]
    assert value_of("mean(integral(I, 0, 2))", random=random, let=lets) == pytest.approx(expected)


@pytest.mark.parametrize("scale", [1e-3, 1, 1e5])
def test_the_newsvendor_at_any_scale_with_a_decision_among_the_arguments(scale):
    decisions = {"Q": {"min": 0, "max": 100 * scale}, "effort": {"min": 0.1, "max": 10}}
    random = {"X": {"name": "norm", "loc": "10*u", "scale": "u/effort"}}
    term = "mean(2*max(Q - X, 0) + 7*max(X - Q, 0)) + u*effort"
    best = fz.solve(study_of(term, {"u": scale}, decisions, random=random))
    z = stats.norm.ppf(7 / 9)
    effort = math.sqrt(9 * stats.norm.pdf(z))
    assert best.objective == pytest.approx(2 * scale * effort, rel=1e-7)
    assert best.policy["Q"] == pytest.approx(scale * (10 + z / effort), rel=1e-5)


def test_a_fuzzy_argument_gives_a_fuzzy_random_variable():
    random = {"X": {"name": "expon", "scale": "m"}}
    study = study_of("mean(max(X - 3, 0))", {"m": [1, 2, 4]}, random=random)
    ends = fz.evaluate(study, {"z": 0}).fuzzy_objective.cut(0.5)
    assert ends == pytest.approx([m * math.exp(-3 / m) for m in (1.5, 3)], rel=1e-6)


@pytest.mark.parametrize(
    ("term", "random", "message"),
    [
        ("X", {"name": "norm"}, "only inside mean"),
        ("mean(X)", {"name": "nrom"}, "Did you mean 'norm'"),
        ("mean(X)", {"name": "gamma"}, "a is missing"),
        ("mean(X)", {"name": "norm", "scale": -1}, "scale >= 0"),
        ("mean(X)", {"name": "norm", "sd": 1}, "unknown key 'sd'"),
        ("mean(X)", {"name": "norm", "loc": "X"}, "only inside mean"),
    ],
)
def test_bad_random_variables_are_refused(term, random, message):
    with pytest.raises(fz.InputError, match=message):
        study_of(term, random={"X": random})


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("integral(exp(-1e-6*t), 0, inf)", 1e6),
        ("integral(exp(-1e6*t), 0, inf)", 1e-6),
        ("integral(normpdf(x - 1e5), x, -inf, inf)", 1),
        ("integral(exp(2*x)*normpdf(x), x, -inf, inf)", math.exp(2)),
        ("integral(x^-1.5, x, 4, inf)", 1),
        ("integral(1/(1 + x^2), x, inf, 0)", -math.pi / 2),
        ("integral(exp(x), x, -inf, 1)", math.e),
        ("integral(sqrt(x - 3)*exp(3 - x), x, 3, inf)", math.gamma(1.5)),
        ("integral(max(x - 700, 0)*exp(-x/100), x, 0, inf)", 1e4 * math.exp(-7)),
        ("integral(floor(t), 0, 3.5)", 4.5),
        ("integral(ceil(t^2), 0, 1.2)", 1.4),
        ("floor(0.3/0.1) + ceil(0.1*3/0.3)", 4),
        ("erf(1e-9)*1e9", 2 / math.sqrt(math.pi)),
        ("normcdf(-12)*1e33", stats.norm.cdf(-12) * 1e33),
        ("Gamma(7.5) + Gamma(-2.5)", math.gamma(7.5) + math.gamma(-2.5)),
        ("sum(k^2, k, 1, 100)", 338350),
        ("sum(sum(j*k, j, k, 4), k, 0.5, 4.5)", 65),
        ("1 + sum(k, k, 3, 2)", 1),
    ],
)
def test_closed_forms(term, expected):
    assert value_of(term) == pytest.approx(expected, rel=1e-7)


@pytest.mark.parametrize("term", ["integral(1/x, x, 1, inf)", "integral(sin(t), 0, inf)"])
def test_an_integral_without_a_value_gets_none(term):
    with pytest.raises(fz.SolverError, match="do not converge"):
        value_of(term)


@pytest.mark.parametrize(
    ("operation", "detail", "exact"),
    [
        ("erf", None, mpmath.erf),
        ("erfc", None, mpmath.erfc),
        ("sinh", None, mpmath.sinh),
        ("asinh", None, mpmath.asinh),
        ("log gamma", 0, mpmath.loggamma),
        *(("log gamma", n + 1, lambda x, n=n: mpmath.polygamma(n, x)) for n in range(3)),
    ],
)
def test_special_functions_have_true_slopes_and_enclosures(operation, detail, exact):
    value, random = symbol("x").apply(operation, detail=detail), np.random.default_rng(0)
    function = Function([value, Derivative("x")(value)])
    low = 10 ** random.uniform(-4, 1.3, 60)
    high = low * (1 + 10 ** random.uniform(-9, 0.5, 60))
    bounds = function.enclosure({"x": (low, high)})[0]
    with mpmath.workdps(220):
        slopes = [float(mpmath.diff(exact, x)) for x in low[:12]]
    assert function({"x": low[:12]})[1] == pytest.approx(slopes, rel=1e-9, abs=0)
    for points in np.clip(np.linspace(low, high, 7), low, high):
        truth = np.array([float(exact(x)) for x in points])
        assert ((bounds[0] <= truth) & (truth <= bounds[1])).all()


def test_a_decision_inside_the_gamma_function():
    best = fz.solve(study_of("Gamma(z)", decisions={"z": {"min": 0.01, "max": 30}}))
    assert best.proved
    assert best.policy["z"] == pytest.approx(optimize.brentq(special.digamma, 1, 2))


@pytest.mark.parametrize("seed", range(8))
def test_the_number_of_cycles_against_trying_each(seed):
    A, h, r = 10 ** np.random.default_rng(seed).uniform([-1, 0, -1.5], [2, 3, 0])
    decisions = {"n": {"min": 1, "max": 60, "integer": True}, "x": {"min": 0, "max": 50}}
    lets = {"setup": "A*i^-r"}
    term = "sum(setup + h*ln(n - i + 2)/n^2, i, 1, n) + (x - n/3)^2"
    best = fz.solve(study_of(term, {"A": A, "h": h, "r": r}, decisions, let=lets))
    costs = [
        sum(A * i**-r + h * math.log(n - i + 2) / n**2 for i in range(1, n + 1))
        for n in range(1, 61)
    ]
    assert best.objective == pytest.approx(min(costs), rel=1e-9)
    assert best.policy["n"] == 1 + np.argmin(costs)


@pytest.mark.parametrize("seed", range(8))
def test_whole_trucks_against_trying_each_step(seed):
    A, D, h, F, size = 10 ** np.random.default_rng(seed).uniform([0, 2, -1, 0, 1], [3, 4, 1, 3, 3])
    parameters = {"A": A, "D": D, "h": h, "F": F, "size": size}
    term = "(A + F*ceil(Q/size))*D/Q + h*Q/2"
    best = fz.solve(study_of(term, parameters, {"Q": {"min": 0, "max": 1e5}}))
    trucks = np.arange(1, 2000)
    lots = np.clip(np.sqrt(2 * (A + F * trucks) * D / h), (trucks - 1) * size, trucks * size)
    assert best.proved
    assert best.objective == pytest.approx(
        ((A + F * trucks) * D / lots + h * lots / 2).min(), rel=1e-8
    )


def test_a_parameter_may_end_a_sum_in_a_study_and_in_a_table():
    import pandas as pd

    study = study_of("z + sum(c*k, k, 1, m)", {"m": 4, "c": 1})
    assert fz.solve(study).objective == 10
    table = pd.DataFrame({"m": [1, 30, 700], "c": 2})
    assert fz.solve_table(study.model, table)["objective"].tolist() == [2, 930, 490700]
    assert fz.batch(study, table)["objective"].tolist() == [2, 930, 490700]


def test_long_sums_are_refused():
    with pytest.raises(fz.InputError, match="limit of 5,000 terms"):
        study_of("sum(k, k, 1, n)", decisions={"n": {"min": 1, "max": 1e9, "integer": True}})
    with pytest.raises(fz.InputError, match="100,000 terms in all"):
        study_of("sum(sum(j, j, 1, 4000), k, 1, 4000)")


def test_a_let_that_has_a_parameter_of_the_variables_name_keeps_it_and_warns():
    sections = {"let": {"y": "2*p"}}
    with pytest.warns(UserWarning, match="has a variable p, and the study has a p too"):
        assert value_of("integral(y*p, p, 0, 1)", {"p": 5}, **sections) == pytest.approx(5)
    assert value_of("integral(y*p, p, 0, 1)", **sections) == pytest.approx(2 / 3)


def test_a_studys_own_names_win():
    lets = {"mean": "3*t", "floor": "2*sum"}
    with warnings.catch_warnings(action="error"):
        term = "mean(2) + floor + Gamma*integral(1, 0, inf)"
        assert value_of(term, {"sum": 4, "inf": 7, "Gamma": 10}, let=lets) == pytest.approx(84)


def test_an_unknown_function_lists_the_known_ones():
    with pytest.raises(fz.InputError, match=r"The functions are exp, .* normcdf, Gamma"):
        study_of("tanh(z)")
