"""Crisp and fuzzy, EOQ and EnOQ, side by side."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.comparison.items import item_table, shared_limits
from fuzzyenoq.analysis.comparison.slices import landscapes, profile
from fuzzyenoq.analysis.comparison.trade_offs import (
    efficient_policies,
    goal_table,
    price_of_certainty,
)
from fuzzyenoq.analysis.optimum.kinds import defuzzified_at
from fuzzyenoq.analysis.optimum.solution import (
    Outcome,
    Solution,
    outcome_of,
    solve_problem,
    variant_name,
)
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy, as_arrays
from fuzzyenoq.analysis.result import Result, percent_change, stacked
from fuzzyenoq.analysis.simplified import averaged_numbers, with_triangles
from fuzzyenoq.arrays import Values
from fuzzyenoq.errors import InputError, SolverError
from fuzzyenoq.fuzzy.number import FuzzyNumber

# The share of the budget of a proof for each row of the table of options.
OPTION_SHARE = 0.03
ALL_CRISP = "No parameter is fuzzy, so the fuzzy rows equal the crisp ones."


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Comparison(Result):
    solutions: dict[str, Solution]
    """By variant: crisp-eoq, fuzzy-eoq, and crisp-enoq and fuzzy-enoq where entropy applies."""
    recommended: str
    """The variant that the study asks for."""
    goal: str
    options: pd.DataFrame | None
    """Every variant under each choice of the model's compared option, such as `markdowns`."""
    stock: pd.DataFrame | None
    phases: pd.DataFrame | None
    profile: pd.DataFrame
    """The crisp objective as each decision moves alone from the crisp optimum."""
    fuzzy_profile: pd.DataFrame | None = None
    """The same for the defuzzified objective and the fuzzy optimum, if a parameter is fuzzy."""
    landscapes: tuple[dict[str, Any], ...] = ()
    """Around the recommended policy, for each pair of `decisions`: their `values`, and the
    `objective` at the defuzzified parameters, NaN if infeasible."""
    crisp_policy: Outcome | None = None
    """What the crisp optimum yields under the fuzzy parameters. None if none is fuzzy, or if some
    of their values do not allow that policy."""
    triangles: dict[str, FuzzyNumber] = field(default_factory=dict)
    """A plain triangle in place of each richer kind of number."""
    triangle_policy: Outcome | None = None
    """What the optimum for those triangles yields under the study's own numbers, if allowed."""
    averaged: pd.DataFrame | None = None
    """The support and mode of each averaged number along its average, under the best policy."""
    goals: pd.DataFrame | None = None
    """Each goal's `full` and `none`, and its value and satisfaction under the best policy."""
    efficient: pd.DataFrame | None = None
    """With two goals, policies at which neither can gain unless the other loses."""
    certainty: pd.DataFrame | None = None
    """The fuzzy optimum at each degree of necessity or possibility, and each step's cost."""
    items: pd.DataFrame | None = None
    """The recommended policy, with a row for each item."""
    shared_limits: pd.DataFrame | None = None
    """Each constraint on all items, and its `price`: what one more unit of it is worth."""

    @property
    def distinct(self) -> dict[str, Solution]:
        """The solutions without the fuzzy ones, if no parameter is fuzzy."""
        is_crisp = ALL_CRISP in self.notes
        return {x: y for x, y in self.solutions.items() if not (is_crisp and x.startswith("fuzzy"))}

    def to_frame(self) -> pd.DataFrame:
        """One row a variant, with per cent changes from crisp-eoq."""
        return _table(self.solutions)


def entropy_variants(problem: FuzzyProblem) -> tuple[list[FuzzyProblem], list[str]]:
    """The EOQ problem and, where it is defined, the EnOQ problem; else a note that says why."""
    eoq = problem.with_options(entropy=False)
    if not problem.model.has_entropy:
        return [eoq], ["The EnOQ rows are left out: the model has no entropy cost."]
    try:
        return [eoq, problem.with_options(entropy=True)], []
    except InputError as error:
        return [eoq], [f"The EnOQ rows are left out: {error}"]


def compare_problem(problem: FuzzyProblem) -> Comparison:
    variants, notes = entropy_variants(problem)
    problem = variants[-1 if problem.model.entropy else 0]  # so that its goals are found once
    solutions = _solve_variants(variants)
    inputs = {}
    for each in variants:
        inputs[variant_name(each.model, crisp=True)] = each.modes
        name = variant_name(each.model, crisp=False)
        inputs[name] = defuzzified_at(
            each.cases, each.decisions(solutions[name].policy), each.method
        )
    warnings = [text for solution in solutions.values() for text in solution.warnings]
    notes += [text for solution in solutions.values() for text in solution.notes]
    if len(variants) == 2:
        enoq = variants[1]
        faults = enoq.crisp().faults(solutions["crisp-eoq"].policy)
        if faults := faults or enoq.faults(solutions["fuzzy-eoq"].policy):
            warnings.append(f"The EOQ optimum is not allowed under EnOQ: {'; '.join(faults)}.")
    if not any(each.vague for each in variants):
        notes.append(ALL_CRISP)
    stock, phases = _stock_curves(problem, solutions, inputs)
    options = _across_choices(problem, solutions, notes)
    crisp = solutions[variant_name(problem.model, crisp=True)].policy
    recommended = variant_name(problem.model, crisp=not problem.vague)
    best, kept = solutions[recommended].policy, None
    if problem.vague and not problem.faults(crisp):
        with suppress(SolverError):
            kept = outcome_of(problem, crisp)
    return Comparison(
        solutions=solutions,
        recommended=recommended,
        goal=problem.model.goal,
        options=options,
        stock=stock,
        phases=phases,
        profile=profile(problem.crisp(), crisp),
        fuzzy_profile=profile(problem, best) if problem.vague else None,
        landscapes=tuple(landscapes(problem, best)),
        crisp_policy=kept,
        **_against_triangles(problem, crisp),
        averaged=averaged_numbers(problem, best),
        goals=goal_table(problem, solutions[recommended].values),
        efficient=efficient_policies(problem, best),
        certainty=price_of_certainty(problem),
        items=item_table(solutions, recommended),
        shared_limits=shared_limits(problem, solutions[recommended]),
        warnings=tuple(warnings),
        notes=tuple(dict.fromkeys(notes)),
    )


