"""The opening scan: sample a box, and start from the points that are lower than their neighbours.

This is the topographical method of Törn & Viitanen (1992). The size of the sample is chosen
freely, so it need not double with each decision, as a grid's does.
"""

from functools import cache
from math import inf

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inner
from fuzzyenoq.solver.local.descent import Starts
from fuzzyenoq.solver.problem import Problem

# Coordinates handled at once: few enough to stay in the processor's cache.
BLOCK_ENTRIES = 100_000
FEWEST_BLOCK_CASES = 256
# The share of a sample that lies on each face of the box, if the box has few sides.
ON_A_FACE = 0.06
MOST_LATTICE_DIMENSIONS = 8
MANY_STARTS = 8
LEAST_SHARE = 1e-9
# Values that are closer than this, relatively, lie on one plateau.
PLATEAU = 1e-12


def spread(even: Array) -> Array:
    """From evenly spaced numbers in [0, 1] to shares of a range whose scale is not known.

    An upper bound is often generous, so the shares thin out by decades towards 0. They are also
    close together just under 1, where a limit can hide a narrow minimum.
    """
    bent = np.sin(np.pi / 2 * np.clip(even, 0, 1))
    with np.errstate(divide="ignore"):
        shares = np.exp(-3 * (1 - bent) / bent**0.4)
    return np.where(shares > 0, np.maximum(shares, LEAST_SHARE), 0.0)


@cache
def sample_of(dimensions: int, count: int, draw: int) -> tuple[Array, Array]:
    """Evenly scattered points of the unit cube, and the nearest neighbours of each."""
    if dimensions == 1:
        even = (np.arange(count)[None] + draw * 0.618 % 1) / (count - 1)
        even[0, 0] = 0.0
    elif dimensions <= MOST_LATTICE_DIMENSIONS:
        # A Kronecker sequence, whose steps are the powers of a generalised golden ratio.
        ratio = 2.0
        for _ in range(60):
            ratio = (1 + ratio) ** (1 / (dimensions + 1))
        steps = ratio ** -np.arange(1.0, dimensions + 1)[:, None]
        even = (0.5 + steps * np.arange(draw * count, (draw + 1) * count)) % 1
    else:
        even = np.random.default_rng(draw).random((dimensions, count))
    if dimensions > 1:
        # With many sides, most points must still avoid all faces: the objective may fail on them.
        face = min(ON_A_FACE, 0.3 / dimensions)
        even = np.clip((even - face) / (1 - 2 * face), 0, 1)
    neighbours = np.empty((count, min(2 * dimensions + 2, 24, count - 1)), dtype=np.int64)
    if dimensions == 1:
        neighbours = np.clip(np.arange(count)[:, None] + np.array([-1, 1]), 0, count - 1)
    else:
        _find_neighbours(np.ascontiguousarray(even.T), neighbours, np.empty(neighbours.shape[1]))
    return np.clip(even, 0, 1), neighbours


@compiled(lambda: (array(2), array(2, int), array(1)))
def _find_neighbours(points: Array, neighbours: Array, distances: Array) -> None:
    for i in range(len(points)):
        for place in range(len(distances)):
            distances[place] = inf
        for j in range(len(points)):
            distance = 0.0 if i != j else inf
            for axis in range(points.shape[1]):
                distance += (points[i, axis] - points[j, axis]) ** 2
            _insert(distances, neighbours[i], distance, j)


@inner
def _insert(keys: Array, items: Array, key: float, item: int) -> None:
    """Keep the items with the lowest keys, in order."""
    place = len(keys)
    while place > 0 and key < keys[place - 1]:
        if place < len(keys):
            keys[place], items[place] = keys[place - 1], items[place - 1]
        place -= 1
    if place < len(keys):
        keys[place], items[place] = key, item


@compiled(lambda: (array(2), array(2, int), array(2, int), array(2), array(1)))
def local_minima(
    heights: Array, neighbours: Array, chosen: Array, keys: Array, lowest: Array
) -> None:
    """For each column of `heights`, put its lowest local minima into that row of `chosen`.

    Places that are left over keep their −1. `keys`, shaped as `chosen`, gets their heights.
    """
    for point in range(len(heights)):
        for column in range(heights.shape[1]):
            lowest[column] = inf
        for other in neighbours[point]:
            for column in range(heights.shape[1]):
                height = heights[other, column]
                lowest[column] = height if height < lowest[column] else lowest[column]
        for column in range(heights.shape[1]):
            height = heights[point, column]
            if height <= lowest[column] and height < keys[column, -1]:
                repeated = False
                for key in keys[column]:
                    repeated |= abs(key - height) <= PLATEAU * abs(height)
                if not repeated:
                    _insert(keys[column], chosen[column], height, point)


def lowest_minima(heights: Array, neighbours: Array, count: int) -> Array:
    """Of shape (columns, count): the rows of the lowest local minima, or −1."""
    columns = heights.shape[1]
    chosen, keys = np.full((columns, count), -1), np.full((columns, count), np.inf)
    local_minima(heights, neighbours, chosen, keys, np.empty(columns))
    return chosen


def scan(
    problem: Problem,
    cases: Array,
    low: Array,
    high: Array,
    points: int,
    starts: int,
    draw: int = 0,
    moving: Array | None = None,
) -> tuple[Starts, Array]:
    """Up to `starts` starts in each box; and for each start, the number of its box.

    Only the `moving` variables leave their lower ends.
    """
    moving = problem.movable if moving is None else moving
    even, neighbours = sample_of(max(1, int(moving.sum())), points, draw)
    shares = np.zeros((problem.variables, points))
    shares[moving] = spread(even[: moving.sum()])
    width = high - low
    chosen = np.empty((len(cases), starts), dtype=int)
    size = max(FEWEST_BLOCK_CASES, BLOCK_ENTRIES // shares.size // 256 * 256)
    size = min(size, max(1, 40 * BLOCK_ENTRIES // shares.size))
    for first in range(0, len(cases), size):
        block = slice(first, first + size)
        sampled = shares[:, :, None] * width[:, None, block]
        sampled += low[:, None, block]
        chosen[block] = _chosen(*problem.sample(sampled, cases[block]), neighbours, starts)
    # Every box gets a start, so that every case gets a result.
    chosen[chosen[:, 0] < 0, 0] = points // 2
    boxes, places = np.nonzero(chosen >= 0)
    share = shares.take(chosen[boxes, places], axis=1)
    low, high, width = (each.take(boxes, axis=1) for each in (low, high, width))
    return Starts(cases[boxes], np.where(share == 1, high, low + share * width)), boxes


def _chosen(values: Array, violations: Array, neighbours: Array, count: int) -> Array:
    """Feasible minima first. Nearly feasible points may lead to a part too thin to hold a point."""
    heights = np.where((violations == 0) & (values > -np.inf), values, np.inf)
    chosen = lowest_minima(heights, neighbours, count)
    if violations.any() and (count >= MANY_STARTS or (chosen[:, 0] < 0).any()):
        shortfalls = np.where(np.isfinite(values), 1.0, 1e3) * violations
        nearly = lowest_minima(np.where(violations > 0, shortfalls, np.inf), neighbours, count)
        found = (chosen >= 0).sum(axis=1, keepdims=True)
        # Those get all places if nothing was feasible, and else half of any that can be spared.
        later, spared = (
            np.arange(count) - found,
            (count - found) // 2 if count >= MANY_STARTS else 0,
        )
        wanted = (later >= 0) & (later < np.where(found, spared, count))
        chosen = np.where(wanted, np.take_along_axis(nearly, np.maximum(later, 0), axis=1), chosen)
    return chosen
