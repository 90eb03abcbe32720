"""Partial backlogging under inflation (Dash, Pattnaik & Pattnaik 2017)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.differential import mean_exp
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.modelling.declarations import Bound, Decision, Hint, Ordering
from fuzzyenoq.modelling.model import Bounds
from fuzzyenoq.models import equations
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.cautions import LONG_AVERAGE
from fuzzyenoq.models.closed_form import Symbols
from fuzzyenoq.models.shortage_cycle import (
    SHORTAGE_PARAMETERS,
    ShortageCycle,
    fading_hint,
)
from fuzzyenoq.models.time_scales import carrying_rate, default_cycle_limit

# The average cost of a backlog, (1 − (1 + x)·e^(−x))/x for x = RT, peaks here. Beyond it the cost
# falls again, so the longest cycle is a second minimum.
FALLING_AVERAGE = 1.79


@dataclass(frozen=True, kw_only=True)
class Backlog(ShortageCycle):
    cost_basis: Literal["average", "annuity"] = "average"

    name = "backlog"
    summary = "Present-value cost per unit time, with partial backlogging"
    source = "Dash, Pattnaik & Pattnaik (2017)"
    parameters = (
        *SHORTAGE_PARAMETERS,
        replace(words.LATE_ELASTICITY, default=0.0),
        words.MAX_CYCLE_LENGTH,
    )
    decisions = (
        Decision("stockout_time", "when the stock runs out", symbol="t₁", unit="time"),
        words.CYCLE_LENGTH,
        words.LATE_MARKDOWN,
    )
    typeset = equations.BACKLOG

    def times(self, parameters: Mapping[str, Any], policy: Mapping[str, Any]) -> tuple[Any, Any]:
        return policy["stockout_time"], policy["cycle_length"]

    def weight(self, given: Symbols) -> Expression:
        length = given["cycle_length"]
        if self.cost_basis == "annuity":
            length = length * mean_exp(-given["discount_rate"] * length)
        return 1 / length

    def without_shortage(self, parameters: Values, length: Array) -> Values:
        return {"stockout_time": length, "cycle_length": length, "late_markdown": np.zeros(1)}

    def bounds(self, parameters: Values) -> Bounds:
        earliest = words.earliest_stockout(parameters) if self.entropy else None
        return {
            "stockout_time": (earliest or 0.0, "cycle_length"),
            "cycle_length": (earliest or words.ABOVE_ZERO, parameters["max_cycle_length"]),
            "late_markdown": (0.0, Bound(1.0, strict=True)),
        }

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        longest = parameters["max_cycle_length"]
        falls_again = parameters["discount_rate"] * longest > FALLING_AVERAGE
        hazardous = fading_hint(parameters, longest).hazardous | falls_again
        return {
            "cycle_length": Hint(hazardous=hazardous, guess=np.where(falls_again, longest, np.nan))
        }

    def decisions_at_zero(self) -> frozenset[str]:
        return frozenset({"late_markdown"})  # it only raises cost

    def orderings(self) -> tuple[Ordering, ...]:
        if self.entropy:
            return words.MARGIN, words.outlasts_fresh_time("max_cycle_length")
        return (words.MARGIN,)

    def default_limits(self, parameters: Values) -> Values:
        # A cheap backlog lengthens the classical cycle; the floor keeps a free one finite.
        carrying = carrying_rate(parameters)
        waiting = parameters["shortage_cost"] * parameters["backlog_fraction"]
        waiting = np.maximum(waiting, carrying / 100)
        combined = carrying * waiting / np.where(waiting > 0, carrying + waiting, 1.0)
        return {"max_cycle_length": default_cycle_limit(parameters, combined)}

    def implied_decisions(self, policy: Mapping[str, float]) -> Mapping[str, float]:
        return {"late_markdown": 0.0}

    def cautions(self, parameters: Values, results: Values) -> Mapping[str, Array]:
        fading = (results["cycle_length"] >= parameters["max_cycle_length"]) & (
            (parameters["discount_rate"] > 0) & (self.cost_basis == "average")
        )
        return {LONG_AVERAGE: fading, **super().cautions(parameters, results)}
