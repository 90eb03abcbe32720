"""Transforms of a problem whose cases are scenarios: one policy is judged in all of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.solver.problem import Derivatives, Problem, Row, Sample

# The complex step gives a derivative with no subtraction (Squire & Trapp 1998).
COMPLEX_STEP = 1e-40
# The share by which the losses move, to show how their weights change with them.
WEIGHT_STEP = 1e-7
# Losses computed at once.
BLOCK_LOSSES = 400_000


@dataclass(frozen=True, eq=False)
class Scenarios:
    """Scenario s of case c is case s·cases + c of `base`. All share its bounds and constraints."""

    base: Problem
    count: int
    own_switches: Array
    """For each switch of `base`, whether it differs between the scenarios."""
    hold_own: bool
    """Whether each of those is a switch for each scenario. If not, descents ignore them."""

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """For each row that a transform has, its row in `base` and its scenario."""
        own = np.r_[np.zeros(self.base.constraints, dtype=bool), self.own_switches]
        copies = np.where(own, self.count if self.hold_own else 0, 1)
        scenarios = [np.arange(each) for each in (0, *copies)]
        return np.repeat(np.arange(len(own)), copies), np.concatenate(scenarios)

    @property
    def cases(self) -> int:
        return self.base.cases // self.count

    def _lanes(self, cases: Array) -> Array:
        return np.asarray(np.arange(self.count)[:, None] * self.cases + cases).ravel()

    def sample(self, points: Array, cases: Array, combine: Callable[[Array], Array]) -> Sample:
        values, violations = np.empty((2, *points.shape[1:]))
        size = max(1, BLOCK_LOSSES // max(1, self.count * len(cases)))
        for first in range(0, points.shape[1], size):
            block = slice(first, first + size)
            found = self.base.sample(np.tile(points[:, block], self.count), self._lanes(cases))
            values[block] = combine(found.value.reshape(len(found.value), self.count, len(cases)))
            violations[block] = found.violation[:, : len(cases)]
        return Sample(values, violations)

    def derivatives(
        self, points: Array, multipliers: Array, sides: Array, cases: Array
    ) -> tuple[Derivatives, Array]:
        """Those of `base`, by scenario and case on the last two axes; and the rows' Hessian."""
        base, (rows, scenarios) = self.base, self.places
        inputs = np.zeros((base.variables + len(base.rows) + base.switches, self.count, len(cases)))
        inputs[: base.variables] = points[:, None]
        held = inputs[base.variables + len(base.rows) :]
        switches = rows[base.constraints :] - base.constraints
        shared = ~self.own_switches[switches]
        held[switches[shared]] = sides[shared, None]
        held[switches, scenarios[base.constraints :]] = sides

        def evaluated() -> Derivatives:
            flat = base.derivatives(inputs.reshape(len(inputs), -1), self._lanes(cases))
            return Derivatives(*(x.reshape(*x.shape[:-1], self.count, len(cases)) for x in flat))

        found = evaluated()
        if not multipliers.any():
            return found, np.zeros(1)
        inputs[base.variables + rows, scenarios] = multipliers
        return found, np.nan_to_num(evaluated().hessian - found.hessian).sum(axis=2)


