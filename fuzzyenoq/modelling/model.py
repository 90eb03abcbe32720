"""The model interface: cost terms as a pure, vectorised function, and the policies allowed."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal, TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.declarations import (
    Border,
    Bound,
    Constraint,
    Decision,
    Hint,
    Ordering,
    Parameter,
)
from fuzzyenoq.modelling.options import Options

End: TypeAlias = Number | str | Callable[[Values], Number] | Bound
Bounds: TypeAlias = Mapping[str, tuple[End, End]]
Terms: TypeAlias = Mapping[str, Number]


@dataclass(frozen=True, kw_only=True)
class Model(Options, ABC):
    """An inventory model with its options set. Options are the fields of the dataclass.

    A subclass declares `name`, `goal`, `parameters` and `decisions`, and writes `bounds` and
    `terms`. Everything else is optional. All arrays broadcast against each other.
    """

    entropy: bool = False

    name: ClassVar[str]
    goal: ClassVar[Literal["profit", "cost"]]
    parameters: ClassVar[tuple[Parameter, ...]]
    decisions: ClassVar[tuple[Decision, ...]]
    summary: ClassVar[str] = ""
    source: ClassVar[str] = ""
    equations: ClassVar[tuple[str, ...]] = ()
    has_entropy: ClassVar[bool] = True
    per_unit_time: ClassVar[bool] = True
    compared_option: ClassVar[str | None] = None
    smooth: ClassVar[bool] = False
    """A promise that `borders` lists every kink and jump, which spares the search for others."""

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

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array | None:
        """The stock level at `times` within a cycle; negative for a backlog."""
        return None

    def phase_ends(self, parameters: Values, policy: Values) -> Terms:
        """The name and end time of each phase of a cycle, in order."""
        return {"cycle": policy["cycle_length"]} if "cycle_length" in policy else {}

    @property
    def decision_names(self) -> list[str]:
        return [decision.name for decision in self.decisions]

    @property
    def limit_names(self) -> list[str]:
        return [decision.limit for decision in self.decisions if decision.limit]

    @property
    def output_names(self) -> list[str]:
        return ["objective", "order_quantity", *self.decision_names]

    @property
    def sign(self) -> float:
        """Turns the objective into a loss, which is always minimised, and back."""
        return -1.0 if self.goal == "profit" else 1.0

    def loss(self, parameters: Values, policy: Values) -> Array:
        """Costs less revenue."""
        return net_cost(self.terms(parameters, policy))


def net_cost(terms: Mapping[str, Number]) -> Array:
    total = np.negative(terms.get("revenue", 0.0))
    for name, term in terms.items():
        if name not in ("order_quantity", "revenue"):
            total = total + term
    return np.asarray(total)
