"""What a result says about itself: its status, the rules that bind, and what is odd about it."""

from collections.abc import Iterator, Mapping

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import Found
from fuzzyenoq.modelling.rules import bound_rules, constraints_of, is_broken, margins

STATUSES = np.array(["optimal", "at_limit", "invalid", "failed"], dtype=object)
OPTIMAL, AT_LIMIT, INVALID, FAILED = range(4)
REMARKS = ("status", "message", "binding")
FAILURE = (
    "No optimum could be computed: the objective overflows or is undefined near the best policy. "
    "Check the units of the rates, or set a tighter limit."
)
INFEASIBLE = "No policy is feasible."
# A rule binds if a relative change this small in the decisions could break it.
NEARNESS = 1e-8

Flags = dict[str, Array]
"""Sentences, each with the cases to which it applies."""


def with_remarks(
    model: Model,
    parameters: Values,
    guards: Values,
    found: Found,
    results: Values,
    more: Flags | None = None,
) -> dict[str, Array]:
    """Add `REMARKS`, and blank the numbers of a failed case so that nobody takes them as true.

    The rules are those at the `guards`, of shape (guards, cases). `more` are further sentences.
    """
    finite = np.isfinite(results["objective"]) & np.isfinite(results["order_quantity"])
    failed = ~(found.settled & finite)
    with np.errstate(all="ignore"):
        binding, limits, edges = _bounds_met(model, guards, found.policy)
        binding |= _surfaces_met(model, guards, found.policy)
        failures = _failures(model, guards, found, failed)
        oddities = {**limits, **edges, **dict(_oddities(model, results)), **(more or {})}
        causes = model.cautions(parameters, results)
    status = np.full(len(failed), OPTIMAL, dtype=np.int8)
    for cases in limits.values():
        status[cases] = AT_LIMIT
    status[failed] = FAILED
    feasible = ~failures[INFEASIBLE]
    message = {**failures, **_only(oddities, ~failed), **_only(causes, feasible)}
    return {
        **{name: np.where(failed, np.nan, values) for name, values in results.items()},
        "status": status,
        "message": _texts(message, len(failed), " "),
        "binding": _texts(_only(binding, ~failed), len(failed), "; "),
    }


def _only(flags: Mapping[str, Array], cases: Array) -> Flags:
    return {text: where & cases for text, where in flags.items()}


def _at_any_guard(holds: Array, guards: Values) -> Array:
    return np.asarray(np.broadcast_to(holds, next(iter(guards.values())).shape).any(axis=0))


def _bounds_met(model: Model, guards: Values, policy: Values) -> tuple[Flags, Flags, Flags]:
    """The bounds that bind; of those, the limits, and the ones that may be mere outer edges."""
    binding, limits, edges = {}, {}, {}
    rules = list(bound_rules(model, guards, policy))
    for index, rule in enumerate(rules):
        name, limit = rule.decision.name, rule.upper and rule.decision.limit
        value, end = policy[name], rule.value
        if rule.decision.integer:
            end = np.floor(end + 1e-9) if rule.upper else np.ceil(end - 1e-9)
        # A decision with no room at all was never a choice.
        met = (np.abs(value - end) <= NEARNESS * np.abs(end)) & (
            rule.value != rules[index ^ 1].value
        )
        on_limit = met & rule.declared.limit
        if on_limit.any():
            # Widening it gains nothing if a constraint stands right behind it.
            beyond = {**policy, name: value + 1e-6 * np.abs(value)}
            for constraint in constraints_of(model, guards, beyond):
                on_limit = on_limit & ~is_broken(constraint)
        if limit:
            on_limit = value >= guards[limit] * (1 - 1e-9)
        binding[rule.label] = _at_any_guard(met | on_limit, guards)
        limits[
            f"The best policy is on the limit {limit or rule.label}, so the limit decides the "
            "result. If it is no real limit, widen it."
        ] = _at_any_guard(on_limit, guards)
        edges[
            f"The best policy is on a bound ({rule.label}). If that was meant only as a generous "
            "outer edge, widen it: a better policy may lie beyond."
        ] = _at_any_guard(met & ~on_limit & rule.may_be_generous, guards)
    return binding, limits, edges


def _surfaces_met(model: Model, guards: Values, policy: Values) -> Flags:
    """The constraints and borders that bind."""
    nudges = 1 + NEARNESS * np.eye(len(policy), len(policy) + 1, 1)[..., None, None]
    nudged = {name: value * row for (name, value), row in zip(policy.items(), nudges, strict=True)}
    constraints, borders = constraints_of(model, guards, nudged), model.borders(guards, nudged)
    labels = [each.message for each in constraints] + [each.name for each in borders]
    met: Flags = {}
    for label, row in zip(labels, margins([*constraints, *borders]), strict=True):
        if np.ndim(row) == 3:
            own, *others = np.asarray(row)
            reach = np.nansum(np.abs(others - own), axis=0)
            on_it = _at_any_guard((np.abs(own) <= reach) & (reach > 0), guards)
            met[label] = met.get(label, False) | on_it
    return met


def _failures(model: Model, guards: Values, found: Found, failed: Array) -> Flags:
    """Where nothing was feasible, the search ends on the policy that came nearest."""
    broken: Flags = {INFEASIBLE: np.zeros(len(failed), dtype=bool)}
    cases = np.flatnonzero(np.isinf(found.loss))
    if cases.size:
        guards, policy = select(guards, cases), select(found.policy, cases)
        bounds = bound_rules(model, guards, policy)
        rules = [
            (f"the bounds of {b.decision.name} leave no room", b.constraint(policy)) for b in bounds
        ]
        rules += [(each.message, each) for each in constraints_of(model, guards, policy)]
        for label, rule in rules:
            # Only a rule that is really passed, and not one that is merely undefined or touched.
            where = cases[_at_any_guard(is_broken(rule) & (rule.smaller > rule.larger), guards)]
            for text in (INFEASIBLE, f"The nearest one fails here: {label}."):
                broken.setdefault(text, np.zeros(len(failed), dtype=bool))[where] = True
    return {**broken, FAILURE: failed & ~broken[INFEASIBLE]}


def _oddities(model: Model, results: Values) -> Iterator[tuple[str, Array]]:
    quantity = results["order_quantity"]
    yield (
        "Even the best policy makes a loss: the margin on what sells does not cover the other "
        "costs, so the item is not worth ordering. Check that the costs share one unit of time, "
        "or look for a better price or cheaper orders.",
        (results["objective"] < 0) & (model.goal == "profit"),
    )
    yield (
        "The best order is almost nothing, under half a unit. Unless your unit is a large one, "
        "keeping stock does not pay here, or ordering is all but free: check those costs.",
        np.abs(quantity) < 0.5,
    )
    yield (
        "The order quantity is negative at the best policy. Check its formula and its signs, or "
        "add a constraint that keeps it at 0 or above.",
        quantity < -1e-9,
    )
    yield (
        "The best order is above 1e15 units, as the objective keeps improving while the stock "
        "grows: bound it by what is possible in practice.",
        quantity > 1e15,
    )


def _texts(flags: Flags, size: int, separator: str) -> Array:
    """Each case's sentences, joined. Cases that are alike share one string, to save memory."""
    codes, texts = np.zeros(size, dtype=int), [""]
    for sentence, cases in flags.items():
        if cases.any():
            longer, inverse = np.unique(codes[cases], return_inverse=True)
            codes[cases] = len(texts) + inverse
            texts += [separator.join(filter(None, (texts[code], sentence))) for code in longer]
    joined: Array = np.array(texts, dtype=object)[codes]
    return joined
