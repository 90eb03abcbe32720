"""Splits sums into one part for each group of variables that share no term with the others."""

from collections.abc import Mapping, Sequence

from fuzzyenoq.kernel.expressions import ZERO, Expression, rebuilt
from fuzzyenoq.kernel.traversal import ordered


def _is_linear(node: Expression, variables: frozenset[str]) -> bool:
    """Whether it is a sum, or a multiple, of those of its arguments that use variables."""
    if node.operation in ("*", "times", "/"):
        left, right = (not variables.isdisjoint(each.symbols) for each in node.arguments)
        return not right or (not left and node.operation != "/")
    return node.operation in ("+", "-", "negate")


def _sums_and_terms(sums: Sequence[Expression], variables: frozenset[str]) -> list[Expression]:
    return ordered(
        sums,
        lambda node: not variables.isdisjoint(node.symbols),
        lambda node: node.arguments if _is_linear(node, variables) else (),
    )


def groups_of(sums: Sequence[Expression], names: Sequence[str]) -> dict[str, int]:
    """For each variable, the number of its group. Variables of one term are in one group."""
    variables, members = frozenset(names), {name: frozenset({name}) for name in names}
    for node in _sums_and_terms(sums, variables):
        own = (
            {members[name] for name in node.symbols & variables}
            if not _is_linear(node, variables)
            else set()
        )
        if len(own) > 1:
            joined = frozenset[str]().union(*own)
            members |= dict.fromkeys(joined, joined)
    numbers: dict[frozenset[str], int] = {}
    return {name: numbers.setdefault(members[name], len(numbers)) for name in names}


def parts_of(function: Expression, groups: Mapping[str, int]) -> dict[int, Expression]:
    """By group. They add up to the function, less a part that no variable moves."""
    variables, parts = frozenset(groups), dict[Expression, dict[int, Expression]]()
    for node in _sums_and_terms([function], variables):
        if not _is_linear(node, variables):
            parts[node] = {groups[min(node.symbols & variables)]: node}
            continue
        is_sum, own = node.operation in ("+", "-"), [parts.get(x, {}) for x in node.arguments]
        if node.operation == "+" and own[0].keys().isdisjoint(own[1]):
            parts[node] = own[0] | own[1]
            continue
        # A group that an argument lacks has 0 in a sum, and the whole factor in a product.
        pairs = list(zip(own, node.arguments, strict=True))
        parts[node] = {
            group: rebuilt(
                node, tuple(x.get(group, ZERO if is_sum else whole) for x, whole in pairs)
            )
            for group in own[0].keys() | own[-1].keys()
        }
    return parts.get(function, {})
