"""A report as a whole LaTeX document. Its figures are the PDF files beside it."""

from collections.abc import Iterator

from fuzzyenoq.report.files.latex import tabulars
from fuzzyenoq.report.files.latex_text import ascii_math, escaped
from fuzzyenoq.report.pages.document import (
    Block,
    Bullets,
    Document,
    Figure,
    Findings,
    Formulas,
    Table,
)
from fuzzyenoq.report.pages.equation_lines import LINE_WIDTH, equation_lines, width_of

# In ems of a table's small type.
TABLE_WIDTH = 53.0
PREAMBLE = r"""\documentclass[a4paper]{article}
\usepackage[margin=2.3cm]{geometry}
\usepackage{amsmath,graphicx,longtable}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\tabcolsep}{5pt}
\setlength{\LTcapwidth}{\textwidth}
\setlength{\emergencystretch}{5em}
\renewcommand{\labelitemi}{$\bullet$}
\renewcommand{\arraystretch}{1.15}
\allowdisplaybreaks
% Sets mathematics that cannot be broken, and shrinks it if it is wider than the line.
\newsavebox{\fitted}
\newcommand{\fit}[2][1]{\sbox{\fitted}{$#2$}\ifdim\wd\fitted>#1\linewidth
  \resizebox{#1\linewidth}{!}{\usebox{\fitted}}\else\usebox{\fitted}\fi}
% A caption that stays with its pictures, which do not float.
\newcommand{\figurecaption}[1]{\refstepcounter{figure}{\small Figure \thefigure: #1\par}}
"""


def latex_report(document: Document) -> str:
    lines = [PREAMBLE, r"\begin{document}", r"\raggedright"]
    lines += [rf"{{\LARGE {_text(document.title)}\par}}", "", _text(document.subtitle)]
    for name, blocks in document.filled_sections.items():
        lines += ["", rf"\section{{{escaped(name)}}}"]
        lines += [line for block in blocks for line in ("", *_block(block))]
    return "\n".join([*lines, "", r"\end{document}", ""])


def _text(text: str) -> str:
    return escaped(text, fitted=True)


def _block(block: Block) -> Iterator[str]:
    if isinstance(block, Findings):
        yield from _listed([rf"\textbf{{{escaped(x)}.}} {_text(text)}" for x, text in block.items])
    elif isinstance(block, Bullets):
        yield from _listed(
            [r"\textbf{Warning.} " * (block.kind == "warnings") + _text(x) for x in block.items]
        )
    elif isinstance(block, Formulas):
        for caption, latex in block.items:
            yield from _equation(caption, latex)
    elif isinstance(block, Table):
        yield from _table(block)
    elif isinstance(block, Figure):
        yield from _figure(block)
    else:
        yield (
            rf"\subsection*{{{escaped(block.text)}}}"
            if block.kind == "heading"
            else _text(block.text)
        )


def _listed(items: list[str]) -> list[str]:
    return [r"\begin{itemize}", *(rf"\item {each}" for each in items), r"\end{itemize}"]


def _equation(caption: str, latex: str) -> list[str]:
    lines = [
        rf"\fit[0.88]{{\displaystyle {line}}}" if width_of(line) > LINE_WIDTH // 2 else line
        for line in equation_lines(ascii_math(latex))
    ]
    environment = "align" if len(lines) > 1 else "equation"
    body = "&" * (len(lines) > 1) + " \\notag \\\\\n&\\quad ".join(lines)
    return [
        f"{_text(caption[:1].upper() + caption[1:])}:",
        rf"\begin{{{environment}}}",
        body,
        rf"\end{{{environment}}}",
    ]


def _table(table: Table) -> Iterator[str]:
    for number, (columns, header, rows) in enumerate(
        tabulars(table.frame, TABLE_WIDTH, fitted=True)
    ):
        head, caption = rf"\hline {header} \hline", _text(table.caption)
        if number:
            yield r"\addtocounter{table}{-1}"
        yield rf"\begingroup\footnotesize\begin{{longtable}}{{{columns}}}"
        yield rf"\caption[]{{{'Continued.' if number else caption}}} \\ {head} \endfirsthead"
        yield rf"{head} \endhead \hline \endfoot"
        yield from rows
        yield r"\end{longtable}\endgroup"


def _figure(figure: Figure) -> Iterator[str]:
    """In rows of two. Pages may break between the rows."""
    for first in range(0, len(figure.pictures), 2):
        yield r"\begin{minipage}{\linewidth}\centering"
        for each in figure.pictures[first : first + 2]:
            size = r"width=0.48\linewidth,height=0.8\textheight,keepaspectratio"
            yield rf"\includegraphics[{size}]{{figures/{each.name}.pdf}}"
        if first + 2 >= len(figure.pictures):
            yield rf"\par\raggedright\figurecaption{{{_text(figure.caption)}}}"
        yield "\\end{minipage}\\par\\medskip"
