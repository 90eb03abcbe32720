"""The best policy item by item, and what the limits that the items share are worth."""

from collections.abc import Mapping

import pandas as pd

from fuzzyenoq.analysis.optimum.solution import Solution
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.rules import constraints_of


def item_table(solutions: Mapping[str, Solution], recommended: str) -> pd.DataFrame | None:
    """The recommended policy, with the crisp one beside it if that is another variant."""
    table, crisp = solutions[recommended].items, recommended.replace("fuzzy", "crisp")
    if table.empty:
        return None
    if crisp != recommended:
        decisions = dict.fromkeys(split_item(name)[0] for name in solutions[crisp].policy)
        table = table.join(solutions[crisp].items.filter(decisions).add_suffix("_crisp"))
    return table.reset_index(allow_duplicates=True)


def shared_limits(problem: FuzzyProblem, best: Solution) -> pd.DataFrame | None:
    """Both sides of each constraint on all items, at the most plausible values; and its price."""
    items, rows = tuple(f" for {item}" for item in problem.model.items), {}
    for each in (
        constraints_of(problem.model, problem.modes, problem.decisions(best.policy))
        if items
        else ()
    ):
        if not any(item in each.message for item in items) and "[" not in each.message:
            binds = each.message in best.binding
            price = (best.prices or {}).get(each.message, float("nan")) if binds else 0.0
            sides = (float(pd.Series(side).iloc[0]) for side in (each.smaller, each.larger))
            rows[each.message] = (each.message, *sides, binds, price)
    columns = ["constraint", "used", "available", "binding", "price"]
    return pd.DataFrame(rows.values(), columns=columns) if rows else None
