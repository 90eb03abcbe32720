"""What the policies that round to a printed one can yield."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product

import numpy as np

from fuzzyenoq.analysis.audit.printed import Printed
from fuzzyenoq.analysis.optimum.fuzzy_optimum import results_at
from fuzzyenoq.analysis.optimum.kinds import defuzzified_at
from fuzzyenoq.analysis.optimum.solution import Outcome
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.arrays import Array, Values
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.goals import SATISFACTION
from fuzzyenoq.modelling.optimum import outcomes
from fuzzyenoq.modelling.rules import constraints_of, end_at, slacks
from fuzzyenoq.modelling.worst_cases import worst_cases_of

# Policies tried in the box, and fewer where each needs a search over the fuzzy parameters.
TRIALS, COSTLY_TRIALS = 400, 30
MOST_CORNERS = 1024
# What the search, and the integrals, are good to.
PRECISION = 2e-9
FUZZY_PRECISION = 2e-7


@dataclass(frozen=True)
class RoundingBox:
    """A lattice of those policies, with the printed one and the one nearest to the optimum."""

    results: Values
    feasible: Array
    regimes: Array
    sign: float
    precision: float
    has_goals: bool

    @classmethod
    def of(
        cls,
        problem: FuzzyProblem,
        ends: Mapping[str, tuple[float, float]],
        printed: Policy,
        best: Policy,
    ) -> "RoundingBox":
        model, exact = problem.cases.model, problem.cases.is_linear
        lattice = _lattice(ends, TRIALS if exact else COSTLY_TRIALS)
        lattice = np.vstack([lattice, _least_violating(problem, ends, printed)])
        policy: Values = {
            name: np.r_[column, printed[name], np.clip(best[name], *ends[name])]
            for name, column in zip(ends, lattice.T, strict=True)
        }
        copies = np.zeros(len(lattice) + 2, dtype=int)
        goals = problem.goals and problem.goals.take(copies)
        with np.errstate(all="ignore"):
            cases = problem.cases.accurate_at(problem.decisions(best), problem.method)[0].take(
                copies
            )
            policy = model.tidy(cases.lowest, policy)
            results = results_at(cases, policy, problem.method, goals)[1]
            worst = worst_cases_of(model, cases.lowest, cases.highest, policy)
            rows = slacks(model.borders(cases.modes, policy))
        feasible = np.isfinite(results["objective"]) & ~worst.broken
        sides = np.array(np.broadcast_arrays(feasible | True, *(np.less(x, 0) for x in rows)))
        regimes = np.unique(sides, axis=1, return_inverse=True)[1].ravel()
        precision = PRECISION if exact else FUZZY_PRECISION
        return cls(results, feasible, regimes, model.sign, precision, goals is not None)

    def explains(self, name: str, printed: Printed) -> bool:
        """Within one regime a result takes every value between its extremes; across a jump, not."""
        values = np.broadcast_to(self.results[name], self.regimes.shape)
        (low, high), slack = printed.ends, self.precision * abs(printed.value)
        ranges = (
            values[(self.regimes == each) & np.isfinite(values)] for each in set(self.regimes)
        )
        return any(x.size and x.min() - slack <= high and low <= x.max() + slack for x in ranges)

    def reaches(self, best: Outcome) -> bool:
        """Whether a feasible one is as good as the optimum."""
        excess = self.sign * (self.results["objective"] - best.objective)
        good = self.feasible & (excess <= self.precision * abs(best.objective))
        if self.has_goals:
            shortfall = best.values[SATISFACTION] - self.results[SATISFACTION]
            good = self.feasible & (shortfall <= 1e-7) & (excess <= 1e-6 * abs(best.objective))
        return bool(good.any())


def _lattice(ends: Mapping[str, tuple[float, float]], trials: int) -> Array:
    rounded = sum(low < high for low, high in ends.values())
    if 2**rounded > MOST_CORNERS:
        sides = np.random.default_rng(0).integers(0, 2, (MOST_CORNERS, len(ends)))
        return np.asarray(np.choose(sides, np.array(list(ends.values())).T))
    count = max(2, int(trials ** (1 / max(rounded, 1))))
    return np.array([*product(*(np.unique(np.linspace(*x, count)) for x in ends.values()))])


def _least_violating(
    problem: FuzzyProblem, ends: Mapping[str, tuple[float, float]], printed: Policy
) -> Array:
    """The policy that breaks the constraints least. A lattice would miss an equality."""
    from scipy.optimize import least_squares

    start = np.array([printed[name] for name in ends], dtype=float)
    low, high = np.array(list(ends.values())).T
    free = low < high

    def policy_at(shares: Array) -> Array:
        point = start.copy()
        point[free] = (low + (high - low) / 2)[free] + shares * (high - low)[free]
        return point

    def violations(shares: Array) -> Array:
        policy = dict(zip(ends, policy_at(shares)[:, None], strict=True))
        rules = constraints_of(problem.cases.model, problem.cases.modes, policy)
        return np.nan_to_num([np.max(np.maximum(x.smaller - x.larger, 0.0)) for x in rules])

    with np.errstate(all="ignore"):
        middle = np.zeros(free.sum())
        if not free.any() or not (size := violations(middle).max(initial=0.0)) or size > 1e100:
            return start
        found = least_squares(
            lambda shares: violations(shares) / size,
            middle,
            bounds=(-0.5, 0.5),
            method="dogbox",
            gtol=1e-14,
        )
    return policy_at(found.x)


def policy_for_quantity(problem: FuzzyProblem, quantity: Printed, best: float) -> list[float]:
    """The single decision that orders the printed quantity, then the two ends of its rounding.

    Where several do, it is the one nearest to the optimum. It may lie beyond the decision's bounds.
    """
    from scipy.optimize import brentq

    model, parameters = problem.model, problem.cases.defuzzified(problem.method)
    (decision,) = model.decisions
    low, high = (float(np.max(end_at(x, {}))) for x in model.bounds(parameters)[decision.name])

    def ordered(values: Array) -> Array:
        cases, policy = (
            problem.cases.take(np.zeros(len(values), dtype=int)),
            {decision.name: values},
        )
        inputs = defuzzified_at(cases, policy, problem.method)
        return outcomes(model, inputs, policy)["order_quantity"]

    shares = np.r_[0, np.geomspace(1e-12, 100, 700)]
    ticks = np.unique(np.r_[low + shares * (high - low), low * np.geomspace(1e-6, 1, 100), best])
    quantities = ordered(ticks)

    def root(target: float) -> float | None:
        excess = quantities - target
        crossed = np.flatnonzero((np.diff(excess > 0) != 0) & np.isfinite(np.diff(excess)))
        if not crossed.size:
            return None
        place = crossed[np.abs(ticks[crossed] - best).argmin()]
        found: float = brentq(
            lambda x: ordered(np.array([x]))[0] - target,
            *ticks[place : place + 2],
            xtol=1e-300,
            disp=False,
        )
        # At a pole or a jump the sign changes too.
        is_root = (
            abs(ordered(np.array([found]))[0] - target)
            <= abs(excess[place : place + 2]).max() / 1e4
        )
        return found if is_root else None

    with np.errstate(all="ignore"):
        value, *ends = map(root, (quantity.value, *quantity.ends))
    if value is None:
        raise InputError(
            f"order_quantity = {quantity.text}: no {decision.name} orders that much. Give "
            f"{decision.name} too."
        )
    if decision.integer:
        return [float(round(value))] * 3
    return [value, *(value if end is None else end for end in ends)]
