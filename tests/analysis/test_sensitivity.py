import numpy as np
import pandas as pd
import pytest
from helpers import crisp_study, solve_varied
from pytest import approx

import fuzzyenoq as fq

CIRCLE = dict.fromkeys("xyz", (-np.pi, np.pi))
SQUARE = dict.fromkeys("xy", (0, 1))


def ishigami(x, y, z):
    return np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)


def totals(result, output="objective"):
    return result.indices[result.indices["output"] == output].set_index("parameter")["ST"]


def test_ishigami():
    result = fq.sobol_indices(ishigami, CIRCLE, second_order=True)
    assert list(result.indices["S1"]) == approx([0.3139, 0.4424, 0], abs=0.02)
    assert list(result.indices["ST"]) == approx([0.5576, 0.4424, 0.2437], abs=0.02)
    assert list(result.second_order["S2"]) == approx([0, 0.2437, 0], abs=0.02)
    assert result.verdicts["interaction_share"][0] == approx(0.2437, abs=0.02)
    assert result.verdicts["verdict"][0] == "converged"


def test_sobol_g_function():
    weights = np.array([0, 1, 4.5, 9, 99, 99])

    def g(**values):
        return np.prod(
            [(abs(4 * x - 2) + a) / (1 + a) for x, a in zip(values.values(), weights, strict=True)],
            axis=0,
        )

    parts = 1 / (3 * (1 + weights) ** 2)
    variance = np.prod(1 + parts) - 1
    indices = fq.sobol_indices(g, dict.fromkeys("abcdef", (0, 1))).indices
    assert list(indices["S1"]) == approx(parts / variance, abs=0.02)
    assert list(indices["ST"]) == approx(
        parts * np.prod(1 + parts) / (1 + parts) / variance, abs=0.02
    )


def test_groups_and_lone_inputs():
    grouped = fq.sobol_indices(ishigami, CIRCLE, groups={"pair": ["x", "z"]}, second_order=True)
    assert totals(grouped, "output").to_dict() == approx({"pair": 0.5576, "y": 0.4424}, abs=0.02)
    everything = fq.sobol_indices(ishigami, CIRCLE, groups={"all": list("xyz")})
    lone = fq.sobol_indices(
        lambda x: x**2, {"x": (0, 1)}, second_order=True, pawn=True, morris=True
    )
    assert [*everything.indices["S1"], *lone.indices["S1"]] == approx([1, 1], abs=0.02)


def test_fuzzy_inputs_follow_their_membership():
    # A right triangle on [0, 1] has variance 1/18, and the uniform 1/12.
    result = fq.sobol_indices(
        lambda x, y: x + y, {"x": fq.FuzzyNumber.triangular(0, 1, 1), "y": (0, 1)}
    )
    assert list(result.indices["ST"]) == approx([0.4, 0.6], abs=0.005)
    assert result.quantiles["median"][0] == approx(7 / 6, abs=0.02)


def test_a_target_width_doubles_the_samples_and_reuses_solves():
    seen = []

    def counted(**values):
        seen.append(len(values["x"]))
        return ishigami(**values)

    result = fq.sobol_indices(counted, CIRCLE, samples=200, target_width=0.15)
    assert result.samples > 256 and sum(seen) == 5 * result.samples
    assert result.verdicts["widest_interval"][0] <= 0.15 and "rounded up to 256" in result.notes[0]
    pd.testing.assert_frame_equal(
        result.indices, fq.sobol_indices(ishigami, CIRCLE, samples=result.samples).indices
    )
    early = result.convergence.query("samples == 256")["ST"]
    assert list(early) == approx(
        list(fq.sobol_indices(ishigami, CIRCLE, samples=256).indices["ST"])
    )
    capped = fq.sobol_indices(ishigami, CIRCLE, samples=64, target_width=0.001, max_samples=128)
    assert capped.samples == 128 and "not converged" in capped.warnings[0]


def test_constant_and_undefined_outputs():
    result = fq.sobol_indices(lambda x, y: (x + 1e3) - x + 0 * y, SQUARE, samples=64)
    assert set(result.indices["verdict"]) == {"constant"} and not result.indices["ST"].any()
    with pytest.raises(fq.SolverError, match="undefined for"):
        fq.sobol_indices(lambda x, y: np.where(x > 0.9, np.nan, y), SQUARE, samples=64)


