"""Gauss-Legendre meshes in time: integrals, running integrals and interpolation.

Cases run along the last axis, and a mesh's own times along the first.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.roots import narrow


class Rule(NamedTuple):
    panels: int
    order: int
    power: int = 1
    """A crowded end is reached as this power of the mesh's own coordinate."""

    @property
    def size(self) -> int:
        return self.panels * self.order


# From the coarsest to the finest: the rule for a smooth span, and that for one with a singular end.
RULES = (
    (Rule(1, 8), Rule(1, 16, 6)),
    (Rule(1, 14), Rule(1, 26, 8)),
    (Rule(3, 12), Rule(3, 22, 12)),
    (Rule(10, 14), Rule(10, 20, 20)),
    (Rule(40, 16), Rule(40, 16, 32)),
    (Rule(160, 16), Rule(160, 16, 48)),
)


class Tables(NamedTuple):
    """The first three have a column for each crowding: none, low, high, and both."""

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
    low, high = _powers(rule, np.arange(4))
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


def _powers(rule: Rule, crowding: Array) -> tuple[Array, Array]:
    return np.where(crowding & 1, rule.power, 1), np.where(crowding & 2, rule.power, 1)


@dataclass(frozen=True)
class Mesh:
    rule: Rule
    rank: int
    """Its times have this many axes before that of the cases: one more than its limits have."""
    low: Array
    high: Array
    width: Array
    crowding: Array

    @classmethod
    def of(cls, rule: Rule, rank: int, low: Array, high: Array, *crowded: Array) -> "Mesh":
        crowding = np.asarray(crowded[0] + 2 * crowded[1])
        # Mostly all cases are alike, and then one column serves them all.
        if crowding.size and (crowding == crowding.flat[0]).all():
            crowding = crowding.flat[0]
        return cls(rule, rank, low, high, np.asarray(high - low), crowding)

    def _column(self, table: Array) -> Array:
        padding = (1,) * (self.rank - self.crowding.ndim)
        return table[:, self.crowding].reshape(len(table), *padding, *self.crowding.shape)

    @cached_property
    def elapsed(self) -> Array:
        return np.asarray(self.width * self._column(tables(self.rule).elapsed))

    @property
    def remaining(self) -> Array:
        return np.asarray(self.width * self._column(tables(self.rule).remaining))

    def since(self, time: Array) -> Array:
        """The mesh's times less this one, measured from the end that is nearer to it."""
        lead = self.low - time
        near_low = 2 * lead > -self.width
        return np.asarray(
            np.where(near_low, lead + self.elapsed, self.high - time - self.remaining)
        )

    @cached_property
    def _pace(self) -> Array:
        return np.asarray(self.width * self._column(tables(self.rule).pace))

    def paced(self, values: Array) -> Array:
        """A function times dt. It is 0 on an empty span, where the function may be undefined."""
        product: Array = values * self._pace
        return product if self.width.all() else np.where(self.width == 0, 0.0, product)

    def total(self, values: Array) -> Array:
        return np.tensordot(tables(self.rule).weights, self.paced(values), 1)

    def panels(self, values: Array, forward: bool = True) -> Array:
        """Values at the times of a mesh of rank 1, as (panels, nodes, cases) in order of travel."""
        return (values if forward else values[::-1]).reshape(self.rule.panels, self.rule.order, -1)

    def _series(self, values: Array) -> Array:
        values = np.broadcast_to(values, (self.rule.size, np.atleast_1d(values).shape[-1]))
        return np.asarray(tables(self.rule).to_series @ self.panels(values))

    def _evaluate(self, series: Array, own: Array, cases: Array) -> Array:
        panel = np.minimum((own * self.rule.panels).astype(int), self.rule.panels - 1)
        coefficients = np.moveaxis(series[panel if len(series) > 1 else 0, :, cases], -1, 0)
        position = 2 * (own * self.rule.panels - panel) - 1
        return np.asarray(legendre.legval(position, coefficients, tensor=False))

    def interpolate(self, values: Array, time: Array, *ends: Array) -> Array:
        share = np.clip(np.nan_to_num((time - self.low) / self.width), 0, 1)
        own = share
        if self.crowding.any():
            low, high = _powers(self.rule, self.crowding)
            own = (-np.expm1(np.log1p(-share) / high)) ** (1 / low)
        series = self._series(values)
        found = self._evaluate(series, own, np.arange(series.shape[-1]))
        return without_overshoot(np.where(np.isnan(time), np.nan, found), *ends)

    def crossing(self, values: Array) -> Array:
        """The first time at which a smooth function changes its sign; the end if there is none."""
        series = self._series(values)
        cases = np.arange(series.shape[-1])
        own = np.linspace(0, 1, self.rule.size + 1)
        found = self._evaluate(series, own[:, None], cases)
        changes = (found[1:] > 0) != (found[:-1] > 0)
        first, shares = changes.argmax(axis=0), np.ones(len(cases))
        some = np.flatnonzero(changes.any(axis=0))
        rows = first[some] + np.array([[0], [1]])
        shares[some] = narrow(
            lambda x, active: self._evaluate(series, x, some[active]), own[rows], found[rows, some]
        )
        return np.asarray(self.low + shares * self.width)


def without_overshoot(values: Array, *ends: Array) -> Array:
    """A stock that runs down to 0 must not dip below it by the rule's error: I^β would fail."""
    floor = -1e-5 * np.maximum(*ends) * (np.minimum(*ends) >= 0)
    return np.where((values < 0) & (values > floor), 0.0, values)
