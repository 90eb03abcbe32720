"""Expressions as functions of one symbol, on many spans of it at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.expressions import Expression, replaced, symbol
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered


class Spans(NamedTuple):
    """Ranges of the symbol. A case may have any number of them."""

    cases: Array
    low: Array
    high: Array

    @classmethod
    def joined(cls, *parts: "Spans") -> "Spans":
        return cls(*(np.concatenate(field) for field in zip(*parts, strict=True)))

    def take(self, which: Array) -> "Spans":
        return Spans(*(field[which] for field in self))

    def split_at(self, middles: Array) -> "Spans":
        """All the lower parts, and then all the upper ones."""
        return Spans.joined(self._replace(high=middles), self._replace(low=middles))


class Univariate:
    """Separates the parts that do not use the symbol, so that they are computed once a case.

    Those parts may also hold roots, which intervals cannot follow.
    """

    def __init__(self, expressions: Sequence[Expression], name: str) -> None:
        free = frozenset[str]().union(*(each.symbols for each in expressions)) - {name}

        def is_given(node: Expression) -> bool:
            return bool(node.symbols) and node.symbols <= free and not node.shape

        others = ordered(expressions, lambda node: not is_given(node))
        parts = [*expressions, *(each for node in others for each in node.arguments)]
        given = [each for each in dict.fromkeys(parts) if is_given(each)]
        self._names = [f"given {number}" for number in range(len(given))]
        self._given = Function(given)
        symbols = map(symbol, self._names)
        self.expressions = replaced(expressions, dict(zip(given, symbols, strict=True)))
        """Of the symbol and of the `given` values."""

    def given(self, inputs: Values, count: int) -> dict[str, Array]:
        values = zip(self._names, self._given(inputs), strict=True)
        return {name: np.broadcast_to(each, count) for name, each in values}


def as_intervals(values: Values) -> dict[str, tuple[Array, Array]]:
    return {name: (each, each) for name, each in values.items()}
