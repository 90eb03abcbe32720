"""What a search for the best policy is asked to do, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.worst_cases import spread
from fuzzyenoq.solver.proof.prove import ProofSettings


@dataclass(frozen=True)
class Combination:
    """Minimise a function of the losses in several scenarios, such as their defuzzified value."""

    combine: Callable[[Array], Array]
    """From (..., scenarios, cases) to (..., cases). It must accept complex numbers."""
    expression: Callable[[Sequence[Expression]], Expression] | None = None
    """The same function for the kernel, if it can be written so. A proof needs it."""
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
    proof: ProofSettings | None = None
    quick_only: bool = False
    """No case gets a second search for looking hard."""
    finishing: bool = True
    """If False, a decision without effect stays where it is."""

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
    slopes: Array | None = None
    hessian: Array | None = None
    """Over the decisions of `gradient`, with nothing taken out for what binds."""


class Unproved(IntEnum):
    """Why a policy is not proved to be the best."""

    PROVED = 0
    NOT_TRIED = 1
    BUDGET = 2
    PYTHON_MODEL = 3
    ITERATED = 4
    QUADRATURE = 5
    NOT_MONOTONE = 6
    DEFUZZIFICATION = 7
    GOAL_ENDS = 8
    MANY_ITEMS = 9


@dataclass(frozen=True)
class Found:
    """The best policy of each case. `loss` is +inf where no policy is feasible and finite."""

    policy: dict[str, Array]
    loss: Array
    converged: Array
    bound: Array
    """No allowed policy has a lower loss. It is −inf if nothing is known."""
    reason: Array
    """An `Unproved` for each case."""
    evidence: Callable[[], Evidence | None]
    other_minima: Callable[[], Values]
    """These two serve a task with one case, and are computed only on demand."""
    work: float = 0.0
    """What the proofs took, in operations."""

    @classmethod
    def searched(
        cls,
        policy: dict[str, Array],
        loss: Array,
        converged: Array,
        evidence: Callable[[], Evidence | None],
        other_minima: Callable[[], Values],
    ) -> "Found":
        reason = np.full(len(loss), Unproved.NOT_TRIED, dtype=np.int8)
        return cls(
            policy, loss, converged, np.full(len(loss), -np.inf), reason, evidence, other_minima
        )

    @property
    def proved(self) -> Array:
        return np.asarray(self.reason == Unproved.PROVED)

    def unproved(self, reason: Unproved) -> "Found":
        return replace(
            self, bound=np.full(len(self.loss), -np.inf), reason=np.full_like(self.reason, reason)
        )

    def with_bound(self, bound: Array, settings: ProofSettings, work: float) -> "Found":
        """A policy within the gap of a bound is optimal, whatever its derivatives say."""
        proved = bound >= self.loss - settings.allowance(self.loss)
        reason = np.where(proved, Unproved.PROVED, Unproved.BUDGET).astype(np.int8)
        converged = self.converged | (proved & np.isfinite(self.loss))
        return replace(self, bound=bound, reason=reason, converged=converged, work=self.work + work)

    def take(self, cases: Array) -> "Found":
        arrays = {name: getattr(self, name)[cases] for name in _FOR_EACH_CASE}
        return replace(self, policy=select(self.policy, cases), work=0.0, **arrays)

    def updated(self, cases: Array, part: "Found") -> "Found":
        """With the results of some cases replaced."""

        def put(whole: Array, values: Array) -> Array:
            whole = whole.copy()
            whole[cases] = values
            return whole

        arrays: dict[str, Any] = {
            x: put(getattr(self, x), getattr(part, x)) for x in _FOR_EACH_CASE
        }
        policy = {name: put(values, part.policy[name]) for name, values in self.policy.items()}
        return replace(part, policy=policy, work=self.work + part.work, **arrays)


_FOR_EACH_CASE = ("loss", "converged", "bound", "reason")
