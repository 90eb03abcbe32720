"""Splits a run of letters, such as hQ or c_{p}D, into the study's own names."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import NamedTuple

from fuzzyenoq.errors import near_miss
from fuzzyenoq.formula.pasted.tokens import Token
from fuzzyenoq.formula.spelling import skeleton

MOST_LETTERS = 40
# A run of this many small letters that the study does not know is one new name.
SHORTEST_WORD = 4


@dataclass(frozen=True)
class Vocabulary:
    names: frozenset[str]
    timed: Collection[str] = ()
    """The stocks and the formulas of time, which may be called."""

    @cached_property
    def _by_key(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for name in sorted(self.names):
            found.setdefault(skeleton(name).replace("_", ""), []).append(name)
        return found

    def spellings(self, text: str) -> list[str]:
        """The names that this text may stand for."""
        return (
            [text] if text in self.names else self._by_key.get(skeleton(text).replace("_", ""), [])
        )


class Piece(NamedTuple):
    """One letter, with its digits or its subscript."""

    text: str
    stop: int
    """The place of the token after it."""


def pieces_from(tokens: Sequence[Token], place: int, ends: Callable[[int], bool]) -> list[Piece]:
    """The run of letters that starts here. It `ends` early at an integral's differential."""
    pieces: list[Piece] = []
    while place < len(tokens) and len(pieces) < MOST_LETTERS:
        token = tokens[place]
        if token.kind not in ("letter", "word") or (pieces and (not token.joined or ends(place))):
            break
        text, place = token.text, place + 1
        while more := _attached(tokens, place):
            text, place = text + more.text, more.stop
        pieces.append(Piece(text, place))
    return pieces


def _attached(tokens: Sequence[Token], place: int) -> Piece | None:
    texts = [each.text for each in tokens[place : place + MOST_LETTERS]]
    if texts and texts[0].isdigit() and tokens[place].joined:
        return Piece(texts[0], place + 1)
    if texts[:1] != ["_"] or len(texts) < 2:
        return None
    stop = texts.index("}") if texts[1] == "{" and "}" in texts else 1
    index = "".join(each for each in texts[1 : stop + 1] if each not in "{},")
    if not index.replace("_", "").isalnum():
        return None
    return Piece(index if index.isdigit() else f"_{index}", place + stop + 1)


def first_names(
    pieces: list[Piece], meanings: Callable[[Piece], list[str]], *, letters_multiply: bool
) -> list[Piece]:
    """Each name with which the run can begin. Without a split into known names, it is a new one."""

    def joined(start: int, stop: int) -> Piece:
        return Piece("".join(each.text for each in pieces[start:stop]), pieces[stop - 1].stop)

    @cache
    def unknown_from(start: int) -> tuple[int, list[Piece]]:
        """The fewest letters that no name explains, and the first names of such splits."""
        if start == len(pieces):
            return 0, []
        options = [(1 + unknown_from(start + 1)[0], pieces[start])]
        for stop in range(len(pieces), start, -1):
            part = joined(start, stop)
            options += [(unknown_from(stop)[0], Piece(x, part.stop)) for x in meanings(part)]
        fewest = min(count for count, _ in options)
        return fewest, [piece for count, piece in options if count == fewest]

    whole = joined(0, len(pieces))
    if names := meanings(whole):
        return [Piece(name, whole.stop) for name in names]
    unexplained, firsts = unknown_from(0)
    is_word = len(pieces) >= SHORTEST_WORD and whole.text[1:].islower() and whole.text.isascii()
    if unexplained and (not letters_multiply or (is_word and 2 * unexplained > len(pieces))):
        return [whole]
    return list(dict.fromkeys(firsts))


def nearest(name: str, vocabulary: Vocabulary) -> str:
    """The study's name that an unknown one misspells; else that one itself."""
    longer = [each for each in sorted(vocabulary.names) if len(each) > 1]
    return (near_miss(name, longer, 0.75) if len(name) > 1 else None) or name
