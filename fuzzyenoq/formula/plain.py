"""Named formulas of plain values and of each other, with no stocks and no time."""

from collections.abc import Collection, Mapping
from functools import cached_property

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.formula.definitions import Definitions, Supplied
from fuzzyenoq.formula.resolver import Resolver
from fuzzyenoq.formula.tree import Formula
from fuzzyenoq.kernel.discretisation import Discretisation
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.kernel.linearity import Linearity
from fuzzyenoq.kernel.lowering import Lowering
from fuzzyenoq.kernel.program import Program
from fuzzyenoq.kernel.quadrature import Resolution


class PlainFormulas:
    def __init__(self, formulas: Mapping[str, Formula], *, e_is_defined: bool = False) -> None:
        supplied = Supplied(frozenset("e" * e_is_defined))
        resolver = Resolver(Definitions(formulas, supplied=supplied))
        lowering = Lowering(resolver.graph, {})
        nodes = {name: lowering.lower(resolver.value(each)) for name, each in formulas.items()}
        self.formulas = formulas
        self.inputs = resolver.inputs
        """Each name that they use and do not define, with the place of its first use."""
        self.uses = {name: node.names for name, node in nodes.items()}
        self._linearities = [Linearity.of(node) for node in nodes.values()]
        self._nodes = nodes
        self._programs = {name: Program([node]) for name, node in nodes.items()}

    def __call__(self, inputs: Values) -> dict[str, Array]:
        """Those whose inputs are all given; NaN where one is undefined or inaccurate."""
        found = {}
        for name, program in self._programs.items():
            if self.uses[name] <= inputs.keys():
                values, inaccurate = program.checked(inputs)
                found[name] = np.where(inaccurate, np.nan, values)[0]
        return found

    @property
    def are_exact(self) -> bool:
        """Whether none of them needs a quadrature rule."""
        return all(program.is_exact for program in self._programs.values())

    @cached_property
    def expressions(self) -> dict[str, Expression]:
        return dict(
            zip(self._nodes, Discretisation(Resolution(0))(self._nodes.values()), strict=True)
        )

    def are_linear_in(self, names: Collection[str]) -> bool:
        return all(each.holds_in(names) for each in self._linearities)
