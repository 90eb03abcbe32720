"""Runs any tape on intervals. A register holds the lower ends, the upper ends and decorations."""

from math import inf, nan
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inlined, inner
from fuzzyenoq.kernel import intervals
from fuzzyenoq.kernel.instructions import Code
from fuzzyenoq.kernel.intervals import Decorated, greatest, least
from fuzzyenoq.kernel.moments import fill_moments
from fuzzyenoq.kernel.special import special_range
from fuzzyenoq.solver.proof.relaxation import MAY_BE_UNDEFINED, MAY_JUMP

Index = np.uint64
PARTS = 3
# Fixed, so that the compiler can see that the parts of a register do not overlap.
LANES = 64
W = Index(LANES)


def _example() -> tuple[Any, ...]:
    tape = array(2, np.int32), array(1, np.int32), array(1)
    return *tape, array(2), array(1, int), array(3), array(3), array(1)


@compiled(_example)
def enclose_on_tape(
    rows: Array,
    operands: Array,
    weights: Array,
    fixed: Array,
    cases: Array,
    varying: Array,
    outputs: Array,
    r: Array,
) -> None:
    """`varying` has the shape (rows, 2, columns), and `outputs` (rows, PARTS, columns).

    A loop is not followed: its result may be anything. `r` needs one register to spare.
    """
    spare = Index(len(r) - PARTS * LANES)
    for first in range(0, outputs.shape[2], LANES):
        count, start = Index(min(LANES, outputs.shape[2] - first)), Index(first)
        for row in range(len(rows)):
            code, source, second = rows[row, 0], rows[row, 2], rows[row, 3]
            out, a = Index(rows[row, 1] * PARTS * LANES), Index(source * PARTS * LANES)
            b, c = Index(second * PARTS * LANES), Index(rows[row, 4] * PARTS * LANES)
            if code >= Code.WEIGHTED_SUM:
                _listed(code, r, out, operands[source : source + second], weights[source:], count)
            elif code > Code.IF:
                product = Code.MULTIPLY if code == Code.MULTIPLY_ADD else Code.MULTIPLY_OR_ZERO
                _binary(product.value, r, spare, a, b, count)
                _binary(Code.ADD.value, r, out, spare, c, count)
            elif code == Code.IF:
                _choose(r, out, a, b, c, count)
            elif code >= Code.ADD:
                _binary(int(code), r, out, a, b, count)
            elif code > Code.STORE:
                _unary(code, r, out, a, second, spare, count)
            elif code == Code.STORE:
                for part in range(PARTS):
                    for i in range(count):
                        outputs[second, part, start + i] = r[a + Index(part) * W + i]
            else:
                for i in range(count):
                    if code == Code.LOAD_VARYING:
                        low, high = varying[source, 0, start + i], varying[source, 1, start + i]
                    elif code == Code.LOAD_FIXED:
                        low = high = fixed[source, cases[start + i]]
                    else:
                        low = high = weights[source]
                    _put(r, out + i, (low, high, 0.0), 0.0 if low == low else MAY_BE_UNDEFINED)


@inlined
def _put(r: Array, place: Index, result: Decorated, inherited: float) -> None:
    r[place], r[place + W] = result[0], result[1]
    r[place + W + W] = result[2] if result[2] > inherited else inherited


@inner
def _unary(
    code: int, r: Array, out: Index, a: Index, detail: int, spare: Index, count: Index
) -> None:
    lanes, high, mark = range(count), a + W, a + W + W
    if code == Code.NEGATE:
        for i in lanes:
            _put(r, out + i, (-r[high + i], -r[a + i], 0.0), r[mark + i])
    elif code == Code.SQUARE:
        for i in lanes:
            _put(r, out + i, intervals.square(r[a + i], r[high + i]), r[mark + i])
    elif code == Code.SQRT:
        for i in lanes:
            _put(r, out + i, intervals.square_root(r[a + i], r[high + i]), r[mark + i])
    elif code == Code.ABS:
        for i in lanes:
            _put(r, out + i, intervals.absolute(r[a + i], r[high + i]), r[mark + i])
    elif code == Code.EXP:
        for i in lanes:
            _put(r, out + i, intervals.exponential(r[a + i], r[high + i]), r[mark + i])
    elif code == Code.LOG:
        for i in lanes:
            _put(r, out + i, intervals.logarithm(r[a + i], r[high + i]), r[mark + i])
    elif code == Code.SIN or code == Code.COS:
        turns = 1.0 if code == Code.COS else 0.0
        for i in lanes:
            _put(r, out + i, intervals.sine(r[a + i], r[high + i], turns), r[mark + i])
    elif code == Code.MOMENT:
        # It rises with its argument, and overflows only beyond 700.
        for i in lanes:
            r[spare + i], r[spare + W + i] = least(r[a + i], 700.0), least(r[high + i], 800.0)
        fill_moments(detail, r, out, spare, count)
        fill_moments(detail, r, out + W, spare + W, count)
        for i in lanes:
            low = intervals.down(r[out + i], intervals.MOMENT_ERROR)
            top = greatest(intervals.up(r[out + W + i], intervals.MOMENT_ERROR), intervals.TINY)
            _put(r, out + i, (0.0 if low < intervals.TINY else low, top, 0.0), r[mark + i])
    elif code >= Code.ERF:
        for i in lanes:
            _put(r, out + i, special_range(code, detail, r[a + i], r[high + i]), r[mark + i])
    elif code == Code.FLOOR:
        for i in lanes:
            low, top = np.floor(r[a + i]), np.floor(r[high + i])
            _put(r, out + i, (low, top, MAY_JUMP if low < top else 0.0), r[mark + i])
    else:
        for i in lanes:
            _put(r, out + i, (r[a + i], r[high + i], 0.0), r[mark + i])


