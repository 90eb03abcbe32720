"""Equal cycles over a finite horizon (Uthayakumar & Geetha 2009)."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.kernel.differential import mean_exp
from fuzzyenoq.kernel.expressions import Expression
from fuzzyenoq.modelling.declarations import Bound, Decision, Hint, Ordering, Parameter
from fuzzyenoq.modelling.model import Bounds
from fuzzyenoq.models import equations
from fuzzyenoq.models import vocabulary as words
from fuzzyenoq.models.closed_form import Symbols
from fuzzyenoq.models.phases import exp
from fuzzyenoq.models.shortage_cycle import (
    SHORTAGE_PARAMETERS,
    ShortageCycle,
    fading_hint,
)
from fuzzyenoq.models.time_scales import GENEROSITY, shortest_cycle


@dataclass(frozen=True, kw_only=True)
class Horizon(ShortageCycle):
    name = "horizon"
    summary = "Present-value cost over a finite horizon, with partial backlogging"
    source = "Uthayakumar & Geetha (2009)"
    per_unit_time = False
    parameters: ClassVar[tuple[Parameter, ...]] = (
        *SHORTAGE_PARAMETERS,
        words.HORIZON,
        words.MAX_CYCLES,
    )
    decisions = (
        Decision("cycles", "cycles in the horizon", symbol="m", integer=True, limit="max_cycles"),
        Decision("stock_fraction", "share of a cycle with stock on hand", symbol="k", unit="share"),
    )
    typeset = equations.HORIZON

    def times(self, parameters: Mapping[str, Any], policy: Mapping[str, Any]) -> tuple[Any, Any]:
        length = parameters["horizon"] / policy["cycles"]
        return policy["stock_fraction"] * length, length

    def weight(self, given: Symbols) -> Expression:
        """The 2009 paper's eq. 18: the sum of the discount factors at the starts of the cycles."""
        horizon, discount, cycles = given["horizon"], given["discount_rate"], given["cycles"]
        return cycles * mean_exp(-discount * horizon) / mean_exp(-discount * (horizon / cycles))

    def once(self, given: Symbols) -> dict[str, Expression]:
        """The order that clears the last backlog."""
        at_horizon = exp(-given["discount_rate"] * given["horizon"])
        return {"ordering_term": given["ordering_cost"] * at_horizon}

    def without_shortage(self, parameters: Values, length: Array) -> Values:
        cycles = np.minimum(np.ceil(parameters["horizon"] / length), parameters["max_cycles"])
        return {"cycles": cycles, "stock_fraction": np.ones(1)}

    def bounds(self, parameters: Values) -> Bounds:
        if not self.entropy or "fresh_time" not in parameters:
            return {"cycles": (1.0, parameters["max_cycles"]), "stock_fraction": (0.0, 1.0)}
        share = parameters["fresh_time"] / parameters["horizon"]
        earliest = replace(
            words.earliest_stockout(parameters),
            value=lambda policy: share * policy["cycles"],
            name="fresh_time's share of a cycle",
        )
        most = np.minimum(parameters["max_cycles"], 1 / share)
        return {"cycles": (1.0, Bound(most)), "stock_fraction": (earliest, 1.0)}

    def hints(self, parameters: Values) -> Mapping[str, Hint]:
        return {"cycles": fading_hint(parameters, parameters["horizon"])}

    def orderings(self) -> tuple[Ordering, ...]:
        if self.entropy:
            return words.MARGIN, words.outlasts_fresh_time("horizon")
        return (words.MARGIN,)

    def default_limits(self, parameters: Values) -> Values:
        classical = parameters["horizon"] / (2 * shortest_cycle(parameters))
        # Rounded first, so that a change of units cannot tip an exact count over.
        return {"max_cycles": GENEROSITY * np.ceil(np.round(classical, 9) + 1)}
