"""The rules of a model as formulas of its free parameters, for finding their worst cases."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.derivatives import Derivative
from fuzzyenoq.kernel.expressions import LOOPS, SWITCH, Expression, symbol
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.modelling.compiled_model import Formulation
from fuzzyenoq.modelling.declarations import Constraint
from fuzzyenoq.modelling.derived import completed
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.posing import compiled_form, free_formulation
from fuzzyenoq.modelling.rules import bound_rules, constraints_of
from fuzzyenoq.solver.problem import Row
from fuzzyenoq.solver.proof.relaxation import CONTINUOUS, DECORATION, HIGH, LOW


@dataclass(frozen=True)
class BoundOf:
    """One bound of a decision."""

    decision: str
    upper: bool

    def slack(self, formulation: Formulation) -> Expression:
        low, high, _ = formulation.ranges[self.decision]
        return high - symbol(self.decision) if self.upper else symbol(self.decision) - low

    def checked(self, model: Model, parameters: Values, policy: Values) -> list[Constraint]:
        rules = bound_rules(model, parameters, policy)
        own = (x for x in rules if (x.decision.name, x.upper) == (self.decision, self.upper))
        return [each.constraint(policy) for each in own]


@dataclass(frozen=True)
class Labelled:
    """The constraints with one label. There are several if each layer has its own."""

    label: str

    def slack(self, formulation: Formulation) -> Expression:
        slacks = (each.slack for label, each in formulation.constraints if label == self.label)
        return reduce(lambda a, b: a.apply("min", b, detail=SWITCH), slacks)

    def checked(self, model: Model, parameters: Values, policy: Values) -> list[Constraint]:
        return [x for x in constraints_of(model, parameters, policy) if x.message == self.label]


@dataclass(frozen=True)
class RootExists:
    """A condition that is enough for an unknown to have a root, though not necessary."""

    number: int

    def slack(self, formulation: Formulation) -> Expression:
        return formulation.root_conditions[self.number].room

    def checked(self, model: Model, parameters: Values, policy: Values) -> list[Constraint]:
        compiled = compiled_form(model)
        assert compiled
        rooms = compiled.root_rooms(completed(model, parameters), policy)
        return [Constraint(0.0, rooms[self.number], "")]


Rule = BoundOf | Labelled | RootExists


@dataclass(frozen=True, eq=False)
class RuleForms:
    """The rules that some of the parameters `names` move. Make them with `rule_forms`."""

    model: Model
    names: frozenset[str]

    @cached_property
    def _formulation(self) -> Formulation:
        return free_formulation(self.model, Resolution(0))

    @cached_property
    def slacks(self) -> dict[Rule, Expression]:
        """An equality is left out, since it holds at the most plausible values."""
        formulation = self._formulation
        rules: list[Rule] = [
            BoundOf(name, upper) for name in self.model.decision_names for upper in (False, True)
        ]
        moved = (
            label
            for label, each in formulation.constraints
            if each.kind != Row.EQUALITY and not self.names.isdisjoint(each.slack.symbols)
        )
        rules += map(Labelled, dict.fromkeys(moved))
        slacks = {rule: rule.slack(formulation) for rule in rules}
        return {rule: x for rule, x in slacks.items() if not self.names.isdisjoint(x.symbols)}

    @cached_property
    def root_rules(self) -> dict[RootExists, list[Rule]]:
        """For each unknown that the parameters move, the rules that keep it within its bounds."""
        found: dict[RootExists, list[Rule]] = {}
        for number, each in enumerate(self._formulation.root_conditions):
            if rules := [rule for rule in map(Labelled, each.labels) if rule in self.slacks]:
                found[RootExists(number)] = [*rules]
        return found

    def parameters_of(self, rule: Rule) -> tuple[str, ...]:
        return tuple(sorted(self.names & rule.slack(self._formulation).symbols))

    @cached_property
    def has_moving_witnesses(self) -> bool:
        """Whether a rule that holds by possibility also changes along an average.

        Its most favourable values may then change too, but the formulas have only one set of them.
        """
        witnesses = self._formulation.ranges.keys() - self.model.decision_names
        return any(not witnesses.isdisjoint(each.symbols) for each in self.slacks.values())

    @cached_property
    def _closed_forms(self) -> dict[Rule, list[str]]:
        """The rules without integrals and unknowns, each with its parameters."""
        return {
            rule: sorted(self.names & slack.symbols)
            for rule, slack in self.slacks.items()
            if is_closed_form([slack])
        }

    @cached_property
    def _slacks_and_slopes(self) -> Function:
        by = {name: Derivative(name) for name in self.names}
        outputs = []
        for rule, names in self._closed_forms.items():
            outputs += [self.slacks[rule], *(by[name](self.slacks[rule]) for name in names)]
        return Function(outputs)

    def at_corners(
        self, lowest: Values, highest: Values, policy: Values, count: int
    ) -> dict[Rule, tuple[dict[str, Array], Array]]:
        """For each closed form, a corner of the box, and the cases in which it is the worst case.

        That is so where one interval bound shows the slack continuous, and monotone in each
        parameter.
        """
        function, ranges = self._slacks_and_slopes, ({**lowest, **policy}, {**highest, **policy})
        bounds = function.enclosure({x: (ranges[0][x], ranges[1][x]) for x in function.names})
        rows = iter(np.broadcast_to(np.atleast_3d(bounds), (len(bounds), 3, count)))
        found = {}
        for rule, names in self._closed_forms.items():
            is_exact, corner = next(rows)[DECORATION] == CONTINUOUS, {}
            for name, slope in zip(names, rows, strict=False):
                is_fixed = lowest[name] == highest[name]
                is_exact = is_exact & ((slope[LOW] >= 0) | (slope[HIGH] <= 0) | is_fixed)
                corner[name] = np.where(slope[LOW] >= 0, lowest[name], highest[name])
            found[rule] = corner, is_exact
        return found


def is_closed_form(expressions: Sequence[Expression]) -> bool:
    return not any(node.shape or node.operation in LOOPS for node in ordered(expressions))


rule_forms = lru_cache(maxsize=64)(RuleForms)
