"""The tables of Dash, Pattnaik & Pattnaik (2017)."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

from fuzzyenoq.analysis.problem import as_arrays
from fuzzyenoq.arrays import Array, Number
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.replication.arithmetic import (
    SOLVER_SLACK,
    Inputs,
    least,
    rounded_exp,
    shortage_forms,
)
from fuzzyenoq.replication.changes import change_row
from fuzzyenoq.replication.exact import exact_optimum, example_inputs, improvement
from fuzzyenoq.replication.papers import printed_table
from fuzzyenoq.replication.verdicts import NOT_AN_OPTIMUM, Account, Row, number

BASE = 2.71828
ROUNDED_E = f"e was taken as {BASE}."
MISTYPED = "Eq. 17's denominator was typed with θ + b² for (θ + b)², and L outside the product; "
STOPPED = "The solver stopped at t₁ = T, short of the optimum; " + ROUNDED_E
_SLACK = dict.fromkeys(("T", "t1", "Im", "Q", "EC"), SOLVER_SLACK)


def _exp(exponent: Number) -> Array:
    return rounded_exp(exponent, BASE)


def _forms(inputs: Inputs, stockout: Number, cycle: Number, entropy: bool) -> dict[str, Array]:
    forms = shortage_forms(inputs, stockout, cycle, _exp)
    if entropy:
        a, b, theta = (
            inputs["base_demand"],
            inputs["stock_sensitivity"],
            inputs["deterioration_rate"],
        )
        rate, late = inputs["discount_rate"], stockout - inputs["fresh_time"]
        mistyped = a * late + a * b / (theta + b**2) * (_exp((theta + b) * late) - 1 - late)
        cover = forms["Im"] * _exp(-rate * stockout) / mistyped
        forms["EC"] = inputs["price"] * (_exp(-rate * inputs["fresh_time"]) + cover)
    return {**forms, "cost": (forms["cycle_cost"] + forms.get("EC", 0.0)) / cycle}


def paper_optimum(
    inputs: Inputs, *, entropy: bool = False, stopped: bool = False
) -> dict[str, float]:
    """The local optimum of the printed formulas; with `stopped`, of those with t₁ held at T."""
    bounds = {"T": (1.0, 4.0), "t1": (0.4 if entropy else inputs["fresh_time"], 1.0)}
    policy = least(
        lambda free: _forms(inputs, free.get("t1", free["T"]), free["T"], entropy)["cost"],
        {"T": (0.2, 4.0)} if stopped else bounds,
    )
    policy.setdefault("t1", policy["T"])
    forms = _forms(inputs, policy["t1"], policy["T"], entropy)
    return policy | {name: float(value) for name, value in forms.items()}


def _row(table: int, label: str, printed: Mapping[str, str], inputs: Inputs, entropy: bool) -> Row:
    model = get_model("backlog", entropy=entropy)
    best = exact_optimum(model, inputs)
    policy = as_arrays({name: best[name] for name in model.decision_names})
    peak = model.stock(as_arrays(inputs), policy, 0 * policy["cycle_length"])
    exact = {
        "T": best["cycle_length"],
        "t1": best["stockout_time"],
        "alpha": (1 - best["late_markdown"]) ** -inputs["late_elasticity"],
        "Im": float(peak[0]),  # type: ignore[index]
        "Q": best["order_quantity"],
        "r": best["late_markdown"],
        "EC": best["entropy_term"] * best["cycle_length"],
        "cost": best["objective"],
    }
    if printed["Im"] == printed["Q"]:
        stuck = paper_optimum(inputs, stopped=True)
        account = Account(STOPPED, stuck, NOT_AN_OPTIMUM, _SLACK)
        stuck_policy = {"stockout_time": stuck["T"], "cycle_length": stuck["T"]}
        better = improvement(model, inputs, best, stuck_policy)
    else:
        cause = MISTYPED + ROUNDED_E if entropy else ROUNDED_E
        account, better = Account(cause, paper_optimum(inputs, entropy=entropy), slack=_SLACK), None
    return Row(table, label, printed, exact, [account], better=better)


def rows_2017() -> Iterator[Row]:
    inputs = example_inputs("backlog")
    enoq, eoq = (
        _row(2, line["model"], line, inputs, line["model"] == "EnOQ")
        for line in printed_table("2017", 2)
    )
    yield from (enoq, eoq)
    lines, rows = printed_table("2017", 3), []
    for line in lines:
        name, share = line["parameter"], float(line["percent"].rstrip("%")) / 100
        stated = {**inputs, name: inputs[name] * (1 + share)}
        row = _row(3, f"{name} {share:+.0%}", line, stated, entropy=False)
        accounts = list(row.accounts)
        if abs((listed := number(line["value"])) / stated[name] - 1) > 1e-9:
            other = _row(3, "", line, {**inputs, name: listed}, entropy=False).accounts[0]
            cause = (
                f"The row uses its listed value, {listed:g}, not {stated[name]:g}. {other.cause}"
            )
            accounts.append(replace(other, cause=cause))
        rows.append(replace(row, accounts=accounts, varied=(name, share)))
    for row, line in zip(rows, lines, strict=True):
        yield replace(row, neighbours=rows)
        yield change_row({"cost": line["cost_change"]}, row, eoq, {"cost": "size"})
