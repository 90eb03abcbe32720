"""The policy with the best defuzzified objective, for many cases."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from fuzzyenoq.analysis.optimum.direct_search import defuzzified_loss, direct_search
from fuzzyenoq.analysis.optimum.equivalents import at_vertices, has_formula
from fuzzyenoq.analysis.optimum.fuzzy_cases import FINE_LEVELS, FuzzyCases
from fuzzyenoq.analysis.optimum.fuzzy_goals import goal_search
from fuzzyenoq.analysis.optimum.fuzzy_proof import best_at_corners, proved_by_corners
from fuzzyenoq.analysis.optimum.kinds import defuzzified_at
from fuzzyenoq.analysis.optimum.rule_checks import rules_hold
from fuzzyenoq.analysis.optimum.searched_cuts import crosses_a_switch, moves_a_switch
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.cuts import MIRRORED, Cuts
from fuzzyenoq.modelling.box_sampling import least_places
from fuzzyenoq.modelling.claims import Fact, Unproved
from fuzzyenoq.modelling.goals import GoalSearch
from fuzzyenoq.modelling.optimum import TABLE_SEARCH, best_policies, outcomes
from fuzzyenoq.modelling.posing import can_swap
from fuzzyenoq.modelling.remarks import FAILED, with_remarks
from fuzzyenoq.modelling.tasks import Combination, Found, Search
from fuzzyenoq.modelling.validation import overlaps
from fuzzyenoq.modelling.worst_cases import with_borders, worst_cases_of

MOST_EXCHANGES = 6
POSSIBLE_LOSS = "A loss is possible: the lowest profit that the fuzzy values allow is below 0."
INACCURATE_AVERAGE = (
    "The average does not converge to 1e-7 even on the finest rule. Look for points that jump, or "
    "change very fast, along it."
)


class FuzzyOptimum(NamedTuple):
    results: dict[str, Array]
    """The order quantity and terms are those at the defuzzified parameters."""
    cuts: Cuts
    found: Found
    explored: Found
    """The last global search."""
    cases: FuzzyCases
    """With the rule that any average needed."""


def fuzzy_optimum(
    cases: FuzzyCases, method: str, search: Search = TABLE_SEARCH, goals: GoalSearch | None = None
) -> FuzzyOptimum:
    """The best among the allowed policies. `goals` saves finding the ends of the goals again."""
    model, refusals = cases.model, dict[str, Array]()
    with np.errstate(all="ignore"):
        if model.fuzzy_goals:
            goals = (goals or goal_search(cases, method)).with_ends(search)
            found = explored = goals.optimum(search)
            refusals = goals.faults(found)
        else:
            found, explored = _best(cases, method, search)
        finer, refusals[INACCURATE_AVERAGE] = cases.accurate_at(found.policy, method)
        if finer is not cases:
            return fuzzy_optimum(finer, method, replace(search, start=found.policy))
        cuts, results = results_at(cases, found.policy, method, goals)
        box = cases.lowest, cases.highest, found.policy
        worst_cases = with_borders(model, *box, worst_cases_of(model, *box, verify=False).scenarios)
        inputs = _where_undefined(cases, found.policy, method, results["objective"])
        possible = overlaps(model, cases.lowest, cases.highest)
    loses = (cuts.lower[:, 0] < 0) & (results["objective"] >= 0) & (model.goal == "profit")
    more = possible | {POSSIBLE_LOSS: loses}
    results = with_remarks(model, inputs, worst_cases, found, results, more, refusals)
    for name, ends in (("objective_low", cuts.lower), ("objective_high", cuts.upper)):
        results[name] = np.where(results["status"] == FAILED, np.nan, ends[:, 0])
    return FuzzyOptimum(results, cuts, found, explored, cases)


def _where_undefined(cases: FuzzyCases, policy: Values, method: str, objective: Array) -> Values:
    """The defuzzified parameters; or, where the objective has no value, some that show why."""
    inputs = cases.defuzzified(method)
    if np.isfinite(objective).all() or not cases.vague:
        return inputs
    ends = ({name: each[name] for name in cases.vague} for each in (cases.lowest, cases.highest))
    (place,) = least_places(lambda x: [-cases.model.loss({**inputs, **x}, policy)], *ends)
    is_known = np.isfinite(objective)
    return {**inputs, **{x: np.where(is_known, inputs[x], y) for x, y in (place or {}).items()}}


def results_at(
    cases: FuzzyCases, policy: Values, method: str, goals: GoalSearch | None
) -> tuple[Cuts, dict[str, Array]]:
    """The fuzzy objective of a policy for each case, and all that it yields."""
    with np.errstate(all="ignore"):
        cuts, objective = cases.objective(policy, method)
        results = outcomes(cases.model, defuzzified_at(cases, policy, method), policy)
        return cuts, results | {"objective": objective} | (goals.results(policy) if goals else {})


def _best(cases: FuzzyCases, method: str, search: Search) -> tuple[Found, Found]:
    """The best policies, and those of the global search before them."""
    model, harder = cases.model, ~cases.reduces_to_crisp(method)
    # The search works on the loss, which for a profit is the objective's mirror image.
    own = MIRRORED.get(method, method) if model.sign < 0 else method
    if cases.vertex or (cases.member_names and not cases.vague):
        found = _best_by_vertices(cases, method, own, search)
        return found, found
    ranges = (cases.lowest, cases.highest) if cases.vague else ()
    opening = replace(search, proof=None) if harder.all() else search
    found = explored = best_policies(model, cases.defuzzified(method), *ranges, search=opening)
    found = found.established(Fact.SAME_OBJECTIVE, ~harder)
    if harder.any():
        found = found.updated(harder, found.take(harder).unproved(Unproved.NOT_TRIED))
    if (which := np.flatnonzero(harder & np.isfinite(found.loss))).size:
        part, explored = _best_by_extension(
            cases.take(which), found.take(which), own, search.take(which)
        )
        found = found.updated(which, part)
    return found, explored


def _best_by_extension(
    cases: FuzzyCases, start: Found, method: str, search: Search
) -> tuple[Found, Found]:
    """The best policies, and those of the global search before them."""
    if found := best_at_corners(cases, start, method, search):
        explored = found
    else:
        found, explored = _best_by_exchange(cases, start, method, search)
    if search.proof:
        for case in np.flatnonzero(found.converged)[:, None]:
            one, best = cases.take(case), found.take(case)
            true_loss = _true_loss(cases, method, best.policy, case)
            found = found.updated(
                case, proved_by_corners(one, replace(best, loss=true_loss), method, search.proof)
            )
    return found, explored


def _best_by_exchange(
    cases: FuzzyCases, start: Found, method: str, search: Search
) -> tuple[Found, Found]:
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
        if not (can_swap(cases.model) or search.quick_only):
            policy = cases.repeated(found.policy)
            cuts, points = cases.members.loss_extremes(policy)
            irregular = cases.members.is_irregular(policy, cuts.levels, points)
            doubted |= irregular.reshape(-1, cases.count).any(axis=0)
        which = np.flatnonzero(doubted | (search.thorough and switching))
        if which.size:
            own = cases.take(which)
            loss = partial(defuzzified_loss, own, method)
            part = direct_search(own, found.take(which), loss, doubted[which])
            found = found.updated(which, part)
    elif (which := np.flatnonzero(~found.converged & np.isfinite(found.loss))).size:
        # Even a linear loss has a kink in the policy, where a parameter's effect changes its sign.
        own = cases.take(which)
        loss = partial(_true_loss, own, method)
        found = found.updated(which, direct_search(own, found.take(which), loss, which >= 0))
    return found, explored


def _true_loss(
    cases: FuzzyCases, method: str, policy: Values, which: Array, _tolerance: float = 0.0
) -> Array:
    """The defuzzified loss of one policy for each of `which`. `method` applies to the loss."""
    sign = cases.model.sign
    unmirrored = MIRRORED.get(method, method) if sign < 0 else method
    return np.asarray(sign * cases.take(which).objective(policy, unmirrored)[1])


def _best_by_vertices(cases: FuzzyCases, method: str, for_loss: str, search: Search) -> Found:
    sign, members = cases.model.sign, cases.members

    def defuzzified(losses: Array) -> Array:
        points = losses.shape[-2] // cases.blend.size
        losses = losses.reshape(*losses.shape[:-2], points, cases.blend.size * losses.shape[-1])
        if not cases.vertex:
            return cases.blend.mean(losses[..., 0, :])
        return sign * cases.score(*members.by_vertices(sign * losses, method), method)

    points, formula, _ = at_vertices(cases, for_loss)
    objective = Combination(defuzzified, formula if has_formula(cases, for_loss) else None)
    data, ranges = {**cases.modes, **points}, (cases.lowest, cases.highest)
    found = best_policies(cases.model, data, *ranges, objective=objective, search=search)
    found = found.established(Fact.SAME_OBJECTIVE)
    for case in np.flatnonzero(found.has(Fact.LOWER_BOUND) & np.isfinite(found.loss))[:, None]:
        assert search.proof
        best = found.take(case)
        allowance = search.proof.allowance(best.loss).item()
        if not rules_hold(cases.take(case), best.policy, for_loss, None, allowance):
            found = found.updated(case, best.unproved(Unproved.AVERAGE))
    return found


def _scenarios(points: Array) -> Array:
    """From (parameters, members, ends, levels) to (parameters, scenarios, members)."""
    return points.reshape(*points.shape[:2], -1).swapaxes(1, 2)


def _exchange(
    cases: FuzzyCases, start: Found, method: str, search: Search | None, rounds: int
) -> Found:
    """Optimise against the parameter values that ended a cut so far, until none is new.

    With a `search`, it is global and on the coarse levels. Without, it is local, and on the
    fine ones.
    """
    levels = None if search else FINE_LEVELS
    cuts, points = cases.members.loss_extremes(cases.repeated(start.policy), levels)
    scenarios, active = _scenarios(points), np.arange(len(start.loss))
    best = np.full(len(active), np.inf) if search else cases.blend.defuzzify(cuts, method)
    found = start
    for attempt in range(rounds):
        search_now = (
            search.take(active)
            if search
            else Search(start=select(found.policy, active), local=True)
        )
        latest = _best_against(cases, scenarios, cuts.levels, method, search_now)
        found = latest if search and not attempt else found
        cuts, points = cases.members.loss_extremes(cases.repeated(latest.policy), levels)
        loss = cases.blend.defuzzify(cuts, method)
        better = (loss <= best[active]) & latest.converged & found.converged[active]
        best[active[better]] = loss[better]
        found = found.updated(active[better], latest.take(better)) if better.any() else found
        # Where the search foresaw the true loss, its scenarios were all that mattered.
        going = np.flatnonzero(latest.converged & ~np.isclose(loss, latest.loss, 1e-7, 0))
        if not going.size:
            break
        members = (np.arange(cases.blend.size)[:, None] * cases.count + going).ravel()
        scenarios = np.concatenate([scenarios, _scenarios(points)], axis=1)[..., members]
        cases, active = cases.take(going), active[going]
    return found


def _best_against(
    cases: FuzzyCases, scenarios: Array, levels: Array, method: str, search: Search
) -> Found:
    def defuzzified(losses: Array) -> Array:
        size = cases.blend.size * losses.shape[-1]
        # Each cut spans the scenarios of its own level and of all the levels inside it.
        losses = losses.reshape(*losses.shape[:-2], scenarios.shape[1], size).swapaxes(-2, -1)
        losses = losses.reshape(*losses.shape[:-1], scenarios.shape[1] // len(levels), len(levels))[
            ..., ::-1
        ]
        lower = np.minimum.accumulate(losses.min(axis=-2), axis=-1)[..., ::-1]
        upper = np.maximum.accumulate(losses.max(axis=-2), axis=-1)[..., ::-1]
        return cases.blend.defuzzify(Cuts(levels, lower, upper), method)

    data = {**cases.modes, **cases.scenarios(dict(zip(cases.vague, scenarios, strict=True)))}
    objective = Combination(defuzzified, fixed_scenarios=False)
    return best_policies(
        cases.model, data, cases.lowest, cases.highest, objective=objective, search=search
    )
