"""Writes expressions as instructions. An expression with axes gets one for each of its elements."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import SolverError
from fuzzyenoq.kernel.expressions import LOOPS, ONE, Expression, bound_name
from fuzzyenoq.kernel.instructions import Code
from fuzzyenoq.kernel.moments import moment_index
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.traversal import ordered

MOST_INSTRUCTIONS = 5_000_000
# Powers up to this one are multiplied out, which is faster and loses only a few last bits.
MOST_MULTIPLIED_POWER = 6

Rows: TypeAlias = Any
"""The row that computes a number, or an array of rows in the shape of an expression."""


class TapeTooLong(SolverError):
    """The quadrature rule is too fine for these formulas."""

    def __init__(self, message: str = "the integrals need more operations than the limit allows."):
        super().__init__(message)


class Assembler:
    def __init__(self) -> None:
        self.count = 0
        self._blocks: list[Array] = []
        self._single_rows: list[tuple[int, int, int, int, int]] = []
        self._operands: list[Array] = []
        self._weights: list[Array] = []
        self._listed = 0
        self.loop_depth = self._depth = 0

    def finished(self) -> tuple[Array, Array, Array]:
        """The rows, the lists of operands, and the weight or constant at each place of those."""
        self._flush()
        rows = np.concatenate([np.empty((0, 5), dtype=np.int32), *self._blocks])
        operands = np.concatenate([np.empty(0, dtype=np.int32), *self._operands], dtype=np.int32)
        return rows, operands, np.concatenate([np.empty(0), *self._weights])

    def emit(self, code: Code, a: Rows = 0, b: Rows = 0, c: Rows = 0) -> Rows:
        first = self.count
        if type(a) is type(b) is type(c) is int:
            self._single_rows.append((code, 0, a, b, c))
            self.count += 1
            return first
        self._flush()
        shape = np.broadcast(a, b, c).shape
        self.count += int(np.prod(shape))
        if self.count > MOST_INSTRUCTIONS:
            raise TapeTooLong
        block = np.zeros((*shape, 5), dtype=np.int32)
        block[..., 0], block[..., 2], block[..., 3], block[..., 4] = code, a, b, c
        self._blocks.append(block.reshape(-1, 5))
        return np.arange(first, self.count).reshape(shape) if shape else first

    def _flush(self) -> None:
        if self._single_rows:
            self._blocks.append(np.array(self._single_rows, dtype=np.int32))
            self._single_rows = []

    def _require_room(self, operands: int) -> None:
        if self._listed + operands > 4 * MOST_INSTRUCTIONS:
            raise TapeTooLong

    def _list(self, operands: Array, weights: Array | float = 0.0) -> Rows:
        """Store lists that run along the last axis, and give the place where each begins."""
        first = self._listed
        self._require_room(operands.size)
        self._listed += operands.size
        self._operands.append(operands.ravel())
        self._weights.append(np.broadcast_to(weights, operands.shape).ravel())
        if operands.ndim == 1:
            return first
        return np.arange(first, self._listed, operands.shape[-1]).reshape(operands.shape[:-1])

    def _emit_listed(
        self, code: Code, operands: Array, weights: Array | float = 0.0, c: int = 0
    ) -> Rows:
        return self.emit(code, self._list(operands, weights), operands.shape[-1], c)

    def write(
        self,
        nodes: Sequence[Expression],
        rows: dict[Expression, Rows],
        uses: Mapping[Expression, int],
    ) -> None:
        """Add the rows of these nodes, which come arguments first, to those that are known."""
        own = set(nodes)
        # A product that only one sum uses becomes part of that sum's instruction.
        fused = {}
        for node in nodes:
            for each in node.arguments if node.operation == "+" else ():
                single = each in own and uses[each] == 1 and each.shape == node.shape
                if single and each.operation in ("*", "times"):
                    fused[node] = each
        skipped = set(fused.values())
        for node in nodes:
            if product := fused.get(node):
                (other,) = (each for each in node.arguments if each is not product)
                plain = product.operation == "*"
                code = Code.MULTIPLY_ADD if plain else Code.MULTIPLY_OR_ZERO_ADD
                rows[node] = self.emit(code, *(rows[x] for x in (*product.arguments, other)))
            elif node not in skipped:
                rows[node] = self._written(node, rows)

    def _written(self, node: Expression, rows: dict[Expression, Rows]) -> Rows:
        operation = node.operation
        if operation == "constant":
            table = np.asarray(node.detail)[..., None]
            return self.emit(Code.CONSTANT, self._list(np.zeros(table.shape, np.int32), table))
        if operation in LOOPS:
            return self._loop(node, rows)
        arguments = [rows[each] for each in needed_by(node)]
        if operation == "moment":
            return self.emit(Code.MOMENT, arguments[0], moment_index(*node.detail))
        if operation == "log gamma":
            return self.emit(Code.LOG_GAMMA, arguments[0], node.detail)
        if operation == "^" and _is_multiplied_out(node.arguments[1]):
            return self._power(arguments[0], node.arguments[1].detail, arguments[1])
        if operation in OPERATIONS:
            return self.emit(OPERATIONS[operation].code, *arguments)
        if operation == "with slope of":
            return arguments[0]
        if operation == "joined":
            return np.concatenate([np.broadcast_to(each, node.detail) for each in arguments])
        if operation == "column":
            return np.reshape(arguments[0], node.shape)
        if operation == "mapped":
            return self._mapped(node, arguments[0])
        if operation == "picked":
            choices = np.broadcast_to(arguments[0], (*node.shape, node.detail))
            self._require_room(choices.size)
            index = np.asarray(arguments[1])[..., None]
            return self._emit_listed(Code.PICK, np.concatenate([choices, index], axis=-1))
        values = [arguments[0]]  # of a recurrence
        factors, gains = (np.broadcast_to(each, node.detail).tolist() for each in arguments[1:])
        for factor, gain in zip(factors, gains, strict=True):
            values.append(self.emit(Code.MULTIPLY_OR_ZERO_ADD, factor, values[-1], gain))
        return np.array(values)

    def _power(self, base: Rows, exponent: float, one: Rows) -> Rows:
        if exponent < 0:
            return self.emit(Code.DIVIDE, one, self._power(base, -exponent, one))
        if exponent in (0.5, 1):
            return base if exponent == 1 else self.emit(Code.SQRT, base)
        if exponent % 2:
            return self.emit(Code.MULTIPLY, base, self._power(base, exponent - 1, one))
        return self.emit(Code.SQUARE, self._power(base, exponent / 2, one))

    def _mapped(self, node: Expression, given: Rows) -> Rows:
        matrix, rank = node.detail
        others = np.broadcast_shapes(np.shape(given), (1,) * rank)[1:]
        terms = np.moveaxis(np.broadcast_to(given, (matrix.size, *others))[matrix.columns], 1, -1)
        if terms.shape[-1] == 1 and (matrix.weights == 1).all():
            result = terms[..., 0]
        else:
            weights = matrix.weights.reshape(len(terms), *(1,) * len(others), -1)
            result = self._emit_listed(Code.WEIGHTED_SUM, terms, weights)
        return result.reshape(node.shape) if node.shape else int(result.item())

    def _loop(self, node: Expression, rows: dict[Expression, Rows]) -> Rows:
        variable, body, *others = node.arguments
        given = [rows[each] for each in others]
        if node.operation == "root":
            state = begin = self._emit_listed(Code.BEGIN_ROOT, np.array(given), c=int(node.detail))
        else:
            state = self.emit(Code.COPY, np.broadcast_to(given[0], node.shape))
            begin = self.emit(Code.BEGIN_ITERATION)
        self._depth += 1
        self.loop_depth = max(self.loop_depth, self._depth)
        inside = {each: rows[each] for each in needed_by(node)} | {variable: state}
        nodes = ordered([body], lambda each: each not in inside, needed_by)
        self.write(nodes, inside, use_counts(nodes, [body]))
        self._depth -= 1
        # A copy, so that no update reads a part of the state that was already replaced.
        result = self.emit(Code.COPY, np.broadcast_to(inside[body], node.shape))
        code = Code.END_ROOT if node.operation == "root" else Code.END_ITERATION
        self._emit_listed(code, np.r_[state, result], c=begin)
        return state


def _is_multiplied_out(exponent: Expression) -> bool:
    if exponent.operation != "constant" or exponent.shape:
        return False
    return bool(abs(exponent.detail) <= MOST_MULTIPLIED_POWER and exponent.detail % 0.5 == 0)


def needed_by(node: Expression) -> Sequence[Expression]:
    """What must be computed before a node. For a loop, that is all that stays the same in it."""
    if node.operation == "with slope of":
        return node.arguments[:1]
    if node.operation == "^" and _is_multiplied_out(node.arguments[1]):
        return node.arguments[0], ONE
    if node.operation not in LOOPS:
        return node.arguments
    name, body = bound_name(node), node.arguments[1]
    changing = ordered([body], lambda each: name in each.symbols, needed_by)
    parts = [body, *(each for part in changing for each in needed_by(part))]
    return [*node.arguments[2:], *(x for x in dict.fromkeys(parts) if name not in x.symbols)]


def use_counts(nodes: Iterable[Expression], outputs: Iterable[Expression]) -> Counter[Expression]:
    return Counter([*outputs, *(each for node in nodes for each in needed_by(node))])
