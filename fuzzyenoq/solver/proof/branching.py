"""Divides each box in two: at a switch, or across the variable that is most to blame."""

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.relaxation import (
    CONTINUOUS,
    DECORATION,
    HIGH,
    LOW,
    MAY_BE_UNDEFINED,
    Boxes,
    Relaxation,
)

# A side shorter than this share of its position, or the second of its range, is not divided.
NARROWEST, NARROWEST_AT_ZERO = 1e-13, 1e-40
# Bounds converge slowly across a kink, so a box this small is divided there.
SMALL = 0.02
# A variable's breadth counts beside its score, so that none stays wide for ever.
LEAST_SCORE, BREADTH_POWER = 0.02, 0.3
UNKNOWN_WEIGHT = 0.1
SINGULAR_POWER, MOST_TESTED_VARIABLES = 0.15, 20


def branched(
    relaxation: Relaxation, boxes: Boxes, values: Array, scores: Array
) -> tuple[Boxes, Array]:
    """The halves, and which boxes are too small to divide. `values` are their enclosures."""
    ranges = (relaxation.high - relaxation.low).take(boxes.cases, axis=1)
    widths = boxes.high - boxes.low
    position = np.maximum(np.abs(boxes.low), np.abs(boxes.high))
    divisible = widths > np.maximum(NARROWEST * position, NARROWEST_AT_ZERO * ranges)
    shares = np.where(divisible, widths / ranges, 0.0)
    # Under a generous bound, a side's width beside its position says more than its share does.
    breadths = np.where(divisible, np.maximum(shares, widths / position), 0.0)
    preference = (scores + LEAST_SCORE) * breadths**BREADTH_POWER
    unbounded = np.flatnonzero(values[0, DECORATION] == MAY_BE_UNDEFINED)
    if unbounded.size and 1 < len(widths) <= MOST_TESTED_VARIABLES:
        # Slopes say nothing beside a pole. Its own variable is divided far more often.
        own, singular = shares[:, unbounded], _singular(relaxation, boxes.take(unbounded))
        preference[:, unbounded] = np.where(singular, own**SINGULAR_POWER, own)
    # An unknown's interval shrinks by itself as the others do.
    preference[len(widths) - relaxation.unknowns :] *= UNKNOWN_WEIGHT
    variables = np.where(divisible, preference, -1.0).argmax(axis=0)
    switches = _switches(relaxation, boxes, values, shares.max(axis=0) < SMALL)
    stuck = ~divisible.any(axis=0) & (switches < 0)

    first, second = boxes.take(~stuck), boxes.take(~stuck)
    variables, switches = variables[~stuck], switches[~stuck]
    at_switch, across = np.flatnonzero(switches >= 0), np.flatnonzero(switches < 0)
    first.sides[switches[at_switch], at_switch] = 1.0
    second.sides[switches[at_switch], at_switch] = -1.0
    place = variables[across], across
    middle, whole = (first.low[place] + first.high[place]) / 2, relaxation.integer[place[0]]
    first.high[place] = np.where(whole, np.floor(middle), middle)
    second.low[place] = np.where(whole, np.floor(middle) + 1, middle)
    return Boxes.joined(first, second), stuck


def _singular(relaxation: Relaxation, boxes: Boxes) -> Array:
    """The variables whose closeness to an end may leave the objective undefined in each box.

    With all others held at their centres, the doubt remains along just those.
    """
    size, count = boxes.low.shape
    centres, along = (boxes.low + boxes.high) / 2, np.eye(size, dtype=bool)[:, :, None]
    low, high = (
        np.where(along, x[:, None], centres[:, None]).reshape(size, -1) for x in boxes[1:3]
    )
    found = relaxation.values(low, high, np.tile(boxes.sides, size), np.tile(boxes.cases, size))
    return np.asarray(found[0, DECORATION].reshape(size, count) == MAY_BE_UNDEFINED)


def _switches(relaxation: Relaxation, boxes: Boxes, values: Array, small: Array) -> Array:
    """The switch whose border runs most nearly through the middle of each box, or −1."""
    count = relaxation.switches
    if not count:
        return np.full(len(boxes.cases), -1)
    slacks, functions = values[-count:], values[:-count]
    open_ = (slacks[:, LOW] < 0) & (slacks[:, HIGH] >= 0)
    open_ |= (slacks[:, DECORATION] == MAY_BE_UNDEFINED) & (slacks[:, HIGH] >= 0)
    rough = (functions[:, DECORATION] != CONTINUOUS).any(axis=0)
    jumps = (relaxation.rows[-count:] == Row.JUMP)[:, None]
    # Both sides would keep a pole, and lose the bound that the kink's own operation gives there.
    defined = slacks[:, DECORATION] != MAY_BE_UNDEFINED
    wanted = open_ & (boxes.sides == 0) & np.where(jumps, rough, small & defined)
    lopsided = np.abs(slacks[:, LOW] + slacks[:, HIGH]) / (slacks[:, HIGH] - slacks[:, LOW])
    lopsided = np.where(wanted, np.fmin(lopsided, 1.0), 2.0)
    return np.where(wanted.any(axis=0), lopsided.argmin(axis=0), -1)
