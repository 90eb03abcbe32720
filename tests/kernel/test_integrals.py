"""No integral steps over a switch or a peak, and none that diverges gets a number."""

from math import erf, exp, lgamma, log, pi, sqrt

import numpy as np
import pytest
from helpers import cost_study
from pytest import approx
from scipy import special, stats
from scipy.integrate import quad
from scipy.optimize import brentq, minimize_scalar

import fuzzyenoq as fq
from fuzzyenoq.kernel.crossings import SignChanges, polynomial_crossings
from fuzzyenoq.kernel.expressions import symbol
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.probes import curve_of, switch_of
from fuzzyenoq.kernel.univariate import Spans

UNIFORM = {"name": "uniform", "loc": -1, "scale": 2}
NORMAL = {"name": "norm", "loc": 0, "scale": 1}


def value_of(formula, x=1.0, **sections):
    study = cost_study(f"{formula} + 0*a*x", {"x": (0, 2 * x)}, {"a": 1}, **sections)
    return fq.evaluate(study, {"x": x}).objective


def stock(rate, known="I(x) = 0"):
    return {"stocks": {"I": {"known": known, "phases": [{"until": "x", "rate": rate}]}}}


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("integral(if(t - 365*floor(t/365) >= 364.9, 1, 0), 0, x)", 1000, 0.2),
        ("integral(if(t - 7*floor(t/7) >= 5, 1, 0), 0, x)", 3640, 1040),
        ("integral(floor(t), 0, x)", 1000, 499_500),
        ("integral(if(ceil(t/30) - 12*floor((ceil(t/30) - 1)/12) >= 12, 1, 0), 0, x)", 720, 60),
        ("integral(if(abs(t - 365*floor(t/365) - 100) < 0.01, 1, 0), 0, x)", 700, 0.04),
        ("integral(if((t - 3)*(t - 3.001) < 0, 1, 0), 0, x)", 100, 0.001),
        ("integral(if(sin(t) > 0.999999, 1, 0), 0, x)", 20, 3 * 2 * np.arccos(0.999999)),
        ("integral(if(floor(t^2) <= 0 or t > x - 1e-3, 1, 0), 0, x)", 5, 1.001),
        ("integral(exp(-((t - 7*floor(t/7) - 3)/0.01)^2), 0, x)", 70, 0.1 * sqrt(pi)),
        ("integral(1/(1 + exp(900*(t - 40.1))) - 1/(1 + exp(900*(t - 40))), 0, x)", 99, 0.1),
        ("integral(1e12/(1 + 1e12*t)^2, 0, x) + 1e3", 1, 1001),
        ("integral(1e-7/(1e-14 + (t - 0.3)^2), 0, x) + 1e3", 1, 1e3 + pi - 1e-7 / 0.21),
        ("integral(sin(t)^2000, 0, x)", pi, exp(lgamma(1000.5) - lgamma(1001)) * sqrt(pi)),
        ("integral(integral(if(abs(t - 60) < 0.01, 1, 0), t, u, x), u, 0, x)", 100, 1.2),
        ("integral(integral(if(t - 7*floor(t/7) > 6.9, 1, 0), t, u, x), u, 0, x)", 15, 2.09),
        ("integral(integral(exp(-((t - 6)/0.01)^2), t, u, x), u, 0, x)", 9, 0.06 * sqrt(pi)),
        ("integral(integral(if(t < 1e4*(sin(u) - 0.9999), 1, 0), t, 0, 2), u, 0, x)", 3, None),
        ("integral(integral((t - u)^-0.5, u, 0, t), 0, x)", 4, 32 / 3),
        ("integral((t - x)*3/2740*(1 + t/2740)^-4, x, inf)", 4000, 1370 / (1 + 4000 / 2740) ** 2),
        ("integral(t^1.5*exp(-t/5000), 0, inf)", 1, special.gamma(2.5) * 5000**2.5),
        ("integral((exp(0.5*t) - 1)*exp(-t), 0, inf)", 1, 1),
        ("integral(sin(t)/t, -1, 1)", 1, 2 * special.sici(1)[0]),
    ],
)
def test_every_switch_and_peak_counts(formula, x, expected):
    if expected is None:
        half = np.arccos(0.9999)
        expected = 1e4 * (2 * np.sin(half) - 2 * half * 0.9999)
    assert value_of(formula, x) == approx(expected, rel=1e-7)


