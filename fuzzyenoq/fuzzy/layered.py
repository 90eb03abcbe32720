"""Intuitionistic, neutrosophic and interval type-2 numbers: two or three fuzzy numbers in one."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np

from fuzzyenoq.errors import InputError, located
from fuzzyenoq.fuzzy.cuts import Method
from fuzzyenoq.fuzzy.number import FuzzyNumber, cuts_at
from fuzzyenoq.fuzzy.values import fuzzy_value

Layer: TypeAlias = FuzzyNumber | Sequence[float] | Mapping[str, object] | float

KINDS = {
    "intuitionistic": ("membership", "non_membership"),
    "neutrosophic": ("truth", "indeterminacy", "falsity"),
    "interval type-2": ("upper", "lower"),
}
"""The names of each kind's layers, in order."""
NESTINGS = {
    "intuitionistic": (0, 1, "or else membership and non-membership would add up to more than 1"),
    "interval type-2": (1, 0, "or else the lower membership would be above the upper one"),
}
"""The layer that must lie inside another, that other one, and why."""


class Layers(NamedTuple):
    """Those of one parameter, as the analyses hold them."""

    kind: str
    numbers: tuple[FuzzyNumber, ...]

    @property
    def names(self) -> tuple[str, ...]:
        return KINDS[self.kind]


@dataclass(frozen=True)
class LayeredNumber:
    """Each layer is written by its points, as an ordinary fuzzy number is.

    >>> demand = LayeredNumber.intuitionistic([70, 80, 110], [50, 80, 150])
    >>> demand.layers["non_membership"].support, demand.defuzzify("signed_distance")
    ((50.0, 150.0), 87.5)
    """

    kind: str
    numbers: tuple[FuzzyNumber, ...]

    def __post_init__(self) -> None:
        if len(self.numbers) != len(KINDS.get(self.kind, ())):
            raise InputError("use LayeredNumber.intuitionistic, .neutrosophic or .interval_type_2.")
        if self.kind not in NESTINGS:
            return
        levels = np.union1d(*(each.levels for each in self.numbers))
        inner, outer = (cuts_at(self.numbers[place], levels) for place in NESTINGS[self.kind][:2])
        rounding = 1e-12 * np.abs(outer[1:]).max()
        outside = (inner.lower < outer.lower - rounding) | (inner.upper > outer.upper + rounding)
        if outside.any():
            level = levels[outside[0].argmax()]
            raise InputError(f"at α = {level:.3g}, {nesting_rule(self.kind)}.")

    @classmethod
    def intuitionistic(cls, membership: Layer, non_membership: Layer) -> LayeredNumber:
        """Atanassov (1986). The non-membership is 0 at its core, and 1 at its ends."""
        return layered_number("intuitionistic", (membership, non_membership))

    @classmethod
    def neutrosophic(cls, truth: Layer, indeterminacy: Layer, falsity: Layer) -> LayeredNumber:
        """Wang et al. (2010). The three layers are independent of each other."""
        return layered_number("neutrosophic", (truth, indeterminacy, falsity))

    @classmethod
    def interval_type_2(cls, upper: Layer, lower: Layer) -> LayeredNumber:
        """Mendel et al. (2006), with both layers of height 1."""
        return layered_number("interval type-2", (upper, lower))

    @property
    def layers(self) -> dict[str, FuzzyNumber]:
        return dict(zip(KINDS[self.kind], self.numbers, strict=True))

    def defuzzify(self, method: Method = "centroid") -> float:
        """The mean of the defuzzified layers."""
        return float(np.mean([each.defuzzify(method) for each in self.numbers]))


def nesting_rule(kind: str) -> str:
    inner, outer, reason = NESTINGS[kind]
    return f"the cut of {KINDS[kind][inner]} must lie within that of {KINDS[kind][outer]}, {reason}"


def layered_number(kind: str, layers: Sequence[object]) -> LayeredNumber:
    numbers = []
    for name, layer in zip(KINDS[kind], layers, strict=True):
        with located(f"{name}:"):
            numbers.append(fuzzy_value(layer))
    return LayeredNumber(kind, tuple(numbers))


def layers_written(value: object) -> tuple[str, list[object]] | None:
    """The kind and the layers of a table that spells a layered number; None for anything else."""
    if not isinstance(value, Mapping):
        return None
    table = {str(key).lower().replace("-", "_").replace(" ", "_"): x for key, x in value.items()}
    for kind, names in KINDS.items():
        if table.keys() == set(names):
            return kind, [table[name] for name in names]
        if table.keys() & set(names) and not table.keys() & {"alpha", "points"}:
            raise InputError(f"this kind of number ({kind}) has just the keys {', '.join(names)}.")
    return None
