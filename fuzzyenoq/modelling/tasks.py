"""What a search for the best policy is asked to do, and what it gives back."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.modelling.claims import Claim, Fact, Unproved, granted, has
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import spread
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
    spare_work: float = 0.0
    """If the careful scan of all cases takes fewer operations than this, they all get it."""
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
    supports: tuple[Values, Values] | None = None
    """The lowest and the highest values of the parameters, if some are fuzzy."""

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
            self.supports and (select(self.supports[0], cases), select(self.supports[1], cases)),
        )

    def loss(self, policy: Values) -> Array:
        if self.objective is None:
            return self.model.loss(self.data, policy)
        return self.objective.combine(scenario_losses(self.model, self.data, policy))


def varying_names(lowest: Values, highest: Values) -> frozenset[str]:
    return frozenset(name for name, low in lowest.items() if (highest[name] > low).any())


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


@dataclass(frozen=True)
class Found:
    """The best policy of each case. `loss` is +inf where no policy is feasible and finite."""

    policy: dict[str, Array]
    loss: Array
    converged: Array
    lower_bound: Array
    """Of the function that was minimised. Only `claim` says what follows from it."""
    facts: Array
    """For each case, the sum of each `Fact` that has been established."""
    reason: Array
    """An `Unproved` for each case, in case a fact is missing."""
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
        """The result of a search, which has established nothing."""
        bound, facts = np.full(len(loss), -np.inf), np.zeros(len(loss), dtype=int)
        reason = np.full(len(loss), Unproved.NOT_TRIED)
        return cls(policy, loss, converged, bound, facts, reason, evidence, other_minima)

    @property
    def claim(self) -> Claim:
        return granted(self.facts, self.lower_bound, self.reason)

    def has(self, wanted: Fact) -> Array:
        return has(self.facts, wanted)

    def established(
        self, fact: Fact, holds: Array | bool = True, otherwise: Unproved | None = None
    ) -> "Found":
        """With a fact for the cases in which it `holds`, and without it for the others."""
        facts = np.where(holds, self.facts | fact.value, self.facts & ~fact.value)
        reason = self.reason if otherwise is None else np.where(holds, self.reason, otherwise)
        return replace(self, facts=facts, reason=reason)

    def unproved(self, reason: Unproved | Array) -> "Found":
        """Without any bound. What is known of the policy's feasibility stays."""
        bound, reason = np.full(len(self.loss), -np.inf), np.full(len(self.loss), reason)
        return replace(
            self, lower_bound=bound, facts=self.facts & Fact.FEASIBLE.value, reason=reason
        )

    def with_bound(self, bound: Array, settings: ProofSettings, work: float) -> "Found":
        """A policy within the gap of a bound is optimal, whatever its derivatives say."""
        is_close = bound >= self.loss - settings.allowance(self.loss)
        converged = self.converged | (is_close & np.isfinite(self.loss))
        bounded = replace(self, lower_bound=bound, converged=converged, work=self.work + work)
        return bounded.established(Fact.WITHIN_GAP, is_close, Unproved.BUDGET)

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


_FOR_EACH_CASE = ("loss", "converged", "lower_bound", "facts", "reason")
