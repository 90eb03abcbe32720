"""What a sensitivity analysis looks at: the optimum, a fixed policy, or the price of entropy."""

from dataclasses import dataclass, field

import numpy as np

from fuzzyenoq.analysis.optimum.solution import complete_policy, policy_of, solve_problem
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy, as_arrays
from fuzzyenoq.analysis.sensitivity.ranges import Ranges
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.optimum import best_policies, outcomes
from fuzzyenoq.modelling.remarks import AT_LIMIT, INVALID, OPTIMAL, REMARKS
from fuzzyenoq.modelling.rules import policy_faults
from fuzzyenoq.modelling.table_proofs import TableProofs
from fuzzyenoq.workers.parallel import Runner


@dataclass(frozen=True)
class Subject:
    problem: FuzzyProblem
    runner: Runner
    proofs: TableProofs
    policy: Policy | None = None
    gap: bool = False
    sizes: dict[str, float] = field(default_factory=dict)
    """The typical size of each output before any subtraction, which sets its rounding error."""

    def evaluate(self, values: Values, step: str = "") -> tuple[dict[str, Array], dict[str, Array]]:
        """The outputs and the remarks, with the other parameters at their modes."""
        model, parameters = self.problem.model, self.problem.varied(values)
        if self.policy is None:
            results = self.problem.optima_at(values, self.runner, self.proofs, step)
            outputs = {name: results[name] for name in model.main_outputs}
            remarks = {name: results[name] for name in REMARKS}
        else:
            results = outcomes(model, parameters, as_arrays(self.policy))
            status = np.full(len(next(iter(values.values()))), OPTIMAL)
            for broken in policy_faults(model, parameters, as_arrays(self.policy)).values():
                status = np.where(broken, INVALID, status)
            outputs = {
                name: np.where(status == INVALID, np.nan, results[name])
                for name in ("objective", "order_quantity", *model.shown)
                if name in model.main_outputs
            }
            silent = np.full(len(status), "", dtype=object)
            remarks = {"status": status, "message": silent, "binding": silent}
        for name, output in outputs.items():
            self.sizes.setdefault(name, float(np.median(np.abs(output))))
        if self.gap:
            without = self.problem.with_options(entropy=False)
            eoq = without.optima_at(values, self.runner, self.proofs, step)
            outputs = {name: output - eoq[name] for name, output in outputs.items()}
            graver = (remarks["status"] <= AT_LIMIT) & (eoq["status"] > remarks["status"])
            remarks = {name: np.where(graver, eoq[name], remarks[name]) for name in REMARKS}
        return outputs, remarks

    def resolution(self, name: str, _values: Array) -> float:
        """An optimum is flat, so it fixes the objective to many more digits than the policy."""
        return self.sizes[name] * (1e-11 if name == "objective" or self.policy else 1e-5)


def policy_to_hold(
    problem: FuzzyProblem, ranges: Ranges, given: Policy | None
) -> tuple[Policy, list[str]]:
    """The user's policy or the study's optimum. It must be feasible over all the ranges."""
    if given is not None:
        policy = complete_policy(problem, given)
        if faults := problem.faults(policy, ranges.numbers):
            raise InputError(f"the policy is not feasible over the ranges: {'; '.join(faults)}.")
        return policy, []
    policy = complete_policy(problem, solve_problem(problem, crisp=False).policy)
    faults = problem.faults(policy, ranges.numbers)
    if not faults:
        return policy, []
    lowest, highest = (
        problem.varied(
            {name: np.array([each.support[side]]) for name, each in ranges.numbers.items()}
        )
        for side in (0, 1)
    )
    found = best_policies(problem.model, problem.modes, lowest, highest)
    return policy_of(problem.model, found.policy), [
        f"The optimal policy is infeasible in part of the ranges ({'; '.join(faults)}). The policy "
        "held is the best one that is feasible throughout."
    ]
