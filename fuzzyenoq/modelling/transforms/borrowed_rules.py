"""A model with its own objective, but with the bounds and constraints of another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import ClassVar

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.modelling.compiled_model import Formulation
from fuzzyenoq.modelling.declarations import Constraint
from fuzzyenoq.modelling.model import Bounds
from fuzzyenoq.modelling.posing import free_formulation
from fuzzyenoq.modelling.transforms.transformed import Transformed


@dataclass(frozen=True, kw_only=True)
class BorrowedRules(Transformed):
    """Its data are those of both models. They have the same decisions."""

    recipe: ClassVar[Transformed]
    """The model whose rules apply."""

    def _for_rules(self, parameters: Values) -> Values:
        """Without those that the other model works out for itself."""
        own = {each.name for each in self.base.parameters}
        own -= {each.name for each in self.recipe.parameters}
        return {name: each for name, each in parameters.items() if name not in own}

    def bounds(self, parameters: Values) -> Bounds:
        return self.recipe.bounds(self._for_rules(parameters))

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        return self.recipe.constraints(self._for_rules(parameters), policy)

    def root_rooms(self, parameters: Values, policy: Values) -> Sequence[Array]:
        return self.recipe.root_rooms(self._for_rules(parameters), policy)

    def auxiliary_values(self, parameters: Values, policy: Values) -> Values:
        return self.recipe.auxiliary_values(self._for_rules(parameters), policy)

    def equality_parameters(self) -> frozenset[str]:
        return self.recipe.equality_parameters()

    def formulation(self, resolution: Resolution) -> Formulation:
        return _formulation(self, resolution)

    def probes(self, resolution: Resolution) -> AllProbes:
        own, other = super().probes(resolution), self.recipe.probes(resolution)
        return AllProbes(own.spans + other.spans, own.tabulated + other.tabulated)


@lru_cache(maxsize=16)
def _formulation(model: BorrowedRules, resolution: Resolution) -> Formulation:
    own = free_formulation(model.base, resolution)
    return replace(model.recipe.formulation(resolution), loss=own.loss, borders=own.borders)
