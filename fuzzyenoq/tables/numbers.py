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
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.fuzzy.number import FuzzyNumber

# The commonest cells. Group 1 marks digits that could be thousands, group 2 sure decimals.
_PLAIN = re.compile(r"-?(?:[1-9]\d{0,2}([.,])\d{3}|\d+(?:([.,])\d+)?)", re.ASCII)
CURRENCY = (
    r"(?:[A-Z]{0,2}[$€£¥₹₽₩₺₪₦₱฿₫₴元円]|USD|EUR|GBP|JPY|CHF|CAD|AUD|INR|CNY|RMB|SEK|NOK|DKK|PLN|CZK|HUF"
    r"|NZD|SGD|HKD|BRL|MXN|ZAR|TRY|RUB|KRW|IDR|MYR|THB|AED|KES|NGN|PKR|BDT|[Ee]uros?|[Dd]ollars?"
    r"|[Kk]r\.?|R[sp]\.?|S?Fr\.?|[Ff]r\.|RM|KSh|Ksh|Tk|Ft|zł|Kč|руб\.?)"
)
# A dash for the missing cents, as in 2.- and 35/-, is no minus sign.
_NO_CENTS = re.compile(r"(?<=\d)(?:([.,])--?|/[-=])(?!\d)")
_RANGE = re.compile(r"([\d.,]*\d%?) ?(?:-|–|—|~|to|\.\.+|…) ?(\d[\d.,]*%?)")
MARK_CODES = {".": 1, ",": 2}
_DECORATED = re.compile(
    rf"(?P<sign>[-+]?) ?(?:{CURRENCY} ?)?(?P<inner>-?)(?P<digits>[\d.,](?:[\d.,' ]*[\d.,])?)"
    rf"(?P<exponent>[eE][-+]?\d{{1,3}})? ?(?:(?P<percent>%)|{CURRENCY})?(?P<outer>-?)",
    re.ASCII,
)
_GROUPED = (
    r"(?:\d*|[1-9]\d{{0,2}}(?:[{0} ']\d{{3}})+|[1-9]\d?(?:[{0}]\d\d)+[{0}]\d{{3}})(?:[{1}]\d*)?"
)
_FORMS = {".": re.compile(_GROUPED.format(",", ".")), ",": re.compile(_GROUPED.format(".", ","))}
_LOOKALIKES = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "’": "'", "\u200b": None, "\ufeff": None, "٫": ".", "٬": ","}
)
# Words such as "k" and "dozen" change the number, so only plain units of quantity are known.
_UNITS = {
    "kg": "kg kgs kilo kilos kilogram kilograms кг 千克 公斤",
    "g": "g gm gms gram grams",
    "t": "t ton tons tonne tonnes",
    "lb": "lb lbs",
    "oz": "oz",
    "l": "l ltr ltrs litre litres liter liters л",
    "ml": "ml",
    "piece": "pc pcs piece pieces unit units item items ea each no nos stk stück uds шт 个 件",
    "box": "box boxes",
    "bunch": "bunch bunches",
    **{x: f"{x} {x}s" for x in ("case", "pack", "crate", "bag", "bottle", "carton", "tray", "can")},
}
UNITS = {word: unit for unit, words in _UNITS.items() for word in words.split()}
_WITH_UNIT = re.compile(r"(.*?\S)\s*(?:/|per )?\s*([^\W\d_]+)\.?\s*")


class PerCent(float):
    """A workbook's number that is shown as a per cent: 0.05, where the user sees 5%."""

    def __repr__(self) -> str:
        return f"{100 * self:.13g}%"


class Reading(NamedTuple):
    """A number with a decimal point, and with a decimal comma; None where it cannot be so."""

    point: float | None
    comma: float | None


@dataclass
class NumberColumn:
    """A column of cells. Those that are not plain numbers wait for the decimal mark."""

    values: Array
    """NaN for an empty or waiting cell."""
    marks: Array
    """The sum of the `MARK_CODES` that each cell uses as its decimal mark, beyond doubt."""
    per_cents: Array
    waiting: dict[int, list[Reading] | FuzzyNumber | str] = field(default_factory=dict)
    """The parts of each waiting cell; or, as text, why it cannot be read."""
    maybe_thousands: dict[str, list[int]] = field(default_factory=dict)
    """By mark, the rows like 1,200, whose `values` so far take that mark as the decimal one."""
    units: dict[int, str] = field(default_factory=dict)
    """By row, the unit that a cell such as "9 kg" names."""


