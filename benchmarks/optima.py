"""Missed optima on cases drawn over many orders of magnitude, against an independent scan."""

import sys
from pathlib import Path
from time import perf_counter

import fuzzyenoq

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from cases import MODELS
from wide_cases import missed, scanned_losses, wide_cases

CASES = 20_000


def main() -> None:
    seed = int(sys.argv[1]) if sys.argv[1:] else 0
    print("| model | entropy | solves a second | at_limit | failed | missed |")
    print("|---|---|--:|--:|--:|--:|")
    for model in MODELS:
        table = wide_cases(model, CASES, seed)
        for entropy in (False, True):
            start = perf_counter()
            solved = fuzzyenoq.solve_table(model, table, entropy=entropy)
            rate = CASES / (perf_counter() - start)
            misses = missed(model, solved, scanned_losses(model, entropy, table, points=2000))
            counts = " | ".join(
                f"{(solved['status'] == x).sum():,}" for x in ("at_limit", "failed")
            )
            rows = f" (rows {table.index[misses].tolist()})" if misses.any() else ""
            variant = f"{model} | {str(entropy).lower()}"
            print(f"| {variant} | {rate:,.0f} | {counts} | {misses.sum()}{rows} |", flush=True)


if __name__ == "__main__":
    main()
