"""Formulas in other notations are read as meant, or refused with the whole mended formula."""

import random
import re

import numpy as np
import pytest

import fuzzyenoq as fz
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.pasted.readings import readings
from fuzzyenoq.formula.pasted.words import Vocabulary
from fuzzyenoq.formula.tree import Tree
from fuzzyenoq.formula.typesetting import latex

NAMES = "A D Q T h a b c_p t1 theta alpha d list_price C0 n gamma I"
VOCABULARY = Vocabulary(frozenset(NAMES.split()), ["I"])


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        (r"\frac{AD}{Q} + \frac{hQ}{2}", "A*D/Q + h*Q/2"),
        (r"$TC(Q) = \dfrac{A D}{Q}+\frac12 hQ$.", "A*D/Q + 1/2*h*Q"),
        (r"h\int_0^{t_1} I(t)\,dt", "h*integral(I(t), 0, t1)"),
        (r"\int_{t_1}^T (a+bt)e^{-\theta t}\mathrm{d}t", "integral((a + b*t)*e^(-theta*t), t1, T)"),
        (
            r"\int_0^T\int_t^T De^{\theta(u-t)}du\,dt",
            "integral(integral(D*e^(theta*(u - t)), u, t, T), 0, T)",
        ),
        (r"\int_0^T d t\,dt", "integral(d*t, 0, T)"),
        (r"\int_0^T Ddt", "integral(D, 0, T)"),
        (r"c_{p}D + C_0\cdot n", "c_p*D + C0*n"),
        (r"c_pD\left[1-\alpha\right]", "c_p*D*(1 - alpha)"),
        (r"\sqrt{\frac{2AD}{h}}", "sqrt(2*A*D/h)"),
        (r"\sqrt[3]{Q}", "Q^(1/3)"),
        (r"\sum_{i=1}^{n} Ai^{-b} + h", "sum(A*i^-b, i, 1, n) + h"),
        (r"\sum_{i=1}^{n} \frac{A_iD_i}{Q_i}", "sum(A*D/Q)"),
        (r"\mathbb{E}[(D-Q)^+]", "mean(max(D - Q, 0))"),
        (r"\max\{D - Q, 0\} + |a - b|", "max(D - Q, 0) + abs(a - b)"),
        (r"\begin{cases} a, & Q < 5 \\ b & \text{otherwise} \end{cases}", "if(Q < 5, a, b)"),
        (r"\gamma(T - t_1) + \ln T", "gamma*(T - t1) + ln(T)"),
        (r"\frac{dI}{dt} = -D - \theta I(t)", "-D - theta*I(t)"),
        (r"\frac{kQ^2}{2}", "k*Q^2/2"),
        ("\theta*\frac{Q}{2}", "theta*(Q/2)"),
        ("D Exp[-a t]", "D*exp(-a*t)"),
        (
            r"h Integrate[D (E^(\[Theta] (T - t)) - 1), {t, 0, T}]/T",
            "h*integral(D*(exp(theta*(T - t)) - 1), 0, T)/T",
        ),
        ("A/Q D + Sqrt[Subscript[c, p]] + Log[2, Q]", "A/Q*D + sqrt(c_p) + ln(Q)/ln(2)"),
        (
            "Piecewise[{{a, Q < 5 && T > 1}}, b] + Sum[k^2, {k, n}]",
            "if(Q < 5 and T > 1, a, b) + sum(k^2, k, 1, n)",
        ),
        ("h.*Q./2 + 1./Q.^2;", "h*Q/2 + 1/Q^2"),
        ("integral(@(u) exp(-a.*u), 0, Inf)", "integral(exp(-a*u), u, 0, inf)"),
        ("hQ/2", "h*Q/2"),
        ("½hQ + 2AD", "1/2*h*Q + 2*A*D"),
        ("h(Q + 1)", "h*(Q + 1)"),
        ("θt₁² + αT⁻¹ + √(2A)", "theta*t1^2 + alpha*T^-1 + sqrt(2*A)"),
        ("h∫₀ᵀ I dt", "h*integral(I, 0, T)"),
        ("list_price D", "list_price*D"),
        ("Theta*Q", "theta*Q"),
    ],
)
def test_one_reading(pasted, meant):
    assert readings(pasted, VOCABULARY) == [meant]


@pytest.mark.parametrize(
    ("pasted", "meant"),
    [
        ("A/2T", ["A/(2*T)", "A/2*T"]),
        ("e^-θt", ["e^(-theta*t)", "e^-theta*t"]),
        (r"h D(t) \cdot 2", ["h*D*2", "h*D*t*2"]),
        (r"\sin \theta t", ["sin(theta*t)", "sin(theta)*t"]),
    ],
)
def test_two_readings(pasted, meant):
    assert readings(pasted, VOCABULARY) == meant


def test_a_run_of_letters_that_splits_two_ways():
    assert set(readings("abc/2", Vocabulary(frozenset(["a", "ab", "bc", "c"])))) == {
        "a*bc/2",
        "ab*c/2",
    }


