"""One item's records of a quantity as a rate in each period, or why they give none."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.analysis.settings import HistorySettings
from fuzzyenoq.arrays import Array
from fuzzyenoq.items.forecast import WEEK, Rate
from fuzzyenoq.items.periods import Calendar, Period, as_date
from fuzzyenoq.items.records import NO_ITEM, Records
from fuzzyenoq.items.returns import as_sales

# Shares: of an item's records that have no date, and of its recent periods that are not known.
MOST_UNDATED, MOST_UNKNOWN = 0.05, 0.25
# With more negative records than this share, they are no returns.
MOST_NEGATIVE = 1 / 3
FEWEST_TELLING = 6
LEDGER = (
    "many of its quantities are negative, as in a stock ledger. If those are the sales, write "
    '{name} = "max(-{{HEADER}}, 0)" under [columns]. Without the minus sign, that formula '
    "takes the positive ones."
)


class UnclearRecords(Exception):
    """Says why an item gets no number, and what to do."""


def is_ledger(amounts: Array) -> bool:
    negative = (amounts < 0).sum()
    return bool(
        negative >= FEWEST_TELLING and negative > MOST_NEGATIVE * (np.abs(amounts) > 0).sum()
    )


@dataclass
class Demands:
    """Of one parameter, for any item of a file."""

    name: str
    records: Records
    prices: list[Array]
    calendar: Calendar
    settings: HistorySettings
    counts: Counter[str]

    def __post_init__(self) -> None:
        records, amounts = self.records, self.records.values[self.name]
        is_empty = np.isnan(amounts) & ~records.unread[self.name]
        has_price = np.any([np.zeros(len(amounts)), *(~np.isnan(x) for x in self.prices)], axis=0)
        # Where sales have no price, a row with only a price is a purchase and no lost quantity.
        if has_price[~np.isnan(amounts)].sum() < 0.5 * (~np.isnan(amounts)).sum():
            is_empty &= ~has_price
        self._amounts = np.where(is_empty & self.settings.empty_is_zero, 0, amounts)
        self._is_empty = is_empty & (not self.settings.empty_is_zero)
        self._nameless = records.days[(records.owners == NO_ITEM) & (amounts > 0)]
        self._dated = np.flatnonzero(~np.isnan(records.days))

    def rate(self, rows: Array, factor: float) -> Rate | None:
        """From the item's `rows`. `factor` is the days in the study's unit of time."""
        all_days, amounts = self.records.days, self._amounts
        undated = rows[np.isnan(all_days[rows]) & ~np.isnan(amounts[rows])]
        rows = rows[~np.isnan(all_days[rows])]
        read = rows[~np.isnan(amounts[rows])]
        if len(undated) > max(1, MOST_UNDATED * len(rows)):
            raise UnclearRecords(
                f"{len(undated):,} of its records have no date that can be read, such as row "
                f"{self.records.row_numbers[undated[0]]}. Write the dates as 2025-01-31."
            )
        if not read.size:
            return None
        if is_ledger(amounts[read]):
            raise UnclearRecords(LEDGER.format(name=self.name))
        days = all_days[read].astype(int)
        sales = as_sales(days, amounts[read], self._free(read), self.counts)
        period, first, last = self._periods(days)
        starts = period.first_days(np.arange(first, last + 2))

        def sums(of_days: Array, weights: Array | None = None) -> Array:
            places = period.numbers(of_days.astype(int)) - first
            inside = (places >= 0) & (places <= last - first)
            own = None if weights is None else weights[inside]
            return np.bincount(places[inside], own, last - first + 1)

        is_idle = sums(days) == 0
        unread, empty = (rows[x[rows]] for x in (self.records.unread[self.name], self._is_empty))
        is_spoiled = (sums(all_days[unread]) > 0) | (is_idle & (sums(all_days[empty]) > 0))
        is_lost = self.calendar.in_hole(starts[:-1]) | (sums(self._near(undated)) > 0)
        # Rows without a date or a name may belong to the only periods in which it has none.
        if is_idle.sum() <= len(undated) + (is_idle & (sums(self._nameless) > 0)).sum():
            is_lost[:] = True
        known = ~is_spoiled & ~(is_idle & is_lost)
        self.counts["Gaps, the periods without an item's sales, which count as 0"] += int(
            (is_idle & known).sum()
        )
        self.counts["Periods in which an item's sales are not known, which are left out"] += int(
            (~known).sum()
        )
        net, gross = (sums(days, x) * factor / np.diff(starts) for x in (sales, sales.clip(0)))
        series = Rate(starts[:-1][known], net[known], self.settings.ahead, period.days)
        if is_spoiled[-series.window :].mean() > MOST_UNKNOWN or not known.any():
            raise UnclearRecords(self._spoiled(unread, empty))
        recent = gross[known][-series.window :]
        if (recent > 0).sum() >= 3 and series.values[-series.window :].sum() < recent.sum() / 2:
            raise UnclearRecords(
                "negative quantities undo most of its recent sales. Leave out those that are no "
                "returns, with without = { HEADER = [...] } under [history]."
            )
        return series

    def _free(self, rows: Array) -> Array:
        is_free = [(x[rows] == 0) & ((x[rows] > 0).mean() > 0.5) for x in self.prices]
        return np.asarray(np.any([rows < 0, *is_free], axis=0))

    def _periods(self, days: Array) -> tuple[Period, int, int]:
        """The item's period, and the numbers of its first and its last one."""
        period, today = self.calendar.period, self.calendar.today
        distinct = np.unique(days)
        if period.days == 1 and len(distinct) >= FEWEST_TELLING:
            own = Period.of(distinct)
            if own.days > WEEK:
                # Among daily records, its next total may not be due yet.
                period, today = own, max(int(distinct[-1]), today - int(own.days) - 1)
        first, last = period.numbers(np.array([distinct[0], today])).tolist()
        return period, first, last

    def _near(self, undated: Array) -> Array:
        """The days between the dated rows above and below each of these, where they are close."""
        places = np.searchsorted(self._dated, undated)
        pairs = self.records.days[
            self._dated[np.c_[places - 1, places].clip(0, len(self._dated) - 1)]
        ]
        spans = [np.arange(min(x), max(x) + 1) for x in pairs if np.ptp(x) <= WEEK]
        return np.concatenate([np.arange(0), *spans])

    def _spoiled(self, unread: Array, empty: Array) -> str:
        if len(unread) >= len(empty):
            return (
                "many of its recent quantities cannot be read, such as that in row "
                f"{self.records.row_numbers[unread[-1]]}. Write them as plain numbers."
            )
        return (
            f"many of its recent quantities are empty, such as that of "
            f"{as_date(self.records.days[empty].max())}. If nothing was sold then, write "
            "empty_is_zero = true under [history]."
        )
