"""A cell is read as its author meant, or its row or file is refused with the cause."""

import io
import os
import zipfile

import pandas as pd
import pytest
import xlsxwriter
import xlwt
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.items.reading import read_item_file

SHOP = {"base_demand": 60, "stock_sensitivity": 0, "deterioration_rate": 0.05, "fresh_time": 0}
SHOP |= {"price": 3.5, "unit_cost": 2, "ordering_cost": 40, "holding_cost": 0.02}
STUDY = fq.Study("perishable", SHOP, time_unit="day")
RATE, HOLDING = "deterioration_rate", "holding_cost"
TRIANGLE = (0.01, 0.03, 0.08)


@pytest.fixture
def read(tmp_path):
    def read(content, **columns):
        path = tmp_path / "items"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        study = STUDY.replace(columns=columns)
        return read_item_file(study, path, sheet=None, encoding=None, decimal=None)[1]

    return read


def value(items, name, row=0):
    assert not items.faults[row]
    return items.numbers_of(row, {})[name].corners


@pytest.mark.parametrize(
    ("content", "name", "expected"),
    [
        *(
            (f"{x}\n5\n", RATE, (0.05,))
            for x in (
                "Deterioration rate (%)",
                "deterioration_rate [%]",
                "Deterioration rate %",
                "% deterioration rate",
                "Deterioration rate in per cent",
                "deterioration_rate_pct",
                "Deterioration rate (% per day)",
            )
        ),
        ("Deterioration rate (%)\n5%\n", RATE, (0.05,)),
        ('Deterioration rate (%)\n"(1, 3, 8)"\n', RATE, TRIANGLE),
        ("Item,Deterioration rate\n,%\nKale,5\n", RATE, (0.05,)),
        *(
            (f"Item;{x}\nKale;5.2\n", "price", (5.2,))
            for x in (
                "Price EUR",
                "Price (€/kg)",
                "Price [USD per unit]",
                "price_in_chf",
                "EUR price",
            )
        ),
        ("holding_cost_low,holding_cost_high\n0.01,0.09\n", HOLDING, (0.01, 0.09)),
        ("Min holding cost,Holding cost,Holding cost (max)\n0.01,0.03,0.08\n", HOLDING, TRIANGLE),
        ("Item,Holding cost,,\n,low,mode,high\nKale,0.01,0.03,0.08\n", HOLDING, TRIANGLE),
        (
            ",,,Holding cost,\nItem,Price,Min,Most likely,Max\nKale,4,0.01,0.03,0.08\n",
            HOLDING,
            TRIANGLE,
        ),
        *(
            (f"Item,Price,Deterioration rate\n,{x},%\nKale,4,5\n", "deterioration_rate", (0.05,))
            for x in ("-", "[–]", "$", "", "a bunch")
        ),
        ("Max cycle length (days)\n9\n", "max_cycle_length", (9,)),
        *(
            (f"Item;Price\nKale;{x}\n", "price", (y,))
            for x, y in (
                ("2.-", 2),
                ("12,–", 12),
                ("Fr. 3.50", 3.5),
                ("35/-", 35),
                ("Rs. 35/-", 35),
                ("1'200.-", 1200),
            )
        ),
        ('Base demand\n"1,200,000"\n', "base_demand", (1_200_000,)),
        ("Item,Base demand\nTotal Greek Yoghurt,7\n", "base_demand", (7,)),
    ],
)
def test_what_is_read(read, content, name, expected):
    assert value(read(content), name) == approx(expected)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Unit cost,Holding cost\n2.5,2%\n", 'holding_cost = "{Holding cost}*{Unit cost}"'),
        ("Holding cost (%)\n2\n", 'holding_cost = "{Holding cost (%)}/100*2"'),
        ('Base demand\n"80,100,120"\n', "80100120 or (80, 100, 120)"),
        ("Item;Base demand\na;80 100 120\n", "(80, 100, 120)"),
        ("Item;Base demand\na;8/10/12\n", "(8; 10; 12)"),
        ("Item;Base demand\na;(900,1000)\n", "(900, 1000) or -900,1000"),
        ("Holding cost\n0.5-0.8\n", "(0.5, 0.8)"),
        ('Deterioration rate\n"(1, 3, 8%)"\n', "only some"),
        *(
            (f"Item,Base demand\na,90\nb,30\n{x},120\n", "a total")
            for x in ("Total", "GRAND TOTAL:", "Summe", "Total fruit", "")
        ),
        ("Item,Price\na,4\nItem,Price\n", "repeats the header"),
    ],
)
def test_rows_that_are_refused(read, content, cause):
    *others, last = read(content).faults
    assert cause in last and not any(others)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (
            "Item,Price,Unit cost\na,4,2\n\nItem,Unit cost,Price,Base demand\nb,1,3,25\n",
            "row 4 is a second",
        ),
        ("Item,Price,Unit cost\na,4,2\nItem,Unit cost,Price\nb,1,3\n", "row 3 is a second"),
        ("Item,Price,Unit cost\na,4,2\n\nProduct,Buy,Sell\nb,1,3\n", "row 4 is a second"),
        *(
            (f"Item;Base demand;Ordering cost\na;1,200;40\nb;{x}\n", "--decimal")
            for x in ("(900,1000);40", "-3,5;40", "9;2,5%", "(3,5; 1; 2);4")
        ),
        ("Stock list\nItem,Qty\nKale,4,extra\n", "'Item', 'Qty'"),
        ('sep=;\nItem;Price\n"two\nlines";4\n"open;5\nb;6\n', "row 3 opens a quote"),
    ],
)
def test_files_that_are_refused(read, content, cause):
    with pytest.raises(fq.InputError, match=cause):
        read(content.replace("(3,5; 1; 2)", '"(3,5; 1; 2)"'))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("Base demand (per week)\n70\n", 'base_demand = "{Base demand (per week)}/7"'),
        ("Fresh time (weeks)\n1\n", 'fresh_time = "{Fresh time (weeks)}*7"'),
        ("Annual base demand\n900\n", '"{Annual base demand}/365"'),
        ("Price,Shelf life (days)\n4,5\n", 'max_cycle_length = "Shelf life (days)"'),
        ("Price (€),Unit cost USD\n4,2\n", "differ in their currency"),
        ("Ordering cost,15\n\nItem,Price,Unit cost\na,4,2\n", "from row 1"),
        ("Item,Price\nCrème,4\n".encode("cp1252"), "--encoding"),
    ],
)
def test_warnings(read, content, warning):
    assert warning in " ".join(read(content).warnings)


