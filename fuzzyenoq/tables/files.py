"""Opens a user's table, whatever kind of file it is."""

from pathlib import Path

import numpy as np
import pandas as pd

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.tables.csv_reader import read_csv
from fuzzyenoq.tables.layout import Recogniser
from fuzzyenoq.tables.sheet import Sheet, check_size
from fuzzyenoq.tables.text import read_bytes
from fuzzyenoq.tables.workbook import OLE, ZIP, read_workbook

MOST_MEGABYTES = 500
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


def read_table(
    path: Path, recognised: Recogniser, sheet: str | None, encoding: str | None
) -> Sheet:
    data = read_bytes(path, MOST_MEGABYTES)
    if data.startswith((ZIP, OLE)):
        return read_workbook(data, recognised, sheet)
    if sheet is not None:
        raise InputError("is not a workbook, so it has no sheets: remove --sheet.")
    return read_csv(data, recognised, encoding)


def frame_sheet(table: pd.DataFrame) -> Sheet:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"must be a pandas DataFrame, not {type(table).__name__}.")
    check_size(*table.shape)
    columns = [x.to_numpy(dtype=object, na_value=None) for _, x in table.astype(object).items()]
    return Sheet(list(table.columns), columns, np.arange(len(table)) + 1, point_is_usual=True)


def decimal_mark(name: str | None) -> str | None:
    if name is not None and name not in DECIMAL_MARKS:
        raise InputError(unknown("decimal mark", name, ("point", "comma")))
    return name and DECIMAL_MARKS[name]
