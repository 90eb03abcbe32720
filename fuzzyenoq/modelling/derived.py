"""Any model, with some of its parameters written as formulas of others."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import inf
from typing import Any, ClassVar

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.modelling.compiled_model import at_mode
from fuzzyenoq.modelling.declarations import Border, Bound, Constraint, Hint, Ordering, Parameter
from fuzzyenoq.modelling.model import Bounds, Model, Terms
from fuzzyenoq.modelling.rules import ordered_decisions

_Texts = tuple[tuple[str, str], ...]


@dataclass(frozen=True, kw_only=True)
class Derived(Model):
    """Its parameters are the free ones. Every method works out the others, and asks `base`."""

    original: ClassVar[type[Model]]
    derivation: ClassVar[PlainFormulas]
    derived_from: ClassVar[tuple[_Texts, bool]]

    def __reduce__(self) -> tuple[Any, ...]:
        return _wrapped, (self.base, *self.derived_from)

    @cached_property
    def base(self) -> Model:
        options: Mapping[str, Any] = self.options
        return self.original(**options)

    def complete(self, free: Values) -> Values:
        whole = {**free, **self.derivation(free)}
        if modes := {x: free[at_mode(x)] for x in self.derivation.inputs if at_mode(x) in free}:
            derived = self.derivation({**free, **modes})
            whole = {at_mode(name): each for name, each in derived.items()} | whole
        return whole

    def terms(self, parameters: Values, policy: Values) -> Terms:
        return self.base.terms(self.complete(parameters), policy)

    def loss(self, parameters: Values, policy: Values) -> Array:
        return self.base.loss(self.complete(parameters), policy)

    def bounds(self, parameters: Values) -> Bounds:
        bounds = dict(self.base.bounds(self.complete(parameters)))
        for decision in self.base.decisions:
            if decision.limit and decision.limit in self.derivation.uses:
                low, high = bounds[decision.name]
                high = high if isinstance(high, Bound) else Bound(high, decision.limit)
                bounds[decision.name] = low, replace(high, limit=True)
        return bounds

    def constraints(self, parameters: Values, policy: Values) -> Sequence[Constraint]:
        whole = self.complete(parameters)
        return [*self.base.constraints(whole, policy), *ordered_decisions(self.base, whole, policy)]

    def orderings(self) -> tuple[Ordering, ...]:
        """Only those between free parameters; `constraints` and validation keep the rest."""
        free = {each.name for each in self.parameters}
        return tuple(x for x in self.base.orderings() if {x.larger, x.smaller} <= free)

    def borders(self, parameters: Values, policy: Values) -> Sequence[Border]:
        return self.base.borders(self.complete(parameters), policy)

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        return self.base.hints(self.complete(parameters))

    def drafts(self) -> Sequence[Model]:
        drafts = self.base.drafts()
        return [self if x is self.base else _wrapped(x, *self.derived_from) for x in drafts]

    def is_linear_in(self, names: Collection[str]) -> bool:
        moved = [name for name, used in self.derivation.uses.items() if used & set(names)]
        direct = [each.name for each in self.base.parameters if each.name in names]
        return self.derivation.are_linear_in(names) and self.base.is_linear_in(
            [*direct, *(each.name for each in self.base.parameters if each.name in moved)]
        )

    def unused_parameters(self) -> frozenset[str]:
        needed = {each.name for each in self.base.parameters} - self.base.unused_parameters()
        needed = needed.union(*(self.derivation.uses.get(name, ()) for name in needed))
        return frozenset(each.name for each in self.parameters) - needed

    def default_limits(self, parameters: Values) -> Values:
        limits = self.base.default_limits(self.complete(parameters))
        return {name: each for name, each in limits.items() if name in self.limit_names}

    def tidy(self, parameters: Values, policy: Values) -> Values:
        return self.base.tidy(self.complete(parameters), policy)

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        return self.base.cautions(self.complete(parameters), results)

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array | Values | None:
        return self.base.stock(self.complete(parameters), policy, times)

    def phase_ends(self, parameters: Values, policy: Values) -> Terms:
        return self.base.phase_ends(self.complete(parameters), policy)


def base_of(model: Model) -> Model:
    return model.base if isinstance(model, Derived) else model


def completed(model: Model, free: Values) -> Values:
    """The free parameters together with the derived ones, if the model has any."""
    return model.complete(free) if isinstance(model, Derived) else free


def with_derived(model: Model, formulas: Mapping[str, str], *, e_is_defined: bool) -> Model:
    return _wrapped(model, tuple(formulas.items()), e_is_defined) if formulas else model


def _wrapped(base: Model, texts: _Texts, e_is_defined: bool) -> Derived:
    options: Mapping[str, Any] = base.options
    kind: Any = type(base)
    model = _built(kind, texts, e_is_defined)(**options)
    vars(model)["base"] = base
    return model


@lru_cache(maxsize=32)
def _built(original: type[Model], texts: _Texts, e_is_defined: bool) -> type[Derived]:
    formulas = {name: parse(name, text) for name, text in texts}
    derivation = PlainFormulas(formulas, e_is_defined=e_is_defined)
    own = [each.name for each in original.parameters]
    for name in (name for name in formulas if name not in own):
        if not any(name in each.names for each in formulas.values()):
            raise InputError(unknown(f"{original.name} parameter", name, own))
    attributes = {
        "original": original,
        "derivation": derivation,
        "derived_from": (texts, e_is_defined),
        "parameters": (
            *(each for each in original.parameters if each.name not in formulas),
            *_extra_parameters(original, derivation),
        ),
        "decisions": tuple(
            replace(each, limit=None) if each.limit in formulas else each
            for each in original.decisions
        ),
    }
    # A subclass of the original, so that it has the same options and declarations.
    return dataclass(frozen=True, kw_only=True)(
        type(original.__name__, (Derived, original), attributes)
    )


def _extra_parameters(original: type[Model], derivation: PlainFormulas) -> Iterator[Parameter]:
    own = [each.name for each in original.parameters]
    results = {each.name for each in (*original.decisions, *original.unknowns)}
    results |= {"objective", "order_quantity", "status", "message"}
    for name, (formula, tree) in derivation.inputs.items():
        if name in results:
            raise formula.error(tree, f"{name} is a result; a parameter may use only parameters.")
        if name not in own:
            yield Parameter(name, low=-inf, origin=formula.use_of(tree, own))
