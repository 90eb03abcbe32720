"""The α-cuts of a policy's loss where their ends do not stay at two corners of the box.

An end may then lie inside the box, bend sharply, or jump from one level to the next. So each
level is searched by itself, and levels are added wherever a straight line does not yet fit.
"""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.regimes import with_sides
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.claims import Fact
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.posing import can_swap
from fuzzyenoq.modelling.swapping import SENSE, end_names, swapped
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.solver.proof.prove import ProofSettings

if TYPE_CHECKING:
    from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases

# A stretch of levels is tried at these shares of it, and then divided there if need be.
SHARES = np.array([0, 0.25, 0.5, 0.75, 1])
MOST_ROUNDS, MOST_LEVELS = 20, 3000
SENSES = np.array([1.0, -1.0])[:, None]


class Ends(NamedTuple):
    """Of shape (2, levels): the least loss, and then the greatest."""

    values: Array
    bounds: Array
    """No loss lies beyond these."""
    points: Array
    """Where each is reached, with the parameters along a further, first axis."""


def ends_at(
    cases: FuzzyCases,
    policy: Values,
    which: Array,
    levels: Array,
    search: Search,
    start: Array | None = None,
) -> Ends:
    """For case `which[i]` at `levels[i]`. A search may also `start` from given points."""
    tables = [cuts.at_each(which, levels) for cuts in cases.vague.values()]
    lower, upper = (np.array([each[side] for each in tables]) for side in (0, 1))
    if not can_swap(cases.model):
        found = cases.take(which).fixed_extremes(
            select(policy, which), "loss", lower[..., None], upper[..., None]
        )
        values = found.values[:, 0, :, 0].T
        return Ends(
            values, -np.inf * SENSES + 0 * levels, found.points[:, :, 0, :, 0].swapaxes(1, 2)
        )

    names, twice = tuple(cases.vague), np.tile(which, 2)
    data = {
        **select(cases.modes, twice),
        **select(policy, twice),
        SENSE: np.repeat(SENSES, len(which)),
    }
    for name, low, high in zip(names, lower, upper, strict=True):
        data |= zip(end_names(name), (np.tile(low, 2), np.tile(high, 2)), strict=True)
    if start is not None:
        search = replace(search, start=dict(zip(names, start.reshape(len(names), -1), strict=True)))
    model = swapped(cases.model, names)
    best = best_policies(model, data, search=search)
    # Every end is a value that the loss truly takes; an undefined one is the worst.
    values = SENSES * model.loss(data, best.policy).reshape(2, -1)
    points = np.array([best.policy[name] for name in names]).reshape(len(names), 2, -1)
    bounds = best.established(Fact.SAME_OBJECTIVE).claim.bound.reshape(2, -1)
    return Ends(np.where(np.isnan(values), np.inf, values), SENSES * bounds, points)


def searched_cuts(
    cases: FuzzyCases,
    policy: Values,
    first_levels: Array,
    tolerance: float,
    *,
    careful: bool = False,
) -> list[Cuts]:
    """For each case, cuts whose straight pieces are right within about `tolerance`, relatively."""
    count, search = cases.count, Search(quick_only=not careful)
    which, levels = np.repeat(np.arange(count), len(first_levels)), np.tile(first_levels, count)
    values, _, points = ends_at(cases, policy, which, levels, search)
    sizes = np.abs(values).reshape(2, count, -1).max(axis=(0, 2))
    # A stretch is known by the places of its two ends in these arrays.
    left = np.flatnonzero(levels < 1)
    right = left + 1
    for _ in range(MOST_ROUNDS):
        if not left.size:
            break
        inside, outer = SHARES[1:-1, None], np.tile(left, len(SHARES) - 2)
        widths, places = levels[right] - levels[left], len(levels) + np.arange(len(outer))
        new_levels = (levels[left] + inside * widths).ravel()
        new = ends_at(cases, policy, which[outer], new_levels, search, points[..., outer])
        line = values[:, None, left] + inside * (values[:, None, right] - values[:, None, left])
        error = np.abs(new.values.reshape(line.shape) - line).max(axis=(0, 1)) / sizes[which[left]]
        which, levels = np.r_[which, which[outer]], np.r_[levels, new_levels]
        values, points = np.c_[values, new.values], np.concatenate([points, new.points], axis=-1)

        # A centroid weighs only the levels at which the cuts are wide, however few those are.
        spreads, heights = values[1] - values[0], np.zeros(count)
        wide = spreads > 0.1 * spreads[: count * len(first_levels) : len(first_levels)][which]
        np.maximum.at(heights, which[wide], levels[wide])
        # The new levels cut a smooth error to a sixteenth. A jump's stays, over less width.
        again = (error > 16 * tolerance) & (error * widths > 0.1 * tolerance * heights[which[left]])
        again &= np.bincount(which)[which[left]] < MOST_LEVELS
        ticks = np.r_[[left], places.reshape(len(inside), -1), [right]][:, again]
        left, right = ticks[:-1].ravel(), ticks[1:].ravel()

    order = np.lexsort((levels, which))
    found = []
    for own in np.split(order, np.cumsum(np.bincount(which))[:-1]):
        # Each cut holds all the cuts above it.
        nested = np.minimum.accumulate((SENSES * values[:, own])[:, ::-1], axis=1)[:, ::-1]
        found.append(Cuts(levels[own], nested[0], -nested[1]))
    return found


def checked_ends(cases: FuzzyCases, policy: Values, levels: Array, proof: ProofSettings) -> Ends:
    """With interval bounds. All levels of all cases together get a share of one budget."""
    which, every = np.repeat(np.arange(cases.count), len(levels)), np.tile(levels, cases.count)
    return ends_at(cases, policy, which, every, Search(proof=proof.shared(2 * len(which), 0.5)))


@lru_cache(maxsize=64)
def _switch_slacks(model: Model, names: tuple[str, ...]) -> Function | None:
    _, switches = with_sides([swapped(model, names).formulation(Resolution(0)).loss], names)
    return Function([each.larger - each.smaller for each in switches]) if switches else None


def moves_a_switch(cases: FuzzyCases) -> bool:
    """Whether a fuzzy parameter takes part in a condition, min, max or abs of the objective."""
    return can_swap(cases.model) and _switch_slacks(cases.model, tuple(cases.vague)) is not None


def crosses_a_switch(cases: FuzzyCases, policy: Values) -> Array:
    """The cases in which, under this policy, such a switch may flip within the supports."""
    count = cases.count
    slacks = _switch_slacks(cases.model, tuple(cases.vague)) if can_swap(cases.model) else None
    if slacks is None:
        return np.zeros(count, dtype=bool)
    boxes = {name: (cases.lowest[name], cases.highest[name]) for name in cases.modes}
    boxes |= {name: (value, value) for name, value in policy.items()}
    free = dict.fromkeys(slacks.names, (0.0, 0.0))  # one switch may use another, which is not held
    found = slacks.enclosure(free | boxes)
    return np.broadcast_to(((found[:, 0] < 0) & (found[:, 1] > 0)).any(axis=0), count)
