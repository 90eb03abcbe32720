"""The product's own answers, in the shape that the papers' tables need."""

from collections.abc import Mapping

import numpy as np

from fuzzyenoq.analysis.problem import as_arrays
from fuzzyenoq.modelling.model import Model
from fuzzyenoq.modelling.optimum import best_policies, outcomes
from fuzzyenoq.replication.arithmetic import Inputs, least
from fuzzyenoq.replication.verdicts import described
from fuzzyenoq.study.definition import problem_of
from fuzzyenoq.study.files import example_study


def example_inputs(name: str, *, fuzzy: bool = False) -> dict[str, float]:
    """A paper's parameters: the centroids for its fuzzy model, else the modes."""
    numbers = problem_of(example_study(name)).parameters
    return {key: each.centroid() if fuzzy else each.mode for key, each in numbers.items()}


def exact_at(model: Model, inputs: Inputs, policy: Mapping[str, float]) -> dict[str, float]:
    results = outcomes(model, as_arrays(inputs), as_arrays(policy))
    return {name: float(values[0]) for name, values in results.items()}


def exact_optimum(model: Model, inputs: Inputs) -> dict[str, float]:
    policy = best_policies(model, as_arrays(inputs)).policy
    return exact_at(model, inputs, {name: values[0] for name, values in policy.items()})


def exact_for_cycles(model: Model, inputs: Inputs, cycles: int) -> dict[str, float]:
    """The best policy with this many cycles."""
    parameters, held = as_arrays(inputs), {"cycles": np.array([float(cycles)])}
    best = least(lambda free: model.loss(parameters, {**held, **free}), {"stock_fraction": (0, 1)})
    return exact_at(model, inputs, {"cycles": cycles, **best})


def improvement(
    model: Model, inputs: Inputs, best: Mapping[str, float], policy: Mapping[str, float]
) -> tuple[str, float]:
    """The best policy in words, and its gain over `policy`, both evaluated exactly."""
    gain = model.sign * (exact_at(model, inputs, policy)["objective"] - best["objective"])
    return described({name: best[name] for name in model.decision_names}), gain
