"""A transform that holds the policy, and lets the fuzzy parameters be the decisions.

Its optimum is the least value of a function over a box of parameters: an end of an α-cut, or the
worst case of a rule.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from functools import lru_cache

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, symbol
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.modelling.compiled_model import CompiledModel, Formulation, Range
from fuzzyenoq.modelling.declarations import Decision
from fuzzyenoq.modelling.model import Bounds, Model, Terms
from fuzzyenoq.modelling.posing import compiled_form, free_probes, in_free_parameters

SENSE = "the sense"


def end_names(name: str) -> tuple[str, str]:
    return f"least {name}", f"greatest {name}"


@lru_cache(maxsize=64)
def swapped(model: Model, names: tuple[str, ...]) -> CompiledModel:
    """The model whose loss is SENSE times that of a fixed policy."""
    base = compiled_form(model)
    assert base
    return swapped_function(
        model,
        names,
        lambda resolution: symbol(SENSE) * in_free_parameters(model, base.policy_loss(resolution)),
        lambda values: values[SENSE] * model.loss(values, values),
    )


def swapped_function(
    model: Model,
    names: tuple[str, ...],
    expression: Callable[[Resolution], Expression],
    checked: Callable[[Values], Array],
    has_integrals: bool = True,
    whole: Collection[str] = (),
) -> CompiledModel:
    """The model that minimises a function of the parameters `names`, of which some may be `whole`.

    Its data are the other parameters, the policy, and the `end_names` of each name.
    """
    base = compiled_form(model)
    assert base
    levels = base.quadrature_levels
    ranges = {name: Range(symbol(end_names(name)[0]), symbol(end_names(name)[1])) for name in names}
    formulation = lru_cache(lambda resolution: Formulation(expression(resolution), ranges))

    @dataclass(frozen=True, kw_only=True)
    class Swapped(CompiledModel):
        name, goal, parameters = model.name, "cost", ()
        decisions = tuple(Decision(each, integer=each in whole) for each in names)

        def terms(self, parameters: Values, policy: Values) -> Terms:
            return {"order_quantity": 0.0, "loss": checked({**parameters, **policy})}

        def bounds(self, parameters: Values) -> Bounds:
            return {x: (parameters[end_names(x)[0]], parameters[end_names(x)[1]]) for x in names}

        def formulation(self, resolution: Resolution) -> Formulation:
            return formulation(resolution)

        def quadrature_levels(self, breakpoints: int = 0) -> int:
            return levels(breakpoints) if has_integrals else 1

        def probes(self, resolution: Resolution) -> AllProbes:
            return free_probes(model, resolution) if has_integrals else AllProbes()

    return Swapped()
