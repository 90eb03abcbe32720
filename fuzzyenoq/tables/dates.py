"""Dates as people write them. Day first or month first is settled by the whole column."""

import datetime
import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from numbers import Real

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError

ORDERS = ("day-first", "month-first")
_TIME = r"(?:[T ,]+\d{1,2}[:h]\d\d.*)?"
_YEAR_FIRST = re.compile(rf"(\d{{4}}) ?[-/.年] ?(\d\d?) ?[-/.月] ?(\d\d?)[.日]?{_TIME}")
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_YEAR_LAST = re.compile(rf"(\d\d?)[-/. ] ?(\d\d?)[-/. ] ?(\d{{4}}|\d\d)\.?{_TIME}")
# Spreadsheets count days from here. The counts below cover the years 1954 to 2119.
_EPOCH, _SERIALS = datetime.date(1899, 12, 30), range(20_000, 80_000)


def read_dates(cells: Sequence[object], row_numbers: Array, order: str | None) -> Array:
    """Each cell's day; NaT where it is no date."""
    firsts: dict[object, int] = {}
    rows = np.array([firsts.setdefault(cell, row) for row, cell in enumerate(cells)], dtype=int)
    both = {row: _both_ways(cell) for cell, row in firsts.items()}

    def named(row: int) -> str:
        return f"{cells[row]!r} in row {row_numbers[row]}"

    if order is None:
        proofs = [
            next((row for row, days in both.items() if days[way] and not days[1 - way]), None)
            for way in (0, 1)
        ]
        doubt = next((row for row, days in both.items() if days[0] != days[1]), None)
        if proofs[0] is not None and proofs[1] is not None:
            raise InputError(
                f"the dates disagree: {named(proofs[0])} has its day first, and {named(proofs[1])} "
                "its month. Mend them."
            )
        if doubt is not None and proofs == [None, None]:
            raise InputError(
                f"{named(doubt)} reads two ways, and no other date settles it. Add --dates "
                "day-first or --dates month-first."
            )
        order = ORDERS[proofs[1] is not None]
    days = np.full(len(rows), "NaT", dtype="datetime64[D]")
    days[list(both)] = np.array([each[ORDERS.index(order)] for each in both.values()], days.dtype)
    return np.asarray(days[rows])


def _both_ways(cell: object) -> tuple[datetime.date | None, datetime.date | None]:
    """With the day first, and with the month first."""
    if isinstance(cell, datetime.date):
        day = _date(cell.year, cell.month, cell.day)
        return day, day
    if isinstance(cell, Real) and np.isfinite(float(cell)):
        cell = int(float(cell))
    text = " ".join(unicodedata.normalize("NFKC", str(cell)).lstrip("'").split())
    if match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        year += 0 if len(match[3]) == 4 else 2000 if year < 70 else 1900
        return _date(year, second, first), _date(year, first, second)
    if match := _YEAR_FIRST.fullmatch(text) or _PACKED.fullmatch(text):
        day = _date(*map(int, match.groups()))
    elif (match := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(match[1]) in _SERIALS:
        day = _EPOCH + datetime.timedelta(int(match[1]))
    else:
        day = _with_month_name(text)
    return day, day


def _date(year: int, month: int, day: int) -> datetime.date | None:
    with suppress(ValueError):
        return datetime.date(year, month, day)
    return None


def _with_month_name(text: str) -> datetime.date | None:
    from dateutil.parser import parse

    if not re.search(r"(?i)jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec", text):
        return None
    # dateutil fills in what is missing, so a whole date is one that two defaults agree on.
    with suppress(ValueError, OverflowError):
        defaults = datetime.datetime(2000, 1, 1), datetime.datetime(2004, 3, 3)
        first, second = (parse(text, default=x, dayfirst=True, ignoretz=True) for x in defaults)
        return first.date() if first == second else None
    return None
