"""Goals, shown values and uncertain constraints, against closed forms and dense grids."""

import numpy as np
import pandas as pd
import pytest
from helpers import cost_study

import fuzzyenoq as fq

Q = np.linspace(1, 400, 400_001)
SPENDING, CARBON = 1000 / Q + 0.75 * Q, 4000 / Q + 0.2 * Q


def with_goals(goals, parameters=None, **vagueness):
    study = cost_study("1000/Q + 0.75*Q", {"Q": (0, 5000)}, parameters or {}, goals=goals)
    return study.replace(vagueness=vagueness)


def both(spending=(55, 100), carbon=(60, 110), weights=(None, None), of="4000/Q + 0.2*Q"):
    goals = {"spending": {"of": "objective"}, "carbon": {"of": of}}
    for goal, (full, none), weight in zip(goals.values(), (spending, carbon), weights, strict=True):
        goal |= {"full": full, "none": none} | ({} if weight is None else {"weight": weight})
    return goals


def test_the_least_and_the_weighted_satisfaction():
    grades = np.array([(100 - SPENDING) / 45, (110 - CARBON) / 50]).clip(None, 1)
    weighted = np.where(grades.min(axis=0) >= 0, np.average(grades, 0, [1, 9]), -1)
    for weights, whole in (((None, None), grades.min(axis=0)), ((1, 9), weighted)):
        best = fq.solve(with_goals(both(weights=weights)))
        assert best.values["satisfaction"] == pytest.approx(whole.max(), abs=1e-5)
        assert best.policy["Q"] == pytest.approx(Q[whole.argmax()], abs=2e-3)
        assert best.proved and best.objective_bound is None and "satisfaction" in best.proof


def test_ties_go_to_the_best_objective():
    best = fq.solve(with_goals({"carbon": {"of": "4000/Q + 0.2*Q", "full": 200, "none": 300}}))
    assert best.values["satisfaction"] == 1 and best.objective == pytest.approx(np.sqrt(3000))
    best = fq.solve(with_goals({"lot": {"of": "order_quantity*Q", "full": 90, "none": 10}}))
    assert best.policy["Q"] == pytest.approx(90)
    goals = {"near": {"of": "(x - 3)^2 + 1", "full": 0, "none": 4}}
    best = fq.solve(cost_study("x + (y - 7)^2", {"x": (0, 9), "y": (0, 9)}, {}, goals=goals))
    assert best.policy == pytest.approx({"x": 3, "y": 7}, abs=1e-6)


@pytest.mark.parametrize("weights", [(None, None), (1, 2)])
def test_goals_that_conflict_are_named(weights):
    goals = both((55, 58), (57, 60), weights)
    goals["easy"] = goals["carbon"] | {"of": "Q", "full": 500, "none": 900}
    with pytest.raises(fq.InputError, match="no policy meets spending and carbon together"):
        fq.solve(with_goals(goals))


def test_a_table_finds_each_rows_own_ends():
    goals = {"spending": {"of": "objective", "prefer": "low"}}
    goals["clean"] = {"of": "-a/Q - 0.2*Q", "prefer": "high"}
    sizes = [30, 4000, 9000]
    table = fq.solve_table(with_goals(goals, {"a": 1}).model, pd.DataFrame({"a": sizes}), workers=1)
    # For two costs of the EOQ's form, the compromise is the geometric mean of their optima.
    assert table["Q"].tolist() == pytest.approx((np.array(sizes) / 0.2 * 1000 / 0.75) ** 0.25)
    assert table["proved"].all() and table["objective_bound"].isna().all()


def test_efficient_policies_lie_between_the_two_optima():
    goals = {"spending": {"of": "objective", "prefer": "low"}}
    goals["carbon"] = {"of": "4000/Q + 0.2*Q", "prefer": "low"}
    table = fq.compare(with_goals(goals)).efficient
    assert table["Q"].iloc[[0, -1]].tolist() == pytest.approx([20000**0.5, (4000 / 3) ** 0.5], 1e-3)
    assert len(table) > 20 and table["spending"].is_monotonic_decreasing
    assert table["carbon"].tolist() == pytest.approx(4000 / table["Q"] + 0.2 * table["Q"])


