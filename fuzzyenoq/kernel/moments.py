"""Moments of exp: the integral of (1 − s)^p · s^q · e^(xs) over s from 0 to 1.

These are the divided differences of exp that a stock with constant rates needs. Unlike the
printed forms, such as (eˣ − 1)/x, they keep their digits at and next to x = 0. Each is positive
and rises with x, and its derivative is the moment with the next q.
"""

from math import factorial

import numpy as np
from numpy.polynomial import Polynomial

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined
from fuzzyenoq.engine.primitives import horner
from fuzzyenoq.kernel.elementary import exp

MOST_Q = 4
# Below this size of x the Taylor series is used, and above it the closed form.
SERIES_RADIUS = 1.0
SERIES_TERMS, CLOSED_TERMS = 18, 6

Coefficients = tuple[float, ...]


def moment_index(p: int, q: int) -> int:
    """The row of the tables below, for p of 0 or 1."""
    assert p in (0, 1) and q <= MOST_Q
    return 2 * q + p


def _series(p: int, q: int) -> Coefficients:
    """Term n is xⁿ/n! times Euler's beta function B(q + n + 1, p + 1)."""
    terms = reversed(range(SERIES_TERMS))
    return tuple(factorial(q + n) / (factorial(n) * factorial(p + q + n + 1)) for n in terms)


def _by_parts(p: int, q: int, end: float) -> Coefficients:
    """What repeated integration by parts leaves at one end, as a polynomial in 1/x."""
    weight = Polynomial([1, -1]) ** p * Polynomial([0, 1]) ** q
    return tuple(float((-1) ** n * weight.deriv(n)(end)) for n in reversed(range(CLOSED_TERMS)))


_ORDERS = [(p, q) for q in range(MOST_Q + 1) for p in (0, 1)]
SERIES = tuple(_series(p, q) for p, q in _ORDERS)
AT_ZERO = tuple(_by_parts(p, q, 0.0) for p, q in _ORDERS)
AT_ONE = tuple(_by_parts(p, q, 1.0) for p, q in _ORDERS)


@inlined
def closed_form(at_zero: Coefficients, at_one: Coefficients, x: float) -> float:
    reciprocal = 1.0 / x
    return reciprocal * (exp(x) * horner(at_one, reciprocal) - horner(at_zero, reciprocal))


@inlined
def fill_moments(index: int, values: Array, out: np.uint64, x: np.uint64, count: np.uint64) -> None:
    """The moments of `count` values from place `x` on, written from place `out` on."""
    series, at_zero, at_one = SERIES[index], AT_ZERO[index], AT_ONE[index]
    large = 0
    for lane in range(count):
        values[out + lane] = horner(series, values[x + lane])
        large += abs(values[x + lane]) > SERIES_RADIUS
    if large:
        for lane in range(count):
            near, far = values[out + lane], closed_form(at_zero, at_one, values[x + lane])
            values[out + lane] = far if abs(values[x + lane]) > SERIES_RADIUS else near
