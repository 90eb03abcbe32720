"""Partial backlogging under inflation (Dash, Pattnaik & Pattnaik 2017)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.modelling.declarations import Constraint, Decision, Ordering, Region
from fuzzyenoq.modelling.model import Bounds
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.phases import mean_exp
from fuzzyenoq.models.shortage_cycle import (
    SHORTAGE_EQUATIONS,
    SHORTAGE_PARAMETERS,
    ShortageCycle,
    shortest_cycle,
)
from fuzzyenoq.models.time_scales import carrying_rate, default_cycle_limit
from fuzzyenoq.solver.box import Axis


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
    equations = (
        "dI/dt = −(a + bI) from 0 to τ",
        "dI/dt = −α(a + bI) − θI from τ to t₁, with α = (1 − r₂)^(−n₂)",
        *SHORTAGE_EQUATIONS,
        "cost = C / T on the average basis, and CR / (1 − e^(−RT)) on the annuity basis",
    )

    def times(self, parameters: Values, policy: Values) -> tuple[Array, Array]:
        return policy["stockout_time"], policy["cycle_length"]

    def weight(self, parameters: Values, length: Array) -> Array:
        if self.cost_basis == "annuity":
            length = length * mean_exp(-parameters["discount_rate"] * length)
        return 1 / length

    def bounds(self, parameters: Values) -> Bounds:
        return {
            "stockout_time": (0.0, np.inf),
            "cycle_length": (0.0, parameters["max_cycle_length"]),
            "late_markdown": (0.0, 1.0),
        }

    def constraints(self, parameters: Values, policy: Values) -> list[Constraint]:
        stockout, length = self.times(parameters, policy)
        return [
            Constraint(0.0, length, "cycle_length must be above 0", strict=True),
            Constraint(stockout, length, "stockout_time must be at most cycle_length"),
            Constraint(policy["late_markdown"], 1.0, "late_markdown must be below 1", strict=True),
            *super().constraints(parameters, policy),
        ]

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

    def limit_advice(self) -> str:
        if self.cost_basis == "annuity":
            return ""
        return 'Discounting drives the average of long cycles to 0: try cost_basis = "annuity".'

    def regions(self, lowest: Values, highest: Values) -> list[Region]:
        """A markdown only raises cost here, so the search leaves it at 0."""
        constants = self.stockout_range(highest)
        earliest, limit = constants["earliest_stockout"], lowest["max_cycle_length"]
        scale = np.minimum(shortest_cycle(highest), limit - earliest) / 4
        axes = {
            "cycle_length": Axis(earliest + scale, limit, scale, points=12, probes=(-1,)),
            "stock_share": Axis(0.0, 1.0, points=7),
        }
        return [Region(axes, {**constants, "late_markdown": 0.0}, self._place)]

    def _place(self, variables: Values) -> Values:
        stockout = self.place_stockout(variables, variables["cycle_length"])
        return {**variables, "stockout_time": stockout}
