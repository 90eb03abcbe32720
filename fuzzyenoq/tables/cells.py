"""The numbers in some columns of a sheet, once the file has shown its decimal mark."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.fuzzy.values import fuzzy_value
from fuzzyenoq.tables.headers import unit_of
from fuzzyenoq.tables.numbers import (
    MARK_CODES,
    UNITS,
    NumberColumn,
    is_ambiguous,
    read_column,
    settle,
)
from fuzzyenoq.tables.sheet import Sheet

Judge = Callable[[Array, Array], Array]
"""Given a column's values and which of them are written as per cents: which are acceptable."""

# Which of a cell's 1 to 4 numbers gives each corner of a trapezoid.
_CORNERS = {1: [0, 0, 0, 0], 2: [0, 0, 1, 1], 3: [0, 1, 1, 2], 4: [0, 1, 2, 3]}


@dataclass
class Cells:
    """One column, with each number as it is written."""

    corners: Array
    """Shape (rows, 4): low, core_low, core_high, high. NaN for an empty or a faulty cell."""
    per_cents: Array
    faults: dict[int, str] = field(default_factory=dict)
    shaped: dict[int, FuzzyNumber] = field(default_factory=dict)
    """The cells that their corners do not describe: pentagons, hexagons and curves."""
    units: dict[int, str] = field(default_factory=dict)

    @property
    def fuzzy(self) -> Array:
        return np.asarray(self.corners[:, 0] < self.corners[:, 3])

    @property
    def plain(self) -> Array:
        """NaN for a fuzzy cell too."""
        low, fuzzy = self.corners[:, 0], self.fuzzy
        return np.where(fuzzy, np.nan, low) if fuzzy.any() else low


def read_cells(
    sheet: Sheet, judges: Mapping[int, Judge], decimal: str | None, *, any_units: bool = False
) -> dict[int, Cells]:
    """The columns at these positions. A cell that will be rejected is no evidence of anything.

    Without `any_units`, the cells of a column must agree on their unit.
    """
    size = len(sheet.row_numbers)
    columns = {at: read_column(sheet.columns[at].tolist(), size, decimal) for at in judges}
    marks = {at: _marks(columns[at], judge, sheet.overlong) for at, judge in judges.items()}
    everywhere = set[str]().union(*marks.values())
    read = {at: _settled(sheet, at, columns[at], marks[at], everywhere) for at in judges}
    for at, cells in read.items():
        if cells.units:
            _refuse_other_units(sheet, at, cells, any_units=any_units)
    return read


def _refuse_other_units(sheet: Sheet, at: int, cells: Cells, *, any_units: bool) -> None:
    header = sheet.headers[at]
    stated = UNITS.get(unit_of(header).quantity)
    if stated or not any_units:
        usual = stated or Counter(cells.units.values()).most_common(1)[0][0]
        cells.corners = cells.corners.copy()
        for row in (row for row, unit in cells.units.items() if unit != usual):
            cells.corners[row] = np.nan
            cells.faults[row] = (
                f"{header} = {sheet.columns[at][row]!r:.80} has another unit than its column "
                f"({usual}). Convert it, or write the number alone."
            )


def _marks(column: NumberColumn, judge: Judge, overlong: Array) -> set[str]:
    sound = judge(column.values, column.per_cents) & ~np.isnan(column.values)
    for row, parts in column.waiting.items():
        if isinstance(parts, list) and column.marks[row]:
            values = np.array([settle(x, "," if column.marks[row] == 2 else ".") for x in parts])
            accepted = judge(values, np.full(len(values), column.per_cents[row])).all()
            sound[row] = accepted and (np.diff(values) >= 0).all()
    sound[overlong] = False
    return {mark for mark, code in MARK_CODES.items() if (column.marks[sound] & code).any()}


def _settled(sheet: Sheet, at: int, column: NumberColumn, own: set[str], marks: set[str]) -> Cells:
    header, texts, values = sheet.headers[at], sheet.columns[at], column.values

    def decimal_mark(used: str, row: int) -> str:
        """For a cell whose `used` mark could be either the decimal or the thousands one."""
        if len(marks) == 1:
            return min(marks)
        if own == {used} or (used == "." and sheet.point_is_usual and "," not in own):
            return used
        raise InputError(
            f"row {sheet.row_numbers[row]}, column {header!r}: {texts[row]!r} is ambiguous, as "
            f"'{used}' may mark decimals or thousands. Add --decimal point or --decimal comma."
        )

    for used, rows in column.maybe_thousands.items():
        if decimal_mark(used, rows[0]) != used:
            values[rows] = np.round(1000 * values[rows])
    corners = np.broadcast_to(values[:, None], (len(values), 4))
    cells = Cells(
        corners.copy() if column.waiting else corners, column.per_cents, units=column.units
    )
    for row, parts in column.waiting.items():
        if isinstance(parts, str):
            cells.faults[row] = f"{header} = {texts[row]!r:.80} {parts}"
            continue
        if isinstance(parts, list):
            # Of two readings, the smaller takes the cell's own mark as the decimal one.
            smaller = ["." if abs(settle(x, ".")) < abs(settle(x, ",")) else "," for x in parts]
            numbers = [
                settle(part, decimal_mark(used, row) if is_ambiguous(part) else used)
                for part, used in zip(parts, smaller, strict=True)
            ]
            if numbers != sorted(numbers) or not np.isfinite(numbers).all():
                cells.faults[row] = (
                    f"{header} = {texts[row]!r:.80} is not in order from low to high."
                )
                continue
            if len(numbers) in _CORNERS:
                cells.corners[row] = [numbers[place] for place in _CORNERS[len(numbers)]]
                continue
        number = parts if isinstance(parts, FuzzyNumber) else fuzzy_value(numbers)
        cells.corners[row] = number.support[0], *number.core, number.support[1]
        if number.corners is None:
            cells.shaped[row] = number
    return cells
