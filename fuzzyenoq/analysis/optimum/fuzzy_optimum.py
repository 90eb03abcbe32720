"""The policy with the best defuzzified objective, for many cases."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fuzzyenoq.analysis.optimum.direct_search import direct_search
from fuzzyenoq.analysis.optimum.fuzzy_cases import FINE_LEVELS, FuzzyCases
from fuzzyenoq.analysis.optimum.fuzzy_proof import proved_by_corners, vertex_formula
from fuzzyenoq.analysis.optimum.searched_cuts import crosses_a_switch, moves_a_switch
from fuzzyenoq.arrays import Array, select
from fuzzyenoq.fuzzy.cuts import MIRRORED, Cuts
from fuzzyenoq.modelling.optimum import TABLE_SEARCH, best_policies, outcomes
from fuzzyenoq.modelling.remarks import FAILED, with_remarks
from fuzzyenoq.modelling.swapping import can_swap
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Unproved
from fuzzyenoq.modelling.validation import overlaps
from fuzzyenoq.modelling.worst_cases import worst_cases_of

MOST_EXCHANGES = 6
POSSIBLE_LOSS = "A loss is possible: the lowest profit that the fuzzy values allow is below 0."


class FuzzyOptimum(NamedTuple):
    results: dict[str, Array]
    """The order quantity and terms are those at the defuzzified parameters."""
    cuts: Cuts
    found: Found
    explored: Found
    """The last global search."""


def fuzzy_optimum(cases: FuzzyCases, method: str, search: Search = TABLE_SEARCH) -> FuzzyOptimum:
    """The best among the policies that are feasible over the whole support."""
    model, inputs = cases.model, cases.defuzzified(method)
    ranges = (cases.lowest, cases.highest) if cases.vague else ()
    # The search works on the loss, which for a profit is the objective's mirror image.
    own = MIRRORED.get(method, method) if model.sign < 0 else method
    harder = ~cases.reduces_to_crisp(method)
    with np.errstate(all="ignore"):
        if cases.vertex:
            found = explored = _best_by_vertices(cases, method, own, search)
        else:
            opening = replace(search, proof=None) if harder.all() else search
            found = explored = best_policies(model, inputs, *ranges, search=opening)
            found = (
                found.updated(harder, found.take(harder).unproved(Unproved.NOT_TRIED))
                if harder.any()
                else found
            )
            if (which := np.flatnonzero(harder & np.isfinite(found.loss))).size:
                part, explored = _best_by_extension(
                    cases.take(which), found.take(which), own, search.take(which)
                )
                found = found.updated(which, part)
        cuts, objective = cases.objective(found.policy, method)
        results = {**outcomes(model, inputs, found.policy), "objective": objective}
        worst_cases = worst_cases_of(model, cases.lowest, cases.highest, found.policy)
        possible = overlaps(model, cases.lowest, cases.highest)
    loses = (cuts.lower[:, 0] < 0) & (objective >= 0) & (model.goal == "profit")
    results = with_remarks(
        model, inputs, worst_cases, found, results, possible | {POSSIBLE_LOSS: loses}
    )
    for name, ends in (("objective_low", cuts.lower), ("objective_high", cuts.upper)):
        results[name] = np.where(results["status"] == FAILED, np.nan, ends[:, 0])
    return FuzzyOptimum(results, cuts, found, explored)


def _best_by_extension(
    cases: FuzzyCases, start: Found, method: str, search: Search
) -> tuple[Found, Found]:
    """The best policies, and those of the global search before them."""
    switching = moves_a_switch(cases)
    # Fixed scenarios cannot follow a moving switch, so there the exchange gives only a start.
    opening = (
        Search(start=search.start, quick_only=True) if switching else replace(search, proof=None)
    )
    found = explored = _exchange(cases, start, method, opening, 1 if switching else MOST_EXCHANGES)
    if not cases.is_linear:
        if (which := np.flatnonzero(~crosses_a_switch(cases, found.policy))).size:
            part = _exchange(cases.take(which), found.take(which), method, None, MOST_EXCHANGES)
            found = found.updated(which, part)
        doubted = ~found.converged | crosses_a_switch(cases, found.policy)
        if not can_swap(cases.model):
            cuts, points = cases.loss_extremes(found.policy)
            doubted |= cases.is_irregular(found.policy, cuts.levels, points)
        which = np.flatnonzero(doubted | (search.thorough and switching))
        if which.size:
            part = direct_search(cases.take(which), found.take(which), method, doubted[which])
            found = found.updated(which, part)
    if search.proof:
        for case in np.flatnonzero(found.converged)[:, None]:
            one, best = cases.take(case), found.take(case)
            sign = cases.model.sign
            true_loss = (
                sign
                * one.objective(best.policy, MIRRORED.get(method, method) if sign < 0 else method)[
                    1
                ]
            )
            found = found.updated(
                case, proved_by_corners(one, replace(best, loss=true_loss), method, search.proof)
            )
    return found, explored


def _best_by_vertices(cases: FuzzyCases, method: str, for_loss: str, search: Search) -> Found:
    sign = cases.model.sign
    assert cases.vertex
    knots = tuple(cases.vertex.levels(list(cases.vague.values())).tolist())
    formula = vertex_formula(cases.vertex, for_loss, knots)
    objective = Combination(
        lambda losses: sign * cases.by_vertices(sign * losses, method)[1], formula
    )
    ranges = cases.lowest, cases.highest
    return best_policies(cases.model, cases.vertices, *ranges, objective=objective, search=search)


def _scenarios(points: Array) -> Array:
    """From (parameters, cases, ends, levels) to (parameters, scenarios, cases)."""
    return points.reshape(*points.shape[:2], -1).swapaxes(1, 2)


def _exchange(
    cases: FuzzyCases, start: Found, method: str, search: Search | None, rounds: int
) -> Found:
    """Optimise against the parameter values that ended a cut so far, until none is new.

    With a `search`, it is global and on the coarse levels. Without, it is local, and on the
    fine ones.
    """
    levels = None if search else FINE_LEVELS
    cuts, points = cases.loss_extremes(start.policy, levels)
    scenarios, active = _scenarios(points), np.arange(len(start.loss))
    best = np.full(len(active), np.inf) if search else cuts.defuzzify(method)
    found = start
    for attempt in range(rounds):
        search_now = (
            search.take(active)
            if search
            else Search(start=select(found.policy, active), local=True)
        )
        latest = _best_against(cases, scenarios, cuts.levels, method, search_now)
        found = latest if search and not attempt else found
        cuts, points = cases.loss_extremes(latest.policy, levels)
        loss = cuts.defuzzify(method)
        better = (loss <= best[active]) & latest.converged & found.converged[active]
        best[active[better]] = loss[better]
        found = found.updated(active[better], latest.take(better)) if better.any() else found
        # Where the search foresaw the true loss, its scenarios were all that mattered.
        going = np.flatnonzero(latest.converged & ~np.isclose(loss, latest.loss, 1e-7, 0))
        if not going.size:
            break
        scenarios = np.concatenate([scenarios, _scenarios(points)], axis=1)[..., going]
        cases, active = cases.take(going), active[going]
    return found


def _best_against(
    cases: FuzzyCases, scenarios: Array, levels: Array, method: str, search: Search
) -> Found:
    def defuzzified(losses: Array) -> Array:
        # Each cut spans the scenarios of its own level and of all the levels inside it.
        losses = np.moveaxis(losses, -2, -1)
        losses = losses.reshape(*losses.shape[:-1], scenarios.shape[1] // len(levels), len(levels))[
            ..., ::-1
        ]
        lower = np.minimum.accumulate(losses.min(axis=-2), axis=-1)[..., ::-1]
        upper = np.maximum.accumulate(losses.max(axis=-2), axis=-1)[..., ::-1]
        return Cuts(levels, lower, upper).defuzzify(method)

    data = {**cases.modes, **dict(zip(cases.vague, scenarios, strict=True))}
    objective = Combination(defuzzified, fixed_scenarios=False)
    return best_policies(
        cases.model, data, cases.lowest, cases.highest, objective=objective, search=search
    )
