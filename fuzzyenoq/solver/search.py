"""Global minimisation over a box: scan a grid, descend from every valley, round the integers."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values, lowest_of_each, select
from fuzzyenoq.solver.box import Axis, Box, Objective
from fuzzyenoq.solver.newton import Descent, descend

MOST_VALLEYS = 4
MOST_LAYER_VALLEYS = 2
# Bounds the memory of the opening scan, whatever the number of cases.
SCAN_POINTS = 1_500_000


class Minimum(NamedTuple):
    """The best point of each case. `value` is +inf where no point was finite."""

    variables: dict[str, Array]
    value: Array
    settled: Array


class _Starts(NamedTuple):
    cases: Array
    points: Array
    values: Array
    frozen: Array


def minimize(
    objective: Objective, data: Values, axes: Mapping[str, Axis], cases: int, *, cost: int = 1
) -> Minimum:
    """Minimise `objective(data and variables)` for every case, deterministically.

    The objective must accept fractional values of an integer variable. `cost` is the number of
    array elements that it handles for one point, and only sizes the blocks of work.
    """
    with np.errstate(all="ignore"):
        box = Box.of(objective, data, axes, cases, cost)
        owners, points, values, frozen = _scan_in_parts(box, list(axes.values()), cases)
        box = box.take(owners)
        descent = _descend(box, points, values, owners, frozen)
        _release_winners(box, descent, owners, frozen)
        branches = owners
        for name in (name for name, axis in axes.items() if axis.integer):
            parents, box, descent = _round(box, descent, branches, name)
            owners, branches = owners[parents], np.arange(len(parents))
        best = lowest_of_each(owners, descent.values, 1)
        variables = select(box.variables(descent.points), best)
    return Minimum(variables, descent.values[best], descent.settled[best])


def _descend(
    box: Box, points: Array, values: Array, owners: Array, frozen: Array | None = None
) -> Descent:
    frozen = np.zeros(points.shape, dtype=bool) if frozen is None else frozen
    return descend(lambda starts: box.take(starts).sample, points, values, owners, frozen)


def _release_winners(box: Box, descent: Descent, owners: Array, frozen: Array) -> None:
    """Let each probe that beat all the free descents leave its layer, in place."""
    probing = frozen.any(axis=0)
    best_free = np.full(owners.max() + 1, np.inf)
    np.minimum.at(best_free, owners[~probing], descent.values[~probing])
    starts = np.flatnonzero(probing & (descent.values < best_free[owners]))
    released = _descend(
        box.take(starts), descent.points[:, starts], descent.values[starts], owners[starts]
    )
    for field, update in zip(descent, released, strict=True):
        field[..., starts] = update


def _round(box: Box, relaxed: Descent, branches: Array, name: str) -> tuple[Array, Box, Descent]:
    """Try the whole numbers on both sides of each relaxed optimum."""
    value = box.variables(relaxed.points)[name]
    parents = np.tile(np.arange(len(value)), 2)
    whole = np.concatenate([np.floor(value), np.ceil(value)])
    # Starts of one branch that reached the same optimum need rounding only once.
    others = np.delete(relaxed.points, box.names.index(name), axis=0)[:, parents]
    keys = np.vstack([*others.round(2), whole, branches[parents]])
    order = np.lexsort(keys)
    distinct = order[np.r_[True, np.diff(keys[:, order]).any(axis=0)]]
    parents, points = parents[distinct], others[:, distinct]
    box = box.take(parents).pin(name, whole[distinct])
    return parents, box, _descend(box, points, box.sample(points), branches[parents])


def _scan_in_parts(box: Box, axes: list[Axis], cases: int) -> _Starts:
    width = max(1, SCAN_POINTS // int(np.prod([axis.points for axis in axes])))
    parts = []
    for start in range(0, cases, width):
        part = _scan(box.take(slice(start, start + width)), axes)
        parts.append(part._replace(cases=part.cases + start))
    return _Starts(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))


def _scan(box: Box, axes: list[Axis]) -> _Starts:
    """Starting points: the lowest valleys of a grid, and of each probed layer of it."""
    ticks = [np.linspace(0, 1, axis.points) for axis in axes]
    # An open grid lets NumPy compute once whatever depends on few of the axes.
    grid = box.sample([tick[..., None] for tick in np.ix_(*ticks)])
    numbering = np.arange(grid[..., 0].size).reshape(grid.shape[:-1])
    owners, nodes = _valleys(grid, MOST_VALLEYS)
    chosen = [(owners, nodes, np.full(len(nodes), -1))]
    for dimension, axis in enumerate(axes):
        for position in axis.probes:
            owners, nodes = _valleys(grid.take(position, axis=dimension), MOST_LAYER_VALLEYS)
            nodes = numbering.take([position], axis=dimension).ravel()[nodes]
            chosen.append((owners, nodes, np.full(len(nodes), dimension)))
    owners, nodes, held = (np.concatenate(field) for field in zip(*chosen, strict=True))
    positions = np.unravel_index(nodes, numbering.shape)
    points = np.array([tick[position] for tick, position in zip(ticks, positions, strict=True)])
    return _Starts(owners, points, grid[*positions, owners], held == np.arange(len(axes))[:, None])


def _valleys(grid: Array, count: int) -> tuple[Array, Array]:
    """The case and the flat node number of each case's lowest local minima, at least one."""
    cases = grid.shape[-1]
    valley = np.isfinite(grid)
    for dimension in range(grid.ndim - 1):
        heights, marks = np.moveaxis(grid, dimension, 0), np.moveaxis(valley, dimension, 0)
        falls = heights[1:] < heights[:-1]
        marks[1:] &= falls
        marks[:-1] &= ~falls
    valley = valley.reshape(-1, cases)
    valley[0, ~valley.any(axis=0)] = True
    nodes, owners = np.divmod(np.flatnonzero(valley), cases)
    kept = lowest_of_each(owners, grid.reshape(-1, cases)[nodes, owners], count)
    return owners[kept], nodes[kept]