def test_mapped_headers_and_column_formulas(read):
    content = "Loss Rate (%),Week\n5,70\n5%,\n100,7\nx,7\n"
    assert value(read(content, deterioration_rate="Loss Rate (%)"), RATE) == (0.05,)
    items = read(
        content, deterioration_rate="-ln(1 - {Loss Rate (%)}/100)/3", base_demand="{week}/7"
    )
    assert (*value(items, RATE), *value(items, "base_demand")) == approx((0.01709776, 10))
    assert value(items, RATE, 1) == approx((0.0001667083,)) and items.defaulted["base_demand"][1]
    assert "is undefined" in items.faults[2] and "'x' is not a number" in items.faults[3]
    assert "Row 2 is read as: deterioration_rate = 0.01709776 (from 5)" in " ".join(items.notes)
    for formula, cause in (
        ("{Day}/7", "no column 'Day'"),
        ("{Week}/days", "in braces"),
        ("2{Week}", "operator"),
    ):
        with pytest.raises(fq.InputError, match=cause):
            read(content, base_demand=formula)


HEADER = ["Item", "Ordering cost", "Deterioration rate (%)"]


def as_xlsx():
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, HEADER)
        page.merge_range(1, 1, 2, 1, 15)
        page.write(1, 2, 0.05, book.add_format({"num_format": "0.0%"}))
        page.write(2, 2, 5, book.add_format({"num_format": '0"%"'}))
        page.write_formula(3, 1, "=VLOOKUP(A4,\nF1:G9,2)", None, "#N/A")
    return buffer.getvalue()


