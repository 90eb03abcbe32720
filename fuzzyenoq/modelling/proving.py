"""Proves the best policies of a compiled model, on a quadrature rule that suits the whole box."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.enclosures import IntervalSystem, interval_system
from fuzzyenoq.modelling.claims import Fact, Unproved
from fuzzyenoq.modelling.integral_checks import is_smooth
from fuzzyenoq.modelling.posing import Posed
from fuzzyenoq.modelling.rules import breaks_a_rule
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Task
from fuzzyenoq.solver.multistart.scan import sample_of, spread
from fuzzyenoq.solver.proof.prove import ProofSettings, prove

# The rule is compared with the checked integrals at this many policies all over the box.
CHECKED_POLICIES = 24
# Its error must be under this share of the gap, or of a policy's distance from the optimum.
HARMLESS = 0.1
# On a finer rule than these, not even a few boxes could be afforded.
MOST_LEVELS = 4
# A case whose loss is below minus this has overflowed, and there is nothing to prove.
HOPELESS = 1e200

Polish = Callable[[Task], Found]
"""A search, which takes a policy that a proof has come upon to its local optimum."""


def proved(task: Task, found: Found, polish: Polish, level: int = 0) -> Found:
    """Add a lower bound for each case, with the facts behind it, and any better policy."""
    settings = task.search.proof
    assert settings
    if task.objective and not (
        isinstance(task.objective, Combination) and task.objective.expression
    ):
        return found.unproved(Unproved.DEFUZZIFICATION)
    posed = Posed(replace(task, search=Search(start=found.policy)), level, symbolic=True)
    try:
        intervals = interval_system(posed.base.system)
        if intervals is None:
            return found.unproved(Unproved.ITERATED)
        points, smooth = _checked_points(posed, found), is_smooth(posed, level)
        suits = (
            smooth & _rules_agree(posed, intervals, points, found, settings)
            if smooth.any()
            else smooth
        )
        if suits.all():
            return _bounded(posed, intervals, points, found, settings, polish)
    except TapeTooLong:
        return found.unproved(Unproved.QUADRATURE)
    cases, others = np.flatnonzero(suits), np.flatnonzero(~suits)
    if cases.size:
        found = found.updated(cases, proved(task.take(cases), found.take(cases), polish, level))
    if level + 1 < min(posed.levels, MOST_LEVELS) and is_smooth(posed, MOST_LEVELS - 1).any():
        finer = proved(task.take(others), found.take(others), polish, level + 1)
        return found.updated(others, finer)
    reasons = np.where(smooth, Unproved.QUADRATURE, Unproved.MOVING_PEAK)[others]
    return found.updated(others, found.take(others).unproved(reasons))


def _checked_points(posed: Posed, found: Found) -> Array:
    """Of shape (variables, count, cases): the best point, and if there are integrals, a sample."""
    problem, best = posed.base, posed.points(found.policy)[:, None]
    if posed.model.quadrature_levels() == 1:
        return best
    shares = spread(sample_of(problem.variables, CHECKED_POLICIES, 0)[0])[:, :, None]
    sampled = problem.low[:, None] + shares * (problem.high - problem.low)[:, None]
    points = np.concatenate([best, sampled], axis=1)
    points[problem.integer] = points[problem.integer].round()
    return points


def _rules_agree(
    posed: Posed, intervals: IntervalSystem, points: Array, found: Found, settings: ProofSettings
) -> Array:
    """Whether the proof's rule gives the checked values at the points, as nearly as matters."""
    task, cases = posed.task, np.arange(posed.task.cases)
    if posed.model.quadrature_levels() == 1:
        return np.ones(task.cases, dtype=bool)
    on_rule, violation = intervals.with_frozen_rule(posed.base, points).sample(points, cases)
    policy = posed.policy(points, cases)
    exact = task.loss(policy)
    tolerance = HARMLESS * np.maximum(settings.allowance(found.loss), np.abs(exact - found.loss))
    # Where the checked value is not known either, nothing speaks against the rule.
    wrong = np.isfinite(exact) & ~(np.abs(on_rule - exact) <= tolerance) & (violation == 0)
    allowed = np.isfinite(exact) & ~breaks_a_rule(task.model, task.worst_cases or task.data, policy)
    wrong |= allowed & ~(violation <= HARMLESS * settings.gap)
    return np.asarray(~wrong.any(axis=0))


def _bounded(
    posed: Posed,
    intervals: IntervalSystem,
    points: Array,
    found: Found,
    settings: ProofSettings,
    polish: Polish,
) -> Found:
    problem, task = posed.base, posed.task
    relaxation = intervals.relaxation(problem, points)
    groups = intervals.groups if problem.variables > 2 and not relaxation.unknowns else None
    values = np.where(found.loss < -HOPELESS, np.nan, found.loss)
    result = prove(problem, relaxation, groups, points[:, 0], values, settings)
    if (cases := np.flatnonzero(result.values < values)).size:
        start = posed.policy(result.points[:, cases], cases)
        better = polish(replace(task.take(cases), search=Search(start=start, local=True)))
        # To verify a target, any lower point is of interest. An optimum must be a local one too.
        kept = (better.converged | (settings.target is not None)) & (
            better.loss < found.loss[cases]
        )
        if kept.any():
            found = found.updated(
                cases[kept], replace(better.take(kept), other_minima=found.other_minima)
            )
    bound = np.nan_to_num(result.bounds, nan=-np.inf, posinf=np.inf, neginf=-np.inf)
    found = found.with_bound(np.minimum(bound, found.loss), settings, result.work)
    found = found.established(Fact.ACCURATE_INTEGRALS | Fact.LOWER_BOUND)
    if settings.target is not None:
        return found
    highest = intervals.highest_value(problem, relaxation, posed.points(found.policy))
    is_enclosed = ~(highest > found.loss + settings.allowance(found.loss))
    return found.established(Fact.ENCLOSED_VALUE, is_enclosed, Unproved.ROUNDING)
