"""Runs any tape on floating-point numbers. It is compiled once, and serves every model."""

import math
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inlined, inner
from fuzzyenoq.engine.primitives import fma
from fuzzyenoq.kernel import elementary, loops
from fuzzyenoq.kernel.instructions import Code
from fuzzyenoq.kernel.moments import fill_moments
from fuzzyenoq.kernel.special import special

# Unsigned, because a signed index may count from the end, and that check stops vectorisation.
Index = np.uint64


def _example() -> tuple[Any, ...]:
    tape = array(2, np.int32), array(1, int), array(1, np.int32), array(1)
    return *tape, array(2), array(1, int), array(3), array(3), array(1), 1, array(3)


@compiled(_example)
def run_tape(
    rows: Array,
    stage_ends: Array,
    operands: Array,
    weights: Array,
    fixed: Array,
    cases: Array,
    varying: Array,
    outputs: Array,
    r: Array,
    width: int,
    loop_states: Array,
) -> None:
    """Compute `outputs[:, point, column]` from `fixed[:, cases[column]]` and `varying[…]`.

    The columns are taken `width` at a time. The first stage of the tape runs once, the second
    once for those columns, and the third for each of their points. `r` holds the registers.
    """
    points, columns = outputs.shape[1], outputs.shape[2]
    for first in range(0, columns, width):
        count = Index(min(width, columns - first))
        row = stage_ends[0] if first else 0
        for point in range(points):
            depth = 0
            while row < stage_ends[2]:
                code, source = rows[row, 0], rows[row, 2]
                out = Index(rows[row, 1] * width)
                a, b = Index(source * width), Index(rows[row, 3] * width)
                if code >= Code.BEGIN_ROOT:
                    listed = operands[source : source + rows[row, 3]]
                    row, depth = _loop(rows, row, listed, r, width, count, loop_states, depth)
                elif code >= Code.WEIGHTED_SUM:
                    _listed(rows, row, operands, weights, r, width, count)
                elif code > Code.STORE:
                    c = Index(rows[row, 4] * width)
                    _elementwise(code, r, out, a, b, c, rows[row, 3], count)
                elif code == Code.STORE:
                    for lane in range(count):
                        outputs[rows[row, 3], point, Index(first) + lane] = r[a + lane]
                elif code == Code.LOAD_VARYING:
                    for lane in range(count):
                        r[out + lane] = varying[source, point, Index(first) + lane]
                elif code == Code.LOAD_FIXED:
                    for lane in range(count):
                        r[out + lane] = fixed[source, Index(cases[Index(first) + lane])]
                else:
                    for lane in range(count):
                        r[out + lane] = weights[source]
                row += 1
            row = stage_ends[1]


@inlined
def _elementwise(
    code: int, r: Array, out: Index, a: Index, b: Index, c: Index, detail: int, count: Index
) -> None:
    lanes = range(count)
    if code == Code.MULTIPLY:
        for i in lanes:
            r[out + i] = r[a + i] * r[b + i]
    elif code == Code.ADD:
        for i in lanes:
            r[out + i] = r[a + i] + r[b + i]
    elif code == Code.SUBTRACT:
        for i in lanes:
            r[out + i] = r[a + i] - r[b + i]
    elif code == Code.MULTIPLY_ADD:
        for i in lanes:
            r[out + i] = r[a + i] * r[b + i] + r[c + i]
    elif code == Code.MULTIPLY_OR_ZERO:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = 0.0 if (x == 0) | (y == 0) else x * y
    elif code == Code.MULTIPLY_OR_ZERO_ADD:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = (0.0 if (x == 0) | (y == 0) else x * y) + r[c + i]
    elif code == Code.DIVIDE:
        for i in lanes:
            r[out + i] = r[a + i] / r[b + i]
    elif code == Code.NEGATE:
        for i in lanes:
            r[out + i] = -r[a + i]
    elif code == Code.IF:
        for i in lanes:
            x, y = r[b + i], r[c + i]
            r[out + i] = x if r[a + i] != 0 else y
    elif code == Code.COPY:
        for i in lanes:
            r[out + i] = r[a + i]
    elif code == Code.SQUARE:
        for i in lanes:
            r[out + i] = r[a + i] * r[a + i]
    elif code == Code.SQRT:
        for i in lanes:
            r[out + i] = np.sqrt(r[a + i])
    elif code == Code.ABS:
        for i in lanes:
            r[out + i] = abs(r[a + i])
    elif code == Code.FLOOR:
        for i in lanes:
            r[out + i] = np.floor(r[a + i])
    elif code == Code.LESS:
        for i in lanes:
            r[out + i] = 1.0 if r[a + i] < r[b + i] else 0.0
    elif code == Code.LESS_EQUAL:
        for i in lanes:
            r[out + i] = 1.0 if r[a + i] <= r[b + i] else 0.0
    elif code == Code.MIN:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = x if (x <= y) | (x != x) else y
    elif code == Code.MAX:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = x if (x >= y) | (x != x) else y
    elif code == Code.EARLIEST:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = x if (x <= y) | (y != y) else y
    elif code == Code.LATEST:
        for i in lanes:
            x, y = r[a + i], r[b + i]
            r[out + i] = x if (x >= y) | (y != y) else y
    else:
        _transcendental(code, r, out, a, b, detail, count)


