"""Writes out, for each item, the parts of a formula model that are one for each item."""

from dataclasses import replace

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import Definitions, Range, StockFormulas, Supplied, of_item
from fuzzyenoq.modelling.formulas.table import FormulaTable

# The search works with dense matrices, whose memory grows with the square of this.
MOST_DECISIONS = 2000


def definitions_of(table: FormulaTable, supplied: Supplied) -> Definitions:
    others = [table.order_quantity, *table.constraints, *table.terms.values()]
    others += [x for goal in table.goals.values() for x in (goal.of, *goal.ends.values())]
    others += [table.per] if table.per else []
    ranges = table.decisions | table.unknowns
    return Definitions(table.lets, table.stocks, table.random, ranges, tuple(others), supplied)


def written_out(table: FormulaTable, definitions: Definitions) -> FormulaTable:
    """Each such name is followed by its item, as Q[Apples], and each formula knows its item."""
    for name in (name for name, each in table.decisions.items() if each.each):
        if not definitions.items:
            raise InputError(f"model.decisions.{name}: `each = true` needs items. Add [items].")

    def copies(name: str) -> list[tuple[str, str | None]]:
        return [(of_item(name, x), x) for x in definitions.items_of(definitions.uses(name))]

    decisions, unknowns = (
        {full: _range(each, item) for name, each in part.items() for full, item in copies(name)}
        for part in (table.decisions, table.unknowns)
    )
    if len(decisions) > MOST_DECISIONS:
        raise InputError(
            f"the items have {len(decisions):,} decisions in all, and the limit is "
            f"{MOST_DECISIONS:,}. Items that share nothing can be solved one by one, with `batch`."
        )
    return replace(
        table,
        decisions=decisions,
        unknowns=unknowns,
        stocks={
            full: _stock(each, item)
            for name, each in table.stocks.items()
            for full, item in copies(name)
        },
        constraints=tuple(
            replace(each, item=item)
            for each in table.constraints
            for item in definitions.items_of(definitions.free_in(each.tree))
        ),
        shown=tuple(full for name in table.shown for full, _ in copies(name)),
    )


def _range(given: Range, item: str | None) -> Range:
    low, high = (replace(end, item=item) for end in given[:2])
    return given._replace(low=low, high=high, where=given.where and replace(given.where, item=item))


def _stock(given: StockFormulas, item: str | None) -> StockFormulas:
    phases = ((replace(end, item=item), replace(rate, item=item)) for end, rate in given.phases)
    return StockFormulas(replace(given.known, item=item), tuple(phases))
