"""How far the objective and the policy can move, and what to do about it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.solution import (
    Solution,
    evaluate_policy,
    solve_problem,
    variant_name,
)
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy, as_arrays
from fuzzyenoq.analysis.result import Result
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.analysis.simplified import simplifications, with_spreads_held
from fuzzyenoq.analysis.vagueness.adaptive import AdaptiveOptimum
from fuzzyenoq.analysis.vagueness.corners import NOTE, BoxSearch
from fuzzyenoq.analysis.vagueness.robust import Adversary
from fuzzyenoq.analysis.vagueness.sweep import sweep
from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.solver.extremes.lines import MOST_DIMENSIONS_FOR_ALL_EDGES
from fuzzyenoq.solver.extremes.search import Extremes
from fuzzyenoq.workers.parallel import Runner

LEVELS = np.arange(11) / 10
# Two searches of the same problem should agree within this share.
AGREEMENT = 1e-5


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Vagueness(Result):
    optimum: Solution
    fixed: dict[str, FuzzyNumber]
    """Commit to the fuzzy-optimal policy now: the objective and the order quantity."""
    adaptive: dict[str, FuzzyNumber]
    """Learn the true values, then optimise: the objective, order quantity and each decision."""
    goal: str
    alpha: float
    target: float
    policies: pd.DataFrame | None = None
    """Four policies: worst case and regret at `alpha`, and the prospects of reaching `target`."""
    narrowing: pd.DataFrame | None = None
    """The objective's width at `alpha` if one parameter were known to be at its mode."""
    sweep: pd.DataFrame | None = None

    def to_frame(self) -> pd.DataFrame:
        """The cuts at α = 0, 0.1, … 1."""
        rows = [
            (output, reading, alpha, *number.cut(alpha))
            for reading, numbers in (("fixed", self.fixed), ("adaptive", self.adaptive))
            for output, number in numbers.items()
            for alpha in LEVELS
        ]
        return pd.DataFrame(rows, columns=["output", "policy", "alpha", "lower", "upper"])


def study_vagueness(
    problem: FuzzyProblem,
    settings: VaguenessSettings,
    runner: Runner,
    solutions: Mapping[str, Solution] | None = None,
) -> Vagueness:
    """`solutions` are those of a comparison, if there has been one."""
    crisp, fuzzy = (
        solutions[variant_name(problem.model, crisp=each)]
        if solutions
        else solve_problem(problem, crisp=each)
        for each in (True, False)
    )
    if not problem.cases.vertex:
        return _by_extension(problem, settings, runner, crisp, fuzzy)
    problem = problem.by_extension()
    exact = _by_extension(problem, settings, runner, crisp, solve_problem(problem, crisp=False))
    note = "The vagueness analysis uses the extension principle and its optimum throughout."
    return replace(exact, warnings=(*fuzzy.warnings, *exact.warnings), notes=(note, *exact.notes))


def _by_extension(
    problem: FuzzyProblem,
    settings: VaguenessSettings,
    runner: Runner,
    crisp: Solution,
    optimum: Solution,
) -> Vagueness:
    model = problem.model
    target = optimum.objective if settings.target is None else settings.target
    if not problem.vague:
        row = optimum.to_frame().iloc[0]
        points = {name: FuzzyNumber.crisp(row[name]) for name in model.output_names}
        return Vagueness(
            optimum=optimum,
            fixed={name: points[name] for name in ("objective", "order_quantity", *model.shown)},
            adaptive=points,
            goal=model.goal,
            alpha=settings.alpha,
            target=target,
            warnings=optimum.warnings,
            notes=(
                "No parameter that affects this variant is fuzzy, so every cut is a single point. "
                "Write a parameter as [low, mode, high] to study its vagueness.",
            ),
        )

    runner.announce("Vagueness", 0, 3)
    written, problem = problem, with_spreads_held(problem, optimum.policy)
    # Starting from these keeps each adaptive cut as good as the fixed one, and its top optimal.
    adaptive = AdaptiveOptimum(problem, runner, [optimum.policy, crisp.policy])
    levels = problem.cases.with_knots(LEVELS)
    boxes = problem.cases.boxes(levels)
    search = BoxSearch.of(problem, optimum.policy)
    ranges = search.extremes(adaptive, *boxes, density=64, jumps=True).values[0]
    fixed = {"objective": optimum.fuzzy_objective}
    for name in ("order_quantity", *model.shown, *(each.name for each in model.fuzzy_goals)):
        if name in model.main_outputs:
            ends = _fixed_extremes(problem.cases, search, as_arrays(optimum.policy), name, *boxes)
            fixed[name] = FuzzyNumber(levels, *ends.values[0, 0])
    runner.announce("Vagueness", 1, 3)
    policies, warnings = _policies(
        written,
        Adversary(problem, adaptive, settings.alpha, search, written),
        crisp,
        optimum,
        target,
    )
    narrowing = _narrowing(problem, adaptive, search, optimum.policy, settings.alpha)
    runner.announce("Vagueness", 2, 3)
    swept, notes = sweep(problem, settings, adaptive.proofs.search)
    notes += simplifications(written, problem, "vagueness analysis")
    if model.fuzzy_goals:
        notes.append(
            "Under goals, the adaptive policy meets them best for the values learnt. The cautious "
            "policies and the regret look at the objective alone, so they are left out."
        )
    runner.announce("Vagueness", 3, 3)
    if adaptive.met_limit:
        warnings.append(
            "For some values of the fuzzy parameters the best policy is on a limit, so the limit "
            "shapes the adaptive ranges."
        )
    if search.corners is not None:
        notes.append(NOTE)
    elif len(problem.vague) > MOST_DIMENSIONS_FOR_ALL_EDGES:
        notes.append(
            f"With more than {MOST_DIMENSIONS_FOR_ALL_EDGES} fuzzy parameters, not every edge of "
            "their box is scanned. The adaptive cuts of the order quantity and the decisions are "
            "never too wide, but can be slightly too narrow."
        )
    notes.append(
        adaptive.proofs.note("cases behind the adaptive cuts")
        + " The ends of those cuts, and of the order quantity's, come from a search of the fuzzy"
        " parameters' box, and are not proved."
    )
    top, best = ranges[0, :, -1], crisp.objective
    is_off = not top[0] - AGREEMENT * abs(best) <= best <= top[1] + AGREEMENT * abs(best)
    if is_off and not written.crisp().cases.member_names:
        warnings.append(
            f"The top of the adaptive objective, {top[0]:.7g}, should be the crisp optimum, "
            f"{best:.7g}. One of the two searches has missed, so do not rely on these cuts."
        )
    if settings.target is None:
        notes.append("No target was given, so it is the fuzzy optimum's defuzzified objective.")
    return Vagueness(
        optimum=optimum,
        fixed=fixed,
        adaptive={
            name: FuzzyNumber(levels, *ends)
            for name, ends in zip(model.output_names, ranges, strict=True)
        },
        goal=model.goal,
        alpha=settings.alpha,
        target=target,
        policies=policies,
        narrowing=narrowing,
        sweep=swept,
        warnings=(*optimum.warnings, *warnings),
        notes=(*optimum.notes, *notes),
    )


