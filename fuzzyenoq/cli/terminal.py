"""Results to standard output; progress, notes and warnings to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.text import Text

from fuzzyenoq.errors import MEND

if TYPE_CHECKING:
    import pandas as pd

    from fuzzyenoq.analysis.result import Result

DIGITS = 7


def _console(*, errors: bool = False) -> Console:
    stream = sys.stderr if errors else sys.stdout
    width = None if stream.isatty() else 160
    return Console(file=stream, width=width, markup=False, highlight=False, emoji=False)


def say(text: str) -> None:
    _console().print(text, soft_wrap=True)


def remark(kind: str, lines: Iterable[str]) -> None:
    colour = {"error": "bold red", "warning": "bold yellow"}.get(kind, "bold")
    for line in lines:
        prefix = "" if line.startswith((" ", MEND)) else f"{kind}: "
        _console(errors=True).print(Text.assemble((prefix, colour), line), soft_wrap=True)


def remarks_of(result: Result) -> None:
    remark("note", result.notes)
    remark("warning", result.warnings)


def show_table(title: str, text: pd.DataFrame) -> None:
    from rich.table import Table

    from fuzzyenoq.report.wording import numeric_columns

    if text.empty:
        return
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name, right in zip(text.columns, numeric_columns(text), strict=True):
        table.add_column(str(name), justify="right" if right else "left", overflow="fold")
    for row in text.to_numpy():
        table.add_row(*row)
    _console().print(Text(title, style="bold"), table, sep="")


def show_json(data: object) -> None:
    print(json.dumps(data, allow_nan=False, indent=1))


@contextmanager
def progress() -> Iterator[Callable[[str, int, int], None]]:
    """Bars on a terminal, and one line a step in a log."""
    from rich.progress import Progress, TaskID

    console = _console(errors=True)
    tasks: dict[str, TaskID] = {}
    bars = Progress(console=console, transient=True, redirect_stdout=False)

    def update(step: str, done: int, total: int) -> None:
        if step not in tasks:
            tasks[step] = bars.add_task(step)
            if not console.is_terminal:
                console.print(f"{step} ...")
        bars.update(tasks[step], completed=done, total=total)

    with bars if console.is_terminal else nullcontext():
        yield update
