"""The crisp problems to which fuzzy goals reduce (Bellman & Zadeh 1970; Zimmermann 1978)."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, constant, substituted, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import Condition
from fuzzyenoq.modelling.compiled_model import Formulation
from fuzzyenoq.modelling.declarations import Constraint, goal_end
from fuzzyenoq.modelling.model import Model, Terms
from fuzzyenoq.modelling.rules import SizedConstraint
from fuzzyenoq.modelling.transforms.transformed import Transformed, transformed
from fuzzyenoq.solver.problem import Row

# What a stage can minimise or limit, besides a goal: the loss, and minus a satisfaction.
LOSS, LEAST, WEIGHTED = "the loss", "the least satisfaction", "the weighted satisfaction"
_NO_GOALS: dict[str, Any] = {"goal": "cost", "fuzzy_goals": (), "shown": (), "unknowns": ()}


@dataclass(frozen=True, kw_only=True)
class Measured(Transformed):
    """Its loss is the value of one goal, or the model's LOSS."""

    recipe: ClassVar[str]

    @classmethod
    def declarations(cls, original: type[Model], recipe: str) -> dict[str, Any]:
        return _NO_GOALS

    def terms(self, parameters: Values, policy: Values) -> Terms:
        terms = self.base.terms(parameters, policy)
        value = self.base.net_cost(terms) if self.recipe == LOSS else terms[self.recipe]
        return {"order_quantity": 0.0, "value": value}

    def changed(self, formulation: Formulation) -> Formulation:
        return replace(formulation, loss=_expression(formulation, self.recipe))

    def policy_loss(self, resolution: Resolution) -> Expression:
        return self.formulation(resolution).loss


def _expression(formulation: Formulation, quantity: str) -> Expression:
    return formulation.loss if quantity == LOSS else formulation.goals[quantity]


class Defuzzified(NamedTuple):
    """A quantity's crisp value is `formula` of its values at some points, plus an offset."""

    quantity: str
    formula: Callable[[Sequence[Any]], Any]
    names: tuple[str, ...]
    points: int


def at_point(name: str, quantity: str, point: int) -> str:
    return f"{name} at point {point} of {quantity}"


def offset_name(quantity: str) -> str:
    return f"offset of {quantity}"


def limit_name(quantity: str) -> str:
    return f"limit on {quantity}"


def sense_name(goal: str) -> str:
    """Its value is 1 if the goal should be low, and −1 if high."""
    return f"sense of {goal}"


class Stage(NamedTuple):
    """Minimise one quantity, while others stay at most at their limits."""

    aim: str
    limited: tuple[str, ...] = ()
    defuzzified: tuple[Defuzzified, ...] = ()
    """A quantity that is not listed is taken at the data."""


def satisfaction(goal: str, value: Any, data: Any) -> Any:
    """Linear, and not yet cut off at 0 and 1. For arrays or expressions."""
    full, none = data[goal_end("full", goal)], data[goal_end("none", goal)]
    return (none - value) / (none - full)


def shortfall(model: Model, quantity: str, value_of: Callable[[str], Any], data: Any) -> Any:
    """The quantity as something to minimise. For arrays or expressions."""
    if quantity == LOSS:
        return value_of(LOSS)
    if quantity not in (LEAST, WEIGHTED):
        return data[sense_name(quantity)] * value_of(quantity)
    goals = model.fuzzy_goals
    grades = [satisfaction(each.name, value_of(each.name), data) for each in goals]
    if quantity == LEAST:
        return -np.minimum(reduce(np.minimum, grades), 1.0)
    total = sum(each.weight or 0.0 for each in goals)
    shares = [(each.weight or 0.0) / total for each in goals]
    return -sum(x * np.minimum(grade, 1.0) for x, grade in zip(shares, grades, strict=True))


class _Symbols(dict[str, Expression]):
    def __missing__(self, name: str) -> Expression:
        return symbol(name)


@dataclass(frozen=True, kw_only=True)
class Staged(Transformed):
    recipe: ClassVar[Stage]

    @classmethod
    def declarations(cls, original: type[Model], recipe: Stage) -> dict[str, Any]:
        return _NO_GOALS

    @property
    def _defuzzified(self) -> Mapping[str, Defuzzified]:
        return {each.quantity: each for each in self.recipe.defuzzified}

    def _shortfall(self, quantity: str, parameters: Values, policy: Values) -> Array:
        def value_of(quantity: str) -> Array:
            measured = transformed(Measured, self.base, quantity)
            if (way := self._defuzzified.get(quantity)) is None:
                return measured.loss(parameters, policy)
            shape = np.broadcast_shapes(*map(np.shape, (*parameters.values(), *policy.values())))
            points = {
                name: np.array(
                    [
                        np.broadcast_to(parameters[at_point(name, quantity, point)], shape)
                        for point in range(way.points)
                    ]
                )
                for name in way.names
            }
            losses = measured.loss({**parameters, **points}, policy)
            value = way.formula(list(np.broadcast_to(losses, (way.points, *shape))))
            return np.asarray(value + parameters[offset_name(quantity)])

        return np.asarray(shortfall(self.base, quantity, value_of, parameters))

    def terms(self, parameters: Values, policy: Values) -> Terms:
        return {"order_quantity": 0.0, "aim": self._shortfall(self.recipe.aim, parameters, policy)}

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        limits = [
            SizedConstraint(self._shortfall(x, parameters, policy), parameters[limit_name(x)], x)
            for x in self.recipe.limited
        ]
        return [*super().constraints(parameters, policy), *limits]

    def changed(self, formulation: Formulation) -> Formulation:
        def value_of(quantity: str) -> Expression:
            own = _expression(formulation, quantity)
            if (way := self._defuzzified.get(quantity)) is None:
                return own
            values = [
                substituted([own], {x: symbol(at_point(x, quantity, point)) for x in way.names})[0]
                for point in range(way.points)
            ]
            return symbol(offset_name(quantity)) + constant(way.formula(values))

        aim, *limited = (
            shortfall(self.base, each, value_of, _Symbols())
            for each in (self.recipe.aim, *self.recipe.limited)
        )
        limits = (
            (name, Condition(each, symbol(limit_name(name)), Row.INEQUALITY))
            for name, each in zip(self.recipe.limited, limited, strict=True)
        )
        return replace(formulation, loss=aim, constraints=(*formulation.constraints, *limits))
