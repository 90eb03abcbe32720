"""The best policy of any model, for many cases at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.modelling.adapter import Loss, space_of
from fuzzyenoq.modelling.guards import guards_of, joined, spread
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import bound_rules, constraints_of, margins, policy_faults
from fuzzyenoq.solver.blackbox.candidates import OVERFLOW
from fuzzyenoq.solver.blackbox.search import Minimum, search
from fuzzyenoq.solver.blackbox.space import Space

Find = Callable[[Space, Array], Minimum]
"""Searches a space that holds these cases of the data."""

MOST_GUARD_ROUNDS = 4
# A draft's optimum stands if the model itself gives the same value there, within this share.
AGREEMENT = 2e-8


@dataclass(frozen=True)
class Found:
    """The best policy of each case. `loss` is +inf where no policy is feasible and finite."""

    policy: dict[str, Array]
    loss: Array
    settled: Array
    last: Minimum
    """The last search. With one case, it is the one that found the policy."""

    def take(self, cases: Array) -> "Found":
        return Found(select(self.policy, cases), self.loss[cases], self.settled[cases], self.last)

    def updated(self, cases: Array, part: "Found") -> "Found":
        """With the results of some cases replaced."""

        def put(whole: Array, values: Array) -> Array:
            whole = whole.copy()
            whole[cases] = values
            return whole

        policy = {name: put(values, part.policy[name]) for name, values in self.policy.items()}
        return Found(policy, put(self.loss, part.loss), put(self.settled, part.settled), part.last)


def best_policies(
    model: Model,
    data: Values,
    lowest: Values | None = None,
    highest: Values | None = None,
    *,
    loss: Loss | None = None,
    cost: int = 1,
    find: Find = lambda space, _: search(space),
) -> Found:
    """Minimise `loss` (the model's own by default) for each case of `data`.

    Policies must be feasible for all parameters from `lowest` to `highest` (default: `data`).
    """

    def solve(cases: Array, guards: Values | None) -> Found:
        exact = space_of(model, select(data, cases), guards, loss, cost)
        found, doubted = None, np.arange(len(cases))
        for draft in model.drafts():
            some, own = cases[doubted], guards and select(guards, doubted)
            space = (
                exact if draft is model else space_of(draft, select(data, some), own, loss, cost)
            )
            best = find(space, some)
            policy = {name: best.variables[name] for name in model.decision_names}
            stands = (
                np.ones(len(some), dtype=bool)
                if draft is model
                else _borne_out(exact.take(doubted), best)
            )
            part = Found(policy, best.value, best.settled & np.isfinite(best.value) & stands, best)
            found = found.updated(doubted, part) if found else part
            if not (doubted := doubted[~stands]).size:
                break
        assert found
        return found

    cases = np.arange(next(iter(data.values())).shape[-1])
    with np.errstate(all="ignore"):
        if lowest is None or highest is None:
            return _tidied(model, data, solve(cases, None))
        middle = space_of(model, lowest).variables([np.full(1, 0.5)] * len(model.decisions))
        policy = {name: middle[name] for name in model.decision_names}
        guards = guards_of(model, lowest, highest, policy)
        found = solve(cases, guards if loss or _matter(model, data, guards, policy) else None)
        # Which values are hardest on a policy depends on the policy, so ask again at the best one.
        for attempt in range(MOST_GUARD_ROUNDS + 1):
            policy = select(found.policy, cases)
            more = guards_of(model, select(lowest, cases), select(highest, cases), policy)
            broken = np.zeros(next(iter(more.values())).shape, dtype=bool)
            for where in policy_faults(model, more, policy).values():
                broken |= where
            again = np.flatnonzero(broken.any(axis=0) & found.settled[cases])
            cases, guards = cases[again], select(joined([guards, more]), again)
            if not cases.size or attempt == MOST_GUARD_ROUNDS:
                break
            found = found.updated(cases, solve(cases, guards))
        found.settled[cases] = False
        return _tidied(model, lowest, found)


def _borne_out(exact: Space, best: Minimum) -> Array:
    """Whether the exact value is the draft's, and the policy still feasible, or there is none."""
    found = exact.assess(best.variables)
    values = np.asarray(found.value)
    # A cautious search has one value for each scenario, and reports the worst.
    values = values.max(axis=0) if values.ndim > 1 else values
    agrees = np.abs(values - best.value) <= AGREEMENT * np.abs(best.value)
    feasible = np.ones(len(agrees), dtype=bool)
    for index, axis in enumerate(exact.axes.values()):
        feasible &= ~np.greater(*exact.bounds(index, axis, best.variables))
    for row in found.constraints:
        feasible &= ~np.less(row, 0)
    # No finer draft mends an overflow, or a rule that nothing could meet.
    hopeless = (best.value < -OVERFLOW) | (np.isinf(best.value) & ~feasible)
    return np.asarray(agrees & feasible & np.isfinite(best.value) | hopeless)


def _matter(model: Model, data: Values, guards: Values, policy: Values) -> bool:
    """Whether the rules at the guards differ from those at the data. Vague costs seldom do."""
    together = joined([{name: each[None] for name, each in data.items()}, guards])
    rows = [each.value for each in bound_rules(model, together, policy)]
    rows += margins([*constraints_of(model, together, policy), *model.borders(together, policy)])
    return any(np.ndim(row) > 1 and np.ptp(row, axis=0).any() for row in rows)


def _tidied(model: Model, parameters: Values, found: Found) -> Found:
    return replace(found, policy=dict(model.tidy(parameters, found.policy)))


def scenario_losses(model: Model, data: Values, policy: Values) -> Array:
    """The loss of each policy under data of shape (scenarios, cases): (..., scenarios, cases)."""
    losses = model.loss(data, spread(policy))
    return np.broadcast_to(losses, np.broadcast_shapes(losses.shape, *map(np.shape, data.values())))


def outcomes(model: Model, parameters: Values, policy: Values) -> dict[str, Array]:
    """The decisions, `order_quantity`, `objective` and every term, all of one shape."""
    with np.errstate(all="ignore"):
        terms = dict(model.terms(parameters, policy))
        objective = model.sign * model.net_cost(terms)
    named: dict[str, Number] = {**policy, **{x.name: terms.pop(x.name) for x in model.unknowns}}
    named |= {"order_quantity": terms.pop("order_quantity"), "objective": objective}
    named.update(terms)
    arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in named.values()))
    return {name: array.copy() for name, array in zip(named, arrays, strict=True)}
