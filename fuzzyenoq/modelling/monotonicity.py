"""Proves that the loss moves one way with each fuzzy parameter, under every policy that matters.

A policy matters only if some values q of the parameters give it a loss below the best defuzzified
one. So this bounds the slope at all values p, over the policies and the q for which that holds.

The same bounds show that no switch flips within the supports. The ends of the cuts are then smooth
and monotone in α, so a Gauss rule can integrate them.
"""

from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.derivatives import Derivative, within_bounds
from fuzzyenoq.kernel.enclosures import interval_system
from fuzzyenoq.kernel.expressions import (
    SWITCH,
    ZERO,
    Expression,
    bound_name,
    replaced,
    substituted,
    symbol,
)
from fuzzyenoq.kernel.probes import switch_of
from fuzzyenoq.kernel.quadrature import Resolution, fewest_nodes
from fuzzyenoq.kernel.smoothness import Smoothness, in_shares
from fuzzyenoq.kernel.system import Condition, total
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.modelling.compiled_model import Formulation, Range
from fuzzyenoq.modelling.coordinates import coordinates_of
from fuzzyenoq.modelling.integral_checks import is_smooth
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import (
    Posed,
    can_swap,
    compiled_form,
    free_probes,
    in_free_parameters,
)
from fuzzyenoq.modelling.proving import MOST_LEVELS
from fuzzyenoq.modelling.swapping import end_names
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


def _gap_name(number: int) -> str:
    return f"gap {number}"


@lru_cache(maxsize=64)
def _gaps(model: Model, formulation: Formulation, ranging: tuple[str, ...]) -> list[Expression]:
    """What changes its sign where the parameters take the loss across a kink or a jump."""
    loss = in_free_parameters(model, formulation.loss)
    nodes = ordered([loss], lambda node: not node.symbols.isdisjoint(ranging))
    switches = (switch_of(node) for node in nodes if node.detail is SWITCH and not node.shape)
    gaps = [each.gap for each in switches if each]
    gaps += (in_free_parameters(model, each.slack) for each in formulation.borders)
    # Those inside the equation of an unknown count at its root.
    for root in reversed([node for node in nodes if node.operation == "root"]):
        gaps = substituted(gaps, {bound_name(root): within_bounds(root)})
    return [gap for gap in dict.fromkeys(gaps) if not gap.symbols.isdisjoint(ranging)]


@lru_cache(maxsize=64)
def _slopes(
    model: Model, formulation: Formulation, names: tuple[str, ...], ranging: tuple[str, ...]
) -> Formulation:
    """Its loss is the one slope or gap that the weights pick."""
    loss = in_free_parameters(model, formulation.loss)
    picked = {name: _slope(model, loss, name) for name in names}
    picked |= {_gap_name(n): gap for n, gap in enumerate(_gaps(model, formulation, ranging))}
    slope = total(symbol(_weight(name)).times(each) for name, each in picked.items())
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


@lru_cache(maxsize=16)
def _smoothness(model: Model) -> list[Smoothness] | None:
    """The tests that the integrals of `_loss_and_slopes` need no breakpoints."""
    probes = free_probes(model, Resolution(1))
    return None if probes.tabulated else [Smoothness(in_shares(each)) for each in probes.spans]


def evident_directions(
    model: Model, names: tuple[str, ...], lowest: Values, highest: Values
) -> Array | None:
    """Whether the loss rises with each parameter, if one interval bound on its slopes shows that.

    The box has the parameters and the decisions. The result has the shape (names, cases).
    """
    if not can_swap(model) or (tests := _smoothness(model)) is None:
        return None
    function, box = _loss_and_slopes(model, names), {x: (lowest[x], highest[x]) for x in lowest}
    found = function.enclosure(box)
    found = found.reshape(len(found), 3, -1)
    rising, falling = found[1:, LOW] >= 0, found[1:, HIGH] <= 0
    if not ((found[0, DECORATION] == CONTINUOUS).all() and (rising | falling).all()):
        return None
    count = len(next(iter(lowest.values())))
    return rising if all(x.holds({}, count, box, fewest_nodes(1)).all() for x in tests) else None


def is_evidently_smooth(
    model: Model, names: tuple[str, ...], lowest: Values, highest: Values
) -> bool:
    """Whether one interval bound shows that the parameters flip no switch in such a box."""
    compiled = compiled_form(model)
    assert compiled
    gaps = Function(_gaps(model, compiled.formulation(Resolution(0)), names))
    found = gaps.enclosure({name: (lowest[name], highest[name]) for name in gaps.names})
    return not ((found[:, LOW] < 0) & (found[:, HIGH] > 0)).any()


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
    ends = {name: np.array([lowest[name], highest[name]]) for name in lowest}
    worst_cases = worst_cases_of(model, lowest, highest, found.policy, verify=False).scenarios
    search = Search(start=found.policy)
    task = Task(model, modes, joined([ends, worst_cases]), None, search, (lowest, highest))
    levels = min(Posed(task, 0).levels, MOST_LEVELS)
    rules = (Posed(task, level) for level in range(min(1, levels - 1), levels))
    if (posed := next((x for x in rules if is_smooth(x, x.level).all()), None)) is None:
        return False, 0.0
    names, gaps = tuple(rising), _gaps(model, posed.coordinates.formulation, ranging)
    formulation = _slopes(model, posed.coordinates.formulation, names, ranging)

    # One case for each parameter, whose weight picks its slope over its whole support. Then one
    # for each gap, whose weight has the sign that the gap must keep.
    data = {**posed.data, _BEST: found.loss + allowance}
    weights = {x: (layer[1][x] - layer[0][x]) * (1 if rising[x] else -1) for x in names}
    at_best = Function(gaps)({**data, **found.policy})
    weights |= {_gap_name(n): np.where(each < 0, -1.0, 1.0) for n, each in enumerate(at_best)}
    count = len(weights)
    for (name, weight), row in zip(weights.items(), np.eye(count), strict=True):
        data[_weight(name)] = row * weight
    for name in ranging:
        data |= zip(end_names(f"{name} as p"), (layer[0][name], layer[1][name]), strict=True)
        data |= zip(end_names(f"{name} as q"), (lowest[name], highest[name]), strict=True)
    coordinates = coordinates_of(formulation, posed.coordinates.integers, True)
    problem = coordinates.problem(data, count)
    intervals = interval_system(problem.system)
    if intervals is None:
        return False, 0.0
    centre = {f"{name} as {letter}": modes[name] for name in ranging for letter in "pq"}
    centre |= posed.auxiliary_values(found.policy)
    points = coordinates.points(data, {**found.policy, **centre}) + np.zeros(count)
    wanted = np.r_[np.full(len(names), -allowance / len(names)), np.zeros(len(gaps))]
    targets = wanted.copy()

    def refute(cases: Array, centres: Array, _bounds: Array) -> None:
        centres = centres[: problem.variables]
        centres = np.where(problem.integer[:, None], centres.round(), centres)
        if (problem.values(centres[:, None], cases) < wanted[cases]).any():
            targets[:] = -np.inf

    relaxation = intervals.relaxation(problem, points[:, None])
    bounds = lower_bounds(relaxation, targets, budget / len(names), refute, ROUND_WORK / len(names))
    return bool((bounds.values >= wanted).all()), bounds.work.sum() + ROUND_WORK * bounds.rounds
