"""Triangles from made-up records, against what those records go on to do."""

import datetime
import tomllib

import numpy as np
import pandas as pd
import pytest
from helpers import crisp_values
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.tables.dates import read_dates

DAYS = pd.date_range("2023-01-01", periods=528)


def study(ahead=28, **columns):
    history = {"date": "Date", "item": "Code", "ahead": ahead}
    return fq.Study("perishable", crisp_values("perishable"), columns=columns, history=history)


def records(values):
    """One column of `values` for each item, and one row a day."""
    table = pd.DataFrame(values, index=DAYS[: len(values)].rename("Date"))
    return table.melt(var_name="Code", value_name="x", ignore_index=False).dropna().reset_index()


@pytest.mark.parametrize(("memory", "ahead"), [(0, 28), (0.97, 28), (0.9, 7)])
def test_supports_hold_about_90_percent_of_later_prices(memory, ahead):
    random = np.random.default_rng(0)
    logs = random.normal(0, 0.05, (500 + ahead, 100))
    for day in range(1, len(logs)):
        logs[day] += memory * logs[day - 1]
    prices = np.exp(logs) * np.geomspace(1e-2, 1e5, 100)
    known = np.where(random.random((500, 100)) < 0.7, prices[:500], np.nan)
    result = fq.fit(study(ahead, unit_cost="x"), records(known))
    low, high = (result.items[f"unit_cost_{end}"].to_numpy() for end in ("low", "high"))
    assert 0.83 < ((low <= prices[500:]) & (prices[500:] <= high)).mean() < 0.95
    assert 0.78 < result.held["unit_cost"] < 0.95


def test_a_price_that_seldom_changes_stays_among_its_own_levels():
    prices = np.where(np.arange(400) % 40 < 8, 3.0, 4.0)[:, None]
    for days in (400, 367):  # the second ends in an offer
        row = fq.fit(study(unit_cost="x"), records(prices[:days])).items.iloc[0]
        assert (row["unit_cost_low"], row["unit_cost_high"]) == (3, 4)


def test_monthly_prices_give_a_triangle():
    prices = np.resize([2.0, 2.1, 2.2, 2.3, 2.4], 36)
    table = pd.DataFrame(
        {"Date": pd.date_range("2022", periods=36, freq="MS"), "Code": 1, "x": prices}
    )
    row = fq.fit(study(unit_cost="x"), table).items.iloc[0]
    assert 1.6 < row["unit_cost_low"] <= row["unit_cost"] == 2 < 2.1 <= row["unit_cost_high"] < 2.5


def test_demand_is_the_mean_of_daily_sums_with_idle_days_as_zeros():
    sales = np.random.default_rng(0).poisson(np.geomspace(0.5, 500, 200), (528, 200))
    halves = records(np.where(sales[:500] > 0, sales[:500] / 2, np.nan))
    result = fq.fit(study(base_demand="x"), pd.concat([halves, halves])).items
    assert list(result["base_demand"]) == approx(sales[472:500].mean(axis=0), rel=1e-5)
    later = sales[500:].mean(axis=0)
    assert (
        0.83
        < ((result["base_demand_low"] <= later) & (later <= result["base_demand_high"])).mean()
        < 0.97
    )
    weekly = fq.fit(study(base_demand="x").replace(time_unit="weeks"), halves).items
    assert list(weekly["base_demand"]) == approx(list(3.5 * result["base_demand"]), rel=1e-4)


def test_the_path_from_a_file_to_policies(cli, tmp_path):
    lines = [f"{day:%d.%m.%Y};007;10;2,{day.day % 5}0" for day in DAYS[:120]]
    lines += ["02.01.2023;007;-2;9", "03.01.2023;007;0;0", "soon;007;1;2", "04.01.2023;new;1;3"]
    (tmp_path / "sales.csv").write_text("\n".join(["Our shop", "Date;Code;Sold;Cost", *lines]))
    (tmp_path / "shop.toml").write_text(
        cli("init", "perishable").stdout + '[history]\ndate = "Date"\nitem = "Code"\n'
        '[columns]\nunit_cost = "Cost"\nbase_demand = "{Sold}*2"\n'
    )
    said = cli(
        "fit", "shop.toml", "sales.csv", "--out", "items.csv", "--item", "007", "--figure", "a.png"
    )
    printed = tomllib.loads(said.stdout)["parameters"]
    assert (
        printed["base_demand"][1] == 20
        and 1.7 < printed["unit_cost"][0] < 2.1 < printed["unit_cost"][2] < 2.8
    )
    for remark in (
        "give no price: 1.",
        "next to nothing: 1.",
        "row 125: 'soon' is no date",
        "held",
    ):
        assert remark in said.stderr
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
    cli("batch", "shop.toml", "items.csv", "--out", "policies.csv")
    table = pd.read_csv("policies.csv", dtype={"Code": str})
    assert list(table["Code"]) == ["007", "new"] and "Too little history" in table["message"][1]
    alone = fq.solve(fq.example_study("perishable").replace(parameters=printed))
    assert table["objective"][0] == approx(alone.objective)


def test_what_records_cannot_give_is_refused():
    table = records(np.ones((60, 1)))
    with pytest.raises(fq.InputError, match="cannot give deterioration_rate"):
        fq.fit(study(deterioration_rate="x"), table)
    table.loc[3, "Date"] = pd.Timestamp("2203-01-04")
    with pytest.raises(fq.InputError, match="row 4 is dated 2203"):
        fq.fit(study(unit_cost="x"), table)


def dates(*cells, order=None):
    return [str(each) for each in read_dates(cells, np.arange(len(cells)) + 2, order)]


def test_dates_as_people_write_them():
    forms = ["2024-03-04", "2024/3/4 17:05", "20240304", "4 March 2024", "Mar 4, 2024", "04-Mar-24"]
    forms += [
        "2024年3月4日",
        45355,
        45355.5,
        datetime.datetime(2024, 3, 4, 23),
        "Mon, 4th Mar 2024",
    ]
    assert set(dates(*forms)) == {"2024-03-04"}
    assert (
        dates("04.03.24", "13.03.24")[0]
        == dates("3/4/2024 5:00 PM", "3/13/2024")[0]
        == "2024-03-04"
    )
    assert dates("03/04/2024", order="month-first") == ["2024-03-04"]
    assert set(dates("4 March", "31/02/2024", "", None, 7, "Printed on 3 May 2025")) == {"NaT"}
    for cells, cause in ((["03/04/2024"], "--dates"), (["13/04/2024", "04/13/2024"], "disagree")):
        with pytest.raises(fq.InputError, match=cause):
            dates(*cells)


def test_one_item_in_two_spellings_is_joined_or_named():
    names = ["Crème  fraîche", "Cre\u0300me fraîche ", "crème fraîche.", "Kale"]
    table = records(np.ones((30, 4)))
    result = fq.fit(study(unit_cost="x"), table.assign(Code=[names[x] for x in table["Code"]]))
    assert list(result.items["records"]) == [60, 30, 30]
    assert "1, such as 'Crème  fraîche' and 'crème fraîche.'" in result.warnings[0]
