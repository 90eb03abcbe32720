"""The instructions of a tape, and the assignment of their values to registers.

An instruction is a row (code, result, a, b, c). A register holds one value for each of several
lanes, so that one instruction computes many cases with vector instructions.
"""

from enum import IntEnum, auto
from typing import Any

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import array, compiled, inner


class Code(IntEnum):
    # No register is read. `a` is the place of a constant, or the row of an input.
    CONSTANT = 0
    LOAD_FIXED = auto()
    LOAD_VARYING = auto()
    # Register a is read. STORE writes it to output row b; MOMENT has its index in b.
    STORE = auto()
    COPY = auto()
    NEGATE = auto()
    SQUARE = auto()
    SQRT = auto()
    ABS = auto()
    FLOOR = auto()
    EXP = auto()
    LOG = auto()
    SIN = auto()
    COS = auto()
    MOMENT = auto()
    ERF = auto()
    ERFC = auto()
    SINH = auto()
    ASINH = auto()
    LOG_GAMMA = auto()  # b says which derivative
    # Registers a and b are read.
    ADD = auto()
    SUBTRACT = auto()
    MULTIPLY = auto()
    MULTIPLY_OR_ZERO = auto()
    DIVIDE = auto()
    POWER = auto()
    MIN = auto()
    MAX = auto()
    EARLIEST = auto()
    LATEST = auto()
    LESS = auto()
    LESS_EQUAL = auto()
    # Registers a, b and c are read.
    IF = auto()
    MULTIPLY_ADD = auto()
    MULTIPLY_OR_ZERO_ADD = auto()
    # The b registers that are listed from place a of the operands on are read.
    WEIGHTED_SUM = auto()
    PICK = auto()
    BEGIN_ROOT = auto()
    BEGIN_ITERATION = auto()
    # The same, and while any lane is unfinished, the tape goes back to the row after row c.
    END_ROOT = auto()
    END_ITERATION = auto()


@inner
def read_count(code: int) -> int:
    """How many of a, b and c are registers, for an instruction without a list."""
    if code < Code.STORE:
        return 0
    if code < Code.ADD:
        return 1
    return 2 if code < Code.IF else 3


@inner
def _value_read(rows: Array, operands: Array, row: int, place: int) -> int:
    if rows[row, 0] >= Code.WEIGHTED_SUM:
        return int(operands[rows[row, 2] + place])
    return int(rows[row, 2 + place])


@inner
def _reads(rows: Array, row: int) -> int:
    code = rows[row, 0]
    return int(rows[row, 3]) if code >= Code.WEIGHTED_SUM else read_count(code)


def _example() -> tuple[Any, ...]:
    return array(2, "int32"), array(1, "int32"), array(1, int), array(1, int), array(1, int)


@compiled(_example)
def assign_registers(
    rows: Array, operands: Array, stages: Array, last_use: Array, free: Array
) -> int:
    """Linear-scan allocation (Poletto & Sarkar 1999). Returns the number of registers.

    On entry a value is known by the row that computes it. This fills in each row's register.
    `last_use` and `free` are work space, as long as the rows.
    """
    count = len(rows)
    for row in range(count):
        last_use[row] = row
    for row in range(count):
        for place in range(_reads(rows, row)):
            value = _value_read(rows, operands, row, place)
            # A later stage runs many times over, so what it takes from an earlier one must last.
            last_use[value] = max(last_use[value], row if stages[value] == stages[row] else count)
        if rows[row, 0] >= Code.END_ROOT:
            # So does a loop: whatever it reads from before its start must last to its end.
            begin = rows[row, 4]
            for inside in range(begin + 1, row):
                for place in range(_reads(rows, inside)):
                    value = _value_read(rows, operands, inside, place)
                    if value <= begin:
                        last_use[value] = max(last_use[value], row)

    used = free_count = 0
    first_release = free[count:]  # for each row, a linked list of the values that end there
    for row in range(count):
        first_release[row] = -1
    for row in range(count):
        if free_count:
            free_count -= 1
            rows[row, 1] = free[free_count]
        else:
            rows[row, 1] = used
            used += 1
        end = last_use[row]
        if end < count:
            last_use[row], first_release[end] = first_release[end], row
        # Released only now: a result in its argument's register would stop vectorisation.
        value = first_release[row]
        while value >= 0:
            free[free_count] = rows[value, 1]
            free_count += 1
            value = last_use[value]
    return used
