"""A report as a Word file, with equations that Word can edit."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from importlib.util import find_spec
from typing import Any

from fuzzyenoq.errors import InputError
from fuzzyenoq.report.files.office_math import NAMESPACE, office_math
from fuzzyenoq.report.pages.document import (
    Block,
    Bullets,
    Document,
    Figure,
    Findings,
    Formulas,
    Table,
)
from fuzzyenoq.report.pages.equation_lines import equation_lines
from fuzzyenoq.report.symbols import spans

TEXT_WIDTH_CM, NUMBER_WIDTH_CM, MARGIN_CM = 16.4, 1.2, 2.3
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def require_word() -> None:
    if not find_spec("docx"):
        raise InputError('a Word file needs the extra `word`: pip install ".[word]" in the clone.')


def word_report(document: Document, figures: Mapping[str, bytes]) -> bytes:
    writer = _Writer(figures)
    writer.write(writer.file.add_heading(level=0), document.title)
    writer.write(writer.file.add_paragraph(), document.subtitle)
    for name, blocks in document.filled_sections.items():
        writer.file.add_heading(name)
        for block in blocks:
            writer.block(block)
    writer.file.save(saved := io.BytesIO())
    return saved.getvalue()


class _Writer:
    def __init__(self, figures: Mapping[str, bytes]) -> None:
        import docx
        from docx.enum.style import WD_STYLE_TYPE
        from docx.oxml import parse_xml
        from docx.shared import Cm, Pt

        self._figures, self._counts = figures, Counter[str]()
        self._xml, self._cm, self._points = parse_xml, Cm, Pt
        self.file: Any = docx.Document()
        self.file.core_properties.author = self.file.core_properties.comments = ""
        page = self.file.sections[0]
        page.page_width, page.page_height = Cm(21), Cm(29.7)
        page.left_margin = page.right_margin = Cm(MARGIN_CM)
        cell = self.file.styles.add_style("Table Text", WD_STYLE_TYPE.PARAGRAPH)
        cell.font.size, cell.paragraph_format.space_after = Pt(8.5), Pt(0)

    def write(self, paragraph: Any, text: str, lead: str = "") -> None:
        if lead:
            paragraph.add_run(f"{lead} ").bold = True
        for part, latex in spans(_NOT_IN_XML.sub(" ", text)):
            if latex:
                paragraph._p.append(self._xml(office_math(latex)))
            else:
                paragraph.add_run(part)

    def block(self, block: Block) -> None:
        if isinstance(block, Findings):
            for topic, text in block.items:
                self.write(self.file.add_paragraph(style="List Bullet"), text, f"{topic}.")
        elif isinstance(block, Bullets):
            for text in block.items:
                self.write(
                    self.file.add_paragraph(style="List Bullet"),
                    text,
                    "Warning." * (block.kind == "warnings"),
                )
        elif isinstance(block, Formulas):
            for caption, latex in block.items:
                self._equation(caption, latex)
        elif isinstance(block, Table):
            self._table(block)
        elif isinstance(block, Figure):
            paragraph = self.file.add_paragraph()
            paragraph.alignment, paragraph.paragraph_format.keep_with_next = (
                1,
                len(block.pictures) < 5,
            )
            for each in block.pictures:
                picture = io.BytesIO(self._figures[f"figures/{each.name}.png"])
                paragraph.add_run().add_picture(picture, width=self._cm(0.48 * TEXT_WIDTH_CM))
            self._caption("Figure", block.caption)
        else:
            style = "Heading 2" if block.kind == "heading" else None
            self.write(self.file.add_paragraph(style=style), block.text)

    def _caption(self, kind: str, text: str) -> Any:
        self._counts[kind] += 1
        self.write(paragraph := self.file.add_paragraph(), text, f"{kind} {self._counts[kind]}.")
        paragraph.paragraph_format.space_before = self._points(8)
        return paragraph

    def _equation(self, caption: str, latex: str) -> None:
        """A table without lines holds the number: Word sets only a lone equation at full size."""
        self.write(paragraph := self.file.add_paragraph(), f"{caption[:1].upper()}{caption[1:]}:")
        paragraph.paragraph_format.keep_with_next, paragraph.paragraph_format.space_after = True, 0
        self._counts["equation"] += 1
        table = self.file.add_table(1, 2)
        table.autofit = False
        for column, width in zip(
            table.columns, (TEXT_WIDTH_CM - NUMBER_WIDTH_CM, NUMBER_WIDTH_CM), strict=True
        ):
            column.width = column.cells[0].width = self._cm(width)
        body, number = table.rows[0].cells
        for place, line in enumerate(equation_lines(latex, 60)):
            own = body.add_paragraph() if place else body.paragraphs[0]
            own._p.append(
                self._xml(f'<m:oMathPara xmlns:m="{NAMESPACE}">{office_math(line)}</m:oMathPara>')
            )
        number.text, number.vertical_alignment = f"({self._counts['equation']})", 1

    def _table(self, block: Table) -> None:
        self._caption("Table", block.caption).paragraph_format.keep_with_next = True
        rows, numeric = [list(block.frame.columns), *block.frame.to_numpy().tolist()], block.numeric
        table = self.file.add_table(0, len(numeric), "Table Grid")
        style = self.file.styles["Table Text"]
        for texts in rows:
            for cell, text, is_number in zip(table.add_row().cells, texts, numeric, strict=True):
                paragraph = cell.paragraphs[0]
                paragraph._p.style, paragraph.alignment = style.style_id, 2 * is_number
                self.write(paragraph, text)
        self.file.add_paragraph()
