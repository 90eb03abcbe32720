"""Reads delimited text, whatever its encoding and separator."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from itertools import count, islice

from fuzzyenoq.errors import InputError
from fuzzyenoq.tables.layout import Recogniser, Row, find_header
from fuzzyenoq.tables.sheet import HEADER_SEARCH_ROWS, Sheet, sheet_of
from fuzzyenoq.tables.text import find_encoding

SEPARATORS = ",;\t|"
_PROTECTING_QUOTE = re.compile(r"^'(?=\s*[-=+@])")


def read_csv(data: bytes, recognised: Recogniser, encoding: str | None) -> Sheet:
    encoding, guessed = find_encoding(data, encoding)

    def lines() -> Iterator[str]:
        text = io.TextIOWrapper(io.BytesIO(data), encoding=encoding, newline="")
        return (line.strip("\ufeff\x1a") for line in text)

    def score(separator: str) -> tuple[int, int]:
        top = list(islice(lines(), HEADER_SEARCH_ROWS))
        if separator != SEPARATORS[0] and not any(separator in line for line in top):
            return 0, 0
        try:
            return find_header(list(_reader(top, separator, strict=False)), recognised).score
        except csv.Error:
            return 0, 0

    declared = re.fullmatch(r'(?i)"?sep=([,;\t|])"?[\s,;]*', next(lines(), ""))
    separator = declared[1] if declared else max(SEPARATORS, key=score)
    # A spreadsheet program hides the line that declares the separator, and does not count it.
    rows = _rows(islice(lines(), bool(declared), None), separator)
    sheet = sheet_of(rows, recognised, text=True, point_is_usual=separator == ",")
    if guessed:
        sheet.warnings.append(
            f"The file is not Unicode, and was read as {encoding}, which is a guess. If its "
            "letters look wrong, name the code page with --encoding."
        )
    return sheet


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _rows(lines: Iterator[str], separator: str) -> Iterator[Row]:
    """Stray text after a closing quote is forgiven; a quote that swallows other rows is not."""
    taken: list[str] = []

    def recorded() -> Iterator[str]:
        for line in lines:
            taken.append(line)
            yield line

    reader = _reader(recorded(), separator, strict=True)
    for number in count(1):
        try:
            row = next(reader, None)
        except csv.Error as error:
            forgiven = len(taken) == 1 and "expected after" in str(error)
            row = (
                next(_reader([taken[0].rstrip("\r\n") + "\n"], separator, strict=False))
                if forgiven
                else None
            )
            if row is None or "\n" in row[-1]:
                raise InputError(
                    f'row {number} opens a quote (") that it does not close, or has a huge cell.'
                ) from None
        if row is None:
            return
        # Our own CSV files put a quote before text that a spreadsheet would run as a formula.
        is_quoted = any("'" in line for line in taken)
        taken.clear()
        yield [_PROTECTING_QUOTE.sub("", cell) for cell in row] if is_quoted else row