@pytest.mark.parametrize(
    ("of", "proved"),
    [("a^2/Q + 0.2*Q", True), ("70 + (Q - a)^2/40", False), ("50*a/Q + 0.2*Q", True)],
)
def test_fuzzy_goals_are_defuzzified(of, proved):
    lots, levels = np.linspace(30, 130, 5001), (np.arange(400)[:, None] + 0.5) / 400
    lower, upper = 40 + 20 * levels, 95 - 35 * levels
    function = compile(of.replace("^", "**"), "of", "eval")
    at = [eval(function, {"a": x, "Q": lots}) for x in (lower, upper, np.clip(lots, lower, upper))]
    carbon = np.mean(np.min(at, axis=0) + np.max(at, axis=0), axis=0) / 2
    grades = np.minimum((100 - 1000 / lots - 0.75 * lots) / 45, (110 - carbon) / 50)
    study = with_goals(both(of=of), {"a": [40, 60, 95]}, defuzzification="signed_distance")
    best = fq.solve(study)
    assert best.values["satisfaction"] == pytest.approx(grades.max(), abs=2e-4)
    assert best.values["carbon"] == pytest.approx(np.interp(best.policy["Q"], lots, carbon), 1e-5)
    assert best.proved == proved


def test_a_shown_value_is_reported_claimed_and_analysed():
    more = {"let": {"orders": "D/Q"}, "show": ["orders"]}
    study = cost_study("50*orders + Q", {"Q": (0, 999)}, {"D": [150, 200, 250]}, **more)
    best = fq.solve(study)
    assert best.values == pytest.approx({"orders": 2}) and best.objective == pytest.approx(200)
    assert fq.check(study, {"Q": "100", "orders": "2.4"}).verdict == "does not follow"
    cuts = fq.vagueness(study, workers=1)
    assert cuts.fixed["orders"].support == pytest.approx((1.5, 2.5))
    assert cuts.adaptive["orders"].support == pytest.approx((3**0.5, 5**0.5))
    assert "orders" in set(fq.sensitivity(study, samples=32, workers=1).indices["output"])


def uncertain(constraints, **measure):
    values = {"w": [1.5, 2, 3], "room": [250, 300, 320]}
    study = cost_study("9e4/Q + Q", {"Q": (0, "1e4")}, values, constraints=constraints)
    return study.replace(vagueness={"constraints": measure})


def test_each_degree_of_certainty_has_its_price():
    table = fq.compare(uncertain(["w*Q <= room"], necessity=0.8)).certainty
    lots = (300 - 50 * table["degree"]) / (2 + table["degree"])
    assert table["Q"].tolist() == pytest.approx(lots)
    assert table["cost_of_step"][1:].tolist() == pytest.approx(np.diff(9e4 / lots + lots))


def test_possibility_holds_for_each_constraint_by_itself():
    best = fq.solve(uncertain(["w*Q <= room", "w*Q >= 1.2*room"], possibility=0.5))
    assert best.policy["Q"] == pytest.approx(310 / 1.75) and best.proved
    assert best.prices["w*Q <= room"] == pytest.approx((9e4 / (310 / 1.75) ** 2 - 1) / 1.75)


def test_possibility_may_be_reached_inside_the_cut():
    study = uncertain(["Q + 900*(w - 2.1)^2 <= 0.5*room"], possibility=0.5)
    assert fq.solve(study).policy["Q"] == pytest.approx(155)
    assert fq.evaluate(study, {"Q": 154.999}).objective == pytest.approx(9e4 / 154.999 + 154.999)


def test_bounds_hold_over_the_whole_support_whatever_the_certainty():
    model = uncertain(["w*Q <= 9*room"], possibility=0.1).model
    model["decisions"]["Q"]["max"] = "room"
    study = uncertain(["w*Q <= room"], possibility=0.1).replace(model=model)
    assert fq.solve(study).policy["Q"] == pytest.approx(250)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ({"of": "Q", "full": 3}, "either full and none"),
        ({"of": "Q", "full": 3, "none": 3}, "must differ"),
        ({"of": "Q", "full": 3, "none": "Q"}, "no decision"),
        ({"of": "Q", "prefer": "small"}, "low, high"),
        ({"of": "Q", "prefer": "low", "weight": 2}, "every goal a weight"),
        ({"of": "Q", "prefer": "low"}, "no scale"),
    ],
)
def test_bad_goals_are_refused(goal, message):
    with pytest.raises(fq.InputError, match=message):
        fq.solve(with_goals({"spending": {"of": "objective", "prefer": "low"}, "other": goal}))


def test_a_run_goes_on_where_known_values_would_allow_no_policy():
    study = uncertain(["w*Q <= room", "Q >= 110"], necessity=0.3)
    results = fq.run(study.replace(sensitivity={"samples": 64}), workers=1)
    assert results.comparison.certainty["feasible"].tolist() == [True] * 6 + [False] * 5
    assert any("only to the study's degree" in each for each in results.warnings)
