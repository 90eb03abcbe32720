"""A lower bound for each box, and the part of it that can still hold a better point.

These are the standard tests of Hansen & Walster (2004): the natural extension, the mean-value
form of the Lagrangian, monotonicity, and a Gauss-Seidel step on each linearised inequality.
"""

from math import inf, isfinite, sqrt
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inner
from fuzzyenoq.solver.local.quadratic import QuadraticProgram, solve_quadratic
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.relaxation import (
    CONTINUOUS,
    DECORATION,
    HIGH,
    LOW,
    MAY_BE_UNDEFINED,
    Boxes,
    Enclosures,
)

# For each term of a sum, its rounding error is under this share of the terms' absolute sum.
ROUNDING = 4e-16
# What is known of a row in a box. Only a SMOOTH one has a mean-value form.
HOLDS, SMOOTH, ROUGH = 0, 1, 2


class Workspace(NamedTuple):
    slopes: Array
    """Of shape (1 + rows, variables, 2): gradient enclosures, signed so that ≥ 0 is allowed."""
    centres: Array
    """Of shape (1 + rows, 2): the same for the values at the centre."""
    states: Array
    multipliers: Array
    places: Array
    lengths: Array
    line: Array
    """Of shape (variables, 2): the slopes of one inequality."""

    @classmethod
    def room_for(cls, variables: int, rows: int) -> "Workspace":
        return cls(
            slopes=np.empty((1 + rows, variables, 2)),
            centres=np.empty((1 + rows, 2)),
            states=np.empty(1 + rows, dtype=np.int8),
            multipliers=np.empty(1 + rows),
            places=np.empty(rows, dtype=np.int64),
            lengths=np.empty(rows),
            line=np.empty((variables, 2)),
        )


def _example() -> tuple[Any, ...]:
    boxes = Boxes(array(1, int), array(2), array(2), array(2), array(1))
    found = Enclosures(array(3), array(4), array(3), array(3))
    room = Workspace.room_for(1, 1), QuadraticProgram.room_for(1, 1)
    return boxes, array(2), found, array(1, np.int8), array(1), array(2), *room


@compiled(_example)
def bound_boxes(
    boxes: Boxes,
    centres: Array,
    found: Enclosures,
    kinds: Array,
    targets: Array,
    scores: Array,
    work: Workspace,
    program: QuadraticProgram,
) -> None:
    """Raise each box's bound, and shrink it to where a point may be below its target.

    A box with no such point gets a bound of at least its target. `scores` gets, for each
    variable, how much its width is to blame for the doubt that is left.
    """
    for box in range(len(targets)):
        low, high, centre = boxes.low[:, box], boxes.high[:, box], centres[:, box]
        if not _load(boxes, box, found, kinds, work):
            boxes.bounds[box] = inf
            continue
        bound = max(boxes.bounds[box], found.values[0, LOW, box])
        smooth, empty = work.states[0] == SMOOTH, False
        _choose_multipliers(low, high, kinds, work, program)
        at_centre = _lagrangian(work, found.secants[:, :, box], low, high)
        if smooth:
            # target − L(x) ≥ 0 must hold at a better point; `line` has the slopes of −L.
            bound = max(bound, at_centre - _greatest_rise(work.line, low, high, centre))
        _score(low, high, work, scores[:, box])
        if smooth and bound < targets[box] < inf:
            room = targets[box] - at_centre + ROUNDING * (abs(targets[box]) + abs(at_centre))
            empty = not _contract(room, work.line, low, high, centre)
        for j in range(1, len(work.states) if bound < targets[box] else 0):
            if work.states[j] == SMOOTH and not empty:
                empty = not _contract(work.centres[j, HIGH], work.slopes[j], low, high, centre)
                if kinds[j - 1] == Row.EQUALITY and not empty:
                    for i in range(len(low)):
                        work.line[i, LOW] = -work.slopes[j, i, HIGH]
                        work.line[i, HIGH] = -work.slopes[j, i, LOW]
                    empty = not _contract(-work.centres[j, LOW], work.line, low, high, centre)
        if smooth:
            _collapse_monotone(low, high, kinds, work)
        boxes.bounds[box] = max(bound, targets[box]) if empty else bound


