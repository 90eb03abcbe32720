"""A model's policies as a space for the solver."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.declarations import Bound
from fuzzyenoq.modelling.guards import spread
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import constraints_of, end_at, margins, placement_order, value_of
from fuzzyenoq.solver.blackbox.space import Assessment, Axis, End, Space

Loss = Callable[[Model, Values, Values], Array]
"""Maps (model, data, policy) to what should be least."""

STRICT_CLEARANCE = 1e-7
_GUARD = "guard "


def space_of(
    model: Model,
    data: Values,
    guards: Values | None = None,
    loss: Loss | None = None,
    cost: int = 1,
) -> Space:
    """The rules hold at every one of the `guards`; without those, at the data."""
    translator = _Translator(model, tuple(data), tuple(guards or ()), loss)
    typical = {name: each[0] for name, each in guards.items()} if guards else data
    data = {**data, **{_GUARD + name: each for name, each in (guards or {}).items()}}
    bounds, hints, axes = model.bounds(typical), model.hints(typical), {}
    hazardous: Array | bool = False
    for decision in placement_order(model, typical):
        ends: list[End] = []
        for side, end in enumerate(map(value_of, bounds[decision.name])):
            tightest = partial(translator.bound, decision.name, side)
            if callable(end):
                ends.append(tightest)
            else:
                ends.append(tightest(data) if guards and np.ndim(end) else end)
        axis = Axis(ends[0], ends[1], integer=decision.integer)
        if hint := hints.get(decision.name):
            axis = replace(
                axis, scale=hint.scale, points=hint.points, probes=hint.probes, guess=hint.guess
            )
            hazardous = hazardous | hint.hazardous
        axes[decision.name] = axis
    cases = next(iter(typical.values())).shape[-1]
    return Space.of(
        translator.assess, data, axes, cases, smooth=model.smooth, cost=cost, hazardous=hazardous
    )


@dataclass(frozen=True)
class _Translator:
    """The solver keeps data and variables in one table; the model wants them apart."""

    model: Model
    data_names: tuple[str, ...]
    guard_names: tuple[str, ...]
    loss: Loss | None

    def _parts(self, variables: Values) -> tuple[Values, Values, Values]:
        return (
            {name: variables[name] for name in self.data_names},
            {name: variables[_GUARD + name] for name in self.guard_names},
            {name: variables[name] for name in self.model.decision_names if name in variables},
        )

    def bound(self, name: str, side: int, variables: Values) -> Number:
        data, guards, policy = self._parts(variables)
        if not guards:
            return end_at(self.model.bounds(data)[name][side], policy)
        end = self.model.bounds(guards)[name][side]
        each = end_at(end, spread(policy))
        if isinstance(end, Bound) and end.strict:
            # The objective may be finite on such a bound, as it is not computed at the guards.
            each = each + (-1 if side else 1) * STRICT_CLEARANCE * np.abs(each)
        return _over_guards(np.min if side else np.max, each)

    def assess(self, variables: Values) -> Assessment:
        model, (data, guards, policy) = self.model, self._parts(variables)
        value = self.loss(model, data, policy) if self.loss else model.loss(data, policy)
        parameters, policy = (guards, spread(policy)) if guards else (data, policy)
        constraints = margins(constraints_of(model, parameters, policy))
        declared = model.borders(parameters, policy)
        borders = margins(declared)
        if guards:
            # A border that moves with the parameters becomes two: its first and last position.
            constraints = [_over_guards(np.min, each) for each in constraints]
            ways = (np.min, np.max) if len(next(iter(guards.values()))) > 1 else (np.min,)
            borders = [_over_guards(way, each) for each in borders for way in ways]
        return Assessment(value, constraints, borders, any(each.jump for each in declared))


def _over_guards(extreme: Callable[..., Array], values: Number) -> Number:
    return extreme(values, axis=-2) if np.ndim(values) > 1 else values
