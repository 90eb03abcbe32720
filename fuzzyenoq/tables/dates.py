"""A column of dates as people write them. The whole column settles the order of their parts."""

import datetime
from collections.abc import Callable, Sequence

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.date_cells import Readings, parts_of, readings_of
from fuzzyenoq.tables.month_names import months_named

ORDERS = ("day-first", "month-first", "year-first")
DAY = "datetime64[D]"
MOST_YEARS_OF_MONTHS = 12


def read_dates(
    cells: Sequence[object],
    row_numbers: Array,
    order: str | None,
    warn: Callable[[str], None] = lambda _: None,
) -> Array:
    """Each cell's day; NaT where it is no date."""
    firsts: dict[object, int] = {}
    rows = np.array([firsts.setdefault(cell, row) for row, cell in enumerate(cells)], dtype=int)
    distinct, found = list(firsts.values()), _readings(list(firsts))
    ways = np.array([each[: len(ORDERS)] for each in found], dtype=DAY).reshape(-1, len(ORDERS))

    def named(place: int) -> str:
        return f"{str(cells[distinct[place]])!r} in row {row_numbers[distinct[place]]}"

    chosen = ways[:, ORDERS.index(order or _order(ways, named))]
    is_text = np.array([each.is_in_doubt for each in found], dtype=bool)
    if (mended := _unswapped(chosen, is_text)) is not None:
        place = int(((mended != chosen) & ~np.isnat(chosen)).argmax())
        warn(
            "Some dates are text, and a spreadsheet program has swapped day and month in the "
            f"others. They are swapped back: {named(place)} is read as {mended[place]}."
        )
    days = np.full(len(rows), "NaT", dtype=DAY)
    days[distinct] = chosen if mended is None else mended
    return np.asarray(days[rows])


def _readings(cells: Sequence[object]) -> list[Readings]:
    parts = list(map(parts_of, cells))
    months = months_named({each.words for each in parts})
    found = [readings_of(x, months[x.words]) if x.words in months else Readings() for x in parts]
    # Jan-25 is a month only among months that follow each other, for some years at most.
    short = np.unique(np.array([x.day_first for x in found if x.is_short_month], "datetime64[M]"))
    span = np.ptp(short.astype(int)) + 1 if len(short) > 2 else np.inf
    if span > min(1.25 * len(short), 12 * MOST_YEARS_OF_MONTHS):
        return [Readings() if each.is_short_month else each for each in found]
    return found


def _order(ways: Array, named: Callable[[int], str]) -> str:
    read = ~np.isnat(ways)
    proofs = [np.flatnonzero(read[:, way] & ~read[:, 1 - way]) for way in (0, 1)]
    usual = int(len(proofs[1]) > len(proofs[0]))
    if (doubts := np.flatnonzero(read[:, 2] & (ways[:, 2] != ways[:, usual]))).size:
        is_year_first = _is_year_first(ways[:, 2], ways[:, usual])
        if is_year_first is None:
            raise InputError(
                f"{named(doubts[0])} may have its year first or last. Add --dates day-first, "
                "--dates month-first or --dates year-first."
            )
        if is_year_first:
            return ORDERS[2]
    if proofs[0].size and proofs[1].size:
        raise InputError(
            f"the dates disagree: {named(proofs[0][0])} has its day first, and "
            f"{named(proofs[1][0])} its month. Mend them."
        )
    doubts = np.flatnonzero(read[:, 0] & (ways[:, 0] != ways[:, 1]))
    if doubts.size and not proofs[usual].size:
        raise InputError(
            f"{named(doubts[0])} reads two ways, and no other date settles it. Add --dates "
            "day-first or --dates month-first."
        )
    return ORDERS[usual]


def _is_year_first(first: Array, last: Array) -> bool | None:
    """From the days with the year first, and with it last. None if they do not tell."""
    first, last = (np.unique(each[~np.isnat(each)]).astype(int) for each in (first, last))
    if len(first) < 0.9 * len(last) or len(last) == 1:
        return False
    # Records are of the past, and a wrong order scatters them over many years.
    next_year = np.datetime64(datetime.date.today(), "D").astype(int) + 366
    if not last.size or (first[-1] <= next_year < last[-1] and np.ptp(last) > 3 * np.ptp(first)):
        return True
    gaps = np.diff(last)
    is_even = gaps.max() <= 10 * np.median(gaps)
    if last[-1] <= next_year < first[-1] or (is_even and np.ptp(first) > 3 * np.ptp(last)):
        return False
    return None


def _unswapped(days: Array, is_text: Array) -> Array | None:
    """A spreadsheet set to the other order converts 02/01, wrongly, and leaves 13/01 as text."""
    is_read = ~np.isnat(days)
    stored, texts = (days[is_read & (is_text == kind)].tolist() for kind in (False, True))
    if not (texts and stored) or min(x.day for x in texts) <= 12 or max(x.day for x in stored) > 12:
        return None
    mended = days.copy()
    mended[is_read & ~is_text] = [datetime.date(x.year, x.day, x.month) for x in stored]
    before, after = (np.ptp(each[is_read].astype(int)) for each in (days, mended))
    return mended if after <= before and (mended[is_read] != days[is_read]).any() else None
