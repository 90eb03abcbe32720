"""The three answers to an edit, from the quickest to the fullest."""

import threading
import tomllib
import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from time import monotonic
from typing import Any, Literal

from pydantic import BaseModel, Field

from fuzzyenoq.errors import FuzzyEnoqError, InputError
from fuzzyenoq.explore import panels
from fuzzyenoq.explore.controls import edited
from fuzzyenoq.explore.offers import offers_for
from fuzzyenoq.explore.panels import State
from fuzzyenoq.study import actions
from fuzzyenoq.study.definition import Study, problem_of
from fuzzyenoq.study.files import parse_study
from fuzzyenoq.study.toml_text import as_meant
from fuzzyenoq.workers.cancelling import Cancelled, cancelled_when, checkpoint

STEPS = ("edit", "optimum", "results")
KEPT_STUDIES = 8
# The results at the start are only for comparison, so a slow start must not hold up an edit.
MOST_SECONDS_FOR_THE_START = 3.0


class Edit(BaseModel):
    text: str
    changes: dict[Literal["parameters", "options"], dict[str, Any]] = Field(default_factory=dict)
    start: str = ""
    """The text that the results are compared with."""
    tab: str = Field("", max_length=100)
    number: int = 0
    """It rises with each edit in a tab."""


class Answers:
    def __init__(self, folder: Path | None, is_stopping: Callable[[], bool]) -> None:
        """A file of items is sought in `folder`."""
        self._folder, self._is_stopping = folder, is_stopping
        self._read = lru_cache(KEPT_STUDIES)(self._parsed)
        self._starts: dict[str, State | None] = {}
        self._newest: dict[str, int] = {}
        # Matplotlib's settings, and the warning filters, belong to the whole process.
        self._turn = threading.Lock()

    def announce(self, edit: Edit) -> None:
        """Cancels the work on its tab's earlier edits."""
        self._newest[edit.tab] = max(edit.number, self._newest.get(edit.tab, 0))

    def answer(self, step: str, edit: Edit) -> dict[str, object]:
        def is_unwanted() -> bool:
            return self._newest[edit.tab] > edit.number or self._is_stopping()

        work = dict(zip(STEPS, (self._edit, self._optimum, self._results), strict=True))[step]
        try:
            with self._turn, cancelled_when(is_unwanted):
                checkpoint()
                return work(edit)
        except Cancelled:
            return {"cancelled": True}
        except FuzzyEnoqError as error:
            return {"error": str(error)}

    def _parsed(self, text: str) -> tuple[Study, tuple[str, ...]]:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", UserWarning)
            study = parse_study(text, folder=self._folder)
        return study, tuple(str(each.message) for each in caught)

    def _edit(self, edit: Edit) -> dict[str, object]:
        text = edited(edit.text, {str(key): each for key, each in edit.changes.items()})
        answer: dict[str, object] = {"text": text}
        try:
            study = self._read(text)[0]
            answer["title"] = study.title
            answer["panels"] = panels.inputs(study, _parameters_in(edit.start))
            problem_of(study, check_model=False)
        except InputError as error:
            answer |= {"error": str(error), "offers": offers_for(str(error), text)}
        return answer

    def _optimum(self, edit: Edit) -> dict[str, object]:
        study = self._read(edit.text)[0]
        return {"panels": panels.optimum(study, actions.quick_optimum(study))}

    def _results(self, edit: Edit) -> dict[str, object]:
        now = self._state(edit.text)
        if edit.text == edit.start:
            self._starts[edit.start] = now
        if edit.start not in self._starts:
            self._starts[edit.start] = self._quick_state(edit.start)
        start = self._starts[edit.start] or now
        self._starts = dict(list(self._starts.items())[-KEPT_STUDIES:])
        return {"panels": panels.results(now, start)}

    def _state(self, text: str) -> State:
        study, remarks = self._read(text)
        comparison = actions.compare(study)
        return State(study, comparison, (*remarks, *comparison.warnings))

    def _quick_state(self, text: str) -> State | None:
        deadline = monotonic() + MOST_SECONDS_FOR_THE_START
        with suppress(Cancelled, FuzzyEnoqError), cancelled_when(lambda: monotonic() > deadline):
            return self._state(text)
        checkpoint()  # it may be a newer edit that ended it, and not the deadline
        return None


def _parameters_in(text: str) -> dict[str, object]:
    with suppress(ValueError, RecursionError):
        if isinstance(found := tomllib.loads(as_meant(text)).get("parameters"), dict):
            return found
    return {}
