"""What can be done with a study. These are the package's main entry points."""

import platform
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from fuzzyenoq.analysis.audit.printed import printed_values
from fuzzyenoq.analysis.audit.verdict import PolicyCheck, audit
from fuzzyenoq.analysis.comparison.defuzzifications import by_defuzzification
from fuzzyenoq.analysis.comparison.variants import Comparison, compare_problem
from fuzzyenoq.analysis.optimum.solution import (
    Outcome,
    Solution,
    evaluate_policy,
    searched_outcome,
    solve_problem,
)
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy, as_arrays
from fuzzyenoq.analysis.result import Result
from fuzzyenoq.analysis.sensitivity.study import Plan, Sensitivity
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.analysis.vagueness.study import Vagueness, study_vagueness
from fuzzyenoq.arrays import Array
from fuzzyenoq.errors import InputError, SolverError, unknown
from fuzzyenoq.modelling.checker import model_faults
from fuzzyenoq.study.definition import Study, blame, checked, problem_of
from fuzzyenoq.study.files import FORMAT_VERSION
from fuzzyenoq.version import __version__
from fuzzyenoq.workers.parallel import Progress, Runner


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Results(Result):
    """A whole study. `to_dict()` is the content of `results.json`."""

    study: Study
    comparison: Comparison
    vagueness: Vagueness
    sensitivity: Sensitivity
    versions: dict[str, str]
    audit: PolicyCheck | None = None
    """Of the study's [printed] section, if it has one."""
    defuzzifications: pd.DataFrame | None = None
    """The crisp optimum, and the fuzzy ones by centroid, signed distance and graded mean."""

    def to_frame(self) -> pd.DataFrame:
        return self.comparison.to_frame()

    def to_dict(self) -> dict[str, Any]:
        return {
            "format_version": FORMAT_VERSION,
            **super().to_dict(),
            "study": self.study.to_dict(),
        }


def run(
    study: Study,
    *,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
) -> Results:
    """The comparison, the vagueness analysis and the sensitivity analysis.

    `progress(step, done, total)` is told how far the work is.
    """
    problem, plan = problem_of(study), _plan(study, {})
    runner = Runner(workers, client, progress)
    runner.announce("Comparison and vagueness")
    with runner.background(partial(_other_parts, problem, checked(study).vagueness)) as others:
        try:
            audited = check(study) if study.printed else None
            sensitive = plan.run(runner)
        except SolverError:
            others()  # if the study itself has no optimum, that is the error to give
            raise
        compared, vague, defuzzifications = others()
    runner.announce("Comparison and vagueness", 1)
    parts = (compared, vague, sensitive)
    libraries = {name: version(name) for name in ("numpy", "scipy", "pandas", "SALib")}
    return Results(
        study=study,
        comparison=compared,
        vagueness=vague,
        sensitivity=sensitive,
        audit=audited,
        defuzzifications=defuzzifications,
        versions={"fuzzyenoq": __version__, "Python": platform.python_version(), **libraries},
        warnings=tuple(dict.fromkeys(text for part in parts for text in part.warnings)),
        notes=tuple(dict.fromkeys(text for part in parts for text in part.notes)),
    )


def _other_parts(
    problem: FuzzyProblem, settings: VaguenessSettings
) -> tuple[Comparison, Vagueness, pd.DataFrame | None]:
    compared = compare_problem(problem)
    vague = study_vagueness(problem, settings, Runner(workers=1), compared.solutions)
    return compared, vague, by_defuzzification(problem, compared)


def solve(study: Study, *, crisp: bool = False) -> Solution:
    """The policy with the best defuzzified objective; with `crisp`, the best at the modes."""
    problem = problem_of(study)
    return solve_problem(problem, crisp=crisp or not problem.vague)


def quick_optimum(study: Study) -> Outcome:
    """What a short search finds, with no evidence and no proof: a preview of `solve`."""
    return searched_outcome(problem_of(study, check_model=False))


def evaluate(study: Study, policy: Policy) -> Outcome:
    """The objective, order quantity and terms of a feasible policy."""
    return evaluate_policy(problem_of(study), policy)


def check(
    study: Study,
    policy: Mapping[str, float | str] | None = None,
    *,
    objective: float | str | None = None,
    order_quantity: float | str | None = None,
) -> PolicyCheck:
    """A claimed optimum's feasibility, true results and gap to the best policy, with a verdict.

    With no claim given, it checks the study's [printed] section. Text keeps a number's digits.
    """
    results = {"objective": objective, "order_quantity": order_quantity}
    results = {name: value for name, value in results.items() if value is not None}
    problem, given = problem_of(study), printed_values({**(policy or {}), **results})
    if policy is not None or (order_quantity is not None and not study.printed):
        return audit(problem, given)
    if not study.printed:
        raise InputError(
            "there is nothing to check. Give a policy, such as "
            f"{problem.model.decision_names[0]}=2, or put a paper's results under [printed]."
        )
    with blame(study, "printed"):
        return audit(problem, checked(study).printed | given)


def stock_level(
    study: Study, policy: Policy, times: ArrayLike, *, stock: str | None = None
) -> Array:
    """The stock at times within one cycle, at the parameters' modes; negative for a backlog.

    Of a model's several stocks, `stock` names one; the default is the first.
    """
    problem = problem_of(study).crisp()
    decisions = as_arrays(evaluate_policy(problem, policy).policy)
    moments = np.asarray(times, dtype=float)
    for end in list(problem.model.phase_ends(problem.modes, decisions).values())[-1:]:
        if not ((moments >= 0) & (moments <= end * (1 + 1e-9))).all():
            raise InputError(f"times must lie within the cycle, from 0 to {np.max(end):.7g}.")
    levels = problem.model.stock(problem.modes, decisions, moments.ravel())
    if levels is None:
        raise InputError(f"model '{problem.model.name}' does not define stock().")
    several = levels if isinstance(levels, Mapping) else {"stock": levels}
    if stock is not None and stock not in several:
        raise InputError(unknown("stock", stock, several))
    return np.array(several[stock or next(iter(several))]).reshape(moments.shape)


def compare(study: Study) -> Comparison:
    """Crisp and fuzzy, EOQ and EnOQ, with per cent changes and the cost terms."""
    return compare_problem(problem_of(study))


def vagueness(
    study: Study, *, workers: int | None = None, progress: Progress | None = None, **settings: Any
) -> Vagueness:
    """α-cuts, cautious policies and the sweep. Keywords override the [vagueness] section."""
    study = study.replace(vagueness=settings) if settings else study
    return study_vagueness(
        problem_of(study), checked(study).vagueness, Runner(workers, None, progress)
    )


def sensitivity(
    study: Study,
    *,
    policy: Policy | None = None,
    workers: int | None = None,
    client: Any = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Sensitivity:
    """Sobol indices and the classical table. Keywords override the [sensitivity] section.

    With a `policy`, that policy is held instead of optimised again for each sample.
    """
    if policy is not None:
        settings = {"subject": "fixed", **settings}
    return _plan(study, settings).run(Runner(workers, client, progress), policy)


def check_model(study: Study) -> list[str]:
    """What is wrong with the study's model, tried at the study's parameters; empty if nothing."""
    problem = problem_of(study, check_model=False)
    return model_faults(problem.model, problem.modes)


def _plan(study: Study, changes: Mapping[str, Any]) -> Plan:
    problem, settings = problem_of(study), checked(study).sensitivity.updated(changes)
    with blame(study, "sensitivity"):
        return Plan.of(problem, settings)
