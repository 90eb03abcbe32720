"""Zadeh's extension principle: a function of fuzzy numbers, cut by cut."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.fuzzy.number import FuzzyNumber, as_fuzzy, cuts_at, is_vague
from fuzzyenoq.solver.extremes.search import box_extremes


def extend(
    function: Callable[..., ArrayLike],
    *numbers: FuzzyNumber | float,
    levels: int = 101,
    linear: bool = False,
) -> FuzzyNumber:
    """The fuzzy value of a vectorised function with one array argument for each number.

    Each of `levels` evenly spaced cuts is the minimum and maximum over the box of the arguments'
    cuts. Every reported end is a value that the function takes, so a cut is never too wide; a
    spike narrower than the search can see would make it too narrow. With `linear=True` the
    function must be linear, and the cuts are exact in closed form.

    >>> x = FuzzyNumber.triangular(-1, 0, 2)
    >>> extend(lambda x: x - x, x).support, extend(lambda x: x * x, x).support
    ((0.0, 0.0), (0.0, 4.0))
    """
    if levels < 2:
        raise InputError(f"levels = {levels}: must be at least 2.")
    arguments = [as_fuzzy(number) for number in numbers]
    if not arguments:
        raise InputError("give at least one number after the function.")

    def evaluate(points: Array, _cases: Array | None = None) -> Array:
        with np.errstate(all="ignore"):
            values = np.broadcast_to(np.asarray(function(*points), dtype=float), points.shape[1])
        if not np.isfinite(values).all():
            point = points[:, np.argmin(np.isfinite(values))].tolist()
            raise InputError(f"the function is not finite at {point}, inside the supports.")
        return values[None]

    if linear:
        return _extend_linear(evaluate, arguments)
    alphas = np.arange(levels) / (levels - 1)
    tables = [cuts_at(number, alphas) for number in arguments]
    lower, upper = (np.array([table[side] for table in tables]) for side in (1, 2))
    ends = box_extremes(evaluate, lower, upper, density=256, jumps=True).values[0, 0]
    return FuzzyNumber(alphas, *(ends + 0.0))


def _extend_linear(evaluate: Callable[[Array], Array], numbers: list[FuzzyNumber]) -> FuzzyNumber:
    low, high = np.array([number.support for number in numbers]).T
    # The low corner, each argument raised alone, and a point that checks the claim.
    shares = np.c_[np.zeros(len(low)), np.eye(len(low)), np.linspace(0.4, 0.7, len(low))]
    base, *raised, inside = evaluate(low[:, None] + shares * (high - low)[:, None])[0]
    rises = np.array(raised) - base
    if abs(base + rises @ shares[:, -1] - inside) > 1e-9 * (abs(base) + np.abs(rises).sum()):
        raise InputError("linear=True, but the function is not linear over the supports.")
    total = FuzzyNumber.crisp(base)
    for number, rise, start, stop in zip(numbers, rises, low, high, strict=True):
        if is_vague(number):
            total += (number - start) / (stop - start) * rise
    return total
