"""One record for each elementwise operation, with all that the kernel needs to know about it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import pi, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from fuzzyenoq.kernel.instructions import Code

if TYPE_CHECKING:
    from fuzzyenoq.kernel.expressions import Expression


@dataclass(frozen=True)
class Operation:
    code: Code
    """The instruction that computes its value, and its interval."""
    fold: Callable[..., Any] | None
    """Its value where all arguments are constants."""
    partials: Callable[..., Sequence[Expression | float]] | None = None
    """Given the node and its arguments, its derivative by each argument."""
    takes_first: Callable[..., Expression] | None = None
    """For a choice between its two arguments: the condition under which it is the first."""


def _multiply_or_zero(a: Any, b: Any) -> Any:
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _quotient_partials(node: Expression, reciprocal: Expression) -> list[Expression]:
    return [reciprocal, -(node * reciprocal)]


def _power_partials(node: Expression, base: Expression, exponent: Expression) -> list[Expression]:
    return [exponent.times(base ** (exponent - 1)), node.times(base.apply("log"))]


def _next_moment(node: Expression, x: Expression) -> list[Expression]:
    p, q = node.detail
    return [x.apply("moment", detail=(p, q + 1))]


def _next_log_gamma(node: Expression, x: Expression) -> list[Expression]:
    return [x.apply("log gamma", detail=node.detail + 1)]


def _slope_of_erf(x: Expression) -> Expression:
    return (-(x**2)).apply("exp") * (2 / sqrt(pi))


def cosh(x: Expression) -> Expression:
    return 0.5 * (x.apply("exp") + (-x).apply("exp"))


def _earliest_first(a: Expression, b: Expression) -> Expression:
    return a.at_most(b).either(1 - b.at_most(b))


def _latest_first(a: Expression, b: Expression) -> Expression:
    return b.at_most(a).either(1 - b.at_most(b))


OPERATIONS = {
    "+": Operation(Code.ADD, np.add, lambda _, a, b: [1.0, 1.0]),
    "-": Operation(Code.SUBTRACT, np.subtract, lambda _, a, b: [1.0, -1.0]),
    "*": Operation(Code.MULTIPLY, np.multiply, lambda _, a, b: [b, a]),
    # A product that is 0 if a factor is, even where the other one is infinite or undefined.
    "times": Operation(Code.MULTIPLY_OR_ZERO, _multiply_or_zero, lambda _, a, b: [b, a]),
    "/": Operation(Code.DIVIDE, np.divide, lambda node, a, b: _quotient_partials(node, 1 / b)),
    "^": Operation(Code.POWER, np.power, _power_partials),
    "negate": Operation(Code.NEGATE, np.negative, lambda _, a: [-1.0]),
    "exp": Operation(Code.EXP, np.exp, lambda node, a: [node]),
    "log": Operation(Code.LOG, np.log, lambda _, a: [1 / a]),
    "sin": Operation(Code.SIN, np.sin, lambda _, a: [a.apply("cos")]),
    "cos": Operation(Code.COS, np.cos, lambda _, a: [-a.apply("sin")]),
    "moment": Operation(Code.MOMENT, None, _next_moment),
    "erf": Operation(Code.ERF, None, lambda _, a: [_slope_of_erf(a)]),
    "erfc": Operation(Code.ERFC, None, lambda _, a: [-_slope_of_erf(a)]),
    "sinh": Operation(Code.SINH, np.sinh, lambda _, a: [cosh(a)]),
    "asinh": Operation(Code.ASINH, np.arcsinh, lambda _, a: [(a**2 + 1) ** -0.5]),
    # ln Γ of a positive number. Its detail says how often it has been differentiated.
    "log gamma": Operation(Code.LOG_GAMMA, None, _next_log_gamma),
    "abs": Operation(Code.ABS, np.abs, lambda _, a: [1 - 2 * a.below(0.0)]),
    "floor": Operation(Code.FLOOR, np.floor, lambda _, a: [0.0]),
    "<": Operation(Code.LESS, np.less, lambda _, a, b: [0.0, 0.0]),
    "<=": Operation(Code.LESS_EQUAL, np.less_equal, lambda _, a, b: [0.0, 0.0]),
    "min": Operation(Code.MIN, np.minimum, takes_first=lambda a, b: a.at_most(b)),
    "max": Operation(Code.MAX, np.maximum, takes_first=lambda a, b: b.at_most(a)),
    # As min and max, but an undefined time is ignored: a kink at such a time is no kink.
    "earliest": Operation(Code.EARLIEST, np.fmin, takes_first=_earliest_first),
    "latest": Operation(Code.LATEST, np.fmax, takes_first=_latest_first),
    "if": Operation(Code.IF, np.where),
}