def _fixed_extremes(
    cases: FuzzyCases, search: BoxSearch, policy: Values, output: str, lower: Array, upper: Array
) -> Extremes:
    if search.corners is None:
        return cases.fixed_extremes(policy, output, lower, upper)
    with np.errstate(all="ignore"):
        return search.extremes(cases.output(policy, output), lower, upper, density=1, jumps=False)


def _policies(
    problem: FuzzyProblem, adversary: Adversary, crisp: Solution, optimum: Solution, target: float
) -> tuple[pd.DataFrame, list[str]]:
    sign, has_goals = problem.model.sign, bool(problem.model.fuzzy_goals)
    policies: dict[str, Policy] = {
        "crisp optimum": crisp.policy,
        "fuzzy optimum": optimum.policy,
    }
    warnings, rows = [], []
    cautious = {} if has_goals else {"best worst case": False, "least regret": True}
    for name, regret in cautious.items():
        policies[name], doubt = adversary.best_reply(optimum.policy, regret=regret)
        if doubt:
            warnings.append(f"The '{name}' policy may miss the best one by up to {doubt:.3g}.")
    for name, policy in policies.items():
        faults = problem.faults(policy)
        row = {"policy": name, **policy, "feasible": not faults}
        if faults:
            warnings.append(
                f"The {name} is infeasible for some values of the fuzzy parameters "
                f"({'; '.join(faults)}), so it has no worst case or regret."
            )
        else:
            outcome = evaluate_policy(problem, policy)
            warnings += [f"The {name}: {each}" for each in outcome.warnings]
            row |= outcome.policy | outcome.values
            gain = -sign * (outcome.fuzzy_objective - target)
            row |= {
                "objective": outcome.objective,
                "worst_case": sign * adversary.worst(policy, regret=False)[0],
                "max_regret": np.nan
                if has_goals
                else max(adversary.worst(policy, regret=True)[0], 0.0),
                "target_possibility": gain.possibility_exceeds(0),
                "target_necessity": gain.necessity_exceeds(0),
            }
        rows.append(row)
    return pd.DataFrame(rows), warnings


def _narrowing(
    problem: FuzzyProblem,
    adaptive: AdaptiveOptimum,
    search: BoxSearch,
    policy: Policy,
    alpha: float,
) -> pd.DataFrame:
    """One box for each parameter known, and a last one with none known."""
    copies = np.zeros(len(search.groups) + 1, dtype=int)
    cases = problem.cases.take(copies)
    lower, upper = cases.boxes(np.array([alpha]))
    modes = np.array([number.mode for number in problem.vague.values()])[:, None]
    for index, places in enumerate(search.groups.values()):
        lower[places, index] = upper[places, index] = modes[places]
    fixed = _fixed_extremes(
        cases, search, select(as_arrays(policy), copies), "objective", lower, upper
    )
    best = search.extremes(
        lambda points, _: adaptive(points)[:1], lower, upper, density=12, jumps=False
    )
    tables = []
    for reading, extremes in (("fixed", fixed), ("adaptive", best)):
        widths = np.ptp(extremes.values[:, 0, :, 0], axis=1)
        whole = widths.max()
        table = {
            "parameter": list(search.groups),
            "policy": reading,
            "width": whole,
            "width_if_known": widths[:-1],
            "narrowing_percent": 100 * (whole - widths[:-1]) / (whole or 1.0),
        }
        tables.append(pd.DataFrame(table).sort_values("width_if_known", kind="stable"))
    return pd.concat(tables, ignore_index=True)
