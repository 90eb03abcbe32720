import json
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib
import pandas as pd
import pytest
from matplotlib import font_manager
from matplotlib.figure import Figure
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.report.files.latex import latex_table
from fuzzyenoq.report.files.staging import staged_folder
from fuzzyenoq.report.pages.findings import comparison_findings
from fuzzyenoq.report.wording import Labels

HOSTILE = "<script>alert(1)</script> & $\\frac{50%}$ #_é"


@pytest.fixture(scope="module")
def results():
    settings = {"samples": 1024, "groups": {"=$a_b$ & 5%": ["price", "unit_cost"]}, "scale": "rank"}
    settings |= {"second_order": True, "pawn": True, "morris": True}
    return fq.run(
        fq.example_study("markdown").replace(
            title=HOSTILE, currency="$", time_unit="$^week", sensitivity=settings
        )
    )


@pytest.fixture(scope="module")
def folder(results, tmp_path_factory):
    return fq.write_report(results, tmp_path_factory.mktemp("report"), markdown=True).parent


def test_the_tables_have_their_agreed_columns(folder):
    comparison, cuts, sobol = (
        pd.read_csv(folder / "tables" / f"{name}.csv")
        for name in ("comparison", "alpha_cuts", "sobol")
    )
    assert list(comparison["variant"]) == ["crisp-eoq", "fuzzy-eoq", "crisp-enoq", "fuzzy-enoq"]
    assert {"cycle_length", "order_quantity", "objective", "status"} <= set(comparison)
    assert list(cuts) == ["output", "policy", "alpha", "lower", "upper"]
    assert list(cuts["alpha"].unique()) == [step / 10 for step in range(11)]
    assert (
        list(sobol)[:6] == ["output", "parameter", "S1", "S1_conf", "ST", "ST_conf"]
        and sobol.notna().all().all()
    )
    assert "'=$a_b$ & 5%" in set(sobol["parameter"])
    assert {path.suffix for path in (folder / "figures").iterdir()} == {".png", ".pdf"}
    assert (folder / "tables" / "tables.xlsx").exists()


def test_results_json_is_strict_and_runs_again(folder, results):
    data = json.loads((folder / "results.json").read_text(), parse_constant=pytest.fail)
    assert data["format_version"] == 1
    assert data["comparison"]["solutions"]["fuzzy-enoq"]["objective"] == approx(664.9112, abs=5e-5)
    assert fq.run(fq.load_study(folder / "results.json")).to_dict() == data


def test_the_report_opens_with_findings_and_keeps_text_as_text(folder):
    html = (folder / "report.html").read_text(encoding="utf-8")
    assert len(html.encode()) < 3e6 and "<script" not in html and "&lt;script&gt;" in html
    assert "\\<script\\>" in (folder / "report.md").read_text(encoding="utf-8")
    text = re.sub(r"<style>.*?</style>|<[^>]*>", " ", html, flags=re.S)
    assert not re.search(r"\bnan\b|\bNone\b|\d{10}", text)
    opening = " ".join(text[: text.index("Figure 1")].split())
    crisp = fq.solve(fq.example_study("markdown"), crisp=True).policy
    lost = 664.9112 - fq.evaluate(fq.example_study("markdown"), crisp).objective
    places = [
        opening.index(finding)
        for finding in (
            "early markdown 36%",
            "664.9 $/$^week",
            "from 1,499 to 1,372 units",
            f"loses almost nothing: {lost:.2f}",
            "575.6 to 736.5",
            "Entropy costs 56.4",
            "first make sure of the values that you called crisp",
            "What not to trust",
        )
    ]
    assert places == sorted(places)
    assert "early markdown 38.99% 38.11% 37.01% 36.09%" in " ".join(text.split())


def test_a_policy_on_an_edge_warns_of_rounding():
    for name, edge in (("all-units", "(Q = 3*tier)."), ("backlog", None)):
        study = fq.example_study(name)
        advice = comparison_findings(fq.compare(study), Labels.of_study(study))["What to do"]
        assert advice.endswith(edge) if edge else "edge" not in advice


def test_files_suit_journals_and_excel(folder):
    for path in (folder / "figures").glob("*.pdf"):
        assert b"/Type3" not in path.read_bytes() and b"/FontFile2" in path.read_bytes()
    for path in (folder / "tables").glob("*.csv"):
        assert path.read_bytes().isascii() or path.read_bytes().startswith(b"\xef\xbb\xbf")


def test_the_profile_shows_the_recommended_policy(results):
    best = fq.solve(fq.example_study("markdown"))
    marker = fq.plot_profile(results, decision="cycle_length").lines[-1]
    assert list(marker.get_xydata()[0]) == approx([best.policy["cycle_length"], 664.9112])


