"""What can be made of a rate that is not linear in its own stock."""

from fuzzyenoq.kernel.graph import Graph, Node
from fuzzyenoq.kernel.traversal import ordered


def bernoulli_parts(graph: Graph, rate: Node, own: Node) -> tuple[Node, Node, Node] | None:
    """(β, a, b) if the rate is a·I + b·I^β. A whole β is left out, as I may then be negative."""
    powers = [
        each for each in ordered([rate]) if each.operation == "^" and each.arguments[0] is own
    ]
    if len(powers) != 1 or (exponent := powers[0].arguments[1]).levels:
        return None
    outer = graph.linear_parts(rate, powers[0])
    inner = outer and graph.linear_parts(outer[1], own)
    whole = exponent.operation == "constant" and not exponent.detail % 1
    if not (outer and inner) or whole or inner[1] is not graph.zero or own.detail in outer[0].names:
        return None
    return exponent, inner[0], outer[0]


def captured_by(function: Node, name: str) -> tuple[Node, ...]:
    """The largest parts of a function that do not use this input, and so are computed once."""
    inside = ordered([function], lambda each: name in each.names)
    parts = (each for node in inside for each in node.arguments if name not in each.names)
    return tuple(dict.fromkeys(parts)) if inside else (function,)
