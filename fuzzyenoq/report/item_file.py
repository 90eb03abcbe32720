"""Writes the result of a batch: the user's columns, then the policies."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from fuzzyenoq.errors import InputError
from fuzzyenoq.report.spreadsheets import EXCEL_ROWS, frame_rows, write_csv, write_xlsx
from fuzzyenoq.report.staging import check_file, staged_file
from fuzzyenoq.study.batch import Batch

_BLOCK_ROWS = 20_000


def check_item_output(path: Path, inputs: Sequence[Path], rows: int = 0) -> None:
    for source in inputs:
        if path.exists() and source.exists() and path.samefile(source):
            raise InputError(f"--out {path} is the input {source}: choose another name.")
    if path.suffix.lower() not in (".csv", ".xlsx") or path.is_dir():
        raise InputError(f"--out {path}: name a file that ends in .csv or .xlsx.")
    if path.suffix.lower() == ".xlsx" and rows >= EXCEL_ROWS:
        raise InputError(f"--out {path}: Excel holds {EXCEL_ROWS:,} rows, too few. Write CSV.")
    check_file(path)


def write_items(batch: Batch, path: Path) -> None:
    excel = path.suffix.lower() == ".xlsx"
    with staged_file(path) as stage, stage.open("wb") as file:
        if excel:
            write_xlsx(file, {"policies": _rows(batch, as_numbers=True)})
        else:
            texts = chain([batch.headers], (column.tolist() for column in batch.sheet.columns))
            accented = (not "".join(map(str, each)).isascii() for each in texts)
            write_csv(file, _rows(batch, as_numbers=False), marked=any(accented))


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
