"""A model that is written as formulas, on the same interface as any other."""

import warnings
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, located, near_miss
from fuzzyenoq.formula.definitions import Supplied, split_item
from fuzzyenoq.kernel.expressions import ZERO
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.program import Program
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.rescaling import size_of_steps
from fuzzyenoq.modelling.compiled_model import CompiledModel, Formulation, at_mode
from fuzzyenoq.modelling.declarations import Border, Bound, Constraint
from fuzzyenoq.modelling.formulas.comparisons import names_of
from fuzzyenoq.modelling.formulas.diagnosis import diagnosis_of
from fuzzyenoq.modelling.formulas.plan import Plan
from fuzzyenoq.modelling.formulas.table import FormulaTable, check_name
from fuzzyenoq.modelling.model import Bounds, End, Terms
from fuzzyenoq.modelling.rules import SizedConstraint

_TIMES = "the times"


@dataclass(frozen=True, kw_only=True)
class FormulaModel(CompiledModel):
    """Each table of formulas gets a subclass of its own from `formula_model`."""

    name = "formula"
    table: ClassVar[FormulaTable]
    plans: ClassVar[dict[bool, Plan]]
    recipe: ClassVar[tuple[str, Supplied]]

    def __reduce__(self) -> tuple[Any, ...]:
        from fuzzyenoq.modelling.formulas.building import restore

        return restore, (self.recipe, self.entropy)

    @property
    def plan(self) -> Plan:
        return self.plans[self.entropy]

    def _values(self, nodes: Sequence[Node], inputs: Values) -> tuple[Array, Array]:
        modes = {at_mode(x): inputs[x] for x in self.plan.equality_parameters if x in inputs}
        return self.plan.program(*nodes).checked({**modes, **inputs})

    def formulation(self, resolution: Resolution) -> Formulation:
        return self.plan.formulation(resolution)

    @cached_property
    def _whole(self) -> Program:
        ends = (end for pair in self.plan.bounds.values() for end in pair)
        return self.plan.program(*_everything(self.plan), *ends)

    def quadrature_levels(self, breakpoints: int = 0) -> int:
        return self._whole.levels(breakpoints)

    def probes(self, resolution: Resolution) -> AllProbes:
        return self._whole.probes(resolution)

    def root_rooms(self, parameters: Values, policy: Values) -> Sequence[Array]:
        return list(self._values(self.plan.root_rooms, {**parameters, **policy})[0])

    @cached_property
    def may_overflow(self) -> bool:
        return size_of_steps([self.formulation(Resolution(0)).loss]) is not ZERO

    @property
    def has_moving_sums(self) -> bool:
        return not names_of(self.plan.overflows.values()).isdisjoint(self.table.decisions)

    def equality_parameters(self) -> frozenset[str]:
        return self.plan.equality_parameters

    def terms(self, parameters: Values, policy: Values) -> Terms:
        """NaN where the objective cannot be computed accurately."""
        outputs = self.plan.outputs
        values, inaccurate = self._values(
            [*outputs.values(), self.plan.loss], {**parameters, **policy}
        )
        if inaccurate.any():
            values = np.where(inaccurate.any(axis=0), np.nan, values)
        return dict(zip(outputs, values, strict=False))

    def bounds(self, parameters: Values) -> Bounds:
        decisions = self.table.decisions
        ends = dict.fromkeys(end for name in decisions for end in self.plan.bounds[name])
        fixed = [end for end in ends if end.names.isdisjoint(decisions)]
        values = dict(zip(fixed, self._values(fixed, parameters)[0], strict=True))

        def bound(name: str, upper: bool) -> End:
            node = self.plan.bounds[name][upper]
            formula = decisions[name].high if upper else decisions[name].low
            if node not in values:
                return Bound(partial(self._moving_bound, node, parameters), str(formula.tree))
            value = values[node] if node.names else self._constant(node)
            if not (upper or node.names):
                return float(value)
            # A plain number, or a multiple of a parameter, may be no more than an outer edge.
            factors = formula.tree.children if formula.tree.kind == "*" else ()
            multiple = any(each.kind == "number" and each.value > 1 for each in factors)
            limit = upper and (multiple or (not node.names and bool(value > 0)))
            return Bound(value, str(formula.tree), limit=limit)

        return {name: (bound(name, False), bound(name, True)) for name in decisions}

    def _constant(self, node: Node) -> Array:
        if node.operation == "constant":
            return np.asarray(node.detail)
        value: Array = self._values([node], {})[0][0]
        return value

    def _moving_bound(self, node: Node, parameters: Values, policy: Values) -> Array:
        value: Array = self._values([node], {**parameters, **policy})[0][0]
        return value

    def constraints(self, parameters: Values, policy: Values) -> list[Constraint]:
        rules, inputs = self.plan.constraints, {**parameters, **policy}
        if not rules:
            return []
        sides = [side for rule in rules for side in rule[:2]]
        values, inaccurate = self._values([*sides, *self.plan.constraint_sizes], inputs)
        values = np.where(inaccurate, np.nan, values)  # a rule that is not known is broken
        return [
            SizedConstraint(
                values[2 * n], values[2 * n + 1], x.label, x.sharp, values[len(sides) + n]
            )
            for n, x in enumerate(rules)
        ]

    def borders(self, parameters: Values, policy: Values) -> list[Border]:
        rules, inputs = self.plan.borders, {**parameters, **policy}
        if not rules:
            return []
        values = self._values([side for rule in rules for side in rule[:2]], inputs)[0]
        return [
            Border(values[2 * n], values[2 * n + 1], x.label, x.sharp) for n, x in enumerate(rules)
        ]

    def is_linear_in(self, names: Collection[str]) -> bool:
        return self.plan.linearity.holds_in(names)

    @cached_property
    def _unused(self) -> frozenset[str]:
        plan = self.plan
        used = names_of(
            [*_everything(plan), *(end for pair in plan.bounds.values() for end in pair)]
        )
        used |= plan.equality_parameters
        used |= names_of(plan.stock_at(name, _TIMES) for name in self.table.stocks)
        return frozenset(each.name for each in self.parameters) - used

    def unused_parameters(self) -> frozenset[str]:
        return self._unused

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        return diagnosis_of(self.plan)(parameters, results)

    def stock(self, parameters: Values, policy: Values, times: Array) -> Values | None:
        nodes = [self.plan.stock_at(name, _TIMES) for name in self.table.stocks]
        levels, _ = self._values(nodes, {**parameters, **policy, _TIMES: times})
        shaped = (np.broadcast_to(each, np.shape(times)) for each in levels)
        return dict(zip(self.table.stocks, shaped, strict=True)) or None

    def phase_ends(self, parameters: Values, policy: Values) -> Terms:
        ends = {
            f"phase to {end.labelled()}": node
            for name, stock in self.table.stocks.items()
            for (end, _), node in zip(stock.phases, self.plan.phase_ends(name), strict=True)
        }
        values = self._values(list(ends.values()), {**parameters, **policy})[0]
        return dict(sorted(zip(ends, values, strict=True), key=lambda each: float(np.max(each[1]))))

    def used_parameters(
        self, names: Collection[str], derived: Mapping[str, set[str]], also: Collection[str]
    ) -> list[str]:
        """Of a study's parameters, those that some formula uses. The others get a warning.

        `derived` has the names in each parameter's own formulas, and `also` those used elsewhere.
        """
        definitions = self.plan.resolver.definitions
        own = dict.fromkeys([*(each.name for each in self.parameters), *also])
        while more := [x for name in own for x in derived.get(name, ()) if x not in own]:
            own |= dict.fromkeys(more)
        homes, bases = self.table.homes, {split_item(name)[0]: None for name in names}
        homes = {split_item(name)[0]: section for name, section in homes.items()}
        for name in (name for name in bases if name in homes):
            raise InputError(f"{name} is defined twice, also under model.{homes[name]}: keep one.")
        used = {split_item(name)[0] for name in (*own, *definitions.item_formulas)}
        for name in (name for name in bases if name not in used):
            with located(f"{name}:"):
                check_name(name)
            meant = near_miss(name, [each for each in used if each not in bases])
            hint = f" Did you mean {meant}?" if meant else ""
            warnings.warn(f"No formula uses the parameter {name}.{hint}", stacklevel=2)
        for sentence in self.plan.resolver.clashes:
            warnings.warn(sentence, stacklevel=2)
        return [name for name in names if name in own and name not in definitions.item_formulas]


def _everything(plan: Plan) -> list[Node]:
    sides = (side for rule in (*plan.constraints, *plan.borders) for side in rule[:2])
    return [*plan.outputs.values(), plan.loss, *sides]
