"""Finds the costs that are lowered because the stock on which they are charged goes negative."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from itertools import product

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.kernel.graph import Node
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.traversal import ordered
from fuzzyenoq.modelling.formulas.plan import Plan

NEGATIVE_STOCK = (
    "The stock {} goes negative where {} is charged on it, which lowers that cost. End its "
    "integral where the stock runs out."
)
# A cost counts as lowered if it changes by more than this share.
NOTICEABLE = 1e-4
NOT_COSTS = ("revenue", "entropy_term")


class BacklogCredits:
    """A cost that would be higher if the stock stopped at 0 is being credited for a backlog."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan

    def __call__(self, inputs: Values, count: int) -> Iterator[tuple[str, Array]]:
        """A sentence for each cost and stock, with the places of the cases to which it applies."""
        plan = self._plan
        for (term, stock), (uncut, *nodes) in self._without_backlog.items():
            first = plan.program(plan.lowered(uncut), plan.outputs[term]).on_rule(Resolution(0))
            cases = np.flatnonzero(np.broadcast_to(_is_lowered(first(inputs)), count))
            # The first rule's own error can look like that too.
            for node in nodes:
                if cases.size:
                    program = plan.program(plan.lowered(node), plan.outputs[term])
                    costs = program.checked(select(inputs, cases))[0]
                    cases = cases[np.broadcast_to(_is_lowered(costs), len(cases))]
            yield NEGATIVE_STOCK.format(stock, term.removesuffix("_term")), cases

    @cached_property
    def _without_backlog(self) -> dict[tuple[str, str], list[Node]]:
        """Each cost that integrates a stock, as if that stock stopped at 0, before lowering.

        The first form has no cuts where the stock crosses 0, so it is quick but rough. Stocks that
        are integrated together may be mere parts of a real one. Such a cost has a third form, in
        which that whole integrand stops at 0.
        """
        plan, graph, changed = self._plan, self._plan.graph, {}

        def floored(node: Node, parts: list[Node], operation: str = "max") -> Node:
            return graph.replaced(node, {x: graph.node(operation, x, graph.zero) for x in parts})

        stocks: dict[str, list[Node]] = defaultdict(list)
        for name in plan.table.stocks:
            stocks[split_item(name)[0]].append(graph.node("stock", graph.variable(1), detail=name))
        costs = {
            x: y for x, y in plan.written_terms.items() if x not in ("revenue", "entropy_term")
        }
        for (term, node), (name, own) in product(costs.items(), stocks.items()):
            if floored(node, own) is node:
                continue
            forms = [floored(node, own, "latest"), floored(node, own)]
            integrands = (x.arguments[0] for x in ordered([node]) if x.operation == "integral")
            mixed = [x for x in integrands if len(x.names & plan.table.stocks.keys()) > 1]
            if any(floored(each, own) is not each for each in mixed):
                forms.append(floored(node, mixed))
            changed[term, name] = forms
        return changed


def _is_lowered(costs: Array) -> Array:
    floored, own = costs
    return np.asarray(floored - own > NOTICEABLE * np.abs(own))
