"""A task for a compiled model as a Problem for the solver, and the solver's points as policies."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import prod

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.kernel.breakpoints import Box, BreakpointFinder, Breakpoints
from fuzzyenoq.kernel.expressions import Expression, substituted, symbol
from fuzzyenoq.kernel.meshes import breakpoint_inputs
from fuzzyenoq.kernel.probes import AllProbes
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.system import TapeProblem
from fuzzyenoq.modelling.compiled_model import CompiledModel, Formulation, at_mode, step_name
from fuzzyenoq.modelling.coordinates import (
    Coordinates,
    at_point,
    combined,
    coordinates_of,
    in_scenario,
    only_decisions,
    robust,
)
from fuzzyenoq.modelling.derived import Derived, base_of, completed
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import bound_rules, policies_across
from fuzzyenoq.modelling.tasks import Combination, Evidence, Search, Task, Worst
from fuzzyenoq.solver.evidence import conditions_at
from fuzzyenoq.solver.problem import Problem
from fuzzyenoq.solver.scenarios import Combined, Scenarios, WorstCase

# A subclass that replaces one of these says something that the formulas do not.
_COMPUTED = ("terms", "loss", "bounds", "constraints")


def compiled_form(model: Model) -> CompiledModel | None:
    """The model that the kernel can solve in this one's place, if there is one."""
    base = base_of(model)
    for kind in type(base).__mro__:
        ours = kind.__module__.startswith("fuzzyenoq.")
        if not ours and any(name in vars(kind) for name in _COMPUTED):
            return None
    return base if isinstance(base, CompiledModel) and base.has_formulas else None


def can_swap(model: Model) -> bool:
    """Whether the model is known as formulas of its free parameters."""
    exact = not isinstance(model, Derived) or model.derivation.are_exact
    return exact and compiled_form(model) is not None


def derivation_of(model: Model) -> dict[str, Expression]:
    """Each derived parameter, and its value in equalities, in terms of the free ones."""
    if not isinstance(model, Derived):
        return {}
    own = model.derivation.expressions
    modes = {name: symbol(at_mode(name)) for name in model.derivation.inputs}
    return own | dict(zip(map(at_mode, own), substituted(own.values(), modes), strict=True))


def in_free_parameters(model: Model, expression: Expression) -> Expression:
    """With each derived parameter replaced by its formula."""
    return substituted([expression], derivation_of(model))[0]


@lru_cache(maxsize=256)
def free_formulation(model: Model, resolution: Resolution) -> Formulation:
    """The formulation, with each derived parameter replaced by its formula."""
    compiled = compiled_form(model)
    assert compiled
    return compiled.formulation(resolution).substituted(derivation_of(model))


@lru_cache(maxsize=256)
def free_probes(model: Model, resolution: Resolution) -> AllProbes:
    """The probes, with each derived parameter replaced by its formula."""
    compiled = compiled_form(model)
    assert compiled
    return compiled.probes(resolution).substituted(derivation_of(model))


def decision_ranges(model: CompiledModel, lowest: Values, highest: Values) -> Box:
    """For each decision, a range that holds it under all policies and all these parameters."""
    formulation = model.formulation(Resolution(min(1, model.quadrature_levels() - 1)))
    coordinates = coordinates_of(formulation, frozenset(), False)
    hull = coordinates.hull(lowest, highest, len(next(iter(lowest.values()))))
    # An integral in a bound has no breakpoints there, so the checked bounds count too.
    corners = policies_across(model, lowest)
    return {
        name: (np.fmin(hull[name][0], x.min(axis=0)), np.fmax(hull[name][1], x.max(axis=0)))
        for name, x in corners.items()
    }


@lru_cache(maxsize=64)
def _breakpoint_finder(model: CompiledModel) -> BreakpointFinder | None:
    return None if model.probes(Resolution(1)).is_empty else BreakpointFinder(model.probes)


