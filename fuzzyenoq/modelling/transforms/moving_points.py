"""Fuzzy numbers whose points are formulas, such as cloudy, dense, lock and learning ones.

Such a parameter is a rising, piecewise linear function of its *position*: 0 at its first point,
1 at its second, and so on. The position is an ordinary fuzzy number with the same memberships. A
rising function maps cuts to cuts, so the extension principle gives just the number that was meant.
"""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.expressions import Expression, substituted, symbol
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.compiled_model import Formulation, at_mode
from fuzzyenoq.modelling.declarations import Bound, Parameter
from fuzzyenoq.modelling.model import Bounds, End, Model, Terms
from fuzzyenoq.modelling.rules import end_at, value_of
from fuzzyenoq.modelling.transforms.points import AVERAGE_DATA, PointFormulas, Points
from fuzzyenoq.modelling.transforms.transformed import Transformed


def position_name(name: str) -> str:
    return f"position of {name}"


def is_internal(name: str) -> bool:
    """Whether this transform added the parameter, so that no user writes or reads it."""
    return name in AVERAGE_DATA or name.startswith(position_name(""))


class Moving(NamedTuple):
    """The recipe of the transform."""

    points: Points
    held: tuple[tuple[str, float], ...] = ()
    """If given, each number keeps its name and has a fixed spread around its most plausible value.
    That value still follows its formula, and is the one given here at some reference policy."""


