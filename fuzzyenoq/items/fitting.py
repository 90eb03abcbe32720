"""Triangles for many items, from their dated records."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import Result
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.items.forecast import TOO_LITTLE, Level, Rate, Series

# A price below this share of the item's median is a placeholder, such as 0.01.
PLACEHOLDER = 0.05
# Where an item's own test held less than this, over this many values, its message says so.
POOR_SHARE, TELLING_COUNT = 0.7, 10


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Fit(Result):
    items: pd.DataFrame
    """An item table: the item, each `NAME_low`, `NAME` and `NAME_high`, then `records`, the share
    `held_NAME` of later values that earlier supports held, and a `message`."""
    held: dict[str, float]
    """That share for each parameter, over all items."""
    history: pd.DataFrame
    """The daily values: `row` of `items`, `parameter`, `date` and `value`."""
    ahead: int
    today: str
    """The last date of the records."""

    def to_frame(self) -> pd.DataFrame:
        return self.items

    def to_dict(self) -> dict[str, Any]:
        history = self.history.astype({"date": str})
        return super().to_dict() | {"history": history.to_dict("records")}


def fit_records(
    items: pd.DataFrame,
    owners: Array,
    days: Array,
    values: Values,
    rates: Mapping[str, float],
    ahead: int,
) -> Fit:
    """`owners` gives each record's row in `items`. `rates` are summed by day, and multiplied by
    their number here, the days in the study's unit of time."""
    today, counts = int(days.max()), Counter[str]()
    returns = np.any([values[name] < 0 for name in rates] or [days < days], axis=0)
    rows, history, tried = [], [], {name: np.zeros(2, dtype=int) for name in values}
    groups = pd.Series(owners).groupby(owners).indices
    for owner in range(len(items)):
        own = groups.get(owner, np.arange(0))
        row: dict[str, Any] = {name + x: np.nan for name in values for x in ("_low", "", "_high")}
        row, messages = row | {"records": len(own)}, list[str]()
        for name, column in values.items():
            kept = own[~np.isnan(column[own]) & (~returns[own] | (name in rates))]
            if name in rates:
                series = _rate(days[kept], column[kept] * rates[name], today, ahead, counts)
            else:
                series = _level(days[kept], column[kept], today, ahead, counts)
            triangle = series and series.triangle(today)
            held, count = series.tried() if series and triangle else (0, 0)
            tried[name] += held, count
            row[f"held_{name}"] = round(held / count, 3) if count else np.nan
            if triangle:
                ends = (float(f"{each:.6g}") for each in triangle)
                row |= dict(zip((f"{name}_low", name, f"{name}_high"), ends, strict=True))
            messages += _messages(name, series, bool(triangle), today, held, count)
            if series:
                daily = {"date": series.days.astype("datetime64[D]"), "value": series.values}
                history.append(pd.DataFrame({"row": owner, "parameter": name, **daily}))
        rows.append(row | {"message": " ".join(messages)})
    counts["Returns, which lower the demand and give no price"] = int(returns.sum())
    notes = [f"{what}: {count:,}." for what, count in counts.items() if count]
    notes += [
        f"Tried on each item's own past, the supports of {name} held {held / count:.0%} of "
        f"{count:,} later values. The aim is 90%."
        for name, (held, count) in tried.items()
        if count
    ]
    return Fit(
        items=pd.concat([items, pd.DataFrame(rows)], axis=1),
        held={name: held / count if count else np.nan for name, (held, count) in tried.items()},
        history=pd.concat(history or [pd.DataFrame(columns=["row", "parameter", "date", "value"])]),
        ahead=ahead,
        today=str(np.datetime64(today, "D")),
        notes=tuple(notes),
    )


def _level(
    days: Array, values: Array, today: int, ahead: int, counts: Counter[str]
) -> Series | None:
    real = values > PLACEHOLDER * (np.median(values[values > 0]) if (values > 0).any() else np.inf)
    counts["Values left out as zero, negative or next to nothing"] += int((~real).sum())
    if not real.any():
        return None
    # One record picked from each day shows how single records vary, as their median would not.
    shuffled = np.random.default_rng(0).permutation(np.lexsort((values[real], days[real])))
    daily = pd.Series(values[real][shuffled]).groupby(days[real][shuffled])
    picked = daily.first()
    counts["Gaps, the days without an item's price"] += today + 1 - picked.index[0] - len(picked)
    return Level(picked.index.to_numpy(), picked.to_numpy(), daily.median().to_numpy(), ahead)


def _rate(
    days: Array, values: Array, today: int, ahead: int, counts: Counter[str]
) -> Series | None:
    if not days.size:
        return None
    every_day = np.arange(days.min(), today + 1)
    counts["Gaps, the days without an item's sales, which count as 0"] += len(every_day) - len(
        set(days)
    )
    return Rate(every_day, np.bincount(days - days.min(), values, len(every_day)), ahead)


def _messages(
    name: str, series: Series | None, fitted: bool, today: int, held: int, count: int
) -> Iterator[str]:
    if series is None or not fitted:
        known = f"{len(series.days):,} days, and {series.needs}" if series else "no usable record"
        yield f"{TOO_LITTLE.format(name)}: {known}."
    elif (age := today - series.days[-1]) > series.ahead:
        yield f"The last {name} is {age:,} days old, so its range covers the whole history too."
    if count >= TELLING_COUNT and held < POOR_SHARE * count:
        yield f"On this item's past, such ranges of {name} held only {held / count:.0%}."
