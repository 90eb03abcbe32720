"""Proves a fuzzy optimum whose objective is not the crisp one at the defuzzified parameters.

If the loss moves one way with each fuzzy parameter, each cut ends at two known corners. The
defuzzified loss is then a formula of the losses at a few corners, which branch and bound can take.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache, reduce
from typing import Any

import numpy as np
from numpy.polynomial.legendre import leggauss

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.vertex import VertexArithmetic
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.modelling.monotonicity import is_monotone
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.swapping import can_swap
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Unproved
from fuzzyenoq.solver.proof.prove import ProofSettings

Formula = Callable[[Sequence[Any]], Any]
"""Of losses that are arrays or expressions."""

WEIGHTED = ("centroid", "signed_distance", "graded_mean")
OF_MAXIMA = {"smallest_of_maxima": 0.0, "mean_of_maxima": 0.5, "largest_of_maxima": 1.0}
MOST_KNOTS = 5
# Gauss-Legendre nodes between two knots. Two are exact for a linear loss.
NODE_COUNTS = (2, 4, 7, 12)
# The shares of the gap that go to the bound, to the rule over α, and to monotonicity.
BOUND_SHARE, RULE_SHARE, MONOTONE_SHARE = 0.7, 0.2, 0.05


def _rule(knots: Array, count: int) -> tuple[tuple[float, ...], tuple[float, ...]]:
    nodes, weights = leggauss(count)
    widths = np.diff(knots)[:, None] / 2
    levels = knots[:-1, None] + widths * (nodes + 1)
    return tuple(levels.ravel().tolist()), tuple((widths * weights).ravel().tolist())


@cache
def _of_cuts(method: str, levels: tuple[float, ...], weights: tuple[float, ...]) -> Formula:
    """The defuzzified value, from the lower ends at the levels and then the upper ends."""

    def formula(losses: Sequence[Any]) -> Any:
        lower, upper = losses[: len(levels)], losses[len(levels) :]
        if method in OF_MAXIMA:
            return (1 - OF_MAXIMA[method]) * lower[0] + OF_MAXIMA[method] * upper[0]
        middles = [0.5 * (low + high) for low, high in zip(lower, upper, strict=True)]
        shares: list[Any] = list(weights)
        if method == "graded_mean":
            shares = [2 * level * weight for level, weight in zip(levels, weights, strict=True)]
        if method != "centroid":
            return sum(share * middle for share, middle in zip(shares, middles, strict=True))
        shares = [
            weight * (high - low) for weight, low, high in zip(weights, lower, upper, strict=True)
        ]
        moment = sum(share * (x - middles[-1]) for share, x in zip(shares, middles, strict=True))
        centroid = middles[-1] + moment / (sum(shares) + 1e-300)
        if not isinstance(centroid, Expression):
            return centroid
        # It is a mean of the middles. Saying so gives a bound where the quotient has none.
        least = reduce(lambda a, b: a.apply("min", b), middles)
        return centroid.apply("max", least).with_slope_of(centroid)

    return formula


@cache
def vertex_formula(
    vertex: VertexArithmetic, method: str, knots: tuple[float, ...]
) -> Formula | None:
    """The loss by vertex arithmetic, from the losses at the vertices; None if it has no formula."""
    if vertex.weights:
        shares = vertex.shares().tolist()
        return lambda losses: sum(share * loss for share, loss in zip(shares, losses, strict=True))
    if method not in (*WEIGHTED, *OF_MAXIMA) or len(knots) > MOST_KNOTS:
        return None
    levels, weights = _rule(np.array(knots), 2) if method in WEIGHTED else ((1.0,), (1.0,))
    between = np.array([np.interp(levels, knots, row) for row in np.eye(len(knots))]).T.tolist()

    def formula(losses: Sequence[Expression]) -> Any:
        rising = list(losses)
        for end in range(len(rising) - 1, 0, -1):  # a sorting network
            for i in range(end):
                rising[i : i + 2] = (rising[i].apply(x, rising[i + 1]) for x in ("min", "max"))
        sides = rising[: len(knots)], rising[: len(knots) - 1 : -1]
        ends = [
            sum(x * y for x, y in zip(row, side, strict=True)) for side in sides for row in between
        ]
        return _of_cuts(method, levels, weights)(ends)

    return formula


def proved_by_corners(cases: FuzzyCases, found: Found, method: str, proof: ProofSettings) -> Found:
    """For one case. `method` applies to the loss, and `found.loss` is the true defuzzified one."""
    knots = next(iter(cases.vague.values())).levels
    if not can_swap(cases.model):
        return found
    if method not in (*WEIGHTED, *OF_MAXIMA) or (len(knots) > MOST_KNOTS and method in WEIGHTED):
        return found.unproved(Unproved.DEFUZZIFICATION)
    rising, allowance = _rising(cases, found.policy), float(proof.allowance(found.loss)[0])
    for count in NODE_COUNTS:
        levels, weights = _rule(knots, count) if method in WEIGHTED else ((1.0,), (1.0,))
        data, formula = _corners(cases, rising, np.array(levels)), _of_cuts(method, levels, weights)
        objective = Combination(lambda x, f=formula: f(list(np.moveaxis(x, -2, 0))), formula, False)  # type: ignore[misc]
        by_rule = formula(list(cases.model.loss(data, found.policy)))
        if abs(by_rule - found.loss)[0] <= RULE_SHARE * allowance:
            break
    else:
        return found.unproved(Unproved.NOT_MONOTONE)

    half = replace(proof, gap=BOUND_SHARE * proof.gap, budget=0.6 * proof.budget)
    box = cases.lowest, cases.highest
    monotone, work = is_monotone(
        cases.model, cases.modes, *box, rising, found, MONOTONE_SHARE * allowance, half.budget
    )
    if not monotone:
        return replace(found.unproved(Unproved.NOT_MONOTONE), work=work)
    search = Search(start=found.policy, local=True, proof=half)
    best = best_policies(cases.model, data, *box, objective=objective, search=search)
    if best.converged[0] and best.loss[0] < by_rule[0] - RULE_SHARE * allowance:
        found = replace(best, other_minima=found.other_minima)
    if best.reason[0] not in (Unproved.PROVED, Unproved.BUDGET):
        return found.unproved(Unproved(best.reason[0]))
    bound = np.minimum(best.bound - (RULE_SHARE + MONOTONE_SHARE) * allowance, found.loss)
    return found.with_bound(bound, proof, work + best.work)


def _rising(cases: FuzzyCases, policy: Values) -> dict[str, bool]:
    """Whether the loss of this policy rises with each fuzzy parameter."""
    rising = {}
    for name in cases.vague:
        ends = np.r_[cases.lowest[name], cases.highest[name]]
        low, high = np.broadcast_to(cases.model.loss({**cases.modes, name: ends}, policy), 2)
        rising[name] = bool(high >= low)
    return rising


def _corners(cases: FuzzyCases, rising: dict[str, bool], levels: Array) -> Values:
    """The parameters with the least loss at each level, and then those with the greatest."""
    lower, upper = cases.boxes(levels)
    pairs = zip(rising.items(), lower[:, 0], upper[:, 0], strict=True)
    ends = {
        name: (np.r_[low, high] if up else np.r_[high, low])[:, None]
        for (name, up), low, high in pairs
    }
    return {**cases.modes, **ends}
