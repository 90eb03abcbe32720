"""The report as LaTeX and Word, its classic sections, and the notebook."""

import re
import subprocess
import zipfile

import nbclient
import nbformat
import pytest
from helpers import ROOT
from pytest import approx

import fuzzyenoq as fq

AWKWARD = r"50% & more_{x} #1 ~ \input{secret} $ θ é 菜"


def written(study, folder):
    results = fq.run(study.replace(sensitivity={"samples": 64}), workers=1)
    fq.write_report(results, folder, word=True, workers=1)
    return results


@pytest.fixture(scope="module")
def crisp(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crisp")
    study = fq.example_study("eoq").replace(parameters={"h": 0.25}, title=AWKWARD)
    return written(study, folder), folder


def too_wide(pdflatex, folder):
    command = [pdflatex, "-interaction=nonstopmode", "-halt-on-error", "report.tex"]
    for _ in range(2):
        log = subprocess.run(command, cwd=folder, capture_output=True, check=True).stdout
    return [x for x in re.findall(rb"Overfull .[hv]box \(([\d.]+)pt", log) if float(x) > 5]


@pytest.mark.parametrize("name", ["backlog", "shared-store"])
def test_the_latex_report_compiles_and_fits_its_page(name, pdflatex, tmp_path):
    written(fq.example_study(name), tmp_path)
    assert not too_wide(pdflatex, tmp_path)


def test_a_title_stays_text_in_latex_and_word(crisp, pdflatex):
    assert not too_wide(pdflatex, crisp[1])
    body = zipfile.ZipFile(crisp[1] / "report.docx").read("word/document.xml").decode()
    assert AWKWARD.replace("&", "&amp;") in body and "<m:f>" in body and "<w:drawing>" in body


def test_the_classic_sections_agree_with_the_square_root_formula(crisp):
    results, folder = crisp
    best, lot = results.comparison.solutions["crisp-eoq"], (2 * 8 * 1300 / 0.25) ** 0.5
    assert best.hessian["Q"]["Q"] == approx(2 * 8 * 1300 / lot**3)
    changes = results.sensitivity.changes.query("parameter == 'h' and percent != 0")
    assert list(changes["percent"]) == [-50, -20, -10, 10, 20, 50]
    assert list(changes["Q"]) == approx(list(lot / (1 + changes["percent"] / 100) ** 0.5))
    text = (folder / "report.tex").read_text(encoding="utf-8")
    assert r"holding cost raises the cost by 4.9\%, and lowers the lot size by 4.7\%" in text
    assert not re.search(r"crisp-eoq|fuzzy EOQ|section\{Vagueness", text)


def test_each_defuzzification_gives_its_own_optimum():
    study = fq.example_study("eoq").replace(
        parameters={"h": [1, 2, 9]}, sensitivity={"samples": 64}
    )
    holding = [2, (1 + 2 + 9) / 3, (1 + 2 * 2 + 9) / 4, (1 + 4 * 2 + 9) / 6]
    lots = fq.run(study, workers=1).defuzzifications["Q"]
    assert list(lots) == approx([(2 * 8 * 1300 / each) ** 0.5 for each in holding])


def test_the_example_notebook_shows_its_equations_and_figures():
    book = nbformat.read(ROOT / "examples" / "notebook.ipynb", as_version=4)
    nbclient.NotebookClient(book, timeout=300).execute()
    shown = [x.get("data", {}) for cell in book.cells for x in cell.get("outputs", [])]
    assert "<mfrac>" in shown[0]["text/html"] and "holding cost" in shown[0]["text/html"]
    assert sum("image/png" in each for each in shown) == 3
