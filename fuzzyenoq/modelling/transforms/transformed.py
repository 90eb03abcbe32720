"""What all transforms of a model share: they pass on whatever they do not change."""

from collections.abc import Collection, Hashable, Mapping, Sequence
from dataclasses import dataclass, field, fields, make_dataclass
from functools import cached_property, lru_cache
from typing import Any, ClassVar, TypeVar

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.modelling.compiled_model import CompiledModel, Formulation
from fuzzyenoq.modelling.declarations import Border, Constraint, Hint
from fuzzyenoq.modelling.declared import Declared
from fuzzyenoq.modelling.derived import Derived, completed
from fuzzyenoq.modelling.model import Bounds, Model, Terms
from fuzzyenoq.modelling.posing import (
    can_swap,
    compiled_form,
    free_formulation,
    free_probes,
    in_free_parameters,
)
from fuzzyenoq.modelling.rules import constraints_of

Kind = TypeVar("Kind", bound="Transformed")


@dataclass(frozen=True, kw_only=True)
class Transformed(CompiledModel):
    """It has the options and declarations of `base`. Make one with `transformed`."""

    original: ClassVar[type[Model]]
    transform: ClassVar[type["Transformed"]]
    recipe: ClassVar[Any]

    def __reduce__(self) -> tuple[Any, ...]:
        return transformed, (self.transform, self.base, self.recipe)

    @classmethod
    def declarations(cls, original: type[Model], recipe: Any) -> dict[str, Any]:
        """Those that differ from the original's."""
        return {}

    @cached_property
    def base(self) -> Model:
        options: Mapping[str, Any] = self.options
        return self.original(**options)

    def inner(self, parameters: Values, policy: Values) -> Values:
        """The parameters that `base` gets."""
        return parameters

    @property
    def inner_expressions(self) -> Mapping[str, Expression]:
        """Those of the parameters of `base` that are formulas of this model's."""
        return {}

    def changed(self, formulation: Formulation) -> Formulation:
        """The same transform for the kernel."""
        return formulation

    def terms(self, parameters: Values, policy: Values) -> Terms:
        return self.base.terms(self.inner(parameters, policy), policy)

    def bounds(self, parameters: Values) -> Bounds:
        return self.base.bounds(parameters)

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        return constraints_of(self.base, self.inner(parameters, policy), policy)

    def borders(self, parameters: Values, policy: Values) -> Sequence[Border]:
        return self.base.borders(self.inner(parameters, policy), policy)

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        return self.base.hints(self.inner(parameters, {}))

    def is_linear_in(self, names: Collection[str]) -> bool:
        return self.base.is_linear_in(names)

    def unused_parameters(self) -> frozenset[str]:
        return self.base.unused_parameters()

    def default_limits(self, parameters: Values) -> Values:
        return self.base.default_limits(self.inner(parameters, {}))

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        return self.base.implied_decisions(policy)

    def tidy(self, parameters: Values, policy: Values) -> Values:
        return self.base.tidy(self.inner(parameters, policy), policy)

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        return self.base.cautions(self.inner(parameters, results), results)

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array | Values | None:
        return self.base.stock(self.inner(parameters, policy), policy, times)

    def phase_ends(self, parameters: Values, policy: Values) -> Terms:
        return self.base.phase_ends(self.inner(parameters, policy), policy)

    @cached_property
    def has_formulas(self) -> bool:
        return can_swap(self.base)

    @cached_property
    def _compiled(self) -> CompiledModel:
        compiled = compiled_form(self.base)
        assert compiled
        return compiled

    def formulation(self, resolution: Resolution) -> Formulation:
        return _formulation(self, resolution)

    def policy_loss(self, resolution: Resolution) -> Expression:
        loss = in_free_parameters(self.base, self._compiled.policy_loss(resolution))
        return self.changed(Formulation(loss, {})).loss

    def quadrature_levels(self, breakpoints: int = 0) -> int:
        return self._compiled.quadrature_levels(breakpoints)

    def probes(self, resolution: Resolution) -> AllProbes:
        return _probes(self, resolution)

    def root_rooms(self, parameters: Values, policy: Values) -> Sequence[Array]:
        return self._compiled.root_rooms(
            completed(self.base, self.inner(parameters, policy)), policy
        )

    @property
    def may_overflow(self) -> bool:
        return self._compiled.may_overflow

    def decisions_at_zero(self) -> frozenset[str]:
        return self._compiled.decisions_at_zero()

    def equality_parameters(self) -> frozenset[str]:
        if not self.has_formulas:
            return frozenset()
        uses = self.base.derivation.uses if isinstance(self.base, Derived) else {}
        names = self._compiled.equality_parameters()
        return frozenset[str]().union(*(uses.get(name, {name}) for name in names))

    def auxiliary_values(self, parameters: Values, policy: Values) -> Values:
        return self._compiled.auxiliary_values(self.inner(parameters, policy), policy)


@lru_cache(maxsize=256)
def _formulation(model: Transformed, resolution: Resolution) -> Formulation:
    return model.changed(free_formulation(model.base, resolution))


@lru_cache(maxsize=256)
def _probes(model: Transformed, resolution: Resolution) -> AllProbes:
    return free_probes(model.base, resolution).substituted(model.inner_expressions)


def transformed(kind: type[Kind], base: Model, recipe: Hashable) -> Kind:
    original: Any = type(base)
    model: Kind = _class_of(kind, original, recipe)(**base.options)
    vars(model)["base"] = base
    return model


@lru_cache(maxsize=256)
def _class_of(kind: type[Transformed], original: type[Model], recipe: Hashable) -> Any:
    namespace = {name: getattr(original, name) for name in Declared.__annotations__}
    namespace |= {"original": original, "transform": kind, "recipe": recipe}
    namespace |= {"__module__": __name__, **kind.declarations(original, recipe)}
    options = [
        (x.name, x.type, field(default=x.default, default_factory=x.default_factory))
        for x in fields(original)
    ]
    return make_dataclass(
        original.__name__, options, bases=(kind,), namespace=namespace, frozen=True, kw_only=True
    )


def untransformed(model: Model) -> Model:
    """The model as it was written, without transforms or derived parameters."""
    return untransformed(model.base) if isinstance(model, Transformed | Derived) else model
