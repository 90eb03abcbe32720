"""Numbers as spreadsheets show them: $4.60, 1,200, 1.96%, 0,5 and (0.5, 0.6, 0.8).

A cell such as 1,200 or 1.200 reads two ways. The other cells of the file settle it, or the user.
"""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from functools import lru_cache
from numbers import Real
from typing import NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array

# The commonest cells. Group 1 marks digits that could be thousands, group 2 sure decimals.
_PLAIN = re.compile(r"-?(?:[1-9]\d{0,2}([.,])\d{3}|\d+(?:([.,])\d+)?)", re.ASCII)
_CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺₪]|USD|EUR|GBP|JPY|CHF|CAD|AUD|INR|CNY|SEK|NOK|DKK|PLN"
    r"|kr\.?|Rs\.?|zł|Kč)"
)
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{_CURRENCY} ?)?(?P<inner>-?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    rf"(?P<exponent>[eE][-+]?\d{{1,3}})? ?(?:(?P<percent>%)|{_CURRENCY})?(?P<outer>-?)",
    re.ASCII,
)
_GROUPED = (
    r"(?:\d*|[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}})(?:[{1}]\d*)?"
)
_FORMS = {".": re.compile(_GROUPED.format(",", ".")), ",": re.compile(_GROUPED.format(".", ","))}
_LOOKALIKES = str.maketrans({"−": "-", "–": "-", "’": "'", "\u200b": None, "\ufeff": None})


class Reading(NamedTuple):
    """A number with a decimal point, and with a decimal comma; None where it cannot be so."""

    point: float | None
    comma: float | None


@dataclass
class NumberColumn:
    """A column of cells. Those that are not plain numbers wait for the decimal mark."""

    values: Array
    """NaN for an empty or waiting cell."""
    waiting: dict[int, list[Reading] | None] = field(default_factory=dict)
    """The parts of each waiting cell; None if it is no number at all."""
    maybe_thousands: dict[str, list[int]] = field(default_factory=dict)
    """By mark, the rows like 1,200, whose `values` so far take that mark as the decimal one."""
    marks: set[str] = field(default_factory=set)
    """The decimal marks that cells use beyond doubt."""


def read_column(cells: Iterable[object], size: int, decimal: str | None) -> NumberColumn:
    column = NumberColumn(np.full(size, np.nan))
    values, plain = column.values, _PLAIN.fullmatch
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            if isinstance(cell, Real | Decimal) and not isinstance(cell, bool):
                values[row] = float(cell)
            elif cell is not None:
                column.waiting[row] = None
        elif (match := plain(cell)) and (not decimal or not match.lastindex or decimal in cell):
            values[row] = float(cell.replace(",", "."))
            if match.lastindex == 2:
                column.marks.add(match[2])
            elif match.lastindex == 1 and not decimal:
                column.maybe_thousands.setdefault(match[1], []).append(row)
        elif cell.strip():
            _read_text(column, row, cell, decimal)
    return column


def _read_text(column: NumberColumn, row: int, cell: str, decimal: str | None) -> None:
    parts = readings(cell)
    if parts and decimal:
        parts = [Reading(*[part[decimal == ","]] * 2) for part in parts]
        parts = None if any(part.point is None for part in parts) else parts
    for part in parts or ():
        if None in part:
            column.marks.add("," if part.point is None else ".")
    if parts and len(parts) == 1 and not is_ambiguous(parts[0]):
        column.values[row] = settle(parts[0], ".")
    else:
        column.waiting[row] = parts


def is_ambiguous(reading: Reading) -> bool:
    return None not in reading and reading.point != reading.comma


def settle(reading: Reading, decimal: str) -> float:
    """The value under this decimal mark, or the only value that it can have."""
    ordered = reading if decimal == "." else reading[::-1]
    return next(value for value in ordered if value is not None)


@lru_cache(maxsize=50_000)
def readings(cell: str) -> list[Reading] | None:
    """One reading for a number, two to six for a fuzzy number, None for anything else."""
    # NFKC would turn 10² into 102, so only its spaces and full-width forms are taken.
    if not cell.isascii():
        cell = "".join(
            unicodedata.normalize("NFKC", letter)
            if letter.isspace() or letter >= "\uff01"
            else letter
            for letter in cell.translate(_LOOKALIKES)
        )
    text = " ".join(cell.removeprefix("'").split())
    if text[:1] + text[-1:] not in ("()", "[]"):
        single = _reading(text)
        return [single] if single else None
    inside = text[1:-1].strip()
    if (
        text[0] == "("
        and (negative := _reading(f"-{inside}"))
        and inside.count(",") < 2
        and " " not in inside
    ):
        return [negative]  # as accountants write it
    for separator in (";", ", ", ","):
        pieces = inside.split(separator)
        parts = [part for piece in pieces if (part := _reading(piece.strip()))]
        loose_pair = separator == ", " and len(pieces) == 2 and inside.count(",") == 2
        if 2 <= len(parts) == len(pieces) <= 6 and not loose_pair:
            return parts
    return None


def _reading(text: str) -> Reading | None:
    match = _DECORATED.fullmatch(text) if len(text) < 100 else None
    if not match or not any(map(str.isdigit, match["digits"])):
        return None
    signs = match["sign"] + match["inner"] + match["outer"]
    if len(signs) > 1:
        return None
    exponent = int((match["exponent"] or "e0")[1:]) - (2 if match["percent"] else 0)
    values: list[float | None] = []
    for mark, form in _FORMS.items():
        digits = re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".")
        # Nobody groups the digits of a mantissa.
        grouped = len(digits) < len(match["digits"])
        valid = form.fullmatch(match["digits"]) and not (grouped and match["exponent"])
        values.append(float(f"{signs}{digits}e{exponent}") if valid else None)
    return None if values == [None, None] else Reading(*values)
