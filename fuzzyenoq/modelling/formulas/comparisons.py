"""The constraints and the borders of a formula model, as pairs of nodes."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

from fuzzyenoq.kernel.graph import Node


class Comparison(NamedTuple):
    """A constraint, smaller ≤ larger, or a border between them."""

    smaller: Node
    larger: Node
    label: str
    sharp: bool
    """A strict constraint, or a border with a jump."""
    equality: bool = False
    """Whether the opposite constraint is there too."""


def names_of(nodes: Iterable[Node]) -> frozenset[str]:
    return frozenset[str]().union(*(node.names for node in nodes))


def distinct_borders(found: Iterable[Comparison], decisions: Collection[str]) -> list[Comparison]:
    """One surface is one border, and a jump outranks a kink."""
    borders = {frozenset(each[:2]): each for each in sorted(found, key=lambda each: each.sharp)}
    return [x for x in borders.values() if x.sharp or not names_of(x[:2]).isdisjoint(decisions)]
