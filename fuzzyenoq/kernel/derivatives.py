"""Exact derivatives of expressions, as expressions: forward mode, one symbol at a time.

Only the nodes that use a symbol are visited, so a sum over many items has a cheap gradient and a
sparse Hessian. See Griewank & Walther (2008), chapters 3 and 15.
"""

from collections.abc import Iterable
from functools import reduce

import numpy as np

from fuzzyenoq.kernel.expressions import (
    ONE,
    ZERO,
    Expression,
    LinearMap,
    as_column,
    bound_name,
    constant,
    fixed_point,
    joined,
    recurrence,
    substituted,
    symbol,
)
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.traversal import ordered


class Derivative:
    """Differentiates by one symbol, or along `direction` if that symbol has an axis."""

    def __init__(self, name: str, direction: Expression = ONE) -> None:
        self._name, self._direction = name, direction
        self._known: dict[Expression, Expression] = {}

    def __call__(self, expression: Expression) -> Expression:
        def is_new(node: Expression) -> bool:
            return self._name in node.symbols and node not in self._known

        for node in ordered([expression], is_new, _differentiated_arguments):
            self._known[node] = self._of(node, [self._known.get(x, ZERO) for x in node.arguments])
        return self._known.get(expression, ZERO)

    def _of(self, node: Expression, slopes: list[Expression]) -> Expression:
        operation, arguments = node.operation, node.arguments
        if operation in ("+", "-"):  # by far the commonest, in a sum over many items
            return slopes[0] if slopes[1] is ZERO else slopes[0].apply(operation, slopes[1])
        if record := OPERATIONS.get(operation):
            if record.partials:
                return _chain_rule(record.partials(node, *arguments), slopes)
            condition = record.takes_first(*arguments) if record.takes_first else arguments[0]
            return condition.choose(*slopes[-2:])
        if operation == "symbol":
            return self._direction
        if operation == "with slope of":
            return slopes[1]
        if operation == "mapped":
            return slopes[0].mapped(*node.detail)
        if operation == "picked":
            return slopes[0].picked(arguments[1], node.detail)
        if operation == "column":
            return as_column(slopes[0], node.detail)
        if operation == "joined":
            return joined(slopes, node.detail)
        if operation == "recurrence":
            steps = node.detail
            earlier = node.mapped(LinearMap.taking(np.arange(steps), steps + 1))
            return recurrence(slopes[0], arguments[1], slopes[1].times(earlier) + slopes[2], steps)
        if operation == "root":
            return self._of_root(node, slopes[1])
        return self._of_fixed_point(node, slopes[1])

    def _of_root(self, node: Expression, slope: Expression) -> Expression:
        """The implicit function theorem: du/dx = −(∂r/∂x) / (∂r/∂u)."""
        name, equation = bound_name(node), node.arguments[1]
        quotient = -slope.times(1 / Derivative(name)(equation))
        return substituted([quotient], {name: within_bounds(node)})[0]

    def _of_fixed_point(self, node: Expression, slope: Expression) -> Expression:
        """From y = G(y, x) follows dy = (∂G/∂y)·dy + ∂G/∂x, which is a fixed point too."""
        name, update = bound_name(node), node.arguments[1]
        tangent = symbol(f"d({name})/d({self._name})", node.shape)
        total = Derivative(name, tangent)(update) + slope
        return fixed_point(tangent, substituted([total], {name: node})[0], ZERO)


def within_bounds(root: Expression) -> Expression:
    """A root, held to its bounds. It keeps its slope there, to lead a search back inside."""
    return root.clip(*root.arguments[2:]).with_slope_of(root)


def _differentiated_arguments(node: Expression) -> tuple[Expression, ...]:
    """Those whose derivatives the node's own derivative needs."""
    if node.operation in ("<", "<=", "floor"):
        return ()
    if node.operation in ("if", "with slope of"):
        return node.arguments[1:]
    if node.operation == "picked":
        return node.arguments[:1]
    return node.arguments[1:2] if node.operation in ("root", "fixed point") else node.arguments


def _chain_rule(partials: Iterable[Expression | float], slopes: list[Expression]) -> Expression:
    # A slope of 0 must stay 0 where its partial is infinite, as that of √x is at x = 0.
    pairs = zip(partials, slopes, strict=True)
    return reduce(
        Expression.__add__, (constant(x).times(y) for x, y in pairs if y is not ZERO), ZERO
    )
