"""Global minimisation: scan, descend from every basin, round the integers, review the best."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.solver.blackbox.candidates import NOTICEABLE, OVERFLOW, Candidates, converge
from fuzzyenoq.solver.blackbox.finishing import plainest, rounded_off, snapped
from fuzzyenoq.solver.blackbox.integers import neighbours, rounded
from fuzzyenoq.solver.blackbox.review import off_borders, rivals_of
from fuzzyenoq.solver.blackbox.scan import CAREFUL, QUICK, THOROUGH, WARY, Effort, scan
from fuzzyenoq.solver.blackbox.space import Assessment, Axis, Space

MOST_REVIEWS = 40
# The scan of an axis without a hint is repeated if the best point is below this share of it.
ZOOM_BELOW = 4e-3
ZOOM_REACH = 25


class Minimum(NamedTuple):
    """The best point of each case. `value` is +inf where no point was feasible and finite."""

    variables: dict[str, Array]
    value: Array
    converged: Array
    """Whether the review found nothing better."""
    space: Space
    """With its integers held."""
    candidates: Candidates
    """The end of every descent."""


def minimize(
    objective: Callable[[Values], Array], data: Values, axes: Mapping[str, Axis], cases: int
) -> Minimum:
    """`search` for a smooth objective of the data and the variables, with no constraints."""
    return search(Space.of(lambda each: Assessment(objective(each)), data, axes, cases))


def search(space: Space, *, thorough: bool = False, start: Values | None = None) -> Minimum:
    """Minimise every case, deterministically. `start` adds one starting point for each.

    The objective must accept fractional values of an integer variable.
    """
    _keep_freed_memory()
    quick = _search(space, QUICK if space.smooth else WARY, start)
    if not thorough:
        return quick
    # Unless the denser search finds more, one case gets the very digits that a table gives it.
    dense = _search(space, THOROUGH, start)
    beaten = dense.value < quick.value - NOTICEABLE * np.abs(dense.value)
    return (
        dense if (beaten | ~quick.converged).any() else quick._replace(candidates=dense.candidates)
    )


@cache
def _keep_freed_memory() -> None:
    """Once it has freed a block this large, glibc keeps smaller ones instead of returning them.

    Otherwise a fifth of the time goes on page faults for NumPy's temporaries.
    """
    np.empty(30 * 2**20, dtype=np.int8)


def _search(space: Space, effort: Effort, start: Values | None) -> Minimum:
    with np.errstate(all="ignore"):
        groups = (
            (effort, ~space.hazardous),
            (effort if effort.careful else CAREFUL, space.hazardous),
        )
        found = Candidates.joined(
            *(_from_scan(space, each, np.flatnonzero(cases)) for each, cases in groups)
        )
        found = Candidates.joined(found, _zoomed(space, effort, found.best()))
        found = Candidates.joined(found, _below_limits(space, effort, found.best()))
        space, found = rounded(space, found)
        if start is not None:
            found = Candidates.joined(found, _from_point(space, start))
        found, converged = _reviewed(space, effort, found)
        return _minimum(space, found, converged)


def improve(space: Space, start: Values) -> Minimum:
    """The local minimum that `start` leads to, or a better one at the next whole numbers."""
    integers = [index for index, axis in enumerate(space.axes.values()) if axis.integer]
    space = replace(space, held=tuple(integers))
    with np.errstate(all="ignore"):
        found = _from_point(space, start)
        if integers:
            beside = converge(space, neighbours(space, found, found, QUICK), None)
            found = Candidates.joined(found, beside)
        return _minimum(space, found, found.best().converged)


def _from_point(space: Space, start: Values) -> Candidates:
    return converge(space, Candidates.at(np.arange(space.cases), space.locate(start)), None)


def _bar(space: Space, effort: Effort, values: Array) -> Array | None:
    """What a descent must hope to beat. Rounding can reverse the order of relaxed minima."""
    relaxed = sum(axis.integer for axis in space.axes.values()) > len(space.held)
    return None if effort.careful or relaxed else values


def _from_scan(
    space: Space, effort: Effort, cases: Array, reach: Array | None = None
) -> Candidates:
    if not cases.size:
        return Candidates.at(cases, np.empty((len(space.axes), 0)))
    starts = scan(space.take(cases), effort, reach)
    starts = starts._replace(case_indices=cases[starts.case_indices])
    best = np.full(space.cases, np.inf)
    found = converge(space, starts.candidates, _bar(space, effort, best), starts.frozen)
    # A probe may now leave its layer if it beat all the free descents, or if it fell short by
    # less than the grid erred on that layer: the grid may err as much on the next one.
    probing = starts.frozen.any(axis=0)
    np.minimum.at(best, found.case_indices[~probing], found.values[~probing])
    erred = space.take(starts.case_indices).sample(starts.points).values - found.values
    leaving = probing & ((found.values - erred < best[found.case_indices]) | effort.careful)
    released = converge(space, found.take(leaving).distinct(), _bar(space, effort, best))
    kept = found._replace(converged=found.converged & ~probing).take(~leaving)
    return Candidates.joined(released, kept)


def _zoomed(space: Space, effort: Effort, best: Candidates) -> Candidates:
    """Under a generous bound the first grid is coarse where it matters, so scan that part again."""
    unhinted = np.array([[axis.scale is None] for axis in space.axes.values()])
    tiny = unhinted & (best.points > 0) & (best.points < ZOOM_BELOW) & np.isfinite(best.values)
    cases = np.flatnonzero(tiny.any(axis=0))
    return _from_scan(space, effort, cases, np.where(tiny, ZOOM_REACH * best.points, 1)[:, cases])


def _below_limits(space: Space, effort: Effort, best: Candidates) -> Candidates:
    """A grid with a scale is sparsest near its top, so a best point there earns a denser one."""
    on_top = ((best.points == 1) & np.isfinite(space.ends[:, 2])).any(axis=0)
    cases = np.flatnonzero(on_top & ~space.hazardous & (not effort.careful))
    return _from_scan(space, CAREFUL, cases)


def _reviewed(space: Space, effort: Effort, found: Candidates) -> tuple[Candidates, Array]:
    """Descend from the rivals of each best point, until none of them wins."""
    found = _freed(space, effort, found, found.best().values)
    best = found.best()
    active = np.flatnonzero(np.abs(best.values) < OVERFLOW)
    for _ in range(MOST_REVIEWS):
        if not active.size:
            break
        leaders, known = best.take(active), found.take(np.isin(found.case_indices, active))
        starts = [rivals_of(space, leaders, known, effort), leaders.take(~leaders.converged)]
        if space.held:
            starts.append(neighbours(space, leaders, known, effort))
        ends = converge(space, Candidates.joined(*starts), _bar(space, effort, best.values))
        ends = _freed(space, effort, ends, best.values)
        # The new ends come first, so that a converged one wins a tie with its unconverged self.
        found, before = Candidates.joined(ends, found), best.values
        best = found.best()
        gained = best.values < before - NOTICEABLE * np.abs(before)
        active = np.flatnonzero(gained & (best.values > -OVERFLOW))
    converged = np.abs(best.values) < OVERFLOW
    converged[active] = False
    return found, converged


def _freed(space: Space, effort: Effort, ends: Candidates, best: Array) -> Candidates:
    """With further descents for the losers that a border may have stopped too soon."""
    losers = ends.take(
        np.isfinite(ends.values) & (ends.values > best[ends.case_indices])
    ).distinct()
    starts = off_borders(space, losers)
    return Candidates.joined(ends, converge(space, starts, _bar(space, effort, best)))


def _minimum(space: Space, found: Candidates, converged: Array) -> Minimum:
    best = plainest(found)
    points, values = snapped(space, best.points, best.values)
    values[(space.ends[:, 0] > space.ends[:, 1]).any(axis=0)] = np.inf
    variables = space.variables(points)
    return Minimum(variables, rounded_off(space, variables, values), converged, space, found)
