"""The tables of Tripathy & Pattnaik (2010) and Pattnaik (2012), which share one model."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from fuzzyenoq.models.registry import get_model
from fuzzyenoq.replication.arithmetic import ROUNDED_E, SOLVER_SLACK, Inputs, least, markdown_forms
from fuzzyenoq.replication.changes import Convention, change_row
from fuzzyenoq.replication.exact import exact_optimum, example_inputs, improvement
from fuzzyenoq.replication.papers import printed_table
from fuzzyenoq.replication.verdicts import NOT_AN_OPTIMUM, Account, Row, number

DECISIONS = {
    "r1": "early_markdown",
    "r2": "late_markdown",
    "t1": "markdown_start",
    "T": "cycle_length",
}
STOPPED = "The solver stopped at T = τ, short of the optimum; e was taken as 2.718."
# How each table's columns of per cent changes are signed: the one way that fits most of its cells.
CHANGES_2010: dict[str, Convention] = dict.fromkeys((*DECISIONS, "Q", "EC", "profit"), "rise")
CHANGES_2012_3: dict[str, Convention] = {"T": "fall", "Q": "size", "EC": "fall", "profit": "size"}
CHANGES_2012_4: dict[str, Convention] = {"T": "fall", "Q": "size", "profit": "fall"}
_SLACK = dict.fromkeys((*DECISIONS, "Q", "EC"), SOLVER_SLACK)


def paper_optimum(
    inputs: Inputs, markdowns: str, *, entropy: bool, stopped: bool = False
) -> dict[str, float]:
    """The optimum of the printed formulas; with `stopped`, of those with T held at τ."""
    deepest, fresh = 1 - inputs["unit_cost"] / inputs["price"], inputs["fresh_time"]
    bounds = {"T": (fresh, fresh) if stopped else (fresh + 0.01, 8.0)}
    if markdowns != "none" and not stopped:
        bounds["r2"] = (0.0, deepest)
    if markdowns == "both":
        bounds |= {"r1": (0.01, deepest), "t1": (0.0, 0.99 * fresh)}
    policy = least(lambda free: -markdown_forms(inputs, free, entropy=entropy)["profit"], bounds)
    forms = markdown_forms(inputs, policy, entropy=entropy)
    return policy | {name: float(value) for name, value in forms.items()}


def _row(
    table: int,
    label: str,
    printed: Mapping[str, str],
    inputs: Inputs,
    markdowns: str,
    entropy: bool,
    used: tuple[Inputs, str] | None = None,
) -> Row:
    """`used` is the inputs that the paper really used, if others, with a sentence on them."""
    model = get_model("markdown", entropy=entropy, markdowns=markdowns)
    best = exact_optimum(model, inputs)
    exact = {symbol: best[name] for symbol, name in DECISIONS.items()}
    exact |= {
        "Q": best["order_quantity"],
        "EC": best["entropy_term"] * exact["T"],
        "profit": best["objective"],
    }
    own, remark = used or (inputs, "")
    accounts = [
        Account(remark + ROUNDED_E, paper_optimum(own, markdowns, entropy=entropy), slack=_SLACK)
    ]
    better = None
    stuck = {} if entropy else paper_optimum(own, markdowns, entropy=False, stopped=True)
    if stuck and abs(stuck["profit"] - number(printed["profit"])) < 1e-3:
        accounts = [Account(remark + STOPPED, stuck, NOT_AN_OPTIMUM, _SLACK)]
        policy = {name: stuck.get(symbol, 0.0) for symbol, name in DECISIONS.items()}
        better = improvement(model, own, exact_optimum(model, own), policy)
    return Row(table, label, printed, exact, accounts, better=better)


def rows_2010() -> Iterator[Row]:
    lines, found = printed_table("2010", 2), {}
    for markdowns in ("both", "late", "none"):
        block = {line["quantity"]: line for line in lines if line["markdowns"] == markdowns}
        for variant in ("FEnOQ", "FEOQ", "CEnOQ", "CEOQ"):
            inputs = example_inputs("markdown", fuzzy=variant.startswith("F"))
            printed = {quantity: line[variant] for quantity, line in block.items()}
            row = _row(
                2, f"{variant}, markdowns {markdowns}", printed, inputs, markdowns, "En" in variant
            )
            found[markdowns, variant] = row
            yield row
            if variant != "FEnOQ":
                changes = {quantity: line[f"{variant}_change"] for quantity, line in block.items()}
                yield change_row(changes, row, found[markdowns, "FEnOQ"], CHANGES_2010)
    lines = printed_table("2010", 3)
    for markdowns in ("both", "late", "none"):
        printed = {line["quantity"]: line[markdowns] for line in lines}
        yield replace(found[markdowns, "FEnOQ"], table=3, printed=printed)
        if markdowns != "both":
            changes = {line["quantity"]: line[f"{markdowns}_change"] for line in lines}
            row = replace(found[markdowns, "FEnOQ"], table=3)
            yield change_row(changes, row, found["both", "FEnOQ"], CHANGES_2010)


def rows_2012() -> Iterator[Row]:
    disposal = example_inputs("markdown")
    inputs = {**disposal, **example_inputs("perishable")}
    for line in printed_table("2012", 2):
        yield _row(2, line["model"], line, inputs, "none", "En" in line["model"])

    models: list[Row] = []
    for line in printed_table("2012", 3)[:-4]:
        label = line["model"]
        if label == "% change":
            yield change_row(line, models[-1], models[0], CHANGES_2012_3)
            continue
        markdowns = "late" if "markdown" in label else "none"
        own = disposal if "disposal" in label else inputs
        models.append(
            _row(3, label, {**line, "r2": line["discount"]}, own, markdowns, "En" in label)
        )
        yield models[-1]

    lines, rows = printed_table("2012", 4), []
    for line in lines:
        name, share, entropy = (
            line["parameter"],
            float(line["percent"]) / 100,
            "En" in line["model"],
        )
        stated = {**inputs, name: inputs[name] * (1 + share)}
        used = {**(disposal if entropy else inputs), name: inputs[name] * share}
        remark = "The row uses that per cent of the base value, not a rise by it"
        remark += ", and the 2010 paper's disposal cost of 2. " if entropy else ". "
        label = f"{line['model']}, {name} {line['percent']}%"
        row = _row(4, label, line, stated, "none", entropy, (used, remark))
        rows.append(replace(row, varied=(name, share) if entropy else None))
    for row, line in zip(rows, lines, strict=True):
        yield replace(row, neighbours=rows)
        changes = {quantity: line[f"{quantity}_change"] for quantity in ("T", "Q", "profit")}
        yield change_row(changes, row, models[0], CHANGES_2012_4)
