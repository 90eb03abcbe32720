"""A stock over one stretch of time on which its rate is smooth, as nodes of the graph."""

from dataclasses import dataclass
from typing import TypeAlias

from fuzzyenoq.kernel.graph import Graph, Node


@dataclass(frozen=True, eq=False)
class Span:
    low: Node
    high: Node
    graded: tuple[Node, Node]
    """Whether quadrature must grade its mesh towards the low end, and the high one."""

    def mesh(self, graph: Graph, rank: int = 1) -> Node:
        return graph.node("mesh", self.low, self.high, *self.graded, detail=rank)


def minus(graph: Graph, left: Node, right: Node) -> Node:
    """A difference that keeps its digits where a mesh's times come very close to its end."""
    # The rank of the mesh whose times each one is, or 0. The inner mesh is the one that matters.
    left_rank, right_rank = (
        each.arguments[0].detail if each.operation == "times" else 0 for each in (left, right)
    )
    if left_rank == right_rank or right is graph.zero:
        return graph.subtract(left, right)
    if right_rank > left_rank:
        return graph.negate(minus(graph, right, left))
    (mesh,) = left.arguments
    if right is mesh.arguments[0]:
        return graph.node("elapsed", mesh)
    if right is mesh.arguments[1]:
        return graph.negate(graph.node("remaining", mesh))
    return graph.node("since", mesh, right)


@dataclass(frozen=True, eq=False)
class Exponential:
    """dI/dt = slope·I + rest with constant coefficients, in closed form."""

    graph: Graph
    span: Span
    anchor: Node
    start: Node
    """The value at the time `anchor`."""
    slope: Node
    rest: Node

    def at(self, time: Node) -> Node:
        elapsed = minus(self.graph, time, self.anchor)
        if elapsed is self.graph.zero or self.slope is self.rest is self.graph.zero:
            return self.start
        return self.graph.node("flow", self.start, self.slope, self.rest, elapsed)

    def area(self, low: Node, high: Node) -> Node:
        graph = self.graph
        if high is self.anchor and low is not high:
            return graph.negate(self.area(high, low))
        return graph.node("area", self.at(low), self.slope, self.rest, graph.subtract(high, low))


@dataclass(frozen=True, eq=False)
class Tabulated:
    """Known at the times of a mesh, and interpolated between them."""

    graph: Graph
    span: Span
    anchor: Node
    start: Node
    solution: Node

    def at(self, time: Node) -> Node:
        graph, mesh = self.graph, self.span.mesh(self.graph)
        values, far = (graph.node("part", self.solution, detail=index) for index in (0, 1))
        if time in (self.span.low, self.span.high):
            return self.start if time is self.anchor else far
        if time is graph.node("times", mesh):
            return values
        return graph.node("interpolate", mesh, values, time, self.start, far)


@dataclass(frozen=True, eq=False)
class Powered:
    """A power of another solution. Once that reaches 0 it stays there."""

    graph: Graph
    span: Span
    inner: Exponential | Tabulated
    exponent: Node

    def at(self, time: Node) -> Node:
        base = self.graph.node("max", self.inner.at(time), self.graph.zero)
        return self.graph.node("^", base, self.exponent)


Piece: TypeAlias = Exponential | Tabulated | Powered
