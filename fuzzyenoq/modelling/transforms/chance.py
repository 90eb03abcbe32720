"""Constraints that hold by necessity or possibility (Liu & Iwamura 1998), and in each layer.

Necessity: a constraint holds on a cut just if it holds on the support with each parameter
clipped to that cut. Possibility: it holds somewhere on a cut just if it holds for some further
variables within that cut, of which each constraint has its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, substituted, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import Condition
from fuzzyenoq.modelling.box_sampling import least_places
from fuzzyenoq.modelling.compiled_model import Formulation, Range
from fuzzyenoq.modelling.declarations import Constraint
from fuzzyenoq.modelling.formulas.model import FormulaModel
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import constraints_of
from fuzzyenoq.modelling.transforms.transformed import Transformed, transformed, untransformed


class Certainty(NamedTuple):
    """The recipe of the transform."""

    names: tuple[str, ...]
    """The fuzzy parameters."""
    layers: int
    by_possibility: bool


def cut_names(name: str, layer: int) -> tuple[str, str]:
    """The data that hold the ends of the cut on which the constraints are judged."""
    return f"least {name} for constraints {layer}", f"greatest {name} for constraints {layer}"


def _witness(name: str, layer: int, label: str) -> str:
    return f"{name} for {label} in layer {layer}"


def is_relaxable(model: Model, label: str) -> bool:
    """Not the order of phases, nor what else makes a policy describe a real cycle."""
    written = untransformed(model)
    if isinstance(written, FormulaModel):
        return label in written.plan.inequalities
    return not any(label.endswith(f"because {each.reason}") for each in written.orderings())


@dataclass(frozen=True, kw_only=True)
class ChanceConstrained(Transformed):
    recipe: ClassVar[Certainty]

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        own = constraints_of(self.base, parameters, policy)
        relaxed = [n for n, each in enumerate(own) if is_relaxable(self, each.message)]
        found = [each for n, each in enumerate(own) if n not in relaxed]
        for layer in range(self.recipe.layers):
            if not self.recipe.by_possibility:
                clipped = {
                    name: np.clip(parameters[name], *self._cut(parameters, name, layer))
                    for name in self.recipe.names
                }
                own = constraints_of(self.base, {**parameters, **clipped}, policy)
                found += [own[place] for place in relaxed]
                continue
            for place in relaxed:
                best = self._favourable(parameters, policy, layer, place, own[place].message)
                found.append(constraints_of(self.base, {**parameters, **best}, policy)[place])
        return found

    def _cut(self, parameters: Values, name: str, layer: int) -> tuple[Array, Array]:
        low, high = cut_names(name, layer)
        return parameters[low], parameters[high]

    @cached_property
    def _used(self) -> dict[str, list[str]]:
        """The fuzzy parameters in each constraint, where the model's formulas tell."""
        if not self.has_formulas:
            return {}
        plain = Transformed.formulation(self.unchanged, Resolution(0))
        return {
            label: [x for x in self.recipe.names if x in each.slack.symbols]
            for label, each in plain.constraints
        }

    @cached_property
    def unchanged(self) -> Transformed:
        return transformed(Transformed, self.base, None)

    def _favourable(
        self, parameters: Values, policy: Values, layer: int, place: int, label: str
    ) -> dict[str, Array]:
        """The values in the cut that give one constraint the most slack, as a search finds them."""
        names = self._used.get(label, self.recipe.names)
        zeros = np.zeros(
            np.broadcast_shapes(*map(np.shape, (*parameters.values(), *policy.values())))
        )
        lowest, highest = (
            {name: self._cut(parameters, name, layer)[end] + zeros for name in names}
            for end in (0, 1)
        )

        def shortfall(values: Values) -> list[Array]:
            rule = constraints_of(self.base, {**parameters, **values}, policy)[place]
            return [np.nan_to_num(np.subtract(rule.smaller, rule.larger), nan=np.inf)]

        return (least_places(shortfall, lowest, highest)[0] if names else None) or lowest

    def auxiliary_values(self, parameters: Values, policy: Values) -> Values:
        found: dict[str, Array] = {}
        rules = constraints_of(self.base, parameters, policy) if self.recipe.by_possibility else []
        for place, label in enumerate(each.message for each in rules):
            for layer in range(self.recipe.layers) if is_relaxable(self, label) else ():
                best = self._favourable(parameters, policy, layer, place, label)
                found |= {_witness(name, layer, label): each for name, each in best.items()}
        return found

    def changed(self, formulation: Formulation) -> Formulation:
        ranges, constraints = dict(formulation.ranges), []
        for label, condition in formulation.constraints:
            if not is_relaxable(self, label):
                constraints.append((label, condition))
                continue
            for layer in range(self.recipe.layers):
                values: dict[str, Expression] = {}
                for name in (x for x in self.recipe.names if x in condition.slack.symbols):
                    low, high = map(symbol, cut_names(name, layer))
                    values[name] = symbol(name).clip(low, high)
                    if self.recipe.by_possibility:
                        values[name] = symbol(_witness(name, layer, label))
                        ranges[_witness(name, layer, label)] = Range(low, high)
                smaller, larger = substituted(condition[:2], values)
                constraints.append((label, Condition(smaller, larger, condition.kind)))
        return replace(formulation, ranges=ranges, constraints=tuple(dict.fromkeys(constraints)))
