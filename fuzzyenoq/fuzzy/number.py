"""An immutable fuzzy number, held as a table of α-cuts."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import overload

import numpy as np
from numpy.typing import ArrayLike

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.fuzzy.cuts import Cuts, Method, last_level
from fuzzyenoq.fuzzy.sampled import cuts_of_polygon, cuts_of_samples
from fuzzyenoq.fuzzy.shapes import cuts_of_shape
from fuzzyenoq.fuzzy.vertex import point_count

# Levels for curved sides: even, and ever denser at the ends, where sides are often vertical.
_ENDS = np.geomspace(1e-12, 0.02, 1200)
FINE_LEVELS = np.unique(np.concatenate([np.arange(4001) / 4000, _ENDS, 1 - _ENDS]))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class FuzzyNumber:
    """A fuzzy number given by its cuts [lower, upper] at rising levels from 0 to 1.

    Its sides are straight between the levels. Operators treat their operands as independent, so
    `x - x` has a width; `extend` does not.

    >>> holding = FuzzyNumber.from_deltas(6, 1, 4)
    >>> holding, holding.cut(0.5), holding.membership(8), holding.centroid()
    (FuzzyNumber.triangular(5, 6, 10), (5.5, 8.0), 0.5, 7.0)
    """

    _cuts: Cuts
    __array_ufunc__ = None  # makes NumPy scalars defer to the operators below

    def __init__(self, levels: ArrayLike, lower: ArrayLike, upper: ArrayLike) -> None:
        object.__setattr__(self, "_cuts", _checked(levels, lower, upper))

    @classmethod
    def trapezoidal(cls, low: float, core_low: float, core_high: float, high: float) -> FuzzyNumber:
        _check_order("[low, core_low, core_high, high]", low, core_low, core_high, high)
        return cls([0, 1], [low, core_low], [high, core_high])

    @classmethod
    def hexagonal(cls, *points: float) -> FuzzyNumber:
        """Six rising values, with the memberships 0, 0.5, 1, 1, 0.5 and 0."""
        if len(points) != 6:
            raise InputError(f"a hexagon has 6 values, not {len(points)}.")
        _check_order("from lowest to highest", *points)
        return cls([0, 0.5, 1], points[:3], points[:2:-1])

    @classmethod
    def pentagonal(cls, *points: float) -> FuzzyNumber:
        """Five rising values, with the memberships 0, 0.5, 1, 0.5 and 0."""
        if len(points) != 5:
            raise InputError(f"a pentagon has 5 values, not {len(points)}.")
        _check_order("from lowest to highest", *points)
        return cls([0, 0.5, 1], points[:3], points[:1:-1])

    @classmethod
    def polygonal(cls, points: Sequence[float], memberships: Sequence[float]) -> FuzzyNumber:
        """Rising values with their memberships, joined by straight lines. Steps are allowed."""
        return cls(*cuts_of_polygon(points, memberships))

    @classmethod
    def from_shape(cls, shape: str, **values: float) -> FuzzyNumber:
        """`gaussian`, `two_sided_gaussian`, `bell` or `pi`, with scikit-fuzzy's argument names.

        Endless tails are cut off at the membership `cutoff`, by default 0.01.

        >>> low, high = FuzzyNumber.from_shape("bell", a=2, b=3, c=10).cut(0.5)
        >>> round(low, 9), round(high, 9)
        (8.0, 12.0)
        """
        return cls(*cuts_of_shape(shape, values))

    @classmethod
    def triangular(cls, low: float, mode: float, high: float) -> FuzzyNumber:
        _check_order("[low, mode, high]", low, mode, high)
        return cls([0, 1], [low, mode], [high, mode])

    @classmethod
    def interval(cls, low: float, high: float) -> FuzzyNumber:
        _check_order("[low, high]", low, high)
        return cls([0, 1], [low, low], [high, high])

    @classmethod
    def crisp(cls, value: float) -> FuzzyNumber:
        return cls.interval(value, value)

    @classmethod
    def from_deltas(cls, value: float, below: float, above: float) -> FuzzyNumber:
        """The (value, Δ₁, Δ₂) of Tripathy & Pattnaik (2010): (value − Δ₁, value, value + Δ₂)."""
        if below < 0 or above < 0:
            raise InputError(f"below = {below:g} and above = {above:g} must both be at least 0.")
        return cls.triangular(value - below, value, value + above)

    @classmethod
    def from_cuts(
        cls, lower: Callable[[Array], ArrayLike], upper: Callable[[Array], ArrayLike]
    ) -> FuzzyNumber:
        """From two vectorised functions of α, tabulated at about 6,400 levels."""
        return cls(*np.broadcast_arrays(FINE_LEVELS, lower(FINE_LEVELS), upper(FINE_LEVELS)))

    @classmethod
    def from_skfuzzy(cls, universe: ArrayLike, membership: ArrayLike) -> FuzzyNumber:
        """From scikit-fuzzy's arrays. The membership must have one peak, of height 1."""
        return cls(*cuts_of_samples(universe, membership))

    def to_skfuzzy(self, points: int = 1001) -> tuple[Array, Array]:
        """(universe, membership) on a grid that spans the support and holds every corner."""
        low, high = self.support
        universe = np.unique(np.r_[np.linspace(low, high, points), self.lower, self.upper])
        if low == high:
            # On a grid of no width scikit-fuzzy's centroid is 0, so give it a narrow spike.
            universe = low + np.array([-1.0, 0.0, 1.0]) * (abs(low) or 1.0) * 2.0**-30
        return universe, self.membership(universe)

    @property
    def levels(self) -> Array:
        return self._cuts.levels

    @property
    def lower(self) -> Array:
        return self._cuts.lower

    @property
    def upper(self) -> Array:
        return self._cuts.upper

    @property
    def support(self) -> tuple[float, float]:
        return float(self.lower[0]), float(self.upper[0])

    @property
    def core(self) -> tuple[float, float]:
        return float(self.lower[-1]), float(self.upper[-1])

    @property
    def mode(self) -> float:
        """The most plausible value: the middle of the core."""
        low, high = float(self.lower[-1]), float(self.upper[-1])
        return low if low == high else self.defuzzify("mean_of_maxima")

    @property
    def corners(self) -> tuple[float, ...] | None:
        """The 1 to 4 values of a crisp number, interval, triangle or trapezoid; else None."""
        if len(self.levels) > 2:
            return None
        (low, high), (core_low, core_high) = self.support, self.core
        if (low, high) == (core_low, core_high):
            return (low,) if low == high else (low, high)
        return (low, core_low, high) if core_low == core_high else (low, core_low, core_high, high)

    @property
    def _points(self) -> tuple[float, ...] | None:
        """The corners, or the 5 or 6 values of a pentagon or hexagon."""
        count = point_count(self._cuts) or 0
        return (*self.lower, *self.upper[count - 4 :: -1]) if count > 4 else self.corners

    def cut(self, alpha: float) -> tuple[float, float]:
        """The values whose membership is at least `alpha`; the support for 0."""
        if not 0 <= alpha <= 1:
            raise InputError(f"alpha = {alpha}: must be from 0 to 1.")
        _, lower, upper = self._cuts.at(np.array([float(alpha)]))
        return float(lower[0]), float(upper[0])

    @overload
    def membership(self, value: float) -> float: ...
    @overload
    def membership(self, value: Array) -> Array: ...
    def membership(self, value: float | Array) -> float | Array:
        values = np.asarray(value, dtype=float)
        # At a repeated value, a vertical side, interp takes the last and so the highest level.
        rising = np.interp(values, self.lower, self.levels, left=0.0)
        falling = np.interp(-values, -self.upper, self.levels, left=0.0)
        grade: Array = np.minimum(rising, falling)
        return grade if values.ndim else float(grade)

    def defuzzify(self, method: Method = "centroid") -> float:
        return float(self._cuts.defuzzify(method))

    def centroid(self) -> float:
        return self.defuzzify("centroid")

    def quantile(self, share: ArrayLike) -> Array:
        """The inverse distribution function of the membership, read as a probability density."""
        return self._cuts.quantile(np.asarray(share, dtype=float))

    def expected_interval(self) -> tuple[float, float]:
        """The means over α of the two ends of the cuts."""
        return float(self._cuts.integral(self.lower)), float(self._cuts.integral(self.upper))

    def ambiguity(self) -> float:
        """The integral over α of α times the width of the cut."""
        return float(self._cuts.integral(self.upper - self.lower, self.levels))

    def possibility_exceeds(self, other: FuzzyNumber | float, *, strict: bool = False) -> float:
        """Dubois and Prade's possibility that this is ≥ `other`, or > `other` if `strict`."""
        levels, mine, theirs = self._aligned(other)
        # Reversed, a table holds the cuts at 1 − α.
        rival = theirs.upper[::-1] if strict else theirs.lower
        return last_level(levels, mine.upper - rival, strict=strict)

    def necessity_exceeds(self, other: FuzzyNumber | float, *, strict: bool = False) -> float:
        """Dubois and Prade's necessity that this is ≥ `other`, or > `other` if `strict`."""
        if strict:
            return 1 - as_fuzzy(other).possibility_exceeds(self)
        levels, mine, theirs = self._aligned(other)
        return last_level(levels, mine.lower[::-1] - theirs.lower, strict=False)

    def _aligned(self, other: FuzzyNumber | float) -> tuple[Array, Cuts, Cuts]:
        """Both numbers on one set of levels that is symmetric about 1/2."""
        number = as_fuzzy(other)
        own = np.union1d(self.levels, number.levels)
        half = np.unique(np.minimum(own, 1 - own))
        levels = np.r_[half, 1 - half[::-1]]
        return levels, self._cuts.at(levels), number._cuts.at(levels)

    def __neg__(self) -> FuzzyNumber:
        return FuzzyNumber(self.levels, -self.upper, -self.lower)

    def __add__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return _combine(np.add, self, as_fuzzy(other), curved=False)

    def __sub__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        return self + -as_fuzzy(other)

    def __rsub__(self, other: float) -> FuzzyNumber:
        return -self + other

    def __mul__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        factor = as_fuzzy(other)
        return _combine(np.multiply, self, factor, curved=is_vague(self) and is_vague(factor))

    def __truediv__(self, other: FuzzyNumber | float) -> FuzzyNumber:
        divisor = as_fuzzy(other)
        low, high = divisor.support
        if low <= 0 <= high:
            raise InputError(f"cannot divide by {divisor}: its support includes 0.")
        return _combine(np.divide, self, divisor, curved=is_vague(divisor))

    def __rtruediv__(self, other: float) -> FuzzyNumber:
        return as_fuzzy(other) / self

    __radd__ = __add__
    __rmul__ = __mul__

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FuzzyNumber):
            return NotImplemented
        return all(map(np.array_equal, self._cuts, other._cuts))

    def __hash__(self) -> int:
        return hash((self.support, self.core))

    def __reduce__(self) -> tuple[type[FuzzyNumber], tuple[Array, ...]]:
        return FuzzyNumber, tuple(self._cuts)

    def __str__(self) -> str:
        if points := self._points:
            return f"({', '.join(f'{value:.7g}' for value in points)})"
        return "support [{:.7g}, {:.7g}], core [{:.7g}, {:.7g}]".format(*self.support, *self.core)

    def __repr__(self) -> str:
        if points := self._points:
            shapes = ("crisp", "interval", "triangular", "trapezoidal", "pentagonal", "hexagonal")
            return f"FuzzyNumber.{shapes[len(points) - 1]}{self}"
        return f"<FuzzyNumber with {self}>"

    def _repr_html_(self) -> str:
        low, high = self.support
        cuts = self._cuts.at(np.linspace(0, 1, 41))
        across = 2 + 116 * (np.r_[cuts.lower, cuts.upper[::-1]] - low) / (high - low or 1.0)
        down = 34 - 32 * np.r_[cuts.levels, cuts.levels[::-1]]
        outline = " ".join(f"{x:.1f},{y:.1f}" for x, y in zip(across, down, strict=True))
        return (
            f'<svg width="120" height="36" role="img" aria-label="membership"><polygon points="'
            f'{outline}" fill="#56B4E955" stroke="#0072B2"/></svg> <code>{self}</code>'
        )


