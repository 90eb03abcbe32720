"""From the rows of a user's sheet to dated records of items, with what could not be read."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.settings import HistorySettings
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.items.columns import listed, position_of
from fuzzyenoq.items.supply import Supply
from fuzzyenoq.tables.dates import read_dates
from fuzzyenoq.tables.layout import is_blank, totals_rows
from fuzzyenoq.tables.numbers import UNITS
from fuzzyenoq.tables.sheet import OVERLONG, Sheet
from fuzzyenoq.tables.text import squashed

NO_ITEM = -1
MOST_UNDATED = 0.2
_UNIT_HEADER = re.compile(
    r"(sales?|order|qty|quantity|base|stock)?(unit|uom|u/m)|unitofmeasure(ment)?|measure|currency"
    r"|pack(size|aging)|einheit|unidad|unité|unità|unidade|单位"
)
_DASHES = ("-", "–", "—")


@dataclass(frozen=True)
class Records:
    items: pd.DataFrame
    owners: Array
    """Each record's row in `items`, or `NO_ITEM`."""
    days: Array
    """Counted from 1970; NaN if the date could not be read."""
    values: Values
    """By parameter; NaN for a cell that is empty or could not be read."""
    unread: dict[str, Array]
    """By parameter, whether a cell holds something that could not be read."""
    row_numbers: Array
    mixed_units: dict[int, str]
    """Why the records of these items cannot be pooled."""


def read_records(
    sheet: Sheet, settings: HistorySettings, supply: Supply, order: str | None
) -> Records:
    """Its remarks are added to the sheet's."""
    date_at = position(sheet, "date", settings.date)
    item_at = [position(sheet, "item", header) for header in settings.item_headers]
    values = {name: cells.plain for name, cells in supply.values.items()}
    has_value = np.any([~np.isnan(each) for each in values.values()], axis=0)
    is_record = ~_totals(sheet, [date_at, *item_at], supply)
    days = _days(sheet, date_at, order, has_value & is_record)
    names = [_names(sheet, at, is_record & ~np.isnan(days)) for at in item_at]
    is_record &= _chosen(sheet, settings, dict(zip(item_at, names, strict=True)))
    unread, faults = _faults(sheet, supply)
    is_named = np.any([~_blanks(each) for each in names] or [is_record], axis=0)
    faults |= dict.fromkeys(np.flatnonzero(~is_named).tolist(), "it names no item.")
    for row in np.flatnonzero(np.isnan(days)).tolist():
        faults[row] = f"{sheet.columns[date_at][row]!r:.40} is no date."
    _tell_faults(sheet, {x: faults[x] for x in faults if is_record[x]}, days, has_value & is_record)
    rows = np.flatnonzero(is_record & (has_value | ~np.isnan(days)))
    keys = {sheet.headers[at]: each[rows] for at, each in zip(item_at, names, strict=True)}
    items, owners = _items(keys, is_named[rows])
    if twins := list(_twins(items)):
        sheet.warnings.append(
            f"Items that are spelled almost alike are fitted apart: {len(twins):,}, such as "
            f"{twins[0]}. If they are one item, spell it one way."
        )
    return Records(
        items,
        owners,
        days[rows],
        {name: np.where(unread[name], np.nan, each)[rows] for name, each in values.items()},
        {name: each[rows] for name, each in unread.items()},
        sheet.row_numbers[rows],
        dict(_mixed_units(sheet, supply, rows, owners, settings)),
    )


def position(sheet: Sheet, key: str, header: str) -> int:
    if (at := position_of(header, sheet.headers)) is None:
        raise InputError(
            f"has no column {header!r}. Name the right one as {key} under [history]. Its headers "
            f"are: {listed(sheet.headers)}."
        )
    return at


def _blanks(cells: Array) -> Array:
    return np.array(list(map(is_blank, cells.tolist())), dtype=bool)


def _totals(sheet: Sheet, keys: list[int], supply: Supply) -> Array:
    is_undated = _blanks(sheet.columns[keys[0]])
    labels = [sheet.columns[at] for at in keys]
    if is_undated.any():
        others = (x for at, x in enumerate(sheet.columns) if at not in (*keys, *supply.written))
        labels += [np.where(is_undated, each, "") for each in others]
    rows = totals_rows(labels, [cells.plain for cells in supply.written.values()])
    if rows:
        sheet.notes.append(
            f"Totals are left out: {len(rows):,}, from row {sheet.row_numbers[rows[0]]}."
        )
    return np.isin(np.arange(len(is_undated)), rows)


def _from_above(is_filled: Array) -> Array:
    """For each row, the nearest row at or above it that is filled."""
    return np.maximum.accumulate(np.where(is_filled, np.arange(len(is_filled)), 0))


def _days(sheet: Sheet, at: int, order: str | None, is_wanted: Array) -> Array:
    dates = read_dates(sheet.columns[at].tolist(), sheet.row_numbers, order, sheet.warnings.append)
    days = np.where(np.isnat(dates), np.nan, dates.astype(int))
    is_empty, steps = _blanks(sheet.columns[at]), np.diff(days[~np.isnan(days)])
    # In a sorted report, a date often stands only on the first line of its day.
    is_sorted = max((steps >= 0).sum(), (steps <= 0).sum()) >= 0.9 * len(steps)
    if is_sorted and (count := (is_empty & is_wanted).sum()):
        sheet.notes.append(f"Records without a date take that of the row above: {count:,}.")
        return np.where(is_wanted, days[_from_above(~is_empty)], days)
    return days


