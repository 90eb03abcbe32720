"""Checks trees against the definitions that they use, and turns them into one graph."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from math import pi, sqrt

from fuzzyenoq.errors import InputError, near_miss
from fuzzyenoq.formula.aggregates import Aggregates, Scope
from fuzzyenoq.formula.definitions import ITEM, TIME, Definitions, of_item
from fuzzyenoq.formula.tree import RELATIONS, Formula, Tree
from fuzzyenoq.kernel.graph import Graph, Node, Stock

ONE_ARGUMENT = ("exp", "ln", "log", "sqrt", "abs", "sin", "cos")
RESERVED = (*ONE_ARGUMENT, "min", "max", "if", "integral")
"""The functions whose names nothing else may have."""
ONE_ARGUMENT_TOO = ("floor", "ceil", "erf", "normpdf", "normcdf", "Gamma")
FUNCTIONS = (*RESERVED, "sum", "mean", *ONE_ARGUMENT_TOO)
# Counted through the definitions that a formula uses. It keeps clear of Python's own limit.
MOST_DEPTH = 160


class Resolver:
    """Any name that is not defined is an input; `inputs` says where each was first used."""

    def __init__(self, definitions: Definitions) -> None:
        self.graph, self.definitions = Graph(), definitions
        self.inputs: dict[str, tuple[Formula, Tree]] = {}
        self.stocks: dict[str, Stock] = {}
        self.switches: dict[Node, str] = {}
        """Each comparison, min, max, abs and floor, with the place where it switches in words."""
        self.clashes: dict[str, None] = {}
        """A sentence for each name that means one thing in a `let`, and another around it."""
        self.aggregates = Aggregates(self.graph, definitions, self._value)
        self._open_stocks: list[str] = []
        self._resolved: dict[tuple[object, ...], Node] = {}
        self._depth = 0
        for name in definitions.stocks:
            for item in definitions.items_of(definitions.uses(name)):
                self._resolve_stock(name, item)
        for name, formula in definitions.lets.items():
            # One that needs an item, or a variable around it, is checked where it is used.
            if all(map(definitions.is_defined, definitions.uses(name) - {TIME})):
                self._let(name, self.graph.variable(1), formula.tree, Scope(formula))

    def value(self, formula: Formula, part: Tree | None = None) -> Node:
        """A formula, or a part of it, that gives a number and has no current time."""
        return self._value(part or formula.tree, Scope(formula, item=formula.item))

    def condition(self, formula: Formula, part: Tree | None = None) -> Node:
        return self._condition(part or formula.tree, Scope(formula, item=formula.item))

    def sides(self, formula: Formula, example: str) -> tuple[Tree, ...]:
        if formula.tree.kind != "=":
            raise formula.error(formula.tree, f'must be an equation, such as "{example}".')
        return formula.tree.children

    def _resolve_stock(self, name: str, item: str | None) -> None:
        if of_item(name, item) in self.stocks:
            return
        known, phases = self.definitions.stocks[name]
        self._open_stocks.append(of_item(name, item))
        left, right = self.sides(known, f"{name}(T) = 0")
        if left.name != name:
            left, right = right, left
        if (left.kind, left.name, len(left.children)) != ("call", name, 1):
            raise known.error(
                known.tree, f"one side must be {name} at one time, such as {name}(T)."
            )
        now, known = {TIME: self.graph.variable(1)}, replace(known, item=item)
        self.stocks[of_item(name, item)] = Stock(
            self.value(known, left.children[0]),
            self.value(known, right),
            tuple(
                (
                    self.value(replace(end, item=item)),
                    self._value(rate.tree, Scope(rate, now, item=item, integrals=1)),
                )
                for end, rate in phases
            ),
        )
        self._open_stocks.pop()

    @contextmanager
    def _deeper(self, tree: Tree, scope: Scope) -> Iterator[None]:
        self._depth += 1
        if self._depth > MOST_DEPTH:
            message = f"with the names that it uses, it nests more than {MOST_DEPTH} operations."
            raise scope.formula.error(tree, message)
        yield
        self._depth -= 1

    def _value(self, tree: Tree, scope: Scope) -> Node:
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

    def _is_euler(self, tree: Tree, scope: Scope) -> bool:
        return tree == Tree("name", name="e") and not (
            self.definitions.is_defined("e") or "e" in scope.variables
        )

    def _condition(self, tree: Tree, scope: Scope) -> Node:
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
        self._note_switch(node, str(replace(tree, kind="=")), scope)
        return node

    def _note_switch(self, node: Node, place: str, scope: Scope) -> None:
        self.switches.setdefault(node, replace(scope.formula, item=scope.item).labelled(place))

    def _name(self, tree: Tree, scope: Scope) -> Node:
        name, definitions = tree.name, self.definitions
        if name in scope.variables:
            return scope.variables[name]
        if name in RESERVED:
            raise scope.formula.error(tree, f"{name} is a function: write {name}(...).")
        if name == TIME or definitions.is_timed(name):
            if TIME in scope.variables:
                return self._at(scope.variables[TIME], tree, scope)
            what = "there is no time t here" if name == TIME else f"{name} changes with time"
            mend = "" if name == TIME else f" For its value at a time x, write {name}(x)."
            raise scope.formula.error(
                tree, f"{what}: it may stand bare only in a rate or an integrand over t.{mend}"
            )
        if name in definitions.lets:
            return self._let(name, self.graph.variable(1), tree, scope)
        if name in definitions.random and not definitions.is_defined(name):
            raise scope.formula.error(
                tree,
                f"{name} is a random variable, so it may stand only inside mean(...). A stock, an "
                "unknown or another random variable cannot use it: write those with `let`.",
            )
        item = self._item(tree, scope)
        # What an item leaves out is the parameter that all items share.
        is_own = item and (name in definitions.ranges or name in definitions.items[item])
        full = of_item(name, item if is_own else None)
        if full in definitions.item_formulas:
            inner = Scope(
                definitions.item_formulas[full], inside=scope.entering(full, tree), item=item
            )
            return self._value(inner.formula.tree, inner)
        self.inputs.setdefault(full, (replace(scope.formula, item=item), tree))
        return self.graph.input(full)

    def _item(self, tree: Tree, scope: Scope) -> str | None:
        """The item to which a name belongs here; None if all items share it."""
        if ITEM not in self.definitions.uses(tree.name):
            return None
        if scope.item is None:
            raise scope.formula.error(
                tree,
                f"{tree.name} has a value for each item, but one number is needed here. Add over "
                "the items with sum(...), or give a decision `each = true`.",
            )
        return scope.item

    def _let(self, name: str, time: Node, tree: Tree, scope: Scope) -> Node:
        inside, definitions = scope.entering(name, tree), self.definitions
        seen = {}
        for variable in sorted(definitions.uses(name) & scope.variables.keys() - {TIME}):
            if definitions.is_defined(variable):
                self.clashes[
                    f"{scope.formula.key} has a variable {variable}, and the study has a "
                    f"{variable} too. The `let` {name} uses the study's {variable}. If it should "
                    "use the variable, remove or rename the other one."
                ] = None
            else:
                seen[variable] = scope.variables[variable]
        item = self._item(replace(tree, name=name), scope)
        key = (name, item, time, *seen.items(), *self._open_stocks)
        if key not in self._resolved:
            integrals = (
                max(scope.integrals - 1, 0) if time.levels and definitions.is_timed(name) else 0
            )
            inner = Scope(definitions.lets[name], {**seen, TIME: time}, inside, item, integrals)
            self._resolved[key] = self._value(inner.formula.tree, inner)
        return self._resolved[key]

    def _at(self, time: Node, tree: Tree, scope: Scope) -> Node:
        """A stock, or a named formula of time, at this time."""
        if tree.name in self.definitions.lets:
            return self._let(tree.name, time, tree, scope)
        name = of_item(tree.name, item := self._item(tree, scope))
        if name not in self._open_stocks:
            self._resolve_stock(tree.name, item)
        elif name != self._open_stocks[-1] or time is not self.graph.variable(1):
            circle = " → ".join([*self._open_stocks[self._open_stocks.index(name) :], name])
            raise scope.formula.error(
                tree,
                f"{circle} is a circle: a stock's definition may use the stock only bare, in its "
                "own rates. Give this value a name under unknowns instead.",
            )
        return self.graph.node("stock", time, detail=name)

    def _call(self, tree: Tree, scope: Scope) -> Node:
        graph, name, children = self.graph, tree.name, tree.children

        def require(fits: bool, form: str) -> None:
            if not fits:
                raise scope.formula.error(tree, f"write {form}.")

        if name not in scope.variables and self.definitions.is_timed(name):
            require(len(children) == 1, f"{name}(x), with one value")
            return self._at(self._value(children[0], scope), tree, scope)
        if name == "integral":
            require(len(children) in (3, 4), "integral(f, a, b), or integral(f, u, a, b)")
            self._check_variable(tree, scope)
            return self.aggregates.integral(tree, scope)
        if name == "sum":
            require(len(children) in (1, 4), "sum(f) over the items, or sum(f, k, a, b)")
            self._check_variable(tree, scope)
            return self.aggregates.sum(tree, scope)
        if name == "mean":
            require(len(children) == 1, "mean(f), where f uses a variable of [model.random]")
            return self.aggregates.mean(tree, scope)
        if name == "if":
            require(len(children) == 3, "if(condition, a, b)")
            branches = [self._value(child, scope) for child in children[1:]]
            return graph.node("if", self._condition(children[0], scope), *branches)
        if name not in FUNCTIONS:
            raise self._no_function(tree, scope)
        first, *others = [self._value(child, scope) for child in children]
        if name in ("min", "max"):
            require(bool(others), f"{name}(a, b), with two values or more")
            for count, other in enumerate(others, start=1):
                earlier = replace(tree, children=children[:count]) if count > 1 else children[0]
                first = graph.node(name, first, other)
                self._note_switch(first, f"{earlier} = {children[count]}", scope)
            return first
        require(not others, f"{name}(x), with one value")
        if name in ("floor", "ceil"):
            sign = graph.negate if name == "ceil" else (lambda node: node)
            step = graph.node("floor", sign(first))
            self._note_switch(step, f"{children[0]} is a whole number", scope)
            return sign(step)
        if name == "abs":
            self._note_switch(graph.node(name, first), f"{children[0]} = 0", scope)
        return _function(graph, name, first)

    def _check_variable(self, tree: Tree, scope: Scope) -> None:
        taken = (*RESERVED, *self.definitions.lets, *self.definitions.stocks)
        for own in tree.children[1:2] if len(tree.children) == 4 else ():
            if own.kind != "name" or own.name in taken:
                message = (
                    "the second of four arguments names the variable: use a new name, such as u."
                )
                raise scope.formula.error(own, message)

    def _no_function(self, tree: Tree, scope: Scope) -> InputError:
        name = tree.name
        meant = near_miss(name, [*FUNCTIONS, *self.definitions.stocks], 0.75)
        hint = f" Or did you mean {meant}?" if meant and meant != name else ""
        return scope.formula.error(
            tree,
            f"{name} is no function, stock or formula of time. To multiply, add '*': "
            f"{name}*(...).{hint} The functions are {', '.join(FUNCTIONS)}.",
        )


def _function(graph: Graph, name: str, x: Node) -> Node:
    if name == "sqrt":
        return graph.node("^", x, graph.constant(0.5))
    if name == "normpdf":
        exponent = graph.multiply(graph.constant(-0.5), graph.node("^", x, graph.constant(2.0)))
        return graph.multiply(graph.constant(1 / sqrt(2 * pi)), graph.node("exp", exponent))
    if name == "normcdf":  # erfc keeps its digits in the lower tail, where 1 + erf loses them
        tail = graph.node("erfc", graph.multiply(graph.constant(-sqrt(0.5)), x))
        return graph.multiply(graph.constant(0.5), tail)
    return graph.node("ln" if name == "log" else name, x)
