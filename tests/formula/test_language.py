"""The parser, the printer and the evaluator, on formulas without stocks."""

import math
import operator
from contextlib import suppress

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from latex2mathml.converter import convert
from pytest import approx

import fuzzyenoq as fq
from fuzzyenoq.formula.definitions import Definitions, Supplied
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.resolver import Resolver
from fuzzyenoq.formula.tree import Tree
from fuzzyenoq.formula.typesetting import latex
from fuzzyenoq.kernel.discretisation import Discretisation
from fuzzyenoq.kernel.instructions import Code
from fuzzyenoq.kernel.lowering import Lowering
from fuzzyenoq.kernel.program import Program
from fuzzyenoq.kernel.quadrature import Resolution
from fuzzyenoq.kernel.tape import Tape

VALUES = {"x": 1.7, "X": -0.6, "lambda": 0.31, "θ": 2.9, "दर": 4.3}


def value_of(text, **values):
    resolver = Resolver(Definitions(supplied=Supplied(frozenset(values))))
    node = Lowering(resolver.graph, {}).lower(resolver.value(parse("test", text)))
    (result,), inaccurate = Program([node]).checked(VALUES | values)
    assert not inaccurate
    return float(result)


def _compound(parts):
    def tree(kinds, *children, names=("",)):
        return st.builds(Tree, st.sampled_from(kinds), st.tuples(*children), st.sampled_from(names))

    comparison = tree(["<", "<=", ">", ">="], parts, parts)
    condition = comparison | tree(["and", "or"], comparison, comparison)
    return st.one_of(
        tree(list("+-*/^"), parts, parts),
        tree(["negate"], parts),
        tree(["call"], parts, names=["exp", "ln", "sqrt", "abs", "sin", "cos"]),
        tree(["call"], parts, parts, names=["min", "max"]),
        tree(["call"], condition, parts, parts, names=["if"]),
    )


numbers = st.sampled_from([0.0, 1.0, 2.0, 3.0, 0.37, 1e-7, 2.5e17]).map(
    lambda value: Tree("number", value=value)
)
names = st.sampled_from(list(VALUES)).map(lambda name: Tree("name", name=name))
trees = st.recursive(numbers | names, _compound, max_leaves=14)

DIRECT = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
DIRECT |= {"^": math.pow, "negate": operator.neg, "<": operator.lt, "<=": operator.le}
DIRECT |= {">": operator.gt, ">=": operator.ge, "and": operator.and_, "or": operator.or_}
DIRECT |= {"ln": math.log, "abs": abs, "min": min, "max": max}


def directly(tree):
    if not tree.children:
        return VALUES[tree.name] if tree.name else tree.value
    if tree.name == "if":
        return directly(tree.children[1 if directly(tree.children[0]) else 2])
    key = tree.name or tree.kind
    return (DIRECT.get(key) or getattr(math, key))(*map(directly, tree.children))


@settings(max_examples=400)
@given(trees)
def test_a_formula_prints_parses_back_and_agrees_with_a_direct_evaluation(tree):
    assert parse("test", str(tree)).tree == tree
    assert "<merror" not in convert(latex(tree))
    try:
        expected = directly(tree)
    except (ArithmeticError, ValueError):
        return
    assert value_of(str(tree)) == approx(expected, rel=1e-9, abs=1e-300, nan_ok=True)


PIECES = [*"+-*/^()=<>,²−· .\n0123tTIQe", "if(", "min(", "integral(", " and ", " or ", "I(", "u,"]


def small_study(text):
    stock = {"known": "I(T) = 0", "phases": [{"until": "T", "rate": "-3 - I/5"}]}
    model = {"goal": "cost", "order_quantity": "Q", "let": {"Q": "I(0)"}, "stocks": {"I": stock}}
    return fq.Study(model | {"decisions": {"T": {"min": 0, "max": 2}}, "terms": {"x": text}})


@settings(max_examples=600)
@given(st.text(max_size=30) | st.lists(st.sampled_from(PIECES), max_size=12).map("".join))
def test_any_text_gives_a_result_or_an_input_error(text):
    with suppress(fq.InputError):
        study = small_study(text)
        best = fq.check(study, {"T": 1}).best
        assert fq.evaluate(study, best.policy).objective == approx(best.objective)


