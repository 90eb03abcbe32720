"""Stock or backlog over a stretch of time with constant rates.

Every integral here is a divided difference of exp. Written that way, it keeps full precision
where the printed closed forms divide by zero: at zero rates, at equal rates, and next to both.
"""

from typing import NamedTuple

from fuzzyenoq.kernel.differential import mean_exp, second_mean_exp
from fuzzyenoq.kernel.expressions import ZERO, Expression


class Phase(NamedTuple):
    peak: Expression
    """The stock at the start of the phase, or the backlog at its end."""
    area: Expression
    """The integral of the level over the phase, discounted to the start of the phase."""


def exp(exponent: Expression) -> Expression:
    return exponent.apply("exp")


def demand_boost(markdown: Expression, elasticity: Expression) -> Expression:
    """α = (1 − r)^(−n): the factor by which a markdown r multiplies demand."""
    return exp(-elasticity * (1 - markdown).apply("log"))


def exp_triangle(first_rate: Expression, second_rate: Expression, length: Expression) -> Expression:
    """The divided difference exp[0, first_rate·length, second_rate·length].

    With the three points in order, l ≤ m ≤ h, it is a weighted mean of exp[m, m, h] and
    exp[l, m, m]. Nothing is subtracted, and the weights do not depend on the length.
    """
    if ZERO in (first_rate, second_rate):
        return second_mean_exp((first_rate + second_rate) * length)
    if first_rate is second_rate:
        return (first_rate * length).apply("moment", detail=(0, 1))
    smaller, larger = first_rate.apply("min", second_rate), first_rate.apply("max", second_rate)
    lowest, highest = smaller.apply("min", 0.0), larger.apply("max", 0.0)
    middle = smaller.apply("max", larger.apply("min", 0.0))
    weight = lowest.below(highest).choose((highest - middle) / (highest - lowest), 0.5)
    # Measured from the highest point, so that no factor overflows while the other underflows.
    upper = exp(highest * length) * ((middle - highest) * length).apply("moment", detail=(0, 1))
    lower = exp(middle * length) * second_mean_exp((lowest - middle) * length)
    return weight * upper + (1 - weight) * lower


def stock_phase(
    length: Expression,
    demand: Expression,
    rate: Expression,
    end_stock: Expression = ZERO,
    *,
    decay: Expression = ZERO,
    discount: Expression = ZERO,
) -> Phase:
    """Solve dI/dt = −(demand·e^(−decay·t) + rate·I) backwards from I(length) = end_stock."""
    demanded, mean = demand * length, mean_exp((rate - decay) * length)
    triangle = exp_triangle(rate - decay, -(decay + discount), length)
    if decay is discount is ZERO:
        # The rate is never negative, so these sums lose nothing, and they save two exps.
        carried = mean = 1 + rate * length * triangle
        grown = 1 + rate * length * mean
    else:
        grown = exp(rate * length)
        carried = grown * mean_exp(-(rate + discount) * length)
    area = (demanded * triangle + end_stock * carried) * length
    return Phase(demanded * mean + end_stock * grown, area)


def backlog_phase(
    length: Expression, demand: Expression, discount: Expression, decay: Expression = ZERO
) -> Phase:
    """Solve dB/dt = demand·e^(−decay·t) forwards from B(0) = 0."""
    demanded = demand * length
    triangle = exp_triangle(-discount, -(discount + decay), length)
    return Phase(demanded * mean_exp(-decay * length), demanded * length * triangle)
