"""Runs a lowered graph on arrays: each node once, in order, and on one rule."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import BLOCK_ELEMENTS, Array, Values
from fuzzyenoq.kernel import differential
from fuzzyenoq.kernel.graph import Graph, Node, ordered
from fuzzyenoq.kernel.lowering import OWN, single_flags
from fuzzyenoq.kernel.meshes import RULES, Mesh
from fuzzyenoq.kernel.operations import OPERATIONS
from fuzzyenoq.kernel.roots import root_between

MOST_MESH_POINTS = 3_000_000
# Two rules agree within this share of a value, or the smaller share of all the outputs together.
AGREEMENT, FLOOR = 1e-8, 1e-12
# A value that is undefined on this rule too is taken to be undefined, and not merely unresolved.
LAST_RULE_FOR_UNDEFINED = 3


class _Step(NamedTuple):
    function: Callable[..., Any]
    arguments: tuple[int, ...]
    needs_rule: bool
    finished: tuple[int, ...]
    """The slots that no later step reads."""


class Program:
    """`given` are the nodes whose values the caller passes: by default, all the inputs."""

    def __init__(
        self, graph: Graph, outputs: Sequence[Node], given: Sequence[Node] | None = None
    ) -> None:
        if given is None:
            given = [node for node in ordered(outputs) if node.operation == "input"]
        self.names = [node.detail for node in given]
        stops = set(given)
        nodes = ordered(outputs, lambda node: node not in stops)
        slots = {node: slot for slot, node in enumerate([*given, *nodes])}
        last = {each: node for node in nodes for each in node.arguments if each not in outputs}
        self.rank = max((node.detail for node in nodes if node.operation == "mesh"), default=0)
        """How deeply its meshes nest. With none, every rule gives the same, exact values."""
        # An iteration that is too stiff for a rule gives NaN, which a finer one may mend.
        iterates = any(node.operation == "nonlinear" for node in nodes)
        self._last_rule_for_undefined = len(RULES) if iterates else LAST_RULE_FOR_UNDEFINED
        self._outputs = [slots[node] for node in outputs]
        self._steps = [
            _Step(
                self._function(graph, node),
                tuple(slots[each] for each in node.arguments),
                node.operation in ("mesh", "nonlinear", "root"),
                tuple(slots[each] for each in node.arguments if last.get(each) is node),
            )
            for node in nodes
        ]

    def _function(self, graph: Graph, node: Node) -> Callable[..., Any]:
        operation, detail = node.operation, node.detail
        if operation == "constant":
            return partial(np.float64, detail)
        if operation == "part":
            return lambda pair: pair[detail]
        if operation == "mesh":
            # A flag's detail is True for a root, False for a pole, and None if it is never raised.
            # A pole is seldom close, so it gets a crowded rule only after the first have failed.
            flags = single_flags(node.arguments[2:])
            first = min({True: 0, False: 2, None: len(RULES)}[flag.detail] for flag in flags)
            return lambda level, *ends: Mesh.of(RULES[level][level >= first], detail, *ends)
        if operation == "linear":
            return lambda mesh, *arrays: differential.linear(mesh, detail, *arrays)
        if operation in ("nonlinear", "root"):
            # These run a program of their own many times, on values that this one computes once.
            name = OWN if operation == "nonlinear" else detail[1]
            inner = Program(graph, [detail[0]], [graph.input(name), *detail[2]])
            self.rank = max(self.rank, inner.rank)
            return partial(_nonlinear, inner, detail[1]) if name == OWN else partial(_root, inner)
        return OPERATIONS[operation]

    @property
    def levels(self) -> int:
        """The number of rules that it can afford."""
        affordable = (rules[1].size ** self.rank <= MOST_MESH_POINTS for rules in RULES)
        return sum(affordable) if self.rank else 1

    def call(self, level: int, *given: Any) -> list[Any]:
        values: list[Any] = list(given)
        for function, arguments, needs_rule, finished in self._steps:
            inputs = [values[slot] for slot in arguments]
            values.append(function(level, *inputs) if needs_rule else function(*inputs))
            for slot in finished:
                values[slot] = None
        return [values[slot] for slot in self._outputs]

    def run(self, inputs: Values, level: int) -> list[Array]:
        """The outputs on one rule, unchecked. The inputs broadcast against each other."""
        given = [np.asarray(inputs[name], dtype=float) for name in self.names]
        with np.errstate(all="ignore"):
            if not self.rank:
                return self.call(level, *given)
            shape, flat = _flattened(given)
            return [each.reshape(shape) for each in self._in_blocks(level, flat)]

    def _in_blocks(self, level: int, flat: Sequence[Array]) -> Array:
        size = len(flat[0]) if flat else 1
        width = max(1, BLOCK_ELEMENTS // RULES[level][1].size ** self.rank)
        results = np.empty((len(self._outputs), size))
        for start in range(0, size, width):
            block = slice(start, start + width)
            found = self.call(level, *(each[block] for each in flat))
            for row, values in zip(results, found, strict=True):
                row[block] = values
        return results

    def checked(self, inputs: Values) -> tuple[list[Array], Array]:
        """The outputs, each case on finer rules until two agree; and the cases where none did."""
        if not self.rank:
            return self.run(inputs, 0), np.zeros((), dtype=bool)
        shape, flat = _flattened([np.asarray(inputs[name], dtype=float) for name in self.names])
        first = min(1, self.levels - 2)
        with np.errstate(all="ignore"):
            results = self._in_blocks(first, flat)
            active = np.arange(results.shape[1])
            for level in range(first + 1, self.levels):
                coarse = results[:, active]
                results[:, active] = fine = self._in_blocks(level, [each[active] for each in flat])
                sizes = np.abs(np.nan_to_num(fine, posinf=0.0, neginf=0.0))
                agree = np.abs(fine - coarse) <= AGREEMENT * sizes + FLOOR * sizes.sum(axis=0)
                if level >= min(self._last_rule_for_undefined, self.levels - 1):
                    agree |= ~np.isfinite(fine) & ~np.isfinite(coarse)
                active = active[~agree.all(axis=0)]
        inaccurate = np.isin(np.arange(results.shape[1]), active)
        return [each.reshape(shape) for each in results], inaccurate.reshape(shape)


def _flattened(arrays: Sequence[Array]) -> tuple[tuple[int, ...], list[Array]]:
    shape = np.broadcast_shapes(*map(np.shape, arrays))
    return shape, [np.broadcast_to(each, shape).ravel() for each in arrays]


def _nonlinear(
    rate: Program, forward: bool, level: int, mesh: Mesh, start: Array, *captured: Array
) -> tuple[Array, Array]:
    def function(*arrays: Array) -> Array:
        return np.asarray(rate.call(level, *arrays)[0])

    return differential.nonlinear(mesh, forward, start, function, list(captured))


def _root(residual: Program, level: int, *arrays: Array) -> Array:
    shape, (low, high, *captured) = _flattened(arrays)

    def function(values: Array, cases: Array) -> Array:
        found = residual.call(level, values, *(each[cases] for each in captured))[0]
        return np.broadcast_to(found, len(cases))

    return root_between(function, low, high).reshape(shape)


def with_roots(
    graph: Graph, equations: Mapping[str, tuple[Node, Node, Node]]
) -> tuple[dict[Node, Node], dict[str, Node]]:
    """What stands for each unknown, and its root before that is clipped to its bounds.

    The equations, each a residual and two bounds, come in order of dependence.
    """
    solved: dict[Node, Node] = {}
    roots = {}
    for name, (residual, *bounds) in equations.items():
        # Only inputs are passed in, as the cases still searching must be picked from each.
        used = [graph.input(each) for each in sorted(residual.names - {name})]
        low, high, *passed = (graph.replaced(each, solved) for each in (*bounds, *used))
        roots[name] = graph.node("root", low, high, *passed, detail=(residual, name, tuple(used)))
        solved[graph.input(name)] = graph.node("min", graph.node("max", roots[name], low), high)
    return solved, roots
