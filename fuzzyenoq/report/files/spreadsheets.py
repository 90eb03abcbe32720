"""CSV and Excel files in which text stays text: a spreadsheet never runs a cell as a formula."""

import csv
import datetime
import io
import re
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from math import isfinite
from typing import Any, BinaryIO

import pandas as pd

from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.numbers import PerCent

Rows = Iterable[Sequence[Any]]

EXCEL_ROWS = 1_048_576
EXCEL_CELL_LETTERS = 32_767
_NEGATIVE_NUMBER = re.compile(r"-[\d.,]*\d(?:[eE][-+]?\d+)?%?")


def frame_rows(table: pd.DataFrame) -> Rows:
    """The body of a table, with None for what is missing."""
    columns = [
        column.to_numpy(dtype=object, na_value=None).tolist()
        for _, column in table.astype(object).items()
    ]
    return zip(*columns, strict=True)


def _defused(cell: Any) -> Any:
    if isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@")):
        return cell if _NEGATIVE_NUMBER.fullmatch(cell.strip()) else f"'{cell}"
    return repr(cell) if type(cell) is PerCent else cell


def write_csv(file: BinaryIO, rows: Rows, *, marked: bool = False) -> None:
    """With `marked`, a byte-order mark tells Excel that the letters are UTF-8."""
    text = io.TextIOWrapper(file, encoding="utf-8-sig" if marked else "utf-8", newline="")
    csv.writer(text).writerows([_defused(cell) for cell in row] for row in rows)
    text.detach()


def write_xlsx(file: BinaryIO, sheets: Mapping[str, Rows]) -> None:
    """The first row of each sheet is its header."""
    from xlsxwriter.exceptions import FileCreateError

    try:
        _write_book(file, sheets)
    except (FileCreateError, OSError) as error:
        raise OSError(
            f"the Excel file cannot be written: {error}. Its folder and the temporary folder, "
            f"{tempfile.gettempdir()}, both need free space."
        ) from None


def _write_book(file: BinaryIO, sheets: Mapping[str, Rows]) -> None:
    from xlsxwriter import Workbook

    book = Workbook(file, {"constant_memory": True, "remove_timezone": True, "use_zip64": True})
    # A fixed date, so that the same results give the same file.
    book.set_properties({"created": datetime.datetime(2000, 1, 1)})
    bold, whole = book.add_format({"bold": True}), book.add_format({"num_format": "0"})
    per_cent = book.add_format({"num_format": "0.00%"})
    moments = {
        kind: book.add_format({"num_format": pattern})
        for kind, pattern in (
            (datetime.datetime, "yyyy-mm-dd hh:mm:ss"),
            (datetime.date, "yyyy-mm-dd"),
            (datetime.time, "hh:mm:ss"),
            (datetime.timedelta, "[h]:mm:ss"),
        )
    }
    with book:
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            sheet.freeze_panes(1, 0)
            for line, row in enumerate(rows):
                for column, cell in enumerate(row):
                    if not line:
                        sheet.set_column(column, column, min(max(len(str(cell)) + 2, 12), 40))
                    if cell is None or cell == "":
                        continue
                    if isinstance(cell, bool):
                        sheet.write_boolean(line, column, cell)
                    elif isinstance(cell, PerCent):
                        sheet.write_number(line, column, cell, per_cent)
                    elif isinstance(cell, int | float) and isfinite(cell):
                        sheet.write_number(
                            line, column, cell, whole if isinstance(cell, int) else None
                        )
                    elif type(cell) in moments:
                        sheet.write_datetime(line, column, cell, moments[type(cell)])
                    elif len(text := str(cell)) > EXCEL_CELL_LETTERS:
                        raise InputError(
                            f"row {line + 1} has a cell too long for Excel: write CSV."
                        )
                    else:
                        sheet.write_string(line, column, text, None if line else bold)
