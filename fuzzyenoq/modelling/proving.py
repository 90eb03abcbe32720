"""Proves the best policies of a compiled model, on a quadrature rule that suits the whole box."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.enclosures import interval_system
from fuzzyenoq.modelling.posing import Posed
from fuzzyenoq.modelling.rules import constraints_of, is_broken
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Task, Unproved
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


def proved(task: Task, found: Found, polish: Callable[[Task], Found], level: int = 0) -> Found:
    """With a bound for each case, and any better policy that turned up. `polish` is a search."""
    settings = task.search.proof
    assert settings
    if task.objective and not (
        isinstance(task.objective, Combination) and task.objective.expression
    ):
        return found.unproved(Unproved.DEFUZZIFICATION)
    posed = Posed(replace(task, search=Search(start=found.policy)), level, symbolic=True)
    try:
        suits = _rule_suits(posed, found, settings)
    except TapeTooLong:
        return found.unproved(Unproved.QUADRATURE)
    if suits.all():
        return _proved_on(posed, found, settings, polish)
    cases, others = np.flatnonzero(suits), np.flatnonzero(~suits)
    if cases.size:
        found = found.updated(cases, proved(task.take(cases), found.take(cases), polish, level))
    if level + 1 >= min(posed.levels, MOST_LEVELS):
        return found.updated(others, found.take(others).unproved(Unproved.QUADRATURE))
    return found.updated(others, proved(task.take(others), found.take(others), polish, level + 1))


def _rule_suits(posed: Posed, found: Found, settings: ProofSettings) -> Array:
    task, problem = posed.task, posed.base
    if posed.model.quadrature_levels() == 1:
        return np.ones(task.cases, dtype=bool)
    shares = spread(sample_of(problem.variables, CHECKED_POLICIES, 0)[0])[:, :, None]
    sampled = problem.low[:, None] + shares * (problem.high - problem.low)[:, None]
    points = np.concatenate([posed.points(found.policy)[:, None], sampled], axis=1)
    points[problem.integer] = points[problem.integer].round()
    cases = np.arange(task.cases)
    on_rule, violation = problem.sample(points, cases)
    policy = posed.policy(points, cases)
    exact = task.loss(policy)
    tolerance = HARMLESS * np.maximum(settings.allowance(found.loss), np.abs(exact - found.loss))
    # Where the checked value is not known either, nothing speaks against the rule.
    wrong = np.isfinite(exact) & ~(np.abs(on_rule - exact) <= tolerance) & (violation == 0)
    if not task.worst_cases:
        allowed = np.isfinite(exact)
        for constraint in constraints_of(task.model, task.data, policy):
            allowed &= ~is_broken(constraint)
        wrong |= allowed & ~(violation <= HARMLESS * settings.gap)
    return np.asarray(~wrong.any(axis=0))


def _proved_on(
    posed: Posed, found: Found, settings: ProofSettings, polish: Callable[[Task], Found]
) -> Found:
    problem, task = posed.base, posed.task
    intervals = interval_system(problem.system)
    if intervals is None:
        return found.unproved(Unproved.ITERATED)
    points = posed.points(found.policy)
    relaxation = intervals.relaxation(problem, points)
    groups = intervals.groups if problem.variables > 2 and not relaxation.unknowns else None
    values = np.where(found.loss < -HOPELESS, np.nan, found.loss)
    result = prove(problem, relaxation, groups, points, values, settings)

    if (cases := np.flatnonzero(result.values < values)).size:
        start = posed.policy(result.points[:, cases], cases)
        better = polish(replace(task.take(cases), search=Search(start=start, local=True)))
        kept = better.converged & (better.loss < found.loss[cases])
        if kept.any():
            found = found.updated(
                cases[kept], replace(better.take(kept), other_minima=found.other_minima)
            )
    bound = np.minimum(
        np.nan_to_num(result.bounds, nan=-np.inf, posinf=np.inf, neginf=-np.inf), found.loss
    )
    return found.with_bound(bound, settings, result.work)
