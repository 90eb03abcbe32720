"""The best policy of any model, for many cases at once."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.modelling.claims import FOR_A_PROOF, Fact
from fuzzyenoq.modelling.compiled_search import search_compiled
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.proving import proved
from fuzzyenoq.modelling.rules import (
    bound_rules,
    breaks_a_rule,
    constraints_of,
    policies_across,
    slacks,
)
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Task, Worst, varying_names
from fuzzyenoq.modelling.worst_cases import are_formulas, joined, worst_cases_of
from fuzzyenoq.workers.collecting import rare_collections

MOST_WORST_CASE_ROUNDS = 30
TABLE_SEARCH = Search()
# What the proof of one task establishes.
_BY_A_PROOF = FOR_A_PROOF & ~(Fact.FEASIBLE | Fact.SAME_OBJECTIVE)


@rare_collections()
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
    Whether the function that is minimised is the study's objective is for the caller to establish.
    """
    task = Task(model, data, None, objective, search)
    with np.errstate(all="ignore"):
        if lowest is None or highest is None:
            return _crisp(task)
        policy = {name: each[0] for name, each in policies_across(model, lowest).items()}
        known = worst_cases_of(model, lowest, highest, policy, verify=False).scenarios
        task = replace(task, supports=(lowest, highest))
        if objective or _matter(model, data, known, policy):
            task = replace(task, worst_cases=known)
        return _tidied(model, lowest, _feasible_throughout(task, known))


def _crisp(task: Task) -> Found:
    found = _tidied(task.model, task.data, _solve(task))
    if not task.search.proof:
        return found.established(Fact.FEASIBLE)  # a search ends only on what it has found allowed
    is_broken = breaks_a_rule(task.model, task.data, found.policy)
    return found.established(Fact.FEASIBLE, np.isinf(found.loss) | ~is_broken)


def _feasible_throughout(task: Task, known: Values, rounds: int = 0) -> Found:
    """The exchange method (Blankenship & Falk 1976): solve, and add the values that break a rule.

    The rules at the `known` values allow every feasible policy, so each lower bound is valid.
    """
    assert task.supports
    model, (lowest, highest) = task.model, task.supports
    # A proof is dear, so it waits until the worst cases are known, if they keep moving.
    is_searched_only = rounds > 0 and task.search.proof is not None
    found = _solve(
        replace(task, search=replace(task.search, proof=None)) if is_searched_only else task
    )
    worst = worst_cases_of(model, lowest, highest, found.policy)
    if is_searched_only and not (worst.broken & found.converged).any() and compiled_form(model):
        before, found = found.policy, proved(task, found, search_compiled)
        if not all(np.array_equal(before[name], each) for name, each in found.policy.items()):
            worst = worst_cases_of(model, lowest, highest, found.policy)
    has_no_policy = np.isinf(found.loss) & are_formulas(model, varying_names(lowest, highest))
    found = found.established(Fact.FEASIBLE, worst.verified | has_no_policy)
    again = np.flatnonzero(worst.broken & found.converged)
    if not again.size or rounds == MOST_WORST_CASE_ROUNDS:
        return replace(found, converged=found.converged & ~worst.broken)
    if is_searched_only:  # the other cases have not had their proof yet
        again = np.arange(task.cases)
    known = joined([select(each, again) for each in (known, worst.scenarios)])
    harder = replace(task.take(again), worst_cases=known)
    return found.updated(again, _feasible_throughout(harder, known, rounds + 1))


def _solve(task: Task) -> Found:
    if not compiled_form(task.model):
        from fuzzyenoq.modelling.adapter import search_python_model

        return search_python_model(task)
    if task.search.proof and not task.search.local and task.model.is_large:
        # Each descent is dear, and once the first one is proved, no other can do better.
        first = replace(task.search, thorough=False, quick_only=True)
        found = proved(task, search_compiled(replace(task, search=first)), search_compiled)
        if found.has(_BY_A_PROOF).all():
            return found
        better = search_compiled(replace(task, search=replace(task.search, start=found.policy)))
        if not (better.loss < found.loss - task.search.proof.allowance(better.loss)).any():
            return found
        return proved(task, better, search_compiled)
    found = search_compiled(task)
    return proved(task, found, search_compiled) if task.search.proof else found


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
