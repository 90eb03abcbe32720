"""What branch and bound needs of a problem: enclosures of its functions over boxes."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Row

# The parts of an enclosure, and what its decoration (IEEE 1788) says of the whole box.
LOW, HIGH, DECORATION = range(3)
CONTINUOUS, MAY_JUMP, MAY_BE_UNDEFINED = 0.0, 1.0, 2.0


class Boxes(NamedTuple):
    """The last axis of each array runs over the boxes."""

    cases: Array
    low: Array
    high: Array
    sides: Array
    """For each switch, +1 or −1 if the box stands only for the points on that side; else 0."""
    bounds: Array
    """No feasible point of the box is below this."""

    @classmethod
    def joined(cls, *parts: "Boxes") -> "Boxes":
        return cls(*(np.concatenate(field, axis=-1) for field in zip(*parts, strict=True)))

    def take(self, which: Array) -> "Boxes":
        places = np.flatnonzero(which) if which.dtype == bool else which
        return Boxes(*(field.take(places, axis=-1) for field in self))


class Enclosures(NamedTuple):
    """Place 0 is the objective, and the rows follow. The last two axes are parts and boxes."""

    values: Array
    gradients: Array
    at_centre: Array
    secants: Array
    """Slopes s of the objective such that f(x) − f(centre) is in s·(x − centre). The gradient
    will do, but second derivatives can give narrower ones."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Relaxation(ABC):
    """Its minimum is at most a Problem's. That problem's variables come first; it may add more."""

    low: Array
    high: Array
    integer: Array
    rows: Array
    work: int
    """About how many operations the enclosures of one box take."""
    unknowns: int = 0
    """How many of the last variables follow from equations."""
    curvature_work: int = 0
    """The same for `curvatures`, or 0 if it has none."""

    @property
    def switches(self) -> int:
        return int(np.count_nonzero(self.rows >= Row.KINK))

    @abstractmethod
    def values(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        """Of shape (1 + rows, parts, boxes)."""

    @abstractmethod
    def enclose(self, boxes: Boxes, centres: Array) -> Enclosures: ...

    def parts(self, low: Array, high: Array, sides: Array, cases: Array) -> Array:
        """Each group's part of the objective, and then of each constraint that groups share.

        Of shape (functions, groups, parts of an enclosure, boxes).
        """
        raise NotImplementedError

    def curvatures(self, boxes: Boxes, centres: Array) -> tuple[Array, Array]:
        """The objective's gradient at the centres, and its whole Hessian over the boxes."""
        raise NotImplementedError