@dataclass(frozen=True, kw_only=True)
class MovingPoints(Transformed):
    recipe: ClassVar[Moving]
    formulas: ClassVar[PointFormulas]

    @classmethod
    def declarations(cls, original: type[Model], recipe: Moving) -> dict[str, Any]:
        formulas = PointFormulas(recipe.points, original)
        own = [each for each in original.parameters if each.name not in formulas.points]
        if recipe.held:
            own = list(original.parameters)
        else:
            own += [Parameter(position_name(name)) for name in formulas.points]
        own += formulas.further_parameters(original)
        if recipe.points.average:
            own += [Parameter(name, default=value) for name, value in AVERAGE_DATA.items()]
        return {"formulas": formulas, "parameters": tuple(own)}

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        """Each moving parameter, in terms of this model's parameters and decisions."""
        if held := dict(self.recipe.held):
            return {x: symbol(x) + (self.formulas.modes[x] - mode) for x, mode in held.items()}
        return {name: self._interpolated(name) for name in self.formulas.points}

    def _interpolated(self, name: str) -> Expression:
        # Measured from the mode, which then does not depend on the other points at all.
        value, centre = self.formulas.modes[name], self.recipe.points.of(name).centre
        position = symbol(position_name(name))
        for place, (start, stop) in enumerate(pairwise(self.formulas.points[name])):
            passed = position.clip(place, place + 1) - min(max(centre, place), place + 1)
            value += (stop - start).times(passed)
        return value

    @cached_property
    def _function(self) -> Function:
        return Function([*self.expressions.values(), self.formulas.weight])

    def _evaluated(self, parameters: Values, policy: Values) -> Array:
        """What needs parameters before there is a policy, such as a hint, gets decisions of 1."""
        ones = dict.fromkeys(self.decision_names, np.ones(1))
        return self._function({**ones, **parameters, **policy})

    def inner(self, parameters: Values, policy: Values) -> Values:
        values = dict(zip(self.expressions, self._evaluated(parameters, policy), strict=False))
        # A caller may give a moving parameter's value itself, such as its defuzzified one.
        inner = {**parameters, **values} if self.recipe.held else {**values, **parameters}
        kept = {x: parameters[at_mode(x)] for x in self._equalities if at_mode(x) in parameters}
        if kept:
            modes = self._evaluated({**parameters, **kept}, policy)
            inner |= zip(map(at_mode, self.expressions), modes, strict=False)
        return inner

    def weighted_value(self, name: str, parameters: Values, policy: Values) -> Array:
        """A moving parameter, times the weight that its step has in the average."""
        values = self._evaluated(parameters, policy)
        return np.asarray(values[-1] * values[list(self.expressions).index(name)])

    @property
    def inner_expressions(self) -> Mapping[str, Expression]:
        own, modes = self.expressions, {name: symbol(at_mode(name)) for name in self._equalities}
        return own | dict(zip(map(at_mode, own), substituted(own.values(), modes), strict=True))

    def changed(self, formulation: Formulation) -> Formulation:
        for name in self.decisions_at_zero().intersection(self.formulas.inputs):
            raise InputError(f"this model fixes {name} at 0, so no point may depend on it.")
        moved, weight = formulation.substituted(self.inner_expressions), self.formulas.weight
        goals = {name: weight * each for name, each in moved.goals.items()}
        return replace(moved, loss=weight * moved.loss, goals=goals)

    def terms(self, parameters: Values, policy: Values) -> Terms:
        terms = super().terms(parameters, policy)
        if not self.formulas.weight.symbols:
            return terms
        weight = self._evaluated(parameters, policy)[-1]
        return {name: weight * each for name, each in terms.items()}

    def bounds(self, parameters: Values) -> Bounds:
        bounds = dict(self.base.bounds(self.inner(parameters, {})))
        for name, upper in self._moved_bounds:
            ends, end = list(bounds[name]), bounds[name][upper]
            value = partial(self._bound, name, upper, parameters)
            ends[upper] = replace(end, value=value) if isinstance(end, Bound) else value
            bounds[name] = ends[0], ends[1]
        return bounds

    def _bound(self, name: str, upper: bool, parameters: Values, policy: Values) -> Number:
        needed = {each: policy[each] for each in self._moved_bounds[name, upper]}
        return end_at(self.base.bounds(self.inner(parameters, needed))[name][upper], policy)

    @cached_property
    def _moved_bounds(self) -> dict[tuple[str, bool], set[str]]:
        """For each bound that decisions move through a parameter's points, those decisions."""
        found: dict[tuple[str, bool], set[str]] = {}
        for parameter, expression in self.expressions.items():
            used = expression.symbols.intersection(self.decision_names)
            for name, upper in self._bounds_using(parameter) if used else ():
                if name in used:
                    raise InputError(
                        f"a bound of {name} uses {parameter}, whose points use {name}. Write that "
                        "bound with numbers or crisp parameters."
                    )
                found.setdefault((name, upper), set()).update(used)
        return found

    def _bounds_using(self, parameter: str) -> Iterator[tuple[str, bool]]:
        """Those that are undefined where the parameter is."""
        names = [*(each.name for each in self.base.parameters), *self.decision_names]
        ones = dict.fromkeys(names, np.ones(1))

        def is_undefined(end: End) -> bool:
            value = value_of(end)
            return bool(np.isnan(value(ones) if callable(value) else value).any())

        with np.errstate(all="ignore"):
            usual = self.base.bounds(ones)
            spoiled = self.base.bounds({**ones, parameter: np.full(1, np.nan)})
            for name in self.decision_names:
                for upper in (False, True):
                    if is_undefined(spoiled[name][upper]) and not is_undefined(usual[name][upper]):
                        yield name, upper

    def is_linear_in(self, names: Collection[str]) -> bool:
        """A held number is its own parameter plus a formula. A position bends at each point."""
        formulas = self.formulas.modes if self.recipe.held else self.expressions
        outside = all(each.symbols.isdisjoint(names) for each in formulas.values())
        return outside and super().is_linear_in(names)

    def unused_parameters(self) -> frozenset[str]:
        needed = {each.name for each in self.base.parameters} - self.base.unused_parameters()
        needed = needed.union(
            *(x.symbols for name, x in self.expressions.items() if name in needed)
        )
        return frozenset(each.name for each in self.parameters) - needed

    @cached_property
    def _equalities(self) -> frozenset[str]:
        uses: Mapping[str, Expression] = self.expressions
        names = super().equality_parameters()
        used = frozenset[str]().union(*(uses[x].symbols if x in uses else {x} for x in names))
        return used.difference(self.decision_names)

    def equality_parameters(self) -> frozenset[str]:
        return self._equalities


def moving_part(model: Model) -> MovingPoints | None:
    """The transform that gives a model its moving points, unless their spreads are held."""
    while isinstance(model, Transformed) and not isinstance(model, MovingPoints):
        model = model.base
    return model if isinstance(model, MovingPoints) and not model.recipe.held else None
