"""An item with plainer kinds of fuzzy number, for the analyses that need those."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fuzzyenoq.analysis.optimum.kinds import moving_cuts
from fuzzyenoq.analysis.problem import FuzzyProblem, Policy
from fuzzyenoq.analysis.result import listing
from fuzzyenoq.fuzzy.layered import Layers
from fuzzyenoq.fuzzy.number import FuzzyNumber
from fuzzyenoq.modelling.transforms.moving_points import (
    MovingPoints,
    is_internal,
    moving_part,
    position_name,
)
from fuzzyenoq.modelling.transforms.point_checks import points_at
from fuzzyenoq.modelling.transforms.points import SHARE
from fuzzyenoq.modelling.transforms.transformed import transformed


def moving_numbers(
    problem: FuzzyProblem, policy: Policy, share: float | None = None
) -> dict[str, list[FuzzyNumber]]:
    """The layers of each number whose points are formulas, under a policy.

    They are averaged, or else taken at one `share` of the average's range.
    """
    decisions, cases = problem.decisions(policy), problem.cases
    with np.errstate(all="ignore"):
        if share is None:
            cases = cases.accurate_at(decisions, problem.method)[0]
        elif cases.member_names:
            modes = {**cases.modes, SHARE: np.array([share])}
            cases = replace(cases, modes=modes, rule=None, steps=0)  # type: ignore[call-arg]
        return {
            name: [FuzzyNumber(x.levels, x.lower[0], x.upper[0]) for x in cases.blend.layers(cuts)]
            for name, cuts in moving_cuts(cases, decisions).items()
        }


def averaged_numbers(problem: FuzzyProblem, policy: Policy) -> pd.DataFrame | None:
    """The first layer of each number with moving points, along the variable of the average."""
    moving = moving_part(problem.model)
    if moving is None or (average := moving.recipe.points.average) is None:
        return None
    inputs = {**problem.modes, **problem.decisions(policy)}
    start, stop, _ = points_at(moving, inputs)[0]
    count = round((stop - start).item()) + 1 if average.integer else 61
    (*_, places), points = points_at(moving, {**inputs, SHARE: np.linspace(0, 1, count)})
    tables = []
    for number in moving.recipe.points.numbers:
        own, first = points[number.name], number.positions[0]
        low, high, *core = (own[round(place)] for place in (*first.support, *first.core))
        table = {
            "over": average.over,
            "at": places,
            "low": low,
            "mode": sum(core) / 2,
            "high": high,
        }
        tables.append(pd.DataFrame({"parameter": number.name, **table}))
    return pd.concat(tables, ignore_index=True)


def with_spreads_held(
    problem: FuzzyProblem, policy: Policy, share: float | None = None
) -> FuzzyProblem:
    """Each number whose points are formulas keeps the spread that it has under this policy."""
    moving = moving_part(problem.model)
    if moving is None:
        return problem
    numbers = moving_numbers(problem, policy, share)
    modes = moving.inner(problem.modes, problem.decisions(policy))
    held = tuple((name, float(modes[name].item())) for name in numbers)
    model = transformed(MovingPoints, moving.base, moving.recipe._replace(held=held))
    known = {**problem.parameters, **{name: layers[0] for name, layers in numbers.items()}}
    layered = {name: each for name, each in problem.layered.items() if not is_internal(name)}
    for name, layers in numbers.items():
        if own := problem.layered.get(position_name(name)):
            layered[name] = Layers(own.kind, tuple(layers))
    parameters = {x.name: known[x.name] for x in model.parameters if x.name in known}
    return replace(problem, model=model, parameters=parameters, layered=layered)


def with_triangles(problem: FuzzyProblem, crisp: Policy) -> FuzzyProblem | None:
    """Each richer number as a plain triangle with its support and mode; None if there is none.

    Of layers the first counts. Moving points are taken at the crisp policy, before any narrowing.
    """
    held = with_spreads_held(problem, crisp, 0.0)
    richer = {
        name: FuzzyNumber.triangular(number.support[0], number.mode, number.support[1])
        for name, number in held.vague.items()
        if name in held.layered or name not in problem.parameters or number.corners is None
    }
    if not richer:
        return None
    settings = problem.settings.model_copy(update={"vertex_weights": None})
    parameters = {**held.parameters, **richer}
    return replace(held, parameters=parameters, layered={}, settings=settings, proof=None)


def simplifications(problem: FuzzyProblem, held: FuzzyProblem, analysis: str) -> list[str]:
    """What an analysis of `held` leaves out of `problem`, in words."""
    notes = []
    if moved := [f"{x} = {held.parameters[x]}" for x in held.vague if x not in problem.parameters]:
        notes.append(
            f"The {analysis} holds the spread of each number whose points are formulas. It is the "
            f"spread under the recommended policy, after any averaging: {listing(moved)}. The most "
            "plausible value still follows its formula."
        )
    if held.layered:
        first = next(iter(held.layered.values())).names[0].replace("_", "-")
        notes.append(
            f"The {analysis} uses only the first layer ({first}) of {listing(list(held.layered))}."
        )
    if held.vague and problem.settings.constraints:
        measure, degree = problem.settings.certainty
        notes.append(
            f"Where the {analysis} optimises for known values, the constraints hold for certain at "
            f"those values. The {measure} of {degree:g} applies to a policy that is fixed, "
            "and to values at which no policy could meet them."
        )
    return notes
