"""From a membership function sampled on a grid, as scikit-fuzzy keeps it, to α-cuts."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.fuzzy.cuts import Cuts

# A plateau of membership is a jump in the cuts; it is kept as a step this steep.
JUMP = 1e-12


def cuts_of_samples(universe: ArrayLike, membership: ArrayLike) -> Cuts:
    """The cuts of the polygon through the samples."""
    values, grades = np.asarray(universe, dtype=float), np.asarray(membership, dtype=float)
    if values.ndim != 1 or values.shape != grades.shape or not values.size:
        raise InputError("universe and membership must be flat arrays of one length.")
    if not np.isfinite([values, grades]).all() or (np.diff(values) < 0).any():
        raise InputError("the universe must be increasing, and both arrays finite.")
    if abs(grades.max() - 1) > 1e-9 or grades.min() < 0:
        raise InputError(
            f"membership runs from {grades.min():g} to {grades.max():g}, but must lie from 0 to 1 "
            "and reach 1. Put the mode on the grid, or divide by the maximum."
        )
    grades = grades / grades.max()
    peak = int(grades.argmax())
    if (np.diff(grades[: peak + 1]) < -JUMP).any() or (np.diff(grades[peak:]) > JUMP).any():
        raise InputError("membership has more than one peak, so it is not a fuzzy number.")
    core = np.flatnonzero(grades >= 1 - JUMP)
    grades[core] = 1.0
    left = _side(values[: core[0] + 1], grades[: core[0] + 1])
    right = _side(values[core[-1] :][::-1], grades[core[-1] :][::-1])
    levels = np.union1d(np.union1d(left[0], right[0]), [0.0])
    return Cuts(levels, np.interp(levels, *left), np.interp(levels, *right))


def cuts_of_polygon(points: Sequence[float], memberships: Sequence[float]) -> Cuts:
    if len(points) != len(memberships) or not len(points):
        raise InputError(f"there are {len(points)} points, but {len(memberships)} memberships.")
    for place in np.flatnonzero(np.diff(points) < 0).tolist():
        raise InputError(
            f"the points must rise, but {points[place + 1]:g} follows {points[place]:g}."
        )
    if max(memberships) != 1 or min(memberships) < 0:
        raise InputError("the memberships must lie from 0 to 1, and reach 1.")
    return cuts_of_samples(points, memberships)


def _side(values: Array, grades: Array) -> tuple[Array, Array]:
    """One side from its foot to the core, as (strictly rising levels, values)."""
    foot = max(int(np.argmax(grades > 0)) - 1, 0)
    values, grades = values[foot:], np.maximum.accumulate(grades[foot:])
    rises = np.diff(grades) > 0
    kept = np.r_[True, rises] | np.r_[rises, True]
    plateau_end = np.r_[False, ~rises]
    return np.minimum(grades + JUMP * plateau_end, 1.0)[kept], values[kept]
