"""A report as sections of blocks, and its rendering as HTML or Markdown."""

import base64
import io
import re
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape
from markupsafe import Markup, escape

from fuzzyenoq.report.wording import numeric_columns

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PNG_DOTS_PER_INCH = 170


@dataclass(frozen=True)
class Text:
    text: str
    kind: str = "paragraph"
    """Or `heading`."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[str]
    kind: str = "notes"
    """Or `findings`, `warnings` or `equations`."""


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
class Picture:
    name: str
    description: str
    draw: Callable[[], "Axes"]

    @cached_property
    def files(self) -> dict[str, bytes]:
        """The picture as PNG and PDF, without dates, so that a rerun gives the same bytes."""
        figure: Any = self.draw().figure
        files = {}
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")
            for suffix, metadata in (("png", {}), ("pdf", {"CreationDate": None})):
                buffer = io.BytesIO()
                figure.savefig(buffer, format=suffix, dpi=PNG_DOTS_PER_INCH, metadata=metadata)
                files[f"figures/{self.name}.{suffix}"] = buffer.getvalue()
                figure.set_layout_engine("none")  # the PDF can reuse the layout
        return files

    @property
    def data_uri(self) -> str:
        encoded = base64.b64encode(self.files[f"figures/{self.name}.png"]).decode()
        return f"data:image/png;base64,{encoded}"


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


Block: TypeAlias = Text | Bullets | Table | Figure | Formulas


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    sections: dict[str, list[Block]]

    def files(self, *, markdown: bool) -> dict[str, bytes]:
        """`report.html`, the figures, and `report.md` if asked for."""
        files = {"report.html": self._render("report.html.jinja")}
        if markdown:
            files["report.md"] = self._render("report.md.jinja")
        for block in (block for blocks in self.sections.values() for block in blocks):
            for picture in block.pictures if isinstance(block, Figure) else ():
                files |= picture.files
        return files

    def _render(self, template: str) -> bytes:
        environment = Environment(
            loader=PackageLoader(__package__),
            autoescape=select_autoescape(["html.jinja"]),
            undefined=StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        )
        environment.filters |= {"equation": _equation, "md": _markdown_text, "mathml": _mathml}
        sections = {
            name: [b for b in blocks if _has_content(b)] for name, blocks in self.sections.items()
        }
        return environment.get_template(template).render(document=self, sections=sections).encode()


def _has_content(block: Block) -> bool:
    if isinstance(block, Table):
        return not block.frame.empty
    if isinstance(block, Figure):
        return bool(block.pictures)
    return bool(block.items if isinstance(block, Bullets | Formulas) else block.text)


def _equation(text: str) -> Markup:
    """Sets x^(y) and an integral's limits above and below the line."""
    part = r"(?:\(([^()]*)\)|(\w))"
    html = re.sub(rf"(?<=∫)_{part}", r"<sub>\1\2</sub>", str(escape(text)))
    return Markup(re.sub(rf"\^{part}", r"<sup>\1\2</sup>", html))


def _mathml(latex: str) -> Markup:
    """Browsers typeset MathML themselves, so the page needs no script and no network."""
    from latex2mathml.converter import convert

    # The LaTeX is our own, and holds nothing of the user's but names: letters, digits and _.
    return Markup(
        convert(latex, display="block").replace(' xmlns="http://www.w3.org/1998/Math/MathML"', "")
    )


def _markdown_text(text: str) -> str:
    # An underscore inside a word, and an ampersand before a space, are plain text already.
    return re.sub(r"[\\`*\[\]<>|$~#]|&(?! )|\b_|_\b", r"\\\g<0>", " ".join(text.split()))
