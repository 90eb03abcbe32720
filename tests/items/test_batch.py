import csv
import io
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter
from helpers import ROOT
from pytest import approx
from python_calamine import CalamineWorkbook

import fuzzyenoq as fq
from fuzzyenoq.tables import cell_marks, files, sheet, workbook

STUDY = ROOT / "studies" / "markdown.toml"
EXACT = ("objective", "objective_low", "objective_high")
HEADER = ["Item", "Name", "base_demand", "unit_cost", "deterioration_rate", "holding_cost"]
CLEAN = [
    ["007", "Crème", "1200", "4.6", "0.0196", "(0.5, 0.6, 0.8)"],
    ["123456789012345", "Käse; mild", "80", "4", "", "0.7"],
]
DECORATED = [[*CLEAN[0][:2], "1,200", "$4.60 ", "1.96%", "[0.5,0.6,0.8]"], CLEAN[1]]
EUROPEAN = [[*CLEAN[0][:2], "1.200", "4,60 €", "1,96 %", "(0,5; 0,6; 0,8)"], [*CLEAN[1][:5], "0,7"]]


def exact(text):
    return float(text or "nan")


def as_text(rows, delimiter=","):
    buffer = io.StringIO()
    csv.writer(buffer, delimiter=delimiter).writerows(rows)
    return buffer.getvalue()


def as_workbook(**sheets):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        for name, rows in sheets.items():
            page = book.add_worksheet(name)
            for number, row in enumerate(rows):
                page.write_row(number, 0, row)
    return buffer.getvalue()


@pytest.fixture
def run(cli, tmp_path):
    def run(content, *options, study=STUDY, status=0):
        (tmp_path / "items").write_bytes(content.encode() if isinstance(content, str) else content)
        result = cli("batch", study, "items", "--out", "out.csv", *options, status=status)
        table = (
            None
            if status
            else pd.read_csv("out.csv", dtype={"Item": str}, converters=dict.fromkeys(EXACT, exact))
        )
        return table, result.output

    return run


def solved_alone(**parameters):
    return fq.solve(fq.load_study(STUDY).replace(parameters=parameters))


PLAIN = as_text([HEADER, *CLEAN])
NUMERIC = [
    [*CLEAN[0][:2], 1200, 4.6, 0.0196, CLEAN[0][5]],
    [123456789012345, CLEAN[1][1], 80, 4, None, 0.7],
]
FORMS = {
    **{
        name: PLAIN.encode(name) for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")
    },
    "tabs": as_text([HEADER, *CLEAN], "\t"),
    "semicolons": "sep=;\n" + as_text([HEADER, *CLEAN], ";"),
    "decimal commas": as_text([HEADER, *EUROPEAN], ";").encode("cp1252"),
    "decorated": as_text([HEADER, *DECORATED]),
    "old line ends": PLAIN.replace("\r\n", "\r"),
    "title and blanks": as_text(
        [["Prices; May"], [], [*HEADER, "", ""], [*CLEAN[0], "", ""], [""] * 8, CLEAN[1], []]
    ),
    "headers": as_text(
        [[*HEADER[:2], " Base Demand", "UNITCOST", "deterioration-rate", "Holding_Cost"], *CLEAN]
    ),
    "xlsx": as_workbook(Notes=[["nothing here"]], Items=[["Title"], [], HEADER, *NUMERIC]),
    "xlsx of text": as_workbook(Items=[HEADER, *DECORATED]),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_saved_form_gives_the_same_result(run, form):
    table, _ = run(FORMS[form])
    assert table[["Item", "Name"]].to_numpy().tolist() == [row[:2] for row in CLEAN]
    first = solved_alone(base_demand=1200, unit_cost=4.6, deterioration_rate=0.0196)
    second = solved_alone(holding_cost=0.7)
    assert list(table["objective"]) == [first.objective, second.objective]
    assert tuple(table.loc[0, ["objective_low", "objective_high"]]) == first.fuzzy_objective.support


@pytest.mark.parametrize(
    ("name", "encoding"), [("Клубника свежая", "cp1251"), ("Żółty ser świeży", "cp1250")]
)
def test_other_code_pages(run, name, encoding):
    content = f"Name;price\n{name};10\n".encode(encoding)
    assert run(content, "--encoding", encoding)[0]["Name"][0] == name
    assert "--encoding" in run(content)[1]


def test_ambiguity_is_never_settled_in_silence(run):
    _, message = run("Item;base_demand\na;1,200\n", status=2)
    assert all(text in message for text in ("row 2", "'1,200'", "--decimal"))
    for mark, demand in (("point", 1200), ("comma", 1.2)):
        table, _ = run("Item;base_demand\na;1,200\n", "--decimal", mark)
        assert table["objective"][0] == solved_alone(base_demand=demand).objective
    run("base_demand;price;unit_cost\n1.200;10,5;4.5\n", status=2)
    assert "[columns]" in run("Unit Cost,unit_cost\n4,5\n", status=2)[1]
    assert "row 2 opens a quote" in run('Item,price\n"a,10\nb,11\n', status=2)[1]
    assert "no value of their own" in run("Item,price\na,10\nAsk the buyer\n")[1]
    assert "taken for a footer" in run("Item,price\na,10\nSource: our shop\n")[1]
    assert "If it is holding_cost" in run("price,Holding cost (old)\n10,3\n")[1]


def test_columns_map_headers_and_the_command_says_what_it_used(run, tmp_path):
    (tmp_path / "mapped.toml").write_text(
        STUDY.read_text() + '[columns]\nunit_cost = "Cost Price"\n'
    )
    table, said = run("cost price,unit_cost,status\n5,9,new\n", study="mapped.toml")
    assert table["objective"][0] == solved_alone(unit_cost=5).objective
    assert "unit_cost from 'cost price'" in said and "From the study: base_demand" in said
    assert (table["status_input"][0], table["status"][0]) == ("new", "optimal")
    assert "Cost Price" in run("price\n10\n", study="mapped.toml", status=2)[1]


def test_bad_rows_are_invalid_with_their_number_and_reason(run):
    rows = ["0,10,", "80,3,", "lots,10,", '80,10,"(3, 2, 1)"', "1,200,10,0.6", "nan,10,", "80,10,"]
    table, said = run("Title\n\nbase_demand,price,holding_cost\n" + "\n".join(rows))
    reasons = [
        "base_demand = 0",
        "above unit_cost",
        "'lots' is not",
        "not in order",
        "more cells",
        "'nan' is not",
    ]
    for position, reason in enumerate(reasons):
        assert (
            table["message"][position].startswith(f"row {position + 4}:")
            and reason in table["message"][position]
        )
    assert table["objective"][6] == approx(664.9112, abs=5e-5)
    assert "1 optimal" in said and "6 invalid" in said
    assert list(run("price\n1\n")[0]["status"]) == ["invalid"]
    assert run("Item,price\n")[0].empty


def test_sheets_and_excel_errors(run):
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer) as book:
        book.add_worksheet("Old").write_column(0, 0, ["price", 10])
        page = book.add_worksheet("New")
        page.write_column(0, 0, ["price", 11])
        page.write_formula(2, 0, "=1/0", None, "#DIV/0!")
        page.write_formula(3, 0, "=5+5", None, "")
    table, _ = run(buffer.getvalue(), "--sheet", "new")
    assert (
        list(table["status"]) == ["optimal", "invalid", "invalid"]
        and "#DIV/0!" in table["message"][1]
    )
    assert "Sheet 'Old' was read" in run(buffer.getvalue())[1]
    assert "Did you mean" in run(buffer.getvalue(), "--sheet", "newe", status=2)[1]


