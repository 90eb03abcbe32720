"""Minimises the greatest of several smooth functions, for one case."""

from collections.abc import Mapping
from itertools import product

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.solver.box import Axis, Objective
from fuzzyenoq.solver.search import Minimum, minimize

SOFTNESS = 3e-3
SPACING = 1e-6


def minimize_worst(
    components: Objective,
    data: Values,
    axes: Mapping[str, Axis],
    cases: int,
    *,
    cost: int,
    scale: float,
) -> Minimum:
    """`components` gives shape (..., functions, 1); `scale` is a difference that matters.

    The optimum usually lies on a kink, where Newton's method stalls. So a soft maximum finds the
    valley, and SLSQP finishes on the exact problem.
    """

    def soft_maximum(variables: Values) -> Array:
        values = components(variables) / (SOFTNESS * scale)
        top = values.max(axis=-2, keepdims=True)
        soft: Array = top[..., 0, :] + np.log(np.exp(values - top).sum(axis=-2))
        return soft

    start = minimize(soft_maximum, data, axes, cases, cost=cost).variables
    integers = [name for name, axis in axes.items() if axis.integer]
    candidates = [start]
    for shifts in product((0, -1, 1), repeat=len(integers)):
        moved = {
            name: np.clip(start[name] + shift, axes[name].low, axes[name].high)
            for name, shift in zip(integers, shifts, strict=True)
        }
        candidates.append(_polish(components, {**start, **moved}, axes, scale))
    worst = np.nan_to_num(
        [components(each).max() for each in candidates], nan=np.inf, posinf=np.inf
    )
    best = int(worst.argmin())
    return Minimum(candidates[best], worst[[best]], np.isfinite(worst[[best]]))


def _polish(
    components: Objective, start: dict[str, Array], axes: Mapping[str, Axis], scale: float
) -> dict[str, Array]:
    """Minimise t subject to every component ≤ t, with the integers held."""
    from scipy.optimize import minimize as scipy_minimize

    free = {name: axis for name, axis in axes.items() if not axis.integer and axis.high > axis.low}
    level = components(start).max()
    if not free or not np.isfinite(level):
        return start
    low, high = np.array([[axis.low, axis.high] for axis in free.values()])[..., 0].T
    origin = np.concatenate([start[name] for name in free])
    reach = np.concatenate(
        [np.ravel(np.inf if axis.scale is None else axis.scale) for axis in free.values()]
    )
    unit = np.minimum(high - low, origin - low + reach)

    def variables(points: Array) -> dict[str, Array]:
        values = np.clip(origin + points[..., :-1] * unit, low, high)
        # SLSQP stops a rounding error short of an active bound.
        for bound in (low, high):
            values = np.where(np.abs(values - bound) < 1e-12 * unit, bound, values)
        return {**start, **{name: values[..., index, None] for index, name in enumerate(free)}}

    def slack(points: Array) -> Array:
        room: Array = points[..., -1:] - (components(variables(points))[..., 0] - level) / scale
        return room

    def jacobian(point: Array) -> Array:
        near_top = np.r_[origin + (point[:-1] + SPACING) * unit > high, False]
        steps = np.where(near_top, -SPACING, SPACING)
        slopes: Array = (slack(point + np.diag(steps)) - slack(point)).T / steps
        return slopes

    last = np.eye(len(free) + 1)[-1]
    result = scipy_minimize(
        lambda point: point[-1],
        np.zeros(len(last)),
        jac=lambda _: last,
        method="SLSQP",
        bounds=[*zip((low - origin) / unit, (high - origin) / unit, strict=True), (None, None)],
        constraints={"type": "ineq", "fun": slack, "jac": jacobian},
        options={"ftol": 1e-14, "maxiter": 60},
    )
    return variables(result.x)
