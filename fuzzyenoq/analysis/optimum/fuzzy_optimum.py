"""The policy with the best defuzzified objective, for many cases."""

from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FINE_LEVELS, FuzzyCases
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.cuts import MIRRORED, Cuts
from fuzzyenoq.modelling.guards import guards_of
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import Find, Found, best_policies, outcomes, scenario_losses
from fuzzyenoq.modelling.remarks import FAILED, with_remarks
from fuzzyenoq.modelling.validation import overlaps
from fuzzyenoq.solver.blackbox.search import Minimum, improve, search
from fuzzyenoq.solver.blackbox.space import Space

MOST_EXCHANGES = 6
POSSIBLE_LOSS = "A loss is possible: the lowest profit that the fuzzy values allow is below 0."


class FuzzyOptimum(NamedTuple):
    results: dict[str, Array]
    """The order quantity and terms are those at the defuzzified parameters."""
    cuts: Cuts
    found: Found
    explored: Minimum
    """The last global search."""


def fuzzy_optimum(
    cases: FuzzyCases, method: str, find: Find = lambda space, _: search(space)
) -> FuzzyOptimum:
    """The best among the policies that are feasible over the whole support."""
    model, inputs = cases.model, cases.defuzzified(method)
    ranges = (cases.lowest, cases.highest) if cases.vague else ()
    if cases.vertex:
        found = explored = _best_by_vertices(cases, method, find)
    else:
        found = explored = best_policies(model, inputs, *ranges, find=find)
    harder = np.flatnonzero(~cases.reduces_to_crisp(method) & found.settled & (not cases.vertex))
    with np.errstate(all="ignore"):
        if harder.size:
            # The search works on the loss, which for a profit is the objective's mirror image.
            hard, own = (
                cases.take(harder),
                MIRRORED.get(method, method) if model.sign < 0 else method,
            )
            part = explored = _exchange(hard, found.take(harder), own, find)
            found = found.updated(
                harder, part if cases.is_linear else _exchange(hard, part, own, None)
            )
        cuts, objective = cases.objective(found.policy, method)
        results = {**outcomes(model, inputs, found.policy), "objective": objective}
        guards = guards_of(model, cases.lowest, cases.highest, found.policy)
        possible = overlaps(model, cases.lowest, cases.highest)
    loses = (cuts.lower[:, 0] < 0) & (objective >= 0) & (model.goal == "profit")
    results = with_remarks(model, inputs, guards, found, results, possible | {POSSIBLE_LOSS: loses})
    for name, ends in (("objective_low", cuts.lower), ("objective_high", cuts.upper)):
        results[name] = np.where(results["status"] == FAILED, np.nan, ends[:, 0])
    return FuzzyOptimum(results, cuts, found, explored.last)


def _best_by_vertices(cases: FuzzyCases, method: str, find: Find) -> Found:
    def loss(model: Model, data: Values, policy: Values) -> Array:
        return model.sign * cases.vertex_objective(model, data, policy, method)[1]

    ranges, cost = (cases.lowest, cases.highest), len(cases.vertices[next(iter(cases.vague))])
    return best_policies(cases.model, cases.vertices, *ranges, loss=loss, cost=cost, find=find)


def _scenarios(points: Array) -> Array:
    """From (parameters, cases, ends, levels) to (parameters, scenarios, cases)."""
    return points.reshape(*points.shape[:2], -1).swapaxes(1, 2)


def _exchange(cases: FuzzyCases, start: Found, method: str, find: Find | None) -> Found:
    """Optimise against the parameter values that ended a cut so far, until none is new.

    With `find`, the search is global and on the coarse levels. Without, it is local, and on the
    fine ones.
    """
    levels = None if find else FINE_LEVELS
    cuts, points = cases.loss_extremes(start.policy, levels)
    scenarios, active = _scenarios(points), np.arange(len(start.loss))
    best = np.full(len(active), np.inf) if find else cuts.defuzzify(method)
    found = start
    for attempt in range(MOST_EXCHANGES):
        search_now = find or partial(_improve_on, select(found.policy, active))
        latest = _best_against(cases, scenarios, cuts.levels, method, search_now)
        found = latest if find and not attempt else found
        cuts, points = cases.loss_extremes(latest.policy, levels)
        loss = cuts.defuzzify(method)
        better = (loss <= best[active]) & latest.settled & found.settled[active]
        best[active[better]] = loss[better]
        found = found.updated(active[better], latest.take(better)) if better.any() else found
        # Where the search foresaw the true loss, its scenarios were all that mattered.
        going = np.flatnonzero(latest.settled & ~np.isclose(loss, latest.loss, 1e-7, 0))
        if not going.size:
            break
        scenarios = np.concatenate([scenarios, _scenarios(points)], axis=1)[..., going]
        cases, active = cases.take(going), active[going]
    return found


def _improve_on(policy: Values, space: Space, cases: Array) -> Minimum:
    return improve(space, select(policy, cases))


def _best_against(
    cases: FuzzyCases, scenarios: Array, levels: Array, method: str, find: Find
) -> Found:
    cost = scenarios.shape[1]

    def loss(model: Model, data: Values, policy: Values) -> Array:
        # Each cut spans the scenarios of its own level and of all the levels inside it.
        losses = np.moveaxis(scenario_losses(model, data, policy), -2, -1)
        losses = losses.reshape(*losses.shape[:-1], cost // len(levels), len(levels))[..., ::-1]
        lower = np.minimum.accumulate(losses.min(axis=-2), axis=-1)[..., ::-1]
        upper = np.maximum.accumulate(losses.max(axis=-2), axis=-1)[..., ::-1]
        return Cuts(levels, lower, upper).defuzzify(method)

    data = {**cases.modes, **dict(zip(cases.vague, scenarios, strict=True))}
    return best_policies(
        cases.model, data, cases.lowest, cases.highest, loss=loss, cost=cost, find=find
    )
