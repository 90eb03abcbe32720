"""Proves the minima that a search found, or finds better ones on the way."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, lowest_of_each
from fuzzyenoq.solver.local.descent import Starts
from fuzzyenoq.solver.multistart.search import descend_held, search_from
from fuzzyenoq.solver.problem import Problem
from fuzzyenoq.solver.proof.branch_and_bound import ROUND_WORK, lower_bounds
from fuzzyenoq.solver.proof.relaxation import Relaxation
from fuzzyenoq.solver.proof.separable import Groups, dual_bound

# A second of one core does about this many operations.
SECOND = 1e9
SMALLEST_GAP = 1e-9
# Boxes are dropped at this share of the gap. The rest is left for the quadrature's error.
TARGET_SHARE = 0.8
# In this round and each double of it, descents start from the most promising boxes.
FIRST_EXPLORING_ROUND, EXPLORING_STARTS = 24, 8
# With fewer variables than this, a sum over items is bounded as a whole.
FEWEST_TO_SEPARATE = 5


@dataclass(frozen=True)
class ProofSettings:
    gap: float = 1e-6
    """Relative to the objective."""
    budget: float = 1.8 * SECOND
    """For each case, in operations, so that a result never depends on the machine."""

    round_work: float = ROUND_WORK
    """What one round costs each case."""
    target: float | None = None
    """If given, the aim is only to show that no point is below this value."""

    def shared(self, cases: int, share: float = 1.0) -> "ProofSettings":
        """For this many cases that are proved together, within this share of one budget."""
        return replace(self, budget=share * self.budget / cases, round_work=self.round_work / cases)

    def allowance(self, values: Array) -> Array:
        return np.asarray(
            np.maximum(self.gap * np.abs(np.where(np.isfinite(values), values, 0.0)), SMALLEST_GAP)
        )


class Proved(NamedTuple):
    points: Array
    values: Array
    bounds: Array
    """+inf where no point is feasible, and −inf where nothing is known."""
    work: float


def prove(
    problem: Problem,
    relaxation: Relaxation,
    groups: Groups | None,
    points: Array,
    values: Array,
    settings: ProofSettings,
) -> Proved:
    """`points` and `values` are the best that are known; +inf for a case with none."""
    incumbents = _Incumbents(problem, points.copy(), values.copy(), settings)
    with np.errstate(all="ignore"):
        duals, work, budget = np.full(len(values), -np.inf), 0.0, settings.budget
        if groups and problem.variables >= FEWEST_TO_SEPARATE and settings.target is None:
            duals, work = _dual_bounds(problem, relaxation, groups, incumbents)
            incumbents.targets[duals >= values - 0.9 * settings.allowance(values)] = np.nan
            budget *= 0.7
        found = lower_bounds(
            relaxation, incumbents.targets, budget, incumbents.improve, settings.round_work
        )
    work += found.work.sum() + ROUND_WORK * found.rounds
    bounds = np.minimum(np.fmax(found.values, duals), incumbents.values)
    return Proved(incumbents.points, incumbents.values, bounds, work)


class _Incumbents:
    def __init__(
        self, problem: Problem, points: Array, values: Array, settings: ProofSettings
    ) -> None:
        self.problem, self.points, self.values, self.settings = problem, points, values, settings
        self.targets = self._targets_for(values)
        self._rounds, self._exploring_round = 0, FIRST_EXPLORING_ROUND

    def _targets_for(self, values: Array) -> Array:
        if (target := self.settings.target) is None:
            return np.asarray(values - TARGET_SHARE * self.settings.allowance(values))
        # Once a point is below a given target, there is nothing left to show.
        return np.where(values >= target, target, -np.inf)

    def improve(self, cases: Array, centres: Array, bounds: Array) -> None:
        problem, centres = self.problem, centres[: self.problem.variables]
        centres = np.where(problem.integer[:, None], centres.round(), centres)
        heights = problem.values(centres[:, None], cases)[0]
        # Only a point below the target stands in the proof's way.
        better = np.flatnonzero(
            heights < self.targets[cases] + 0.5 * self.settings.allowance(heights)
        )
        chosen = better[lowest_of_each(cases[better], heights[better], 1)]
        self._offer(cases[chosen], centres[:, chosen], heights[chosen])
        self._rounds += 1
        if self._rounds == self._exploring_round:
            self._exploring_round *= 2
            chosen = np.r_[chosen, lowest_of_each(cases, bounds, EXPLORING_STARTS)]
        if chosen.size:
            best = search_from(problem, Starts(cases[chosen], centres[:, chosen])).best
            self._offer(best.cases, best.points, best.values)

    def _offer(self, cases: Array, points: Array, values: Array) -> None:
        allowances = self.settings.allowance(values)
        gained = (values < self.values[cases] - 0.01 * allowances) | (values < self.targets[cases])
        cases = cases[gained]
        self.points[:, cases], self.values[cases] = points[:, gained], values[gained]
        self.targets[cases] = self._targets_for(values[gained])


def _dual_bounds(
    problem: Problem, relaxation: Relaxation, groups: Groups, incumbents: _Incumbents
) -> tuple[Array, float]:
    bounds, work, settings = np.full(problem.cases, -np.inf), 0.0, incumbents.settings
    cases = np.flatnonzero(np.isfinite(incumbents.values))
    ends = descend_held(problem, Starts(cases, incumbents.points[:, cases]), problem.integer)
    for place, case in enumerate(cases.tolist()):
        multipliers = np.zeros(len(relaxation.rows))
        multipliers[: problem.constraints] = ends.multipliers[: problem.constraints, place]
        tolerance = TARGET_SHARE * float(settings.allowance(incumbents.values[case]))
        point = incumbents.points[:, case]
        found = dual_bound(relaxation, groups, case, point, multipliers, tolerance, settings.budget)
        bounds[case], work = found.values[0], work + found.work[0] + ROUND_WORK * found.rounds
    return bounds, work
