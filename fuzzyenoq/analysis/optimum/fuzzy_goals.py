"""Goals under fuzzy parameters: each goal's value is defuzzified."""

from dataclasses import dataclass, replace
from functools import partial
from operator import itemgetter
from typing import Self

import numpy as np

from fuzzyenoq.analysis.optimum.direct_search import direct_search
from fuzzyenoq.analysis.optimum.equivalents import (
    Equivalent,
    at_extremes,
    at_vertices,
    extreme_points,
    has_formula,
    value_at,
)
from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.fuzzy_proof import fitting_corners, shown_monotone
from fuzzyenoq.analysis.optimum.rule_checks import rules_hold
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.fuzzy.cuts import MIRRORED
from fuzzyenoq.modelling.claims import Fact, Unproved
from fuzzyenoq.modelling.goals import GoalSearch
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.tasks import Found, Search
from fuzzyenoq.modelling.transforms.stages import (
    LEAST,
    LOSS,
    WEIGHTED,
    Defuzzified,
    Measured,
    Stage,
    Staged,
    at_point,
    limit_name,
    offset_name,
)
from fuzzyenoq.modelling.transforms.transformed import transformed

MOST_ROUNDS = 20
# Shares of a value: how well corners must give it, and how little it must change in a last round.
FITTING, CONVERGED = 2e-7, 1e-7
# The same for a quantity that is not monotone, whose cuts have kinks between the nodes.
ROUGH = 2e-6
# With this as the best loss, monotonicity is sought under every policy.
EVERY_POLICY = 1e200
_FIRST = itemgetter(0)
Fits = dict[str, tuple[Equivalent, Array]]
"""For each quantity, its equivalent and the offset that makes it exact at the last policy."""


def goal_search(cases: FuzzyCases, method: str) -> GoalSearch:
    if not cases.vague and cases.blend.size == 1:
        return GoalSearch(cases.model, cases.modes)
    return FuzzyGoalSearch(cases.model, cases.defuzzified(method), cases, method)


