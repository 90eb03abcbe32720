"""The allowed policies as a unit cube, for the searches that have only values to go by."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array, Values, lowest_of_each, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import breaks_a_rule, end_at, placement_order
from fuzzyenoq.solver.multistart.pattern import pattern_search
from fuzzyenoq.solver.multistart.scan import lowest_minima, sample_of, spread

Loss = Callable[[Values, Array], Array]
"""Given policies, and the case of each."""


@dataclass(frozen=True)
class PolicyCube:
    """Each decision is its share of the range that all the `scenarios` allow."""

    model: Model
    scenarios: Values
    """The parameters, of shape (scenarios, cases) or (cases,)."""

    def _ranges(self, name: str, policy: Values, cases: Array) -> tuple[Array, Array]:
        ends = self.model.bounds(select(self.scenarios, cases))[name]
        low, high = (np.atleast_2d(end_at(end, policy) + 0 * cases) for end in ends)
        return low.max(axis=0), high.min(axis=0)

    def policies(self, shares: Array, cases: Array) -> dict[str, Array]:
        """At shares of the shape (decisions, len(cases))."""
        model, policy = self.model, dict[str, Array]()
        for decision in placement_order(model, select(self.scenarios, slice(1))):
            low, high = self._ranges(decision.name, policy, cases)
            share = shares[model.decision_names.index(decision.name)]
            value = np.clip((1 - share) * low + share * high, low, high)
            policy[decision.name] = value.round() if decision.integer else value
        return {name: policy[name] for name in model.decision_names}

    def shares(self, policy: Values, cases: Array) -> tuple[Array, Array]:
        """The shares of these policies, and the share that one unit of each whole number is."""
        shares, units = [], []
        for decision in self.model.decisions:
            low, high = self._ranges(decision.name, policy, cases)
            width = np.where(high > low, high - low, np.inf)
            shares.append(np.clip((policy[decision.name] - low) / width, 0, 1))
            units.append(decision.integer / width)
        return np.array(shares), np.array(units)

    def losses(self, loss: Loss, shares: Array, cases: Array) -> Array:
        """The loss at these shares, or +inf where it is undefined or a rule is broken."""
        policy, losses = self.policies(shares, cases), np.full(len(cases), np.inf)
        allowed = ~breaks_a_rule(self.model, select(self.scenarios, cases), policy)
        if allowed.any():
            losses[allowed] = loss(select(policy, allowed), cases[allowed])
        return np.where(np.isfinite(losses), losses, np.inf)

    def sample(self, count: int) -> Array:
        """The shares of this many policies all over the cube."""
        return spread(sample_of(len(self.model.decisions), count, 0)[0])

    def scan(self, loss: Loss, cases: int, points: int, starts: int) -> tuple[Array, Array, Array]:
        """The lowest local minima of a sample: their cases, their shares and their losses."""
        sampled, neighbours = (
            self.sample(points),
            sample_of(len(self.model.decisions), points, 0)[1],
        )
        every = np.tile(np.arange(cases), points)
        heights = self.losses(loss, np.repeat(sampled, cases, axis=1), every).reshape(-1, cases)
        chosen = lowest_minima(heights, neighbours, starts)
        which, places = np.nonzero(chosen >= 0)
        return which, sampled[:, chosen[which, places]], heights[chosen[which, places], which]

    def descend(
        self, loss: Loss, cases: Array, shares: Array, noise: float
    ) -> tuple[Array, dict[str, Array], Array]:
        """Run a pattern search from each start. Gives each case, its best policy and loss."""

        def heights(shares: Array, cases: Array) -> Array:
            return self.losses(loss, shares, cases)

        units = self.shares(self.policies(shares, cases), cases)[1]
        shares, values = pattern_search(
            heights, cases, shares, heights(shares, cases), units, noise
        )
        best = lowest_of_each(cases, values, 1)
        return cases[best], self.policies(shares[:, best], cases[best]), values[best]
