"""The sections of the report that sets the papers' tables beside the exact results."""

import pandas as pd

from fuzzyenoq.replication.conclusions import MATTERS
from fuzzyenoq.replication.papers import PAPERS
from fuzzyenoq.replication.reproduce import Reproduction
from fuzzyenoq.replication.verdicts import EXPLAINED, MISPRINT, NOT_AN_OPTIMUM, UNEXPLAINED
from fuzzyenoq.report.pages.document import Block, Bullets, Document, Table, Text
from fuzzyenoq.report.wording import formatted, words

MEANINGS = (
    "matches: the exact value agrees with the printed one to its last digit.",
    "explained: the paper's own arithmetic, run again, gives the printed value.",
    "not an optimum: that arithmetic gives it too, but the policy stops short of the best one.",
    "misprint: it is one slip of the pen from that arithmetic's value, or repeats another row.",
    "unexplained: no cause that we tried reproduces it.",
)


def reproduction_document(result: Reproduction, *, every_value: bool) -> Document:
    summary = _table(result.summary.drop(columns="paper"), "Printed values by verdict.")
    method = Text(
        "The tolerance is one unit of the last printed digit. Where a paper's policy came from an "
        "iterative solver, 0.01% is added; a per cent change or a ratio also allows for the "
        "rounding of its two numbers. Each value's tolerance is in the CSV tables. The reproduced "
        "share counts the first three verdicts. By chance is the share of values that still get "
        "any verdict but unexplained after a random move of 1 to 5%, printed to the same digits."
    )
    sections: dict[str, list[Block]] = {"Summary": [summary, Bullets(MEANINGS), method]}
    for key in result.summary["paper"]:
        sections[PAPERS[key].authors] = _paper_blocks(result, key, every_value)
    return Document(
        "The printed tables beside the exact results",
        "Every value in the papers' results tables, computed again, with a verdict on each "
        "difference.",
        sections,
    )


def _table(table: pd.DataFrame, caption: str, *, folded: bool = False) -> Table:
    shown = table.replace("", None).dropna(axis=1, how="all")
    return Table(formatted(shown, 7).rename(columns=words), caption, folded)


def _paper_blocks(result: Reproduction, key: str, every_value: bool) -> list[Block]:
    assert result.optima is not None
    tables = (result.values, result.conclusions, result.sobol, result.out_of_scope, result.optima)
    values, conclusions, sobol, excluded, optima = (
        table[table["paper"] == key].drop(columns="paper") for table in tables
    )
    caused = values[values["verdict"].isin([EXPLAINED, NOT_AN_OPTIMUM])]
    causes = caused.groupby(["verdict", "cause"]).size().rename("values").reset_index()
    doubtful = values[values["verdict"].isin([MISPRINT, UNEXPLAINED])]
    short = values.dropna(subset="gain").drop_duplicates(["table", "row"])
    cells = ["table", "row", "column", "printed", "exact", "by_paper_arithmetic", "verdict"]
    blocks: list[Block] = [
        Text(f"{PAPERS[key].title}. Model: {PAPERS[key].model}."),
        _table(optima, "The worked examples beside their true optima."),
        _table(causes, "The causes, and how many values each one reproduces."),
        _table(
            short[["table", "row", "better_policy", "gain"]],
            "Rows that are not an optimum: the better policy, and its exact gain.",
            folded=len(short) > 6,
        ),
        _table(
            doubtful[[*cells, "cause"]],
            "Misprints and unexplained values.",
            folded=len(doubtful) > 6,
        ),
        _table(
            conclusions,
            f"The paper's conclusions: {conclusions['holds'].sum()} of {len(conclusions)} hold. "
            "Trends use the exact values of its own table; sensitive means a total Sobol index of "
            f"at least {MATTERS}.",
            folded=len(conclusions) > 8,
        ),
        _table(
            sobol[sobol["output"] == "objective"].drop(columns="output"),
            "The Sobol ranking for the objective, over the paper's own parameters and ranges.",
        ),
    ]
    if key == "2010" and result.theorems is not None:
        caption = "The theorems against random markdowns under their bounds, at the best cycle."
        blocks.append(_table(result.theorems, caption))
    if key == "2009" and result.procedure is not None:
        caption = "The paper's procedure, with exact arithmetic, beside the solver."
        blocks.append(_table(result.procedure, caption, folded=True))
    for number, table in values.groupby("table") if every_value else ():
        blocks.append(
            _table(table[cells], f"Every value of the paper's Table {number}.", folded=True)
        )
    return [
        *blocks,
        Bullets([f"Out of scope: {row.what}. {row.why}" for row in excluded.itertuples()]),
    ]
