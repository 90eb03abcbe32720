"""Reads users' files: limits on size, and text in whatever encoding it was saved."""

import codecs
import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from fuzzyenoq.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = [f"cp{number}" for number in (*range(1250, 1258), 874, 932, 949, 950)] + ["gb18030"]


def read_bytes(path: Path, most_megabytes: int) -> bytes:
    limit = most_megabytes * 10**6
    try:
        with path.open("rb") as file:
            # A pipe reports no size, so the read itself is bounded too.
            data = None if path.stat().st_size > limit else file.read(limit + 1)
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}. Check the path.") from None
    if data is None or len(data) > limit:
        raise InputError(f"is larger than the limit of {most_megabytes} MB. Split it up.")
    return data


def find_encoding(data: bytes, chosen: str | None = None) -> tuple[str, bool]:
    """An encoding that decodes `data` to text, and whether it is only a guess."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), chosen)
    guessed = False
    if encoding is None:
        head = data[:4096]
        if 4 * head.count(0) > len(head):
            encoding = "utf-16-be" if head[::2].count(0) > head[1::2].count(0) else "utf-16-le"
        elif _decodes(data, "utf-8"):
            encoding = "utf-8"
        else:
            encoding, guessed = _guess_code_page(data), True
    try:
        text = data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}. Try utf-8 or cp1252.") from None
    except UnicodeError:
        raise InputError(f"is not {encoding} text. Save it as UTF-8.") from None
    if "\0" in text:
        raise InputError("is not a text file. Save it as UTF-8 text.")
    return encoding, guessed


def _decodes(data: bytes, encoding: str) -> bool:
    try:
        data.decode(encoding)
    except UnicodeDecodeError:
        return False
    return True


def _guess_code_page(data: bytes) -> str:
    """Western European, unless the text makes no sense in it.

    Statistical detection alone often mistakes a few Western accents for another alphabet.
    """
    lines = [line for line in data[: 10**7].splitlines() if not line.isascii()]
    sample = b"\n".join(lines[:500])
    if _decodes(data, "cp1252"):
        western = sample.decode("cp1252")
        odd = r"[^\W\d_a-zA-Z]{4}|[^\W\d_][³¹¿£¥¾¼ƒ¯][^\W\d_]|[a-z]Ÿ"
        if not re.search(odd, western):
            return "cp1252"
    from charset_normalizer import from_bytes

    matches = from_bytes(sample, cp_isolation=_CODE_PAGES)
    candidates = [*(match.encoding for match in matches), "cp1252", "latin-1"]
    return next(name for name in candidates if _decodes(data, name))


def squashed(name: object) -> str:
    """A key or header without case, spaces, underscores or hyphens, for matching."""
    return re.sub(r"[\s_\-\ufeff\u200b]+", "", str(name)).casefold()


def respelled(table: Mapping[str, Any], known: Iterable[str]) -> dict[str, Any]:
    """Keys match whatever their case, spaces, hyphens or underscores."""
    proper, result = {squashed(name): name for name in known}, {}
    for key, value in table.items():
        name = proper.get(squashed(key), key)
        if name in result:
            raise InputError(f"{name} is given twice, the second time as {key!r}: keep one.")
        result[name] = value
    return result
