"""From a lowered graph to expressions, with one quadrature rule for its integrals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from math import pi
from typing import Any

from fuzzyenoq.kernel import differential
from fuzzyenoq.kernel.derivatives import within_bounds
from fuzzyenoq.kernel.expressions import (
    AT_A_TAIL,
    ONE,
    SWITCH,
    ZERO,
    Expression,
    constant,
    root,
    substituted,
    symbol,
)
from fuzzyenoq.kernel.factoring import factored
from fuzzyenoq.kernel.features import UPPER, is_at_a_tail
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.lowering import DENSITY, OWN, PLAIN, single_flags
from fuzzyenoq.kernel.meshes import Mesh
from fuzzyenoq.kernel.operations import cosh
from fuzzyenoq.kernel.quadrature import DENSITY_RULES, REACH, RULES, TAIL, Resolution, Rule, further
from fuzzyenoq.kernel.rescaling import with_safe_logarithms
from fuzzyenoq.kernel.system import magnitude
from fuzzyenoq.kernel.traversal import ordered

# Values that are equal but for rounding count as equal, so that a threshold can be met exactly.
EQUAL = 1e-13
# An end is graded where the base of a power is this small beside its value in the middle.
NEARLY_ZERO = 0.15
# A pole is seldom close, so it gets a graded mesh only after the first rules have failed.
FIRST_GRADED_FOR_A_POLE = 2
GRADING = "grading"
"""The detail of a comparison that only chooses between two meshes."""


def _compared(operation: str, sign: float) -> Callable[[Expression, Expression], Expression]:
    def compare(left: Expression, right: Expression) -> Expression:
        allowance = sign * EQUAL * right.apply("abs")
        return left.apply(operation, right + allowance, detail=SWITCH)

    return compare


def _applied(operation: str, detail: Any = None) -> Callable[..., Expression]:
    return lambda first, *others: first.apply(operation, *others, detail=detail)


def _vanishes(at_end: Expression, inside: Expression) -> Expression:
    if at_end is ZERO:
        return ONE
    return at_end.apply("abs").apply("<", NEARLY_ZERO * inside.apply("abs"), detail=GRADING)


def _floor(value: Expression) -> Expression:
    return (value + EQUAL * value.apply("abs")).apply("floor", detail=SWITCH)


def _zero_of_line(slope: Expression, rest: Expression) -> Expression:
    """A level line has no zero. A cut at an undefined time is ignored."""
    return slope.apply("abs").at_most(0.0).choose(float("nan"), -(rest / slope))


def strict_margin(smaller: Expression, larger: Expression) -> Expression:
    """By how much the sides of a strict inequality must differ, not to count as equal."""
    return 2 * EQUAL * magnitude(smaller, larger) + 1e-290


def strict_room(smaller: Expression, larger: Expression) -> Expression:
    """At least 0 where smaller < larger."""
    return larger - smaller - strict_margin(smaller, larger)


def _gamma(value: Expression) -> Expression:
    """Euler's reflection formula gives it below 0."""
    above, mirrored = (x.apply("log gamma", detail=0).apply("exp") for x in (value, 1 - value))
    below = value.apply("floor").below(value).choose(pi / (pi * value).apply("sin"), float("nan"))
    return ZERO.below(value).choose(above, below / mirrored)


TRANSLATIONS: dict[str, Callable[..., Any]] = {
    **{x: _applied(x) for x in ("+", "-", "*", "/", "^", "negate", "exp", "sin", "cos", "if")},
    **{x: _applied(x, SWITCH) for x in ("abs", "min", "max", "earliest", "latest")},
    "ln": _applied("log"),
    "<": _compared("<", -1.0),
    "<=": _compared("<=", 1.0),
    "and": _applied("min"),
    "or": _applied("max"),
    **{x: _applied(x) for x in ("erf", "erfc", "asinh")},
    "floor": _floor,
    "Gamma": _gamma,
    # These come from sums, endless integrals and expectations.
    "log gamma": _applied("log gamma", 0),
    "share": lambda value: ZERO.apply("max", value).apply("min", 1.0),
    "undefined above": lambda value, limit: limit.below(value).choose(float("nan"), 0.0),
    "by sinh": _applied("sinh"),
    "by exp": _applied("exp"),
    "by power": _applied("^"),
    "cosh": cosh,
    "density": _applied("exp"),
    # The rest come from lowering.
    "sign": lambda value: value.apply("<", 0.0, detail=SWITCH).choose(-1.0, 1.0),
    "any": lambda *flags: reduce(Expression.either, flags),
    "vanishes": _vanishes,
    "not zero": lambda value: value.apply("abs").below(1e-8).choose(1e-8, value),
    "over width": Expression.times,
    "zero of line": _zero_of_line,
    "with probes": lambda value, *_others: value,
    "strict room": strict_room,
    "flow": differential.flow,
    "area": differential.area,
    "within bounds": within_bounds,
    "elapsed": lambda mesh: mesh.elapsed,
    "remaining": lambda mesh: mesh.remaining,
    "times": Mesh.times,
    "since": Mesh.since,
    "total": Mesh.total,
    "interpolate": Mesh.interpolate,
}


