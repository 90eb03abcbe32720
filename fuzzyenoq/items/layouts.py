"""Records with a column for each item or for each period, turned into a row for each record."""

from contextlib import suppress

import numpy as np

from fuzzyenoq.analysis.settings import HistorySettings
from fuzzyenoq.errors import InputError
from fuzzyenoq.items.columns import position_of
from fuzzyenoq.tables.dates import read_dates
from fuzzyenoq.tables.layout import is_total
from fuzzyenoq.tables.month_names import folded, months_named
from fuzzyenoq.tables.numbers import read_column
from fuzzyenoq.tables.sheet import Sheet

FEWEST_PERIODS = 3
_KEY = 'say what its cells hold, such as cells = "{}" under [history].'


def layout_hint(sheet: Sheet, settings: HistorySettings, example: str) -> str:
    """What to do about a table that may have such a layout; '' if it has none."""
    if position_of(settings.date, sheet.headers) is not None:
        has_items = any(position_of(x, sheet.headers) is not None for x in settings.item_headers)
        return "" if has_items else f" If each column is an item, {_KEY.format(example)}"
    words = {(folded(str(header).strip()),) for header in sheet.headers}
    if sum(map(bool, months_named(words).values())) >= FEWEST_PERIODS:
        return (
            " Its columns look like months. Add the year to each, as in Jan 2025, and "
            + _KEY.format(example)
        )
    with suppress(InputError):
        if len(_periods(sheet, None)) < FEWEST_PERIODS:
            return ""
    return f" Its columns look like periods, so {_KEY.format(example)}"


def _periods(sheet: Sheet, order: str | None) -> list[int]:
    days = read_dates(sheet.headers, np.ones(len(sheet.headers), dtype=int), order)
    return list(map(int, np.flatnonzero(~np.isnat(days))))


def in_rows(sheet: Sheet, settings: HistorySettings, order: str | None) -> Sheet:
    """The cells become one column, under the name that `cells` gives."""
    size, has_dates = len(sheet.row_numbers), position_of(settings.date, sheet.headers) is not None
    if has_dates:
        header, filters = (*settings.item_headers, "item")[0], (*settings.where, *settings.without)
        if position_of(header, sheet.headers) is not None:
            raise InputError("has its dates and its items in rows: remove cells from [history].")
        keys = {position_of(each, sheet.headers) for each in (settings.date, *filters)}
        spread = [
            at
            for at, cells in enumerate(sheet.columns)
            if at not in keys
            and not is_total(sheet.headers[at])
            and not np.isnan(read_column(cells.tolist(), size, None).values).all()
        ]
    else:
        header, spread = settings.date, _periods(sheet, order)
    if not spread:
        hint = layout_hint(sheet, settings, str(settings.cells))
        raise InputError(f"has no column of numbers for an item or a period.{hint}")
    rows = sheet.take(np.repeat(np.arange(size), len(spread)))
    kept = [at for at in range(len(sheet.headers)) if at not in spread]
    rows.headers = [*(sheet.headers[at] for at in kept), header, settings.cells]
    rows.columns = [
        *(rows.columns[at] for at in kept),
        np.tile(np.array([sheet.headers[at] for at in spread], dtype=object), size),
        np.stack([sheet.columns[at] for at in spread], axis=1).ravel(),
    ]
    return rows
