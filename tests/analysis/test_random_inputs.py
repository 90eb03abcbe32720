"""Distributions and correlations, against closed forms."""

import numpy as np
import pytest
from helpers import crisp_study
from pytest import approx
from SALib.analyze.sobol import analyze
from SALib.sample.sobol import sample
from scipy import stats

import fuzzyenoq as fq

NORMALS = {"x": stats.norm(5, 1), "y": stats.norm(0, 2), "z": stats.norm(-1, 3)}


@pytest.mark.parametrize("rank", [0.8, -0.5, 1])
def test_a_linear_function_of_normal_inputs(rank):
    def linear(x, y, z):
        return 2 * x + y + z

    assert list(fq.sobol_indices(linear, NORMALS).indices["ST"]) == approx(
        np.divide([4, 4, 9], 17), abs=0.005
    )
    pair = 8 + 8 * 2 * np.sin(np.pi * rank / 6)
    result = fq.sobol_indices(linear, NORMALS, correlations=[("x", "y", rank)])
    assert list(result.indices["parameter"]) == ["x & y", "z"] and "correlated" in result.notes[0]
    for index in ("S1", "ST"):
        assert list(result.indices[index]) == approx(np.divide([pair, 9], pair + 9), abs=0.005)


def test_the_samples_have_the_rank_correlation_and_their_own_marginals():
    seen = {}
    inputs = {"x": stats.expon(), "y": [0, 1, 5], "z": (0, 1)}
    fq.sobol_indices(
        lambda **x: seen.update(x) or x["x"],
        inputs,
        correlations=[["x", "y", 0.6]],
        groups={"g": ["y", "z"]},
    )
    assert stats.spearmanr(seen["x"], seen["y"]).statistic == approx(0.6, abs=0.01)
    assert (seen["x"].mean(), seen["y"].mean()) == approx((1, 2), abs=0.01)


def test_a_product_with_a_lognormal_input():
    x, y = stats.lognorm(0.5), stats.poisson(4)
    variance = x.moment(2) * y.moment(2) - (x.mean() * y.mean()) ** 2
    first = np.array([x.var() * y.mean() ** 2, y.var() * x.mean() ** 2]) / variance
    result = fq.sobol_indices(
        lambda x, y, c: (c * x * y, y), {"x": x, "y": y, "c": 3}, samples=2**14
    )
    assert list(result.indices["S1"]) == approx([*first, 0, 1], abs=0.01)
    assert list(result.indices["ST"][:2]) == approx(1 - first[::-1], abs=0.01)


@pytest.mark.parametrize(
    "bad", ["1 to 2", None, [1], (1, "2"), stats.gamma, stats.norm(0, -1), {1, 2}, True]
)
def test_anything_else_is_an_input_error(bad):
    with pytest.raises(fq.InputError, match="x:"):
        fq.sobol_indices(lambda x: x, {"x": bad})


@pytest.mark.parametrize("function", [lambda y: y, lambda x: "text", lambda x: x[:3], 3])
def test_so_is_a_function_that_does_not_fit(function):
    with pytest.raises(fq.InputError, match="function"):
        fq.sobol_indices(function, {"x": (0, 1)})


def test_an_impossible_matrix_is_refused_by_name():
    with pytest.raises(fq.InputError, match="x, y and z are impossible"):
        fq.sobol_indices(
            lambda x, y, z: x, NORMALS, correlations=[["x", "y", 0.9], ["x", "z", 0.9]]
        )


def test_a_studys_distributions_are_truncated_with_a_note():
    given = {"holding_cost": {"name": "norm", "loc": 0.6, "scale": 0.6}}
    given["max_cycles"] = {"name": "randint", "low": 5, "high": 9}
    result = fq.sensitivity(crisp_study("horizon"), distributions=given, spread=0, samples=256)
    assert f"removed {100 * stats.norm.cdf(-1):.3g}%" in " ".join(result.notes)
    assert list(result.ranges["low"]) == approx([0, 5], abs=1e-6)
    for table, message in (({"name": "normal"}, "'norm'"), ({"name": "gamma"}, "needs a")):
        with pytest.raises(fq.InputError, match=message):
            fq.sensitivity(crisp_study("horizon"), distributions={"holding_cost": table})


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("threshold", [1.9, 1.95])
def test_an_output_that_seldom_changes_has_not_converged(seed, threshold):
    inputs = dict.fromkeys("xyz", (0, 1))
    result = fq.sobol_indices(
        lambda x, y, z: 1.0 * (x + y > threshold), inputs, samples=256, seed=seed
    )
    assert result.verdicts["verdict"][0] != "converged"
    assert result.rank_indices is None or "converged" not in set(result.rank_indices["verdict"])


def test_morris_steps_in_quantiles_are_finite_and_labelled():
    inputs = {"x": stats.norm(0, 2), "y": (0, 5)}
    morris = fq.sobol_indices(lambda x, y: x + y, inputs, samples=64, morris=True).morris
    step = 2 * (stats.norm.ppf(5 / 8) - stats.norm.ppf(1 / 8)) / 0.5
    assert list(morris["mu"]) == approx([step, 5]) and list(morris["steps"]) == [
        "quantiles",
        "range",
    ]


def test_the_intervals_are_salibs():
    problem = {"num_vars": 2, "names": ["x", "y"], "bounds": [[0, 1]] * 2}
    x, y = sample(problem, 512, calc_second_order=False, seed=np.random.default_rng(0)).T
    expected = analyze(
        problem, x * np.exp(y), calc_second_order=False, seed=np.random.default_rng(0)
    )
    indices = fq.sobol_indices(
        lambda x, y: x * np.exp(y), dict.fromkeys("xy", (0, 1)), samples=512
    ).indices
    for column in ("S1", "S1_conf", "ST", "ST_conf"):
        assert list(indices[column]) == approx(expected[column], rel=1e-9)


@pytest.mark.parametrize("second_order", [False, True])
def test_the_design_is_salibs(second_order):
    problem = {"num_vars": 4, "names": list("wxyz"), "bounds": [[0, 1]] * 4}
    problem["groups"] = ["pair", "x", "pair", "z"]
    expected = sample(problem, 64, calc_second_order=second_order, seed=np.random.default_rng(0))
    seen = []

    def recorded(w, x, y, z):
        seen.append(np.c_[w, x, y, z])
        return w + x + y + z

    settings = {"samples": 64, "groups": {"pair": ["w", "y"]}, "second_order": second_order}
    fq.sobol_indices(recorded, dict.fromkeys("wxyz", (0, 1)), **settings)
    assert np.vstack(seen) == approx(expected, abs=1e-12)
