"""The one adapter for models written in Python: they are searched as black boxes."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fuzzyenoq.arrays import Array, Number, Values
from fuzzyenoq.modelling.claims import Unproved
from fuzzyenoq.modelling.coordinates import STRICT_CLEARANCE
from fuzzyenoq.modelling.declarations import Bound
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.rules import (
    bound_rules,
    constraints_of,
    end_at,
    placement_order,
    slacks,
    spread,
    value_of,
)
from fuzzyenoq.modelling.tasks import (
    Combination,
    Evidence,
    Found,
    Task,
    Worst,
    scenario_losses,
)
from fuzzyenoq.solver.blackbox.candidates import OVERFLOW
from fuzzyenoq.solver.blackbox.evidence import curvature, other_minima
from fuzzyenoq.solver.blackbox.minimax import search_worst
from fuzzyenoq.solver.blackbox.search import Minimum, improve, search
from fuzzyenoq.solver.blackbox.space import Assessment, Axis, End, Space

# A draft's optimum stands if the model itself gives the same value there, within this share.
AGREEMENT = 2e-8
# With more scenarios than this, a thorough search would take too long.
MOST_THOROUGH_SCENARIOS = 6
_WORST = "worst "


def search_python_model(task: Task) -> Found:
    """On the first of the model's drafts whose optimum the model itself bears out."""
    exact = _space_of(task)
    found, doubted = None, np.arange(task.cases)
    for draft in task.model.drafts():
        part = replace(task.take(doubted), model=draft)
        best = _search(part, _space_of(part))
        policy = {name: best.variables[name] for name in draft.decision_names}
        stands = np.ones(len(doubted), dtype=bool)
        if draft is not task.model:
            stands = _borne_out(exact.take(doubted), best)
        converged = best.converged & np.isfinite(best.value) & stands
        evidence, others = partial(_evidence, part, best), partial(other_minima, best)
        own = Found.searched(policy, best.value, converged, evidence, others)
        found = found.updated(doubted, own) if found else own
        if not (doubted := doubted[~stands]).size:
            break
    assert found
    return found.unproved(Unproved.PYTHON_MODEL)


def _search(task: Task, space: Space) -> Minimum:
    how = task.search
    if isinstance(task.objective, Worst):
        return search_worst(space, task.objective.scale)
    if how.local and how.start:
        return improve(space, how.start)
    thorough = how.thorough and space.cost <= MOST_THOROUGH_SCENARIOS
    return search(space, thorough=thorough, start=how.start)


def _borne_out(exact: Space, best: Minimum) -> Array:
    """Whether the exact value is the draft's, and the policy still feasible, or there is none."""
    found = exact.assess(best.variables)
    values = np.asarray(found.value)
    # A cautious search has one value for each scenario, and reports the worst.
    values = values.max(axis=0) if values.ndim > 1 else values
    agrees = np.abs(values - best.value) <= AGREEMENT * np.abs(best.value)
    feasible = np.ones(len(agrees), dtype=bool)
    for index, axis in enumerate(exact.axes.values()):
        feasible &= ~np.greater(*exact.bounds(index, axis, best.variables))
    for row in found.constraints:
        feasible &= ~np.less(row, 0)
    # No finer draft mends an overflow, or a constraint that nothing could meet.
    hopeless = (best.value < -OVERFLOW) | (np.isinf(best.value) & ~feasible)
    return np.asarray(agrees & feasible & np.isfinite(best.value) | hopeless)


def _evidence(task: Task, best: Minimum) -> Evidence | None:
    found = curvature(best)
    if found is None:
        return None
    parameters = task.worst_cases or task.data
    policy = {name: best.variables[name] for name in task.model.decision_names}
    rules = bound_rules(task.model, parameters, policy)
    bounds = {(each.decision.name, each.upper): each.label for each in rules}
    labels = [each.message for each in constraints_of(task.model, parameters, policy)]
    labels += [bounds[name, upper] for name in best.space.axes for upper in (False, True)]
    multipliers = found.multipliers[best.space.borders :].tolist()
    return Evidence(found.gradient, found.eigenvalues, dict(zip(labels, multipliers, strict=False)))


def _space_of(task: Task) -> Space:
    model, data, worst_cases = task.model, task.data, task.worst_cases
    translator = _Translator(model, tuple(data), tuple(worst_cases or ()), task.objective)
    typical = {name: each[0] for name, each in worst_cases.items()} if worst_cases else data
    data = {**data, **{_WORST + name: each for name, each in (worst_cases or {}).items()}}
    bounds, hints, axes = model.bounds(typical), model.hints(typical), {}
    hazardous: Array | bool = False
    for decision in placement_order(model, typical):
        ends: list[End] = []
        for side, end in enumerate(map(value_of, bounds[decision.name])):
            tightest = partial(translator.bound, decision.name, side)
            if callable(end):
                ends.append(tightest)
            else:
                ends.append(tightest(data) if worst_cases and np.ndim(end) else end)
        axis = Axis(ends[0], ends[1], integer=decision.integer)
        if hint := hints.get(decision.name):
            axis = replace(
                axis, scale=hint.scale, points=hint.points, probes=hint.probes, guess=hint.guess
            )
            hazardous = hazardous | hint.hazardous
        axes[decision.name] = axis
    cases = next(iter(typical.values())).shape[-1]
    return Space.of(
        translator.assess,
        data,
        axes,
        cases,
        smooth=model.smooth,
        cost=task.scenarios,
        hazardous=hazardous,
    )


@dataclass(frozen=True)
class _Translator:
    """The solver keeps data and variables in one table; the model wants them apart."""

    model: Model
    data_names: tuple[str, ...]
    worst_case_names: tuple[str, ...]
    objective: Combination | Worst | None

    def _parts(self, variables: Values) -> tuple[Values, Values, Values]:
        return (
            {name: variables[name] for name in self.data_names},
            {name: variables[_WORST + name] for name in self.worst_case_names},
            {name: variables[name] for name in self.model.decision_names if name in variables},
        )

    def bound(self, name: str, side: int, variables: Values) -> Number:
        data, worst_cases, policy = self._parts(variables)
        if not worst_cases:
            return end_at(self.model.bounds(data)[name][side], policy)
        end = self.model.bounds(worst_cases)[name][side]
        each = end_at(end, spread(policy))
        if isinstance(end, Bound) and end.strict:
            # The objective may be finite on such a bound, as it is not computed at the worst_cases.
            each = each + (-1 if side else 1) * STRICT_CLEARANCE * np.abs(each)
        return _over_scenarios(np.min if side else np.max, each)

    def assess(self, variables: Values) -> Assessment:
        model, (data, worst_cases, policy) = self.model, self._parts(variables)
        if isinstance(self.objective, Worst):
            value = scenario_losses(model, data, policy) - self.objective.offsets
        else:
            value = Task(model, data, objective=self.objective).loss(policy)
        parameters, policy = (worst_cases, spread(policy)) if worst_cases else (data, policy)
        constraints = slacks(constraints_of(model, parameters, policy))
        declared = model.borders(parameters, policy)
        borders = slacks(declared)
        if worst_cases:
            # A border that moves with the parameters becomes two: its first and last position.
            constraints = [_over_scenarios(np.min, each) for each in constraints]
            ways = (np.min, np.max) if len(next(iter(worst_cases.values()))) > 1 else (np.min,)
            borders = [_over_scenarios(way, each) for each in borders for way in ways]
        return Assessment(value, constraints, borders, any(each.jump for each in declared))


def _over_scenarios(extreme: Callable[..., Array], values: Number) -> Number:
    return extreme(values, axis=-2) if np.ndim(values) > 1 else values
