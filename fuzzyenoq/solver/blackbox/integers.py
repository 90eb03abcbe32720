"""Integer variables: relaxed first, then rounded both ways, then moved to their neighbours."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.blackbox.candidates import Candidates, converge
from fuzzyenoq.solver.blackbox.scan import Effort
from fuzzyenoq.solver.blackbox.space import Space

MOST_BRANCHES = 8
FARTHER = np.array([2, 3, 4, 6, 9, 14, 22, 40])


def rounded(space: Space, found: Candidates) -> tuple[Space, Candidates]:
    """Hold each integer at the whole numbers on both sides, and optimise the rest again."""
    for index, (name, axis) in enumerate(space.axes.items()):
        if not axis.integer:
            continue
        found = found.distinct().best(MOST_BRANCHES)
        relaxed = space.take(found.case_indices).variables(found.points)[name].round(9)
        space = replace(space, held=(*space.held, index))
        both = Candidates.joined(found, found.take(relaxed % 1 > 0))
        both.points[index] = np.r_[np.floor(relaxed), np.ceil(relaxed[relaxed % 1 > 0])]
        found = converge(space, both, None)
    return space, found


def neighbours(space: Space, best: Candidates, known: Candidates, effort: Effort) -> Candidates:
    """Starts at the next whole numbers, and at farther ones that are lower without any help."""
    parts = [best.take(np.arange(0))]
    for index in space.held:
        near = np.arange(1, 33 if effort.thorough else 2)
        parts += [_shifted(space, best, index, np.r_[-near, near])]
        far = _shifted(space, best, index, np.r_[-FARTHER, FARTHER])
        values = space.take(far.case_indices).sample(far.points).allowed(space.borders)
        lowest = lowest_of_each(far.case_indices, values, 1)
        own = best.values[np.searchsorted(best.case_indices, far.case_indices[lowest])]
        parts.append(far.take(lowest[values[lowest] < own]))
    starts = Candidates.joined(*parts)
    return starts.take(~np.isin(_keys(space, starts), _keys(space, known.take(known.converged))))


def _shifted(space: Space, best: Candidates, index: int, shifts: Array) -> Candidates:
    starts = best.take(np.repeat(np.arange(len(best.case_indices)), len(shifts)))
    starts.points[index] += np.tile(shifts, len(best.case_indices))
    # A bound that depends on other variables is NaN here, and is kept as a constraint instead.
    low, high = space.ends[index][:2, starts.case_indices]
    return starts.take(~((starts.points[index] < low) | (starts.points[index] > high)))


def _keys(space: Space, candidates: Candidates) -> Array:
    """One comparable item for each: its case and its whole numbers."""
    rows = np.vstack([candidates.case_indices, candidates.points[list(space.held)] + 0.0])
    return np.ascontiguousarray(rows.T).view(f"V{8 * len(rows)}").ravel()
