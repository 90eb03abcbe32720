"""Values that follow from equations, as nodes of the graph."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from fuzzyenoq.kernel.graph import Graph, Node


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
