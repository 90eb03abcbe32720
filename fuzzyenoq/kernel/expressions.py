"""Expressions of plain arithmetic: what is differentiated, and then written on a tape.

Equal expressions are one object. An expression has a shape: () for a number, and one axis for
each mesh in time that it runs over. So its size does not grow with the quadrature rule.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from threading import Lock
from typing import Any, TypeAlias
from weakref import WeakValueDictionary

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.traversal import ordered

Shape: TypeAlias = tuple[int, ...]
Operand: TypeAlias = "Expression | float | Array"

SWITCH = "switch"
"""The detail of a comparison, min, max, abs or floor at which the objective may kink or jump."""
AT_A_TAIL = "switch at a tail"
"""The same where a cut passes the end of an endless range. The objective stays smooth there."""
LOOPS = ("root", "fixed point")
"""Their arguments are a symbol, a body that uses it, and then their bounds or their start."""

_existing: WeakValueDictionary[tuple[Any, ...], Expression] = WeakValueDictionary()
_adding = Lock()


@dataclass(frozen=True, eq=False)
class LinearMap:
    """A sparse matrix: row i is the sum over j of weights[i, j] · x[columns[i, j]]."""

    columns: Array
    weights: Array
    size: int
    """The length of x."""

    @classmethod
    def of(cls, matrix: Array, copies: int = 1) -> LinearMap:
        """The block-diagonal matrix with these copies of a dense one."""
        rows, size = matrix.shape
        firsts = np.repeat(np.arange(copies) * size, rows)[:, None]
        return cls(firsts + np.arange(size), np.tile(matrix, (copies, 1)), size * copies)

    @classmethod
    def taking(cls, places: Array, size: int) -> LinearMap:
        return cls(np.reshape(places, (-1, 1)), np.ones((np.size(places), 1)), size)


class Expression:
    """Make one with `symbol` or `constant`, and others from those with operators and methods."""

    __slots__ = ("__weakref__", "arguments", "detail", "operation", "shape", "symbols")
    operation: str
    arguments: tuple[Expression, ...]
    detail: Any
    shape: Shape
    symbols: frozenset[str]
    """The names of the symbols whose values it needs."""

    def apply(self, operation: str, *others: Operand, detail: Any = None) -> Expression:
        """An elementwise operation with this as its first argument."""
        arguments = (self, *[x if type(x) is Expression else constant(x) for x in others])
        return _simplified(operation, arguments, detail) or _node(operation, arguments, detail)

    def __add__(self, other: Operand) -> Expression:
        return self.apply("+", other)

    def __sub__(self, other: Operand) -> Expression:
        return self.apply("-", other)

    def __mul__(self, other: Operand) -> Expression:
        return self.apply("*", other)

    def __truediv__(self, other: Operand) -> Expression:
        return self.apply("/", other)

    def __pow__(self, other: Operand) -> Expression:
        return self.apply("^", other)

    def __neg__(self) -> Expression:
        return self.apply("negate")

    def __radd__(self, other: float) -> Expression:
        return constant(other) + self

    def __rsub__(self, other: float) -> Expression:
        return constant(other) - self

    def __rmul__(self, other: float) -> Expression:
        return constant(other) * self

    def __rtruediv__(self, other: float) -> Expression:
        return constant(other) / self

    def __array_ufunc__(self, ufunc: np.ufunc, _method: str, *arguments: Operand) -> Expression:
        """Lets a rule that is written for arrays, such as a bound, be read as a formula too."""
        operation = next(name for name, each in OPERATIONS.items() if each.fold is ufunc)
        detail = SWITCH if operation in ("min", "max") else None
        return constant(arguments[0]).apply(operation, *arguments[1:], detail=detail)

    def times(self, other: Operand) -> Expression:
        return self.apply("times", other)

    def below(self, other: Operand) -> Expression:
        """A condition is 1 where it holds, and 0 elsewhere."""
        return self.apply("<", other)

    def at_most(self, other: Operand) -> Expression:
        return self.apply("<=", other)

    def either(self, other: Operand) -> Expression:
        return self.apply("max", other)

    def choose(self, if_true: Operand, if_false: Operand) -> Expression:
        return self.apply("if", if_true, if_false)

    def clip(self, low: Operand, high: Operand) -> Expression:
        return self.apply("max", low).apply("min", high)

    def with_slope_of(self, other: Operand) -> Expression:
        """This value, with the derivatives of the other."""
        return _node("with slope of", (self, constant(other)), None) if self.symbols else self

    def mapped(self, matrix: LinearMap, rank: int = 1) -> Expression:
        """The matrix applied along the axis of a mesh whose times have `rank` axes."""
        others = np.broadcast_shapes(self.shape, (1,) * rank)[1:]
        if self is ZERO:
            return ZERO
        if self.operation == "constant":
            values = np.broadcast_to(self.detail, (matrix.size, *others))[matrix.columns]
            return constant(np.einsum("ij,ij...->i...", matrix.weights, values))
        return _node("mapped", (self,), (matrix, rank), _trimmed((len(matrix.columns), *others)))

    def picked(self, index: Expression, size: int) -> Expression:
        """Of an expression with one axis of this size, the elements at whole-numbered places."""
        return _node("picked", (self, index), size, index.shape) if self.shape else self


def symbol(name: str, shape: Shape = ()) -> Expression:
    return _node("symbol", (), (name, shape), shape)


def constant(value: Operand) -> Expression:
    if isinstance(value, Expression):
        return value
    if isinstance(value, (float, int)) or value.size == 1:
        number = float(value if isinstance(value, (float, int)) else value.item()) + 0.0
        return _node("constant", (), number, (), key=repr(number))
    table = np.asarray(value, dtype=float).reshape(_trimmed(value.shape))
    if (table == table.flat[0]).all():
        return constant(float(table.flat[0]))
    return _node("constant", (), table, table.shape, key=(table.shape, table.tobytes()))


def joined(parts: Iterable[Expression], length: int) -> Expression:
    """Expressions with one axis of this length, end to end."""
    parts = tuple(parts)
    if len(parts) == 1 or all(part is ZERO for part in parts):
        return parts[0]
    return _node("joined", parts, length, (len(parts) * length,))


def between(low: Expression, high: Expression, share: Expression) -> Expression:
    """The value at a share from 0 to 1 of the way from low to high.

    A share of 0 or 1 gives that end exactly. Neither rounding nor interval arithmetic takes the
    value past its ends, which may also be in reverse order.
    """
    value = (1 - share) * low + share * high
    if low is ZERO:
        return value
    return value.clip(low.apply("min", high), low.apply("max", high)).with_slope_of(value)


def as_column(values: Expression, rank: int) -> Expression:
    """An expression with one axis, turned to run along the mesh whose times have `rank` axes."""
    if rank == 1 or not values.shape:
        return values
    return _node("column", (values,), rank, (*values.shape, *(1,) * (rank - 1)))


def summed(values: Expression) -> Expression:
    """The sum of all the elements."""
    while values.shape:
        values = values.mapped(_ones(values.shape[0]), len(values.shape))
    return values


@cache
def _ones(size: int) -> LinearMap:
    return LinearMap.of(np.ones((1, size)))


def recurrence(start: Expression, factors: Expression, gains: Expression, steps: int) -> Expression:
    """y₀ = start and yₖ₊₁ = factorsₖ·yₖ + gainsₖ: all of y₀ to y at `steps`."""
    if start is ZERO and gains is ZERO:
        return ZERO
    return _node("recurrence", (start, factors, gains), steps, (steps + 1,))


def root(
    unknown: Expression, equation: Expression, low: Expression, high: Expression, *, first: bool
) -> Expression:
    """Where the equation is 0, as `loops.next_root_trial` finds it."""
    return _node("root", (unknown, equation, low, high), first, ())


def fixed_point(iterate: Expression, update: Expression, start: Expression) -> Expression:
    return _node("fixed point", (iterate, update, start), None, iterate.shape)


def _trimmed(shape: Shape) -> Shape:
    """Without the leading axes of length 1, which broadcasting ignores."""
    return _trimmed(shape[1:]) if shape[:1] == (1,) else shape


def _node(
    operation: str,
    arguments: tuple[Expression, ...],
    detail: Any,
    shape: Shape | None = None,
    key: Any = None,
) -> Expression:
    identity = (operation, *map(id, arguments), key or detail)
    node = _existing.get(identity)
    if node is None:
        node = Expression()
        node.operation, node.arguments, node.detail = operation, arguments, detail
        if shape is None:
            shapes = {each.shape for each in arguments} - {()}
            shape = np.broadcast_shapes(*shapes) if len(shapes) > 1 else next(iter(shapes), ())
        node.shape, node.symbols = shape, frozenset()
        for each in arguments:
            if not each.symbols <= node.symbols:
                node.symbols = node.symbols | each.symbols if node.symbols else each.symbols
        if operation == "symbol":
            node.symbols = frozenset(detail[:1])
        elif operation in LOOPS:
            node.symbols -= arguments[0].symbols
        with _adding:  # of two threads that made the same node, both must go on with one
            node = _existing.setdefault(identity, node)
    return node


ZERO, ONE, MINUS_ONE = constant(0.0), constant(1.0), constant(-1.0)


def _simplified(
    operation: str, arguments: tuple[Expression, ...], detail: Any
) -> Expression | None:
    """The result where it needs no new operation."""
    first, last = arguments[0], arguments[-1]
    if first.operation == last.operation == arguments[len(arguments) // 2].operation == "constant":
        if fold := OPERATIONS[operation].fold:
            try:
                # A step that fails stays a step, so that it can be rescaled or named as the cause.
                with np.errstate(all="raise"):
                    return constant(np.asarray(fold(*(x.detail for x in arguments)), dtype=float))
            except FloatingPointError:
                return None
        if operation == "moment" and first is ZERO and detail[1] == 0:
            return constant(1 / (1 + detail[0]))
    if operation == "+" and ZERO in arguments:
        return last if first is ZERO else first
    if operation == "-" and (ZERO in arguments or first is last):
        return first if last is ZERO else (-last if first is ZERO else ZERO)
    if operation in ("+", "-") and last.operation == "negate":
        return first.apply("-" if operation == "+" else "+", *last.arguments)
    if operation in ("*", "times"):
        for factor, other in ((first, last), (last, first)):
            if factor in (ZERO, ONE, MINUS_ONE):
                return ZERO if factor is ZERO else (other if factor is ONE else -other)
            if operation == "times" and factor.operation == "constant" and np.all(factor.detail):
                return first * last
    if operation in ("/", "^") and last is ONE:
        return first
    if operation == "/" and first is ZERO:
        return ZERO
    if operation == "^" and last is ZERO:
        return ONE
    if operation == "negate" and first.operation == "negate":
        return first.arguments[0]
    if operation == "if" and (first in (ZERO, ONE) or arguments[1] is last):
        return arguments[1] if first is ONE else last
    return None


def rebuilt(node: Expression, arguments: tuple[Expression, ...]) -> Expression:
    """The same operation on other arguments."""
    if arguments == node.arguments:
        return node
    if node.operation in OPERATIONS:
        return arguments[0].apply(node.operation, *arguments[1:], detail=node.detail)
    if node.operation == "mapped":
        return arguments[0].mapped(*node.detail)
    if node.operation == "column":
        return as_column(arguments[0], node.detail)
    if node.operation == "picked":
        return arguments[0].picked(arguments[1], node.detail)
    if node.operation == "with slope of":
        return arguments[0].with_slope_of(arguments[1])
    return _node(node.operation, arguments, node.detail, node.shape)


def substituted(roots: Iterable[Expression], values: Mapping[str, Expression]) -> list[Expression]:
    """With symbols replaced by expressions."""
    roots, done = list(roots), dict[Expression, Expression]()
    names = frozenset(values)
    for node in ordered(roots, lambda each: not names.isdisjoint(each.symbols)):
        if node.operation == "symbol":
            done[node] = values[node.detail[0]]
        elif node.operation in LOOPS and not names.isdisjoint(node.arguments[0].symbols):
            # Inside its own loop the name means something else.
            others = {name: each for name, each in values.items() if name != bound_name(node)}
            done[node] = substituted([node], others)[0]
        else:
            done[node] = rebuilt(node, tuple(done.get(each, each) for each in node.arguments))
    return [done.get(each, each) for each in roots]


def replaced(
    roots: Iterable[Expression], changes: Mapping[Expression, Expression]
) -> list[Expression]:
    """With whole parts replaced. No part or replacement may use the symbol of a loop around it."""
    roots, done = list(roots), dict(changes)
    for node in ordered(roots, lambda each: each not in changes) if changes else ():
        done[node] = rebuilt(node, tuple(done[each] for each in node.arguments))
    return [done.get(each, each) for each in roots]


def is_switch(node: Expression) -> bool:
    return node.detail is SWITCH or node.detail is AT_A_TAIL


def bound_name(loop: Expression) -> str:
    return str(loop.arguments[0].detail[0])
