"""The built-in models against SciPy loops, on one core. All cases are EnOQ."""

from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np
import pandas as pd
import scalar
from cases import MODELS, random_cases
from scipy.optimize import differential_evolution, minimize

import fuzzyenoq

CASES, LOCAL_CASES, EVOLUTION_CASES = 50_000, 1_000, 30
MISS = 1e-6


def has_cycles(model: str) -> bool:
    return model in ("horizon", "declining")


def local_search(model: str, case: Any) -> float:
    """L-BFGS-B. `cycles` is relaxed, then rounded both ways with the rest optimised again."""
    loss, bounds, start = getattr(scalar, model)(case)
    best = minimize(loss, start, method="L-BFGS-B", bounds=bounds)
    if not has_cycles(model):
        return best.fun
    return min(
        minimize(
            lambda x, n=n: loss([n, x[0]]), best.x[1:], method="L-BFGS-B", bounds=bounds[1:]
        ).fun
        for n in {np.floor(best.x[0]), np.ceil(best.x[0])}
    )


def evolution(model: str, case: Any) -> float:
    loss, bounds, _ = getattr(scalar, model)(case)
    whole = [True, False] if has_cycles(model) else None
    return differential_evolution(loss, bounds, integrality=whole, tol=1e-8, seed=0).fun


def timed_loop(
    search: Callable[[str, Any], float], model: str, table: pd.DataFrame
) -> tuple[np.ndarray, float]:
    start = perf_counter()
    losses = [search(model, case) for case in table.itertuples()]
    return np.array(losses), len(table) / (perf_counter() - start)


def timed_table(model: Any, table: pd.DataFrame) -> tuple[np.ndarray, float]:
    start = perf_counter()
    result = fuzzyenoq.solve_table(model, table, entropy=True, workers=1)
    sign = -1 if "revenue" in result else 1
    return sign * result["objective"].to_numpy(), len(table) / (perf_counter() - start)


def misses(losses: np.ndarray, *rivals: np.ndarray) -> int:
    """Cases in which some rival, which may cover only the first cases, is clearly better."""
    best = losses.copy()
    for rival in rivals:
        shared = min(len(rival), len(best))
        best[:shared] = np.fmin(best[:shared], rival[:shared])
    return int(np.sum(~(losses - best <= MISS * np.abs(best))))


def main() -> None:
    # Loads the engine and SciPy, so that no model's time includes them.
    warm_up = random_cases("markdown", 20_000, 0.1)
    timed_table("markdown", warm_up)
    timed_loop(local_search, "markdown", warm_up.head(5))
    print("| model | solve_table | L-BFGS-B | evolution | ratio | misses |")
    print("|---|--:|--:|--:|--:|---|")
    for model in MODELS:
        table = random_cases(model, CASES, 0.1)
        ours, rate = timed_table(model, table)
        local, local_rate = timed_loop(local_search, model, table.head(LOCAL_CASES))
        evolved, evolved_rate = timed_loop(evolution, model, table.head(EVOLUTION_CASES))
        missed = [misses(each, ours, local, evolved) for each in (ours, local, evolved)]
        print(
            f"| {model} | {rate:,.0f} | {local_rate:,.0f} | {evolved_rate:,.1f} "
            f"| {rate / local_rate:.0f} "
            f"| {' / '.join(map(str, missed))} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
