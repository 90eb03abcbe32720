"""Newton steps beside the surfaces on which a slack is 0: constraints and regimes' borders.

The objective may jump across such a surface, so only values from its allowed side are used.
"""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.blackbox.differences import Stencil, rises
from fuzzyenoq.solver.blackbox.quadratic import least_distance, quadratic_step
from fuzzyenoq.solver.blackbox.steps import CONVERGED_SPACINGS, LONGEST_STEP, Move
from fuzzyenoq.solver.blackbox.transformation import Terrain

# How far inside a surface a point is put, so that rounding cannot tip it over.
CLEARANCE = 1e-11
NORMAL_SPACING = 1e-7
MOST_PROJECTIONS = 25
BACKTRACKING = (1.0, 0.3, 0.06, 5e-3, 2e-4)
# Extra curvature across the surfaces in use. It hides a concave normal, and moves no solution.
STIFFNESS = 30


class Slopes(NamedTuple):
    """Derivatives at a point, of the objective (row 0) and then of each slack."""

    slacks: Array
    gradients: Array
    hessians: Array


def slopes_inside(terrain: Terrain, point: Array, spacing: Array) -> Slopes:
    """Where the stencil would cross a surface, it is moved inside and its result extrapolated."""
    slacks, gradients, hessians, crossed = _differentiate(terrain, point, spacing)
    starts = np.flatnonzero(crossed)
    if starts.size:
        normals = gradients[1:, :, starts]
        reach = 2.5 * spacing[starts] * np.abs(normals).sum(axis=1)
        rows, needs = _with_faces(normals, reach - slacks[:, starts], point[:, starts])
        shift = least_distance(rows, needs)[0]
        # A long shift means that the allowed part is thinner than the stencil.
        shift *= np.abs(shift).max(axis=0) < 100 * spacing[starts]
        centre = np.clip(point[:, starts] + shift, 0, 1)
        _, gradient, hessian, _ = _differentiate(terrain.take(starts), centre, spacing[starts])
        gradients[..., starts] = gradient - (hessian * (centre - point[:, starts])).sum(axis=-2)
        hessians[..., starts] = hessian
    return Slopes(slacks, gradients, hessians)


def _differentiate(
    terrain: Terrain, point: Array, spacing: Array
) -> tuple[Array, Array, Array, Array]:
    stencil = Stencil.around(point, spacing)
    values, slacks = terrain.sample(stencil.ticks, np.pad(stencil.picks, ((0, 0), (1, 0))))
    both = np.concatenate([[rises(values[1:], values[0])], slacks[:, 1:] - slacks[:, :1]])
    gradients, hessians = stencil.derivatives(both)
    return slacks[:, 0], gradients, hessians, np.asarray((slacks < 0).any(axis=(0, 1)))


def _with_faces(normals: Array, needs: Array, point: Array) -> tuple[Array, Array]:
    """Rows for a quadratic program: the slacks, then the cube's low and high faces."""
    size, starts = point.shape
    faces = np.broadcast_to(np.r_[np.eye(size), -np.eye(size)][..., None], (2 * size, size, starts))
    return np.concatenate([normals, faces]), np.concatenate([needs, -point, point - 1])


