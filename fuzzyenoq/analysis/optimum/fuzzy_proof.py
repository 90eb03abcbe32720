"""Proves a fuzzy optimum whose objective is not the crisp one at the defuzzified parameters.

If the loss is shown to be monotone, branch and bound can take its deterministic equivalent.
"""

from dataclasses import replace

import numpy as np

from fuzzyenoq.analysis.optimum.equivalents import (
    Equivalent,
    at_corners,
    directions,
    has_formula,
    value_at,
)
from fuzzyenoq.analysis.optimum.fuzzy_cases import MANY_PARAMETERS, REPORTED_LEVELS, FuzzyCases
from fuzzyenoq.analysis.optimum.rule_checks import rules_hold
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.modelling.claims import Fact, Unproved
from fuzzyenoq.modelling.monotonicity import is_evidently_smooth, is_monotone
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.posing import can_swap
from fuzzyenoq.modelling.rules import value_of
from fuzzyenoq.modelling.tasks import Combination, Found, Search
from fuzzyenoq.solver.proof.prove import ProofSettings

# Gauss-Legendre nodes between two knots.
NODE_COUNTS = (2, 4, 7, 12)
# Branch and bound cannot show monotonicity in more parameters than this.
MOST_BRANCHED_PARAMETERS = 16
# The shares of the gap that go to the bound, to the rule over α, and to monotonicity.
BOUND_SHARE, RULE_SHARE, MONOTONE_SHARE = 0.7, 0.2, 0.05


def fitting_corners(
    cases: FuzzyCases,
    policy: Values,
    method: str,
    loss: Array,
    tolerance: Array,
    *,
    everywhere: bool = False,
) -> Equivalent | None:
    """The fewest corners that give this policy's true defuzzified `loss`, if any do.

    With `everywhere`, for one case, their rule must serve all other policies too.
    """
    rising = directions(cases, policy)
    for count in NODE_COUNTS:
        equivalent = at_corners(cases, rising, method, count)
        if (np.abs(value_at(cases, equivalent, policy) - loss) > tolerance).any():
            continue
        if not everywhere or rules_hold(cases, policy, method, count, tolerance.item()):
            return equivalent
    return None


def _policy_box(cases: FuzzyCases) -> tuple[Values, Values]:
    """All that the bounds allow, but for the bounds themselves, on which a pole may lie."""
    least, greatest = {}, {}
    both = [cases.model.bounds(each) for each in (cases.lowest, cases.highest)]
    for name in cases.model.decision_names:
        values = [value_of(end) for bounds in both for end in bounds[name]]
        ends = np.hstack([(-np.inf, np.inf) if callable(x) else x for x in values])
        least[name], greatest[name] = np.array([ends.min() or 1e-40]), np.array([ends.max()])
    return least, greatest


def best_at_corners(cases: FuzzyCases, start: Found, method: str, search: Search) -> Found | None:
    """For many fuzzy parameters in which the loss is evidently monotone; else None."""

    def true_loss(policy: Values) -> Array:
        cuts = cases.members.loss_extremes(cases.repeated(policy), REPORTED_LEVELS)[0]
        return cases.blend.defuzzify(cuts, method)

    policy = cases.repeated(start.policy)
    if not has_formula(cases, method) or cases.members.directions_at(policy, policy) is None:
        return None
    loss = true_loss(start.policy)
    if not (equivalent := fitting_corners(cases, start.policy, method, loss, 1e-7 * np.abs(loss))):
        return None
    search = replace(search, start=start.policy, local=cases.model.is_large, proof=None)
    best = _best_of(cases, equivalent, search)
    return best if np.allclose(best.loss, true_loss(best.policy), 1e-6, 0) else None


def _best_of(cases: FuzzyCases, equivalent: Equivalent, search: Search) -> Found:
    formula = equivalent.formula
    objective = Combination(lambda x: formula(list(np.moveaxis(x, -2, 0))), formula, False)
    data, box = {**cases.modes, **equivalent.points}, (cases.lowest, cases.highest)
    return best_policies(cases.model, data, *box, objective=objective, search=search)


def shown_monotone(
    cases: FuzzyCases, found: Found, allowance: float, budget: float
) -> tuple[bool, float]:
    """For one case, under every policy whose loss can be below that of `found`; and the work."""
    rising = {name: bool(each[0]) for name, each in directions(cases, found.policy).items()}
    layers, work = cases.layer_supports(), 0.0
    if len(cases.vague) > MANY_PARAMETERS:
        low, high = _policy_box(cases)
        if cases.members is cases and cases.directions_at(low, high) is not None:
            ends = {**cases.lowest, **low}, {**cases.highest, **high}
            return is_evidently_smooth(cases.model, tuple(cases.vague), *ends), work
        if len(cases.vague) > MOST_BRANCHED_PARAMETERS:
            return False, work
    for layer in layers:
        box = cases.modes, cases.lowest, cases.highest, layer
        holds, more = is_monotone(cases.model, *box, rising, found, allowance, budget / len(layers))
        work += more
        if not holds:
            return False, work
    return True, work


def proved_by_corners(cases: FuzzyCases, found: Found, method: str, proof: ProofSettings) -> Found:
    """For one case. `method` applies to the loss, and `found.loss` is the true defuzzified one."""
    if not can_swap(cases.model):
        return found
    if not has_formula(cases, method):
        return found.unproved(Unproved.DEFUZZIFICATION)
    if cases.model.is_large and method == "centroid":
        return found.unproved(Unproved.MANY_ITEMS)
    allowances = proof.allowance(found.loss)
    allowance = float(allowances[0])
    tolerance = RULE_SHARE * allowances
    equivalent = fitting_corners(
        cases, found.policy, method, found.loss, tolerance, everywhere=True
    )
    if equivalent is None:
        return found.unproved(Unproved.NOT_MONOTONE)
    half = replace(proof, gap=BOUND_SHARE * proof.gap, budget=0.6 * proof.budget)
    monotone, work = shown_monotone(cases, found, MONOTONE_SHARE * allowance, half.budget)
    if not monotone:
        return replace(found.unproved(Unproved.NOT_MONOTONE), work=work)
    best = _best_of(cases, equivalent, Search(start=found.policy, local=True, proof=half))
    by_rule = value_at(cases, equivalent, found.policy)
    if best.converged[0] and best.loss[0] < by_rule[0] - RULE_SHARE * allowance:
        found = replace(best, other_minima=found.other_minima)
    if not best.has(Fact.LOWER_BOUND)[0]:
        return found.unproved(best.reason)
    # The facts about the equivalent carry over. Those about the policy are its own.
    facts = best.facts & ~Fact.FEASIBLE.value | found.facts & Fact.FEASIBLE.value
    found = replace(found, facts=facts, reason=best.reason).established(Fact.SAME_OBJECTIVE)
    bound = np.minimum(best.lower_bound - (RULE_SHARE + MONOTONE_SHARE) * allowance, found.loss)
    return found.with_bound(bound, proof, work + best.work)
