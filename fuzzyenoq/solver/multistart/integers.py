"""From minima with fractional values to minima whose integer variables are whole."""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.descent import Minima, Starts, descend
from fuzzyenoq.solver.multistart.basins import distinct
from fuzzyenoq.solver.problem import Problem

# Integers are rounded in at most this many turns.
ROUNDING_TURNS = 12


def rounded(problem: Problem, ends: Minima, branches: int) -> Minima:
    """Hold each integer at the whole numbers on both sides, and optimise the rest again.

    It is a beam search: after each integer, only the best `branches` of a case go on.
    """
    axes = np.flatnonzero(problem.integer)
    held = np.zeros(problem.variables, dtype=bool)
    for group in np.array_split(axes, min(len(axes), ROUNDING_TURNS)):
        ends = distinct(ends).best(branches)
        held[group], relaxed = True, ends.points[group]
        # Beside a strict limit, as in n > 1, a value is all but whole, and yet not allowed.
        trials = ends.points.copy()
        trials[group] = relaxed.round(9)
        is_allowed = problem.sample(trials[:, None], ends.cases).violation[0] == 0
        relaxed = np.where(is_allowed, trials[group], relaxed)
        fractional = np.flatnonzero((relaxed % 1 > 0).any(axis=0))
        own = np.r_[np.arange(len(ends.cases)), fractional]
        upwards = np.ceil if len(group) == 1 else np.round
        points = ends.points.take(own, axis=1)
        points[group] = np.c_[np.floor(relaxed), upwards(relaxed[:, fractional])]
        starts = Starts(ends.cases[own], points, np.broadcast_to(held[:, None], points.shape))
        ends = descend(problem, starts)
    return ends


def at_next_integers(problem: Problem, centres: Minima, shifts: Array) -> Starts:
    """Each whole number moved by each shift, alone."""
    axes = np.flatnonzero(problem.integer)
    grid = np.meshgrid(np.arange(len(centres.cases)), axes, shifts, indexing="ij")
    own, axis, shift = (each.ravel() for each in grid)
    cases, moved = centres.cases[own], centres.points[axis, own] + shift
    inside = (moved >= problem.low[axis, cases]) & (moved <= problem.high[axis, cases])
    points = centres.points.take(own[inside], axis=1)
    points[axis[inside], np.arange(inside.sum())] = moved[inside]
    return Starts(cases[inside], points)
