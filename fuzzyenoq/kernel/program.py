"""Computes formulas for arrays of inputs, on ever finer quadrature rules until two agree."""

import threading
from collections.abc import Callable, Sequence
from functools import cache, cached_property
from math import prod

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.assembler import TapeTooLong
from fuzzyenoq.kernel.breakpoints import BreakpointFinder
from fuzzyenoq.kernel.discretisation import Discretisation, all_nodes, rule_of, takes_breakpoints
from fuzzyenoq.kernel.features import is_at_a_tail
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.mesh_probes import probes_of
from fuzzyenoq.kernel.meshes import breakpoint_inputs
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import RULES, Resolution, fewest_nodes
from fuzzyenoq.kernel.rescaling import GuardedFunction
from fuzzyenoq.kernel.smoothness import Smoothness, in_shares
from fuzzyenoq.kernel.traversal import ordered

# In all the meshes that nest in each other, and in the outermost one.
MOST_MESH_POINTS, MOST_OUTER_POINTS = 450_000, 70_000
# Two rules agree within this share of a value, or the smaller share of all the outputs together.
AGREEMENT, FLOOR = 1e-8, 1e-12
# The same for the tilted values, which need only show that they are finite.
TILTED_AGREEMENT = 1e-5
# A value that is undefined on this rule too is taken to be undefined, and not merely unresolved.
LAST_RULE_FOR_UNDEFINED = 3


