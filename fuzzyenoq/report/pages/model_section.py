"""The report's section on the model: its notation, and its equations."""

import pandas as pd

from fuzzyenoq.analysis.sensitivity.items import by_parameter
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.declarations import Decision, Parameter
from fuzzyenoq.report.pages import views
from fuzzyenoq.report.pages.document import Block, Bullets, Formulas, Table, Text
from fuzzyenoq.report.symbols import marked
from fuzzyenoq.report.wording import BLANK, Labels, words
from fuzzyenoq.study.definition import Study, checked


def model_section(study: Study, labels: Labels) -> list[Block]:
    model, written = checked(study).model, study.to_dict()
    rows = [
        {
            name: views.written_value(row[name]) if name in row else BLANK
            for name in by_parameter(x for own in written["items"].values() for x in own)
        }
        for row in written.get("items", {}).values()
    ]
    items = pd.DataFrame(rows, dtype=object).rename(columns=labels.name)
    items.insert(0, "item", list(written.get("items", {})), allow_duplicates=True)
    return [
        Table(
            _notation(study, labels),
            "Notation. A value in brackets is a fuzzy number, given by its points.",
        ),
        Table(items, "The items. A dash stands for the value that they share.", len(items) > 10),
        Text(
            ""
            if model.definition or model.equations or not model.typeset
            else f"{marked('I(t)')} is the stock at the time {marked('t')}, "
            f"and {marked('Q')} the order quantity."
        ),
        Bullets(model.equations, "equations") if model.equations else Formulas(model.typeset),
    ]


def _notation(study: Study, labels: Labels) -> pd.DataFrame:
    model, written = checked(study).model, study.to_dict()["parameters"]
    named: list[Decision | Parameter] = [*model.decisions, *model.unknowns, *model.parameters]
    declared = {split_item(x.name)[0]: x for x in named}
    values = {split_item(x.name)[0]: "decision" for x in model.decisions}
    values |= {split_item(x.name)[0]: "follows from an equation" for x in model.unknowns}
    sections = {str(x).lower(): y for x, y in (model.definition or {}).items()}
    for section, kind in (("stocks", "stock"), ("let", "defined below"), ("random", "random")):
        values |= dict.fromkeys(sections.get(section, ()), kind)
    values |= {name: views.written_value(value) for name, value in written.items()}
    for name in by_parameter(x for row in study.items.values() for x in row):
        values[name] = f"by item; else {values[name]}" if name in values else "by item"
    rows = []
    for name, value in values.items():
        own = declared.get(name)
        symbol = name if model.definition else own.symbol if own else ""
        meaning = labels.own.get(name, "") if model.definition else words(name)
        if own and own.description and not model.definition:
            meaning += f": {own.description}"
        is_derived = isinstance(written.get(name), str) and model.definition
        row = (
            marked(symbol) if symbol else "",
            meaning,
            marked(value) if is_derived else value,
            labels.unit(name),
        )
        rows.append([each or BLANK for each in row])
    table = pd.DataFrame(rows, columns=["symbol", "meaning", "value", "unit"], dtype=object)
    return table.loc[:, (table != BLANK).any()]
