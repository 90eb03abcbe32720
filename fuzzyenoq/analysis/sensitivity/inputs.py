"""What an input of a sensitivity analysis can be: a fuzzy number, or a SciPy distribution."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from numbers import Real
from typing import Any, TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, near_miss
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.fuzzy.values import fuzzy_value

# An endless tail is sampled up to this probability, which no design of ours comes near.
TAIL = 1e-9


@dataclass(frozen=True)
class Random:
    """A distribution, truncated to the part between two cumulative probabilities."""

    distribution: Any
    first: float = 0.0
    last: float = 1.0

    def __post_init__(self) -> None:
        try:
            middle = np.asarray(self.quantile(np.array(0.5)))
        except (TypeError, ValueError) as error:
            raise InputError(f"give the distribution all its arguments ({error}).") from None
        if middle.ndim or not np.isfinite(middle):
            raise InputError("SciPy refuses these arguments. Is a scale 0 or negative?")

    def quantile(self, share: Array) -> Array:
        inverse = getattr(self.distribution, "ppf", None) or self.distribution.icdf
        shares = self.first + np.clip(share, TAIL, 1 - TAIL) * (self.last - self.first)
        return np.asarray(inverse(shares), dtype=float)

    @property
    def support(self) -> tuple[float, float]:
        low, high = self.quantile(np.array([0.0, 1.0]))
        return float(low), float(high)

    @property
    def is_discrete(self) -> bool:
        return hasattr(getattr(self.distribution, "dist", None), "pmf")

    def between(self, low: float, high: float) -> "Random":
        """Above `low` and up to `high`."""
        first, last = map(float, self.distribution.cdf(np.array([low, high])))
        if not last - first > 1e-3:
            raise InputError(f"almost none of it lies in the valid range, {low:g} to {high:g}.")
        return replace(self, first=first, last=last)


Input: TypeAlias = FuzzyNumber | Random


def input_of(given: object) -> Input:
    """What a user passes to `sobol_indices`."""
    if hasattr(given, "ppf") or hasattr(given, "icdf"):
        return Random(given)
    if isinstance(given, Mapping) and "name" in given:
        return named_distribution(given)
    if isinstance(given, FuzzyNumber | Mapping | Real | list | tuple | np.ndarray):
        return fuzzy_value(given)
    raise InputError(
        f"{given!r:.60} is no input. Give (low, high), [low, mode, high], a number, a FuzzyNumber "
        "or a SciPy distribution, such as scipy.stats.norm(10, 0.5)."
    )


def named_distribution(table: Mapping[str, Any]) -> Random:
    """From a table such as { name = "norm", loc = 10, scale = 0.5 }."""
    from scipy import stats

    kinds = stats.rv_continuous | stats.rv_discrete
    families = {name: each for name, each in vars(stats).items() if isinstance(each, kinds)}
    arguments = dict(table)
    name = str(arguments.pop("name", "")).strip().lower()
    if name not in families:
        meant = near_miss(name, families)
        raise InputError(
            f"name = {name!r}: is no distribution of scipy.stats, such as norm, lognorm, gamma or "
            f"poisson.{f' Did you mean {meant!r}?' if meant else ''}"
        )
    family = families[name]
    shapes = family.shapes.split(", ") if family.shapes else []
    optional = ["loc", "scale"] if isinstance(family, stats.rv_continuous) else ["loc"]
    if not set(shapes) <= arguments.keys() <= {*shapes, *optional}:
        needed = f"needs {', '.join(shapes)}, and " if shapes else ""
        raise InputError(f"{name} {needed}may take {' and '.join(optional)}, as in scipy.stats.")
    for key, value in arguments.items():
        if isinstance(value, bool) or not isinstance(value, Real):
            raise InputError(f"{key} = {value!r}: write a plain number, without quotes.")
    try:
        distribution = family(**arguments)
    except (TypeError, ValueError, IndexError):
        raise InputError(
            f"{name} cannot be built from single numbers, and a study has no lists for it. Use "
            "another distribution, or pass it to sobol_indices in Python."
        ) from None
    return Random(distribution)


def is_uniform(each: Input) -> bool:
    return isinstance(each, FuzzyNumber) and each.support == each.core
