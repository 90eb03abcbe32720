"""The delay after a move on the page, to the optimum and to the pictures, against `compare`."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from time import perf_counter

from playwright.sync_api import Page, sync_playwright

import fuzzyenoq

STUDIES = Path(__file__).resolve().parents[1] / "studies"
MOVES = {
    STUDIES / "markdown.toml": ("base_demand", range(70, 91, 2)),
    STUDIES / "formulas" / "weibull-backlog.toml": ("A", range(200, 301, 10)),
}
MOVE = """async ([name, value]) => {
  const slider = document.querySelector(`fieldset[data-name="${name}"] [type=range]`);
  const start = performance.now();
  const filled = (id) => new Promise((resolve) =>
    new MutationObserver(() => resolve((performance.now() - start) / 1000))
      .observe(document.getElementById(id), { childList: true }));
  const delays = Promise.all([filled("optimum"), filled("results")]);
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  return delays;
}"""


@contextmanager
def served(path: Path) -> Iterator[str]:
    command = [sys.executable, "-m", "fuzzyenoq", "explore", str(path), "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as server:
        try:
            yield server.stdout.readline().strip()
        finally:
            server.terminate()


def timed(page: Page, path: Path, name: str, value: int) -> tuple[float, ...]:
    study = fuzzyenoq.load_study(path).replace(parameters={name: value})
    start = perf_counter()
    fuzzyenoq.compare(study)
    return perf_counter() - start, *page.evaluate(MOVE, [name, value])


def main() -> None:
    print("| study | `compare` | the optimum | the pictures |\n|---|--:|--:|--:|")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for path, (name, values) in MOVES.items():
            with served(path) as address:
                page.goto(address)
                page.wait_for_selector("#results table")
                rounds = [timed(page, path, name, value) for value in values]
            compare, quick, full = map(median, zip(*rounds, strict=True))
            print(f"| {path.stem} | {compare:.2f} s | {quick:.3f} s | {full:.2f} s |")


if __name__ == "__main__":
    main()
