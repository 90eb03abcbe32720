"""The errors, uncomputed formulas, merges and per cent formats in a sheet of an xlsx file."""

import posixpath
import re
from collections.abc import Callable
from datetime import timedelta
from functools import cache
from xml.etree import ElementTree
from xml.parsers import expat
from zipfile import ZipFile

from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.cell_marks import NEVER_COMPUTED, CellMarks

_PER_CENT_FORMATS, _DURATION_FORMATS = {"9", "10"}, {"46"}
_DURATION = re.compile(r"(?i)\[(h+|m+|s+)\]")


def xlsx_marks(archive: ZipFile, name: str) -> CellMarks:
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    settings = next((each.attrib for each in book.iterfind("{*}calcPr")), {})
    # A program that cannot calculate stores 0 for each formula, and asks Excel to do it.
    uncalculated = settings.get("fullCalcOnLoad") in ("1", "true")
    reader = _Reader(
        CellMarks(name),
        _styles(archive, _PER_CENT_FORMATS, CellMarks.shows_per_cent),
        _styles(archive, _DURATION_FORMATS, _DURATION.search),
        uncalculated,
    )
    parser = expat.ParserCreate(namespace_separator=" ")
    parser.StartElementHandler, parser.EndElementHandler = reader.start, reader.end
    parser.CharacterDataHandler = reader.text
    with archive.open(_part_of(archive, book, name)) as part:
        parser.ParseFile(part)
    if reader.formulas and settings.get("calcMode") == "manual":
        reader.marks.warnings.append(
            "The workbook is calculated only on request, so its formulas may show old values."
        )
    return reader.marks


def _part_of(archive: ZipFile, book: ElementTree.Element, name: str) -> str:
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    (sheet,) = (each for each in book.iterfind(".//{*}sheet") if each.get("name") == name)
    (link,) = (value for key, value in sheet.items() if key.endswith("}id"))
    return posixpath.normpath(posixpath.join("xl", targets[link])).lstrip("/")


def _styles(archive: ZipFile, built_in: set[str], matches: Callable[[str], object]) -> set[str]:
    if "xl/styles.xml" not in archive.namelist():
        return set()
    styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
    formats = built_in | {
        each.get("numFmtId", "")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
        if matches(each.get("formatCode", ""))
    }
    used = enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(number) for number, each in used if each.get("numFmtId") in formats}


@cache
def _column(letters: str) -> int:
    return sum((ord(x) - 64) * 26**place for place, x in enumerate(reversed(letters.upper()))) - 1


def _place(reference: str) -> tuple[int, int]:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column(letters)


class _Reader:
    """Follows the parser through a sheet, without holding it in memory."""

    def __init__(
        self,
        marks: CellMarks,
        per_cent_styles: set[str],
        duration_styles: set[str],
        uncalculated: bool,
    ) -> None:
        self.marks, self._styles, self._uncalculated = marks, per_cent_styles, uncalculated
        self.formulas, self._duration_styles = 0, duration_styles
        self._row = self._column = -1
        self._cell: dict[str, str] = {}
        self._tag, self._value, self._has_formula = "", "", False

    def start(self, name: str, attributes: dict[str, str]) -> None:
        self._tag = tag = name.rpartition(" ")[2]
        # A row or a cell without an address follows the one before.
        if tag == "c":
            place = _place(attributes["r"]) if "r" in attributes else (self._row, self._column + 1)
            self._row, self._column = place
            self._cell, self._value, self._has_formula = attributes, "", False
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 2)) - 1, -1
        elif tag in ("v", "is"):
            self.marks.fill(self._row, self._column)
        elif tag == "f":
            self._has_formula = True
        elif tag == "mergeCell" and ":" in attributes["ref"]:
            (top, left), (bottom, right) = map(_place, attributes["ref"].split(":"))
            self.marks.merges.append((range(top, bottom + 1), range(left, right + 1)))

    def text(self, data: str) -> None:
        if self._tag == "v":
            self._value += data.strip()

    def end(self, name: str) -> None:
        self._tag = ""
        if name.rpartition(" ")[2] != "c":
            return
        kind, place = self._cell.get("t", "n"), (self._row, self._column)
        self.formulas += self._has_formula
        unset = not self._value and (kind != "str" or self._uncalculated)
        if kind == "e":
            self.marks.break_cell(*place, self._value or "#ERROR")
        elif self._has_formula and (unset or (self._uncalculated and self._value == "0")):
            self.marks.break_cell(*place, NEVER_COMPUTED)
        elif self._value and self._cell.get("s") in self._styles:
            self.marks.per_cents.append(place)
        elif (
            kind == "n"
            and self._cell.get("s") in self._duration_styles
            and abs(float(self._value or 0)) > timedelta.max.days
        ):
            raise InputError(
                f"cell {self._cell.get('r', place)} of sheet {self.marks.sheet!r} is shown as a "
                f"duration, but {self._value} days is too long for one. Mend it, or its format."
            )
