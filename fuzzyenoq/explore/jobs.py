"""The long analyses. Each runs in a process of its own, so that it can be stopped at once."""

import base64
import io
import multiprocessing
import os
import tempfile
import threading
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import ZIP_DEFLATED, ZipFile

from fuzzyenoq.errors import FuzzyEnoqError
from fuzzyenoq.explore.panels import image, render
from fuzzyenoq.models.registry import load_plugin
from fuzzyenoq.report.figures.sensitivity import plot_sobol
from fuzzyenoq.report.figures.vagueness import plot_membership
from fuzzyenoq.report.files.folder import write_report
from fuzzyenoq.report.files.word_report import require_word
from fuzzyenoq.report.pages import findings, views
from fuzzyenoq.report.pages.blocks import Blocks
from fuzzyenoq.report.wording import Labels
from fuzzyenoq.study import actions
from fuzzyenoq.study.definition import Study
from fuzzyenoq.study.files import parse_study
from fuzzyenoq.workers.lifetime import follow_parent
from fuzzyenoq.workers.parallel import Progress


def _sobol(study: Study, progress: Progress) -> str:
    result, labels = (
        actions.sensitivity(study, workers=1, progress=progress),
        Labels.of_study(study).with_symbols(),
    )
    make, outputs = Blocks(result, labels), views.varying_outputs(result)[:2]
    pictures = make.pictures(plot_sobol, "output", outputs, "Sobol indices of {}")
    figures = {each.description: image(each.draw) for each in pictures}
    sentences = list(findings.drivers(result, labels))
    return render("analysis", sentences=sentences, figures=figures, remarks=result.warnings)


def _cuts(study: Study, progress: Progress) -> str:
    result, labels = (
        actions.vagueness(study, workers=1, progress=progress),
        Labels.of_study(study).with_symbols(),
    )
    outputs = ("objective", "order_quantity")
    pictures = Blocks(result, labels).pictures(
        plot_membership, "output", outputs, "Membership of {}"
    )
    figures = {each.description: image(each.draw) for each in pictures}
    sentences = [*findings.caution(result, labels), *findings.narrowing(result, labels)]
    return render(
        "analysis", sentences=sentences or result.notes, figures=figures, remarks=result.warnings
    )


def _document(kind: str, study: Study, progress: Progress, folder: Path) -> bytes:
    if kind == "word":
        require_word()
    results = actions.run(study, workers=1, progress=progress)
    progress("Report", 0, 1)
    page = write_report(results, folder, word=kind == "word", workers=1)
    if kind != "latex":
        return (page.with_suffix(".docx") if kind == "word" else page).read_bytes()
    with ZipFile(packed := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for path in (folder / "report.tex", *sorted(folder.glob("figures/*.pdf"))):
            archive.write(path, path.relative_to(folder))
    return packed.getvalue()


_ANALYSES = {"sobol": _sobol, "cuts": _cuts}
KINDS = (*_ANALYSES, "report", "latex", "word")


class Task(NamedTuple):
    kind: str
    text: str
    folder: Path | None
    """Where a file of items is sought."""
    plugin: Path | None


def _work(task: Task, parent: int, scratch: str, pipe: Connection) -> None:
    follow_parent(parent, scratch)

    def progress(step: str, done: int, total: int) -> None:
        pipe.send({"state": "running", "step": step, "share": done / total})

    try:
        if task.plugin:
            load_plugin(task.plugin)
        study = parse_study(task.text, folder=task.folder)
        if task.kind in _ANALYSES:
            pipe.send({"state": "done", "html": _ANALYSES[task.kind](study, progress)})
        else:
            file = _document(task.kind, study, progress, Path(scratch))
            pipe.send({"state": "done", "file": base64.b64encode(file).decode()})
    except FuzzyEnoqError as error:
        pipe.send({"state": "failed", "error": str(error)})
    except BrokenPipeError:
        threading.Event().wait()  # the server is gone, so `follow_parent` is about to clean up


class Job:
    def __init__(self, task: Task) -> None:
        self.status: dict[str, Any] = {"state": "running", "step": "Starting", "share": 0}
        self._folder = tempfile.TemporaryDirectory(prefix="fuzzyenoq-", ignore_cleanup_errors=True)
        context = multiprocessing.get_context("spawn")
        ours, theirs = context.Pipe(duplex=False)
        arguments = (task, os.getpid(), self._folder.name, theirs)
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
