"""Finds the probes of every mesh in a lowered graph."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce

from fuzzyenoq.kernel.derivatives import within_bounds
from fuzzyenoq.kernel.discretisation import TRANSLATIONS, Discretisation, takes_breakpoints
from fuzzyenoq.kernel.expressions import ONE, ZERO, Expression, substituted, symbol
from fuzzyenoq.kernel.features import Cut
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.probes import (
    AllProbes,
    Probes,
    Shape,
    Switch,
    Tabulated,
    curve_of,
    probes_in,
    switch_of,
    time_name,
)
from fuzzyenoq.kernel.traversal import ordered

# Below exp of this, a curve is negligible. A tabulated one is cut there, on both sides of a peak.
NEGLIGIBLE_EXPONENT = -40.0
_TIMES = ("times", "elapsed", "remaining", "since")
# The rules for densities and endless ranges are made for these, whose shapes are known.
_OF_THE_RULE = ("density", "by exp", "by sinh", "by power", "cosh")

Nest = tuple[Node, ...]
"""A mesh, after the meshes around it."""


def probes_of(outputs: Sequence[Node], rule: Discretisation) -> AllProbes:
    """The probes of all integrals and stocks that these nodes use."""
    nodes = _computed_nodes(outputs)
    nests, weights = _nests_of(nodes), _weights_of(nodes, outputs)
    members: dict[Nest, list[Node]] = defaultdict(list)
    for node in nodes:
        if nests[node] and takes_breakpoints(nests[node][-1]):
            members[nests[node]].append(node)

    formulas = _TimeFormulas(rule, nodes, nests)
    spans, tabulated = [], []
    for nest, own in members.items():
        limits = formulas.limits(nest)
        explicit = [node for node in own if limits and node in formulas]
        if limits and not (probes := formulas.probes(explicit, limits)).is_empty:
            spans.append(replace(probes, weight=_weight(weights[nest[-1]], rule)))
        others = [node for node in own if not (limits and node in formulas)]
        if gaps := tuple(dict.fromkeys(_tabulated_gaps(others, rule))):
            mesh = rule.translated(nest[-1])
            tabulated.append(Tabulated(mesh.times(), gaps, mesh.rule.order))
    spans += [_before_the_cut(x, rule) for x in nodes if x.operation == "root" and x.detail[3]]

    found = AllProbes(tuple(spans), tuple(tabulated))
    unknowns = [node for node in nodes if node.operation == "root" and not node.detail[3]]
    values = {x.detail[1]: within_bounds(rule.translated(x)) for x in reversed(unknowns)}
    # An equality gives an unknown's equation other inputs than those that it was written with.
    names = frozenset[str]().union(*(node.names for node in outputs))
    for unknown in unknowns:
        passed = zip(unknown.detail[2], unknown.arguments[2:], strict=True)
        values = {name: rule.translated(x) for name, x in passed if name not in names} | values
    for _ in values:  # one unknown may use another
        found = found.substituted(values)
    return found


def _computed_nodes(outputs: Sequence[Node]) -> list[Node]:
    """With the equations of unknowns and the rates that are iterated, but no grading flags."""

    def needs(node: Node) -> Sequence[Node]:
        if node.operation == "root" and not node.detail[3]:
            return (*node.arguments, node.detail[0])
        return node.arguments[:2] if node.operation == "mesh" else node.arguments

    return ordered(outputs, needs=needs)


def _nests_of(nodes: Sequence[Node]) -> dict[Node, Nest]:
    """The meshes on whose times each node depends."""
    used: dict[Node, frozenset[Node]] = defaultdict(frozenset)
    for node in nodes:
        operation, arguments = node.operation, node.arguments
        own = frozenset[Node]().union(*(used[each] for each in arguments))
        if operation in _TIMES:
            own |= {arguments[0]}
        elif operation == "total":
            own -= {arguments[0]}
        elif operation == "part":  # a stock at the nodes of its mesh, or at the far end
            own = frozenset(() if node.detail else [_mesh_of(arguments[0])])
        elif operation == "interpolate":
            own = used[arguments[2]]
        elif operation == "with probes":
            own = used[arguments[0]]
        elif operation in ("linear", "nonlinear", "root"):
            own = frozenset()
        used[node] = own
    return {
        node: () if node.operation == "mesh" else tuple(sorted(used[node], key=lambda x: x.detail))
        for node in nodes
    }


def _needs_no_probe(node: Node) -> bool:
    """Lowering uses `earliest` and `latest` only to keep its own cuts within a span."""
    return node.operation in (*_OF_THE_RULE, "earliest", "latest") or node.detail is Cut.EXACTLY


def _mesh_of(solution: Node) -> Node:
    first = solution.arguments[0]
    return first if first.operation == "mesh" else _mesh_of(first)


def _weights_of(nodes: Sequence[Node], outputs: Sequence[Node]) -> dict[Node, frozenset[Node]]:
    """For each node, the weights of the terms of sums that need it; none if it is always needed."""
    weights: dict[Node, frozenset[Node]] = dict.fromkeys(outputs, frozenset())
    for node in reversed(nodes):
        own = weights.setdefault(node, frozenset())
        if node.operation == "over width" and node.arguments[0].operation == "share":
            own = frozenset(node.arguments[:1])
        for argument in node.arguments:
            known = weights.get(argument, own)
            weights[argument] = known | own if known and own else frozenset()
    return weights


def _weight(shares: frozenset[Node], rule: Discretisation) -> Expression:
    return reduce(Expression.either, map(rule.translated, shares)) if shares else ONE


class _TimeFormulas:
    """The nodes that are formulas of time, as expressions of the `time_name` symbols."""

    def __init__(
        self, rule: Discretisation, nodes: Sequence[Node], nests: dict[Node, Nest]
    ) -> None:
        self._rule, self._nests = rule, nests
        self._formulas: dict[Node, Expression] = {}
        self._known: set[Expression] = set()
        """The parts that need no probe."""
        for node in (each for each in nodes if nests[each]):
            if (formula := self._translated(node)) is not None:
                self._formulas[node] = formula
                self._note_if_known(node, formula)

    def __contains__(self, node: Node) -> bool:
        return node in self._formulas

    def _at_any_time(self, node: Node) -> Expression | None:
        return self._formulas.get(node) if self._nests[node] else self._rule.translated(node)

    def _translated(self, node: Node) -> Expression | None:
        """None for a value that is known only at the nodes of a mesh."""
        if node.operation in ("part", "interpolate", "total"):
            return None
        if node.operation == "with probes":
            return self._at_any_time(node.arguments[0])
        if node.operation not in _TIMES:
            arguments = [self._at_any_time(each) for each in node.arguments]
            return None if None in arguments else TRANSLATIONS[node.operation](*arguments)
        mesh = node.arguments[0]
        time = symbol(time_name(mesh.detail))
        if node.operation == "times":
            return time
        starts = {"elapsed": mesh.arguments[0], "remaining": mesh.arguments[1]}
        other = self._at_any_time(starts.get(node.operation, node.arguments[-1]))
        return other and (other - time if node.operation == "remaining" else time - other)

    def _note_if_known(self, node: Node, formula: Expression) -> None:
        if node.operation == "zero of line":  # a cut of an inner integral, which may have a pole
            own = [self._at_any_time(each) for each in node.arguments]
            self._known.update(ordered([formula], lambda each: each not in own))
        elif node.operation == "cosh":
            self._known.update(formula.arguments[-1].arguments)
        elif _needs_no_probe(node):
            self._known.add(formula)
        elif node.operation == "sign":  # an integral is smooth where its two limits meet
            self._known.update(formula.arguments[:1])

    def limits(self, nest: Nest) -> tuple[tuple[Expression, Expression], ...] | None:
        """None if one of them is tabulated. A span that the nest does not use is [0, 1]."""
        limits = [(ZERO, ONE)] * nest[-1].detail
        for mesh in nest:
            low, high = map(self._at_any_time, mesh.arguments[:2])
            if low is None or high is None:
                return None
            limits[mesh.detail - 1] = low, high
        return tuple(limits)

    def probes(
        self, nodes: Sequence[Node], limits: tuple[tuple[Expression, Expression], ...]
    ) -> Probes:
        formulas = [self._formulas[node] for node in nodes]
        curves, switches = probes_in(formulas, time_name(len(limits)), self._known)
        cut = (switch_of(self._formulas[x]) for x in nodes if x.detail is Cut.AT_FIRST_CROSSING)
        cut_gaps = {each.gap for each in cut if each}
        switches = tuple(x._replace(has_own_cut=x.gap in cut_gaps) for x in switches)
        return Probes(limits, curves, switches)


def _tabulated_gaps(nodes: Sequence[Node], rule: Discretisation) -> Iterator[Expression]:
    for node in nodes:
        if _needs_no_probe(node) or node.operation in ("interpolate", "part", "total", *_TIMES):
            continue
        value = rule.translated(node)
        if switch := switch_of(value):
            yield switch.gap
        elif value.operation in ("exp", "erf", "erfc"):
            curve = curve_of(value, "")
            assert curve and curve.shape is Shape.EXPONENTIAL
            yield curve.argument - NEGLIGIBLE_EXPONENT


def _before_the_cut(crossing: Node, rule: Discretisation) -> Probes:
    unknown, gap, low, high = rule.translated(crossing).arguments
    (gap,) = substituted([gap], {unknown.detail[0]: symbol(time_name(1))})
    return Probes(((low, high),), switches=(Switch(gap, False),), cut_once=True)
