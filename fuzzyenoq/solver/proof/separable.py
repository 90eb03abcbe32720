"""A bound for a sum over items: the Lagrangian dual, which separates (Everett 1963).

With multipliers for the constraints that the items share, the Lagrangian is a sum of one
function for each group of variables. So each group is bounded by itself:

    min L = L(x*) + Σ over groups of (min of the group's part − that part at x*).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.branch_and_bound import ROUND_WORK, Bounds, lower_bounds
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
    shared: Array
    """The constraints that the groups share."""
    places: Array
    """Of shape (variables, groups). A small group repeats its first variable, as a fixed one."""
    own_rows: Array
    """Of shape (rows, groups): the rows of `whole`, or −1 for one that always holds."""

    def _packed(self, boxes: Boxes, lanes: Array) -> Boxes:
        """One box of `whole` holds a box of each group, so all groups cost what one would."""
        count, cases = lanes.max(initial=0) + 1, boxes.cases
        low, high = (np.repeat(self.point[:, None], count, axis=1) for _ in range(2))
        for place in range(len(boxes.low))[::-1]:
            where = self.places[place, cases], lanes
            low[where], high[where] = boxes.low[place], boxes.high[place]
        sides = np.zeros((len(self.whole.rows) + 1, count))
        sides[self.own_rows[len(self.rows) - len(boxes.sides) :, cases], lanes] = boxes.sides
        sides = sides[len(self.whole.rows) - self.whole.switches : -1]
        return Boxes(np.full(count, self.case), low, high, sides, np.full(count, -np.inf))

    def _lagrangian(self, found: Array) -> Array:
        """From enclosures of the objective and the shared rows: (functions, ..., parts, boxes)."""
        lagrangian = found[0].copy()
        for multiplier, row in zip(self.multipliers[self.shared], found[1:], strict=True):
            if multiplier:
                terms = -multiplier * row[..., :DECORATION, :]
                terms = terms[..., ::-1, :] if multiplier > 0 else terms
                ends = lagrangian[..., :DECORATION, :]
                ends += terms + np.array([[-5e-16], [5e-16]]) * (np.abs(terms) + np.abs(ends))
                marks = lagrangian[..., DECORATION, :]
                np.maximum(marks, row[..., DECORATION, :], out=marks)
        return np.asarray(lagrangian)

    def at_point(self) -> float:
        """A lower bound of the whole Lagrangian at `point`."""
        point, sides = self.point[:, None], np.zeros((self.whole.switches, 1))
        found = self.whole.values(point, point, sides, np.array([self.case]))
        return float(self._lagrangian(found[np.r_[0, 1 + self.shared]])[LOW, 0])

    def _unpacked(self, packed: Boxes, rows: Array, cases: Array, lanes: Array) -> Array:
        """`rows` are the enclosures of all the functions of `whole` on the packed boxes."""
        parts = self.whole.parts(packed.low, packed.high, packed.sides, packed.cases)
        lagrangian = self._lagrangian(parts[:, cases, :, lanes].transpose(1, 2, 0))
        own = self.own_rows[:, cases]
        found = np.where(own[..., None] < 0, [1.0, 1.0, 0.0], rows[1 + own, :, lanes])
        return np.concatenate([lagrangian[None], found.swapaxes(1, 2)])

    def values(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        lanes = _ranks(cases)
        packed = self._packed(Boxes(cases, low, high, sides, np.zeros(len(cases))), lanes)
        rows = self.whole.values(packed.low, packed.high, packed.sides, packed.cases)
        return self._unpacked(packed, rows, cases, lanes)

    def enclose(self, boxes: Boxes, centres: Array) -> Enclosures:
        size = max(1, BLOCK_ENTRIES // (3 * len(self.point) * (1 + len(self.whole.rows))))
        block_numbers = _ranks(boxes.cases) // size
        blocks = [np.flatnonzero(block_numbers == x) for x in range(block_numbers.max() + 1)]
        parts = [self._enclose(boxes.take(each), centres[:, each]) for each in blocks]
        order = np.argsort(np.concatenate(blocks))
        return Enclosures(
            *(np.concatenate(x, axis=-1).take(order, axis=-1) for x in zip(*parts, strict=True))
        )

    def _enclose(self, boxes: Boxes, centres: Array) -> Enclosures:
        cases, lanes = boxes.cases, _ranks(boxes.cases)
        packed = self._packed(boxes, lanes)
        middle = self._packed(boxes._replace(low=centres, high=centres), lanes)
        found = self.whole.enclose(packed, middle.low)
        # Indexed so, the axes are functions, variables, boxes and parts.
        places, own = self.places[None, :, cases], self.own_rows[:, None, cases]
        shared = found.gradients[np.r_[0, 1 + self.shared][:, None, None], places, :, lanes]
        slopes = np.where(own[..., None] < 0, 0.0, found.gradients[1 + own, places, :, lanes])
        lagrangian = self._lagrangian(shared.swapaxes(2, 3))
        return Enclosures(
            self._unpacked(packed, found.values, cases, lanes),
            np.concatenate([lagrangian[None], slopes.swapaxes(2, 3)]),
            self._unpacked(middle, found.at_centre, cases, lanes),
            lagrangian,
        )


def _ranks(cases: Array) -> Array:
    """For each box, how many of the same case come before it."""
    order, ranks = np.argsort(cases, kind="stable"), np.empty(len(cases), dtype=int)
    ranks[order] = np.arange(len(cases)) - np.searchsorted(cases[order], cases[order])
    return ranks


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
        work=2 * whole.work // len(groups.variables) + 20 * size * (1 + len(whole.rows)),
        whole=whole,
        case=case,
        point=point,
        multipliers=np.where(usable, multipliers, 0.0),
        shared=np.flatnonzero(shared),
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
    start, base = point[parts.places], parts.at_point()
    at_point = parts.values(start, start, np.zeros((parts.switches, count)), np.arange(count))[
        0, HIGH
    ]
    if not np.isfinite(base + at_point.sum()):
        return Bounds(np.array([-np.inf]), np.zeros(1), 0)
    targets = at_point - tolerance / count

    def improve(cases: Array, centres: Array, _bounds: Array) -> None:
        centres = np.where(parts.integer[:, None], centres.round(), centres)
        found = parts.values(centres, centres, np.zeros((parts.switches, len(cases))), cases)
        feasible = (found[1 : len(found) - parts.switches, LOW] >= 0).all(axis=0)
        lower = feasible & (found[0, HIGH] < targets[cases]) & np.isfinite(found[0, HIGH])
        values = found[0, HIGH, lower]
        np.minimum.at(targets, cases[lower], values - GAP_SHARE * (at_point[cases[lower]] - values))

    found = lower_bounds(parts, targets, budget / count, improve, ROUND_WORK / count)
    gaps = at_point - found.values
    bound = base - gaps.sum() - 4e-16 * (count * np.abs(gaps).sum() + abs(base))
    return Bounds(np.array([bound]), found.work.sum(keepdims=True), found.rounds)
