"""Time and memory as the work grows, and the time of whole commands. Needs Linux's /proc."""

import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from cases import random_cases

HERE = Path(__file__).resolve().parent
STUDY = str(HERE.parent / "studies" / "markdown.toml")
COMMAND = [sys.executable, "-m", "fuzzyenoq"]
SOLVE = (
    "import sys, cases, fuzzyenoq; "
    "table = cases.random_cases(sys.argv[1], int(sys.argv[2]), 0.1); "
    "fuzzyenoq.solve_table(fuzzyenoq.example_study(sys.argv[1]).model, table, entropy=True)"
)


def megabytes(process: int) -> float:
    """The resident memory of a process and all its workers."""
    total = 0.0
    with suppress(OSError, IndexError):
        folder = Path(f"/proc/{process}")
        total += int((folder / "status").read_text().split("VmRSS:")[1].split()[0]) / 1000
        for children in folder.glob("task/*/children"):
            total += sum(megabytes(int(child)) for child in children.read_text().split())
    return total


def measure(label: str, arguments: list[str]) -> float:
    start, peak = time.perf_counter(), 0.0
    quiet = subprocess.DEVNULL
    with subprocess.Popen(arguments, cwd=HERE, stdout=quiet, stderr=quiet) as process:
        while process.poll() is None:
            peak = max(peak, megabytes(process.pid))
            time.sleep(0.02)
    if process.returncode:
        raise SystemExit(f"{label} failed")
    seconds = time.perf_counter() - start
    print(f"| {label} | {seconds:.2f} | {peak:,.0f} |", flush=True)
    return seconds


def main() -> None:
    print("| job | seconds | peak MB |\n|---|--:|--:|")
    with tempfile.TemporaryDirectory() as folder:
        measure("`--help`", [*COMMAND, "--help"])
        measure("`vagueness`, 2010 example", [*COMMAND, "vagueness", STUDY])
        measure("`run`, 2010 example", [*COMMAND, "run", STUDY, "--out", f"{folder}/run"])
        measure("`reproduce`", [*COMMAND, "reproduce", "--out", f"{folder}/papers"])
        sizes, solves, batches = (100_000, 1_000_000), [], []
        for size in sizes:
            solves.append(
                measure(
                    f"`solve_table`, {size:,}", [sys.executable, "-c", SOLVE, "markdown", str(size)]
                )
            )
        formulas = [sys.executable, "-c", SOLVE, "weibull-backlog", "1000000"]
        measure("`solve_table`, 1,000,000 of `weibull-backlog`", formulas)
        for size in sizes:
            items = random_cases("markdown", size, 0.1).drop(columns="disposal_cost")
            items.to_csv(f"{folder}/items.csv", index_label="item", float_format="%.6g")
            batch = ["batch", STUDY, f"{folder}/items.csv", "--out", f"{folder}/policies.csv"]
            batches.append(measure(f"`batch`, {size:,}, CSV to CSV", [*COMMAND, *batch]))
    print(
        f"\nTen times the work takes {solves[1] / solves[0]:.1f} times as long in solve_table, "
        f"and {batches[1] / batches[0]:.1f} times in batch."
    )


if __name__ == "__main__":
    main()