def as_fuzzy(value: FuzzyNumber | float) -> FuzzyNumber:
    if isinstance(value, FuzzyNumber):
        return value
    if not isinstance(value, Real):
        raise InputError(f"{value!r} is neither a number nor a fuzzy number.")
    return FuzzyNumber.crisp(float(value))


def points_in(number: FuzzyNumber) -> int | None:
    """How many values write it, from 1 to 6; None for any other shape."""
    return point_count(number._cuts)


def is_vague(number: FuzzyNumber) -> bool:
    return bool(number.lower[0] < number.upper[0])


def cuts_at(number: FuzzyNumber, levels: Array) -> Cuts:
    """The number as a table of one case."""
    return Cuts(number.levels, number.lower[None], number.upper[None]).at(levels)


def _combine(
    operation: np.ufunc, first: FuzzyNumber, second: FuzzyNumber, *, curved: bool
) -> FuzzyNumber:
    levels = np.union1d(first.levels, second.levels)
    sloped = first.support != first.core or second.support != second.core
    if curved and sloped:
        levels = np.union1d(levels, FINE_LEVELS)
    left, right = first._cuts.at(levels), second._cuts.at(levels)
    ends = [operation(x, y) for x in left[1:] for y in right[1:]]
    return FuzzyNumber(levels, np.min(ends, axis=0), np.max(ends, axis=0))


