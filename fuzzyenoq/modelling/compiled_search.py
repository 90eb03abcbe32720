"""The best policies of a compiled model, on a quadrature rule that bears them out."""

from dataclasses import replace
from functools import partial, reduce

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.modelling.checked_search import checked_search
from fuzzyenoq.modelling.integral_checks import is_smooth
from fuzzyenoq.modelling.posing import Posed
from fuzzyenoq.modelling.rules import breaks_a_rule
from fuzzyenoq.modelling.tasks import Found, Task
from fuzzyenoq.solver.local.descent import Starts
from fuzzyenoq.solver.local.state import OVERFLOW
from fuzzyenoq.solver.multistart.effort import CAREFUL, QUICK, THOROUGH
from fuzzyenoq.solver.multistart.finishing import finished
from fuzzyenoq.solver.multistart.search import (
    Advice,
    Searched,
    merged,
    other_minima,
    search,
    search_from,
)

# An optimum stands if the checked value is the rule's own, within this share.
AGREEMENT = 2e-8
# If the two differ by less than this, the next rule needs only to polish that optimum.
NEARLY_AGREED = 1e-4
# A moving peak that this rule could step over calls for a search on checked values.
FINE_LEVEL = 3


def search_compiled(task: Task) -> Found:
    """Search on quadrature rules, and then on checked values wherever no rule is to be trusted."""
    posed = Posed(task, 0)
    try:
        found = _on_rules(posed)
    except TapeTooLong:
        return checked_search(task, None)
    doubted = task.search.thorough | ~found.converged
    if not doubted.any() or (posed.model.quadrature_levels() == 1 and not posed.model.may_overflow):
        return found
    is_misled = (
        ~found.converged & _has_overflowed(task, found) if posed.model.may_overflow else False
    )
    cases = np.flatnonzero(doubted & ~is_smooth(posed, FINE_LEVEL) | is_misled)
    if not cases.size:
        return found
    return found.updated(cases, checked_search(task.take(cases), found.take(cases)))


def _has_overflowed(task: Task, found: Found) -> Array:
    """Whether the search had another value than the checked one, though no integral is to blame."""
    exact = task.loss(found.policy)
    is_far = ~(np.abs(exact - found.loss) <= NEARLY_AGREED * np.abs(exact))
    return np.asarray(np.isfinite(exact) & is_far & _checked(task, found)[1])


def _on_rules(posed: Posed) -> Found:
    """Search on one rule, and again on finer ones until the checked values bear the optimum out."""
    task, level = posed.task, posed.level
    counts = posed.breakpoint_counts
    if len(np.unique(counts)) > 1:
        return _in_groups(task, counts, level)
    found = _search(posed)
    if posed.model.quadrature_levels() == 1 and not posed.model.may_overflow:
        return found
    error, allowed = _checked(task, found)
    # No finer rule mends an overflow, or a constraint that nothing could meet.
    hopeless = (found.loss < -OVERFLOW) | (np.isinf(found.loss) & ~allowed)
    # Without integrals, the two differ only by rounding, unless a step has overflowed.
    is_exact = posed.model.quadrature_levels() == 1
    agrees = (
        (error <= NEARLY_AGREED) | (np.abs(found.loss) < 1e-9) if is_exact else error <= AGREEMENT
    )
    doubted = ~(agrees & allowed | hopeless)
    found = replace(found, converged=found.converged & ~doubted)
    if posed.breakpoints is not None:  # no rule will do for these
        doubted &= ~posed.breakpoints.too_many.reshape(task.scenarios, task.cases).any(axis=0)
    if level + 1 >= posed.levels:
        return found
    for nearly in (True, False):
        cases = np.flatnonzero(doubted & ((error <= NEARLY_AGREED) == nearly))
        if not cases.size:
            continue
        part = task.take(cases)
        start, local = found.take(cases).policy, nearly or task.search.local
        part = replace(part, search=replace(task.search, start=start, local=local))
        try:
            finer = _on_rules(Posed(part, level + 1))
        except TapeTooLong:
            continue
        found = found.updated(
            cases, replace(finer, other_minima=found.other_minima) if nearly else finer
        )
    return found


def _in_groups(task: Task, counts: Array, level: int) -> Found:
    """Cases with few breakpoints must not pay for those with many."""
    found = None
    for count in np.unique(counts):
        cases = np.flatnonzero(counts == count)
        part = _on_rules(Posed(task.take(cases), level))
        found = (found or part.take(np.zeros(task.cases, dtype=int))).updated(cases, part)
    assert found
    return found


def _search(posed: Posed) -> Found:
    problem, how, cases = posed.problem, posed.task.search, np.arange(posed.task.cases)
    starts = Starts(cases, posed.points(how.start)) if how.start else None
    if how.local:
        assert starts
        searched = search_from(problem, starts)
    else:
        searched = search(problem, THOROUGH if how.thorough else QUICK, _advice(posed))
        if starts:
            searched = merged(searched, search_from(problem, starts))
    best = finished(problem, searched.best) if how.finishing else searched.best
    has_room = (problem.low <= problem.high).all(axis=0)
    policy = posed.policy(best.points, cases)
    return Found.searched(
        policy,
        np.where(has_room, best.values, np.inf),
        best.converged & has_room,
        partial(posed.evidence, policy),
        partial(_other_policies, posed, searched),
    )


def _advice(posed: Posed) -> Advice:
    typical = {name: x[0] if x.ndim > 1 else x for name, x in posed.task.data.items()}
    hints, variables = posed.task.model.hints(typical), posed.coordinates.variables
    hard = reduce(np.logical_or, (x.hazardous for x in hints.values()), np.zeros((), dtype=bool))
    scan_work = posed.problem.cases * posed.problem.work * CAREFUL.points_for(posed.problem)
    guesses = np.full(posed.problem.low.shape, np.nan)
    for name, hint in hints.items():
        if hint.guess is not None and name in variables:
            guesses[variables.index(name)] = hint.guess
    return Advice(
        hard | (scan_work < posed.task.search.spare_work),
        guesses if np.isfinite(guesses).any() else None,
        posed.task.search.quick_only,
        posed.model.has_moving_sums,
        None if posed.task.objective or posed.model.is_closed_form else posed.base.data,
    )


def _other_policies(posed: Posed, searched: Searched) -> Values:
    others = other_minima(posed.problem, searched)
    return posed.policy(others.points, others.cases)


def _checked(task: Task, found: Found) -> tuple[Array, Array]:
    """The rule's relative error in each loss, and whether each policy is truly allowed."""
    exact = task.loss(found.policy)
    error = np.where(exact == found.loss, 0.0, np.abs(exact - found.loss) / np.abs(found.loss))
    allowed = ~breaks_a_rule(task.model, task.worst_cases or task.data, found.policy)
    return np.where(np.isfinite(found.loss), error, np.inf), allowed
