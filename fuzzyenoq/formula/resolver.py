"""Checks trees against the definitions that they use, and turns them into one graph."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from fuzzyenoq.errors import near_miss
from fuzzyenoq.formula.tree import RELATIONS, Formula, Tree
from fuzzyenoq.kernel.graph import Graph, Node, Stock

TIME = "t"
ONE_ARGUMENT = ("exp", "ln", "log", "sqrt", "abs", "sin", "cos")
FUNCTIONS = (*ONE_ARGUMENT, "min", "max", "if", "integral")
MOST_NESTED_INTEGRALS = 3
# Counted through the definitions that a formula uses. It keeps clear of Python's own limit.
MOST_DEPTH = 160


class StockFormulas(NamedTuple):
    known: Formula
    phases: tuple[tuple[Formula, Formula], ...]
    """The end and the rate of each."""


@dataclass(frozen=True)
class _Scope:
    formula: Formula
    variables: Mapping[str, Node] = field(default_factory=dict)
    inside: tuple[str, ...] = ()
    """The named formulas that are being resolved, outermost first."""


class Resolver:
    """Any name that is not defined is an input; `inputs` says where each was first used."""

    def __init__(
        self,
        lets: Mapping[str, Formula],
        stocks: Mapping[str, StockFormulas],
        *,
        e_is_defined: bool,
    ) -> None:
        self.graph = Graph()
        self.inputs: dict[str, tuple[Formula, Tree]] = {}
        self.stocks: dict[str, Stock] = {}
        self.switches: dict[Node, str] = {}
        """Each comparison, min, max and abs, with the equation of the place where it switches."""
        self._lets, self._stock_formulas, self._e_is_defined = lets, stocks, e_is_defined
        self._open_stocks: list[str] = []
        self._resolved: dict[tuple[object, ...], Node] = {}
        self._depth = 0
        for name in stocks:
            self._resolve_stock(name)
        for name, formula in lets.items():
            self._let(name, self.graph.variable(1), formula.tree, _Scope(formula))

    def value(self, formula: Formula, part: Tree | None = None) -> Node:
        """A formula, or a part of it, that gives a number and has no current time."""
        return self._value(part or formula.tree, _Scope(formula))

    def condition(self, formula: Formula, part: Tree | None = None) -> Node:
        return self._condition(part or formula.tree, _Scope(formula))

    def is_timed(self, let: str) -> bool:
        return self._is_timed(let, self._lets[let].tree, _Scope(self._lets[let]))

    def sides(self, formula: Formula, example: str) -> tuple[Tree, ...]:
        if formula.tree.kind != "=":
            raise formula.error(formula.tree, f'must be an equation, such as "{example}".')
        return formula.tree.children

    def _resolve_stock(self, name: str) -> None:
        if name in self.stocks:
            return
        known, phases = self._stock_formulas[name]
        self._open_stocks.append(name)
        left, right = self.sides(known, f"{name}(T) = 0")
        if left.name != name:
            left, right = right, left
        if (left.kind, left.name, len(left.children)) != ("call", name, 1):
            raise known.error(
                known.tree, f"one side must be {name} at one time, such as {name}(T)."
            )
        now = {TIME: self.graph.variable(1)}
        self.stocks[name] = Stock(
            self.value(known, left.children[0]),
            self.value(known, right),
            tuple((self.value(end), self._value(r.tree, _Scope(r, now))) for end, r in phases),
        )
        self._open_stocks.pop()

    @contextmanager
    def _deeper(self, tree: Tree, scope: _Scope) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            message = f"with the names that it uses, it nests more than {MOST_DEPTH} operations."
            raise scope.formula.error(tree, message)
        yield
        self._depth -= 1

    def _value(self, tree: Tree, scope: _Scope) -> Node:
        graph, kind = self.graph, tree.kind
        if kind == "number":
            return graph.constant(tree.value)
        if kind in (*RELATIONS, "and", "or", "="):
            what = "an equation" if kind == "=" else "a condition"
            mend = "Write only its value" if kind == "=" else "Use if(condition, a, b)"
            raise scope.formula.error(tree, f"this is {what}, where a number is needed. {mend}.")
        with self._deeper(tree, scope):
            if kind == "name":
                return self._name(tree, scope)
            if kind == "call":
                return self._call(tree, scope)
            if kind == "^" and self._is_euler(tree.children[0], scope):
                return graph.node("exp", self._value(tree.children[1], scope))
            arguments = [self._value(child, scope) for child in tree.children]
        return graph.negate(*arguments) if kind == "negate" else graph.node(kind, *arguments)

    def _is_euler(self, tree: Tree, scope: _Scope) -> bool:
        return tree == Tree("name", name="e") and not (self._e_is_defined or "e" in scope.variables)

    def _condition(self, tree: Tree, scope: _Scope) -> Node:
        if tree.kind not in (*RELATIONS, "and", "or"):
            mend = "For an equation, declare an unknown." if tree.kind == "=" else ""
            message = f"a comparison with <, <=, > or >= is needed here. {mend}"
            raise scope.formula.error(tree, message.strip())
        with self._deeper(tree, scope):
            if tree.kind in ("and", "or"):
                parts = [self._condition(child, scope) for child in tree.children]
                return self.graph.node(tree.kind, *parts)
            sides = [self._value(child, scope) for child in tree.children]
        node = self.graph.node(
            tree.kind.replace(">", "<"), *sides[:: -1 if ">" in tree.kind else 1]
        )
        self.switches.setdefault(node, str(replace(tree, kind="=")))
        return node

    def _name(self, tree: Tree, scope: _Scope) -> Node:
        name = tree.name
        if name in scope.variables:
            return scope.variables[name]
        if name in FUNCTIONS:
            raise scope.formula.error(tree, f"{name} is a function: write {name}(...).")
        if name == TIME or self._is_timed(name, tree, scope):
            if TIME in scope.variables:
                return self._at(scope.variables[TIME], tree, scope)
            what = "there is no time t here" if name == TIME else f"{name} changes with time"
            mend = "" if name == TIME else f" For its value at a time x, write {name}(x)."
            raise scope.formula.error(
                tree, f"{what}: it may stand bare only in a rate or an integrand over t.{mend}"
            )
        if name in self._lets:
            return self._let(name, self.graph.variable(1), tree, scope)
        self.inputs.setdefault(name, (scope.formula, tree))
        return self.graph.input(name)

    def _is_timed(self, name: str, tree: Tree, scope: _Scope) -> bool:
        if name in self._lets:
            return bool(self._let(name, self.graph.variable(1), tree, scope).levels)
        return name in self._stock_formulas

    def _let(self, name: str, time: Node, tree: Tree, scope: _Scope) -> Node:
        if name in scope.inside:
            circle = " → ".join([*scope.inside[scope.inside.index(name) :], name])
            raise scope.formula.error(
                tree, f"{circle} is a circle of definitions. Break it, or declare an unknown."
            )
        key = (name, time, *self._open_stocks)
        if key not in self._resolved:
            inner = _Scope(self._lets[name], {TIME: time}, (*scope.inside, name))
            self._resolved[key] = self._value(inner.formula.tree, inner)
        return self._resolved[key]

    def _at(self, time: Node, tree: Tree, scope: _Scope) -> Node:
        """A stock, or a named formula of time, at this time."""
        name = tree.name
        if name in self._lets:
            return self._let(name, time, tree, scope)
        if name not in self._open_stocks:
            self._resolve_stock(name)
        elif name != self._open_stocks[-1] or time is not self.graph.variable(1):
            circle = " → ".join([*self._open_stocks[self._open_stocks.index(name) :], name])
            raise scope.formula.error(
                tree,
                f"{circle} is a circle: a stock's definition may use the stock only bare, in its "
                "own rates. Give this value a name under unknowns instead.",
            )
        return self.graph.node("stock", time, detail=name)

    def _call(self, tree: Tree, scope: _Scope) -> Node:
        graph, name, children = self.graph, tree.name, tree.children

        def require(fits: bool, form: str) -> None:
            if not fits:
                raise scope.formula.error(tree, f"write {form}.")

        if name == "integral":
            require(len(children) in (3, 4), "integral(f, a, b), or integral(f, u, a, b)")
            return self._integral(tree, scope)
        if name == "if":
            require(len(children) == 3, "if(condition, a, b)")
            branches = [self._value(child, scope) for child in children[1:]]
            return graph.node("if", self._condition(children[0], scope), *branches)
        if name not in FUNCTIONS and (
            name in scope.variables or not self._is_timed(name, tree, scope)
        ):
            meant = near_miss(name, [*FUNCTIONS, *self._stock_formulas], 0.75)
            hint = f" Or did you mean {meant}?" if meant else ""
            raise scope.formula.error(
                tree,
                f"{name} is no function, stock or formula of time. To multiply, add '*': "
                f"{name}*(...).{hint}",
            )
        first, *others = [self._value(child, scope) for child in children]
        if name in ("min", "max"):
            require(bool(others), f"{name}(a, b), with two values or more")
            for count, other in enumerate(others, start=1):
                earlier = replace(tree, children=children[:count]) if count > 1 else children[0]
                first = graph.node(name, first, other)
                self.switches.setdefault(first, f"{earlier} = {children[count]}")
            return first
        require(not others, f"{name}(x), with one value")
        if name == "sqrt":
            return graph.node("^", first, graph.constant(0.5))
        if name == "abs":
            self.switches.setdefault(graph.node(name, first), f"{children[0]} = 0")
        if name in ONE_ARGUMENT:
            return graph.node("ln" if name == "log" else name, first)
        return self._at(first, tree, scope)

    def _integral(self, tree: Tree, scope: _Scope) -> Node:
        integrand, *own, low, high = tree.children
        name = own[0].name if own else TIME
        if own and (
            own[0].kind != "name" or name in (*FUNCTIONS, *self._lets, *self._stock_formulas)
        ):
            message = "the second of four arguments names the variable: use a new name, such as u."
            raise scope.formula.error(own[0], message)
        limits = [self._value(each, scope) for each in (low, high)]
        level = 1 + max((n for node in scope.variables.values() for n in node.levels), default=0)
        # A named formula always has a level for its own time, whether it uses that or not.
        if level > MOST_NESTED_INTEGRALS + bool(scope.inside):
            message = (
                f"integrals may nest only {MOST_NESTED_INTEGRALS} deep. A stock can replace one."
            )
            raise scope.formula.error(tree, message)
        inner = replace(scope, variables={**scope.variables, name: self.graph.variable(level)})
        return self.graph.node("integral", self._value(integrand, inner), *limits, detail=level)
