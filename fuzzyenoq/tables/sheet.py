"""A user's table as it was saved: its headers and cells, below whatever title it has."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.layout import (
    HeaderRows,
    Recogniser,
    Row,
    find_header,
    is_blank,
    is_word,
    only_words,
)
from fuzzyenoq.tables.text import squashed

MOST_ROWS = 2_000_000
MOST_COLUMNS = 1_000
MOST_CELLS = 50_000_000
HEADER_SEARCH_ROWS = 200
MOST_FOOTER_ROWS = 10
_FOOTER = re.compile(
    r"(?i)^\W*(?:(?:report )?(?:printed|generated|exported|created|prepared|updated)"
    r"(?:\W*$|\W+(?:on|by|at|from|\d)|:)|(?:source|notes?|quelle):|end of|copyright)"
    r"|^©|^\W+$|\bpage \d"
)
_BLOCK_ROWS = 20_000
OVERLONG = "it has more cells than the header. Is a comma unquoted?"
_SECOND_HEADER = (
    "row {} is a second header. Put all items under one header, or each table in a file."
)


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
    warnings: list[str] = field(default_factory=list)

    def take(self, rows: Array) -> "Sheet":
        return replace(
            self,
            columns=[column[rows] for column in self.columns],
            row_numbers=self.row_numbers[rows],
            overlong=np.flatnonzero(np.isin(rows, self.overlong)),
        )

    def repeated_headers(self, rows: Array, used: list[int], recognised: Recogniser) -> list[int]:
        """Of `rows`, those that repeat the header. Any other header among them is refused."""
        repeats = []
        for row in rows.tolist():
            cells = [column[row] for column in self.columns]
            if not only_words(cells):
                continue
            words, own = set(filter(is_word, cells)), {cells[at] for at in used}
            after_gap = row > 0 and self.row_numbers[row] - self.row_numbers[row - 1] > 1
            after_title = row > 0 and sum(not is_blank(x[row - 1]) for x in self.columns) == 1
            # Other words than ours can head a table too, and its values would pass for ours.
            foreign = (after_gap or after_title) and len(own) == len(used) > 1 and own <= words
            if list(map(squashed, cells)) == list(map(squashed, self.headers)):
                repeats.append(row)
            elif foreign or (len(words) > 1 and any(map(recognised, words))):
                raise InputError(_SECOND_HEADER.format(self.row_numbers[row]))
        return repeats


def _above_header(top: Sequence[Row], header: HeaderRows, recognised: Recogniser) -> list[str]:
    """A title is skipped in silence, but not numbers; and a table up there is refused."""
    above = top[: header.first]
    filled = [[cell for cell in row if not is_blank(cell)] for row in above]
    numbered = [at for at, row in enumerate(filled) if len(row) > 1 and not only_words(row)]
    for row in filled[: max(numbered, default=0)]:
        if only_words(row) and len(row) > 1 and any(map(recognised, row)):
            raise InputError(_SECOND_HEADER.format(header.first + 1))
    if not numbered:
        return []
    return [
        f"Rows above the header in row {header.first + 1} hold values, and are not read: "
        f"{len(numbered)}, from row {numbered[0] + 1}."
    ]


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
    found = find_header(top, recognised)
    if all(is_blank(cell) for row in top for cell in row):
        raise InputError("is empty: it needs a header row and one row for each item.")
    header, warnings = found.cells, _above_header(top, found, recognised)
    kind = np.dtypes.StringDType() if text else object
    numbered = enumerate(chain(top[found.stop :], rows), start=found.stop + 1)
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
    too_long = np.flatnonzero(overlong)
    sheet = Sheet(headers, columns, np.array(numbers), point_is_usual, too_long, warnings=warnings)
    return _without_footer(sheet)


def _without_footer(sheet: Sheet) -> Sheet:
    """A footer has only words: the usual ones of a printout, or a sentence below an empty row."""
    size = stop = len(sheet.row_numbers)
    for row in range(size - 1, max(size - 1 - MOST_FOOTER_ROWS, 0), -1):
        cells = [each[row] for each in sheet.columns if not is_blank(each[row])]
        if len(cells) == len(sheet.columns) or not only_words(cells):
            break
        is_apart = sheet.row_numbers[row] - sheet.row_numbers[row - 1] > 1
        if _FOOTER.search(cells[0]) or (is_apart and len(cells) == 1 and len(cells[0].split()) > 3):
            stop, text = row, cells[0]
    if stop == size:
        return sheet
    sheet.warnings.append(
        f"From row {sheet.row_numbers[stop]} on, the file is taken for a footer, and is not read: "
        f"{text!r:.80}."
    )
    return sheet.take(np.arange(stop))
