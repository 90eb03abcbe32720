"""Referees a claimed optimum: is it feasible, do its numbers follow, and is it the best?"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.audit.printed import Printed, result_name
from fuzzyenoq.analysis.audit.rounding import RoundingBox, policy_for_quantity
from fuzzyenoq.analysis.audit.wording import other_variants, paragraph
from fuzzyenoq.analysis.comparison.variants import entropy_variants
from fuzzyenoq.analysis.optimum.solution import (
    Outcome,
    Solution,
    complete_policy,
    outcome_of,
    solve_problem,
    variant_name,
)
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.analysis.result import Result, percent_change
from fuzzyenoq.errors import InputError, SolverError
from fuzzyenoq.modelling.goals import SATISFACTION

VERDICTS = ("confirmed", "does not follow", "not an optimum", "infeasible")
CONFIRMED, DOES_NOT_FOLLOW, NOT_AN_OPTIMUM, INFEASIBLE = VERDICTS
# Objectives within this share differ only by the tolerances of the constraints and integrals.
SAME_OBJECTIVE = 1e-6


class Claim(NamedTuple):
    """One printed result beside the model's own."""

    name: str
    printed: str
    exact: float
    """At the policy as printed. NaN if that describes no real cycle."""
    follows: bool


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PolicyCheck(Result):
    """A claimed optimum beside the true one."""

    feasible: bool
    """Of the policy exactly as given. The verdict also allows for its rounding."""
    violations: tuple[str, ...]
    claimed: Outcome | None
    """None if the policy describes no real cycle, as with a stock fraction above 1."""
    best: Solution
    gap: float | None
    """How much better the best policy is, in the objective's unit. None if the claim is infeasible,
    and under goals, where the satisfaction decides."""
    gap_percent: float | None
    """The gap as a share of the best objective."""
    verdict: str = ""
    proved: bool = False
    """Whether `best` is proved to be the best policy."""
    paragraph: str = ""
    """The findings in words, for a referee's report."""
    claims: pd.DataFrame | None = None
    """Each printed result: its `name`, the `printed` and `exact` values, and if it `follows`."""

    def to_frame(self) -> pd.DataFrame:
        rows = {"claimed": self.claimed, "best": self.best}
        return pd.DataFrame(
            {"policy": name, **Outcome._row(outcome)} for name, outcome in rows.items() if outcome
        )


def audit(problem: FuzzyProblem, given: Mapping[str, Printed]) -> PolicyCheck:
    check = _audit(problem, given)
    if check.verdict == CONFIRMED:
        return check
    fits = [name for name, other in _other_variants(problem) if _fits(other, given, check)]
    return replace(check, paragraph=" ".join([check.paragraph, *other_variants(check, fits)]))


def _other_variants(problem: FuzzyProblem) -> Iterator[tuple[str, FuzzyProblem]]:
    """A paper's claims are often checked under the wrong one of its variants."""
    for variant in entropy_variants(replace(problem, proof=None))[0]:
        is_own = variant.model.entropy == problem.model.entropy
        if variant.vague:
            yield variant_name(variant.model, crisp=True), variant.crisp()
        if not is_own:
            yield variant_name(variant.model, crisp=not variant.vague), variant


def _fits(variant: FuzzyProblem, given: Mapping[str, Printed], own: PolicyCheck) -> bool:
    """Whether the claims are confirmed there, or at least follow where they did not."""
    try:
        verdict = _audit(variant, given).verdict
    except (InputError, SolverError):
        return False
    return verdict == CONFIRMED or (verdict == NOT_AN_OPTIMUM and own.verdict == DOES_NOT_FOLLOW)


