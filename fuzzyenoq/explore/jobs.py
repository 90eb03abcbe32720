"""The long analyses. Each runs in a process of its own, so that it can be stopped at once."""

import multiprocessing
import signal
import tempfile
import threading
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from fuzzyenoq.errors import FuzzyEnoqError
from fuzzyenoq.explore.panels import image, render
from fuzzyenoq.models.registry import load_plugin
from fuzzyenoq.report.figures.sensitivity import plot_sobol
from fuzzyenoq.report.figures.vagueness import plot_membership
from fuzzyenoq.report.files.folder import write_report
from fuzzyenoq.report.pages import findings, views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.wording import Labels
from fuzzyenoq.study import actions
from fuzzyenoq.study.definition import Study
from fuzzyenoq.study.files import parse_study
from fuzzyenoq.workers.parallel import Progress


def _sobol(study: Study, progress: Progress) -> str:
    result, labels = (
        actions.sensitivity(study, workers=1, progress=progress),
        Labels.of_study(study),
    )
    make, outputs = Blocks(result, labels), views.varying_outputs(result)[:2]
    pictures = make.pictures(plot_sobol, "output", outputs, "Sobol indices of {}")
    figures = {each.description: image(each.draw) for each in pictures}
    sentences = list(findings.drivers(result, labels))
    return render("analysis", sentences=sentences, figures=figures, remarks=result.warnings)


def _cuts(study: Study, progress: Progress) -> str:
    result, labels = actions.vagueness(study, workers=1, progress=progress), Labels.of_study(study)
    outputs = ("objective", "order_quantity")
    pictures = Blocks(result, labels).pictures(
        plot_membership, "output", outputs, "Membership of {}"
    )
    figures = {each.description: image(each.draw) for each in pictures}
    sentences = [*findings.caution(result, labels), *findings.narrowing(result, labels)]
    return render(
        "analysis", sentences=sentences or result.notes, figures=figures, remarks=result.warnings
    )


def _report(study: Study, progress: Progress, folder: str) -> str:
    results = actions.run(study, workers=1, progress=progress)
    progress("Report", 0, 1)
    return write_report(results, folder, workers=1).read_text(encoding="utf-8")


KINDS = ("sobol", "cuts", "report")


def _work(kind: str, text: str, plugin: Path | None, folder: str, pipe: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the server stops us

    def progress(step: str, done: int, total: int) -> None:
        pipe.send({"state": "running", "step": step, "share": done / total})

    kinds: dict[str, Callable[[Study, Progress], str]] = {"sobol": _sobol, "cuts": _cuts}
    try:
        if plugin:
            load_plugin(plugin)
        work = kinds.get(kind) or partial(_report, folder=folder)
        pipe.send({"state": "done", "html": work(parse_study(text), progress)})
    except FuzzyEnoqError as error:
        pipe.send({"state": "failed", "error": str(error)})


class Job:
    def __init__(self, kind: str, text: str, plugin: Path | None) -> None:
        self.status: dict[str, Any] = {"state": "running", "step": "Starting", "share": 0}
        self._folder = tempfile.TemporaryDirectory(prefix="fuzzyenoq-", ignore_cleanup_errors=True)
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        arguments = (kind, text, plugin, self._folder.name, theirs)
        self._process = context.Process(target=_work, args=arguments, daemon=True)
        self._process.start()
        theirs.close()
        threading.Thread(target=self._listen, args=(ours,), daemon=True).start()

    def _listen(self, pipe: Connection) -> None:
        with pipe, self._folder:
            try:
                while self.status["state"] == "running":
                    self.status = pipe.recv()
            except (EOFError, OSError):
                self.status = {"state": "failed", "error": "The analysis stopped unexpectedly."}
            self._process.join()

    def cancel(self) -> None:
        self._process.kill()
