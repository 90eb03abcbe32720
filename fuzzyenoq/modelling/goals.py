"""The policy that meets a model's fuzzy goals best, in stages that are ordinary optimisations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.claims import Fact, Unproved
from fuzzyenoq.modelling.declarations import goal_end
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.rules import policies_across
from fuzzyenoq.modelling.tasks import Found, Search
from fuzzyenoq.modelling.transforms.stages import (
    LEAST,
    LOSS,
    WEIGHTED,
    Measured,
    Stage,
    Staged,
    limit_name,
    satisfaction,
    sense_name,
    shortfall,
)
from fuzzyenoq.modelling.transforms.transformed import transformed

SATISFACTION, CONFLICT, NO_ENDS = "satisfaction", "The goals conflict", "A goal has no scale"
ENDS_PROVED = "the ends are proved"
# Among the policies this close to the best, relatively, the one with the least loss is sought.
# A descent needs some room to move, so the closest tie is reached in steps.
TIES = (1e-4, 1e-7, 1e-10)
# It replaces the first one if it serves the aim the SAME, and its loss is lower by the GAIN.
SAME, GAIN = 1e-8, 1e-7
# Goals that agree at their optima still need some distance from `full` to `none`, relatively.
LEAST_SPAN = 1e-4


@dataclass(frozen=True)
class GoalSearch:
    """For crisp cases. A subclass for fuzzy ones replaces `take`, `value` and `solved`."""

    model: Model
    data: Values
    """The parameters; once `with_ends` has run, also each goal's ends and sense."""

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.model.fuzzy_goals)

    def take(self, cases: Array) -> Self:
        return replace(self, data=select(self.data, cases))

    def value(self, quantity: str, policy: Values) -> Array:
        value = transformed(Measured, self.model, quantity).loss(self.data, policy)
        return np.broadcast_to(value, len(next(iter(self.data.values()))))

    def solved(self, stage: Stage, limits: Values, search: Search) -> Found:
        model = transformed(Staged, self.model, stage)
        found = best_policies(model, {**self.data, **limits}, search=search)
        return found.established(Fact.SAME_OBJECTIVE)

    def shortfall(self, quantity: str, policy: Values) -> Array:
        return np.asarray(
            shortfall(self.model, quantity, lambda x: self.value(x, policy), self.data)
        )

    def limited(self, aim: str, limits: Values, search: Search) -> Found:
        data = {limit_name(name): each for name, each in limits.items()}
        return self.solved(Stage(aim, tuple(limits)), data, search)

    def limits_at(self, grade: Array | float) -> dict[str, Array]:
        """Those that give every goal this satisfaction."""
        limits = {}
        for name in self.names:
            full, none = (self.data[goal_end(end, name)] for end in ("full", "none"))
            limits[name] = self.data[sense_name(name)] * (none + grade * (full - none))
        return limits

    def with_ends(self, search: Search) -> Self:
        """A goal with `prefer` takes its ends from the table of each goal at each one's optimum."""
        goals, data = self.model.fuzzy_goals, dict(self.data)
        if sense_name(goals[0].name) in data:
            return self
        count = len(next(iter(data.values())))
        middle = {name: each[0] for name, each in policies_across(self.model, data).items()}
        written = self.model.terms(data, middle)
        for goal in goals:
            ends = [goal_end(end, goal.name) for end in ("full", "none")]
            if goal.prefer:
                data[sense_name(goal.name)] = np.full(count, 1.0 if goal.prefer == "low" else -1.0)
            else:
                data |= {name: written[name] + np.zeros(count) for name in ends}
                data[sense_name(goal.name)] = np.sign(data[ends[1]] - data[ends[0]])
        sensed = replace(self, data=data)
        if not any(goal.prefer for goal in goals):
            return sensed
        plain = Search(thorough=search.thorough, proof=search.proof)
        optima = {name: sensed.lexicographic(name, {}, plain) for name in self.names}
        data[ENDS_PROVED] = np.all([each.claim.proved for each in optima.values()], axis=0) + 0.0
        for name in (goal.name for goal in goals if goal.prefer):
            table = {
                aim: np.where(each.converged, sensed.shortfall(name, each.policy), np.nan)
                for aim, each in optima.items()
            }
            full = table.pop(name)
            none = np.maximum(np.max(list(table.values()), axis=0), full + LEAST_SPAN * abs(full))
            sense = data[sense_name(name)]
            data[goal_end("full", name)] = sense * full
            data[goal_end("none", name)] = sense * np.where(none == full, full + 1e-9, none)
        return replace(self, data=data)

    def lexicographic(self, aim: str, limits: Values, search: Search) -> Found:
        """The best for the aim, and among ties the one with the least loss."""
        found = self.limited(aim, limits, search)
        cases, thorough = np.flatnonzero(found.converged), search.thorough
        for tie in TIES:
            if not cases.size:
                break
            best = found.take(cases)
            policy, better = self.take(cases)._tied(aim, select(limits, cases), best, tie, thorough)
            if better.any():
                found = found.updated(cases[better], replace(best, policy=policy).take(better))
            cases, thorough = cases[better], False
        return found

    def _tied(
        self, aim: str, limits: Values, best: Found, tie: float, thorough: bool
    ) -> tuple[dict[str, Array], Array]:
        """Policies that serve the aim as well as the `best`, and which of them have less loss."""
        is_grade = aim in (LEAST, WEIGHTED)
        size = 1.0 if is_grade else np.abs(best.loss)
        # Fully met goals leave much room, where a descent alone may miss the least loss.
        fully_met = is_grade & (best.loss <= -1)
        level = best.loss + np.where(fully_met, 0.0, tie * size)
        tied = self.limits_at(-level) if aim == LEAST else {aim: level}
        around = Search(thorough, best.policy, local=not (thorough or fully_met.any()))
        cheapest = self.limited(LOSS, {**limits, **tied}, around)
        # The room lets a single optimum slip a little, and this descent brings it back.
        back = self.limited(aim, limits, Search(start=cheapest.policy, local=True, finishing=False))
        before, after = (self.value(LOSS, each.policy) for each in (best, back))
        better = back.converged & (back.loss <= best.loss + SAME * size)
        better &= back.has(Fact.FEASIBLE) | ~best.has(Fact.FEASIBLE)
        return back.policy, better & (after < before - GAIN * np.abs(before))

    def optimum(self, search: Search) -> Found:
        """Its loss is the model's. Its proof speaks of the satisfaction, and so it has no bound."""
        if self.model.fuzzy_goals[0].weight is None:
            found = self.lexicographic(LEAST, {}, search)
        else:
            found = self.limited(LEAST, {}, replace(search, proof=None))
            if (cases := np.flatnonzero(found.loss < 0)).size:
                own, start = self.take(cases), found.take(cases).policy
                part = own.lexicographic(WEIGHTED, own.limits_at(0.0), replace(search, start=start))
                found = found.updated(cases, part)
        loss = np.where(np.isfinite(found.loss), self.value(LOSS, found.policy), found.loss)
        # Where the goals' ends are in doubt, so is the function that was maximised.
        doubted = found.claim.proved & (self.data.get(ENDS_PROVED, 1.0) == 0)
        holds = found.has(Fact.SAME_OBJECTIVE) & ~doubted
        found = replace(found, reason=np.where(doubted, Unproved.GOAL_ENDS, found.reason))
        return replace(
            found.established(Fact.SAME_OBJECTIVE, holds),
            loss=loss,
            lower_bound=np.full(len(loss), -np.inf),
            evidence=lambda: None,
            other_minima=lambda: select(found.policy, slice(0)),
        )

    def results(self, policy: Values) -> dict[str, Array]:
        """Each goal's value and satisfaction, and that of them all."""
        values = {name: self.value(name, policy) for name in self.names}
        grades = [np.clip(satisfaction(name, x, self.data), 0, 1) for name, x in values.items()]
        weights = [each.weight for each in self.model.fuzzy_goals if each.weight is not None]
        whole = np.average(grades, axis=0, weights=weights) if weights else np.min(grades, axis=0)
        own = {f"{name}_{SATISFACTION}": x for name, x in zip(values, grades, strict=True)}
        return {SATISFACTION: whole, **values, **own}

    def faults(self, found: Found) -> dict[str, Array]:
        """A sentence for each reason why the goals give no policy, with its cases."""
        grades = np.array(
            [satisfaction(x, self.value(x, found.policy), self.data) for x in self.names]
        )
        least, faults = grades.min(axis=0), dict[str, Array]()
        # The goals that share the least satisfaction are those that hold each other down.
        lowest = grades <= least + 1e-6 * (1 + np.abs(least))
        unmet = found.converged & (least <= 1e-9) & ~self._is_weighted_and_met(grades)
        for pattern in np.unique(lowest[:, unmet], axis=1).T:
            names = [name for name, own in zip(self.names, pattern, strict=True) if own]
            what = " and ".join(names) + (" together" if len(names) > 1 else ", even by itself,")
            text = f"{CONFLICT}: no policy meets {what} to a degree above 0. Loosen a `none`."
            faults[text] = unmet & (lowest == pattern[:, None]).all(axis=0)
        for name in self.names:
            span = self.data[goal_end("none", name)] - self.data[goal_end("full", name)]
            text = (
                f"{NO_ENDS}: {name} needs a finite `full` and `none` that differ. With `prefer` "
                "they come from each goal's own optimum, so that must exist, and give it a value."
            )
            faults[text] = ~np.isfinite(span) | (span == 0)
        return faults

    def _is_weighted_and_met(self, grades: Array) -> Array:
        """A weighted mean may leave a goal at exactly 0, if it is met for others."""
        weighted = self.model.fuzzy_goals[0].weight is not None
        return np.asarray(weighted & (grades.min(axis=0) > -1e-7) & (grades.max(axis=0) > 1e-7))
