"""The objective as one decision moves from an optimum, or two, and the rest stay."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.declarations import Decision
from fuzzyenoq.modelling.rules import end_at, policy_faults, value_of
from fuzzyenoq.modelling.worst_cases import worst_cases_of

MOST_PAIRS = 15
SHOWN_ITEMS = 3


def _shown_decisions(problem: FuzzyProblem) -> list[Decision]:
    """Of many items, the first few stand for all."""
    items = (None, *problem.model.items[:SHOWN_ITEMS])
    return [each for each in problem.model.decisions if split_item(each.name)[1] in items]


def profile(problem: FuzzyProblem, best: Policy) -> pd.DataFrame:
    curves, easy = [], problem.cases.reduces_to_crisp(problem.method)[0]
    for decision in _shown_decisions(problem):
        values = _ticks(problem, best, decision, 0.5, 61 if easy else 21)
        objective = _objective(problem, best, {decision.name: values}).copy()
        kept = np.isfinite(objective)
        if not easy:
            objective[kept] = _defuzzified(problem, best, {decision.name: values[kept]})
            kept = np.isfinite(objective)
        curve = {"value": values, "objective": objective, "best": values == best[decision.name]}
        curves.append(pd.DataFrame({"decision": decision.name, **curve})[kept])
    return pd.concat(curves, ignore_index=True)


def landscapes(problem: FuzzyProblem, best: Policy) -> Iterator[dict[str, Any]]:
    """At the defuzzified parameters."""
    ticks = {each.name: _ticks(problem, best, each, 0.8, 41) for each in _shown_decisions(problem)}
    movable = [name for name, values in ticks.items() if len(values) > 1]
    for across, up in list(combinations(movable, 2))[
        : SHOWN_ITEMS if problem.model.items else MOST_PAIRS
    ]:
        objective = _objective(problem, best, {across: ticks[across], up: ticks[up][:, None]})
        yield {
            "decisions": (across, up),
            "values": (ticks[across], ticks[up]),
            "objective": objective,
        }


def _ticks(
    problem: FuzzyProblem, best: Policy, decision: Decision, reach: float, count: int
) -> Array:
    """Values around the optimum. They pass a bound only if other decisions move that bound."""
    ends, centre = problem.model.bounds(problem.modes)[decision.name], best[decision.name]
    low, high = (np.asarray(end_at(end, problem.decisions(best))).item() for end in ends)
    values = centre + abs(centre) * np.linspace(-reach, reach, count)
    if not centre:
        values = np.linspace(max(low, -high) / 3, high / 3, count)
    low, high = np.where([callable(value_of(end)) for end in ends], (-np.inf, np.inf), (low, high))
    if decision.integer:
        values, low, high = (
            np.r_[values, centre - 1, centre + 1].round(),
            np.ceil(low),
            np.floor(high),
        )
    return np.unique(np.r_[np.clip(values, low, high), centre])


def _objective(problem: FuzzyProblem, best: Policy, moved: Values) -> Array:
    """At the defuzzified parameters; NaN where the policy is infeasible in some of the support."""
    model, cases, centre = problem.cases.model, problem.cases, problem.decisions(best)
    policy = {**centre, **moved}
    with np.errstate(all="ignore"):
        objective = model.sign * model.loss(cases.defuzzified(problem.method), policy)
        worst_cases = worst_cases_of(
            model, cases.lowest, cases.highest, centre, verify=False
        ).scenarios
    objective = np.where(np.isfinite(objective), objective, np.nan)
    for scenario in zip(*worst_cases.values(), strict=True):
        for broken in policy_faults(
            model, dict(zip(worst_cases, scenario, strict=True)), policy
        ).values():
            objective = np.where(broken, np.nan, objective)
    return np.broadcast_to(objective, np.broadcast_shapes(*map(np.shape, moved.values())))


def _defuzzified(problem: FuzzyProblem, best: Policy, moved: Values) -> Array:
    copies = np.zeros(len(next(iter(moved.values()))), dtype=int)
    policy = {**select(problem.decisions(best), copies), **moved}
    with np.errstate(all="ignore"):
        return problem.cases.take(copies).objective(policy, problem.method)[1]
