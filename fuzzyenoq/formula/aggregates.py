"""Integrals, sums and expectations: the parts of a formula that bring in a variable."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from math import ceil, inf, isfinite

from fuzzyenoq.formula.definitions import ITEM, TIME, Definitions, of_item, split_item
from fuzzyenoq.formula.tree import Formula, Tree
from fuzzyenoq.kernel.discretisation import Discretisation
from fuzzyenoq.kernel.distributions import RandomVariable, expectation
from fuzzyenoq.kernel.graph import Graph, Node
from fuzzyenoq.kernel.improper import improper_integral
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.kernel.traversal import ordered

MOST_NESTED_INTEGRALS = 3
MOST_TERMS = 5000
# In all the sums of a model, where one stands inside another or serves each item.
MOST_TERMS_IN_ALL = 100_000
# A sum has room for this many terms where no value of its ends is known yet.
USUAL_TERMS = 200
# A sensitivity analysis moves a parameter, so a sum keeps room for a change by this share.
MARGIN = 0.5


@dataclass(frozen=True)
class Scope:
    formula: Formula
    variables: Mapping[str, Node] = field(default_factory=dict)
    inside: tuple[str, ...] = ()
    """The named formulas that are being resolved, outermost first."""
    item: str | None = None
    integrals: int = 0
    """How many are open."""

    @property
    def next_level(self) -> int:
        return 1 + max((n for node in self.variables.values() for n in node.levels), default=0)

    def binding(self, variables: Mapping[str, Node]) -> "Scope":
        return replace(self, variables={**self.variables, **variables})

    def entering(self, name: str, at: Tree) -> tuple[str, ...]:
        if name in self.inside:
            circle = " → ".join([*self.inside[self.inside.index(name) :], name])
            raise self.formula.error(
                at, f"{circle} is a circle of definitions. Break it, or declare an unknown."
            )
        return (*self.inside, name)


class Aggregates:
    def __init__(
        self, graph: Graph, definitions: Definitions, value: Callable[[Tree, Scope], Node]
    ) -> None:
        self._graph, self._definitions, self._value = graph, definitions, value
        self.random: dict[str, RandomVariable] = {}
        """Those that some formula uses."""
        self.whole_parameters: set[str] = set()
        """Those that end a sum."""
        self.overflows: dict[Node, str] = {}
        """Each is undefined where a sum has more terms than it has room for, and says so."""
        self._ranges = {name: ends for name, *ends in definitions.supplied.ranges}
        self._open_ranges: set[str] = set()
        self._terms = 0

    def integral(self, tree: Tree, scope: Scope) -> Node:
        graph, (integrand, *own, low, high) = self._graph, tree.children
        limits = [self._infinity(each, scope) or self._value(each, scope) for each in (low, high)]
        if scope.integrals >= MOST_NESTED_INTEGRALS:
            message = (
                f"integrals may nest only {MOST_NESTED_INTEGRALS} deep. A stock can replace one."
            )
            raise scope.formula.error(tree, message)
        level = scope.next_level
        inner = scope.binding({own[0].name if own else TIME: graph.variable(level)})
        function = self._value(integrand, replace(inner, integrals=scope.integrals + 1))
        if len(finite := [each for each in limits if isinstance(each, Node)]) == 2:
            return graph.node("integral", function, *finite, detail=level)
        return improper_integral(graph, function, level, limits)

    def _infinity(self, tree: Tree, scope: Scope) -> float:
        """0 for any other limit."""
        if tree.kind == "negate":
            return -self._infinity(tree.children[0], scope)
        is_own = self._definitions.is_defined("inf") or "inf" in scope.variables
        return inf if tree == Tree("name", name="inf") and not is_own else 0.0

    def mean(self, tree: Tree, scope: Scope) -> Node:
        definitions, (function,) = self._definitions, tree.children
        names = sorted(definitions.free_in(function) & definitions.random.keys())
        if not names and not definitions.random:
            message = "mean(f) needs a random variable. Name one under [model.random]."
            if definitions.items:
                message += " For the mean over the items, write sum(f)/sum(1)."
            raise scope.formula.error(tree, message)
        levels = dict(zip(names, range(scope.next_level, 1 << 30), strict=False))
        inner = scope.binding({name: self._graph.variable(n) for name, n in levels.items()})
        variables = {n: self._random(name, tree, scope) for name, n in levels.items()}
        return expectation(self._graph, self._value(function, inner), variables)

    def _random(self, name: str, at: Tree, scope: Scope) -> RandomVariable:
        distribution, formulas = self._definitions.random[name]
        item = scope.item if ITEM in self._definitions.uses(name) else None
        if item is None and ITEM in self._definitions.uses(name):
            message = f"{name} is one for each item, so write sum(mean(...)), with the sum outside."
            raise scope.formula.error(at, message)
        inside = scope.entering(name, at)
        arguments = {
            key: self._value(each.tree, Scope(each, inside=inside, item=item))
            for key, each in formulas.items()
        }
        return self.random.setdefault(of_item(name, item), RandomVariable(distribution, arguments))

    def sum(self, tree: Tree, scope: Scope) -> Node:
        if len(tree.children) == 4:
            return self._series(tree, scope)
        if not (items := self._definitions.items):
            raise scope.formula.error(
                tree,
                "sum(f) adds over the items, and the study has none. Add [items], or write "
                "sum(f, k, a, b) to add over the whole numbers k from a to b.",
            )
        self._count(len(items), tree, scope)
        terms = [self._value(tree.children[0], replace(scope, item=item)) for item in items]
        return self._graph.total(terms)

    def _count(self, terms: int, tree: Tree, scope: Scope) -> None:
        self._terms += terms
        if self._terms > MOST_TERMS_IN_ALL:
            raise scope.formula.error(
                tree,
                f"the sums have more than the limit of {MOST_TERMS_IN_ALL:,} terms in all. Give an "
                "inner sum a name under `let`, or shorten the sums.",
            )

    def _series(self, tree: Tree, scope: Scope) -> Node:
        """Written out with room for the most terms. Each has a weight: 1 up to the end, then 0."""
        graph, (term, variable, *ends) = self._graph, tree.children
        if any(self._infinity(each, scope) for each in ends):
            raise scope.formula.error(tree, "a sum needs finite ends. Use enough terms instead.")
        first, last = (self._value(each, scope) for each in ends)
        if not self._is_whole(first):
            first = graph.negate(graph.node("floor", graph.negate(first)))
        last = last if self._is_whole(last) else graph.node("floor", last)
        is_known = first.operation == "constant"
        before = graph.constant(first.detail - 1) if is_known else graph.subtract(first, graph.one)
        count = graph.subtract(last, before)
        if count.levels or any(x.operation in ("integral", "stock") for x in ordered([count])):
            message = "the ends of a sum may use no time, stock, integral or random variable."
            raise scope.formula.error(tree, message)
        most = self._extent(count)[1]
        room = USUAL_TERMS if most is None else max(0, ceil(min(most, 1e9) - 1e-6))
        if room > MOST_TERMS:
            raise scope.formula.error(
                tree,
                f"this sum can have more than the limit of {MOST_TERMS:,} terms. Lower its end, or "
                "the bound of the decision that ends it.",
            )
        self._count(room, tree, scope)
        terms = []
        for place in map(float, range(max(room, 1))):
            index = (
                graph.constant(first.detail + place)
                if is_known
                else graph.add(first, graph.constant(place))
            )
            value = self._value(term, scope.binding({variable.name: index}))
            weight = graph.node("share", graph.subtract(count, graph.constant(place)))
            terms.append(
                graph.node("over width", weight, value) if count.names or not room else value
            )
        if count.names:
            terms.append(graph.node("undefined above", count, graph.constant(len(terms) + 0.5)))
            self.overflows[terms[-1]] = (
                f"A sum in {scope.formula.key} has more than the {room:,} terms that it has room "
                f"for. Give {ends[1]} its largest value in the study, or widen its bound."
            )
        return graph.total(terms)

    def _is_whole(self, node: Node, alone: bool = True) -> bool:
        """A parameter that stands `alone`, but for sums and differences, has to be whole."""
        if node.operation == "constant":
            return not node.detail % 1
        if node.operation == "input":
            if declared := self._definitions.ranges.get(split_item(node.detail)[0]):
                return declared.integer
            low, high = self._ranges.get(node.detail, (0.0, 0.0))
            if is_whole := alone and not (low % 1 or high % 1 or node.detail in self._derived):
                self.whole_parameters.add(node.detail)
            return is_whole
        if node.operation in ("+", "-", "negate", "*"):
            return all(self._is_whole(x, alone and node.operation != "*") for x in node.arguments)
        return node.operation == "floor"

    @property
    def _derived(self) -> set[str]:
        return {name for name, _ in self._definitions.supplied.formulas}

    def _extent(self, node: Node) -> tuple[float | None, float | None]:
        """Its least and greatest value; None where a parameter's value is not known."""
        boxes = {}
        for name in node.names:
            low, high = self._range(name)
            if low is None or high is None:
                return None, None
            boxes[name] = low, high
        if any(each.operation in ("integral", "stock") for each in ordered([node])):
            return None, None
        low, high, _ = Function(Discretisation(Resolution(0))([node])).enclosure(boxes)[0]
        return (float(low), float(high)) if isfinite(high - low) else (-inf, inf)

    def _range(self, name: str) -> tuple[float | None, float | None]:
        base, item = split_item(name)
        if (declared := self._definitions.ranges.get(base)) and name not in self._open_ranges:
            self._open_ranges.add(name)  # a circle of bounds gets its own error later
            low, high = (self._value(x.tree, Scope(x, item=item)) for x in declared[:2])
            ends = self._extent(low)[0], self._extent(high)[1]
            self._open_ranges.remove(name)
            return ends
        if name not in self._ranges:
            return None, None
        least, greatest = self._ranges[name]
        margin = 0.0 if name in self.whole_parameters else MARGIN
        return least - margin * abs(least), greatest + margin * abs(greatest)
