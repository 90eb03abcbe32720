"""Many small quadratic programs at once, one for each place along the last axis."""

import numpy as np

from fuzzyenoq.arrays import Array

# Keeps the equations solvable when rows repeat or conflict. Conflicting rows then compromise.
RIDGE = 1e-13
# A direction counts as flat when its curvature is below this share of the greatest.
FLAT = 1e-8


def least_distance(rows: Array, needs: Array) -> tuple[Array, Array]:
    """The shortest x with rows·x ≥ needs, and its multipliers.

    It is Lawson and Hanson's active-set method. A row that is zero or undefined is ignored.
    """
    count, size, problems = rows.shape
    norms = np.sqrt((rows * rows).sum(axis=1))
    usable = (norms > 0) & np.isfinite(norms + needs)
    scale = np.where(usable, 1 / norms, 0.0)
    # One extra, empty row fills the unused places of the working set.
    unit, need = np.zeros((count + 1, size, problems)), np.zeros((count + 1, problems))
    np.multiply(rows, scale[:, None], out=unit[:count], where=usable[:, None])
    np.multiply(needs, scale, out=need[:count], where=usable)
    working, weights = np.full((size + 1, problems), count), np.zeros((size + 1, problems))
    point, active = np.zeros((size, problems)), np.arange(problems)
    solved = np.ones(problems, dtype=bool)
    for _ in range(4 * size + 8):
        # Where the working set is solved, the most violated row joins it; if none, it is done.
        every, here = np.arange(len(active)), point[:, active]
        lack = need[:, active] - (unit[..., active] * here).sum(axis=1)
        lack[working[:, active], every] = 0.0
        worst, place = lack.argmax(axis=0), working[:, active].argmax(axis=0)
        violated = lack[worst, every] > 1e-11 * np.abs(here).max(axis=0)
        joins = solved[active] & violated & (working[place, active] == count)
        working[place[joins], active[joins]] = worst[joins]
        active = active[joins | ~solved[active]]
        if not active.size:
            break
        # Meet the working rows exactly. Places that no problem uses are left out.
        places = slice(1 + np.flatnonzero((working[:, active] < count).any(axis=1)).max(initial=0))
        chosen, old = working[places, active], weights[places, active]
        basis = unit[chosen[:, None], np.arange(size)[:, None], active]
        gram = (basis[:, None] * basis).sum(axis=2) + RIDGE * np.eye(len(basis))[..., None]
        target = _solve(gram, need[chosen, active])
        # No multiplier may be negative: go only as far as the first that reaches 0, and drop it.
        shares = np.where(target < 0, old / (old - target), np.inf)
        share = np.minimum(shares.min(axis=0), 1.0)
        dropped = shares <= share
        weights[places, active] = new = np.where(dropped, 0, (1 - share) * old + share * target)
        working[places, active] = np.where(dropped, count, chosen)
        solved[active] = ~dropped.any(axis=0)
        point[:, active] = (basis * new[:, None]).sum(axis=0)
    multipliers = np.zeros((count + 1, problems))
    np.put_along_axis(multipliers, working, weights, axis=0)
    return point, multipliers[:count] * scale


def _solve(matrix: Array, right: Array) -> Array:
    """Gauss-Jordan elimination, in place. A positive definite matrix needs no pivoting."""
    for i in range(len(right)):
        factors = matrix[:, i] / matrix[i, i]
        factors[i] = 0.0
        right -= factors * right[i]
        matrix -= factors[:, None] * matrix[i]
    return np.asarray(right / matrix.diagonal().T)


def quadratic_step(
    gradient: Array, hessian: Array, rows: Array, needs: Array, longest: float
) -> tuple[Array, Array]:
    """The step that minimises a quadratic subject to rows·step ≥ needs, and its multipliers."""
    size, hessian = len(gradient), hessian.copy()
    flat = FLAT * np.abs(hessian).max(axis=(0, 1))
    # Elimination finds directions that do not interact, each scaled to a curvature of 1. Pivots
    # are raised until the model is convex, and its free step along each at most `longest`.
    directions = np.repeat(np.eye(size)[..., None], gradient.shape[-1], axis=-1)
    for i in range(size):
        slope = np.abs((directions[i] * gradient).sum(axis=0))
        pivot = np.maximum(np.maximum(np.abs(hessian[i, i]), flat), slope / longest)
        pivot[pivot <= 0] = 1.0
        factors = hessian[i, i + 1 :] / pivot
        hessian[i + 1 :] -= factors[:, None] * hessian[i]
        hessian[i + 1 :, i] = 0.0
        directions[i + 1 :] -= factors[:, None] * directions[i]
        directions[i] /= np.sqrt(pivot)
    # In those coordinates the problem is one of least distance from the free step.
    free = -(directions * gradient).sum(axis=1)
    turned = (rows[:, None] * directions).sum(axis=2)
    shift, multipliers = least_distance(turned, needs - (turned * free).sum(axis=1))
    return (directions * (free + shift)[:, None]).sum(axis=0), multipliers
