"""Prints the seconds of one job, with whichever fuzzyenoq is on the path. `release.py` runs it."""

import os
import sys
from collections.abc import Callable
from time import perf_counter

import warehouse
from cases import MODELS, random_cases

import fuzzyenoq


def timed(function: Callable[..., object], *arguments: object, **options: object) -> float:
    start = perf_counter()
    function(*arguments, **options)
    return perf_counter() - start


def table(name: str, rows: int) -> float:
    model = fuzzyenoq.example_study(name).model
    cases = random_cases(name, rows, 0.1 if name in MODELS else 0.3)
    fuzzyenoq.solve_table(model, cases.head(10_001), workers=1)
    return timed(fuzzyenoq.solve_table, model, cases, workers=1)


def items(_: str, count: int) -> float:
    warehouse.ours(9)
    reading, solving, _cost, proved = warehouse.ours(count)
    assert proved
    return reading + solving


def terms(_: str, count: int) -> float:
    """The present value of `count` cycles, whose demands differ."""

    def solve(last: int) -> None:
        cost = f"sum((A + h*D*(1 + sin(k)/10)*T^2/2)*exp(-r*k*T)/T, k, 1, {last})"
        model = {"goal": "cost", "order_quantity": "D*T", "terms": {"cycles": cost}}
        model["decisions"] = {"T": {"min": 0.01, "max": 5}}
        fuzzyenoq.solve(fuzzyenoq.Study(model, {"A": 100, "h": 2, "D": 500, "r": 0.001}))

    solve(5)
    return timed(solve, count)


if __name__ == "__main__":
    os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
    job, name, size = sys.argv[1:]
    print({"table": table, "items": items, "terms": terms}[job](name, int(size)))
