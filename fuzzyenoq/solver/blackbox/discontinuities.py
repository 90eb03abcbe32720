"""Closes in on what nobody declared: a jump, a kink, or the edge of where values exist."""

from dataclasses import dataclass, replace

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.blackbox.newton import SPACING, descend
from fuzzyenoq.solver.blackbox.space import Sample
from fuzzyenoq.solver.blackbox.transformation import Terrain, picked

_REACHES = 2.0 ** np.arange(-17, -1)
OFFSETS = np.r_[-_REACHES[::-1], 0, _REACHES]
# Each step cuts a bracket to a third, so these take the widest down to 1e-12.
NARROWINGS = 24
MOST_STRETCHES = 12


def roughness(terrain: Terrain, point: Array, value: Array) -> tuple[Array, Array]:
    """For each axis: is the objective far from a cubic, and how much does it rise both ways?"""
    size, step = len(point), 1.5 * SPACING
    # Five points in a row, shifted where they would leave the cube. A face itself may be undefined.
    first = np.clip(point - 2 * step, step / 1e3, 1 - 4.001 * step)
    ticks = first[:, None] + step * np.arange(5)[:, None]
    along = np.eye(size, dtype=bool)[:, :, None, None]
    values = terrain.sample(np.where(along, ticks[:, None], point[:, None, None])).values
    fourth = np.abs(np.diff(values, 4, axis=1))[:, 0]
    second = np.abs(np.diff(values, 2, axis=1)).max(axis=1)
    smooth = np.isfinite(fourth) & (fourth <= 0.05 * second + 1e-11 * np.abs(value))
    return ~smooth, np.nan_to_num(np.minimum(values[:, 0], values[:, -1]) - value)


def close_in(terrain: Terrain, point: Array, axes: Array) -> tuple[Array, Array]:
    """The nearest local minimum along one axis for each start, by comparing values only."""
    along = np.arange(len(point))[:, None] == axes
    every = np.arange(len(axes))

    def values_at(ticks: Array) -> Array:
        return terrain.sample(np.where(along[:, None], ticks, point[:, None])).allowed()

    # Bracket the basin that is nearest to the point, whose own value may be undefined.
    ticks = np.clip(point[axes, every] + OFFSETS[:, None], 0, 1)
    values = values_at(ticks)
    padded = np.pad(values, ((1, 1), (0, 0)), constant_values=np.inf)
    distinct = np.pad(np.diff(ticks, axis=0) > 0, ((1, 1), (0, 0)), constant_values=True)
    # Points that were clipped onto a face repeat it: only the innermost of them counts.
    inner = np.where(OFFSETS[:, None] < 0, distinct[1:], distinct[:-1] | (OFFSETS[:, None] == 0))
    basin = np.isfinite(values) & (values <= padded[:-2]) & (values <= padded[2:]) & inner
    best = np.where(basin, np.abs(OFFSETS)[:, None], np.inf).argmin(axis=0)
    for _ in range(NARROWINGS):
        # The best point and its two neighbours always bracket a local minimum.
        rows = np.clip(best + np.array([[-1], [0], [1]]), 0, len(ticks) - 1)
        (left, middle, right), centre = ticks[rows, every], values[best, every]
        shares = np.array([[1 / 3], [2 / 3]])
        fresh = np.r_[left + shares * (middle - left), middle + shares * (right - middle)]
        found = values_at(fresh)
        ticks = np.r_[[left], fresh[:2], [middle], fresh[2:], [right]]
        outer = np.full((1, len(every)), np.inf)
        values = np.r_[outer, found[:2], [centre], found[2:], outer]
        best = np.where(found.min(axis=0) < centre, values.argmin(axis=0), 3)
    return np.where(along, ticks[best, every], point), values[best, every]


