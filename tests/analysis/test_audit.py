"""Verdicts on printed results, against optima known in closed form."""

import json
from math import sqrt

import pandas as pd
import pytest
from pytest import approx

import fuzzyenoq as fq


def lot_sizing(price="0", constraints=(), **parameters):
    model = {"goal": "cost", "order_quantity": "Q", "constraints": list(constraints)}
    model["decisions"] = {"Q": {"min": 0, "max": 1e6}}
    model["terms"] = {"ordering": "A*D/Q", "holding": "h*Q/2", "purchase": f"D*{price}"}
    return fq.Study(model, {"D": 1300, "A": 8, "h": 0.225} | parameters)


def cost(quantity, price=0.0):
    return 8 * 1300 / quantity + 0.225 * quantity / 2 + 1300 * price


OPTIMA = {
    "inside": (lot_sizing(), sqrt(2 * 8 * 1300 / 0.225), 0),
    "constraint": (lot_sizing(constraints=["Q^2 <= 21000"]), sqrt(21000), 0),
    "jump": (lot_sizing("if(Q >= 1234.5678, 0.9, 1)"), 1234.5678, 0.9),
}


@pytest.mark.parametrize("digits", [2, 3, 4])
@pytest.mark.parametrize("place", OPTIMA)
def test_a_rounded_optimum_is_confirmed_and_a_wrong_objective_is_not(place, digits):
    study, quantity, price = OPTIMA[place]
    policy, least = {"Q": f"{quantity:.{digits - 1}e}"}, cost(quantity, price)
    assert fq.check(study, policy, objective=f"{least:.{digits - 1}e}").verdict == "confirmed"
    assert fq.check(study, policy, objective=f"{least:.4f}").verdict == "confirmed"
    assert fq.check(study, policy, objective=f"{0.9 * least:.4f}").verdict == "does not follow"


def test_a_value_between_the_sides_of_a_jump_does_not_follow():
    study, quantity, _ = OPTIMA["jump"]
    between = f"{cost(quantity, 0.95):.2f}"
    assert fq.check(study, {"Q": "1235"}, objective=between).verdict == "does not follow"


def test_the_other_verdicts_and_the_gain():
    result = fq.check(lot_sizing(), {"Q": "400.0", "holding": "45.00"}, objective="71.00")
    assert result.verdict == "not an optimum" and "304.047" in result.paragraph
    assert result.gap == approx(71 - sqrt(2 * 8 * 1300 * 0.225))
    assert fq.check(OPTIMA["constraint"][0], {"Q": "146"}).verdict == "infeasible"
    # Zeros at the end are digits: 68.40 is not 68.41.
    verdicts = [
        fq.check(lot_sizing(), {"Q": "304"}, objective=x).verdict for x in ("68.4", "68.40")
    ]
    assert verdicts == ["confirmed", "does not follow"]


def test_the_order_quantity_alone_fixes_a_single_decision():
    result = fq.check(fq.example_study("perishable"), order_quantity="344.1667")
    assert result.claimed.order_quantity == approx(344.1667)
    with pytest.raises(fq.InputError, match="lacks"):
        fq.check(fq.example_study("backlog"), order_quantity=500)


def test_shaikh_and_gite(cli):
    cli("init", "shaikh-gite-2024")
    result = json.loads(cli("check", "--json").stdout)
    assert result["verdict"] == "does not follow"
    assert result["claimed"]["objective"] == approx(344.893, abs=5e-4)
    assert result["best"]["objective"] == approx(289.6811, abs=5e-5)
    assert result["best"]["policy"] == approx({"t1": 1.81818, "T": 2.15816}, abs=5e-6)


def test_vertex_arithmetic_stands_beside_the_extension_principle():
    study = fq.example_study("shaikh-gite-2024-fuzzy")
    best = fq.solve(study)
    assert (best.objective, best.extension["objective"]) == approx((280.7290, 321.7953), abs=1e-4)
    assert best.extension["raise_it"] and best.extension["lower_it"]
    assert "opposite directions" in best.warnings[-1]
    unweighted = study.replace(vagueness={"vertex_weights": None})
    assert fq.solve(unweighted).objective == approx(282.2783, abs=5e-5)
    crisp = fq.solve(study, crisp=True).policy
    by_extension = unweighted.replace(vagueness={"arithmetic": "extension"})
    ranges = [fq.evaluate(each, crisp).fuzzy_objective.support for each in (study, by_extension)]
    assert [*ranges[0], *ranges[1]] == approx([139.6, 398.1, 73.8, 704.2], abs=0.05)


def test_each_row_of_a_table_gets_a_verdict(cli, tmp_path):
    (tmp_path / "paper.toml").write_text(
        '[model]\ngoal = "cost"\norder_quantity = "Q"\ndecisions.Q = { min = 0, max = 900 }\n'
        'terms = { ordering = "A*D/Q", holding = "h*Q/2" }\n'
        '[parameters]\nD = 1300\nA = 8\nh = 0.225\n[columns]\nobjective = "TC"\n'
    )
    rows = ["A;Q;TC", "10;339,9;76,49", "10;339,9;76,00", "8;400;71,0", "8;950;-", "x;1;1"]
    rows.append("(6, 7, 8, 8, 9, 10);304,0;68,41")
    (tmp_path / "table.csv").write_text("\n".join(rows))
    cli("check", "paper.toml", "--table", "table.csv", "--out", "out.csv")
    table = pd.read_csv(tmp_path / "out.csv")
    verdicts = ["confirmed", "does not follow", "not an optimum", "infeasible", "invalid"]
    assert list(table["verdict"]) == [*verdicts, "confirmed"]
    assert table["best_objective"][0] == approx(sqrt(2 * 10 * 1300 * 0.225))
    assert table["exact_objective"][2] == approx(71)
