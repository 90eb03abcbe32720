"""Items that share a store: time and memory as they grow, beside IPOPT. One core for each.

Each size runs in a new process, which first solves a small study so that all code is loaded.
"""

import os
import resource
import subprocess
import sys
from time import perf_counter

SIZES = (100, 200, 500, 1000)
MODEL = {
    "goal": "cost",
    "order_quantity": "sum(Q)",
    "constraints": ["sum(w*Q) <= room"],
    "decisions": {"Q": {"min": 0, "max": "10*D", "each": True}},
    "terms": {"ordering": "sum(A*D/Q)", "holding": "sum(h*Q/2)"},
}


def items(count: int):
    """With room for 60% of what the items would take by themselves."""
    import numpy as np
    import pandas as pd

    values = 10 ** np.random.default_rng(0).uniform(
        [2, 1, -0.5, -0.5], [4.3, 2.3, 0.7, 0.6], (count, 4)
    )
    table = pd.DataFrame(values, [f"P{n}" for n in range(count)], list("DAhw"))
    return table, 0.6 * table["w"] @ np.sqrt(2 * table["A"] * table["D"] / table["h"])


def ours(count: int) -> tuple[float, float, float, bool]:
    import fuzzyenoq

    table, room = items(count)
    start = perf_counter()
    study = fuzzyenoq.Study(MODEL, {"room": room}, items=table)
    built = perf_counter()
    best = fuzzyenoq.solve(study)
    return built - start, perf_counter() - built, best.objective, best.proved


def ipopt(count: int) -> tuple[float, float, float, bool]:
    """With exact sparse derivatives, from each item's own EOQ."""
    import casadi

    table, room = items(count)
    (D, A, h, w), start = table.to_numpy().T, perf_counter()
    Q = casadi.SX.sym("Q", count)
    problem = {"x": Q, "f": casadi.sum1(A * D / Q + h * Q / 2), "g": casadi.dot(w, Q)}
    solver = casadi.nlpsol(
        "store", "ipopt", problem, {"print_time": 0, "ipopt.print_level": 0, "ipopt.sb": "yes"}
    )
    built = perf_counter()
    found = solver(x0=(2 * A * D / h) ** 0.5, lbx=0, ubx=10 * D, ubg=room)
    return built - start, perf_counter() - built, float(found["f"]), False


def measure(name: str, count: int) -> None:
    method = {"fuzzyenoq": ours, "IPOPT": ipopt}[name]
    method(9)
    building, solving, cost, proved = method(count)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1000
    row = f"{count:,} | {name} | {building:.3f} | {solving:.3f} | {megabytes:.0f} | {cost:,.2f}"
    print(f"| {row} | {'yes' if proved else 'no'} |", flush=True)


def main() -> None:
    print("| items | solver | building, s | solving, s | peak MB | cost | proved |")
    print("|--:|---|--:|--:|--:|--:|---|", flush=True)
    one_core = os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
    for count in SIZES:
        for name in ("fuzzyenoq", "IPOPT"):
            subprocess.run([sys.executable, __file__, name, str(count)], env=one_core, check=True)


if __name__ == "__main__":
    measure(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()