def _check_order(shape: str, *values: float) -> None:
    if not np.isfinite(values).all():
        raise InputError(f"every value of {shape} must be a finite number.")
    if list(values) != sorted(values):
        mended = ", ".join(f"{value:g}" for value in sorted(values))
        raise InputError(f"the values must be in the order {shape}, such as [{mended}].")


def _checked(*columns: ArrayLike) -> Cuts:
    levels, lower, upper = (np.array(column, dtype=float) for column in columns)
    if levels.ndim != 1 or not levels.shape == lower.shape == upper.shape:
        raise InputError("the levels, lower ends and upper ends must be lists of one length.")
    if len(levels) < 2 or levels[0] != 0 or levels[-1] != 1 or not (levels[1:] > levels[:-1]).all():
        raise InputError("the levels must rise from 0 to 1.")
    outline = np.concatenate([lower, upper[::-1]])
    if not np.isfinite(outline).all():
        raise InputError("the ends of every cut must be finite numbers.")
    nested = np.maximum.accumulate(outline)
    if (nested - outline).max() > 1e-12 * np.abs(outline).max():
        raise InputError(
            "the cuts must be nested: lower ends rise, upper ends fall, never crossing."
        )
    cuts = Cuts(levels, nested[: len(levels)], nested[len(levels) :][::-1])
    for column in cuts:
        column.flags.writeable = False
    return cuts
