"""The ways in which one cell can be read as a date."""

import datetime
import re
import unicodedata
from contextlib import suppress
from numbers import Real
from typing import NamedTuple

import numpy as np

from fuzzyenoq.tables.month_names import folded
from fuzzyenoq.tables.numbers import western_digits

_TIME = re.compile(r"(?i)(?:(?<=\d)T|[ ,]+(?:at )?)(?:[上下]午|오[전후] ?)?\d{1,2}[:h]\d\d.*")
_SEPARATORS = r"\s\-–/.,()'’°º،年月日년월일\u200e\u200f"
_WORD = re.compile(rf"[^\d{_SEPARATORS}]+")
_ASIAN_WEEKDAY = re.compile(r".曜日?|(?:星期|周|週).|.요일|\([^\d\x00-\u2e7f]\)")
_PACKED = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)")
_WEEK = re.compile(r"(?i)(\d{4})[- ]?W(\d\d?)")
# Spreadsheets count days from here. The counts below cover the years 1954 to 2119.
_EPOCH, _SERIALS = datetime.date(1899, 12, 30), range(20_000, 80_000)
# Other years belong to other calendars. A year of two digits lies in the century from 1970.
_YEARS, FIRST_SHORT_YEAR = range(1800, 2262), 1970


class Parts(NamedTuple):
    numbers: tuple[str, ...]
    words: tuple[str, ...] = ()
    starts_with_word: bool = False


class Readings(NamedTuple):
    day_first: datetime.date | None = None
    month_first: datetime.date | None = None
    year_first: datetime.date | None = None
    is_in_doubt: bool = False
    """Whether its form leaves the order of day and month open, as 13/01/2025 does."""
    is_short_month: bool = False
    """Such as Jan-25, which may be a day without its year."""


def parts_of(cell: object) -> Parts:
    if isinstance(cell, datetime.date):
        return _parts_of_day(cell)
    if isinstance(cell, Real) and np.isfinite(float(cell)):
        cell = int(float(cell))
    text = western_digits(unicodedata.normalize("NFKC", str(cell))).lstrip("'").strip()
    text = re.sub(r"(?<=^\d{4})M(?=\d\d$)", "-", _TIME.sub("", _ASIAN_WEEKDAY.sub("", text)))
    if match := _PACKED.fullmatch(text):
        return Parts(match.groups())
    if (match := re.fullmatch(r"(\d{5})(?:[.,]\d+)?", text)) and int(match[1]) in _SERIALS:
        return _parts_of_day(_EPOCH + datetime.timedelta(int(match[1])))
    if match := _WEEK.fullmatch(text):
        with suppress(ValueError):
            return _parts_of_day(datetime.date.fromisocalendar(int(match[1]), int(match[2]), 1))
    numbers = tuple(re.findall(r"\d+", text))
    if not 0 < len(numbers) <= 3 or max(map(len, numbers)) > 4:
        return Parts(())
    return Parts(numbers, tuple(map(folded, _WORD.findall(text))), not text[0].isdigit())


def _parts_of_day(day: datetime.date) -> Parts:
    return Parts((f"{day.year:04}", str(day.month), str(day.day)))


def readings_of(parts: Parts, month: int) -> Readings:
    """`month` is the one that its words name, or 0. A whole month reads as its first day."""
    numbers = parts.numbers
    sizes = tuple(4 if len(each) == 4 else 2 if 0 < len(each) < 3 else 0 for each in numbers)
    if sizes == (4, 2, 2):
        return _sure(*numbers)
    if sizes in ((2, 2, 4), (2, 2, 2)):
        first, second, last = numbers
        ways = _date(last, second, first), _date(last, first, second)
        return Readings(*ways, _date(*numbers) if len(last) == 2 else None, is_in_doubt=True)
    if sizes in ((4, 2), (2, 4)):
        year, other = sorted(numbers, key=len, reverse=True)
        if month:
            return _sure(year, month, other)
        return Readings() if parts.words else _sure(year, other, 1)
    if month and sizes == (2, 2):
        usual = _date(numbers[1], month, numbers[0])
        turned = usual if parts.starts_with_word else _date(numbers[0], month, numbers[1])
        return Readings(usual, usual, turned)
    if month and (sizes == (4,) or (sizes == (2,) and parts.starts_with_word)):
        return _sure(numbers[0], month, 1)._replace(is_short_month=sizes == (2,))
    return Readings()


def _sure(year: str, month: str | int, day: str | int) -> Readings:
    found = _date(year, month, day)
    return Readings(found, found, found)


def _date(year: str, month: str | int, day: str | int) -> datetime.date | None:
    whole = FIRST_SHORT_YEAR + (int(year) - FIRST_SHORT_YEAR) % 100 if len(year) == 2 else int(year)
    with suppress(ValueError):
        return datetime.date(whole, int(month), int(day)) if whole in _YEARS else None
    return None
