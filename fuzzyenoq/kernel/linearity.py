"""Reads from a lowered graph in which inputs its value is linear."""

from collections.abc import Collection
from dataclasses import dataclass

from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.traversal import ordered

# The arguments in which a node is jointly linear. A product is linear in either, but not both.
LINEAR_ARGUMENTS = {
    **dict.fromkeys(("+", "-"), (0, 1)),
    **dict.fromkeys(("negate", "/", "part", "with probes"), (0,)),
    **dict.fromkeys(("flow", "area"), (0, 2)),
    **dict.fromkeys(("if", "linear"), (1, 2)),
    "total": (1,),
    "interpolate": (1, 3, 4),
}
PRODUCTS = ("*", "over width")


@dataclass(frozen=True)
class Linearity:
    bent: frozenset[str]
    products: frozenset[tuple[frozenset[str], frozenset[str]]]
    """The inputs of the two factors of each product."""

    @classmethod
    def of(cls, *outputs: Node) -> "Linearity":
        bent, products = set[str](), set[tuple[frozenset[str], frozenset[str]]]()
        for node in ordered(outputs):
            if node.operation in PRODUCTS:
                products.add((node.arguments[0].names, node.arguments[1].names))
                continue
            for index, argument in enumerate(node.arguments):
                if index not in LINEAR_ARGUMENTS.get(node.operation, ()):
                    bent |= argument.names
        return cls(frozenset(bent), frozenset(products))

    def holds_in(self, names: Collection[str]) -> bool:
        """Whether the value is linear in all of these together."""
        return self.bent.isdisjoint(names) and all(
            left.isdisjoint(names) or right.isdisjoint(names) for left, right in self.products
        )
