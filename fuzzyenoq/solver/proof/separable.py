"""A bound for a sum over items: the Lagrangian dual, which separates (Everett 1963).

With multipliers for the constraints that the items share, the Lagrangian is a sum of one
function for each group of variables. So each group is bounded by itself, with the others fixed:

    min L = L(x*) + Σ over groups of (min over the group of L − L(x*)).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.branch_and_bound import Bounds, lower_bounds
from fuzzyenoq.solver.proof.relaxation import DECORATION, HIGH, LOW, Boxes, Enclosures, Relaxation

SHARED = -1
# Once a group is known to leave a gap, its bound needs to be exact only to this share of that.
GAP_SHARE = 0.02
BLOCK_ENTRIES = 2_000_000


class Groups(NamedTuple):
    variables: Sequence[Array]
    """The variables of each group."""
    of_rows: Array
    """The group of each row, or SHARED."""


@dataclass(frozen=True, kw_only=True, eq=False)
class _Parts(Relaxation):
    """The Lagrangian of one case of `whole`, with a case for each group."""

    whole: Relaxation
    case: int
    point: Array
    multipliers: Array
    places: Array
    """Of shape (variables, groups). A small group repeats its first variable, as a fixed one."""
    own_rows: Array
    """Of shape (rows, groups): the rows of `whole`, or −1 for one that always holds."""

    def _embedded(self, values: Array, cases: Array) -> Array:
        full = np.repeat(self.point[:, None], len(cases), axis=1)
        for place in range(len(values))[::-1]:
            full[self.places[place, cases], np.arange(len(cases))] = values[place]
        return full

    def _embedded_sides(self, sides: Array, cases: Array) -> Array:
        full = np.zeros((len(self.whole.rows) + 1, len(cases)))
        full[self.own_rows[len(self.rows) - len(sides) :, cases], np.arange(len(cases))] = sides
        return full[len(self.whole.rows) - self.whole.switches : -1]

    def _reduced(self, found: Array, cases: Array, holding: float) -> Array:
        """From enclosures of shape (1 + rows of `whole`, ..., parts, boxes)."""
        lagrangian = found[0].copy()
        for row in np.flatnonzero(self.multipliers):
            terms = -self.multipliers[row] * found[1 + row, ..., :DECORATION, :]
            terms = terms[..., ::-1, :] if self.multipliers[row] > 0 else terms
            ends = lagrangian[..., :DECORATION, :]
            ends += terms + np.array([[-5e-16], [5e-16]]) * (np.abs(terms) + np.abs(ends))
            marks = lagrangian[..., DECORATION, :]
            np.maximum(marks, found[1 + row, ..., DECORATION, :], out=marks)
        rows = self.own_rows[:, cases].reshape(len(self.rows), *(1,) * (found.ndim - 2), len(cases))
        own = np.take_along_axis(found, 1 + rows, axis=0)
        always = np.array([[holding], [holding], [0.0]])
        return np.concatenate([lagrangian[None], np.where(rows < 0, always, own)])

    def values(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        box = self._embedded(low, cases), self._embedded(high, cases)
        same = np.full(len(cases), self.case)
        return self._reduced(
            self.whole.values(*box, self._embedded_sides(sides, cases), same), cases, 1.0
        )

    def enclose(self, boxes: Boxes, centres: Array) -> Enclosures:
        size = max(1, BLOCK_ENTRIES // (3 * len(self.point) * (1 + len(self.whole.rows))))
        blocks = np.array_split(np.arange(len(boxes.cases)), -(-len(boxes.cases) // size))
        parts = [self._enclose(boxes.take(each), centres[:, each]) for each in blocks]
        return Enclosures(
            *(np.ascontiguousarray(np.concatenate(x, axis=-1)) for x in zip(*parts, strict=True))
        )

    def _enclose(self, boxes: Boxes, centres: Array) -> Enclosures:
        cases = boxes.cases
        low, high, centres = (self._embedded(x, cases) for x in (boxes.low, boxes.high, centres))
        same, sides = np.full(len(cases), self.case), self._embedded_sides(boxes.sides, cases)
        found = self.whole.enclose(Boxes(same, low, high, sides, boxes.bounds), centres)
        gradients = np.take_along_axis(found.gradients, self.places[None, :, None, cases], axis=1)
        gradients = self._reduced(gradients, cases, 0.0)
        values, at_centre = (self._reduced(x, cases, 1.0) for x in (found.values, found.at_centre))
        return Enclosures(values, gradients, at_centre, gradients[0])


def _parts(
    whole: Relaxation, groups: Groups, case: int, point: Array, multipliers: Array
) -> _Parts:
    size = max(map(len, groups.variables))
    places = np.array([np.r_[x, np.repeat(x[0], size - len(x))] for x in groups.variables]).T
    repeated = np.arange(size)[:, None] >= np.array([len(x) for x in groups.variables])
    # A row keeps its kind: each kind gets as many places as any one group needs.
    kinds, own_rows = [], [np.empty((0, len(groups.variables)), dtype=int)]
    for kind in Row:
        rows = np.flatnonzero((whole.rows == kind) & (groups.of_rows != SHARED))
        table = np.full((np.bincount(groups.of_rows[rows]).max(initial=0), places.shape[1]), -1)
        for row in rows:
            table[np.argmin(table[:, groups.of_rows[row]] >= 0), groups.of_rows[row]] = row
        # An equality that a group lacks could not be filled in by a slack of 1.
        kinds += [Row.INEQUALITY if kind == Row.EQUALITY else kind] * len(table)
        own_rows.append(table)
    shared = (groups.of_rows == SHARED) & (whole.rows < Row.KINK)
    usable = shared & ((multipliers > 0) | (whole.rows == Row.EQUALITY))
    return _Parts(
        low=np.where(repeated, 0.0, whole.low[places, case]),
        high=np.where(repeated, 0.0, whole.high[places, case]),
        integer=whole.integer[places].all(axis=1, where=~repeated),
        rows=np.array(kinds, dtype=np.int8),
        work=whole.work + 20 * len(point),
        whole=whole,
        case=case,
        point=point,
        multipliers=np.where(usable, multipliers, 0.0),
        places=places,
        own_rows=np.concatenate(own_rows),
    )


def dual_bound(
    whole: Relaxation,
    groups: Groups,
    case: int,
    point: Array,
    multipliers: Array,
    tolerance: float,
    budget: float,
) -> Bounds:
    """For one case. It comes within the tolerance of `point` if there is no duality gap."""
    parts, count = _parts(whole, groups, case, point, multipliers), len(groups.variables)
    start, first = point[parts.places[:, :1]], np.zeros(1, dtype=np.int64)
    at_point = parts.values(start, start, np.zeros((parts.switches, 1)), first)[0, HIGH, 0]
    if not np.isfinite(at_point):
        return Bounds(np.array([-np.inf]), np.zeros(1), 0)
    targets = np.full(count, at_point - tolerance / count)

    def improve(cases: Array, centres: Array, _bounds: Array) -> None:
        centres = np.where(parts.integer[:, None], centres.round(), centres)
        found = parts.values(centres, centres, np.zeros((parts.switches, len(cases))), cases)
        feasible = (found[1 : len(found) - parts.switches, LOW] >= 0).all(axis=0)
        lower = feasible & (found[0, HIGH] < targets[cases]) & np.isfinite(found[0, HIGH])
        values = found[0, HIGH, lower]
        np.minimum.at(targets, cases[lower], values - GAP_SHARE * (at_point - values))

    found = lower_bounds(parts, targets, budget / count, improve, round_work=0)
    rounding = 4e-16 * count * abs(at_point)
    bound = at_point - (at_point - found.values).sum() - rounding
    return Bounds(np.array([bound]), found.work.sum(keepdims=True), found.rounds)
