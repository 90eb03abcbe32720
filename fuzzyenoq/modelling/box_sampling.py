"""A search for the least values of functions over boxes of parameters, which needs only values."""

from collections.abc import Callable, Sequence

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.solver.multistart.scan import sample_of

MOST_CORNERS, INNER_POINTS = 64, 32
# Each parameter is then tried at ticks that close in on the best one, in several sweeps.
TICKS, ZOOMS, SWEEPS = 9, 9, 4
# With more parameters than this, as items can have, the sweeps are left out.
MOST_SWEPT = 16

Rows = Callable[[Values], Sequence[Number]]
"""The functions, at values of the parameters that have further axes in front."""


def least_places(rows_at: Rows, lowest: Values, highest: Values) -> list[dict[str, Array] | None]:
    """For each function, the values at which it is least; None if it was the same everywhere.

    The ends of the boxes all have one shape. An undefined value counts as the least.
    """
    names = list(lowest)
    low, high = np.array([lowest[x] for x in names]), np.array([highest[x] for x in names])
    shares = _sample(len(names)).reshape(len(names), -1, *(1,) * (low.ndim - 1))
    points = _between(low[:, None], high[:, None], shares)
    found: list[dict[str, Array] | None] = []
    for place, row in enumerate(rows_at(dict(zip(names, points, strict=True)))):
        values = _defined(row, points.shape[1:])
        if (values == values[0]).all():
            found.append(None)
            continue
        chosen = np.take_along_axis(points, values.argmin(axis=0)[None, None], axis=1)[:, 0]
        best = dict(zip(names, chosen, strict=True))
        if len(names) <= MOST_SWEPT:
            _sweep(rows_at, place, best, lowest, highest)
        found.append(best)
    return found


def _sample(dimensions: int) -> Array:
    """Shares of the box: its corners, or some of them, and points inside."""
    count = min(2**dimensions, MOST_CORNERS)
    corners = np.random.default_rng(0).integers(0, 2, (dimensions, count))
    for axis in range(min(dimensions, count.bit_length() - 1)):
        corners[axis] = np.arange(count) >> axis & 1
    corners[:, 0], corners[:, -1] = 0, 1
    return np.hstack([corners, sample_of(dimensions, INNER_POINTS, 0)[0]])


def _between(low: Array, high: Array, shares: Array) -> Array:
    return np.where(shares == 1, high, low + shares * (high - low))


def _defined(values: Number, shape: tuple[int, ...]) -> Array:
    return np.where(np.isnan(values), -np.inf, np.broadcast_to(values, shape))


def _sweep(
    rows_at: Rows, place: int, best: dict[str, Array], lowest: Values, highest: Values
) -> None:
    """Improve the `best` values for the function at this place, one parameter at a time."""
    for _ in range(SWEEPS if len(best) > 1 else 1):
        before = dict(best)
        for name in best:
            low, high = lowest[name], highest[name]
            shares = np.linspace(0, 1, TICKS).reshape(-1, *(1,) * low.ndim)
            for _ in range(ZOOMS):
                ticks = np.concatenate([best[name][None], _between(low, high, shares)])
                values = _defined(rows_at({**best, name: ticks})[place], ticks.shape)
                best[name] = np.take_along_axis(ticks, values.argmin(axis=0)[None], axis=0)[0]
                steps = np.diff(values[1:], axis=0)
                if (~(steps < 0).any(axis=0) | ~(steps > 0).any(axis=0)).all():
                    break  # it is monotone
                reach = (high - low) / (TICKS - 1)
                low, high = (
                    np.maximum(low, best[name] - reach),
                    np.minimum(high, best[name] + reach),
                )
        if all(np.array_equal(best[name], before[name]) for name in best):
            break
