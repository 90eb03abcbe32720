"""Checks, over the allowed policies, that the points of moving fuzzy numbers make sense."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.layered import NESTINGS, nesting_rule
from fuzzyenoq.kernel.expressions import ONE, SWITCH, ZERO, substituted, symbol
from fuzzyenoq.kernel.probes import Probes, probes_in, switch_of, time_name
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.smoothness import Smoothness, in_shares
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import free_formulation
from fuzzyenoq.modelling.rules import constraints_of, end_at, is_broken, placement_order
from fuzzyenoq.modelling.transforms.moving_points import MovingPoints, moving_part
from fuzzyenoq.modelling.transforms.points import SHARE, MovingNumber

# Policies that are tried for one case, and at least for each of many.
TRIALS, FEWEST_TRIALS = 2048, 32
MOST_STEPS = 500


def trial_inputs(model: MovingPoints, modes: Values, count: int) -> dict[str, Array]:
    """Policies within their bounds, and shares of the average, of shape (count, cases).

    Many lie on or near their bounds, where formulas such as 1/n change most.
    """
    random, policy = np.random.default_rng(0), dict[str, Array]()
    bounds, cases = model.bounds(modes), np.zeros(len(next(iter(modes.values()))))

    def shares() -> Array:
        even = random.random(count)
        kinds = [even, even**8, even.round()]
        return np.asarray(np.choose(random.integers(0, 3, count), kinds))[:, None] + cases

    for decision in placement_order(model, modes):
        low, high = (end_at(end, policy) for end in bounds[decision.name])
        if decision.integer:
            low, high = np.ceil(low), np.floor(high)
        value = low + shares() * (high - low)
        policy[decision.name] = value.round() if decision.integer else value
    return {**modes, **policy, SHARE: shares()}


def _only_allowed(model: MovingPoints, inputs: Values) -> dict[str, Array]:
    """With NaN for each policy that breaks a constraint."""
    allowed, policy = np.ones(1, dtype=bool), {x: inputs[x] for x in model.decision_names}
    for constraint in constraints_of(model, inputs, policy):
        allowed = allowed & (~is_broken(constraint) | _is_equality(constraint.message))
    return {**inputs, **{name: np.where(allowed, x, np.nan) for name, x in policy.items()}}


def most_steps(model: MovingPoints, modes: Values) -> int:
    """The most whole numbers that the average spans under any policy."""
    count = max(TRIALS // len(next(iter(modes.values()))), FEWEST_TRIALS)
    with np.errstate(all="ignore"):
        start, stop, _ = points_at(model, trial_inputs(model, modes, count))[0]
    return min(int(np.fmax.reduce(np.ceil(stop - start - 1e-9), None, initial=0)) + 1, MOST_STEPS)


def _is_equality(label: str) -> bool:
    """No trial would meet one by chance."""
    return " = " in label


@lru_cache(maxsize=32)
def _function(model: MovingPoints) -> Function:
    formulas = model.formulas
    points = (each for own in formulas.points.values() for each in own)
    return Function([*formulas.ends, formulas.variable, *points])


def points_at(model: MovingPoints, inputs: Values) -> tuple[Array, dict[str, Array]]:
    """The average's two ends and its variable; and each number's points, along a first axis."""
    values = _function(model)(inputs)
    counts = np.cumsum([len(each) for each in model.formulas.points.values()])
    return values[:3], dict(zip(model.formulas.points, np.split(values[3:], counts), strict=False))


def point_faults(model: MovingPoints, modes: Values) -> tuple[Array, Values, Values]:
    """The first fault of each case or ''; and the least and greatest value of each number."""
    size = len(next(iter(modes.values())))
    faults, count = np.full(size, "", dtype=object), max(TRIALS // size, FEWEST_TRIALS)
    with np.errstate(all="ignore"):
        inputs = _only_allowed(model, trial_inputs(model, modes, count))
        average, points = points_at(model, inputs)
        points = {n: x.reshape(len(x), -1, size if x.ndim > 1 else 1) for n, x in points.items()}
        average = average.reshape(3, -1, next(iter(points.values())).shape[-1])
        for text, broken, shown in _faults(model, average, points):
            broken = np.broadcast_to(broken, (count, size))
            for case in np.flatnonzero(broken.any(axis=0) & (faults == "")):
                trial = int(broken[:, case].argmax())
                values = np.broadcast_to(shown, (len(shown), count, size))[:, trial, case]
                place = _place(model, select(inputs, np.array([case])), trial, count)
                faults[case] = (
                    f"{text}, but{place} they are {', '.join(f'{x:.6g}' for x in values)}."
                )
    finite = {name: np.where(np.isfinite(x), x, np.nan) for name, x in points.items()}
    lowest, highest = (
        {name: np.broadcast_to(end.reduce(x, axis=(0, 1)), size) for name, x in finite.items()}
        for end in (np.fmin, np.fmax)
    )
    return faults, lowest, highest


def _place(model: MovingPoints, inputs: Values, trial: int, count: int) -> str:
    own = {name: np.broadcast_to(each, (count, 1))[trial] for name, each in inputs.items()}
    named = {x: own[x].item() for x in model.decision_names if x in _function(model).names}
    if average := model.recipe.points.average:
        named[average.over] = points_at(model, own)[0][2].item()
    return f" at {', '.join(f'{x} = {value:.6g}' for x, value in named.items())}" if named else ""


def _faults(
    model: MovingPoints, average: Array, points: Values
) -> Iterator[tuple[str, Array, Array]]:
    """Each rule, the trials that break it, and the values to show."""
    if settings := model.recipe.points.average:
        ends = average[:2]
        yield "average: from must be at most to", ends[0] > ends[1], ends
        if settings.integer:
            fractional = (np.abs(ends - ends.round()) > 1e-9).any(axis=0)
            yield "average: from and to must be whole numbers", fractional, ends
            too_long = ends[1] - ends[0] >= MOST_STEPS
            yield f"average: from and to may span {MOST_STEPS} numbers at most", too_long, ends
    for number in model.recipe.points.numbers:
        own = points[number.name]
        rounding = 1e-12 * np.abs(own).max(axis=0)
        for position in number.positions:
            layer = own[round(position.support[0]) : round(position.support[1]) + 1]
            falling = np.asarray((np.diff(layer, axis=0) < -rounding).any(axis=0))
            yield f"{number.name}: its points must rise", falling, layer
            never = ~np.isfinite(layer).all(axis=0).any(axis=0) & ~np.isnan(average).all(
                axis=(0, 1)
            )
            yield (
                f"{number.name}: its points must be numbers",
                np.asarray(never & _is_fixed(model)),
                layer,
            )
        if number.kind in NESTINGS:
            inner, outer = (_sides(number, own, place) for place in NESTINGS[number.kind][:2])
            outside = (inner[0] < outer[0] - rounding) | (inner[1] > outer[1] + rounding)
            yield (
                f"{number.name}: {nesting_rule(number.kind)}",
                np.asarray(outside.any(axis=0)),
                own,
            )


def _is_fixed(model: MovingPoints) -> bool:
    """With decisions in them, undefined points may only mean that no trial was allowed."""
    return set(_function(model).names).isdisjoint(model.decision_names)


def _sides(number: MovingNumber, points: Array, layer: int) -> list[Array]:
    """The lower and the upper ends of one layer's cuts, at the levels of all layers."""
    levels = np.unique(np.concatenate([each.levels for each in number.positions]))
    ends = np.array([number.positions[layer].cut(level) for level in levels]).T
    weights = np.maximum(1 - np.abs(ends[..., None] - np.arange(len(points))), 0)
    return [np.tensordot(each, points, 1) for each in weights]


@lru_cache(maxsize=32)
def smoothness_along_average(model: Model, grading: int, with_switches: bool) -> Smoothness:
    """The test of the points as functions of the average's variable, and of the loss's switches.

    The average's rule reaches its start as the power `grading` of its own coordinate.
    """
    moving, time = moving_part(model), time_name(1)
    assert moving
    along = {SHARE: symbol(time) ** grading}
    points = [each for own in moving.formulas.points.values() for each in own]
    curves, switches = probes_in(substituted(points, along), time)
    if with_switches:
        loss = substituted([free_formulation(model, Resolution(0)).loss], along)[0]
        outside = ordered([loss], lambda node: time in node.symbols)
        own = (switch_of(node) for node in outside if node.detail is SWITCH and not node.shape)
        switches += tuple(x for x in own if x and x.gap.symbols <= loss.symbols)
    return Smoothness(in_shares(Probes(((ZERO, ONE),), curves, switches)))
