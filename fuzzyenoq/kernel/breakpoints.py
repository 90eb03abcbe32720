"""Finds the times at which spans must be cut, so that no switch or peak lies between two nodes.

Each switch is cut at all its crossings, the innermost switch first. What lies between those cuts
is then divided around the peaks of the curves. All meshes share the cuts.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.crossings import SignChanges, polynomial_crossings
from fuzzyenoq.kernel.meshes import breakpoint_inputs
from fuzzyenoq.kernel.peaks import PeakFinder
from fuzzyenoq.kernel.probes import AllProbes, Probes, Tabulated
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.reach import Reach
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.kernel.univariate import Spans

MOST_BREAKPOINTS = 4095
BLOCK_CASES = 2048
# Two cuts that are this close, relatively, are one. A span is probed from this far inside its cuts.
SAME_TIME = 1e-12
# A probe that uses an integral moves as the cuts improve that integral, so it is probed again.
MOST_PASSES, LATER_LEVEL, SETTLED = 4, 2, 1e-8
# Equal panels serve better than cuts, if they are fewer by this factor.
EQUAL_PANELS = 4

Box = Mapping[str, tuple[Number, Number]]
"""The least and the greatest value of some symbols, for each case."""


class Breakpoints(NamedTuple):
    """For each case. Times are in order along the first axis, and NaN where a case has fewer."""

    times: Array
    steps: Array
    """Those of the times at which a rate or an integrand jumps."""
    too_many: Array

    @property
    def counts(self) -> Array:
        """Rounded up to one under a power of 2, so that few tapes serve all cases."""
        found = np.count_nonzero(~np.isnan(self.times), axis=0)
        return np.asarray(2 ** np.ceil(np.log2(found + 1)).astype(int) - 1)


class _Cuts:
    """The cuts that have been found so far."""

    def __init__(self, count: int) -> None:
        self.cases, self.times = np.arange(0), np.zeros(0)
        self.are_steps, self.too_many = np.zeros(0, dtype=bool), np.zeros(count, dtype=bool)

    def add(self, cases: Array, times: Array, are_steps: Array | bool = False) -> None:
        self.are_steps = np.r_[self.are_steps, np.broadcast_to(are_steps, len(cases))]
        self.cases, self.times = np.r_[self.cases, cases], np.r_[self.times, times]

    def finished(self) -> Breakpoints:
        count = len(self.too_many)
        usable = ~self.too_many[self.cases]
        times = _by_case(self.cases[usable], self.times[usable], count)
        too_many = self.too_many | ~np.isnan(times[MOST_BREAKPOINTS:]).all(axis=0)
        are_steps = self.are_steps & ~too_many[self.cases]
        steps = _by_case(self.cases[are_steps], self.times[are_steps], count)
        return Breakpoints(np.where(too_many, np.nan, times[:MOST_BREAKPOINTS]), steps, too_many)


class BreakpointFinder:
    def __init__(self, probes_at: Callable[[Resolution], AllProbes]) -> None:
        self._cutters = cache(lambda resolution: _Cutters(probes_at(resolution)))

    def __call__(self, inputs: Values, count: int, box: Box | None = None) -> Breakpoints:
        """Find them at `inputs` of the shape (count,).

        With a `box`, the probes that its symbols do not move are cut over all the times that any
        point of the box reaches.
        """
        cuts, first = _Cuts(count), self._cutters(Resolution(1))
        with np.errstate(all="ignore"):
            for start in range(0, count, BLOCK_CASES):
                cases = np.arange(start, min(start + BLOCK_CASES, count))
                first.cut_spans(cuts, cases, inputs, box)
            found = cuts.finished()
            again = ~found.too_many & (first.has_tabulated | first.uses_cuts & (found.counts > 0))
            for _ in range(MOST_PASSES):
                if not again.any():
                    break
                again = self._probe_again(cuts, found, again, inputs, box)
                found = cuts.finished()
        return found

    def _probe_again(
        self, cuts: _Cuts, found: Breakpoints, wanted: Array, inputs: Values, box: Box | None
    ) -> Array:
        """With the cuts that were `found`. Returns the cases that gain a cut."""
        more, counts = _Cuts(len(wanted)), found.counts
        for count in np.unique(counts[wanted]).tolist():
            cases = np.flatnonzero(wanted & (counts == count))
            own = {**inputs, **breakpoint_inputs(found.times[:count], count)}
            try:
                cutters = self._cutters(Resolution(LATER_LEVEL if count < 16 else 1, count))
                cutters.cut_spans(more, cases, own, box)
                cutters.cut_tabulated(more, cases, own)
            except TapeTooLong:
                more.too_many[cases] = True
        distances = np.abs(found.times[:, more.cases] - more.times)
        is_new = ~(distances <= SETTLED * np.abs(more.times)).any(axis=0)
        cuts.add(more.cases[is_new], more.times[is_new], more.are_steps[is_new])
        cuts.too_many |= more.too_many
        return np.isin(np.arange(len(wanted)), more.cases[is_new]) & ~cuts.too_many


class _Cutters:
    """Those of all spans, on one quadrature rule."""

    def __init__(self, probes: AllProbes) -> None:
        # A probe that moves with an outer time has no fixed place. See `smoothness`.
        spans = (each.unmoved_by(each.outer_times) for each in probes.spans if not each.cut_once)
        self._spans = [each for each in spans if not each.is_empty]
        self._tabulated = probes.tabulated
        self.has_tabulated = bool(probes.tabulated)
        gaps = [switch.gap for each in self._spans for switch in each.switches]
        gaps += [curve.value for each in self._spans for curve in each.curves]
        self.uses_cuts = any(node.shape for node in ordered(gaps))
        self._span_cutters = cache(self._new_span_cutters)
        self._node_values = cache(_node_values)

    def _new_span_cutters(self, moving: frozenset[str]) -> list[tuple["_SpanCutter", bool]]:
        """Each with whether it covers the whole box."""
        parts = [(each.unmoved_by(moving), True) for each in self._spans]
        parts += [(each.moved_by(moving), False) for each in self._spans]
        return [(_SpanCutter(each), whole) for each, whole in parts if not each.is_empty]

    def cut_spans(self, cuts: _Cuts, cases: Array, inputs: Values, box: Box | None) -> None:
        own = select(inputs, cases)
        ranges = {
            name: (np.take(low, cases), np.take(high, cases))
            for name, (low, high) in (box or {}).items()
        }
        for cutter, whole in self._span_cutters(frozenset(ranges)):
            found = cutter(own, len(cases), ranges if whole else {})
            cuts.add(cases[found.cases], found.times, found.are_steps)
            cuts.too_many[cases] |= found.too_many

    def cut_tabulated(self, cuts: _Cuts, cases: Array, inputs: Values) -> None:
        for each in self._tabulated:
            values = self._node_values(each)(select(inputs, cases)).reshape(-1, len(cases))
            # The axes become: the times or a gap, outer nodes, cases, panels, a panel's nodes.
            panels = each.times.shape[0] // each.nodes_in_a_panel
            values = values.reshape(
                1 + len(each.gaps), panels, each.nodes_in_a_panel, -1, len(cases)
            )
            times, *gaps = values.transpose(0, 3, 4, 1, 2)
            for gap in gaps:
                rows = (x.reshape(-1, each.nodes_in_a_panel) for x in (times, gap))
                found, places = polynomial_crossings(*rows)
                cuts.add(cases[found // panels % len(cases)], places)


def _node_values(tabulated: Tabulated) -> Function:
    parts = (tabulated.times, *tabulated.gaps)
    return Function(parts, np.broadcast_shapes(*(each.shape for each in parts)))


class _SpanCutter:
    def __init__(self, probes: Probes) -> None:
        self._reach = Reach(probes)
        self._switches = [(SignChanges(x.gap, probes.time), x.jumps) for x in probes.switches]
        self._peaks = PeakFinder(probes.curves, probes.time) if probes.curves else None

    def __call__(self, inputs: Values, count: int, box: Box) -> _Cuts:
        cuts, (low, high, widest) = _Cuts(count), self._reach(inputs, count, box)
        cuts.too_many = np.isinf(low) & (low < 0) | np.isinf(high) & (high > 0)
        whole = Spans(np.arange(count), low, high).take((low < high) & ~cuts.too_many)
        for sign_changes, jumps in self._switches:
            found = sign_changes(inputs, count, _between(cuts, whole), 2 * MOST_BREAKPOINTS)
            cuts.add(found.cases, found.places, jumps)
            cuts.too_many |= found.unresolved
        if self._peaks:
            spans = _between(cuts, whole) if self._switches else whole
            divided = self._peaks(inputs, count, spans, MOST_BREAKPOINTS // 2)
            cases, widths = divided.spans.cases, divided.spans.high - divided.spans.low
            # A short span that moves over a long time is better served by a finer rule.
            equal_panels, has_peak = np.zeros(count), np.zeros(count, dtype=bool)
            np.maximum.at(equal_panels, cases, widest[cases] / widths)
            has_peak[cases[divided.hide_peaks]] = True
            is_cut = has_peak | (np.bincount(cases, minlength=count) <= EQUAL_PANELS * equal_panels)
            cuts.add(cases[is_cut[cases]], divided.places[is_cut[cases]])
            cuts.too_many |= divided.unresolved
        return cuts


def _between(cuts: _Cuts, whole: Spans) -> Spans:
    """The parts of the whole spans between the cuts, without the cuts themselves."""
    cases = np.r_[whole.cases, whole.cases, cuts.cases]
    times = np.r_[whole.low, whole.high, cuts.times]
    order = np.lexsort((times, cases))
    cases, low, high = cases[order], times[order][:-1], times[order][1:]
    margins = SAME_TIME * (high - low)
    low, high = low + SAME_TIME * np.abs(low) + margins, high - SAME_TIME * np.abs(high) - margins
    kept = (np.diff(cases) == 0) & (low < high) & ~cuts.too_many[cases[1:]]
    return Spans(cases[1:], low, high).take(kept)


def _by_case(cases: Array, times: Array, count: int) -> Array:
    order = np.lexsort((times, cases))
    cases, times = cases[order], times[order]
    is_new = np.ones(len(cases), dtype=bool)
    is_new[1:] = (np.diff(cases) > 0) | (np.diff(times) > SAME_TIME * np.abs(times[1:]))
    cases, times = cases[is_new], times[is_new]
    places = np.arange(len(cases)) - np.searchsorted(cases, cases)
    table = np.full((places.max(initial=-1) + 1, count), np.nan)
    table[places, cases] = times
    return table