@inner
def _load(boxes: Boxes, box: int, found: Enclosures, kinds: Array, work: Workspace) -> bool:
    """Returns False if no point of the box is feasible, with a defined objective."""
    first_switch = len(work.states) - len(boxes.sides)
    for j in range(len(work.states)):
        sign = boxes.sides[j - first_switch, box] if j >= first_switch else 1.0
        below, above = (LOW, HIGH) if sign >= 0 else (HIGH, LOW)
        least, greatest = sign * found.values[j, below, box], sign * found.values[j, above, box]
        decoration = found.values[j, DECORATION, box]
        equality = j > 0 and kinds[j - 1] == Row.EQUALITY
        # A point at which a switch is undefined is on neither side, so both sides keep it.
        if j >= first_switch and (sign == 0 or decoration == MAY_BE_UNDEFINED or least != least):
            work.states[j] = HOLDS
            continue
        if least != least or (j > 0 and (greatest < 0 or (equality and least > 0))):
            return False
        if j > 0 and least >= 0 and not equality and decoration < MAY_BE_UNDEFINED:
            work.states[j] = HOLDS
            continue
        work.centres[j, LOW] = sign * found.at_centre[j, below, box]
        work.centres[j, HIGH] = sign * found.at_centre[j, above, box]
        defined = isfinite(work.centres[j, LOW] + work.centres[j, HIGH])
        work.states[j] = SMOOTH if decoration == CONTINUOUS and defined else ROUGH
        for i in range(len(boxes.low)):
            least = sign * found.gradients[j, i, below, box]
            greatest = sign * found.gradients[j, i, above, box]
            if boxes.low[i, box] == boxes.high[i, box]:
                least = greatest = 0.0
            work.slopes[j, i, LOW] = least if least == least else -inf
            work.slopes[j, i, HIGH] = greatest if greatest == greatest else inf
    return True


@inner
def _choose_multipliers(
    low: Array, high: Array, kinds: Array, work: Workspace, program: QuadraticProgram
) -> None:
    """Those of the linearised problem on this box. Any multipliers would give a valid bound."""
    size, rows, scale = len(low), 0, 0.0
    for j in range(len(work.states)):
        work.multipliers[j] = 0.0
        if j == 0 or work.states[j] != SMOOTH or work.states[0] != SMOOTH:
            continue
        squares = 0.0
        for i in range(size):
            slope = (work.slopes[j, i, LOW] + work.slopes[j, i, HIGH]) / 2
            program.normals[rows, i] = slope * (high[i] - low[i]) / 2
            squares += program.normals[rows, i] ** 2
        if 0 < squares < inf:
            work.places[rows], work.lengths[rows] = j, sqrt(squares)
            for i in range(size):
                program.normals[rows, i] /= work.lengths[rows]
            program.needs[rows] = -work.centres[j, HIGH] / work.lengths[rows]
            program.equality[rows], program.tolerances[rows] = kinds[j - 1] == Row.EQUALITY, 1e-9
            rows += 1
    for i in range(size if rows else 0):
        extreme = max(-work.slopes[0, i, LOW], work.slopes[0, i, HIGH])
        scale = max(scale, extreme * (high[i] - low[i]))
    if not 0 < scale < inf:
        return
    for i in range(size):
        least, greatest, radius = (
            work.slopes[0, i, LOW],
            work.slopes[0, i, HIGH],
            (high[i] - low[i]) / 2,
        )
        program.gradient[i] = (least + greatest) / 2 * radius / scale
        for k in range(i):
            program.factor[i, k] = 0.0
        # The spread of the slope stands for the curvature.
        program.factor[i, i] = sqrt((greatest - least) / 2 * radius / scale + 1e-6)
        for constraint in (rows + i, rows + size + i):
            program.needs[constraint], program.tolerances[constraint] = -1.0, 1e-9
    # If the rows conflict, the multipliers reached by then still point the right way.
    solve_quadratic(program, size, rows)
    for place in range(rows):
        multiplier = program.multipliers[place] * scale / work.lengths[place]
        if isfinite(multiplier) and (multiplier > 0 or program.equality[place]):
            work.multipliers[work.places[place]] = multiplier


@inner
def _lagrangian(work: Workspace, secants: Array, low: Array, high: Array) -> float:
    """Put the slopes of −L into `line`, and return a lower bound of L at the centre."""
    error = ROUNDING * len(work.states)
    total, size = work.centres[0, LOW], abs(work.centres[0, LOW])
    for i in range(len(work.line)):
        work.line[i, LOW], work.line[i, HIGH] = -work.slopes[0, i, HIGH], -work.slopes[0, i, LOW]
        if low[i] < high[i] and secants[i, LOW] <= secants[i, HIGH]:
            work.line[i, LOW], work.line[i, HIGH] = -secants[i, HIGH], -secants[i, LOW]
    for j in range(1, len(work.states)):
        multiplier = work.multipliers[j]
        if multiplier == 0:
            continue
        below, above = (LOW, HIGH) if multiplier > 0 else (HIGH, LOW)
        total -= multiplier * work.centres[j, above]
        size += abs(multiplier * work.centres[j, above])
        for i in range(len(work.line)):
            least, greatest = (
                multiplier * work.slopes[j, i, below],
                multiplier * work.slopes[j, i, above],
            )
            work.line[i, LOW] += least - error * (abs(least) + abs(work.line[i, LOW]))
            work.line[i, HIGH] += greatest + error * (abs(greatest) + abs(work.line[i, HIGH]))
    return float(total - 2 * error * size)


