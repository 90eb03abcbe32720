"""The command that referees a paper. Heavy imports wait until it runs."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import (
    Decimal,
    Encoding,
    Json,
    Plugin,
    SheetName,
    StudyFile,
    Workers,
    open_study,
)
from fuzzyenoq.errors import InputError

if TYPE_CHECKING:
    from fuzzyenoq.study.definition import Study


def check(
    study: StudyFile = None,
    claims: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME=VALUE]...",
            help="The decisions, and any of objective, order_quantity and the terms, with the "
            "digits as printed. Default: the study's printed section.",
        ),
    ] = None,
    as_json: Json = False,
    table: Annotated[
        Path | None, typer.Option(help="A paper's table, one case a row, as CSV or xlsx.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="With --table, the file to write.")] = None,
    sheet: SheetName = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    workers: Workers = None,
    plugin: Plugin = None,
) -> None:
    """Referee a claimed optimum: is it feasible, do its numbers follow, and is it the best?"""
    loaded = open_study(study, plugin)
    if table is None and not (out or sheet or decimal or encoding):
        _check_claims(loaded, claims or [], as_json)
    elif table is None or out is None or claims or as_json:
        raise InputError("for a table, give --table FILE and --out FILE, with no policy or --json.")
    else:
        _check_table(loaded, table, out, workers, sheet=sheet, decimal=decimal, encoding=encoding)


def _check_claims(study: "Study", entries: list[str], as_json: bool) -> None:
    from fuzzyenoq.report.pages.views import side_by_side
    from fuzzyenoq.study import actions

    claims: dict[str, str] = {}
    for entry in entries:
        name, _, value = (part.strip() for part in entry.partition("="))
        if name in claims:
            raise InputError(f"{name} is given twice: keep one.")
        if not value:
            raise InputError(f"{entry!r}: write a decision as name=number, such as cycles=12.")
        claims[name] = value
    results = {key: claims.pop(key, None) for key in ("objective", "order_quantity")}
    result = actions.check(study, claims or None, **results)
    if as_json:
        terminal.show_json(result.to_dict())
    else:
        frame = side_by_side(result.to_frame(), terminal.DIGITS)
        terminal.show_table(f"Under {result.best.variant}", frame)
        terminal.say(result.paragraph)
        if result.gap is not None:
            gap = f"Its gap to the best is {result.gap:.6g} ({result.gap_percent:.4g}%)."
            terminal.say(f"{gap} This share is of the best {result.best.goal}.")
    terminal.remarks_of(result)


def _check_table(
    study: "Study", table: Path, out: Path, workers: int | None, **reading: str | None
) -> None:
    from fuzzyenoq.items.audit_table import audit_items, printable_results
    from fuzzyenoq.items.reading import read_item_file
    from fuzzyenoq.report.files.item_file import check_item_output, write_items
    from fuzzyenoq.workers.parallel import Runner

    check_item_output(out, [Path(study.source), table])
    cells, items = read_item_file(study, table, results=printable_results(study), **reading)
    terminal.remark("note", items.notes)
    terminal.remark("warning", items.warnings)
    with terminal.progress() as progress:
        done = audit_items(study, cells, items, Runner(workers, progress=progress))
        write_items(done, out)
    terminal.remark("note", done.notes)
    counts = ", ".join(
        f"{n:,} {name}" for name, n in done.results["verdict"].value_counts().items()
    )
    terminal.say(f"{len(done.results):,} rows: {counts}. Written to {out}")
