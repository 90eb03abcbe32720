"""Why a built-in model's optimum can be true and yet absurd, and what to do about it."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.model import Model

# An order of this many times the cycle's base demand is no longer a shop's.
ABSURD_MULTIPLE = 100

RUNAWAY = (
    "Profit runs away: stock_sensitivity × the margin (times any markdown's boost to demand) "
    "exceeds holding_cost, so every further unit on show pays for itself. Set max_cycle_length to "
    "the real shelf life, or check that stock_sensitivity and holding_cost share one unit of time."
)
OUT_OF_REACH = (
    "A markdown from the start of a long cycle would earn more than this policy, but with a stock "
    "too large to compute. Lower early_elasticity, or check that stock_sensitivity, fresh_time and "
    "holding_cost share one unit of time."
)
BOOSTED = (
    f"A markdown multiplies demand more than {ABSURD_MULTIPLE} times here, which a constant "
    'elasticity allows and no market does. Lower the elasticities, or set markdowns = "none".'
)
HELD = (
    "The cycle is held past the fresh time by the entropy cost, which diverges there. Without that "
    "cost, a short cycle that sells out while fresh does better: see entropy = false."
)
UNSERVED = (
    "The best policy orders under 1% of the demand: losing or delaying a sale costs less than "
    "serving it. If it should not, raise lost_sale_cost or shortage_cost."
)
LONG_AVERAGE = 'Discounting drives the average of long cycles to 0: try cost_basis = "annuity".'


def held_past_fresh_time(
    model: Model, parameters: Values, results: Values, short: Values, sold_out: Number
) -> dict[str, Array]:
    """`short` is a policy whose stock is gone at the time `sold_out`."""
    if not model.entropy or "fresh_time" not in parameters:
        return {}
    eoq, policy = replace(model, entropy=False), {n: results[n] for n in model.decision_names}
    fresh = np.asarray(sold_out <= parameters["fresh_time"])
    if not fresh.any():
        return {}
    return {HELD: fresh & (eoq.loss(parameters, short) < eoq.loss(parameters, policy))}
