"""From a user's dated records to the triangles of an item table."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import listing
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.items.columns import Columns, listed, position_of
from fuzzyenoq.items.fitting import Fit, fit_records
from fuzzyenoq.items.supply import Supply, supplied
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.tables.dates import ORDERS, read_dates
from fuzzyenoq.tables.files import decimal_mark, frame_sheet, read_table
from fuzzyenoq.tables.headers import DAYS, time_word
from fuzzyenoq.tables.layout import is_blank
from fuzzyenoq.tables.sheet import OVERLONG, Sheet
from fuzzyenoq.tables.text import squashed

UNKNOWABLE = ("deterioration_rate", "fresh_time", "stock_sensitivity")
_SOLD = re.compile(r"(?i)^(?!.*(price|cost)).*(demand|sold|sales|quantity|qty|units)")
LONGEST_LAST_GAP = 366


def fit(
    study: Study,
    history: pd.DataFrame | str | PathLike[str],
    *,
    dates: str | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> Fit:
    """For each item, a triangle of each parameter under [columns], from a table of dated records.

    Its support is meant to hold 90% of the values of the next `ahead` days of [history]. `dates`
    is "day-first" or "month-first", for a column that does not settle it.
    """
    settings, columns, mark = checked(study).history, Columns(study), decimal_mark(decimal)
    if dates not in (None, *ORDERS):
        raise InputError(unknown("order of dates", dates, ORDERS))
    keys = [squashed(each) for each in (settings.date, settings.item) if each]

    def recognised(header: object) -> bool:
        return squashed(header) in keys or columns.recognises(header)

    if isinstance(history, str | PathLike):
        with located(f"{history}:"):
            return _fitted(
                columns, read_table(Path(history), recognised, sheet, encoding), mark, dates
            )
    with located("history:"):
        return _fitted(columns, frame_sheet(history), mark, dates)


def _fitted(columns: Columns, sheet: Sheet, decimal: str | None, order: str | None) -> Fit:
    settings, warnings = checked(columns.study).history, list(sheet.warnings)
    date_at = _position(sheet, "date", settings.date)
    supply = _parameter_values(columns, sheet, decimal, warnings)
    days = read_dates(sheet.columns[date_at].tolist(), sheet.row_numbers, order)
    faults = {row: fault for cells in supply.values.values() for row, fault in cells.faults.items()}
    for name, cells in supply.values.items():
        fuzzy = np.flatnonzero(cells.fuzzy).tolist()
        faults |= dict.fromkeys(fuzzy, f"{name} must be one number.")
    for row in np.flatnonzero(np.isnat(days)).tolist():
        faults[row] = f"{sheet.columns[date_at][row]!r:.40} is no date."
    faults |= dict.fromkeys(sheet.overlong.tolist(), OVERLONG)
    items, owners = _items(sheet, settings.item, faults)
    if len(faults) == len(days):
        first = f" Row {sheet.row_numbers[min(faults)]}: {faults[min(faults)]}" if faults else ""
        raise InputError(f"has no record that can be used.{first}")
    if faults:
        warnings.append(
            f"Records that cannot be read are left out: {len(faults):,}. The first is row "
            f"{sheet.row_numbers[min(faults)]}: {faults[min(faults)]}"
        )
    if twins := list(_twins(items)):
        warnings.append(
            f"Items that are spelled almost alike are fitted apart: {len(twins):,}, such as "
            f"{twins[0]}. If they are one item, spell it one way."
        )
    kept = np.setdiff1d(np.arange(len(days)), list(faults))
    _check_last_day(days[kept], sheet.row_numbers[kept])
    rates = dict(_rates(columns, sheet, supply))
    values = {name: cells.plain[kept] for name, cells in supply.values.items()}
    result = fit_records(items, owners[kept], days[kept].astype(int), values, rates, settings.ahead)
    notes = [*sheet.notes, f"The records run from {days[kept].min()} to {days[kept].max()}."]
    unit = time_word(columns.study.time_unit) or "day"
    notes += [f"{name} is summed by day, and given as a mean for each {unit}." for name in rates]
    return replace(result, notes=(*notes, *result.notes), warnings=tuple(warnings))


def _position(sheet: Sheet, key: str, header: str) -> int:
    if (at := position_of(header, sheet.headers)) is None:
        raise InputError(
            f'has no column {header!r}. Name the right one under [history], as {key} = "...". Its '
            f"headers are: {listed(sheet.headers)}."
        )
    return at


def _parameter_values(
    columns: Columns, sheet: Sheet, decimal: str | None, warnings: list[str]
) -> Supply:
    """Those under [columns]; with nothing there, those that the headers name."""
    sources, parameters = columns.sources(sheet.headers), [x.name for x in columns.model.parameters]
    wanted = [name for name in columns.study.columns or sources if name in parameters]
    if unknowable := [name for name in wanted if name in UNKNOWABLE]:
        warnings.append(
            f"Records of sales and purchases cannot give {listing(unknowable)}: not fitted."
        )
    wanted = [name for name in wanted if name not in unknowable]
    computed = [
        n for n in wanted if n in columns.formulas and not columns.lacking(n, sheet.headers)
    ]
    sources = {name: sources[name] for name in wanted if name in sources}
    if not (sources or computed):
        hint = 'Name one under [columns], such as unit_cost = "Cost Price".'
        text = f"has no column to fit. {hint} Its headers are: {listed(sheet.headers)}."
        raise InputError(" ".join([text, *warnings]))
    if absent := [name for name in wanted if name not in (*sources, *computed)]:
        warnings.append(f"The records lack the columns for {listing(absent)}: not fitted.")
    return supplied(columns, sheet, sources, computed, decimal, judged=False)


def _items(sheet: Sheet, header: str | None, faults: dict[int, str]) -> tuple[pd.DataFrame, Array]:
    """The items in their order of first appearance, and each record's item."""
    if header is None:
        return pd.DataFrame(index=[0]), np.zeros(len(sheet.row_numbers), dtype=int)
    at = _position(sheet, "item", header)
    firsts: dict[str, tuple[int, object]] = {}
    owners = np.zeros(len(sheet.row_numbers), dtype=int)
    for row, cell in enumerate(sheet.columns[at].tolist()):
        if is_blank(cell):
            faults[row] = "it names no item."
        elif row not in faults or not faults[row].endswith("is no date."):
            owners[row] = firsts.setdefault(_as_seen(str(cell)), (len(firsts), cell))[0]
    return pd.DataFrame({sheet.headers[at]: [cell for _, cell in firsts.values()]}), owners


