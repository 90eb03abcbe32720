"""The least and greatest values of a function over nested boxes, interior included.

The function may have kinks and jumps, so the search uses no derivatives. It opens with the
corners, edges and interior of each box. The best points then evolve, while a pattern search
closes in from the very best. Work grows about linearly with the number of dimensions.

All searches share their random numbers, so a result depends on no other case.
"""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.extremes.lines import lines_around, scan_lines

BoxFunction = Callable[[Array, Array], Array]
"""Maps points (dimensions, count) and their cases (count,) to values (outputs, count)."""

# A gain below this share of an output's size does not keep a search alive.
TOLERANCE = 1e-8
CORNER_PATIENCE = 3
INTERIOR_PATIENCE = 10
MOST_GENERATIONS = 20
MOST_ATTEMPTS = 8


class Extremes(NamedTuple):
    values: Array
    """Shape (cases, outputs, 2, levels): the minimum, then the maximum."""
    points: Array
    """Shape (dimensions, cases, outputs, 2, levels): where they are reached."""


def box_extremes(
    function: BoxFunction,
    lower: Array,
    upper: Array,
    *,
    density: int,
    jumps: bool,
    only_maxima: bool = False,
) -> Extremes:
    """Search boxes of shape (dimensions, cases, levels), each level inside the one before.

    `density` is the number of opening points for each dimension. `jumps=False` saves
    the line searches for a function that is known to be continuous. With `only_maxima`, the
    minima are left as the opening found them.
    """
    search = _Search.open(function, lower, upper, _opening(len(lower), density))
    active = np.flatnonzero((search.width > 0).any(axis=0))
    if only_maxima:
        active = active[np.unravel_index(active, search.shape)[2] == 1]
    # Evolution and line searches take turns, since each can give the other a new start.
    for attempt in range(MOST_ATTEMPTS):
        # Seeded anew, so that the draws do not depend on how long other searches took.
        unfinished = search.evolve(active, np.random.default_rng(attempt + 1))
        moved = search.walk_edges(active, all_edges=not attempt) if jumps else unfinished
        active = np.union1d(moved, unfinished)
        if not active.size:
            break
    return search.extremes()


