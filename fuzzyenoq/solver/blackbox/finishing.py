"""Last touches that leave the value as good, and make the point plain to read."""

from itertools import product

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each, select
from fuzzyenoq.solver.blackbox.candidates import NOTICEABLE, Candidates
from fuzzyenoq.solver.blackbox.space import Space


def plainest(found: Candidates) -> Candidates:
    """Each case's best point, or an equally good one that has more variables at their lowest.

    A variable that gains next to nothing is not determined, and its value would only mislead.
    """
    least = found.best().values[found.case_indices]
    equal = found.converged & (found.values <= least + NOTICEABLE * np.abs(least))
    found = found.take(equal | (found.values <= least))
    found = found.take(np.argsort(found.values, kind="stable"))
    return found.take(lowest_of_each(found.case_indices, (found.points > 0).sum(axis=0), 1))


def snapped(space: Space, points: Array, values: Array) -> tuple[Array, Array]:
    """Put on its bound each variable that has no effect, or that misses the bound by rounding."""
    # Not a mere tie: a variable that is ineffective on a border acts within the clearance from it.
    ceiling = values + NOTICEABLE * np.abs(values)
    active = np.flatnonzero(np.isfinite(values))
    # Moving one ineffective variable can leave an earlier one ineffective.
    for _ in range(2):
        moved = np.zeros(len(values), dtype=bool)
        for axis, (bound, reach) in product(space.free, ((0, np.inf), (1, 1e-9))):
            distance = np.abs(points[axis, active] - bound)
            cases = active[(distance > 0) & (distance < reach)]
            if not cases.size:
                continue
            trial = points[:, cases]
            trial[axis] = bound
            found = space.take(cases).sample(trial).allowed(space.borders)
            kept = found <= ceiling[cases]
            points[:, cases[kept]], values[cases[kept]] = trial[:, kept], found[kept]
            moved[cases[kept]] = True
        active = np.flatnonzero(moved)
    return points, values


def rounded_off(space: Space, variables: dict[str, Array], values: Array) -> Array:
    """Close the clearance from a surface at a round number, such as 500, in place."""
    for index, name in enumerate(space.axes):
        unit = 10.0 ** (6 - np.floor(np.log10(np.abs(variables[name]))))
        round_number = np.round(variables[name] * unit) / unit
        distance = np.abs(round_number / variables[name] - 1)
        cases = np.flatnonzero((distance > 0) & (distance < 3e-9) & np.isfinite(values))
        if index not in space.free or not cases.size:
            continue
        own, trial = space.take(cases), select({**variables, name: round_number}, cases)
        found = own.assess(trial)
        kept = np.broadcast_to(found.value < values[cases], len(cases))
        for row in found.constraints:
            kept = kept & (row >= 0)
        for other, (key, axis) in enumerate(space.axes.items()):
            low, high = own.bounds(other, axis, trial)
            kept = kept & (low <= trial[key]) & (trial[key] <= high)
        variables[name][cases[kept]] = round_number[cases[kept]]
        values[cases[kept]] = np.broadcast_to(found.value, len(cases))[kept]
    return values
