"""The sensitivity analysis of one item: choose the ranges, solve every sample, diagnose."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.solution import solve_problem
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.sensitivity.items import automatic_groups, for_each_item
from fuzzyenoq.analysis.sensitivity.one_at_a_time import one_at_a_time, ranking
from fuzzyenoq.analysis.sensitivity.ranges import Ranges, choose_ranges
from fuzzyenoq.analysis.sensitivity.sobol import SobolIndices, analyse
from fuzzyenoq.analysis.sensitivity.subjects import Subject, policy_to_hold
from fuzzyenoq.analysis.settings import SensitivitySettings
from fuzzyenoq.analysis.simplified import simplifications, with_spreads_held
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, located
from fuzzyenoq.modelling.remarks import AT_LIMIT
from fuzzyenoq.modelling.transforms.moving_points import moving_part
from fuzzyenoq.workers.parallel import Runner

CLASSIC_PERCENTAGES = (-50.0, -20.0, -10.0, 10.0, 20.0, 50.0)
GROUPED = (
    "With so many inputs, those of the items are grouped by parameter: {} have one Sobol index "
    "each, though every item's value varies by itself. In the one-at-a-time table, all the items "
    'move together. For an index of its own, name a value, such as "{}", under `parameters`.'
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Sensitivity(SobolIndices):
    subject: str
    goal: str
    policy: Policy | None
    """The policy held, if the subject is `fixed`."""
    ranges: pd.DataFrame
    at_limit_share: float
    one_at_a_time: pd.DataFrame
    ranking: pd.DataFrame
    changes: pd.DataFrame | None = None
    """As `one_at_a_time`, with the steps that papers print as well: ±10, 20 and 50%."""


@dataclass(frozen=True)
class Plan:
    """A sensitivity analysis whose settings have all been checked, with nothing solved yet."""

    problem: FuzzyProblem
    settings: SensitivitySettings
    ranges: Ranges
    design: Design
    item_groups: dict[str, tuple[str, ...]]

    @classmethod
    def of(cls, problem: FuzzyProblem, settings: SensitivitySettings) -> "Plan":
        if settings.subject == "gap":
            with located('subject = "gap":'):
                problem = problem.with_options(entropy=True)
        written = problem
        if moving_part(problem.model):
            best = solve_problem(replace(problem, proof=None), crisp=False, thorough=False)
            problem = with_spreads_held(problem, best.policy)
        given, settings = settings, for_each_item(settings, problem.model)
        ranges = choose_ranges(problem, settings)
        notes = simplifications(written, problem, "sensitivity analysis")
        if groups := automatic_groups(ranges.inputs, given):
            settings = settings.model_copy(update={"groups": {**settings.groups, **groups}})
            notes.append(GROUPED.format(listing(list(groups)), next(iter(groups.values()))[0]))
        ranges = replace(ranges, notes=(*notes, *ranges.notes))
        return cls(problem, settings, ranges, Design(ranges.inputs, settings), groups)

    def run(self, runner: Runner, policy: Policy | None = None) -> Sensitivity:
        settings, notes = self.settings, list(self.ranges.notes)
        if settings.subject == "fixed":
            policy, adjustments = policy_to_hold(self.problem, self.ranges, policy)
            notes += adjustments
        elif policy is not None:
            raise InputError(
                f'a policy is held only with subject = "fixed", not "{settings.subject}".'
            )
        proofs = self.problem.table_proofs()
        subject = Subject(self.problem, runner, proofs, policy, settings.subject == "gap")
        remarked: list[Values] = []

        def outputs(values: Values) -> Values:
            results, remarks = subject.evaluate(values, "Sobol samples")
            remarked.append(remarks)
            return results

        sobol = analyse(self.design, outputs, subject.resolution)
        status, messages = (
            np.concatenate([each[name] for each in remarked])[: sobol.evaluations]
            for name in ("status", "message")
        )
        share = float(np.mean(status == AT_LIMIT))
        if proofs.rows:
            notes.append(proofs.note("cases that the sensitivity analysis solved"))
        steps = (*settings.percentages, *CLASSIC_PERCENTAGES)
        changes = one_at_a_time(subject, self._moved_together(), steps)
        table = changes[changes["percent"].isin([0, *settings.percentages])].reset_index(drop=True)
        remarks: dict[str, Any] = {
            "warnings": (
                *self.ranges.warnings,
                *_sample_warnings(status, messages),
                *sobol.warnings,
            ),
            "notes": (*notes, *sobol.notes),
        }
        return Sensitivity(
            **(vars(sobol) | remarks),
            subject=settings.subject,
            goal=self.problem.model.goal,
            policy=policy,
            ranges=self._ranges_table(),
            at_limit_share=share,
            one_at_a_time=table,
            changes=changes,
            ranking=ranking(table, sobol.indices),
        )

    def _moved_together(self) -> dict[str, tuple[str, ...]]:
        """In the one-at-a-time table. So are the user's own groups, where they are of items."""
        groups = {
            x: y
            for x, y in self.settings.groups.items()
            if x in self.item_groups or self.problem.model.is_large
        }
        owners = {name: group for group, members in groups.items() for name in members}
        return {
            owners.get(x, x): groups[owners[x]] if x in owners else (x,) for x in self.ranges.inputs
        }

    def _ranges_table(self) -> pd.DataFrame:
        rows = [
            (name, self.problem.parameters[name].mode, *number.support, self.ranges.origins[name])
            for name, number in self.ranges.inputs.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "low", "high", "origin"])


def _sample_warnings(status: Array, messages: Array) -> Iterator[str]:
    """The commonest message of the samples on a limit, and of the others that have one."""
    for samples, what in (
        (
            status == AT_LIMIT,
            "have their best policy on a limit (at_limit), so it shapes the indices",
        ),
        ((status != AT_LIMIT) & (messages != ""), "have a best policy that calls for caution"),
    ):
        if samples.any():
            ((message, _),) = Counter(messages[samples]).most_common(1)
            yield f"{100 * samples.mean():.3g}% of the samples {what}. Most often: {message}"
