"""Array types shared by every layer."""

from collections.abc import Mapping
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Number: TypeAlias = Array | float
Values: TypeAlias = Mapping[str, Array]
"""Named arrays that broadcast against each other; cases run along the last axis."""


def counted(values: Values, cases: int) -> dict[str, Array]:
    """The arrays say how many cases there are, so with none, a nameless one stands in."""
    return dict(values) or {"": np.zeros(cases)}


def select(values: Values, cases: Array | slice) -> dict[str, Array]:
    """Keep some of the cases of every array."""
    return {name: array[..., cases] for name, array in values.items()}


def lowest_of_each(owners: Array, values: Array, count: int) -> Array:
    """Indices of the `count` lowest values of each owner, in order of owner."""
    order = np.lexsort((values, owners))
    ordered = owners[order]
    return order[np.arange(len(order)) - np.searchsorted(ordered, ordered) < count]