@inner
def _transcendental(
    code: int, r: Array, out: Index, a: Index, b: Index, detail: int, count: Index
) -> None:
    lanes = range(count)
    if code == Code.EXP:
        for i in lanes:
            r[out + i] = elementary.exp(r[a + i])
    elif code == Code.MOMENT:
        fill_moments(detail, r, out, a, count)
    elif code == Code.LOG:
        for i in lanes:
            r[out + i] = elementary.log(r[a + i])
    elif code == Code.POWER:
        for i in lanes:
            r[out + i] = elementary.power(r[a + i], r[b + i])
    elif code >= Code.ERF:
        for i in lanes:
            r[out + i] = special(code, detail, r[a + i])
    else:
        quarter_turns = 1.0 if code == Code.COS else 0.0
        for i in lanes:
            r[out + i] = elementary.sine(r[a + i], quarter_turns)
        for i in lanes:
            if abs(r[a + i]) > elementary.LARGEST_ANGLE:
                r[out + i] = math.cos(r[a + i]) if code == Code.COS else math.sin(r[a + i])


@inner
def _listed(
    rows: Array, row: int, operands: Array, weights: Array, r: Array, width: int, count: Index
) -> None:
    out, first, length = Index(rows[row, 1] * width), rows[row, 2], rows[row, 3]
    if rows[row, 0] == Code.PICK:
        index = Index(operands[first + length - 1] * width)  # the last operand
        for i in range(count):
            place = r[index + i]
            if 0 <= place < length - 1:
                r[out + i] = r[Index(operands[first + int(place)] * width) + i]
            else:
                r[out + i] = math.nan
        return
    # Four terms in each pass over the lanes, which saves most loads and stores of the total.
    for i in range(count):
        r[out + i] = 0.0
    place, end = first, first + length
    while place + 4 <= end:
        a, b = Index(operands[place] * width), Index(operands[place + 1] * width)
        c, d = Index(operands[place + 2] * width), Index(operands[place + 3] * width)
        wa, wb, wc, wd = weights[place], weights[place + 1], weights[place + 2], weights[place + 3]
        for i in range(count):
            total = fma(wa, r[a + i], r[out + i])
            total = fma(wb, r[b + i], total)
            total = fma(wc, r[c + i], total)
            r[out + i] = fma(wd, r[d + i], total)
        place += 4
    for rest in range(place, end):
        a, wa = Index(operands[rest] * width), weights[rest]
        for i in range(count):
            r[out + i] = fma(wa, r[a + i], r[out + i])


@inner
def _loop(
    rows: Array,
    row: int,
    listed: Array,
    r: Array,
    width: int,
    count: Index,
    states: Array,
    depth: int,
) -> tuple[int, int]:
    """Begin a loop, or end one round of it. Returns the last row done, and the new depth."""
    code, lanes = rows[row, 0], range(np.int64(count))
    if code < Code.END_ROOT:
        for lane in lanes:
            state = states[depth, lane]
            state[loops.STEP] = 0
            if code == Code.BEGIN_ROOT:  # lists the bounds; its result is the point being tried
                state[loops.LOW] = r[listed[0] * width + lane]
                state[loops.HIGH] = r[listed[1] * width + lane]
                r[rows[row, 1] * width + lane] = state[loops.LOW]
        return row, depth + 1

    begin, unfinished = rows[row, 4], False
    for lane in lanes:
        state = states[depth - 1, lane]
        if state[loops.STEP] == loops.FINISHED:
            continue
        if code == Code.END_ROOT:  # lists the point being tried, and the equation's value there
            x, value = listed[0] * width + lane, listed[1] * width + lane
            r[x] = loops.next_root_trial(state, r[x], r[value], rows[begin, 4] == 1)
        else:
            loops.iterate(state, r, listed, width, lane)
        unfinished |= state[loops.STEP] != loops.FINISHED
    return (begin, depth) if unfinished else (row, depth - 1)
