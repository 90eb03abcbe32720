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
# Relatively, roots this close are one, and a root this close to an end of a panel is on it.
SAME_ROOT, AT_AN_END = 1e-7, 1e-9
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

    Both arrays have the shape (panels, nodes).
    """
    to_series = tables(Rule(1, gaps.shape[1])).to_series.T
    series = gaps @ to_series
    is_usable = np.isfinite(series).all(axis=1) & (times[:, -1] > times[:, 0])
    panels = np.flatnonzero(is_usable & ~_keeps_its_sign(series))
    is_monotone = _keeps_its_sign(legendre.legder(series[panels], axis=1))
    crossed, roots = _monotone_roots(series[panels[is_monotone]])
    found, places = [panels[is_monotone][crossed]], [roots]
    for panel in panels[~is_monotone]:
        # As the eigenvalues of a companion matrix, even two roots that nearly meet are found.
        roots = legendre.legroots(
            legendre.legtrim(series[panel], ROUNDING * np.abs(series[panel]).max())
        )
        places.append(roots.real[(roots.imag == 0) & (np.abs(roots.real) < 1)])
        found.append(np.full(len(places[-1]), panel))
    panels = np.concatenate(found)
    return panels, legendre.legval(
        np.concatenate(places), (times[panels] @ to_series).T, tensor=False
    )


def _keeps_its_sign(series: Array) -> Array:
    """No Legendre polynomial exceeds 1, so a first term that outweighs the rest sets the sign."""
    return np.asarray(2 * np.abs(series[:, 0]) >= np.abs(series).sum(axis=1))


def _monotone_roots(series: Array) -> tuple[Array, Array]:
    """Which of these monotone Legendre series have a root from −1 to 1, and where, by bisection."""
    at_low, at_high = legendre.legval(np.array([-1.0, 1.0]), series.T).T
    # One that is 0 at an end but for its own error has been cut there already.
    crossed = at_low * at_high < -AT_AN_END * (at_high - at_low) ** 2
    series, rises = series[crossed].T, at_high[crossed] > 0
    low, high = np.full(len(rises), -1.0), np.ones(len(rises))
    for _ in range(MOST_HALVINGS if rises.size else 0):
        middle = (low + high) / 2
        is_past = (legendre.legval(middle, series, tensor=False) > 0) == rises
        low, high = np.where(is_past, low, middle), np.where(is_past, middle, high)
    return crossed, low
