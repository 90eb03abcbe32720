"""The page's update after a move, from the slider to the new picture, against one `compare`."""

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
  const answered = new Promise((resolve) =>
    new MutationObserver(resolve).observe(document.querySelector("#results"), { childList: true }));
  slider.value = value;
  slider.dispatchEvent(new Event("input", { bubbles: true }));
  await answered;
  await Promise.all([...document.images].map((image) => image.decode()));
  return (performance.now() - start) / 1000;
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


def timed(page: Page, path: Path, name: str, value: int) -> tuple[float, float]:
    study = fuzzyenoq.load_study(path).replace(parameters={name: value})
    start = perf_counter()
    fuzzyenoq.compare(study)
    return perf_counter() - start, page.evaluate(MOVE, [name, value])


def main() -> None:
    print("| study | `compare` | the update | ratio |\n|---|--:|--:|--:|")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        for path, (name, values) in MOVES.items():
            with served(path) as address:
                page.goto(address)
                rounds = [timed(page, path, name, value) for value in values]
            compare, update = map(median, zip(*rounds, strict=True))
            print(f"| {path.stem} | {compare:.2f} s | {update:.2f} s | {update / compare:.2f} |")


if __name__ == "__main__":
    main()
