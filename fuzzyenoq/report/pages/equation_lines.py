"""Breaks a long equation into lines that fit a page."""

import re

# In letters. An A4 page with the report's margins holds about this many.
LINE_WIDTH = 72
_PARTS = re.compile(r"\\(?:left|right|begin|end)\b|\\qquad|\\.|[{}]| [-+=] ")
_DEPTHS = {"{": 1, r"\left": 1, r"\begin": 1, "}": -1, r"\right": -1, r"\end": -1}


def width_of(latex: str) -> int:
    """A generous estimate, in letters."""
    text = re.sub(r"\\(left|right|mathrm|text|frac|,)|[{}^_]", "", latex.replace(r"\qquad", "...."))
    return len(re.sub(r"\\[A-Za-z]+", "xx", re.sub(r"(?<=[-+=]) ", "x", text)).replace(" ", ""))


def equation_lines(latex: str, width: int = LINE_WIDTH) -> list[str]:
    """It breaks only before a +, a − or a wide space that no bracket encloses."""
    depth, start, pieces = 0, 0, []
    for match in _PARTS.finditer(latex):
        depth += _DEPTHS.get(match[0], 0)
        if depth == 0 and match[0] in (" + ", " - ", r"\qquad"):
            pieces.append(latex[start : match.start()])
            start = match.start()
    lines = [""]
    for piece in (*pieces, latex[start:]):
        if lines[-1] and width_of(lines[-1] + piece) > width:
            lines.append(piece.removeprefix(r"\qquad").strip())
        else:
            lines[-1] += piece
    return lines
