"""The shell that the built-in models share: their formulas need no quadrature."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any, TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import ZERO, Expression, constant, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import total
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.compiled_model import CompiledModel, Formulation, Range
from fuzzyenoq.modelling.declarations import Bound
from fuzzyenoq.modelling.model import End, Terms

Symbols: TypeAlias = Mapping[str, Expression]
"""The parameters and decisions by name. One that this variant does not have is 0."""

_TIME = "the time"


class _SymbolsOrZero(dict[str, Expression]):
    def __missing__(self, name: str) -> Expression:
        return ZERO


@dataclass(frozen=True, kw_only=True)
class ClosedFormModel(CompiledModel):
    @property
    def is_closed_form(self) -> bool:
        return True

    @abstractmethod
    def cycle(self, given: Symbols) -> dict[str, Expression]:
        """The `order_quantity`, and the revenue and costs of one cycle."""

    @abstractmethod
    def weight(self, given: Symbols) -> Expression:
        """What turns the money of one cycle into the objective."""

    @abstractmethod
    def level(self, given: Symbols, time: Expression) -> Expression:
        """The stock at a time within the cycle, negative for a backlog."""

    def once(self, given: Symbols) -> dict[str, Expression]:
        """Costs that arise once, and not in each cycle."""
        return {}

    def net_cost_of_cycle(self, given: Symbols) -> Expression:
        """Costs less revenue. A model may arrange it so that large terms do not cancel."""
        amounts = self.cycle(given)
        del amounts["order_quantity"]
        revenue = amounts.pop("revenue", ZERO)
        return total(amounts.values()) - revenue

    def terms(self, parameters: Values, policy: Values) -> Terms:
        names, function = _terms(self)
        # A markdown that the policy leaves out is 0.
        inputs = {**dict.fromkeys(self.implied_decisions({}), np.zeros(())), **parameters, **policy}
        return dict(zip(names, function(inputs), strict=True))

    def stock(self, parameters: Values, policy: Values, times: Array) -> Array:
        level: Array = _stock(self)({**parameters, **policy, _TIME: times})[0]
        return level

    def formulation(self, resolution: Resolution) -> Formulation:
        return _formulation(self)

    def policy_loss(self, resolution: Resolution) -> Expression:
        return _loss(self, _symbols(self))


def _symbols(model: ClosedFormModel) -> Symbols:
    names = {each.name for each in model.parameters} - model.unused_parameters()
    return _SymbolsOrZero({name: symbol(name) for name in (*names, *model.decision_names)})


@cache
def _terms(model: ClosedFormModel) -> tuple[list[str], Function]:
    given = _symbols(model)
    amounts, weight, once = model.cycle(given), model.weight(given), model.once(given)
    terms = {"order_quantity": amounts.pop("order_quantity")}
    terms |= {name: weight * amount + once.get(name, ZERO) for name, amount in amounts.items()}
    return list(terms), Function(list(terms.values()))


@cache
def _stock(model: ClosedFormModel) -> Function:
    return Function([model.level(_symbols(model), symbol(_TIME))])


def _loss(model: ClosedFormModel, given: Symbols) -> Expression:
    return model.weight(given) * model.net_cost_of_cycle(given) + total(model.once(given).values())


def _expression_of(end: End, given: Any) -> Expression:
    value = end.value if isinstance(end, Bound) else end
    if isinstance(value, str):
        return symbol(value)
    return constant(value(given) if callable(value) else value)


@cache
def _formulation(model: ClosedFormModel) -> Formulation:
    # `bounds` uses only arithmetic that expressions have too.
    given: Any = _symbols(model)
    ranges = {}
    for name, ends in model.bounds(given).items():
        low, high = (_expression_of(end, given) for end in ends)
        strict_low, strict_high = (isinstance(end, Bound) and end.strict for end in ends)
        ranges[name] = Range(low, high, (strict_low, strict_high))
        if name in model.decisions_at_zero() or low is high is ZERO:
            ranges[name], given[name] = Range(ZERO, ZERO), ZERO
    return Formulation(_loss(model, given), {name: ranges[name] for name in model.decision_names})
