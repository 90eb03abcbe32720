"""The errors, uncomputed formulas, merges and per cents in the sheets of an ods file."""

from itertools import product
from xml.etree import ElementTree
from zipfile import ZipFile

from fuzzyenoq.tables.cell_marks import NEVER_COMPUTED, CellMarks

_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"


def ods_marks(archive: ZipFile) -> dict[str, CellMarks]:
    sheets, marks, row = {}, CellMarks(""), 0
    with archive.open("content.xml") as content:
        for event, element in ElementTree.iterparse(content, ("start", "end")):
            if event == "start" and element.tag == f"{_TABLE}table":
                marks, row = CellMarks(element.get(f"{_TABLE}name", "")), 0
                sheets[marks.sheet] = marks
            elif event == "end" and element.tag == f"{_TABLE}table-row":
                rows, column = range(row, row + _count(element, "rows-repeated")), 0
                for cell in element:
                    columns = range(column, column + _count(cell, "columns-repeated"))
                    _mark(marks, cell, rows, columns)
                    column = columns.stop
                row = rows.stop
                element.clear()
    return sheets


def _count(element: ElementTree.Element, what: str) -> int:
    return max(int(element.get(f"{_TABLE}number-{what}", 1)), 1)


def _mark(marks: CellMarks, cell: ElementTree.Element, rows: range, columns: range) -> None:
    kinds = {value for key, value in cell.items() if key.endswith("}value-type")}
    formula, text = cell.get(f"{_TABLE}formula"), "".join(cell.itertext())
    if not (kinds or formula):
        return
    marks.fill(rows[-1], columns[-1])
    down, across = _count(cell, "rows-spanned"), _count(cell, "columns-spanned")
    # An error shows its text, and has a value that says otherwise.
    failed = "error" in kinds or bool(formula and text.startswith(("#", "Err:")))
    for row, column in product(rows, columns):
        if failed or not (kinds or len(cell)):
            marks.break_cell(row, column, text or NEVER_COMPUTED)
        elif cell.get(f"{_OFFICE}value-type") == "percentage":
            marks.per_cents.append((row, column))
        if down * across > 1:
            marks.merges.append((range(row, row + down), range(column, column + across)))
