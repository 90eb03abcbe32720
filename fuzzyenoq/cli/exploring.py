"""The command that serves the page. Heavy imports wait until it runs."""

from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from threading import Thread
from typing import Annotated

import typer

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import Plugin, studies_here, use_plugin
from fuzzyenoq.errors import InputError


def explore(
    study: Annotated[
        Path | None,
        typer.Argument(help="Default: the only study here, or else a gallery of starters."),
    ] = None,
    port: Annotated[int, typer.Option(min=0, max=65535, help="Default: any free one.")] = 0,
    no_browser: Annotated[
        bool, typer.Option("--no-browser", help="Only print the address.")
    ] = False,
    plugin: Plugin = None,
) -> None:
    """A local page on which to drag the values, edit the formulas and watch the results."""
    if not all(map(find_spec, ("starlette", "tomlkit", "uvicorn"))):
        raise InputError(
            'the page needs the extra `explore`: pip install ".[explore]" in the clone.'
        )
    import webbrowser

    import tomlkit

    from fuzzyenoq.explore.server import serve
    from fuzzyenoq.study.definition import problem_of
    from fuzzyenoq.study.files import load_study, study_text

    use_plugin(plugin)
    if study is None and len(found := studies_here()) == 1:
        study = found[0]
    text = ""
    if study:
        problem_of(loaded := load_study(study, complete=False), check_model=False)
        text = study_text(study)
        if text.lstrip().startswith("{"):
            text = tomlkit.dumps(loaded.to_dict())

    def ready(address: str) -> None:
        print(address, flush=True)
        terminal.remark("note", ["Press Ctrl-C to stop. Your study file is never changed."])
        if not no_browser:
            # A text browser would hold this thread until it had its answer.
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with suppress(KeyboardInterrupt):
        serve(text, study, plugin, port, ready)
