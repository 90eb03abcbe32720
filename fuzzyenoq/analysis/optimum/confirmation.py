"""Makes sure by interval bounds that the α-cuts of one policy's objective are not too narrow."""

import numpy as np

from fuzzyenoq.analysis.optimum.searched_cuts import SENSES, checked_ends
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.swapping import can_swap

LEVELS = np.arange(11) / 10
UNCONFIRMED = (
    "The α-cuts of the objective come from a search, so they are never too wide. Interval bounds "
    "could not confirm that they are wide enough{}."
)


def confirmed_cuts(
    problem: FuzzyProblem, policy: Values, cuts: Cuts, objective: Array
) -> tuple[Cuts, Array, tuple[str, ...]]:
    """The cuts and their crisp value, mended if need be, and a note if they are not confirmed."""
    cases, sign = problem.cases, problem.model.sign
    if cases.is_linear or cases.vertex or problem.proof is None:
        return cuts, objective, ()
    if not can_swap(problem.model):
        return cuts, objective, (UNCONFIRMED.format(""),)

    def beyond(losses: Array) -> Array:
        """The levels at which these lie outside the cuts."""
        _, lower, upper = cuts.at(LEVELS)
        own = np.r_[lower, upper] if sign > 0 else np.r_[-upper, -lower]
        assert problem.proof
        tolerance = 2 * problem.proof.allowance(np.abs(own).max())
        return np.asarray(~(SENSES * (own - losses) <= tolerance).all(axis=0))

    with np.errstate(all="ignore"):
        found = checked_ends(cases, policy, LEVELS, problem.proof)
        if beyond(found.values).any():
            cuts, objective = cases.objective(policy, problem.method, searched=True)
        if beyond(found.values).any():
            cuts = _widened(cuts, np.sort(sign * found.values, axis=0))
            objective = cuts.defuzzify(problem.method)
        doubted = [f"{level:g}" for level in LEVELS[beyond(found.bounds)]]
    place = f" at α = {listing(doubted)}" if len(doubted) < len(LEVELS) - 1 else ""
    return cuts, objective, (UNCONFIRMED.format(place),) if doubted else ()


def _widened(cuts: Cuts, ends: Array) -> Cuts:
    """A value that is reached at one of LEVELS lies in all the cuts up to that level."""
    levels, lower, upper = cuts.at(np.union1d(cuts.levels, LEVELS))
    above = np.searchsorted(LEVELS, levels)
    least = np.minimum.accumulate(ends[0, ::-1])[::-1]
    greatest = np.maximum.accumulate(ends[1, ::-1])[::-1]
    return Cuts(levels, np.minimum(lower, least[above]), np.maximum(upper, greatest[above]))
