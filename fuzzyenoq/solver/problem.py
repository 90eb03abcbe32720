"""What the solver minimises: an objective, constraints and regime switches over a box."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array


class Row(IntEnum):
    """The kinds of condition. Each has a value, its slack."""

    INEQUALITY = 0
    """Holds where the slack is at least 0, but for rounding."""
    EXACT_INEQUALITY = 1
    """The same, with no allowance for rounding."""
    EQUALITY = 2
    KINK = 3
    """A switch: the sign of the slack chooses between two regimes, which meet where it is 0."""
    JUMP = 4
    """A switch at which the objective or a constraint may be discontinuous."""


class Sample(NamedTuple):
    value: Array
    violation: Array
    """0 where all constraints hold. Else the sum of their shortfalls, each relative to its size."""


class Derivatives(NamedTuple):
    """At several points, which run along the last axis. Place 0 is the objective, then the rows."""

    values: Array
    sizes: Array
    """For each row, the size of its terms, which sets its rounding error."""
    gradients: Array
    hessian: Array
    """The lower triangle of the Lagrangian's: the objective less each multiplier times its row."""

    @classmethod
    def zeros(cls, variables: int, rows: int, points: int) -> tuple["Derivatives", Array]:
        """Also the one array, of shape (entries, points), of which the fields are parts."""
        ends = np.cumsum([1 + rows, rows, (1 + rows) * variables, variables**2]).tolist()
        whole = np.zeros((ends[3], points))
        gradients = whole[ends[1] : ends[2]].reshape(1 + rows, variables, points)
        hessian = whole[ends[2] :].reshape(variables, variables, points)
        return cls(whole[: ends[0]], whole[ends[0] : ends[1]], gradients, hessian), whole


@dataclass(frozen=True, kw_only=True, eq=False)
class Problem(ABC):
    """A minimisation for each of many cases."""

    low: Array
    high: Array
    """Of shape (variables, cases)."""
    movable: Array
    """For each variable, False if its two bounds are the same formula."""
    integer: Array
    """For each variable, whether it is a whole number. The objective must accept fractions too."""
    rows: Array
    """The kind of each row. The constraints come before the switches."""
    work: int
    """About how many operations one value takes."""

    @property
    def variables(self) -> int:
        return len(self.low)

    @property
    def cases(self) -> int:
        return int(self.low.shape[1])

    @property
    def constraints(self) -> int:
        return int(np.count_nonzero(self.rows < Row.KINK))

    @property
    def switches(self) -> int:
        return len(self.rows) - self.constraints

    @abstractmethod
    def sample(self, points: Array, cases: Array) -> Sample:
        """At points of shape (variables, count, len(cases))."""

    @abstractmethod
    def derivatives(self, inputs: Array, cases: Array) -> Derivatives:
        """`inputs` has a column for each of `cases`: a point, multipliers, and sides.

        A switch whose side is +1 or −1 is held in that regime, whatever its slack, so that all
        functions are smooth. With a side of 0, the slack decides.
        """

    def values(self, points: Array, cases: Array) -> Array:
        """The objective, or +inf where it is undefined or a constraint is broken."""
        value, violation = self.sample(points, cases)
        return np.where((violation == 0) & np.isfinite(value), value, np.inf)
