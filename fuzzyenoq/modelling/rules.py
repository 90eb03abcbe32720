"""Everything that a model says about policies, as one list: bounds, constraints and borders."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import itemgetter

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.kernel.discretisation import EQUAL
from fuzzyenoq.modelling.declarations import Border, Bound, Constraint, Decision
from fuzzyenoq.modelling.model import End, Model

# A policy printed to 12 digits may pass its bound by this much, relatively.
ROUNDING = 1e-9


@dataclass(frozen=True)
class SizedConstraint(Constraint):
    """A constraint that knows the size of its terms, so that x − y ≤ 0 may be off by rounding."""

    size: Number = 0.0


def value_of(end: End) -> Number | Callable[[Values], Number]:
    """A bound as a number, or as a function of the policy."""
    value = end.value if isinstance(end, Bound) else end
    if isinstance(value, str):
        return itemgetter(value)
    return value if callable(value) or np.ndim(value) else float(value)


def end_at(end: End, policy: Values) -> Number:
    value = value_of(end)
    return value(policy) if callable(value) else value


def placement_order(model: Model, parameters: Values) -> list[Decision]:
    """The decisions, each after those that its bounds name."""
    bounds, waiting = model.bounds(parameters), list(model.decisions)
    placed: dict[str, Decision] = {}
    while waiting:
        known, lacking = dict.fromkeys(placed, np.ones(1)), []
        for decision in waiting:
            try:
                for end in bounds[decision.name]:
                    end_at(end, known)
            except KeyError as error:
                lacking.append(f"those of {decision.name} need {error}")
            else:
                placed[decision.name] = decision
        if len(lacking) == len(waiting):
            raise InputError(
                f"the bounds are missing, or name each other in a circle: {'; '.join(lacking)}. "
                "Give each decision (low, high), and write one rule of a circle as a constraint."
            )
        waiting = [each for each in waiting if each.name not in placed]
    return list(placed.values())


def policies_across(model: Model, parameters: Values) -> dict[str, Array]:
    """Of shape (policies, cases): the middle of the bounds first, then many of their corners."""
    bounds, policy = model.bounds(parameters), dict[str, Array]()
    cases, order = (
        np.zeros(len(next(iter(parameters.values())))),
        placement_order(model, parameters),
    )
    corners = np.random.default_rng(0).integers(0, 2, (len(order), min(4 * len(order) - 4, 16)))
    for decision, own in zip(order, corners, strict=True):
        low, high = (end_at(end, policy) for end in bounds[decision.name])
        policy[decision.name] = low + (high - low) * np.r_[0.5, 0, 1, own][:, None] + cases
    return policy


def ordered_decisions(model: Model, parameters: Values, policy: Values) -> list[Constraint]:
    """The model's orderings that involve a decision, as constraints."""
    known = {**parameters, **policy}
    return [
        Constraint(
            known[each.smaller],
            known[each.larger],
            f"{each.smaller} must be at most {each.larger}, because {each.reason}",
        )
        for each in model.orderings()
        if {each.smaller, each.larger} & policy.keys() and {each.smaller, each.larger} <= set(known)
    ]


def constraints_of(model: Model, parameters: Values, policy: Values) -> list[Constraint]:
    return [*model.constraints(parameters, policy), *ordered_decisions(model, parameters, policy)]


def slack(rule: Constraint | Border) -> Number:
    """At least 0 where a constraint holds, or on a border's `left` ≥ `right` side."""
    if isinstance(rule, Border):
        return rule.left - rule.right
    # A rule that always holds with equality must not fail by rounding; a strict one must.
    allowance = 1e-14 * np.minimum(np.abs(rule.larger), np.abs(rule.smaller))
    room: Number = rule.larger - rule.smaller + (-allowance - 1e-300 if rule.strict else allowance)
    return room


def slacks(rules: Sequence[Constraint | Border]) -> list[Number]:
    return [slack(rule) for rule in rules]


