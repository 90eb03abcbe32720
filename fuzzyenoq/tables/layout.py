"""Finds a table's header among its first rows, and the rows below it that are no items."""

import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.tables.headers import qualifier
from fuzzyenoq.tables.numbers import readings

Row = Sequence[Any]
Recogniser = Callable[[object], bool]
"""Whether a header names a column that is wanted."""

_TOTAL = (
    r"(?:(?:grand|sub)[- ]?)?totals?|sum|average|mean|(?:zwischen|gesamt)?summe|gesamt|insgesamt"
    r"|totale|totaal|totalt|somme|suma|summa|razem|toplam|итого|всего|合计|总计|小计|合計|कुल"
)
_ONLY_TOTAL = re.compile(rf"\W*(?:{_TOTAL})(?: ?\(?all(?: items)?)?\W*", re.IGNORECASE)
_SOME_TOTAL = re.compile(rf"(?<!\w)(?:{_TOTAL}|all)(?!\w)", re.IGNORECASE)


class HeaderRows(NamedTuple):
    score: tuple[int, int]
    """How many wanted columns it names, then how many different words it has."""
    first: int
    stop: int
    cells: Row


def is_blank(cell: object) -> bool:
    return cell is None or (isinstance(cell, str) and not cell.strip())


def is_word(cell: object) -> bool:
    return isinstance(cell, str) and not is_blank(cell) and readings(cell) is None


def is_total(cell: object) -> bool:
    return isinstance(cell, str) and bool(_ONLY_TOTAL.fullmatch(cell))


def only_words(row: Row) -> bool:
    return any(map(is_word, row)) and all(is_blank(cell) or is_word(cell) for cell in row)


def find_header(rows: Sequence[Row], recognised: Recogniser) -> HeaderRows:
    """The row, or the pair of rows, that names the most wanted columns; of equals, the first."""

    def scored(first: int, stop: int, cells: Row) -> HeaderRows:
        words = set(filter(is_word, cells))
        return HeaderRows((sum(map(recognised, words)), len(words)), first, stop, cells)

    found = []
    for position, row in enumerate(rows):
        below = rows[position + 1] if position + 1 < len(rows) else ()
        if only_words(row) and only_words(below):
            joined = _joined(row, below, recognised)
            pairs = zip(joined, below, strict=False)
            # Otherwise the second row is an item without numbers, or the first is a title.
            if any(qualifier(cell) and recognised(whole) for whole, cell in pairs):
                # A unit that we do not know must not cost its neighbours theirs.
                pair = scored(position, position + 2, joined)
                alone = scored(position, position + 1, row)
                found.append(pair._replace(score=max(pair.score, alone.score)))
        found.append(scored(position, position + 1, row))
    return max(found, key=lambda each: each.score, default=HeaderRows((0, 0), 0, 1, ()))


def _joined(top: Row, below: Row, recognised: Recogniser) -> list[str]:
    """One name above a run of low, mode and high belongs to all three."""
    width = max(len(top), len(below))
    above, under = (
        [str(x or "").strip() for x in (*row, *[""] * width)][:width] for row in (top, below)
    )
    for run in _runs_of_ends(under):
        if len(names := {above[at] for at in run} - {""}) == 1:
            above[run.start : run.stop] = [*names] * len(run)

    def one(first: str, second: str) -> str:
        if first == second or not second.strip("-–—[]()"):
            return first
        if qualifier(second):
            return f"{first} {second}".strip()
        return f"{first} ({second})" if recognised(first) and not recognised(second) else second

    return list(map(one, above, under))


def _runs_of_ends(cells: Row) -> Iterator[range]:
    start, seen = 0, set[str]()
    for at, cell in enumerate([*cells, ""]):
        end = found.end if (found := qualifier(cell)) else None
        if end is None or end in seen:
            yield range(start, at)
            start, seen = at + (end is None), set()
        seen |= set() if end is None else {end}


def totals_rows(labels: Sequence[Array], numbers: Sequence[Array]) -> list[int]:
    """Rows that are labelled as a total and nothing else, or that hint at one and hold a sum.

    So "Total Greek Yoghurt" stays an item.
    """
    sure, possible = set[int](), set[int]()
    for column in labels:
        for row, cell in enumerate(column.tolist()):
            if isinstance(cell, str) and _SOME_TOTAL.search(cell):
                (sure if is_total(cell) else possible).add(row)
    last = len(labels[0]) - 1 if labels else 0
    if last >= 2 and all(is_blank(x[last]) for x in labels) and not is_blank(labels[0][0]):
        possible.add(last)
    sums, start, totals = [np.r_[0, np.nancumsum(each)] for each in numbers], 0, list[int]()
    earlier = np.zeros(len(numbers))
    for row in sorted(sure | possible):
        own = np.array([each[row] for each in numbers])
        block, whole = (np.array([each[row] - each[at] for each in sums]) for at in (start, 0))
        adds_up = (own != 0) & (
            np.isclose(own, block, 1e-6, 0) | np.isclose(own, whole - earlier, 1e-6, 0)
        )
        if row in sure or (row >= 2 and adds_up.any()):
            totals.append(row)
            start, earlier = row + 1, earlier + np.nan_to_num(own)
    return totals
