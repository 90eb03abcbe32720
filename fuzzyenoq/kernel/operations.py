"""What each kind of node computes, where that needs neither a rule nor a program of its own."""

from collections.abc import Callable
from functools import reduce
from operator import attrgetter
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.kernel.exponentials import mean_exp, second_mean_exp
from fuzzyenoq.kernel.meshes import Mesh

# Values that are equal but for rounding count as equal, so that a threshold can be met exactly.
EQUAL = 1e-13


def _over_width(value: Array, width: Array) -> Array:
    """Over an empty stretch of time nothing accrues, even if the value is undefined there."""
    return value * width if np.all(width) else np.where(width == 0, 0.0, value * width)


def _flow(start: Array, slope: Array, rest: Array, elapsed: Array) -> Array:
    if not np.ndim(slope) and not slope:
        return np.asarray(start + _over_width(rest, elapsed))
    growth = slope * elapsed
    value = start + _over_width((slope * start + rest) * mean_exp(growth), elapsed)
    # After long decay that sum has lost its digits, and the plain form has them.
    decayed = growth < -5
    if decayed.any():
        value = np.where(decayed, (start + rest / slope) * np.exp(growth) - rest / slope, value)
    return np.asarray(value)


def _area(start: Array, slope: Array, rest: Array, elapsed: Array) -> Array:
    growth = np.atleast_1d(slope * elapsed) if np.ndim(slope) or slope else np.zeros(1)
    mean = mean_exp(growth)
    return _over_width(start * mean + rest * elapsed * second_mean_exp(growth, mean), elapsed)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": lambda base, exponent: base**exponent,
    "negate": np.negative,
    "exp": np.exp,
    "ln": np.log,
    "abs": np.abs,
    "sin": np.sin,
    "cos": np.cos,
    "min": np.minimum,
    "max": np.maximum,
    "<": lambda a, b: a < b - EQUAL * np.abs(b),
    "<=": lambda a, b: a <= b + EQUAL * np.abs(b),
    "and": np.logical_and,
    "or": np.logical_or,
    "if": np.where,
    # The rest come from lowering. A kink at an undefined time is no kink, hence fmin and fmax.
    "earliest": np.fmin,
    "latest": np.fmax,
    "sign": np.sign,
    "any": lambda *flags: reduce(np.logical_or, flags),
    "vanishes": lambda at_end, inside: np.abs(at_end) < 0.15 * np.abs(inside),
    "not zero": lambda value: np.where(np.abs(value) < 1e-8, 1e-8, value),
    "over width": _over_width,
    "flow": _flow,
    "area": _area,
    "elapsed": attrgetter("elapsed"),
    "remaining": attrgetter("remaining"),
    "times": lambda mesh: mesh.low + mesh.elapsed,
    "since": Mesh.since,
    "total": Mesh.total,
    "interpolate": Mesh.interpolate,
    "crossing": Mesh.crossing,
}

# The arguments in which a node is jointly linear. A product is linear in either, but not both.
LINEAR_ARGUMENTS = {
    **dict.fromkeys(("+", "-"), (0, 1)),
    **dict.fromkeys(("negate", "/", "part"), (0,)),
    **dict.fromkeys(("flow", "area"), (0, 2)),
    **dict.fromkeys(("if", "linear"), (1, 2)),
    "total": (1,),
    "interpolate": (1, 3, 4),
}
PRODUCTS = ("*", "over width")
