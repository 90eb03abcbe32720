"""The last commit beside an earlier one, each installed from its wheel in a new environment.

    python benchmarks/release.py [COMMIT]

The two take turns. Each time is the least of three, but for the steps that happen only once.
"""

import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from cases import MODELS

ROOT = Path(__file__).resolve().parents[1]
RELEASE, REPEATS = "b76b614", 3
STARTERS = ("weibull-backlog", "price-preservation")
JOBS = [
    *(("table", name, rows) for rows in (2000, 100_000) for name in STARTERS),
    *(("table", name, 100_000) for name in MODELS),
    *(("items", "items under one limit", count) for count in (100, 1000)),
    *(("terms", "terms of a sum", count) for count in (200, 2000)),
]


class Installation:
    """A fresh clone of one commit, with empty caches of its own."""

    def __init__(self, commit: str, folder: Path) -> None:
        self.folder = folder
        subprocess.run(["git", "clone", "--quiet", ROOT, folder], check=True)
        subprocess.run(["git", "-C", folder, "checkout", "--quiet", commit], check=True)

    def seconds(self, *command: object, cache: str = "cache") -> float:
        start = perf_counter()
        self.output(*command, cache=cache)
        return perf_counter() - start

    def output(self, *command: object, cache: str = "cache") -> str:
        own = {"NUMBA_CACHE_DIR": str(self.folder / cache), "OPENBLAS_NUM_THREADS": "1"}
        words = list(map(str, command))
        return subprocess.check_output(
            words, cwd=self.folder, env=os.environ | own, text=True, stderr=subprocess.DEVNULL
        )

    def demo(self) -> float:
        return self.seconds("make", "demo", f"PYTHON={sys.executable}", cache="cache of the demo")

    def install_wheel(self) -> None:
        self.output(sys.executable, "-m", "venv", "wheel")
        self.output("wheel/bin/pip", "wheel", "--no-deps", "--wheel-dir", "dist", ".")
        self.output("wheel/bin/pip", "install", *self.folder.glob("dist/*.whl"))

    def command(self, name: str, study: str) -> float:
        return self.seconds("wheel/bin/fuzzyenoq", name, f"studies/formulas/{study}.toml")

    def job(self, job: tuple[str, str, int]) -> float:
        return float(self.output("wheel/bin/python", ROOT / "benchmarks/release_jobs.py", *job))


def compare(
    both: list[Installation], label: str, measure: Callable[[Installation], float], repeats: int
) -> None:
    turns = [[measure(each) for each in both] for _ in range(repeats)]
    old, new = map(min, zip(*turns, strict=True))
    print(f"| {label} | {old:.2f} | {new:.2f} | {new / old:.2f} |", flush=True)


def main(commit: str = RELEASE) -> None:
    print(f"| job | {commit}, s | now, s | ratio |\n|---|--:|--:|--:|")
    with TemporaryDirectory() as folder:
        both = [Installation(each, Path(folder, each)) for each in (commit, "HEAD")]
        compare(both, "`make demo` in a fresh clone", Installation.demo, 1)
        for each in both:
            each.install_wheel()
        solve = partial(Installation.command, name="solve", study="eoq")
        compare(both, "the first `solve` of `eoq`", solve, 1)
        compare(both, "a later one", solve, REPEATS)
        run = partial(Installation.command, name="run", study="weibull-backlog")
        compare(both, "`run` of `weibull-backlog`", run, REPEATS)
        for job in JOBS:
            kind, name, size = job
            label = f"{size:,} rows of `{name}`" if kind == "table" else f"{size:,} {name}"
            compare(both, label, partial(Installation.job, job=job), REPEATS)


if __name__ == "__main__":
    main(*sys.argv[1:])
