"""What a result says about itself: its status, the rules that bind, and what is odd about it."""

from collections.abc import Iterator, Mapping

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.formula.definitions import split_item
from fuzzyenoq.modelling.claims import Fact
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import bound_rules, constraints_of, is_broken, size_of, slacks
from fuzzyenoq.modelling.tasks import Found
from fuzzyenoq.modelling.unbounded import endless_gains

STATUSES = np.array(["optimal", "at_limit", "invalid", "failed"], dtype=object)
OPTIMAL, AT_LIMIT, INVALID, FAILED = range(4)
PROOF = ("objective_bound", "proved")
REMARKS = ("status", "message", "binding")
FAILURE = (
    "No optimum could be computed: the objective overflows or is undefined near the best policy."
)
CHECK_THE_RATES = "Check the units of the rates, or set a tighter limit."
STALLED = (
    "No optimum could be computed: the search stopped at a policy that does not meet the "
    "optimality conditions. The objective may be undefined, inaccurate or very rough near it."
)
NOT_KNOWN = "No optimum could be computed: the objective is not known near the best policy."
ON_A_LIMIT = (
    "The best policy is on the limit {}, so the limit decides the result. If it is no real limit, "
    "widen it."
)
ON_AN_EDGE = (
    "The best policy is on a bound ({}). If that was meant only as a generous outer edge, widen "
    "it: a better policy may lie beyond."
)
UNVERIFIED = (
    "A search found no values of the fuzzy parameters for which the policy breaks a rule, but it "
    "could not be verified that there are none."
)
INFEASIBLE = "No policy is feasible."
NONE_FOUND = "No feasible policy was found, though it is not proved that there is none."
# A rule binds if a relative change this small in the decisions could break it.
NEARNESS = 1e-8
# Shares of a constraint's size. With a slack outside these, there is no need to try that.
CLEARLY_BINDING, CLEARLY_SLACK = 1e-10, 1e-2
# More decisions than this are changed several at a time.
MOST_NUDGES = 12

Flags = dict[str, Array]
"""Sentences, each with the cases to which it applies."""


def with_remarks(
    model: Model,
    parameters: Values,
    worst_cases: Values,
    found: Found,
    results: Values,
    more: Flags | None = None,
    refusals: Flags | None = None,
) -> dict[str, Array]:
    """Add `PROOF` and `REMARKS`. A failed case gets blanks, so that nobody trusts its numbers.

    What is allowed is judged at the `worst_cases`, of shape (scenarios, cases). `more` are further
    sentences, and `refusals` further causes of failure.
    """
    finite = np.isfinite(results["objective"]) & np.isfinite(results["order_quantity"])
    failed = ~(found.converged & finite)
    with np.errstate(all="ignore"):
        endless = endless_gains(model, parameters, found) | (refusals or {})
        for cases in endless.values():
            failed |= cases
        binding, limits, edges = _bounds_met(model, worst_cases, found.policy)
        binding |= _surfaces_met(model, worst_cases, found.policy)
        failures = _failures(model, worst_cases, found, failed, endless)
        # A search cannot meet any conditions where the objective itself is not known.
        failures[NOT_KNOWN] = failures[STALLED] & np.isnan(results["objective"])
        failures[STALLED] &= ~failures[NOT_KNOWN]
        if model.definition is None:  # formulas say for themselves which step has failed
            sizes = np.fmax.reduce([np.abs(each) for each in results.values()])
            failures[CHECK_THE_RATES] = failures[FAILURE] & (sizes > 1e100)
        oddities = {**limits, **edges, **dict(_oddities(model, results)), **(more or {})}
        oddities[UNVERIFIED] = ~found.has(Fact.FEASIBLE)
        causes = model.cautions(parameters, results)
    status = np.full(len(failed), OPTIMAL, dtype=np.int8)
    for cases in limits.values():
        status[cases] = AT_LIMIT
    status[failed] = FAILED
    feasible = ~(failures[INFEASIBLE] | failures[NONE_FOUND])
    message = {**failures, **_only(oddities, ~failed), **_only(causes, feasible)}
    claim = found.claim
    bound = np.where(np.isfinite(claim.bound) & ~failed, model.sign * claim.bound, np.nan)
    proof = dict(zip(PROOF, (bound, claim.proved & ~failed), strict=True))
    return {
        **{name: np.where(failed, np.nan, values) for name, values in results.items()},
        # A decision that has one of these names keeps its column.
        **{name: values for name, values in proof.items() if name not in results},
        "status": status,
        "message": _texts(message, len(failed), " "),
        "binding": _texts(_only(binding, ~failed), len(failed), "; "),
    }


def _only(flags: Mapping[str, Array], cases: Array) -> Flags:
    return {text: where & cases for text, where in flags.items()}


def _in_any_scenario(holds: Array, worst_cases: Values) -> Array:
    return np.asarray(np.broadcast_to(holds, next(iter(worst_cases.values())).shape).any(axis=0))