@dataclass(frozen=True, kw_only=True, eq=False)
class Combined(Problem):
    """Minimises combine(f₁(x), …, fₛ(x)), such as a defuzzified loss."""

    scenarios: Scenarios
    combine: Callable[[Array], Array]
    """From (..., scenarios, cases) to (..., cases). It must accept complex numbers."""

    @classmethod
    def of(cls, scenarios: Scenarios, combine: Callable[[Array], Array]) -> "Combined":
        base = scenarios.base
        return cls(
            low=base.low[:, : scenarios.cases],
            high=base.high[:, : scenarios.cases],
            integer=base.integer,
            movable=base.movable,
            rows=base.rows[scenarios.places[0]],
            work=base.work * scenarios.count,
            scenarios=scenarios,
            combine=combine,
        )

    def sample(self, points: Array, cases: Array) -> Sample:
        return self.scenarios.sample(points, cases, self.combine)

    def derivatives(self, inputs: Array, cases: Array) -> Derivatives:
        size, count = self.variables, len(self.rows)
        parts = np.split(inputs, [size, size + count])
        each, of_rows = self.scenarios.derivatives(parts[0], parts[1], parts[2], cases)
        rows, scenarios = self.scenarios.places
        found, _ = Derivatives.zeros(size, count, len(cases))
        found.values[1:], found.sizes[:] = (
            each.values[1 + rows, scenarios],
            each.sizes[rows, scenarios],
        )
        found.gradients[1:] = each.gradients[1 + rows, :, scenarios]

        losses, slopes = each.values[0], each.gradients[0]
        found.values[0], found.gradients[0] = self.combine(losses), self._along(losses, slopes)
        for j in range(size):
            # The chain rule: the weighted Hessians, and the change of the weights along j.
            steepest = np.abs(slopes[j]).max(axis=0)
            step = WEIGHT_STEP * np.abs(losses).max(axis=0) / np.where(steepest > 0, steepest, 1.0)
            moved = self._along(losses + step * slopes[j], slopes[j:]) - found.gradients[0, j:]
            found.hessian[j:, j] = self._along(losses, each.hessian[j:, j]) + np.nan_to_num(
                moved / step
            )
        found.hessian[:] += of_rows
        return found

    def _along(self, losses: Array, directions: Array) -> Array:
        return np.asarray(self.combine(losses + 1j * COMPLEX_STEP * directions).imag / COMPLEX_STEP)


@dataclass(frozen=True, kw_only=True, eq=False)
class WorstCase(Problem):
    """Minimises the greatest of fₛ(x) − offsetₛ, as the least level that none of them exceeds.

    The level is a last variable, and each scenario adds a constraint before the others.
    """

    scenarios: Scenarios
    offsets: Array
    """Of shape (scenarios, 1)."""

    @classmethod
    def of(cls, scenarios: Scenarios, offsets: Array, levels: tuple[float, float]) -> "WorstCase":
        base, cases = scenarios.base, scenarios.cases
        added = np.full(scenarios.count, Row.INEQUALITY, dtype=np.int8)
        return cls(
            low=np.r_[base.low[:, :cases], np.full((1, cases), levels[0])],
            high=np.r_[base.high[:, :cases], np.full((1, cases), levels[1])],
            integer=np.r_[base.integer, False],
            movable=np.r_[base.movable, False],
            rows=np.r_[added, base.rows[scenarios.places[0]]],
            work=base.work * scenarios.count,
            scenarios=scenarios,
            offsets=offsets,
        )

    def sample(self, points: Array, cases: Array) -> Sample:
        """At the least level that each point allows."""
        return self.scenarios.sample(points[:-1], cases, lambda x: (x - self.offsets).max(axis=-2))

    def derivatives(self, inputs: Array, cases: Array) -> Derivatives:
        size, count, added = self.variables, len(self.rows), self.scenarios.count
        points, level, weights, multipliers, sides = np.split(
            inputs, [size - 1, size, size + added, size + count]
        )
        each, of_rows = self.scenarios.derivatives(points, multipliers, sides, cases)
        rows, scenarios = self.scenarios.places
        found, _ = Derivatives.zeros(size, count, len(cases))
        slacks = level - (each.values[0] - self.offsets)
        found.values[:] = np.r_[level, slacks, each.values[1 + rows, scenarios]]
        found.sizes[:] = np.r_[np.abs(each.values[0]), each.sizes[rows, scenarios]]
        found.gradients[: 1 + added, -1] = 1.0
        found.gradients[1 : 1 + added, :-1] = -each.gradients[0].swapaxes(0, 1)
        found.gradients[1 + added :, :-1] = each.gradients[1 + rows, :, scenarios]
        found.hessian[:-1, :-1] = np.nan_to_num(weights * each.hessian).sum(axis=2) + of_rows
        return found
