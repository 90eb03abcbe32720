"""The order in which names that need each other can be worked out."""

from collections.abc import Iterable, Mapping
from graphlib import CycleError, TopologicalSorter

from fuzzyenoq.errors import InputError


def joint_groups(needs: Mapping[str, Iterable[str]]) -> list[list[str]]:
    """The names that need each other, each group after those that it needs."""
    reach = {name: {name, *others} for name, others in needs.items()}
    while (
        more := {x: set[str]().union(*map(reach.__getitem__, reach[x])) for x in reach}
    ) != reach:
        reach = more
    groups: dict[frozenset[str], list[str]] = {}
    for name, own in reach.items():
        groups.setdefault(frozenset(own), []).append(name)
    return [groups[own] for own in sorted(groups, key=len)]


def in_order(needs: Mapping[str, Iterable[str]], key: str, mend: str) -> list[str]:
    try:
        return list(
            TopologicalSorter({name: sorted(x) for name, x in needs.items()}).static_order()
        )
    except CycleError as error:
        circle = " → ".join(reversed(error.args[1]))
        raise InputError(f"{key}: {circle} depend on each other in a circle. {mend}") from None
