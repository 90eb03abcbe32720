"""Judges one printed value against the exact one and against the paper's own arithmetic."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from math import isfinite, nan
from typing import Any

VERDICTS = ("matches", "explained", "not an optimum", "misprint", "unexplained")
MATCHES, EXPLAINED, NOT_AN_OPTIMUM, MISPRINT, UNEXPLAINED = VERDICTS


@dataclass(frozen=True)
class Account:
    """A way in which a row may have been computed, and the values that it gives."""

    cause: str
    values: Mapping[str, float]
    verdict: str = EXPLAINED
    slack: Mapping[str, float] = field(default_factory=dict)
    """By column, a relative tolerance beyond the printed digits."""


@dataclass(frozen=True)
class Row:
    table: int
    label: str
    printed: Mapping[str, str]
    exact: Mapping[str, float]
    accounts: Sequence[Account]
    digits: int = 7
    """Significant digits that the paper carries; further zeros are padding."""
    better: tuple[str, float] | None = None
    """The exact best policy, and its exact gain over the printed one."""
    neighbours: Sequence["Row"] = ()
    """Rows whose values a cell may repeat by mistake."""
    varied: tuple[str, float] | None = None
    """In a one-at-a-time table, the parameter and its level."""


def number(text: str) -> float:
    """The value of a printed cell; NaN if it is blank or a dash."""
    return float(text.split()[0]) if text.strip(" -") else nan


def judge(row: Row) -> Iterator[dict[str, Any]]:
    for column, exact in row.exact.items():
        text, _, scanned = row.printed.get(column, "").partition(" ")
        if not isfinite(number(text)):
            continue
        verdict, cause, value, tolerance = _verdict(row, column, text)
        better = row.better if row.better and verdict == NOT_AN_OPTIMUM else ("", nan)
        yield {
            "table": row.table,
            "row": row.label,
            "column": column,
            "printed": text,
            "exact": exact,
            "by_paper_arithmetic": value,
            "tolerance": tolerance,
            "verdict": verdict,
            "cause": cause,
            "better_policy": better[0],
            "gain": better[1],
            "scanned_as": scanned.strip("[]"),
        }


def _verdict(row: Row, column: str, text: str) -> tuple[str, str, float, float]:
    printed, unit = float(text), last_unit(text, row.digits)
    accounts = [Account("", row.exact, MATCHES), *(a for a in row.accounts if column in a.values)]
    tolerances = [unit + a.slack.get(column, 0) * abs(a.values[column]) for a in accounts]
    for account, tolerance in zip(accounts, tolerances, strict=True):
        value = account.values[column]
        if abs(value - printed) <= tolerance:
            return (
                account.verdict,
                account.cause,
                nan if account.verdict == MATCHES else value,
                tolerance,
            )
    for account in accounts[1:]:
        value = account.values[column]
        for slip, meant in slips(text, row.digits):
            tolerance = last_unit(meant, row.digits) + _tight_slack(account, column)
            if abs(value - float(meant)) <= tolerance:
                return MISPRINT, f"{slip}: it should read {meant}.", value, tolerance
    likeliest = accounts[1].values[column] if len(accounts) > 1 else nan
    for other in (each for each in row.neighbours if each.label != row.label):
        value = other.accounts[0].values.get(column, nan)
        if abs(value - printed) <= (tolerance := unit + _tight_slack(other.accounts[0], column)):
            return MISPRINT, f"It repeats the value of the row {other.label}.", likeliest, tolerance
    return UNEXPLAINED, "", likeliest, unit


def _tight_slack(account: Account, column: str) -> float:
    """Misprints are sought among many candidates, where a loose match could be chance."""
    return 2e-6 * abs(account.values[column]) if column in account.slack else 0.0


def last_unit(text: str, digits: int) -> float:
    """One unit of the last digit, not half, since these papers often cut where they might round."""
    value = Decimal(text)
    if "." not in text and abs(value) < 1000:
        return 1e-4  # a count, or a round number whose zeros were left off
    return (1 + 1e-9) * 10.0 ** max(int(value.as_tuple().exponent), value.adjusted() + 1 - digits)


def slips(text: str, carried: int) -> Iterator[tuple[str, str]]:
    """What `text` could have been before one slip of the pen.

    The last three of the `carried` significant digits are left alone, and any after them: changing
    those would reach almost any nearby value.
    """
    significant = len(text.lstrip("-0.").replace(".", ""))
    if significant < 3:
        return
    digits = [place for place, letter in enumerate(text) if letter.isdigit()]
    spared = 3 + max(significant - carried, 0)
    for shift in (*range(-7, 0), *range(1, 4)):
        yield "The decimal point is misplaced", format(Decimal(text).scaleb(shift), "f")
    for place in digits[:-spared]:
        before, letter, after = text[:place], text[place], text[place + 1 :]
        for digit in "0123456789":
            yield "One digit differs", before + digit + after
            yield "One digit is missing", before + digit + letter + after
        if significant > 4:  # a shorter rest would be too coarse to tell from chance
            yield "One digit is extra", before + after
        if after[0].isdigit():
            yield "Two digits are swapped", before + after[0] + letter + after[1:]


def described(policy: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:.6g}" for name, value in policy.items())
