"""Items that share a limit, against Lagrange's closed form and against trying every choice."""

import json
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq, minimize_scalar

import fuzzyenoq as fz

STORE = {
    "goal": "cost",
    "order_quantity": "sum(Q)",
    "constraints": ["sum(w*Q) <= room"],
    "decisions": {"Q": {"min": 0, "max": "10*D", "each": True}},
    "terms": {"ordering": "sum(A*D/Q)", "holding": "sum(h*Q/2)"},
}
TEXT = """items = "shop.csv"
[model]
goal = "cost"
order_quantity = "sum(Q)"
constraints = ["sum(w*Q) <= room"]
decisions = { Q = { min = 0, max = "10*D", each = true } }
terms = { ordering = "sum(A*D/Q)", holding = "sum(h*Q/2)" }
[parameters]
room = 300
A = 50
[sensitivity]
samples = 16
"""


def random_items(count, seed):
    values = 10 ** np.random.default_rng(seed).uniform([1.5, 0, -1, -1], [5, 2, 1, 1], (count, 4))
    return pd.DataFrame(values, [f"item {n}" for n in range(count)], list("DAhw"))


def by_lagrange(D, A, h, w, room):
    def lots(price):
        return np.sqrt(2 * A * D / (h + 2 * price * w))

    price = brentq(lambda x: w @ lots(x) - room, 0, 1e9, xtol=1e-14) if w @ lots(0) > room else 0
    return lots(price), (A * D / lots(price) + h * lots(price) / 2).sum(), price


def tight_room(table):
    return 0.6 * table["w"] @ np.sqrt(2 * table["A"] * table["D"] / table["h"])


@pytest.mark.parametrize("count", [1, 3, 12, 90])
def test_a_shared_store_with_its_price(count):
    table = random_items(count, count)
    best = fz.solve(fz.Study(STORE, {"room": tight_room(table)}, items=table))
    lots, cost, price = by_lagrange(*table.to_numpy().T, tight_room(table))
    assert best.proved
    assert best.objective_bound <= cost * (1 + 1e-12)
    assert best.objective == pytest.approx(cost, rel=1e-9)
    assert best.items["Q"].to_numpy() == pytest.approx(lots, rel=1e-5)
    assert best.prices["sum(w*Q) <= room"] == pytest.approx(price, rel=1e-5)


def test_many_fuzzy_items_that_are_not_linear():
    table, spread = random_items(14, 1), np.array([0.8, 1, 1.4])
    items = {n: {x: list(y * spread) for x, y in row.items()} for n, row in table.iterrows()}
    settings = {"defuzzification": "signed_distance"}
    study = fz.Study(STORE, {"room": tight_room(table)}, items=items, vagueness=settings)
    # The means over both sides of a triangle's factor, and of its square.
    mean, square = 1.05, ((1 + 0.8 + 0.64) / 3 + (1 + 1.4 + 1.96) / 3) / 2
    D, A, h, w = table.to_numpy().T
    _, cost, _ = by_lagrange(D * square, A, h * mean, 1.4 * w, tight_room(table))
    result = fz.vagueness(study, workers=1, spreads=[1], skews=[0])
    assert result.optimum.proved
    assert result.optimum.objective == pytest.approx(cost, rel=1e-6)
    ends = [by_lagrange(D * x, A * x, h * x, w * x, tight_room(table))[1] for x in (0.8, 1.4)]
    assert result.adaptive["objective"].support == pytest.approx(ends, rel=1e-7)
    assert set(result.narrowing["parameter"]) == set("DAhw")
    assert any("move together" in note for note in result.notes)


def test_joint_orders_against_every_choice():
    table = random_items(4, 5)[["D", "A", "h"]]
    decisions = {
        "T": {"min": 0, "max": 9},
        "k": {"min": 1, "max": 9, "integer": True, "each": True},
    }
    terms = {"ordering": "(S + sum(A/k))/T", "holding": "sum(h*D*k*T/2)"}
    model = {"goal": "cost", "order_quantity": "sum(D*k*T)", "decisions": decisions, "terms": terms}
    (D, A, h), k = table.to_numpy().T, np.array(list(product(range(1, 10), repeat=4)))
    costs = np.sqrt(2 * (20 + (A / k).sum(axis=1)) * (h * D * k).sum(axis=1))
    assert fz.solve(fz.Study(model, {"S": 20}, items=table)).objective == pytest.approx(costs.min())


