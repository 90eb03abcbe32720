"""Solves crisp cases in chunks, and gives each its status."""

from collections.abc import Iterable
from functools import partial
from math import ceil

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies, outcomes
from fuzzyenoq.modelling.posing import compiled_form
from fuzzyenoq.modelling.remarks import with_remarks
from fuzzyenoq.workers.parallel import Runner

# Large enough to hide NumPy's overhead, small enough to share among workers.
CHUNK_CASES = 8192


def solve_cases(
    model: Model, parameters: Values, runner: Runner | None = None, step: str = ""
) -> dict[str, Array]:
    """The outcomes of the best policy of each valid, complete case, with its remarks."""
    size = len(next(iter(parameters.values())))
    chunks = [select(parameters, each) for each in chunk_slices(size)]
    solve, threads = partial(_solve_chunk, model), compiled_form(model) is not None
    return gather((runner or Runner()).map(solve, chunks, step, threads=threads), size)


def chunk_slices(size: int) -> list[slice]:
    """Equal chunks, whatever the number of workers."""
    count = max(1, ceil(2 * size / CHUNK_CASES))
    # A small job gets half-size chunks, to have enough to share.
    if count > 4:
        count = 2 * ceil(size / CHUNK_CASES / 2)  # an even number, so that no core is left idle
    return [slice(size * index // count, size * (index + 1) // count) for index in range(count)]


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
    worst_cases = {name: values[None] for name, values in parameters.items()}
    return with_remarks(
        model, parameters, worst_cases, found, outcomes(model, parameters, found.policy)
    )
