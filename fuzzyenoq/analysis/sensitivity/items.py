"""A parameter that each item has is one input of a sensitivity analysis, if there are many."""

from collections.abc import Collection, Iterable

from fuzzyenoq.analysis.settings import SensitivitySettings
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.model import Model

MOST_SINGLE_INPUTS = 16
# The default number of base samples, times the square of the number of items, stays under this.
SAMPLE_WORK = 2**26


def default_samples(model: Model) -> dict[str, int]:
    """As a setting. Each sample of several items is a larger problem, so they get fewer."""
    count = 1 << (SAMPLE_WORK // max(len(model.items), 1) ** 2).bit_length() - 1
    if model.is_large and any(each.integer for each in model.decisions):
        count = min(count, 1024) // 4  # each whole number needs descents of its own
    return {"samples": max(64, min(count, 1024))} if model.items else {}


def by_parameter(names: Iterable[str]) -> dict[str, tuple[str, ...]]:
    """D[Apples] and D[Pears] under D."""
    found: dict[str, list[str]] = {}
    for name in names:
        found.setdefault(split_item(name)[0], []).append(name)
    return {name: tuple(members) for name, members in found.items()}


def for_each_item(settings: SensitivitySettings, model: Model) -> SensitivitySettings:
    """Where the settings name D, they mean the D of every item."""
    members = by_parameter(each.name for each in model.parameters)

    def each_of(names: Iterable[str]) -> tuple[str, ...]:
        return tuple(dict.fromkeys(x for name in names for x in members.get(name, [name])))

    changes: dict[str, object] = {
        "parameters": settings.parameters and each_of(settings.parameters),
        "groups": {name: each_of(own) for name, own in settings.groups.items()},
    }
    for key in ("ranges", "distributions"):
        given = getattr(settings, key)
        changes[key] = {x: each for name, each in given.items() for x in each_of([name])}
        changes[key] |= {x: each for x, each in given.items() if split_item(x)[1]}  # type: ignore[operator]
    return settings.model_copy(update=changes)


def automatic_groups(
    inputs: Collection[str], written: SensitivitySettings
) -> dict[str, tuple[str, ...]]:
    """Of the inputs that the user has not named one by one, or put into a group."""
    named = {*(written.parameters or ()), *(x for pair in written.correlations for x in pair[:2])}
    named = {x for x in named if split_item(str(x))[1]}
    named |= {name for members in written.groups.values() for name in members}
    free = (x for x in inputs if x not in named and split_item(x)[0] not in named)
    groups = by_parameter(free) if len(inputs) > MOST_SINGLE_INPUTS else {}
    return {x: own for x, own in groups.items() if len(own) > 1 and x not in written.groups}