@lru_cache(maxsize=100_000)
def _as_seen(item: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", item).split())


def _twins(items: pd.DataFrame) -> Iterator[str]:
    """Only the user knows whether "Kale" and "kale." are one item."""
    firsts: dict[str, str] = {}
    for item in map(str, items.to_numpy().ravel()):
        key = re.sub(r"\.0+$|[\s.,;'_-]", "", _as_seen(item).casefold())
        if (first := firsts.setdefault(key, item)) != item:
            yield f"{first!r:.40} and {item!r:.40}"


def _check_last_day(days: Array, row_numbers: Array) -> None:
    """Everything is measured from the last day, so a slip in one year would spoil every item."""
    distinct = np.unique(days)
    if len(distinct) > 1 and (distinct[-1] - distinct[-2]).astype(int) > LONGEST_LAST_GAP:
        raise InputError(
            f"row {row_numbers[days.argmax()]} is dated {distinct[-1]}, and no other record is "
            f"later than {distinct[-2]}. Mend or remove it."
        )


def _rates(columns: Columns, sheet: Sheet, supply: Supply) -> Iterator[tuple[str, float]]:
    """A formula model declares no units, so there the header's words decide, or `rates` does."""
    study, units = columns.study, {each.name: each.unit for each in columns.model.parameters}
    named = checked(study).history.rates
    for name in (name for name in named or () if name not in units):
        raise InputError(f"[history] rates: {unknown('parameter', name, units)}")
    for name, places in supply.origins.items():
        words = " ".join([name, *(str(sheet.headers[at]) for at in places)])
        likely = units[name] == "unit/time" if units[name] else bool(_SOLD.search(words))
        if likely if named is None else name in named:
            if study.time_unit and not time_word(study.time_unit):
                raise InputError(
                    f"to give {name} as a rate, time_unit must be one of {', '.join(DAYS)}."
                )
            yield name, DAYS[time_word(study.time_unit) or "day"]
