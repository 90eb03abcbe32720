"""Gradients and Hessians by finite differences that never leave the unit cube."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array

# A value beyond this is an exponential at work, to which no parabola fits.
ASTRONOMICAL = 1e15


def rises(values: Array, centre: Array) -> Array:
    """Of trials over their centre. Astronomical ones rise as their logarithm, at the same slope."""
    rise = values - centre
    huge = np.flatnonzero(centre < -ASTRONOMICAL)
    if huge.size:
        rise[..., huge] = centre[huge] * np.log1p(rise[..., huge] / centre[huge])
    return np.asarray(rise)


class Stencil(NamedTuple):
    ticks: Array
    """Shape (dimensions, 3, starts): the centre, the first step and the second."""
    picks: Array
    """Shape (dimensions, trials): the tick that each trial takes on each axis."""
    first: Array
    second: Array

    @classmethod
    def around(cls, point: Array, spacing: Array) -> "Stencil":
        """Central inside the cube, and one-sided at a face."""
        first = np.where(point > 0.5, -spacing, spacing)
        second = np.where(np.minimum(point, 1 - point) <= spacing, 2 * first, -first)
        # Two points along each axis, then one on the diagonal of each pair of axes.
        axes = np.eye(len(point), dtype=int)
        picks = np.array([*axes, *2 * axes, *(a + b for a, b in combinations(axes, 2))]).T
        return cls(np.stack([point, point + first, point + second], axis=1), picks, first, second)

    def derivatives(self, rise: Array) -> tuple[Array, Array]:
        """From the rise over the centre's value, of shape (..., trials, starts)."""
        first, second, size = self.first, self.second, len(self.first)
        # A parabola through the three points of an axis gives its slope and its curvature.
        slope = rise[..., :size, :] / first
        half_curvature = (slope - rise[..., size : 2 * size, :] / second) / (first - second)
        hessian = np.empty((*rise.shape[:-2], size, size, rise.shape[-1]))
        hessian[..., range(size), range(size), :] = 2 * half_curvature
        for row, (i, j) in enumerate(combinations(range(size), 2), start=2 * size):
            twist = rise[..., row, :] - rise[..., i, :] - rise[..., j, :]
            hessian[..., i, j, :] = hessian[..., j, i, :] = twist / (first[i] * first[j])
        return slope - half_curvature * first, hessian