class Program:
    """The values of nodes of a lowered graph.

    Two infinite parts of an integral can cancel on every rule, as in ∫ dx/x from −1 to 1. So
    where a pole or an endless range makes that possible, the outputs are also computed *tilted*:
    with a slightly different weight for each span, which also grows along it. Those values must
    agree on two rules as well.
    """

    def __init__(
        self,
        outputs: Sequence[Node],
        rules: Callable[[Resolution], Discretisation] = Discretisation,
    ) -> None:
        self._outputs, self._rules = outputs, rules
        self._nodes = all_nodes(outputs)
        self._meshes = [node for node in self._nodes if node.operation == "mesh"]
        self.is_exact = not self._meshes
        """Whether it needs no quadrature rule."""
        self.on_rule = cache(lambda resolution: GuardedFunction(rules(resolution)(outputs)))
        self.probes = cache(self._probes)
        self.levels = cache(self._levels)
        self._latest = threading.local()
        self._with_tilted = cache(self._function_with_tilted)

    def _levels(self, breakpoints: int = 0) -> int:
        """The number of rules that it can afford."""
        if self.is_exact:
            return 1
        for level in range(len(RULES)):
            sizes: dict[int, int] = {}
            for mesh in self._meshes:
                parts = breakpoints + 1 if takes_breakpoints(mesh) else 1
                size = rule_of(mesh, level).size * parts
                sizes[mesh.detail] = max(size, sizes.get(mesh.detail, 0))
            if sizes[1] > MOST_OUTER_POINTS or prod(sizes.values()) > MOST_MESH_POINTS:
                return level
        return len(RULES)

    def _probes(self, resolution: Resolution) -> AllProbes:
        return AllProbes() if self.is_exact else probes_of(self._outputs, self._rules(resolution))

    @cached_property
    def _finder(self) -> BreakpointFinder | None:
        return None if self.probes(Resolution(1)).is_empty else BreakpointFinder(self.probes)

    @cached_property
    def _inner_probes(self) -> list[Smoothness]:
        """Those that move with the time of an outer integral."""
        moving = (each.moved_by(each.outer_times) for each in self.probes(Resolution(1)).spans)
        return [Smoothness(in_shares(each)) for each in moving if not each.is_empty]

    @cached_property
    def _tilts(self) -> dict[Node, float]:
        totals = (x for x in self._nodes if x.operation == "total" and _may_diverge(x))
        golden_ratio = 0.618034  # its multiples are never close to each other
        return {node: 0.1 * ((n + 1) * golden_ratio % 1) for n, node in enumerate(totals)}

    def _function_with_tilted(self, resolution: Resolution) -> GuardedFunction:
        if not self._tilts:
            return self.on_rule(resolution)
        tilted = Discretisation(resolution, self._tilts)(self._outputs)
        return GuardedFunction([*self._rules(resolution)(self._outputs), *tilted])

    @cached_property
    def _names(self) -> list[str]:
        return sorted(frozenset[str]().union(*(node.names for node in self._outputs)))

    @cached_property
    def _last_rule_for_undefined(self) -> int:
        # An iteration that is too stiff for a rule gives NaN, which a finer one may mend.
        iterates = any(node.operation == "nonlinear" for node in self._nodes)
        return len(RULES) if iterates else LAST_RULE_FOR_UNDEFINED

    def checked(self, inputs: Values) -> tuple[Array, Array]:
        """The outputs along the first axis, and for each value whether it is inaccurate."""
        if self.is_exact:
            return self.on_rule(Resolution(0))(inputs), np.zeros((), dtype=bool)
        names = self._names
        shape = np.broadcast_shapes(*{np.shape(inputs[name]) for name in names})
        count = int(np.prod(shape))
        flat = {name: np.broadcast_to(inputs[name], shape).ravel() for name in names}
        results, inaccurate = self._remembered(
            np.array([*flat.values()]).reshape(len(names), count)
        )
        return results.reshape(len(results), *shape), inaccurate.reshape(len(results), *shape)

    def _remembered(self, inputs: Array) -> tuple[Array, Array]:
        """A search checks its optimum, and the report of that optimum then asks for the same."""
        before = getattr(self._latest, "call", None)
        if before is None or not np.array_equal(before[0], inputs):
            count = inputs.shape[1]
            results = np.full((len(self._outputs), count), np.nan)
            inaccurate = np.ones(results.shape, dtype=bool)
            named = dict(zip(self._names, inputs, strict=True))
            for cases, own, breakpoints in self.with_breakpoints(named, count):
                results[:, cases], inaccurate[:, cases] = self._refined(
                    own, len(cases), breakpoints
                )
            self._latest.call = before = inputs, results, inaccurate
        return before[1].copy(), before[2].copy()

    def with_breakpoints(self, inputs: Values, count: int) -> list[tuple[Array, Values, int]]:
        """The cases in groups, each with its inputs and breakpoints, and the number of those.

        A case that would need too many is left out.
        """
        if self._finder is None:
            return [(np.arange(count), inputs, 0)]
        found = self._finder(inputs, count)
        groups: list[tuple[Array, Values, int]] = []
        counts = np.where(found.too_many, -1, found.counts)
        for breakpoints in np.unique(counts[counts >= 0]).tolist():
            cases = np.flatnonzero(counts == breakpoints)
            times = breakpoint_inputs(found.times[:, cases], breakpoints)
            groups.append((cases, select(inputs, cases) | times, breakpoints))
        return groups

    def _refined(self, inputs: Values, count: int, breakpoints: int) -> tuple[Array, Array]:
        """A case's values stand once two rules agree, of which the finer sees all its probes."""
        levels, active, size = self.levels(breakpoints), np.arange(count), len(self._outputs)
        results = np.full((2 * size if self._tilts else size, count), np.nan)
        inaccurate, first = np.ones((size, count), dtype=bool), max(0, min(1, levels - 2))
        for level in range(first, levels):
            try:
                function = self._with_tilted(Resolution(level, breakpoints))
            except TapeTooLong:
                break
            own = inputs if len(active) == count else select(inputs, active)
            coarse, fine = results[:, active], function(own).reshape(len(results), -1)
            results[:, active] = fine
            if level == first:
                continue
            undefined = ~np.isfinite(fine) & ~np.isfinite(coarse)
            agree = _agree(coarse[:size], fine[:size], AGREEMENT)
            if self._tilts:
                agree &= _agree(coarse[size:], fine[size:], TILTED_AGREEMENT) | undefined[size:]
            for probes in self._inner_probes:
                agree &= probes.holds(own, len(active), {}, fewest_nodes(level))
            if level >= min(self._last_rule_for_undefined, levels - 1):
                agree |= undefined[:size]
            inaccurate[:, active] = ~agree
            if not (active := active[~agree.all(axis=0)]).size:
                break
        return results[:size], inaccurate


def _may_diverge(total: Node) -> bool:
    """Whether an integral is endless, or its own integrand may have a pole."""
    mesh, integrand = total.arguments
    if any(is_at_a_tail(each, "reach") for each in mesh.arguments[:2]):
        return True
    timed: set[Node] = set()
    for node in ordered([integrand], lambda each: each.operation not in ("mesh", "part")):
        if mesh in node.arguments[:1] or not timed.isdisjoint(node.arguments):
            timed.add(node)
        if node.operation == "/" and node.arguments[1] in timed:
            return True
        if node.operation == "^" and node.arguments[0] in timed:
            exponent = node.arguments[1]
            if exponent.operation != "constant" or exponent.detail <= -1:
                return True
    return False


def _agree(coarse: Array, fine: Array, share: float) -> Array:
    with np.errstate(all="ignore"):
        sizes = np.where(np.isfinite(fine), np.abs(fine), 0.0)
        return np.asarray(np.abs(fine - coarse) <= share * sizes + FLOOR * sizes.sum(axis=0))
