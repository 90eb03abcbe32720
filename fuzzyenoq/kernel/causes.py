"""Finds the step to blame where an expression has no finite value."""

from collections.abc import Iterable
from enum import Enum
from functools import reduce
from math import inf

from fuzzyenoq.kernel.expressions import LOOPS, ZERO, Expression, summed
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.traversal import ordered


class Cause(Enum):
    DIVISION_BY_ZERO = "divides by 0"
    LOGARITHM = "takes the logarithm of a number that is not above 0"
    ROOT = "takes a root or a fractional power of a negative number"
    OVERFLOW = "overflows"


def blame(root: Expression, cause: Cause) -> Expression:
    """An expression that is above 0 where a step with this fault makes the root not finite.

    A fault in a branch that is not taken does not count, nor one that a later step absorbs.
    """
    blames: dict[Expression, Expression] = {}
    for node in ordered([root], needs=lambda x: () if x.operation in LOOPS else x.arguments):
        inherited = [blames.get(each, ZERO) for each in node.arguments]
        if node.operation == "if":
            blames[node] = node.arguments[0].choose(*inherited[1:])
            continue
        if node.operation not in OPERATIONS:
            inherited = list(map(summed, inherited))
        blames[node] = _is_finite(node).choose(0.0, _any([*inherited, _own_fault(node, cause)]))
    return blames[root]


def _is_finite(value: Expression) -> Expression:
    return value.apply("abs").below(inf)


def _is_zero(value: Expression) -> Expression:
    return value.apply("abs").at_most(0.0)


def _any(conditions: Iterable[Expression]) -> Expression:
    return reduce(Expression.__add__, conditions, ZERO).apply("min", 1.0)


def _own_fault(node: Expression, cause: Cause) -> Expression:
    """For a node that is not finite: 1 if its own step has this fault."""
    operation, arguments = node.operation, node.arguments
    if cause is Cause.DIVISION_BY_ZERO and operation in ("/", "^"):
        return _is_zero(arguments[operation == "/"])
    if cause is Cause.LOGARITHM and operation == "log":
        return arguments[0].at_most(0.0)
    if cause is Cause.ROOT and operation == "^":
        return arguments[0].below(0.0) * arguments[1].apply("floor").below(arguments[1])
    if cause is Cause.OVERFLOW and operation in ("exp", "moment", "sinh", "^", "*", "times"):
        is_infinite = node.at_most(inf)  # and not undefined
        has_ordinary_arguments = (_is_finite(x) * (1 - _is_zero(x)) for x in arguments)
        return reduce(Expression.__mul__, has_ordinary_arguments, is_infinite)
    return ZERO
