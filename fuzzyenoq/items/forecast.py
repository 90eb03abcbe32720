"""From one item's daily values to a triangle whose support should hold 90% of the coming ones."""

from abc import ABC, abstractmethod
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyenoq.arrays import Array

TOO_LITTLE = "Too little history for {}"
TAILS = (0.05, 0.95)
WEEK, RECENT_DAYS = 7, 3
# Prices return towards their usual range. An end moves this share of the way to the whole
# history's quantile: further if that widens the support, since a miss costs more than width.
OUTWARD_PULL, INWARD_PULL = 0.3, 0.2
FEWEST_DAYS, FEWEST_RATIOS = 20, 40
MOST_TRIALS = 12


class Triangle(NamedTuple):
    low: float
    mode: float
    high: float


class Series(ABC):
    """Days are whole numbers in rising order, each with one value."""

    def __init__(self, days: Array, values: Array, ahead: int) -> None:
        self.days, self.values, self.ahead = days, values, ahead

    @abstractmethod
    def triangle(self, today: int) -> Triangle | None:
        """From the values up to `today` alone. None if they are too few."""

    @abstractmethod
    def later(self, today: int) -> Array:
        """The values that a triangle made `today` is meant to hold."""

    @property
    @abstractmethod
    def needs(self) -> str:
        """The least history for a triangle, in words."""

    def tried(self) -> tuple[int, int]:
        """How many later values the triangles of earlier days held, and out of how many."""
        held = count = 0
        starts = np.arange(self.days[-1] - self.ahead, self.days[0], -self.ahead)
        useful = [day for day in starts.tolist() if self.later(day).size]
        for today in useful[:: ceil(len(useful) / MOST_TRIALS) or 1]:
            if triangle := self.triangle(today):
                later, slack = self.later(today), 1e-9 * triangle.high
                held += int(
                    ((triangle.low - slack <= later) & (later <= triangle.high + slack)).sum()
                )
                count += len(later)
        return held, count


class Level(Series):
    """A price or a cost: the last days' median, times the range of its own past changes."""

    needs = f"it takes {FEWEST_DAYS} days with a record, and most of them close together"

    def __init__(self, days: Array, values: Array, typical: Array, ahead: int) -> None:
        """`values` has one record of each day, and `typical` that day's median."""
        super().__init__(days, values, ahead)
        dated = pd.Series(typical, pd.to_datetime(days, unit="D"))
        self._medians = dated.rolling(f"{RECENT_DAYS}D").median().to_numpy()
        # Row i pairs day i with the records before it; those within `ahead` days count.
        earlier = np.arange(len(days))[:, None] - np.arange(1, min(ahead, len(days)) + 1)
        paired = (earlier >= 0) & (days[:, None] - days[earlier] <= ahead)
        self._ratios = (values[:, None] / self._medians[earlier])[paired]
        self._known = paired.sum(axis=1).cumsum()

    def triangle(self, today: int) -> Triangle | None:
        last = int(np.searchsorted(self.days, today, side="right")) - 1
        if last + 1 < FEWEST_DAYS or self._known[last] < min(FEWEST_RATIOS, 10 * self.ahead):
            return None
        mode = self._medians[last]
        ends = mode * np.quantile(self._ratios[: self._known[last]], TAILS)
        usual = np.quantile(self.values[: last + 1], TAILS)
        widens = (usual - ends) * [-1, 1] > 0
        # After a long gap the last price says little, and any past one may return.
        stale = today - self.days[last] > self.ahead
        pulls = np.where(widens, *((1, 0) if stale else (OUTWARD_PULL, INWARD_PULL)))
        low, high = ends * (usual / ends) ** pulls
        return Triangle(min(low, mode), mode, max(high, mode))

    def later(self, today: int) -> Array:
        first, stop = np.searchsorted(self.days, [today, today + self.ahead], side="right")
        return self.values[first:stop]


class Rate(Series):
    """Demand, with a value for every day: the mean of the coming days, from that of the last."""

    def __init__(self, days: Array, values: Array, ahead: int) -> None:
        super().__init__(days, values, ahead)
        # Whole weeks, so that no weekday counts more than another.
        self._window = WEEK * min(max(ceil(ahead / WEEK), 2), 4)

    @property
    def needs(self) -> str:
        return f"it takes {self._window + max(2 * self.ahead, WEEK)} days from the first sale"

    def triangle(self, today: int) -> Triangle | None:
        from scipy.special import stdtrit

        values, window, ahead = self.values[self.days <= today], self._window, self.ahead
        if len(values) < window + max(2 * ahead, WEEK):
            return None
        # Square roots make the errors of busy and of quiet times alike.
        past, coming = (
            np.sqrt(sliding_window_view(values, n).mean(axis=1).clip(0)) for n in (window, ahead)
        )
        errors = coming[window:] - past[:-ahead]
        # Neighbouring errors overlap, so few are independent: Student's t allows for that.
        margin = stdtrit(max(1.5 * len(errors) / ahead, 2), TAILS[1]) * np.sqrt(np.mean(errors**2))
        mode = past[-1] ** 2
        # The models need some demand throughout the support.
        low = max(max(past[-1] - margin, 0) ** 2, mode / 100)
        return Triangle(min(low, mode), mode, (past[-1] + margin) ** 2)

    def later(self, today: int) -> Array:
        start = today + 1 - self.days[0]
        return np.array([max(self.values[start : start + self.ahead].mean(), 0.0)])
