"""Array types shared by every layer."""

from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Array | float
Values: TypeAlias = Mapping[str, Array]
"""Named arrays that broadcast against each other; cases run along the last axis."""

# Array elements handled in one call: few enough that NumPy's temporaries stay in the cache.
BLOCK_ELEMENTS = 48_000


def counted(values: Values, cases: int) -> dict[str, Array]:
    """The arrays say how many cases there are, so with none, a nameless one stands in."""
    return dict(values) or {"": np.zeros(cases)}


def columns(array: Array, cases: Array | slice) -> Array:
    """`array[..., cases]`, but stored row by row. Indexing transposes it, which slows every use."""
    if isinstance(cases, slice):
        return array[..., cases]
    return array.compress(cases, axis=-1) if cases.dtype == bool else array.take(cases, axis=-1)


def select(values: Values, cases: Array | slice) -> dict[str, Array]:
    """Keep some of the cases of every array."""
    return {name: columns(array, cases) for name, array in values.items()}


def lowest_of_each(groups: Array, values: Array, count: int) -> Array:
    """Indices of the `count` lowest values of each group, in order of group."""
    if count == 1 and groups.size and not np.isnan(values).any():
        # The commonest call by far, and it needs no sorting.
        least, first = np.full(groups.max() + 1, np.inf), np.full(groups.max() + 1, len(groups))
        np.minimum.at(least, groups, values)
        winners = np.flatnonzero(values == least[groups])
        np.minimum.at(first, groups[winners], winners)
        return first[first < len(groups)]
    order = np.lexsort((values, groups))
    ordered = groups[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]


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
