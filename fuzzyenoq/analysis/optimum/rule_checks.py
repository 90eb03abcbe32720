"""Checks the quadrature rules over α and over an average, under all policies and not just one."""

from dataclasses import replace

import numpy as np

from fuzzyenoq.analysis.optimum.blended_cases import RULES, BlendedCases
from fuzzyenoq.analysis.optimum.equivalents import at_corners, at_vertices, directions, value_at
from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.modelling.policy_cube import PolicyCube
from fuzzyenoq.modelling.posing import compiled_form, decision_ranges
from fuzzyenoq.modelling.proving import CHECKED_POLICIES, HARMLESS
from fuzzyenoq.modelling.rules import breaks_a_rule


def rules_hold(
    cases: FuzzyCases, policy: Values, method: str, nodes: int | None, allowance: float
) -> bool:
    """For one case: whether finer rules give the same defuzzified loss, as nearly as matters.

    `nodes` are those of the rule over α, and None under vertex arithmetic. The `policy` is the
    best one. Under any other, an error matters only beside its distance from that.
    """
    is_averaged = isinstance(cases, BlendedCases) and cases.rule is not None
    if nodes is None and not is_averaged:
        return True
    finer = cases
    if isinstance(cases, BlendedCases) and cases.rule is not None:
        compiled = compiled_form(cases.model)
        assert compiled
        box = decision_ranges(compiled, cases.lowest, cases.highest)
        if not cases.is_smooth_along_average(box, with_switches=True).all():
            return False
        finer = replace(cases, rule=min(cases.rule + 1, len(RULES) - 1))

    policies = _with_a_sample(cases, policy)
    copies = np.zeros(len(next(iter(policies.values()))), dtype=int)
    rising = select(directions(cases, policy), copies) if nodes else {}

    def losses(cases: FuzzyCases, nodes: int | None) -> Array:
        own = cases.take(copies)
        points = at_corners(own, rising, method, nodes) if nodes else at_vertices(own, method)
        return value_at(own, points, policies)

    coarse, fine = losses(cases, nodes), losses(finer, nodes and 2 * nodes + 3)
    tolerance = np.maximum(allowance, HARMLESS * np.abs(fine - fine[0]))
    return not (np.abs(coarse - fine) > tolerance).any()


def _with_a_sample(cases: FuzzyCases, policy: Values) -> Values:
    """The policy, followed by allowed ones from all over the bounds."""
    cube = PolicyCube(cases.model, cases.modes)
    sample = cube.policies(cube.sample(CHECKED_POLICIES), np.zeros(CHECKED_POLICIES, dtype=int))
    allowed = ~breaks_a_rule(cases.model, cases.modes, sample)
    return {name: np.r_[policy[name], each[allowed]] for name, each in sample.items()}
