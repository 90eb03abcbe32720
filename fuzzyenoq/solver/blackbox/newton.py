"""Newton descent in the unit cube, for many starting points at once.

Every operation is elementwise across starts, so no case influences another.
"""

from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, columns
from fuzzyenoq.solver.blackbox.steps import CONVERGED_SPACINGS, LONGEST_STEP, plain_move
from fuzzyenoq.solver.blackbox.surfaces import guided_move
from fuzzyenoq.solver.blackbox.transformation import Terrain

# Balances truncation (spacing squared) against rounding in the curvature (eps / spacing squared).
SPACING = 5e-5
FINE_SPACING = 1e-6
MOST_ITERATIONS = 16
# A converging descent gains less at each step, so it cannot make up this many times its last.
HOPELESS_GAINS = 10


class Descent(NamedTuple):
    points: Array
    values: Array
    unfinished: Array
    """Whether it was still gaining when its iterations ran out."""
    doubtful: Array
    """Whether it stopped for another reason than a smooth minimum."""
    beaten: Array
    """Whether it was given up, short of its minimum, because a rival was far better."""


def descend(
    terrain: Terrain,
    points: Array,
    values: Array,
    frozen: Array,
    rivals: Array,
    to_beat: Array,
    iterations: int = MOST_ITERATIONS,
) -> Descent:
    """Move each column of `points` downhill to a local minimum, except along `frozen` axes.

    Starts with the same number in `rivals` compete, with each other and with that entry of
    `to_beat`: one that is converging far above the best is given up.
    """
    points, values, best = points.copy(), values.copy(), to_beat.copy()
    spacings = np.full(len(values), SPACING)
    unfinished, doubtful, beaten = np.zeros((3, len(values)), dtype=bool)
    active = np.flatnonzero(np.isfinite(values) & ~frozen.all(axis=0))
    surfaces = _Surfaces(len(values))
    for _ in range(iterations):
        if not active.size:
            break
        value, spacing = values[active], spacings[active]
        new_point, new_value, length, gain, bend, blocked = surfaces.move(
            terrain, active, columns(points, active), value, spacing, columns(frozen, active)
        )
        points[:, active], values[active] = new_point, new_value
        long = length > CONVERGED_SPACINGS * spacing
        # A short step that still gains much has not converged, as happens on a steep exponential.
        moving = value - new_value > np.where(long, 1e-14, 1e-8) * np.abs(value)

        # Where the objective bends sharply within one spacing, finish with a finer one.
        sharp = blocked | (bend > 1e-5 * np.abs(value))
        refine = ~moving & (spacing == SPACING) & sharp
        spacings[active[refine]] = FINE_SPACING
        # A step that promised a gain and found none has met a kink, a jump or a wall.
        doubtful[active] |= ~moving & (sharp | (long & (gain > 1e-10 * np.abs(value))))

        np.minimum.at(best, rivals[active], new_value)
        converging = (new_value < value) & (length < LONGEST_STEP / 2)
        hopeless = converging & (new_value - best[rivals[active]] > HOPELESS_GAINS * gain)
        beaten[active] = hopeless & moving
        active = active[(moving | refine) & ~hopeless]
    unfinished[active] = True
    return Descent(points, values, unfinished, doubtful, beaten)


class _Surfaces:
    """Gives each start the cheap step where it can, and remembers the surfaces that it is on."""

    def __init__(self, starts: int) -> None:
        self.touching = np.zeros(starts, dtype=bool)
        self.multipliers: Array | None = None

    def move(self, terrain: Terrain, active: Array, *state: Array) -> list[Array]:
        point, value, *_ = state
        result = [point.copy(), value.copy(), *np.zeros((3, len(value))), value < value]
        guided = self.touching[active]
        if (plain := np.flatnonzero(~guided)).size:
            move, guided[plain] = plain_move(
                terrain.take(active[plain]), *(columns(each, plain) for each in state)
            )
            for whole, part in zip(result, move, strict=True):
                whole[..., plain] = part
        if guided.any():
            starts = active[guided]
            here = terrain.take(starts)
            point, value, spacing, frozen = (columns(each, guided) for each in state)
            if self.multipliers is None:
                rows = len(here.sample(point).slacks) + 2 * len(point)
                self.multipliers = np.zeros((rows, len(self.touching)))
            known = self.multipliers[:, starts] * self.touching[starts]
            move, found = guided_move(here, point, value, spacing, frozen, known)
            self.multipliers[:, starts] = found
            self.touching[starts] = (found[: -2 * len(point)] > 0).any(axis=0)
            for whole, part in zip(result, move, strict=True):
                whole[..., guided] = part
        return result
