"""What a workbook says of its cells beyond their values: errors, merges and per cent formats."""

import re
from dataclasses import dataclass, field
from typing import Any

from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.layout import Row, is_blank, is_word
from fuzzyenoq.tables.numbers import PerCent
from fuzzyenoq.tables.sheet import MOST_CELLS

NEVER_COMPUTED = "#formula never computed"


@dataclass
class CellMarks:
    """Rows and columns count from 0."""

    sheet: str
    broken: dict[tuple[int, int], str] = field(default_factory=dict)
    per_cents: list[tuple[int, int]] = field(default_factory=list)
    merges: list[tuple[range, range]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    height: int = 0
    width: int = 0

    @staticmethod
    def shows_per_cent(pattern: str) -> bool:
        """In a number format, a sign in quotes or after a backslash is mere text."""
        return "%" in re.sub(r'"[^"]*"|\\.', "", pattern)

    def fill(self, row: int, column: int) -> None:
        """Note a filled cell. Readers hold the whole rectangle up to it in memory."""
        if row >= self.height or column >= self.width:
            self.height, self.width = max(self.height, row + 1), max(self.width, column + 1)
            if self.height * self.width > MOST_CELLS:
                raise InputError(
                    f"sheet {self.sheet!r} spans more than the limit of {MOST_CELLS:,} cells. "
                    "Delete the stray cells far from the table."
                )

    def break_cell(self, row: int, column: int, text: str) -> None:
        from xlsxwriter.utility import xl_rowcol_to_cell

        self.fill(row, column)
        self.broken[row, column] = f"{text} (cell {xl_rowcol_to_cell(row, column)})"

    def applied(self, cells: list[list[Any]]) -> list[Row]:
        height, width = max(self.height, len(cells)), max([self.width, *map(len, cells)])
        # A workbook keeps every number as a float, and an item code must not gain a ".0".
        rows: list[Any] = [
            [
                int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 1e16 else c
                for c in line
            ]
            + [""] * (width - len(line))
            for line in (*cells, *[[]] * (height - len(cells)))
        ]
        for row, column in self.per_cents:
            if row < height and column < width and type(rows[row][column]) in (int, float):
                rows[row][column] = PerCent(rows[row][column])
        for (row, column), text in self.broken.items():
            rows[row][column] = text
        for down, across in self.merges:
            value = (
                rows[down.start][across.start]
                if down.start < height and across.start < width
                else ""
            )
            for row in () if is_blank(value) else range(down.start, min(down.stop, height)):
                for column in range(across.start, min(across.stop, width)):
                    # A heading spans columns, but one number cannot be two different things.
                    shared = column == across.start or is_word(value)
                    rows[row][column] = value if shared else "#merged with the cell to its left"
        return rows
