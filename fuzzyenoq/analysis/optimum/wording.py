"""What is known about a policy being the best, in plain words."""

from math import ceil, floor, isfinite, log10

from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.tasks import Found, Unproved
from fuzzyenoq.modelling.transforms.points import SHARE

REASONS = {
    Unproved.NOT_TRIED: "no proof was tried",
    Unproved.BUDGET: "the proof ended before it had covered all policies. A higher effort under "
    "[proof] or tighter bounds may finish it",
    Unproved.PYTHON_MODEL: "a model written in Python has no interval bounds. One written as "
    "formulas has",
    Unproved.ITERATED: "a stock whose rate is not linear in it, or a kink in time that depends on "
    "an unknown, is found by iteration, which has no interval bounds",
    Unproved.QUADRATURE: "no quadrature rule is accurate over all of the decisions' bounds",
    Unproved.NOT_MONOTONE: "the objective could not be shown to move one way with each fuzzy "
    "parameter",
    Unproved.DEFUZZIFICATION: "this defuzzified objective has no interval bounds",
    Unproved.MANY_ITEMS: (
        "the centroid of a sum over many items does not split item by item, as the signed distance "
        "and the graded mean do"
    ),
    Unproved.GOAL_ENDS: "the goals' own optima, which set their ends, are not proved",
}


def proof_in_words(problem: FuzzyProblem, found: Found, objective: float) -> str:
    """For the first case."""
    compiled, reason = compiled_form(problem.model), Unproved(found.reason[0])
    covers = "all policies within the decisions' bounds"
    if compiled and compiled.quadrature_levels() > 1:
        covers += ", with the integrals computed by a quadrature rule that was checked"
    elif problem.cases.member_names == (SHARE,):
        covers += ", with the average computed by a quadrature rule that was checked at this one"
    if reason == Unproved.PROVED:
        assert problem.proof
        what = "have the greatest satisfaction" if problem.goals else "be the best policy"
        claim = f"proved to {what}, to a gap of {problem.proof.gap:g}."
        return f"{claim} This covers {covers}."
    gap = abs(objective - problem.model.sign * found.bound[0])
    if isfinite(gap) and 0 < gap < abs(objective) / 2:
        share = _rounded_up(100 * gap / abs(objective))
        return f"within {share}% of the best, among {covers}. No more is proved: {REASONS[reason]}."
    return f"the best found; not proved: {REASONS[reason]}."


def _rounded_up(percent: float) -> str:
    """To two digits, and never claiming more than is known."""
    decimals = max(0, 1 - floor(log10(percent)))
    return f"{ceil(percent * 10**decimals) / 10**decimals:.{decimals}f}"