def test_text_that_looks_like_a_formula_stays_text(cli, run, tmp_path):
    names = ["=1+1", "+SUM(A1)", "-2+3", "@x", "007"]
    table, _ = run(as_text([["Item", "price"], *([name, 10] for name in names)]))
    assert list(table["Item"]) == [*(f"'{name}" for name in names[:4]), "007"]
    cli("batch", STUDY, "items", "--out", "out.xlsx")
    rows = CalamineWorkbook.from_path("out.xlsx").get_sheet_by_index(0).to_python()
    assert [row[:2] for row in rows[1:]] == [[name, 10] for name in names]
    assert b"<f>" not in zipfile.ZipFile("out.xlsx").read("xl/worksheets/sheet1.xml")


def test_the_input_is_never_overwritten(cli, tmp_path):
    (tmp_path / "items.csv").write_text("price\n10\n")
    cli("batch", STUDY, "items.csv", "--out", tmp_path / "items.csv", status=2)
    assert (tmp_path / "items.csv").read_text() == "price\n10\n"


@pytest.mark.parametrize(
    ("module", "limit", "content"),
    [
        (files, "MOST_MEGABYTES", PLAIN),
        (sheet, "MOST_ROWS", PLAIN),
        (workbook, "MOST_UNPACKED_MEGABYTES", FORMS["xlsx"]),
        (cell_marks, "MOST_CELLS", FORMS["xlsx"]),
    ],
    ids=["size", "rows", "unpacked", "cells"],
)
def test_limits_are_refused(run, monkeypatch, module, limit, content):
    monkeypatch.setattr(module, limit, 0)
    assert "limit of 0" in run(content, status=2)[1]


def test_a_data_frame_with_three_columns_mixed_shapes_and_the_comparison():
    items = pd.DataFrame(
        {
            "holding_cost_low": [0.5, np.nan, np.nan, 0.5],
            "holding_cost": [0.6, "(0.2, 0.3, 0.6, 1)", 0.6, 0.6],
            "holding_cost_high": [0.8, np.nan, np.nan, np.nan],
            "base_demand": [None, None, "(60, 80, 120)", 80],
        },
        index=[5, 5, 2, 1],
    )
    table = fq.batch(fq.load_study(STUDY), items, compare=True)
    pd.testing.assert_frame_equal(table[items.columns], items)
    variants = [
        table[f"{name}_objective"].iloc[0]
        for name in ("crisp_eoq", "fuzzy_eoq", "crisp_enoq", "fuzzy_enoq")
    ]
    assert variants == approx([741.7741, 721.3409, 683.4058, 664.9112], abs=5e-5)
    assert table["objective"].iloc[1] == approx(
        solved_alone(holding_cost=[0.2, 0.3, 0.6, 1]).objective, rel=1e-12
    )
    alone = solved_alone(holding_cost=0.6, base_demand=[60, 80, 120])
    assert table["objective"].iloc[2] == approx(alone.objective, rel=1e-12)
    assert "give both" in table["message"].iloc[3]


def test_a_curved_default_and_a_derived_limit():
    curved = {"alpha": [0, 0.5, 1], "lower": [0.1, 1.1, 1.2], "upper": [3, 1.3, 1.2]}
    study = fq.example_study("horizon").replace(parameters={"holding_cost": curved})
    table, alone = fq.batch(study, pd.DataFrame({"horizon": [10]}), compare=True), fq.solve(study)
    assert (table["objective"][0], table["max_cycles_used"][0]) == approx(
        (alone.objective, alone.limits["max_cycles"])
    )
    assert "crisp_enoq_objective" not in table and "need price" in table.attrs["notes"][-1]
