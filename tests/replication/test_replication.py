"""Each known difference between the papers and the exact results, computed."""

import numpy as np
import pytest
from helpers import crisp_study
from pytest import approx
from scipy.optimize import brentq, minimize_scalar

import fuzzyenoq as fq
from fuzzyenoq.replication.chance import causes_by_chance
from fuzzyenoq.replication.exact import example_inputs
from fuzzyenoq.replication.horizon_paper import for_cycles
from fuzzyenoq.replication.reproduce import ROWS
from fuzzyenoq.replication.verdicts import Account, Row, judge


@pytest.fixture(scope="module")
def result():
    return fq.reproduce()


def cells(result, paper, table, column):
    values = result.values
    chosen = (values["paper"] == paper) & (values["table"] == table) & (values["column"] == column)
    return values[chosen].set_index("row")


def reproduced(cell, printed, exact, digits):
    assert cell["printed"] == printed
    assert cell["by_paper_arithmetic"] == approx(float(printed), abs=cell["tolerance"])
    assert cell["exact"] == approx(exact, abs=10**-digits)
    return cell["cause"]


def test_the_summary(result):
    summary = result.summary.set_index("paper")
    assert (summary["reproduced_percent"][["2010", "2009", "tripathi"]] >= 95).all()
    # Five of the 2012 paper's unexplained values are right but for their column's sign.
    unexplained = result.values.query("paper == '2012' and verdict == 'unexplained'")
    printed, own = unexplained["printed"].astype(float), unexplained["by_paper_arithmetic"]
    assert (len(printed), np.isclose(printed, -own, rtol=1e-3).sum()) == (7, 5)
    assert summary["values"].sum() == len(result.values)
    tables = result.values.groupby("paper")["table"].unique().map(list).to_dict()
    assert tables == {
        "2010": [2, 3],
        "2012": [2, 3, 4],
        "2017": [2, 3],
        "2009": [1, 2, 3, 4, 5],
        "tripathi": [1, 2],
    }


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("100.000", "matches"),
        ("123.457", "explained"),
        ("128.456", "misprint"),
        ("123.470", "unexplained"),
    ],
)
def test_a_cause_counts_only_if_it_reproduces_the_value(printed, verdict):
    row = Row(1, "row", {"x": printed}, {"x": 100.0}, [Account("cause", {"x": 123.4564})])
    assert next(judge(row))["verdict"] == verdict


def test_a_small_difference_in_a_long_number_is_no_misprint():
    # Putting an 8 into the seventh place would match, as some digit there matches any near value.
    row = Row(1, "row", {"x": "2.653505276"}, {"x": 1.0}, [Account("cause", {"x": 2.6535093})])
    assert next(judge(row))["verdict"] == "unexplained"


def test_2010_used_a_rounded_e_and_stopped_three_times(result):
    profits = cells(result, "2010", 2, "profit")
    assert profits["verdict"].value_counts().to_dict() == {"explained": 9, "not an optimum": 3}
    assert "2.718" in reproduced(profits.loc["FEnOQ, markdowns both"], "665.2772", 664.9112, 4)
    for row, printed, exact in (
        ("CEOQ, markdowns both", "573.2467", 741.7741),
        ("CEOQ, markdowns late", "461.8008", 600.4079),
        ("FEOQ, markdowns late", "459.9915", 589.8242),
    ):
        assert "T = τ" in reproduced(profits.loc[row], printed, exact, 4)
        assert profits["gain"][row] == approx(exact - float(printed), abs=0.5)
    assert not result.conclusions.set_index("claim")["holds"]["EnOQ pays more than EOQ"]
    assert cells(result, "2010", 2, "t1")["printed"]["FEnOQ, markdowns both"] == "0.1562"


def test_2010_low_profit_goes_with_high_costs_and_eq_21_holds():
    solution = fq.solve(fq.example_study("markdown"))
    dear, central = (
        fq.evaluate(
            crisp_study("markdown", True, holding_cost=h, disposal_cost=d), solution.policy
        ).objective
        for h, d in ((0.8, 2.8), (0.6 + 0.1 / 3, 2 + 0.3 / 3))
    )
    assert (solution.fuzzy_objective.support[0], solution.objective) == approx((dear, central))


def test_2010_theorems(result):
    study = fq.example_study("markdown")
    assert fq.early_markdown_bound(study) == approx(0.557, abs=5e-4)
    bracket = (3 - 0.19 / 0.3) * np.expm1(0.36) / 0.3 - 10 / (80 * 1.5) - 4 * np.exp(0.36)
    assert fq.late_markdown_bound(study, 2.7) == approx((10 + 2 * bracket) / 10)
    policy = {"early_markdown": 0.5, "late_markdown": 0.396, "markdown_start": 0}
    best = minimize_scalar(
        lambda t: -fq.evaluate(study, {**policy, "cycle_length": t}).objective, bounds=(1.5, 6)
    )
    assert -best.fun == approx(482.4, abs=0.05)
    assert fq.solve(study.replace(options={"markdowns": "late"})).objective == approx(
        565.1, abs=0.05
    )
    assert list(result.theorems["failures"] > 0) == [True, False, True, True]


