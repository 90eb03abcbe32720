"""Further starts around a local minimum, as in variable neighbourhood search.

See Mladenović & Hansen (1997). The number of starts grows in proportion to the number of
variables and of switches.
"""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.descent import Minima, Starts, descend
from fuzzyenoq.solver.multistart.basins import NOTICEABLE, distinct
from fuzzyenoq.solver.multistart.scan import BLOCK_ENTRIES, lowest_minima, scan, spread
from fuzzyenoq.solver.problem import Problem, Row

# The share of a variable's scale by which a degenerate point is moved off its bounds and borders.
NUDGE = 1e-3
DEGENERATE_POINTS, DEGENERATE_STARTS = 24, 2
NEARBY_POINTS = 400


def along_lines(problem: Problem, centres: Minima, points: int, count: int) -> Starts:
    """The other local minima on the line through each centre along each variable."""
    axes = np.flatnonzero(problem.movable)
    lines = np.repeat(np.arange(len(centres.cases)), len(axes))
    axes = np.tile(axes, len(centres.cases))
    shares = spread(np.linspace(0, 1, points))[:, None]
    neighbours = np.clip(np.arange(points + 1)[:, None] + np.array([-1, 1]), 0, points)
    size = max(1, 4 * BLOCK_ENTRIES // (points * problem.variables))
    found_lines, found_ticks = [np.arange(0)], [np.zeros(0)]
    for first in range(0, len(lines), size):
        own, axis = lines[first : first + size], axes[first : first + size]
        cases, columns = centres.cases[own], np.arange(len(own))
        low, high, centre = (
            problem.low[axis, cases],
            problem.high[axis, cases],
            centres.points[axis, own],
        )
        ticks = np.minimum(low + shares * (high - low), high)
        ticks = np.sort(np.concatenate([ticks, centre[None]]), axis=0)
        trials = np.repeat(centres.points.take(own, axis=1)[:, None], points + 1, axis=1)
        trials[axis, :, columns] = ticks.T
        heights = problem.values(trials, cases)
        chosen = lowest_minima(heights, neighbours, count + 1)
        column, place = np.nonzero(chosen >= 0)
        row, level = chosen[column, place], centres.values[own[column]]
        other = np.abs(heights[row, column] - level) > NOTICEABLE * np.abs(level)
        found_lines.append(first + column[other])
        found_ticks.append(ticks[row, column][other])
    found = np.concatenate(found_lines)
    starts = centres.points.take(lines[found], axis=1)
    starts[axes[found], np.arange(len(found))] = np.concatenate(found_ticks)
    return Starts(centres.cases[lines[found]], starts)


def across_borders(problem: Problem, centres: Minima, most: int, kink_reach: float) -> Starts:
    """The nearest point beyond each of the nearest borders. This finds thin regimes too."""
    jumps = (problem.rows[problem.constraints :] == Row.JUMP)[:, None]
    wanted = (centres.sides != 0) & (jumps | (centres.distances <= kink_reach))
    distances = np.where(wanted, centres.distances, np.nan)
    nearest = np.argsort(distances, axis=0, kind="stable")[:most]
    places, own = np.nonzero(np.isfinite(np.take_along_axis(distances, nearest, axis=0)))
    switches = nearest[places, own]
    sides = np.zeros((len(distances), len(own)))
    sides[switches, np.arange(len(own))] = -centres.sides[switches, own]
    return Starts(centres.cases[own], centres.points.take(own, axis=1), sides=sides)


def off_degenerate_points(problem: Problem, ends: Minima, held: Array) -> Starts:
    """Starts beside the KKT points at which a variable has no effect.

    The start of a markdown of 0 has none, yet it decides whether a markdown pays. So step off the
    bounds and borders, and find the best values of such variables there.
    """
    leaving = (ends.inward != 0) & ~ends.without_effect & ~held[:, None]
    leaving &= (problem.low < problem.high).take(ends.cases, axis=1)
    degenerate = ends.converged & ends.degenerate & leaving.any(axis=0)
    ends, leaving = ends.take(degenerate), leaving[:, degenerate]
    low, high = (each.take(ends.cases, axis=1) for each in (problem.low, problem.high))
    distance = np.minimum(ends.points - low, high - ends.points)
    scale = np.where(distance > 0, distance, high - low)
    nudged = ends.points + NUDGE * scale * ends.inward * leaving
    low, high = (np.where(ends.without_effect, each, nudged) for each in (low, high))
    starts, boxes = scan(problem, ends.cases, low, high, DEGENERATE_POINTS, DEGENERATE_STARTS)
    moved = descend(problem, starts._replace(held=~ends.without_effect[:, boxes]))
    # Where those variables still have no effect, nothing has changed.
    matters = np.isfinite(moved.values) & (
        ends.without_effect[:, boxes] & ~moved.without_effect
    ).any(axis=0)
    return Starts(moved.cases[matters], moved.points[:, matters])


def on_faces(problem: Problem, cases: Array, points: int, draw: int) -> Starts:
    """The minima of each face of the box. A basin beside a bound is often a thin one."""
    parts, copies = [], np.tile(cases, 2)
    for axis in np.flatnonzero(problem.movable):
        low, high = problem.low[:, copies], problem.high[:, copies]
        low[axis] = high[axis] = np.r_[problem.low[axis, cases], problem.high[axis, cases]]
        moving = problem.movable & (np.arange(problem.variables) != axis)
        starts, _ = scan(problem, copies, low, high, points, 2, draw, moving)
        parts.append(starts._replace(held=np.repeat(~moving[:, None], len(starts.cases), axis=1)))
    joined = (np.concatenate(field, axis=-1) for field in list(zip(*parts, strict=True))[:3])
    ends = descend(problem, Starts(*joined))
    ends = distinct(ends.take(np.isfinite(ends.values)))
    return Starts(ends.cases, ends.points)


def on_planes(problem: Problem, centres: Minima, points: int) -> Starts:
    """Where variables have no effect: the lowest points as they and one more variable move."""
    centres = centres.take(centres.degenerate & (points > 0))
    cases, found = [centres.cases[:0]], [centres.points[:, :0]]
    for axis in np.flatnonzero(problem.movable) if centres.cases.size else ():
        own = centres.take(~centres.without_effect[axis])
        moving = own.without_effect | (np.arange(problem.variables) == axis)[:, None]
        low, high = (
            np.where(moving, x[:, own.cases], own.points) for x in (problem.low, problem.high)
        )
        starts, _ = scan(problem, own.cases, low, high, 4 * points, 2)
        cases.append(starts.cases)
        found.append(starts.points)
    return Starts(np.concatenate(cases), np.concatenate(found, axis=1))


def is_lowest_nearby(problem: Problem, ends: Minima) -> Array:
    """A KKT point of one regime may be no minimum, so try points all around it."""
    random, size = np.random.default_rng(0), problem.variables
    low, high = (each.take(ends.cases, axis=1)[:, None] for each in (problem.low, problem.high))
    points, shape = ends.points[:, None], (size, NEARBY_POINTS, 1)
    steps = (
        random.normal(size=shape) * (random.random(shape) < 0.7) * ~problem.integer[:, None, None]
    )
    steps *= 10.0 ** random.uniform(-5, -3, shape[1:])
    nearby = points + steps * np.where(points > low, points - low, high - low)
    anywhere = low + random.random(shape) * (high - low)
    nearby = np.clip(np.where(ends.without_effect[:, None], anywhere, nearby), low, high)
    lowest = problem.values(nearby, ends.cases).min(axis=0)
    return np.asarray(lowest >= ends.values - NOTICEABLE * np.abs(ends.values))
