"""Divided differences of exp, to full precision at zero and equal exponents."""

from math import factorial

import numpy as np

from fuzzyenoq.arrays import Array, Number

# Below this spread of exponents a series replaces the subtraction, which would lose digits.
SERIES_SPREAD = 0.1
_SERIES = tuple(1 / factorial(order) for order in range(10, 1, -1))
# Moves 0 off the removable singularity, and is too small to change any other result.
_NUDGE = 1e-300


def mean_exp(exponent: Number) -> Array:
    """(eˣ − 1) / x: the mean of exp from 0 to x, and 1 at x = 0."""
    nudged = np.asarray(exponent + _NUDGE)
    result: Array = np.expm1(nudged) / nudged
    return result


def second_mean_exp(exponent: Array, mean: Array) -> Array:
    """The divided difference exp[0, 0, x], given mean = exp[0, x]."""
    result = np.asarray((mean - 1) / (exponent + _NUDGE))
    small = np.flatnonzero(np.abs(exponent) < SERIES_SPREAD / 5)
    if small.size:
        near = np.ravel(exponent)[small]
        series = near * _SERIES[2]
        for coefficient in _SERIES[3:-1]:
            series += coefficient
            series *= near
        np.put(result, small, series + _SERIES[-1])
    return result


def exp_triangle(first_rate: Number, second_rate: Number, length: Number) -> Array:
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
