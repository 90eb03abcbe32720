"""What speaks for a minimum of one case: its derivatives, and the other minima that it beat."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.solver.blackbox.candidates import NOTICEABLE
from fuzzyenoq.solver.blackbox.search import Minimum
from fuzzyenoq.solver.blackbox.space import Sample, Space
from fuzzyenoq.solver.blackbox.surfaces import slopes_inside
from fuzzyenoq.solver.blackbox.transformation import Transformation, picked

SPACING = 1e-4
MOST_OTHERS = 8


class Curvature(NamedTuple):
    gradient: dict[str, float]
    """By continuous variable, less its part across the bounds and surfaces that bind."""
    eigenvalues: Array
    """Of the Lagrangian's Hessian, in the directions that those leave free."""
    multipliers: Array
    """Of the borders, the constraints, and then the two bounds of each variable."""


@dataclass(frozen=True)
class _Neighbourhood:
    """The variables themselves around one point. Here their bounds are slacks like any other."""

    space: Space
    centre: Values
    units: dict[str, float]
    sides: Array | float = 1.0

    def take(self, starts: Array) -> "_Neighbourhood":
        return self

    def sample(self, points: Array, picks: Array | None = None) -> Sample:
        points = picked(points, picks)
        variables = dict(self.centre)
        for (name, unit), position in zip(self.units.items(), points, strict=True):
            variables[name] = variables[name] + unit * (position - 0.5)
        found = self.space.assess(variables)
        rows = [*found.borders, *found.constraints]
        for index, (name, axis) in enumerate(self.space.axes.items()):
            low, high = self.space.bounds(index, axis, variables)
            rows += [variables[name] - low, high - variables[name]]
        values, *slacks = np.broadcast_arrays(found.value, *rows, points[0])[:-1]
        turned = (np.array(slacks).T * self.sides).T
        return Sample(np.where(np.isfinite(values), values, np.inf), turned)


def curvature(minimum: Minimum) -> Curvature | None:
    """None where the objective has no derivatives, as at a jump that nobody declared."""
    space, units = minimum.space, {}
    for index, (name, axis) in enumerate(space.axes.items()):
        value = minimum.variables[name].item()
        low, high = (end.item() for end in space.bounds(index, axis, minimum.variables))
        if index in space.free and high > low:
            # Steps are relative to the value, or to a bound that is nearer than 0.
            lengths = (abs(value), 10 * (value - low), 10 * (high - value), high - low)
            units[name] = min(each for each in lengths if each > 1e-7 * abs(value))
    if not units:
        return Curvature({}, np.empty(0), np.empty(0))
    terrain = _Neighbourhood(space, minimum.variables, units)
    with np.errstate(all="ignore"):
        slacks = terrain.sample(np.full((len(units), 1), 0.5)).slacks[:, 0]
        crossed = (slacks < 0) & (np.arange(len(slacks)) < space.borders)
        terrain = replace(terrain, sides=np.where(crossed, -1.0, 1.0))
        fine, coarse = (_reduced(terrain, factor * SPACING) for factor in (1, 3))
    if fine is None or coarse is None:
        return None
    # True second derivatives do not change with the spacing.
    noise = 1e-5 * abs(minimum.value.item())
    if np.abs(fine[1] - coarse[1]).max() > 0.05 * np.abs(fine[1]).max() + noise:
        return None
    # The error of mixed differences is proportional to the spacing, so two spacings cancel it.
    if len(fine[0].eigenvalues) != len(coarse[0].eigenvalues):
        return fine[0]
    return fine[0]._replace(eigenvalues=1.5 * fine[0].eigenvalues - 0.5 * coarse[0].eigenvalues)


def _reduced(terrain: _Neighbourhood, spacing: float) -> tuple[Curvature, Array] | None:
    """Also the Hessian in the neighbourhood's own units, with the bound directions taken out."""
    units = np.array(list(terrain.units.values()))
    slopes = slopes_inside(terrain, np.full((len(units), 1), 0.5), np.array([spacing]))
    slacks, gradients, hessians = (each[..., 0] for each in slopes)
    if not np.isfinite(hessians[0]).all():
        return None
    sizes = np.abs(gradients[1:]).sum(axis=1)
    binding = 1 + np.flatnonzero((slacks <= 1e-7 * sizes) & (sizes > 0) & np.isfinite(sizes))
    normals = gradients[binding] / sizes[binding - 1, None]
    multipliers = np.linalg.lstsq(normals.T, gradients[0], rcond=1e-6)[0] / sizes[binding - 1]
    hessian = hessians[0] - np.tensordot(multipliers, hessians[binding], 1)
    # The free directions are those along which every binding slack stays 0.
    _, singular, directions = np.linalg.svd(np.r_[normals, np.zeros((1, len(units)))])
    free = directions[np.count_nonzero(singular > 1e-6) :].T
    free[np.abs(free) < 1e-12] = 0.0
    basis = np.linalg.qr(free * units[:, None])[0] if free.size else free
    gradient = basis @ basis.T @ (gradients[0] / units)
    eigenvalues = np.linalg.eigvalsh(basis.T @ (hessian / np.outer(units, units)) @ basis)
    every = np.zeros(len(slacks))
    every[binding - 1] = multipliers
    found = Curvature(dict(zip(terrain.units, gradient.tolist(), strict=True)), eigenvalues, every)
    return found, free @ free.T @ hessian @ free @ free.T


def other_minima(minimum: Minimum) -> dict[str, Array]:
    """The variables at each worse local minimum that a descent reached, best first."""
    space, found = minimum.space, minimum.candidates
    with np.errstate(all="ignore"):
        found = found.take(found.converged).distinct()
        rises = np.diff(np.r_[minimum.value, found.values]) > 1e-8 * np.abs(found.values)
        # A whole number is no minimum if the next one is lower.
        whole = found.points[list(space.held)]
        steps = np.abs(whole[:, :, None] - whole[:, None]).sum(axis=0)
        found = found.take(rises & ~np.tril(steps == 1).any(axis=1))
        if found.case_indices.size and space.free:
            transformation = Transformation.around(space.take(found.case_indices), found.points)
            found = found.take(_is_local_minimum(transformation, found.values))
        found = found.best(MOST_OTHERS)
        variables = space.take(found.case_indices).variables(found.points)
    return {name: variables[name] for name in space.axes}


def _is_local_minimum(transformation: Transformation, values: Array) -> Array:
    """A descent keeps to its regime and may stall on a plateau, so look all around its end."""
    cube, random = transformation.locate(transformation.origin)[:, None], np.random.default_rng(0)
    size, tolerance = len(cube), NOTICEABLE * np.abs(values)

    def values_at(points: Array) -> Array:
        sample = transformation.space.sample(transformation.points(np.clip(points, 0, 1)))
        return sample.allowed(transformation.space.borders)

    axes = np.eye(size)[..., None]
    far = values_at(cube + axes * np.where(cube > 0.5, -0.1, 0.1))
    ineffective = (np.abs(far - values) <= tolerance)[:, None]
    directions = random.normal(size=(size, 400, 1)) * (random.random((size, 400, 1)) < 0.7)
    steps = np.concatenate([axes, -axes, directions], axis=1)
    radii = np.ptp(
        transformation.shifted(cube[:, 0], np.array([-1e-3, 1e-3])), axis=1, keepdims=True
    )
    nearby = np.concatenate([cube + radius * steps for radius in (radii, radii / 100)], axis=1)
    nearby = np.where(ineffective, random.random((size, nearby.shape[1], 1)), nearby)
    return np.asarray(values_at(nearby).min(axis=0) >= values - tolerance)
