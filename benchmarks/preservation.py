"""The starter `price-preservation` beside a hand-written search in JAX, both on one core."""

import os
from functools import partial
from time import perf_counter
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import pandas as pd
from cases import random_cases
from weibull import gauss_rule

import fuzzyenoq

CASES, JAX_BATCH, SQP_STEPS, MISS = 100_000, 250, 7, 1e-6
NODES, WEIGHTS, TAILS = gauss_rule(8)
SCAN = np.array([(t, p, x) for t in (0.1, 0.3) for p in (0.5, 0.6, 0.7, 0.8) for x in (0.05, 0.2)])


def loss_and_excess(policy: Any, case: Any) -> Any:
    """Minus the profit, and the emissions beyond the cap."""
    cycle, price, spending = policy
    t, life = cycle * NODES, case["m"]
    demand = (case["a"] - case["b"] * price) * (life - t) / life
    growth = jnp.exp(-jnp.exp(-case["u"] * spending) * jnp.log1p(-t / (1 + life)))
    needed = demand * growth * cycle
    order, sold = (WEIGHTS @ needed)[0, 0], cycle * (WEIGHTS @ demand)[0, 0]
    held = cycle * (WEIGHTS @ (TAILS @ needed / growth))[0, 0]
    cost = case["A"] + case["c"] * order + case["h"] * held + spending * cycle - price * sold
    emissions = case["eo"] + case["ep"] * order + case["eh"] * held
    return jnp.array([cost / cycle, emissions / cycle - case["cap"]])


def inverse(matrix: Any) -> Any:
    """Of a symmetric 3 by 3 matrix. Written out, it is several times faster than JAX's own."""
    adjugate = jnp.cross(jnp.roll(matrix, -1, 0), jnp.roll(matrix, -2, 0))
    return adjugate / (matrix[0] @ adjugate[0])


def solve_one(case: Any) -> Any:
    """The best feasible point of a scan, then full SQP steps that stay within the bounds."""
    functions = partial(loss_and_excess, case=case)
    low = jnp.array([0.0, case["c"], 0.0])
    high = jnp.array([case["m"], case["a"] / case["b"], 200.0])

    def step(_: int, state: Any) -> Any:
        policy, multiplier = state

        def slope_twice(x: Any) -> Any:
            values, pull_back = jax.vjp(functions, x)
            slope = pull_back(jnp.array([1.0, multiplier]))[0]
            return (slope, values[1]), (slope, values[1])

        (hessian, normal), (slope, excess) = jax.jacfwd(slope_twice, has_aux=True)(policy)
        free, along = jnp.stack([multiplier * normal - slope, normal]) @ inverse(hessian)
        multiplier = jnp.maximum((excess + normal @ free) / (normal @ along), 0.0)
        moved = policy + free - multiplier * along
        return jnp.clip(moved, (low + policy) / 2, (high + policy) / 2), multiplier

    policies = low + SCAN * (high - low)
    losses, excesses = jax.vmap(functions)(policies).T
    start = policies[jnp.argmin(losses + 1e3 * jnp.maximum(excesses, 0.0))]
    return jax.lax.fori_loop(0, SQP_STEPS, step, (start, 0.0))[0]


SOLVE_BATCH = jax.jit(jax.vmap(solve_one))


def by_jax(table: pd.DataFrame) -> np.ndarray:
    batches = zip(*(table[name].to_numpy().reshape(-1, JAX_BATCH) for name in table), strict=True)
    return np.concatenate([SOLVE_BATCH(dict(zip(table, each, strict=True))) for each in batches])


def ours(table: pd.DataFrame) -> np.ndarray:
    model = fuzzyenoq.example_study("price-preservation").model
    return fuzzyenoq.solve_table(model, table, workers=1)[["T", "p", "xi"]].to_numpy()


def main() -> None:
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    jax.config.update("jax_enable_x64", True)
    table, rates, losses = random_cases("price-preservation", CASES, 0.3), {}, {}
    columns = {name: table[name].to_numpy() for name in table}
    for name, solve in {"`solve_table`": ours, "JAX, a scan of 16": by_jax}.items():
        solve(table.head(5000))
        start = perf_counter()
        policies = solve(table)
        rates[name] = CASES / (perf_counter() - start)
        loss, excess = np.asarray(jax.vmap(loss_and_excess)(policies, columns)).T
        losses[name] = np.where(excess < MISS * columns["cap"], loss, np.inf)
    least = np.fmin(*losses.values())
    print("| method | solves a second | ours over it | misses |\n|---|--:|--:|--:|")
    for name, rate in rates.items():
        misses = np.count_nonzero(~(losses[name] <= least + MISS * np.abs(least)))
        ratio = rates["`solve_table`"] / rate
        print(f"| {name} | {rate:,.1f} | {ratio:,.2f} | {misses} of {CASES:,} |")


if __name__ == "__main__":
    main()
