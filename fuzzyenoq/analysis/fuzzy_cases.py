"""A model with fuzzy parameters, for many cases: the fuzzy objective and the fuzzy optimum."""

from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fuzzyenoq.arrays import Array, Values, select
from fuzzyenoq.fuzzy.cuts import Cuts
from fuzzyenoq.fuzzy.extremes import Extremes, box_extremes
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import Found, best_policies, outcomes, scenario_losses
from fuzzyenoq.modelling.solutions import FAILED, with_status
from fuzzyenoq.solver.search import minimize

# The optimum is flat, so a coarse table serves the search; the reported number uses a finer one.
SEARCH_LEVELS = np.arange(11) / 10
REPORT_LEVELS = np.arange(41) / 40
MOST_EXCHANGES = 6


@dataclass(frozen=True)
class FuzzyCases:
    model: Model
    modes: Values
    """Every parameter at its most plausible value."""
    vague: dict[str, Cuts]
    """The cuts of the fuzzy parameters, of shape (cases, levels), all on the same levels."""

    def take(self, cases: Array | slice) -> "FuzzyCases":
        vague = {name: cuts.take(cases) for name, cuts in self.vague.items()}
        return replace(self, modes=select(self.modes, cases), vague=vague)

    @cached_property
    def lowest(self) -> Values:
        return {**self.modes, **{name: cuts.lower[:, 0] for name, cuts in self.vague.items()}}

    @cached_property
    def highest(self) -> Values:
        return {**self.modes, **{name: cuts.upper[:, 0] for name, cuts in self.vague.items()}}

    def defuzzified(self, method: str) -> Values:
        return {**self.modes, **{name: cuts.defuzzify(method) for name, cuts in self.vague.items()}}

    def boxes(self, levels: Array) -> tuple[Array, Array]:
        """The ends of the cuts, of shape (fuzzy parameters, cases, levels)."""
        tables = [cuts.at(levels) for cuts in self.vague.values()]
        return np.array([cuts.lower for cuts in tables]), np.array([cuts.upper for cuts in tables])

    def at(self, points: Array, cases: Array) -> Values:
        """All parameters, with the fuzzy ones at these points."""
        return {**select(self.modes, cases), **dict(zip(self.vague, points, strict=True))}

    @property
    def is_linear(self) -> bool:
        """Whether the objective of a fixed policy is linear in the fuzzy parameters."""
        linear = {parameter.name for parameter in self.model.parameters if parameter.linear}
        return set(self.vague) <= linear | set(self.model.limit_names)

    def reduces_to_crisp(self, method: str) -> Array:
        """The cases whose defuzzified objective is the objective at the defuzzified parameters."""
        reduces = np.full(len(next(iter(self.modes.values()))), self.is_linear)
        if method in ("centroid", "bisector") and len(self.vague) > 1:
            # Both commute with scaling one number. With sums, only a triangle's centroid does.
            for cuts in self.vague.values():
                triangle = (len(cuts.levels) == 2) & (cuts.lower[:, -1] == cuts.upper[:, -1])
                reduces &= triangle & (method == "centroid")
        return reduces

    def fixed_extremes(self, policy: Values, output: str, lower: Array, upper: Array) -> Extremes:
        """The range of `objective`, `order_quantity` or `loss` under a policy, over boxes."""

        def values(points: Array, cases: Array) -> Array:
            parameters, decisions = self.at(points, cases), select(policy, cases)
            if output == "order_quantity":
                value = self.model.terms(parameters, decisions)[output]
            else:
                value = self.model.loss(parameters, decisions)
            sign = self.model.sign if output == "objective" else 1.0
            return np.broadcast_to(sign * value, (1, len(cases)))

        with np.errstate(all="ignore"):
            return box_extremes(values, lower, upper, density=12, jumps=False)

    def objective_cuts(self, policy: Values) -> Cuts:
        """The fuzzy objective of a fixed policy, by the extension principle."""
        if self.is_linear:
            return self._linear_cuts(policy)
        levels = self._with_knots(REPORT_LEVELS)
        ends = self.fixed_extremes(policy, "objective", *self.boxes(levels)).values[:, 0]
        return Cuts(levels, ends[:, 0], ends[:, 1])

    def _with_knots(self, levels: Array) -> Array:
        """Add the levels at which the parameters' sides bend, unless they are a curve's many."""
        knots = next(iter(self.vague.values())).levels
        return np.union1d(levels, knots) if len(knots) <= len(REPORT_LEVELS) else levels

    def _linear_cuts(self, policy: Values) -> Cuts:
        """Closed form (2010 paper, eq. 19): each cost takes the end that its sign calls for."""

        def objective(**changes: Array) -> Array:
            with np.errstate(all="ignore"):
                return self.model.sign * self.model.loss({**self.modes, **changes}, policy)[:, None]

        levels = next((cuts.levels for cuts in self.vague.values()), np.array([0.0, 1.0]))
        lower = upper = objective() + np.zeros(len(levels))
        for name, cuts in self.vague.items():
            low, high = self.lowest[name], self.highest[name]
            rise = objective(**{name: high}) - objective(**{name: low})
            slope = rise / np.where(high > low, high - low, 1.0)[:, None]
            shifts = [slope * (ends - self.modes[name][:, None]) for ends in cuts[1:]]
            lower, upper = lower + np.minimum(*shifts), upper + np.maximum(*shifts)
        return Cuts(levels, lower, upper)

    def optimum(self, method: str) -> tuple[dict[str, Array], Cuts]:
        """The outcomes and fuzzy objective of the policy with the best defuzzified objective.

        The policy is feasible over the whole support. Its order quantity and terms are those at
        the defuzzified parameters.
        """
        inputs = self.defuzzified(method)
        found = best_policies(self.model, inputs, self.lowest, self.highest)
        harder = np.flatnonzero(~self.reduces_to_crisp(method) & found.settled)
        if harder.size:
            policy = self.take(harder)._exchange(select(found.policy, harder), method)
            for name, values in policy.items():
                found.policy[name][harder] = values
        cuts = self.objective_cuts(found.policy)
        with np.errstate(all="ignore"):
            results = {
                **outcomes(self.model, inputs, found.policy),
                "objective": cuts.defuzzify(method),
            }
        results = with_status(self.model, self.lowest, found, results)
        for name, ends in (("objective_low", cuts.lower), ("objective_high", cuts.upper)):
            results[name] = np.where(results["status"] == FAILED, np.nan, ends[:, 0])
        return results, cuts

    def _exchange(self, policy: Values, method: str) -> Values:
        """Optimise against the parameter values that ended a cut so far, until none is new."""
        levels = self._with_knots(SEARCH_LEVELS)
        best_policy = {name: values.copy() for name, values in policy.items()}
        cases, active = self, np.arange(len(next(iter(policy.values()))))
        best, expected = np.full(len(active), np.inf), np.full(len(active), np.nan)
        scenarios = np.empty((len(self.vague), 0, len(active)))
        for _ in range(MOST_EXCHANGES):
            ends, points = cases.fixed_extremes(policy, "loss", *cases.boxes(levels))
            with np.errstate(all="ignore"):
                loss = Cuts(levels, ends[:, 0, 0], ends[:, 0, 1]).defuzzify(method)
            better = loss < best[active]
            best[active[better]] = loss[better]
            for name, values in policy.items():
                best_policy[name][active[better]] = values[better]
            going = np.flatnonzero(np.isfinite(loss) & ~np.isclose(loss, expected, 1e-9, 0))
            if not going.size:
                break
            fresh = points.reshape(len(points), len(active), -1).swapaxes(1, 2)
            scenarios = np.concatenate([scenarios, fresh], axis=1)[..., going]
            cases, active = cases.take(going), active[going]
            found = cases._best_against(scenarios, levels, method)
            policy, expected = found.policy, found.loss
        return best_policy

    def _best_against(self, scenarios: Array, levels: Array, method: str) -> Found:
        def loss(data: Values, policy: Values) -> Array:
            losses = np.moveaxis(scenario_losses(self.model, data, policy), -2, -1)
            losses = losses.reshape(*losses.shape[:-1], -1, len(levels))[..., ::-1]
            lower = np.minimum.accumulate(losses.min(axis=-2), axis=-1)[..., ::-1]
            upper = np.maximum.accumulate(losses.max(axis=-2), axis=-1)[..., ::-1]
            return Cuts(levels, lower, upper).defuzzify(method)

        data = {**self.modes, **dict(zip(self.vague, scenarios, strict=True))}
        search = partial(minimize, cost=scenarios.shape[1])
        return best_policies(self.model, data, self.lowest, self.highest, loss=loss, search=search)
