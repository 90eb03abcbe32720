"""The crisp optimum beside the fuzzy one under the three usual defuzzifications."""

from contextlib import suppress
from dataclasses import replace

import pandas as pd

from fuzzyenoq.analysis.comparison.variants import Comparison
from fuzzyenoq.analysis.optimum.solution import solve_problem
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.analysis.result import percent_change
from fuzzyenoq.errors import InputError, SolverError

METHODS = ("centroid", "signed_distance", "graded_mean")


def by_defuzzification(problem: FuzzyProblem, comparison: Comparison) -> pd.DataFrame | None:
    """A row for each. None if no parameter is fuzzy."""
    if not problem.vague:
        return None
    best = comparison.solutions[comparison.recommended]
    found = {"crisp": comparison.solutions[best.variant.replace("fuzzy", "crisp")]}
    proof = problem.proof and problem.proof.shared(1, 0.15)
    for method in METHODS:
        settings = problem.settings.model_copy(
            update={"defuzzification": method, "vertex_weights": None}
        )
        with suppress(InputError, SolverError):  # goals may conflict under another method
            other = replace(problem, settings=settings, proof=proof)
            is_own = settings == problem.settings
            found[method] = (
                best
                if is_own
                else solve_problem(other, crisp=False, start=best.policy, thorough=False)
            )
    kept = [*best.policy, "order_quantity", "objective", "proved"]
    table = pd.concat(
        [each.to_frame()[list(dict.fromkeys(kept))] for each in found.values()], ignore_index=True
    )
    objectives = table["objective"].to_numpy()
    changes = pd.DataFrame({"objective_change_percent": percent_change(objectives, objectives[0])})
    return pd.concat([pd.DataFrame({"defuzzification": list(found)}), table, changes], axis=1)
