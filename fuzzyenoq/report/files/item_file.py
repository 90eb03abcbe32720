"""Writes item tables. A batch has the user's columns, then the policies."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.errors import InputError
from fuzzyenoq.items.batch import Batch
from fuzzyenoq.report.files.spreadsheets import EXCEL_ROWS, Rows, frame_rows, write_csv, write_xlsx
from fuzzyenoq.report.files.staging import check_file, staged_file

_BLOCK_ROWS = 20_000


def check_item_output(path: Path, inputs: Sequence[Path], rows: int = 0) -> None:
    check_file(path)
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"--out {path} is the input {source}: choose another name.")
    if path.suffix.lower() not in (".csv", ".xlsx") or path.is_dir():
        raise InputError(f"--out {path}: name a file that ends in .csv or .xlsx.")
    if path.suffix.lower() == ".xlsx" and rows >= EXCEL_ROWS:
        raise InputError(f"--out {path}: Excel holds {EXCEL_ROWS:,} rows, too few. Write CSV.")


def write_items(batch: Batch, path: Path) -> None:
    texts = chain([batch.headers], (column.tolist() for column in batch.sheet.columns))
    texts = chain(texts, (set(x) for _, x in batch.results.select_dtypes(exclude="number").items()))
    _write(path, _rows(batch, as_numbers=path.suffix.lower() == ".xlsx"), texts, "policies")


def write_frame(table: pd.DataFrame, path: Path) -> None:
    rows = [list(table.columns), *frame_rows(table)]
    _write(path, rows, rows, "items")


def _write(path: Path, rows: Rows, texts: Iterable[Iterable[object]], sheet: str) -> None:
    """`texts` hold every cell that may have letters beyond ASCII."""
    with staged_file(path) as stage, stage.open("wb") as file:
        if path.suffix.lower() == ".xlsx":
            write_xlsx(file, {sheet: rows})
        else:
            write_csv(file, rows, marked=any(not "".join(map(str, x)).isascii() for x in texts))


def _rows(batch: Batch, *, as_numbers: bool) -> Iterator[Sequence[Any]]:
    """With `as_numbers`, a parameter's cell is the number that was read, not its text."""
    yield [*batch.headers, *batch.results.columns]
    for start in range(0, len(batch.results), _BLOCK_ROWS):
        block = slice(start, start + _BLOCK_ROWS)
        columns = [column[block].astype(object) for column in batch.sheet.columns]
        for at, numbers in batch.items.numbers.items() if as_numbers else ():
            columns[at] = np.where(
                np.isfinite(numbers[block]), numbers[block].astype(object), columns[at]
            )
        own = zip(*columns, strict=True)
        for cells, results in zip(own, frame_rows(batch.results.iloc[block]), strict=True):
            yield (*cells, *results)
