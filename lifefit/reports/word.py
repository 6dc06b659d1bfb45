"""A report as a Word document, whose styles a company's template can set."""

from __future__ import annotations

import io
from typing import cast

import docx
from docx.document import Document as File
from docx.enum.style import WD_STYLE_TYPE
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.oxml.text.paragraph import CT_P
from docx.oxml.xmlchemy import BaseOxmlElement
from docx.shared import Inches, Mm, Pt, RGBColor
from docx.styles.style import ParagraphStyle
from docx.text.paragraph import Paragraph

from lifefit.reports import office
from lifefit.reports.document import (
    ACCENT,
    CAUTION_BAR,
    CAUTION_FILL,
    FAINT,
    RULE,
    Caption,
    Document,
    Figure,
    Grid,
    Image,
    Text,
    Title,
)

# Size, whether bold, colour, and the space before and after, for styles that no template sets.
_STYLES = {
    "Title": (20, True, "222222", 0, 4),
    "Subtitle": (10, False, FAINT, 0, 14),
    "Heading 1": (14, True, ACCENT, 16, 5),
    "Heading 2": (11, True, "222222", 11, 3),
    "Caption": (9, False, "222222", 8, 4),
    "Caution": (None, False, "222222", 6, 8),
    "Report Note": (8.5, False, FAINT, 0, 3),
    "Report Table": (8.5, False, None, 1.5, 1.5),
}
_OF_TEXT = {"body": None, "caution": "Caution", "note": "Report Note"}
# A digit of a table, in points. It leaves room for a template's wider font.
_DIGIT = 5.6


def render(document: Document) -> bytes:
    writer, content = _Writer(document), io.BytesIO()
    writer.head()
    for item in document.in_turn():
        if isinstance(item, Title):
            writer.file.add_paragraph(item.text, f"Heading {item.level}")
        elif isinstance(item, Text):
            writer.text(item)
        elif isinstance(item, Grid):
            writer.grid(item)
        else:
            writer.figure(item)
    office.sign(writer.file.core_properties, document)
    writer.file.save(content)
    return content.getvalue()


def _element(tag: str, *children: BaseOxmlElement, **attributes: object) -> BaseOxmlElement:
    element = OxmlElement(f"w:{tag}", {qn(f"w:{k}"): str(v) for k, v in attributes.items()})
    element.extend(children)
    return element


def _field(paragraph: CT_P, instruction: str) -> None:
    """Make a paragraph's last run a number that Word keeps up to date."""
    paragraph.append(_element("fldSimple", paragraph.r_lst[-1], instr=instruction))


