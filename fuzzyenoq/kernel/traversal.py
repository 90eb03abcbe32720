"""Walks a graph of formulas or of expressions depth first, without recursion."""

from collections.abc import Callable, Iterable
from operator import attrgetter
from typing import TypeVar

from fuzzyenoq.workers.cancelling import checkpoint

AnyNode = TypeVar("AnyNode")


def ordered(
    roots: Iterable[AnyNode],
    enter: Callable[[AnyNode], bool] = lambda _: True,
    needs: Callable[[AnyNode], Iterable[AnyNode]] = attrgetter("arguments"),
) -> list[AnyNode]:
    """The nodes that can be reached through those that `enter` accepts, arguments first."""
    checkpoint()
    done: dict[AnyNode, None] = {}
    path: list[AnyNode] = []
    waiting = [iter(roots)]
    while waiting:
        for node in waiting[-1]:
            if node not in done and enter(node):
                path.append(node)
                waiting.append(iter(needs(node)))
                break
        else:
            waiting.pop()
            if path:
                done[path.pop()] = None
    return list(done)
