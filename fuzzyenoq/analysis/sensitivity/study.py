"""The sensitivity analysis of one item: choose the ranges, solve every sample, diagnose."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.problem import Policy, Problem
from fuzzyenoq.analysis.sensitivity.design import Design
from fuzzyenoq.analysis.sensitivity.one_at_a_time import one_at_a_time, ranking
from fuzzyenoq.analysis.sensitivity.ranges import Ranges, choose_ranges
from fuzzyenoq.analysis.sensitivity.sobol import SobolIndices, analyse
from fuzzyenoq.analysis.sensitivity.subjects import Subject, policy_to_hold
from fuzzyenoq.analysis.settings import SensitivitySettings
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError, located
from fuzzyenoq.modelling.solutions import AT_LIMIT
from fuzzyenoq.solver.parallel import Runner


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


@dataclass(frozen=True)
class Plan:
    """A sensitivity analysis whose settings have all been checked, with nothing solved yet."""

    problem: Problem
    settings: SensitivitySettings
    ranges: Ranges
    design: Design

    @classmethod
    def of(cls, problem: Problem, settings: SensitivitySettings) -> "Plan":
        if settings.subject == "gap":
            with located('subject = "gap":'):
                problem = problem.with_options(entropy=True)
        ranges = choose_ranges(problem, settings)
        return cls(problem, settings, ranges, Design(ranges.numbers, settings))

    def run(self, runner: Runner, policy: Policy | None = None) -> Sensitivity:
        settings, notes = self.settings, list(self.ranges.notes)
        if settings.subject == "fixed":
            policy, adjustments = policy_to_hold(self.problem, self.ranges, policy)
            notes += adjustments
        elif policy is not None:
            raise InputError(
                f'a policy is held only with subject = "fixed", not "{settings.subject}".'
            )
        subject = Subject(self.problem, runner, policy, settings.subject == "gap")
        statuses: list[Array] = []

        def outputs(values: Values) -> Values:
            results, status = subject.evaluate(values, "Sobol samples")
            statuses.append(status)
            return results

        sobol = analyse(self.design, outputs, subject.resolution)
        share = float(np.mean(np.concatenate(statuses)[: sobol.evaluations] == AT_LIMIT))
        table = one_at_a_time(subject, list(self.ranges.numbers), settings.percentages)
        remarks: dict[str, Any] = {
            "warnings": (*self._limit_warning(share), *sobol.warnings),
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
            ranking=ranking(table, sobol.indices),
        )

    def _limit_warning(self, share: float) -> list[str]:
        if not share:
            return []
        model = self.problem.model
        text = (
            f"{100 * share:.3g}% of the samples have their best policy on the limit "
            f"{' or '.join(model.limit_names)} (at_limit), so it shapes the indices. "
        )
        return [(text + model.limit_advice()).strip()]

    def _ranges_table(self) -> pd.DataFrame:
        rows = [
            (name, self.problem.parameters[name].mode, *number.support, self.ranges.origins[name])
            for name, number in self.ranges.numbers.items()
        ]
        return pd.DataFrame(rows, columns=["parameter", "value", "low", "high", "origin"])
