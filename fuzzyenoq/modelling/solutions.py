"""Solves crisp cases in chunks, and gives each its status."""

from collections.abc import Iterable
from functools import partial

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import Found, best_policies, outcomes
from fuzzyenoq.solver.parallel import Runner

# Large enough to hide NumPy's overhead, small enough to share among workers.
CHUNK_CASES = 4096
STATUSES = np.array(["optimal", "at_limit", "invalid", "failed"], dtype=object)
OPTIMAL, AT_LIMIT, INVALID, FAILED = range(4)
FAILURE = (
    "No optimum could be computed: the objective overflows or is undefined near the best policy. "
    "Check the units of the rates, or set a tighter limit."
)


def solve_cases(
    model: Model, parameters: Values, runner: Runner | None = None, step: str = ""
) -> dict[str, Array]:
    """The outcomes of the best policy of each valid, complete case, with a `status` code."""
    size = len(next(iter(parameters.values())))
    starts = range(0, max(size, 1), CHUNK_CASES)
    chunks = [select(parameters, slice(start, start + CHUNK_CASES)) for start in starts]
    return gather((runner or Runner()).map(partial(_solve_chunk, model), chunks, step), size)


def gather(parts: Iterable[Values], size: int) -> dict[str, Array]:
    """Join consecutive parts as they arrive, without holding two copies."""
    joined: dict[str, Array] = {}
    start = 0
    for part in parts:
        stop = start + len(next(iter(part.values())))
        for name, values in part.items():
            if name not in joined:
                joined[name] = np.empty(size, dtype=values.dtype)
            joined[name][start:stop] = values
        start = stop
    return joined


def _solve_chunk(model: Model, parameters: Values) -> dict[str, Array]:
    found = best_policies(model, parameters)
    return with_status(model, parameters, found, outcomes(model, parameters, found.policy))


def with_status(model: Model, lowest: Values, found: Found, results: Values) -> dict[str, Array]:
    """Add the status, and blank the numbers of a failed case so that nobody takes them as true."""
    status = np.full(len(found.loss), OPTIMAL, dtype=np.int8)
    for decision in model.decisions:
        if decision.limit:
            status[found.policy[decision.name] >= lowest[decision.limit] * (1 - 1e-9)] = AT_LIMIT
    failed = ~(found.settled & np.isfinite(results["objective"] + results["order_quantity"]))
    status[failed] = FAILED
    blanked = {name: np.where(failed, np.nan, values) for name, values in results.items()}
    return {**blanked, "status": status}


def status_messages(model: Model, status: Array) -> Array:
    at_limit = (
        f"The best policy is on the limit {' or '.join(model.limit_names)}, so the limit decides "
        f"the result. {model.limit_advice()}"
    )
    messages: Array = np.array(["", at_limit.strip(), "", FAILURE], dtype=object)[status]
    return messages
