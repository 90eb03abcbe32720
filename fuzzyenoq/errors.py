"""The package's exceptions, and wording that many messages share."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import SequenceMatcher

SCREEN_WIDTH, SCREEN_LINES, LONGEST_LINE = 80, 21, 640


MEND = "Did you mean: "
"""Starts a line that holds a whole formula to copy, so it is never cut or prefixed."""


def _fitted(message: str) -> str:
    """A long line loses its middle, and a long list its end."""
    message, mark, mends = message.partition(f"\n{MEND}")
    kept, room, half = list[str](), SCREEN_LINES, LONGEST_LINE // 2 - 2
    for line in message.split("\n"):
        line = line if len(line) <= LONGEST_LINE else f"{line[:half]} … {line[-half:]}"
        if (room := room - 1 - len(line) // SCREEN_WIDTH) < 0:
            return "\n".join([*kept, " … and more. Mend these first."]) + mark + mends
        kept.append(line)
    return "\n".join(kept) + mark + mends


class FuzzyEnoqError(Exception):
    """Base of every error that the package raises on purpose. Its message fits one screen."""

    def __init__(self, *arguments: object) -> None:
        super().__init__(*(_fitted(x) if isinstance(x, str) else x for x in arguments))


class InputError(FuzzyEnoqError, ValueError):
    """The input is wrong. The message names the cause and the mend."""


class SolverError(FuzzyEnoqError):
    """An analysis needed an optimum that could not be computed."""


def near_miss(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known name that `name` most likely misspells, if any."""

    def likeness(candidate: str) -> float:
        return SequenceMatcher(None, name.lower(), candidate.lower()).ratio()

    close = [candidate for candidate in known if likeness(candidate) >= cutoff]
    # Of two that are about equally alike, a slip of one key keeps the length.
    return max(
        close, key=lambda each: likeness(each) + 0.1 * (len(each) == len(name)), default=None
    )


def unknown(kind: str, name: object, known: Iterable[str]) -> str:
    """A message for a name that is not one of `known`, with a suggestion."""
    choices = list(known)
    match = near_miss(str(name), choices)
    hint = f" Did you mean '{match}'?" if match else ""
    return f"unknown {kind} {name!r}.{hint} Choose from: {', '.join(choices) or '(none)'}."


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` (a file, a section, a key) before every line of an InputError.

    An indented line belongs to the one above it, and stays as it is.
    """
    try:
        yield
    except InputError as error:
        lines = str(error).splitlines()
        placed = (line if line.startswith((" ", MEND)) else f"{place} {line}" for line in lines)
        raise InputError("\n".join(placed)) from None
