"""Divides spans of time until no peak of a curve can lie unseen between the nodes of a rule."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.probes import MILD_POWER, Curve, Shape, is_straight
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.univariate import Spans, Univariate, as_intervals

MOST_DIVISIONS = 48
# A span is divided off its centre. With a pole on a cut, the two sides' errors would cancel.
DIVIDING_SHARE = 0.4873
# No span is narrower than this share of its position, or a node could fall on a pole.
NARROWEST = 1e-10
# Shares of a curve's own integral: what may go unseen, and the error that finer rules then mend.
UNSEEN, ROUGH = 1e-10, 1e-5
# A value at an end that is this many times those at the nodes counts as 0, or as infinite.
NEARLY_ZERO, SINGULAR = 1e-3, 1e4
# One that is this many times their range away from them shows a step beside that end.
STEP = 20.0
# Any rule follows a curve whose exponent or angle changes by less, or whose base by this factor.
GENTLE = 3.0

_ROOTS, _WEIGHTS = leggauss(8)
_NODES, _LOWER, _UPPER = (_ROOTS + 1) / 2, DIVIDING_SHARE, 1 - DIVIDING_SHARE
# A span is sampled at a rule's nodes, at those of its two parts, and at its ends.
_SHARES = np.r_[_NODES, _LOWER * _NODES, _LOWER + _UPPER * _NODES, 0, 1][:, None]
_WHOLE = np.r_[_WEIGHTS / 2, np.zeros(16)]
_PARTS = np.r_[np.zeros(8), _LOWER * _WEIGHTS / 2, _UPPER * _WEIGHTS / 2]


class Divisions(NamedTuple):
    spans: Spans
    """Those that had to be divided."""
    hide_peaks: Array
    """If False, a span's rule was only inaccurate, which a finer rule would show and mend too."""
    unresolved: Array
    """The cases that need more."""

    @property
    def places(self) -> Array:
        return _dividing_places(self.spans)


def _dividing_places(spans: Spans) -> Array:
    return np.asarray(spans.low + DIVIDING_SHARE * (spans.high - spans.low))


