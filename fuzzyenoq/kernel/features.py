"""Where a function of time is not smooth, read from its formula."""

from dataclasses import dataclass, field

from fuzzyenoq.kernel.graph import COMPARISONS, Graph, Node
from fuzzyenoq.kernel.traversal import ordered

# Changes of variable that rise with their first argument, and so can be undone.
SUBSTITUTIONS = ("by sinh", "by exp", "by power")
SWITCHES = (*COMPARISONS, "min", "max", "abs")


@dataclass
class Features:
    """Dicts serve as sets that keep their order."""

    stocks: dict[str, None] = field(default_factory=dict)
    """Those that it uses at the current time."""
    shifted: dict[tuple[str, Node, Node], None] = field(default_factory=dict)
    """Stocks that it uses at slope·time + rest."""
    kinks: dict[Node, bool] = field(default_factory=dict)
    """The times at which it switches, and whether it may jump there."""
    crossings: dict[Node, None] = field(default_factory=dict)
    """Functions at whose zeros it switches, where those must be found numerically."""
    bases: dict[Node, bool] = field(default_factory=dict)
    """Functions at whose zeros it is singular: True for a root such as t^0.3, False for a pole."""
    has_density: bool = False


def difference(graph: Graph, switch: Node) -> Node:
    """What is 0 where a comparison, min, max or abs switches."""
    return switch.arguments[0] if switch.operation == "abs" else graph.subtract(*switch.arguments)


def features_of(graph: Graph, function: Node, level: int) -> Features:
    time, found, waiting = graph.variable(level), Features(), [function]
    while waiting:
        root = waiting.pop()
        for node in ordered([root], lambda each: level in each.levels):
            if max(node.levels) > level:
                continue  # it belongs to an inner integral
            if node.operation == "integral":
                # An inner integral is rough where its integrand is rough at a moving limit.
                integrand, *limits = node.arguments
                own = graph.variable(node.detail)
                moving = (limit for limit in limits if level in limit.levels)
                waiting += [graph.replaced(integrand, {own: limit}) for limit in moving]
            else:
                _note(graph, node, time, found)
    return found


def _zero_of(graph: Graph, gap: Node, time: Node) -> Node | None:
    """Where a function is 0, if it is linear in the time or in one change of that variable."""
    if zero := _zero_of_linear(graph, gap, time):
        return zero
    moving = ordered([gap], lambda each: time.detail in each.levels)
    for changed in (each for each in moving if each.operation in SUBSTITUTIONS):
        value, (inner, *exponent) = _zero_of_linear(graph, gap, changed), changed.arguments
        if value is None or time.detail in value.levels:
            continue
        if exponent:
            undone = graph.node("^", value, graph.divide(graph.one, *exponent))
        else:
            undone = graph.node("asinh" if changed.operation == "by sinh" else "ln", value)
        return _zero_of_linear(graph, graph.subtract(inner, undone), time)
    return None


def _zero_of_linear(graph: Graph, gap: Node, unknown: Node) -> Node | None:
    parts = graph.linear_parts(gap, unknown)
    return graph.negate(graph.divide(parts[1], parts[0])) if parts else None


def _note(graph: Graph, node: Node, time: Node, found: Features) -> None:
    if node.operation == "stock":
        if node.arguments[0] is time:
            found.stocks[node.detail] = None
        elif parts := graph.linear_parts(node.arguments[0], time):
            found.shifted[node.detail, *parts] = None
    elif node.operation in SWITCHES:
        gap = difference(graph, node)
        if kink := _zero_of(graph, gap, time):
            if time.detail not in kink.levels:
                found.kinks[kink] = found.kinks.get(kink, False) or node.operation in COMPARISONS
        else:
            found.crossings[gap] = None
    elif node.operation == "density":
        found.has_density = True
    elif node.operation in ("^", "by power", "ln") and time.detail in node.arguments[0].levels:
        exponent = node.arguments[-1]
        if node.operation == "ln" or exponent.operation != "constant" or exponent.detail % 1:
            found.bases[node.arguments[0]] = True
        elif exponent.detail < 0:
            found.bases.setdefault(node.arguments[0], False)
    elif node.operation == "/" and time.detail in node.arguments[1].levels:
        found.bases.setdefault(node.arguments[1], False)
