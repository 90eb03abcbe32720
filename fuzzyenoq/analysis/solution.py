"""The best policy of one item, and the outcome of any policy that the user names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.fuzzy_optimum import FuzzyOptimum, fuzzy_optimum
from fuzzyenoq.analysis.problem import Policy, Problem
from fuzzyenoq.analysis.result import Result, percent_change
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.errors import InputError, SolverError, unknown
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.modelling.remarks import FAILED, INFEASIBLE, REMARKS, STATUSES
from fuzzyenoq.solver.evidence import curvature, other_minima
from fuzzyenoq.solver.search import Minimum, search
from fuzzyenoq.solver.space import Space


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Outcome(Result):
    """What a policy yields."""

    policy: dict[str, float]
    order_quantity: float
    objective: float
    """Profit or cost with its natural sign; defuzzified if any parameter is fuzzy."""
    fuzzy_objective: FuzzyNumber
    terms: dict[str, float]
    """Revenue and costs in the objective's unit, at the defuzzified parameters."""

    def _row(self) -> dict[str, Any]:
        low, high = self.fuzzy_objective.support
        return {
            **self.policy,
            "order_quantity": self.order_quantity,
            "objective": self.objective,
            "objective_low": low,
            "objective_high": high,
            **self.terms,
        }

    def to_frame(self) -> pd.DataFrame:
        return pd.DataFrame([self._row()])


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Solution(Outcome):
    """The best policy."""

    variant: str
    goal: str
    status: str
    limits: dict[str, float]
    binding: tuple[str, ...] = ()
    """The bounds, constraints and borders on which the policy lies."""
    gradient: dict[str, float] | None = None
    """Of the objective, within the directions left free. None where it has no derivatives."""
    hessian_eigenvalues: tuple[float, ...] | None = None
    """One for each free direction: negative at a strict maximum, positive at a minimum."""
    other_optima: tuple[dict[str, float], ...] = ()
    """The decisions and `objective` of each worse local optimum that the search met."""

    def _row(self) -> dict[str, Any]:
        return {"variant": self.variant, **super()._row(), **self.limits, "status": self.status}


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class PolicyCheck(Result):
    """A claimed optimum beside the true one."""

    feasible: bool
    violations: tuple[str, ...]
    claimed: Outcome | None
    """None if the policy describes no real cycle, as with a stock fraction above 1."""
    best: Solution
    gap: float | None
    """How much better the best policy is, in the objective's unit; None if infeasible."""
    gap_percent: float | None

    def to_frame(self) -> pd.DataFrame:
        rows = {"claimed": self.claimed, "best": self.best}
        return pd.DataFrame(
            {"policy": name, **Outcome._row(outcome)} for name, outcome in rows.items() if outcome
        )


def variant_name(model: Model, *, crisp: bool) -> str:
    return f"{'crisp' if crisp else 'fuzzy'}-{'enoq' if model.entropy else 'eoq'}"


def solve_problem(problem: Problem, *, crisp: bool, start: Policy | None = None) -> Solution:
    """The crisp optimum at the modes, or the fuzzy optimum. The search also tries `start`."""

    def find(space: Space, _cases: Array) -> Minimum:
        # One item can afford a far denser search than a table, unless scenarios multiply its cost.
        return search(
            space, thorough=space.cost == 1, start=problem.decisions(start) if start else None
        )

    problem = problem.crisp() if crisp else problem
    model, variant = problem.model, variant_name(problem.model, crisp=crisp)
    optimum = fuzzy_optimum(problem.cases, problem.method, find)
    status, message, binding = (optimum.results[name][0] for name in REMARKS)
    if status == FAILED:
        error = InputError if message.startswith(INFEASIBLE) else SolverError
        raise error(f"{variant}: {message}")
    limits = {name: problem.parameters[name].support[0] for name in model.limit_names}
    notes = [
        f"{name} was not given, so the default {limits[name]:.6g} was derived from the parameters."
        for name in problem.derived_limits
    ]
    if not problem.cases.reduces_to_crisp(problem.method)[0]:
        notes.append(
            "A fuzzy policy's order quantity and terms are those at the defuzzified parameters. "
            "Here the terms need not add up to the defuzzified objective."
        )
    return Solution(
        **_outcome_fields(model, optimum.results, optimum.cuts),
        **_evidence(problem, optimum),
        variant=variant,
        goal=model.goal,
        status=STATUSES[status],
        limits=limits,
        binding=tuple(filter(None, binding.split("; "))),
        warnings=(f"{variant}: {message}",) if message else (),
        notes=tuple(notes),
    )


