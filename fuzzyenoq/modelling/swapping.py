"""A transform that holds the policy, and lets the fuzzy parameters be the decisions.

The optimum of the swapped model is an end of an α-cut: the least of sense·loss over a box.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, substituted, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.modelling.compiled_model import CompiledModel, Finder, Formulation, Range
from fuzzyenoq.modelling.declarations import Decision
from fuzzyenoq.modelling.derived import Derived, completed
from fuzzyenoq.modelling.model import Bounds, Model, Terms
from fuzzyenoq.modelling.posing import compiled_form

SENSE = "the sense"


def end_names(name: str) -> tuple[str, str]:
    return f"least {name}", f"greatest {name}"


def can_swap(model: Model) -> bool:
    exact = not isinstance(model, Derived) or model.derivation.are_exact
    return exact and compiled_form(model) is not None


def in_free_parameters(model: Model, loss: Expression) -> Expression:
    """With each derived parameter replaced by its formula."""
    return (
        substituted([loss], model.derivation.expressions)[0] if isinstance(model, Derived) else loss
    )


@lru_cache(maxsize=64)
def swapped(model: Model, names: tuple[str, ...]) -> CompiledModel:
    """Its data are the other parameters, the policy, the `end_names` of each name, and SENSE."""
    base = compiled_form(model)
    assert base

    @lru_cache
    def formulation(resolution: Resolution) -> Formulation:
        loss = in_free_parameters(model, base.policy_loss(resolution))
        ranges = {
            name: Range(symbol(end_names(name)[0]), symbol(end_names(name)[1])) for name in names
        }
        return Formulation(symbol(SENSE) * loss, ranges)

    @dataclass(frozen=True, kw_only=True)
    class Swapped(CompiledModel):
        name, goal, parameters = model.name, "cost", ()
        decisions = tuple(Decision(each) for each in names)

        def terms(self, parameters: Values, policy: Values) -> Terms:
            both: Mapping[str, Array] = {**parameters, **policy}
            return {"order_quantity": 0.0, "loss": parameters[SENSE] * model.loss(both, both)}

        def bounds(self, parameters: Values) -> Bounds:
            return {x: (parameters[end_names(x)[0]], parameters[end_names(x)[1]]) for x in names}

        def formulation(self, resolution: Resolution) -> Formulation:
            return formulation(resolution)

        def quadrature_levels(self, breakpoints: int = 0) -> int:
            assert base
            return base.quadrature_levels(breakpoints)

        def breakpoint_finder(self) -> Finder | None:
            assert base
            find = base.breakpoint_finder()
            return find and (
                lambda own, count, reach: find(
                    completed(model, own), count, reach and completed(model, reach)
                )
            )

    return Swapped()
