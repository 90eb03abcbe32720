"""A paper's whole sensitivity table, refereed row by row."""

import re
from collections.abc import Mapping
from functools import partial
from math import floor, log10

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.audit.printed import Printed
from fuzzyenoq.analysis.audit.verdict import audit
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.errors import FuzzyEnoqError, InputError
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.items.batch import Batch, beside_results
from fuzzyenoq.items.reading import Items
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.modelling.table_proofs import FEW_ROWS
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.study.definition import Checked, Study, checked
from fuzzyenoq.tables.sheet import Sheet
from fuzzyenoq.workers.parallel import Runner

MOST_ROWS = 5000
# However long the table, each row gets this share of the budget of a proof.
LEAST_PROOF_SHARE = 0.05
_Row = tuple[dict[str, FuzzyNumber], dict[str, Printed], str]


def printable_results(study: Study) -> list[str]:
    """What a table may print: the outputs, and the terms, which only a trial can name."""
    model = checked(study).model
    ones = dict.fromkeys([*(x.name for x in model.parameters), *model.decision_names], np.ones(1))
    results = outcomes(model, ones, {name: ones[name] for name in model.decision_names})
    return list(dict.fromkeys([*results, *model.value_names]))


def audit_items(study: Study, sheet: Sheet, items: Items, runner: Runner) -> Batch:
    parts = checked(study)
    if not items.printed:
        raise InputError(
            "the table has no column of printed results. Name them as the study does "
            f"({', '.join(parts.model.output_names)}), or map them under [columns]."
        )
    if len(items.faults) > MOST_ROWS:
        raise InputError(f"the table has more than the limit of {MOST_ROWS:,} rows. Split it up.")
    rows = [_row(parts, sheet, items, row) for row in range(len(items.faults))]
    share = np.clip(FEW_ROWS / max(len(rows), 1), LEAST_PROOF_SHARE, 1.0)
    proof = parts.proof and parts.proof.shared(1, float(share))
    judge = partial(_judged, parts.model, parts.vagueness, proof, parts.layered)
    results = pd.DataFrame(runner.map(judge, rows, "Rows"), columns=_columns(parts.model, items))
    for row in np.flatnonzero(results["verdict"] == "invalid"):
        results.loc[row, "message"] = f"row {sheet.row_numbers[row]}: {results['message'][row]}"
    return beside_results(sheet, items, results, [])


def _columns(model: Model, items: Items) -> list[str]:
    claims = [name for name in items.printed if name not in model.decision_names]
    exact = dict.fromkeys(["order_quantity", "objective", *claims])
    best = [*model.policy_names, "order_quantity", "objective", *model.value_names]
    values = [*(f"exact_{name}" for name in exact), *(f"best_{name}" for name in best)]
    return ["verdict", *values, "gap", "gap_percent", "proved", "message"]


def _row(parts: Checked, sheet: Sheet, items: Items, row: int) -> _Row:
    if items.faults[row]:
        return {}, {}, items.faults[row]
    printed = {
        name: _with_digits(sheet.columns[at][row], values[row])
        for name, (at, values) in items.printed.items()
        if np.isfinite(values[row])
    }
    return items.numbers_of(row, parts.numbers), printed, ""


def _with_digits(cell: object, value: float) -> Printed:
    """The value that was read, with as many digits as its cell shows, whatever the cell's marks."""
    if not isinstance(cell, str):
        return Printed.of("", int(value) if value.is_integer() else value)
    digits = re.sub(r"\D", "", re.split(r"(?<=\d)[eE]", cell)[0])
    if not value:
        return Printed("0." + digits[1:] if digits[1:] else "0")
    count = len(digits.lstrip("0"))
    decimals = count - 1 - floor(log10(abs(value)) + 1e-13)
    return Printed(f"{value:.{decimals}f}" if decimals >= 0 else f"{value:.{count - 1}e}")


def _judged(
    model: Model,
    settings: VaguenessSettings,
    proof: ProofSettings | None,
    layered: Mapping[str, Layers],
    row: _Row,
) -> dict[str, object]:
    numbers, printed, fault = row
    try:
        if fault:
            raise InputError(fault)
        check = audit(FuzzyProblem.of(model, numbers, settings, proof, layered), printed)
    except FuzzyEnoqError as error:
        return {"verdict": "invalid", "proved": False, "message": " ".join(str(error).split())}
    exact = check.claimed.to_frame().iloc[0].to_dict() if check.claimed else {}
    best = check.best.to_frame().iloc[0].to_dict()
    return {
        "verdict": check.verdict,
        **{f"exact_{name}": value for name, value in exact.items()},
        **{f"best_{name}": value for name, value in best.items()},
        "gap": check.gap,
        "gap_percent": check.gap_percent,
        "proved": check.proved,
        "message": " ".join([check.paragraph, *check.warnings]),
    }
