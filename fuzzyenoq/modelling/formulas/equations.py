"""A formula model as it would be printed, from the same trees that are computed."""

import re
from collections.abc import Callable, Iterator
from functools import partial

from fuzzyenoq.formula.definitions import ITEM, Definitions
from fuzzyenoq.formula.tree import Tree
from fuzzyenoq.formula.typesetting import latex, symbol
from fuzzyenoq.modelling.formulas.table import FormulaTable


def equations_of(table: FormulaTable, definitions: Definitions) -> Iterator[tuple[str, str]]:
    """A caption and the LaTeX of each equation."""
    timed = {*table.stocks, *(name for name in table.lets if definitions.is_timed(name))}
    typeset = partial(latex, timed=timed)
    for name, (distribution, arguments) in table.random.items():
        given = r",\ ".join(rf"\text{{{key}}} = {typeset(x.tree)}" for key, x in arguments.items())
        law = rf"\text{{{distribution.replace('_', ' ')}}}" + rf"\left({given}\right)" * bool(given)
        yield table.labels.get(name, "random variable"), rf"{symbol(name)} \sim {law}"
    for name, formula in table.lets.items():
        left = symbol(name) + "(t)" * (name in timed)
        yield table.labels.get(name, "definition"), f"{left} = {typeset(formula.tree)}"
    for name, (known, phases) in table.stocks.items():
        start, label = "0", table.labels.get(name, f"stock {name}")
        for number, (end, rate) in enumerate(phases, start=1):
            slope = rf"\frac{{\mathrm{{d}}{symbol(name)}}}{{\mathrm{{d}}t}}"
            during = rf"{start} \le t \le {typeset(end.tree)}"
            yield f"{label}, phase {number}", rf"{slope} = {typeset(rate.tree)}, \qquad {during}"
            start = typeset(end.tree)
        yield f"{label}, known value", typeset(known.tree)
    for name, (low, high, integer, where, _) in (table.decisions | table.unknowns).items():
        span = rf"{typeset(low.tree)} \le {symbol(name)} \le {typeset(high.tree)}"
        span += r", \quad \text{a whole number}" * integer
        span += r", \quad \text{for each item}" * (ITEM in definitions.uses(name))
        label = table.labels.get(name, "unknown" if where else "decision")
        yield label, rf"{typeset(where.tree)}, \qquad {span}" if where else span
    for formula in table.constraints:
        yield (
            "constraint" + " for each item" * (ITEM in definitions.free_in(formula.tree)),
            typeset(formula.tree),
        )
    for name, goal in table.goals.items():
        full, none = (typeset(goal.ends[x].tree) if goal.ends else "" for x in ("full", "none"))
        aim = rf"\text{{fully met at }} {full}, \text{{ not met at }} {none}"
        if goal.declared.prefer:
            aim = rf"\text{{as {goal.declared.prefer} as possible}}"
        yield f"goal: {table.labels.get(name, name)}", rf"{typeset(goal.of.tree)}, \qquad {aim}"
    yield "order quantity", rf"\text{{order quantity}} = {typeset(table.order_quantity.tree)}"
    for name, formula in table.terms.items():
        label = table.labels.get(name, name.replace("_", " "))
        yield (
            label + " (EnOQ only)" * (name == "entropy"),
            f"{_word(name)} = {typeset(formula.tree)}",
        )
    aim = f", to be {'maximised' if table.goal == 'profit' else 'minimised'}"
    caption = (
        f"total {table.goal}" + " per unit time" * bool(table.per) + ("" if table.goals else aim)
    )
    yield caption, _total(table, typeset)


def _word(name: str) -> str:
    return r"\text{" + re.sub(r"[\W_]+", " ", name) + "}"


def _total(table: FormulaTable, typeset: Callable[[Tree], str]) -> str:
    """With every term written out. The entropy cost keeps its name, as only EnOQ has it."""
    parts = []
    for name in sorted(table.terms, key=lambda name: (name == "revenue") == (table.goal == "cost")):
        tree, sign = (
            table.terms[name].tree,
            "+" if (name == "revenue") == (table.goal == "profit") else "-",
        )
        text = _word(name) if name == "entropy" else typeset(tree)
        needs_brackets = text.startswith("-") or (sign == "-" and tree.kind in ("+", "-"))
        parts.append(rf"{sign} \left({text}\right)" if needs_brackets else f"{sign} {text}")
    total = " ".join(parts).removeprefix("+ ")
    if table.per:
        # Brackets of a fixed size, unlike \left and \right, can stand on different lines.
        total = rf"\frac{{1}}{{{typeset(table.per.tree)}}} \Bigl[ {total} \Bigr]"
    return rf"\mathrm{{T{table.goal[0].upper()}}} = {total}"
