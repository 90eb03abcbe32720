"""Computes formulas for arrays of inputs, on ever finer quadrature rules until two agree."""

from collections.abc import Callable, Sequence
from functools import cache, cached_property

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.breakpoints import BreakpointFinder
from fuzzyenoq.kernel.discretisation import Discretisation, all_nodes, mesh_rank
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.meshes import breakpoint_inputs
from fuzzyenoq.kernel.probes import probes_of
from fuzzyenoq.kernel.quadrature import RULES, Resolution
from fuzzyenoq.kernel.tape import Function

# In all the meshes that nest in each other, and in the outermost one.
MOST_MESH_POINTS, MOST_OUTER_POINTS = 450_000, 70_000
# Two rules agree within this share of a value, or the smaller share of all the outputs together.
AGREEMENT, FLOOR = 1e-8, 1e-12
# A value that is undefined on this rule too is taken to be undefined, and not merely unresolved.
LAST_RULE_FOR_UNDEFINED = 3


class Program:
    """The values of nodes of a lowered graph."""

    def __init__(
        self,
        outputs: Sequence[Node],
        rules: Callable[[Resolution], Discretisation] = Discretisation,
    ) -> None:
        self._outputs, self._rules, self._rank = outputs, rules, mesh_rank(outputs)
        self.is_exact = not self._rank
        """Whether it needs no quadrature rule."""
        self.on_rule = cache(lambda resolution: Function(rules(resolution)(outputs)))

    def levels(self, breakpoints: int = 0) -> int:
        """The number of rules that it can afford."""
        if self.is_exact:
            return 1
        sizes = [(graded.size * (breakpoints + 1), graded.size) for _, graded in RULES]
        return sum(
            outer <= MOST_OUTER_POINTS and outer * inner ** (self._rank - 1) <= MOST_MESH_POINTS
            for outer, inner in sizes
        )

    @cached_property
    def finder(self) -> BreakpointFinder | None:
        probes = [] if self.is_exact else probes_of(self._outputs, self._rules(Resolution(1)))
        return BreakpointFinder(probes) if probes else None

    @cached_property
    def _names(self) -> list[str]:
        return sorted(frozenset[str]().union(*(node.names for node in self._outputs)))

    @cached_property
    def _last_rule_for_undefined(self) -> int:
        # An iteration that is too stiff for a rule gives NaN, which a finer one may mend.
        iterates = any(node.operation == "nonlinear" for node in all_nodes(self._outputs))
        return len(RULES) if iterates else LAST_RULE_FOR_UNDEFINED

    def checked(self, inputs: Values) -> tuple[Array, Array]:
        """The outputs along the first axis, and for each value whether it is inaccurate."""
        if self.is_exact:
            return self.on_rule(Resolution(0))(inputs), np.zeros((), dtype=bool)
        names = self._names
        shape = np.broadcast_shapes(*{np.shape(inputs[name]) for name in names})
        count = int(np.prod(shape))
        flat = {name: np.broadcast_to(inputs[name], shape).ravel() for name in names}
        if self.finder is None:
            results, inaccurate = self._refined(flat, 0, np.ones(count))
        else:
            found = self.finder(flat, count)
            results = np.full((len(self._outputs), count), np.nan)
            inaccurate, counts = np.ones(results.shape, dtype=bool), found.counts
            for breakpoints in np.unique(counts[~found.too_many]).tolist():
                cases = np.flatnonzero((counts == breakpoints) & ~found.too_many)
                own = select(flat, cases) | breakpoint_inputs(found.times[:, cases], breakpoints)
                results[:, cases], inaccurate[:, cases] = self._refined(
                    own, breakpoints, found.inner_panels[cases]
                )
        return results.reshape(len(results), *shape), inaccurate.reshape(len(results), *shape)

    def _refined(self, inputs: Values, breakpoints: int, panels: Array) -> tuple[Array, Array]:
        """A case's values stand once two rules agree, of which the finer has its `panels`."""
        levels, active = self.levels(breakpoints), np.arange(len(panels))
        results = np.full((len(self._outputs), len(panels)), np.nan)
        inaccurate, first = np.ones(results.shape, dtype=bool), max(0, min(1, levels - 2))
        for level in range(first, levels):
            try:
                function = self.on_rule(Resolution(level, breakpoints))
            except TapeTooLong:
                break
            everyone = len(active) == len(panels)
            coarse = results[:, active]
            fine = function(inputs if everyone else select(inputs, active)).reshape(
                len(results), -1
            )
            results[:, active] = fine
            if level == first:
                continue
            agree = _agree(coarse, fine) & (RULES[level][0].panels >= panels[active])
            if level >= min(self._last_rule_for_undefined, levels - 1):
                agree |= ~np.isfinite(fine) & ~np.isfinite(coarse)
            inaccurate[:, active] = ~agree
            if not (active := active[~agree.all(axis=0)]).size:
                break
        return results, inaccurate


def _agree(coarse: Array, fine: Array) -> Array:
    with np.errstate(all="ignore"):
        sizes = np.where(np.isfinite(fine), np.abs(fine), 0.0)
        return np.asarray(np.abs(fine - coarse) <= AGREEMENT * sizes + FLOOR * sizes.sum(axis=0))
