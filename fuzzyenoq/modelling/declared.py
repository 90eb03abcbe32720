"""What a model states without computing: its names, its words and its options."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, ClassVar, Literal, get_args, get_origin

import numpy as np

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.declarations import Decision, Goal, Parameter, goal_end

FEW_ITEMS = 8


@dataclass(frozen=True, kw_only=True)
class Declared:
    """Options are the fields of the dataclass, and are checked."""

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
    unknowns: ClassVar[tuple[Decision, ...]] = ()
    """Values that follow from a policy. `terms` gives them, and results show them beside it."""
    shown: ClassVar[tuple[str, ...]] = ()
    """Further values that `terms` gives, and that are no costs."""
    items: ClassVar[tuple[str, ...]] = ()
    """What belongs to one of them has it in its name, as Q[Apples]."""
    units: ClassVar[Mapping[str, str]] = {}
    fuzzy_goals: ClassVar[tuple[Goal, ...]] = ()
    labels: ClassVar[Mapping[str, str]] = {}
    """The report's words for names."""
    typeset: ClassVar[tuple[tuple[str, str], ...]] = ()
    """A caption and the LaTeX of each equation."""
    definition: ClassVar[Mapping[str, Any] | None] = None
    """What a study file holds in place of the model's name."""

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

    @property
    def options(self) -> dict[str, object]:
        return {option.name: getattr(self, option.name) for option in fields(self)}

    @classmethod
    def choices(cls, option: str) -> tuple[str, ...]:
        """The values of an option that is declared as a `Literal`."""
        declared = next(field.type for field in fields(cls) if field.name == option)
        return get_args(declared) if get_origin(declared) is Literal else ()

    @property
    def is_large(self) -> bool:
        """Whether it has so many items that the analyses take them together."""
        return len(self.items) > FEW_ITEMS

    @property
    def decision_names(self) -> list[str]:
        return [decision.name for decision in self.decisions]

    @property
    def policy_names(self) -> list[str]:
        return [each.name for each in (*self.decisions, *self.unknowns)]

    @property
    def limit_names(self) -> list[str]:
        return [decision.limit for decision in self.decisions if decision.limit]

    @property
    def goal_terms(self) -> list[str]:
        """What `terms` may give for the goals."""
        names = [each.name for each in self.fuzzy_goals]
        return [*names, *(goal_end(end, name) for name in names for end in ("full", "none"))]

    @property
    def value_names(self) -> list[str]:
        """The keys of a solution's `values`."""
        goals = [each.name for each in self.fuzzy_goals]
        if not goals:
            return list(self.shown)
        return [*self.shown, "satisfaction", *goals, *(f"{name}_satisfaction" for name in goals)]

    @property
    def output_names(self) -> list[str]:
        return ["objective", "order_quantity", *self.policy_names, *self.value_names]

    @property
    def main_outputs(self) -> list[str]:
        """With many items, only those that belong to no single item."""
        return [x for x in self.output_names if not (self.is_large and split_item(x)[1])]

    @property
    def sign(self) -> float:
        """Turns the objective into a loss, which is always minimised, and back."""
        return -1.0 if self.goal == "profit" else 1.0
