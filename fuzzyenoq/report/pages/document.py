"""A report as sections of blocks, and its rendering as HTML or Markdown.

Any text in it may hold marked mathematics.
"""

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup, escape

from fuzzyenoq.formula import typesetting
from fuzzyenoq.report.figures.pictures import Picture
from fuzzyenoq.report.pages.equation_lines import equation_lines
from fuzzyenoq.report.symbols import is_symbol, spans, unmarked
from fuzzyenoq.report.wording import numeric_columns


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "paragraph"
    """Or `heading`, or `answer` for the sentences that lead a section."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    kind: str = "notes"
    """Or `warnings` or `equations`."""


@dataclass(frozen=True)
class Findings:
    items: Sequence[tuple[str, str]]
    """A topic and its sentences."""
    kind = "findings"


@dataclass(frozen=True)
class Table:
    frame: pd.DataFrame
    """Of text, formatted already."""
    caption: str
    folded: bool = False
    kind = "table"

    @property
    def numeric(self) -> list[bool]:
        return numeric_columns(self.frame)


@dataclass(frozen=True)
class Figure:
    pictures: Sequence[Picture]
    caption: str
    kind = "figure"


@dataclass(frozen=True)
class Formulas:
    items: Sequence[tuple[str, str]]
    """A caption and the LaTeX of each."""
    kind = "formulas"


Block: TypeAlias = Text | Findings | Bullets | Table | Figure | Formulas


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: dict[str, list[Block]]

    @property
    def pictures(self) -> list[Picture]:
        blocks = (block for blocks in self.sections.values() for block in blocks)
        return [each for block in blocks if isinstance(block, Figure) for each in block.pictures]

    @property
    def filled_sections(self) -> dict[str, list[Block]]:
        """Without the blocks and the sections that hold nothing."""
        kept = {name: list(filter(_has_content, blocks)) for name, blocks in self.sections.items()}
        return {name: blocks for name, blocks in kept.items() if blocks}

    def reworded(self, change: Callable[[str], str]) -> "Document":
        """With this change made to all its text, but for its title and its equations."""

        def block_of(block: Block) -> Block:
            if isinstance(block, Text):
                return replace(block, text=change(block.text))
            if isinstance(block, Findings):
                return Findings([(topic, change(text)) for topic, text in block.items])
            if isinstance(block, Bullets) and block.kind != "equations":
                return replace(block, items=list(map(change, block.items)))
            if isinstance(block, Table):
                frame = block.frame.map(change).rename(columns=change)
                return replace(block, frame=frame, caption=change(block.caption))
            return (
                replace(block, caption=change(block.caption))
                if isinstance(block, Figure)
                else block
            )

        return replace(self, sections={x: list(map(block_of, y)) for x, y in self.sections.items()})

    def files(self, figures: Mapping[str, bytes], *, markdown: bool) -> dict[str, bytes]:
        """`report.html` with its `figures` inside, and `report.md` if asked for."""
        names = ["report.html", "report.md"] if markdown else ["report.html"]
        return {name: self._render(f"{name}.jinja", figures) for name in names}

    def _render(self, template: str, figures: Mapping[str, bytes]) -> bytes:
        environment = Environment(
            loader=PackageLoader(__package__),
            autoescape=select_autoescape(["html.jinja"]),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {**MATH_FILTERS, "md": _markdown_text}
        environment.filters["data_uri"] = lambda each: data_uri(figures[f"figures/{each.name}.png"])
        return (
            environment.get_template(template)
            .render(document=self, sections=self.filled_sections)
            .encode()
        )


def _has_content(block: Block) -> bool:
    if isinstance(block, Table):
        return not block.frame.empty
    if isinstance(block, Figure):
        return bool(block.pictures)
    return bool(block.items if isinstance(block, Findings | Bullets | Formulas) else block.text)


def data_uri(png: bytes) -> str:
    return f"data:image/png;base64,{base64.b64encode(png).decode()}"


def equation(text: str) -> Markup:
    """Sets x^(y) and an integral's limits above and below the line."""
    part = r"(?:\(([^()]*)\)|(\w))"
    html = re.sub(rf"(?<=∫)_{part}", r"<sub>\1\2</sub>", str(escape(text)))
    return Markup(re.sub(rf"\^{part}", r"<sup>\1\2</sup>", html))


@lru_cache(maxsize=4096)
def mathml(latex: str, display: str = "block") -> Markup:
    """Browsers typeset MathML themselves, so the page needs no script and no network."""
    return Markup(
        typesetting.mathml(latex, display).replace(
            ' xmlns="http://www.w3.org/1998/Math/MathML"', ""
        )
    )


def rich(text: str) -> Markup:
    return Markup().join(mathml(latex, "inline") if latex else part for part, latex in spans(text))


MATH_FILTERS: dict[str, Callable[..., object]] = {
    "equation": equation,
    "mathml": mathml,
    "rich": rich,
    "plain": unmarked,
    "lines": equation_lines,
}
"""For any template that sets mathematics."""


def _markdown_text(text: str) -> str:
    # An underscore inside a word, and an ampersand before a space, are plain text already.
    special = re.compile(r"[\\`*\[\]<>|$~#]|&(?! )|\b_|_\b")
    return "".join(
        f"${latex}$" if latex and is_symbol(part) else special.sub(r"\\\g<0>", part)
        for part, latex in spans(" ".join(text.split()))
    )
