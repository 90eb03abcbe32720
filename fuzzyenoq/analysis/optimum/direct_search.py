"""Searches the true defuzzified loss itself, where the ends of its cuts move with the policy.

For the newsvendor, the best demand is always the order itself. No fixed set of scenarios can
stand for that, so each policy that is tried gets its own search of the fuzzy parameters.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.searched_cuts import searched_cuts
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.modelling.claims import Fact
from fuzzyenoq.modelling.policy_cube import PolicyCube
from fuzzyenoq.modelling.tasks import Found
from fuzzyenoq.modelling.worst_cases import joined, worst_cases_of

SCAN_POINTS, SCAN_STARTS = 64, 3
FIRST_LEVELS = np.array([0, 0.05, 0.3, 0.6, 1])
# The accuracy of the cuts in the scan, and in the descents.
ROUGH, FINE = 1e-4, 2e-7
# A start that is worse than the best one by this share is not followed.
HOPELESS = 0.02
MOST_ROUNDS = 4
Loss = Callable[[Values, Array, float], Array]
"""Given policies, the case of each, and a tolerance."""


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
    known = worst_cases_of(model, cases.lowest, cases.highest, start.policy, verify=False)
    cube = PolicyCube(model, known.scenarios)
    rough, fine = (partial(_where_defined, cases, loss, each) for each in (ROUGH, FINE))
    own, _ = cube.shares(start.policy, every)
    before = cube.losses(fine, own, every)

    which, points, values = cube.scan(rough, count, SCAN_POINTS, SCAN_STARTS)
    reach = np.where(doubted, HOPELESS, -ROUGH)[which]
    hopeful = ~(values > before[which] + reach * np.abs(values))
    which = np.r_[every[doubted], which[hopeful]]
    points = np.c_[own[:, doubted], points[:, hopeful]]
    if not which.size:
        return start

    for _ in range(MOST_ROUNDS):
        reached, policy, values = cube.descend(fine, which, points, FINE)
        # The worst cases may have moved with the policy. If so, they are added for all cases.
        latest = {name: each.copy() for name, each in start.policy.items()}
        for name, each in latest.items():
            each[reached] = policy[name]
        worst = worst_cases_of(model, cases.lowest, cases.highest, latest)
        if not (worst.broken[reached] & np.isfinite(values)).any():
            break
        cube = PolicyCube(model, joined([cube.scenarios, worst.scenarios]))
    kept = np.isfinite(values) & ((values < before[reached]) | ~start.converged[reached])
    kept &= ~worst.broken[reached]
    if not kept.any():
        return start
    which = reached[kept]
    policy = dict(model.tidy(select(cases.lowest, which), select(policy, kept)))
    found = Found.searched(policy, values[kept], kept[kept], lambda: None, start.other_minima)
    found = replace(found, reason=start.reason[which])
    return start.updated(which, found.established(Fact.FEASIBLE, worst.verified[which]))


def _where_defined(
    cases: FuzzyCases, loss: Loss, tolerance: float, policy: Values, which: Array
) -> Array:
    """The cuts are dear, so they are left out where the loss is undefined even at the modes."""
    at_modes = cases.model.loss(select(cases.modes, which), policy)
    losses, is_defined = np.full(len(which), np.inf), np.isfinite(at_modes) & (which >= 0)
    if is_defined.any():
        losses[is_defined] = loss(select(policy, is_defined), which[is_defined], tolerance)
    return losses
