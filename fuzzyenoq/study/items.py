"""The items of a study that share something: from its [items], a file, or a DataFrame."""

import re
import warnings
from collections import Counter
from collections.abc import Iterator, Mapping
from copy import deepcopy
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import listing
from fuzzyenoq.errors import InputError, located
from fuzzyenoq.formula.definitions import of_item
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.plain import PlainFormulas
from fuzzyenoq.modelling.formulas.table import check_name
from fuzzyenoq.tables.cells import Cells, read_cells
from fuzzyenoq.tables.files import frame_sheet, read_table
from fuzzyenoq.tables.headers import HIGH, LOW, MODE, Header, readings_of
from fuzzyenoq.tables.layout import is_blank, totals_rows
from fuzzyenoq.tables.sheet import OVERLONG, Sheet
from fuzzyenoq.tables.text import squashed

MOST_ITEMS = 2000
Rows = dict[str, dict[str, Any]]


def item_rows(given: object, study: Mapping[str, Any]) -> Rows:
    """Each item's values by its name. `study` has the model, the parameters and the columns."""
    if isinstance(given, pd.DataFrame):
        is_named = given.index.name is not None or not pd.api.types.is_integer_dtype(given.index)
        with located("items:"):
            given = _Reader(study).rows(frame_sheet(given.reset_index() if is_named else given))
    if not isinstance(given, Mapping):
        raise InputError(
            f"items = {given!r:.60}: write a section, [items], or in a study file the name of a "
            "table. In Python, give a dict or a DataFrame."
        )
    _check_count(len(given))
    rows: Rows = {}
    for name, row in given.items():
        if not (item := " ".join(str(name).split())) or item in rows:
            raise InputError(f"[items] {name!r}: each item needs a name of its own.")
        if not isinstance(row, Mapping):
            raise InputError(f"[items] {item} = {row!r:.60}: write a table, such as {{ D = 100 }}.")
        rows[item] = deepcopy(dict(row))
    for name in {name for row in rows.values() for name in row}:
        with located(f"[items] {name}:"):
            check_name(str(name))
    return rows


def item_values(rows: Mapping[str, Mapping[str, Any]]) -> dict[str, Any]:
    """As parameters, such as D[Apples]."""
    return {of_item(x, item): value for item, row in rows.items() for x, value in row.items()}


def items_beside(name: str, folder: Path | None, study: Mapping[str, Any]) -> Rows:
    """A study may come from anyone, so it can name only a file in its own folder, or below."""
    with located(f'items = "{name}":'):
        if folder is None:
            raise InputError("a file of items needs a study that is saved beside it.")
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise InputError("put the file beside the study, and give only its name.")
        reader = _Reader(study)
        sheet = read_table(
            folder / name, cache(lambda x: reader.reading(x) is not None), None, None
        )
        return reader.rows(sheet)


def _check_count(count: int) -> None:
    if count > MOST_ITEMS:
        raise InputError(
            f"there are {count:,} items, and the limit is {MOST_ITEMS:,}. Items that share nothing "
            "can be solved one by one, with `batch`."
        )


