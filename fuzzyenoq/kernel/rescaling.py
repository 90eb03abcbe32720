"""Computes products, quotients and logarithms of numbers that are too large or small for a float.

ln Γ(200) is an ordinary number, but Γ(200) is not. So a value is kept as factor·exp(exponent)
for as long as possible, and exponents are added where the values would be multiplied.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property
from math import inf, nan
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import (
    LOOPS,
    ONE,
    ZERO,
    Expression,
    bound_name,
    rebuilt,
    substituted,
    summed,
)
from fuzzyenoq.kernel.system import total
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered

# The terms of a sum are shifted only if the greatest exponent is beyond this, either way.
SAFE_EXPONENT = 300.0
# Stands for the logarithm of 0, which would make a difference of exponents undefined.
LOWEST_EXPONENT = -1e200
# A plain number to a constant power up to this one stays a plain number.
SMALL_POWER = 6
# No product of three steps can overflow or underflow, if each is within this factor of 1.
EXTREME = 1e100
_PRODUCTS = ("*", "times", "/")
_SCALED = (*_PRODUCTS, "+", "-", "negate", "if", "^")


class _Scaled(NamedTuple):
    factor: Expression
    exponent: Expression = ZERO
    parts: int = 0
    """How many exponentials and powers were multiplied to make it."""
    has_gamma: bool = False

    @property
    def value(self) -> Expression:
        return self.factor * self.exponent.apply("exp")


def with_safe_logarithms(roots: Iterable[Expression]) -> list[Expression]:
    """Rescale where overflow is to be expected: in logarithms, and in products with Γ."""
    roots = list(roots)
    if not any(node.operation in ("log", "log gamma") for node in ordered(roots)):
        return roots
    return _Rescaling(everywhere=False)(roots)


def rescaled(roots: Iterable[Expression]) -> list[Expression]:
    """Rescale everywhere. A step that overflows all the same never leads back to a number."""
    return _Rescaling(everywhere=True)(list(roots))


class _Rescaling:
    def __init__(self, everywhere: bool) -> None:
        self._everywhere = everywhere
        self._plain: dict[Expression, Expression] = {}
        self._scaled: dict[tuple[Expression, bool], _Scaled] = {}
        self._have_exponentials: set[Expression] = set()

    def __call__(self, roots: list[Expression]) -> list[Expression]:
        for node in ordered(roots):
            self._plain[node] = rebuilt(node, tuple(self._plain[each] for each in node.arguments))
            exponentials = [each in self._have_exponentials for each in node.arguments]
            if _is_exponential(node) or (node.operation in _SCALED and any(exponentials)):
                self._have_exponentials.add(node)
            self._plain[node] = self._rewritten(node, exponentials)
        return [self._plain[each] for each in roots]

    def _rewritten(self, node: Expression, exponentials: list[bool]) -> Expression:
        """`exponentials` says which of its arguments have any."""
        operation = node.operation
        if operation == "log":
            factor, exponent, _, _ = self._scaled_form(node.arguments[0], through_sums=True)
            return self._finite(factor).apply("log") + exponent
        if self._everywhere and operation in (*_PRODUCTS, "^"):
            # Rescaling a long sum is dear, and pays only if another step can shrink it again.
            shrinks = (
                all(exponentials) or operation == "^" or (operation == "/" and exponentials[1])
            )
            self._scaled[node, False] = self._scaled_form(node, through_sums=shrinks)
            return self._scaled[node, False].value
        if operation in _PRODUCTS and any(exponentials):
            scaled = self._scaled_form(node, through_sums=False)
            if scaled.has_gamma and scaled.parts > 1:
                return scaled.value
        return self._plain[node]

    def _finite(self, value: Expression) -> Expression:
        """For a step that could turn an overflow into a number again."""
        return value.apply("abs").below(inf).choose(value, nan) if self._everywhere else value

    def _scaled_form(self, root: Expression, *, through_sums: bool) -> _Scaled:
        def needs(node: Expression) -> Sequence[Expression]:
            is_opaque = node.operation in ("+", "-") and not through_sums
            return node.arguments if node.operation in _SCALED and not is_opaque else ()

        for node in ordered([root], lambda each: (each, through_sums) not in self._scaled, needs):
            given = [self._scaled[each, through_sums] for each in needs(node)]
            self._scaled[node, through_sums] = self._of(node, given)
        return self._scaled[root, through_sums]

    def _of(self, node: Expression, given: list[_Scaled]) -> _Scaled:
        """From the scaled forms of its arguments, if those are `given`."""
        operation = node.operation
        if operation == "exp":
            (argument,) = node.arguments
            return _Scaled(ONE, self._plain[argument], 1, argument.operation == "log gamma")
        if not given:
            return _Scaled(self._plain[node])
        first, last = given[0], given[-1]
        parts, has_gamma = max(each.parts for each in given), any(x.has_gamma for x in given)
        if operation == "negate":
            return first._replace(factor=-first.factor)
        if operation == "^":
            return self._power(first, self._plain[node.arguments[1]])
        if operation == "if":
            condition, (if_true, if_false) = self._plain[node.arguments[0]], given[1:]
            factor = condition.choose(if_true.factor, if_false.factor)
            exponent = condition.choose(if_true.exponent, if_false.exponent)
            return _Scaled(factor, exponent, parts, has_gamma)
        if operation in ("+", "-"):
            return _sum(operation, first, last)._replace(parts=parts, has_gamma=has_gamma)
        if operation == "/":
            last = last._replace(factor=self._finite(last.factor), exponent=-last.exponent)
        factor = first.factor.apply(operation, last.factor)
        exponent = first.exponent + last.exponent
        if operation == "times":  # 0 times anything is 0
            exponent = factor.apply("abs").at_most(0.0).choose(0.0, exponent)
        return _Scaled(factor, exponent, first.parts + last.parts, has_gamma)

    def _power(self, base: _Scaled, power: Expression) -> _Scaled:
        factor = self._finite(base.factor)
        if _is_small_constant(power):
            return base._replace(factor=factor**power, exponent=base.exponent * power)
        logarithm = factor.apply("abs").apply("log").apply("max", LOWEST_EXPONENT) + base.exponent
        sign = (1 - 2 * factor.below(0.0)) ** power
        return _Scaled(sign, power.times(logarithm), base.parts + 1, base.has_gamma)


def _is_small_constant(power: Expression) -> bool:
    return power.operation == "constant" and bool(np.all(np.abs(power.detail) <= SMALL_POWER))


def _is_exponential(node: Expression) -> bool:
    is_large_power = node.operation == "^" and not _is_small_constant(node.arguments[1])
    return node.operation == "exp" or is_large_power


def _sum(operation: str, first: _Scaled, last: _Scaled) -> _Scaled:
    if first.exponent is last.exponent:
        return _Scaled(first.factor.apply(operation, last.factor), first.exponent)
    # A term that is 0 must not push the other one out of range.
    exponents = [
        each.factor.apply("abs").at_most(0.0).choose(LOWEST_EXPONENT, each.exponent)
        if each.exponent is not ZERO
        else ZERO
        for each in (first, last)
    ]
    greatest = exponents[0].apply("max", exponents[1]).apply("max", LOWEST_EXPONENT)
    shift = greatest - greatest.clip(-SAFE_EXPONENT, SAFE_EXPONENT)
    # The cap matters only for a term that is 0, which must stay so.
    left, right = (
        each.factor * (each.exponent - shift).apply("min", 2 * SAFE_EXPONENT).apply("exp")
        for each in (first, last)
    )
    return _Scaled(left.apply(operation, right), shift)


def size_of_steps(roots: Iterable[Expression]) -> Expression:
    """An expression that is above EXTREME where a step may have overflowed or underflowed.

    It adds up the denominators, and the exponentials and powers with their reciprocals. The steps
    of an unknown's equation count at its root.
    """

    def needs(node: Expression) -> Sequence[Expression]:
        return () if node.operation in LOOPS else node.arguments

    roots = list(roots)
    for loop in ordered(roots, needs=needs):
        if loop.operation == "root" and not loop.detail:
            roots += substituted(loop.arguments[1:2], {bound_name(loop): loop})
    sizes = []
    for node in ordered(roots, needs=needs):
        if node.operation == "/" and node.arguments[1].arguments:
            sizes.append(node.arguments[1].apply("abs"))
        elif node.operation == "exp":
            sizes.append(node + 1 / node)
        elif node.operation == "moment":
            sizes.append(node)
        elif _is_exponential(node):
            is_not_zero = ZERO.below(node.arguments[0].apply("abs"))
            sizes.append(is_not_zero.times((node + 1 / node).apply("abs")))
    return total(map(summed, sizes))


class GuardedFunction:
    """A `Function` that never takes an overflow or an underflow for a value.

    The few cases with an extreme step are computed again, rescaled.
    """

    def __init__(self, outputs: Sequence[Expression]) -> None:
        self._outputs, size = outputs, size_of_steps(outputs)
        self.has_risky_steps = size is not ZERO
        self._function = Function([*outputs, size] if self.has_risky_steps else outputs)

    @cached_property
    def _rescaled(self) -> Function:
        return Function(rescaled(self._outputs))

    def __call__(self, inputs: Values) -> Array:
        values = self._function(inputs)
        if not self.has_risky_steps:
            return values
        values, is_extreme = values[:-1], ~(values[-1] <= EXTREME)
        if is_extreme.any():
            names = self._function.names
            own = {
                name: np.broadcast_to(inputs[name], is_extreme.shape)[is_extreme] for name in names
            }
            plain, again = values[:, is_extreme], self._rescaled(own).reshape(len(values), -1)
            # An infinite result is still infinite, which says more than undefined does.
            values[:, is_extreme] = np.where(np.isinf(plain) & np.isnan(again), plain, again)
        return values
