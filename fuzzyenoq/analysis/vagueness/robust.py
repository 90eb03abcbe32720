"""Policies for a cautious planner: the best worst case, and the least maximum regret."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fuzzyenoq.analysis.optimum.solution import policy_of
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy, as_arrays
from fuzzyenoq.analysis.vagueness.adaptive import AdaptiveOptimum
from fuzzyenoq.analysis.vagueness.corners import BoxSearch
from fuzzyenoq.arrays import Array
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.tasks import Search, Worst
from fuzzyenoq.modelling.transforms.borrowed_rules import BorrowedRules
from fuzzyenoq.modelling.transforms.transformed import transformed

MOST_EXCHANGES = 25
SOLVED_POINTS_A_ROUND = 12


@dataclass(frozen=True)
class Adversary:
    """Picks the parameter values within one α-cut that hurt a policy most."""

    problem: FuzzyProblem
    adaptive: AdaptiveOptimum
    alpha: float
    search: BoxSearch
    written: FuzzyProblem
    """The study as it was written, whose rules apply. `problem` may hold its spreads."""

    @cached_property
    def _box(self) -> tuple[Array, Array]:
        return self.problem.cases.boxes(np.array([self.alpha]))

    def _benchmark(self, points: Array, regret: bool) -> Array:
        """What a loss is measured from: the least loss in hindsight, or nothing."""
        if regret:
            return self.problem.model.sign * self.adaptive(points)[0]  # type: ignore[no-any-return]
        return np.zeros(points.shape[1])

    def _harm(self, policy: Policy, points: Array, regret: bool) -> Array:
        parameters = self.problem.varied(dict(zip(self.problem.vague, points, strict=True)))
        with np.errstate(all="ignore"):
            loss = self.problem.model.loss(parameters, as_arrays(policy))
        return loss - self._benchmark(points, regret)

    def worst(self, policy: Policy, *, regret: bool) -> tuple[float, Array]:
        """The greatest loss or regret of a policy, and points that come close to causing it."""
        _, places = self.search.extremes(
            lambda points, _: self._harm(policy, points, regret)[None],
            *self._box,
            density=32,
            jumps=False,
            only_maxima=True,
        )
        lower, upper = (end[:, 0] for end in self._box)
        solved = self.adaptive.points
        inside = solved[:, ((lower <= solved) & (solved <= upper)).all(axis=0)]
        points = np.c_[places[:, 0, 0, 1], inside]
        harm = self._harm(policy, points, regret)
        order = np.argsort(-harm, kind="stable")[:SOLVED_POINTS_A_ROUND]
        return float(harm.max()), points[:, order]

    def best_reply(self, start: Policy, *, regret: bool) -> tuple[Policy, float]:
        """The policy whose worst loss or regret is least, and how far it may be from the best.

        It optimises against the harmful points found so far, which bounds the optimum from
        below, then looks for a point that harms the new policy more.
        """
        best_policy, (best, points) = start, self.worst(start, regret=regret)
        size = abs(self.adaptive(points)[0]).max()
        scale = max(abs(best) if regret else 0.1 * size, 1e-6 * size) or 1.0
        tolerance, floor = 1e-6 * scale + 1e-10 * size, -np.inf
        for _ in range(MOST_EXCHANGES):
            policy, floor = self._best_against(points, regret, scale, best, best_policy)
            if best - floor <= tolerance:
                break
            harm, more = self.worst(policy, regret=regret)
            points = np.unique(np.c_[points, more], axis=1)
            if harm < best:
                best_policy, best = policy, harm
            if best - floor <= tolerance:
                break
        return best_policy, (best - floor if best - floor > 1e-3 * scale else 0.0)

    def _best_against(
        self, points: Array, regret: bool, scale: float, known: float, start: Policy
    ) -> tuple[Policy, float]:
        """`known` is the worst loss or regret of some policy."""
        cases, rules = self.problem.cases, self.written.cases
        model = cases.model
        if self.written is not self.problem:
            model = transformed(BorrowedRules, model, rules.model)
        benchmark = self._benchmark(points, regret)
        # No policy does better than hindsight.
        floor = float((self._benchmark(points, True) - benchmark).max())
        worst = Worst(benchmark[:, None], (floor - scale, known + scale), scale)
        modes = {**cases.modes, **rules.modes}
        data = modes | dict(zip(cases.vague, points[..., None], strict=True))
        search = (
            Search(start=self.problem.decisions(start), local=True) if model.is_large else Search()
        )
        ends = ({**modes, **each} for each in (rules.lowest, rules.highest))
        found = best_policies(model, data, *ends, objective=worst, search=search)
        return policy_of(model, found.policy), float(found.loss[0])