def _opening(size: int, density: int) -> Array:
    """Points of the unit cube. A function with jumps tends to peak on an edge."""
    random = np.random.default_rng(0)
    count = density * min(size + 1, 8)
    if size == 1:
        return np.linspace(0, 1, 2 * count + 1)[None]
    if 2**size <= count:
        corners = np.array(list(product((0.0, 1.0), repeat=size))).T
    else:
        corners = random.integers(0, 2, (size, count)).astype(float)
    # Each edge starts at a corner, along an axis on which that corner is low.
    origins = np.argwhere(corners == 0)
    ticks = max(count // len(origins), 1)
    origins = np.repeat(random.permutation(origins)[:count], ticks, axis=0)
    edges = corners[:, origins[:, 1]]
    along = np.resize((np.arange(ticks) + 0.5) / ticks, len(origins))
    edges[origins[:, 0], np.arange(len(origins))] = (
        along if ticks > 2 else random.random(len(along))
    )
    # A Latin hypercube covers the interior evenly along every axis.
    inside = (random.random((size, count // 2)).argsort(axis=1) + 0.5) / (count // 2)
    return np.hstack([np.full((size, 1), 0.5), corners, edges, inside])


@dataclass
class _Search:
    """One minimisation for each case, output, sense and level, flattened along one axis."""

    function: BoxFunction
    shape: tuple[int, ...]
    low: Array
    high: Array
    members: Array
    """Shape (dimensions, searches, population), in the unit cube, best first."""
    losses: Array
    tolerance: Array
    radius: Array
    stalls: Array
    combined: Array
    """The best point with all of its last helpful moves made at once."""
    pivots: Array
    """The axis on which it matters most that the best point is not at an end; -1 for none."""

    @classmethod
    def open(cls, function: BoxFunction, lower: Array, upper: Array, opening: Array) -> "_Search":
        size, cases, levels = lower.shape
        # One evaluation of the opening serves every output and both senses.
        points = place(opening[:, None, None], lower[..., None], upper[..., None])
        case_indices = np.repeat(np.arange(cases), levels * opening.shape[1])
        values = function(points.reshape(size, -1), case_indices).reshape(
            -1, cases, 1, levels, len(opening.T)
        )
        # A maximum is the minimum of the negated values, so all searches minimise.
        losses = values.swapaxes(0, 1) * np.array([1.0, -1.0])[:, None, None]
        shape = losses.shape[:-1]
        losses = losses.reshape(-1, losses.shape[-1])
        # The best opening points become each search's population.
        best = np.argsort(losses, axis=1, kind="stable")[:, : min(10 + 2 * size, 24)]
        low, high = (
            np.broadcast_to(end[:, :, None, None], (size, *shape)).reshape(size, -1)
            for end in (lower, upper)
        )
        members, kept = opening[:, best], np.take_along_axis(losses, best, axis=1)
        tolerance = TOLERANCE * np.maximum(np.abs(kept[:, 0]), np.abs(losses).mean(axis=1))
        radius, stalls = np.full(len(kept), 0.1), np.zeros(len(kept), dtype=int)
        # The corner that a linear fit prefers; it also gets a staircase off its plateaus.
        fit = np.linalg.pinv(np.c_[opening.T, np.ones(opening.shape[1])])[:-1]
        corner = (np.einsum("dp,sp->ds", fit, losses) < 0).astype(float)
        return cls(
            function, shape, low, high, members, kept, tolerance, radius, stalls, corner, stalls - 1
        )

    @property
    def width(self) -> Array:
        width: Array = self.high - self.low
        return width

    def evolve(self, active: Array, random: np.random.Generator) -> Array:
        """Run some generations, and return the searches that were still gaining at the end."""
        for _ in range(MOST_GENERATIONS):
            if active.size:
                active = self._advance(active, random)
        return active

    def walk_edges(self, active: Array, *, all_edges: bool) -> Array:
        """Search the lines around each best point, and return the searches that gained."""
        if not active.size:
            return active
        before = self.losses[active, 0]
        lines = lines_around(
            active, self.members[:, active, 0], self.pivots[active], all_edges=all_edges
        )
        scan_lines(self._offer, lines, lambda each: self.losses[each, 0] - self.tolerance[each])
        moved: Array = active[before - self.losses[active, 0] > self.tolerance[active]]
        # A point that moved gets a few more generations, with short steps, to converge.
        self.stalls[moved], self.radius[moved] = INTERIOR_PATIENCE - 4, 0.01
        return moved

    def _offer(self, searches: Array, points: Array) -> Array:
        losses = self._losses(searches, points[..., None])[:, 0]
        best = lowest_of_each(searches, losses, 1)
        best = best[losses[best] < self.losses[searches[best], 0]]
        self.members[:, searches[best], 0] = points[:, best]
        self.losses[searches[best], 0] = losses[best]
        return losses

    def _advance(self, active: Array, random: np.random.Generator) -> Array:
        """Run one generation, and return the searches that should go on."""
        members, losses = self.members[:, active], self.losses[active]
        size, population = len(members), members.shape[-1]
        best, before = members[..., 0].copy(), losses[:, 0].copy()
        # All trials go in one call: offspring explore, probes refine, guests share other finds.
        probes = _probes(best, self.radius[active])
        guests = np.stack([self.combined[:, active], *self._neighbours(active)], axis=-1)
        trials = np.concatenate([_offspring(members, random), probes, guests], axis=-1).clip(0, 1)
        results = self._losses(active, trials)

        # A child replaces only its own parent, which keeps the population diverse.
        replaced = results[:, :population] < losses
        members = np.where(replaced, trials[..., :population], members)
        losses = np.where(replaced, results[:, :population], losses)
        # The best trial of any kind takes the lead, and the population is sorted again.
        rows, champion = np.arange(len(active)), results.argmin(axis=1)
        crowned = np.flatnonzero(results[rows, champion] < losses[:, 0])
        members[:, crowned, 0] = trials[:, crowned, champion[crowned]]
        losses[crowned, 0] = results[crowned, champion[crowned]]
        order = np.argsort(losses, axis=1, kind="stable")
        self.members[:, active] = members[:, rows[:, None], order]
        self.losses[active] = losses[rows[:, None], order]

        # Moves that helped one at a time are tried together in the next generation.
        tolerance = self.tolerance[active]
        probed = results[:, population : population + 4 * size].reshape(-1, size, 4)
        probed = probed - before[:, None, None]
        moves = np.take_along_axis(
            _moves(best, self.radius[active]), probed.argmin(axis=2).T[..., None], 2
        )
        self.combined[:, active] = np.where(probed.min(axis=2).T < 0, moves[..., 0], best)
        # The pattern's step grows while it helps, and shrinks fast when it does not.
        nearby_helps = probed[..., 2:].min(axis=(1, 2)) < -tolerance
        self.radius[active] = np.minimum(
            self.radius[active] * np.where(nearby_helps, 1.3, 0.35), 0.3
        )
        gained = before - self.losses[active, 0] > tolerance
        self.stalls[active] = np.where(gained, 0, self.stalls[active] + 1)
        # A point that jumped away must be approached afresh.
        jump = np.abs(self.members[:, active, 0] - best).max(axis=0)
        self.radius[active] = np.maximum(self.radius[active], np.minimum(jump * gained / 3, 0.1))
        # If both ends of an axis are worse, the extreme is interior and needs more patience.
        inside = probed[..., :2].min(axis=2) > tolerance[:, None]
        interior = inside.any(axis=1)
        stakes = probed[..., :2].max(axis=2) * inside
        self.pivots[active] = np.where(interior, stakes.argmax(axis=1), -1)
        return active[self.stalls[active] < np.where(interior, INTERIOR_PATIENCE, CORNER_PATIENCE)]

    def _neighbours(self, active: Array) -> list[Array]:
        """The best points of the levels above and below: at the same place, and scaled."""
        level, width = active % self.shape[-1], self.width[:, active]
        points = []
        for other in (active - (level > 0), active + (level < self.shape[-1] - 1)):
            scaled = self.members[:, other, 0]
            same = place(scaled, self.low[:, other], self.high[:, other])
            points += [scaled, (same - self.low[:, active]) / np.where(width > 0, width, 1.0)]
        return points

    def _losses(self, active: Array, trials: Array) -> Array:
        cases, outputs, senses, _ = np.unravel_index(active, self.shape)
        count = trials.shape[-1]
        points = place(trials, self.low[:, active, None], self.high[:, active, None])
        values = self.function(points.reshape(len(points), -1), np.repeat(cases, count))
        own = values.reshape(len(values), len(active), count)[outputs, np.arange(len(active))]
        losses: Array = own * (1 - 2 * senses)[:, None]
        return losses

    def extremes(self) -> Extremes:
        points = place(self.members[..., 0], self.low, self.high).reshape(-1, *self.shape)
        return nested(self.losses[:, 0].reshape(self.shape), points)


def nested(losses: Array, points: Array) -> Extremes:
    """Each level takes the best point of all the levels inside it. Maxima come negated."""
    least = np.minimum.accumulate(losses[..., ::-1], axis=-1)[..., ::-1]
    count = losses.shape[-1]
    own = np.where(losses == least, np.arange(count), count - 1)
    source = np.minimum.accumulate(own[..., ::-1], axis=-1)[..., ::-1]
    chosen = np.take_along_axis(points, source[None], axis=-1)
    return Extremes(least * np.array([1.0, -1.0])[:, None], chosen)


def place(unit: Array, low: Array, high: Array) -> Array:
    return np.where(unit >= 1, high, low + unit * (high - low))


def _moves(best: Array, radius: Array) -> Array:
    """Four new values for each coordinate: both ends, and a step each way."""
    return np.stack(
        [np.zeros_like(best), np.ones_like(best), best - radius, best + radius], axis=-1
    )


def _probes(best: Array, radius: Array) -> Array:
    size = len(best)
    probes = np.repeat(best[..., None], 4 * size, axis=-1)
    for axis, values in enumerate(_moves(best, radius)):
        probes[axis, :, 4 * axis : 4 * axis + 4] = values
    return probes


def _offspring(members: Array, random: np.random.Generator) -> Array:
    """Half by differential evolution, which can follow a jump; half by a step on the own face."""
    size, _, population = members.shape
    leader = random.integers(0, 4, population)
    first, second = random.integers(0, population, (2, population))
    pull = members[..., leader] - members + members[..., first] - members[..., second]
    evolved = members + random.uniform(0.4, 1.0, population) * pull
    # Steps of many sizes; a coordinate on a face mostly stays there, as extremes tend to.
    noise = random.normal(size=(size, 1, population)) * 10 ** random.uniform(-3, -0.5, population)
    loose = ((members > 0) & (members < 1)) | (random.random(noise.shape) < 1 / size)
    children: Array = np.where(random.random(population) < 0.5, evolved, members + noise * loose)
    return children
