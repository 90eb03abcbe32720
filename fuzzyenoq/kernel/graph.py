"""Formulas as a graph in which equal parts are one node, and so are computed once."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any, NamedTuple

from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.traversal import ordered

MOST_NODES = 400_000
COMPARISONS = ("<", "<=")
_NO_NAMES, _NO_LEVELS = frozenset[str](), frozenset[int]()


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    operation: str
    arguments: tuple["Node", ...]
    detail: Any
    """A constant's value, an input's or a stock's name, a variable's level, and the like."""
    names: frozenset[str]
    """The inputs and stocks that it uses."""
    levels: frozenset[int]
    """The variables of integration that it uses, each known by how deeply its integral nests."""


class Stock(NamedTuple):
    known_time: Node
    known_value: Node
    phases: tuple[tuple[Node, Node], ...]
    """The end and the rate of each. In a rate, time is the variable of level 1."""


class Graph:
    def __init__(self) -> None:
        self._nodes: dict[tuple[Any, ...], Node] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def node(self, operation: str, *arguments: Node, detail: Any = None) -> Node:
        key = (operation, arguments, detail)
        if key not in self._nodes:
            if len(self._nodes) >= MOST_NODES:
                raise InputError(
                    f"the formulas take more than the limit of {MOST_NODES:,} operations. Use "
                    "fewer items, shorter sums, fewer conditions on time, or fewer nested calls."
                )
            names, levels = _NO_NAMES, _NO_LEVELS
            for each in arguments:
                names, levels = names | each.names, levels | each.levels
            if operation in ("input", "stock"):
                names |= {detail}
            elif operation == "variable":
                levels = frozenset({detail})
            elif operation == "integral":
                levels -= {detail}
            self._nodes[key] = Node(operation, arguments, detail, names, levels)
        return self._nodes[key]

    def constant(self, value: float) -> Node:
        return self.node("constant", detail=value + 0.0)

    def input(self, name: str) -> Node:
        return self.node("input", detail=name)

    def variable(self, level: int) -> Node:
        return self.node("variable", detail=level)

    def negate(self, node: Node) -> Node:
        if node.operation == "constant":
            return self.constant(-node.detail)
        return node.arguments[0] if node.operation == "negate" else self.node("negate", node)

    def add(self, left: Node, right: Node) -> Node:
        if self.zero in (left, right):
            return right if left is self.zero else left
        return self.node("+", left, right)

    def subtract(self, left: Node, right: Node) -> Node:
        if self.zero in (left, right):
            return self.negate(right) if left is self.zero else left
        return self.zero if left is right else self.node("-", left, right)

    def multiply(self, left: Node, right: Node) -> Node:
        for factor, other in ((left, right), (right, left)):
            if factor.operation == "constant" and factor.detail in (-1, 0, 1):
                return {-1: self.negate(other), 0: self.zero, 1: other}[factor.detail]
        return self.node("*", left, right)

    def divide(self, left: Node, right: Node) -> Node:
        if right.operation == "constant" and abs(right.detail) == 1:
            return self.multiply(left, right)
        return left if left is self.zero else self.node("/", left, right)

    def replaced(self, node: Node, changes: Mapping[Node, Node]) -> Node:
        done = dict(changes)
        for each in ordered([node], lambda each: each not in changes):
            arguments = (done.get(argument, argument) for argument in each.arguments)
            done[each] = self.node(each.operation, *arguments, detail=each.detail)
        return done[node]

    def total(self, terms: list[Node]) -> Node:
        """In pairs, so that each of many terms is only a few additions from the total."""
        while len(terms) > 1:
            terms = [reduce(self.add, terms[at : at + 2]) for at in range(0, len(terms), 2)]
        return terms[0] if terms else self.zero

    def with_variable(self, node: Node, level: int, value: Node) -> Node:
        """With a value in place of a variable. An integral of that same level keeps its own."""
        done: dict[Node, Node] = {}
        for each in ordered([node], lambda each: level in each.levels):
            arguments = (done.get(argument, argument) for argument in each.arguments)
            is_it = each.operation == "variable"
            done[each] = (
                value if is_it else self.node(each.operation, *arguments, detail=each.detail)
            )
        return done.get(node, node)

    def linear_parts(self, node: Node, symbol: Node) -> tuple[Node, Node] | None:
        """(slope, rest) such that the node is slope·symbol + rest, or None if it is not linear."""
        parts = {symbol: (self.one, self.zero)}
        for each in ordered([node], lambda each: each is not symbol):
            if not any(argument in parts for argument in each.arguments):
                continue
            pairs = [parts.get(argument, (self.zero, argument)) for argument in each.arguments]
            (slopes, rests), operation = zip(*pairs, strict=True), each.operation
            if operation in ("+", "-"):
                combine = self.add if operation == "+" else self.subtract
                parts[each] = combine(*slopes), combine(*rests)
            elif operation == "negate":
                parts[each] = self.negate(*slopes), self.negate(*rests)
            elif operation in ("*", "/") and slopes[1] is self.zero:
                scale = self.multiply if operation == "*" else self.divide
                parts[each] = scale(slopes[0], rests[1]), scale(*rests)
            elif operation == "*" and slopes[0] is self.zero:
                parts[each] = self.multiply(rests[0], slopes[1]), self.multiply(*rests)
            elif operation == "if":
                parts[each] = self._choice(rests[0], *slopes[1:]), self._choice(*rests)
            else:
                return None
        return parts.get(node, (self.zero, node))

    def _choice(self, condition: Node, first: Node, second: Node) -> Node:
        return first if first is second else self.node("if", condition, first, second)