class Discretisation:
    """Translates nodes into expressions, on one quadrature rule."""

    def __init__(self, resolution: Resolution, tilts: Mapping[Node, float] | None = None) -> None:
        """`tilts` gives some integrals slightly uneven weights. See `Program`."""
        self._level, self._breakpoints = resolution.level, resolution.breakpoints
        self._tilts = tilts or {}
        self._known: dict[Node, Any] = {}
        self._has_meshes = False

    def __call__(self, nodes: Iterable[Node]) -> list[Expression]:
        found = with_safe_logarithms(map(self.translated, nodes))
        return factored(found) if self._has_meshes else found

    def translated(self, node: Node) -> Any:
        """The expression, mesh or solution that a node stands for, step for step as written."""
        return self._translated(node, self._known)

    def _translated(self, root_node: Node, known: dict[Node, Any]) -> Any:
        for node in ordered([root_node], lambda each: each not in known):
            known[node] = self._of(node, [known[each] for each in node.arguments])
        return known[root_node]

    def _of(self, node: Node, arguments: list[Any]) -> Any:
        operation, detail = node.operation, node.detail
        if operation == "constant":
            return constant(detail)
        if operation == "input":
            return symbol(detail)
        if operation in ("reach", "tail"):
            extent = (REACH if operation == "reach" else TAIL)[self._level]
            return constant(further(extent) if detail == UPPER else extent)
        if operation in ("earliest", "latest") and any(map(_is_only_a_tail, node.arguments)):
            return arguments[0].apply(operation, arguments[1], detail=AT_A_TAIL)
        if node in self._tilts:
            return _tilted_total(node, self._tilts[node], *arguments)
        if operation == "part":
            return arguments[0][detail]
        if operation == "mesh":
            low, high, graded_low, graded_high = arguments
            self._has_meshes = True
            rule = rule_of(node, self._level)
            breakpoints = self._breakpoints if takes_breakpoints(node) else 0
            return Mesh(rule, detail, low, high, graded_low, graded_high, breakpoints)
        if operation == "linear":
            return differential.linear(arguments[0], detail, *arguments[1:])
        if operation == "nonlinear":
            return self._nonlinear(node, *arguments)
        if operation == "root":
            residual, name, used, first = detail
            low, high, *passed = arguments
            values = dict(zip(used, passed, strict=True))
            (equation,) = substituted([self.translated(residual)], values)
            return root(symbol(name), equation, low, high, first=first)
        return TRANSLATIONS[operation](*arguments)

    def _nonlinear(
        self, node: Node, mesh: Mesh, start: Expression, *timed: Expression
    ) -> differential.Solution:
        function, forward, captured = node.detail
        own = [each for each in ordered([function]) if each.operation == "input"]

        def rate(level: Expression, values: Sequence[Expression]) -> Expression:
            known: Mapping[Node, Expression] = {x: level for x in own if x.detail == OWN}
            result: Expression = self._translated(
                function, {**known, **dict(zip(captured, values, strict=True))}
            )
            return result

        name = f"stock {len(self._known)}"
        return differential.nonlinear(mesh, forward, start, rate, timed, name)


def rule_of(mesh: Node, level: int) -> Rule:
    """The quadrature rule that a mesh has at this level."""
    # A flag's detail is True for a root, False for a pole, and None if it is never raised.
    kinds = {flag.detail for flag in single_flags(mesh.arguments[2:])}
    graded = True in kinds or (False in kinds and level >= FIRST_GRADED_FOR_A_POLE)
    return (DENSITY_RULES if DENSITY in kinds else RULES)[level][graded]


def takes_breakpoints(mesh: Node) -> bool:
    return all(flag.detail != PLAIN for flag in single_flags(mesh.arguments[2:]))


def _is_only_a_tail(limit: Node) -> bool:
    """Whether it is the end of an endless range, and not yet a choice between that and a cut."""
    return limit.operation not in ("earliest", "latest") and is_at_a_tail(limit)


def _tilted_total(node: Node, tilt: float, mesh: Mesh, values: Expression) -> Expression:
    if any(map(is_at_a_tail, node.arguments[0].arguments[:2])):
        return (1 + tilt) * mesh.total(values)
    share = mesh.elapsed.times(1 / (mesh.high - mesh.low))
    return mesh.total(values * (1 + tilt * (1 + share)))


def all_nodes(nodes: Iterable[Node]) -> list[Node]:
    """With those inside the equations of roots."""
    found = ordered(nodes)
    inside = [node.detail[0] for node in found if node.operation == "root"]
    return found + all_nodes(inside) if inside else found
