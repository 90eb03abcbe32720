"""A user's table as it was saved: its headers and cells, below whatever title it has."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError

Row = Sequence[Any]
Recogniser = Callable[[object], bool]
"""Whether a header names a parameter."""

MOST_ROWS = 2_000_000
MOST_COLUMNS = 1_000
MOST_CELLS = 50_000_000
HEADER_SEARCH_ROWS = 200
_BLOCK_ROWS = 20_000


@dataclass
class Sheet:
    headers: list[Any]
    columns: list[Array]
    row_numbers: Array
    """As a spreadsheet program numbers the rows."""
    point_is_usual: bool
    """Whether 1.200 is taken to have a decimal point when no other cell shows the mark."""
    overlong: Array = field(default_factory=lambda: np.arange(0))
    """Rows with more cells than the header, whose values may have slipped sideways."""
    notes: list[str] = field(default_factory=list)


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def find_header(rows: Sequence[Row], recognised: Recogniser) -> tuple[tuple[int, int], int]:
    """The score and position of the row that names the most parameters."""
    scores = [(sum(map(recognised, row)), sum(not is_blank(cell) for cell in row)) for row in rows]
    best = max(scores, default=(0, 0))
    return best, scores.index(best) if scores else 0


def check_size(rows: int, columns: int) -> None:
    for count, limit, what in (
        (rows, MOST_ROWS, "rows"),
        (columns, MOST_COLUMNS, "columns"),
        (rows * columns, MOST_CELLS, "cells"),
    ):
        if count > limit:
            raise InputError(f"has more than the limit of {limit:,} {what}. Split it up.")


def sheet_of(
    rows: Iterator[Row], recognised: Recogniser, *, text: bool, point_is_usual: bool
) -> Sheet:
    """Skip the title, empty rows and blank columns. Cells that are all `text` are packed."""
    top = list(islice(rows, HEADER_SEARCH_ROWS))
    (_, filled), position = find_header(top, recognised)
    if not filled:
        raise InputError("is empty: it needs a header row and one row for each item.")
    header = top[position]
    kind = np.dtypes.StringDType() if text else object
    numbered = enumerate(chain(top[position + 1 :], rows), start=position + 2)
    blocks: list[list[Array]] = []
    numbers: list[int] = []
    while block := list(islice(numbered, _BLOCK_ROWS)):
        kept = [(number, row) for number, row in block if not all(map(is_blank, row))]
        numbers += [number for number, _ in kept]
        width = max((len(row) for _, row in kept), default=0)
        # Excel sometimes pads every line with thousands of empty cells.
        if width > MOST_COLUMNS and all(all(map(is_blank, row[MOST_COLUMNS:])) for _, row in kept):
            kept, width = [(number, row[:MOST_COLUMNS]) for number, row in kept], MOST_COLUMNS
        check_size(len(numbers), width)
        if kept:
            cells = zip_longest(*(row for _, row in kept), fillvalue="")
            blocks.append([np.array(column, dtype=kind) for column in cells])

    headers, columns = [], []
    overlong = np.zeros(len(numbers), dtype=bool)
    for index in range(max([min(len(header), MOST_COLUMNS), *map(len, blocks)])):
        parts = [
            each[index] if index < len(each) else np.full(len(each[0]), "", kind) for each in blocks
        ]
        column = np.concatenate(parts or [np.array([], dtype=kind)])
        name = header[index] if index < len(header) else ""
        if is_blank(name):
            used = np.array([not is_blank(cell) for cell in column.tolist()], dtype=bool)
            overlong |= used & (index >= len(header))
            if not used.any():
                continue
        headers.append(name)
        columns.append(column)
    return Sheet(headers, columns, np.array(numbers), point_is_usual, np.flatnonzero(overlong))
