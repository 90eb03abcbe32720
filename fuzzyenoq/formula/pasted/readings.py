"""All that a pasted formula could mean, in our notation. Nothing of it is ever run as code."""

import re
from contextlib import suppress
from dataclasses import replace

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.definitions import TIME
from fuzzyenoq.formula.parser import MOST_CHARACTERS, parse
from fuzzyenoq.formula.pasted.constructs import Unreadable
from fuzzyenoq.formula.pasted.reader import Reader
from fuzzyenoq.formula.pasted.tokens import Token, tokens_of, with_backslashes
from fuzzyenoq.formula.pasted.words import Vocabulary
from fuzzyenoq.formula.tree import Tree

MOST_READINGS, MOST_TRIALS = 4, 32
_MATHEMATICA = re.compile(r"\b[A-Z][A-Za-z]+\[|\\\[[A-Z][a-z]\w*\]|\bE\^")


def readings(text: str, vocabulary: Vocabulary, *, is_equation: bool = False) -> list[str]:
    r"""The likeliest first; none if it cannot be read. A value may start with its own `name =`.

    >>> readings(r"\frac{hQ}{2} + A/DQ", Vocabulary(frozenset("hQAD")))
    ['h*Q/2 + A/(D*Q)', 'h*Q/2 + A/D*Q']
    """
    if len(text) > MOST_CHARACTERS:
        return []
    text = with_backslashes(text)
    notation = "mathematica" if _MATHEMATICA.search(text) else "other"
    with suppress(InputError):
        if all(x.kind != "call" or x.name.isascii() for x in parse("", text).tree.parts()):
            notation = "ours"
    tokens = tokens_of(text) if is_equation else _right_side(tokens_of(text))
    vocabulary = replace(vocabulary, names=vocabulary.names | {TIME} | _variables(tokens))
    found: dict[str, None] = {}
    waiting: list[list[int]] = [[]]
    for _ in range(MOST_TRIALS):
        if not waiting or len(found) == MOST_READINGS:
            break
        choices = waiting.pop(0)
        reader = Reader(tokens, vocabulary, notation, choices)
        with suppress(Unreadable, InputError, RecursionError, OverflowError):
            if _is_ours(tree := reader.whole()):
                found[parse("", str(tree)).text] = None
        for turn, count in list(enumerate(reader.option_counts))[len(choices) :]:
            waiting += [[*choices, *[0] * (turn - len(choices)), x] for x in range(1, count)]
    return list(found)


def _is_ours(tree: Tree) -> bool:
    return all(each.kind not in ("list", "lambda") for each in tree.parts())


def _right_side(tokens: list[Token]) -> list[Token]:
    """Without a `TC(T) =` or a `dI/dt =` at its start."""
    texts = [each.text for each in tokens]
    if "=" not in texts or {"+", "-", "*", "^", r"\sum"} & set(texts[: texts.index("=")]):
        return tokens
    return tokens[texts.index("=") + 1 :]


def _variables(tokens: list[Token]) -> set[str]:
    """Those that an integral names only at its end, as du or {u, 0, T} does."""
    has_integral, found = any(each.text == r"\int" for each in tokens), set()
    for first, second, third in zip(
        tokens, tokens[1:], [*tokens[2:], tokens[0]] if tokens else [], strict=False
    ):
        is_differential = has_integral and first.text == "d" and second.joined
        if second.kind in ("letter", "word") and (
            is_differential or (first.text, third.text) == ("{", ",")
        ):
            found.add(second.text)
    return found
