"""This checkout beside the first release, in turns within one run. Needs git and its history."""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from statistics import median

RELEASE = "b7ea597"
HERE = Path(__file__).resolve().parent
ROOT = HERE.parent
SOLVE = """
import sys, time, cases, fuzzyenoq
table = cases.random_cases("markdown", 50_000, 0.1)
fuzzyenoq.solve_table("markdown", table.head(20_000))
start = time.perf_counter()
fuzzyenoq.solve_table("markdown", table, entropy=sys.argv[1] == "EnOQ")
print(time.perf_counter() - start)
"""
# A shared machine can lose half its speed for seconds at a time, so one round says little.
ROUNDS, STARTER_ROUNDS = 15, 3


def python(tree: Path, *arguments: object) -> tuple[str, float]:
    """The output and the seconds of a new process that imports fuzzyenoq from this tree."""
    # As in an installed package, each tree may keep its bytecode.
    environment = {**os.environ, "PYTHONPATH": str(tree), "PYTHONDONTWRITEBYTECODE": ""}
    start = time.perf_counter()
    command = [sys.executable, *map(str, arguments)]
    done = subprocess.run(command, cwd=HERE, env=environment, capture_output=True, check=True)
    return done.stdout.decode(), time.perf_counter() - start


def run(tree: Path, study: Path, out: Path) -> float:
    return python(tree, "-m", "fuzzyenoq", "run", study, "--out", out)[1]


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder, old = Path(name), Path(name) / "release"
        archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(old, filter="data")
        jobs = {
            f"`solve_table`, 50,000 `markdown` cases, {variant}": (
                lambda tree, variant=variant: float(python(tree, "-c", SOLVE, variant)[0])
            )
            for variant in ("EOQ", "EnOQ")
        }
        example = ROOT / "studies" / "markdown.toml"
        jobs["`run`, 2010 example"] = lambda tree: run(tree, example, folder / f"out-{tree.name}")
        print("| job | release | now | speed-up | range |\n|---|--:|--:|--:|--:|")
        for label, job in jobs.items():
            rounds = [(job(old), job(ROOT)) for _ in range(ROUNDS)]
            before, now = map(median, zip(*rounds, strict=True))
            ratios = [first / second for first, second in rounds]
            speed_up = f"{median(ratios):.2f} | {min(ratios):.2f} to {max(ratios):.2f}"
            print(f"| {label} | {before:.1f} s | {now:.1f} s | {speed_up} |", flush=True)
        written = [
            {path.relative_to(out) for path in out.rglob("*")}
            for out in (folder / f"out-{tree.name}" for tree in (old, ROOT))
        ]
        print(f"\nFiles that only the release writes: {sorted(written[0] - written[1]) or 'none'}")
        print("\n| `run` on a starter | seconds | over the release's 2010 example |\n|---|--:|--:|")
        for study in sorted((ROOT / "studies" / "formulas").glob("*.toml")):
            seconds = median(run(ROOT, study, folder / study.stem) for _ in range(STARTER_ROUNDS))
            print(f"| {study.stem} | {seconds:.1f} | {seconds / before:.2f} |", flush=True)


if __name__ == "__main__":
    main()
