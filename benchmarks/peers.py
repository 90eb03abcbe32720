"""A formula model against four other ways to solve it, all on one core."""

import os
from collections.abc import Callable
from functools import partial
from time import perf_counter
from typing import Any

import casadi
import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from cases import random_cases
from scipy.optimize import minimize
from weibull import cost_by_quadrature, cost_by_solve_ivp

import fuzzyenoq

CASES, JUDGED_CASES, MISS = 100_000, 2_000, 1e-6
LOW, HIGH, START = np.array([0.01, 0.01]), np.array([10.0, 1.0]), [1.0, 0.5]
JAX_BATCH, NEWTON_STEPS = 250, 5

Solver = Callable[[pd.DataFrame], np.ndarray]
"""From cases to their policies: the cycle, and the share of it with stock."""


def ours(table: pd.DataFrame) -> np.ndarray:
    model = fuzzyenoq.example_study("weibull-backlog").model
    solved = fuzzyenoq.solve_table(model, table, workers=1)
    return np.c_[solved["T"], solved["t1"] / solved["T"]]


def scipy_loop(cost: Callable[..., float], table: pd.DataFrame) -> np.ndarray:
    search = partial(minimize, cost, START, method="L-BFGS-B", bounds=np.c_[LOW, HIGH])
    return np.array([search(args=(case,)).x for case in table.to_dict("records")])


def ipopt(names: list[str]) -> Solver:
    policy, values = casadi.SX.sym("x", 2), casadi.SX.sym("p", len(names))
    case = {name: values[place] for place, name in enumerate(names)}
    problem = {"x": policy, "p": values, "f": cost_by_quadrature(policy, case, casadi, casadi.DM)}
    quiet = {"print_time": False, "ipopt": {"print_level": 0, "sb": "yes"}}
    solver = casadi.nlpsol("solver", "ipopt", problem, quiet)

    def solve(table: pd.DataFrame) -> np.ndarray:
        found = solver.map(len(table))(x0=START, p=table.to_numpy().T, lbx=LOW, ubx=HIGH)
        return np.array(found["x"]).T

    return solve


def jax_search(side: int) -> Solver:
    """A scan of side² policies, then SQP. With bounds alone, that is projected Newton."""
    shares = (np.arange(side) + 0.5) / side
    grid = jnp.array([(10 * x**2, y) for x in shares for y in shares])
    lengths = jnp.array([1.0, 0.3, 0.0])[:, None]

    def solve_one(case: Any) -> Any:
        cost = partial(cost_by_quadrature, case=case, library=jnp)

        def best_of(policies: Any) -> Any:
            return policies[jnp.nanargmin(jax.vmap(cost)(policies))]

        def newton(_: int, policy: Any) -> Any:
            def slope_twice(x: Any) -> Any:
                return (jax.grad(cost)(x),) * 2

            ((a, b), (_, d)), (g, h) = jax.jacfwd(slope_twice, has_aux=True)(policy)
            step = jnp.array([b * h - d * g, b * g - a * h]) / jnp.abs(a * d - b * b)
            return best_of(jnp.clip(policy + lengths * step, LOW, HIGH))

        return jax.lax.fori_loop(0, NEWTON_STEPS, newton, best_of(grid))

    solve_batch = jax.jit(jax.vmap(solve_one))

    def solve(table: pd.DataFrame) -> np.ndarray:
        columns = {name: table[name].to_numpy().reshape(-1, JAX_BATCH) for name in table}
        batches = zip(*columns.values(), strict=True)
        return np.concatenate([solve_batch(dict(zip(columns, x, strict=True))) for x in batches])

    return solve


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    jax.config.update("jax_enable_x64", True)
    table = random_cases("weibull-backlog", CASES, 0.3)
    cases = table.head(JUDGED_CASES).to_dict("records")
    gap = cost_by_quadrature(START, cases[0]) / cost_by_solve_ivp(START, cases[0], 1e-12) - 1
    print(f"The two hand-written costs differ by {abs(gap):.0e}.\n")
    # L-BFGS-B takes differences of the objective, so it needs about 1e-8 from the integrator.
    script = partial(scipy_loop, partial(cost_by_solve_ivp, tolerance=1e-8))
    methods: dict[str, tuple[Solver, int, int]] = {
        "`solve_table`": (ours, 5000, CASES),
        "JAX, a scan of 16": (jax_search(4), JAX_BATCH, CASES),
        "JAX, a scan of 144": (jax_search(12), JAX_BATCH, CASES),
        "CasADi with IPOPT": (ipopt(list(table)), 1, 1000),
        "SciPy, Gauss-Legendre": (partial(scipy_loop, cost_by_quadrature), 1, 1000),
        "SciPy, `solve_ivp`": (script, 1, 10),
    }
    rates, costs = {}, {}
    for name, (solve, warm_up, count) in methods.items():
        solve(table.head(warm_up))
        start = perf_counter()
        policies = solve(table.head(count))
        rates[name] = count / (perf_counter() - start)
        costs[name] = pd.Series(map(cost_by_quadrature, policies, cases))
    least = pd.DataFrame(costs).min(axis=1)
    print("| method | solves a second | ours over it | misses |\n|---|--:|--:|--:|")
    for name, rate in rates.items():
        misses = (~(costs[name] <= least[: len(costs[name])] * (1 + MISS))).sum()
        ratio = rates["`solve_table`"] / rate
        print(f"| {name} | {rate:,.1f} | {ratio:,.2f} | {misses} of {len(costs[name]):,} |")


if __name__ == "__main__":
    main()
