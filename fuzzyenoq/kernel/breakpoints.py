"""Divides spans of time until no peak and no flip of a condition can lie unseen between nodes.

A panel is halved where an interval bound on a probe is far beyond the probe's values at the
nodes, or where a Gauss rule on the panel and on its halves disagree.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.probes import TIME, Probes
from fuzzyenoq.kernel.tape import Function

MOST_BREAKPOINTS = 1023
MOST_HALVINGS, MOST_HALVINGS_FOR_SWITCHES, BISECTIONS = 48, 24, 54
# Shares of a probe's own integral: what may go unseen, and the error that finer rules then mend.
UNSEEN, ROUGH = 1e-10, 1e-5
# A value at an end that is this many times those at the nodes counts as infinite.
SINGULAR = 1e4
BLOCK_CASES = 2048
_ROOTS, _WEIGHTS = leggauss(8)
# A panel is sampled at a rule's nodes, at those of its two halves, and at its ends.
SHARES = np.r_[(_ROOTS + 1) / 2, (_ROOTS + 1) / 4, (_ROOTS + 3) / 4, 0, 1][:, None]
WHOLE, HALVES = np.r_[_WEIGHTS / 2, np.zeros(16)], np.r_[np.zeros(8), _WEIGHTS / 4, _WEIGHTS / 4]


class Breakpoints(NamedTuple):
    """For each case. Times are in order along the first axis, and NaN where a case has fewer."""

    times: Array
    steps: Array
    """Those of the times at which a rate or an integrand jumps."""
    too_many: Array
    inner_panels: Array
    """How many equal panels an inner integral needs, as it cannot use the times."""

    @property
    def counts(self) -> Array:
        """Rounded up to one under a power of 2, so that few tapes serve all cases."""
        found = np.count_nonzero(~np.isnan(self.times), axis=0)
        return np.asarray(2 ** np.ceil(np.log2(found + 1)).astype(int) - 1)


class _Found(NamedTuple):
    cases: Array
    times: Array
    are_steps: Array


class BreakpointFinder:
    def __init__(self, probes: Sequence[Probes]) -> None:
        self._meshes = [_Mesh(each) for each in probes]

    def __call__(self, inputs: Values, count: int, reach: Values | None = None) -> Breakpoints:
        """`inputs` have the shape (count,). The spans also cover those under the inputs `reach`,
        whose shape is (any, count)."""
        parts, panels = [_Found(np.arange(0), np.zeros(0), np.zeros(0, dtype=bool))], np.ones(count)
        too_many = np.zeros(count, dtype=bool)
        with np.errstate(all="ignore"):
            for mesh in self._meshes:
                low, high = mesh.span(inputs, count, reach)
                given = mesh.given_values(inputs, (count,))
                for first in range(0, count, BLOCK_CASES):
                    cases = np.arange(first, min(first + BLOCK_CASES, count))
                    cases = cases[(low < high)[cases] & np.isfinite(high - low)[cases]]
                    found, narrowest = mesh.divide(given, cases, low[cases], high[cases], too_many)
                    parts.append(found)
                    if mesh.probes.rank > 1:
                        panels = np.fmax(panels, (high - low) / narrowest)
        cases, times, are_steps = (np.concatenate(field) for field in zip(*parts, strict=True))
        every = _by_case(cases[~too_many[cases]], times[~too_many[cases]], count)
        too_many |= ~np.isnan(every[MOST_BREAKPOINTS:]).all(axis=0)
        are_steps &= ~too_many[cases]
        every = np.where(too_many, np.nan, every[:MOST_BREAKPOINTS])
        return Breakpoints(
            every, _by_case(cases[are_steps], times[are_steps], count), too_many, panels
        )


def _by_case(cases: Array, times: Array, count: int) -> Array:
    order = np.lexsort((times, cases))
    cases, times = cases[order], times[order]
    new = np.r_[True, (np.diff(cases) > 0) | (np.diff(times) > 1e-14 * np.abs(times[1:]))][
        : len(cases)
    ]
    cases, times = cases[new], times[new]
    places = np.arange(len(cases)) - np.searchsorted(cases, cases)
    table = np.full((places.max(initial=-1) + 1, count), np.nan)
    table[places, cases] = times
    return table


class _Mesh:
    def __init__(self, probes: Probes) -> None:
        self.probes, self.given = probes, Function(list(probes.given.values()))
        slopes = [Derivative(TIME)(each) for each in probes.switches]
        self._limits, self._values = (
            Function(probes.limits),
            Function([*probes.curves, *probes.switches]),
        )
        self._bounds = Function([*probes.curves, *probes.switches, *slopes])

    def given_values(self, inputs: Values, shape: tuple[int, ...]) -> dict[str, Array]:
        values = zip(self.probes.given, self.given(inputs), strict=True)
        return {name: np.broadcast_to(each, shape) for name, each in values}

    def span(self, inputs: Values, count: int, reach: Values | None) -> tuple[Array, Array]:
        low, high = np.full(count, np.inf), np.full(count, -np.inf)
        for each in (inputs, reach) if reach else (inputs,):
            shape = np.broadcast_shapes((1, count), *map(np.shape, each.values()))
            for ends in self._limits(self.given_values(each, shape)):
                low = np.fmin(low, np.fmin.reduce(np.broadcast_to(ends, shape)))
                high = np.fmax(high, np.fmax.reduce(np.broadcast_to(ends, shape)))
        return low, high

    def divide(
        self, given: Values, cases: Array, low: Array, high: Array, too_many: Array
    ) -> tuple[_Found, Array]:
        """Also the width of each case's narrowest panel that had to be halved."""
        curves, count = len(self.probes.curves), len(too_many)
        masses, narrowest = np.zeros((curves, count)), np.full(count, np.inf)
        at_an_end = np.ones((2, len(cases)), dtype=bool)
        parts = [_Found(cases[:0], low[:0], np.zeros(0, dtype=bool))]
        for depth in range(MOST_HALVINGS):
            if not cases.size:
                break
            own, width = select(given, cases), high - low
            values = self._values({**own, TIME: low + SHARES * width})
            bounds = self._bounds.enclosure(
                {**{n: (x, x) for n, x in own.items()}, TIME: (low, high)}
            )
            sizes = np.nan_to_num(HALVES @ np.abs(values[:curves, :-2]) * width, posinf=0.0)
            np.maximum.at(masses.T, cases, sizes.T)
            relative_width = width / masses[:, cases]
            # A singular end is what a graded mesh is for.
            singular = (
                at_an_end
                & ~(
                    np.abs(values[:curves, -2:])
                    < SINGULAR * np.abs(values[:curves, :-2]).max(axis=1, keepdims=True)
                )
            ).any(axis=1)
            rough = self._is_rough(values[:curves, :-2], bounds[:curves], relative_width, singular)
            unclear, crossed = self._flips(values[curves:, -2:], bounds[curves:])
            halved = rough | (unclear & (depth < MOST_HALVINGS_FOR_SWITCHES))
            # Lowering has already cut the span where a monotone switch flips.
            crossed &= ~halved & (np.array(self.probes.uncut, dtype=bool)[:, None] | (depth > 0))
            if crossed.any():
                parts.append(self._crossings(own, cases, low, high, crossed))

            middle = (low + high) / 2
            parts.append(_Found(cases[rough], middle[rough], np.zeros(rough.sum(), dtype=bool)))
            np.minimum.at(narrowest, cases[rough], width[rough])
            too_many |= np.bincount(cases[halved], minlength=count) > MOST_BREAKPOINTS // 2
            halved &= ~too_many[cases]
            cases, inside = np.tile(cases[halved], 2), np.zeros(halved.sum(), dtype=bool)
            low, high = np.r_[low[halved], middle[halved]], np.r_[middle[halved], high[halved]]
            at_an_end = np.c_[[at_an_end[0, halved], inside], [inside, at_an_end[1, halved]]]
        return _Found(*(np.concatenate(field) for field in zip(*parts, strict=True))), narrowest

    def _is_rough(
        self, values: Array, bounds: Array, relative_width: Array, singular: Array
    ) -> Array:
        least, greatest = values.min(axis=1), values.max(axis=1)
        excess = np.maximum(bounds[:, 1] - greatest, least - bounds[:, 0])
        hidden = (excess > np.maximum(greatest, -least)) & (excess > 1e-290)
        hidden &= ~(excess * relative_width <= UNSEEN)
        hidden &= ~(singular & np.isinf(excess))
        error = np.abs((WHOLE - HALVES) @ values) * relative_width
        inaccurate = (error > ROUGH) & np.array(self.probes.analytic, dtype=bool)[:, None]
        return np.asarray(((hidden | inaccurate) & np.isfinite(greatest - least)).any(axis=0))

    def _flips(self, at_ends: Array, bounds: Array) -> tuple[Array, Array]:
        """Whether some switch may flip more than once in each panel; and which flip in which."""
        gaps, slopes = np.split(bounds, 2)
        may_flip = (gaps[:, 0] < 0) & (gaps[:, 1] > 0)
        may_turn = (slopes[:, 0] < 0) & (slopes[:, 1] > 0)
        return np.asarray((may_flip & may_turn).any(axis=0)), (at_ends[:, 0] > 0) != (
            at_ends[:, 1] > 0
        )

    def _crossings(
        self, given: Values, cases: Array, low: Array, high: Array, crossed: Array
    ) -> _Found:
        switches, panels = np.nonzero(crossed)
        given, low, high = select(given, panels), low[panels], high[panels]
        rows = len(self.probes.curves) + switches, np.arange(len(panels))
        positive = self._values({**given, TIME: low})[rows] > 0
        for _ in range(BISECTIONS):
            middle = (low + high) / 2
            before = (self._values({**given, TIME: middle})[rows] > 0) == positive
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return _Found(cases[panels], high, np.array(self.probes.jumps)[switches])
