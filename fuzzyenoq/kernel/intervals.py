"""Interval arithmetic with outward rounding (Moore, Kearfott & Cloud 2009).

An interval holds every value that its operation takes where it is defined. Its ends are both NaN
if it is defined nowhere. Each function here gives a lower end, an upper end, and a decoration.
"""

from math import inf, nan, pi

import numpy as np

from fuzzyenoq.engine.marks import inlined
from fuzzyenoq.kernel import elementary
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS, MAY_BE_UNDEFINED, MAY_JUMP

ULP = 2.0**-52
# The errors of the kernel's own functions are under these shares; tests hold them to it.
FUNCTION_ERROR, MOMENT_ERROR = 4 * ULP, 1e-12
LARGEST, TINY = float(np.finfo(float).max), 1e-300

Decorated = tuple[float, float, float]


@inlined
def down(x: float, error: float) -> float:
    x = LARGEST if x > LARGEST else x  # an overflow stands for a finite number
    return x - abs(x) * error


@inlined
def up(x: float, error: float) -> float:
    return -down(-x, error)


@inlined
def least(a: float, b: float) -> float:
    return a if (a <= b) | (a != a) else b


@inlined
def greatest(a: float, b: float) -> float:
    return a if (a >= b) | (a != a) else b


@inlined
def add(a: float, a_high: float, b: float, b_high: float) -> Decorated:
    return down(a + b, ULP), up(a_high + b_high, ULP), CONTINUOUS


@inlined
def _outwards(
    first: float,
    second: float,
    third: float,
    fourth: float,
    a: float,
    a_high: float,
    b: float,
    b_high: float,
) -> tuple[float, float]:
    """The least and the greatest of the four products of the ends, rounded outwards.

    An infinite end stands for large finite values, so 0 times it is 0, and not NaN.
    """
    first, second = (first if first == first else 0.0), (second if second == second else 0.0)
    third, fourth = (third if third == third else 0.0), (fourth if fourth == fourth else 0.0)
    low, other = (first if first < second else second), (third if third < fourth else fourth)
    low = down(low if low < other else other, ULP) - TINY
    high, other = (first if first > second else second), (third if third > fourth else fourth)
    high = up(high if high > other else other, ULP) + TINY
    # TINY covers underflow, but must not give a product a sign that it cannot have.
    negative = ((a < 0) & (b_high > 0)) | ((a_high > 0) & (b < 0))
    positive = ((a_high > 0) & (b_high > 0)) | ((a < 0) & (b < 0))
    return (low if negative | (low > 0) else 0.0), (high if positive | (high < 0) else 0.0)


@inlined
def multiply_or_zero(a: float, a_high: float, b: float, b_high: float) -> Decorated:
    low, high = _outwards(a * b, a * b_high, a_high * b, a_high * b_high, a, a_high, b, b_high)
    # With an undefined factor, it is 0 where the other factor is, and else undefined.
    other = a if b != b else b
    other_high = a_high if b != b else b_high
    only = 0.0 if (other <= 0) & (other_high >= 0) else nan
    empty = (a != a) | (b != b)
    return (only if empty else low), (only if empty else high), CONTINUOUS


@inlined
def multiply(a: float, a_high: float, b: float, b_high: float) -> Decorated:
    low, high = _outwards(a * b, a * b_high, a_high * b, a_high * b_high, a, a_high, b, b_high)
    empty = (a != a) | (b != b)
    return (nan if empty else low), (nan if empty else high), CONTINUOUS


@inlined
def divide(a: float, a_high: float, b: float, b_high: float) -> Decorated:
    # The margin also covers a reciprocal that is subnormal.
    low = -inf if (b < 0) & (b_high >= 0) | (b_high == 0) else down(1 / b_high, FUNCTION_ERROR)
    high = inf if (b <= 0) & (b_high > 0) | (b == 0) else up(1 / b, FUNCTION_ERROR)
    low, high, _ = multiply(a, a_high, low, high)
    return low, high, (MAY_BE_UNDEFINED if (b <= 0) & (b_high >= 0) else CONTINUOUS)


