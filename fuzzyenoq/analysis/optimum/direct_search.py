"""Searches the true defuzzified loss itself, where the ends of its cuts move with the policy.

For the newsvendor, the best demand is always the order itself. No fixed set of scenarios can
stand for that, so each policy that is tried gets its own search of the fuzzy parameters.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.searched_cuts import searched_cuts
from fuzzyenoq.arrays import Array, Values, lowest_of_each, select
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.rules import end_at, placement_order, policy_faults
from fuzzyenoq.modelling.tasks import Found
from fuzzyenoq.modelling.worst_cases import worst_cases_of
from fuzzyenoq.solver.multistart.pattern import pattern_search
from fuzzyenoq.solver.multistart.scan import lowest_minima, sample_of, spread

SCAN_POINTS, SCAN_STARTS = 64, 3
FIRST_LEVELS = np.array([0, 0.05, 0.3, 0.6, 1])
# The accuracy of the cuts in the scan, and in the descents.
ROUGH, FINE = 1e-4, 2e-7
# A start that is worse than the best one by this share is not followed.
HOPELESS = 0.02
Loss = Callable[[Values, Array, float], Array]
"""Given policies, the case of each, and a tolerance."""


@dataclass(frozen=True)
class _Policies:
    """Each decision as its share of the range that all the worst cases allow."""

    cases: FuzzyCases
    worst_cases: Values
    loss: Loss

    def _ranges(self, name: str, policy: Values, which: Array) -> tuple[Array, Array]:
        parameters = select(self.worst_cases or self.cases.modes, which)
        ends = self.cases.model.bounds(parameters)[name]
        low, high = (np.atleast_2d(end_at(end, policy) + 0 * which) for end in ends)
        return low.max(axis=0), high.min(axis=0)

    def at(self, shares: Array, which: Array) -> dict[str, Array]:
        model, policy = self.cases.model, dict[str, Array]()
        for decision in placement_order(model, self.cases.modes):
            low, high = self._ranges(decision.name, policy, which)
            share = shares[model.decision_names.index(decision.name)]
            value = np.clip((1 - share) * low + share * high, low, high)
            policy[decision.name] = value.round() if decision.integer else value
        return {name: policy[name] for name in model.decision_names}

    def shares(self, policy: Values, which: Array) -> tuple[Array, Array]:
        """Also the share that one unit of each whole number is."""
        shares, units = [], []
        for decision in self.cases.model.decisions:
            low, high = self._ranges(decision.name, policy, which)
            width = np.where(high > low, high - low, np.inf)
            shares.append(np.clip((policy[decision.name] - low) / width, 0, 1))
            units.append(decision.integer / width)
        return np.array(shares), np.array(units)

    def losses(self, shares: Array, which: Array, tolerance: float = FINE) -> Array:
        policy, losses = self.at(shares, which), np.full(len(which), np.inf)
        allowed = np.isfinite(self.cases.model.loss(select(self.cases.modes, which), policy)) & (
            which >= 0
        )
        parameters = select(self.worst_cases or self.cases.modes, which)
        for broken in policy_faults(self.cases.model, parameters, policy).values():
            allowed &= ~np.atleast_2d(broken).any(axis=0)
        if allowed.any():
            losses[allowed] = self.loss(select(policy, allowed), which[allowed], tolerance)
        return np.where(np.isfinite(losses), losses, np.inf)


def defuzzified_loss(
    cases: FuzzyCases, method: str, policy: Values, which: Array, tolerance: float
) -> Array:
    own = cases.take(which)
    cuts = searched_cuts(own.members, own.repeated(policy), own.with_knots(FIRST_LEVELS), tolerance)
    return _scores(own, cuts, method)


def _scores(cases: FuzzyCases, cuts: list[Cuts], method: str) -> Array:
    """From the cuts of each member, which have levels of their own."""
    values = np.array([each.defuzzify(method) for each in cuts])
    if not cases.member_names:
        return cases.blend.mean(values)
    scores = []
    for case in range(cases.count):
        own = cuts[case :: cases.count]
        levels = np.unique(np.concatenate([each.levels for each in own]))
        lower, upper = np.array([each.at(levels)[1:] for each in own]).swapaxes(0, 1)
        scores.append(cases.blend.defuzzify(Cuts(levels, lower, upper), method)[0])
    return np.array(scores)


def direct_search(cases: FuzzyCases, start: Found, loss: Loss, doubted: Array) -> Found:
    """From a scan, and from the `start` of each `doubted` case. Others yield only to the scan."""
    model, count = cases.model, len(start.loss)
    every = np.arange(count)
    worst_cases = worst_cases_of(model, cases.lowest, cases.highest, start.policy)
    policies = _Policies(cases, worst_cases, loss)
    own, _ = policies.shares(start.policy, every)
    before = policies.losses(own, every)

    even, neighbours = sample_of(len(own), SCAN_POINTS, 0)
    sampled = np.repeat(spread(even), count, axis=1)
    heights = policies.losses(sampled, np.tile(every, SCAN_POINTS), ROUGH).reshape(-1, count)
    chosen = lowest_minima(heights, neighbours, SCAN_STARTS)
    which, places = np.nonzero(chosen >= 0)
    points, values = spread(even)[:, chosen[which, places]], heights[chosen[which, places], which]
    reach = np.where(doubted, HOPELESS, -ROUGH)[which]
    hopeful = ~(values > before[which] + reach * np.abs(values))
    which, points = (
        np.r_[every[doubted], which[hopeful]],
        np.c_[own[:, doubted], points[:, hopeful]],
    )
    if not which.size:
        return start

    units = policies.shares(policies.at(points, which), which)[1]
    points, values = pattern_search(
        policies.losses, which, points, policies.losses(points, which), units, FINE
    )
    best = lowest_of_each(which, values, 1)
    which, policy, values = which[best], policies.at(points[:, best], which[best]), values[best]
    # The worst cases may have moved with the policy.
    moved = worst_cases_of(model, select(cases.lowest, which), select(cases.highest, which), policy)
    kept = np.isfinite(values) & ((values < before[which]) | ~start.converged[which])
    for broken in policy_faults(model, moved, policy).values():
        kept &= ~np.atleast_2d(broken).any(axis=0)
    if not kept.any():
        return start
    policy = dict(model.tidy(select(cases.lowest, which[kept]), select(policy, kept)))
    found = Found.searched(policy, values[kept], kept[kept], lambda: None, start.other_minima)
    return start.updated(which[kept], replace(found, reason=start.reason[which[kept]]))
