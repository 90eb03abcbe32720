"""The deterministic equivalent of a defuzzified loss: a formula of the losses at a few points.

If the loss moves one way with each fuzzy parameter, each cut ends at two known corners, and the
integral over α is a Gauss rule. Under vertex arithmetic the points are the vertices.
"""

from collections.abc import Callable, Sequence
from functools import cache, reduce
from typing import Any, NamedTuple

import numpy as np
from numpy.polynomial.legendre import leggauss

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.blending import Blend
from fuzzyenoq.fuzzy.vertex import VertexArithmetic
from fuzzyenoq.kernel.expressions import Expression

Formula = Callable[[Sequence[Any]], Any]
"""Of losses that are arrays or expressions."""
WEIGHTED = ("centroid", "signed_distance", "graded_mean")
OF_MAXIMA = {"smallest_of_maxima": 0.0, "mean_of_maxima": 0.5, "largest_of_maxima": 1.0}
MOST_KNOTS, EXTREME_NODES = 13, 16
# A stretch of levels that is shorter than this is a step in a shape, and has no weight.
STEP = 1e-9


class Equivalent(NamedTuple):
    points: Values
    """What differs between the points, of shape (points, cases)."""
    formula: Formula
    nodes: int | None = None
    """Of its Gauss rule over α, if its points are corners."""


def has_formula(cases: FuzzyCases, method: str) -> bool:
    """Not for the bisector, nor for the many levels of a curved shape."""
    if (cases.vertex and cases.vertex.weights) or method in OF_MAXIMA or not cases.vague:
        return True
    return method in WEIGHTED and len(cases.knots) <= MOST_KNOTS


