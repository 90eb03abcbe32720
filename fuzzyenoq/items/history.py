"""From a user's dated records to the triangles of an item table."""

from dataclasses import replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.settings import HistorySettings
from fuzzyenoq.errors import InputError, located, unknown
from fuzzyenoq.items.columns import Columns, listed, position_of
from fuzzyenoq.items.demand import LEDGER, is_ledger
from fuzzyenoq.items.fitting import Fit, fit_records
from fuzzyenoq.items.layouts import in_rows, layout_hint
from fuzzyenoq.items.periods import SHORTEST_STRAY_GAP, Calendar, as_date
from fuzzyenoq.items.rates import rate_factors
from fuzzyenoq.items.records import Records, position, read_records
from fuzzyenoq.items.supply import Supply, supplied
from fuzzyenoq.study.definition import Study, checked
from fuzzyenoq.tables.dates import ORDERS
from fuzzyenoq.tables.files import decimal_mark, frame_sheet, read_table
from fuzzyenoq.tables.headers import time_word
from fuzzyenoq.tables.sheet import Sheet
from fuzzyenoq.tables.text import squashed

UNKNOWABLE = ("deterioration_rate", "fresh_time", "stock_sensitivity")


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
    is "day-first", "month-first" or "year-first", for a column that does not settle it.
    """
    settings, columns, mark = checked(study).history, Columns(study), decimal_mark(decimal)
    if dates not in (None, *ORDERS):
        raise InputError(unknown("order of dates", dates, ORDERS))
    keys = [squashed(each) for each in (settings.date, *settings.item_headers)]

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
    study, settings = columns.study, checked(columns.study).history
    if settings.cells:
        if settings.cells not in (names := [each.name for each in columns.model.parameters]):
            raise InputError(f"[history] cells: {unknown('parameter', settings.cells, names)}")
        if settings.item is None and position_of(settings.date, sheet.headers) is not None:
            settings = settings.model_copy(update={"item": "item"})
        sheet = in_rows(sheet, settings, order)
    try:
        position(sheet, "date", settings.date)
        supply = _parameter_values(columns, sheet, decimal, sheet.warnings)
    except InputError as error:
        example = next(iter(study.columns), columns.model.parameters[0].name)
        hint = layout_hint(sheet, settings, example) if str(error).startswith("has no") else ""
        raise InputError(f"{error}{hint}") from None
    headers = {x: [sheet.headers[at] for at in places] for x, places in supply.origins.items()}
    rates = rate_factors(study, {name: listed(each) for name, each in headers.items()})
    records = read_records(sheet, settings, supply, order)
    for name in (name for name in rates if is_ledger(records.values[name])):
        raise InputError(LEDGER.format(name=name).replace("HEADER", str(headers[name][0])))
    records, calendar = _in_calendar(records, settings, sheet, has_rates=bool(rates))
    result = fit_records(records, calendar, rates, settings)
    notes = [f"The records run from {as_date(calendar.days[0])} to {as_date(calendar.today)}."]
    unit = time_word(study.time_unit) or "day"
    for name, own in headers.items():
        kind = f"a rate: summed by {calendar.period}, and given as a mean for each {unit}"
        notes.append(
            f"{name}, from {listed(own)}, is taken as "
            f"{kind if name in rates else 'a price and no rate, so its records are not summed'}."
        )
    return replace(
        result,
        notes=(*sheet.notes, *notes, *result.notes),
        warnings=(*sheet.warnings, *result.warnings),
    )


def _in_calendar(
    records: Records, settings: HistorySettings, sheet: Sheet, *, has_rates: bool
) -> tuple[Records, Calendar]:
    """A record whose date lies far from all others counts as one without a date."""
    is_dated = ~np.isnan(records.days)
    # A late price is news, unless it is so late that it would make all the others stale.
    gap = SHORTEST_STRAY_GAP if has_rates else settings.ahead
    calendar = Calendar.of(records.days[is_dated].astype(int), records.row_numbers[is_dated], gap)
    is_stray = (records.days < calendar.days[0]) | (records.days > calendar.today)
    if is_stray.any():
        sheet.warnings.append(
            f"Records whose dates lie far from all others are left out: {is_stray.sum():,}, such "
            f"as row {records.row_numbers[is_stray][0]}, dated {as_date(records.days[is_stray][0])}"
            ". Check that date."
        )
    if has_rates and calendar.holes:
        first, last = map(as_date, calendar.holes[-1])
        sheet.warnings.append(
            f"The file has no record at all from {first} to {last}. Such stretches "
            f"({len(calendar.holes)}) are left out. If nothing was sold then, add rows with 0."
        )
    return replace(records, days=np.where(is_stray, np.nan, records.days)), calendar


def _parameter_values(
    columns: Columns, sheet: Sheet, decimal: str | None, warnings: list[str]
) -> Supply:
    """Those under [columns]; with nothing there, those that the headers name."""
    sources, parameters = columns.sources(sheet.headers), [x.name for x in columns.model.parameters]
    cells = checked(columns.study).history.cells
    asked = [cells] if cells else columns.study.columns or sources
    wanted = [name for name in asked if name in parameters]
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
