"""What a descent remembers between evaluations, and the tolerances that govern it."""

from enum import IntEnum
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.engine.marks import inlined

# A step ends this far inside a constraint or a border, relative to the size of its terms, so
# that rounding cannot tip it over.
CLEARANCE = 1e-12
# A constraint still holds if it is broken by this many clearances.
ALLOWED_SHORTFALL = 10
# Shares of the objective are taken of its size, or of this where the objective is smaller.
SMALLEST_SIZE = 1e-12
# An objective below minus this is on the edge of overflow, and no minimum.
OVERFLOW = 1e250


Record: TypeAlias = Any
"""One element of an array of PROGRESS, VARIABLE or ROW."""


class Stop(IntEnum):
    """Why a descent ended."""

    RUNNING = 0
    CONVERGED = 1
    """The KKT conditions hold, with the borders of the regime as further constraints."""
    STALLED = 2
    """They do not, yet no step gains, or the evaluations ran out."""
    INFEASIBLE = 3
    UNDEFINED = 4
    OVERFLOWED = 5


class Phase(IntEnum):
    """What the point under trial is for."""

    ENTERING = 0
    """It is the start, or on the way from there into the regime that was asked for."""
    FULL_STEP = 1
    CORRECTED_STEP = 2
    SHORTER_STEP = 3


PROGRESS = np.dtype(
    [
        ("stop", np.int8),
        ("phase", np.int8),
        ("is_kkt", np.bool_),
        ("evaluations", np.int32),
        ("negligible_steps", np.int32),
        ("value", np.float64),  # +inf while the point is infeasible
        ("merit", np.float64),
        ("size", np.float64),
        ("promised", np.float64),  # how fast the merit falls along the step
        ("share", np.float64),  # of the step, at the point under trial
    ],
    align=True,
)
# What is kept for each variable, and for each row.
VARIABLE = np.dtype(
    [
        ("point", np.float64),
        ("low", np.float64),
        ("high", np.float64),
        ("step", np.float64),
        ("move_limit", np.float64),
        ("without_effect", np.bool_),
        ("inward", np.int8),  # the way off the bounds and borders that the point is on
    ],
    align=True,
)
ROW = np.dtype([("penalty", np.float64), ("clearance", np.float64), ("distance", np.float64)])


class Descent(NamedTuple):
    """One descent. The arrays of many have one more axis, the first."""

    progress: Array
    variables: Array
    rows: Array
    inputs: Array
    """What is evaluated next, as `Problem.derivatives` takes it."""


class Linearisation(NamedTuple):
    """The functions at the point under trial. Each row is signed so that at least 0 is allowed."""

    gradient: Array
    slacks: Array
    normals: Array
    clearances: Array
    natural_sides: Array
    """The side of each switch on which the point lies."""
    multipliers: Array
    residual: Array
    """The gradient of the Lagrangian."""
    free: Array
    used_rows: Array
    row_lengths: Array
    saved: Array

    @classmethod
    def room_for(cls, variables: int, rows: int) -> "Linearisation":
        return cls(
            gradient=np.empty(variables),
            slacks=np.empty(rows),
            normals=np.empty((rows, variables)),
            clearances=np.empty(rows),
            natural_sides=np.empty(rows),
            multipliers=np.empty(rows),
            residual=np.empty(variables),
            free=np.empty(variables, dtype=np.int64),
            used_rows=np.empty(rows, dtype=np.int64),
            row_lengths=np.empty(rows),
            saved=np.empty((2, variables)),
        )


@inlined
def update_residual(local: Linearisation) -> None:
    for i in range(len(local.gradient)):
        local.residual[i] = local.gradient[i]
    for j in range(len(local.slacks)):
        if local.multipliers[j] != 0:
            for i in range(len(local.gradient)):
                local.residual[i] -= local.multipliers[j] * local.normals[j, i]
