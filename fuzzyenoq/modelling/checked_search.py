"""A search on the checked values alone, for models that no one quadrature rule serves.

The breakpoints of a rule are fixed. If a decision moves a peak or a crossing, then the rule is
right only near one policy, and so are its derivatives. Here each policy gets its own breakpoints.
"""

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.policy_cube import PolicyCube
from fuzzyenoq.modelling.rules import breaks_a_rule
from fuzzyenoq.modelling.tasks import Found, Task

SCAN_POINTS, THOROUGH_SCAN_POINTS, SCAN_STARTS = 64, 400, 4
# The checked values are good to about the first share, and a gain must be above the second.
NOISE, NOTICEABLE = 1e-10, 1e-8

# A share of each decision's range.
BESIDE = 1e-4


def checked_search(task: Task, start: Found | None) -> Found:
    """Improve on the `start`, if there is one, by a scan and a pattern search."""
    cube, every = PolicyCube(task.model, task.worst_cases or task.data), np.arange(task.cases)

    def loss(policy: Values, cases: Array) -> Array:
        return task.take(cases).loss(policy)

    middle = cube.policies(np.full((len(task.model.decisions), task.cases), 0.5), every)
    policy = start.policy if start else task.search.start or middle
    cases, shares = every, cube.shares(policy, every)[0]
    before = cube.losses(loss, shares, cases)
    if not task.search.local:
        points = THOROUGH_SCAN_POINTS if task.search.thorough else SCAN_POINTS
        more, places, _ = cube.scan(loss, task.cases, points, SCAN_STARTS)
        cases, shares = np.r_[cases, more], np.c_[shares, places]
    _, best, losses = cube.descend(loss, cases, shares, NOISE)
    converged = np.isfinite(losses) & ~_borders_on_the_unknown(task, cube, best)
    found = Found.searched(best, losses, converged, lambda: None, lambda: select(best, slice(0)))
    if start is None:
        return found
    # Where the rule's optimum has no checked value, the best of the other policies says nothing.
    is_unknown = np.isfinite(start.loss) & np.isnan(task.loss(start.policy))
    is_better = (losses + NOTICEABLE * np.abs(losses) < before) | ~start.converged
    taken = is_better & np.isfinite(losses) & ~is_unknown
    return start.updated(taken, found.take(taken)) if taken.any() else start


def _borders_on_the_unknown(task: Task, cube: PolicyCube, best: Values) -> Array:
    """Whether an allowed policy beside the best has no checked value, and so may be better."""
    every = np.arange(task.cases)
    shares, _ = cube.shares(best, every)
    is_open = np.zeros(task.cases, dtype=bool)
    for step in np.r_[np.eye(len(shares)), -np.eye(len(shares))][..., None]:
        policy = cube.policies(np.clip(shares + BESIDE * step, 0, 1), every)
        is_open |= np.isnan(task.loss(policy)) & ~breaks_a_rule(task.model, cube.scenarios, policy)
    return is_open
