"""Forgives what people type into TOML: Greek keys, no-break spaces, and LaTeX's backslashes."""

import re

from fuzzyenoq.formula.spelling import GREEK

_COMMANDS = "frac tfrac times text textrm textstyle right rfloor rceil begin big bigg bigl bigr"
# TOML would read the first letter of these as an escape; or it knows no such escape at all.
_LATEX = re.compile(
    rf"\\(?:{'|'.join([*GREEK, *_COMMANDS.split()])})(?![A-Za-z])"
    r'|\\(?![btnfr"\s]|u[0-9A-Fa-f]{4}|U[0-9A-Fa-f]{8})|\\ +\S'
)
_PARTS = re.compile(
    r"""(?P<kept>\#[^\n]*|\'\'\'.*?\'\'\'|'[^'\n]*')"""
    r'|(?P<text>"""(?:[^\\]|\\.)*?"""|"(?:[^"\\\n]|\\.)*")'
    r"|(?P<key>[\w-]*[^\x00-\x7f\W][\w-]*+)(?=[^\S\n]*[=.\]])"
    r"|(?P<space>[^\S\n\t]|[\u200b\ufeff])"
    r"|[\w-]++",
    re.DOTALL,
)


def as_meant(text: str) -> str:
    r"""Valid TOML stays as it is, unless an escape in it is a LaTeX command.

    >>> print(as_meant(r'θ = "\nu*Q"'))
    "θ" = "\\nu*Q"
    """
    return _PARTS.sub(_mended, text)


def _mended(part: re.Match[str]) -> str:
    if part["key"]:
        return f'"{part[0]}"'
    if part["space"]:
        return " "
    if part["text"] and _LATEX.search(part[0].replace("\\\\", "")):
        return re.sub(r'\\(?!["\n])', r"\\\\", part[0])
    return part[0]
