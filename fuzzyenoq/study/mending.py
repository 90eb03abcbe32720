"""Finds the formulas of a study that are in another notation, and what they could mean."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, NamedTuple

from fuzzyenoq.errors import MEND, InputError
from fuzzyenoq.formula.definitions import TIME, Definitions, StockFormulas
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.pasted.readings import readings
from fuzzyenoq.formula.pasted.tokens import with_backslashes
from fuzzyenoq.formula.pasted.words import Vocabulary
from fuzzyenoq.formula.spelling import NAME, skeleton
from fuzzyenoq.formula.tree import Formula

Path = tuple[str | int, ...]
_NO_FORMULAS = ("goal", "labels", "units", "show")
_HOMES = ("decisions", "unknowns", "let", "stocks", "random")


class Mend(NamedTuple):
    path: Path
    """From the top of the study to the formula."""
    readings: list[str]


def formulas_in(study: Mapping[str, Any]) -> Iterator[tuple[Path, str]]:
    def below(path: Path, value: object) -> Iterator[tuple[Path, str]]:
        if isinstance(value, str):
            yield path, value
        elif isinstance(value, Mapping | list | tuple) and len(path) < 8:
            for key, each in value.items() if isinstance(value, Mapping) else enumerate(value):
                is_word = len(path) > 2 and key in ("name", "prefer")
                if not (is_word or key == "shape" or (path == ("model",) and key in _NO_FORMULAS)):
                    yield from below((*path, key), each)

    for section in ("model", "parameters"):
        if isinstance(study.get(section), Mapping):
            yield from below((section,), study[section])


def _section(table: object, key: str) -> Mapping[str, Any]:
    found = table.get(key) if isinstance(table, Mapping) else None
    return found if isinstance(found, Mapping) else {}


def _vocabulary(study: Mapping[str, Any]) -> Vocabulary:
    model = _section(study, "model")
    sections = [
        *(_section(model, x) for x in _HOMES),
        *(_section(study, x) for x in ("parameters", "columns")),
    ]
    sections += [row for row in _section(study, "items").values() if isinstance(row, Mapping)]
    names = frozenset(str(name) for section in sections for name in section)
    # Which of the `let`s depend on time shows only once they have been read themselves.
    stocks, lets = _section(model, "stocks"), dict[str, Formula]()
    for name, text in _section(model, "let").items():
        for reading in readings(str(text), Vocabulary(names, [*stocks]))[:1]:
            lets[name] = parse(name, reading)
    unknown = StockFormulas(parse("", 0), ())
    definitions = Definitions(lets, dict.fromkeys(stocks, unknown))
    timed = [name for name in (*stocks, *lets) if definitions.is_timed(name)]
    return Vocabulary(names | {TIME, *["objective", "order_quantity"] * ("goals" in model)}, timed)


def key_of(path: Path) -> str:
    """As errors name it."""
    if path[0] == "parameters":
        return str(path[1])
    return "".join(f"[{x + 1}]" if isinstance(x, int) else f".{x}" for x in path)[1:]


def mend_for(error: str, study: Mapping[str, Any]) -> Mend | None:
    """For the first formula that the error names and that has another reading."""
    places = [
        (path, text, re.search(rf"(?<!\S){re.escape(key_of(path))}(\[1\])?(:| uses it)", error))
        for path, text in formulas_in(study)
    ]
    named = sorted(((x.start(), n, path, text) for n, (path, text, x) in enumerate(places) if x))
    vocabulary = _vocabulary(study) if named else None
    for *_, path, text in named:
        assert vocabulary
        is_equation = path[-1] in ("known", "where") or path[1] == "constraints"
        found = readings(text, vocabulary, is_equation=is_equation)
        with suppress(InputError):
            own = str(parse("", text).tree)
            found = [each for each in found if each != own]
        if found:
            return Mend(path, found)
    return None


@contextmanager
def offering_mends(study: Mapping[str, Any]) -> Iterator[None]:
    """Ends an error in a formula with each formula that could have been meant."""
    try:
        yield
    except InputError as error:
        if MEND in str(error) or (mend := mend_for(str(error), study)) is None:
            raise
        lines = [MEND + each for each in mend.readings]
        if len(lines) > 1:
            lines.insert(0, f"{key_of(mend.path)} can be read in more than one way.")
        raise InputError("\n".join([str(error), *lines])) from None


def check_backslashes(study: Mapping[str, Any]) -> None:
    r"""In Python, "\nu*Q" is a line break and u*Q. That is a valid formula, but the wrong one."""
    formulas = list(formulas_in(study))
    suspects = [
        path
        for path, text in formulas
        if re.search(r"\\nu\b", with_backslashes(text)) and "\n" in text
    ]
    used = {skeleton(name) for _, text in formulas for name in NAME.findall(text)}
    if suspects and "nu" in set(map(skeleton, _vocabulary(study).names)) - used:
        raise InputError(f"{key_of(suspects[0])}: its \\nu was read as a line break and a u.")