class _Reader:
    """Takes the columns whose headers are names in the study's formulas, or in its [columns]."""

    def __init__(self, study: Mapping[str, Any]) -> None:
        def section(key: str) -> dict[str, Any]:
            return dict(study[key]) if isinstance(study.get(key), Mapping) else {}

        model = {x: y for x, y in section("model").items() if x not in ("labels", "units", "goal")}
        texts = " ".join([*_texts(model), *_texts(section("parameters"))])
        self._names = set(re.findall(r"[^\W\d]\w*", texts))
        columns = {name: str(text) for name, text in section("columns").items()}
        self._alike = Counter(map(squashed, self._names))
        self._spellings = {squashed(name): name for name in self._names}
        self._mapped = {squashed(text): name for name, text in columns.items()}
        self._formulas = {
            name: PlainFormulas({name: parse(f"columns.{name}", text, headers=True)})
            for name, text in columns.items()
            if "{" in text
        }

    def reading(self, header: object) -> tuple[str, Header] | None:
        """The name that a column gives, and what else its header says."""
        for unit in readings_of(header):
            key = squashed(unit.name)
            if key in self._mapped:
                return self._mapped[key], unit
            if unit.name.strip() in self._names:
                return unit.name.strip(), unit
            if self._alike[key] == 1 and len(key) > 1:  # case tells single letters apart
                return self._spellings[key], unit
        return None

    def rows(self, sheet: Sheet) -> Rows:
        if not sheet.headers or not len(sheet.row_numbers):
            raise InputError("has no items: it needs a header row, and a row for each item.")
        _check_count(len(sheet.row_numbers))
        if (first := self.reading(sheet.headers[0])) and first[1].name == sheet.headers[0]:
            raise InputError(f"its first column must have the items' names, and not {first[0]}.")
        keys = [f"{{{squashed(header)}}}" for header in sheet.headers]
        in_formulas = {squashed(x) for each in self._formulas.values() for x in each.inputs}
        readings = {
            at: x for at, each in enumerate(sheet.headers) if at and (x := self.reading(each))
        }
        used = [at for at, key in enumerate(keys) if at in readings or key in in_formulas]
        cells = read_cells(sheet, dict.fromkeys(used, lambda x, _: x == x), None)
        places = self._item_rows(sheet, cells)
        columns: dict[str, dict[str, list[Any]]] = {}
        for at, (name, unit) in readings.items():
            if (unit.end or MODE) in columns.setdefault(name, {}):
                raise InputError(
                    f"two columns give {name}, the second {sheet.headers[at]!r}. Keep one."
                )
            columns[name][unit.end or MODE] = [_value(cells[at], x, unit.divisor) for x in places]
        for name, formula in self._formulas.items():
            for each in (each for each in formula.inputs if squashed(each) not in keys):
                raise InputError(f"has no column {each[1:-1]!r}, which [columns] names for {name}.")
            values = formula({x: cells[keys.index(squashed(x))].plain for x in formula.inputs})
            columns[name] = {MODE: [None if x != x else x for x in values[name][places].tolist()]}
        unused = [repr(x) for at, x in enumerate(sheet.headers) if at and at not in used]
        for text in (
            *sheet.warnings,
            *[f"No formula uses the items' columns {listing(unused)}."] * bool(unused),
        ):
            warnings.warn(text, stacklevel=2)
        rows: Rows = {}
        for place, row in enumerate(places):
            with located(f"row {sheet.row_numbers[row]}:"):
                cell = sheet.columns[0][row]
                item = f"{cell:.15g}" if isinstance(cell, float) else str(cell).strip()
                if is_blank(cell) or item in rows:
                    raise InputError("each item needs a name of its own, in the first column.")
                ends = {
                    name: {x: y[place] for x, y in own.items()} for name, own in columns.items()
                }
                rows[item] = {
                    x: value for x, own in ends.items() if (value := _joined(x, own)) is not None
                }
        return rows

    def _item_rows(self, sheet: Sheet, cells: Mapping[int, Cells]) -> list[int]:
        """Without totals and notes. A row that cannot be read is an error."""
        numbers = [each.corners[:, 0] for each in cells.values()]
        others = set(totals_rows(sheet.columns[:1], numbers))
        for row in range(len(sheet.row_numbers)):
            is_header = all(x[row] == y for x, y in zip(sheet.columns, sheet.headers, strict=True))
            if is_header or (cells and all(is_blank(each[row]) for each in sheet.columns[1:])):
                others.add(row)
        faults = {row: text for each in cells.values() for row, text in each.faults.items()}
        faults |= dict.fromkeys(sheet.overlong.tolist(), OVERLONG)
        for row in sorted(faults.keys() - others):
            raise InputError(f"row {sheet.row_numbers[row]}: {faults[row]}")
        if others:
            skipped = listing(
                [
                    f"{sheet.row_numbers[x]} ({sheet.columns[0][x]!r:.30})"
                    for x in sorted(others)[:5]
                ]
            )
            warnings.warn(
                f"Rows that are totals or have no values are no items: {skipped}.", stacklevel=2
            )
        return [row for row in range(len(sheet.row_numbers)) if row not in others]


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, Mapping | list | tuple):
        for each in value.values() if isinstance(value, Mapping) else value:
            yield from _texts(each)
    elif isinstance(value, str):
        yield value


def _value(cells: Cells, row: int, divisor: int) -> Any:
    """As a study file would hold it; None for an empty cell."""
    scale = 1 if cells.per_cents[row] else divisor
    if row in cells.shaped:
        return cells.shaped[row] / scale
    low, core_low, core_high, high = (cells.corners[row] / scale).tolist()
    if np.isnan(low) or low == high:
        return None if np.isnan(low) else low
    return [low, core_low, high] if core_low == core_high else [low, core_low, core_high, high]


def _joined(name: str, ends: Mapping[str, Any]) -> Any:
    low, mode, high = (ends.get(end) for end in (LOW, MODE, HIGH))
    if low is None and high is None:
        return mode
    points = [low, high] if mode is None else [low, mode, high]
    if not all(isinstance(each, float) for each in points):
        raise InputError(f"give both {name}_low and {name}_high as plain numbers, or neither.")
    return points