@dataclass(frozen=True)
class _Edge:
    """The least value along one axis, as a function of the others. Along a jump it is smooth."""

    terrain: Terrain
    axes: Array
    anchor: Array
    """A point of the discontinuity."""
    slopes: Array
    """How far the discontinuity moves along its axis for a step along each other one."""

    @classmethod
    def through(cls, terrain: Terrain, point: Array, axes: Array, held: Array) -> "_Edge":
        level = cls(terrain, axes, point, np.zeros(point.shape))
        slopes = np.zeros(point.shape)
        for other in range(len(point)):
            starts = np.flatnonzero(~held[other])
            nudged = point[:, starts]
            nudged[other] += (nudge := np.where(nudged[other] > 0.5, -SPACING, SPACING))
            moved, _, on_discontinuity = level.take(starts).closed(nudged)
            shift = (moved - point[:, starts])[axes[starts], np.arange(len(starts))]
            slopes[other, starts] = np.where(on_discontinuity, shift / nudge, 0.0)
        return replace(level, slopes=slopes)

    def take(self, starts: Array) -> "_Edge":
        arrays = (each[..., starts] for each in (self.axes, self.anchor, self.slopes))
        return _Edge(self.terrain.take(starts), *arrays)

    def closed(self, points: Array) -> tuple[Array, Array, Array]:
        """The points moved along their axes, their values, and which are on a discontinuity."""
        flat = points.reshape(len(points), points[0].size).copy()
        starts = np.resize(np.arange(len(self.axes)), flat.shape[1])
        terrain, axes, anchor, slopes = vars(self.take(starts)).values()
        # Each search begins where a straight discontinuity would be.
        own = axes, np.arange(len(starts))
        flat[own] = np.clip(anchor[own] + (slopes * (flat - anchor)).sum(axis=0), 0, 1)
        moved, values = close_in(terrain, flat, axes)
        return moved, values, roughness(terrain, moved, values)[0][own]

    def sample(self, points: Array, picks: Array | None = None) -> Sample:
        points = picked(points, picks)
        # A step that loses the discontinuity may land lower, and so leave a part of it unexplored.
        _, values, on_discontinuity = self.closed(points)
        values = np.where(on_discontinuity, values, np.inf).reshape(points.shape[1:])
        return Sample(values, np.empty((0, *values.shape)))


def follow_discontinuities(
    terrain: Terrain, points: Array, values: Array, frozen: Array, depth: int
) -> tuple[Array, Array]:
    """Where the objective is rough, close in along one axis and descend along the rest.

    `depth` is the number of discontinuities that may meet at the minimum.
    """
    moved, least = points.copy(), values.copy()
    active = np.flatnonzero(~frozen.all(axis=0))
    # A curved discontinuity leaves its tangent, so each stretch of it gets a new one.
    for _ in range(MOST_STRETCHES):
        if not active.size:
            break
        rough, walls = roughness(terrain.take(active), moved[:, active], least[active])
        rough &= ~frozen[:, active]
        # Along the axis with the steepest walls, the discontinuity is most sure to stay a basin.
        some = rough.any(axis=0)
        axes, active = np.where(rough, walls, -np.inf).argmax(axis=0)[some], active[some]
        if not active.size:
            break
        point, value, unfinished = _stretch(
            terrain.take(active), moved[:, active], axes, frozen[:, active], depth
        )
        # A smaller gain would only use up the clearance from a declared surface.
        gained = value < least[active] - 3e-10 * np.abs(value)
        moved[:, active[gained]], least[active[gained]] = point[:, gained], value[gained]
        active = active[gained & unfinished]
    return moved, least


def _stretch(
    terrain: Terrain, point: Array, axes: Array, frozen: Array, depth: int
) -> tuple[Array, Array, Array]:
    """A few steps along a discontinuity. Also says which starts have not reached its minimum."""
    point, value = close_in(terrain, point, axes)
    held = frozen | (np.arange(len(point))[:, None] == axes)
    on_discontinuity = roughness(terrain, point, value)[0][axes, np.arange(len(axes))]
    unfinished, going = (
        np.zeros(len(axes), dtype=bool),
        np.flatnonzero(on_discontinuity & ~held.all(axis=0)),
    )
    if going.size:
        start, held, alone = point[:, going], held[:, going], np.arange(len(going))
        edge = _Edge.through(terrain.take(going), start, axes[going], held)
        descent = descend(edge, start, value[going], held, alone, alone + np.inf, iterations=3)
        unfinished[going], end = descent.unfinished | descent.doubtful, descent.points
        stuck = np.flatnonzero(descent.doubtful & (depth > 1))
        end[:, stuck], _ = follow_discontinuities(
            edge.take(stuck), end[:, stuck], descent.values[stuck], held[:, stuck], depth - 1
        )
        point[:, going], value[going], _ = edge.closed(end)
    return point, value, unfinished
