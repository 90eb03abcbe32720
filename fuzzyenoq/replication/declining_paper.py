"""The tables of Tripathi, Singh & Aneja."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from math import floor

from fuzzyenoq.models.registry import get_model
from fuzzyenoq.replication.arithmetic import Inputs
from fuzzyenoq.replication.exact import exact_for_cycles, example_inputs, improvement
from fuzzyenoq.replication.horizon_paper import in_symbols
from fuzzyenoq.replication.papers import printed_table
from fuzzyenoq.replication.verdicts import NOT_AN_OPTIMUM, Account, Row

SECOND_ORDER = "every eˣ is cut after its square term"
ROOT = (
    "k is the root of eq. 14, which has a sign error in the holding term and is no minimum. Also, "
    f"its last exponent has the opposite sign, {SECOND_ORDER}, and k is cut to three decimals."
)
QUANTITY = f"Q is eq. 3 plus eq. 6 at the paper's k, with e^(βH/m) for e^(−βH/m); {SECOND_ORDER}."
COST = (
    "The cost is eq. 12 at the paper's k, which buys the wrong backlog and subtracts the closing "
    f"order; {SECOND_ORDER}."
)
TABLE_2_CYCLES = 7


def _exp(exponent: float) -> float:
    return 1 + exponent + exponent**2 / 2


def paper_values(inputs: Inputs, cycles: int, printed_k: float) -> dict[str, float]:
    """k, Q and the cost as the paper computed them, in its symbols."""
    from scipy.optimize import brentq

    alpha, beta, theta = inputs["base_demand"], inputs["demand_decay"], inputs["deterioration_rate"]
    c, c1, c2 = inputs["unit_cost"], inputs["holding_cost"], inputs["shortage_cost"]
    rate, horizon, ordering = inputs["discount_rate"], inputs["horizon"], inputs["ordering_cost"]
    cycle, net, faded, held = horizon / cycles, theta - beta, beta + rate, theta + rate

    def equation_14(t1: float) -> float:
        return (
            (c1 / held - c2 / rate) * _exp(-faded * t1)
            + (c1 / held + c) * _exp(net * t1)
            + c2 / rate * _exp(-beta * t1 - rate * cycle)
            - c * _exp(faded * cycle - beta * t1)
        )

    k = floor(1000 * brentq(equation_14, 0, cycle) / cycle) / 1000
    # A root next to a multiple of 0.001 may have been cut to either side.
    t1 = (printed_k if abs(printed_k - k) < 0.0015 else k) * cycle
    holding = (net / (faded * held) * _exp(-faded * t1) + _exp(net * t1) / held - 1 / faded) / net
    shortage = (
        beta / (faded * rate) * _exp(-faded * t1)
        + _exp(-faded * cycle) / faded
        - _exp(-beta * t1 - rate * cycle) / rate
    ) / beta
    bought = (_exp(net * t1) - 1) / net - (
        _exp(beta * t1 - faded * cycle) - _exp(-rate * cycle)
    ) / beta
    one_cycle = ordering + alpha * (c1 * holding + c2 * shortage + c * bought)
    at_horizon = _exp(-rate * horizon)
    stock = (_exp(net * t1 - theta * cycle) - _exp(beta * cycle)) / net
    return {
        "k": k,
        "Q": alpha * (stock + (_exp(beta * cycle) - _exp(-beta * t1)) / beta),
        "cost": one_cycle * (1 - at_horizon) / (1 - _exp(-rate * cycle)) - ordering * at_horizon,
    }


def _row(table: int, label: str, printed: Mapping[str, str], inputs: Inputs, cycles: int) -> Row:
    model, paper = get_model("declining"), paper_values(inputs, cycles, float(printed["k"]))
    best = exact_for_cycles(model, inputs, cycles)
    accounts = [
        Account(ROOT, {"k": paper["k"]}, NOT_AN_OPTIMUM),
        Account(QUANTITY, {"Q": paper["Q"]}),
        Account(COST, {"cost": paper["cost"]}),
    ]
    better = improvement(model, inputs, best, {"cycles": cycles, "stock_fraction": paper["k"]})
    # Table 2 pads some five-digit costs with ".0".
    digits = 5 if printed["cost"].endswith(".0") else 6
    return Row(table, label, printed, in_symbols(inputs, best), accounts, digits, better)


def rows_tripathi() -> Iterator[Row]:
    inputs = example_inputs("declining")
    for line in printed_table("tripathi", 1):
        cycles = int(line.pop("m"))
        yield _row(1, f"m = {cycles}", line, inputs, cycles)
    for line in printed_table("tripathi", 2):
        name, value = line["parameter"], float(line["value"])
        row = _row(2, f"{name} = {line['value']}", line, {**inputs, name: value}, TABLE_2_CYCLES)
        yield replace(row, varied=(name, value / inputs[name] - 1))
