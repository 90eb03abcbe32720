"""Reads one sheet of an xlsx, xls or ods workbook."""

import io
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree.ElementTree import ParseError
from xml.parsers.expat import ExpatError

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.tables.cell_marks import CellMarks
from fuzzyenoq.tables.layout import Recogniser, Row, find_header
from fuzzyenoq.tables.ods_cells import ods_marks
from fuzzyenoq.tables.sheet import HEADER_SEARCH_ROWS, Sheet, sheet_of
from fuzzyenoq.tables.xlsx_cells import xlsx_marks

MOST_UNPACKED_MEGABYTES = 1000
ZIP, OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_Book = tuple[dict[str, bool], Callable[[str], tuple[list[list[Any]], CellMarks]]]
"""Whether each sheet is visible, and a function that reads one."""


def read_workbook(data: bytes, recognised: Recogniser, chosen: str | None) -> Sheet:
    """The `chosen` sheet, or else the first visible one with a wanted header."""
    with _readable():
        visible, read = _old_book(data) if data.startswith(OLE) else _zipped_book(data)
        names = [name for name in visible if visible[name]] or list(visible)
        names = names if chosen is None else [_named(chosen, list(visible))]
        tried: list[tuple[str, list[Row], CellMarks]] = []
        for name in names:
            cells, marks = read(name)
            rows = marks.applied(cells)
            if find_header(rows[:HEADER_SEARCH_ROWS], recognised).score[0]:
                break
            tried = tried or ([(name, rows, marks)] if rows else [])
        else:
            name, rows, marks = tried[0] if tried else ("", [], CellMarks(""))
    sheet = sheet_of(iter(rows), recognised, text=False, point_is_usual=False)
    sheet.warnings += marks.warnings
    if len(names) > 1:
        others = ", ".join(repr(other) for other in names if other != name)
        sheet.notes.append(f"Sheet {name!r} was read, not {others}. Choose with --sheet.")
    return sheet


@contextmanager
def _readable() -> Iterator[None]:
    from python_calamine import CalamineError

    try:
        yield
    except InputError:
        raise
    except (
        zipfile.BadZipFile,
        CalamineError,
        LookupError,
        OverflowError,
        ValueError,
        ExpatError,
        ParseError,
    ) as error:
        raise InputError(
            f"is not a readable workbook ({error}). Save it as xlsx, without a password."
        ) from None


def _named(chosen: str, names: list[str]) -> str:
    for name in (chosen, *names):
        if name in names and name.strip().casefold() == chosen.strip().casefold():
            return name
    if chosen.isdecimal() and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    raise InputError(unknown("sheet", chosen, names))


def _zipped_book(data: bytes) -> _Book:
    """calamine reads the values fast, but gives errors as empty and knows no formats."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_MEGABYTES * 10**6:
        raise InputError(
            f"unpacks to more than the limit of {MOST_UNPACKED_MEGABYTES} MB. Use CSV."
        )
    # calamine loads a whole ods at once, so the size of every sheet is checked first.
    known = ods_marks(archive) if "content.xml" in archive.namelist() else {}
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))

    def read(name: str) -> tuple[list[list[Any]], CellMarks]:
        marks = known[name] if known else xlsx_marks(archive, name)
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False), marks

    sheets = (each for each in book.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet)
    return {each.name: each.visible == SheetVisibleEnum.Visible for each in sheets}, read


def _old_book(data: bytes) -> _Book:
    import xlrd

    try:
        book = xlrd.open_workbook(file_contents=data, formatting_info=True, logfile=io.StringIO())
    except Exception as error:  # xlrd raises many kinds for a damaged file
        raise ValueError(error) from None

    def read(name: str) -> tuple[list[list[Any]], CellMarks]:
        page, marks = book.sheet_by_name(name), CellMarks(name)
        cells = [page.row_values(row) for row in range(page.nrows)]
        for row in range(page.nrows):
            for column, cell in enumerate(page.row(row)):
                pattern = book.format_map[book.xf_list[cell.xf_index].format_key].format_str
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    marks.break_cell(
                        row, column, xlrd.error_text_from_code.get(cell.value, "#ERROR")
                    )
                elif cell.ctype == xlrd.XL_CELL_DATE:
                    cells[row][column] = xlrd.xldate_as_datetime(cell.value, book.datemode)
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    cells[row][column] = bool(cell.value)
                elif marks.shows_per_cent(pattern or ""):
                    marks.per_cents.append((row, column))
        marks.merges = [(range(*each[:2]), range(*each[2:])) for each in page.merged_cells]
        return cells, marks

    return {each.name: not each.visibility for each in book.sheets()}, read