@inlined
def _pair(r: Array, a: Index, b: Index) -> tuple[float, float, float, float, float]:
    """The ends of two intervals, and the worse of their decorations."""
    first, second = r[a + W + W], r[b + W + W]
    return r[a], r[a + W], r[b], r[b + W], (first if first > second else second)


@inner
def _binary(code: int, r: Array, out: Index, a: Index, b: Index, count: Index) -> None:
    lanes = range(count)
    if code == Code.ADD or code == Code.SUBTRACT:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            y, y_high = (y, y_high) if code == Code.ADD else (-y_high, -y)
            _put(r, out + i, intervals.add(x, x_high, y, y_high), mark)
    elif code == Code.MULTIPLY:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            _put(r, out + i, intervals.multiply(x, x_high, y, y_high), mark)
    elif code == Code.MULTIPLY_OR_ZERO:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            first_mark, second_mark = r[a + W + W + i], r[b + W + W + i]
            result = intervals.multiply_or_zero(x, x_high, y, y_high)
            # A factor that may itself be undefined is not sure to be 0.
            mark = second_mark if (y == 0) & (y_high == 0) else mark
            _put(r, out + i, result, first_mark if (x == 0) & (x_high == 0) else mark)
    elif code == Code.DIVIDE:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            _put(r, out + i, intervals.divide(x, x_high, y, y_high), mark)
    elif code == Code.POWER:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            _put(r, out + i, intervals.power(x, x_high, y, y_high), mark)
    elif code == Code.LESS or code == Code.LESS_EQUAL:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            result = intervals.compare(x, x_high, y, y_high, code == Code.LESS, mark)
            _put(r, out + i, result, 0.0)
    else:
        for i in lanes:
            x, x_high, y, y_high, mark = _pair(r, a + i, b + i)
            if code == Code.MIN or code == Code.EARLIEST:
                low, high = least(x, y), least(x_high, y_high)
            else:
                low, high = greatest(x, y), greatest(x_high, y_high)
            if code >= Code.EARLIEST and mark == MAY_BE_UNDEFINED:
                # Where one is undefined the result is the other, so each of these may be it.
                first_mark, second_mark = r[a + W + W + i], r[b + W + W + i]
                if first_mark == MAY_BE_UNDEFINED:
                    low, high = intervals.hull(low, high, y, y_high)
                if second_mark == MAY_BE_UNDEFINED:
                    low, high = intervals.hull(low, high, x, x_high)
                if x != x or y != y:
                    mark = second_mark if x != x else first_mark
                elif least(first_mark, second_mark) < MAY_BE_UNDEFINED:
                    mark = MAY_JUMP
            _put(r, out + i, (low, high, 0.0), mark)


@inner
def _choose(r: Array, out: Index, a: Index, b: Index, c: Index, count: Index) -> None:
    for i in range(count):
        x, x_high, y, y_high, mark = _pair(r, b + i, c + i)
        low, high = intervals.hull(x, x_high, y, y_high)
        result = low, high, (mark if mark > MAY_JUMP else MAY_JUMP)
        if_true, if_false = (x, x_high, r[b + W + W + i]), (y, y_high, r[c + W + W + i])
        condition, condition_high = r[a + i], r[a + W + i]
        result = if_true if (condition > 0) | (condition_high < 0) else result
        result = if_false if (condition == 0) & (condition_high == 0) else result
        _put(r, out + i, result, 0.0)


@inner
def _listed(code: int, r: Array, out: Index, listed: Array, weights: Array, count: Index) -> None:
    lanes, stride = range(count), Index(PARTS) * W
    if code == Code.WEIGHTED_SUM:
        for i in lanes:
            _put(r, out + i, (0.0, 0.0, 0.0), 0.0)
        for place in range(len(listed)):
            term, weight = Index(listed[place]) * stride, weights[place]
            below, above = (term, term + W) if weight >= 0 else (term + W, term)
            for i in range(count if weight else Index(0)):
                low = intervals.down(weight * r[below + i], intervals.ULP) - intervals.TINY * (
                    r[below + i] != 0
                )
                high = intervals.up(weight * r[above + i], intervals.ULP) + intervals.TINY * (
                    r[above + i] != 0
                )
                result = intervals.add(r[out + i], r[out + W + i], low, high)
                _put(r, out + i, result, greatest(r[out + W + W + i], r[term + W + W + i]))
    elif code == Code.PICK:
        index = Index(listed[-1]) * stride
        for i in lanes:
            low, high, mark = nan, nan, r[index + W + W + i]
            for place in range(len(listed) - 1):
                if r[index + i] <= place <= r[index + W + i]:
                    term = Index(listed[place]) * stride + i
                    low, high = intervals.hull(low, high, r[term], r[term + W])
                    mark = greatest(mark, r[term + W + W])
            _put(r, out + i, (low, high, MAY_BE_UNDEFINED if low != low else 0.0), mark)
    else:
        # The state of a loop is the first half of the list at its end.
        for place in range(len(listed) // 2 if code >= Code.END_ROOT else 0):
            for i in lanes:
                _put(r, Index(listed[place]) * stride + i, (-inf, inf, 0.0), MAY_BE_UNDEFINED)
