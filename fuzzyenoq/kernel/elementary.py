"""exp, log, powers and sines without branches or library calls, so that loops over them vectorise.

Each reduces its argument and sums a Taylor series, as in Cody & Waite (1980). Sums and products
in twice the working precision follow Dekker (1971).

Logarithms, powers and sines rest on a fused multiply-add. A processor without one gets the C
library's functions instead.
"""

import math
from math import factorial, inf, nan

import numpy as np

from fuzzyenoq.engine.marks import inlined
from fuzzyenoq.engine.primitives import bits_of, float_of, fma, has_fma, horner

# A constant in two or three parts, whose sum has more digits than one float can hold.
LN2_HIGH, LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
HALF_PI = (1.5707963267948966, 6.123233995736766e-17, -1.4973849048591698e-33)
TWO_THIRDS_HIGH, TWO_THIRDS_LOW = 2 / 3, 3.700743415417188e-17
# Adding this rounds a number to a whole one, which then stands in the low bits of the sum.
ROUNDER = 1.5 * 2.0**52
SMALLEST_NORMAL = 2.0**-1022
# Beyond this angle the reduction loses digits, and the caller must use the library's sine.
LARGEST_ANGLE = 1e9

# Coefficients, from the highest power down.
EXP_SERIES = tuple(1 / factorial(power) for power in range(13, -1, -1))
ATANH_SERIES = tuple(2 / power for power in range(25, 3, -2))
SINE_SERIES = tuple((-1) ** half / factorial(2 * half + 1) for half in range(8, 0, -1))
COSINE_SERIES = tuple((-1) ** half / factorial(2 * half) for half in range(8, -1, -1))


@inlined
def _power_of_two(whole: float) -> float:
    return float_of((bits_of(whole + ROUNDER) + 1023) << 52)


@inlined
def _exp_of_sum(x: float, correction: float) -> float:
    # exp is 0 or inf beyond these. A NaN fails both tests, and stays.
    x = -750.0 if x < -750.0 else x
    x = 710.0 if x > 710.0 else x
    doublings = fma(x, 1 / (LN2_HIGH + LN2_LOW), ROUNDER) - ROUNDER
    reduced = fma(-doublings, LN2_HIGH, x) + fma(-doublings, LN2_LOW, correction)
    # Scaled in two steps, since 2^doublings alone may overflow or be subnormal.
    half = fma(doublings, 0.5, ROUNDER) - ROUNDER
    return horner(EXP_SERIES, reduced) * _power_of_two(half) * _power_of_two(doublings - half)


@inlined
def exp(x: float) -> float:
    return _exp_of_sum(x, 0.0)


@inlined
def _long_log(x: float) -> tuple[float, float]:
    """ln x as the sum of a leading part and a small one."""
    subnormal = x < SMALLEST_NORMAL
    bits = bits_of(x * 2.0**54 if subnormal else x)
    # x = mantissa·2^exponent, with the mantissa from √½ to √2.
    biased = (bits + (0x3FF0000000000000 - 0x3FE6A09E667F3BCD)) & 0x7FF0000000000000
    excess = float_of(bits - biased + 0x3FF0000000000000) - 1.0
    exponent = float_of((biased >> 52) | 0x4330000000000000) - (2.0**52 + 1023)
    exponent = exponent - 54.0 if subnormal else exponent

    # ln(mantissa) = 2·atanh(s) = 2s + 2s³/3 + …, whose first two terms need extra digits.
    reciprocal = 1.0 / (2.0 + excess)
    s = excess * reciprocal
    s_error = fma(-s, excess, excess - 2.0 * s) * reciprocal
    square = s * s
    cube = s * square
    cube_error = fma(s, square, -cube) + s * fma(s, s, -square)
    cubic = cube * TWO_THIRDS_HIGH
    small = fma(cube, TWO_THIRDS_HIGH, -cubic) + cube * TWO_THIRDS_LOW
    small += cube_error * TWO_THIRDS_HIGH + 2.0 * s_error * (1.0 + square)
    small += cube * square * horner(ATANH_SERIES, square) + exponent * LN2_LOW

    series = 2.0 * s + cubic
    small += cubic - (series - 2.0 * s)
    leading = exponent * LN2_HIGH + series
    small += series - (leading - exponent * LN2_HIGH)
    total = leading + small
    small -= total - leading

    special = -inf if x == 0 else (inf if x == inf else nan)
    return (total if (x > 0) & (x < inf) else special), small


@inlined
def log(x: float) -> float:
    return _long_log(x)[0] if has_fma() else math.log(x)


@inlined
def power(base: float, exponent: float) -> float:
    """With the special cases of C's pow."""
    if not has_fma():
        return math.pow(base, exponent)
    leading, small = _long_log(abs(base))
    product = exponent * leading
    correction = fma(exponent, leading, -product) + exponent * small
    size = _exp_of_sum(product, correction if abs(product) < 750.0 else 0.0)
    size = 1.0 if (abs(base) == 1) | (exponent == 0) else size
    whole = np.floor(exponent) == exponent
    odd = whole & (np.floor(exponent * 0.5) != exponent * 0.5)
    size = -size if odd & (bits_of(base) < 0) else size
    return nan if (base < 0) & (base > -inf) & (not whole) else size


@inlined
def sine(x: float, quarter_turns: float) -> float:
    """sin(x + quarter_turns·π/2), for |x| up to LARGEST_ANGLE. It takes 0 or 1 such turns."""
    if not has_fma():
        return math.cos(x) if quarter_turns else math.sin(x)
    turns = fma(x, 1 / HALF_PI[0], ROUNDER) - ROUNDER
    angle = fma(-turns, HALF_PI[2], fma(-turns, HALF_PI[1], fma(-turns, HALF_PI[0], x)))
    quadrant = bits_of(turns + quarter_turns + ROUNDER)
    square = angle * angle
    odd_series = fma(angle * square, horner(SINE_SERIES, square), angle)
    even_series = horner(COSINE_SERIES, square)
    value = even_series if quadrant & 1 else odd_series
    return -value if quadrant & 2 else value
