"""Special functions on numbers and on intervals. They come from the C library, or from series."""

import math
from math import inf, nan

from fuzzyenoq.engine.marks import inner
from fuzzyenoq.kernel.instructions import Code
from fuzzyenoq.kernel.intervals import TINY, Decorated, down, greatest, least, up
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS, MAY_BE_UNDEFINED

# Their errors are under this share of the value; for ln Γ and its slope, of the value plus 1.
SPECIAL_ERROR = 1e-13
# Where ln Γ is least, and a number just under its value there.
LOWEST_AT, LOWEST = 1.4616321449683623, -0.12148629053586
# B₂, B₄, … in the asymptotic series of ψ, which serves from this argument on.
BERNOULLI = (1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6)
ASYMPTOTIC_FROM = 20.0


@inner
def _polygamma(order: int, x: float) -> float:
    """ψ and its derivatives, for x above 0 (Abramowitz & Stegun 1964, 6.3.18, 6.4.6 and 6.4.11)."""
    factorial, total = math.gamma(order + 1.0), 0.0
    while x < ASYMPTOTIC_FROM:
        total += factorial / x ** (order + 1.0)
        x += 1.0
    total += factorial / order / x ** float(order) if order else -math.log(x)
    total += factorial / 2 / x ** (order + 1.0)
    for place in range(len(BERNOULLI)):
        power = 2.0 * place + 2.0
        ratio = math.gamma(power + order) / math.gamma(power + 1.0)
        total += BERNOULLI[place] * ratio / x ** (power + order)
    return float(total if order % 2 else -total)


@inner
def special(code: int, derivative: int, x: float) -> float:
    """`derivative` counts only for LOG_GAMMA."""
    if code == Code.ERF:
        return math.erf(x)
    if code == Code.ERFC:
        return math.erfc(x)
    if code == Code.SINH:
        return math.sinh(x)
    if code == Code.ASINH:
        return math.asinh(x)
    if not x >= 0:
        return nan
    return _polygamma(derivative - 1, x) if derivative else math.lgamma(x)


@inner
def special_range(code: int, derivative: int, a: float, a_high: float) -> Decorated:
    """Each is monotone, except ln Γ itself, which falls and then rises."""
    decoration, margin = CONTINUOUS, TINY
    if code == Code.LOG_GAMMA:
        decoration = MAY_BE_UNDEFINED if a <= 0 else CONTINUOUS
        a, margin = greatest(a, 0.0), (SPECIAL_ERROR if derivative < 2 else TINY)
    first, last = special(code, derivative, a), special(code, derivative, a_high)
    if first != first or last != last:
        return (nan, nan, decoration) if a != a or a_high < 0 else (-inf, inf, decoration)
    low = down(least(first, last), SPECIAL_ERROR) - margin
    if code == Code.LOG_GAMMA and derivative == 0 and a <= LOWEST_AT <= a_high:
        low = LOWEST
    if code == Code.ERFC or (code != Code.LOG_GAMMA and a >= 0):
        low = greatest(low, 0.0)
    return low, up(greatest(first, last), SPECIAL_ERROR) + margin, decoration
