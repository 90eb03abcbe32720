"""Triangles for many items, from their dated records."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.result import Result
from fuzzyenoq.analysis.settings import HistorySettings
from fuzzyenoq.arrays import Array
from fuzzyenoq.items.demand import Demands, UnclearRecords
from fuzzyenoq.items.falls import falls
from fuzzyenoq.items.forecast import TOO_LITTLE, UNCLEAR, Level, Rate, Series, Triangle
from fuzzyenoq.items.periods import Calendar, as_date
from fuzzyenoq.items.records import Records, item_names

# A price below this share of the item's median is a placeholder, such as 0.01.
PLACEHOLDER = 0.05
# Where an item's own test held less than this, over this many values, its message says so.
POOR_SHARE, TELLING_COUNT = 0.7, 10
# A day's sales are suspect at this many times the usual ones.
OUTLIER = 10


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
    records: Records, calendar: Calendar, rates: Mapping[str, float], settings: HistorySettings
) -> Fit:
    """`rates` are summed by period, and multiplied by their number here, the days in the study's
    unit of time."""
    today, counts, size = calendar.today, Counter[str](), len(records.items)
    groups = pd.Series(records.owners).groupby(records.owners).indices
    rows = [groups.get(item, np.arange(0)) for item in range(size)]
    columns: dict[str, Any] = {}
    shares: dict[str, Any] = {}
    messages, history, held = [list[str]() for _ in rows], [], {}
    notes, warnings = list[str](), []
    for name in records.values:
        series, unclear = _series(name, records, rows, calendar, rates, settings, counts)
        ends, tried = np.full((size, 3), np.nan), np.zeros((size, 2), dtype=int)
        for item in range(size):
            own = series.get(item)
            if item in unclear:
                messages[item].append(f"{UNCLEAR.format(name)}: {unclear[item]}")
            elif own and (triangle := own.triangle(today)):
                ends[item], tried[item] = [float(f"{x:.6g}") for x in triangle], own.tried()
                messages[item] += _cautions(name, own, triangle, today, *tried[item])
            else:
                messages[item].append(_too_little(name, own))
            if own:
                daily = {"date": own.days.astype("datetime64[D]"), "value": own.values}
                history.append(pd.DataFrame({"row": item, "parameter": name, **daily}))
        columns |= dict(zip((f"{name}_low", name, f"{name}_high"), ends.T, strict=True))
        shares[f"held_{name}"] = (tried[:, 0] / np.where(tried[:, 1], tried[:, 1], np.nan)).round(3)
        inside, count = tried.sum(axis=0).tolist()
        held[name] = inside / count if count else np.nan
        if count:
            notes.append(
                f"Tried on each item's own past, the supports of {name} held {held[name]:.0%} of "
                f"{count:,} later values. The aim is 90%."
            )
        if unclear:
            first, cause = item_names(records.items)[min(unclear)], unclear[min(unclear)]
            warnings.append(f"Items that get no {name}: {len(unclear):,}. For {first!r}, {cause}")
    table = columns | {"records": list(map(len, rows))} | shares
    table["message"] = list(map(" ".join, messages))
    return Fit(
        items=pd.concat([records.items, pd.DataFrame(table)], axis=1),
        held=held,
        history=pd.concat(history or [pd.DataFrame(columns=["row", "parameter", "date", "value"])]),
        ahead=settings.ahead,
        today=str(as_date(today)),
        notes=(*(f"{what}: {count:,}." for what, count in counts.items() if count), *notes),
        warnings=tuple(warnings),
    )


def _series(
    name: str,
    records: Records,
    rows: list[Array],
    calendar: Calendar,
    rates: Mapping[str, float],
    settings: HistorySettings,
    counts: Counter[str],
) -> tuple[Mapping[int, Series], dict[int, str]]:
    """By item: the series of one parameter, and the reasons for giving no number."""
    values, unclear = records.values, dict(records.mixed_units)
    clear = {item: own for item, own in enumerate(rows) if item not in unclear}
    if name not in rates:
        is_left_out = np.isnan(values[name] + records.days)
        for each in rates:
            is_left_out |= values[each] < 0  # a return gives no price
        levels = {}
        for item, own in clear.items():
            kept = own[~is_left_out[own]]
            days = records.days[kept].astype(int)
            if level := _level(days, values[name][kept], calendar.today, settings.ahead, counts):
                levels[item] = level
        return levels, unclear
    prices = [each for key, each in values.items() if key not in rates]
    demands, series = Demands(name, records, prices, calendar, settings, counts), {}
    for item, own in clear.items():
        try:
            if rate := demands.rate(own, rates[name]):
                series[item] = rate
        except UnclearRecords as cause:
            unclear[item] = str(cause)
    return series, unclear | (
        {} if settings.accept_falls else falls(series, item_names(records.items))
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


def _too_little(name: str, series: Series | None) -> str:
    if series is None:
        return f"{TOO_LITTLE.format(name)}: no usable record."
    unit = "periods" if isinstance(series, Rate) and series.step > 1 else "days"
    return f"{TOO_LITTLE.format(name)}: {len(series.days):,} {unit}, and {series.needs}."


def _cautions(
    name: str, series: Series, triangle: Triangle, today: int, held: int, count: int
) -> Iterator[str]:
    if isinstance(series, Rate):
        recent, sold = series.values[-series.window :], series.values[series.values > 0]
        if not triangle.mode:
            yield f"{name} is 0: nothing was sold from {as_date(series.days[-len(recent)])} on."
        elif recent.max() > max(recent.sum() / 2, OUTLIER * np.median(sold)):
            day = as_date(series.days[recent.argmax() - len(recent)])
            yield f"Most of {name} comes from {day} alone: check its records."
    elif (age := today - series.days[-1]) > series.ahead:
        yield f"The last {name} is {age:,} days old, so its range covers the whole history too."
    if count >= TELLING_COUNT and held < POOR_SHARE * count:
        yield f"On this item's past, such ranges of {name} held only {held / count:.0%}."
