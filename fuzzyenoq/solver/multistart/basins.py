"""Tells apart the minima that are known, and the starts that would only lead to them again."""

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.local.descent import Minima, Starts
from fuzzyenoq.solver.problem import Problem

# A gain below this, relatively, is not worth another descent.
NOTICEABLE = 1e-10
# A point is on a border if it is this near, relative to the size of the border's terms.
ON_A_BORDER = 1e-8
COMPARED_MINIMA = 3
# Cases borrow each other's minima if there are this many, and do so for this many variables.
FEWEST_LENDERS, MOST_BORROWED = 31, 4


def distinct(ends: Minima) -> Minima:
    """Without the repeats that arise when several descents end at one minimum."""
    order = np.lexsort((ends.values, ends.cases))
    values, sides = ends.values[order], ends.sides.take(order, axis=1)
    repeat = (np.diff(values) <= NOTICEABLE * np.abs(values[1:])) & np.isfinite(values[1:])
    repeat &= (np.diff(ends.cases[order]) == 0) & (np.diff(ends.stops[order]) == 0)
    # The two sides of a kink, and two degenerate points, have different neighbourhoods.
    repeat &= (np.diff(sides) == 0).all(axis=0)
    repeat &= ~np.diff(ends.without_effect.take(order, axis=1)).any(axis=0)
    return ends.take(order[np.r_[True, ~repeat][: len(order)]])


def plainest(ends: Minima) -> Minima:
    """Each case's lowest end. Among equally low ones: a KKT point, with most on a lower bound."""
    least = np.full(ends.cases.max(initial=0) + 1, np.inf)
    np.minimum.at(least, ends.cases, ends.values)
    level = least[ends.cases]
    excess = np.where(ends.values == level, 0.0, (ends.values - level) / np.abs(level))
    tied = ends.converged & (excess <= NOTICEABLE)
    inside = (ends.inward <= 0).sum(axis=0)
    rank = np.where(tied, inside + excess / NOTICEABLE / 2, len(ends.points) + 1 + excess)
    return ends.take(lowest_of_each(ends.cases, rank, 1))


def in_new_basins(problem: Problem, starts: Starts, known: Minima) -> Starts:
    """Without the starts from which the objective falls all the way to a known minimum.

    This is the hill-valley test of Ursem (1999), on three points of the path between the two.
    """
    if not starts.cases.size:
        return starts
    wanted = np.zeros(problem.cases, dtype=bool)
    wanted[starts.cases] = True
    known = known.take(known.converged & wanted[known.cases]).best(COMPARED_MINIMA)
    first, last = (np.searchsorted(known.cases, starts.cases, side) for side in ("left", "right"))
    new = np.ones(len(first), dtype=bool)
    for rank in range(COMPARED_MINIMA):
        own = np.flatnonzero(new & (first + rank < last))
        cases, minima = starts.cases[own], first[own] + rank
        low, start = problem.low.take(cases, axis=1), starts.points.take(own, axis=1)
        near, far = start - low, known.points.take(minima, axis=1) - low
        middle = _between(near, far)
        path = np.stack([near, _between(near, middle), middle, _between(middle, far)], axis=1)
        heights = np.r_[problem.values(path + low[:, None], cases), [known.values[minima]]]
        new[own] = ~(np.diff(heights, axis=0) <= 0).all(axis=0) | np.isinf(heights[0])
    return Starts(starts.cases[new], starts.points[:, new])


def borrowed_starts(problem: Problem, best: Minima) -> Starts | None:
    """Starts for the cases in which the minimum of another case is better than their own.

    A basin that few cases have shows as an outlier, so the outermost minima are tried.
    """
    points = best.points[:, np.isfinite(best.values)]
    if points.shape[1] < FEWEST_LENDERS:
        return None
    own = points[:MOST_BORROWED]
    lenders = np.union1d(own.argmin(axis=1), own.argmax(axis=1))
    tried = np.clip(points[:, lenders, None], problem.low[:, None], problem.high[:, None])
    values = problem.values(tried, best.cases)
    least = values.min(axis=0)
    cases = np.flatnonzero(least + NOTICEABLE * np.abs(least) < best.values)
    if not cases.size:
        return None
    return Starts(cases, tried[:, values[:, cases].argmin(axis=0), cases])


def _between(first: Array, second: Array) -> Array:
    """The geometric mean where there is one, since basins often follow power laws."""
    product = first * second
    return np.asarray(np.where(product > 0, np.sqrt(product), (first + second) / 2))
