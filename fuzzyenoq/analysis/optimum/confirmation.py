"""Makes sure by interval bounds that the α-cuts of one policy's objective are not too narrow."""

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.searched_cuts import SENSES, checked_ends
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.posing import can_swap
from fuzzyenoq.solver.proof.prove import ProofSettings

LEVELS = np.arange(11) / 10
UNCONFIRMED = (
    "The α-cuts of the objective come from a search, so they are never too wide. Interval bounds "
    "could not confirm that they are wide enough{}."
)


def confirmed_cuts(
    cases: FuzzyCases, policy: Values, method: str, proof: ProofSettings | None
) -> tuple[list[Cuts], Array, tuple[str, ...]]:
    """For one case: each layer's cuts, the score, and a note if the cuts are not confirmed."""
    members, policy, sign = cases.members, cases.repeated(policy), cases.model.sign
    cuts, values = members.objective(policy, method)
    notes: tuple[str, ...] = ()
    is_exact = cases.is_linear or cases.vertex or not cases.vague
    if is_exact or proof is None or members.directions_at(policy, policy) is not None:
        return cases.blend.layers(cuts), cases.score(cuts, values, method), notes

    def beyond(losses: Array) -> Array:
        """The levels at which these lie outside the cuts."""
        _, lower, upper = cuts.at(LEVELS)
        own = np.array([lower, upper] if sign > 0 else [-upper, -lower]).reshape(2, -1)
        tolerance = 2 * proof.allowance(np.abs(own).max())
        return np.asarray(~(SENSES * (own - losses) <= tolerance).reshape(-1, len(LEVELS)).all(0))

    if not can_swap(cases.model):
        notes = (UNCONFIRMED.format(""),)
    else:
        with np.errstate(all="ignore"):
            found = checked_ends(members, policy, LEVELS, proof)
            if beyond(found.values).any():
                cuts, values = members.objective(policy, method, searched=True)
            if beyond(found.values).any():
                ends = np.sort(sign * found.values, axis=0)
                cuts = _widened(cuts, ends.reshape(2, -1, len(LEVELS)))
                values = cuts.defuzzify(method)
            doubted = [f"{level:g}" for level in LEVELS[beyond(found.bounds)]]
        place = f" at α = {listing(doubted)}" if len(doubted) < len(LEVELS) - 1 else ""
        notes = (UNCONFIRMED.format(place),) if doubted else ()
    return cases.blend.layers(cuts), cases.score(cuts, values, method), notes


def _widened(cuts: Cuts, ends: Array) -> Cuts:
    """A value that is reached at one of LEVELS lies in all the cuts up to that level."""
    levels, lower, upper = cuts.at(np.union1d(cuts.levels, LEVELS))
    above = np.searchsorted(LEVELS, levels)
    least = np.minimum.accumulate(ends[0, :, ::-1], axis=1)[:, ::-1]
    greatest = np.maximum.accumulate(ends[1, :, ::-1], axis=1)[:, ::-1]
    return Cuts(levels, np.minimum(lower, least[:, above]), np.maximum(upper, greatest[:, above]))
