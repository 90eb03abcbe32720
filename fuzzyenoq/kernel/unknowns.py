"""Values that follow from equations, as nodes of the graph."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from fuzzyenoq.kernel.graph import COMPARISONS, Graph, Node
from fuzzyenoq.kernel.traversal import ordered


class Equation(NamedTuple):
    residual: Node
    low: Node
    high: Node


def root_of(
    graph: Graph, name: str, residual: Node, low: Node, high: Node, *, first: bool = False
) -> Node:
    """The value of the input `name` at which the residual is 0; with `first`, the earliest."""
    # The residual is no argument, so that replacing `name` elsewhere leaves it alone.
    used = tuple(sorted(residual.names - {name}))
    inputs = map(graph.input, used)
    return graph.node("root", low, high, *inputs, detail=(residual, name, used, first))


def with_roots(
    graph: Graph, groups: Sequence[Mapping[str, Equation]]
) -> tuple[dict[Node, Node], dict[str, Node]]:
    """What stands for each unknown, and its root before that is held to its bounds.

    The groups come in order of dependence, and the equations of a group are solved together.
    """
    solved: dict[Node, Node] = {}
    roots: dict[str, Node] = {}
    for group in groups:
        # Elimination: each root is put into the later equations, so the last stands alone.
        eliminated: dict[Node, Node] = {}
        for name, equation in group.items():
            parts = list(equation)
            for unknown, root in eliminated.items():
                parts = [graph.replaced(each, {unknown: root}) for each in parts]
            eliminated[graph.input(name)] = root_of(graph, name, *parts)
        for unknown, root in reversed(eliminated.items()):
            roots[unknown.detail] = graph.replaced(root, solved)
            solved[unknown] = graph.node("within bounds", roots[unknown.detail])
    return solved, roots


def room_for_a_root(
    graph: Graph, name: str, equation: Equation, lower: Callable[[Node], Node]
) -> Node | None:
    """A lowered node that is at least 0 where the intermediate value theorem promises a root.

    The residual must change its sign between the bounds, and be continuous there. So no
    denominator may change its sign. None if continuity does not follow from the formula.
    """
    unknown, (residual, low, high) = graph.input(name), map(lower, equation)

    def product_at_the_bounds(function: Node) -> Node:
        return graph.multiply(*(graph.replaced(function, {unknown: end}) for end in (low, high)))

    room = graph.negate(product_at_the_bounds(residual))
    for node in ordered([equation.residual], lambda each: name in each.names and not each.levels):
        if node.operation in (*COMPARISONS, "floor", "Gamma"):
            return None
        critical = _must_keep_its_sign(node)
        if critical and name in critical.names:
            if not graph.linear_parts(critical, unknown):
                return None
            room = graph.node("min", room, product_at_the_bounds(lower(critical)))
    return room


def _must_keep_its_sign(node: Node) -> Node | None:
    """The argument at whose zero an operation has a pole, or stops being defined."""
    if node.operation in ("/", "ln"):
        return node.arguments[-1]
    if node.operation != "^":
        return None
    base, exponent = node.arguments
    is_polynomial = exponent.operation == "constant" and exponent.detail >= 0 == exponent.detail % 1
    return None if is_polynomial else base
