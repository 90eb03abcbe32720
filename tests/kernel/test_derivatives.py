"""Values, derivatives and their intervals, with mpmath as the judge."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from random_formulas import NUMBERS, random_formula

from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import symbol
from fuzzyenoq.kernel.tape import Function

ORDERS = [(0, 0), (1, 0), (0, 1), (2, 0), (1, 1), (0, 2)]
X, Y = symbol("x"), symbol("y")


def with_derivatives(expression):
    by_x, by_y = Derivative("x"), Derivative("y")
    first = [by_x(expression), by_y(expression)]
    return Function([expression, *first, by_x(first[0]), by_y(first[0]), by_y(first[1])])


def judged(formula, x, y):
    """In the sequence of ORDERS; None where the formula is undefined."""
    point = mpmath.mpf(float(x)), mpmath.mpf(float(y))
    try:
        return [mpmath.diff(formula.exact, point, order) for order in ORDERS]
    except ArithmeticError:
        return None


@pytest.mark.parametrize("seed", range(4))
def test_the_derivatives_of_random_formulas(seed):
    random, compared = np.random.default_rng(seed), 0
    for _ in range(60):
        formula = random_formula(random, 3)
        function = with_derivatives(formula.expression)
        for x, y in 10 ** random.uniform(-0.7, 0.5, (4, 2)) * random.choice([-1, 1, 1], (4, 2)):
            if (exact := judged(formula, x, y)) and max(map(abs, exact)) < 1e6:
                compared += 1
                computed = function({"x": x, "y": y, **NUMBERS})
                assert computed == approx(list(map(float, exact)), rel=1e-9, abs=1e-9), formula.text
    assert compared > 120


@pytest.mark.parametrize("seed", range(4))
def test_no_value_or_derivative_escapes_its_interval(seed):
    random, bounded = np.random.default_rng(100 + seed), 0
    points = {name: (each, each) for name, each in NUMBERS.items()}
    for _ in range(100):
        formula = random_formula(random, 3)
        low = 10 ** random.uniform(-2, 1.5, 2) * random.choice([-1, 1, 1], 2)
        # From a few ulp, where only the rounding matters, to wider than the numbers themselves.
        high = low + np.abs(low) * 10 ** random.uniform(-16, 1, 2)
        box = {"x": (low[0], high[0]), "y": (low[1], high[1])}
        ends = with_derivatives(formula.expression).enclosure(box | points)[:, :2]
        for point in (low, high, *np.clip(random.uniform(low, high, (2, 2)), low, high)):
            for exact, (least, most) in zip(judged(formula, *point) or (), ends, strict=False):
                noise = 1e-35 * (1 + abs(exact))  # of the judge's own differences
                assert least - noise <= exact <= most + noise, (formula.text, box)
                bounded += np.isfinite(most - least)
    assert bounded > 1000


def ulps(computed, exact):
    return max(
        abs(mpmath.mpf(float(x)) - y) / np.spacing(abs(float(y)))
        for x, y in zip(computed, exact, strict=True)
    )


def test_exp_log_and_powers_are_right_to_a_few_ulp():
    random, count = np.random.default_rng(0), 3000
    x = np.r_[random.uniform(-745, 709.7, count), random.normal(size=count) * 1e-6]
    assert ulps(Function([X.apply("exp")])({"x": x})[0], map(mpmath.exp, x)) <= 2
    x = np.r_[np.exp(random.uniform(-744, 709, count)), 1 + random.normal(size=count) * 1e-6]
    assert ulps(Function([X.apply("log")])({"x": x})[0], map(mpmath.log, x)) <= 2
    x = np.exp(random.normal(size=count) * 10 ** random.uniform(-3, 2, count))
    y = random.uniform(-700, 700, count) / np.log(x) * 10 ** random.uniform(-3, 0, count)
    exact = [mpmath.mpf(a) ** mpmath.mpf(b) for a, b in zip(x, y, strict=True)]
    assert ulps(Function([X**Y])({"x": x, "y": y})[0], exact) <= 4


def test_overflow_and_undefined_values_are_as_in_numpy():
    special = [0, 1, -1, 2, -2, 3, 0.5, -0.5, 710, -746, 1e308, 5e-324, np.inf, -np.inf, np.nan]
    x, y = (each.ravel() for each in np.meshgrid(special, special))
    computed = Function([X.apply("exp"), X.apply("log"), X**Y])({"x": x, "y": y})
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(computed, [np.exp(x), np.log(x), x**y], rtol=1e-15, atol=1e-323)
