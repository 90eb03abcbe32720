"""Several fuzzy numbers to one score: the mean over layers, and the average over a variable."""

from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.fuzzy.cuts import Cuts


@dataclass(frozen=True)
class Blend:
    """Each case has a member for each node of the average in each layer.

    Members run along the axis of the cases: first by layer, then by node, and last by case.
    """

    layer_weights: tuple[float, ...] = (1.0,)
    node_weights: tuple[float, ...] = (1.0,)
    """Each of the two adds up to 1."""

    @property
    def size(self) -> int:
        return len(self.layer_weights) * len(self.node_weights)

    def layers(self, members: Cuts) -> list[Cuts]:
        """Each end of each cut is averaged over the nodes."""
        if self.size == 1:
            return [members]
        counts, weights = (len(self.layer_weights), len(self.node_weights)), self.node_weights
        lower, upper = (
            np.einsum(
                "...lnca,n->l...ca",
                ends.reshape(
                    *ends.shape[:-2], *counts, ends.shape[-2] // self.size, ends.shape[-1]
                ),
                np.array(weights),
            )
            for ends in members[1:]
        )
        return [Cuts(members.levels, *ends) for ends in zip(lower, upper, strict=True)]

    def defuzzify(self, members: Cuts, method: str) -> Array:
        scores = [each.defuzzify(method) for each in self.layers(members)]
        return np.asarray(sum(x * y for x, y in zip(self.layer_weights, scores, strict=True)))

    def mean(self, values: Array) -> Array:
        """Of one number for each member."""
        if self.size == 1:
            return values
        count = values.shape[-1] // self.size
        weights = np.outer(self.layer_weights, self.node_weights).ravel()
        return np.asarray(weights @ values.reshape(*values.shape[:-1], self.size, count))

    def repeated(self, values: Array) -> Array:
        """From one number for each case to one for each member."""
        return np.tile(values, self.size) if self.size > 1 else values
