"""The model interface: a pure, vectorised function from parameters and a policy to cost terms."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import ClassVar, Literal, get_args, get_origin

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.modelling.declarations import Constraint, Decision, Ordering, Parameter, Region
from fuzzyenoq.solver.box import Axis

Bounds = Mapping[str, tuple[Number, Number]]

# Grid points in the opening scan of a model that declares no regions of its own.
SCAN_BUDGET = 1000


@dataclass(frozen=True, kw_only=True)
class Model(ABC):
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
    """False for a model with no entropy cost: comparisons then leave the EnOQ rows out."""
    per_unit_time: ClassVar[bool] = True
    compared_option: ClassVar[str | None] = None
    """An option whose choices the comparison also sets side by side."""

    def __post_init__(self) -> None:
        for declared in fields(self):
            option, value = declared.name, getattr(self, declared.name)
            choices = self.choices(option)
            if isinstance(declared.default, bool):
                if not isinstance(value, bool | np.bool_):
                    raise InputError(f"{option} = {value!r}: write true or false, without quotes.")
                object.__setattr__(self, option, bool(value))
            elif choices and value not in choices:
                raise InputError(f"{option}: {unknown('choice', value, choices)}")
        if self.entropy and not self.has_entropy:
            raise InputError(f"entropy = true: model '{self.name}' has no entropy cost.")

    @abstractmethod
    def bounds(self, parameters: Values) -> Bounds:
        """The least and greatest value of each decision, each monotone in every parameter."""

    @abstractmethod
    def terms(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        """`order_quantity`, `revenue` if there is any, and each cost in the objective's unit."""

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array | None:
        """The stock level at `times` within a cycle; negative for a backlog."""
        return None

    def phase_ends(self, parameters: Values, policy: Values) -> Mapping[str, Number]:
        """The name and end time of each phase of a cycle, in order."""
        return {"cycle": policy["cycle_length"]} if "cycle_length" in policy else {}

    def orderings(self) -> tuple[Ordering, ...]:
        """Rules between parameters. A rule about an absent parameter is skipped."""
        return ()

    def constraints(self, parameters: Values, policy: Values) -> list[Constraint]:
        """Rules for a policy beyond `bounds`. A model with any must write `regions` too."""
        return []

    def unused_parameters(self) -> frozenset[str]:
        """Parameters that have no effect under these options, and may be left out."""
        return frozenset()

    def default_limits(self, parameters: Values) -> Values:
        """Values for the decisions' `limit` parameters, used where the user gives none."""
        return {}

    def tidy(self, parameters: Values, policy: Values) -> Values:
        """Give each decision that has no effect its one agreed value."""
        return policy

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        """Values for the decisions that a user's policy may leave out."""
        return {}

    def sells_out_fresh(self, parameters: Values, policy: Values) -> Array | bool:
        """Whether the stock is gone before any of it can spoil."""
        return False

    def limit_advice(self) -> str:
        """What else to try when the optimum is on a limit."""
        return ""

    def regions(self, lowest: Values, highest: Values) -> list[Region]:
        """Cover the policies that are feasible for all parameters from `lowest` to `highest`.

        The simplest region comes first, because it wins a tie.
        """
        points = int(np.clip(SCAN_BUDGET ** (1 / len(self.decisions)), 3, 64))
        axes = {}
        for decision in self.decisions:
            low = self._tightest(decision.name, 0, lowest, highest)
            high = self._tightest(decision.name, 1, lowest, highest)
            if decision.integer:
                low, high = np.ceil(low), np.floor(high)
            # Positive bounds get a logarithmic axis; the others a mildly geometric one.
            scale = np.where(low > 0, low, np.where(high > low, (high - low) / 20, 1.0))
            axes[decision.name] = Axis(low, high, scale, points, decision.integer)
        feasible = np.all([np.less_equal(axis.low, axis.high) for axis in axes.values()], axis=0)
        return [Region(axes, applies=feasible)]

    def _tightest(self, decision: str, side: int, lowest: Values, highest: Values) -> Array:
        """A bound at the corner of the parameters where it is most restrictive."""
        corner = dict(lowest)
        bound = np.asarray(self.bounds(corner)[decision][side], dtype=float)
        for name in lowest if lowest is not highest else ():
            moved = self.bounds({**corner, name: highest[name]})[decision][side]
            tighter = moved < bound if side else moved > bound
            corner[name] = np.where(tighter, highest[name], lowest[name])
            bound = np.where(tighter, moved, bound)
        return np.broadcast_to(bound, next(iter(lowest.values())).shape)

    @property
    def options(self) -> dict[str, object]:
        return {option.name: getattr(self, option.name) for option in fields(self)}

    @classmethod
    def choices(cls, option: str) -> tuple[str, ...]:
        """The values of an option that is declared as a `Literal`."""
        declared = next(field.type for field in fields(cls) if field.name == option)
        return get_args(declared) if get_origin(declared) is Literal else ()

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
