"""The functions of other notations, as trees of ours."""

from functools import reduce

from fuzzyenoq.formula.resolver import FUNCTIONS
from fuzzyenoq.formula.tree import Tree

_OTHER_NAMES = {
    "integral": "integrate nintegrate int quad quadgk vpaintegral",
    "sum": "symsum nsum",
    "ceil": "ceiling",
    "mean": "expectation",
    **dict.fromkeys(("power", "log10", "piecewise", "subscript", "erfc"), ""),
}
CALLABLE = {name.lower(): name for name in (*FUNCTIONS, *_OTHER_NAMES)}
CALLABLE |= {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}
"""Our name for each function, by any name in small letters."""


class Unreadable(Exception):
    """The text is no formula in any notation that we know."""


def name(text: str) -> Tree:
    return Tree("name", name=text)


def number(value: float) -> Tree:
    return Tree("number", value=value)


def call(function: str, *arguments: Tree) -> Tree:
    return Tree("call", arguments, function)


def integral(integrand: Tree, variable: Tree, low: Tree, high: Tree) -> Tree:
    return call("integral", integrand, *[variable] * (variable != name("t")), low, high)


def cases(rows: list[tuple[Tree, Tree | None]]) -> Tree:
    """From values and their conditions. The last row takes all that is left."""
    if any(condition is None for _, condition in rows[:-1]):
        raise Unreadable

    def choice(rest: Tree, row: tuple[Tree, Tree | None]) -> Tree:
        assert row[1] is not None
        return call("if", row[1], row[0], rest)

    return reduce(choice, reversed(rows[:-1]), rows[-1][0])


def applied(function: str, arguments: list[Tree]) -> Tree:
    """A `list` is Mathematica's {t, 0, T}, and a `lambda` is MATLAB's @(t) f."""
    first, last, count = arguments[0], arguments[-1], len(arguments)
    if function in ("integral", "sum"):
        if first.kind == "lambda":
            arguments = [first.children[0], name(first.name), *arguments[1:]]
        elif last.kind == "list" and count == 2:
            limits = last.children
            arguments = [first, limits[0], *[number(1)] * (len(limits) == 2), *limits[1:]]
        return (
            integral(*arguments)
            if (function, len(arguments)) == ("integral", 4)
            else call(function, *arguments)
        )
    if function in ("min", "max") and count == 1 and first.kind == "list":
        return call(function, *first.children)
    if function == "power" and count == 2:
        return Tree("^", (first, last))
    if function == "log10" or (function in ("ln", "log") and count == 2):
        return Tree("/", (call("ln", last), call("ln", first if count == 2 else number(10))))
    if function == "erfc":
        return Tree("-", (number(1), call("erf", *arguments)))
    if function == "piecewise" and first.kind == "list":
        if any(row.kind != "list" or len(row.children) != 2 for row in first.children):
            raise Unreadable
        rows: list[tuple[Tree, Tree | None]] = [
            (x.children[0], x.children[1]) for x in first.children
        ]
        return cases([*rows, (last if count == 2 else number(0), None)])
    return call(function, *arguments)
