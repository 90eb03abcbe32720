"""Starts for the cases of a long table, fitted to the minima of a few of its cases.

Where all cases have one basin, the minimum is a smooth function of a case's data. A log-linear
fit to some of them then lands close enough for two or three Newton steps.
"""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.descent import Minima, Starts, descend
from fuzzyenoq.solver.problem import Problem

# A fit pays only for this many cases, and if one value takes this many operations.
FEWEST_CASES, LEAST_WORK = 1000, 100
# It uses this many cases from all over the table, and this many at each end of each input.
SPACED_CASES, EXTREME_CASES = 192, 4
# Values this close, relatively, are those of one minimum. Another basin must be this much higher.
SAME, FAR_ABOVE = 1e-8, 0.5
# A variable on its lower bound is fitted as this share of its range above that.
LEAST_SHARE = 1e-4


def may_pay(problem: Problem) -> bool:
    """Whether to try a fit. Whole numbers and switches make further basins likely."""
    is_smooth = not (problem.integer.any() or problem.switches)
    return is_smooth and problem.cases >= FEWEST_CASES and problem.work >= LEAST_WORK


def regressors(data: Array) -> Array:
    """From data of shape (inputs, cases): a row of ones, and the standardised logarithms."""
    data = data[(np.abs(data) < 1e100).all(axis=1) & (np.ptp(data, axis=1) > 0)]
    values = np.where((data > 0).all(axis=1, keepdims=True), np.log(np.abs(data)), data)
    values = (values - values.mean(axis=1, keepdims=True)) / values.std(axis=1, keepdims=True)
    return np.vstack([np.ones(data.shape[1]), values])


def training_cases(inputs: Array) -> Array:
    """Those with an extreme input are among them, as a second basin shows there first."""
    count = inputs.shape[1]
    ends = np.r_[:EXTREME_CASES, count - EXTREME_CASES : count]
    extremes = np.argpartition(inputs[1:], (EXTREME_CASES, count - EXTREME_CASES), axis=1)[:, ends]
    return np.union1d(np.linspace(0, count - 1, SPACED_CASES).astype(int), extremes)


def fitted_starts(problem: Problem, inputs: Array, best: Minima, ends: Minima) -> Starts | None:
    """A start for every case, or None unless the training cases all show a single basin.

    `best` has the minimum of each training case, and `ends` the ends of all their descents.
    """
    levels = best.values[np.searchsorted(best.cases, ends.cases)]
    excess = (ends.values - levels) / np.abs(levels)
    if not best.converged.all() or (ends.converged & (excess > SAME) & (excess < FAR_ABOVE)).any():
        return None
    low, widths = problem.low, problem.high - problem.low
    distances = np.maximum(best.points - low[:, best.cases], LEAST_SHARE * widths[:, best.cases])
    logarithms = np.log(np.maximum(distances, 1e-300))
    coefficients = np.linalg.lstsq(inputs[:, best.cases].T, logarithms.T)[0]
    points = np.minimum(low + np.exp(coefficients.T @ inputs), problem.high)
    reached = descend(problem, Starts(best.cases, points[:, best.cases]))
    if not (reached.values <= best.values + SAME * np.abs(best.values)).all():
        return None
    return Starts(np.arange(problem.cases), points)
