import pickle

import numpy as np
import pytest
import skfuzzy
from pytest import approx
from scipy.stats import beta, trapezoid

from fuzzyenoq import FuzzyNumber, InputError, extend

triangle = FuzzyNumber.triangular


def test_worked_comparisons_of_gagolewski_and_caha():
    x, y = triangle(0.2, 1, 2.8), triangle(0, 1.8, 2.2)
    assert x.possibility_exceeds(y) == approx(0.7777778, abs=1e-7)
    assert x.necessity_exceeds(y) == approx(0.3846154, abs=1e-7)
    assert x.possibility_exceeds(y, strict=True) == approx(0.4545455, abs=1e-7)
    assert x.necessity_exceeds(y, strict=True) == 0


def test_worked_curved_number_of_gagolewski_and_caha():
    number = FuzzyNumber.from_cuts(
        lambda a: -5 + 8 * beta.ppf(a, 0.4, 3), lambda a: 6 + 14 * (1 - a) ** 4
    )
    assert number.expected_interval() == approx((-4.058824, 8.8), abs=1e-6)
    assert number.ambiguity() == approx(5.197157, abs=1e-6)


@pytest.mark.parametrize(
    ("value", "possibility", "necessity"),
    [(0, 1, 1), (2.5, 1, 0.5), (4, 1, 0), (5.5, 0.5, 0), (8, 0, 0)],
)
def test_exceeding_a_value(value, possibility, necessity):
    number = triangle(1, 4, 7)
    assert (number.possibility_exceeds(value), number.necessity_exceeds(value)) == approx(
        (possibility, necessity)
    )


def test_a_crisp_number_reaches_itself_but_does_not_pass_it():
    three = FuzzyNumber.crisp(3)
    assert (three.possibility_exceeds(3), three.necessity_exceeds(3)) == (1, 1)
    assert (three.possibility_exceeds(3, strict=True), three.necessity_exceeds(3, strict=True)) == (
        0,
        0,
    )


@pytest.mark.parametrize(
    "corners", [(1, 2, 2, 7), (-5, -4, -1, 3), (2, 2, 2, 5), (1, 4, 4, 4), (0, 0, 6, 6)]
)
def test_defuzzification_and_membership(corners):
    a, b, c, d = corners
    number = FuzzyNumber.trapezoidal(*corners)
    density = trapezoid((b - a) / (d - a), (c - a) / (d - a), a, d - a)
    assert number.centroid() == approx(density.mean())
    assert number.defuzzify("bisector") == approx(density.median())
    assert number.defuzzify("signed_distance") == approx((a + b + c + d) / 4)
    assert number.defuzzify("graded_mean") == approx((a + 2 * b + 2 * c + d) / 6)
    assert number.defuzzify("mean_of_maxima") == approx((b + c) / 2)
    assert number.quantile(np.linspace(0, 1, 21)) == approx(density.ppf(np.linspace(0, 1, 21)))
    grid = np.arange(-6, 8, 0.25)
    assert number.membership(grid) == approx(skfuzzy.trapmf(grid, corners))
    assert skfuzzy.defuzz(*number.to_skfuzzy(), "centroid") == approx(density.mean())
    back = FuzzyNumber.from_skfuzzy(grid, skfuzzy.trapmf(grid, corners))
    assert back.core == (b, c) and back.support == approx((a, d), abs=0.25)
    assert FuzzyNumber.from_skfuzzy(*number.to_skfuzzy()).cut(0.3) == approx(number.cut(0.3))


def test_a_crisp_number_survives_every_method():
    number = FuzzyNumber.crisp(-0.1)
    for method in ("centroid", "signed_distance", "graded_mean", "bisector", "mean_of_maxima"):
        assert number.defuzzify(method) == -0.1
    assert skfuzzy.defuzz(*number.to_skfuzzy(), "centroid") == approx(-0.1)
    assert (number.membership(-0.1), number.membership(0.0)) == (1, 0)


def test_a_plateau_of_membership_is_kept():
    universe, grades = np.arange(6.0), np.array([0, 0.5, 0.5, 1, 0.2, 0])
    number = FuzzyNumber.from_skfuzzy(universe, grades)
    assert number.membership(np.array([1.5, 2.5, 4.5])) == approx([0.5, 0.75, 0.1])


def test_arithmetic_on_cuts():
    x, y = triangle(1, 4, 7), triangle(3, 6, 9)
    assert (x + y, x - x, 2 - np.float64(2) * x) == (
        triangle(4, 10, 16),
        triangle(-6, 0, 6),
        triangle(-12, -6, 0),
    )
    for alpha in (0, 0.25, 0.6, 1):
        (a, b), (c, d) = x.cut(alpha), y.cut(alpha)
        assert (x * y).cut(alpha) == approx((a * c, b * d))
        assert (x / y).cut(alpha) == approx((a / d, b / c))
    rising = np.linspace(3, 24, 500)
    # Solving (1 + 3α)(3 + 3α) = z gives the membership, with no holes.
    assert (x * y).membership(rising) == approx((np.sqrt(1 + rising) - 2) / 3, abs=1e-7)
    assert (triangle(-2, -1, 3) * triangle(-4, 1, 2)).support == (-12, 8)
    with pytest.raises(InputError, match="includes 0"):
        x / triangle(-1, 1, 2)


def test_numbers_are_immutable_values():
    number = FuzzyNumber.from_deltas(6, 1, 2)
    assert {number, pickle.loads(pickle.dumps(number))} == {triangle(5, 6, 8)}
    with pytest.raises(ValueError, match="read-only"):
        number.lower[0] = 0
    with pytest.raises(AttributeError):
        number.levels = None


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: triangle(3, 2, 4), "order"),
        (lambda: triangle(1, np.nan, 4), "finite"),
        (lambda: FuzzyNumber([0, 1], [2, 1], [5, 4]), "nested"),
        (lambda: FuzzyNumber([0, 0.5], [1, 2], [5, 4]), "from 0 to 1"),
        (lambda: FuzzyNumber.from_skfuzzy([0, 1, 2], [1, 0, 1]), "more than one peak"),
        (lambda: triangle(1, 2, 3).defuzzify("centriod"), "Did you mean 'centroid'"),
        (lambda: extend(np.log, triangle(-1, 1, 2)), "not finite"),
        (lambda: extend(np.square, triangle(-1, 1, 2), linear=True), "not linear"),
    ],
)
def test_bad_input_is_refused(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_extension_sees_repeated_variables_interiors_and_jumps():
    x = triangle(0, 1, 5)
    assert extend(lambda x: x - x, x).support == (0, 0)
    assert extend(np.sin, x).support == approx((-1, 1), abs=1e-8)
    assert extend(lambda x: x % 1.7, x).support == approx((0, 1.7), abs=1e-6)
    bowl = extend(lambda x, y: (x - 2) ** 2 + (y - x - 0.5) ** 2, x, x, levels=11)
    assert bowl.support == approx((0, 39.25), abs=1e-6)
    assert extend(lambda x, y: 2 * x - y + 1, x, x, linear=True) == triangle(-4, 2, 11)


def test_the_work_does_not_double_with_each_parameter():
    counts = []

    def distance(*values):
        counts.append(len(values[0]))
        return sum((-1) ** index * value for index, value in enumerate(values))

    assert extend(distance, *[triangle(0, 1, 2)] * 24, levels=3).support == (-24, 24)
    assert sum(counts) < 2**24 / 100
