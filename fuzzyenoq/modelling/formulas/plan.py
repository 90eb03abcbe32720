"""From a formula table to the graph of everything that the search and the analyses ask for."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from math import inf

import numpy as np

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import Definitions, split_item
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.resolver import Resolver
from fuzzyenoq.formula.tree import Formula, Tree
from fuzzyenoq.kernel.discretisation import Discretisation, strict_margin
from fuzzyenoq.kernel.expressions import ZERO, Expression, symbol
from fuzzyenoq.kernel.features import SWITCHES
from fuzzyenoq.kernel.graph import COMPARISONS, Node
from fuzzyenoq.kernel.linearity import Linearity
from fuzzyenoq.kernel.lowering import Lowering
from fuzzyenoq.kernel.program import Program
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import Condition
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.kernel.unknowns import Equation, room_for_a_root, with_roots
from fuzzyenoq.modelling.compiled_model import Formulation, Range, RootCondition, at_mode, step_name
from fuzzyenoq.modelling.declarations import goal_end
from fuzzyenoq.modelling.formulas.comparisons import Comparison, distinct_borders, names_of
from fuzzyenoq.modelling.formulas.ordering import in_order, joint_groups
from fuzzyenoq.modelling.formulas.table import FormulaTable
from fuzzyenoq.solver.problem import Row

# Each further one multiplies the work by about twenty.
MOST_JOINT_UNKNOWNS = 4
OBJECTIVE, QUANTITY = "the objective", "the order_quantity"


class Plan:
    """One variant of a formula model: with its entropy term, or without."""

    def __init__(self, table: FormulaTable, definitions: Definitions, *, entropy: bool) -> None:
        self.table = table
        self.resolver = resolver = Resolver(definitions)
        self.graph = graph = resolver.graph
        self._lowering = Lowering(graph, resolver.stocks)
        ranges = {**table.decisions, **table.unknowns}
        bounds = {name: [resolver.value(end) for end in each[:2]] for name, each in ranges.items()}
        self._assume(bounds)
        for name in table.stocks:
            self._lowering.pieces(name)
        self._sources: list[Node] = []
        """The formulas as written, before lowering, in which the borders are sought."""
        self._written_equations: dict[str, Equation] = {}
        """Those of the unknowns that are solved alone, before lowering."""
        self._solved, self.roots = with_roots(graph, self._equations(bounds))
        self.bounds = {name: [self.lowered(end) for end in bounds[name]] for name in ranges}
        self._check_bounds()

        per = resolver.value(table.per) if table.per else graph.one
        amounts = {
            name if name == "revenue" else f"{name}_term": resolver.value(each)
            for name, each in table.terms.items()
        }
        if "entropy" in table.terms and not entropy:
            amounts["entropy_term"] = graph.zero
        self.written_terms = {name: graph.divide(each, per) for name, each in amounts.items()}
        """Per unit of time, before lowering."""
        self._sources += self.written_terms.values()
        self.outputs = {
            **{name: self.lowered(graph.input(name)) for name in table.unknowns},
            "order_quantity": self.lowered(resolver.value(table.order_quantity)),
            **{name: self.lowered(each) for name, each in self.written_terms.items()},
            **{name: self._shown(name) for name in table.shown},
        }
        # Divided once, after the sum: where `per` nears 0, the sign of the sum then decides.
        revenue = amounts.pop("revenue", graph.zero)
        net_cost = graph.subtract(graph.total(list(amounts.values())), revenue)
        self.loss = self.lowered(graph.divide(net_cost, per))
        self.outputs |= self._goals()
        own = [x for formula in table.constraints for x in self._split(formula, formula.tree)]
        self.domains: dict[str, list[float]] = {}
        implied = [*self._implied_constraints(), *self._distribution_rules()]
        self.constraints = self._with_equalities([*own, *implied])
        self.inequalities = {x.label for x in self.constraints[: len(own)] if not x.equality}
        """The labels of those that the study itself wrote."""
        self.borders = self._borders()
        self._gaps_at_ends = list(self._lowering.gaps_at_ends)
        self.rules = cache(Discretisation)
        self.program = cache(lambda *outputs: Program(outputs, self.rules))
        self.formulation = cache(self._formulation)

    def _formulation(self, resolution: Resolution) -> Formulation:
        expressions, ranges = self.rules(resolution._replace(steps=0)), {}
        ends = expressions(end for name in self.table.decisions for end in self.bounds[name])
        for name, low, high in zip(self.table.decisions, ends[::2], ends[1::2], strict=True):
            ranges[name] = Range(low, high)
        constraints, equalities = [], set[frozenset[Node]]()
        for each in self.constraints:
            kind = Row.EXACT_INEQUALITY if each.sharp else Row.INEQUALITY
            if each.equality:
                if frozenset(each[:2]) in equalities:
                    continue
                equalities.add(frozenset(each[:2]))
                kind = Row.EQUALITY
            smaller, larger = expressions(each[:2])
            if each.sharp:
                smaller += strict_margin(smaller, larger)
            constraints.append((each.label, Condition(smaller, larger, kind)))
        borders = [
            Condition(limit, symbol(step_name(number)), Row.JUMP)
            for limit in expressions(self._moving_limits() if resolution.steps else [])
            for number in range(resolution.steps)
        ]
        gaps = (self.graph.replaced(each, self._solved) for each in self._gaps_at_ends)
        moving = [gap for gap in gaps if gap.names & self._continuous_decisions]
        borders += [Condition(ZERO, gap, Row.JUMP) for gap in dict.fromkeys(expressions(moving))]
        borders += [_where_level(*expressions(line.arguments)) for line in self._lines()]
        loss, *goals = expressions([self.loss, *(self.outputs[x] for x in self.table.goals)])
        named = dict(zip(self.table.goals, goals, strict=True))
        labels = (self._root_labels(name) for name in self.roots)
        roots = map(RootCondition, expressions(self.root_rooms), labels)
        return Formulation(loss, ranges, tuple(constraints), tuple(borders), named, tuple(roots))

    def _lines(self) -> list[Node]:
        """The switches that are straight lines in a variable, and that the decisions move."""
        lines = (node for node in ordered([self.loss]) if node.operation == "zero of line")
        return [
            line
            for line in lines
            if line.names & self._continuous_decisions
            and all(node.operation != "mesh" for node in ordered([line]))
        ]

    @cached_property
    def _continuous_decisions(self) -> set[str]:
        return {name for name, each in self.table.decisions.items() if not each.integer}

    def _moving_limits(self) -> list[Node]:
        """The ends of phases and of integrals that the decisions move."""
        meshes = (node for node in ordered([self.loss]) if node.operation == "mesh")
        limits = dict.fromkeys(x for mesh in meshes if mesh.detail == 1 for x in mesh.arguments[:2])
        return [
            limit
            for limit in limits
            if limit.names & self._continuous_decisions
            and not any(node.operation == "root" and node.detail[3] for node in ordered([limit]))
        ]

    def _with_equalities(self, constraints: list[Comparison]) -> list[Comparison]:
        """Two opposite inequalities are an equality, which takes its parameters at their modes."""
        pairs = {each[:2] for each in constraints if not each.sharp}
        equal = [each[:2] in pairs and each[1::-1] in pairs for each in constraints]
        sides = (
            side for each, own in zip(constraints, equal, strict=True) if own for side in each[:2]
        )
        self.equality_parameters = names_of(sides).difference(self.table.decisions)
        modes = {
            self.graph.input(x): self.graph.input(at_mode(x)) for x in self.equality_parameters
        }
        marked = []
        for each, own in zip(constraints, equal, strict=True):
            if own:
                smaller, larger = (self.graph.replaced(side, modes) for side in each[:2])
                each = Comparison(smaller, larger, each.label, False, equality=True)
            marked.append(each)
        return marked

    @cached_property
    def constraint_sizes(self) -> list[Node]:
        """For each constraint, the absolute values of its terms, added up."""
        sizes = []
        for each in self.constraints:
            sums = ordered(each[:2], lambda node: node.operation in ("+", "-", "negate"))
            parts = {x: None for node in sums for x in node.arguments} | dict.fromkeys(each[:2])
            terms = (part for part in parts if part.operation not in ("+", "-", "negate"))
            sizes.append(self.graph.total([self.graph.node("abs", term) for term in terms]))
        return sizes

    def lowered(self, node: Node) -> Node:
        """With stocks and integrals on meshes, and each unknown at its root."""
        lowered = self._lowering.lower(node)
        return self.graph.replaced(lowered, self._solved) if self._solved else lowered

    def _assume(self, bounds: dict[str, list[Node]]) -> None:
        """A cap that parameters set is left out, as a policy beyond it can still be evaluated."""
        for name, ends in bounds.items():
            if any(end.names & self.table.stocks.keys() for end in ends):
                continue
            own, (low, high) = self.graph.input(name), map(self._lowering.lower, ends)
            self._lowering.order.assume(low, own)
            if name in self.table.unknowns or high.names & bounds.keys():
                self._lowering.order.assume(own, high)

    def _equations(self, bounds: dict[str, list[Node]]) -> list[dict[str, Equation]]:
        """The unknowns' equations, in groups that must be solved together, in order."""
        written, equations, lower, needs = {}, {}, self._lowering.lower, {}
        for name, unknown in self.table.unknowns.items():
            where = unknown.where
            assert where is not None
            sides = [self.resolver.value(where, x) for x in self.resolver.sides(where, "I(T) = 0")]
            self._sources += sides
            written[name] = Equation(self.graph.subtract(*sides), *bounds[name])
            residual, low, high = map(lower, written[name])
            if name not in residual.names:
                message = f"this equation does not depend on {name}, so it cannot fix it."
                raise where.error(where.tree, message)
            equations[name] = Equation(residual, low, high)
            needs[name] = (
                residual.names - {name} | low.names | high.names
            ) & self.table.unknowns.keys()
            if name in low.names | high.names:
                raise where.error(where.tree, f"the bounds of {name} may not depend on {name}.")
        groups = joint_groups(needs)
        alone = (group[0] for group in groups if len(group) == 1)
        self._written_equations = {name: written[name] for name in alone}
        for group in (each for each in groups if len(each) > MOST_JOINT_UNKNOWNS):
            raise InputError(
                f"model.unknowns: {', '.join(group)} can only be solved together, and the limit "
                f"is {MOST_JOINT_UNKNOWNS}. Make some of them decisions, with `=` constraints."
            )
        # An unknown whose bounds use another of its group is eliminated before that one.
        limits = {x: (e.low.names | e.high.names) & equations.keys() for x, e in equations.items()}
        order = in_order(limits, "model.unknowns", "Keep the bound on one of them only.")[::-1]
        return [{x: equations[x] for x in order if x in group} for group in groups]

    def _check_bounds(self) -> None:
        decisions = self.table.decisions.keys()
        needs = {name: names_of(self.bounds[name]) & decisions for name in decisions}
        mend = "Keep the bound on one of them only, or write it under constraints."
        in_order(needs, "model.decisions", mend)

    def _shown(self, name: str) -> Node:
        base, item = split_item(name)
        return self.lowered(self.resolver.value(replace(parse("model.show", base), item=item)))

    def _goals(self) -> dict[str, Node]:
        """Each goal's value and its ends. Only here may a formula use the results by name."""
        graph, found = self.graph, {}
        results = {
            OBJECTIVE: graph.negate(self.loss) if self.table.goal == "profit" else self.loss,
            QUANTITY: self.outputs["order_quantity"],
        }
        renaming = {"objective": OBJECTIVE, "order_quantity": QUANTITY}
        renaming = {name: key for name, key in renaming.items() if name not in self.table.homes}
        for name, goal in self.table.goals.items():
            node = self.resolver.value(goal.of, goal.of.tree.renamed(renaming))
            self._sources.append(node)
            changes = {graph.input(key): each for key, each in results.items()}
            found[name] = graph.replaced(self.lowered(node), changes)
            for end, formula in goal.ends.items():
                found[goal_end(end, name)] = node = self.lowered(self.resolver.value(formula))
                if node.names & self.table.decisions.keys():
                    raise formula.error(formula.tree, "may use parameters, but no decision.")
        for key in results:
            self.resolver.inputs.pop(key, None)
        return found

    def _implied_constraints(self) -> Iterator[Comparison]:
        for stock, number, start, end in self._lowering.phase_orders:
            ends = ["0", *(str(each.tree) for each, _ in self.table.stocks[stock].phases)]
            label = f"{ends[number - 1]} <= {ends[number]}, as the phases of {stock} end in order"
            start, end = (self.graph.replaced(each, self._solved) for each in (start, end))
            yield Comparison(start, end, label, False)
        for name, root in self.roots.items():
            (low, high), (above_low, below_high) = self.bounds[name], self._root_labels(name)
            yield Comparison(low, root, above_low, False)
            yield Comparison(root, high, below_high, False)

    def _root_labels(self, name: str) -> tuple[str, str]:
        low, high, _, where, _ = self.table.unknowns[name]
        assert where is not None
        label = f"{where.labelled()} must have a root with {name}"
        return f"{label} >= {low.tree}", f"{label} <= {high.tree}"

    @cached_property
    def root_rooms(self) -> list[Node]:
        """For each unknown, a value that is at least 0 where it is sure to have a root."""
        rooms = []
        for name in self.roots:
            equation = self._written_equations.get(name)
            room = equation and room_for_a_root(self.graph, name, equation, self._lowering.lower)
            rooms.append(
                self.graph.replaced(room, self._solved) if room else self.graph.constant(-1)
            )
        return rooms

    def _distribution_rules(self) -> Iterator[Comparison]:
        """A rule on one parameter alone becomes a part of that parameter's `domains`."""
        for name, variable in self.resolver.aggregates.random.items():
            for words, *sides in variable.conditions(self.graph):
                label = f"the random variable {name} needs {words}"
                smaller, larger = map(self.lowered, sides)
                names = smaller.names | larger.names
                if not names and np.greater(*Program([smaller, larger]).checked({})[0]):
                    raise InputError(f"model.random: {label}.")
                is_bare = "input" in (smaller.operation, larger.operation)
                if is_bare and names.isdisjoint(self.table.decisions):
                    domain = self.domains.setdefault(min(names), [-inf, inf])
                    domain[smaller.operation == "input"] = float(smaller.operation == "input")
                elif names:
                    yield Comparison(smaller, larger, label, False)

    def _split(self, formula: Formula, tree: Tree) -> Iterator[Comparison]:
        if tree.kind == "and":
            for child in tree.children:
                yield from self._split(formula, child)
            return
        if tree.kind == "=":
            sides = [self.resolver.value(formula, child) for child in tree.children]
            self._sources += sides
            left, right = map(self.lowered, sides)
            yield Comparison(left, right, formula.labelled(tree), False)
            yield Comparison(right, left, formula.labelled(tree), False)
            return
        condition = self.resolver.condition(formula, tree)
        if condition.operation in COMPARISONS:
            self._sources += condition.arguments
            smaller, larger = map(self.lowered, condition.arguments)
            yield Comparison(smaller, larger, formula.labelled(tree), condition.operation == "<")
        else:
            yield Comparison(
                self.graph.zero, self.lowered(self._room(condition)), formula.labelled(tree), False
            )

    def _room(self, condition: Node) -> Node:
        """At least 0 where a condition holds."""
        if condition.operation in COMPARISONS:
            self._sources += condition.arguments
            if condition.operation == "<":
                return self.graph.node("strict room", *condition.arguments)
            return self.graph.subtract(*reversed(condition.arguments))
        best = "max" if condition.operation == "or" else "min"
        return self.graph.node(best, *map(self._room, condition.arguments))

    def _borders(self) -> list[Comparison]:
        """Every switch that does not involve time, and each step in time that a decision passes."""
        for stock in self.resolver.stocks.values():
            self._sources += [stock.known_time, stock.known_value, *sum(stock.phases, ())]
        found = []
        for node in ordered(self._sources):
            if node.operation in SWITCHES and not node.levels:
                left, right = map(self.lowered, [*node.arguments, self.graph.zero][:2])
                jump = node.operation in COMPARISONS
                # A random variable without spread leaves a switch that no formula has as such.
                label = self.resolver.switches.get(node, "a switch in a mean")
                found.append(Comparison(left, right, label, jump))
            elif node.operation == "floor" and not node.levels:
                value, half = self.lowered(node.arguments[0]), self.graph.constant(0.5)
                nearest = self.graph.node("floor", self.graph.add(value, half))
                label = self.resolver.switches.get(node, "a sum gains a term")
                found.append(Comparison(value, nearest, label, True))
        for pair in self._lowering.steps:
            left, right = (self.graph.replaced(each, self._solved) for each in pair)
            label = " = ".join(
                each.detail if each.operation == "input" else "a step in time" for each in pair
            )
            found.append(Comparison(left, right, label, False))
        return distinct_borders(found, self.table.decisions)

    @cached_property
    def linearity(self) -> Linearity:
        return Linearity.of(self.loss, *(self.outputs[name] for name in self.table.goals))

    @property
    def term_names(self) -> list[str]:
        return list(self.written_terms)

    def sources_of(self, outputs: list[str]) -> list[str]:
        """Where the study defines these terms, and the stocks that they use."""
        terms = [name for name in outputs if name in self.written_terms]
        used = names_of(self.written_terms[name] for name in terms) & self.table.stocks.keys()
        stocks = sorted({split_item(name)[0] for name in used})
        keys = [f"model.terms.{name.removesuffix('_term')}" for name in terms]
        return [*(f"model.stocks.{name}" for name in stocks), *keys]

    @cached_property
    def overflows(self) -> dict[str, Node]:
        return {text: self.lowered(x) for x, text in self.resolver.aggregates.overflows.items()}

    def stock_at(self, name: str, time: str) -> Node:
        return self.lowered(self.graph.node("stock", self.graph.input(time), detail=name))

    def phase_ends(self, name: str) -> list[Node]:
        return [self.lowered(end) for end, _ in self.resolver.stocks[name].phases]


def _where_level(slope: Expression, rest: Expression) -> Condition:
    """The border at which a level line, such as X − r with no spread in X, switches as a whole."""
    return Condition(ZERO, slope.apply("abs").at_most(0.0).choose(rest, float("nan")), Row.JUMP)
