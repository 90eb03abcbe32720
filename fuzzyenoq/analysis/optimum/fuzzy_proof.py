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
from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.modelling.monotonicity import is_monotone
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.swapping import can_swap
from fuzzyenoq.modelling.tasks import Combination, Found, Search, Unproved
from fuzzyenoq.solver.proof.prove import ProofSettings

# Gauss-Legendre nodes between two knots.
NODE_COUNTS = (2, 4, 7, 12)
# The shares of the gap that go to the bound, to the rule over α, and to monotonicity.
BOUND_SHARE, RULE_SHARE, MONOTONE_SHARE = 0.7, 0.2, 0.05


def fitting_corners(
    cases: FuzzyCases, policy: Values, method: str, loss: Array, tolerance: Array
) -> Equivalent | None:
    """The fewest corners that give this policy's true defuzzified `loss`, if any do."""
    rising = directions(cases, policy)
    for count in NODE_COUNTS:
        equivalent = at_corners(cases, rising, method, count)
        if not (np.abs(value_at(cases, equivalent, policy) - loss) > tolerance).any():
            return equivalent
    return None


def shown_monotone(
    cases: FuzzyCases, found: Found, allowance: float, budget: float
) -> tuple[bool, float]:
    """For one case, under every policy whose loss can be below that of `found`; and the work."""
    rising = {name: bool(each[0]) for name, each in directions(cases, found.policy).items()}
    layers, work = cases.layer_supports(), 0.0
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
    allowances = proof.allowance(found.loss)
    allowance = float(allowances[0])
    equivalent = fitting_corners(cases, found.policy, method, found.loss, RULE_SHARE * allowances)
    if equivalent is None:
        return found.unproved(Unproved.NOT_MONOTONE)
    half = replace(proof, gap=BOUND_SHARE * proof.gap, budget=0.6 * proof.budget)
    monotone, work = shown_monotone(cases, found, MONOTONE_SHARE * allowance, half.budget)
    if not monotone:
        return replace(found.unproved(Unproved.NOT_MONOTONE), work=work)
    formula, search = equivalent.formula, Search(start=found.policy, local=True, proof=half)
    objective = Combination(lambda x: formula(list(np.moveaxis(x, -2, 0))), formula, False)
    data, box = {**cases.modes, **equivalent.points}, (cases.lowest, cases.highest)
    best = best_policies(cases.model, data, *box, objective=objective, search=search)
    by_rule = value_at(cases, equivalent, found.policy)
    if best.converged[0] and best.loss[0] < by_rule[0] - RULE_SHARE * allowance:
        found = replace(best, other_minima=found.other_minima)
    if best.reason[0] not in (Unproved.PROVED, Unproved.BUDGET):
        return found.unproved(Unproved(best.reason[0]))
    bound = np.minimum(best.bound - (RULE_SHARE + MONOTONE_SHARE) * allowance, found.loss)
    return found.with_bound(bound, proof, work + best.work)