def _evidence(problem: Problem, optimum: FuzzyOptimum) -> dict[str, Any]:
    model, others = problem.model, other_minima(optimum.explored)
    rivals = []
    for index in range(len(next(iter(others.values())))):
        policy = policy_of(model, select(others, slice(index, index + 1)))
        with suppress(SolverError):
            outcome = _outcome(problem, policy)
            rivals.append({**outcome.policy, "objective": outcome.objective})
    evidence: dict[str, Any] = {"other_optima": tuple(rivals)}
    if found := curvature(optimum.found.last):
        slopes = {name: found.gradient.get(name) for name in model.decision_names}
        evidence["gradient"] = {n: model.sign * s + 0.0 for n, s in slopes.items() if s is not None}
        evidence["hessian_eigenvalues"] = tuple((model.sign * found.eigenvalues).tolist())
    return evidence


def evaluate_policy(problem: Problem, policy: Policy) -> Outcome:
    """The outcome of a feasible policy."""
    policy = complete_policy(problem, policy)
    if violations := problem.faults(policy):
        raise InputError(f"the policy is not feasible: {'; '.join(violations)}.")
    return _outcome(problem, policy)


def _outcome(problem: Problem, policy: Policy) -> Outcome:
    model, cases = problem.model, problem.cases
    arrays = problem.decisions(policy)
    cuts = cases.objective_cuts(arrays)
    if not np.isfinite(cuts[1:]).all():
        raise SolverError(
            "the objective overflows, is undefined or cannot be computed accurately at this policy."
        )
    results = outcomes(model, cases.defuzzified(problem.method), arrays)
    results["objective"] = cuts.defuzzify(problem.method)
    return Outcome(**_outcome_fields(model, results, cuts))


def check_policy(problem: Problem, policy: Policy) -> PolicyCheck:
    policy = complete_policy(problem, policy)
    violations, sign, claimed = tuple(problem.faults(policy)), problem.model.sign, None
    if not problem.faults(policy, waive_caps=True):
        try:
            claimed = _outcome(problem, policy)
        except SolverError as error:
            violations = violations or (str(error).rstrip("."),)
    best = solve_problem(problem, crisp=not problem.vague)
    gap = percent = None
    if claimed and not violations:
        if sign * claimed.objective < sign * best.objective:
            best = _best_from(problem, claimed)
        gap = sign * (claimed.objective - best.objective) + 0.0
        percent = sign * float(percent_change(claimed.objective, best.objective)) + 0.0
    return PolicyCheck(
        feasible=not violations,
        violations=violations,
        claimed=claimed,
        best=best,
        gap=gap,
        gap_percent=percent,
        warnings=best.warnings,
        notes=best.notes,
    )


def _best_from(problem: Problem, claimed: Outcome) -> Solution:
    """A claim that beat the search starts a new one, and stands if that gains nothing."""
    best, sign = (
        solve_problem(problem, crisp=not problem.vague, start=claimed.policy),
        problem.model.sign,
    )
    if sign * best.objective <= sign * claimed.objective:
        return best
    outcome = {key: each for key, each in vars(claimed).items() if key not in ("warnings", "notes")}
    return replace(best, **outcome)


def complete_policy(problem: Problem, policy: Mapping[str, object]) -> dict[str, float]:
    """Check the names and numbers, and fill in each decision that the model lets be left out.

    Unknowns are dropped, since they follow from the decisions.
    """
    model, names = problem.model, problem.model.decision_names
    given = {}
    for name, value in policy.items():
        if name not in model.policy_names:
            raise InputError(unknown("decision", name, names))
        if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
            raise InputError(f"{name} = {value!r}: must be a finite number.")
        given[name] = float(value)
    complete = {**model.implied_decisions(given), **given}
    if missing := [name for name in names if name not in complete]:
        raise InputError(f"the policy lacks {', '.join(missing)}: give a value for each.")
    return {name: complete[name] for name in names}


def policy_of(model: Model, results: Values) -> dict[str, float]:
    """The first case's decisions, and any unknowns among the results, as Python numbers."""
    return {
        decision.name: (int if decision.integer else float)(results[decision.name][0])
        for decision in (*model.decisions, *model.unknowns)
        if decision.name in results
    }


def _outcome_fields(model: Model, results: Values, cuts: Cuts) -> dict[str, Any]:
    not_terms = (*model.output_names, "objective_low", "objective_high", *REMARKS)
    return {
        "policy": policy_of(model, results),
        "order_quantity": float(results["order_quantity"][0]),
        "objective": float(results["objective"][0]),
        "fuzzy_objective": FuzzyNumber(cuts.levels, cuts.lower[0], cuts.upper[0]),
        "terms": {name: float(each[0]) for name, each in results.items() if name not in not_terms},
    }
