"""No bound is beaten, no poor policy is proved, and every result says what is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import cost_study
from pytest import approx
from random_formulas import NUMBERS, random_formula
from scipy.integrate import quad

import fuzzyenoq as fq
from fuzzyenoq.kernel.tape import Function
from fuzzyenoq.modelling.claims import Fact
from fuzzyenoq.modelling.optimum import best_policies
from fuzzyenoq.modelling.tasks import Search
from fuzzyenoq.solver.proof.prove import ProofSettings
from fuzzyenoq.study.definition import checked

NEEDLE = "(x - 1)^2/100 + A - exp(-((x - m)/0.00001)^2)"


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_a_dense_scan_beats_no_bound_and_no_proof_from_a_poor_start(seed):
    random, proved = np.random.default_rng(seed), 0
    for _ in range(25):
        cost, rule = random_formula(random, 3), random_formula(random, 2)
        low = random.uniform(-3, 1, 2)
        high, whole = low + 10 ** random.uniform(0.1, 1, 2), bool(random.random() < 0.3)
        xs = np.arange(np.ceil(low[0]), high[0]) if whole else np.linspace(low[0], high[0], 400)
        grid = {"x": xs[:, None], "y": np.linspace(low[1], high[1], 400)}
        wave = (3 * grid["x"] + 2 * grid["y"]).astype(float)
        values, sides = (
            Function([each.expression])(grid | NUMBERS)[0] + 0 * wave for each in (cost, rule)
        )
        values = values + np.sin(wave)
        allowed = np.isfinite(values) & (sides <= 2)
        if not allowed.any():
            continue
        bounds = {"x": (low[0], high[0]), "y": (low[1], high[1])}
        text, rules = f"{cost.text} + sin(A*x + 2*y)", [f"{rule.text} + 0*x <= 2"]
        study = cost_study(text, bounds, {"A": 3}, whole=["x"] * whole, constraints=rules)
        row, column = np.unravel_index(np.where(allowed, values, -np.inf).argmax(), values.shape)
        worst = {"x": xs[[row]], "y": grid["y"][[column]]}
        search = Search(start=worst, local=True, proof=ProofSettings(budget=1e8))
        found = best_policies(checked(study).model, {"A": np.array([3.0])}, search=search)
        scanned, claim = values[allowed].min(), found.established(Fact.SAME_OBJECTIVE).claim
        assert found.lower_bound[0] <= scanned + 1e-12 * (1 + abs(scanned)), (text, rules, bounds)
        if claim.proved[0]:
            proved += 1
            assert found.loss[0] <= scanned + 1e-6 * abs(scanned) + 1e-9, (text, rules, bounds)
    assert proved >= 10


def test_the_proof_finds_a_minimum_that_no_scan_sees():
    study = cost_study(NEEDLE, {"x": (0, 10)}, {"A": 2, "m": 7.123456})
    best = fq.solve(study)
    assert best.objective == approx(1 + 6.123456**2 / 100, rel=1e-9)
    assert best.proved and best.proof.startswith("proved to be the best policy")
    assert best.objective * (1 - 1e-6) <= best.objective_bound <= best.objective
    searched = fq.solve(study.replace(proof={"effort": 0}))
    assert (searched.proved, searched.objective_bound) == (False, None)
    assert searched.proof.startswith("the best found; not proved")


def test_a_study_file_sets_the_gap(tmp_path, cli):
    cli("init", "eoq")
    (path,) = tmp_path.glob("*.toml")
    path.write_text(path.read_text() + "\n[Proof]\nGap = 1e-3\n")
    assert "proved to be the best policy, to a gap of 0.001" in cli("solve", path).output


def test_a_parameter_may_have_the_name_of_a_proof_setting(tmp_path):
    path = tmp_path / "study.toml"
    path.write_text(
        '[model]\ngoal = "cost"\norder_quantity = "x"\ndecisions.x = { min = 1, max = 9 }\n'
        'terms.all = "effort/x + gap*x"\n[parameters]\neffort = 8\ngap = 2\n'
    )
    assert fq.solve(fq.load_study(path)).objective == approx(8)


def test_infeasibility_is_claimed_only_when_proved():
    study = cost_study("A*x", {"x": (0, 1)}, {"A": 1}, constraints=["x^2 >= 2"])
    with pytest.raises(fq.InputError, match="No policy is feasible"):
        fq.solve(study)
    with pytest.raises(fq.InputError, match="not proved that there is none"):
        fq.solve(study.replace(proof={"effort": 0}))


def test_infeasible_rows_do_not_end_the_proofs_of_a_table():
    model = cost_study("x", {"x": (0, 1)}, {"A": 1}, constraints=["x^2 >= A"]).model
    table = pd.DataFrame({"A": np.linspace(0.1, 2, 40)})
    solved, feasible = fq.solve_table(model, table), table["A"] <= 1
    assert solved["proved"].equals(feasible)
    assert solved["message"][~feasible].str.startswith("No policy is feasible").all()


@pytest.mark.parametrize("name", ["perishable", "backlog", "horizon", "declining", "markdown"])
def test_all_variants_of_the_papers_are_proved(name):
    study = fq.example_study(name)
    if "price" not in study.parameters:  # EnOQ needs one
        study = study.replace(parameters={"price": 5 * np.mean(study.parameters["unit_cost"])})
    solutions = fq.compare(study).solutions
    assert [each.proved for each in solutions.values()] == [True] * 4


def test_a_table_with_dozens_of_minima_in_each_row():
    random = np.random.default_rng(0)
    table = pd.DataFrame({"A": random.uniform(1, 9, 3000), "w": random.uniform(20, 60, 3000)})
    model = cost_study("A/x + x + 0.3*sin(w*x)", {"x": (0.1, 10)}, {"A": 1, "w": 1}).model
    solved, x = fq.solve_table(model, table), np.linspace(0.5, 4.5, 8000)
    scanned = [(a / x + x + 0.3 * np.sin(w * x)).min() for a, w in table.to_numpy()]
    assert (solved["objective"] <= np.array(scanned) * (1 + 1e-6)).all()
    assert not (solved["objective_bound"] > scanned).any()
    assert f"in {solved['proved'].sum():,} of 3,000 rows" in solved.attrs["notes"][0]


def test_a_short_table_is_proved_whole_and_a_longer_one_in_a_sample():
    model = cost_study("A/x + x", {"x": (0.1, 10)}, {"A": 1}).model
    proved = {
        rows: fq.solve_table(model, pd.DataFrame({"A": np.linspace(1, 9, rows)}))["proved"].sum()
        for rows in (5, 30, 3000)
    }
    assert (proved[5], proved[30]) == (5, 30)
    assert 0 < proved[3000] < 300


def test_one_beaten_row_has_the_whole_table_searched_again():
    """The table is too long to prove, and its dip is too narrow for the quick scan."""
    cost = "(x - 1)^2/100 + 2 - exp(-((x - m)/0.02)^2)"
    model = cost_study(cost, {"x": (0, 10)}, {"m": 5}).model
    table = pd.DataFrame({"m": np.linspace(3, 8, 12_000)})
    solved = fq.solve_table(model, table, workers=1)
    assert not solved["proved"].all()
    assert solved["x"].to_numpy() == approx(table["m"].to_numpy(), abs=1e-3)
    assert "searched again" in solved.attrs["notes"][0]


def test_batch_proves_every_row_on_request_and_none_without_effort():
    study = cost_study(NEEDLE, {"x": (0, 10)}, {"A": 2, "m": 5})
    items = pd.DataFrame({"m": [*np.linspace(2.01234, 9.1, 39), "text"]})
    done = fq.batch(study, items, prove=True)
    assert done["proved"].tolist() == [True] * 39 + [False]
    assert done["x"][:39].tolist() == approx(items["m"][:39].tolist(), rel=1e-7)
    assert not fq.batch(study.replace(proof={"effort": 0}), items)["proved"].any()


@pytest.mark.parametrize(
    ("method", "prices", "demand"),
    [("signed_distance", (7, 4, 7), [79, 150, 197]), ("centroid", (15, 3, 6), [103, 150, 258])],
)
def test_the_fuzzy_newsvendor(method, prices, demand):
    (c, v, s), (low, mode, high) = prices, demand
    cost = "c*Q + s*max(D - Q, 0) - 20*min(Q, D) - v*max(Q - D, 0)"
    study = cost_study(cost, {"Q": (0, 500)}, {"c": c, "v": v, "s": s, "D": demand})
    best = fq.solve(study.replace(vagueness={"defuzzification": method}))
    # The cost is least where demand equals the order, and greatest at an end of the cut.
    levels, q = (np.arange(1000) + 0.5) / 1000, np.linspace(low, high, 2000)[:, None]
    ends = low + levels * (mode - low), high - levels * (high - mode)
    left, right, least = (
        c * q + s * np.maximum(d - q, 0) - 20 * np.minimum(q, d) - v * np.maximum(q - d, 0)
        for d in (*ends, np.clip(q, *ends))
    )
    most = np.maximum(left, right)
    weights = most - least if method == "centroid" else None
    expected = np.average((least + most) / 2, axis=1, weights=weights).min()
    assert best.objective == approx(expected, rel=2e-5)


@pytest.mark.parametrize(
    ("demand", "function", "points"),
    [
        (
            "2000*exp(-((t - 0.8)/0.002)^2)",
            lambda t: 2000 * np.exp(-(((t - 0.8) / 0.002) ** 2)),
            [0.79, 0.8, 0.81],
        ),
        ("6e5*exp(-1e4*t)", lambda t: 6e5 * np.exp(-1e4 * t), [1e-4, 1e-3, 1e-2]),
        (
            "100*max(0, sin(75*t))",
            lambda t: 100 * max(0, np.sin(75 * t)),
            np.arange(1, 48) * np.pi / 75,
        ),
    ],
)
def test_no_integral_steps_over_a_peak(demand, function, points):
    phases = [{"until": "T", "rate": f"-(120 + {demand}) - A*I"}]
    stocks = {"I": {"known": "I(T) = 0", "phases": phases}}
    study = cost_study("I(0)", {"T": (0, 5)}, {"A": 0.1}, stocks=stocks)
    exact = quad(lambda t: (120 + function(t)) * np.exp(0.1 * t), 0, 2, points=points, limit=500)[0]
    assert fq.evaluate(study, {"T": 2}).objective == approx(exact, rel=1e-8)


def test_the_referee_gives_the_verdict_first_with_its_size_and_its_proof():
    study = cost_study("A/x + x", {"x": (1, 50)}, {"A": 100})
    right = fq.check(study, {"x": "10.0"}, objective="20.00")
    assert right.proved and right.paragraph.startswith("Verdict: confirmed, and proved.")
    searched = fq.check(study.replace(proof={"effort": 0}), {"x": "10.0"})
    assert searched.paragraph.startswith("Verdict: confirmed, as far as a search can tell.")
    # At x = 20 the cost is 25, and 5 of it could be saved.
    assert fq.check(study, {"x": "20.0"}).paragraph.startswith("Verdict: not an optimum, by 20% of")
    slip = fq.check(study, {"x": "10.000"}, objective="20.0006").paragraph
    assert slip.startswith("Verdict: does not follow; the printed cost is off by 0.003%.")
    vague = study.replace(parameters={"A": [90, 100, 170]})
    assert "they fit crisp-eoq" in fq.check(vague, {"x": "10.0"}, objective="20.00").paragraph


def test_a_rounded_policy_can_meet_an_equality():
    bounds, rules = {"x": (1, 50), "y": (1, 50)}, ["1.3*x + 0.7*y = 10"]
    study = cost_study("A/x + 90/y", bounds, {"A": 50}, constraints=rules)
    assert fq.check(study, {"x": "3.33", "y": "8.10"}).verdict == "not an optimum"
    assert fq.check(study, {"x": "3.33", "y": "8.20"}).verdict == "infeasible"
