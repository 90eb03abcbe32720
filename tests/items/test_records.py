"""Untidy records of an item that sells 10 a day: the right number, or none and the cause."""

import datetime

import numpy as np
import pandas as pd
import pytest
from babel.dates import format_date
from helpers import crisp_values
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.tables.dates import read_dates

DAYS = pd.date_range("2025-01-01", periods=120)
COLUMNS = {"base_demand": "Qty", "unit_cost": "Cost"}


def sales(item="Kale", days=DAYS, quantity=None):
    quantity = np.resize([9, 10, 11, 10, 8, 12, 10], len(days)) if quantity is None else quantity
    table = {"Date": days.strftime("%Y-%m-%d"), "Item": item, "Qty": quantity, "Cost": 2.0}
    return pd.DataFrame(table).astype(object)


def with_cells(table, rows, **cells):
    table = table.copy()
    for column, value in cells.items():
        table.loc[rows, column] = value
    return table


def with_rows(*rows):
    return pd.concat([sales(), pd.DataFrame(rows, columns=sales().columns)], ignore_index=True)


def fitted(table, columns=COLUMNS, **history):
    history = {"date": "Date", "item": "Item", **history}
    study = fq.Study("perishable", crisp_values("perishable"), columns=columns, history=history)
    return fq.fit(study, table)


def said(result):
    return " ".join([*result.notes, *result.warnings, *result.items["message"]])


def half_swapped(day):
    return datetime.date(day.year, day.day, day.month) if day.day <= 12 else f"{day:%d/%m/%Y}"


BOTH = pd.concat([sales("Leek", quantity=5), sales()]).sort_values("Date", kind="stable")
BOTH = BOTH.reset_index(drop=True)
MONTHS = pd.date_range("2023-01-01", periods=24, freq="MS")
BY_MONTH = sales(days=MONTHS, quantity=10 * MONTHS.days_in_month)
WEEKS = pd.date_range("2024-01-01", periods=40, freq="7D")
RIGHT = {
    "write-off": (with_rows(["2025-04-16", "Kale", -400, 0]), "Stock corrections"),
    "write-off at cost": (with_rows(["2025-04-16", "Kale", -400, 2]), "Stock corrections"),
    "small write-off": (with_rows(["2025-04-16", "Kale", -25, 2]), "Stock corrections"),
    "two days late": (with_cells(sales(), 119, Date="2025-05-02"), "row 120"),
    "stock found": (with_rows(["2025-04-16", "Kale", 400, 0]), "Stock corrections"),
    "cancelled": (
        with_rows(["2025-04-01", "Kale", 500, 2], ["2025-04-04", "Kale", -500, 2]),
        "cancel",
    ),
    "late date": (with_cells(sales(), 40, Date="2025-08-10"), "row 41, dated 2025-08-10"),
    "a little late": (with_cells(sales(), 115, Date="2025-05-06"), "row 116"),
    "early date": (with_cells(sales(), 110, Date="2015-04-21"), "row 111"),
    "swapped": (sales().assign(Date=list(map(half_swapped, DAYS))), "swapped"),
    "year first": (sales().assign(Date=DAYS.strftime("%y/%m/%d")), "to 2025-04-30"),
    "year last": (sales().assign(Date=DAYS.strftime("%d/%m/%y")), "to 2025-04-30"),
    "no price": (with_cells(sales(), slice(0, None, 2), Cost="-"), "a rate"),
    "bad price": (with_cells(sales(), slice(0, None, 2), Cost="ask"), "row 1"),
    "bad quantities": (with_cells(sales(), [101, 105, 112], Qty="ten"), "not known"),
    "bad dates": (with_cells(sales(), [101, 105, 112], Date="?"), "not known"),
    "no names": (with_cells(BOTH, [203, 211, 225], Item=""), "not known"),
    "hole": (sales().drop(range(100, 114)), "no record at all from 2025-04-11"),
    "date once": (with_cells(BOTH, slice(1, None, 2), Date=""), "row above"),
    "name once": (with_cells(sales(), slice(1, None), Item=None), "name above"),
    "total": (with_rows(["", "Total", 1200, ""]), "Totals"),
    "units": (sales().assign(Qty=lambda x: x["Qty"].map("{} kg".format), Cost="2.00/kg"), ""),
    "digits": (sales(quantity="१०"), ""),
    "months": (BY_MONTH, "summed by month"),
    "year-month": (BY_MONTH.assign(Date=MONTHS.strftime("%Y-%m")), "summed by month"),
    "Jan-23": (BY_MONTH.assign(Date=MONTHS.strftime("%b-%y")), "summed by month"),
    "month ends": (BY_MONTH.assign(Date=MONTHS + pd.offsets.MonthEnd()), "summed by month"),
    "weeks": (sales(days=WEEKS, quantity=70), "summed by week"),
    "ISO weeks": (sales(days=WEEKS, quantity=70).assign(Date=WEEKS.strftime("%G-W%V")), "week"),
    "months among days": (pd.concat([BY_MONTH, sales("Leek", DAYS - pd.Timedelta(days=120))]), ""),
}


