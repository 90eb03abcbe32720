"""Reads delimited text, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.sheet import (
    HEADER_SEARCH_ROWS,
    Recogniser,
    Row,
    Sheet,
    find_header,
    sheet_of,
)
from fuzzyenoq.tables.text import find_encoding

SEPARATORS = ",;\t|"


def read_csv(data: bytes, recognised: Recogniser, encoding: str | None) -> Sheet:
    encoding, guessed = find_encoding(data, encoding)

    def lines() -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(data), encoding=encoding, newline="")
        return (line.strip("\ufeff\x1a") for line in text)

    def score(separator: str) -> tuple[int, int]:
        top = islice(lines(), HEADER_SEARCH_ROWS)
        try:
            return find_header(list(_reader(top, separator, strict=False)), recognised)[0]
        except csv.Error:
            return 0, 0

    declared = re.fullmatch(r'"?sep=([,;\t|])"?\s*', next(lines(), ""))
    separator = declared[1] if declared else max(SEPARATORS, key=score)
    try:
        rows = _rows(lines(), separator, strict=True)
        sheet = sheet_of(rows, recognised, text=True, point_is_usual=separator == ",")
    except csv.Error:
        rows = _rows(lines(), separator, strict=False)
        sheet = sheet_of(rows, recognised, text=True, point_is_usual=separator == ",")
    if guessed:
        sheet.notes.append(
            f"The file is not Unicode, and was read as {encoding}. If its letters look wrong, "
            "name the code page with --encoding."
        )
    return sheet


def _reader(lines: Iterator[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(lines: Iterator[str], separator: str, *, strict: bool) -> Iterator[Row]:
    """Stray text after a closing quote is forgiven; a quote that swallows other rows is not."""
    if strict:
        yield from _reader(lines, separator, strict=True)
        return
    number = 1
    try:
        for row in _reader(lines, separator, strict=False):
            if any("\n" in cell or "\r" in cell for cell in row):
                raise csv.Error
            yield row
            number += 1
    except csv.Error:
        raise InputError(
            f'row {number} opens a quote (") that it does not close, or has a huge cell. Mend it.'
        ) from None
