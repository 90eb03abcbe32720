"""Each shape against its membership function, written out here, and quadrature."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad
from scipy.optimize import brentq

from fuzzyenoq import FuzzyNumber, InputError, Study

shape = FuzzyNumber.from_shape
PENTAGON, HEXAGON = (1, 2, 4, 4.5, 9), (1, 3, 4, 5, 8, 9)


def gauss(x, mean, sigma):
    return np.exp(-(((x - mean) / sigma) ** 2) / 2)


def spline(x):
    x = np.clip(x, 0, 1)
    return 2 * x**2 if x < 0.5 else 1 - 2 * (1 - x) ** 2


# The number, its membership function, its core, and the level at which it is cut off.
SHAPES = {
    "pentagon": (
        FuzzyNumber.pentagonal(*PENTAGON),
        lambda x: np.interp(x, PENTAGON, [0, 0.5, 1, 0.5, 0]),
        (4, 4),
        0,
    ),
    "hexagon": (
        FuzzyNumber.hexagonal(*HEXAGON),
        lambda x: np.interp(x, HEXAGON, [0, 0.5, 1, 1, 0.5, 0]),
        (4, 5),
        0,
    ),
    "gaussian": (shape("gaussian", mean=4, sigma=0.2), lambda x: gauss(x, 4, 0.2), (4, 4), 0.01),
    "two sides": (
        shape("two_sided_gaussian", mean1=4, sigma1=0.3, mean2=5, sigma2=2, cutoff=0.05),
        lambda x: gauss(min(x, 4), 4, 0.3) * gauss(max(x, 5), 5, 2),
        (4, 5),
        0.05,
    ),
    "bell": (shape("bell", a=2, b=3, c=9), lambda x: 1 / (1 + ((x - 9) / 2) ** 6), (9, 9), 0.01),
    "pi": (
        shape("pi", a=1, b=4, c=5, d=12),
        lambda x: min(spline((x - 1) / 3), spline((12 - x) / 7)),
        (4, 5),
        0,
    ),
}


@pytest.mark.parametrize("name", SHAPES)
def test_cuts_and_defuzzifications_agree_with_quadrature(name):
    number, membership, core, cutoff = SHAPES[name]

    def cut(alpha):
        height = max(alpha, cutoff, 1e-18)
        sides = ((-50, core[0]), (core[1], 50))
        return [brentq(lambda x: membership(x) - height, *side, xtol=1e-13) for side in sides]

    def over_levels(weight):
        return quad(lambda alpha: weight(alpha) * np.mean(cut(alpha)), 0, 1, points=[cutoff, 0.5])[
            0
        ]

    def area(end, weight=lambda x: 1):
        return quad(lambda x: weight(x) * membership(x), low, end, limit=200)[0]

    low, high = cut(0)
    for alpha in (0, 0.037, 0.5, 0.83):
        assert number.cut(alpha) == approx(cut(alpha), rel=1e-5)
    expected = {
        "centroid": area(high, lambda x: x) / area(high),
        "bisector": brentq(lambda x: area(x) - area(high) / 2, low, high),
        "signed_distance": over_levels(lambda alpha: 1),
        "graded_mean": over_levels(lambda alpha: 2 * alpha),
        "smallest_of_maxima": core[0],
        "mean_of_maxima": np.mean(core),
        "largest_of_maxima": core[1],
    }
    assert {method: number.defuzzify(method) for method in expected} == approx(expected, rel=1e-5)


def test_a_study_takes_every_shape_and_names_what_is_wrong():
    given = {"price": list(HEXAGON), "holding_cost": {"shape": "Gaussian", "mean": 4, "sigma": 0.2}}
    Study("perishable", given)
    with pytest.raises(InputError, match="takes mean, sigma"):
        Study("perishable", {"price": {"shape": "gaussian", "mean": 4, "sd": 1}})
    with pytest.raises(InputError, match="holding_cost = -"):
        Study("perishable", {"holding_cost": {"shape": "gaussian", "mean": 1, "sigma": 1}})