def test_stocks_unknowns_constraints_chance_and_derived_values_for_each_item():
    model = {
        "goal": "cost",
        "order_quantity": "sum(Q)",
        "constraints": ["T <= life"],
        "show": ["cost"],
        "decisions": {"Q": {"min": 1, "max": 5000, "each": True}},
        "unknowns": {"T": {"min": 0, "max": 50, "where": "I(T) = 0"}},
        "stocks": {"I": {"known": "I(0) = Q", "phases": [{"until": "T", "rate": "-D - theta*I"}]}},
        "random": {"X": {"name": "expon", "scale": "A"}},
        "let": {"cost": "(mean(X) + h*integral(I, 0, T))/T"},
        "terms": {"all": "sum(cost)"},
    }
    items = {"Kale": {"D": 90, "c": 2, "life": 0.4}, "Red leek": {"D": "2*base", "c": 5, "A": 80}}
    parameters = {"theta": 0.3, "A": 30, "h": "0.2*c", "life": 9, "base": 200}
    best = fz.solve(fz.Study(model, parameters, items=items))
    for name, (D, h, A, life) in {"Kale": (90, 0.4, 30, 0.4), "Red leek": (400, 1, 80, 9)}.items():

        def cost(T, D=D, h=h, A=A):
            return (A + h * D * (np.expm1(0.3 * T) - 0.3 * T) / 0.09) / T

        T = min(minimize_scalar(cost, bounds=(0.01, 9), options={"xatol": 1e-9}).x, life)
        assert best.items.loc[name, ["T", "cost"]].tolist() == pytest.approx([T, cost(T)], rel=1e-5)
    assert best.binding == ("T <= life for Kale",)


def test_sobol_inputs_are_grouped_unless_they_are_named():
    table = random_items(10, 2)
    study = fz.Study(STORE, {"room": tight_room(table)}, items=table)
    grouped = fz.sensitivity(study, samples=8, workers=1)
    assert set(grouped.indices["parameter"]) == {*"DAhw", "room"}
    assert any("grouped by parameter" in note for note in grouped.notes)
    row = grouped.one_at_a_time.query("parameter == 'h' and percent == 10").iloc[0]
    D, A, h, w = table.to_numpy().T
    assert row["objective"] == pytest.approx(by_lagrange(D, A, 1.1 * h, w, tight_room(table))[1])
    named = fz.sensitivity(study, samples=8, workers=1, parameters=["D", "h", "A[item 3]"])
    assert set(named.indices["parameter"]) == {"D", "h", "A[item 3]"}


@pytest.mark.parametrize(
    "table",
    [
        "Item,D,h_low,h,h_high,w\nKale,1000,1.5,2,3,1\nA/B [x],400,,3,,2.5\n",
        'Shop\n\nName;D (kg);h;w\nKale;1.000;"(1,5; 2; 3)";1\nA/B [x];400;3;2,5\nTotal;1400;;\n',
    ],
)
@pytest.mark.filterwarnings("ignore:Rows that are totals")
@pytest.mark.slow
def test_a_file_of_items_runs_to_a_report_that_reopens_without_it(tmp_path, table):
    (tmp_path / "shop.csv").write_text(table)
    (tmp_path / "shop.toml").write_text(TEXT)
    study = fz.load_study(tmp_path / "shop.toml")
    rows = {"Kale": {"D": 1000, "h": [1.5, 2, 3], "w": 1}, "A/B [x]": {"D": 400, "h": 3, "w": 2.5}}
    assert study.items == rows
    results = fz.run(study, workers=1)
    report = fz.write_report(results, tmp_path / "out", workers=1)
    assert "one more unit of it saves" in report.read_text()
    (tmp_path / "shop.csv").unlink()
    assert json.loads((tmp_path / "out/results.json").read_text())["study"]["items"] == rows
    again = fz.solve(fz.load_study(tmp_path / "out/results.json"))
    assert again.policy == results.comparison.solutions["fuzzy-eoq"].policy


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("Item,D,h,w\nKale,1,2,3\nKale,1,2,3", "row 3: each item needs a name of its own"),
        ("Item,D,h,w\nKale,many,2,3", "row 2: D = 'many' is not a number"),
        ("Item,D,h,w\nKale,1,2,3\nLeek,,2,3", "The item Leek has no D of its own"),
        ("D,h,w\n1,2,3", "first column must have the items' names"),
        ("Item,D,h_low,h,w\nKale,1,1,2,3", "both h_low and h_high"),
        ("Item,D,h,w\n" + "".join(f"i{n},1,2,3\n" for n in range(2001)), "limit is 2,000"),
    ],
    ids=range(6),
)
def test_bad_files_of_items(tmp_path, table, message):
    (tmp_path / "shop.csv").write_text(table)
    (tmp_path / "shop.toml").write_text(TEXT)
    with pytest.raises(fz.InputError, match=message):
        fz.load_study(tmp_path / "shop.toml")


def test_a_study_cannot_read_a_file_outside_its_folder(tmp_path):
    (tmp_path / "shop.toml").write_text(TEXT.replace("shop.csv", "../shop.csv"))
    with pytest.raises(fz.InputError, match="beside the study"):
        fz.load_study(tmp_path / "shop.toml")


def test_what_must_be_one_number_cannot_be_one_for_each_item():
    items = random_items(2, 0)
    with pytest.raises(fz.InputError, match="Q has a value for each item"):
        fz.Study(STORE | {"order_quantity": "Q"}, items=items)
    with pytest.raises(fz.InputError, match="`each = true` needs items"):
        fz.Study(STORE)
    with pytest.raises(fz.InputError, match="use `batch`"):
        fz.Study("perishable", items={"Kale": {"price": 2}})
