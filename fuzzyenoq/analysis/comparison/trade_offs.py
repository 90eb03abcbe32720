"""What one thing costs in terms of another: a goal against a goal, and certainty against money."""

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.fuzzy_optimum import fuzzy_optimum
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.arrays import select
from fuzzyenoq.modelling.declarations import goal_end
from fuzzyenoq.modelling.remarks import FAILED
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.modelling.transforms.stages import LOSS, sense_name

EFFICIENT_POLICIES = 21
DEGREES = np.arange(11) / 10


def goal_table(problem: FuzzyProblem, values: dict[str, float]) -> pd.DataFrame | None:
    """Each goal's ends, and where a policy with these `values` stands between them."""
    if problem.goals is None:
        return None
    data = problem.goals.data
    return pd.DataFrame(
        {
            "goal": name,
            **{end: data[goal_end(end, name)].item() for end in ("full", "none")},
            "value": values[name],
            "satisfaction": values[f"{name}_satisfaction"],
        }
        for name in problem.goals.names
    )


def efficient_policies(problem: FuzzyProblem, best: Policy) -> pd.DataFrame | None:
    """With two goals: the best for the first, under ever looser limits on the second.

    This is the ε-constraint method (Haimes et al. 1971), over all that meets both goals at all.
    """
    goals = problem.goals
    if goals is None or len(goals.names) != 2:
        return None
    (first, second), nones = goals.names, goals.limits_at(0.0)
    search = Search(thorough=True, start=problem.decisions(best))
    with np.errstate(all="ignore"):
        # A little beyond `none`, since with `prefer` that is the other goal's own optimum.
        nones = {name: each + 1e-7 * np.abs(each) for name, each in nones.items()}
        ends = [
            goals.limited(aim, {other: nones[other]}, search).policy
            for aim, other in ((second, first), (first, second))
        ]
        tight, loose = (goals.shortfall(second, each).item() for each in ends)
        copies = np.zeros(EFFICIENT_POLICIES - 2, dtype=int)
        limits = {second: np.linspace(tight, loose, EFFICIENT_POLICIES)[1:-1]}
        between = goals.take(copies).limited(first, limits, Search(True, select(ends[0], copies)))
        parts = [*ends, problem.decisions(best), select(between.policy, between.converged)]
        policy = {name: np.concatenate([each[name] for each in parts]) for name in ends[0]}
        every = goals.take(np.zeros(3 + between.converged.sum(), dtype=int))
        objective = problem.model.sign * every.value(LOSS, policy)
        table = pd.DataFrame({**policy, "objective": objective, **every.results(policy)})
    costs = np.array([goals.data[sense_name(x)] * table[x].to_numpy() for x in goals.names])
    # A limit that does not bind, or a whole number, gives the same policy again or a worse one.
    order, kept = np.lexsort(costs.round(9)), list[int]()
    for row in order[np.isfinite(costs[:, order]).all(axis=0)]:
        if not kept or costs[0, row] < costs[0, kept[-1]] - 1e-7 * abs(costs[0, row]):
            kept.append(row)
    return table.iloc[kept].reset_index(drop=True)


def price_of_certainty(problem: FuzzyProblem) -> pd.DataFrame | None:
    """The fuzzy optimum at each degree of the study's measure. A row is blank if it has none."""
    if not (problem.settings.constraints and problem.vague):
        return None
    measure, own = problem.settings.certainty
    degrees = np.union1d(DEGREES, [own])
    cases = problem.cases_at(degrees)
    results = fuzzy_optimum(cases, problem.method, Search(thorough=True)).results
    kept = [*problem.model.policy_names, "order_quantity", "objective", *problem.model.value_names]
    table = pd.DataFrame({"degree": degrees, **{name: results[name] for name in kept}})
    losses = problem.model.sign * results["objective"]
    return table.assign(
        measure=measure,
        chosen=degrees == own,
        feasible=results["status"] != FAILED,
        cost_of_step=np.r_[np.nan, np.diff(losses)] + 0.0,
    )
