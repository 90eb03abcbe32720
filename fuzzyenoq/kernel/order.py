"""What is known about the order of times, so that empty stretches need no computing."""

from collections import defaultdict

from fuzzyenoq.kernel.graph import Graph, Node

_LEAST, _GREATEST = ("min", "earliest"), ("max", "latest")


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