@dataclass(frozen=True)
class BoundRule:
    """One bound of one decision, at some policies."""

    decision: Decision
    upper: bool
    given: End
    value: Number

    @property
    def declared(self) -> Bound:
        if isinstance(self.given, Bound):
            return self.given
        return Bound(self.given, self.given if isinstance(self.given, str) else "")

    @property
    def label(self) -> str:
        """The bound in words that hold for every case."""
        name = self.declared.name or (self.upper and self.decision.limit)
        if not name and np.ndim(self.value):
            return f"{self.decision.name} is at its {'upper' if self.upper else 'lower'} bound"
        return f"{self.decision.name} {'≤' if self.upper else '≥'} {name or f'{self.value:g}'}"

    @property
    def is_cap(self) -> bool:
        """Whether it is an upper bound that parameters set, or a limit."""
        value = value_of(self.given)
        return self.upper and not callable(value) and (bool(np.ndim(value)) or self.declared.limit)

    @property
    def may_be_generous(self) -> Array:
        """A bare number other than 0 or 1 may be there only because a search needs some edge."""
        bare = not isinstance(self.given, Bound) and not callable(value_of(self.given))
        return np.asarray(bare & (self.value != 0) & (self.value != 1))

    def constraint(self, policy: Values) -> Constraint:
        bound, own = self.declared, policy[self.decision.name]
        relation = (("at least", "above"), ("at most", "below"))[self.upper][bound.strict]
        number = f"{np.min(self.value) if self.upper else np.max(self.value):.7g}"
        end = f"{bound.name} ({number})" if bound.name not in ("", number) else number
        message = f"{self.decision.name} must be {relation} {end}"
        message += f", because {bound.reason}" if bound.reason else ""
        smaller, larger = (own, self.value) if self.upper else (self.value, own)
        return Constraint(smaller, larger, message, bound.strict)


def bound_rules(model: Model, parameters: Values, policy: Values) -> Iterator[BoundRule]:
    bounds = model.bounds(parameters)
    for decision in model.decisions:
        for upper, end in zip((False, True), bounds[decision.name], strict=True):
            yield BoundRule(decision, upper, end, end_at(end, policy))


def size_of(rule: Constraint) -> Array:
    """The size of a rule's terms, which sets its rounding error."""
    size: Array = np.abs(rule.larger)
    if isinstance(rule, SizedConstraint):
        size = np.fmax(size, np.where(np.isfinite(rule.size), rule.size, 0.0) / 2)
    return size


def is_broken(rule: Constraint) -> Array:
    if not rule.strict:
        return np.asarray(~np.less_equal(rule.smaller, rule.larger + ROUNDING * size_of(rule)))
    # In formulas, sides that differ only by rounding count as equal.
    margin = (
        EQUAL * np.nan_to_num(rule.size, posinf=0.0) if isinstance(rule, SizedConstraint) else 0
    )
    return np.asarray(~np.less(rule.smaller + margin, rule.larger))


def spread(policy: Values) -> dict[str, Array]:
    """The policy with an axis for scenarios, so that it meets data of shape (scenarios, cases)."""
    return {name: np.atleast_1d(value)[..., None, :] for name, value in policy.items()}


def breaks_a_rule(model: Model, scenarios: Values, policy: Values) -> Array:
    """Whether policies of shape (..., cases) break a rule in any of the scenarios."""
    policy = spread(policy)
    broken = np.zeros(np.broadcast_shapes(*map(np.shape, policy.values())), dtype=bool)
    for cases in policy_faults(model, scenarios, policy).values() if broken.size else ():
        broken = broken | cases
    return np.asarray(broken.any(axis=-2))


def policy_faults(
    model: Model, parameters: Values, policy: Values, *, waive_caps: bool = False
) -> dict[str, Array]:
    """For each rule of the model, in words, the cases in which the policy breaks it.

    `waive_caps` ignores upper bounds that the parameters set, such as a shelf life. Past those a
    policy is not allowed, but it still describes a real cycle.
    """
    faults = {
        f"{each.name} must be a whole number": policy[each.name] != np.floor(policy[each.name])
        for each in model.decisions
        if each.integer
    }
    with np.errstate(all="ignore"):
        bounds = bound_rules(model, parameters, policy)
        rules = [each.constraint(policy) for each in bounds if not (waive_caps and each.is_cap)]
        for rule in rules + constraints_of(model, parameters, policy):
            faults[rule.message] = faults.get(rule.message, False) | is_broken(rule)
    return {message: cases for message, cases in faults.items() if np.any(cases)}
