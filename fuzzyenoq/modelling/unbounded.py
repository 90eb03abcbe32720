"""Recognises an objective that improves without end, towards a bound or a pole."""

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import bound_rules
from fuzzyenoq.modelling.tasks import Found

# Distances from the suspected point, as shares of its scale.
DISTANCES = np.array([1e-3, 1e-6, 1e-9])[:, None]
# A search that ends this close to a bound, but not on it, was heading for it.
BESIDE_A_BOUND = 1e-10
# A loss as low as this may lie beside a pole.
SUSPICIOUS_LOSS = -1e12


def endless_gains(model: Model, parameters: Values, found: Found) -> dict[str, Array]:
    """A sentence for each cause, with its cases.

    The loss is tried ever closer to the point. Towards a finite limit its gains shrink. Like a
    logarithm they stay the same, and like a power of the distance they grow.
    """
    rules, causes = list(bound_rules(model, parameters, found.policy)), dict[str, Array]()
    doubtful = np.isfinite(found.loss) & (~found.converged | (found.loss < SUSPICIOUS_LOSS))
    explained = np.zeros(len(doubtful), dtype=bool)
    for lower, upper in zip(rules[::2], rules[1::2], strict=True):
        name = lower.decision.name
        value, low, high = np.broadcast_arrays(found.policy[name], lower.value, upper.value)
        distance = np.minimum(value - low, high - value)
        beside = (distance > 0) & (distance < BESIDE_A_BOUND * (high - low))
        cases = np.flatnonzero((doubtful | beside) & ~explained)
        if not cases.size or lower.decision.integer:
            continue
        value, low, high, beside = (each[cases] for each in (value, low, high, beside))
        scale = np.where(beside | (value == 0), high - low, np.abs(value))
        scale = np.where(np.abs(value) < BESIDE_A_BOUND * (high - low), high - low, scale)
        own, policy = select(parameters, cases), select(found.policy, cases)
        for direction in (1, -1):
            trials = value + direction * DISTANCES * scale
            far, near, nearest = np.broadcast_to(
                model.loss(own, {**policy, name: trials}), trials.shape
            )
            endless = (far - near > 1e-9 * np.abs(far)) & (near - nearest > 0.9 * (far - near))
            endless &= (low <= trials[0]) & (trials[0] <= high) & (found.loss[cases] < nearest)
            for place in np.flatnonzero(endless & ~explained[cases]):
                point = round(value[place] / scale[place], 9) * scale[place] + 0.0
                text = _sentence(model, name, point, bool(beside[place]))
                causes.setdefault(text, np.zeros(len(doubtful), dtype=bool))[cases[place]] = True
            explained[cases[endless]] = True
    return causes


def _sentence(model: Model, name: str, point: float, on_bound: bool) -> str:
    change = "the profit rises" if model.goal == "profit" else "the cost falls"
    place = f"its bound {point:.6g}" if on_bound else f"{point:.6g}, where a formula has a pole"
    return (
        f"There is no optimum: {change} without end as {name} nears {place}. Check the signs of "
        f"the terms that grow there, or keep {name} away from that value."
    )
