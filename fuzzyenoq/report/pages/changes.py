"""The classic table of per cent changes, and what it says in sentences."""

import re
from collections.abc import Iterator

import pandas as pd

from fuzzyenoq.analysis.sensitivity.study import Sensitivity
from fuzzyenoq.report.figures.sensitivity import plot_changes
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.pages.document import Block, Figure, Table
from fuzzyenoq.report.wording import BLANK, Labels, formatted, number

MOST_SENTENCES, MOST_DECISIONS, MOST_BESIDE_VALUES = 3, 5, 5
# A smaller change, in per cent, is none.
NO_CHANGE = 0.005
_DURATION = re.compile(r"\b(cycle( length)?|length|duration|period)$")


def _outputs(table: pd.DataFrame) -> list[str]:
    """The first decisions, the order quantity and the objective."""
    names = [x.removesuffix("_change_percent") for x in table if x.endswith("_change_percent")]
    others = [name for name in names if name not in ("objective", "order_quantity")]
    others = others[:MOST_DECISIONS]
    is_same = any(table[name].equals(table["order_quantity"]) for name in others)
    return [*others, *["order_quantity"] * (not is_same), "objective"]


def change_blocks(result: Sensitivity, labels: Labels) -> list[Block]:
    if (table := result.changes) is None or table["objective"].isna().all():
        return []
    make, outputs = Blocks(result, labels), _outputs(table)
    base = table[table["percent"] == 0].iloc[:1].assign(parameter="base", value=float("nan"))
    rows = pd.concat([base, table[table["percent"] != 0]])
    # These two columns follow from the others, so they can be spared where the page is full.
    columns = ["value", *outputs, "objective_change_percent"]
    text = formatted(
        rows[["parameter", *(columns if len(outputs) <= MOST_BESIDE_VALUES else outputs)]], 5
    )
    text.insert(
        1, "change", [f"{x:+g}%" if x else BLANK for x in rows["percent"]], allow_duplicates=True
    )
    base_is = {
        "adaptive": "the crisp optimum",
        "fixed": "the policy that is held",
        "gap": "EnOQ less EOQ",
    }[result.subject]
    subject = (
        f"The base is {base_is}, at the most plausible values. Each row changes one parameter"
        f"{'.' if result.subject == 'fixed' else ', and finds the best policy again.'}"
    )
    frame = make.table(text, "").frame
    frame.iloc[text["parameter"].duplicated().to_numpy(), 0] = ""
    drawn = [x for x in ("objective", outputs[0]) if x in set(result.ranking["output"])]
    return [
        Figure(
            make.pictures(
                plot_changes, "output", dict.fromkeys(drawn), "Lines of the changes in {}"
            ),
            "The table below as lines, for the parameters with the largest effect.",
        ),
        Table(frame, f"The classic table of changes. {subject} A dash marks an invalid case."),
    ]


def change_sentences(result: Sensitivity, labels: Labels) -> Iterator[str]:
    """For the parameters that move the objective most."""
    if (table := result.changes) is None or result.subject == "gap":
        return
    rows = table[(table["percent"] == 10) & (table["objective_change_percent"].abs() > NO_CHANGE)]
    strongest = rows["objective_change_percent"].abs().nlargest(MOST_SENTENCES).index
    for _, row in rows.loc[strongest].iterrows():
        effects = [_effect("objective", row, labels)]
        if moved := [
            x for x in _outputs(table)[:-1] if abs(row[f"{x}_change_percent"]) > NO_CHANGE
        ]:
            effects.append(_effect(moved[0], row, labels))
        rest = "" if moved or result.policy else ", and leaves the policy as it is"
        yield f"A 10% rise in {_named(row['parameter'], labels)} {', and '.join(effects)}{rest}."


def _named(name: str, labels: Labels) -> str:
    return labels.name(name) if labels.is_symbol(name) else f"the {labels.name(name)}"


def _effect(output: str, row: pd.Series, labels: Labels) -> str:
    change = row[f"{output}_change_percent"]
    verbs = (
        ("shortens", "lengthens") if _DURATION.search(labels.name(output)) else ("lowers", "raises")
    )
    return f"{verbs[int(change > 0)]} {_named(output, labels)} by {number(abs(change), 2)}%"
