"""A value as users write it, to a fuzzy number."""

from collections.abc import Callable, Mapping
from numbers import Real

import numpy as np

from fuzzyenoq.errors import InputError
from fuzzyenoq.fuzzy.number import FuzzyNumber

SHAPES: dict[int, Callable[..., FuzzyNumber]] = {
    2: FuzzyNumber.interval,
    3: FuzzyNumber.triangular,
    4: FuzzyNumber.trapezoidal,
    5: FuzzyNumber.pentagonal,
    6: FuzzyNumber.hexagonal,
}
SPELLINGS = (
    "write a number without quotes, [low, high], [low, mode, high], [low, core_low, core_high, "
    'high], 5 or 6 rising values, { value, below, above }, { shape = "gaussian", mean, sigma }, '
    "{ points, memberships } or { alpha, lower, upper }."
)


def fuzzy_value(value: object) -> FuzzyNumber:
    if isinstance(value, FuzzyNumber):
        return value
    if isinstance(value, Mapping):
        table = {str(key).lower(): item for key, item in value.items()}
        if "shape" in table:
            shape = table.pop("shape")
            return FuzzyNumber.from_shape(
                shape, **dict(zip(table, _numbers([*table.values()]), strict=True))
            )
        if table.keys() == {"value", "below", "above"}:
            return FuzzyNumber.from_deltas(
                *_numbers([table[key] for key in ("value", "below", "above")])
            )
        if table.keys() == {"points", "memberships"}:
            return FuzzyNumber.polygonal(_numbers(table["points"]), _numbers(table["memberships"]))
        if table.keys() == {"alpha", "lower", "upper"}:
            return FuzzyNumber(*(_numbers(table[key]) for key in ("alpha", "lower", "upper")))
        raise InputError(SPELLINGS)
    if isinstance(value, Real):
        return FuzzyNumber.crisp(*_numbers([value]))
    corners = _numbers(value)
    if len(corners) not in SHAPES:
        raise InputError(SPELLINGS)
    return SHAPES[len(corners)](*corners)


def _numbers(items: object) -> list[float]:
    if not isinstance(items, list | tuple | np.ndarray) or not all(
        isinstance(item, Real) and not isinstance(item, bool) for item in items
    ):
        raise InputError(SPELLINGS)
    if not all(abs(item) < 1e300 for item in items):
        raise InputError("must be a finite number.")
    return [float(item) for item in items]