def _against_triangles(problem: FuzzyProblem, crisp: Policy) -> dict[str, Any]:
    with suppress(InputError, SolverError):
        if plain := with_triangles(problem, crisp):
            policy = solve_problem(plain, crisp=False, thorough=False).policy
            changed = {
                name: number
                for name, number in plain.vague.items()
                if name in problem.layered or number != problem.parameters.get(name)
            }
            outcome = None if problem.faults(policy) else outcome_of(problem, policy)
            return {"triangles": changed, "triangle_policy": outcome}
    return {}


def _solve_variants(variants: list[FuzzyProblem], *, thorough: bool = True) -> dict[str, Solution]:
    """Without `thorough` they are the rows of a table: a quick search, and a short proof."""
    solved = []
    for problem in variants:
        if problem.proof and not thorough:
            problem = replace(problem, proof=problem.proof.shared(1, OPTION_SHARE))
        crisp = solve_problem(problem, crisp=True, thorough=thorough)
        if problem.vague:
            solved += [crisp, solve_problem(problem, crisp=False, thorough=thorough)]
        else:
            solved += [crisp, _as_fuzzy(crisp, variant_name(problem.model, crisp=False))]
    return {solution.variant: solution for solution in solved}


def _as_fuzzy(crisp: Solution, variant: str) -> Solution:
    def renamed(texts: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(text.replace(crisp.variant, variant, 1) for text in texts)

    return replace(
        crisp, variant=variant, warnings=renamed(crisp.warnings), notes=renamed(crisp.notes)
    )


def _table(solutions: dict[str, Solution]) -> pd.DataFrame:
    table = pd.concat([each.to_frame() for each in solutions.values()], ignore_index=True)
    changes = {}
    for name in ("objective", "order_quantity", *solutions["crisp-eoq"].policy):
        values = table[name].to_numpy(dtype=float)
        changes[f"{name}_change_percent"] = percent_change(values, values[0])
    return pd.concat(
        [table.drop(columns=list(changes), errors="ignore"), pd.DataFrame(changes)], axis=1
    )


def _across_choices(
    problem: FuzzyProblem, own: dict[str, Solution], notes: list[str]
) -> pd.DataFrame | None:
    option = problem.model.compared_option
    if option is None:
        return None
    tables = {}
    for choice in problem.model.choices(option):
        if choice == problem.model.options[option]:
            tables[choice] = _table(own)
            continue
        try:
            variants, _ = entropy_variants(problem.with_options(**{option: choice}))
            tables[choice] = _table(_solve_variants(variants, thorough=False))
        except (InputError, SolverError) as error:
            notes.append(f'{option} = "{choice}" is left out: {" ".join(str(error).splitlines())}')
    table = stacked(tables, option)
    first = table.groupby("variant")["objective"].transform("first").to_numpy()
    table[f"objective_change_from_{next(iter(tables))}_percent"] = percent_change(
        table["objective"].to_numpy(), first
    )
    return table


def _stock_curves(
    problem: FuzzyProblem, solutions: dict[str, Solution], inputs: dict[str, Values]
) -> tuple[pd.DataFrame | None, pd.DataFrame | None]:
    curves, phases = [], []
    for variant, solution in solutions.items():
        parameters, policy = inputs[variant], as_arrays(solution.policy)
        named = problem.model.phase_ends(parameters, policy)
        ends = np.array([0.0, *(np.asarray(end).item() for end in named.values())])
        times = np.union1d(np.linspace(0, ends[-1], 101), ends)
        levels = problem.model.stock(parameters, policy, times) if named else None
        if levels is None:
            return None, None
        several = levels if isinstance(levels, Mapping) else {"": levels}
        first, *others = several
        columns = {"stock": several[first]} | {f"stock_{x}": several[x] for x in several if others}
        curves.append(pd.DataFrame({"variant": variant, "time": times, **columns}))
        phases += [
            {"variant": variant, "phase": phase, "start": start, "end": end}
            for phase, start, end in zip(named, ends[:-1], ends[1:], strict=True)
            if end > start
        ]
    return pd.concat(curves, ignore_index=True), pd.DataFrame(phases)