def western_digits(text: str) -> str:
    """Devanagari, Arabic and other digits as 0 to 9."""
    return text if text.isascii() else "".join(str(unicodedata.decimal(x, x)) for x in text)


def read_column(cells: Iterable[object], size: int, decimal: str | None) -> NumberColumn:
    column = NumberColumn(np.full(size, np.nan), np.zeros(size, np.int8), np.zeros(size, bool))
    values, marks, plain = column.values, column.marks, _PLAIN.fullmatch
    for row, cell in enumerate(cells):
        if not isinstance(cell, str):
            _read_object(column, row, cell)
        elif (match := plain(cell)) and (not decimal or not match.lastindex or decimal in cell):
            values[row] = float(cell.replace(",", "."))
            if match.lastindex == 2:
                marks[row] = MARK_CODES[match[2]]
            elif match.lastindex == 1 and not decimal:
                column.maybe_thousands.setdefault(match[1], []).append(row)
        elif cell.strip():
            _read_text(column, row, cell, decimal)
    return column


def _is_number(cell: object) -> bool:
    return isinstance(cell, Real | Decimal) and not isinstance(cell, bool)


def _read_object(column: NumberColumn, row: int, cell: Any) -> None:
    if _is_number(cell):
        column.values[row], column.per_cents[row] = float(cell), type(cell) is PerCent
    elif isinstance(cell, FuzzyNumber):
        column.waiting[row] = cell
    elif isinstance(cell, tuple | list | np.ndarray) and np.ndim(np.array(cell, dtype=object)) == 1:
        whole = 1 <= len(cell) <= 6 and all(map(_is_number, cell))
        parts = [Reading(float(each), float(each)) for each in cell] if whole else None
        column.waiting[row] = parts or "is not one to six numbers."
    elif cell is not None:
        column.waiting[row] = "is not a number."


def _read_text(column: NumberColumn, row: int, cell: str, decimal: str | None) -> None:
    match = _WITH_UNIT.fullmatch(cell) if len(cell) < 100 else None
    if match and match[2].lower() in UNITS and readings(match[1]):
        cell, column.units[row] = match[1], UNITS[match[2].lower()]
    parts = readings(cell)
    if parts and decimal:
        parts = [Reading(*[part[decimal == ","]] * 2) for part in parts]
        parts = None if any(part.point is None for part in parts) else parts
    signs = cell.count("%") + cell.count("％")
    if doubt := _doubt(" ".join(cell.removeprefix("'").split()), parts, signs):
        column.waiting[row] = doubt
    elif parts:
        column.per_cents[row] = signs > 0
        for part in (part for part in parts if None in part):
            column.marks[row] |= MARK_CODES["," if part.point is None else "."]
        if len(parts) == 1 and not is_ambiguous(parts[0]):
            column.values[row] = settle(parts[0], ".")
        else:
            column.waiting[row] = parts


def _doubt(text: str, parts: list[Reading] | None, signs: int) -> str:
    """Why a cell cannot be taken as it reads, with the spellings that would be clear; or ''."""
    if parts and 0 < signs < len(parts):
        return "has a per cent sign on only some of its numbers."
    groups = re.split(r"[,. ]", text.strip("()"))
    rising = all(re.fullmatch(r"0|[1-9]\d{0,15}", each, re.ASCII) for each in groups) and (
        list(map(int, groups)) == sorted(map(int, groups))
    )
    if parts and len(parts) == 1 and rising:
        spaced = ", ".join(groups)
        if len(groups) == 2 and re.fullmatch(r"\(\d+,\d+\)", text):
            return f"may be an interval or a negative number. Write ({spaced}) or -{text[1:-1]}."
        if len(groups) > 2 and len(set(re.findall(r"\D", text))) == 1:
            shape = "a triangle" if len(groups) == 3 else "a fuzzy one"
            return f"is one number or {shape}? Write {''.join(groups)} or ({spaced})."
    if parts:
        return ""
    if match := _RANGE.fullmatch(text):
        ends = ("; " if "," in text else ", ").join(match.groups())
        return f"is not a number. For a range, write ({ends})."
    pieces = re.split(r" ?[;/|] ?|, | " if re.search(r"[;/| ]", text) else ",", text)
    if 2 < len(pieces) <= 6 and all(map(readings, pieces)):
        return f"is not a number. For a fuzzy one, write ({'; '.join(pieces)})."
    return "is not a number."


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
            for letter in western_digits(cell).translate(_LOOKALIKES)
        )
    text = _NO_CENTS.sub(
        lambda match: f"{match[1]}00" if match[1] else "", " ".join(cell.removeprefix("'").split())
    )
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