def test_a_crossing_in_a_constant_stock_found_by_fuzzing():
    after_the_cycle = small_study("integral(abs(I) + min(I, 2) + 1, 1.5, 2)")
    assert fq.evaluate(after_the_cycle, {"T": 1}).objective == approx(0.5)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-x^2", -(1.7**2)),
        ("2^3^2", 512),
        ("2**-2*3", 0.75),
        ("8/4/2 - 3 - 2", -4),
        ("−x² × .5e1 ·\n X³", 1.7**2 * 5 * 0.6**3),
        ("e^x + log(x)", math.exp(1.7) + math.log(1.7)),
        ("if(x ≥ 1 and X ≤ 0 or x < 0, lambda, ln(-1))", 0.31),
        ("if(0 < x < 1, 1, 2) + max(1, 5, x)", 7),
        ("integral(t^2, 1, 2) + integral(x, u, 2, 0)", 7 / 3 - 3.4),
        ("integral(integral(u*t, u, 0, t), 0, 2)", 2),
        ("integral(exp(-integral(0.3*t^-0.7, 0, t))*0.3*t^-0.7, 0, 2)", 1 - math.exp(-(2**0.3))),
        ("integral(if(t > x, (t - x)^-0.8, 0), 0, 3)", 5 * 1.3**0.2),
        ("integral(1/sqrt(t*(2 - t)), 0, 2)", math.pi),
        ("integral(abs(t^2 - 2), 0, 2)", (8 * math.sqrt(2) - 4) / 3),
        ("integral(integral(min(u, 1), u, 0, t), 0, 3)", 1 / 6 + 3),
        ("integral(sin(300*t), 0, 3)", (1 - math.cos(900)) / 300),
    ],
)
def test_values(text, expected):
    assert value_of(text) == approx(expected, rel=1e-8)


def test_a_study_may_define_e():
    assert value_of("e^2", e=3.0) == 9


@pytest.mark.parametrize(
    ("text", "words", "place"),
    [
        ("2T", "add '*'", 1),
        ("a(T + 1)", "a*(...)", 0),
        ("(T + 1)(T + 2)", "add '*'", 7),
        ("Exp(T)", "did you mean exp", 0),
        ("T*(1 + T", "still open", 8),
        ("T*[1]", "round brackets", 2),
        ("0,5*T", "with a point", 1),
        ("T + t", "no time t here", 4),
        ("3*I", "write I(x)", 2),
        ("T > 1", "if(condition", 2),
        ("if(T = 1, 1, 2)", "write <= or >=", 5),
        ("integral(I, 0)", "integral(f, a, b)", 0),
        ("1e999", "too large", 0),
        ("__import__('os')", "only letters", 11),
    ],
)
def test_an_error_shows_the_key_the_place_and_the_mend(text, words, place):
    with pytest.raises(fq.InputError) as error:
        small_study(text)
    first, formula, mark, *mends = str(error.value).splitlines()
    assert all(each.startswith("Did you mean: ") or "one way" in each for each in mends)
    assert first.startswith("model.terms.x: ") and words in first
    assert formula.strip() == text and mark.index("^") - formula.index(text) == place


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1+" * 3000 + "1", "5,000 characters"),
        ("-" * 2000 + "1", "120 operations"),
        ("exp(" * 900 + "1" + ")" * 900, "120 operations"),
        ("integral(" * 4 + "t" + ", 0, t)" * 3 + ", 0, 1)", "only 3 deep"),
    ],
    ids=["long", "signs", "calls", "integrals"],
)
def test_limits_refuse_at_once(text, words):
    with pytest.raises(fq.InputError, match=words):
        small_study(text)


def test_shared_parts_are_computed_once():
    resolver = Resolver(Definitions())
    node = resolver.value(parse("test", "sin(x + 1)^2 + 3*sin(x + 1)"))
    (expression,) = Discretisation(Resolution(0))([node])
    assert list(Tape({0: expression}, [], ["x"]).rows[:, 0]).count(Code.SIN) == 1


def test_typesetting_keeps_the_meaning():
    tree = parse("test", "-(a - -b)*(x/y)^2*alpha1 - integral(I + 1, 0, T)").tree
    assert latex(tree, {"I"}) == (
        r"-\left(a - \left(-b\right)\right) \, {\left(\frac{x}{y}\right)}^{2} \, \alpha_{1} - "
        r"\int_{0}^{T} \left(I(t) + 1\right) \, \mathrm{d}t"
    )


def test_a_chain_of_ifs_is_typeset_as_one_list():
    assert latex(parse("test", "if(x > 2, a, if(x > 1, b, c))").tree) == (
        r"\left\{\begin{array}{ll} a & \text{if } x > 2 \\ b & \text{if } x > 1 \\ "
        r"c & \text{otherwise} \end{array}\right\}"
    )