def _names(sheet: Sheet, at: int, is_record: Array) -> Array:
    """A name that stands only once, above many empty cells, belongs to all of them."""
    cells = sheet.columns[at]
    is_filled = ~_blanks(cells)
    named = cells[is_filled & is_record].tolist()
    if len(set(named)) < len(named) or 2 * len(named) >= is_record.sum():
        return cells
    sheet.notes.append(f"An empty cell under {sheet.headers[at]!r} takes the name above it.")
    return np.asarray(cells[_from_above(is_filled)])


def _chosen(sheet: Sheet, settings: HistorySettings, filled: Mapping[int, Array]) -> Array:
    chosen = np.ones(len(sheet.row_numbers), dtype=bool)
    for key, filters in (("where", settings.where), ("without", settings.without)):
        for header, given in filters.items():
            at = position(sheet, key, header)
            seen = pd.Series(filled.get(at, sheet.columns[at]).tolist(), dtype=object).map(_key)
            wanted = list(map(_key, given if isinstance(given, tuple) else [given]))
            for lacking in sorted(set(wanted) - set(seen)):
                text = f"[history] {key}: no row has {lacking!r} under {header!r}, which holds "
                text += f"{listed(list(seen.unique()))}."
                if key == "where" and not seen.isin(wanted).any():
                    raise InputError(text)
                sheet.warnings.append(text)
            chosen &= seen.isin(wanted).to_numpy() == (key == "where")
    if not chosen.all():
        sheet.notes.append(f"The filters keep {chosen.sum():,} of {len(chosen):,} rows.")
    return chosen


def _key(cell: object) -> str:
    return "" if is_blank(cell) else _as_seen(str(cell)).casefold().removesuffix(".0")


def _faults(sheet: Sheet, supply: Supply) -> tuple[dict[str, Array], dict[int, str]]:
    """A cell that cannot be read spoils its own parameter only. A dash is an empty cell."""
    unread, faults = {}, dict[int, str]()
    for name, cells in supply.values.items():
        columns = [sheet.columns[at] for at in supply.origins[name]]
        own = {
            row: fault
            for row, fault in cells.faults.items()
            if not all(str(each[row]).strip() in _DASHES for each in columns)
        }
        own |= dict.fromkeys(np.flatnonzero(cells.fuzzy).tolist(), f"{name} must be one number.")
        own |= dict.fromkeys(sheet.overlong.tolist(), OVERLONG)
        unread[name] = np.isin(np.arange(len(sheet.row_numbers)), list(own))
        faults |= own
    return unread, faults


def _tell_faults(sheet: Sheet, faults: dict[int, str], days: Array, has_value: Array) -> None:
    first = f" Row {sheet.row_numbers[min(faults)]}: {faults[min(faults)]}" if faults else ""
    undated = np.flatnonzero(has_value & np.isnan(days))
    if len(undated) > MOST_UNDATED * has_value.sum():
        raise InputError(
            f"{len(undated):,} of its {has_value.sum():,} records have no date that can be read, "
            f"such as row {sheet.row_numbers[undated[0]]}: {faults[undated[0]]} Write the dates "
            "as 2025-01-31."
        )
    if not has_value.any():
        raise InputError(f"has no record that can be used.{first}")
    if faults:
        sheet.warnings.append(
            f"Records that cannot be read in full: {len(faults):,}. The first is row "
            f"{sheet.row_numbers[min(faults)]}: {faults[min(faults)]}"
        )


def _items(keys: Mapping[object, Array], is_named: Array) -> tuple[pd.DataFrame, Array]:
    """The items in their order of first appearance, and each record's item."""
    if not keys:
        return pd.DataFrame(index=[0]), np.zeros(len(is_named), dtype=int)
    firsts: dict[tuple[str, ...], tuple[int, tuple[object, ...]]] = {}
    owners = np.full(len(is_named), NO_ITEM)
    for row, cells in enumerate(zip(*(each.tolist() for each in keys.values()), strict=True)):
        if is_named[row]:
            seen = tuple(_as_seen(str(cell)) for cell in cells)
            owners[row] = firsts.setdefault(seen, (len(firsts), cells))[0]
    if not firsts:
        raise InputError(f"has no record that names an item under {listed(list(keys))}.")
    return pd.DataFrame([cells for _, cells in firsts.values()], columns=list(keys)), owners


@lru_cache(maxsize=100_000)
def _as_seen(item: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", item).split())


def item_names(items: pd.DataFrame) -> list[str]:
    return [" / ".join(map(str, row)) or "the item" for row in items.to_numpy()]


def _twins(items: pd.DataFrame) -> Iterator[str]:
    """Only the user knows whether "Kale" and "kale." are one item."""
    firsts: dict[str, str] = {}
    for item in item_names(items):
        key = re.sub(r"\.0+$|[\s.,;'_-]", "", _as_seen(item).casefold())
        if (first := firsts.setdefault(key, item)) != item:
            yield f"{first!r:.40} and {item!r:.40}"


def _mixed_units(
    sheet: Sheet, supply: Supply, rows: Array, owners: Array, settings: HistorySettings
) -> Iterator[tuple[int, str]]:
    for at, header in enumerate(sheet.headers):
        if at in supply.written:
            units, mend = supply.written[at].units, "Convert them to one unit."
        elif _UNIT_HEADER.fullmatch(squashed(header)):
            words = enumerate(map(_key, sheet.columns[at].tolist()))
            units = {row: UNITS.get(word.rstrip("."), word) for row, word in words if word}
            keys = ", ".join(f'"{each}"' for each in (*settings.item_headers, header))
            mend = f"Convert them, or fit them apart with item = [{keys}] under [history]."
        else:
            continue
        if units:
            by_item = pd.Series(units).reindex(rows).groupby(owners)
            for owner in by_item.nunique().loc[lambda count: count > 1].index:
                found = listed(list(by_item.get_group(owner).dropna().unique()))
                yield owner, f"its records differ in their unit under {header!r}: {found}. {mend}"
