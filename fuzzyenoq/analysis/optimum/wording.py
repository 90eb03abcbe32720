"""What is known about a policy being the best, in plain words."""

from math import ceil, floor, isfinite, log10

from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.modelling.claims import Claim, Unproved
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.transforms.points import SHARE

REASONS = {
    Unproved.NOT_TRIED: "no proof was tried",
    Unproved.BUDGET: "the proof ended before it had covered all policies. A higher effort under "
    "[proof] or tighter bounds may finish it",
    Unproved.PYTHON_MODEL: "a model written in Python has no interval bounds. One written as "
    "formulas has",
    Unproved.ITERATED: "a stock whose rate is not linear in it is found by iteration, which has no "
    "interval bounds",
    Unproved.MOVING_PEAK: "intervals could not rule out a narrow peak or a switch between the "
    "nodes of an integral, for some policies or fuzzy values",
    Unproved.ROUNDING: "intervals could not confirm this policy's own value, since a formula loses "
    "too many digits there",
    Unproved.FEASIBILITY: "it could not be verified that the policy is feasible for all values of "
    "the fuzzy parameters",
    Unproved.AVERAGE: "no quadrature rule could be shown to give the average under all policies",
    Unproved.QUADRATURE: "no quadrature rule is accurate over all of the decisions' bounds",
    Unproved.NOT_MONOTONE: "the objective could not be shown to move one way with each fuzzy "
    "parameter, without a kink",
    Unproved.DEFUZZIFICATION: "this defuzzified objective has no interval bounds",
    Unproved.MANY_ITEMS: (
        "the centroid of a sum over many items does not split item by item, as the signed distance "
        "and the graded mean do"
    ),
    Unproved.GOAL_ENDS: "the goals' own optima, which set their ends, are not proved",
}


def proof_in_words(problem: FuzzyProblem, claim: Claim, objective: float) -> str:
    """For the first case."""
    compiled, reason = compiled_form(problem.model), Unproved(claim.reason[0])
    covers = "all policies within the decisions' bounds"
    if compiled and compiled.quadrature_levels() > 1:
        covers += ", with the integrals computed by a quadrature rule that was checked"
    elif problem.cases.member_names == (SHARE,):
        covers += ", with the average computed by a quadrature rule that was checked"
    if claim.proved[0]:
        assert problem.proof
        what = "have the greatest satisfaction" if problem.goals else "be the best policy"
        return f"proved to {what}, to a gap of {problem.proof.gap:g}. This covers {covers}."
    gap = abs(objective - problem.model.sign * claim.bound[0])
    if isfinite(gap) and 0 < gap < abs(objective) / 2:
        share = _rounded_up(100 * gap / abs(objective))
        return f"within {share}% of the best, among {covers}. No more is proved: {REASONS[reason]}."
    return f"the best found; not proved: {REASONS[reason]}."


def _rounded_up(percent: float) -> str:
    """To two digits, and never claiming more than is known."""
    decimals = max(0, 1 - floor(log10(percent)))
    return f"{ceil(percent * 10**decimals) / 10**decimals:.{decimals}f}"
