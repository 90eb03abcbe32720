"""From one item's daily values to a triangle whose support should hold 90% of the coming ones."""

from abc import ABC, abstractmethod
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from fuzzyenoq.arrays import Array

TOO_LITTLE = "Too little history for {}"
UNCLEAR = "The records give no {}"
TAILS = (0.05, 0.95)
WEEK, RECENT_DAYS = 7, 3
# Prices return towards their usual range. An end moves this share of the way to the whole
# history's quantile: further if that widens the support, since a miss costs more than width.
OUTWARD_PULL, INWARD_PULL = 0.3, 0.2
# A price does not drift if it repeats on this share of its days, or if one day's price is
# correlated less than this with the next.
STICKY, LEAST_MEMORY = 0.6, 0.3
# Real sales have heavier tails than Student's t, and their errors change with the season.
WIDENING = 1.15
FEWEST_DAYS, FEWEST_RATIOS = 20, 40
MOST_TRIALS, FEWEST_PERIODS = 12, 3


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

    def _earlier_days(self) -> Array:
        return np.arange(self.days[-1] - self.ahead, self.days[0], -self.ahead)

    def tried(self) -> tuple[int, int]:
        """How many later values the triangles of earlier days held, and out of how many."""
        held = count = 0
        useful = [day for day in self._earlier_days().tolist() if self.later(day).size]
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
        # Monthly prices have no neighbour within four weeks, so the next record counts instead.
        spacing = float(np.median(np.diff(days))) if len(days) > 1 else 1.0
        super().__init__(days, values, ahead := max(ahead, round(1.1 * spacing)))
        self._fewest_ratios = min(FEWEST_RATIOS, max(10, 10 * ahead / spacing))
        dated = pd.Series(typical, pd.to_datetime(days, unit="D"))
        self._medians = dated.rolling(f"{RECENT_DAYS}D").median().to_numpy()
        # Row i pairs day i with the records before it; those within `ahead` days count.
        earlier = np.arange(len(days))[:, None] - np.arange(1, min(ahead, len(days)) + 1)
        paired = (earlier >= 0) & (days[:, None] - days[earlier] <= ahead)
        self._ratios = (values[:, None] / self._medians[earlier])[paired]
        self._known = paired.sum(axis=1).cumsum()

    def triangle(self, today: int) -> Triangle | None:
        last = int(np.searchsorted(self.days, today, side="right")) - 1
        if last + 1 < FEWEST_DAYS or self._known[last] < self._fewest_ratios:
            return None
        mode = self._medians[last]
        ends = mode * np.quantile(self._ratios[: self._known[last]], TAILS)
        usual = np.quantile(self.values[: last + 1], TAILS)
        if not _drifts(self.values[: last + 1]):
            return Triangle(min(usual[0], mode), mode, max(usual[1], mode))
        widens = (usual - ends) * [-1, 1] > 0
        # After a long gap the last price says little, and any past one may return.
        stale = today - self.days[last] > self.ahead
        pulls = np.where(widens, *((1, 0) if stale else (OUTWARD_PULL, INWARD_PULL)))
        low, high = ends * (usual / ends) ** pulls
        return Triangle(min(low, mode), mode, max(high, mode))

    def later(self, today: int) -> Array:
        first, stop = np.searchsorted(self.days, [today, today + self.ahead], side="right")
        return self.values[first:stop]


def _drifts(prices: Array) -> bool:
    if np.isclose(prices[1:], prices[:-1], atol=0).mean() >= STICKY:
        return False
    logs = np.log(prices) - np.log(prices).mean()
    return bool(logs[1:] @ logs[:-1] >= LEAST_MEMORY * logs @ logs)


class Rate(Series):
    """Demand, with a value for each period: the mean of the coming ones, from that of the last."""

    def __init__(self, days: Array, values: Array, ahead: int, step: float = 1) -> None:
        """A period is `step` days long."""
        super().__init__(days, values, ahead)
        self.step, self._coming = step, max(1, round(ahead / step))
        # Whole weeks, so that no weekday counts more than another.
        window = WEEK * min(max(ceil(ahead / WEEK), 2), 4)
        self.window = max(round(window / step), FEWEST_PERIODS)
        self._fewest = self.window + max(2 * self._coming, round(WEEK / step), FEWEST_PERIODS)

    @property
    def needs(self) -> str:
        return f"it takes {self._fewest} from the first sale"

    def triangle(self, today: int) -> Triangle | None:
        from scipy.special import stdtrit

        values, window, ahead = self.values[self.days <= today], self.window, self._coming
        if len(values) < self._fewest:
            return None
        # Square roots make the errors of busy and of quiet times alike.
        past, coming = (
            np.sqrt(sliding_window_view(values, n).mean(axis=1).clip(0)) for n in (window, ahead)
        )
        errors = coming[window:] - past[:-ahead]
        # Neighbouring errors overlap, so few are independent: Student's t allows for that.
        margin = stdtrit(max(1.5 * len(errors) / ahead, 2), TAILS[1]) * np.sqrt(np.mean(errors**2))
        mode, margin = past[-1] ** 2, WIDENING * margin
        # The models need some demand throughout the support.
        low = max(max(past[-1] - margin, 0) ** 2, mode / 100)
        return Triangle(min(low, mode), mode, (past[-1] + margin) ** 2)

    def later(self, today: int) -> Array:
        start = np.searchsorted(self.days, today, side="right")
        return np.array([max(self.values[start : start + self._coming].mean(), 0.0)])

    def _earlier_days(self) -> Array:
        return self.days[-1 - self._coming : 0 : -self._coming]
