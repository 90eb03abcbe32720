"""A policy must be allowed for every value in the parameters' ranges: the values that decide it."""

from collections.abc import Callable, Sequence

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import bound_rules, constraints_of, slacks

# With more fuzzy parameters than this, as items can have, all are tried in one step.
MOST_IN_TURN = 16
SHARES = np.linspace(0, 1, 5)[:, None, None]


def spread(policy: Values) -> dict[str, Array]:
    """The policy with an axis for scenarios, so that it meets data of shape (scenarios, cases)."""
    return {name: np.atleast_1d(value)[..., None, :] for name, value in policy.items()}


def worst_cases_of(
    model: Model, lowest: Values, highest: Values, policy: Values
) -> dict[str, Array]:
    """Parameters of shape (scenarios, cases) at which some rule is tightest for this policy.

    A border gets two worst_cases, one for each way in which the parameters can move it.
    """

    def bounds(parameters: Values) -> list[Number]:
        rules = bound_rules(model, parameters, policy)
        return [each.value if each.upper else -each.value for each in rules]

    def conditions(parameters: Values) -> list[Number]:
        borders = slacks(model.borders(parameters, policy))
        own = slacks(constraints_of(model, parameters, policy))
        return [*own, *borders, *(-each for each in borders)]

    return joined([_least(rows, lowest, highest) for rows in (bounds, conditions)])


def joined(parts: Sequence[Values]) -> dict[str, Array]:
    """The worst_cases of all parts, without repeats."""
    table = np.array([np.concatenate([part[name] for part in parts]) for name in parts[0]])
    first = {table[:, scenario].tobytes(): scenario for scenario in range(table.shape[1])}
    return dict(zip(parts[0], table[:, list(first.values())], strict=True))


def _least(
    rows_at: Callable[[Values], list[Number]], lowest: Values, highest: Values
) -> dict[str, Array]:
    """For each row, the parameters that make it least, found one parameter at a time."""
    count = len(rows_at(lowest))
    moving = [name for name in lowest if (highest[name] > lowest[name]).any()]
    if count and len(moving) > MOST_IN_TURN:
        return _least_at_once(rows_at, lowest, highest, moving)
    if not moving:
        return {name: value[None][:count] for name, value in lowest.items()}
    worst = {name: np.repeat(value[None], count, axis=0) for name, value in lowest.items()}
    for name in lowest if count else ():
        low, high = lowest[name], highest[name]
        if (high > low).any():
            ticks = np.where(SHARES == 1, high, low + SHARES * (high - low))
            shape = (len(SHARES), count, len(low))
            for row, found in enumerate(rows_at({**worst, name: ticks})):
                # An undefined rule is a broken one, so NaN counts as least.
                least = np.broadcast_to(found, shape)[:, row].argmin(axis=0)
                worst[name][row] = ticks[least, 0, np.arange(len(low))]
    return worst


def _least_at_once(
    rows_at: Callable[[Values], list[Number]], lowest: Values, highest: Values, moving: list[str]
) -> dict[str, Array]:
    """Each parameter takes the end that lowers the row when it moves alone from the middle."""
    middle = {name: (low + highest[name]) / 2 for name, low in lowest.items()}
    ends, shape = dict(middle), (2, len(moving), len(middle[moving[0]]))
    for place, name in enumerate(moving):
        ends[name] = np.broadcast_to(middle[name], shape).copy()
        ends[name][:, place] = lowest[name], highest[name]
    rows = np.array([np.broadcast_to(each, shape) for each in rows_at(ends)])
    takes_high = np.unique((rows[:, 1] < rows[:, 0]) | np.isnan(rows[:, 1]), axis=0)
    worst = {name: np.repeat(low[None], len(takes_high), axis=0) for name, low in lowest.items()}
    for place, name in enumerate(moving):
        worst[name] = np.where(takes_high[:, place], highest[name], lowest[name])
    return worst
