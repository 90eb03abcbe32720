"""The loop of interval branch and bound, for many cases at once.

Each round bounds the most promising boxes of each case, drops those that cannot hold a point
below the case's target, and divides the rest. No case depends on another.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.local.quadratic import QuadraticProgram
from fuzzyenoq.solver.proof.bounding import Workspace, bound_boxes
from fuzzyenoq.solver.proof.branching import branched
from fuzzyenoq.solver.proof.relaxation import Boxes, Relaxation
from fuzzyenoq.solver.proof.second_order import with_second_order

# A round takes a case's lowest boxes: this many, or this share of them if that is more.
FEWEST_IN_A_ROUND, SHARE_IN_A_ROUND = 256, 0.3
# Enclosures are computed in groups that hold about this many numbers.
GROUP_ENTRIES = 400_000
FIRST_ORDER_BOXES = 5000
# A proof whose boxes are dwindling is near its end, and may use this multiple of its budget.
EXTENSION = 1.5
# What a box costs beside its enclosures, and what a round costs, in operations.
BOX_WORK, ROUND_WORK = 350, 500_000

Improve = Callable[[Array, Array, Array], None]
"""Given the cases and centres of the boxes that are left, and their bounds, lowers the targets."""


class Bounds(NamedTuple):
    values: Array
    """No feasible point of a case is below its value. It is at most the case's target."""
    work: Array
    """The operations spent on each case's boxes."""
    rounds: int


def lower_bounds(
    relaxation: Relaxation,
    targets: Array,
    budget: float,
    improve: Improve,
    round_work: float = ROUND_WORK,
) -> Bounds:
    """Try to show that no point is below the `targets`, within a `budget` of work for each case.

    A case whose target is NaN is left out.
    """
    count, size, rows = len(targets), len(relaxation.low), len(relaxation.rows)
    cases = np.flatnonzero(~np.isnan(targets) & (relaxation.low <= relaxation.high).all(axis=0))
    sides, unknown = np.zeros((relaxation.switches, len(cases))), np.full(len(cases), -np.inf)
    waiting = Boxes(cases, relaxation.low[:, cases], relaxation.high[:, cases], sides, unknown)
    floors, work, rounds = np.full(count, np.inf), np.zeros(count), 0
    most_left = np.zeros(count, dtype=int)
    cost = relaxation.work + BOX_WORK * (2 + size + rows)
    room = Workspace.room_for(size, rows), QuadraticProgram.room_for(size, rows)
    while waiting.cases.size:
        rounds += 1
        taken = _most_promising(waiting, count)
        boxes, waiting = waiting.take(taken), waiting.take(~taken)
        # Second derivatives are dear, so a case gets them only once it has proved hard.
        curved = (work > FIRST_ORDER_BOXES * cost) & (relaxation.curvature_work > 0)
        work += (cost + curved * relaxation.curvature_work) * np.bincount(
            boxes.cases, minlength=count
        )
        group = max(16, GROUP_ENTRIES // (3 * (1 + rows) * (2 + size)))
        parts = []
        for first in range(0, len(boxes.cases), group):
            some = boxes.take(np.arange(first, min(first + group, len(boxes.cases))))
            parts.append(_bounded_and_divided(relaxation, some, curved, targets, floors, room))
        fresh = Boxes.joined(*parts)
        improve(fresh.cases, (fresh.low + fresh.high) / 2, fresh.bounds)
        waiting = Boxes.joined(waiting, fresh)

        # Once some box is stuck without a bound, the others cannot give one either.
        left = np.bincount(waiting.cases, minlength=count)
        most_left = np.maximum(most_left, left)
        allowed = np.where(left < most_left / 2, EXTENSION * budget, budget)
        given_up = (work + round_work * rounds > allowed) | (floors == -np.inf)
        ended = given_up[waiting.cases]
        np.minimum.at(floors, waiting.cases[ended], waiting.bounds[ended])
        waiting = waiting.take(~ended & (waiting.bounds < targets[waiting.cases]))
    return Bounds(np.minimum(floors, targets), work, rounds)


def _most_promising(waiting: Boxes, count: int) -> Array:
    sizes = np.bincount(waiting.cases, minlength=count)
    if sizes.max() <= FEWEST_IN_A_ROUND:
        return np.ones(len(waiting.cases), dtype=bool)
    order = np.lexsort((waiting.bounds, waiting.cases))
    ranks = np.empty(len(order), dtype=int)
    ranks[order] = np.arange(len(order)) - (np.cumsum(sizes) - sizes)[waiting.cases[order]]
    return np.asarray(
        ranks < np.maximum(FEWEST_IN_A_ROUND, SHARE_IN_A_ROUND * sizes)[waiting.cases]
    )


def _bounded_and_divided(
    relaxation: Relaxation,
    boxes: Boxes,
    curved: Array,
    targets: Array,
    floors: Array,
    room: tuple[Workspace, QuadraticProgram],
) -> Boxes:
    """The boxes that go on. One that cannot be divided lowers its case's floor instead."""
    centres, before = boxes.low + (boxes.high - boxes.low) / 2, boxes.high - boxes.low
    found, scores = relaxation.enclose(boxes, centres), np.zeros(centres.shape)
    if (places := np.flatnonzero(curved[boxes.cases])).size:
        found = with_second_order(relaxation, boxes, centres, found, places)
    own_targets = targets[boxes.cases]
    bound_boxes(boxes, centres, found, relaxation.rows, own_targets, scores, *room)
    whole = relaxation.integer
    boxes.low[whole], boxes.high[whole] = np.ceil(boxes.low[whole]), np.floor(boxes.high[whole])
    widths = boxes.high - boxes.low
    kept = (boxes.bounds < own_targets) & (widths >= 0).all(axis=0)

    # A box that has shrunk to half along some side is worth bounding again as it is.
    shrunk = kept & (widths < before / 2).any(axis=0)
    divided = np.flatnonzero(kept & ~shrunk)
    whole_boxes = boxes.take(divided)
    halves, stuck = branched(
        relaxation, whole_boxes, found.values[..., divided], scores[:, divided]
    )
    np.minimum.at(floors, whole_boxes.cases[stuck], whole_boxes.bounds[stuck])
    return Boxes.joined(boxes.take(shrunk), halves)
