"""From text to a tree. No text is ever run as code."""

import re
from functools import cache
from importlib.resources import files
from math import isfinite
from numbers import Real
from typing import cast

from lark import Lark, Token, Transformer, UnexpectedInput, v_args

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.tree import RELATIONS, Formula, Tree, marked

MOST_CHARACTERS = 5000
MOST_DEPTH = 120

_SPELLINGS = {"PLUS": "+", "MINUS": "-", "TIMES": "*", "OVER": "/", "POWER": "^"}
_SIGNS = {"≤": "<=", "≥": ">="}
_MENDS = {
    "[]{}": "use round brackets",
    "=": 'write <= or >=. To solve an equation, declare an unknown with where = "..."',
    "%": "write a per cent as a fraction, such as 0.05",
    "|": "write abs(x), or join conditions with `or`",
    "&": "join conditions with `and`",
    ",": "write decimals with a point; a comma only separates a function's arguments",
    ")": "no bracket is open, or a value is missing before it",
    "∫": "write integral(f, a, b)",
    "√": "write sqrt(x)",
    "'′\\": "a name holds only letters, digits and _",
}


@v_args(inline=True)
class _Builder(Transformer[Token, Tree]):
    def number(self, token: Token) -> Tree:
        return Tree("number", value=float(token.replace("−", "-")), position=token.start_pos or 0)

    def name(self, token: Token) -> Tree:
        return Tree("name", name=str(token), position=token.start_pos or 0)

    def call(self, token: Token, *arguments: Tree) -> Tree:
        return Tree("call", arguments, str(token), position=token.start_pos or 0)

    def sign(self, token: Token, operand: Tree) -> Tree:
        negated = Tree("negate", (operand,), position=token.start_pos or 0)
        return operand if token.type == "PLUS" else negated

    def superscript(self, base: Tree, token: Token) -> Tree:
        exponent = Tree("number", value=2.0 + (token == "³"))
        return Tree("^", (base, exponent), position=token.start_pos or 0)

    def binary(self, left: Tree, token: Token, right: Tree) -> Tree:
        kind = _SPELLINGS.get(token.type) or _SIGNS.get(token, str(token))
        return Tree(kind, (left, right), position=token.start_pos or 0)

    def comparison(self, left: Tree, token: Token, right: Tree) -> Tree:
        """A chain such as a < b < c means a < b and b < c."""
        last = left.children[1] if left.kind == "and" else left
        if last.kind not in RELATIONS:
            return self.binary(left, token, right)
        link = self.binary(last.children[1], token, right)
        return Tree("and", (left, link), position=link.position)


@cache
def _parser() -> Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return Lark(grammar, parser="lalr", transformer=_Builder())


def parse(key: str, given: object, *, headers: bool = False) -> Formula:
    """Text or a plain number, as the user wrote it under `key`. `headers` allows {names}.

    >>> str(parse("cost", "−x² · (a + b)").tree)
    '-x^2*(a + b)'
    """
    if isinstance(given, bool) or not isinstance(given, str | Real):
        raise InputError(f"{key} = {given!r:.60}: write a number, or a formula in quotes.")
    if isinstance(given, Real) and not -1e300 < cast(float, given) < 1e300:
        raise InputError(f"{key}: must be a finite number. For a bound, a generous one will do.")
    text = given if isinstance(given, str) else repr(float(given)).removesuffix(".0")
    if len(text) > MOST_CHARACTERS:
        raise InputError(
            f"{key}: is longer than the limit of {MOST_CHARACTERS:,} characters. Name its parts."
        )
    if (brace := text.find("{")) >= 0 and not headers:
        raise InputError(f"{key}: {_misplaced(text[brace])}.\n{marked(text, brace)}")
    try:
        tree: Tree = _parser().parse(text)  # type: ignore[assignment]  # the builder's result
    except UnexpectedInput as error:
        ended = getattr(getattr(error, "token", None), "type", "") == "$END"
        position = len(text.rstrip()) if ended else error.pos_in_stream or 0
        message = _unfinished(text) if ended else _unexpected(text, position)
        raise InputError(f"{key}: {message}.\n{marked(text, position)}") from None
    formula = Formula(key, text, tree)
    _check_size(formula)
    return formula


def _unfinished(text: str) -> str:
    if not text.strip():
        return "is empty. Write a number or a formula"
    if text.count("(") > text.count(")"):
        return "a bracket is still open. Add ')'"
    return "ends too soon. Add a value after the last operator"


def _unexpected(text: str, position: int) -> str:
    letter, before = text[position], text[:position].rstrip()
    if re.match(r"[\w({]", letter) and re.search(r"[\w).}]$", before) and letter not in "²³":
        return "an operator is missing here. To multiply, add '*'"
    return _misplaced(letter)


def _misplaced(letter: str) -> str:
    mend = next((mend for letters, mend in _MENDS.items() if letter in letters), None)
    return f"{letter!r} cannot stand here" + (f": {mend}" if mend else "")


def _check_size(formula: Formula) -> None:
    """Without recursion, since everything that comes later relies on this limit."""
    waiting = [(formula.tree, 1)]
    while waiting:
        tree, depth = waiting.pop()
        if depth > MOST_DEPTH:
            raise formula.error(
                tree, f"nests or chains more than {MOST_DEPTH} operations. Name its parts."
            )
        if not isfinite(tree.value):
            raise formula.error(tree, "this number is too large.")
        waiting += [(child, depth + 1) for child in tree.children]
