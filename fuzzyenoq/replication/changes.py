"""Columns of per cent changes, which the papers compute from their own numbers."""

from collections.abc import Mapping
from dataclasses import replace
from math import isfinite

from fuzzyenoq.replication.verdicts import Account, Row, last_unit, number

INHERITED = "It is the per cent change between the paper's own numbers."
SIGN_DROPPED = "It is the per cent change between the paper's own numbers, with the other sign."
OTHER_BASE = (
    "It is the per cent change between the paper's own numbers, measured from the other one."
)


def change_row(
    printed: Mapping[str, str], row: Row, base: Row, *, falls_positive: bool = False
) -> Row:
    """The printed per cent changes of `row` from `base`."""
    sign = -1 if falls_positive else 1

    def changes(new: Mapping[str, float], old: Mapping[str, float]) -> dict[str, float]:
        return {
            f"{name} % change": sign * 100 * (new[name] / old[name] - 1)
            for name in row.exact
            if name in new and old.get(name) and isfinite(new[name] + old[name])
        }

    def read(each: Row) -> dict[str, float]:
        return {name: number(each.printed.get(name, "")) for name in each.exact}

    # The changes come from the printed digits in some papers, and from unrounded ones in others.
    as_printed, unrounded = changes(read(row), read(base)), base.accounts[0].values
    recomputed = changes(row.accounts[0].values, unrounded)
    accounts = [
        Account(INHERITED, as_printed),
        Account(INHERITED, changes(read(row), unrounded)),
        Account(INHERITED, recomputed),
        Account(INHERITED, as_printed, slack=_hidden_digits(as_printed, row, base)),
    ]
    accounts += [
        replace(
            each, cause=SIGN_DROPPED, values={name: -value for name, value in each.values.items()}
        )
        for each in accounts
    ]
    accounts.append(Account(OTHER_BASE, changes(read(base), read(row))))
    shown = {f"{name} % change": text for name, text in printed.items()}
    return Row(row.table, row.label, shown, changes(row.exact, base.exact), accounts)


def _hidden_digits(changes: Mapping[str, float], row: Row, base: Row) -> dict[str, float]:
    """How far, relatively, each change can move with the digits that were not printed."""
    slack = {}
    for column, change in changes.items():
        texts = [each.printed[column.removesuffix(" % change")].split()[0] for each in (row, base)]
        doubt = sum(last_unit(text, row.digits) / abs(float(text)) for text in texts)
        slack[column] = 100 * abs(float(texts[0]) / float(texts[1])) * doubt / (abs(change) or 1.0)
    return slack
