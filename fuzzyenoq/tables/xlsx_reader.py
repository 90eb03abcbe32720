"""Reads one sheet of an Excel workbook."""

import io
import re
import zipfile
from collections.abc import Iterator
from itertools import islice
from typing import Any
from xml.etree import ElementTree

from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.tables.sheet import (
    HEADER_SEARCH_ROWS,
    MOST_CELLS,
    Recogniser,
    Row,
    Sheet,
    find_header,
    sheet_of,
)

MOST_UNPACKED_MEGABYTES = 1000
_CELL = rb'<(?:\w+:)?c (?=[^>]*?\br="([A-Z]+)(\d+)")'
_FILLED = re.compile(_CELL + rb"[^>]*(?<!/)>")
# calamine gives both of these as empty, and an empty cell would silently take the default.
_ERROR = re.compile(_CELL + rb'[^>]*t="e"[^>]*>(?:<f[^>]*/>|<f.*?</f>)?<v>([^<]*)')
_UNCOMPUTED = re.compile(
    _CELL + rb'(?![^>]*t="str")[^>]*><f[^>]*>[^<]*</f>()(?:<v ?/>|<v></v>)?</c>'
)


def read_xlsx(data: bytes, recognised: Recogniser, chosen: str | None) -> Sheet:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        if sum(entry.file_size for entry in archive.infolist()) > MOST_UNPACKED_MEGABYTES * 10**6:
            raise InputError(
                f"unpacks to more than the limit of {MOST_UNPACKED_MEGABYTES} MB. Use CSV."
            )
        parts = _sheet_parts(archive, hidden=chosen is not None)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))

        def rows(name: str) -> list[Row]:
            broken = _broken_cells(archive.read(parts[name]), name)
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            return list(_mended(cells, broken))

        names = list(parts) if chosen is None else [_named(chosen, list(parts))]
        tables = {name: rows(name) for name in names}
    except (zipfile.BadZipFile, CalamineError, KeyError, ElementTree.ParseError) as error:
        raise InputError(
            f"is not a readable xlsx workbook ({error}). Save it again as xlsx."
        ) from None
    fitting = [
        name
        for name, table in tables.items()
        if find_header(list(islice(table, HEADER_SEARCH_ROWS)), recognised)[0][0]
    ]
    name = (fitting or names)[0]
    sheet = sheet_of(iter(tables[name]), recognised, text=False, point_is_usual=False)
    if len(names) > 1:
        others = ", ".join(repr(other) for other in names if other != name)
        sheet.notes.append(f"Sheet {name!r} was read, not {others}. Choose with --sheet.")
    return sheet


def _named(chosen: str, names: list[str]) -> str:
    for name in (chosen, *names):
        if name in names and name.strip().casefold() == chosen.strip().casefold():
            return name
    if chosen.isdecimal() and 1 <= int(chosen) <= len(names):
        return names[int(chosen) - 1]
    raise InputError(unknown("sheet", chosen, names))


def _sheet_parts(archive: zipfile.ZipFile, *, hidden: bool) -> dict[str, str]:
    """The file inside the archive that holds each worksheet."""
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    parts = {}
    for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        target = targets[next(value for key, value in sheet.items() if key.endswith("}id"))]
        if "chartsheet" not in target and (hidden or sheet.get("state", "visible") == "visible"):
            parts[sheet.attrib["name"]] = target[1:] if target.startswith("/") else f"xl/{target}"
    return parts


def _column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def _broken_cells(xml: bytes, name: str) -> dict[tuple[int, int], str]:
    """Error cells and formulas without a value, after checking that the sheet fits in memory."""
    letters, last_row = {b"A"}, b"1"
    for match in _FILLED.finditer(xml):
        letters.add(match[1])
        last_row = match[2]
    if max(map(_column_number, letters)) * int(last_row) > MOST_CELLS:
        raise InputError(
            f"sheet {name!r} spans more than the limit of {MOST_CELLS:,} cells. Delete the stray "
            "cells far from the table."
        )
    patterns = [_ERROR] * (b't="e"' in xml) + [_UNCOMPUTED] * (b"</f>" in xml)
    return {
        (int(row) - 1, _column_number(column) - 1): text.decode() or "#formula never computed"
        for pattern in patterns
        for column, row, text in pattern.findall(xml)
    }


def _mended(cells: list[list[Any]], broken: dict[tuple[int, int], str]) -> Iterator[Row]:
    for (row, column), text in broken.items():
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    width = max(map(len, cells), default=0)
    for line in cells:
        # Excel keeps every number as a float, and an item code must not gain a ".0".
        whole = [
            int(c) if isinstance(c, float) and c.is_integer() and abs(c) < 1e16 else c for c in line
        ]
        yield whole + [""] * (width - len(line))
