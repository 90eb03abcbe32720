"""The parts of integrands and rates in which a quadrature rule could step over something.

Sums and products of smooth functions hide nothing. An exponential, a quotient or a high power
can have a peak between two nodes, and a condition can flip there and back.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import pi

from fuzzyenoq.kernel.derivatives import Derivative, within_bounds
from fuzzyenoq.kernel.discretisation import TRANSLATIONS, Discretisation
from fuzzyenoq.kernel.expressions import Expression, substituted, symbol
from fuzzyenoq.kernel.graph import COMPARISONS, Node
from fuzzyenoq.kernel.traversal import ordered

TIME = "the time in an integral"
# A power of a straight line is steep enough to hide something only beyond this exponent.
MILD_POWER = 4.0
_TIMES = ("times", "elapsed", "remaining", "since")
# Marks a node that changes with time, but is known only at the nodes of a mesh.
_TABULATED = Node("tabulated", (), None, frozenset(), frozenset())


@dataclass(frozen=True, eq=False)
class Probes:
    """Those of one mesh, as expressions of TIME and of the `given` numbers."""

    rank: int
    limits: list[Expression]
    """All times of the mesh lie between the least and the greatest of these."""
    given: dict[str, Expression]
    curves: list[Expression]
    analytic: list[bool]
    """For each curve, whether it is smooth everywhere, so that a rule should converge fast."""
    switches: list[Expression]
    """Each is 0 where a condition flips."""
    jumps: list[bool]
    uncut: list[bool]
    """Whether it is a floor, at whose steps lowering has not cut the span."""


def probes_of(outputs: Sequence[Node], rule: Discretisation) -> list[Probes]:
    roots = [x for x in ordered(outputs) if x.operation == "root" and not x.detail[3]]
    nodes = ordered([*outputs, *(root.detail[0] for root in roots)])
    unknowns = {x.detail[1]: within_bounds(rule([x])[0]) for x in reversed(roots)}
    meshes = _meshes_of(nodes)
    found = []
    for mesh in (node for node in nodes if node.operation == "mesh"):
        own = [node for node in nodes if meshes[node] is mesh]
        if probes := _probes(mesh, own, meshes, rule, unknowns):
            found.append(probes)
    return found


def _meshes_of(nodes: Sequence[Node]) -> dict[Node, Node | None]:
    """The mesh on whose time alone each node depends; None for a plain number."""
    meshes: dict[Node, Node | None] = {}
    for node in nodes:
        operation, used = node.operation, {meshes[each] for each in node.arguments} - {None}
        if operation in _TIMES:
            mesh = node.arguments[0]
            # Only the time itself is free of an inner mesh's moving limits.
            moving = {"elapsed": mesh.arguments[:1], "remaining": mesh.arguments[1:2]}
            others = (*moving.get(operation, ()), *node.arguments[1:])
            meshes[node] = _TABULATED if any(meshes[each] for each in others) else mesh
        elif operation in ("mesh", "linear", "nonlinear", "root"):
            meshes[node] = None
        elif operation == "total":
            meshes[node] = None if node.arguments[0].detail == 1 else _TABULATED
        elif operation == "part":
            meshes[node] = None if node.detail else _TABULATED
        elif operation == "interpolate":
            meshes[node] = meshes[node.arguments[2]] and _TABULATED
        else:
            meshes[node] = _TABULATED if len(used) > 1 else next(iter(used), None)
    return meshes


def _probes(
    mesh: Node,
    own: Sequence[Node],
    meshes: dict[Node, Node | None],
    rule: Discretisation,
    unknowns: dict[str, Expression],
) -> Probes | None:
    given: dict[Node, Expression] = {}
    timed: dict[Node, Expression] = {}

    def at_time(node: Node) -> Expression:
        if node.operation == "constant":
            return rule([node])[0]
        if meshes[node] is None:
            return given.setdefault(node, symbol(f"given {len(given)}"))
        if node not in timed:
            timed[node] = translated(node)
        return timed[node]

    def translated(node: Node) -> Expression:
        if node.operation not in _TIMES:
            result: Expression = TRANSLATIONS[node.operation](*map(at_time, node.arguments))
            return result
        time, (low, high, *_) = symbol(TIME), node.arguments[0].arguments
        if node.operation == "remaining":
            return at_time(high) - time
        if node.operation == "times":
            return time
        return time - at_time(low if node.operation == "elapsed" else node.arguments[1])

    curves: dict[Expression, bool] = {}
    switches: dict[Expression, bool] = {}
    steps: set[Expression] = set()
    for node in own:
        at_time(node)
        if node.operation in (*COMPARISONS, "min", "max", "abs"):
            parts = [at_time(each) for each in node.arguments]
            gap = parts[0] if node.operation == "abs" else parts[0] - parts[1]
            if not _is_straight(gap):
                switches[gap] = switches.get(gap, False) or node.operation in COMPARISONS
        elif node.operation == "floor":
            steps.add(gap := (pi * at_time(node.arguments[0])).apply("sin"))
            switches[gap] = True
        elif node.operation not in _TIMES:
            curves.update(_curve(node.operation, timed[node], [at_time(x) for x in node.arguments]))

    def limits_of(mesh: Node) -> Iterator[Expression]:
        """A limit that moves with an outer time is taken at the limits of that time."""
        for limit in mesh.arguments[:2]:
            outer = meshes[limit]
            if outer is None:
                yield at_time(limit)
            elif outer is not _TABULATED:
                yield from (substituted([at_time(limit)], {TIME: x})[0] for x in limits_of(outer))

    if not (curves or switches):
        return None
    limits = list(limits_of(mesh))
    used = frozenset[str]().union(*(x.symbols for x in (*curves, *switches, *limits)))
    numbers = {x.detail[0]: node for node, x in given.items() if x.symbols <= used}
    values = rule(numbers.values())
    for _ in unknowns:  # one unknown may use another
        values = substituted(values, unknowns)
    named = dict(zip(numbers, values, strict=True))
    return Probes(
        mesh.detail,
        limits,
        named,
        [*curves],
        [*curves.values()],
        [*switches],
        [*switches.values()],
        [each in steps for each in switches],
    )


def _is_straight(function: Expression) -> bool:
    return TIME not in Derivative(TIME)(function).symbols


def _curve(
    operation: str, value: Expression, arguments: list[Expression]
) -> Iterator[tuple[Expression, bool]]:
    if TIME not in value.symbols:
        return
    if operation in ("exp", "sin", "cos", "erf", "erfc", "Gamma"):
        yield value, True
    elif operation == "flow":
        growth = (arguments[1] * arguments[3]).apply("exp")
        if TIME in growth.symbols:
            yield growth, True
    elif operation == "/" and not _is_straight(arguments[1]):
        yield 1 / arguments[1], False
    elif operation == "^":
        base, exponent = arguments
        steep = exponent.apply("abs").at_most(MILD_POWER).choose(1.0, value)
        curve = steep if _is_straight(base) and TIME not in exponent.symbols else value
        if TIME in curve.symbols:
            yield curve, False
