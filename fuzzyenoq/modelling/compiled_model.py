"""A model that the kernel computes: the built-in ones, and those that a study writes."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.kernel.system import Condition
from fuzzyenoq.modelling.model import Model


class Range(NamedTuple):
    low: Expression
    high: Expression
    strict: tuple[bool, bool] = (False, False)


@dataclass(frozen=True, eq=False)
class Formulation:
    """What the search needs of a model, as expressions of its parameters and decisions."""

    loss: Expression
    ranges: Mapping[str, Range]
    constraints: tuple[tuple[str, Condition], ...] = ()
    """Each with its label."""


@dataclass(frozen=True, kw_only=True)
class CompiledModel(Model):
    smooth = True

    @abstractmethod
    def formulation(self, level: int) -> Formulation:
        """With this quadrature rule for its integrals."""

    def policy_loss(self, level: int) -> Expression:
        """The loss of any policy, also one that the search need not try."""
        return self.formulation(level).loss

    def quadrature_levels(self) -> int:
        """The number of rules that it can afford, or 1 if it has no need of any."""
        return 1

    def equality_parameters(self) -> frozenset[str]:
        return frozenset()


def at_mode(name: str) -> str:
    """Where a case has this entry, equalities use it in place of the parameter."""
    return f"{name} at its mode"