@dataclass(frozen=True)
class FuzzyGoalSearch(GoalSearch):
    cases: FuzzyCases
    method: str

    def take(self, cases: Array) -> Self:
        return replace(super().take(cases), cases=self.cases.take(cases))

    def _measured(self, quantity: str) -> tuple[FuzzyCases, str]:
        mirrored = quantity == LOSS and self.model.sign < 0
        method = MIRRORED.get(self.method, self.method) if mirrored else self.method
        return replace(self.cases, model=transformed(Measured, self.model, quantity)), method

    def value(self, quantity: str, policy: Values) -> Array:
        if self.cases.reduces_to_crisp(self.method).all():
            return super().value(quantity, policy)
        cases, method = self._measured(quantity)
        return cases.objective(policy, method)[1]

    def _quantities(self, stage: Stage) -> list[str]:
        named = (stage.aim, *stage.limited)
        groups = (self.names if each in (LEAST, WEIGHTED) else [each] for each in named)
        return list(dict.fromkeys(name for group in groups for name in group))

    def solved(self, stage: Stage, limits: Values, search: Search) -> Found:
        """Each round fits the deterministic equivalents to the last policy, until they hold."""
        quantities, zeros = self._quantities(stage), np.zeros(self.cases.count)
        typical = Equivalent({name: self.data[name][None] for name in self.cases.vague}, _FIRST)
        fits = dict.fromkeys(quantities, (typical, zeros))
        if self.cases.reduces_to_crisp(self.method).all():
            return self._best(stage, fits, limits, search).established(Fact.SAME_OBJECTIVE)
        searching = replace(search, proof=None)
        policy = search.start or self._best(stage, fits, limits, Search()).policy
        exact = {name: self.value(name, policy) for name in quantities}
        met: dict[str, list[Values]] = {name: [] for name in quantities}
        for _ in range(MOST_ROUNDS):
            chosen = {
                name: self._equivalent(name, policy, exact[name], met[name]) for name in quantities
            }
            fits = {
                name: (each, np.nan_to_num(exact[name] - self._by(name, each, policy)))
                for name, (each, _) in chosen.items()
            }
            found = self._best(stage, fits, limits, replace(searching, start=policy))
            policy, changed = found.policy, zeros > 0
            for name, (each, offset) in fits.items():
                exact[name] = self.value(name, policy)
                error = np.abs(self._by(name, each, policy) + offset - exact[name])
                changed |= error > (CONVERGED if chosen[name][1] else ROUGH) * np.abs(exact[name])
            if not (changed & found.converged).any():
                break
            searching = Search(local=True, finishing=search.finishing)
        found = replace(found, converged=found.converged & ~changed)
        has_formulas = all(has_formula(*self._measured(name)) for name in quantities)
        if not (has_formulas and all(is_exact for _, is_exact in chosen.values())):
            if not search.local and stage.aim != LOSS:
                loss = partial(self._exact, stage, limits)
                found = direct_search(self.cases, found, loss, np.isfinite(found.loss))
            return found.unproved(
                Unproved.NOT_MONOTONE if has_formulas else Unproved.DEFUZZIFICATION
            )
        if not search.proof or not found.converged.any():
            return found
        return self._proved(stage, fits, limits, search, found)

    def _exact(
        self, stage: Stage, limits: Values, policy: Values, which: Array, _tolerance: float
    ) -> Array:
        """The stage's aim without any equivalent; +inf beyond its limits."""
        own = self.take(which)
        loss = own.shortfall(stage.aim, policy)
        for name in stage.limited:
            within = own.shortfall(name, policy) <= limits[limit_name(name)][which]
            loss = np.where(within, loss, np.inf)
        return loss

    def _proved(
        self, stage: Stage, fits: Fits, limits: Values, search: Search, found: Found
    ) -> Found:
        proved = self._best(stage, fits, limits, replace(search, start=found.policy, local=True))
        for case in np.flatnonzero(proved.has(Fact.WITHIN_GAP))[:, None]:
            own, best = self.take(case), proved.take(case)
            if all(
                own._fits_everywhere(x, fit.nodes, best, search) for x, (fit, _) in fits.items()
            ):
                proved = proved.updated(case, best.established(Fact.SAME_OBJECTIVE))
            else:
                proved = proved.updated(case, found.take(case).unproved(Unproved.NOT_MONOTONE))
        return proved

    def _by(self, quantity: str, equivalent: Equivalent, policy: Values) -> Array:
        return value_at(self._measured(quantity)[0], equivalent, policy)

    def _equivalent(
        self, quantity: str, policy: Values, exact: Array, met: list[Values]
    ) -> tuple[Equivalent, bool]:
        """Also whether it would hold for every policy, if the quantity is monotone.

        `met` collects the points at which cuts have ended, once those are no corners.
        """
        cases, method = self._measured(quantity)
        if cases.vertex or not cases.vague:
            return at_vertices(cases, method), True
        if not met and (
            corners := fitting_corners(cases, policy, method, exact, FITTING * np.abs(exact))
        ):
            return corners, True
        met.append(extreme_points(cases, policy, method))
        return at_extremes(cases, met, method), False

    def _fits_everywhere(
        self, quantity: str, nodes: int | None, found: Found, search: Search
    ) -> bool:
        """Whether the equivalent gives this quantity under every policy."""
        cases, method = self._measured(quantity)
        size = float(np.abs(self.value(quantity, found.policy))[0])
        if not rules_hold(cases, found.policy, method, nodes, 2 * FITTING * size):
            return False
        if cases.vertex or not cases.vague:
            return True
        assert search.proof
        allowance = 1e-9 * size
        anywhere = replace(found, loss=np.full(1, EVERY_POLICY))
        return shown_monotone(cases, anywhere, allowance, 0.3 * search.proof.budget)[0]

    def _best(
        self,
        stage: Stage,
        fits: Fits,
        limits: Values,
        search: Search,
    ) -> Found:
        ways, more = [], dict(limits)
        more |= {name: each for name, each in self.data.items() if name not in self.cases.modes}
        for quantity, ((points, formula, _), offset) in fits.items():
            count = max(map(len, points.values()), default=1)
            ways.append(Defuzzified(quantity, formula, tuple(points), count))
            more[offset_name(quantity)] = offset
            for name, values in points.items():
                more |= {at_point(name, quantity, k): each for k, each in enumerate(values)}
        model = transformed(Staged, self.model, stage._replace(defuzzified=tuple(ways)))
        ranges = ({**each, **more} for each in (self.cases.lowest, self.cases.highest))
        return best_policies(model, {**self.data, **more}, *ranges, search=search)
