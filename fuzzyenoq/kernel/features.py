"""Where a function of time is not smooth, read from its formula."""

from dataclasses import dataclass, field
from enum import Enum, auto

from fuzzyenoq.kernel.graph import COMPARISONS, Graph, Node
from fuzzyenoq.kernel.traversal import ordered

# Changes of variable that rise with their first argument, and so can be undone.
SUBSTITUTIONS = ("by sinh", "by exp", "by power")
# The detail of the upper end of a range that is endless both ways.
UPPER = "upper end"
SWITCHES = (*COMPARISONS, "min", "max", "abs")
_PLAIN = {"variable", "+", "-", "*", "negate", "over width", "if", "and", "or", "ln", "density"}
_PLAIN |= {*SUBSTITUTIONS}


class Cut(Enum):
    """How lowering cuts a span at a switch. Any other crossings are left to breakpoints."""

    EXACTLY = auto()
    """A formula gives the one time at which it flips."""
    AT_FIRST_CROSSING = auto()
    """A root finder gives the first such time."""


@dataclass
class Features:
    """Dicts serve as sets that keep their order."""

    stocks: dict[str, None] = field(default_factory=dict)
    """Those that it uses at the current time."""
    shifted: dict[tuple[str, Node, Node], None] = field(default_factory=dict)
    """Stocks that it uses at slope·time + rest."""
    kinks: dict[Node, bool] = field(default_factory=dict)
    """The times at which it switches, and whether it may jump there."""
    crossings: dict[Node, bool] = field(default_factory=dict)
    """The same for functions at whose zeros it switches, where those are found numerically."""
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
                waiting += _at_limits(graph, node)
            else:
                _note(graph, node, time, found)
    return found


def _at_limits(graph: Graph, integral: Node) -> list[Node]:
    """An inner integral is rough where its integrand is rough at a limit, or at a fixed kink."""
    (integrand, *limits), level = integral.arguments, integral.detail
    ends = [limit for limit in limits if not is_at_a_tail(limit, "reach")]
    if len(integrand.levels) > 1:
        ends += [kink for kink in features_of(graph, integrand, level).kinks if not kink.levels]
    return [graph.with_variable(integrand, level, end) for end in ends]


def uncut_switches_at_limits(graph: Graph, integral: Node) -> list[Node]:
    """The switches of an inner integrand at its limits, whose outer times no formula gives."""
    nodes = ordered(_at_limits(graph, integral), lambda each: bool(each.levels & integral.levels))
    own = (node for node in nodes if node.levels <= integral.levels)
    return [
        node
        for node in own
        if node.operation == "floor"
        or (node.operation in SWITCHES and cut_of(graph, node, max(node.levels)) is not Cut.EXACTLY)
    ]


def is_plain(graph: Graph, integrand: Node, level: int) -> bool:
    """Whether its formula leaves nothing to probe, so that it has no use for breakpoints."""

    def is_plain_step(node: Node) -> bool:
        operation, arguments = node.operation, node.arguments
        if operation in SWITCHES:
            return cut_of(graph, node, max(node.levels)) is Cut.EXACTLY
        if operation == "integral":
            return not uncut_switches_at_limits(graph, node)
        if operation == "/":
            return not arguments[1].levels
        if operation == "^":
            is_square = arguments[1].operation == "constant" and arguments[1].detail == 2
            return is_square and arguments[0].operation == "variable"
        return operation in _PLAIN

    timed = ordered([integrand], lambda each: max(each.levels, default=0) >= level)
    return all(map(is_plain_step, timed))


def is_at_a_tail(limit: Node, *kinds: str) -> bool:
    """Whether it only stands for infinity: an integral's `reach`, or a density's `tail`."""
    outside_integrals = ordered([limit], lambda each: each.operation not in ("integral", "mesh"))
    return any(each.operation in (kinds or ("reach", "tail")) for each in outside_integrals)


def cut_of(graph: Graph, switch: Node, level: int) -> Cut | None:
    """The cut that the formula of a comparison, min, max or abs allows in this variable."""
    gap = difference(graph, switch)
    if (zero := _zero_of(graph, gap, graph.variable(level))) and level not in zero.levels:
        return Cut.EXACTLY
    # A root finder needs a continuous function, and is of no use if no input moves the root.
    inside = ordered([gap], lambda each: level in each.levels)
    jumps = any(each.operation in (*COMPARISONS, "floor") for each in inside)
    return Cut.AT_FIRST_CROSSING if gap.names and not jumps else None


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
    if parts is None:
        return None
    slope, rest = parts
    if slope.operation == "constant" and slope.detail:
        return graph.negate(graph.divide(rest, slope))
    return graph.node("zero of line", slope, rest)


def _note(graph: Graph, node: Node, time: Node, found: Features) -> None:
    if node.operation == "stock":
        if node.arguments[0] is time:
            found.stocks[node.detail] = None
        elif parts := graph.linear_parts(node.arguments[0], time):
            found.shifted[node.detail, *parts] = None
    elif node.operation in SWITCHES:
        gap, cut = difference(graph, node), cut_of(graph, node, time.detail)
        if cut is Cut.EXACTLY and (kink := _zero_of(graph, gap, time)):
            found.kinks[kink] = found.kinks.get(kink, False) or node.operation in COMPARISONS
        elif cut is Cut.AT_FIRST_CROSSING:
            found.crossings[gap] = found.crossings.get(gap, False) or node.operation in COMPARISONS
    elif node.operation == "density":
        found.has_density = True
    elif node.operation in ("^", "by power", "ln") and time.detail in node.arguments[0].levels:
        base, exponent = node.arguments[0], node.arguments[-1]
        if base.operation == "-" and base.arguments[0] is base.arguments[1]:
            return  # t − u at the limit u = t, which is the inner integral's concern
        if node.operation == "ln" or exponent.operation != "constant" or exponent.detail % 1:
            found.bases[base] = True
        elif exponent.detail < 0:
            _note_pole(graph, base, time, found)
    elif node.operation == "/" and time.detail in node.arguments[1].levels:
        _note_pole(graph, node.arguments[1], time, found)


def _note_pole(graph: Graph, base: Node, time: Node, found: Features) -> None:
    """Only a straight line that is small at an end is sure to be near 0 there."""
    if graph.linear_parts(base, time):
        found.bases.setdefault(base, False)
