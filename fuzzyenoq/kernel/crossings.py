"""Finds every place at which a function of one variable changes its sign."""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import Expression, root, symbol
from fuzzyenoq.kernel.quadrature import Rule, tables
from fuzzyenoq.kernel.system import magnitude
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.univariate import Spans, Univariate, as_intervals
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS

MOST_HALVINGS = 44
# A function within this share of the size of its terms is 0 but for rounding.
ROUNDING = 1e-13
SAME_ROOT = 1e-7
_LOW, _HIGH = "low end of the bracket", "high end of the bracket"


class Crossings(NamedTuple):
    cases: Array
    places: Array
    are_roots: Array
    """False for a jump or a pole."""
    unresolved: Array
    """The cases that may have more."""

    def distinct_roots(self) -> tuple[Array, Array]:
        """The cases and the places of the roots, in order. One on a span's end is found twice."""
        cases, places = self.cases[self.are_roots], self.places[self.are_roots]
        order = np.lexsort((places, cases))
        cases, places, is_new = cases[order], places[order], np.ones(len(order), dtype=bool)
        is_new[1:] = (np.diff(cases) > 0) | (np.diff(places) > SAME_ROOT * np.abs(places[1:]))
        return cases[is_new], places[is_new]


class SignChanges:
    """Root isolation by interval bisection (Moore, Kearfott & Cloud 2009, chapter 8).

    A span is halved until intervals show that the function keeps its sign on it, or is continuous
    and monotone. It then has a root just if the signs at its two ends differ.
    """

    def __init__(self, function: Expression, name: str) -> None:
        self._name, self._parts = name, Univariate([function, magnitude(function)], name)
        own, size = self._parts.expressions
        self._value = Function([own])
        self._bounds = Function([own, Derivative(name)(own), size])
        self._root = Function([root(symbol(name), own, symbol(_LOW), symbol(_HIGH), first=False)])

    def __call__(self, inputs: Values, count: int, spans: Spans, most_spans: int) -> Crossings:
        """For `count` cases, each of which may have `most_spans` that are still in doubt."""
        given, unresolved = self._parts.given(inputs, count), np.zeros(count, dtype=bool)
        brackets = [spans.take(np.arange(0))]
        for depth in range(MOST_HALVINGS + 1):
            if not spans.cases.size:
                break
            middles = (spans.low + spans.high) / 2
            is_clear, changes = self._judged(select(given, spans.cases), spans, middles)
            is_clear |= (depth == MOST_HALVINGS) | (middles <= spans.low) | (middles >= spans.high)
            unresolved |= np.bincount(spans.cases[~is_clear], minlength=count) > most_spans
            is_done = is_clear | unresolved[spans.cases]
            brackets.append(spans.take(is_done & changes))
            spans = spans.take(~is_done).split_at(middles[~is_done])
        cases, low, high = Spans.joined(*brackets)
        (places,) = self._root({**select(given, cases), _LOW: low, _HIGH: high})
        # At a jump or a pole the sign changes with no root. Such a bracket is very narrow.
        inside = (low <= places) & (places <= high)
        return Crossings(cases, np.where(inside, places, (low + high) / 2), inside, unresolved)

    def _judged(self, given: Values, spans: Spans, middles: Array) -> tuple[Array, Array]:
        """Whether each span has at most one crossing, and whether its ends differ in sign."""
        points = np.array([spans.low, middles, spans.high])
        at_low, at_middle, at_high = self._value({**given, self._name: points})[0] + 0 * points
        ranges = as_intervals(given) | {self._name: (spans.low, spans.high)}
        bounds = self._bounds.enclosure(ranges).reshape(3, 3, -1)
        (least, greatest, decoration), (least_slope, greatest_slope, _), (_, size, _) = bounds
        is_continuous = decoration == CONTINUOUS
        reach = np.maximum(-least_slope, greatest_slope) * (spans.high - spans.low) / 2
        keeps_sign = (least > 0) | (greatest < 0) | (is_continuous & (np.abs(at_middle) > reach))
        is_monotone = is_continuous & ((least_slope >= 0) | (greatest_slope <= 0))
        is_zero = np.maximum(-least, greatest) <= np.where(np.isinf(size), 0.0, ROUNDING * size)
        # Where it is undefined, a comparison fails. So that counts as a sign of its own.
        signs = np.nan_to_num(np.sign([at_low, at_high]), nan=2.0)
        is_defined = np.isfinite(at_low + at_high)
        is_clear = (keeps_sign & is_defined) | is_monotone | is_zero | np.isnan(least)
        return is_clear, (signs[0] != signs[1]) & ~is_zero


def polynomial_crossings(times: Array, gaps: Array) -> tuple[Array, Array]:
    """The roots of the polynomials through values at Gauss-Legendre nodes, and the panel of each.

    Both arrays have the shape (panels, nodes). The roots are the eigenvalues of a companion matrix,
    so even two that are very close together are found.
    """
    to_series = tables(Rule(1, gaps.shape[1])).to_series.T
    series = gaps @ to_series
    # No Legendre polynomial exceeds 1, so a large first term rules out a root.
    sizes = np.abs(series)
    may_cross = (2 * sizes[:, 0] < sizes.sum(axis=1)) & (times[:, -1] > times[:, 0])
    panels, places = [np.arange(0)], [np.zeros(0)]
    for panel in np.flatnonzero(may_cross & np.isfinite(sizes).all(axis=1)):
        significant = legendre.legtrim(series[panel], ROUNDING * sizes[panel].max())
        roots = legendre.legroots(significant)
        roots = roots.real[(roots.imag == 0) & (np.abs(roots.real) < 1)]
        panels.append(np.full(len(roots), panel))
        places.append(legendre.legval(roots, times[panel] @ to_series))
    return np.concatenate(panels), np.concatenate(places)
