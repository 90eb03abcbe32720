"""Finds demand that has collapsed against its own past, which is often a fault of the records."""

from collections.abc import Mapping

import numpy as np

from fuzzyenoq.items.forecast import Rate
from fuzzyenoq.items.periods import as_date

# Recent demand as a share of the past: for one item, and for most items at once.
COLLAPSE, COMMON_FALL = 0.25, 0.5
# Only an item that sells this often in a window has a past to fall from.
FEWEST_SALES, FEWEST_ITEMS = 8, 3
PAST_WINDOWS = 3
# A silence must be this unlikely, if every period has at least this chance of no sale.
UNLIKELY, LEAST_CHANCE = 1e-4, 0.2
_ACCEPT = "If the fall is real, write accept_falls = true under [history]."


def falls(series: Mapping[int, Rate], names: list[str]) -> dict[int, str]:
    """By item, what has happened to it, and what to look for."""
    levels = {item: found for item, each in series.items() if (found := _levels(each))}
    fallen = [item for item, (past, recent) in levels.items() if recent < COMMON_FALL * past]
    is_common = len(fallen) >= FEWEST_ITEMS and 2 * len(fallen) > len(levels)
    causes = {}
    for item in fallen:
        past, recent = levels[item]
        if is_common:
            cause = "Most items fell at once, so the last weeks of the file may be incomplete."
        elif recent < COLLAPSE * past:
            cause = "Look for a new unit, a new name, or missing rows."
        else:
            continue
        causes[item] = f"it has fallen from {past:.3g} to {recent:.3g}. {cause} {_ACCEPT}"
    first_days = np.array([each.days[0] for each in series.values()])
    for item, each in series.items():
        earlier = each.values[-1 - FEWEST_SALES : -1]
        if (
            each.step > 1
            and len(earlier) >= each.window
            and 0 < each.values[-1] < COMMON_FALL * earlier.min()
        ):
            causes[item] = (
                f"its last period, from {as_date(each.days[-1])}, has under half the sales of "
                f"those before. If it is incomplete, remove it. {_ACCEPT}"
            )
        if (stop := _first_silent_day(each)) is not None:
            heirs = np.array(list(series))[np.abs(first_days - stop) <= 1]
            cause = "It may be out of stock or dropped, or rows may be missing."
            if len(heirs) == 1 and heirs[0] != item:
                cause = (
                    f"Those of {names[heirs[0]]!r} start then: if it is one item, give it one name."
                )
            causes[item] = f"its regular sales stop on {as_date(stop)}. {cause} {_ACCEPT}"
    return causes


def _levels(series: Rate) -> tuple[float, float] | None:
    """The median of the last windows' means, and the mean of the newest."""
    window = series.window
    count = min(len(series.values) // window - 1, PAST_WINDOWS)
    if count < 1:
        return None
    windows = series.values[-(count + 1) * window :].reshape(-1, window)
    if np.median((windows[:-1] > 0).sum(axis=1)) < min(FEWEST_SALES, window):
        return None
    return float(np.median(windows[:-1].mean(axis=1))), float(windows[-1].mean())


def _first_silent_day(series: Rate) -> int | None:
    """Of a silence at the end that is too long for chance, and longer than those before."""
    sold = np.flatnonzero(series.values > 0)
    if len(sold) < FEWEST_SALES:
        return None
    silence = len(series.values) - 1 - sold[-1]
    start = max(0, sold[-1] + 1 - PAST_WINDOWS * series.window)
    before = sold[sold >= start]
    chance = max(1 - len(before) / (sold[-1] + 1 - start), LEAST_CHANCE ** min(series.step, 7))
    if silence and chance**silence < UNLIKELY and silence >= 2 * np.diff(before).max(initial=1) - 1:
        return int(series.days[sold[-1] + 1])
    return None