@pytest.mark.parametrize("case", RIGHT)
def test_the_right_demand_and_a_word_on_what_was_done(case):
    table, remark = RIGHT[case]
    result = fitted(table)
    kale = result.items.set_index("Item").loc["Kale"]
    assert kale["base_demand"] == approx(10, abs=0.15) and kale["unit_cost"] == 2
    assert remark in said(result)


LATE = slice(92, None)
FALLEN = pd.concat([with_cells(sales(name), LATE, Qty=4) for name in ("Kale", "Leek", "Yam")])
UNCLEAR = {
    "renamed": (with_cells(sales(), slice(106, None), Item="Curly kale"), "'Curly kale' start"),
    "new unit": (with_cells(sales(), LATE, Qty=1), "fallen from 10 to 1"),
    "zeros": (with_cells(sales(), slice(110, None), Qty=0), "stop on 2025-04-21"),
    "part of a month": (with_cells(BY_MONTH, 23, Qty=50), "from 2024-12-01"),
    "all fall": (FALLEN, "Most items fell at once"),
    "unread": (with_cells(sales(), slice(0, None, 2), Qty="many"), "cannot be read"),
    "empty": (with_cells(sales(), slice(1, None, 2), Qty=""), "empty_is_zero"),
    "undated": (with_cells(sales(), slice(100, 112), Date="?"), "no date"),
    "unit column": (sales().assign(Unit=["kg", "box"] * 60), 'item = ["Item", "Unit"]'),
    "unit in cells": (sales(quantity=["10 kg", "9000 g"] * 60), "'kg', 'g'"),
}


@pytest.mark.parametrize("case", UNCLEAR)
def test_no_demand_but_its_cause_which_batch_passes_on(case):
    table, cause = UNCLEAR[case]
    items = fitted(table).items
    assert np.isnan(items["base_demand"][0]) and cause in items["message"][0]
    policies = fq.batch(fq.example_study("perishable"), items[:1])
    assert policies["status"][0] == "invalid" and cause in policies["message"][0]
    assert not any("kept as" in note for note in policies.attrs["notes"])


def test_each_remedy_gives_the_number():
    def demand(table, **settings):
        return list(fitted(table, **settings).items["base_demand"])

    assert demand(FALLEN, accept_falls=True) == [4, 4, 4]
    assert demand(
        with_cells(sales(quantity=10), slice(1, None, 2), Qty=""), empty_is_zero=True
    ) == [5]
    mixed = pd.concat([sales().assign(Unit="kg"), sales(quantity=1).assign(Unit="box")])
    assert demand(mixed, item=["Item", "Unit"]) == [10, 1]
    assert demand(mixed, where={"Unit": "KG"}) == demand(mixed, without={"unit": ["box"]}) == [10]
    with pytest.raises(fq.InputError, match="no row has 'kilo'"):
        demand(mixed, where={"Unit": "kilo"})
    ledger = pd.concat(
        [sales().assign(Qty=lambda x: -x["Qty"]), sales(days=DAYS[::7], quantity=70)]
    )
    with pytest.raises(fq.InputError, match=r'base_demand = "max\(-\{Qty\}, 0\)"'):
        demand(ledger)
    assert demand(ledger, columns={"base_demand": "max(-{Qty}, 0)"}) == [10]


