"""The search's check on itself: new starts that might beat each case's best point."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, permutations

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.blackbox.candidates import NOTICEABLE, TIE, Candidates
from fuzzyenoq.solver.blackbox.jumps import jumps_on_line
from fuzzyenoq.solver.blackbox.scan import Effort
from fuzzyenoq.solver.blackbox.space import Space
from fuzzyenoq.solver.blackbox.surfaces import project
from fuzzyenoq.solver.blackbox.transformation import Transformation

# A line holds these shares of its axis, and points at these distances on the logarithmic scale.
SHARES = np.array([0, 1e-7, 1e-3, 0.012, 0.08, 0.35, 0.6, 0.85, 0.97, 0.997, 1])
NEAR = np.array([3e-3, 0.12, 0.45])
NEAR_FOR_JUMPS = np.r_[1e-3 * 1.5 ** np.arange(14), np.arange(0.27, 2, 0.11), np.arange(2, 6, 0.22)]
PLANE = np.array([0, 1e-3, 0.02, 0.1, 0.25, 0.5, 0.75, 0.9, 0.98, 0.999, 1])
MOST_LINE_BASINS = 2
ZOOM, ZOOMS = np.array([0, 1, -1, 2, -2, 3, -3]) / 4, 4
CLOSE, BESIDE = 0.12, 5e-4
# From a converged point, the shortest step that can gain more than rounding does.
HAIR = 1e-5
# Loose enough for an axis that acts only within the clearance from a border.
FLAT = 1e-7


def rivals_of(space: Space, best: Candidates, known: Candidates, effort: Effort) -> Candidates:
    """Starts along lines through the best points, off their plateaus, and across their borders."""
    own = space.take(best.case_indices)
    transformation, cube, _ = Transformation.around(own, best.points).entered()
    found = [Candidates.at(best.case_indices[:0], best.points[:, :0])]
    flat = np.zeros(cube.shape, dtype=bool)
    for dimension in range(len(cube)):
        starts, flat[dimension] = _along_line(transformation, cube, best.values, dimension, effort)
        found.append(starts)
    near = _near_borders(transformation, cube, CLOSE) if space.borders and len(cube) else flat[:0]
    aside = _steps_aside(transformation, cube, flat & near.any(axis=0), HAIR)
    for lowest in chain(_planes(transformation, cube, flat), aside):
        found.append(lowest.take(_lower(lowest, best.values)))
    local = Candidates.joined(*found)
    local = local._replace(case_indices=best.case_indices[local.case_indices])
    if not (space.borders and len(cube)):
        return local
    # A basin beyond a border can hide from the scan if it is close to the best point, or if it
    # needs an axis that is ineffective on this side.
    hidden = near | flat.any(axis=0)
    across = _across_borders(space, transformation, cube, best, known, hidden, effort)
    return Candidates.joined(local, across)


def off_borders(space: Space, ends: Candidates) -> Candidates:
    """New starts for descents that a border stopped, while an axis was ineffective on it.

    Such an axis is left wherever it happened to be, yet decides whether leaving the border pays.
    """
    found = [Candidates.at(ends.case_indices[:0], ends.points[:, :0])]
    if not (space.borders and len(space.free) > 1 and ends.case_indices.size):
        return found[0]
    transformation, cube, _ = Transformation.around(
        space.take(ends.case_indices), ends.points
    ).entered()
    stopped = np.flatnonzero(_near_borders(transformation, cube, BESIDE).any(axis=0))
    if not stopped.size:
        return found[0]
    transformation, cube, ends = transformation.take(stopped), cube[:, stopped], ends.take(stopped)
    lines = (_moved(transformation, {dimension: PLANE[:, None]}) for dimension in range(len(cube)))
    heights = (transformation.space.sample(line).allowed(space.borders) for line in lines)
    # A descent that was given up may be just off the border, where the axis acts a little.
    flat = np.array([_is_flat(each, ends.values, BESIDE) for each in heights])
    for lowest in _steps_aside(transformation, cube, flat, BESIDE):
        found.append(lowest.take(_lower(lowest, ends.values)))
    starts = Candidates.joined(*found)
    return starts._replace(case_indices=ends.case_indices[starts.case_indices])


def _moved(transformation: Transformation, changes: dict[int, Array]) -> list[Array]:
    points = list(transformation.origin)
    for dimension, fractions in changes.items():
        points[transformation.space.free[dimension]] = fractions
    return points


def _along_line(
    transformation: Transformation, cube: Array, value: Array, dimension: int, effort: Effort
) -> tuple[Candidates, Array]:
    """The other basins and the jumps on one line, and whether the whole line is flat."""
    space, axis = transformation.space, transformation.space.free[dimension]
    near = NEAR if space.smooth and not effort.thorough else NEAR_FOR_JUMPS
    nearby = transformation.fraction(
        dimension, transformation.shifted(cube, np.r_[-near, near])[dimension]
    )
    centre = transformation.origin[axis]
    ticks = np.sort(np.r_[nearby, SHARES[:, None] + 0 * centre, [centre]], axis=0)
    values = space.sample(_moved(transformation, {dimension: ticks})).allowed(space.borders)

    # Walking away from the centre, a basin is a real fall that no further fall follows.
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=np.inf)
    inner, outer = np.where(ticks > centre, [padded[:-2], padded[2:]], [padded[2:], padded[:-2]])
    slack = NOTICEABLE * np.abs(value)
    basin = ((values < inner - slack) | (values < value - slack)) & (values <= outer)
    rows, starts = np.nonzero(basin & (ticks != centre))
    kept = lowest_of_each(starts, values[rows, starts], MOST_LINE_BASINS)
    starts, positions = starts[kept], ticks[rows, starts][kept]

    if not space.smooth:
        # A jump makes no basin on this line if it pays only once the other axes follow.
        located = transformation.position(dimension, ticks)
        unconfined = replace(transformation, sides=0 * transformation.sides)
        jumping, edges = jumps_on_line(unconfined, cube, dimension, located, values)
        edges = transformation.take(jumping).fraction(dimension, edges)
        starts, positions = np.r_[starts, jumping], np.r_[positions, edges]
    points = transformation.origin[:, starts]
    points[axis] = positions
    return Candidates.at(starts, points), _is_flat(values, value, FLAT)


def _is_flat(line: Array, value: Array, tolerance: float) -> Array:
    level = np.abs(line - value) <= tolerance * np.abs(value)
    return np.asarray((level | np.isinf(line)).all(axis=0))


def _ineffective_pairs(
    transformation: Transformation, cube: Array, flat: Array, step: float
) -> Iterator[tuple[Array, Transformation, int, int, Array]]:
    """The starts, their transformation, an axis without effect, another, and steps on that.

    An axis that has no effect here may decide whether a move along another one pays.
    """
    steps = np.array([-step, step])
    for ineffective, other in permutations(range(len(cube)), 2):
        starts = np.flatnonzero(flat[ineffective])
        if starts.size:
            part = transformation.take(starts)
            beside = part.fraction(other, part.shifted(cube[:, starts], steps)[other])
            yield starts, part, ineffective, other, beside


def _planes(transformation: Transformation, cube: Array, flat: Array) -> Iterator[Candidates]:
    """The lowest point on each plane of an ineffective axis and another."""
    for starts, part, ineffective, other, beside in _ineffective_pairs(
        transformation, cube, flat, BESIDE
    ):
        across = np.r_[beside, PLANE[1:, None] + 0 * beside[0]]
        points = _moved(part, {ineffective: PLANE[:, None, None], other: across})
        values = part.space.sample(points).allowed(part.space.borders)
        nodes = values.reshape(-1, len(starts)).argmin(axis=0)
        place = (*np.unravel_index(nodes, values.shape[:2]), np.arange(len(starts)))
        lowest = np.array([np.broadcast_to(each, values.shape)[place] for each in points])
        yield Candidates.at(starts, lowest)._replace(values=values[place])


def _steps_aside(
    transformation: Transformation, cube: Array, flat: Array, step: float
) -> Iterator[Candidates]:
    """A short step on one axis, with the ineffective axis at its best wherever it matters."""
    for starts, part, ineffective, other, beside in _ineffective_pairs(
        transformation, cube, flat, step
    ):
        points = _moved(part, {ineffective: PLANE[:, None, None], other: beside})
        values = part.space.sample(points).allowed(part.space.borders)
        least = values.min(axis=0)
        # Each direction by itself, or the way back to a known basin could hide the other.
        sides, kept = np.nonzero(values.max(axis=0) - least > 10 * TIE * np.abs(least))
        if not kept.size:
            continue
        part, beside = part.take(kept), beside[sides, kept]
        centre, reach = PLANE[values.argmin(axis=0)[sides, kept]], np.diff(PLANE).max()
        # The step may pay only in a narrow range of the ineffective axis, between two ticks.
        for _ in range(ZOOMS):
            ticks = np.clip(centre + reach * ZOOM[:, None], 0, 1)
            points = _moved(part, {ineffective: ticks, other: beside})
            values = part.space.sample(points).allowed(part.space.borders)
            centre, reach = ticks[values.argmin(axis=0), np.arange(len(kept))], reach * ZOOM[1]
        lowest = np.array(_moved(part, {ineffective: centre, other: beside}))
        yield Candidates.at(starts[kept], lowest)._replace(values=values.min(axis=0))


def _lower(points: Candidates, values: Array) -> Array:
    own = values[points.case_indices]
    return np.asarray(points.values < own - 10 * TIE * np.abs(own))


def _near_borders(transformation: Transformation, cube: Array, distance: float) -> Array:
    """Of shape (borders, points): whether a step this long on one axis crosses the border."""
    ticks = transformation.shifted(cube, np.array([0, -distance, distance]))
    axes = np.eye(len(cube), dtype=int)
    slacks = transformation.sample(ticks, np.c_[axes, 2 * axes]).slacks
    return np.asarray((slacks[: transformation.space.borders] < 0).any(axis=1))


def _across_borders(
    space: Space,
    transformation: Transformation,
    cube: Array,
    best: Candidates,
    known: Candidates,
    hidden: Array,
    effort: Effort,
) -> Candidates:
    """The nearest point beyond each border. It finds regimes too thin to hold a grid node."""
    borders, starts = np.nonzero(hidden | ~transformation.space.tame | effort.thorough)
    transformation, cube = transformation.take(starts), cube[:, starts]
    crossed = np.arange(len(transformation.sample(cube).slacks))[:, None] == borders
    transformation = replace(
        transformation,
        sides=np.where(crossed[: space.borders], -transformation.sides, transformation.sides),
    )
    beyond, values = project(
        transformation, cube, crossed, np.zeros(cube.shape, dtype=bool), ~crossed
    )
    found = Candidates.at(
        best.case_indices[starts], np.array(np.broadcast_arrays(*transformation.points(beyond)))
    )

    def regime_of(candidates: Candidates) -> Array:
        sample = space.take(candidates.case_indices).sample(candidates.points)
        return np.asarray(space.regimes(sample) * space.cases + candidates.case_indices)

    # A regime that has had its descent needs another only if it may hide a basin.
    searched = np.isin(regime_of(found), regime_of(known.take(np.isfinite(known.values))))
    return found.take(np.isfinite(values) & (hidden[borders, starts] | ~searched))
