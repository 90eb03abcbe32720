"""Numbers, names and units as readers see them."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from math import floor, isfinite, log10
from numbers import Integral, Real

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import Result
from fuzzyenoq.formula.definitions import of_item, split_item
from fuzzyenoq.report.symbols import is_symbol, marked, unmarked
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import Study, checked

BLANK = "–"
LONGEST_SYMBOL = 3
_INDICES = ("S1", "ST", "S2", "pawn_", "target_", "interaction_share", "widest_interval")
_VARIANTS = {"eoq": "EOQ", "enoq": "EnOQ"}


def number(value: float, digits: int = 6) -> str:
    """`digits` significant digits, with an exponent only for the very large or small."""
    if not isfinite(value):
        return BLANK
    if value == 0 or not 1e-4 <= abs(value) < 1e11:
        return f"{value + 0.0:.{min(digits, 4)}g}"
    text = f"{value:,.{max(digits - 1 - floor(log10(abs(value))), 0)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def cell(value: object, column: str = "", digits: int = 6) -> str:
    if isinstance(value, bool | np.bool_):
        return "yes" if value else "no"
    if isinstance(value, Integral):
        return str(value)
    if isinstance(value, Real) and isfinite(value):
        decimals = 3 if column.startswith(_INDICES) else 2 if column.endswith("_percent") else 0
        if decimals and abs(float(value)) < 1e6:
            return f"{round(float(value), decimals) + 0.0:.{decimals}f}"
        return number(float(value), digits)
    return BLANK if pd.isna(value) else str(value)


def formatted(table: pd.DataFrame, digits: int = 6) -> pd.DataFrame:
    return pd.DataFrame(
        {name: [cell(each, str(name), digits) for each in table[name].tolist()] for name in table},
        dtype=object,
    )


def numeric_columns(text: pd.DataFrame) -> list[bool]:
    """Which columns of a formatted table hold mostly numbers, to be aligned right."""
    columns = ([each for each in column if each != BLANK] for column in text.to_numpy().T)
    return [
        sum(bool(re.fullmatch(r"[-+±\d.,e% ]+", each)) for each in column) > 0.6 * len(column)
        for column in columns
    ]


def turned(table: pd.DataFrame) -> pd.DataFrame:
    """A formatted table on its side: its first column becomes the headers."""
    key = table.columns[0]
    return table.set_index(key).T.rename_axis(index="", columns=None).reset_index()


def words(name: str) -> str:
    return name.replace("_percent", " %").replace("_conf", " ±").replace("_", " ")


def variant_label(variant: str) -> str:
    kind, model = variant.split("-")
    return f"{kind} {_VARIANTS[model]}"


@dataclass(frozen=True)
class Labels:
    """Names with their units. A study's `time_unit` and `currency` supply the units' words."""

    goal: str
    time_unit: str = ""
    currency: str = ""
    units: dict[str, str] = field(default_factory=dict)
    own: Mapping[str, str] = field(default_factory=dict)
    """The model's own words for some names."""
    given_units: Mapping[str, str] = field(default_factory=dict)
    """Those of [model.units], which are shown as they are written."""
    typeset: bool = False
    """Whether a name such as t1 is marked as mathematics."""

    @classmethod
    def of(cls, result: "Result | Labelled") -> "Labels":
        if isinstance(result, Labelled):
            return result.labels
        if isinstance(result, Results):
            return cls.of_study(result.study)
        return cls(getattr(result, "goal", "objective"))

    @classmethod
    def of_study(cls, study: Study) -> "Labels":
        model = checked(study).model
        units = {each.name: each.unit for each in model.parameters}
        units |= {each.name: each.unit for each in model.decisions}
        units |= {"objective": "money/time" if model.per_unit_time else "money", "time": "time"}
        units |= {"order_quantity": "units", "stock": "units"}
        return cls(model.goal, study.time_unit, study.currency, units, model.labels, model.units)

    def with_symbols(self) -> "Labels":
        return replace(self, typeset=True)

    def name(self, key: str) -> str:
        base, item = split_item(key)
        text = self.goal if key == "objective" else self.own.get(base)
        text = text or (marked(base) if self.typeset and is_symbol(base) else words(base))
        return (
            f"{text} of {item}"
            if item and (" " in text or base in self.own)
            else of_item(text, item)
        )

    def is_symbol(self, key: str) -> bool:
        """Whether it is read as one: "t1 = 1.38", but "price 3.5"."""
        return len(unmarked(self.name(split_item(key)[0]))) <= LONGEST_SYMBOL or (
            key not in self.own and is_symbol(key)
        )

    def unit(self, key: str) -> str:
        if given := self.given_units.get(split_item(key)[0]):
            return given
        own = {"money": self.currency or "money", "time": self.time_unit or "time"}
        return "/".join(own.get(part, part) for part in self.units.get(key, "").split("/"))

    def _shown_unit(self, key: str) -> str:
        """Empty unless the study named one of its parts: 'time (time)' says nothing."""
        parts = self.units.get(key, "").split("/")
        named = ("money" in parts and self.currency) or ("time" in parts and self.time_unit)
        return (
            self.unit(key)
            if named or parts == ["units"] or split_item(key)[0] in self.given_units
            else ""
        )

    def axis(self, key: str) -> str:
        unit = self._shown_unit(key)
        if key == "objective" and not unit and self.units.get(key) == "money/time":
            return f"{self.goal} per unit time"
        return f"{self.name(key)} ({unit})" if unit else self.name(key)

    def amount(self, key: str, value: float) -> str:
        """With the digits that a planner would act on."""
        if self.is_share(key):
            return f"{number(100 * value, 2)}%"
        text = number(value, 4 if key in ("objective", "order_quantity") else 3)
        return f"{text} {self._shown_unit(key)}".strip()

    def is_share(self, key: str) -> bool:
        return self.units.get(key) == "share"


@dataclass(frozen=True)
class Labelled:
    """One part of a study's results with the study's words: all that a figure needs."""

    part: Result
    labels: Labels
