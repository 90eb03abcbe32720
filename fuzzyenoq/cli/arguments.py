"""The arguments that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fuzzyenoq.errors import InputError

if TYPE_CHECKING:
    from fuzzyenoq.study.definition import Study

StudyFile = Annotated[
    Path | None,
    typer.Argument(
        metavar="STUDY", help="A study file or a results.json. Default: the only .toml here."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]
Markdown = Annotated[bool, typer.Option("--markdown", help="Also write report.md.")]
Plugin = Annotated[Path | None, typer.Option(help="Run this Python file to load your own model.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Local processes. Default: every core.")]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Solve on this Dask cluster.")
]
SheetName = Annotated[str | None, typer.Option(help="The sheet's name, or its number from 1.")]
Decimal = Annotated[str | None, typer.Option(metavar="point|comma", help="The decimal mark.")]
Encoding = Annotated[str | None, typer.Option(help="The CSV's code page, such as cp1251.")]


def use_plugin(plugin: Path | None) -> None:
    from fuzzyenoq.models.registry import load_plugin

    if plugin is not None:
        load_plugin(plugin)


def studies_here() -> list[Path]:
    return sorted(each for each in Path().glob("*.toml") if each.name != "pyproject.toml")


def open_study(path: Path | None, plugin: Path | None) -> Study:
    """Completeness is left to the command, since `batch` and `check-model` judge it their way."""
    from fuzzyenoq.study.files import load_study

    use_plugin(plugin)
    if path is None:
        if len(found := studies_here()) != 1:
            here = ", ".join(map(str, found)) or "none here; `fuzzyenoq init markdown` makes one"
            raise InputError(f"name a study file ({here}).")
        path = found[0]
    return load_study(path, complete=False)
