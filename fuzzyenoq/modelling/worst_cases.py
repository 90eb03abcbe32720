"""The worst cases of a policy: the values of the fuzzy parameters at which its rules are tightest.

A policy is feasible if the slack of each bound, constraint and order of phases is at least 0 over
the whole box of the parameters' supports. So each slack is minimised over that box:

- If intervals show it monotone in each parameter, its minimum is at a known corner.
- Otherwise the parameters take the place of the decisions, the solver searches the box, and
  branch and bound shows that no point of it breaks the rule.
- A model written in Python has no intervals. Its box is searched, and nothing is verified.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, reduce
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.kernel.discretisation import EQUAL
from fuzzyenoq.kernel.expressions import Expression, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.modelling.box_sampling import least_places
from fuzzyenoq.modelling.claims import Fact, has
from fuzzyenoq.modelling.compiled_model import CompiledModel
from fuzzyenoq.modelling.compiled_search import search_compiled
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import can_swap, free_formulation
from fuzzyenoq.modelling.proving import proved
from fuzzyenoq.modelling.rule_forms import Rule, RuleForms, rule_forms
from fuzzyenoq.modelling.rules import (
    ROUNDING,
    bound_rules,
    breaks_a_rule,
    constraints_of,
    size_of,
    slacks,
)
from fuzzyenoq.modelling.swapping import end_names, swapped_function
from fuzzyenoq.modelling.tasks import Search, Task, varying_names
from fuzzyenoq.modelling.transforms.points import STEP
from fuzzyenoq.solver.proof.prove import ProofSettings

# A rule with integrals is verified to this share of its size, which is their own accuracy.
INTEGRAL_TOLERANCE = 1e-7
# The share of a proof's budget that one rule gets; and what each of many cases gets at least.
BUDGET_SHARE, LEAST_BUDGET = 0.25, 1e6
_SIZE = "the size of the rule"

Place = dict[str, Array]
"""Values of some parameters for each case."""


class WorstCases(NamedTuple):
    scenarios: dict[str, Array]
    """All parameters, of shape (scenarios, cases). Each rule is tightest at one of them."""
    broken: Array
    """The cases in which the policy breaks a rule."""
    verified: Array
    """The cases in which it is certain that the policy breaks none."""


def worst_cases_of(
    model: Model, lowest: Values, highest: Values, policy: Values, *, verify: bool = True
) -> WorstCases:
    """Find them for one policy of each case, with parameters from `lowest` to `highest`."""
    count = len(next(iter(lowest.values())))
    policy = {name: np.broadcast_to(each, count) for name, each in policy.items()}
    box = _Box(model, lowest, highest, policy, count)
    with np.errstate(all="ignore"):
        if not box.names:
            places, verified = list[Place](), np.ones(count, dtype=bool)
        elif are_formulas(model, box.names):
            places, verified = box.by_formulas(verify)
        else:
            places = box.by_sampling(_rule_slacks) + box.by_sampling(_border_slacks)
            verified = np.full(count, not places)
        scenarios = _packed(places, lowest)
        broken = breaks_a_rule(model, scenarios, policy)
    return WorstCases(scenarios, broken, verified & ~broken)


def are_formulas(model: Model, names: frozenset[str]) -> bool:
    """Whether the rules that these parameters move are known as formulas of them."""
    return can_swap(model) and not rule_forms(model, names).has_moving_witnesses


def with_borders(
    model: Model, lowest: Values, highest: Values, policy: Values, scenarios: Values
) -> Values:
    """Add the values that move each border between regimes furthest, in either direction."""
    box = _Box(model, lowest, highest, policy, len(next(iter(lowest.values()))))
    places = box.by_sampling(_border_slacks) if box.names and can_swap(model) else []
    return joined([scenarios, _packed(places, lowest)]) if places else scenarios


def joined(parts: Sequence[Values]) -> dict[str, Array]:
    """The scenarios of all parts, without repeats."""
    table = np.array([np.concatenate([part[name] for part in parts]) for name in parts[0]])
    first = {table[:, scenario].tobytes(): scenario for scenario in range(table.shape[1])}
    return dict(zip(parts[0], table[:, list(first.values())], strict=True))


def _packed(places: Sequence[Place], lowest: Values) -> dict[str, Array]:
    """Put places into few scenarios. Places that do not contradict each other share one."""
    scenarios: list[Place] = [{}]
    for place in places:
        for scenario in scenarios:
            if all(np.array_equal(scenario.get(name, x), x) for name, x in place.items()):
                scenario.update(place)
                break
        else:
            scenarios.append(dict(place))
    return {name: np.array([x.get(name, low) for x in scenarios]) for name, low in lowest.items()}


def _rule_slacks(model: Model, parameters: Values, policy: Values) -> list[Number]:
    bounds = (x.value if x.upper else -x.value for x in bound_rules(model, parameters, policy))
    return [*bounds, *slacks(constraints_of(model, parameters, policy))]


def _border_slacks(model: Model, parameters: Values, policy: Values) -> list[Number]:
    borders = slacks(model.borders(parameters, policy))
    return [*borders, *(-each for each in borders)]


@dataclass(frozen=True)
class _Box:
    model: Model
    lowest: Values
    highest: Values
    policy: Values
    count: int

    @property
    def names(self) -> frozenset[str]:
        return varying_names(self.lowest, self.highest)

    def take(self, cases: Array) -> "_Box":
        lowest, highest = select(self.lowest, cases), select(self.highest, cases)
        return _Box(self.model, lowest, highest, select(self.policy, cases), len(cases))

    def by_sampling(self, rows_at: Callable[[Model, Values, Values], list[Number]]) -> list[Place]:
        names = sorted(self.names)
        found = least_places(
            lambda values: rows_at(self.model, {**self.lowest, **values}, self.policy),
            {name: self.lowest[name] for name in names},
            {name: self.highest[name] for name in names},
        )
        return [each for each in found if each is not None]

    def by_formulas(self, verify: bool) -> tuple[list[Place], Array]:
        """The worst place of each rule, and the cases in which all of them are verified."""
        forms = rule_forms(self.model, self.names)
        places, verified = list[Place](), np.ones(self.count, dtype=bool)
        known = forms.at_corners(self.lowest, self.highest, self.policy, self.count)

        def solve(rule: Rule, wanted: Array, verify: bool) -> Array:
            place, _ = known.get(rule) or (
                {x: self.lowest[x] for x in forms.parameters_of(rule)},
                0,
            )
            place, holds = {name: x.astype(float) for name, x in place.items()}, ~wanted
            if (cases := np.flatnonzero(wanted)).size and place:
                worst, holds[cases] = self.take(cases).least_slack(forms, rule, verify)
                for name, values in place.items():
                    values[cases] = worst[name]
            places.append(place)
            return holds

        everyone, of_roots = np.ones(self.count, dtype=bool), set[Rule]()
        for condition, rules in forms.root_rules.items():
            # Intervals take an unknown to lie within its bounds, so they cannot show that it does.
            exists = solve(condition, everyone, verify)
            for rule in rules if not exists.all() else ():
                solve(rule, ~exists, verify=False)
            verified &= exists
            of_roots.update(rules)
        for rule in (each for each in forms.slacks if each not in of_roots):
            verified &= solve(rule, ~known[rule][1] if rule in known else everyone, verify)
        return places, verified

    def least_slack(self, forms: RuleForms, rule: Rule, verify: bool) -> tuple[Values, Array]:
        """Search for the worst values, and try to verify that the rule holds for all."""
        names = forms.parameters_of(rule)
        model, data = _slack_model(self.model, names, rule), {**self.lowest, **self.policy}
        for name in names:
            data |= zip(end_names(name), (self.lowest[name], self.highest[name]), strict=True)
        ends = {name: np.array([self.lowest[name], self.highest[name]]) for name in names}
        at_ends = rule.checked(self.model, {**self.lowest, **ends}, self.policy)
        sizes = np.fmax.reduce(
            [np.broadcast_to(size_of(x), (2, self.count)) for x in at_ends], (0, 1)
        )
        data[_SIZE] = np.where((sizes > 0) & (sizes < np.inf), sizes, 1.0)
        task = Task(model, data, search=Search(quick_only=self.count > 1, finishing=False))
        found = search_compiled(task)
        if not verify:
            return found.policy, np.zeros(self.count, dtype=bool)
        tolerance = INTEGRAL_TOLERANCE if model.quadrature_levels() > 1 else 2 * ROUNDING
        target = 1 - (EQUAL / 2 if at_ends[0].strict else tolerance)
        settings = ProofSettings(target=target).shared(self.count, BUDGET_SHARE)
        settings = replace(settings, budget=max(settings.budget, LEAST_BUDGET))
        found = proved(replace(task, search=Search(proof=settings)), found, search_compiled)
        is_bounded = has(found.facts, Fact.ACCURATE_INTEGRALS | Fact.LOWER_BOUND)
        return found.policy, is_bounded & (found.lower_bound >= target)


@lru_cache(maxsize=256)
def _slack_model(model: Model, names: tuple[str, ...], rule: Rule) -> CompiledModel:
    """Its loss is 1 + slack/size, which stays clear of 0. An undefined rule is broken."""

    def expression(resolution: Resolution) -> Expression:
        slack = rule.slack(free_formulation(model, resolution))
        return slack.at_most(np.inf).choose(1 + slack / symbol(_SIZE), 0.5)

    def checked(values: Values) -> Array:
        rules = rule.checked(model, values, values)
        slack = reduce(np.minimum, (np.subtract(each.larger, each.smaller) for each in rules))
        return np.where(np.isnan(slack), 0.5, 1 + slack / values[_SIZE])

    has_integrals = any(node.shape for node in ordered([expression(Resolution(0))]))
    return swapped_function(model, names, expression, checked, has_integrals, whole={STEP})
