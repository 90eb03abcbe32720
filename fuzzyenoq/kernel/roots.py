"""Bracketed root finding for many cases at once.

SciPy's elementwise solver has the same method, but it gives up on an undefined end of a bracket.
"""

from collections.abc import Callable

import numpy as np

from fuzzyenoq.arrays import Array

Function = Callable[[Array, Array], Array]
"""Maps positions, and the cases that they belong to, to values."""

MOST_STEPS = 120
_FEW = np.array([1e-12, 1e-9, 1e-6, 1e-4, 3e-3, 0.03])
SHARES = np.r_[0, _FEW, np.arange(1, 8) / 8, 1 - _FEW[:1:-1], 1]
# A root this far outside its bounds, relatively, is on them but for rounding.
ROUNDING = 1e-11


def narrow(function: Function, ends: Array, values: Array) -> Array:
    """Chandrupatla's method on brackets of shape (2, cases), of which one end is above 0."""
    (a, b), (at_a, at_b) = ends, values
    roots, active = np.full(len(a), np.nan), np.arange(len(a))
    share = np.clip(np.nan_to_num(at_a / (at_a - at_b), nan=0.5), 0.05, 0.95)
    for _ in range(MOST_STEPS):
        if not active.size:
            break
        # The newest point is always a; b closes the bracket, and c is the point just dropped.
        x = a + share * (b - a)
        at_x = function(x, active)
        same = (at_x > 0) == (at_a > 0)
        c, at_c = np.where(same, a, b), np.where(same, at_a, at_b)
        b, at_b, a, at_a = np.where(same, b, a), np.where(same, at_b, at_a), x, at_x
        nearest = np.where(np.abs(at_a) < np.abs(at_b), a, b)
        # At a pole the sign changes too, but the values there grow instead of shrinking.
        is_root = (
            np.minimum(np.abs(at_a), np.abs(at_b)) <= np.abs(values[:, active]).max(axis=0) / 1e4
        )
        roots[active] = np.where(is_root, nearest, np.nan)
        # Inverse quadratic interpolation where the three points allow it, and else bisection.
        xi, phi = (a - b) / (c - b), (at_a - at_b) / (at_c - at_b)
        quadratic = at_a / (at_b - at_a) * at_c / (at_b - at_c)
        quadratic += (c - a) / (b - a) * at_a / (at_c - at_a) * at_b / (at_c - at_b)
        share = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
        least = (1e-15 * np.abs(nearest) + 1e-30 * np.abs(ends[1, active])) / np.abs(b - a)
        share = np.clip(share, least, 1 - least)
        going = least < 0.5
        if not going.all():
            a, b, at_a, at_b, share, active = (x[going] for x in (a, b, at_a, at_b, share, active))
    return roots


def root_between(function: Function, low: Array, high: Array) -> Array:
    """A root from low to high.

    With none, it is where the nearer end's tangent meets 0, so that a search can tell how far
    outside it is. If no tangent leads outwards, it is NaN.
    """
    cases = np.arange(len(low))
    ends = np.array([low, high])
    values = np.array([function(end, cases) for end in ends])
    roots = np.full(len(low), np.nan)
    # A root on the lower bound is often a trivial one, such as an empty cycle: look further first.
    bracketed = ((values[0] > 0) != (values[1] > 0)) & np.isfinite(values).all(axis=0)
    bracketed &= values[0] != 0
    if (rest := np.flatnonzero(~bracketed)).size:
        ticks = low[rest] + SHARES[:, None] * (high - low)[rest]
        found = function(ticks.ravel(), np.resize(rest, ticks.size)).reshape(ticks.shape)
        changes = ((found[1:] > 0) != (found[:-1] > 0)) & (found[:-1] != 0)
        changes &= np.isfinite(found[1:] + found[:-1])
        rows, every = changes.argmax(axis=0) + np.array([[0], [1]]), np.arange(len(rest))
        ends[:, rest], values[:, rest] = ticks[rows, every], found[rows, every]
        bracketed[rest] = changes.any(axis=0)
        roots[rest] = _outside(ticks, found)
    some = np.flatnonzero(bracketed)
    roots[some] = narrow(
        lambda x, active: function(x, some[active]), ends[:, some], values[:, some]
    )
    return roots


def _outside(ticks: Array, found: Array) -> Array:
    guesses = []
    for end, inner in ((0, 3), (-1, -2)):
        run = ticks[end] - ticks[inner]
        step = -found[end] * run / (found[end] - found[inner])
        on_it = (np.abs(step) <= ROUNDING * np.abs(ticks[end])) | (found[end] == 0)
        guesses.append(np.where(on_it, 0.0, np.where(step * run > 0, step, np.inf)))
    upper = np.abs(guesses[1]) < np.abs(guesses[0])
    guess = np.where(upper, ticks[-1] + guesses[1], ticks[0] + guesses[0])
    return np.where(np.isfinite(guess), guess, np.nan)
