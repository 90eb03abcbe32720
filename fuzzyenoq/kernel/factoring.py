"""Takes plain numbers out of products and sums over a mesh, and joins the powers of each.

On a span of width w, the nodes of ∫ t^(k − 1) dt are w·s. So the sum becomes w^k times a sum
that no decision moves. That is faster, and it stays defined as w goes to 0.
"""

from collections.abc import Iterable
from functools import reduce
from operator import mul
from typing import NamedTuple

import numpy as np

from fuzzyenoq.kernel.expressions import MINUS_ONE, ONE, ZERO, Expression, rebuilt
from fuzzyenoq.kernel.traversal import ordered


class _Product(NamedTuple):
    powers: dict[Expression, Expression]
    """The exponent of each factor that has no axis."""
    rest: Expression

    def whole(self) -> Expression:
        number = ONE
        for base, exponent in self.powers.items():
            number = number.times(base**exponent)
        return number.times(self.rest)


def factored(roots: Iterable[Expression]) -> list[Expression]:
    roots = list(roots)
    products: dict[Expression, _Product] = {}
    done: dict[Expression, Expression] = {}

    def product_of(node: Expression) -> _Product:
        return products[node] if node.shape else _of_number(done[node])

    for node in ordered(roots):
        product = None
        if any(each.shape for each in node.arguments):
            product = _combined(node, [product_of(each) for each in node.arguments], done)
        if product:
            done[node] = product.whole()
        else:
            done[node] = rebuilt(node, tuple(done[each] for each in node.arguments))
        products[node] = product or _Product({}, done[node])
    return [done[each] for each in roots]


def with_powers_joined(roots: Iterable[Expression], variables: frozenset[str]) -> list[Expression]:
    """x^a·x as x^(a + 1). An interval bounds only the second form near x = 0."""
    roots, done = list(roots), dict[Expression, Expression]()
    factors: dict[Expression, dict[Expression, Expression]] = {}
    for node in ordered(roots, lambda each: not variables.isdisjoint(each.symbols)):
        arguments = tuple(done.get(each, each) for each in node.arguments)
        done[node] = rebuilt(node, arguments)
        if node.operation not in ("*", "/") or node.shape:
            continue
        left, right = (
            factors.get(old) or _of_number(new).powers
            for old, new in zip(node.arguments, arguments, strict=True)
        )
        if node.operation == "/":
            right = {base: -exponent for base, exponent in right.items()}
        factors[node] = _merged(left, right)
        if any(not variables.isdisjoint(base.symbols) for base in left.keys() & right.keys()):
            done[node] = reduce(mul, (base**exponent for base, exponent in factors[node].items()))
    return [done.get(each, each) for each in roots]


def _of_number(node: Expression) -> _Product:
    if node.operation == "^":
        return _Product({node.arguments[0]: node.arguments[1]}, ONE)
    return _Product({node: ONE}, ONE)


def _combined(
    node: Expression, parts: list[_Product], done: dict[Expression, Expression]
) -> _Product | None:
    first, last = parts[0], parts[-1]
    if node.operation == "mapped":
        return _Product(first.powers, first.rest.mapped(*node.detail))
    if node.operation == "negate":
        return _Product(_merged({MINUS_ONE: ONE}, first.powers), first.rest)
    if node.operation in ("*", "times"):
        rest = first.rest.apply(node.operation, last.rest)
        return _Product(_merged(first.powers, last.powers), rest)
    if node.operation == "/":
        inverse = {base: -exponent for base, exponent in last.powers.items()}
        return _Product(_merged(first.powers, inverse), first.rest / last.rest)
    if node.operation == "^" and not node.arguments[1].shape and _is_positive(first.rest):
        exponent, base = done[node.arguments[1]], _Product(first.powers, ONE).whole()
        return _Product({base: exponent}, first.rest**exponent)
    return None


def _merged(
    left: dict[Expression, Expression], right: dict[Expression, Expression]
) -> dict[Expression, Expression]:
    return left | {base: left.get(base, ZERO) + exponent for base, exponent in right.items()}


def _is_positive(node: Expression) -> bool:
    if node.operation == "if":
        return all(map(_is_positive, node.arguments[1:]))
    return node.operation == "constant" and bool(np.all(node.detail > 0))