@inner
def _rise(slope: Array, behind: float, ahead: float) -> float:
    """The greatest product of a slope in its interval and a distance from `behind` to `ahead`."""
    greatest = -inf
    for distance in (behind, ahead):
        if distance == 0:
            greatest = max(greatest, 0.0)
        else:
            greatest = max(greatest, distance * (slope[HIGH] if distance > 0 else slope[LOW]))
    return greatest


@inner
def _greatest_rise(slopes: Array, low: Array, high: Array, centre: Array) -> float:
    total = size = 0.0
    for i in range(len(low)):
        rise = _rise(slopes[i], low[i] - centre[i], high[i] - centre[i])
        total, size = total + rise, size + abs(rise)
    return total + ROUNDING * (len(low) + 2) * size


@inner
def _contract(at_centre: float, slopes: Array, low: Array, high: Array, centre: Array) -> bool:
    """Shrink the box to where at_centre + slopes·(x − centre) ≥ 0 may hold. False if nowhere."""
    total = at_centre + _greatest_rise(slopes, low, high, centre)
    if not isfinite(total):
        return not total < 0
    if total < 0:
        return False
    for i in range(len(low)):
        behind, ahead = low[i] - centre[i], high[i] - centre[i]
        own = _rise(slopes[i], behind, ahead)
        # What this variable's own term must at least give.
        need = own - total - 2 * ROUNDING * (abs(own) + total + abs(at_centre))
        least, greatest = slopes[i, LOW], slopes[i, HIGH]
        if need <= 0:
            first = need / least if least > 0 else -inf
            last = need / greatest if greatest < 0 else inf
        else:
            backwards, forwards = (
                least * behind >= need and behind < 0,
                greatest * ahead >= need and ahead > 0,
            )
            first = need / greatest if not backwards and greatest > 0 else -inf
            last = need / least if not forwards and least < 0 else inf
        low[i] = max(low[i], centre[i] + first - 2 * ROUNDING * (abs(centre[i]) + abs(first)))
        high[i] = min(high[i], centre[i] + last + 2 * ROUNDING * (abs(centre[i]) + abs(last)))
        if low[i] > high[i]:
            return False
    return True


@inner
def _collapse_monotone(low: Array, high: Array, kinds: Array, work: Workspace) -> None:
    """If a move along a variable never raises the objective or breaks a row, make all of it."""
    for i in range(len(low)):
        downwards, upwards = work.slopes[0, i, LOW] >= 0, work.slopes[0, i, HIGH] <= 0
        for j in range(1, len(work.states)):
            if work.states[j] == ROUGH:
                return
            if work.states[j] == SMOOTH:
                falls, rises = work.slopes[j, i, HIGH] <= 0, work.slopes[j, i, LOW] >= 0
                if kinds[j - 1] == Row.EQUALITY:
                    falls = rises = falls and rises
                downwards, upwards = downwards and falls, upwards and rises
        if downwards:
            high[i] = low[i]
        elif upwards:
            low[i] = high[i]


@inner
def _score(low: Array, high: Array, work: Workspace, scores: Array) -> None:
    """The smear of Kearfott & Novoa (1990): slope times width, as a share for each function."""
    for i in range(len(low)):
        scores[i] = 0.0
    for j in range(len(work.states)):
        if work.states[j] == HOLDS:
            continue
        slopes, total = work.slopes[j] if j else work.line, 0.0
        for turn in range(2):
            for i in range(len(low)):
                spread = slopes[i, HIGH] - slopes[i, LOW]
                steepest = max(-slopes[i, LOW], slopes[i, HIGH])
                smear = (spread + 0.1 * steepest) * (high[i] - low[i])
                smear = smear if smear < 1e290 else (1e290 if high[i] > low[i] else 0.0)
                if turn == 0:
                    total += smear
                elif total > 0:
                    scores[i] += smear / total * (1.0 if j == 0 else 0.3)
