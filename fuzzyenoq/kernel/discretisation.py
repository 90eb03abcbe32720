"""From a lowered graph to expressions, with one quadrature rule for its integrals."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import reduce
from math import pi
from typing import Any

from fuzzyenoq.kernel import differential
from fuzzyenoq.kernel.derivatives import within_bounds
from fuzzyenoq.kernel.expressions import (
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
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.lowering import DENSITY, OWN, single_flags
from fuzzyenoq.kernel.meshes import Mesh
from fuzzyenoq.kernel.operations import cosh
from fuzzyenoq.kernel.quadrature import DENSITY_RULES, REACH, RULES, TAIL, Resolution, Rule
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
    def __init__(self, resolution: Resolution) -> None:
        self._level, self._breakpoints = resolution.level, resolution.breakpoints
        self._known: dict[Node, Any] = {}
        self._has_meshes = False

    def __call__(self, nodes: Iterable[Node]) -> list[Expression]:
        found = [self._translated(node, self._known) for node in nodes]
        return factored(found) if self._has_meshes else found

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
            return constant((REACH if operation == "reach" else TAIL)[self._level])
        if operation == "part":
            return arguments[0][detail]
        if operation == "mesh":
            low, high, graded_low, graded_high = arguments
            self._has_meshes = True
            rule, breakpoints = self._rule(node), self._breakpoints if detail == 1 else 0
            return Mesh(rule, detail, low, high, graded_low, graded_high, breakpoints)
        if operation == "linear":
            return differential.linear(arguments[0], detail, *arguments[1:])
        if operation == "nonlinear":
            return self._nonlinear(node, *arguments)
        if operation == "root":
            residual, name, used, first = detail
            low, high, *passed = arguments
            values = dict(zip(used, passed, strict=True))
            (equation,) = substituted([self._translated(residual, self._known)], values)
            return root(symbol(name), equation, low, high, first=first)
        return TRANSLATIONS[operation](*arguments)

    def _rule(self, mesh: Node) -> Rule:
        # A flag's detail is True for a root, False for a pole, and None if it is never raised.
        kinds = {flag.detail for flag in single_flags(mesh.arguments[2:])}
        graded = True in kinds or (False in kinds and self._level >= FIRST_GRADED_FOR_A_POLE)
        return (DENSITY_RULES if DENSITY in kinds else RULES)[self._level][graded]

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


def mesh_rank(nodes: Iterable[Node]) -> int:
    """How deeply meshes nest. With none, every rule gives the same, exact values."""
    return max((x.detail for x in all_nodes(nodes) if x.operation == "mesh"), default=0)


def all_nodes(nodes: Iterable[Node]) -> list[Node]:
    """With those inside the equations of roots."""
    found = ordered(nodes)
    inside = [node.detail[0] for node in found if node.operation == "root"]
    return found + all_nodes(inside) if inside else found
