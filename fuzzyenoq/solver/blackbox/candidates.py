"""Points that may be a case's minimum, and their way down to a local one."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, columns, lowest_of_each
from fuzzyenoq.solver.blackbox.discontinuities import follow_discontinuities
from fuzzyenoq.solver.blackbox.newton import descend
from fuzzyenoq.solver.blackbox.space import Space
from fuzzyenoq.solver.blackbox.surfaces import project
from fuzzyenoq.solver.blackbox.transformation import Transformation

MOST_TRANSFORMATIONS = 10
# Values closer than this, relatively, differ only by rounding.
TIE = 1e-12
# A gain below this, relatively, is not worth another descent.
NOTICEABLE = 1e-10
# A minimum as low as this is the edge of overflow, not a minimum.
OVERFLOW = 1e250


class Candidates(NamedTuple):
    case_indices: Array
    """The case of each."""
    points: Array
    values: Array
    """+inf where the point is infeasible, or has not been evaluated."""
    converged: Array
    """Whether a descent ended here at a local minimum."""

    @classmethod
    def at(cls, case_indices: Array, points: Array) -> "Candidates":
        return cls(
            case_indices,
            points,
            np.full(len(case_indices), np.inf),
            np.zeros(len(case_indices), dtype=bool),
        )

    @classmethod
    def joined(cls, *parts: "Candidates") -> "Candidates":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def take(self, which: Array) -> "Candidates":
        return Candidates(*(columns(field, which) for field in self))

    def best(self, count: int = 1) -> "Candidates":
        """The lowest of each case, in order of case."""
        return self.take(lowest_of_each(self.case_indices, self.values, count))

    def distinct(self) -> "Candidates":
        """Without the repeats that arise when several descents end in one basin."""
        ordered = self.take(np.lexsort((self.values, self.case_indices)))
        repeat = np.diff(ordered.values) <= 100 * TIE * np.abs(ordered.values[1:])
        repeat &= np.isfinite(ordered.values[1:]) & (np.diff(ordered.case_indices) == 0)
        return ordered.take(np.r_[True, ~repeat][: len(self.case_indices)])


def converge(
    space: Space, starts: Candidates, to_beat: Array | None, frozen: Array | None = None
) -> Candidates:
    """Make each start feasible, and take it to a local minimum within its own regime.

    With `to_beat`, a value for each case, hopeless descents are given up early. `frozen` marks
    axes of the space along which a start may not move.
    """
    case_indices, points = starts.case_indices, starts.points.copy()
    values, converged = np.full(len(case_indices), np.inf), np.zeros(len(case_indices), dtype=bool)
    frozen = (np.zeros(points.shape, dtype=bool) if frozen is None else frozen)[space.free]
    active = np.arange(len(case_indices))
    for attempt in range(MOST_TRANSFORMATIONS):
        if not active.size:
            break
        # A slow descent is often in a curved basin, which more logarithmic axes straighten.
        depth = 0.02 if attempt % 2 else 1.0
        # A start that all but touches a bound may see only a plateau at its own tiny scale.
        floor = 0.0 if attempt else 1e-9
        transformation = Transformation.around(
            space.take(case_indices[active]), columns(points, active), depth, floor
        )
        transformation, cube, sample = transformation.entered()
        value, held = sample.allowed(), columns(frozen, active)
        outside = np.flatnonzero((sample.slacks < 0).any(axis=0))
        if outside.size and len(cube):
            nowhere = np.zeros((len(sample.slacks), len(outside)), dtype=bool)
            cube[:, outside], value[outside] = project(
                transformation.take(outside), cube[:, outside], nowhere, held[:, outside]
            )
        # A start on the edge of a jump must follow it first, or a Newton step could leap across.
        followed = _past_discontinuities(
            transformation, cube, value, held, np.full(len(value), not space.smooth)
        )
        rivals = np.arange(len(active)) if to_beat is None else case_indices[active]
        bar = np.full(len(active), np.inf) if to_beat is None else to_beat
        before = value
        cube, value, unfinished, doubtful, beaten = descend(
            transformation, cube, value, held, rivals, bar
        )

        # Derivatives mislead at a discontinuity, and only a smooth space promises to have none.
        if space.smooth:
            leading = np.isin(
                np.arange(len(active)), lowest_of_each(case_indices[active], value, 1)
            )
            suspected = (doubtful | (unfinished & (attempt > 1))) & leading & (not space.softened)
        else:
            suspected = value < before
        unfinished &= ~(
            _past_discontinuities(transformation, cube, value, held, suspected & ~beaten) | followed
        )

        # A descent that ends much nearer a bound than it began goes on in a finer transformation.
        ends = np.array(np.broadcast_arrays(*transformation.points(cube)))
        gained = value + NOTICEABLE * np.abs(value) < values[active]
        again = (
            gained & ~beaten & (value > -OVERFLOW) & (unfinished | transformation.outgrown(ends))
        )
        kept = value < values[active]
        points[:, active[kept]], values[active[kept]] = ends[:, kept], value[kept]
        converged[active] = ~(again | beaten) & np.isfinite(values[active])
        active = active[again]
    return Candidates(case_indices, points, values, converged)


def _past_discontinuities(
    transformation: Transformation, cube: Array, value: Array, held: Array, suspected: Array
) -> Array:
    """Follow any discontinuity at the suspected points, in place. Returns which gained by it."""
    starts, before = np.flatnonzero(suspected & (np.abs(value) < OVERFLOW)), value.copy()
    if starts.size and len(cube):
        # Where two discontinuities meet, the work is squared, so the objective must be cheap.
        depth = 1 if transformation.space.smooth or transformation.space.cost > 1 else 2
        cube[:, starts], value[starts] = follow_discontinuities(
            transformation.take(starts), cube[:, starts], value[starts], held[:, starts], depth
        )
    return value < before
