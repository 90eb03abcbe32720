"""The calendar of a file of records: its last day, its holes, and whether it holds totals."""

from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError

LONGEST_LAST_GAP = 366
# A gap is unusual if it is this many times the usual long one, and a hole if it is over a week too.
UNUSUAL, SHORTEST_STRAY_GAP, SHORTEST_HOLE = 3, 3, 8
MOST_STRAY_DAYS, MOST_STRAY_SHARE = 3, 0.05
FEWEST_PERIODS = 4


def as_date(day: float) -> np.datetime64:
    return np.datetime64(int(day), "D")


@dataclass(frozen=True)
class Period:
    """A number of days, or of months, that starts on the day or in the month `origin`."""

    size: int = 1
    in_months: bool = False
    origin: int = 0

    @classmethod
    def of(cls, distinct: Array) -> "Period":
        """Records that come only once a week, a month or a quarter are totals."""
        if len(distinct) < FEWEST_PERIODS:
            return cls()
        months = _months(distinct)
        for in_months, counts, sizes in (
            (False, distinct, (7, 14, 28)),
            (True, months, (1, 3, 12)),
        ):
            gaps, unit = np.diff(counts), 25 if in_months else 1
            for size in sizes:
                is_regular = ((gaps == size) & (np.diff(distinct) >= size * unit)).mean() >= 0.75
                if is_regular and (gaps > 0).mean() >= 0.9:
                    return cls(size, in_months, int(counts[-1]))
        return cls()

    def __str__(self) -> str:
        if self.in_months:
            return "month" if self.size == 1 else f"{self.size} months"
        return {1: "day", 7: "week"}.get(self.size, f"{self.size} days")

    @property
    def days(self) -> float:
        return self.size * (365 / 12 if self.in_months else 1)

    def numbers(self, days: Array) -> Array:
        """A record that is a little early or late belongs to the nearest period."""
        counts = _months(days) if self.in_months else days
        return np.asarray((counts - self.origin + self.size // 2) // self.size)

    def first_days(self, numbers: Array) -> Array:
        counts = self.origin + self.size * numbers
        return (
            np.asarray(counts, "M8[M]" if self.in_months else "M8[D]").astype("M8[D]").astype(int)
        )


def _months(days: Array) -> Array:
    return days.astype("M8[D]").astype("M8[M]").astype(int)


@dataclass(frozen=True)
class Calendar:
    days: Array
    """Those on which the file has a record, without any that stand far before or after."""
    period: Period
    holes: list[tuple[int, int]]
    """The first and the last day of each long stretch in which the file has no record at all."""

    @classmethod
    def of(cls, days: Array, row_numbers: Array, shortest_stray_gap: int) -> "Calendar":
        """Everything is measured from the last day, so one mistyped date could spoil every item."""
        distinct = np.unique(days)
        gaps = np.diff(distinct)
        if gaps.size and gaps[-1] > LONGEST_LAST_GAP:
            raise InputError(
                f"row {row_numbers[days.argmax()]} is dated {as_date(distinct[-1])}, and no other "
                f"record is later than {as_date(distinct[-2])}. Mend or remove it."
            )
        if len(gaps) < 2 * MOST_STRAY_DAYS + FEWEST_PERIODS:
            return cls(distinct, Period.of(distinct), [])
        few = max(MOST_STRAY_DAYS, int(MOST_STRAY_SHARE * len(distinct)))
        unusual = UNUSUAL * np.quantile(gaps[few:-few], 0.95, method="higher")
        breaks = np.flatnonzero(gaps >= max(unusual, shortest_stray_gap)) + 1
        # Strays are a few scattered days, where the records after a holiday follow each other.
        is_few = np.searchsorted(np.sort(days), distinct) >= (1 - MOST_STRAY_SHARE) * len(days)
        late = [
            at
            for at in breaks[breaks >= len(distinct) - few]
            if len(distinct) - at <= MOST_STRAY_DAYS or (is_few[at] and np.median(gaps[at:]) > 3)
        ]
        early = [at for at in breaks if at <= MOST_STRAY_DAYS and gaps[at - 1] >= SHORTEST_HOLE]
        kept = distinct[max(early, default=0) : min(late, default=len(distinct))]
        period = Period.of(kept)
        shortest = max(unusual, SHORTEST_HOLE) if period.days == 1 else 1.5 * period.days
        ends = np.flatnonzero(np.diff(kept) >= shortest)
        return cls(kept, period, [(int(kept[at]) + 1, int(kept[at + 1]) - 1) for at in ends])

    @property
    def today(self) -> int:
        return int(self.days[-1])

    def in_hole(self, days: Array) -> Array:
        inside = [(first <= days) & (days <= last) for first, last in self.holes]
        return np.asarray(np.any([days < days, *inside], axis=0))
