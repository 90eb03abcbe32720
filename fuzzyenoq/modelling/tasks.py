"""What a search for the best policy is asked to do, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.worst_cases import spread


@dataclass(frozen=True)
class Combination:
    """Minimise a function of the losses in several scenarios, such as their defuzzified value."""

    combine: Callable[[Array], Array]
    """From (..., scenarios, cases) to (..., cases). It must accept complex numbers."""
    fixed_scenarios: bool = True
    """False if they stand for a continuum, so that their single kinks and jumps are not real."""


@dataclass(frozen=True)
class Worst:
    """Minimise the greatest excess of a scenario's loss over its offset. For one case."""

    offsets: Array
    """Of shape (scenarios, 1)."""
    levels: tuple[float, float]
    """The optimum lies between these."""
    scale: float
    """A difference that matters."""

    def combine(self, losses: Array) -> Array:
        return np.asarray((losses - self.offsets).max(axis=-2))


@dataclass(frozen=True)
class Search:
    thorough: bool = False
    """One item can afford a far denser search than a table."""
    start: Values | None = None
    """A policy to descend from as well."""
    local: bool = False
    """Descend from the start alone."""

    def take(self, cases: Array) -> "Search":
        return replace(self, start=self.start and select(self.start, cases))


@dataclass(frozen=True)
class Task:
    model: Model
    data: Values
    """The parameters of each case. With an `objective`, some have the shape (scenarios, cases)."""
    worst_cases: Values | None = None
    """Parameters of shape (scenarios, cases), at all of which a policy must be allowed."""
    objective: Combination | Worst | None = None
    search: Search = field(default_factory=Search)

    @property
    def cases(self) -> int:
        return int(next(iter(self.data.values())).shape[-1])

    @property
    def scenarios(self) -> int:
        return max((len(each) for each in self.data.values() if each.ndim > 1), default=1)

    def take(self, cases: Array) -> "Task":
        worst_cases = self.worst_cases and select(self.worst_cases, cases)
        return Task(
            self.model,
            select(self.data, cases),
            worst_cases,
            self.objective,
            self.search.take(cases),
        )

    def loss(self, policy: Values) -> Array:
        if self.objective is None:
            return self.model.loss(self.data, policy)
        return self.objective.combine(scenario_losses(self.model, self.data, policy))


def scenario_losses(model: Model, data: Values, policy: Values) -> Array:
    """The loss of each policy under data of shape (scenarios, cases): (..., scenarios, cases)."""
    losses = model.loss(data, spread(policy))
    return np.broadcast_to(losses, np.broadcast_shapes(losses.shape, *map(np.shape, data.values())))


class Evidence(NamedTuple):
    """The optimality conditions at one case's policy, for its loss."""

    gradient: dict[str, float]
    eigenvalues: Array
    prices: dict[str, float]
    """By the label of each constraint and bound that has one."""


@dataclass(frozen=True)
class Found:
    """The best policy of each case. `loss` is +inf where no policy is feasible and finite."""

    policy: dict[str, Array]
    loss: Array
    converged: Array
    evidence: Callable[[], Evidence | None]
    other_minima: Callable[[], Values]
    """These two serve a task with one case, and are computed only on demand."""

    def take(self, cases: Array) -> "Found":
        policy = select(self.policy, cases)
        return replace(self, policy=policy, loss=self.loss[cases], converged=self.converged[cases])

    def updated(self, cases: Array, part: "Found") -> "Found":
        """With the results of some cases replaced."""

        def put(whole: Array, values: Array) -> Array:
            whole = whole.copy()
            whole[cases] = values
            return whole

        return replace(
            part,
            policy={name: put(values, part.policy[name]) for name, values in self.policy.items()},
            loss=put(self.loss, part.loss),
            converged=put(self.converged, part.converged),
        )
