"""The global search: scan, descend from each start, improve the best, and round the integers."""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.local.descent import Minima, Starts, descend
from fuzzyenoq.solver.local.state import OVERFLOW
from fuzzyenoq.solver.multistart import fitted_starts, neighbourhoods
from fuzzyenoq.solver.multistart.barrier_starts import improved_starts
from fuzzyenoq.solver.multistart.basins import (
    NOTICEABLE,
    ON_A_BORDER,
    borrowed_starts,
    distinct,
    in_new_basins,
    plainest,
)
from fuzzyenoq.solver.multistart.effort import CAREFUL, GLANCE, LOCAL, QUICK, Effort
from fuzzyenoq.solver.multistart.integers import at_next_integers, rounded
from fuzzyenoq.solver.multistart.scan import scan
from fuzzyenoq.solver.problem import Problem

MOST_IMPROVEMENTS = 60
# A best point below this share of a range is scanned again, in a box this many times as far.
ZOOM_BELOW, ZOOM_REACH = 4e-3, 25
# Once a step to the next whole number has gained, steps of these sizes are tried too.
LONGER_SHIFTS = (-64, -16, -4, 4, 16, 64)
# Another minimum within this share of the best one suggests that more are close.
CLOSE_RIVAL = 0.1
# This near its lower bound, a relaxed integer says little about the whole numbers beside it.
FEW = 2
MOST_OTHER_MINIMA = 8


class Searched(NamedTuple):
    best: Minima
    """One for each case, in order."""
    ends: Minima
    """Of every descent whose integers are whole."""


class Advice(NamedTuple):
    """What a model knows of its own cases."""

    hard: Array | bool = False
    """The cases that may have narrow minima."""
    guesses: Array | None = None
    """Where such a minimum would be: a value or NaN for each variable of each case."""
    easy: bool = False
    """Whether the quick search will do, however a case looks."""
    whole: bool = False
    """Whether the objective has a kink at every whole number, so that descents must hold them."""
    data: Array | None = None
    """Of shape (inputs, cases). If given, a case may start from what other cases have found."""


def search(
    problem: Problem,
    effort: Effort = QUICK,
    advice: Advice = Advice(),  # noqa: B008 - it is immutable
) -> Searched:
    """Minimise every case, deterministically.

    A quick search comes first. A case gets a careful one too if it is or looks hard; and with a
    greater `effort`, all get that one.
    """
    with np.errstate(all="ignore"):
        cases = np.arange(problem.cases)
        first = advice._replace(guesses=None)
        fitted = _fitted_search(problem, first) if effort is QUICK else None
        found, looks_hard = fitted or _search(problem, QUICK, cases, first)
        if effort is QUICK:
            if advice.data is not None and (others := borrowed_starts(problem, found.best)):
                found = merged(found, search_from(problem, others))
            has_room = (problem.low <= problem.high).all(axis=0)
            is_hard = (looks_hard | advice.hard) & has_room & (not advice.easy)
            cases, effort = np.flatnonzero(is_hard), CAREFUL
        if not cases.size:
            return found
        return merged(found, _search(problem, effort, cases, advice)[0])


def _fitted_search(problem: Problem, advice: Advice) -> tuple[Searched, Array] | None:
    """Search a few cases in full, and descend in all from starts that are fitted to those.

    Returns the minima and a mask of the cases that need a denser search, or None if no fit serves.
    """
    if advice.data is None or not fitted_starts.may_pay(problem):
        return None
    inputs = fitted_starts.regressors(advice.data)
    trained, _ = _search(problem, QUICK, fitted_starts.training_cases(inputs), advice)
    if (starts := fitted_starts.fitted_starts(problem, inputs, *trained)) is None:
        return None
    descended = descend(problem, starts)
    box = starts.cases, problem.low, problem.high
    ends = _from_scan(problem, GLANCE, problem.integer, *box, descended)
    best = plainest(ends)
    is_beaten = best.values < descended.values - NOTICEABLE * np.abs(best.values)
    return Searched(best, ends), _looks_hard(problem, best, ends) | is_beaten | ~best.converged


def search_from(problem: Problem, starts: Starts, effort: Effort = LOCAL) -> Searched:
    """The minimum that the starts lead to, or a better one in its neighbourhoods."""
    with np.errstate(all="ignore"):
        held = problem.integer
        ends = _improved(
            problem, effort.scaled_for(problem), descend_held(problem, starts, held), held
        )
        return Searched(plainest(ends), ends)


