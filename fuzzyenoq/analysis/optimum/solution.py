"""The best policy of one item, and the outcome of any policy that the user names."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from math import isfinite
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.confirmation import confirmed_cuts
from fuzzyenoq.analysis.optimum.fuzzy_optimum import FuzzyOptimum, fuzzy_optimum, results_at
from fuzzyenoq.analysis.optimum.wording import proof_in_words
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.analysis.result import Result, listing
from fuzzyenoq.arrays import Values, select
from fuzzyenoq.errors import InputError, SolverError, unknown
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.modelling.compiled_model import at_mode
from fuzzyenoq.modelling.derived import completed
from fuzzyenoq.modelling.goals import CONFLICT, NO_ENDS
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.modelling.remarks import FAILED, INFEASIBLE, NONE_FOUND, PROOF, REMARKS, STATUSES
from fuzzyenoq.modelling.tasks import Search

MOST_IN_A_HESSIAN = 12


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
    values: dict[str, float] = field(default_factory=dict)
    """The shown values, at the defuzzified parameters; and each goal's value and satisfaction."""
    layers: dict[str, FuzzyNumber] = field(default_factory=dict)
    """With layered numbers, the objective in each layer. `fuzzy_objective` is the first."""

    @property
    def items(self) -> pd.DataFrame:
        """The decisions and values that belong to items, with a row for each. Else it is empty."""
        rows: dict[str, dict[str, float]] = {}
        for name, value in (self.policy | self.values).items():
            base, item = split_item(name)
            if item is not None:
                rows.setdefault(item, {})[base] = value
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("item")

    @property
    def has_goals(self) -> bool:
        return any(f"{name}_satisfaction" in self.values for name in self.values)

    def _row(self) -> dict[str, Any]:
        low, high = self.fuzzy_objective.support
        return {
            **self.policy,
            "order_quantity": self.order_quantity,
            "objective": self.objective,
            "objective_low": low,
            "objective_high": high,
            **self.values,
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
    objective_bound: float | None = None
    """No allowed policy within the decisions' bounds is better. None if no bound is known."""
    proved: bool = False
    """Whether the objective is within the gap of that bound."""
    proof: str = ""
    """What is known about this policy being the best, in words."""
    binding: tuple[str, ...] = ()
    """The bounds, constraints and borders on which the policy lies."""
    gradient: dict[str, float] | None = None
    """Of the objective, within the directions left free. None where it has no derivatives."""
    hessian_eigenvalues: tuple[float, ...] | None = None
    """One for each free direction: negative at a strict maximum, positive at a minimum."""
    slopes: dict[str, float] | None = None
    hessian: dict[str, dict[str, float]] | None = None
    """The objective's whole gradient, and its Hessian; the Lagrangian's where a constraint binds.
    Over the continuous decisions, if there are at most 12."""
    prices: dict[str, float] | None = None
    """For each binding constraint and bound, its multiplier: how much better the objective gets
    for each unit by which it is loosened. For an equality, by which its right side is raised."""
    other_optima: tuple[dict[str, float], ...] = ()
    """The decisions and `objective` of each worse local optimum that the search met."""
    extension: dict[str, Any] | None = None
    """Under vertex arithmetic, the extension principle's optimum; its `range_at_policy` for this
    policy's objective; and the fuzzy parameters that `raise_it` and `lower_it`."""

    def _row(self) -> dict[str, Any]:
        row = {"variant": self.variant, **super()._row(), **self.limits, "status": self.status}
        bound = np.nan if self.objective_bound is None else self.objective_bound
        # A study's own names win.
        row |= {x: y for x, y in zip(PROOF, (bound, self.proved), strict=True) if x not in row}
        beside = (self.extension or {}).get("objective")
        return row if beside is None else {**row, "objective_by_extension": beside}


def variant_name(model: Model, *, crisp: bool) -> str:
    return f"{'crisp' if crisp else 'fuzzy'}-{'enoq' if model.entropy else 'eoq'}"


def solve_problem(
    problem: FuzzyProblem, *, crisp: bool, start: Policy | None = None, thorough: bool = True
) -> Solution:
    """The crisp optimum at the modes, or the fuzzy optimum. The search also tries `start`.

    Without `thorough` it is a table's search, which meets fewer of the other local optima.
    """
    search = Search(thorough, problem.decisions(start) if start else None, proof=problem.proof)
    problem = problem.crisp() if crisp else problem
    model, variant = problem.model, variant_name(problem.model, crisp=crisp)
    optimum = fuzzy_optimum(problem.cases, problem.method, search, problem.goals)
    status, message, binding = _remarks(optimum, variant)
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
    if any(at_mode(name) in problem.cases.modes for name in completed(model, problem.modes)):
        notes.append(
            "An equality cannot hold for all values of a fuzzy parameter. It holds at the most "
            "plausible values."
        )
    if problem.layered and problem.vague:
        notes.append(
            "The objective is the mean of the defuzzified layers. Its range, and the crisp values, "
            "are those of the first layer."
        )
    claim, policy = optimum.found.claim, optimum.found.policy
    bound = model.sign * claim.bound[0]
    layers, objective, doubts = confirmed_cuts(optimum.cases, policy, problem.method, problem.proof)
    solution = Solution(
        **_outcome_fields(problem, {**optimum.results, "objective": objective}, layers),
        **_evidence(problem, optimum),
        variant=variant,
        goal=model.goal,
        status=STATUSES[status],
        limits=limits,
        objective_bound=float(bound) if np.isfinite(bound) else None,
        proved=bool(claim.proved[0]),
        proof=proof_in_words(problem, claim, float(optimum.results["objective"][0])),
        binding=tuple(filter(None, binding.split("; "))),
        warnings=(f"{variant}: {message}",) if message else (),
        notes=(*notes, *(f"{variant}: {each}" for each in doubts)),
    )
    return _beside_extension(problem, solution) if problem.cases.vertex else solution


def searched_outcome(problem: FuzzyProblem) -> Outcome:
    """Of the policy that a table's search finds, with no evidence and no proof."""
    optimum = fuzzy_optimum(problem.cases, problem.method, Search(), problem.goals)
    _remarks(optimum, variant_name(problem.model, crisp=not problem.vague))
    return outcome_of(problem, policy_of(problem.model, optimum.results))


def _remarks(optimum: FuzzyOptimum, variant: str) -> tuple[Any, str, str]:
    """The status, the message and the binding rules. A failure is raised."""
    status, message, binding = (optimum.results[name][0] for name in REMARKS)
    if status == FAILED:
        causes = (INFEASIBLE, NONE_FOUND, CONFLICT, NO_ENDS)
        error = InputError if message.startswith(causes) else SolverError
        raise error(f"{variant}: {message}")
    return status, message, binding


def _beside_extension(problem: FuzzyProblem, solution: Solution) -> Solution:
    exact = problem.by_extension()
    best, goal = solve_problem(exact, crisp=False), problem.model.goal
    true_range = outcome_of(exact, solution.policy).fuzzy_objective.support
    rising, falling = exact.directions(solution.policy)
    policy = ", ".join(f"{name} = {value:.6g}" for name, value in best.policy.items())
    text = (
        "{}: Vertex arithmetic serves to reproduce papers, not to decide by. It puts this policy's "
        "{} from {:.6g} to {:.6g}, and the true range is {:.6g} to {:.6g}. "
    ).format(solution.variant, goal, *solution.fuzzy_objective.support, *true_range)
    text += f"By the extension principle the best {goal} is {best.objective:.7g}, at {policy}."
    if rising and falling:
        text += (
            f" Parameters pull in opposite directions: the {goal} rises with {listing(rising)}, "
            f"and falls with {listing(falling)}."
        )
    extension: dict[str, Any] = {"policy": best.policy, "order_quantity": best.order_quantity}
    extension |= {"objective": best.objective, "range_at_policy": true_range}
    extension |= {"raise_it": rising, "lower_it": falling}
    return replace(solution, extension=extension, warnings=(*solution.warnings, text))


def _evidence(problem: FuzzyProblem, optimum: FuzzyOptimum) -> dict[str, Any]:
    model, others = problem.model, optimum.explored.other_minima()
    rivals = []
    for index in range(len(next(iter(others.values())))):
        policy = policy_of(model, select(others, slice(index, index + 1)))
        if problem.vague and problem.faults(policy):
            continue  # it was met before all the worst cases were known
        with suppress(SolverError):
            outcome = outcome_of(problem, policy)
            rivals.append({**outcome.policy, "objective": outcome.objective})
    evidence: dict[str, Any] = {"other_optima": tuple(rivals)}
    if found := optimum.found.evidence():
        slopes = {name: found.gradient.get(name) for name in model.decision_names}
        evidence["gradient"] = {n: model.sign * s + 0.0 for n, s in slopes.items() if s is not None}
        evidence["hessian_eigenvalues"] = tuple((model.sign * found.eigenvalues).tolist())
        names = list(found.gradient)
        if (
            found.slopes is not None
            and found.hessian is not None
            and len(names) <= MOST_IN_A_HESSIAN
        ):
            rows = (model.sign * np.r_[[found.slopes], found.hessian] + 0.0).tolist()
            evidence["slopes"], *rows = (dict(zip(names, row, strict=True)) for row in rows)
            evidence["hessian"] = dict(zip(names, rows, strict=True))
        binding = optimum.results["binding"][0].split("; ")
        evidence["prices"] = {x: found.prices[x] + 0.0 for x in binding if x in found.prices}
    return evidence


def evaluate_policy(problem: FuzzyProblem, policy: Policy) -> Outcome:
    """The outcome of a feasible policy."""
    policy = complete_policy(problem, policy)
    if violations := problem.faults(policy):
        raise InputError(f"the policy is not feasible: {'; '.join(violations)}.")
    outcome = outcome_of(problem, policy, confirm=True)
    outcome = replace(outcome, warnings=problem.doubts_of_feasibility(policy))
    if not problem.cases.vertex:
        return outcome
    exact = outcome_of(problem.by_extension(), policy)
    text = "This is vertex arithmetic. The extension principle gives {:.7g}, from {:.6g} to {:.6g}."
    text = text.format(exact.objective, *exact.fuzzy_objective.support)
    return replace(outcome, warnings=(*outcome.warnings, text))


def outcome_of(problem: FuzzyProblem, policy: Policy, *, confirm: bool = False) -> Outcome:
    """Whether or not the policy is feasible. With `confirm`, interval bounds check its cuts."""
    arrays, method = problem.decisions(policy), problem.method
    with np.errstate(all="ignore"):
        cases, inaccurate = problem.cases.accurate_at(arrays, method)
    cuts, results = results_at(cases, arrays, method, problem.goals)
    if inaccurate.any() or not (np.isfinite(cuts[1:]).all() and np.isfinite(results["objective"])):
        text = (
            "the objective overflows, is undefined or cannot be computed accurately at this policy."
        )
        raise SolverError(" ".join([text, *(_causes(problem, arrays) if confirm else ())]))
    layers, doubts = [cuts], tuple[str, ...]()
    if confirm or problem.layered:
        proof = problem.proof if confirm else None
        layers, results["objective"], doubts = confirmed_cuts(cases, arrays, method, proof)
    return Outcome(**_outcome_fields(problem, results, layers), notes=doubts)


def _causes(problem: FuzzyProblem, policy: Values) -> list[str]:
    """What the model itself has to say about an objective that is not known."""
    with np.errstate(all="ignore"):
        results = outcomes(problem.model, problem.modes, policy)
        cautions = problem.model.cautions(problem.modes, results)
    return [text for text, cases in cautions.items() if np.any(cases)]


def complete_policy(problem: FuzzyProblem, policy: Mapping[str, object]) -> dict[str, float]:
    """Check the names and numbers, and fill in each decision that the model lets be left out.

    Unknowns are dropped, since they follow from the decisions.
    """
    model, names = problem.model, problem.model.decision_names
    given = {}
    known = set(model.policy_names)
    for name, value in policy.items():
        if name not in known:
            raise InputError(unknown("decision", name, names))
        if isinstance(value, bool) or not isinstance(value, Real) or not isfinite(value):
            raise InputError(f"{name} = {value!r}: must be a finite number.")
        given[name] = float(value)
    complete = {**model.implied_decisions(given), **given}
    if missing := [name for name in names if name not in complete]:
        raise InputError(f"the policy lacks {listing(missing)}: give a value for each.")
    return {name: complete[name] for name in names}


def policy_of(model: Model, results: Values) -> dict[str, float]:
    """The first case's decisions, and any unknowns among the results, as Python numbers."""
    return {
        decision.name: (int if decision.integer else float)(results[decision.name][0])
        for decision in (*model.decisions, *model.unknowns)
        if decision.name in results
    }


def _outcome_fields(problem: FuzzyProblem, results: Values, layers: list[Cuts]) -> dict[str, Any]:
    model, numbers = problem.model, [FuzzyNumber(x.levels, x.lower[0], x.upper[0]) for x in layers]
    names = next(iter(problem.layered.values())).names if len(layers) > 1 else ()
    not_terms = {*model.output_names, "objective_low", "objective_high", *PROOF, *REMARKS}
    return {
        "policy": policy_of(model, results),
        "order_quantity": float(results["order_quantity"][0]),
        "objective": float(results["objective"][0]),
        "fuzzy_objective": numbers[0],
        "layers": dict(zip(names, numbers, strict=False)),
        "values": {name: float(results[name][0]) for name in model.value_names},
        "terms": {name: float(each[0]) for name, each in results.items() if name not in not_terms},
    }
