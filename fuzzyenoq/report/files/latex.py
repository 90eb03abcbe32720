"""LaTeX that pdflatex compiles: tables with booktabs, and equations with amsmath."""

import re
import unicodedata
from collections.abc import Sequence

import pandas as pd

from fuzzyenoq.report.wording import formatted, numeric_columns, turned, words

ROWS_A_PAGE = 40
MOST_COLUMNS = 8
_PROSE_COLUMNS = ("reason", "message", "cause", "counterexample", "better_policy", "why")
_ESCAPES = {
    **{letter: f"\\{letter}" for letter in "&%$#_{}"},
    **{letter: f"{{{letter}}}" for letter in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': "''",
    "±": r"$\pm$",
    "–": "--",
    "−": "$-$",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "€": r"\texteuro{}",
    "£": r"\pounds{}",
    "ß": r"\ss{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308", "`'^~\"", strict=True))


def escaped(text: str) -> str:
    return "".join(map(_letter, " ".join(text.split())))


def _letter(letter: str) -> str:
    if letter in _ESCAPES or " " <= letter <= "~":
        return _ESCAPES.get(letter, letter)
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{base}}}"
    # pdflatex stops at a letter that its fonts lack.
    return f"{{[}}U+{ord(letter):04X}{{]}}"


def latex_table(table: pd.DataFrame) -> str:
    """One tabular for each page of rows. Prose is left out; a short, wide table is turned."""
    text = formatted(table.drop(columns=list(_PROSE_COLUMNS), errors="ignore"))
    if len(text.columns) > MOST_COLUMNS > len(text) and text.iloc[:, 0].is_unique:
        text = turned(text)
        text[""] = text[""].map(words)
    numeric, pages = numeric_columns(text), []
    rows = [
        [
            f"$-${escaped(each[1:])}" if right and each[:1] == "-" else escaped(each)
            for each, right in zip(row, numeric, strict=True)
        ]
        for row in text.to_numpy()
    ]
    for start in range(0, max(len(rows), 1), ROWS_A_PAGE):
        lines = [
            rf"\begin{{tabular}}{{{''.join('r' if right else 'l' for right in numeric)}}}",
            r"\toprule",
            " & ".join(escaped(words(name)) for name in text.columns) + r" \\",
            r"\midrule",
            *(" & ".join(row) + r" \\" for row in rows[start : start + ROWS_A_PAGE]),
            r"\bottomrule",
            r"\end{tabular}",
        ]
        pages.append("\n".join(lines))
    return "% Needs \\usepackage{booktabs}\n" + "\n\n".join(pages) + "\n"


def latex_model(equations: Sequence[tuple[str, str]]) -> str:
    """Each equation with its caption. A name in letters that pdflatex lacks is spelled out."""

    def in_text(match: re.Match[str]) -> str:
        return f"\\text{{{escaped(match[0])}}}"

    lines = [
        rf"&\text{{{escaped(caption)}}} && {re.sub(r'[^ -~]+', in_text, latex)}"
        for caption, latex in equations
    ]
    body = " \\\\\n".join(lines)
    return f"% Needs \\usepackage{{amsmath}}\n\\begin{{align*}}\n{body}\n\\end{{align*}}\n"