def merged(first: Searched, second: Searched) -> Searched:
    """Unless the second search finds more, a case keeps the very digits that the first gave it."""
    places = np.searchsorted(first.best.cases, second.best.cases)
    old, new = first.best.take(places), second.best
    with np.errstate(invalid="ignore"):
        allowance = NOTICEABLE * np.abs(new.values)
        better = new.values + allowance < old.values
        better |= new.converged & ~old.converged & (new.values <= old.values + allowance)
    chosen = np.arange(len(first.best.cases))
    chosen[places[better]] = len(chosen) + np.flatnonzero(better)
    best = Minima.joined(first.best, new).take(chosen)
    return Searched(best, Minima.joined(first.ends, second.ends))


def _search(
    problem: Problem, effort: Effort, cases: Array, advice: Advice
) -> tuple[Searched, Array]:
    """Also says which of the cases look hard."""
    effort, guesses, held = (
        effort.scaled_for(problem),
        advice.guesses,
        problem.integer & advice.whole,
    )
    low, high = problem.low[:, cases], problem.high[:, cases]
    ends = _from_scan(problem, effort, held, cases, low, high)
    # Under a generous bound the first scan is coarse where it matters.
    best = ends.best()
    reach = best.points - low
    tiny = (reach > 0) & (reach < ZOOM_BELOW * (high - low)) & np.isfinite(best.values)
    if (again := tiny.any(axis=0)).any() and effort.zooms:
        high = np.where(tiny, low + ZOOM_REACH * reach, high)[:, again]
        ends = _from_scan(problem, effort, held, cases[again], low[:, again], high, ends)
    if effort.close_scan and problem.movable.sum() == 1:
        # Ripples that are finer than the first scan put the lowest minimum beside the one found.
        low, high, centre = problem.low[:, cases], problem.high[:, cases], ends.best().points
        reach = effort.close_scan * (high - low) / 2
        low, high = np.fmax(low, centre - reach), np.fmin(high, centre + reach)
        ends = _from_scan(problem, effort, held, cases, low, high, ends)
    if guesses is not None:
        guessed = np.isfinite(guesses[:, cases])
        low, high = problem.low[:, cases], problem.high[:, cases]
        box = (np.where(guessed, np.clip(guesses[:, cases], low, high), x) for x in (low, high))
        ends = _from_scan(problem, effort, held, cases, next(box), next(box), ends)
    if effort.face_points and problem.movable.sum() > 1 and not held.any():
        starts = neighbourhoods.on_faces(problem, cases, effort.face_points, effort.draw)
        ends = Minima.joined(ends, descend(problem, starts))
    elif problem.integer.any() and (problem.movable & ~problem.integer).any():
        # A relaxed scan hardly sees the least counts, such as one cycle, which often stand apart.
        high = np.where(problem.integer[:, None], low, problem.high[:, cases])
        moving = problem.movable & ~problem.integer
        starts, _ = scan(problem, cases, low, high, effort.points[0], 2, effort.draw, moving)
        ends = Minima.joined(
            ends, descend_held(problem, in_new_basins(problem, starts, ends), held)
        )

    ends = _improved(problem, effort, ends, held)
    best = plainest(ends)
    looks_hard = _looks_hard(problem, best, ends)
    if (problem.integer & ~held).any():
        ends = _improved(problem, effort, rounded(problem, ends, effort.branches), problem.integer)
        best = plainest(ends)
    return Searched(best, ends), looks_hard | ~best.converged


def _from_scan(
    problem: Problem,
    effort: Effort,
    held: Array,
    cases: Array,
    low: Array,
    high: Array,
    known: Minima | None = None,
) -> Minima:
    starts, _ = scan(
        problem, cases, low, high, effort.points_for(problem), effort.starts, effort.draw
    )
    if not held.any():
        starts = improved_starts(problem, starts)
    if known is None:
        lowest = np.r_[True, np.diff(starts.cases) > 0][: len(starts.cases)]
        known = descend_held(problem, Starts(starts.cases[lowest], starts.points[:, lowest]), held)
        starts = Starts(starts.cases[~lowest], starts.points[:, ~lowest])
    if effort.skips_known_basins:
        starts = in_new_basins(problem, starts, known)
    return Minima.joined(known, descend_held(problem, starts, held))


def _looks_hard(problem: Problem, best: Minima, ends: Minima) -> Array:
    """A best point that is degenerate, on an edge or closely rivalled may not be the only one."""
    hard = best.degenerate
    low, high = (each.take(best.cases, axis=1) for each in (problem.low, problem.high))
    if problem.movable.sum() > 1:
        hard |= ((low < best.points) & (best.points < high)).sum(axis=0) <= 1
        hard |= (problem.integer[:, None] & (best.points < low + FEW)).any(axis=0)
    places = np.searchsorted(best.cases, ends.cases)
    excess = (ends.values - best.values[places]) / np.abs(best.values[places])
    rival = ends.converged & (excess > 1e-8) & (excess < CLOSE_RIVAL)
    rival &= ~(ends.distances < ON_A_BORDER).any(axis=0) & ~ends.degenerate
    hard[places[rival]] = True
    return np.asarray(hard)


