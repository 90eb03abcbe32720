"""Tables and equations as LaTeX that fits the page."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import pandas as pd

from fuzzyenoq.report.files.latex_text import LONGEST_WORD, ascii_math, escaped, width_of
from fuzzyenoq.report.pages.equation_lines import equation_lines
from fuzzyenoq.report.symbols import MARKED
from fuzzyenoq.report.wording import formatted, numeric_columns, turned, words

ROWS_A_PAGE = 40
MOST_COLUMNS = 8
# In ems: the line of LaTeX's article class, and the space between two columns.
ARTICLE_WIDTH, COLUMN_GAP = 34.0, 1.2
# A column of text is wrapped, but to no less than this.
NARROWEST_TEXT = 9.0
_PROSE_COLUMNS = ("reason", "message", "cause", "counterexample", "better_policy", "why")
_KEY_COLUMNS = ("parameter", "percent", "change", "output", "variant", "policy", "alpha")


class Tabular(NamedTuple):
    """The lines of a table's body, for a tabular or a longtable."""

    columns: str
    header: str
    rows: list[str]


def tabulars(text: pd.DataFrame, line_width: float, *, fitted: bool = False) -> Iterator[Tabular]:
    """A table that is too wide is split, and each part repeats the columns that name the rows."""
    headers, numeric = [str(each) for each in text.columns], numeric_columns(text)
    cells = text.to_numpy().T.tolist()
    widest = [max(map(width_of, own), default=0.0) for own in cells]
    least = [
        max(*map(_widest_word, [header, *own]), min(width, NARROWEST_TEXT))
        for header, own, width in zip(headers, cells, widest, strict=True)
    ]
    keys = list(range(2 if len(headers) > 2 and headers[1] in _KEY_COLUMNS else 1))
    groups = [list(keys)]
    for place in range(len(keys), len(headers)):
        if (
            len(groups[-1]) > len(keys)
            and sum(least[x] + COLUMN_GAP for x in (*groups[-1], place)) > line_width
        ):
            groups.append(list(keys))
        groups[-1].append(place)
    for group in groups:
        widths = {place: least[place] for place in group}
        # The spare room goes first to the cells, and then to the headers.
        for wanted in (widest, [min(width_of(each), NARROWEST_TEXT) for each in headers]):
            spare = max(line_width - sum(widths.values()) - COLUMN_GAP * len(group), 0.0)
            needs = {place: max(wanted[place] - widths[place], 0.0) for place in group}
            share = min(1.0, spare / (sum(needs.values()) or 1.0))
            widths = {place: widths[place] + share * needs[place] for place in group}
        columns = [
            [
                _cell(each, widths[x], numeric[x], not row, fitted)
                for row, each in enumerate([headers[x], *cells[x]])
            ]
            for x in group
        ]
        header, *rows = (" & ".join(row) + r" \\" for row in zip(*columns, strict=True))
        yield Tabular("".join("r" if numeric[x] else "l" for x in group), header, rows)


def _widest_word(text: str) -> float:
    formulas = [min(width_of(each[0]), LONGEST_WORD * 0.88) for each in MARKED.finditer(text)]
    joined = MARKED.sub(lambda each: "M" * min(len(each[1]), 6), text)
    return max(
        [*formulas, *(width_of(word[:LONGEST_WORD]) for word in joined.split())], default=0.0
    )


def _cell(text: str, width: float, is_number: bool, is_header: bool, fitted: bool) -> str:
    has_sign = is_number and text[:1] == "-"
    content = "$-$" * has_sign + escaped(text[has_sign:], fitted=fitted)
    if width_of(text) <= width + 1e-6:
        return content
    side = r"\raggedleft" if is_number else r"\raggedright"
    return (
        rf"\parbox[{'b' if is_header else 't'}]{{{width:.2f}em}}{{{side} \strut {content}\strut}}"
    )


def latex_table(table: pd.DataFrame) -> str:
    """One tabular for each page of rows. Prose is left out; a short, wide table is turned."""
    text = formatted(table.drop(columns=list(_PROSE_COLUMNS), errors="ignore"))
    if len(text.columns) > MOST_COLUMNS > len(text) and text.iloc[:, 0].is_unique:
        text = turned(text)
        text[""] = text[""].map(words)
    pages = [
        "\n".join(
            [
                rf"\noindent\begin{{tabular}}{{{columns}}}",
                r"\toprule",
                header,
                r"\midrule",
                *rows[start : start + ROWS_A_PAGE],
                r"\bottomrule",
                r"\end{tabular}",
            ]
        )
        for columns, header, rows in tabulars(text.rename(columns=words), ARTICLE_WIDTH)
        for start in range(0, max(len(rows), 1), ROWS_A_PAGE)
    ]
    return "% Needs \\usepackage{booktabs}\n" + "\n\n".join(pages) + "\n"


def latex_model(equations: Sequence[tuple[str, str]]) -> str:
    """Each equation by itself under its caption, so that pages can break between them."""
    blocks = []
    for caption, latex in equations:
        lines = " \\\\\n&\\quad ".join(equation_lines(ascii_math(latex), 52))
        blocks.append(
            f"\\noindent {escaped(caption)}:\n\\begin{{align*}}\n&{lines}\n\\end{{align*}}"
        )
    body = "\n\n".join(blocks)
    return (
        f"% Needs \\usepackage{{amsmath}}\n\\begingroup\\allowdisplaybreaks\n{body}\n\\endgroup\n"
    )