def test_a_pulse_counts_inside_a_mean():
    formula = "mean(if(X - floor(X) < 0.001, 1, 0)) + 1"
    expected = 1 + sum(stats.norm.cdf(k + 0.001) - stats.norm.cdf(k) for k in range(-9, 9))
    assert value_of(formula, random={"X": NORMAL}) == approx(expected, rel=1e-9)


@pytest.mark.parametrize("names", ["XY", "YX"])
@pytest.mark.parametrize("spread", [0.3, 1e-3])
def test_two_random_variables_in_either_order(names, spread):
    first, second = names
    random = {
        first: {"name": "expon", "scale": 50},
        second: {"name": "norm", "loc": 80, "scale": 30 * spread},
    }
    # E max(X − y, 0) is 50·exp(−y/50) for y above 0, and that has a lognormal mean.
    expected = 50 * exp(-80 / 50 + (30 * spread / 50) ** 2 / 2)
    assert value_of(f"mean(max({first} - {second}, 0))", random=random) == approx(
        expected, rel=1e-7
    )


def test_a_switch_on_a_stock_is_cut_at_each_crossing():
    # I = sin(t), which is above 0.9999 for a short while, three times.
    found = value_of("integral(if(I > 0.9999, 1, 0), 0, x)", 16, **stock("cos(t)", "I(0) = 0"))
    assert found == approx(6 * np.arccos(0.9999), rel=1e-6)


def test_an_unknown_is_found_beyond_many_steps():
    demand = "if(t - 7*floor(t/7) >= 5, 9, 1)"
    unknowns = {"y": {"min": 0, "max": 99, "where": f"integral({demand}, 0, y) = x"}}
    assert value_of("y", 23 * 10 + 5 + 9, unknowns=unknowns) == approx(76, rel=1e-9)


@pytest.mark.parametrize(
    ("formula", "sections"),
    [
        ("mean(1/X)", {"random": {"X": UNIFORM}}),
        ("mean(1000 + 1/X)", {"random": {"X": UNIFORM}}),
        ("mean(1/X)", {"random": {"X": NORMAL}}),
        ("mean(X/abs(X)^2)", {"random": {"X": UNIFORM}}),
        ("mean(1/X)", {"random": {"X": UNIFORM | {"name": "triang", "c": 0.5}}}),
        ("mean(X*exp(X^2/2))", {"random": {"X": NORMAL}}),
        ("integral(t/(1 + t^2), -inf, inf)", {}),
        ("integral(1/(t - 0.5)^3, 0, 1)", {}),
        ("integral(1/t - 1/(1 - t), 0, 1)", {}),
        ("integral(1/t, -1, 0) + integral(1/t, 0, 1)", {}),
        ("integral(1/(1 + t), 0, inf) - integral(1/(2 + t), 0, inf)", {}),
        ("integral(floor(1e6*t), 0, 1)", {}),
    ],
)
def test_what_diverges_or_switches_too_often_gets_an_error_that_names_it(formula, sections):
    with pytest.raises(fq.SolverError, match=r"model\.terms\.all"):
        value_of(formula, **sections)


def test_a_weekly_demand_is_solved_and_proved():
    def cost(days):
        steps = [each for week in range(9) for each in (7 * week + 5, 7 * week + 7) if each < days]
        held = quad(lambda t: t * (207 if t % 7 >= 5 else 29.5), 0, days, points=steps, limit=99)[0]
        return (1210 + 0.0409 * held) / days

    sections = stock("-if(t - 7*floor(t/7) >= 5, 207, 29.5)")
    best = fq.solve(
        cost_study("(A + 0.0409*integral(I, 0, x))/x", {"x": (1, 60)}, {"A": 1210}, **sections)
    )
    assert best.objective == approx(min(map(cost, np.arange(6, 60))), rel=1e-8) and best.proved


def test_a_sum_of_cycles_with_monthly_steps():
    def cost(n):
        t = (np.arange(12 * n * 20) + 0.5) / (20 * n)
        return 4 * n + 12 * np.mean(t % (12 / n) * (1 + np.floor(t) % 3))

    held = "integral((t - (i - 1)*12/n)*(1 + floor(t) - 3*floor(t/3)), (i - 1)*12/n, i*12/n)"
    best = fq.solve(cost_study(f"sum(A + {held}, i, 1, n)", {"n": (1, 20)}, {"A": 4}, ["n"]))
    assert best.objective == approx(min(map(cost, range(1, 21))), rel=1e-8) and best.proved


