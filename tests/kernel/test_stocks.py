"""Stocks, integrals and unknowns against closed forms and SciPy's integrators."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp
from scipy.optimize import minimize_scalar

import fuzzyenoq as fq


def study(rate, known="I(T) = 0", cost="integral(I, 0, T)", parameters=None, **more):
    phases = [{"until": "T", "rate": rate}] if isinstance(rate, str) else rate
    model = {"goal": "cost", "order_quantity": "I(0)", "decisions": {"T": {"min": 0, "max": 50}}}
    model |= {"stocks": {"I": {"known": known, "phases": phases}}, "terms": {"cost": cost}}
    return fq.Study(model | more, parameters or {})


def stepped(rate, start, stop, level, breaks=(), weight=lambda t, level: level):
    """The final level and the integral of `weight`, by small steps between the breaks."""
    times, state = sorted([start, *breaks, stop], reverse=stop < start), [level, 0]
    for span in pairwise(times):
        state = solve_ivp(
            lambda t, y: [rate(t, y[0]), weight(t, y[0])],
            span,
            state,
            "DOP853",
            rtol=1e-12,
            atol=1e-13,
        ).y[:, -1]
    return state[0], abs(state[1])


@pytest.mark.parametrize(
    ("text", "rate", "breaks"),
    [
        ("-(20 + 9*min(t, 1.3)) - 0.2*I", lambda t, y: -(20 + 9 * min(t, 1.3)) - 0.2 * y, [1.3]),
        (
            "-20 - if(t > 0.7, 0.3*(t - 0.7)^0.5, 0)*I",
            lambda t, y: -20 - 0.3 * max(t - 0.7, 0) ** 0.5 * y,
            [0.7],
        ),
        ("-20*(1.2 + sin(60*t)) - I/9", lambda t, y: -20 * (1.2 + math.sin(60 * t)) - y / 9, []),
        ("-20 - (30 + t)*I", lambda t, y: -20 - (30 + t) * y, []),
        ("-20 - I/(3.001 - t)", lambda t, y: -20 - y / (3.001 - t), []),
        ("-max(0, 20 - 4*t^2) - I/9", lambda t, y: -max(0, 20 - 4 * t * t) - y / 9, [5**0.5]),
        ("-20 - 3*I^0.4", lambda t, y: -20 - 3 * abs(y) ** 0.4, []),
        ("-20 - 0.002*t*I^2", lambda t, y: -20 - 0.002 * t * y * y, []),
        ("-5 - 40*I/(10 + I)", lambda t, y: -5 - 40 * y / (10 + y), []),
        ("-20 - 0.1*max(I - 30, 0)^2/30", lambda t, y: -20 - max(y - 30, 0) ** 2 / 300, []),
    ],
)
def test_a_stock_solved_backwards(text, rate, breaks):
    outcome = fq.evaluate(study(text), {"T": 3})
    assert (outcome.order_quantity, outcome.objective) == approx(
        stepped(rate, 3, 0, 0, breaks), rel=1e-7
    )


@pytest.mark.parametrize("shape", [0.1, 0.3, 0.6, 1, 2.5])
def test_a_singular_weibull_rate(shape):
    weibull = study(
        "-20 - 0.4*k*t^(k - 1)*I", cost="integral(0.4*k*t^(k - 1)*I, 0, T)", parameters={"k": shape}
    )
    quantity = 20 * quad(lambda t: math.exp(0.4 * t**shape), 0, 3, epsrel=1e-12)[0]
    outcome = fq.evaluate(weibull, {"T": 3})
    assert (outcome.order_quantity, outcome.objective) == approx(
        (quantity, quantity - 60), rel=1e-7
    )


@pytest.mark.parametrize("beta", [0.05, 0.5, 0.9])
@pytest.mark.parametrize("rate", ["-2*t*I^beta", "-2*t*max(I, 0)^beta", "-t*(2^(1/beta)*I)^beta"])
def test_a_stock_leaves_zero_where_its_rate_is_zero(rate, beta):
    def level(t):
        return ((1 - beta) * (9 - t * t)) ** (1 / (1 - beta))

    outcome = fq.evaluate(study(rate, parameters={"beta": beta}), {"T": 3})
    expected = level(0), quad(level, 0, 3, epsrel=1e-12)[0]
    assert (outcome.order_quantity, outcome.objective) == approx(expected, rel=1e-7)


@pytest.mark.parametrize("decay", ["80", "(80 + t)", "(80 + I/100)"])
def test_fast_decay_forwards(decay):
    rate = {"80": 0, "(80 + t)": 1, "(80 + I/100)": 2}[decay]
    _, area = stepped(lambda t, y: 500 - (80 + (0, t, y / 100)[rate]) * y, 0, 3, 0)
    assert fq.evaluate(study(f"500 - {decay}*I", "I(0) = 0"), {"T": 3}).objective == approx(
        area, rel=1e-7
    )


def test_a_known_value_inside_a_phase_and_times_outside_the_phases():
    cost = "integral(I, -1, T + 2) + I(T/2 + 0.1) + integral(I(t - 1), 1, 2) - integral(I, 1, 0)"
    line = study("-2*t", "I(T/3) = 10", cost)  # I = 11 − t²
    expected = (11 + 24 + 2 * 2) + (11 - 1.6**2) + 2 * (11 - 1 / 3)
    assert fq.evaluate(line, {"T": 3}).objective == approx(expected, rel=1e-10)
    assert fq.stock_level(line, {"T": 3}, [0, 0.4, 3]) == approx([11, 10.84, 2])


def test_an_integrand_that_switches_on_the_stock_and_steps_in_time():
    cost = "integral(3*max(I - 25, 0) + if(t < 1, 1, 2)*I, 0, T)"
    crossing = 3 - 5 * math.log(1.25)

    def weight(t, y):
        return 3 * max(y - 25, 0) + (1 + (t >= 1)) * y

    _, area = stepped(lambda t, y: -20 - 0.2 * y, 3, 0, 0, [1, crossing], weight)
    assert fq.evaluate(study("-20 - 0.2*I", cost=cost), {"T": 3}).objective == approx(
        area, rel=1e-8
    )


def test_a_stock_that_feeds_another():
    first = {"known": "I(0) = 100", "phases": [{"until": "T", "rate": "-t*I"}]}
    second = {
        "known": "J(0) = 0",
        "phases": [{"until": "1", "rate": "t*I"}, {"until": "T", "rate": "t*I - 5"}],
    }
    fed = study("0", cost="J(T)", stocks={"J": second, "I": first})
    assert fq.evaluate(fed, {"T": 3}).objective == approx(100 * (1 - math.exp(-4.5)) - 10, rel=1e-9)
    assert fq.stock_level(fed, {"T": 3}, [2], stock="I") == approx([100 * math.exp(-2)])


def test_two_unknowns_of_one_stock_give_the_textbook_production_lot_with_backorders():
    phases = [("t1", "P - D"), ("t2", "-D"), ("t3", "-D"), ("T", "P - D")]
    production = study(
        [{"until": end, "rate": rate} for end, rate in phases],
        "I(0) = 0",
        "A + h*integral(I, 0, t2) - s*integral(I, t2, T)",
        {"P": 900, "D": 300, "A": 400, "h": 1.5, "s": 4},
        per="T",
        order_quantity="D*T",
        decisions={"T": {"min": 0, "max": 1000}, "t1": {"min": 0, "max": "T"}},
        unknowns={
            "t3": {"min": "t2", "max": "T", "where": "I(T) = 0"},
            "t2": {"min": "t1", "max": "T", "where": "I(t2) = 0"},
        },
    )
    best, holding = fq.solve(production), 1.5 * 4 / 5.5 * (1 - 300 / 900)
    assert best.objective == approx(math.sqrt(2 * 400 * 300 * holding), rel=1e-9)
    assert best.policy["t2"] == approx(3 * best.policy["t1"]) and best.warnings == ()
    assert fq.evaluate(production, best.policy).objective == best.objective
    assert "must have a root" in fq.check(production, {"T": 1, "t1": 0.9}).violations[0]


def test_an_optimum_where_an_unknown_meets_its_bound():
    capped = study(
        "-8*I^0.5",
        "I(0) = T",
        "900/end + end",
        unknowns={"end": {"min": 0, "max": 1.5, "where": "I(end) = 1"}},
        stocks={"I": {"known": "I(0) = T", "phases": [{"until": "end", "rate": "-8*I^0.5"}]}},
    )
    best = fq.solve(capped)
    assert best.policy == approx({"T": 49, "end": 1.5}, rel=1e-8) and "root" in best.binding[0]


def test_the_search_moves_to_a_finer_rule_when_the_first_one_is_wrong():
    cost = "3000 + 50*integral(I, 0, T)/100"
    seasonal = study("-20*(1.2 + sin(9*t))", cost=cost, per="T")

    def exact(length):
        area = 12 * length**2 + 20 * (np.sin(9 * length) / 81 - length * np.cos(9 * length) / 9)
        return (3000 + area / 2) / length

    lengths = np.linspace(1, 50, 100_001)
    start = lengths[exact(lengths).argmin()]
    best = minimize_scalar(exact, bracket=(start - 1e-3, start, start + 1e-3))
    assert fq.solve(seasonal).objective == approx(best.fun, rel=1e-8)


def test_what_cannot_be_integrated_says_so():
    wild = study("-20", cost="1/T + T + integral(sin(1e5*t), 0, 1 + T)")
    with pytest.raises(fq.SolverError, match="do not converge"):
        fq.solve(wild)
    with pytest.raises(fq.SolverError, match="accurately"):
        fq.evaluate(wild, {"T": 3})
