"""What a header says beside its name: a unit, a per cent sign, or an end of a range."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, replace

from fuzzyenoq.tables.numbers import CURRENCY

LOW, MODE, HIGH = "_low", "", "_high"
_ENDS = {
    **dict.fromkeys(("low", "lo", "lower", "lowest", "min", "minimum", "from"), LOW),
    **dict.fromkeys(("mode", "mid", "likely", "typical", "plausible", "expected"), MODE),
    **dict.fromkeys(("high", "hi", "upper", "highest", "max", "maximum", "to"), HIGH),
}
DAYS = {"minute": 1 / 1440, "hour": 1 / 24, "day": 1, "week": 7, "month": 365 / 12, "year": 365}
_TIMES = {word + plural: word for word in DAYS for plural in ("", "s")}
_TIMES |= {"h": "hour", "hr": "hour", "hrs": "hour", "d": "day", "wk": "week", "wks": "week"}
_TIMES |= {"mo": "month", "yr": "year", "yrs": "year", "annum": "year", "mins": "minute"}
_RATES = {"hourly": "hour", "daily": "day", "weekly": "week", "monthly": "month"}
_RATES |= {"yearly": "year", "annual": "year", "pa": "year"}
_SHARES = {"%": 100, "percent": 100, "pct": 100, "percentage": 100, "‰": 1000}
_QUANTITY = re.compile(
    r"(kg|g|lb|l|ml|t|ton|tonne|litre|liter|unit|item|pc|piece|box|boxe|case|pack|crate)s?"
)
_FILLERS = {"in", "per", "/", "1", "most", "each", "order", "bound", "value"}
_WORD = re.compile(r"[%‰/]|[A-Z]{0,2}[$€£¥₹₽₩₺₪]|[^\W_]+")


@dataclass(frozen=True)
class Header:
    name: str
    end: str | None = None
    divisor: int = 1
    """100 under a per cent sign."""
    time: str = ""
    per_time: bool = False
    currency: str = ""
    quantity: str = ""

    def _with(self, word: str, before: str) -> "Header | None":
        """With one more word of its unit; None if the word is none."""
        low = word.lower()
        if low in _ENDS and self.end is None:
            return replace(self, end=_ENDS[low])
        if low in _SHARES:
            return replace(self, divisor=_SHARES[low])
        if low in _TIMES or low in _RATES:
            rate = low in _RATES or before.lower() in ("per", "/")
            return replace(self, time=_TIMES.get(low) or _RATES[low], per_time=rate)
        if re.fullmatch(CURRENCY, word, re.IGNORECASE):
            return replace(self, currency=word.upper())
        if match := _QUANTITY.fullmatch(low):
            return replace(self, quantity=match[1])
        return self if low in _FILLERS else None


def readings_of(header: object) -> Iterator[Header]:
    """The header as it stands, then with ever more of its outer words read as its unit."""
    yield Header(str(header))
    text = re.sub(r"(?i)per[ _]?cent\b", "percent", unicodedata.normalize("NFKC", str(header)))
    words = _WORD.findall(re.sub(r"(?i)\bp\.a\.?", "pa", text))[:40]
    tail: Header | None = Header("")
    for stop in range(len(words), 0, -1):
        both = tail
        for start in range(stop):
            if both is None:
                break
            yield replace(both, name=" ".join(words[start:stop]))
            # A lone letter in front, as in "t low", is a symbol and no unit.
            both = both._with(words[start], "") if words[start][1:] or words[start] == "%" else None
        tail = tail._with(words[stop - 1], words[stop - 2]) if tail else None


def unit_of(header: object) -> Header:
    """All that a header's outer words say, whatever its name."""
    return max(readings_of(header), key=lambda each: (-len(each.name.split()), each.name != header))


def qualifier(cell: object) -> Header | None:
    """A cell that holds nothing but a unit or an end, as in a header's second row."""
    found = Header("")
    words = _WORD.findall(cell) if isinstance(cell, str) else []
    for before, word in zip(["", *words], words, strict=False):
        if (longer := found._with(word, before)) is None:
            return None
        found = longer
    return found if found != Header("") else None


def time_word(unit: str) -> str:
    """The key in `DAYS` for a unit of time as a user spells it; '' if there is none."""
    return _TIMES.get(unit.strip().lower(), "")