def as_xls():
    page = (book := xlwt.Workbook()).add_sheet("Items")
    for column, header in enumerate(HEADER):
        page.write(0, column, header)
    page.write_merge(1, 2, 1, 1, 15)
    page.write(1, 2, 0.05, xlwt.easyxf(num_format_str="0%"))
    page.write(2, 2, 5)
    page.row(3).set_cell_error(1, "#N/A!")
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def as_ods():
    def cell(kind, shown, more=""):
        return f'<table:table-cell office:value-type="{kind}" {more}><text:p>{shown}</text:p></table:table-cell>'  # noqa: E501

    empty, spanned = "<table:table-cell/>", 'office:value="15" table:number-rows-spanned="2"'
    rows = [
        [cell("string", each) for each in HEADER],
        [empty, cell("float", 15, spanned), cell("percentage", "5%", 'office:value="0.05"')],
        [empty, "<table:covered-table-cell/>", cell("float", 5, 'office:value="5"')],
        [empty, cell("string", "#N/A", 'table:formula="of:=NA()" office:string-value=""')],
    ]
    body = "".join(f"<table:table-row>{''.join(row)}</table:table-row>" for row in rows)
    spaces = " ".join(
        f'xmlns:{x}="urn:oasis:names:tc:opendocument:xmlns:{x}:1.0"'
        for x in ("office", "table", "text")
    )
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        table = f'<table:table table:name="Items">{body}</table:table>'
        archive.writestr(
            "content.xml", f"<office:document-content {spaces}>{table}</office:document-content>"
        )
    return buffer.getvalue()


@pytest.mark.parametrize("workbook", [as_xlsx, as_xls, as_ods])
def test_merges_per_cent_formats_and_errors_in_workbooks(read, workbook):
    items = read(workbook())
    for row in (0, 1):
        assert (*value(items, "ordering_cost", row), *value(items, RATE, row)) == approx((15, 0.05))
    assert "#N/A (cell B4)" in items.faults[2]
    with pytest.raises(fq.InputError, match="not a readable workbook"):
        read(workbook()[:600])


def test_a_formula_that_was_never_calculated_and_a_number_across_columns(read):
    with xlsxwriter.Workbook(buffer := io.BytesIO()) as book:
        page = book.add_worksheet()
        page.write_row(0, 0, ["Unit cost", "Holding cost"])
        page.write_row(1, 0, [2, "=A2*0.02"])
        page.merge_range(2, 0, 2, 1, 2)
    uncalculated, merged = read(buffer.getvalue()).faults
    assert "never computed (cell B2)" in uncalculated and "merged" in merged


def test_python_cells():
    curve = fq.FuzzyNumber.from_shape("gaussian", mean=0.05, sigma=0.01)
    cells = [TRIANGLE, [0.01, 0.02, 0.03, 0.07, 0.08], curve, fq.FuzzyNumber.interval(0, 1)]
    table = fq.batch(STUDY, pd.DataFrame({HOLDING: [*cells, (1, "2")]}))
    alone = [fq.solve(STUDY.replace(parameters={HOLDING: each})).objective for each in cells]
    assert list(table["objective"][:4]) == approx(alone) and table["status"][4] == "invalid"


def test_items_that_are_not_worth_ordering_say_so():
    items = pd.DataFrame({"base_demand": [0, 50, 0.5], "price": [4, 1.8, 2.2]})
    assert fq.batch(STUDY, items)["message"].str.contains("not worth ordering").all()


def test_the_output_keeps_its_link_and_permissions_or_is_refused_first(cli, tmp_path):
    (tmp_path / "items.csv").write_text("sep=;\nItem;price\na;10\nb;x\n")
    (real := tmp_path / "real.csv").write_text("old")
    real.chmod(0o640)
    (tmp_path / "link.csv").symlink_to(real)
    os.link(real, tmp_path / "hard.csv")
    cli("init", "perishable")
    cli("batch", "perishable.toml", "items.csv", "--out", "link.csv")
    assert (tmp_path / "link.csv").is_symlink() and real.stat().st_mode & 0o777 == 0o640
    assert "row 3: price" in (tmp_path / "hard.csv").read_text()
    real.chmod(0o440)
    for name in ("real.csv", "x" * 300 + ".csv"):
        said = cli("batch", "perishable.toml", "items.csv", "--out", name, status=2).stderr
        assert "another --out" in said and "Columns used" not in said


def test_no_error_is_longer_than_a_screen(read):
    with pytest.raises(fq.InputError) as many:
        fq.Study("perishable", {f"unknown_{number}": 1 for number in range(500)})
    with pytest.raises(fq.InputError) as wide:
        read(",".join(f"column {'x' * 200} {number}" for number in range(900)))
    for error in (many, wide):
        assert sum(1 + len(line) // 80 for line in str(error.value).splitlines()) <= 24
