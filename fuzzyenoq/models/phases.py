"""The phase kernel: stock or backlog over a stretch of time with constant rates.

Every integral here is a divided difference of exp. Written that way, it keeps full precision
where the printed closed forms divide by zero: at zero rates, at equal rates, and next to both.
"""

from math import factorial
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number

# Below this spread of exponents a series replaces the subtraction, which would lose digits.
SERIES_SPREAD = 0.1
_SERIES = tuple(1 / factorial(order) for order in range(10, 1, -1))
# Moves 0 off the removable singularity, and is too small to change any other result.
_NUDGE = 1e-300


class Phase(NamedTuple):
    peak: Array
    """The stock at the start of the phase, or the backlog at its end."""
    area: Array
    """The integral of the level over the phase, discounted to the start of the phase."""


def mean_exp(exponent: Number) -> Array:
    """(eˣ − 1) / x: the mean of exp from 0 to x, and 1 at x = 0."""
    nudged = np.asarray(exponent + _NUDGE)
    result: Array = np.expm1(nudged) / nudged
    return result


def demand_boost(markdown: Array | None, elasticity: Array | None) -> Number:
    """α = (1 − r)^(−n): the factor by which a markdown r multiplies demand."""
    if markdown is None or elasticity is None:
        return 1.0
    boost: Array = np.exp(-elasticity * np.log(1 - markdown))
    return boost


def stock_phase(
    length: Number,
    demand: Number,
    rate: Number,
    end_stock: Number | None = None,
    *,
    decay: Number | None = None,
    discount: Number | None = None,
) -> Phase:
    """Solve dI/dt = −(demand·e^(−decay·t) + rate·I) backwards from I(length) = end_stock.

    None stands for 0 and skips that part of the work.

    >>> phase = stock_phase(2.0, demand=10.0, rate=0.0)
    >>> float(phase.peak), float(phase.area)
    (20.0, 20.0)
    """
    demanded = demand * length
    growth = rate * length
    if decay is None and discount is None:
        carried = mean = mean_exp(growth)
        triangle = _undiscounted_triangle(np.asarray(growth), mean)
        if end_stock is not None:
            grown = 1 + growth * mean
    else:
        decay = 0.0 if decay is None else decay
        discount = 0.0 if discount is None else discount
        mean = mean_exp((rate - decay) * length)
        triangle = _triangle(rate - decay, -(decay + discount), length)
        if end_stock is not None:
            grown = np.exp(growth)
            carried = grown * mean_exp(-(rate + discount) * length)
    peak, area = demanded * mean, demanded * length * triangle
    if end_stock is None:
        return Phase(peak, area)
    return Phase(peak + end_stock * grown, area + end_stock * (length * carried))


def backlog_phase(length: Number, demand: Number, discount: Number, decay: Number = 0.0) -> Phase:
    """Solve dB/dt = demand·e^(−decay·t) forwards from B(0) = 0."""
    demanded = demand * length
    triangle = _triangle(-discount, -(discount + decay), length)
    return Phase(demanded * mean_exp(-decay * length), demanded * length * triangle)


def _undiscounted_triangle(exponent: Array, mean: Array) -> Array:
    """The divided difference exp[0, 0, x], given mean = exp[0, x]."""
    small = np.abs(exponent) < SERIES_SPREAD
    direct: Array = (mean - 1) / (exponent + _NUDGE)
    if not small.any():
        return direct
    series = exponent * _SERIES[0]
    for coefficient in _SERIES[1:-1]:
        series += coefficient
        series *= exponent
    series += _SERIES[-1]
    return np.where(small, series, direct)


def _triangle(first_rate: Number, second_rate: Number, length: Number) -> Array:
    """The divided difference exp[0, first_rate·length, second_rate·length]."""
    smaller, larger = np.minimum(first_rate, second_rate), np.maximum(first_rate, second_rate)
    lowest, highest = np.minimum(smaller, 0.0), np.maximum(larger, 0.0)
    middle = np.maximum(smaller, np.minimum(larger, 0.0))
    above, below = (highest - middle) * length, (lowest - middle) * length
    spread = above - below
    at_middle = np.exp(middle * length)
    small = spread < SERIES_SPREAD
    series = direct = at_middle
    if not small.all():
        upper = np.exp(highest * length) * mean_exp(-above)
        direct = (upper - at_middle * mean_exp(below)) / (spread + _NUDGE)
    if small.any():
        # Horner's rule at one node, divided by the same rule at the other.
        horner = above * _SERIES[0] + _SERIES[1]
        divided = below * _SERIES[0] + horner
        for coefficient in _SERIES[2:]:
            horner *= above
            horner += coefficient
            divided *= below
            divided += horner
        series = at_middle * divided
    return np.where(small, series, direct)
