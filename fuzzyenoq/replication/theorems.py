"""The markdown bounds of Tripathy & Pattnaik (2010), and a numerical check of their claims.

Theorem 1: an early markdown under its bound beats the late markdown alone.
Theorem 2: a late markdown under its bound beats no markdown.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import exprel

from fuzzyenoq.analysis.optimum.solution import solve_problem
from fuzzyenoq.analysis.problem import FuzzyProblem
from fuzzyenoq.arrays import Array, Number, Values, select
from fuzzyenoq.errors import InputError
from fuzzyenoq.modelling.derived import completed
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.models.registry import get_model
from fuzzyenoq.replication.verdicts import described
from fuzzyenoq.solver.blackbox.search import minimize
from fuzzyenoq.solver.blackbox.space import Axis
from fuzzyenoq.study.definition import Study, problem_of
from fuzzyenoq.study.files import example_study

TRIALS = 2000
SPREAD = 0.4


def early_markdown_bound(study: Study) -> float:
    """Theorem 1's bound on r₁, min(1 − c/s, (s − c − h/b)e^(bτ)/s), at the centroid costs."""
    problem = _markdown_problem(study)
    inputs = completed(problem.model, problem.cases.defuzzified("centroid"))
    if not inputs["stock_sensitivity"][0]:
        raise InputError("Theorem 1 divides by stock_sensitivity, which must be above 0.")
    return float(_early_bound(inputs)[0])


def late_markdown_bound(study: Study, cycle_length: float | None = None) -> float:
    """Theorem 2's bound on r₂ at this cycle length; by default the best with a late markdown."""
    problem = _markdown_problem(study).with_options(entropy=True, markdowns="late")
    if cycle_length is None:
        cycle_length = solve_problem(problem, crisp=False).policy["cycle_length"]
    inputs = completed(problem.model, problem.cases.defuzzified("centroid"))
    if inputs["late_elasticity"][0] <= 1 or cycle_length <= inputs["fresh_time"][0]:
        raise InputError(
            "Theorem 2 needs late_elasticity above 1 and cycle_length above fresh_time."
        )
    return float(_late_bound(inputs, cycle_length)[0])


def _markdown_problem(study: Study) -> FuzzyProblem:
    problem = problem_of(study)
    if problem.model.name != "markdown":
        raise InputError(
            f"the theorems are about the model 'markdown', not '{problem.model.name}'."
        )
    return problem


def _early_bound(inputs: Values) -> Array:
    price, cost, sensitivity = inputs["price"], inputs["unit_cost"], inputs["stock_sensitivity"]
    margin = price - cost - inputs["holding_cost"] / sensitivity
    bound: Array = np.minimum(
        1 - cost / price, margin * np.exp(sensitivity * inputs["fresh_time"]) / price
    )
    return bound


def _late_bound(inputs: Values, cycle: Number) -> Array:
    price, cost, elasticity = inputs["price"], inputs["unit_cost"], inputs["late_elasticity"]
    sensitivity, fresh = inputs["stock_sensitivity"], inputs["fresh_time"]
    bracket = (
        (price * sensitivity - inputs["holding_cost"]) * fresh * exprel(sensitivity * fresh)
        - price / (inputs["base_demand"] * (cycle - fresh))
        - cost * np.exp(sensitivity * fresh)
    )
    bound: Array = np.minimum(
        1 - cost / price, 1 + elasticity * bracket / (price * (elasticity - 1))
    )
    return bound


def check_theorems() -> Iterator[dict[str, object]]:
    """Try random markdowns under each bound, each with its best cycle length, under EnOQ."""
    example = problem_of(example_study("markdown")).cases.defuzzified("centroid")
    random = np.random.default_rng(0)
    for scope, spread in (
        ("the paper's fuzzy example", 0.0),
        (f"parameters within ±{SPREAD:.0%}", SPREAD),
    ):
        inputs = {
            name: value * random.uniform(1 - spread, 1 + spread, TRIALS)
            for name, value in example.items()
        }
        inputs["early_elasticity"] = inputs["late_elasticity"]  # as both theorems assume
        late, none = (
            best_policies(get_model("markdown", entropy=True, markdowns=choice), inputs)
            for choice in ("late", "none")
        )
        depth, start = random.uniform(0.02, 0.98, (2, TRIALS))
        first = {
            "early_markdown": depth * _early_bound(inputs),
            "late_markdown": late.policy["late_markdown"],
            "markdown_start": start * inputs["fresh_time"],
        }
        second = {
            "early_markdown": np.zeros(TRIALS),
            "late_markdown": depth * _late_bound(inputs, late.policy["cycle_length"]),
            "markdown_start": inputs["fresh_time"],
        }
        for theorem, policy, rival, tried in (
            (1, first, late, "early_markdown"),
            (2, second, none, "late_markdown"),
        ):
            cases = np.flatnonzero(policy[tried] > 0)
            found = _trial(
                theorem,
                select(inputs, cases),
                select(policy, cases),
                -rival.loss[cases],
                spread > 0,
            )
            yield {"theorem": theorem, "scope": scope, **found}


def _trial(
    theorem: int, inputs: Values, policy: Values, rival: Array, varied: bool
) -> dict[str, object]:
    model, fresh = get_model("markdown", entropy=True), inputs["fresh_time"]
    axis = Axis(fresh * (1 + 1e-6), inputs["max_cycle_length"], fresh, points=16)
    best = minimize(
        lambda each: model.loss(each, each),
        {**inputs, **policy},
        {"cycle_length": axis},
        len(rival),
    )
    cycle, shortfall = best.variables["cycle_length"], rival + best.value
    # Theorem 2's bound depends on the cycle, so it must still hold at the policy's own.
    covered = policy["late_markdown"] < _late_bound(inputs, cycle) if theorem == 2 else cycle > 0
    failing = covered & (shortfall > 1e-9 * np.abs(rival))
    example = ""
    if failing.any():
        worst = int(np.argmax(np.where(failing, shortfall, -np.inf)))
        shown = {**policy, "cycle_length": cycle, **(inputs if varied else {})}
        example = (
            f"{described({name: values[worst] for name, values in shown.items()})}: earns "
            f"{-best.value[worst]:.6g} against {rival[worst]:.6g}"
        )
    return {"trials": int(covered.sum()), "failures": int(failing.sum()), "counterexample": example}