def descend_held(problem: Problem, starts: Starts, held: Array) -> Minima:
    """With the `held` variables at whole numbers."""
    if held.any():
        held = np.broadcast_to(held[:, None], starts.points.shape)
        starts = starts._replace(
            points=np.where(held, starts.points.round(), starts.points), held=held
        )
    return descend(problem, starts)


def _improved(problem: Problem, effort: Effort, ends: Minima, held: Array) -> Minima:
    """Search the neighbourhoods of the best minima, until none holds a better one."""
    ends = _with_degenerate_points_left(problem, ends, held)
    best, shifts = ends.best(), effort.integer_shifts
    centres = distinct(ends).best(effort.centres) if effort.centres > 1 else best
    levels = np.full(problem.cases, np.inf)
    levels[best.cases] = best.values
    for _ in range(MOST_IMPROVEMENTS):
        centres = centres.take(np.abs(centres.values) < OVERFLOW)
        starts = _neighbours(problem, effort, centres, ends, shifts if held.any() else ())
        if not starts.cases.size:
            break
        new = _with_degenerate_points_left(problem, descend_held(problem, starts, held), held)
        ends, winners = Minima.joined(ends, new), new.best()
        before = levels[winners.cases]
        centres = winners.take(winners.values < before - NOTICEABLE * np.abs(before))
        levels[centres.cases], shifts = centres.values, (*effort.integer_shifts, *LONGER_SHIFTS)
    return ends


def _neighbours(
    problem: Problem, effort: Effort, centres: Minima, known: Minima, shifts: tuple[int, ...]
) -> Starts:
    """With `shifts`, the integers are held."""
    parts = [neighbourhoods.across_borders(problem, centres, effort.borders, effort.kink_reach)]
    if shifts:
        parts.append(at_next_integers(problem, centres, np.array(shifts)))
    # With one variable, the opening scan was such a line already.
    if effort.line_points and problem.movable.sum() > 1 and not (shifts and effort is QUICK):
        lines = neighbourhoods.along_lines(problem, centres, effort.line_points, effort.centres)
        parts.append(in_new_basins(problem, lines, known) if effort is QUICK else lines)
        parts.append(neighbourhoods.on_planes(problem, centres, effort.face_points))
    cases = np.concatenate([each.cases for each in parts])
    points = np.concatenate([each.points for each in parts], axis=1)
    sides, crossings = np.zeros((problem.switches, len(cases))), len(parts[0].cases)
    sides[:, :crossings] = parts[0].sides
    if len(cases) and np.bincount(cases).max() > effort.neighbours:
        # Only the crossings, and the starts that are already lowest, can be afforded.
        heights = problem.sample(points[:, None], cases).value[0]
        heights[:crossings] = -np.inf
        kept = lowest_of_each(cases, heights, effort.neighbours)
        return Starts(cases[kept], points[:, kept], sides=sides[:, kept])
    return Starts(cases, points, sides=sides)


def _with_degenerate_points_left(problem: Problem, ends: Minima, held: Array) -> Minima:
    if not ends.degenerate.any():
        return ends
    starts = neighbourhoods.off_degenerate_points(
        problem, distinct(ends.take(ends.degenerate)), held
    )
    return Minima.joined(ends, descend_held(problem, starts, held))


def other_minima(problem: Problem, found: Searched) -> Minima:
    """The worse local minima of a problem with one case, best first."""
    with np.errstate(all="ignore"):
        ends = distinct(found.ends.take(found.ends.converged))
        rises = np.diff(np.r_[found.best.values, ends.values]) > 1e-8 * np.abs(ends.values)
        ends = ends.take(np.flatnonzero(rises)[: 4 * MOST_OTHER_MINIMA])
        # A whole number is no minimum if the next one is lower.
        if problem.integer.any():
            each = (ends.take(place) for place in np.arange(len(ends.cases))[:, None])
            ends = ends.take(
                ~np.array([_has_lower_neighbour(problem, x) for x in each], dtype=bool)
            )
        return ends.take(neighbourhoods.is_lowest_nearby(problem, ends)).best(MOST_OTHER_MINIMA)


def _has_lower_neighbour(problem: Problem, minimum: Minima) -> bool:
    """Whether one whole number, moved by 1, gives a lower value once the rest has adjusted."""
    starts = at_next_integers(problem, minimum, np.array([-1, 1]))
    return bool((descend_held(problem, starts, problem.integer).values < minimum.values).any())