@dataclass(frozen=True)
class Posed:
    task: Task
    level: int
    shares: bool = True
    symbolic: bool = False
    """Whether a combination of scenarios is written out as one expression, as a proof needs."""

    @cached_property
    def model(self) -> CompiledModel:
        model = compiled_form(self.task.model)
        assert model
        return model

    @property
    def _shape(self) -> tuple[int, int]:
        return self.task.scenarios, self.task.cases

    @cached_property
    def _completed(self) -> Values:
        data = dict(completed(self.task.model, self.task.data))
        for name in self.model.equality_parameters():
            data.setdefault(at_mode(name), data[name])
        return data

    @cached_property
    def _cuts(self) -> tuple[Breakpoints | None, Array]:
        """The breakpoints, and the cases in which they cover the times of all policies."""
        find, task, shape = _breakpoint_finder(self.model), self.task, self._shape
        if find is None:
            return None, np.ones(task.cases, dtype=bool)
        data = {
            name: np.broadcast_to(each, shape).ravel() for name, each in self._completed.items()
        }
        # A probe that moves with the policy is taken at the start, or else in the middle.
        middle = {x: y[0].reshape(shape) for x, y in policies_across(self.model, data).items()}
        policy = {
            x: np.broadcast_to(y, shape).ravel() for x, y in (task.search.start or middle).items()
        }
        box, inputs, count = decision_ranges(self.model, data, data), data | policy, prod(shape)
        found = find(inputs, count, box)
        if not found.too_many.any():
            return found, np.ones(task.cases, dtype=bool)
        box = {
            name: (
                np.where(found.too_many, policy[name], low),
                np.where(found.too_many, policy[name], high),
            )
            for name, (low, high) in box.items()
        }
        return find(inputs, count, box), np.asarray(~found.too_many.reshape(shape).any(axis=0))

    @property
    def breakpoints(self) -> Breakpoints | None:
        """For each scenario of each case."""
        return self._cuts[0]

    @property
    def breakpoints_cover_all_policies(self) -> Array:
        return self._cuts[1]

    @cached_property
    def breakpoint_counts(self) -> Array:
        if self.breakpoints is None:
            return np.zeros(self.task.cases, dtype=int)
        return np.asarray(self.breakpoints.counts.reshape(self._shape).max(axis=0))

    @cached_property
    def resolution(self) -> Resolution:
        steps = 0 if self.breakpoints is None else len(self.breakpoints.steps)
        return Resolution(
            self.level, int(self.breakpoint_counts.max(initial=0)), -(-steps // 16) * 16
        )

    @property
    def levels(self) -> int:
        return self.model.quadrature_levels(self.resolution.breakpoints)

    @cached_property
    def _inputs(self) -> Values:
        """The parameters and the breakpoints."""
        if self.breakpoints is None:
            return self._completed
        shape = self._shape if self.task.objective else (self.task.cases,)
        times = breakpoint_inputs(self.breakpoints.times, self.resolution.breakpoints)
        steps = np.full((self.resolution.steps, len(self.breakpoints.too_many)), np.nan)
        steps[: len(self.breakpoints.steps)] = self.breakpoints.steps
        times |= {step_name(number): each for number, each in enumerate(steps)}
        return {**self._completed, **{name: each.reshape(shape) for name, each in times.items()}}

    @cached_property
    def _worst_cases(self) -> Values:
        """Those parameters that differ between the scenarios, or from the data."""
        if not self.task.worst_cases:
            return {}
        data = self._completed
        every = completed(self.task.model, self.task.worst_cases)
        return {
            name: values
            for name, values in every.items()
            if data[name].ndim > 1
            or not np.array_equal(values, data[name] + 0 * values, equal_nan=True)
        }

    @cached_property
    def _written_out(self) -> Values:
        data = self._inputs if self.symbolic else {}
        return {name: values for name, values in data.items() if values.ndim > 1}

    @cached_property
    def coordinates(self) -> Coordinates:
        formulation = self.model.formulation(self.resolution)
        if not self.shares:
            formulation = only_decisions(formulation, tuple(self.model.decision_names))
        if self._worst_cases:
            count = max(map(len, self._worst_cases.values()))
            formulation = robust(formulation, frozenset(self._worst_cases), count)
        if self._written_out:
            objective = self.task.objective
            assert isinstance(objective, Combination) and objective.expression
            names, count = frozenset(self._written_out), self.task.scenarios
            formulation = combined(formulation, names, count, objective.expression)
        integers = frozenset(each.name for each in self.model.decisions if each.integer)
        coordinates = coordinates_of(formulation, integers, True)
        # Where no bound moves, the two kinds are the same, and can share their tapes.
        if self.shares or not coordinates.moving_bounds:
            return coordinates
        return coordinates_of(formulation, integers, False)

    @cached_property
    def data(self) -> Values:
        data = dict(self._inputs)
        if not self.shares and self.task.search.start:
            data |= self.auxiliary_values(self.task.search.start)
        for name, values in self._worst_cases.items():
            data |= {in_scenario(name, scenario): each for scenario, each in enumerate(values)}
        for name, values in self._written_out.items():
            data |= {at_point(name, point): each for point, each in enumerate(values)}
            data[name] = values[0]
        return data

    @cached_property
    def base(self) -> TapeProblem:
        """With a case for each scenario of each case."""
        shape = (1 if self.symbolic else self.task.scenarios, self.task.cases)
        flat = {name: np.broadcast_to(each, shape).ravel() for name, each in self.data.items()}
        return self.coordinates.problem(flat, shape[0] * shape[1])

    @cached_property
    def problem(self) -> Problem:
        objective, system = self.task.objective, self.base.system
        if objective is None or self.symbolic:
            return self.base
        varied = {name for name, each in self.data.items() if each.ndim > 1}
        switches = system.smooth[1][len(system.constraints) :]
        own = np.array([not varied.isdisjoint(x.slack.symbols) for x in switches], dtype=bool)
        if isinstance(objective, Worst):
            scenarios = Scenarios(self.base, self.task.scenarios, own, hold_own=True)
            return WorstCase.of(scenarios, objective.offsets, objective.levels)
        scenarios = Scenarios(self.base, self.task.scenarios, own, objective.fixed_scenarios)
        return Combined.of(scenarios, objective.combine)

    def policy(self, points: Array, cases: Array) -> dict[str, Array]:
        found = self.coordinates.policy(select(self.data, cases), points)
        return {name: found[name] for name in self.model.decision_names}

    def auxiliary_values(self, policy: Values) -> Values:
        typical = {name: x[0] if x.ndim > 1 else x for name, x in self._completed.items()}
        return self.model.auxiliary_values(typical, policy)

    def points(self, policy: Values) -> Array:
        """One for each case."""
        points = self.coordinates.points(self.data, {**policy, **self.auxiliary_values(policy)})
        points = np.broadcast_to(points, (len(points), self.task.cases))
        return np.concatenate([points, self.problem.high[len(points) :]])

    def evidence(self, policy: Values) -> Evidence | None:
        plain = Posed(replace(self.task, search=Search(start=policy)), self.level, shares=False)
        with np.errstate(all="ignore"):
            found = conditions_at(plain.problem, plain.points(policy)[:, 0])
        if found is None:
            return None
        names, coordinates = self.model.decision_names, plain.coordinates
        rules = bound_rules(self.task.model, self.task.worst_cases or self.task.data, policy)
        bounds = {(each.decision.name, each.upper): each.label for each in rules}
        labels = [label for label, _ in coordinates.formulation.constraints]
        labels += [bounds[name, bool(upper)] for name, upper, _ in coordinates.moving_bounds]
        labels += [""] * plain.problem.switches
        held = self.model.decisions_at_zero()  # never free, so their bounds have no multiplier
        labels += ["" if x in held else bounds[x, upper] for upper in (False, True) for x in names]
        prices: dict[str, float] = {}
        for label, multiplier in zip(labels, found.multipliers.tolist(), strict=True):
            if label:
                prices[label] = prices.get(label, 0.0) + multiplier
        slopes = zip(names, found.gradient.tolist(), strict=True)
        gradient = {name: x for name, x in slopes if x == x}
        return Evidence(gradient, found.eigenvalues, prices, found.slopes, found.hessian)
