"""The field's curved fuzzy numbers, from scikit-fuzzy's membership functions."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.fuzzy.cuts import Cuts

# A curve with endless tails is cut off at this membership, unless the user states another.
CUTOFF = 0.01
STEPS = 1200


class Shape(NamedTuple):
    function: str
    """Its name in scikit-fuzzy, whose argument names these are too."""
    arguments: tuple[str, ...]
    positive: tuple[str, ...]
    ordered: tuple[str, ...]
    core: tuple[str, str]
    cutoff: float = CUTOFF


_SIDES = ("mean1", "sigma1", "mean2", "sigma2")
SHAPES = {
    "gaussian": Shape("gaussmf", ("mean", "sigma"), ("sigma",), (), ("mean", "mean")),
    "two_sided_gaussian": Shape("gauss2mf", _SIDES, _SIDES[1::2], _SIDES[::2], ("mean1", "mean2")),
    "bell": Shape("gbellmf", ("a", "b", "c"), ("a", "b"), (), ("c", "c")),
    "pi": Shape("pimf", ("a", "b", "c", "d"), (), ("a", "b", "c", "d"), ("b", "c"), 0.0),
}
_ALIASES = {"π": "pi", "gaussian2": "two_sided_gaussian", "gauss2": "two_sided_gaussian"}
_ALIASES |= {shape.function: name for name, shape in SHAPES.items()}


def cuts_of_shape(name: str, given: Mapping[str, float]) -> Cuts:
    import skfuzzy

    key = str(name).strip().lower().replace("-", "_").replace(" ", "_")
    if (shape := SHAPES.get(_ALIASES.get(key, key))) is None:
        raise InputError(unknown("shape", name, SHAPES))
    values = dict(given)
    cutoff = values.pop("cutoff", shape.cutoff)
    _check(name, shape, values, cutoff)

    def membership(points: Array) -> Array:
        with np.errstate(all="ignore"):
            grades = getattr(skfuzzy, shape.function)(points, *map(values.get, shape.arguments))
        return np.asarray(np.nan_to_num(grades))

    # Sides turn vertical at the top, and flat at the foot, so the levels crowd at both.
    shares = np.linspace(0, 1, STEPS + 1)
    levels = cutoff + (1 - cutoff) * np.sin(np.pi / 2 * np.sin(np.pi / 2 * shares) ** 2) ** 2
    levels = np.unique(np.r_[0, levels.round(12), np.arange(1, 11) / 10])
    heights = np.maximum(levels, cutoff)
    lower, upper = (
        _side(membership, values[end], direction, heights)
        for end, direction in zip(shape.core, (-1, 1), strict=True)
    )
    if not cutoff:
        lower[0], upper[0] = values[shape.ordered[0]], values[shape.ordered[-1]]
    return Cuts(levels, lower, upper)


def _check(name: str, shape: Shape, values: Mapping[str, float], cutoff: float) -> None:
    if set(values) != set(shape.arguments):
        raise InputError(
            f"the shape {name} takes {', '.join(shape.arguments)}, and may take cutoff."
        )
    if not np.isfinite(list(values.values())).all():
        raise InputError("every value of a shape must be a finite number.")
    for key in (key for key in shape.positive if values[key] <= 0):
        raise InputError(f"{key} must be above 0.")
    if (np.diff([values[key] for key in shape.ordered]) < 0).any():
        raise InputError(f"the values must rise in the order {', '.join(shape.ordered)}.")
    if not (1e-9 <= cutoff < 1 or cutoff == shape.cutoff):
        raise InputError(f"cutoff = {cutoff:g}: must be a membership from 1e-9 to below 1.")


def _side(
    membership: Callable[[Array], Array], top: float, direction: int, heights: Array
) -> Array:
    """The farthest point from the top that has each membership, by bisecting its logarithm."""
    near, far = np.full(len(heights), -700.0), np.full(len(heights), 700.0)
    for _ in range(64):
        middle = (near + far) / 2
        points = top + direction * np.exp(middle)
        # If the other side has no width, scikit-fuzzy may give the top itself a membership of 0.
        inside = (membership(points) >= np.maximum(heights, 1e-300)) | (points == top)
        near, far = np.where(inside, middle, near), np.where(inside, far, middle)
    return np.where(heights < 1, top + direction * np.exp(near), top)
