"""The commands about the models themselves. Heavy imports wait until a command runs."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import Json, Plugin, StudyFile, open_study, use_plugin
from fuzzyenoq.errors import InputError


def init(
    model: Annotated[
        str, typer.Argument(help="A built-in model or a starter, as `models` lists them.")
    ],
    out: Annotated[
        Path | None, typer.Option(help="The file to write. Default: MODEL.toml.")
    ] = None,
) -> None:
    """Write and show a commented study to start from. It never overwrites a file."""
    from fuzzyenoq.report.files.staging import check_folder, staged_file
    from fuzzyenoq.study.files import example_path

    example = example_path(model)
    text, target = example.read_text(encoding="utf-8"), out or Path(example.name)
    if not _is_standard_output(target):
        if target.is_dir() or (target.exists() and target.read_bytes() != example.read_bytes()):
            raise InputError(f"{target} already exists: name another file with --out.")
        check_folder(target.parent)
        with staged_file(target) as stage:
            stage.write_bytes(example.read_bytes())
    print(text, end="", flush=True)
    terminal.remark("note", [f"Wrote {target}. Edit it, then: fuzzyenoq run {target}"])


def _is_standard_output(path: Path) -> bool:
    """As in `fuzzyenoq init markdown > markdown.toml`."""
    with suppress(OSError):
        return os.path.samestat(path.stat(), os.fstat(sys.stdout.fileno()))
    return False


def models(as_json: Json = False, plugin: Plugin = None) -> None:
    """The models, with their options, parameters, symbols and units; and the starters."""
    import pandas as pd

    from fuzzyenoq.modelling.description import describe
    from fuzzyenoq.models.registry import get_model, model_names
    from fuzzyenoq.study.files import example_titles

    use_plugin(plugin)
    described = [describe(get_model(name)) for name in model_names()]
    if as_json:
        terminal.show_json(described)
        return
    for model in described:
        terminal.say(
            f"{model['name']}: {'. '.join(filter(None, (model['summary'], model['source'])))}"
        )
        options = [f"{key} = {' | '.join(values)}" for key, values in model["options"].items()]
        terminal.say(f"Options (default first): {'; '.join(options)}\n")
        terminal.show_table("Parameters", pd.DataFrame(model["parameters"]))
        terminal.show_table("Decisions", pd.DataFrame(model["decisions"]))
    starters = pd.DataFrame(example_titles().items(), columns=["name", "title"])
    terminal.show_table("Studies to start from, with: fuzzyenoq init NAME", starters)


def check_model(study: StudyFile = None, plugin: Plugin = None) -> None:
    """Test your own model at a study's parameters: is it vectorised, and defined in its bounds?"""
    from fuzzyenoq.study import actions

    if faults := actions.check_model(open_study(study, plugin)):
        raise InputError("\n".join(faults))
    terminal.say("No fault found: the model is vectorised, and gives numbers inside its bounds.")