def _audit(problem: FuzzyProblem, given: Mapping[str, Printed]) -> PolicyCheck:
    model, best = problem.model, solve_problem(problem, crisp=not problem.vague)
    printed = {result_name(name, model, list(best.terms)): each for name, each in given.items()}
    if len(printed) < len(given):
        raise InputError("a term is given twice, with and without _term: keep one.")
    policy, ends = _policy(problem, printed, best)
    violations, claimed = _assessed(problem, policy)
    gap = percent = None
    if claimed and not violations and problem.goals:
        if claimed.values[SATISFACTION] > best.values[SATISFACTION] + SAME_OBJECTIVE:
            best = solve_problem(problem, crisp=not problem.vague, start=claimed.policy)
    elif claimed and not violations:
        if model.sign * claimed.objective < model.sign * best.objective:
            best = _best_from(problem, claimed)
        gap = model.sign * (claimed.objective - best.objective) + 0.0
        percent = model.sign * float(percent_change(claimed.objective, best.objective)) + 0.0

    box = RoundingBox.of(problem, ends, policy, best.policy)
    exact = claimed._row() if claimed else {}
    claims = [
        Claim(name, each.text, exact.get(name, np.nan), box.explains(name, each))
        for name, each in printed.items()
        if name not in model.decision_names
    ]
    # A claim that still beats the search that started from it fails the optimality conditions.
    optimal = box.reaches(best) and (gap is None or gap >= 0)
    if not box.feasible.any():
        verdict = INFEASIBLE
    elif not all(claim.follows for claim in claims):
        verdict = DOES_NOT_FOLLOW
    else:
        verdict = CONFIRMED if optimal else NOT_AN_OPTIMUM
    check = PolicyCheck(
        feasible=not violations,
        violations=violations,
        claimed=claimed,
        best=best,
        gap=gap,
        gap_percent=percent,
        verdict=verdict,
        proved=best.proved,
        claims=pd.DataFrame(claims, columns=Claim._fields) if claims else None,
        warnings=(
            *best.warnings,
            *(f"claimed: {x}" for x in problem.doubts_of_feasibility(policy)),
        ),
        notes=best.notes,
    )
    shown = {
        name: printed[name].text if name in printed else f"{x:.6g}" for name, x in policy.items()
    }
    text = paragraph(check, shown, printed, allowed=verdict != INFEASIBLE, optimal=optimal)
    return replace(check, paragraph=text)


def _policy(
    problem: FuzzyProblem, printed: Mapping[str, Printed], best: Solution
) -> tuple[Policy, dict[str, tuple[float, float]]]:
    """The claimed policy, and the range that each decision may have been rounded from."""
    model = problem.model
    given = {name: each for name, each in printed.items() if name in model.decision_names}
    if not given and len(model.decisions) == 1 and "order_quantity" in printed:
        (name,) = model.decision_names
        value, *ends = policy_for_quantity(problem, printed["order_quantity"], best.policy[name])
        return {name: value}, {name: (min(ends), max(ends))}
    policy = complete_policy(problem, {name: each.value for name, each in given.items()})
    rounded = {
        x.name: given[x.name].ends for x in model.decisions if x.name in given and not x.integer
    }
    return policy, {name: rounded.get(name, (value, value)) for name, value in policy.items()}


def _assessed(problem: FuzzyProblem, policy: Policy) -> tuple[tuple[str, ...], Outcome | None]:
    violations = tuple(problem.faults(policy))
    if problem.faults(policy, waive_caps=True):
        return violations, None
    try:
        return violations, outcome_of(problem, policy)
    except SolverError as error:
        return violations or (str(error).rstrip("."),), None


def _best_from(problem: FuzzyProblem, claimed: Outcome) -> Solution:
    """A claim that beat the search starts a new one, and stands if the two then agree."""
    best = solve_problem(problem, crisp=not problem.vague, start=claimed.policy)
    lead = problem.model.sign * (best.objective - claimed.objective)
    if not 0 < lead <= SAME_OBJECTIVE * abs(best.objective):
        return best
    outcome = {key: each for key, each in vars(claimed).items() if key not in ("warnings", "notes")}
    return replace(best, **outcome)
