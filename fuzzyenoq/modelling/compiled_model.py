"""A model that the kernel computes: the built-in ones, and those that a study writes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, substituted
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import Condition
from fuzzyenoq.modelling.model import Model


class Range(NamedTuple):
    low: Expression
    high: Expression
    strict: tuple[bool, bool] = (False, False)


class RootCondition(NamedTuple):
    """An unknown is sure to have a root within its bounds where `room` is at least 0."""

    room: Expression
    labels: tuple[str, ...]
    """Of the constraints that hold it to those bounds."""


@dataclass(frozen=True, eq=False)
class Formulation:
    """What the search needs of a model, as expressions of its parameters and decisions."""

    loss: Expression
    ranges: Mapping[str, Range]
    """Of the decisions, and then of any auxiliary variables, which are no part of a policy."""
    constraints: tuple[tuple[str, Condition], ...] = ()
    """Each with its label."""
    borders: tuple[Condition, ...] = ()
    goals: Mapping[str, Expression] = field(default_factory=dict)
    root_conditions: tuple[RootCondition, ...] = ()

    def substituted(self, values: Mapping[str, Expression]) -> "Formulation":
        """With symbols replaced by expressions."""
        if not values:
            return self
        pairs = [*self.ranges.values(), *(x for _, x in self.constraints), *self.borders]
        parts = [self.loss, *self.goals.values(), *(side for each in pairs for side in each[:2])]
        parts += [each.room for each in self.root_conditions]
        new = dict(zip(parts, substituted(parts, values), strict=True))

        def condition(old: Condition) -> Condition:
            return Condition(new[old.smaller], new[old.larger], old.kind)

        return Formulation(
            new[self.loss],
            {name: Range(new[x.low], new[x.high], x.strict) for name, x in self.ranges.items()},
            tuple((label, condition(each)) for label, each in self.constraints),
            tuple(map(condition, self.borders)),
            {name: new[each] for name, each in self.goals.items()},
            tuple(each._replace(room=new[each.room]) for each in self.root_conditions),
        )


@dataclass(frozen=True, kw_only=True)
class CompiledModel(Model):
    smooth = True

    @abstractmethod
    def formulation(self, resolution: Resolution) -> Formulation:
        """With this quadrature rule for its integrals."""

    @property
    def has_formulas(self) -> bool:
        """False for a transform of a model that is written in Python."""
        return True

    def auxiliary_values(self, parameters: Values, policy: Values) -> Values:
        """The best values of the auxiliary variables for a policy."""
        return {}

    def policy_loss(self, resolution: Resolution) -> Expression:
        """The loss of any policy, also one that the search need not try."""
        return self.formulation(resolution).loss

    def quadrature_levels(self, breakpoints: int = 0) -> int:
        """The number of rules that it can afford, or 1 if it has no need of any."""
        return 1

    def probes(self, resolution: Resolution) -> AllProbes:
        """What a rule could step over in its integrals."""
        return AllProbes()

    def root_rooms(self, parameters: Values, policy: Values) -> Sequence[Array]:
        """The checked value of each of the formulation's `root_conditions`."""
        return ()

    @property
    def may_overflow(self) -> bool:
        """Whether a step of the formulation could overflow, and still lead to a number."""
        return False

    @property
    def is_closed_form(self) -> bool:
        """Whether it is a built-in model, whose quick search is tested over all scales."""
        return False

    @property
    def has_moving_sums(self) -> bool:
        """Whether a decision sets the number of terms in a sum."""
        return False

    def decisions_at_zero(self) -> frozenset[str]:
        """Those whose best value is known to be 0, so that the search need not move them."""
        return frozenset()

    def equality_parameters(self) -> frozenset[str]:
        return frozenset()


def step_name(number: int) -> str:
    return f"step in time {number}"


def at_mode(name: str) -> str:
    """Where a case has this entry, equalities use it in place of the parameter."""
    return f"{name} at its mode"