def test_scales_pawn_and_morris_cope_with_heavy_tails():
    def wild(x, y):
        return np.exp(200 * x + 100 * y)

    plain = fq.sobol_indices(wild, SQUARE)
    assert "Heavy tails" in plain.verdicts["reason"][0] and "rank-based" in plain.notes[0]
    assert list(fq.sobol_indices(wild, SQUARE, scale="log").indices["ST"]) == approx(
        [0.8, 0.2], abs=0.01
    )
    ranked = fq.sobol_indices(wild, SQUARE, scale="rank", pawn=True)
    pd.testing.assert_frame_equal(plain.rank_indices, ranked.indices)
    assert not plain.warnings and not ranked.warnings and ranked.pawn["pawn_median"].idxmax() == 0
    morris = fq.sobol_indices(lambda x, y: 3 * x - y, SQUARE, samples=64, morris=True).morris
    assert list(morris["mu"]) == approx([3, -1])


def test_a_few_outliers_count_as_heavy_tails():
    # One in 4,096 samples jumps by 35 standard deviations, yet carries only 30% of the variance.
    result = fq.sobol_indices(lambda x, y: x + 12 * (y > 1 - 2**-12), SQUARE, samples=4096)
    assert "standard deviations" in result.verdicts["reason"][0]


def test_the_2010_example_at_10_and_20_percent():
    study = crisp_study("markdown", True)
    narrow = fq.sensitivity(study, workers=1)
    found = totals(narrow)
    assert (found["price"], found["unit_cost"]) == approx((0.54, 0.39), abs=0.02)
    assert max(found["holding_cost"], found["disposal_cost"]) < 0.02
    assert narrow.verdicts["verdict"][0] == "converged"
    wide = fq.sensitivity(study, spread=0.2, workers=1)
    assert (
        wide.verdicts["verdict"][0] == "not converged"
        and "Heavy tails" in wide.verdicts["reason"][0]
    )
    assert wide.at_limit_share > 0 and "at_limit" in wide.warnings[0]


def test_fixed_policy_gap_and_the_classical_table():
    study, names = crisp_study("perishable", True), ["ordering_cost", "holding_cost"]
    policy = {"cycle_length": 3.0}
    terms = fq.evaluate(study, policy).terms
    squares = np.array([terms["ordering_term"], terms["holding_term"]]) ** 2
    fixed = fq.sensitivity(study, parameters=names, policy=policy, samples=1024)
    assert list(totals(fixed)) == approx(squares / squares.sum(), abs=0.01)
    assert list(fixed.verdicts["verdict"]) == ["converged", "constant"]

    gap = fq.sensitivity(
        study, parameters=["price", *names], subject="gap", samples=64, percentages=[-70, 25]
    )
    table = gap.one_at_a_time.set_index(["parameter", "percent"])
    enoq, eoq = (
        solve_varied("perishable", each, ordering_cost=[125])["objective"][0]
        for each in (True, False)
    )
    assert table["objective"]["ordering_cost", 25] == approx(enoq - eoq)
    assert (
        table["status"]["price", -70] == "invalid" and "unit_cost" in table["message"]["price", -70]
    )


def test_a_decision_that_only_jitters_is_constant():
    study = crisp_study("perishable", stock_sensitivity=0, deterioration_rate=0)
    result = fq.sensitivity(study, parameters=["price", "unit_cost"], samples=256)
    assert list(result.verdicts["verdict"][1:]) == ["constant", "constant"]


def test_the_default_spread_is_narrowed_to_stay_valid():
    result = fq.sensitivity(crisp_study("backlog", True, backlog_fraction=1, price=4.2), samples=32)
    ranges = result.ranges.set_index("parameter")
    assert (
        ranges["high"]["backlog_fraction"] == 1
        and ranges["low"]["price"] > ranges["high"]["unit_cost"]
    )
    assert sum("narrowed" in note for note in result.notes) == 3


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"ranges": {"price": [1, 5]}}, "price = 1 to 5 must be above unit_cost"),
        ({"ranges": {"holding_cost": [-1, 1]}}, "holding_cost = -1 to 1"),
        ({"ranges": {"price": [11, 9]}}, "ranges.price"),
        ({"ranges": {"prize": [9, 11]}}, "Did you mean 'price'"),
        ({"groups": {"a": ["price"], "b": ["price"]}}, "more than one group"),
        ({"samples": 10**9}, "131072"),
        ({"spread": 10}, "0.1 for"),
        ({"spread": 0}, "no parameter varies"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(fq.InputError, match=message):
        fq.sensitivity(crisp_study("perishable"), **settings)
