"""Points that may be a case's minimum, and their way down to a local one."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, columns, lowest_of_each
from fuzzyenoq.solver.blackbox.chart import Chart
from fuzzyenoq.solver.blackbox.cliffs import follow_cliffs
from fuzzyenoq.solver.blackbox.newton import descend
from fuzzyenoq.solver.blackbox.space import Space
from fuzzyenoq.solver.blackbox.surfaces import project

MOST_CHARTS = 10
# Values closer than this, relatively, differ only by rounding.
TIE = 1e-12
# A gain below this, relatively, is not worth another descent.
NOTICEABLE = 1e-10
# A minimum as low as this is the edge of overflow, not a minimum.
OVERFLOW = 1e250


class Candidates(NamedTuple):
    owners: Array
    """The case of each."""
    points: Array
    values: Array
    """+inf where the point is infeasible, or has not been evaluated."""
    settled: Array
    """Whether a descent ended here at a local minimum."""

    @classmethod
    def at(cls, owners: Array, points: Array) -> "Candidates":
        return cls(owners, points, np.full(len(owners), np.inf), np.zeros(len(owners), dtype=bool))

    @classmethod
    def joined(cls, *parts: "Candidates") -> "Candidates":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def take(self, which: Array) -> "Candidates":
        return Candidates(*(columns(field, which) for field in self))

    def best(self, count: int = 1) -> "Candidates":
        """The lowest of each case, in order of case."""
        return self.take(lowest_of_each(self.owners, self.values, count))

    def distinct(self) -> "Candidates":
        """Without the repeats that arise when several descents end in one valley."""
        ordered = self.take(np.lexsort((self.values, self.owners)))
        repeat = np.diff(ordered.values) <= 100 * TIE * np.abs(ordered.values[1:])
        repeat &= np.isfinite(ordered.values[1:]) & (np.diff(ordered.owners) == 0)
        return ordered.take(np.r_[True, ~repeat][: len(self.owners)])


def settle(
    space: Space, starts: Candidates, to_beat: Array | None, frozen: Array | None = None
) -> Candidates:
    """Make each start feasible, and take it to a local minimum within its own regime.

    With `to_beat`, a value for each case, hopeless descents are given up early. `frozen` marks
    axes of the space along which a start may not move.
    """
    owners, points = starts.owners, starts.points.copy()
    values, settled = np.full(len(owners), np.inf), np.zeros(len(owners), dtype=bool)
    frozen = (np.zeros(points.shape, dtype=bool) if frozen is None else frozen)[space.free]
    active = np.arange(len(owners))
    for attempt in range(MOST_CHARTS):
        if not active.size:
            break
        # A slow descent is often in a curved valley, which a more logarithmic chart straightens.
        depth = 0.02 if attempt % 2 else 1.0
        # A start that all but touches a bound may see only a plateau at its own tiny scale.
        floor = 0.0 if attempt else 1e-9
        chart = Chart.around(space.take(owners[active]), columns(points, active), depth, floor)
        chart, cube, sample = chart.entered()
        value, held = sample.allowed(), columns(frozen, active)
        outside = np.flatnonzero((sample.margins < 0).any(axis=0))
        if outside.size and len(cube):
            nowhere = np.zeros((len(sample.margins), len(outside)), dtype=bool)
            cube[:, outside], value[outside] = project(
                chart.take(outside), cube[:, outside], nowhere, held[:, outside]
            )
        # A start on the brink of a jump must follow it first, or a Newton step could leap across.
        followed = _past_cliffs(chart, cube, value, held, np.full(len(value), not space.smooth))
        rivals = np.arange(len(active)) if to_beat is None else owners[active]
        bar = np.full(len(active), np.inf) if to_beat is None else to_beat
        before = value
        cube, value, unfinished, doubtful, beaten = descend(chart, cube, value, held, rivals, bar)

        # Derivatives mislead at a cliff, and only a smooth space promises to have none.
        if space.smooth:
            leading = np.isin(np.arange(len(active)), lowest_of_each(owners[active], value, 1))
            suspected = (doubtful | (unfinished & (attempt > 1))) & leading & (not space.softened)
        else:
            suspected = value < before
        unfinished &= ~(_past_cliffs(chart, cube, value, held, suspected & ~beaten) | followed)

        # A descent that ends much nearer a bound than it began goes on in a finer chart.
        ends = np.array(np.broadcast_arrays(*chart.points(cube)))
        gained = value + NOTICEABLE * np.abs(value) < values[active]
        again = gained & ~beaten & (value > -OVERFLOW) & (unfinished | chart.outgrown(ends))
        kept = value < values[active]
        points[:, active[kept]], values[active[kept]] = ends[:, kept], value[kept]
        settled[active] = ~(again | beaten) & np.isfinite(values[active])
        active = active[again]
    return Candidates(owners, points, values, settled)


def _past_cliffs(chart: Chart, cube: Array, value: Array, held: Array, suspected: Array) -> Array:
    """Follow any cliff at the suspected points, in place. Returns which of them gained by it."""
    starts, before = np.flatnonzero(suspected & (np.abs(value) < OVERFLOW)), value.copy()
    if starts.size and len(cube):
        # Where two cliffs meet, the work is squared, so only a cheap objective can afford it.
        depth = 1 if chart.space.smooth or chart.space.cost > 1 else 2
        cube[:, starts], value[starts] = follow_cliffs(
            chart.take(starts), cube[:, starts], value[starts], held[:, starts], depth
        )
    return value < before
