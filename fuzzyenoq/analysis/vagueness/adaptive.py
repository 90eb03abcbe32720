"""The optimum as a function of the fuzzy parameters: learn their values, then optimise."""

from collections.abc import Sequence

import numpy as np

from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import SolverError
from fuzzyenoq.modelling.remarks import AT_LIMIT, FAILED
from fuzzyenoq.modelling.solutions import mend_where_beaten
from fuzzyenoq.workers.parallel import Runner


class AdaptiveOptimum:
    """Solves each point once: the searches of different outputs visit many of the same points."""

    def __init__(self, problem: FuzzyProblem, runner: Runner, policies: Sequence[Policy]) -> None:
        """No optimum is worse than one of the `policies` that is allowed at its point."""
        self._policies = policies
        self._problem, self._runner = problem, runner
        self._rows: dict[bytes, int] = {}
        self.points = np.empty((len(problem.vague), 0))
        self.outputs = np.empty((len(problem.model.output_names), 0))
        self.met_limit = False
        self.proofs = problem.table_proofs()

    def __call__(self, points: Array, _cases: Array | None = None) -> Array:
        """The model's outputs, the objective first, for points of shape (parameters, count)."""
        keys = np.ascontiguousarray(points.T).view(f"V{8 * len(points)}").ravel().tolist()
        rows = np.array([self._rows.setdefault(key, len(self._rows)) for key in keys], dtype=int)
        numbers, first = np.unique(rows, return_index=True)
        new = points[:, first[numbers >= self.points.shape[1]]]
        if new.size:
            self.outputs = np.hstack([self.outputs, self._solve(new)])
            self.points = np.hstack([self.points, new])
        return self.outputs[:, rows]

    def _solve(self, points: Array) -> Array:
        problem = self._problem
        values = dict(zip(problem.vague, points, strict=True))
        model, parameters = problem.model, problem.varied(values)
        results = problem.optima_at(values, self._runner, self.proofs)
        for policy in self._policies:
            mend_where_beaten(model, parameters, results, problem.decisions(policy))
        for case in np.flatnonzero(results["status"] == FAILED)[:1]:
            place = ", ".join(f"{name} = {value[case]:.6g}" for name, value in values.items())
            raise SolverError(f"At {place}, inside the fuzzy supports: {results['message'][case]}")
        self.met_limit |= bool((results["status"] == AT_LIMIT).any())
        return np.array([results[name] for name in problem.model.output_names])
