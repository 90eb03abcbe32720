"""Integrals with an infinite limit, as integrals over v with x = sinh(v).

That change of variable is even near 0 and logarithmic far from it, so it suits any scale.
"""

from itertools import pairwise
from math import inf

from fuzzyenoq.kernel.features import UPPER, features_of
from fuzzyenoq.kernel.graph import Graph, Node


def improper_integral(
    graph: Graph, integrand: Node, level: int, limits: list[Node | float]
) -> Node:
    """A limit that is a float is inf or -inf."""
    first, last = limits
    if first == inf or last == -inf:
        return (
            graph.zero
            if first == last
            else graph.negate(improper_integral(graph, integrand, level, limits[::-1]))
        )
    variable, shift = graph.variable(level), graph.zero
    # sinh(asinh(a)) may fall just short of a, where (x − a)^0.5 is undefined. So start from a.
    is_singular = any(features_of(graph, integrand, level).bases.values())
    if is_singular:
        shift = next((each for each in limits if isinstance(each, Node)), shift)

    def end(limit: Node | float) -> Node:
        if isinstance(limit, Node):
            return graph.zero if limit is shift else graph.node("asinh", limit)
        return graph.node("reach", detail=UPPER) if limit > 0 else graph.negate(graph.node("reach"))

    x = graph.add(shift, graph.node("by sinh", variable))
    changed = graph.with_variable(_vanishing_products(graph, integrand, level), level, x)
    weighted = graph.multiply(changed, graph.node("cosh", variable))
    ends = [*map(end, limits)]
    if is_singular and graph.zero in ends:
        # A mesh that is graded towards the finite end must not reach far.
        ends.insert(1, graph.constant(1.0 if ends[0] is graph.zero else -1.0))
    parts = [graph.node("integral", weighted, *each, detail=level) for each in pairwise(ends)]
    return graph.total(parts)


def _vanishing_products(graph: Graph, node: Node, level: int) -> Node:
    """Far out, one factor overflows while the other is 0. Their product must then be 0."""
    if level not in node.levels or node.operation not in ("+", "-", "negate", "*", "/"):
        return node
    arguments = [_vanishing_products(graph, each, level) for each in node.arguments]
    return graph.node("over width" if node.operation == "*" else node.operation, *arguments)
