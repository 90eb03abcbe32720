"""Mathematics inside a report's text. It stands between two marks, in the formula language.

Each format of the report then sets it in its own way.
"""

import re
from collections.abc import Iterator
from functools import lru_cache

from fuzzyenoq.errors import InputError
from fuzzyenoq.formula.parser import parse
from fuzzyenoq.formula.typesetting import latex, symbol

# Unicode leaves these to private use.
MARKED = re.compile("\ue000([^\ue000\ue001]*)\ue001")


def marked(formula: str) -> str:
    """As it is, if it is no formula."""
    return f"\ue000{formula}\ue001" if _latex(formula) else formula


def is_symbol(name: str) -> bool:
    """Whether it is a letter, with any subscript, and no word."""
    return name.isidentifier() and not symbol(name).startswith(r"\mathrm")


@lru_cache(maxsize=4096)
def _latex(formula: str) -> str:
    try:
        return latex(parse("", formula).tree)
    except InputError:
        return ""


def spans(text: str) -> Iterator[tuple[str, str]]:
    """Each stretch of the text, with its LaTeX if it is mathematics, and else with ''."""
    for place, part in enumerate(MARKED.split(text)):
        if part:
            yield part, _latex(part) if place % 2 else ""


def unmarked(text: str) -> str:
    return MARKED.sub(r"\1", text)
