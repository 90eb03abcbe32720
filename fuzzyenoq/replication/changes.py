"""Columns of per cent changes, which the papers compute from their own numbers."""

from collections.abc import Callable, Mapping
from math import isfinite
from typing import Literal

from fuzzyenoq.replication.verdicts import Account, Row, last_unit, number

Convention = Literal["rise", "fall", "size"]
"""A column has one for all its cells. Free choice would explain almost any wrong sign."""

_SIGNS: dict[Convention, Callable[[float], float]] = {
    "rise": lambda change: change,
    "fall": lambda change: -change,
    "size": abs,
}
_WORDS = {"rise": "a rise is positive", "fall": "a fall is positive", "size": "without its sign"}


def change_row(
    printed: Mapping[str, str], row: Row, base: Row, conventions: Mapping[str, Convention]
) -> Row:
    """The printed per cent changes of `row` from `base`, in the columns that have a convention."""
    exact, accounts = {}, []
    for name, convention in conventions.items():
        if not base.exact[name]:
            continue
        column, signed = f"{name} % change", _SIGNS[convention]
        exact[column] = signed(100 * (row.exact[name] / base.exact[name] - 1))
        texts = [each.printed.get(name, "").partition(" ")[0] for each in (row, base)]
        new, old = map(number, texts)
        if new and old and isfinite(new + old):
            change = signed(100 * (new / old - 1))
            # The paper may have divided numbers with more digits than it prints.
            doubt = sum(last_unit(text, row.digits) / abs(float(text)) for text in texts)
            slack = 100 * abs(new / old) * doubt / (abs(change) or 1.0)
            cause = (
                "It is the per cent change between the paper's own numbers "
                f"({name} in Table {row.table}: {_WORDS[convention]})."
            )
            accounts.append(Account(cause, {column: change}, slack={column: slack}))
    shown = {f"{name} % change": text for name, text in printed.items()}
    return Row(row.table, row.label, shown, exact, accounts)
