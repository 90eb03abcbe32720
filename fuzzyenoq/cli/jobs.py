"""The commands that write files. Heavy imports wait until a command runs."""

from pathlib import Path
from typing import Annotated

import typer

from fuzzyenoq.cli import terminal
from fuzzyenoq.cli.arguments import (
    Decimal,
    Encoding,
    Markdown,
    Plugin,
    Scheduler,
    SheetName,
    StudyFile,
    Workers,
    open_study,
)
from fuzzyenoq.workers.parallel import Runner

SHOWN_ROWS = 5


def run(
    study: StudyFile = None,
    out: Annotated[
        Path | None, typer.Option(help="The folder to write. Default: STUDY-report.")
    ] = None,
    markdown: Markdown = False,
    word: Annotated[bool, typer.Option("--word", help="Also write report.docx.")] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plugin: Plugin = None,
) -> None:
    """The whole study, to report.html, report.tex, results.json, tables/ and figures/."""
    # Later, while this process imported it, the others would have nothing to do.
    Runner(workers).import_everywhere("fuzzyenoq.report.pages.study_report")
    from fuzzyenoq.report.files.folder import write_report
    from fuzzyenoq.report.files.staging import SUBFOLDERS, check_folder
    from fuzzyenoq.report.files.word_report import require_word
    from fuzzyenoq.report.pages import views
    from fuzzyenoq.report.pages.findings import findings
    from fuzzyenoq.study import actions
    from fuzzyenoq.workers.cluster import cluster_client

    if word:
        require_word()
    loaded = open_study(study, plugin)
    out = out or Path(f"{Path(loaded.source).stem}-report")
    check_folder(out, SUBFOLDERS)
    with cluster_client(scheduler) as client, terminal.progress() as progress:
        results = actions.run(loaded, workers=workers, client=client, progress=progress)
        progress("Report", 0, 1)
        report = write_report(results, out, markdown=markdown, word=word, workers=workers)
    terminal.show_table(
        loaded.title or "Best policies", views.headline(results.comparison, terminal.DIGITS)
    )
    terminal.show_table("Each item", views.items(results.comparison.items, terminal.DIGITS))
    for topic, text in findings(results).items():
        terminal.say(f"- {topic}. {text}")
    terminal.say(f"\nReport: {report}")
    terminal.remarks_of(results)


def reproduce(
    paper: Annotated[
        str | None, typer.Argument(help="2010, 2012, 2017, 2009 or tripathi. Default: all.")
    ] = None,
    out: Annotated[Path, typer.Option(help="The folder to write.")] = Path("reproduction"),
    markdown: Markdown = False,
) -> None:
    """The papers' tables beside the exact results, with a verdict on each value."""
    from fuzzyenoq.replication.reproduce import reproduce as reproduce_papers
    from fuzzyenoq.report.files.folder import write_report
    from fuzzyenoq.report.files.staging import SUBFOLDERS, check_folder
    from fuzzyenoq.report.pages.views import side_by_side

    check_folder(out, SUBFOLDERS)
    with terminal.progress() as progress:
        progress("Reproducing", 0, 1)
        result = reproduce_papers(paper)
        report = write_report(result, out, markdown=markdown)
    terminal.show_table(
        "Printed values by verdict", side_by_side(result.summary.drop(columns="authors"))
    )
    terminal.say(f"Report: {report}")


def batch(
    study: Annotated[Path, typer.Argument(help="The model, options and default values.")],
    items: Annotated[Path, typer.Argument(help="A CSV file or a workbook, one item a row.")],
    out: Annotated[Path, typer.Option(help="The .csv or .xlsx file to write.")],
    compare: Annotated[bool, typer.Option("--compare", help="Add the four variants.")] = False,
    prove: Annotated[bool, typer.Option("--prove", help="Try to prove every row.")] = False,
    sheet: SheetName = None,
    decimal: Decimal = None,
    encoding: Encoding = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    plugin: Plugin = None,
) -> None:
    """One policy for each row of a CSV or Excel table."""
    from fuzzyenoq.items.batch import solve_items
    from fuzzyenoq.items.reading import read_item_file
    from fuzzyenoq.report.files.item_file import check_item_output, write_items
    from fuzzyenoq.workers.cluster import cluster_client

    loaded = open_study(study, plugin)
    check_item_output(out, [study, items])
    table, parsed = read_item_file(loaded, items, sheet=sheet, encoding=encoding, decimal=decimal)
    check_item_output(out, [], len(table.row_numbers))
    terminal.remark("note", parsed.notes)
    terminal.remark("warning", parsed.warnings)
    with cluster_client(scheduler) as client, terminal.progress() as progress:
        done = solve_items(
            loaded, table, parsed, Runner(workers, client, progress), compare=compare, prove=prove
        )
        progress("Writing", 0, 1)
        write_items(done, out)
    terminal.remark("note", done.notes)
    status = done.results["status"]
    bad = done.results["message"][status == "invalid"]
    terminal.remark("warning", bad.head(SHOWN_ROWS))
    if len(bad) > SHOWN_ROWS:
        terminal.remark(
            "warning", [f"{len(bad) - SHOWN_ROWS:,} more rows are invalid: see the message column."]
        )
    if cautioned := ((done.results["message"] != "") & (status != "invalid")).sum():
        terminal.remark("warning", [f"Results that need care: {cautioned:,}. See their message."])
    counts = ", ".join(
        f"{(status == name).sum():,} {name}"
        for name in ("optimal", "at_limit", "invalid", "failed")
    )
    terminal.say(f"{len(status):,} items: {counts}. Written to {out}")
