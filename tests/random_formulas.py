"""Random formulas of x and y, each as text, as a kernel expression and as an mpmath function."""

import operator
from typing import NamedTuple

import mpmath

from fuzzyenoq.kernel.expressions import symbol

mpmath.mp.dps = 50
# These enter an expression as parameters. Plain numbers would be combined with each other when it
# is built, and rounded like any number that a user types.
NUMBERS = {repr(each): each for each in (0.104, 0.512, 0.9, 1.75, 2.86, 3.43, 5.9)}
BINARY = {"+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv}
UNARY = {"exp": mpmath.exp, "log": mpmath.log, "sin": mpmath.sin, "cos": mpmath.cos, "abs": abs}


class Formula(NamedTuple):
    text: str
    expression: object
    exact: object


def real(value):
    """Raises ArithmeticError where a formula has no finite real value."""
    if isinstance(value, mpmath.mpc) or not abs(value) < 1e100:
        raise ArithmeticError
    return value


def random_formula(random, depth):
    if depth == 0:
        choice = random.integers(5)
        if choice < 4:
            name = "xy"[choice % 2]
            return Formula(name, symbol(name), lambda *point: point[choice % 2])
        text = str(random.choice(list(NUMBERS)))
        return Formula(text, symbol(text), lambda *_: mpmath.mpf(NUMBERS[text]))
    kind = str(random.choice([*BINARY, *BINARY, *UNARY, "min", "max", "power", "^", "if"]))
    a, b = random_formula(random, depth - 1), random_formula(random, random.integers(depth))
    if kind in BINARY:
        if a.expression is b.expression:  # x − x would become a plain number
            b = random_formula(random, 1)
        combine = BINARY[kind]
        return Formula(
            f"({a.text} {kind} {b.text})",
            combine(a.expression, b.expression),
            lambda *p: real(combine(a.exact(*p), b.exact(*p))),
        )
    if kind in UNARY:
        return Formula(
            f"{kind}({a.text})", a.expression.apply(kind), lambda *p: real(UNARY[kind](a.exact(*p)))
        )
    if kind == "power":
        n = float(random.choice([-2, -1, -0.75, 0.5, 1.5, 2, 3, 4]))
        return Formula(f"({a.text})^{n}", a.expression**n, lambda *p: real(a.exact(*p) ** n))
    if kind == "^":
        exponent = b.expression.apply("sin")
        return Formula(
            f"(1 + abs({a.text}))^sin({b.text})",
            (1 + a.expression.apply("abs")) ** exponent,
            lambda *p: real((1 + abs(a.exact(*p))) ** mpmath.sin(b.exact(*p))),
        )
    if kind == "if":
        return Formula(
            f"if(x < y, {a.text}, {b.text})",
            symbol("x").below(symbol("y")).choose(a.expression, b.expression),
            lambda x, y: (a if x < y else b).exact(x, y),
        )
    pick = min if kind == "min" else max
    return Formula(
        f"{kind}({a.text}, {b.text})",
        a.expression.apply(kind, b.expression),
        lambda *p: pick(a.exact(*p), b.exact(*p)),
    )
