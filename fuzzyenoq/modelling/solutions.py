"""Solves crisp cases in chunks, and gives each its status."""

from dataclasses import replace
from functools import partial
from math import ceil

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.claims import Fact
from fuzzyenoq.modelling.goals import GoalSearch
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies, outcomes
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.remarks import with_remarks
from fuzzyenoq.modelling.rules import policy_faults
from fuzzyenoq.modelling.table_proofs import THOROUGH_CHUNK, Solved, Table, TableProofs
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.workers.parallel import Runner

# Large enough to hide NumPy's overhead, small enough to share among workers.
CHUNK_CASES = 8192
# A smaller relative difference between two losses is rounding, or the error of the integrals.
NOTICEABLE = 1e-7


def solve_cases(
    model: Model, parameters: Values, runner: Runner, proofs: TableProofs, step: str = ""
) -> dict[str, Array]:
    """The outcomes of the best policy of each valid, complete case, with its remarks."""
    slices = chunk_slices(len(next(iter(parameters.values()))), model)
    chunks = [select(parameters, each) for each in slices]
    sizes = [each.stop - each.start for each in slices]
    # One sample of an analysis must not end the whole of it.
    solve = partial(_solve_chunk, model, nearest=proofs.share < 1)
    threads = compiled_form(model) is not None
    whole = dict(parameters)
    table = Table(model, chunks, sizes, select, solve, runner, step, threads, parameters, whole)
    return proofs.solve(table)


def mend_where_beaten(model: Model, parameters: Values, results: Values, policy: Values) -> None:
    """Where this one `policy` is allowed and beats a case's result, search again from it."""
    if model.fuzzy_goals:
        return  # a better objective beats nothing
    with np.errstate(all="ignore"):
        loss, own = model.loss(parameters, policy), model.sign * results["objective"]
        beaten = np.isfinite(loss) & ~(own <= loss + NOTICEABLE * np.abs(loss))
        for broken in policy_faults(model, parameters, policy).values() if beaten.any() else ():
            beaten &= ~broken
    for first in range(0, np.count_nonzero(beaten), THOROUGH_CHUNK):
        rows = np.flatnonzero(beaten)[first : first + THOROUGH_CHUNK]
        search = Search(thorough=True, start=select(policy, np.zeros(len(rows), dtype=int)))
        for name, values in _solve_chunk(model, search, select(parameters, rows)).results.items():
            results[name][rows] = values


def chunk_slices(size: int, model: Model) -> list[slice]:
    """Equal chunks, whatever the number of workers."""
    most = max(8, 4 * CHUNK_CASES // len(model.items)) if model.is_large else CHUNK_CASES
    count = max(1, ceil(2 * size / most))
    # A small job gets half-size chunks, to have enough to share.
    if count > 4:
        count = 2 * ceil(size / most / 2)  # an even number, so that no core is left idle
    return [slice(size * index // count, size * (index + 1) // count) for index in range(count)]


def _solve_chunk(model: Model, search: Search, parameters: Values, nearest: bool = False) -> Solved:
    """With `nearest`, a case whose goals conflict keeps the policy that comes nearest to them."""
    worst_cases = {name: values[None] for name, values in parameters.items()}
    if search.start:
        shape = next(iter(parameters.values())).shape
        search = replace(
            search, start={x: np.broadcast_to(y, shape) for x, y in search.start.items()}
        )
    if not model.fuzzy_goals:
        found = best_policies(model, parameters, search=search).established(Fact.SAME_OBJECTIVE)
        results = outcomes(model, parameters, found.policy)
        return Solved.of(with_remarks(model, parameters, worst_cases, found, results), found)
    with np.errstate(all="ignore"):
        goals = GoalSearch(model, parameters).with_ends(search)
        found = goals.optimum(search)
        results = outcomes(model, parameters, found.policy) | goals.results(found.policy)
        faults = goals.faults(found)
    more, refusals = (faults, None) if nearest else (None, faults)
    results = with_remarks(model, parameters, worst_cases, found, results, more, refusals)
    return Solved.of(results, found)
