"""What a model declares: its parameters, its decisions and the regions to search."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field
from math import inf

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.solver.box import Axis


@dataclass(frozen=True)
class Parameter:
    """An input of a model. It is valid from `low` to `high`, or above `low` if `positive`."""

    name: str
    description: str = ""
    _: KW_ONLY
    symbol: str = ""
    unit: str = ""
    """Built from the words money, time and unit, which a study's labels replace."""
    low: float = 0.0
    high: float = inf
    positive: bool = False
    default: float | None = None
    linear: bool = False
    """At a fixed policy, the objective is jointly linear in all parameters marked so."""
    integer: bool = False

    @property
    def domain(self) -> str:
        """The valid values, in words."""
        kind = "a whole number" if self.integer else "a number"
        if self.low == -inf:
            return "any finite number" if self.high == inf else f"{kind} up to {self.high:g}"
        start = f"above {self.low:g}" if self.positive else f"of at least {self.low:g}"
        return f"{kind} {start}" + ("" if self.high == inf else f" and at most {self.high:g}")

    def admits(self, value: Array) -> Array:
        above = value > self.low if self.positive else value >= self.low
        valid: Array = np.isfinite(value) & above & (value <= self.high)
        return valid & (value == np.floor(value)) if self.integer else valid


@dataclass(frozen=True)
class Decision:
    """A part of the policy."""

    name: str
    description: str = ""
    _: KW_ONLY
    symbol: str = ""
    unit: str = ""
    integer: bool = False
    """The search also tries fractional values, so the model must accept them."""
    limit: str | None = None
    """The parameter that caps this decision. An optimum on that cap is `at_limit`."""


@dataclass(frozen=True)
class Ordering:
    """A rule between two parameters: `larger` must be above `smaller`."""

    larger: str
    smaller: str
    reason: str


@dataclass(frozen=True)
class Constraint:
    """A rule for a policy, which holds where `smaller` ≤ `larger` (< if `strict`)."""

    smaller: Number
    larger: Number
    message: str
    strict: bool = False


@dataclass(frozen=True)
class Region:
    """A part of the policies on which the objective is smooth, as a box of variables.

    `policy` turns the variables and `constants` into decisions; by default they are the decisions.
    """

    axes: Mapping[str, Axis]
    constants: Mapping[str, Number] = field(default_factory=dict)
    policy: Callable[[Values], Values] = lambda variables: variables
    applies: Array | bool = True
