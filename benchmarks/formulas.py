"""A formula model against what its author would write: solve_ivp inside L-BFGS-B."""

from time import perf_counter
from typing import Any

import numpy as np
from cases import random_cases
from scipy.integrate import solve_ivp
from scipy.optimize import minimize

import fuzzyenoq

CASES, LOOP_CASES = 50_000, 30
# L-BFGS-B takes differences of the objective, so it needs about this much from the integrator.
TOLERANCE = {"rtol": 1e-8, "atol": 1e-8}


def cost(policy: Any, case: dict[str, float]) -> float:
    """The starter `weibull-backlog`. The policy is the cycle, and the share of it with stock."""
    a, b, alpha, shape, delta = (case[name] for name in ("a", "b", "alpha", "lambda", "delta"))
    cycle, stockout = policy[0], policy[0] * policy[1]

    def stocked(t: float, state: Any) -> list[float]:
        decay = alpha * shape * t ** (shape - 1)
        return [-a - b * t - decay * state[0], -(case["h"] + case["g"] * t) * state[0]]

    def short(t: float, state: Any) -> list[float]:
        waiting = (a + b * t) / (1 + delta * (cycle - t))
        return [waiting, case["s"] * state[0] + case["pi"] * (a + b * t - waiting)]

    peak, holding = solve_ivp(stocked, (stockout, 1e-14), [0, 0], **TOLERANCE).y[:, -1]
    backlog, shortage = solve_ivp(short, (stockout, cycle), [0, 0], **TOLERANCE).y[:, -1]
    return (case["A"] + case["c"] * (peak + backlog) + holding + shortage) / cycle


def main() -> None:
    model = fuzzyenoq.example_study("weibull-backlog").model
    table = random_cases("weibull-backlog", CASES, 0.1)
    fuzzyenoq.solve_table(model, table.head(20_000))  # starts the workers
    cases, bounds = table.head(LOOP_CASES).to_dict("records"), [(0.01, 10), (0.01, 1)]
    start = perf_counter()
    found = [minimize(cost, [1, 0.5], (case,), "L-BFGS-B", bounds=bounds).x for case in cases]
    loop_rate = LOOP_CASES / (perf_counter() - start)
    print("| cores | solves a second | the loop | ratio |\n|--:|--:|--:|--:|")
    for workers in (2, 1):
        start = perf_counter()
        solved = fuzzyenoq.solve_table(model, table, workers=workers)
        rate = CASES / (perf_counter() - start)
        print(
            f"| {workers} | {rate:,.0f} | {loop_rate:.1f} | {rate / loop_rate:,.0f} |", flush=True
        )
    # Both policies are judged by the loop's own objective, on a far tighter tolerance.
    TOLERANCE.update(rtol=1e-12, atol=1e-12)
    ours = zip(solved["T"], solved["t1"] / solved["T"], strict=True)
    excess = [
        cost(x, case) / cost(y, case) - 1 for x, y, case in zip(ours, found, cases, strict=False)
    ]
    print(f"\nOur cost over the loop's, less 1: at most {np.max(excess):.1e}.")


if __name__ == "__main__":
    main()
