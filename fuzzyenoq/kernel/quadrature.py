"""Composite Gauss-Legendre quadrature rules, graded towards an end that is singular."""

from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fuzzyenoq.arrays import Array


class Rule(NamedTuple):
    panels: int
    order: int
    power: int = 1
    """A graded end is reached as this power of the mesh's own coordinate."""

    @property
    def size(self) -> int:
        return self.panels * self.order


class Resolution(NamedTuple):
    """How finely integrals are computed."""

    level: int
    """A place in RULES."""
    breakpoints: int = 0
    """Spans are cut at this many times that each case supplies, and each part gets the rule."""
    steps: int = 0
    """How many of those times are borders, because a rate or an integrand jumps there."""


# From the coarsest to the finest: the rule for a smooth span, and that for one with a singular end.
RULES = (
    (Rule(1, 8), Rule(1, 16, 6)),
    (Rule(1, 14), Rule(1, 26, 8)),
    (Rule(3, 12), Rule(3, 22, 12)),
    (Rule(10, 14), Rule(10, 20, 20)),
    (Rule(40, 16), Rule(40, 16, 32)),
    (Rule(160, 16), Rule(160, 16, 48)),
)


# The same for a span that holds the whole bell of a probability density.
DENSITY_RULES = (
    (Rule(1, 26), Rule(1, 40, 3)),
    (Rule(1, 40), Rule(2, 36, 4)),
    (Rule(2, 32), Rule(6, 28, 4)),
    (Rule(6, 28), Rule(20, 24, 4)),
    (Rule(32, 20), Rule(64, 24, 6)),
    (Rule(128, 20), Rule(200, 20, 8)),
)
# Each finer rule also goes further along an endless range, so two rules that agree have left
# nothing out. An integral goes to sinh of REACH; a density goes out as far as a normal one does
# in TAIL standard deviations.
REACH = (28.0, 35.0, 50.0, 80.0, 140.0, 230.0)
TAIL = (7.0, 8.5, 12.0, 20.0, 30.0, 36.0)


def fewest_nodes(level: int) -> int:
    """No span has fewer nodes than this on the rules of a level."""
    return RULES[level][0].size


def further(extent: float) -> float:
    """How far the upper end goes. If both went equally far, two infinite halves could cancel."""
    return 1.02 * extent + 0.2


class Tables(NamedTuple):
    """The first three have a column for each grading: no end, the low, the high, and both."""

    elapsed: Array
    remaining: Array
    pace: Array
    """The share of the span for each unit of a panel's coordinate."""
    weights: Array
    running: Array
    """Gives the integrals from a panel's start to each node, and then to its end."""
    to_series: Array


@cache
def tables(rule: Rule) -> Tables:
    roots, weights = legendre.leggauss(rule.order)
    own = (np.arange(rule.panels)[:, None] + (roots + 1) / 2).reshape(-1, 1) / rule.panels
    low, high = np.array([1, rule.power] * 2), np.repeat([1, rule.power], 2)
    # The share of the span that has elapsed is 1 − (1 − own^low)^high.
    logarithm = np.log1p(-(own**low))
    pace = low * high * own ** (low - 1) * np.exp((high - 1) * logarithm) / (2 * rule.panels)
    to_series: Array = np.linalg.inv(legendre.legvander(roots, rule.order - 1))
    running = legendre.legval(np.r_[roots, 1], legendre.legint(to_series, lbnd=-1)).T
    return Tables(
        -np.expm1(high * logarithm),
        np.exp(high * logarithm),
        pace,
        np.tile(weights, rule.panels),
        np.asarray(running),
        to_series,
    )
