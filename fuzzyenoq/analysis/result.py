"""What all results share: a table, plain data for JSON, and display in a notebook."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, fields
from html import escape
from math import isfinite
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.fuzzy.number import FuzzyNumber

MOST_LISTED = 24


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Result(ABC):
    warnings: tuple[str, ...] = ()
    """Reasons to doubt the numbers, or to read them with care."""
    notes: tuple[str, ...] = ()
    """What was assumed, adjusted or left out."""

    @abstractmethod
    def to_frame(self) -> pd.DataFrame:
        """The main table of this result."""

    def to_dict(self) -> dict[str, Any]:
        """Everything in this result, as data that strict JSON can hold."""
        return {field.name: plain(getattr(self, field.name)) for field in fields(self)}

    def __repr__(self) -> str:
        return "\n".join([type(self).__name__, str(self.to_frame()), *self.warnings, *self.notes])

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(index=False, na_rep="", float_format="{:.6g}".format)
        remarks = "".join(f"<p>{escape(text)}</p>" for text in self.warnings + self.notes)
        return f"{table}{remarks}"


def plain(value: object) -> Any:
    """Lists, dicts, text and finite numbers; a missing number becomes None."""
    if isinstance(value, Result):
        return value.to_dict()
    if isinstance(value, pd.DataFrame):
        return plain(value.to_dict("records"))
    if isinstance(value, FuzzyNumber):
        cuts = {"alpha": value.levels, "lower": value.lower, "upper": value.upper}
        return plain(value.corners if value.corners and len(value.corners) > 1 else cuts)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if value is pd.NA or (isinstance(value, float) and not isfinite(value)):
        return None
    return value


def stacked(tables: Mapping[Any, pd.DataFrame], column: str) -> pd.DataFrame:
    """The tables one below the other, with their keys in a first column."""
    return pd.concat(tables, names=[column]).reset_index(level=0).reset_index(drop=True)


def listing(names: list[str] | tuple[str, ...]) -> str:
    """'a', 'a and b', 'a, b and c'. A very long list loses its end."""
    if len(names) > MOST_LISTED:
        names = [*names[: MOST_LISTED // 2], f"{len(names) - MOST_LISTED // 2:,} more"]
    return " and ".join([", ".join(names[:-1]), names[-1]] if len(names) > 1 else names)


def percent_change(value: Any, base: Any) -> Any:
    """Against the size of the base, so that a rise is positive for a loss too; NaN from 0."""
    change = 100 * (value - base) / np.where(base == 0, np.nan, np.abs(base))
    return np.where(value == base, 0.0, change)