def test_items_or_periods_in_columns():
    by_item = pd.DataFrame(
        {"Date": DAYS, "Day": DAYS.day_name(), "Kale": 10, "Leek": 5, "Total": 15}
    )
    by_month = pd.DataFrame([10 * MONTHS.days_in_month, 5 * MONTHS.days_in_month])
    by_month = by_month.set_axis(MONTHS.strftime("%b %Y"), axis=1).assign(Item=["Kale", "Leek"])
    for table in (by_item, by_month):
        with pytest.raises(fq.InputError, match='cells = "base_demand"'):
            fitted(table)
        items = fitted(table, cells="base_demand").items
        assert dict(zip(items["Item"], items["base_demand"], strict=True)) == {
            "Kale": 10,
            "Leek": 5,
        }
    with pytest.raises(fq.InputError, match="Add the year"):
        fitted(pd.DataFrame({"Item": ["Kale"], "Jan": 1, "Feb": 1, "Mar": 1}))


@pytest.mark.parametrize(
    ("header", "expected"), [("Usage", 70), ("Sales Rate", None), ("x", None), ("Price", 10)]
)
def test_a_formula_model_says_which_columns_are_rates_or_asks(header, expected):
    model = {"goal": "cost", "order_quantity": "Q", "decisions": {"Q": {"min": 0, "max": 99}}}
    model["terms"] = {"all": "v/Q + Q"}
    study = fq.Study(model, {"v": 1}, columns={"v": header}, time_unit="week")
    table = pd.DataFrame({"date": DAYS, header: 10})
    if expected is None:
        with pytest.raises(fq.InputError, match=r'rates = \["v"\]'):
            fq.fit(study, table)
        study, expected = study.replace(history={"rates": []}), 10
    result = fq.fit(study, table)
    assert result.items["v"][0] == expected
    assert f"is taken as a {'rate' if expected == 70 else 'price'}" in said(result)


@pytest.mark.parametrize(
    "language",
    [
        "en",
        "es",
        "fr",
        "de",
        "pt",
        "it",
        "nl",
        "pl",
        "cs",
        "ru",
        "tr",
        "el",
        "hi",
        "bn",
        "ar",
        "id",
        "ja",
        "ko",
    ],
)
@pytest.mark.parametrize("form", ["medium", "full", "dd-MMM-yyyy"])
def test_dates_of_other_languages(language, form):
    days = pd.date_range("2024-01-01", "2024-12-31", freq="5D")
    cells = [format_date(day, form, language) for day in days]
    assert list(read_dates(cells, np.arange(len(days)), None)) == list(days.to_numpy("M8[D]"))


def test_short_years_agree_and_an_open_order_is_asked_for():
    assert set(map(str, read_dates(["1 Jan 71", "1/1/71"], np.arange(2), None))) == {"1971-01-01"}
    for pattern in ("%y/%m/01", "15/%m/%y"):
        with pytest.raises(fq.InputError, match="--dates year-first"):
            read_dates(list(MONTHS.strftime(pattern)), np.arange(24), None)


def test_batch_reads_units_skips_a_footer_and_gives_no_advice_on_dates(cli, tmp_path):
    (tmp_path / "s.toml").write_text(cli("init", "perishable").stdout)
    lines = ["Item,Base demand,Expiry", "'-Kale,60 kg,2025-05-09", "Leek,६० kg,", "Yam,600 g,", ""]
    (tmp_path / "i.csv").write_text("\n".join([*lines, "Printed on 3 May 2025,,"]), "utf-8")
    remarks = cli("batch", "s.toml", "i.csv", "--out", "o.xlsx").stderr
    table = pd.read_excel("o.xlsx", engine="calamine")
    assert list(table["Item"]) == ["-Kale", "Leek", "Yam"]
    assert table["objective"][0] == table["objective"][1] and "unit" in table["message"][2]
    assert "footer" in remarks and "cap the cycle" not in remarks