@pytest.mark.parametrize(
    ("gain", "by_formula"),
    [
        ("integral(t*exp(-((t - x)/0.002)^2), 0, 10)", lambda x: x * 0.002 * sqrt(pi)),
        (
            "integral(if(sin(t) > 1 - x/10, 0.001, 0), 0, 18)",
            lambda x: 0.006 * np.arccos(1 - x / 10),
        ),
    ],
)
def test_what_a_decision_moves_in_time_is_right_but_not_proved(gain, by_formula):
    best = fq.solve(cost_study(f"1 + A*(x - 4)^2 - {gain}", {"x": (1, 9)}, {"A": 0.001}))
    expected = minimize_scalar(lambda x: 1 + 0.001 * (x - 4) ** 2 - by_formula(x), bounds=(1, 9))
    assert best.objective == approx(expected.fun, rel=1e-8)
    assert not best.proved and "narrow peak or a switch" in best.proof


def test_one_crossing_that_a_decision_moves_is_proved():
    def cost(x):
        level = lambda t: 1000 * (exp(0.1 * (x - t)) - 1)  # noqa: E731
        full = brentq(lambda t: level(t) - 50, 0, x)
        return (200 + 3 * quad(lambda t: level(t) - 50, 0, full)[0]) / x

    formula = "(A + 3*integral(max(I - 50, 0), 0, x))/x"
    best = fq.solve(cost_study(formula, {"x": (0, 9)}, {"A": 200}, **stock("-100 - 0.1*I")))
    assert best.objective == approx(minimize_scalar(cost, bounds=(0.6, 9)).fun, rel=1e-8)
    assert best.proved


@pytest.mark.parametrize(
    "law", [{"name": "norm"}, {"name": "expon"}, {"name": "lognorm", "s": 0.4}]
)
@pytest.mark.parametrize("scale", [0, "sigma"])
def test_a_spread_of_zero_is_a_constant(law, scale):
    random = {"X": law | {"loc": 192, "scale": scale}}
    cost = "1 + 0*sigma + 1.5*(r - 190) + 90*mean(max(X - r, 0))"
    best = fq.solve(cost_study(cost, {"r": (0, 1500)}, {"sigma": 0}, random=random))
    assert (best.policy["r"], best.objective, best.proved) == (approx(192), approx(4), True)


def test_a_pulse_in_an_average_is_an_error():
    model = cost_study("1/T + d*T", {"T": (0, 5)}, {"d": 1}).model
    points = [0.5, 1, "2 + 999*exp(-((s - 0.437)/1e-4)^2)"]
    vagueness = {"average": {"over": "s", "from": 0, "to": 1}}
    with pytest.raises(fq.SolverError, match="The average does not converge"):
        fq.solve(fq.Study(model, {"d": points}, vagueness=vagueness))


def test_sign_changes_are_isolated_however_close():
    x = symbol("x")
    function = (x - symbol("a")) * (x - 2.0000001) * ((x - 5) ** 2 + 1e-9)
    spans = Spans(np.arange(2), np.zeros(2), np.full(2, 9.0))
    found = SignChanges(function, "x")({"a": np.array([2.0, 11.0])}, 2, spans, 64)
    cases, roots = found.distinct_roots()
    assert np.sort(found.places[found.cases == 0]) == approx([2, 2.0000001], abs=1e-12)
    assert roots[cases == 1] == approx([2.0000001]) and not found.unresolved.any()


def test_polynomials_through_nodes_give_their_roots():
    times = np.array([[1.0], [3.0]]) + np.polynomial.legendre.leggauss(8)[0]
    gaps = np.array([(times[0] - 0.5) * (times[0] - 0.501), np.exp(times[1] / 9) - exp(0.3)])
    panels, places = polynomial_crossings(times, gaps)
    assert sorted(zip(panels, places, strict=True)) == [
        (0, approx(0.5)),
        (0, approx(0.501)),
        (1, approx(2.7)),
    ]


def test_every_operation_is_probed_or_known_to_hide_nothing():
    """A new operation must be placed in one of these groups, or a proof would take it as smooth."""
    smooth = {"+", "-", "*", "times", "negate", "log", "sinh", "asinh", "log gamma", "if"}
    t = symbol("t")
    for name in OPERATIONS.keys() - smooth:
        node = (t + 1).apply(name, t, detail="switch")
        assert curve_of(node, "t") or (
            name in ("abs", "floor", "<", "<=", "min", "max", "earliest", "latest")
            and switch_of(node)
        ), name


