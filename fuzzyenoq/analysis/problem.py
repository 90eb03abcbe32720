"""One item: a model, and a crisp or fuzzy value for each of its parameters, checked."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from fuzzyenoq.analysis.optimum.fuzzy_cases import FuzzyCases
from fuzzyenoq.analysis.settings import VaguenessSettings
from fuzzyenoq.arrays import Array, Values, counted
from fuzzyenoq.errors import InputError, unknown
from fuzzyenoq.fuzzy.number import FuzzyNumber, cuts_at, is_vague
from fuzzyenoq.fuzzy.vertex import VertexArithmetic
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import policy_faults
from fuzzyenoq.modelling.validation import (
    parameter_faults,
    require_parameters,
    with_defaults,
)
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.solver.proof.prove import ProofSettings

Policy = Mapping[str, float]

MOST_CORNERS = 1024


@dataclass(frozen=True)
class FuzzyProblem:
    model: Model
    parameters: Mapping[str, FuzzyNumber]
    """Complete: defaults are filled in, and a limit is derived once, from the modes."""
    method: str = "centroid"
    derived_limits: tuple[str, ...] = ()
    vertex: VertexArithmetic | None = None
    """If set, it takes the place of the extension principle in a policy's objective."""
    proof: ProofSettings | None = None

    @classmethod
    def of(
        cls,
        model: Model,
        given: Mapping[str, FuzzyNumber],
        settings: VaguenessSettings,
        proof: ProofSettings | None,
    ) -> "FuzzyProblem":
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
        settings.check_weights(complete)
        derived = tuple(name for name in model.limit_names if name not in given)
        return cls(model, complete, settings.defuzzification, derived, settings.vertex, proof)

    def with_options(self, **options: object) -> "FuzzyProblem":
        """The same item under other options. Raises InputError if they need what it lacks."""
        model = get_model(self.model, **options)
        require_parameters(model, self.parameters)
        check_values(model, self.parameters)
        return replace(self, model=model)

    def crisp(self) -> "FuzzyProblem":
        modes = {name: FuzzyNumber.crisp(each.mode) for name, each in self.parameters.items()}
        return replace(self, parameters=modes)

    @cached_property
    def vague(self) -> dict[str, FuzzyNumber]:
        """The fuzzy parameters that have an effect."""
        unused = self.model.unused_parameters()
        return {
            n: each for n, each in self.parameters.items() if is_vague(each) and n not in unused
        }

    @cached_property
    def modes(self) -> Values:
        return counted({name: np.array([each.mode]) for name, each in self.parameters.items()}, 1)

    @cached_property
    def cases(self) -> FuzzyCases:
        levels = reduce(np.union1d, [number.levels for number in self.vague.values()], np.zeros(1))
        vague = {name: cuts_at(number, levels) for name, number in self.vague.items()}
        return FuzzyCases(self.model, self.modes, vague, self.vertex if vague else None)

    def varied(self, values: Values) -> dict[str, Array]:
        """Cases with these values, and every other parameter at its mode."""
        size = len(next(iter(values.values())))
        return {
            **{name: np.broadcast_to(mode, size) for name, mode in self.modes.items()},
            **values,
        }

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
        return [name for name in rises if rises[name] > 0], [n for n in rises if rises[n] < 0]

    def faults(
        self,
        policy: Policy,
        ranges: Mapping[str, FuzzyNumber] | None = None,
        *,
        waive_caps: bool = False,
    ) -> list[str]:
        """The rules that the policy breaks at some corner of the supports (or of `ranges`)."""
        numbers = self.vague if ranges is None else ranges
        # A rule ties only a few parameters, so with many, a sample holds all their combinations.
        count = min(2 ** len(numbers), MOST_CORNERS)
        sides = np.random.default_rng(0).integers(0, 2, (len(numbers), count))
        for place in range(min(len(numbers), count.bit_length() - 1)):
            sides[place] = np.arange(count) >> place & 1
        corners = {
            name: np.array(number.support)[side]
            for (name, number), side in zip(numbers.items(), sides, strict=True)
        }
        parameters = {**(self.cases.modes if ranges is None else self.modes), **corners}
        decisions = self.decisions(policy)
        return list(policy_faults(self.model, parameters, decisions, waive_caps=waive_caps))


def as_arrays(policy: Policy) -> dict[str, Array]:
    return {name: np.array([float(value)]) for name, value in policy.items()}


def check_values(model: Model, given: Mapping[str, FuzzyNumber]) -> None:
    """Refuse unknown names, and values that leave the valid domain anywhere in their supports."""
    known = [parameter.name for parameter in model.parameters]
    faults = [unknown(f"{model.name} parameter", n, known) for n in given if n not in known]
    ends = {
        name: np.array([number.mode, *number.support])[:, None] for name, number in given.items()
    }
    # Each parameter alone first, so that one message lists all that are out of range.
    for groups in ([[name] for name in given], [list(given)] if given else []):
        for names in groups:
            values = ({name: ends[name][place] for name in names} for place in range(3))
            faults += filter(None, parameter_faults(model, *values))
        if faults:
            raise InputError("\n".join(faults))
