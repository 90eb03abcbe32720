"""A tape: expressions as a list of instructions that the compiled interpreter runs."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.kernel.assembler import Assembler, Rows, needed_by, use_counts
from fuzzyenoq.kernel.expressions import Expression, Shape
from fuzzyenoq.kernel.instructions import Code, assign_registers
from fuzzyenoq.kernel.interpreter import run_tape
from fuzzyenoq.kernel.interval_interpreter import LANES, PARTS, enclose_on_tape
from fuzzyenoq.kernel.loops import STATE_FIELDS
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.workers.cancelling import checkpoint

# With this many lanes, choosing an instruction costs little beside running it.
MOST_LANES = 256
VECTOR, FEWEST_LANES = 4, 32
# A long tape gets fewer lanes, so that its registers hold at most this many values.
MOST_REGISTER_VALUES = 100_000
CACHE_LINE = 64
_NO_INPUTS = np.empty((0, 1))


class Tape:
    """Computes outputs, by their row, from `fixed` inputs of a case and `varying` ones of a point.

    What depends only on fixed inputs is computed once for all the points of a case.
    """

    def __init__(
        self,
        outputs: Mapping[int, Expression],
        fixed: Sequence[str],
        varying: Sequence[str],
        shape: Shape = (),
    ) -> None:
        """With a `shape`, each output fills as many rows as that has elements."""
        loads = {name: (Code.LOAD_FIXED, row) for row, name in enumerate(fixed)}
        loads |= {name: (Code.LOAD_VARYING, row) for row, name in enumerate(varying)}
        nodes = ordered(outputs.values(), needs=needed_by)
        uses, moving = use_counts(nodes, outputs.values()), frozenset(varying)
        stages: tuple[list[Expression], ...] = ([], [], [])
        for node in nodes:
            stages[0 if not node.symbols else 1 if moving.isdisjoint(node.symbols) else 2].append(
                node
            )

        assembler, ends = Assembler(), []
        rows: dict[Expression, Rows] = {}
        for stage in stages:
            checkpoint()
            for node in stage:
                if node.operation == "symbol":
                    rows[node] = assembler.emit(*loads[node.detail[0]])
            assembler.write([node for node in stage if node not in rows], rows, uses)
            ends.append(assembler.count)
        for place, output in outputs.items():
            places = place * prod(shape) + np.arange(prod(shape)).reshape(shape) if shape else place
            assembler.emit(Code.STORE, rows[output], places)
        ends[-1] = assembler.count

        self.rows, self.operands, self.weights = assembler.finished()
        self.stage_ends, self.loop_depth = np.array(ends), assembler.loop_depth
        self.registers = self._assign_registers()
        self.work = ends[2] - ends[1] + len(self.operands) // 4
        """A measure of the time that one point takes."""

    def _assign_registers(self) -> int:
        rows, count = self.rows, len(self.rows)
        stages = np.searchsorted(self.stage_ends, np.arange(count), side="right")
        space = np.empty(count, dtype=np.int64), np.empty(2 * count, dtype=np.int64)
        used = assign_registers(rows, self.operands, stages, *space)
        codes, registers = rows[:, 0], rows[:, 1].copy()
        for column, first in ((2, Code.STORE), (3, Code.ADD), (4, Code.IF)):
            reads = (codes >= first) & (codes < Code.WEIGHTED_SUM)
            rows[reads, column] = registers[rows[reads, column]]
        self.operands = registers[self.operands]
        return max(used, 1)

    def lanes_for(self, columns: int) -> int:
        affordable = max(FEWEST_LANES, min(MOST_LANES, MOST_REGISTER_VALUES // self.registers))
        if self.registers * affordable > 100 * MOST_REGISTER_VALUES:
            affordable = VECTOR
        wanted = min(columns + VECTOR - 1, affordable // FEWEST_LANES * FEWEST_LANES)
        return max(VECTOR, wanted // VECTOR * VECTOR)

    def run(self, fixed: Array, cases: Array, varying: Array, outputs: Array) -> None:
        """Fill `outputs`. It and `varying` have the shape (rows, points, columns).

        `fixed` has the shape (rows, all cases), and `cases` says which case each column is.
        """
        checkpoint()
        points, columns = outputs.shape[1:]
        if points > 1 and columns < MOST_LANES // 4:
            # Too few columns to fill the lanes, so the points take them.
            cases = np.tile(cases, points)
            varying = varying.reshape(len(varying), 1, points * columns)
            outputs = outputs.reshape(len(outputs), 1, points * columns)
        lanes = self.lanes_for(len(cases))
        run_tape(
            self.rows,
            self.stage_ends,
            self.operands,
            self.weights,
            fixed,
            cases,
            varying,
            outputs,
            aligned(self.registers * lanes),
            lanes,
            np.empty((self.loop_depth, lanes, STATE_FIELDS)),
        )

    def enclose(self, fixed: Array, cases: Array, varying: Array, outputs: Array) -> None:
        """As `run`, for intervals. The middle axis has both ends, and in `outputs` a decoration."""
        checkpoint()
        space = aligned((self.registers + 1) * PARTS * LANES)
        enclose_on_tape(
            self.rows, self.operands, self.weights, fixed, cases, varying, outputs, space
        )


class Function:
    """Expressions as a function of named arrays, which broadcast against each other."""

    def __init__(self, outputs: Sequence[Expression], shape: Shape = ()) -> None:
        """With a `shape`, each output is broadcast to it, and its elements follow each other."""
        self.names = sorted(frozenset[str]().union(*(each.symbols for each in outputs)))
        self._tape = Tape(dict(enumerate(outputs)), (), self.names, shape)
        self._count = len(outputs) * prod(shape)

    def __call__(self, inputs: Values) -> Array:
        """The outputs along the first axis."""
        shape = np.broadcast_shapes(*{np.shape(inputs[name]) for name in self.names})
        varying = np.empty((len(self.names), *shape))
        for row, name in enumerate(self.names):
            varying[row] = inputs[name]
        outputs = np.empty((self._count, *shape))
        size = int(np.prod(shape))
        self._tape.run(
            _NO_INPUTS,
            np.empty(size, dtype=np.int64),
            varying.reshape(len(varying), 1, size),
            outputs.reshape(len(outputs), 1, size),
        )
        return outputs

    def enclosure(self, inputs: Mapping[str, tuple[Number, Number]]) -> Array:
        """Of shape (outputs, 3, ...): lower ends, upper ends and decorations, over intervals."""
        shape = np.broadcast_shapes(*{np.shape(end) for name in self.names for end in inputs[name]})
        varying, size = np.empty((len(self.names), 2, *shape)), int(np.prod(shape))
        for row, name in enumerate(self.names):
            varying[row, 0], varying[row, 1] = inputs[name]
        outputs = np.empty((self._count, 3, size))
        cases = np.empty(size, dtype=np.int64)
        self._tape.enclose(_NO_INPUTS, cases, varying.reshape(len(varying), 2, size), outputs)
        return outputs.reshape(self._count, 3, *shape)


def aligned(size: int) -> Array:
    """An empty array that starts on a cache line, so that no vector is split between two."""
    padded = np.empty(size + CACHE_LINE // 8)
    start = -padded.__array_interface__["data"][0] % CACHE_LINE // 8
    return padded[start : start + size]
