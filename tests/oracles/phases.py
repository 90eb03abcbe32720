"""The phase kernel: stock or backlog over a stretch of time with constant rates.

Every integral here is a divided difference of exp. Written that way, it keeps full precision
where the printed closed forms divide by zero: at zero rates, at equal rates, and next to both.
"""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number
from oracles.exponentials import exp_triangle, mean_exp, second_mean_exp


class Phase(NamedTuple):
    peak: Array
    """The stock at the start of the phase, or the backlog at its end."""
    area: Array
    """The integral of the level over the phase, discounted to the start of the phase."""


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
        triangle = second_mean_exp(np.asarray(growth), mean)
        if end_stock is not None:
            grown = 1 + growth * mean
    else:
        decay = 0.0 if decay is None else decay
        discount = 0.0 if discount is None else discount
        mean = mean_exp((rate - decay) * length)
        triangle = exp_triangle(rate - decay, -(decay + discount), length)
        if end_stock is not None:
            grown = np.exp(growth)
            carried = grown * mean_exp(-(rate + discount) * length)
    peak, level = demanded * mean, demanded * triangle
    if end_stock is None:
        return Phase(peak, level * length)
    return Phase(peak + end_stock * grown, (level + end_stock * carried) * length)


def backlog_phase(length: Number, demand: Number, discount: Number, decay: Number = 0.0) -> Phase:
    """Solve dB/dt = demand·e^(−decay·t) forwards from B(0) = 0."""
    demanded = demand * length
    triangle = exp_triangle(-discount, -(discount + decay), length)
    return Phase(demanded * mean_exp(-decay * length), demanded * length * triangle)
