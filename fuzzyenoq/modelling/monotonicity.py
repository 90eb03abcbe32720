"""Proves that the loss moves one way with each fuzzy parameter, under every policy that matters.

A policy matters only if some values q of the parameters give it a loss below the best defuzzified
one. So this bounds the slope at all values p, over the policies and the q for which that holds.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.enclosures import interval_system
from fuzzyenoq.kernel.expressions import ZERO, Expression, replaced, substituted, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.regimes import with_sides
from fuzzyenoq.kernel.system import Condition, total
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.compiled_model import Formulation, Range
from fuzzyenoq.modelling.coordinates import coordinates_of
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import Posed, compiled_form
from fuzzyenoq.modelling.swapping import can_swap, end_names, in_free_parameters
from fuzzyenoq.modelling.tasks import Found, Search, Task
from fuzzyenoq.modelling.transforms.moving_points import moving_part, position_name
from fuzzyenoq.modelling.worst_cases import joined, worst_cases_of
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.branch_and_bound import ROUND_WORK, lower_bounds
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS, DECORATION, HIGH, LOW

_BEST, _SHIFT = "the best loss", "the shift"


def _weight(name: str) -> str:
    return f"weight of {name}"


def _slope(model: Model, loss: Expression, name: str) -> Expression:
    """A number with moving points rises with its position, so its own slope has the same sign.

    That one has no kinks, and is far easier to bound.
    """
    moving = moving_part(model)
    for own, value in moving.expressions.items() if moving else ():
        if moving and name == position_name(own):
            points = moving.formulas.points[own]
            width = total((stop - start).apply("abs") for start, stop in pairwise(points))
            (shifted,) = replaced([loss], {value: value + symbol(_SHIFT)})
            return width.times(substituted([Derivative(_SHIFT)(shifted)], {_SHIFT: ZERO})[0])
    return Derivative(name)(loss)


@lru_cache(maxsize=64)
def _slopes(
    model: Model, formulation: Formulation, names: tuple[str, ...], ranging: tuple[str, ...]
) -> Formulation | None:
    """None if the loss may jump as a parameter moves, since no slope shows that."""
    loss = in_free_parameters(model, formulation.loss)
    if any(each.jump for each in with_sides([loss], names)[1]):
        return None
    slope = total(symbol(_weight(name)).times(_slope(model, loss, name)) for name in names)
    parts, ranges = [], dict(formulation.ranges)
    for part, letter in ((slope, "p"), (loss, "q")):
        parts += substituted([part], {name: symbol(f"{name} as {letter}") for name in ranging})
        for name in (name for name in ranging if name in part.symbols):
            low, high = map(symbol, end_names(f"{name} as {letter}"))
            ranges[f"{name} as {letter}"] = Range(low, high)
    matters = ("", Condition(parts[1], symbol(_BEST), Row.INEQUALITY))
    return Formulation(parts[0], ranges, (*formulation.constraints, matters))


@lru_cache(maxsize=16)
def _loss_and_slopes(model: Model, names: tuple[str, ...]) -> Function:
    base = compiled_form(model)
    assert base
    loss = in_free_parameters(
        model, base.policy_loss(Resolution(min(1, base.quadrature_levels() - 1)))
    )
    return Function([loss, *(Derivative(name)(loss) for name in names)])


def evident_directions(
    model: Model, names: tuple[str, ...], lowest: Values, highest: Values
) -> Array | None:
    """Whether the loss rises with each parameter, if one interval bound on its slopes shows that.

    The box has the parameters and the decisions. The result has the shape (names, cases).
    """
    if not can_swap(model):
        return None
    function = _loss_and_slopes(model, names)
    found = function.enclosure({name: (lowest[name], highest[name]) for name in function.names})
    found = found.reshape(len(found), 3, -1)
    rising, falling = found[1:, LOW] >= 0, found[1:, HIGH] <= 0
    return (
        rising if (found[0, DECORATION] == CONTINUOUS).all() and (rising | falling).all() else None
    )


def is_monotone(
    model: Model,
    modes: Values,
    lowest: Values,
    highest: Values,
    layer: tuple[Values, Values],
    rising: Mapping[str, bool],
    found: Found,
    allowance: float,
    budget: float,
) -> tuple[bool, float]:
    """For one case; also the work done. Slopes the other way may add up to the `allowance`.

    The slopes are bounded between the ends of one `layer`, which lie from `lowest` to `highest`.
    """
    ranging = tuple(x for x in lowest if x in rising or (lowest[x] < highest[x]).any())
    names, copies = tuple(rising), np.zeros(len(rising), dtype=int)
    ends = {name: np.array([lowest[name], highest[name]]) for name in lowest}
    worst_cases = joined([ends, worst_cases_of(model, lowest, highest, found.policy)])
    task = Task(model, modes, worst_cases, search=Search(start=found.policy))
    posed = Posed(task.take(copies), min(1, Posed(task, 0).model.quadrature_levels() - 1))
    formulation = _slopes(model, posed.coordinates.formulation, names, ranging)
    if formulation is None:
        return False, 0.0

    # One case for each parameter, whose weight picks its slope over its whole support.
    data = {**posed.data, _BEST: found.loss + allowance}
    for name, row in zip(names, np.eye(len(names)), strict=True):
        data[_weight(name)] = row * (layer[1][name] - layer[0][name]) * (1 if rising[name] else -1)
    for name in ranging:
        data |= zip(end_names(f"{name} as p"), (layer[0][name], layer[1][name]), strict=True)
        data |= zip(end_names(f"{name} as q"), (lowest[name], highest[name]), strict=True)
    coordinates = coordinates_of(formulation, posed.coordinates.integers, True)
    problem = coordinates.problem(data, len(names))
    intervals = interval_system(problem.system)
    if intervals is None:
        return False, 0.0
    centre = {f"{name} as {letter}": modes[name] for name in ranging for letter in "pq"}
    centre |= posed.auxiliary_values(found.policy)
    points = coordinates.points(data, {**found.policy, **centre}) + np.zeros(len(names))
    wanted = -allowance / len(names)
    targets = np.full(len(names), wanted)

    def refute(cases: Array, centres: Array, _bounds: Array) -> None:
        centres = centres[: problem.variables]
        centres = np.where(problem.integer[:, None], centres.round(), centres)
        if (problem.values(centres[:, None], cases) < wanted).any():
            targets[:] = -np.inf

    relaxation = intervals.relaxation(problem, points)
    bounds = lower_bounds(relaxation, targets, budget / len(names), refute, ROUND_WORK / len(names))
    return bool((bounds.values >= wanted).all()), bounds.work.sum() + ROUND_WORK * bounds.rounds
