"""The opening scan: a grid over the whole space, whose basins become the starts of descents."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.blackbox.candidates import TIE, Candidates
from fuzzyenoq.solver.blackbox.space import Axis, Sample, Space

# Bounds the memory of the scan, whatever the number of cases.
SCAN_POINTS = 1_500_000
MOST_REGIMES = 12
MOST_LAYER_BASINS = 2
LEAST_INFEASIBLE = 3


@dataclass(frozen=True)
class Effort:
    grid: tuple[int, ...]
    """Points along an axis without a hint, in 1, 2, 3 and more dimensions."""
    basins: int
    careful: bool = False
    """Also search every face, finish every descent, and take no hint's word for fewer points."""
    thorough: bool = False
    """Also review on denser lines, and from more whole numbers."""

    def points(self, axis: Axis, dimensions: int) -> int:
        own = self.grid[min(max(dimensions, 1), len(self.grid)) - 1]
        if axis.fixed:
            return 1
        return max(own, axis.points or 0) if self.careful else axis.points or own


QUICK = Effort((32, 12, 7, 5, 4, 3, 3, 3, 2), 4)
WARY = Effort((48, 28, 10, 6, 4, 3, 3, 3, 2), 6)
"""For a space that may hide jumps."""
CAREFUL = Effort((64, 24, 12, 8, 5, 4, 3, 3, 2), 6, careful=True)
THOROUGH = Effort((400, 64, 21, 11, 7, 5, 4, 3, 3, 3, 2), 12, careful=True, thorough=True)


class Starts(NamedTuple):
    case_indices: Array
    points: Array
    frozen: Array
    """The axis that a probe holds at its layer of the grid."""

    @property
    def candidates(self) -> Candidates:
        return Candidates.at(self.case_indices, self.points)