class PeakFinder:
    """Divides a span where an interval bound on a curve is far beyond its values at the nodes.

    It also does so where a Gauss rule on the span and on its two parts disagree.
    """

    def __init__(self, curves: Sequence[Curve], time: str) -> None:
        self._time, self._count = time, len(curves)
        fields = [
            [x.value for x in curves],
            [x.exponent for x in curves],
            [x.argument for x in curves],
        ]
        self._parts = Univariate([each for field in fields for each in field], time)
        self._curves, self._exponents, self._arguments = (
            Function(self._parts.expressions[first : first + len(curves)])
            for first in range(0, 3 * len(curves), len(curves))
        )
        self._are_lines = np.array([is_straight(x.argument, time) for x in curves])[:, None]
        self._are_powers = np.array([each.shape is Shape.POWER for each in curves])[:, None]

    def __call__(self, inputs: Values, count: int, spans: Spans, most_spans: int) -> Divisions:
        """For `count` cases, each of which may have `most_spans` divided at one depth."""
        given, unresolved = self._parts.given(inputs, count), np.zeros(count, dtype=bool)
        exponents = self._exponents(given).reshape(self._count, -1) + np.zeros(count)
        is_mild = self._are_powers & (np.abs(exponents) <= MILD_POWER)
        masses = np.zeros((self._count, count))
        spans = spans.take(~self._are_harmless(given, spans, is_mild[:, spans.cases]))
        # A mesh counts its times from its start, so they are no finer than that.
        origins = np.full(count, np.inf)
        np.minimum.at(origins, spans.cases, spans.low)
        at_an_end = np.ones((2, len(spans.cases)), dtype=bool)
        divided, hide_peaks = [spans.take(np.arange(0))], [np.zeros(0, dtype=bool)]
        for _ in range(MOST_DIVISIONS):
            if not spans.cases.size:
                break
            own, width = select(given, spans.cases), spans.high - spans.low
            values = self._curves({**own, self._time: spans.low + _SHARES * width})
            bounds = self._curves.enclosure(as_intervals(own) | {self._time: spans[1:]})
            sizes = _PARTS @ np.nan_to_num(np.abs(values[:, :-2]), posinf=0.0) * width
            np.maximum.at(masses.T, spans.cases, sizes.T)
            hidden, inaccurate = _faults(values, bounds, width / masses[:, spans.cases], at_an_end)
            # A graded mesh takes care of a mild power that is 0 or infinite at an end.
            is_singular = _has_singular_end(values, exponents[:, spans.cases], at_an_end)
            inaccurate &= ~(is_mild[:, spans.cases] & is_singular)
            positions = np.maximum(np.abs(spans.high), np.abs(origins[spans.cases]))
            rough = (hidden | inaccurate).any(axis=0) & (width > NARROWEST * positions)
            unresolved |= np.bincount(spans.cases[rough], minlength=count) > most_spans
            rough &= ~unresolved[spans.cases]
            divided.append(spans.take(rough))
            hide_peaks.append(np.asarray(hidden[:, rough].any(axis=0)))
            spans, inside = divided[-1].split_at(_dividing_places(divided[-1])), ~rough[rough]
            at_an_end = np.c_[[at_an_end[0, rough], inside], [inside, at_an_end[1, rough]]]
        return Divisions(Spans.joined(*divided), np.concatenate(hide_peaks), unresolved)

    def _are_harmless(self, given: Values, spans: Spans, is_mild: Array) -> Array:
        """The spans on which one interval bound shows that no curve needs a closer look."""
        ranges = as_intervals(select(given, spans.cases)) | {self._time: spans[1:]}
        low, high, _ = self._arguments.enclosure(ranges).swapaxes(0, 1)
        starts_at_zero = self._are_lines & ((low == 0) | (high == 0))
        is_gentle_power = is_mild & (starts_at_zero | ((low > 0) & (high < GENTLE * low)))
        return np.asarray(
            np.where(self._are_powers, is_gentle_power, high - low < GENTLE).all(axis=0)
        )


def _has_singular_end(values: Array, exponents: Array, at_an_end: Array) -> Array:
    """Whether the base of a power is 0 at an end of the whole span."""
    at_ends, greatest = np.abs(values[:, -2:]), np.abs(values[:, :-2]).max(axis=1, keepdims=True)
    is_regular = np.where(
        exponents[:, None] > 0, at_ends > NEARLY_ZERO * greatest, at_ends < SINGULAR * greatest
    )
    return np.asarray((at_an_end & ~is_regular).any(axis=1))


def _faults(
    values: Array, bounds: Array, relative_width: Array, at_an_end: Array
) -> tuple[Array, Array]:
    """For each curve and span: whether something may be hidden, and if the rule is inaccurate."""
    at_nodes, at_ends = values[:, :-2], values[:, -2:]
    least, greatest = np.fmin.reduce(at_nodes, axis=1), np.fmax.reduce(at_nodes, axis=1)
    size = np.maximum(greatest, -least)
    excess = np.maximum(bounds[:, 1] - greatest, least - bounds[:, 0])
    is_pole = at_an_end & ~(np.abs(at_ends) < SINGULAR * size[:, None])
    has_peak = (excess > size) & ~(is_pole.any(axis=1) & np.isinf(excess))
    beyond = np.maximum(at_ends - greatest[:, None], least[:, None] - at_ends)
    step = np.where(is_pole, 0.0, beyond).max(axis=1)
    has_step = step > STEP * (greatest - least) + 1e-9 * size
    hidden = (has_peak | has_step) & (excess > 1e-290) & ~(excess * relative_width <= UNSEEN)
    inaccurate = np.abs((_WHOLE - _PARTS) @ at_nodes) * relative_width > ROUGH
    return hidden & np.isfinite(size), inaccurate & np.isfinite(size)
