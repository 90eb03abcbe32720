"""Finds the switches of expressions, and lets each be held on one side, where all is smooth."""

from collections.abc import Collection, Iterable
from math import pi
from typing import NamedTuple

from fuzzyenoq.kernel.expressions import (
    LOOPS,
    ZERO,
    Expression,
    bound_name,
    is_switch,
    rebuilt,
    symbol,
)
from fuzzyenoq.kernel.traversal import ordered


class Switch(NamedTuple):
    """Its side is +1 where smaller ≤ larger, and −1 elsewhere."""

    smaller: Expression
    larger: Expression
    jump: bool


def side_name(number: int) -> str:
    return f"side {number}"


def with_sides(
    roots: Iterable[Expression], moving: Collection[str], *, keep_natural: bool = False
) -> tuple[list[Expression], list[Switch]]:
    """The expressions with a symbol for the side of each switch that `moving` symbols can flip.

    A switch inside an integral or a loop is left alone. With `keep_natural`, a kink whose side is
    0 is computed by its own operation, whose interval is tighter and known to be continuous.
    """
    roots, moving = list(roots), frozenset(moving)
    nodes = ordered(roots, lambda node: not moving.isdisjoint(node.symbols))
    bound = frozenset(bound_name(node) for node in nodes if node.operation in LOOPS)
    switches: dict[tuple[Expression, Expression], Switch] = {}
    numbers: dict[tuple[Expression, Expression], int] = {}
    done: dict[Expression, Expression] = {}
    for node in nodes:
        arguments = tuple(done.get(each, each) for each in node.arguments)
        if not is_switch(node) or node.shape or not bound.isdisjoint(node.symbols):
            done[node] = rebuilt(node, arguments)
            continue
        if node.operation == "floor":
            # One switch serves all the steps: sin(πx) is above 0 on the even ones.
            pair = ZERO, (pi * arguments[0]).apply("sin")
            switches[pair] = Switch(*pair, True)
            side = symbol(side_name(numbers.setdefault(pair, len(numbers))))
            done[node] = _held_floor(arguments[0], side)
            continue
        jump = node.operation in ("<", "<=")
        pair = (ZERO, arguments[0]) if node.operation == "abs" else (arguments[0], arguments[1])
        # a < b fails just where b ≤ a holds; and min(a, b) and max(b, a) share one switch.
        if node.operation == "<" or (not jump and pair[::-1] in switches):
            pair = pair[1], pair[0]
        number = numbers.setdefault(pair, len(numbers))
        switches[pair] = Switch(*pair, jump or (pair in switches and switches[pair].jump))
        done[node] = _held(node.operation, *pair, symbol(side_name(number)))
        if keep_natural and not jump:
            done[node] = symbol(side_name(number)).choose(done[node], rebuilt(node, arguments))
    return [done.get(each, each) for each in roots], list(switches.values())


def _held_floor(x: Expression, side: Expression) -> Expression:
    """It keeps its value until x is half a step beyond either end."""
    odd = side.below(0.0)
    return side.choose(2 * (0.5 * (x - odd) + 0.25).apply("floor") + odd, x.apply("floor"))


def _held(operation: str, smaller: Expression, larger: Expression, side: Expression) -> Expression:
    if operation == "<":
        return side.choose(side.below(0.0), larger.below(smaller))
    in_order_now = side.choose(ZERO.below(side), smaller.at_most(larger))
    if operation == "<=":
        return in_order_now
    if operation == "abs":
        return in_order_now.choose(larger, -larger)
    wanted, other = (smaller, larger) if operation in ("min", "earliest") else (larger, smaller)
    chosen = in_order_now.choose(wanted, other)
    if operation in ("earliest", "latest"):
        return smaller.at_most(smaller).choose(
            larger.at_most(larger).choose(chosen, smaller), larger
        )
    return chosen