def scan(space: Space, effort: Effort, reach: Array | None = None) -> Starts:
    """`reach`, of shape (axes, cases), narrows the grid to this share of each axis."""
    dimensions = len(space.free)
    counts = [effort.points(axis, dimensions) for axis in space.axes.values()]
    reach = np.ones((len(counts), space.cases)) if reach is None else reach
    width, parts = max(1, SCAN_POINTS // int(np.prod(counts))), []
    for start in range(0, space.cases, width):
        block = slice(start, start + width)
        part = _scan(space.take(block), counts, effort, reach[:, block])
        parts.append(part._replace(case_indices=part.case_indices + start))
    return Starts(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def _grid(space: Space, counts: list[int], effort: Effort, reach: Array) -> list[Array]:
    """An open grid, which lets NumPy compute once whatever depends on few of the axes."""
    evenly = [each[..., None] for each in np.ix_(*(np.linspace(0, 1, n) for n in counts))]
    axes = list(space.axes.values())
    points: list[Array] = []

    def fractions(index: int, width: Array) -> Array:
        even = evenly[index]
        if axes[index].scale is None or effort.careful:
            even = np.sin(np.pi / 2 * even)  # peaks hide beside bounds, so crowd the top too
        if axes[index].scale is None:
            # With no scale to go by: close together near the top, and ever sparser in the decades.
            points.append(np.exp(-3 * (1 - even) / even**0.4) * reach[index])
        elif np.isinf(scale := space.ends[index, 2]).all():
            points.append(even)
        else:
            ratio = np.clip(np.nan_to_num(width / scale), 1e-9, 1e30)
            bent = np.where(even >= 1, 1.0, np.expm1(even * np.log1p(ratio)) / ratio)
            points.append(np.where(np.isinf(scale), even, bent))
        if effort.careful and axes[index].guess is not None:
            low, *_, guess = space.ends[index]
            points[-1] = _including(points[-1], index, (guess - low) / width)
        return points[-1]

    space.place(fractions)
    return points


def _including(nodes: Array, dimension: int, fraction: Array) -> Array:
    """Moves the nearest inner node to `fraction`, so that the grid keeps its size and order."""
    inner = (nodes > 0) & (nodes < 1) & (fraction > 0) & (fraction < 1)
    distance = np.where(inner, np.abs(nodes - fraction), np.inf)
    nearest = inner & (distance == distance.min(axis=dimension, keepdims=True))
    return np.where(nearest, fraction, nodes)


def _scan(space: Space, counts: list[int], effort: Effort, reach: Array) -> Starts:
    points = _grid(space, counts, effort, reach)
    sample = space.sample(points)
    grid = sample.allowed(space.borders)
    regimes = None
    if space.borders and (effort.careful or not space.tame.all()):
        regimes = space.regimes(sample) * (effort.careful | ~space.tame)
    numbering = np.arange(grid[..., 0].size).reshape(grid.shape[:-1])
    case_indices, nodes = _basins(grid, regimes, effort.basins)
    free = [(case_indices, nodes), _nearly_feasible(space, sample, case_indices, effort)]
    chosen = [(case_indices, nodes, np.full(len(nodes), -1)) for case_indices, nodes in free]
    # A narrow peak can hide between the nodes of a layer, so a probe descends within that layer.
    for dimension, axis in enumerate(space.axes.values()):
        layers = {0, -1, *axis.probes} if effort.careful else set(axis.probes)
        for layer in sorted(layers) if len(space.free) > 1 and not axis.fixed else ():
            case_indices, nodes = _basins(grid.take(layer, axis=dimension), None, MOST_LAYER_BASINS)
            nodes = numbering.take([layer], axis=dimension).ravel()[nodes]
            chosen.append((case_indices, nodes, np.full(len(nodes), dimension)))
    case_indices, nodes, held = (np.concatenate(field) for field in zip(*chosen, strict=True))
    place = (*np.unravel_index(nodes, numbering.shape), case_indices)
    starts = np.array([np.broadcast_to(each, grid.shape)[place] for each in points])
    return Starts(case_indices, starts, held == np.arange(len(counts))[:, None])


def _basins(grid: Array, regimes: Array | None, count: int) -> tuple[Array, Array]:
    """The case and flat node number of the lowest local minima, and of each regime's lowest."""
    cases = grid.shape[-1]
    basin = np.isfinite(grid)
    for dimension in range(grid.ndim - 1):
        heights, marks = np.moveaxis(grid, dimension, 0), np.moveaxis(basin, dimension, 0)
        falls = heights[1:] < heights[:-1]
        if regimes is None:
            marks[1:] &= falls
            marks[:-1] &= ~falls
        else:
            # A neighbour across a border says nothing about this side of it.
            apart = np.diff(np.moveaxis(regimes, dimension, 0), axis=0) != 0
            marks[1:] &= falls | apart
            marks[:-1] &= ~falls | apart
    flat = np.flatnonzero(basin)
    flat = flat[np.lexsort((grid.ravel()[flat], flat % cases))]
    # A plateau gives many basins of one height, which would crowd out the others.
    heights = grid.ravel()[flat]
    repeat = (np.diff(heights) <= TIE * np.abs(heights[1:])) & (np.diff(flat % cases) == 0)
    flat = flat[np.r_[True, ~repeat][: len(flat)]]
    case_indices, heights = flat % cases, grid.ravel()[flat]
    kept = lowest_of_each(case_indices, heights, count)
    if regimes is not None:
        # Numbered afresh, since only few of all possible regimes are met.
        groups = np.unique(regimes.ravel()[flat] * cases + case_indices, return_inverse=True)[1]
        first = lowest_of_each(groups, heights, 1)
        kept = np.union1d(
            kept, first[lowest_of_each(case_indices[first], heights[first], MOST_REGIMES)]
        )
    return case_indices[kept], flat[kept] // cases


def _nearly_feasible(
    space: Space, sample: Sample, served: Array, effort: Effort
) -> tuple[Array, Array]:
    """The least infeasible nodes: starts for a feasible part too thin to hold a node."""
    needy = np.arange(space.cases)
    if not effort.thorough:
        needy = np.setdiff1d(needy, served)
    slacks = sample.slacks[space.borders :][..., needy]
    if not slacks.size:
        return needy, np.zeros_like(needy)
    # Slacks have unrelated units, so each is measured against its own typical size.
    sizes = np.abs(np.nan_to_num(slacks)).reshape(len(slacks), -1, len(needy))
    typical = np.median(sizes, axis=1) + 1e-300
    lack = sum(np.maximum(-row, 0) / size for row, size in zip(slacks, typical, strict=True))
    # An undefined objective is no bar, as it may be defined once the constraints hold.
    lack = np.where(np.isinf(sample.values[..., needy]), 1e3, 1.0) * lack
    case_indices, nodes = _basins(np.where(lack > 0, lack, np.inf), None, LEAST_INFEASIBLE)
    # Every case gets a start, so that every case gets a result.
    return np.r_[needy[case_indices], needy], np.r_[nodes, np.zeros_like(needy)]