@pytest.mark.parametrize(
    "text",
    ["", r"\frac{a}", r"\int a\,dt", "1 000*a", "0,5*a", r"\oint a", "(" * 900, "a; b", "{a, b}"],
)
def test_what_cannot_be_read_gets_no_guess(text):
    assert readings(text, VOCABULARY) == []


def random_tree(draw, depth, names):
    def below(more=()):
        return random_tree(draw, depth - 1, [*names, *more])

    def named(name):
        return Tree("name", name=name)

    if depth == 0 or draw.random() < 0.1:
        value = draw.choice([2.0, 0.5, 13.0, 1.5e-7, 2.25])
        return named(draw.choice(names)) if draw.random() < 0.75 else Tree("number", value=value)
    kind = draw.choice([*"+-***//^", "negate", "one", "one", "max", "if", "integral", "sum"])
    if kind == "one":
        functions = "exp ln sqrt abs sin cos floor ceil erf normpdf normcdf Gamma mean sum I"
        return Tree("call", (below(),), draw.choice(functions.split()))
    if kind == "if":
        condition = Tree(draw.choice(["<", "<=", ">="]), (below(), below()))
        if draw.random() < 0.3:
            condition = Tree(draw.choice(["and", "or"]), (condition, Tree("<", (below(), below()))))
        return Tree("call", (condition, below(), below()), "if")
    if kind in ("integral", "sum"):
        variable = draw.choice(["u", "tau", "x1"] if kind == "integral" else ["k", "j"])
        return Tree("call", (below([variable]), named(variable), below(), below()), kind)
    if kind == "max":
        return Tree("call", (below(), below()), draw.choice(["min", "max"]))
    return Tree(kind, (below(),) if kind == "negate" else (below(), below()))


def factors(tree):
    """Print does not show how a product is grouped, nor which factor has its sign."""
    if tree.kind in ("*", "negate"):
        parts = [factors(each) for each in tree.children]
        return np.prod([x[0] for x in parts]) * (1 if tree.kind == "*" else -1), sum(
            (x[1] for x in parts), ()
        )
    if tree.kind == "number" and tree.value < 1e-4:
        power = Tree(
            "^", (Tree("number", value=10.0), Tree("negate", (Tree("number", value=7.0),)))
        )
        return factors(Tree("*", (Tree("number", value=1.5), power)))
    return 1, ((tree.kind, tree.name, tree.value, tuple(map(factors, tree.children))),)


def test_our_own_latex_pasted_back_is_the_same_formula():
    for seed in range(1500):
        tree = random_tree(random.Random(seed), 1 + seed % 4, NAMES.split()[:-1])
        found = readings(latex(tree), VOCABULARY)
        assert [factors(parse("", each).tree) for each in found] == [factors(tree)], latex(tree)


STUDY = """[model]
goal = "COST"
order_quantity = "Q"
decisions.Q = { min = 0, max = 5000 }
terms = { ordering = "A*D/Q", holding = "HOLDING", handling = "u*D" }
[parameters]
A = 8
D = 1300
u = 3
KEY\u00a0= 0.225
"""


def loaded(tmp_path, holding, key):
    path = tmp_path / "study.toml"
    path.write_text(STUDY.replace("HOLDING", holding).replace("KEY", key), encoding="utf-8")
    return fz.load_study(path)


@pytest.mark.filterwarnings("ignore:No formula uses")
@pytest.mark.parametrize(
    ("holding", "key"),
    [
        (r"\nu*Q/2", "nu"),
        (r"\theta*Q/2", "θ"),
        (r"\frac{\alpha Q}{2}", "alpha"),
        ("hQ/2", "h"),
        ("Theta*Q/2", "theta"),
    ],
)
def test_the_mend_in_an_error_solves_as_meant(tmp_path, holding, key):
    with pytest.raises(fz.InputError) as error:
        loaded(tmp_path, holding, key)
    (mend,) = re.findall("^Did you mean: (.+)$", str(error.value), re.M)
    assert fz.solve(loaded(tmp_path, mend, key)).order_quantity == pytest.approx(304.0468)


@pytest.mark.parametrize(
    ("used", "key"), [("θ", "theta"), ("theta", "θ"), ("µ", "μ"), ("с", "c"), ("t₁", "t1")]
)
def test_other_spellings_of_a_name(tmp_path, used, key):
    assert fz.solve(loaded(tmp_path, f"{used}*Q/2", key)).order_quantity == pytest.approx(304.0468)


def test_two_spellings_that_are_both_defined_stay_two_names(tmp_path):
    study = loaded(tmp_path, "(θ - theta)*Q/2", "θ = 0.45\ntheta")
    assert fz.solve(study).order_quantity == pytest.approx(304.0468)


@pytest.mark.filterwarnings("ignore:No formula uses")
def test_a_backslash_that_python_swallowed(tmp_path):
    study = loaded(tmp_path, "nu*Q/2", "nu")
    terms = study.model["terms"] | {"holding": "\nu*Q/2"}
    with pytest.raises(fz.InputError, match=r"Did you mean: nu\*Q/2"):
        study.replace(model=study.model | {"terms": terms})
