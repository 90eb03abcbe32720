"""Takes many starts, each to a local minimum within one regime."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.local.quadratic import QuadraticProgram
from fuzzyenoq.solver.local.sqp import advance
from fuzzyenoq.solver.local.state import PROGRESS, ROW, VARIABLE, Descent, Linearisation, Stop
from fuzzyenoq.solver.problem import Problem

# Descents advance together in groups, whose derivatives hold about this many numbers.
GROUP_ENTRIES = 100_000
FEWEST_IN_A_GROUP = 4
CONFIRMATION = 1e-7


class Starts(NamedTuple):
    """The last axis of each array runs over the starts."""

    cases: Array
    points: Array
    held: Array | None = None
    """The variables that may not move."""
    sides: Array | None = None
    """For each switch, the side that the descent must first move to, or 0."""


class Minima(NamedTuple):
    """The ends of descents. The last axis of each array runs over them."""

    cases: Array
    points: Array
    values: Array
    """+inf where the point is infeasible or the objective undefined."""
    stops: Array
    multipliers: Array
    sides: Array
    distances: Array
    """From each switch, relative to the size of its terms."""
    without_effect: Array
    inward: Array

    @classmethod
    def joined(cls, *parts: "Minima") -> "Minima":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    @property
    def converged(self) -> Array:
        return np.asarray(self.stops == Stop.CONVERGED)

    @property
    def degenerate(self) -> Array:
        """Whether some variable has no effect there."""
        return np.asarray(self.without_effect.any(axis=0))

    def take(self, which: Array) -> "Minima":
        places = np.flatnonzero(which) if which.dtype == bool else which
        return Minima(*(field.take(places, axis=-1) for field in self))

    def best(self, count: int = 1) -> "Minima":
        """The lowest of each case, in order of case."""
        return self.take(lowest_of_each(self.cases, self.values, count))


def descend(problem: Problem, starts: Starts) -> Minima:
    """No descent depends on another."""
    count, size, rows = len(starts.cases), problem.variables, len(problem.rows)
    first_side = size + rows
    descents = Descent(
        np.zeros(count, PROGRESS),
        np.zeros((count, size), VARIABLE),
        np.zeros((count, rows), ROW),
        np.zeros((count, first_side + problem.switches)),
    )
    low, high = (each.take(starts.cases, axis=1) for each in (problem.low, problem.high))
    points = np.minimum(np.maximum(starts.points, low), high)
    if starts.held is not None:
        low, high = np.where(starts.held, points, low), np.where(starts.held, points, high)
    descents.progress["value"] = np.inf
    descents.variables["low"], descents.variables["high"] = low.T, high.T
    descents.inputs[:, :size] = points.T
    if starts.sides is not None:
        descents.inputs[:, first_side:] = starts.sides.T

    room = Linearisation.room_for(size, rows), QuadraticProgram.room_for(size, rows)
    group = max(FEWEST_IN_A_GROUP, GROUP_ENTRIES // ((size + 2) * (size + rows + 2)))
    stops, active, started = descents.progress["stop"], np.arange(0), 0
    while active.size or started < count:
        joining = np.arange(started, min(count, started + group - len(active)))
        active, started = np.concatenate([active, joining]), started + len(joining)
        inputs = np.ascontiguousarray(descents.inputs.take(active, axis=0).T)
        found = problem.derivatives(inputs, starts.cases[active])
        advance(descents, active, problem.rows, found, *room)
        active = active[stops[active] == Stop.RUNNING.value]

    # A descent held its switches, and may have skipped its last evaluation. Confirm its value.
    points, reached = (
        np.ascontiguousarray(descents.variables["point"].T),
        descents.progress["value"],
    )
    values = problem.values(points[:, None], starts.cases)[0]
    confirmed = values <= reached + CONFIRMATION * np.maximum(np.abs(reached), 1e-3)
    stops[(stops == Stop.CONVERGED.value) & ~confirmed] = Stop.STALLED
    return Minima(
        starts.cases,
        points,
        values,
        stops,
        descents.inputs[:, size:first_side].T,
        descents.inputs[:, first_side:].T,
        descents.rows["distance"][:, problem.constraints :].T,
        descents.variables["without_effect"].T,
        descents.variables["inward"].T,
    )
