"""The tables of Uthayakumar & Geetha (2009), and the paper's own solution procedure."""

from collections.abc import Callable, Iterator, Mapping
from itertools import count

import numpy as np

from fuzzyenoq.arrays import Array, Number
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.replication.arithmetic import Exponential, Inputs, shortage_forms
from fuzzyenoq.replication.exact import exact_for_cycles, exact_optimum, example_inputs
from fuzzyenoq.replication.papers import printed_table
from fuzzyenoq.replication.verdicts import Account, Row

FIRST_ORDER = "k solves eq. 19 with every eˣ replaced by 1 + x"
CAUSES = {
    f"{FIRST_ORDER}.": ("k", "Q"),
    f"{FIRST_ORDER}, and the closing order is subtracted, not added.": ("m", "T", "cost"),
}
EXAMPLES = {1: "horizon", 2: "horizon-2"}


def _slope(inputs: Inputs, stockout: float, cycle: float, exp: Exponential) -> float:
    """Eq. 19, without its positive factor."""
    b, theta, fresh = (
        inputs["stock_sensitivity"],
        inputs["deterioration_rate"],
        inputs["fresh_time"],
    )
    rate, share, holding = (
        inputs["discount_rate"],
        inputs["backlog_fraction"],
        inputs["holding_cost"],
    )
    late = (theta + b) * (stockout - fresh)
    at_stockout, at_end = exp(-rate * stockout), exp(-rate * cycle)
    return float(
        holding / (b + rate) * (exp(b * fresh) - exp(-rate * fresh)) * exp(late)
        + holding / (theta + b + rate) * (exp(late - rate * fresh) - at_stockout)
        + share * inputs["shortage_cost"] / rate * (at_end - at_stockout)
        - inputs["lost_sale_cost"] * (1 - share) * at_stockout
        + inputs["unit_cost"] * (exp(late + b * fresh) - share * at_end)
    )


def _first_order(exponent: Number) -> Array:
    return np.asarray(1 + exponent)


def for_cycles(inputs: Inputs, cycles: int, *, as_printed: bool) -> dict[str, float]:
    """Step 2: solve eq. 19 for k and put it in eq. 18, exactly or as the paper did."""
    from scipy.optimize import brentq

    cycle, rate = inputs["horizon"] / cycles, inputs["discount_rate"]
    exp = _first_order if as_printed else np.exp
    stockout = brentq(
        lambda time: _slope(inputs, time, cycle, exp), -2 * cycle - 1, 2 * cycle + 1, xtol=1e-14
    )
    forms, at_horizon = (
        shortage_forms(inputs, stockout, cycle, np.exp),
        np.exp(-rate * inputs["horizon"]),
    )
    closing = inputs["ordering_cost"] * at_horizon * (-1 if as_printed else 1)
    cost = forms["cycle_cost"] * (1 - at_horizon) / (1 - np.exp(-rate * cycle)) + closing
    return {
        "m": cycles,
        "k": stockout / cycle,
        "T": cycle,
        "Q": float(forms["Q"]),
        "cost": float(cost),
    }


def procedure(inputs: Inputs, *, as_printed: bool) -> dict[str, float]:
    """Step m up until the cost rises, and take the m before the rise, as the tables do."""
    best = for_cycles(inputs, 1, as_printed=as_printed)
    for cycles in count(2):
        following = for_cycles(inputs, cycles, as_printed=as_printed)
        if following["cost"] >= best["cost"]:
            break
        best = following
    return best


def in_symbols(inputs: Inputs, results: Mapping[str, float]) -> dict[str, float]:
    return {
        "m": results["cycles"],
        "k": results["stock_fraction"],
        "T": inputs["horizon"] / results["cycles"],
        "Q": results["order_quantity"],
        "cost": results["objective"],
    }


def _exact(inputs: Inputs) -> dict[str, float]:
    return in_symbols(inputs, exact_optimum(get_model("horizon"), inputs))


def _accounts(values: Mapping[str, float], slack: float = 0.0) -> list[Account]:
    return [
        Account(
            cause,
            {key: values[key] for key in keys if key in values},
            slack=dict.fromkeys(keys, slack),
        )
        for cause, keys in CAUSES.items()
    ]


def cross_check() -> Iterator[dict[str, object]]:
    """The procedure with exact arithmetic beside the solver, for the examples and Table 3."""
    cases = {f"Example {number}": example_inputs(name) for number, name in EXAMPLES.items()}
    for line in printed_table("2009", 3):
        changed = {**cases["Example 1"], line["parameter"]: float(line["value"])}
        cases[f"Example 1, {line['parameter']} = {line['value']}"] = changed
    for label, inputs in cases.items():
        results = {"procedure": procedure(inputs, as_printed=False), "solver": _exact(inputs)}
        found = {
            f"{way}_{key}": each[key] for key in ("m", "k", "cost") for way, each in results.items()
        }
        yield {
            "case": label,
            **found,
            "agree": bool(np.isclose(found["procedure_cost"], found["solver_cost"], 1e-9)),
        }


def rows_2009() -> Iterator[Row]:
    for table, name in EXAMPLES.items():
        inputs = example_inputs(name)
        for line in printed_table("2009", table):
            cycles = int(line.pop("m"))
            exact = in_symbols(inputs, exact_for_cycles(get_model("horizon"), inputs, cycles))
            accounts = _accounts(for_cycles(inputs, cycles, as_printed=True))
            yield Row(table, f"m = {cycles}", line, exact, accounts, digits=5)
    base = example_inputs("horizon")
    for line in printed_table("2009", 3):
        inputs = {**base, line["parameter"]: float(line["value"])}
        accounts = _accounts(procedure(inputs, as_printed=True))
        yield Row(
            3, f"{line['parameter']} = {line['value']}", line, _exact(inputs), accounts, digits=5
        )
    for number, name in EXAMPLES.items():
        yield from _ratio_rows(number + 3, example_inputs(name))


def _ratio_rows(table: int, inputs: Inputs) -> Iterator[Row]:
    ways: list[Callable[[Inputs], dict[str, float]]] = [
        _exact,
        lambda each: procedure(each, as_printed=True),
    ]
    bases, lines = [way(inputs) for way in ways], printed_table("2009", table)
    for quantities, costs in zip(lines[::2], lines[1::2], strict=True):
        name = quantities["parameter"]
        for percent in (-50, -25, 0, 25, 50):
            changed = {**inputs, name: inputs[name] * (1 + percent / 100)}
            exact, paper = (
                {
                    key: value / base[key]
                    for key, value in way(changed).items()
                    if key in ("Q", "cost")
                }
                for way, base in zip(ways, bases, strict=True)
            )
            printed = {"Q": quantities[f"{percent}%"], "cost": costs[f"{percent}%"]}
            varied = (name, percent / 100) if table == 4 else None
            # The paper divides numbers that it has already rounded to 5 digits.
            yield Row(
                table,
                f"{name} {percent:+}%, ratio",
                printed,
                exact,
                _accounts(paper, 5e-5),
                varied=varied,
            )
