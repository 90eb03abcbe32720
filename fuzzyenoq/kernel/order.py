"""What is known about the order of times, so that empty stretches need no computing."""

from collections import Counter, defaultdict
from itertools import product

from fuzzyenoq.kernel.graph import Graph, Node
from fuzzyenoq.kernel.traversal import ordered

_LEAST, _GREATEST = ("min", "earliest"), ("max", "latest")


MOST_TERMS = 8
_Polynomial = dict[frozenset[tuple[Node, int]], float]
"""The coefficient of each product of powers."""


def product_with_sign_of(graph: Graph, difference: Node) -> Node | None:
    """Such as H/n for i·H/n − (i − 1)·H/n; None if the difference is no single product.

    All the integrals of a sum can then share one comparison of their limits.
    """
    terms = [(powers, factor) for powers, factor in _expanded(difference).items() if factor]
    if len(terms) != 1:
        return None
    found = graph.constant(1.0 if terms[0][1] > 0 else -1.0)
    for node in ordered([difference]):  # in an order that is the same each time
        found = graph.multiply(found, node if dict(terms[0][0]).get(node, 0) % 2 else graph.one)
    return found


def _expanded(node: Node) -> _Polynomial:
    operation, alone = node.operation, {frozenset({(node, 1)}): 1.0}
    if operation == "constant":
        return {frozenset(): node.detail}
    if operation not in ("+", "-", "negate", "*", "/"):
        return alone
    *others, last = map(_expanded, node.arguments)
    first, result = (
        others[0] if others else {},
        defaultdict[frozenset[tuple[Node, int]], float](float),
    )
    if operation in ("+", "-", "negate"):
        result.update(first)
        for own, factor in last.items():
            result[own] += factor if operation == "+" else -factor
    elif operation == "/" and (len(last) > 1 or not all(last.values())):
        return alone
    else:
        sign = 1 if operation == "*" else -1
        for (left, factor), (right, other) in product(first.items(), last.items()):
            powers = Counter(dict(left))
            powers.update({each: sign * power for each, power in right})
            result[frozenset(x for x in powers.items() if x[1])] += factor * other**sign
    return result if len(result) <= MOST_TERMS else alone


class Order:
    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        self._above: dict[Node, list[Node]] = defaultdict(list)
        self._proven: dict[tuple[Node, Node], bool] = {}

    def assume(self, smaller: Node, larger: Node) -> None:
        self._above[smaller].append(larger)
        self._proven.clear()

    def at_most(self, a: Node, b: Node) -> bool:
        """Whether a ≤ b follows from what was assumed. False means only that it is not known."""
        if a is b:
            return True
        if (a, b) not in self._proven:
            self._proven[a, b] = False  # ends a circle of assumptions
            self._proven[a, b] = self._prove(a, b)
        return self._proven[a, b]

    def _prove(self, a: Node, b: Node) -> bool:
        steps = list(self._above[a])
        if a.operation == "constant":
            if b.operation == "constant":
                return bool(a.detail <= b.detail)
            steps += [x for x in self._above if x.operation == "constant" and x.detail > a.detail]
        if a.operation in _LEAST:
            steps += a.arguments
        return (
            any(self.at_most(step, b) for step in steps)
            or (a.operation in _GREATEST and all(self.at_most(x, b) for x in a.arguments))
            or (b.operation in _GREATEST and any(self.at_most(a, x) for x in b.arguments))
            or (b.operation in _LEAST and all(self.at_most(a, x) for x in b.arguments))
        )

    def earliest(self, a: Node, b: Node) -> Node:
        if self.at_most(b, a):
            return b
        return a if self.at_most(a, b) else self._graph.node("earliest", a, b)

    def latest(self, a: Node, b: Node) -> Node:
        if self.at_most(a, b):
            return b
        return a if self.at_most(b, a) else self._graph.node("latest", a, b)

    def clip(self, time: Node, low: Node, high: Node) -> Node:
        """For low ≤ high."""
        if self.at_most(time, low):
            return low
        if self.at_most(high, time):
            return high
        return self.earliest(self.latest(time, low), high)
