"""Finds the best policies of a model by searching each of its regions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.declarations import Region
from fuzzyenoq.modelling.model import Model, net_cost
from fuzzyenoq.solver.box import Axis, Objective
from fuzzyenoq.solver.search import Minimum, minimize

Loss = Callable[[Values, Values], Array]
"""Maps (data, policy) to what should be least."""
Search = Callable[[Objective, Values, Mapping[str, Axis], int], Minimum]

# A later, richer region must beat an earlier one by more than rounding.
TIE = 1e-13


@dataclass(frozen=True)
class Found:
    """The best policy of each case. `loss` is +inf where no policy is feasible and finite."""

    policy: dict[str, Array]
    loss: Array
    settled: Array


def best_policies(
    model: Model,
    data: Values,
    lowest: Values | None = None,
    highest: Values | None = None,
    *,
    loss: Loss | None = None,
    search: Search = minimize,
) -> Found:
    """Minimise `loss` (the model's own by default) for each case of `data`.

    Policies must be feasible for all parameters from `lowest` to `highest` (default: `data`).
    """
    lowest, highest = lowest or data, highest or data
    size = len(next(iter(lowest.values())))
    policy = {name: np.full(size, np.nan) for name in model.decision_names}
    best, settled = np.full(size, np.inf), np.zeros(size, dtype=bool)
    with np.errstate(all="ignore"):
        for region in model.regions(lowest, highest):
            cases = np.flatnonzero(np.broadcast_to(region.applies, size))
            if not cases.size:
                continue
            found = _search_region(model, region, loss or model.loss, data, cases, size, search)
            better = found.loss + TIE * np.abs(found.loss) < best[cases]
            winners = cases[better]
            best[winners], settled[winners] = found.loss[better], found.settled[better]
            for name, values in policy.items():
                values[winners] = found.policy[name][better]
        return Found(dict(model.tidy(lowest, policy)), best, settled)


def _search_region(
    model: Model, region: Region, loss: Loss, data: Values, cases: Array, size: int, search: Search
) -> Found:
    names = model.decision_names
    scalars = {
        key: np.asarray(value) for key, value in region.constants.items() if not np.ndim(value)
    }
    arrays = {key: np.asarray(value) for key, value in region.constants.items() if np.ndim(value)}

    def policy_at(variables: Values) -> Values:
        placed = region.policy({**scalars, **variables})
        return {name: placed[name] for name in names}

    minimum = search(
        lambda variables: loss({key: variables[key] for key in data}, policy_at(variables)),
        select({**data, **arrays}, cases),
        {name: axis.take(cases, size) for name, axis in region.axes.items()},
        len(cases),
    )
    policy = policy_at(minimum.variables)
    policy = {name: np.broadcast_to(value, len(cases)) for name, value in policy.items()}
    return Found(policy, minimum.value, minimum.settled)


def scenario_losses(model: Model, data: Values, policy: Values) -> Array:
    """The loss of each policy under data of shape (scenarios, cases): (..., scenarios, cases)."""
    spread = {name: np.atleast_1d(value)[..., None, :] for name, value in policy.items()}
    losses = model.loss(data, spread)
    return np.broadcast_to(losses, np.broadcast_shapes(losses.shape, *map(np.shape, data.values())))


def outcomes(model: Model, parameters: Values, policy: Values) -> dict[str, Array]:
    """The decisions, `order_quantity`, `objective` and every term, all of one shape."""
    with np.errstate(all="ignore"):
        terms = dict(model.terms(parameters, policy))
        objective = model.sign * net_cost(terms)
    named = {**policy, "order_quantity": terms.pop("order_quantity"), "objective": objective}
    named.update(terms)
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in named.values()))
    return {name: array.copy() for name, array in zip(named, arrays, strict=True)}