class _Writer:
    def __init__(self, document: Document) -> None:
        self._document = document
        template = document.template
        self.file = office.opened(template, "document", docx.Document) if template else self._new()
        body = self.file.element.body
        if template and not body.xpath(".//w:t | .//w:drawing | .//w:pict | w:tbl | w:p//w:sectPr"):
            body.clear_content()
        for name in _STYLES:
            self._define(name)
        page = self.file.sections[-1]
        across = (page.page_width or Mm(210)) - (page.left_margin or 0) - (page.right_margin or 0)
        down = (page.page_height or Mm(297)) - (page.top_margin or 0) - (page.bottom_margin or 0)
        self._width, self._height = across / Inches(1), down / Inches(1)
        for language in self.file.styles.element.xpath(".//w:lang[@w:val]"):
            if not language.get(qn("w:val")).startswith(document.tag):
                language.set(qn("w:val"), document.tag)

    def _new(self) -> File:
        file = docx.Document()
        page, letter = file.sections[0], self._document.letter_paper
        page.page_width, page.page_height = (Mm(216), Mm(279)) if letter else (Mm(210), Mm(297))
        page.left_margin = page.right_margin = page.top_margin = page.bottom_margin = Mm(21)
        normal = cast("ParagraphStyle", file.styles["Normal"])
        normal.font.name, normal.font.size = "Calibri", Pt(10.5)
        normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(7), 1.05
        # Without this, Word opens the library's old template in compatibility mode.
        for mode in file.settings.element.xpath(".//w:compatSetting[@w:name='compatibilityMode']"):
            mode.set(qn("w:val"), "15")
        for name in _STYLES:
            if name in file.styles:
                file.styles[name].delete()
        page.footer.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
        page.footer.paragraphs[0].add_run("1")
        _field(page.footer.part.element.p_lst[0], "PAGE")
        return file

    def _define(self, name: str) -> None:
        """Add a style, unless the template has it. Word leaves out those that were never used."""
        styles = self.file.styles
        if name in styles:
            return
        size, bold, colour, before, after = _STYLES[name]
        ours = name == "Caution" or name.startswith("Report")
        style = cast("ParagraphStyle", styles.add_style(name, WD_STYLE_TYPE.PARAGRAPH, not ours))
        style.base_style, style.quick_style = styles.default(WD_STYLE_TYPE.PARAGRAPH), True
        style.font.size, style.font.bold = Pt(size) if size else None, bold or None
        style.font.color.rgb = RGBColor.from_string(colour) if colour else None
        shape, properties = style.paragraph_format, style.element.get_or_add_pPr()
        if name == "Caution":
            bar = _element("left", val="single", sz=24, space=6, color=CAUTION_BAR)
            properties.extend(
                [_element("pBdr", bar), _element("shd", val="clear", fill=CAUTION_FILL)]
            )
            shape.left_indent = Pt(9)
        shape.space_before, shape.space_after = Pt(before), Pt(after)
        if name == "Report Table":
            shape.line_spacing, shape.alignment = 1.0, WD_ALIGN_PARAGRAPH.LEFT
        if name.startswith("Heading"):
            shape.keep_with_next = True
            properties.append(_element("outlineLvl", val=int(name[-1]) - 1))

    def head(self) -> None:
        if logo := self._document.logo:
            self._image(logo, logo.fitted(1.8, 0.65), "Logo").alignment = WD_ALIGN_PARAGRAPH.RIGHT
        self.file.add_paragraph(self._document.title, "Title")
        self.file.add_paragraph(self._document.byline, "Subtitle")

    def text(self, item: Text) -> None:
        paragraph = self.file.add_paragraph(style=_OF_TEXT[item.kind])
        if item.label:
            paragraph.add_run(f"{item.label} ").bold = True
        paragraph.add_run(item.text)

    def _image(self, image: Image, size: tuple[float, float], description: str) -> Paragraph:
        paragraph, file = self.file.add_paragraph(), io.BytesIO(image.saved(image.kinds[-1]))
        paragraph.add_run().add_picture(file, *map(Inches, size))
        self.file.element.body.p_lst[-1].xpath(".//wp:docPr")[0].set("descr", description)
        # A template's exact line spacing would crop the picture.
        paragraph.paragraph_format.line_spacing, paragraph.paragraph_format.space_after = 1.0, Pt(0)
        paragraph.paragraph_format.keep_with_next = True
        return paragraph

    def _caption(self, caption: Caption) -> Paragraph:
        paragraph = self.file.add_paragraph(style="Caption")
        paragraph.add_run(f"{caption.noun} ").bold = True
        paragraph.add_run(str(caption.number)).bold = True
        _field(self.file.element.body.p_lst[-1], f"SEQ {caption.noun} \\* ARABIC")
        if caption.text:
            paragraph.add_run(": ").bold = True
            paragraph.add_run(caption.text)
        return paragraph

    def figure(self, item: Figure) -> None:
        size = item.image.fitted(0.82 * self._width, self._height - 1.2)
        self._image(item.image, size, str(item.caption))
        self._caption(item.caption).paragraph_format.space_after = Pt(10)

    def grid(self, item: Grid) -> None:
        self._caption(item.caption).paragraph_format.keep_with_next = True
        style = self.file.styles["Report Table"].style_id
        for columns, widths in item.parts(72 * self._width / _DIGIT):
            table = self.file.add_table(len(item.cells), len(columns))
            table.autofit, element = False, self.file.element.body.tbl_lst[-1]
            rules = (_element(at, val="single", sz=4, color=RULE) for at in ("bottom", "insideH"))
            element.tblPr.find(qn("w:tblLayout")).addprevious(_element("tblBorders", *rules))
            for column, width in zip(table.columns, widths, strict=True):
                column.width = Pt(_DIGIT * width)
            for number, (row, texts) in enumerate(zip(element.tr_lst, item.cells, strict=True)):
                marks = ["cantSplit", "tblHeader"] if number == 0 else ["cantSplit"]
                row.get_or_add_trPr().extend(map(_element, marks))
                for cell, at, width in zip(row.tc_lst, columns, widths, strict=True):
                    # By its name, each cell's style would be searched for among all.
                    cell.width, cell.p_lst[0].style = Pt(_DIGIT * width), style
                    paragraph = Paragraph(cell.p_lst[0], table)
                    paragraph.add_run(texts[at]).bold = number == 0 or None
                    if item.numeric[at]:
                        paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT
                    if number < min(len(item.cells) - 1, 8):
                        paragraph.paragraph_format.keep_with_next = True
                    if number == 0:
                        rule = _element("bottom", val="single", sz=8, color="222222")
                        look = _element("tcBorders", rule), _element("vAlign", val="bottom")
                        cell.get_or_add_tcPr().extend(look)
            # Word would join two tables that touch.
            self.file.add_paragraph(style="Report Table")
