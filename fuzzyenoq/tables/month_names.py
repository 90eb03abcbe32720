"""The names of months and weekdays in many languages, from the Unicode data that Babel ships."""

import unicodedata
from collections.abc import Collection, Iterator
from functools import cache
from typing import NamedTuple

_LANGUAGES = (
    "es fr de de_AT pt it nl pl cs sk hr sl sr sr_Latn ro hu sv da nb fi et lt lv tr el ru uk bg "
    "ca id ms fil sw af hi bn mr gu pa ta te kn ml ne ur ar ar_SY fa he th"
)
SHORTEST_ABBREVIATION = 3
# Words that may stand in a date, and say nothing about it.
_FILLERS = "st nd rd th of the de del di er o el le den am r г р года року w c e week ending"


class Language(NamedTuple):
    months: dict[str, int]
    weekdays: set[str]

    def month_in(self, words: tuple[str, ...]) -> int | None:
        """0 if the words name no month, and None if one of them is not known."""
        if not set(words) <= self.months.keys() | self.weekdays | set(_FILLERS.split()):
            return None
        # "mar" is Tuesday as well as March in Spanish, and the weekday comes first.
        return next((self.months[word] for word in reversed(words) if word in self.months), 0)


def folded(word: str) -> str:
    """Without case, accents and full stops."""
    letters = unicodedata.normalize("NFKD", word.casefold().replace("ı", "i"))
    return "".join(x for x in letters if x != "." and not "\u0300" <= x <= "\u036f")


@cache
def _language(code: str) -> Language:
    from babel import Locale

    def names(table: dict[str, dict[str, dict[int, str]]]) -> Iterator[tuple[str, int]]:
        for context in ("format", "stand-alone"):
            for width in ("wide", "abbreviated", "short"):
                for number, name in table[context].get(width, {}).items():
                    yield folded(name).removeprefix("de "), number

    locale, meanings = Locale.parse(code), dict[str, set[int]]()
    whole = dict(names(dict(locale.months)))
    for name, month in whole.items():
        for length in range(SHORTEST_ABBREVIATION, len(name)):
            meanings.setdefault(name[:length], set()).add(month)
    starts = {start: min(months) for start, months in meanings.items() if len(months) == 1}
    days = [part for name, _ in names(dict(locale.days)) for part in name.replace("-", " ").split()]
    return Language(starts | whole, {day[:n] for day in days for n in range(2, len(day) + 1)})


def months_named(phrases: Collection[tuple[str, ...]]) -> dict[tuple[str, ...], int]:
    """The month in each phrase of `folded` words, or 0, in the language that reads the most.

    A phrase is left out if it is not known, or if such languages disagree on it.
    """

    def read(code: str) -> dict[tuple[str, ...], int]:
        months = {words: _language(code).month_in(words) for words in phrases}
        return {words: month for words, month in months.items() if month is not None}

    if not any(phrases):
        return dict.fromkeys(phrases, 0)
    english = read("en")
    if len(english) == len(phrases):
        return english
    tables = [english, *map(read, _LANGUAGES.split())]
    best = [table for table in tables if len(table) == max(map(len, tables))]
    if len(english) == len(best[0]):
        return english
    # A spreadsheet program may have turned the names that it knew into English ones.
    return english | {
        x: month for x, month in best[0].items() if all(y.get(x) == month for y in best)
    }
