"""The model interface: cost terms as a pure, vectorised function, and the policies allowed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.declarations import (
    Border,
    Bound,
    Constraint,
    Hint,
    Ordering,
)
from fuzzyenoq.modelling.declared import Declared

End: TypeAlias = Number | str | Callable[[Values], Number] | Bound
Bounds: TypeAlias = Mapping[str, tuple[End, End]]
Terms: TypeAlias = Mapping[str, Number]


@dataclass(frozen=True, kw_only=True)
class Model(Declared, ABC):
    """An inventory model with its options set. Options are the fields of the dataclass.

    A subclass declares `name`, `goal`, `parameters` and `decisions`, and writes `bounds` and
    `terms`. Everything else is optional. All arrays broadcast against each other.
    """

    entropy: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.entropy and not self.has_entropy:
            raise InputError(f"entropy = true: model '{self.name}' has no entropy cost.")

    @abstractmethod
    def terms(self, parameters: Values, policy: Values) -> Terms:
        """`order_quantity`, `revenue` if there is any, and each cost in the objective's unit."""

    @abstractmethod
    def bounds(self, parameters: Values) -> Bounds:
        """The least and greatest value of each decision. Either may depend on other decisions."""

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        """Rules for a policy beyond `bounds`."""
        return ()

    def borders(self, parameters: Values, policy: Values) -> Sequence[Border]:
        """Where the objective may kink or jump."""
        return ()

    def orderings(self) -> tuple[Ordering, ...]:
        """Rules between parameters or decisions. One about an absent parameter is skipped."""
        return ()

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        """How to scan each decision."""
        return {}

    def drafts(self) -> Sequence["Model"]:
        """Faster approximations, ever finer. The search takes the first that `terms` bears out."""
        return (self,)

    def is_linear_in(self, names: Collection[str]) -> bool:
        """Whether a fixed policy's objective is linear in all these parameters together."""
        return set(names) <= {*self.limit_names, *(x.name for x in self.parameters if x.linear)}

    def unused_parameters(self) -> frozenset[str]:
        """Parameters that have no effect under these options, and may be left out."""
        return frozenset()

    def default_limits(self, parameters: Values) -> Values:
        """Values for the decisions' `limit` parameters, used where the user gives none."""
        return {}

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        """Values for the decisions that a user's policy may leave out."""
        return {}

    def tidy(self, parameters: Values, policy: Values) -> Values:
        """Give each decision that has no effect its one agreed value."""
        return policy

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        """Sentences that give an odd optimum's cause and remedy, each with its cases."""
        return {}

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array | Values | None:
        """The stock at `times` within a cycle, negative for a backlog; or several, by name."""
        return None

    def phase_ends(self, parameters: Values, policy: Values) -> Terms:
        """The name and end time of each phase of a cycle, in order."""
        return {"cycle": policy["cycle_length"]} if "cycle_length" in policy else {}

    def loss(self, parameters: Values, policy: Values) -> Array:
        """Costs less revenue."""
        return self.net_cost(self.terms(parameters, policy))

    def net_cost(self, terms: Terms) -> Array:
        total = np.negative(terms.get("revenue", 0.0))
        no_costs = ("order_quantity", "revenue", *(each.name for each in self.unknowns))
        no_costs += (*self.shown, *self.goal_terms)
        for name, term in terms.items():
            if name not in no_costs:
                total = total + term
        return np.atleast_1d(total)
