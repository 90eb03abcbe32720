"""One item: a model, and a crisp or fuzzy value for each of its parameters, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, reduce

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.optimum.fuzzy_goals import goal_search
from fuzzyenoq.analysis.optimum.kinds import cases_of
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.arrays import Array, Values, counted, select
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber, cuts_at, is_vague
from fuzzyenoq.modelling.goals import GoalSearch
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.remarks import FAILED, UNVERIFIED
from fuzzyenoq.modelling.rules import policy_faults
from fuzzyenoq.modelling.solutions import solve_cases
from fuzzyenoq.modelling.table_proofs import ANALYSIS_SHARE, TableProofs
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.modelling.transforms.moving_points import position_name
from fuzzyenoq.modelling.validation import (
    parameter_faults,
    require_parameters,
    with_defaults,
)
from fuzzyenoq.modelling.worst_cases import WorstCases, worst_cases_of
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.workers.parallel import Runner

Policy = Mapping[str, float]

RELAXED = (
    "For these values no policy meets the constraints for certain, so they hold only to the "
    "study's degree."
)


@dataclass(frozen=True)
class FuzzyProblem:
    model: Model
    parameters: Mapping[str, FuzzyNumber]
    """Complete: defaults are filled in, and a limit is derived once, from the modes."""
    settings: VaguenessSettings
    derived_limits: tuple[str, ...] = ()
    proof: ProofSettings | None = None
    layered: Mapping[str, Layers] = field(default_factory=dict)
    """Of these, `parameters` has the first layer."""

    @classmethod
    def of(
        cls,
        model: Model,
        given: Mapping[str, FuzzyNumber],
        settings: VaguenessSettings,
        proof: ProofSettings | None,
        layered: Mapping[str, Layers],
    ) -> "FuzzyProblem":
        """Layers count only for a parameter whose `given` value is the first of them."""
        layered = {name: x for name, x in layered.items() if given.get(name) == x.numbers[0]}
        require_parameters(model, given)
        check_values(model, given)
        modes = with_defaults(
            model, counted({name: np.array([each.mode]) for name, each in given.items()}, 1)
        )
        complete = {
            name: given.get(name) or FuzzyNumber.crisp(modes[name][0])
            for name in (parameter.name for parameter in model.parameters)
            if name in modes
        }
        check_values(model, complete)
        for layer in zip(*(each.numbers[1:] for each in layered.values()), strict=True):
            check_values(model, {**complete, **dict(zip(layered, layer, strict=True))})
        settings.check_weights(complete)
        derived = tuple(name for name in model.limit_names if name not in given)
        return cls(model, complete, settings, derived, proof, layered)

    @property
    def method(self) -> str:
        return self.settings.defuzzification

    def by_extension(self) -> "FuzzyProblem":
        """The same item without vertex arithmetic."""
        changes = {"arithmetic": "extension", "vertex_weights": None}
        return replace(self, settings=self.settings.model_copy(update=changes))

    def with_options(self, **options: object) -> "FuzzyProblem":
        """The same item under other options. Raises InputError if they need what it lacks."""
        model = get_model(self.model, **options)
        require_parameters(model, self.parameters)
        check_values(model, self.parameters)
        return replace(self, model=model)

    def crisp(self) -> "FuzzyProblem":
        modes = {
            name: FuzzyNumber.crisp(each.mode) if is_vague(each) else each
            for name, each in self.parameters.items()
        }
        return replace(self, parameters=modes, layered={})

    @cached_property
    def vague(self) -> dict[str, FuzzyNumber]:
        """The fuzzy parameters that have an effect."""
        unused = self.model.unused_parameters()
        return {
            name: each
            for name, each in self.parameters.items()
            if name not in unused and (is_vague(each) or len(set(self._layers_of(name))) > 1)
        }

    def _layers_of(self, name: str) -> tuple[FuzzyNumber, ...]:
        """An ordinary number is the same in every layer."""
        count = max((len(each.numbers) for each in self.layered.values()), default=1)
        own = self.layered.get(name)
        return own.numbers if own else (self.parameters[name],) * count

    @cached_property
    def modes(self) -> Values:
        return counted({name: np.array([each.mode]) for name, each in self.parameters.items()}, 1)

    @cached_property
    def cases(self) -> FuzzyCases:
        return self.cases_at(None)

    def cases_at(self, degrees: Array | None) -> FuzzyCases:
        """One case, or one for each of these degrees of necessity or possibility."""
        copies = np.zeros(1 if degrees is None else len(degrees), dtype=int)
        numbers = {name: self._layers_of(name) for name in self.vague}
        levels = reduce(
            np.union1d, [x.levels for own in numbers.values() for x in own], np.zeros(1)
        )
        layers = [
            {name: cuts_at(x, levels).take(copies) for name, x in zip(numbers, layer, strict=True)}
            for layer in zip(*numbers.values(), strict=True)
        ]
        return cases_of(
            self.model, select(self.modes, copies), layers or [{}], self.settings, degrees
        )

    @cached_property
    def goals(self) -> GoalSearch | None:
        """With each goal's ends."""
        if not self.model.fuzzy_goals:
            return None
        with np.errstate(all="ignore"):
            return goal_search(self.cases, self.method).with_ends(Search(True, proof=self.proof))

    def table_proofs(self) -> TableProofs:
        """For the cases that an analysis solves. With many items, a search of each is too slow."""
        start = None
        if self.model.is_large and not self.model.fuzzy_goals:
            start = best_policies(self.model, self.modes, search=Search(quick_only=True)).policy
        return TableProofs(self.proof, share=ANALYSIS_SHARE, start=start)

    def varied(self, values: Values) -> dict[str, Array]:
        """Cases with these values, and every other parameter at its mode."""
        size = len(next(iter(values.values())))
        return {
            **{name: np.broadcast_to(mode, size) for name, mode in self.modes.items()},
            **values,
        }

    def optima_at(
        self, values: Values, runner: Runner, proofs: TableProofs, step: str = ""
    ) -> dict[str, Array]:
        """The best policy for each set of known values.

        Where none meets constraints that the study relaxes, it gets the relaxed ones.
        """
        results = solve_cases(self.model, self.varied(values), runner, proofs, step)
        rows = np.flatnonzero(results["status"] == FAILED)
        if rows.size and self.settings.constraints and self.vague:
            data = select(self.cases.modes, 0 * rows) | select(values, rows)
            relaxed = solve_cases(self.cases.model, data, runner, proofs)
            relaxed["message"] = np.where(relaxed["status"] == FAILED, relaxed["message"], RELAXED)
            for name, each in results.items():
                each[rows] = relaxed[name]
        return results

    def decisions(self, policy: Policy) -> Values:
        """A policy as the model takes it: tidy arrays, without the unknowns that follow from it."""
        own = {name: policy[name] for name in self.model.decision_names}
        return self.model.tidy(self.cases.lowest, as_arrays(own))

    def directions(self, policy: Policy) -> tuple[list[str], list[str]]:
        """The fuzzy parameters that, rising alone, raise a policy's objective, and lower it."""
        rises = {}
        for name, number in self.vague.items():
            moved = self.varied({name: np.array(number.support)})
            with np.errstate(all="ignore"):
                losses = np.broadcast_to(self.model.loss(moved, self.decisions(policy)), 2)
            rises[name] = self.model.sign * (losses[1] - losses[0])
        rises = {name.removeprefix(position_name("")): each for name, each in rises.items()}
        return [name for name in rises if rises[name] > 0], [n for n in rises if rises[n] < 0]

    def faults(
        self,
        policy: Policy,
        ranges: Mapping[str, FuzzyNumber] | None = None,
        *,
        waive_caps: bool = False,
    ) -> list[str]:
        """The rules that the policy breaks somewhere in the supports (or in `ranges`)."""
        model, decisions = (
            self.cases.model if ranges is None else self.model,
            self.decisions(policy),
        )
        scenarios = self._worst_cases(policy, ranges).scenarios
        return list(policy_faults(model, scenarios, decisions, waive_caps=waive_caps))

    def doubts_of_feasibility(self, policy: Policy) -> tuple[str, ...]:
        """A warning if the policy has no known fault, but is not verified to be feasible."""
        worst = self._worst_cases(policy, None)
        return () if worst.verified[0] or worst.broken[0] else (UNVERIFIED,)

    def _worst_cases(self, policy: Policy, ranges: Mapping[str, FuzzyNumber] | None) -> WorstCases:
        cases, decisions = self.cases, self.decisions(policy)
        if ranges is None:
            return worst_cases_of(cases.model, cases.lowest, cases.highest, decisions)
        lowest, highest = (
            {**self.modes, **{name: np.array([x.support[end]]) for name, x in ranges.items()}}
            for end in (0, 1)
        )
        return worst_cases_of(self.model, lowest, highest, decisions)


def as_arrays(policy: Policy) -> dict[str, Array]:
    return {name: np.array([float(value)]) for name, value in policy.items()}


def check_values(model: Model, given: Mapping[str, FuzzyNumber]) -> None:
    """Refuse unknown names, and values that leave the valid domain anywhere in their supports."""
    known = dict.fromkeys(parameter.name for parameter in model.parameters)
    faults = [unknown(f"{model.name} parameter", n, known) for n in given if n not in known]
    ends = {
        name: np.array([number.mode, *number.support])[:, None] for name, number in given.items()
    }

    def faults_of(names: Iterable[str]) -> list[str]:
        values = [{name: ends[name][place] for name in names} for place in range(3)]
        return list(filter(None, parameter_faults(model, *values)))

    if not faults and not (together := faults_of(given) if given else []):
        return
    # Each parameter alone, so that one message lists all that are out of range.
    faults += [fault for name in given for fault in faults_of([name])]
    raise InputError("\n".join(faults or together))