@pytest.mark.parametrize(
    ("formula", "x", "expected"),
    [
        ("ln(Gamma(x))", 172, lgamma(172)),
        ("ln(Gamma(x))", 1e6, lgamma(1e6)),
        ("ln(1 + exp(x))", 5000, 5000),
        ("ln(exp(x) + 3*exp(x - 1))", 900, 900 + log(1 + 3 / np.e)),
        ("ln(x^500)", 90, 500 * log(90)),
        ("ln(normpdf(x))", 60, -1800 - log(2 * pi) / 2),
        ("ln(Gamma(200)) + ln(exp(1000))", 1, lgamma(200) + 1000),
        ("exp(-x)*x^900/Gamma(901)", 880, stats.poisson.pmf(900, 880)),
        ("Gamma(x + 1)/Gamma(x - 1)", 400, 400 * 399),
        ("exp(x)/(1 + exp(x))", 800, 1),
        ("1e300*1e8/exp(x)", 710, exp(308 * log(10) - 710)),
        ("exp(-x)*exp(x/2)*exp(x/2)", 800, 1),
        ("exp(-x)^0.001", 800, exp(-0.8)),
        ("1 + 1/(1 + exp(x)) + erf(exp(x))", 800, 1 + erf(1e9)),
    ],
)
def test_a_step_beyond_the_range_of_floats_gives_the_true_value(formula, x, expected):
    assert value_of(formula, x) == approx(expected, rel=1e-9)


def test_an_overflow_that_cannot_be_rescaled_gives_no_number():
    with pytest.raises(fq.SolverError):
        value_of("1 + 1e300*1e7/(x*x)", 1e155)


def test_a_poisson_sum_with_a_large_mean_is_proved():
    chance = "exp(-m)*m^k/Gamma(k + 1)"
    cost = f"sum((max(S - k, 0) + 9*max(k - S, 0))*{chance}, k, 100, 260)"
    best, k = fq.solve(cost_study(cost, {"S": (100, 260)}, {"m": 175}, ["S"])), np.arange(100, 261)
    level = stats.poisson.ppf(0.9, 175)
    expected = np.maximum(level - k, 9 * (k - level)) @ stats.poisson.pmf(k, 175)
    assert (best.policy["S"], best.objective, best.proved) == (level, approx(expected), True)


@pytest.mark.parametrize(
    ("formula", "sections", "cause"),
    [
        ("a*x/0", {}, "divides by 0"),
        ("a*ln(-x)", {}, "takes the logarithm"),
        ("a*mean(sqrt(X))", {"random": {"X": NORMAL}}, "takes a root"),
        ("a*exp(800 + x)", {}, "overflows. Set tighter"),
        ("a*I(0)", stock("-1 - 9000*I"), "overflows. Check the units of the rates"),
    ],
)
def test_an_error_names_the_term_and_the_cause(formula, sections, cause):
    model = dict(cost_study(formula, {"x": (1, 2)}, {"a": 1}, **sections).model)
    model["terms"] = {"fine": "if(x > 0, x, ln(-x))", "faulty": formula}
    with pytest.raises(fq.SolverError, match=f"model.terms.faulty {cause}") as error:
        fq.solve(fq.Study(model, {"a": 1}))
    assert "terms.fine" not in str(error.value)
    assert ("units of the rates" in str(error.value)) == ("rates" in cause)


def test_an_unknown_with_several_roots_gets_a_warning_with_them():
    unknowns = {"y": {"min": 0, "max": 9, "where": "(y - x)*(y - 5)*(y - 5.001) = 0"}}
    (warning,) = fq.solve(
        cost_study("a + (x - 2)^2 + 0*y", {"x": (1, 3)}, {"a": 1}, unknowns=unknowns)
    ).warnings
    assert "y has 3 roots within its bounds, 2, 5 and 5.001" in warning


def test_an_optimum_where_a_jump_just_enters_the_cycle():
    """A second store costs 900 for each unit of time in which the stock is above 50."""
    formula = "(A + integral(I, 0, x) + integral(if(I > 50, 900, 0), 0, x))/x"
    best = fq.solve(cost_study(formula, {"x": (0, 9)}, {"A": 200}, **stock("-100 - 0.1*I")))
    assert best.policy["x"] == approx(10 * log(1.05))