def _bounds_met(model: Model, worst_cases: Values, policy: Values) -> tuple[Flags, Flags, Flags]:
    """The bounds that bind; of those, the limits, and the ones that may be mere outer edges."""
    binding, limits, edges = Flags(), Flags(), Flags()
    rules = list(bound_rules(model, worst_cases, policy))
    for index, rule in enumerate(rules):
        name, limit = rule.decision.name, rule.upper and rule.decision.limit
        value, end = policy[name], rule.value
        if rule.decision.integer:
            end = np.floor(end + 1e-9) if rule.upper else np.ceil(end - 1e-9)
        # A decision with no room at all was never a choice.
        met = (np.abs(value - end) <= NEARNESS * np.abs(end)) & (
            rule.value != rules[index ^ 1].value
        )
        if not (limit or met.any()):
            continue
        on_limit = met & rule.declared.limit
        if on_limit.any():
            # Widening it gains nothing if a constraint stands right behind it.
            beyond = {**policy, name: value + 1e-6 * np.abs(value)}
            for constraint in constraints_of(model, worst_cases, beyond):
                on_limit = on_limit & ~is_broken(constraint)
        if limit:
            on_limit = value >= worst_cases[limit] * (1 - 1e-9)
        binding[rule.label] = _in_any_scenario(met | on_limit, worst_cases)
        base, item = split_item(name)
        label = f"{rule.label.replace(name, base, 1)} of some items" if item else rule.label
        for flags, cases, text in (
            (limits, on_limit, ON_A_LIMIT.format(limit or label)),
            (edges, met & ~on_limit & rule.may_be_generous, ON_AN_EDGE.format(label)),
        ):
            flags[text] = flags.get(text, False) | _in_any_scenario(cases, worst_cases)
    return binding, limits, edges


def _surfaces_met(model: Model, worst_cases: Values, policy: Values) -> Flags:
    """The constraints and borders that bind. Only doubtful cases get the costly test."""
    size = len(next(iter(policy.values())))
    met, is_doubtful = Flags(), np.full(size, bool(model.borders(worst_cases, policy)))
    for rule in constraints_of(model, worst_cases, policy):
        distance = np.abs(np.subtract(rule.larger, rule.smaller)) / size_of(rule)
        # A descent ends a little inside each constraint that stops it.
        binds = (distance > 0) & (distance < CLEARLY_BINDING)
        is_doubtful |= _in_any_scenario(~binds & ~(distance > CLEARLY_SLACK), worst_cases)
        met[rule.message] = met.get(rule.message, False) | _in_any_scenario(binds, worst_cases)
    if (cases := np.flatnonzero(is_doubtful)).size:
        for label, flags in _moved_across(
            model, select(worst_cases, cases), select(policy, cases)
        ).items():
            met.setdefault(label, np.zeros(size, dtype=bool))[cases] = flags
    return met


def _moved_across(model: Model, worst_cases: Values, policy: Values) -> Flags:
    """The constraints and borders that a very small change in the decisions would cross."""
    count = min(len(policy), MOST_NUDGES)
    nudges = (
        1 + NEARNESS * np.eye(count, count + 1, 1)[np.arange(len(policy)) % count, :, None, None]
    )
    nudged = {name: value * row for (name, value), row in zip(policy.items(), nudges, strict=True)}
    constraints, borders = (
        constraints_of(model, worst_cases, nudged),
        model.borders(worst_cases, nudged),
    )
    labels = [each.message for each in constraints] + [each.name for each in borders]
    met: Flags = {}
    for label, row in zip(labels, slacks([*constraints, *borders]), strict=True):
        if np.ndim(row) == 3:
            own, *others = np.asarray(row)
            reach = np.nansum(np.abs(others - own), axis=0)
            on_it = _in_any_scenario((np.abs(own) <= reach) & (reach > 0), worst_cases)
            met[label] = met.get(label, False) | on_it
    return met


def _failures(
    model: Model, worst_cases: Values, found: Found, failed: Array, endless: Flags
) -> Flags:
    """Where nothing was feasible, the search ends on the policy that came nearest."""
    broken: Flags = {text: np.zeros(len(failed), dtype=bool) for text in (INFEASIBLE, NONE_FOUND)}
    cases = np.flatnonzero(np.isinf(found.loss))
    if cases.size:
        worst_cases, policy = select(worst_cases, cases), select(found.policy, cases)
        bounds = bound_rules(model, worst_cases, policy)
        rules = [
            (f"the bounds of {b.decision.name} leave no room", b.constraint(policy)) for b in bounds
        ]
        rules += [(each.message, each) for each in constraints_of(model, worst_cases, policy)]
        for label, rule in rules:
            # Only a rule that is really passed, and not one that is merely undefined or touched.
            where = cases[
                _in_any_scenario(is_broken(rule) & (rule.smaller > rule.larger), worst_cases)
            ]
            for text in (NONE_FOUND, f"The nearest one fails here: {label}."):
                broken.setdefault(text, np.zeros(len(failed), dtype=bool))[where] = True
    unexplained = failed & ~np.any([broken[NONE_FOUND], *endless.values()], axis=0)
    broken[INFEASIBLE] = broken[NONE_FOUND] & found.claim.proved
    broken[NONE_FOUND] &= ~found.claim.proved
    stalled = unexplained & ~found.converged & (np.abs(found.loss) < 1e100)
    return {**broken, **endless, STALLED: stalled, FAILURE: unexplained & ~stalled}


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