def test_2012(result):
    profits = cells(result, "2012", 2, "profit")
    assert "2.718" in reproduced(profits.loc["CEnOQ"], "515.9152", 515.8224, 4)
    assert "2.718" in reproduced(profits.loc["CEOQ"], "526.7771", 526.6939, 4)
    assert cells(result, "2012", 2, "T")["verdict"]["CEnOQ"] == "misprint"
    table = cells(result, "2012", 4, "profit")
    assert table["cause"].str.contains("per cent of the base value").all()
    assert list(table["cause"].str.contains("disposal cost of 2")) == [True] * 6 + [False] * 6
    assert (table["verdict"] == "not an optimum").sum() == 2
    assert (cells(result, "2012", 4, "T")["verdict"] == "misprint").sum() == 1
    marked = cells(result, "2012", 3, "profit").loc[["CEnOQ with markdown", "CEOQ with markdown"]]
    assert list(marked["by_paper_arithmetic"]) == approx([582.2379, 606.3850], abs=1e-4)


def test_2017(result):
    def cell(column, row):
        return cells(result, "2017", 2, column).loc[row]

    assert "2.71828" in reproduced(cell("cost", "EOQ"), "2339.773", 2339.778, 3)
    assert (cell("t1", "EOQ")["exact"], cell("T", "EOQ")["exact"]) == approx(
        (0.25435, 1.42526), abs=1e-5
    )
    far = fq.evaluate(
        crisp_study("backlog", max_cycle_length=50), {"stockout_time": 0.25, "cycle_length": 50}
    )
    assert far.objective < 2339
    for column, printed, exact, digits in (
        ("T", "2.580376", 1.67435, 5),
        ("t1", "0.69772", 0.35666, 5),
        ("EC", "243.2822", 45.333, 3),
        ("cost", "2472.518", 2369.818, 3),
    ):
        assert "denominator" in reproduced(cell(column, "EnOQ"), printed, exact, digits)
    stopped = cells(result, "2017", 3, "cost").query("verdict == 'not an optimum'")
    rises = 100 * (stopped["printed"].astype(float) / 2339.773 - 1)
    assert (len(stopped), round(rises.min()), round(rises.max())) == (20, 18, 35)


def test_2009(result):
    assert "1 + x" in reproduced(cells(result, "2009", 1, "k").loc["m = 12"], "0.2898", 0.2668, 4)
    assert "subtracted" in reproduced(
        cells(result, "2009", 1, "cost").loc["m = 12"], "10974", 11038.84, 2
    )
    assert "subtracted" in reproduced(
        cells(result, "2009", 2, "cost").loc["m = 9"], "8676.5", 8764.98, 2
    )
    assert fq.solve(fq.example_study("horizon-2")).policy == approx(
        {"cycles": 9, "stock_fraction": 0.1607}, abs=1e-4
    )
    assert result.procedure["agree"].all()
    # The cost first rises at m = 13, which step 4 would take; the table takes 12.
    costs = [
        for_cycles(example_inputs("horizon"), m, as_printed=True)["cost"] for m in range(1, 14)
    ]
    assert list(np.diff(costs) > 0) == [False] * 11 + [True]


def test_tripathi_singh_aneja(result):
    def equation_14(k, cycle=10 / 7):
        held, t1 = 15 / 0.22, k * cycle
        first = (held - 15000) * np.exp(-0.07 * t1) + (held + 50) * np.exp(0.15 * t1)
        return (
            first
            + 15000 * np.exp(-0.05 * t1 - 0.02 * cycle)
            - 50 * np.exp(0.05 * t1 - 0.07 * cycle)
        )

    assert brentq(equation_14, 0, 1) == approx(0.621, abs=5e-4)
    k, quantity, cost = (
        cells(result, "tripathi", 1, each).loc["m = 7"] for each in ("k", "Q", "cost")
    )
    assert "sign error" in reproduced(k, "0.633", 0.908, 3) and k["gain"] > 0
    assert (quantity["by_paper_arithmetic"], cost["by_paper_arithmetic"]) == approx(
        (94.48, 77742.9), abs=0.03
    )
    best = fq.solve(fq.example_study("declining"))
    assert best.policy == approx({"cycles": 33, "stock_fraction": 0.9177}, abs=5e-5)
    assert best.objective == approx(51370.09, abs=0.005)
    assert round(100 * (1 - best.objective / 77742.9)) == 34


def test_fewer_than_2_percent_of_moved_values_get_a_cause(result):
    summary = result.summary
    assert np.average(summary["by_chance_percent"], weights=summary["values"]) < 2
    assert 0 < np.mean(list(causes_by_chance(list(ROWS["2009"]()), seed=7))) < 0.02


def test_the_tables_hold_each_true_optimum(result):
    optima = result.optima.set_index(["paper", "example"])["true_optimum"]
    known = {("tripathi", "Example 1"): 51370.09, ("2009", "Example 1"): 11038.84}
    known |= {("2010", "CEOQ"): 741.7741, ("2012", "CEnOQ"): 515.8224, ("2017", "EnOQ"): 2369.818}
    assert optima[list(known)].to_dict() == approx(known, rel=5e-7)