def guided_move(
    terrain: Terrain, point: Array, value: Array, spacing: Array, frozen: Array, multipliers: Array
) -> tuple[Move, Array]:
    """One step of sequential quadratic programming, and the multipliers for the next."""
    size = len(point)
    slacks, gradients, hessians = slopes_inside(terrain, point, spacing)
    count = len(slacks)
    defined = np.isfinite(hessians.sum(axis=(1, 2)))
    gradients = np.where(defined[:, None] & ~frozen, gradients, 0.0)
    hessians = np.where(defined[:, None, None] & ~(frozen[:, None] | frozen), hessians, 0.0)
    # The Lagrangian's Hessian knows how the surfaces in use curve.
    hessian = hessians[0] - (multipliers[:count, None, None] * hessians[1:]).sum(axis=0)
    bend = np.abs(hessian.diagonal()).max(axis=-1) * spacing**2
    # In units of the objective's own variation, so that nothing overflows below.
    unit = np.abs(gradients[0]).max(axis=0) + np.abs(hessians[0]).max(axis=(0, 1)) + 1e-300
    hessian = np.nan_to_num(hessian / unit).clip(-1e30, 1e30)
    clearance = CLEARANCE * np.abs(gradients[1:]).sum(axis=1)
    rows, needs = _with_faces(gradients[1:], clearance - slacks, point)
    slope, used = gradients[0] / unit, multipliers > 0
    used[count:] |= needs[count:] == 0  # a face that the point is on
    step, found = _stiffened_step(slope, hessian, rows, needs, used)
    # A surface that the step wants to leave must not hold it back by its stiffness.
    again = np.flatnonzero((used & (found <= 0)).any(axis=0))
    if again.size:
        step[:, again], found[:, again] = _stiffened_step(
            *(each[..., again] for each in (slope, hessian, rows, needs, used & (found > 0)))
        )
    step, found = np.nan_to_num(step) * ~frozen, np.nan_to_num(found * unit, posinf=0.0)

    # A face in use is met exactly, and then held while the point is put back on the surfaces.
    on_low, on_high = found[count : count + size] > 0, found[count + size :] > 0
    goal = np.where(on_low, 0.0, np.where(on_high, 1.0, point + step))
    length = np.abs(step).max(axis=0)
    new_point, new_value = point.copy(), value.copy()
    stuck = np.arange(len(value))
    for share in BACKTRACKING:
        # A shortened step keeps to the surfaces that it started on, but meets no new one.
        kept = (found[:count] > 0) & ((slacks <= 100 * clearance) | (share == 1))
        trial = np.clip(goal if share == 1 else point + share * step, 0, 1)
        held = frozen | ((on_low | on_high) & (trial % 1 == 0))
        trial, trial_value = project(
            terrain.take(stuck), trial[:, stuck], kept[:, stuck], held[:, stuck]
        )
        better = trial_value < value[stuck]
        new_point[:, stuck[better]], new_value[stuck[better]] = (
            trial[:, better],
            trial_value[better],
        )
        stuck = stuck[~better & (length[stuck] > CONVERGED_SPACINGS * spacing[stuck])]
        if not stuck.size:
            break
    gain = np.abs((gradients[0] * step).sum(axis=0))
    return Move(new_point, new_value, length, gain, bend, ~defined[0]), found


def _stiffened_step(
    gradient: Array, hessian: Array, rows: Array, needs: Array, used: Array
) -> tuple[Array, Array]:
    lengths = (rows * rows).sum(axis=1)
    weights = np.where(used & (lengths > 0), 1 / lengths, 0.0)
    across = np.zeros_like(hessian)
    for row in np.flatnonzero(used.any(axis=1)):
        across += weights[row] * rows[row] * rows[row][:, None]
    stiffness = STIFFNESS * np.abs(hessian).max(axis=(0, 1))
    return quadratic_step(gradient, hessian + stiffness * across, rows, needs, LONGEST_STEP)


def project(
    terrain: Terrain, point: Array, onto: Array, held: Array, ignored: Array | None = None
) -> tuple[Array, Array]:
    """The nearest allowed point that lies on the surfaces marked `onto`, and its value.

    `held` axes do not move, and `ignored` slacks do not count. The value is +inf if it fails.
    """
    point, size = point.copy(), len(point)
    values, active = np.full(point.shape[1], np.inf), np.arange(point.shape[1])
    for _ in range(MOST_PROJECTIONS):
        here = point[:, active]
        nudge = np.where(here > 0.5, -NORMAL_SPACING, NORMAL_SPACING)
        ticks = np.stack([here, here + nudge], axis=1)
        sample = terrain.take(active).sample(ticks, np.eye(size, size + 1, 1, dtype=int))
        slacks = sample.slacks[:, 0]
        normals = (sample.slacks[:, 1:] - slacks[:, None]) / nudge * ~held[:, active]
        if ignored is not None:
            slacks = np.where(ignored[:, active], np.inf, slacks)
        inside = (slacks >= 0).all(axis=0)
        values[active] = np.where(inside, sample.values[0], np.inf)
        # A surface to be met exactly is approached from whichever side the point is on.
        clearance = CLEARANCE * np.abs(normals).sum(axis=1)
        turn = np.where(onto[:, active] & (slacks > clearance), -1.0, 1.0)
        astray = onto[:, active] & (np.abs(slacks - clearance) > clearance / 2)
        going = np.flatnonzero(~inside | astray.any(axis=0))
        if not going.size:
            break
        rows, needs = _with_faces(normals * turn[:, None], (clearance - slacks) * turn, here)
        step = least_distance(rows[..., going], needs[:, going])[0] * ~held[:, active[going]]
        length = np.abs(step).max(axis=0)
        moved = np.clip(here[:, going] + step * np.minimum(1, LONGEST_STEP / length), 0, 1)
        # A point that cannot move any more has arrived, or never will.
        moving = np.abs(moved - here[:, going]).max(axis=0) > CLEARANCE / 100
        active = active[going[moving]]
        point[:, active], values[active] = moved[:, moving], np.inf
        if not active.size:
            break
    return point, values
