"""The command that fits triangles to records. Heavy imports wait until it runs."""

from pathlib import Path
from typing import Annotated

import typer

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import Decimal, Encoding, Plugin, SheetName, open_study
from fuzzyenoq.errors import InputError


def fit(
    study: Annotated[Path, typer.Argument(help="With sections on the history and its columns.")],
    history: Annotated[Path, typer.Argument(help="A table of dated purchases, sales or days.")],
    out: Annotated[Path, typer.Option(help="The item table to write, as .csv or .xlsx.")],
    dates: Annotated[
        str | None,
        typer.Option(
            metavar="day-first|month-first|year-first", help="If the dates read two ways."
        ),
    ] = None,
    item: Annotated[str | None, typer.Option(help="The item to print, and to draw.")] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw its history, as .png or .pdf.")] = None,
    sheet: SheetName = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    plugin: Plugin = None,
) -> None:
    """From dated records to an item table of triangles, which batch reads."""
    from fuzzyenoq.items import history as records
    from fuzzyenoq.report.figures.history import item_row, write_history
    from fuzzyenoq.report.files.item_file import check_item_output, write_frame
    from fuzzyenoq.report.files.staging import check_file

    loaded = open_study(study, plugin)
    check_item_output(out, [study, history])
    if figure and figure.suffix.lower() not in (".png", ".pdf"):
        raise InputError(f"--figure {figure}: name a file that ends in .png or .pdf.")
    if figure:
        check_file(figure)
    result = records.fit(
        loaded, history, dates=dates, decimal=decimal, sheet=sheet, encoding=encoding
    )
    row = result.items.iloc[item_row(result, item)]
    write_frame(result.items, out)
    if figure:
        write_history(result, figure, item)
    terminal.remarks_of(result)
    if item is not None or len(result.items) == 1:
        terminal.remark("warning", filter(None, [row["message"]]))
        terminal.say("[parameters]")
        for name in (name for name in result.held if row[name] >= 0):
            ends = ", ".join(f"{row[name + end]:.6g}" for end in ("_low", "", "_high"))
            terminal.say(f"{name} = [{ends}]")
    whole = int(result.items[list(result.held)].notna().all(axis=1).sum())
    lacking = len(result.items) - whole
    terminal.say(
        f"# Items with triangles: {whole:,}. With a message instead: {lacking:,}. Written to {out}"
    )
