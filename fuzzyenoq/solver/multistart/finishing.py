"""Last touches that leave the value as good, and make the point plain to read."""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.descent import Minima
from fuzzyenoq.solver.multistart.basins import NOTICEABLE
from fuzzyenoq.solver.problem import Problem

# A variable this close to a bound or a round number, relatively, misses it by a clearance alone.
NEARNESS = 3e-9
ROUND_DIGITS = 7


def finished(problem: Problem, best: Minima) -> Minima:
    """Put a variable without effect on its lower bound, and close the clearances that can be."""
    points, values = best.points.copy(), best.values.copy()
    low, high = (each.take(best.cases, axis=1) for each in (problem.low, problem.high))
    near = NEARNESS * (high - low)
    ceiling = values + NOTICEABLE * np.abs(values)

    def try_moving(wanted: Array, targets: Array, ceiling: Array) -> None:
        wanted = wanted & (points != targets) & np.isfinite(values) & ~problem.integer[:, None]
        for axis in np.flatnonzero(wanted.any(axis=1)):
            own = np.flatnonzero(wanted[axis])
            trials = points.take(own, axis=1)
            trials[axis] = targets[axis, own]
            found = problem.values(trials[:, None], best.cases[own])[0]
            kept = found <= ceiling[own]
            points[axis, own[kept]], values[own[kept]] = trials[axis, kept], found[kept]

    with np.errstate(all="ignore"):
        try_moving(best.without_effect | (points - low <= near), low, ceiling)
        try_moving(high - points <= near, high, ceiling)
        if len(problem.rows):
            unit = 10.0 ** (ROUND_DIGITS - 1 - np.floor(np.log10(np.abs(points))))
            rounded = np.round(points * unit) / unit
            close = (np.abs(rounded / points - 1) < NEARNESS) & (low < rounded) & (rounded < high)
            try_moving(close, rounded, np.nextafter(values, -np.inf))
    return best._replace(points=points, values=values)
