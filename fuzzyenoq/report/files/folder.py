"""Writes a result as a folder: the report, `results.json`, `tables/` and `figures/`."""

import io
import json
import warnings
from os import PathLike
from pathlib import Path

import pandas as pd

from fuzzyenoq.errors import InputError
from fuzzyenoq.replication.reproduce import Reproduction
from fuzzyenoq.report.files.latex import latex_model, latex_table
from fuzzyenoq.report.files.spreadsheets import frame_rows, write_csv, write_xlsx
from fuzzyenoq.report.files.staging import SUBFOLDERS, check_folder, staged_folder
from fuzzyenoq.report.pages.views import evidence
from fuzzyenoq.study.actions import Results
from fuzzyenoq.study.definition import checked
from fuzzyenoq.workers.parallel import Runner

# The points of curves, which nobody typesets.
_CURVES = ("stock", "profile", "fuzzy_profile", "histograms")


def write_report(
    results: Results | Reproduction,
    folder: str | PathLike[str],
    *,
    markdown: bool = False,
    word: bool = False,
    workers: int | None = None,
) -> Path:
    """Write the folder, and return the path of its `report.html`. `markdown` adds `report.md`.

    A study also gets `report.tex`, and with `word` a `report.docx`.
    Earlier output is replaced only once everything is ready, and other files are left alone.
    """
    folder = Path(folder)
    check_folder(folder, SUBFOLDERS)
    if word:
        from fuzzyenoq.report.files.word_report import require_word

        require_word()
    if isinstance(results, Results):
        files = _study_files(results, Runner(workers), markdown=markdown, word=word)
    elif isinstance(results, Reproduction):
        files = _reproduction_files(results, markdown) | _table_files(_reproduction_tables(results))
    else:
        raise InputError(
            f"write_report needs the result of run or reproduce, not {type(results).__name__}."
        )
    remarks: list[str] = []
    with staged_folder(folder, remarks) as stage:
        for name, content in files.items():
            (stage / name).parent.mkdir(exist_ok=True)
            (stage / name).write_bytes(content)
    for remark in remarks:
        warnings.warn(remark, stacklevel=2)
    return folder / "report.html"


def _study_files(
    results: Results, runner: Runner, *, markdown: bool, word: bool
) -> dict[str, bytes]:
    from fuzzyenoq.report.figures.pictures import start_drawing
    from fuzzyenoq.report.files.latex_report import latex_report
    from fuzzyenoq.report.files.word_report import word_report
    from fuzzyenoq.report.pages.study_report import study_document

    document = study_document(results)
    finish_drawing = start_drawing(document.pictures, runner)
    files = _table_files(_study_tables(results))
    files["results.json"] = json.dumps(results.to_dict(), allow_nan=False, indent=1).encode()
    if equations := checked(results.study).model.typeset:
        files["model.tex"] = latex_model(equations).encode()
    files["report.tex"] = latex_report(document).encode()
    figures = finish_drawing()
    if word:
        files["report.docx"] = word_report(document, figures)
    return files | figures | document.files(figures, markdown=markdown)


def _table_files(tables: dict[str, pd.DataFrame]) -> dict[str, bytes]:
    rows = {name: [list(table.columns), *frame_rows(table)] for name, table in tables.items()}
    files = {}
    for name, table in tables.items():
        write_csv(buffer := io.BytesIO(), rows[name], marked=not str(rows[name]).isascii())
        files[f"tables/{name}.csv"] = buffer.getvalue()
        if name not in _CURVES:
            files[f"tables/{name}.tex"] = latex_table(table).encode()
    write_xlsx(buffer := io.BytesIO(), rows)
    return files | {"tables/tables.xlsx": buffer.getvalue()}


def _reproduction_files(results: Reproduction, markdown: bool) -> dict[str, bytes]:
    from fuzzyenoq.report.pages.reproduction_report import reproduction_document

    summary = (
        reproduction_document(results, every_value=False).files({}, markdown=True)
        if markdown
        else {}
    )
    return summary | reproduction_document(results, every_value=True).files({}, markdown=False)


def _frames(result: object) -> dict[str, pd.DataFrame]:
    return {name: value for name, value in vars(result).items() if isinstance(value, pd.DataFrame)}


def _study_tables(results: Results) -> dict[str, pd.DataFrame]:
    sensitivity = _frames(results.sensitivity)
    return {
        "comparison": results.comparison.to_frame(),
        "evidence": evidence(results.comparison.solutions.values()),
        "alpha_cuts": results.vagueness.to_frame(),
        "sobol": sensitivity.pop("indices"),
        **(_frames(results.audit) if results.audit else {}),
        **_frames(results.vagueness),
        **sensitivity,
        **_frames(results.comparison),
        **_frames(results),
    }


def _reproduction_tables(results: Reproduction) -> dict[str, pd.DataFrame]:
    tables = _frames(results)
    by_table = tables.pop("values").groupby(["paper", "table"], sort=False)
    return tables | {f"{paper}_table_{number}": values for (paper, number), values in by_table}