@inlined
def absolute(a: float, a_high: float) -> Decorated:
    return greatest(greatest(a, -a_high), 0.0), greatest(-a, a_high), CONTINUOUS


@inlined
def square(a: float, a_high: float) -> Decorated:
    low, high, _ = absolute(a, a_high)
    return multiply(low, high, low, high)


@inlined
def square_root(a: float, a_high: float) -> Decorated:
    high = up(np.sqrt(a_high), ULP)
    low = down(np.sqrt(greatest(a, 0.0)), ULP) if high == high else nan
    return low, high, (MAY_BE_UNDEFINED if a < 0 else CONTINUOUS)


@inlined
def exponential(a: float, a_high: float) -> Decorated:
    low = down(elementary.exp(a), FUNCTION_ERROR)
    high = greatest(up(elementary.exp(a_high), FUNCTION_ERROR), TINY)
    return (0.0 if low < TINY else low), high, CONTINUOUS


@inlined
def logarithm(a: float, a_high: float) -> Decorated:
    high = up(elementary.log(a_high), FUNCTION_ERROR)
    low = down(elementary.log(greatest(a, 0.0)), FUNCTION_ERROR) if high == high else nan
    return low, high, (MAY_BE_UNDEFINED if a <= 0 else CONTINUOUS)


@inlined
def power(a: float, a_high: float, b: float, b_high: float) -> Decorated:
    """exp(b·ln|a|), with the sign that a whole exponent gives to a negative base."""
    whole_possible = np.floor(b_high) >= b
    signed = (a < 0) & whole_possible
    size, size_high, _ = absolute(a, a_high)
    low, high, _ = logarithm(size if signed else a, size_high if signed else a_high)
    low, high, _ = multiply_or_zero(low, high, b, b_high)
    low, high, _ = exponential(low, high)
    high = 0.0 if (size_high == 0) & (b > 0) else high
    even = (b == b_high) & (np.floor(b * 0.5) == b * 0.5)
    if signed & (not even):
        odd_and_negative = (b == b_high) & (a_high < 0)
        low, high = -high, (-low if odd_and_negative else high)
    undefined = ((a < 0) & (not (whole_possible & (b == b_high)))) | ((size == 0) & (b < 0))
    jumps = (size == 0) & (b == 0) & (b_high > 0)
    return low, high, (MAY_BE_UNDEFINED if undefined | jumps else CONTINUOUS)


@inlined
def sine(a: float, a_high: float, quarter_turns: float) -> Decorated:
    """sin(x + quarter_turns·π/2). Its extremes are at the ends, or at a peak between them."""
    at_low, at_high = elementary.sine(a, quarter_turns), elementary.sine(a_high, quarter_turns)
    doubt = 1e-14 * (1 + abs(a) + abs(a_high))
    first = a / (2 * pi) + quarter_turns / 4 - doubt
    last = a_high / (2 * pi) + quarter_turns / 4 + doubt
    huge = greatest(-a, a_high) > elementary.LARGEST_ANGLE
    low = greatest(least(at_low, at_high) - FUNCTION_ERROR, -1.0)
    high = least(greatest(at_low, at_high) + FUNCTION_ERROR, 1.0)
    low = -1.0 if huge | (np.floor(last + 0.25) >= first + 0.25) else low
    high = 1.0 if huge | (np.floor(last - 0.25) >= first - 0.25) else high
    return low, high, CONTINUOUS


@inlined
def compare(
    a: float, a_high: float, b: float, b_high: float, strict: bool, decoration: float
) -> Decorated:
    """1 where a is below b, and 0 elsewhere, also where either is undefined."""
    always = (a_high < b if strict else a_high <= b) & (decoration < MAY_BE_UNDEFINED)
    sometimes = a < b_high if strict else a <= b_high
    return (
        (1.0 if always else 0.0),
        (1.0 if sometimes else 0.0),
        (CONTINUOUS if always == sometimes else MAY_JUMP),
    )


@inlined
def hull(a: float, a_high: float, b: float, b_high: float) -> tuple[float, float]:
    return (b if a != a else a if b != b else least(a, b)), (
        b_high if a != a else a_high if b != b else greatest(a_high, b_high)
    )
