"""The best policy of any model, for many cases at once."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.modelling.compiled_search import search_compiled
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.proving import proved
from fuzzyenoq.modelling.rules import (
    bound_rules,
    constraints_of,
    policies_across,
    policy_faults,
    slacks,
)
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Task, Worst
from fuzzyenoq.modelling.worst_cases import joined, worst_cases_of

MOST_WORST_CASE_ROUNDS = 4
TABLE_SEARCH = Search()


def best_policies(
    model: Model,
    data: Values,
    lowest: Values | None = None,
    highest: Values | None = None,
    *,
    objective: Combination | Worst | None = None,
    search: Search = TABLE_SEARCH,
) -> Found:
    """Minimise the `objective` (by default the model's loss) for each case of `data`.

    Policies must be feasible for all parameters from `lowest` to `highest` (default: `data`).
    """
    task = Task(model, data, None, objective, search)
    with np.errstate(all="ignore"):
        if lowest is None or highest is None:
            return _tidied(model, data, _solve(task))
        policy = {name: each[0] for name, each in policies_across(model, lowest).items()}
        known = worst_cases_of(model, lowest, highest, policy)
        if objective or _matter(model, data, known, policy):
            task = replace(task, worst_cases=known)
        found, cases = _solve(task), np.arange(task.cases)
        # Which values are hardest on a policy depends on the policy, so ask again at the best one.
        for attempt in range(MOST_WORST_CASE_ROUNDS + 1):
            policy = select(found.policy, cases)
            more = worst_cases_of(model, select(lowest, cases), select(highest, cases), policy)
            broken = np.zeros(next(iter(more.values())).shape, dtype=bool)
            for where in policy_faults(model, more, policy).values():
                broken |= where
            again = np.flatnonzero(broken.any(axis=0) & found.converged[cases])
            cases, known = cases[again], select(joined([known, more]), again)
            if not cases.size or attempt == MOST_WORST_CASE_ROUNDS:
                break
            found = found.updated(cases, _solve(replace(task.take(cases), worst_cases=known)))
        found.converged[cases] = False
        return _tidied(model, lowest, found)


def _solve(task: Task) -> Found:
    if compiled_form(task.model):
        if task.search.proof and not task.search.local and task.model.is_large:
            # Each descent is dear, and once the first one is proved, no other can do better.
            first = replace(task.search, thorough=False, quick_only=True)
            found = proved(task, search_compiled(replace(task, search=first)), search_compiled)
            if found.proved.all():
                return found
            better = search_compiled(replace(task, search=replace(task.search, start=found.policy)))
            if not (better.loss < found.loss - task.search.proof.allowance(better.loss)).any():
                return found
            return proved(task, better, search_compiled)
        found = search_compiled(task)
        return proved(task, found, search_compiled) if task.search.proof else found
    from fuzzyenoq.modelling.adapter import search_python_model

    return search_python_model(task)


def _matter(model: Model, data: Values, worst_cases: Values, policy: Values) -> bool:
    """Whether what is allowed there differs from what is at the data. With vague costs, seldom."""
    together = joined([{name: each[None] for name, each in data.items()}, worst_cases])
    rows = [each.value for each in bound_rules(model, together, policy)]
    rows += slacks([*constraints_of(model, together, policy), *model.borders(together, policy)])
    return any(np.ndim(row) > 1 and np.ptp(row, axis=0).any() for row in rows)


def _tidied(model: Model, parameters: Values, found: Found) -> Found:
    return replace(found, policy=dict(model.tidy(parameters, found.policy)))


def outcomes(model: Model, parameters: Values, policy: Values) -> dict[str, Array]:
    """The decisions, `order_quantity`, `objective` and every term, all of one shape."""
    with np.errstate(all="ignore"):
        terms = dict(model.terms(parameters, policy))
        objective = model.sign * model.net_cost(terms)
    named: dict[str, Number] = {**policy, **{x.name: terms.pop(x.name) for x in model.unknowns}}
    named |= {"order_quantity": terms.pop("order_quantity"), "objective": objective}
    named |= {name: terms.pop(name) for name in model.shown}
    named |= {name: each for name, each in terms.items() if name not in model.goal_terms}
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in named.values()))
    return {name: array.copy() for name, array in zip(named, arrays, strict=True)}
