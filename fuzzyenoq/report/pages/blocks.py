"""A report's tables and pictures, in the words of one study."""

import re
import zlib
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import pandas as pd

from fuzzyenoq.analysis.result import Result
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.report.figures.pictures import Picture
from fuzzyenoq.report.figures.style import VARIANT_LINES
from fuzzyenoq.report.pages.document import Table
from fuzzyenoq.report.symbols import is_symbol
from fuzzyenoq.report.wording import (
    BLANK,
    Labelled,
    Labels,
    formatted,
    number,
    variant_label,
    words,
)

MOST_UNFOLDED_ROWS = 10
_SUFFIXES = {"_change_percent": " change %", "_crisp": ", crisp", "_satisfaction": " satisfaction"}
_OUR_COLUMNS = {
    "S1": "first order",
    "ST": "total",
    "S2": "second order",
    "S1_conf": "first order ±",
    "ST_conf": "total ±",
}
_OUR_COLUMNS |= {f"p{x:02}": f"{x}%" for x in (5, 25, 75, 95)}


class Blocks:
    """For the section that shows `part`."""

    def __init__(self, part: Result, labels: Labels) -> None:
        self.labels, self._shown = labels, Labelled(part, labels)

    def table(self, text: pd.DataFrame, caption: str, *, folded: bool = False) -> Table:
        """Identifiers in the headers and the naming columns become words, and shares per cents."""
        if "" in text:
            text, shares = text.copy(), text[""].map(self.labels.is_share).to_numpy(dtype=bool)
            text.iloc[shares, 1:] = text.iloc[shares, 1:].map(_per_cent)
        naming = [
            name for name in text if name in ("", "output", "parameter", "other", "variant", "goal")
        ]
        renamed = text.assign(**{name: text[name].map(self._readable) for name in naming})
        folded = folded or len(text) > MOST_UNFOLDED_ROWS
        return Table(renamed.rename(columns=self._readable), caption, folded)

    def numbers(self, table: pd.DataFrame | None, caption: str, *, folded: bool = False) -> Table:
        """An absent table is an empty one, which a report leaves out."""
        text = pd.DataFrame() if table is None else formatted(table, 4)
        return self.table(text, caption, folded=folded)

    def picture(self, plot: Callable[..., Any], description: str, **choice: Any) -> Picture:
        names = [x for each in choice.values() for x in ([each] if isinstance(each, str) else each)]
        return Picture(
            "_".join([plot.__name__.removeprefix("plot_"), *map(_in_file_name, names)]),
            description.format(*map(self.labels.name, names)),
            partial(plot, self._shown, **choice),
        )

    def pictures(
        self, plot: Callable[..., Any], keyword: str, choices: Iterable[Any], description: str
    ) -> list[Picture]:
        return [self.picture(plot, description, **{keyword: each}) for each in choices]

    def _readable(self, name: str) -> str:
        if name in VARIANT_LINES:
            return variant_label(name)
        for suffix, ending in _SUFFIXES.items():
            if name.endswith(suffix):
                return self._readable(name.removesuffix(suffix)) + ending
        if (
            split_item(name)[1]
            or name in self.labels.own
            or (name not in _OUR_COLUMNS and is_symbol(name))
        ):
            return self.labels.name(name)
        return _OUR_COLUMNS.get(name) or words(name.replace("objective", self.labels.goal))


def _in_file_name(name: str) -> str:
    """An item's name may hold anything, so a checksum keeps two that look alike apart."""
    base, item = split_item(name)
    if item is None:
        return name
    plain = re.sub(r"[^A-Za-z0-9]+", "_", item)[:40]
    return f"{base}_{plain}" + f"_{zlib.crc32(item.encode()):x}" * (plain != item)


def _per_cent(share: str) -> str:
    return share if share == BLANK else f"{number(100 * float(share.replace(',', '')), 4)}%"