def test_letters_get_an_installed_font_or_a_warning(monkeypatch):
    def labelled(name):
        return fq.plot_sobol(fq.sobol_indices(lambda **x: x[name], {name: (0, 1)}, samples=8))

    # Of the fonts that Matplotlib ships, only STIX has this letter.
    stix = str(Path(matplotlib.get_data_path(), "fonts", "ttf", "STIXGeneral.ttf"))
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [stix])
    assert "STIXGeneral" in labelled("の").get_yticklabels()[0].get_fontfamily()
    with pytest.warns(UserWarning, match="No installed font has the letters 菜"):
        labelled("菜")


def test_latex_escapes_the_users_text():
    table = latex_table(pd.DataFrame({"name": ["[a]_$1 & 5% \\é θ"], "value": [-1.5]}))
    assert r"{[}a{]}\_{\char36}1 \& 5\% $\backslash$\'{e} $\theta$ & $-$1.5 \\" in table


@pytest.mark.parametrize("width", [390, 1280])
def test_the_report_in_a_browser(folder, width, page):
    address, problems = (folder / "report.html").as_uri(), []
    page.set_viewport_size({"width": width, "height": 900})
    page.on("console", lambda message: problems.append(message.text))
    page.on("pageerror", problems.append)
    page.on(
        "request", lambda sent: sent.url.startswith((address, "data:")) or problems.append(sent.url)
    )
    page.goto(address)
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].every(each => each.alt && each.naturalWidth)")
    assert page.evaluate("[...document.links].every(each => document.querySelector(each.hash))")
    assert not problems


@pytest.mark.parametrize(
    "name", [name for name in fq.__all__ if name.startswith("plot_") and name != "plot_history"]
)
def test_each_figure_draws_on_given_axes(results, name):
    starters = {"layers": "type-2", "average": "dense", "certainty": "necessity"}
    starters |= {"goal": "goals", "trade_off": "goals", "items": "shared-store"}
    if starter := starters.get(name.removeprefix("plot_")):
        with pytest.raises(fq.InputError, match="needs a study with"):
            getattr(fq, name)(results)
        results = fq.compare(fq.example_study(starter))
    ax = Figure().add_subplot(projection="3d" if name == "plot_surface" else None)
    assert getattr(fq, name)(results, ax=ax) is ax and ax.has_data()


def test_notebook_display(results):
    for part in (
        results,
        results.comparison,
        results.vagueness,
        results.sensitivity,
        results.vagueness.optimum,
    ):
        assert len(part.to_frame()) and "<table" in part._repr_html_()
    assert "<svg" in results.vagueness.adaptive["objective"]._repr_html_()


def write(folder, **files):
    remarks = []
    with staged_folder(folder, remarks) as stage:
        for name, text in files.items():
            (stage / name).write_text(text)
    return remarks


def contents(folder):
    return {
        path.name: path.read_text() for path in folder.iterdir() if "files.json" not in path.name
    }


def test_only_the_products_own_files_are_replaced_or_removed(tmp_path):
    (tmp_path / "notes").write_text("mine")
    write(tmp_path, report="old", stale="old", edited="old")
    (tmp_path / "edited").write_text("changed")
    assert len(write(tmp_path, report="new", edited="new")) == 1
    assert contents(tmp_path) == {
        "notes": "mine",
        "report": "new",
        "edited": "new",
        "edited.kept-1": "changed",
    }


@pytest.mark.parametrize("failing_move", range(5))
def test_an_interruption_at_any_step_leaves_earlier_output_whole(
    tmp_path, monkeypatch, failing_move
):
    write(tmp_path, first="old", second="old")
    moves, move = iter(range(100)), Path.replace

    def unreliable(source, target):
        if next(moves) == failing_move:
            raise KeyboardInterrupt
        return move(source, target)

    monkeypatch.setattr(Path, "replace", unreliable)
    with pytest.raises(KeyboardInterrupt):
        write(tmp_path, first="new", second="new")
    assert contents(tmp_path) == {"first": "old", "second": "old"}


KILLED_WRITER = """
import os, pathlib, sys
from fuzzyenoq.report.files.staging import staged_folder
moves, move = iter(range(100)), pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os._exit(9) if next(moves) == int(sys.argv[2]) else move(a, b)
with staged_folder(pathlib.Path(sys.argv[1]), []) as stage:
    for name in ("first", "second", "extra"):
        (stage / name).write_text("killed")
"""


@pytest.mark.parametrize("fatal_move", range(6))
def test_a_killed_run_leaves_no_litter_after_the_next(tmp_path, fatal_move):
    write(tmp_path, first="old", second="old")
    killed = subprocess.run([sys.executable, "-c", KILLED_WRITER, tmp_path, str(fatal_move)])
    assert killed.returncode == 9 and not write(tmp_path, first="new", second="new")
    assert contents(tmp_path) == {"first": "new", "second": "new"}


def test_runs_into_one_folder_take_turns(tmp_path):
    def whole_run(number):
        return write(tmp_path, **{f"file{index}": str(number) for index in range(20)})

    with ThreadPoolExecutor(6) as pool:
        assert not any(pool.map(whole_run, range(12)))
    assert len(contents(tmp_path)) == 20 and len(set(contents(tmp_path).values())) == 1