def _rule(knots: Array, method: str, count: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    if method in OF_MAXIMA:
        return (1.0,), (1.0,)
    nodes, weights = leggauss(count)
    knots = knots if len(knots) <= MOST_KNOTS else np.array([0, 0.1, 0.5, 0.9, 1])
    wide = np.diff(knots) > STEP
    widths = np.diff(knots)[wide, None] / 2
    levels = knots[:-1][wide, None] + widths * (nodes + 1)
    return tuple(levels.ravel().tolist()), tuple((widths * weights).ravel().tolist())


def _of_cuts(
    method: str, levels: tuple[float, ...], weights: tuple[float, ...], ends: Sequence[Any]
) -> Any:
    """From the lower ends at the levels, and then the upper ends. The centroid stands in for the
    bisector."""
    lower, upper = ends[: len(levels)], ends[len(levels) :]
    if method in OF_MAXIMA:
        return (1 - OF_MAXIMA[method]) * lower[0] + OF_MAXIMA[method] * upper[0]
    middles = [0.5 * (low + high) for low, high in zip(lower, upper, strict=True)]
    if method == "signed_distance":
        return _dot(weights, middles)
    if method == "graded_mean":
        return _dot([2 * x * y for x, y in zip(levels, weights, strict=True)], middles)
    shares = [x * (high - low) for x, low, high in zip(weights, lower, upper, strict=True)]
    centroid = middles[-1] + _dot(shares, [x - middles[-1] for x in middles]) / (
        sum(shares) + 1e-300
    )
    if not isinstance(centroid, Expression):
        return centroid
    # It is a mean of the middles. Saying so gives a bound where the quotient has none.
    least = reduce(lambda a, b: a.apply("min", b), middles)
    return centroid.apply("max", least).with_slope_of(centroid)


def _dot(weights: Sequence[Any], values: Sequence[Any]) -> Any:
    return sum(weight * value for weight, value in zip(weights, values, strict=True))


def _blended(blend: Blend, ends_of: Formula, value_of: Formula) -> Formula:
    """Each point has a loss for each member. Their ends are averaged, and then defuzzified."""

    def formula(losses: Sequence[Any]) -> Any:
        members = [ends_of(losses[member :: blend.size]) for member in range(blend.size)]
        nodes, scores = len(blend.node_weights), []
        for first in range(0, blend.size, nodes):
            own = zip(*members[first : first + nodes], strict=True)
            scores.append(value_of([_dot(blend.node_weights, each) for each in own]))
        return _dot(blend.layer_weights, scores)

    return formula


@cache
def _by_cuts(
    blend: Blend, method: str, levels: tuple[float, ...], weights: tuple[float, ...]
) -> Formula:
    return _blended(blend, list, lambda ends: _of_cuts(method, levels, weights, ends))


@cache
def _by_vertices(
    blend: Blend, vertex: VertexArithmetic | None, method: str, knots: tuple[float, ...]
) -> Formula:
    if vertex is None or vertex.weights:
        shares = vertex.shares().tolist() if vertex else [1.0]
        return _blended(blend, list, lambda losses: _dot(shares, losses))
    levels, weights = _rule(np.array(knots), method, 2)
    between = np.array([np.interp(levels, knots, row) for row in np.eye(len(knots))]).T.tolist()

    def ends_of(losses: Sequence[Any]) -> list[Any]:
        rising = list(losses)
        for end in range(len(rising) - 1, 0, -1):  # a sorting network
            for i in range(end):
                rising[i : i + 2] = _in_order(rising[i], rising[i + 1])
        sides = rising[: len(knots)], rising[: len(knots) - 1 : -1]
        return [_dot(row, side) for side in sides for row in between]

    return _blended(blend, ends_of, lambda ends: _of_cuts(method, levels, weights, ends))


def _in_order(first: Any, second: Any) -> tuple[Any, Any]:
    if isinstance(first, Expression):
        return first.apply("min", second), first.apply("max", second)
    return np.minimum(first, second), np.maximum(first, second)


def at_vertices(cases: FuzzyCases, method: str) -> Equivalent:
    """Also for crisp cases, each of whose members has just one point."""
    members, knots = cases.members, ()
    if cases.vertex:
        knots = tuple(cases.vertex.levels(list(cases.vague.values())).tolist())
    points = cases.scenarios({name: members.vertices[name] for name in cases.vague})
    return Equivalent(points, _by_vertices(cases.blend, cases.vertex, method, knots))


def directions(cases: FuzzyCases, policy: Values) -> dict[str, Array]:
    """For each fuzzy parameter, the cases in which this policy's loss rises with it."""
    return {name: each >= 0 for name, each in zip(cases.vague, cases.rises(policy), strict=True)}


def at_corners(cases: FuzzyCases, rising: Values, method: str, count: int) -> Equivalent:
    """With `count` nodes between two knots. Two are exact for a linear loss."""
    levels, weights = _rule(cases.knots, method, count)
    points: dict[str, Array] = {}
    for name, cuts in cases.members.vague.items():
        _, lower, upper = cuts.at(np.array(levels))
        up = cases.blend.repeated(rising[name])
        points[name] = np.where(up, np.vstack([lower.T, upper.T]), np.vstack([upper.T, lower.T]))
    return Equivalent(
        cases.scenarios(points), _by_cuts(cases.blend, method, levels, weights), count
    )


def extreme_points(cases: FuzzyCases, policy: Values, method: str) -> Values:
    """The points at which this one policy's cuts end, wherever those lie."""
    levels, members = _rule(cases.knots, method, EXTREME_NODES)[0], cases.members
    found = members.fixed_extremes(cases.repeated(policy), "loss", *members.boxes(np.array(levels)))
    ends = (each.reshape(members.count, -1).T for each in found.points)
    return dict(zip(cases.vague, ends, strict=True))


def at_extremes(cases: FuzzyCases, met: Sequence[Values], method: str) -> Equivalent:
    """Each cut spans the `extreme_points` of several policies."""
    points = {name: np.concatenate([each[name] for each in met]) for name in cases.vague}
    rule = _rule(cases.knots, method, EXTREME_NODES)
    return Equivalent(cases.scenarios(points), _by_spans(cases.blend, method, *rule))


@cache
def _by_spans(
    blend: Blend, method: str, levels: tuple[float, ...], weights: tuple[float, ...]
) -> Formula:
    def ends_of(losses: Sequence[Any]) -> list[Any]:
        count = 2 * len(levels)
        sides = [np.minimum] * len(levels) + [np.maximum] * len(levels)
        return [reduce(side, losses[end::count]) for end, side in enumerate(sides)]

    return _blended(blend, ends_of, lambda ends: _of_cuts(method, levels, weights, ends))


def value_at(cases: FuzzyCases, equivalent: Equivalent, policy: Values) -> Array:
    losses = cases.model.loss({**cases.modes, **equivalent.points}, policy)
    shape = next(iter(equivalent.points.values())).shape
    return np.asarray(equivalent.formula(list(np.broadcast_to(losses, shape))))
