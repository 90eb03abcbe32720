"""What a model declares: its parameters, its decisions, and which policies are allowed."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from math import inf

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values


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
    at_low: str = ""
    """What a value of exactly `low` means, for the message when `positive` refuses it."""
    origin: str = ""
    """Where the model uses it, for the message when it is missing."""

    @property
    def domain(self) -> str:
        """The valid values, in words."""
        kind = "a whole number" if self.integer else "a number"
        if self.low == -inf:
            every = "a whole number" if self.integer else "any finite number"
            return every if self.high == inf else f"{kind} up to {self.high:g}"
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
    """As for a parameter. Reports show a `share` as a per cent."""
    integer: bool = False
    """The search also tries fractional values, so the model must accept them."""
    limit: str | None = None
    """The parameter that caps this decision. An optimum on that cap is `at_limit`."""


@dataclass(frozen=True)
class Goal:
    """A value that a policy meets to some degree. `terms` gives it under this name."""

    name: str
    prefer: str | None = None
    """`low` or `high`. If None, `terms` also gives the values at which it is met fully and not."""
    weight: float | None = None


def goal_end(end: str, goal: str) -> str:
    """The name of a goal's `full` or `none`."""
    return f"{end} of {goal}"


@dataclass(frozen=True)
class Ordering:
    """`larger` must be above `smaller`. Where either is a decision, they may also be equal."""

    larger: str
    smaller: str
    reason: str
    _: KW_ONLY
    overlap: str = ""
    """If given, two parameters' ranges may overlap, and this sentence says so where they do."""

    @property
    def throughout(self) -> bool:
        return not self.overlap


@dataclass(frozen=True)
class Bound:
    """One end of a decision's range, with the words that results use for it."""

    value: Number | str | Callable[[Values], Number]
    """A number, the name of another decision, or a function of the policy."""
    name: str = ""
    _: KW_ONLY
    reason: str = ""
    strict: bool = False
    """The bound itself is not allowed. The objective must then be undefined or infinite on it."""
    limit: bool = False
    """An optimum on this bound is `at_limit`."""


@dataclass(frozen=True)
class Constraint:
    """A rule for a policy, which holds where `smaller` ≤ `larger` (< if `strict`)."""

    smaller: Number
    larger: Number
    message: str
    strict: bool = False


@dataclass(frozen=True)
class Border:
    """Between two regimes: the objective may kink or jump where `left` equals `right`."""

    left: Number
    right: Number
    name: str
    jump: bool = True
    """False promises that it only kinks there, which saves time."""


@dataclass(frozen=True)
class Hint:
    """How to scan one decision. It can save time, and never rules a policy out."""

    scale: Number = inf
    """The scan is even up to about this distance from the lower bound, and geometric beyond."""
    points: int | None = None
    probes: tuple[int, ...] = ()
    """Scan positions (0 the first, -1 the last) at which the other decisions are optimised too."""
    hazardous: Array | bool = False
    """The cases that may have narrow peaks, and get a far denser scan instead."""
    guess: Number | None = None
    """Where such a peak would stand. The denser scan includes it, unless the lower bound moves
    with other decisions."""
