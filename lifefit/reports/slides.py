"""A report as PowerPoint slides, on the layouts of a company's template if there is one."""

from __future__ import annotations

import copy
import io
import math
from collections.abc import Sequence

import pptx
from pptx.dml.color import RGBColor
from pptx.enum.shapes import PP_PLACEHOLDER
from pptx.enum.text import MSO_ANCHOR, MSO_AUTO_SIZE, PP_ALIGN
from pptx.oxml.xmlchemy import BaseOxmlElement, OxmlElement
from pptx.presentation import Presentation
from pptx.shapes.autoshape import Shape
from pptx.shapes.graphfrm import GraphicFrame
from pptx.slide import Slide, SlideLayout
from pptx.util import Emu, Inches, Pt

from lifefit.errors import DataError
from lifefit.reports import office
from lifefit.reports.document import (
    ACCENT,
    Caption,
    Document,
    Figure,
    Grid,
    Image,
    Text,
    Title,
    letters,
)

_TITLES = PP_PLACEHOLDER.TITLE, PP_PLACEHOLDER.CENTER_TITLE
_BODIES = PP_PLACEHOLDER.OBJECT, PP_PLACEHOLDER.BODY
_FOOTERS = PP_PLACEHOLDER.FOOTER, PP_PLACEHOLDER.SLIDE_NUMBER
# Sizes of text on a slide 7.5 inches high. A letter's width and a line's height are in ems.
_SIZES = {"body": 17, "caution": 16, "note": 12, "heading": 17, "table": 14, "caption": 13}
_LETTER, _DIGIT, _LINE, _GAP = 0.6, 0.64, 1.22, 0.6
# The share of the width that text keeps beside a figure.
_BESIDE = 0.5
_CAUTION_INK = "B45309"


def render(document: Document) -> bytes:
    deck, content = _Deck(document), io.BytesIO()
    for item in document.in_turn():
        if isinstance(item, Title):
            deck.heading(item)
        elif isinstance(item, Text):
            deck.text(item)
        elif isinstance(item, Grid):
            deck.grid(item)
        else:
            deck.figure(item)
    deck.finish()
    office.sign(deck.file.core_properties, document)
    deck.file.save(content)
    return content.getvalue()


def _holders(owner: Slide | SlideLayout, kinds: Sequence[PP_PLACEHOLDER]) -> list[Shape]:
    return [shape for shape in owner.placeholders if shape.placeholder_format.type in kinds]  # type: ignore[misc]


def _inherited(layout: SlideLayout, holder: Shape, part: str) -> list[BaseOxmlElement]:
    """Return a part of the look of a placeholder's text, from its layout or else its master."""
    style = "titleStyle" if holder.placeholder_format.type in _TITLES else "bodyStyle"
    return holder.element.xpath(
        f".//a:lvl1pPr/a:defRPr/{part}"
    ) or layout.slide_master.element.xpath(f"p:txStyles/p:{style}/a:lvl1pPr/a:defRPr/{part}")


def _plain_deck() -> Presentation:
    """Return the library's own deck, made wide and given the report's look."""
    file = pptx.Presentation()
    file.slide_width = Inches(13.333)
    for layout in list(file.slide_layouts)[2:]:
        file.slide_layouts.remove(layout)
    places = {
        PP_PLACEHOLDER.TITLE: (0.6, 0.35, 10.3, 0.9),
        PP_PLACEHOLDER.BODY: (0.6, 1.35, 12.1, 5.6),
        PP_PLACEHOLDER.CENTER_TITLE: (0.9, 2.2, 11.5, 1.8),
        PP_PLACEHOLDER.SUBTITLE: (0.9, 4.1, 11.5, 1.0),
        PP_PLACEHOLDER.SLIDE_NUMBER: (10.4, 6.98, 2.3, 0.4),
    }
    for shape in (*file.slide_master.placeholders, *_holders(file.slide_layouts[0], tuple(places))):
        if place := places.get(shape.placeholder_format.type):
            shape.left, shape.top, shape.width, shape.height = map(Inches, place)
    (look,) = file.slide_master.element.xpath("p:txStyles/p:titleStyle/a:lvl1pPr")
    look.set("algn", "l")
    look[-1].attrib.update({"sz": "2800", "b": "1"})
    look[-1][0][:] = [OxmlElement("a:srgbClr")]
    look[-1][0][0].set("val", ACCENT)
    for level in file.slide_layouts[0].element.xpath(".//a:lvl1pPr[@algn='ctr']"):
        level.set("algn", "l")
    return file


class _Deck:
    """Fills slides from the top, and starts another where the next thing would not fit.

    Lengths are in points. PowerPoint fits text only while someone edits it, so heights are
    estimated here, on the generous side.
    """

    def __init__(self, document: Document) -> None:
        self._document, template = document, document.template
        read = pptx.Presentation
        self.file = office.opened(template, "presentation", read) if template else _plain_deck()
        listed = self.file.element.get_or_add_sldIdLst()
        for example in list(listed):
            self.file.part.drop_rel(example.rId)
            listed.remove(example)
        # Sections and custom shows would name the slides that are gone.
        for stale in self.file.element.xpath("p:custShowLst | .//*[*[local-name()='sectionLst']]"):
            stale.getparent().remove(stale)
        layouts = [each for master in self.file.slide_masters for each in master.slide_layouts]
        self._layout, body = self._content_layout(layouts)
        self._box = [Emu(length).pt for length in (body.left, body.top, body.width, body.height)]
        self._holder = body.placeholder_format.idx
        # A text box does not inherit the colour that suits the template's background.
        self._ink = _inherited(self._layout, body, "a:solidFill")
        self._scale = min((self.file.slide_height or Inches(7.5)) / Inches(7.5), 1.5)
        self._title = document.title
        self._waiting: Title | None = None
        self._subheading: Title | None = None
        self._slide: Slide | None = None
        self._frame: Shape | None = None
        self._texts: list[tuple[str, str]] = []
        self._used = 0.0
        self._cover(layouts)

    def _content_layout(self, layouts: Sequence[SlideLayout]) -> tuple[SlideLayout, Shape]:
        """Return the layout with a title, the least else, and the largest place for content."""

        def merit(pair: tuple[SlideLayout, Shape]) -> tuple[bool, bool, int]:
            layout, body = pair
            large = 3 * body.height > (self.file.slide_height or 0)
            return large, len(_holders(layout, _BODIES)) == 1, body.width * body.height

        pairs = [
            (layout, body)
            for layout in layouts
            for body in _holders(layout, _BODIES)
            if _holders(layout, _TITLES) and body.width and body.height
            if not layout.element.xpath(".//a:bodyPr[@vert='eaVert']")
        ]
        if not pairs:
            raise DataError(
                "The template has no layout with a title and a place for content. Add one, such "
                "as Title and Content, in PowerPoint's slide master."
            )
        return max(pairs, key=merit)

    def _cover(self, layouts: Sequence[SlideLayout]) -> None:
        opening = PP_PLACEHOLDER.CENTER_TITLE, PP_PLACEHOLDER.SUBTITLE
        fitting = [each for each in layouts if _holders(each, opening) and _holders(each, _TITLES)]
        slide = self.file.slides.add_slide(fitting[0] if fitting else self._layout)
        self._name(slide, self._document.title, None if self._document.template else 40)
        below = _holders(slide, (PP_PLACEHOLDER.SUBTITLE, *_BODIES)) or [
            slide.shapes.add_textbox(*map(Pt, (*self._box[:1], sum(self._box[1::2]), 400, 24)))
        ]
        self._write(below[0], "", self._document.byline, "body")
        self._logo(slide, 0.9)

    def _name(self, slide: Slide, text: str, size: float | None = None) -> None:
        """Set the title, smaller if it is too long for its place."""
        shape = _holders(slide, _TITLES)[0]
        usual = _inherited(slide.slide_layout, _holders(slide.slide_layout, _TITLES)[0], "@sz")
        fitted = size or int(usual[0] if usual else 4400) / 100
        width, height = Emu(shape.width).pt - 15, Emu(shape.height).pt
        while fitted > 11 and _lines(text, fitted, width) * _LINE * fitted > max(height, 40):
            fitted = size = fitted - 2
        shape.text_frame.text = " ".join(text.split())
        for run in shape.text_frame.paragraphs[0].runs:
            run.font.size = Pt(size) if size else None

    def _logo(self, slide: Slide, height: float) -> None:
        if logo := self._document.logo:
            size = logo.fitted(3 * height, height)
            left = Emu(self.file.slide_width or 0).pt - 72 * size[0] - 40
            self._picture(slide, logo, (left, 32, 72 * size[0], 72 * size[1]), "Logo")

    def _picture(self, slide: Slide, image: Image, box: Sequence[float], description: str) -> None:
        shape = slide.shapes.add_picture(io.BytesIO(image.saved(image.kinds[-1])), *map(Pt, box))
        shape.element.xpath("p:nvPicPr/p:cNvPr")[0].set("descr", description)

    def _room(self, height: float) -> Slide:
        """Return a slide with that much room left, below the heading that may be waiting."""
        waiting, self._waiting = self._waiting, None
        needed = height + (self._height(waiting.text, "heading") if waiting else 0)
        if self._slide is None or (self._used and self._used + needed > self._box[3]):
            self._slide, self._frame, self._used = self.file.slides.add_slide(self._layout), None, 0
            self._texts, waiting = [], self._subheading
            self._name(self._slide, self._title)
            # A template has the company's logo where the company wants it.
            if not self._document.template:
                self._logo(self._slide, 0.5)
        if waiting:
            self._paragraph(self._slide, waiting.text, "", "heading")
        return self._slide

    def heading(self, item: Title) -> None:
        """Start a slide, or keep a lesser heading until what follows it has found room."""
        if item.level == 1:
            if self._slide is None and self._title != self._document.title:
                self._room(0)  # A heading with nothing under it
            self._slide, self._frame, self._title = None, None, item.text
        self._waiting = self._subheading = None if item.level == 1 else item

    def _size(self, kind: str) -> float:
        return round(_SIZES[kind] * self._scale)

    def _height(self, text: str, kind: str, share: float = 1.0) -> float:
        size = self._size(kind)
        return size * (_LINE * _lines(text, size, share * self._box[2] - 15) + _GAP)

    def text(self, item: Text) -> None:
        label, rest = item.label, item.text
        while rest:
            shown = rest
            while (
                self._height(f"{label} {shown}", item.kind) > 0.88 * self._box[3]
                and len(shown) > 20
            ):
                cut = int(0.9 * len(shown))
                shown = shown[: max(shown.rfind(" ", 0, cut), shown.rfind("\n", 0, cut), cut - 30)]
            slide = self._room(self._height(f"{label} {shown}", item.kind))
            self._paragraph(slide, label, shown, item.kind)
            rest = rest[len(shown) :].lstrip()

    def _paragraph(self, slide: Slide, label: str, text: str, kind: str) -> None:
        left, top, width, _ = self._box
        if self._frame is None:
            body = slide.placeholders[self._holder]
            unused = not body.text_frame.text
            self._frame = body if unused else slide.shapes.add_textbox(0, 0, 0, 0)  # type: ignore[arg-type]
            assert self._frame is not None
            box = map(Pt, (left, top + self._used, width, 0))
            self._frame.left, self._frame.top, self._frame.width, self._frame.height = box
        height = self._height(f"{label} {text}", kind)
        self._write(self._frame, label, text, kind)
        self._texts.append((f"{label} {text}", kind))
        self._frame.height, self._used = Emu(self._frame.height + Pt(height)), self._used + height

    def _write(self, shape: Shape, label: str, text: str, kind: str) -> None:
        frame = shape.text_frame
        frame.word_wrap, frame.auto_size = True, MSO_AUTO_SIZE.NONE
        frame.vertical_anchor = MSO_ANCHOR.TOP
        paragraph = frame.add_paragraph() if frame.text else frame.paragraphs[0]
        paragraph.text, element = text, shape.element.xpath(".//a:p")[-1]
        if label:
            run = paragraph.add_run()
            run.text, run.font.bold = label + " " * bool(text), True
            element.insert(0, element.r_lst[-1])
            if kind == "caution":
                run.font.color.rgb = RGBColor.from_string(_CAUTION_INK)
        size = self._size(kind)
        paragraph.line_spacing, paragraph.space_before = 1.0, Pt(0)
        paragraph.space_after = Pt(_GAP * size)
        properties = element.get_or_add_pPr()
        properties.attrib.update({"marL": "0", "indent": "0"})
        properties.append(OxmlElement("a:buNone"))
        for run in paragraph.runs:
            run.font.size = Pt(size)
        for look in element.xpath("a:r/a:rPr"):
            look.set("lang", self._document.tag)
            if not shape.is_placeholder and not len(look):
                look.extend(map(copy.deepcopy, self._ink))

    def _caption(self, slide: Slide, caption: Caption) -> None:
        self._paragraph(slide, caption.label, caption.text, "caption")
        self._frame = None

    def figure(self, item: Figure) -> None:
        """Set a figure beside the slide's text, if that leaves room, or else alone."""
        whole = left, top, width, height = self._box
        narrow = sum(self._height(text, kind, _BESIDE) for text, kind in self._texts)
        if self._frame and self._frame.is_placeholder and narrow <= height and not self._waiting:
            self._frame.width, self._frame.height = Pt(_BESIDE * width), Pt(height)
            left, width, self._used = left + _BESIDE * width + 10, (1 - _BESIDE) * width - 10, 0
        slide = self._room(0.85 * height) if self._slide is None or self._used else self._slide
        below = self._height(str(item.caption), "caption", min(width / whole[2], 0.5))
        room = width / 72, max(height - self._used - below, 36) / 72
        across, down = (72 * length for length in item.image.fitted(*room, most=1.6))
        start = left + (width - across) / 2
        self._picture(slide, item.image, (start, top + self._used, across, down), str(item.caption))
        box = start, top + self._used + down, left + width - start, below
        frame = slide.shapes.add_textbox(*map(Pt, box))
        self._write(frame, item.caption.label, item.caption.text, "caption")
        self._frame, self._used = None, height

    def grid(self, item: Grid) -> None:
        left, top, width, height = self._box
        # A table is set smaller rather than split.
        sizes = [self._size("table") - step for step in range(4)]
        size = min(sizes, key=lambda each: len(item.parts((width - 14) / (_DIGIT * each))))
        above = self._height(str(item.caption), "caption")
        for columns, shares in item.parts((width - 14) / (_DIGIT * size)):
            widths = [_DIGIT * size * share for share in shares]
            cells = [[row[column] for column in columns] for row in item.cells]
            heights = [
                7.5
                + _LINE * size * max(map(_lines, row, [size] * len(row), [w - 11 for w in widths]))
                for row in cells
            ]
            rest = list(range(1, len(cells)))
            while True:
                whole = above + heights[0] + sum(heights[row] for row in rest)
                slide = self._room(min(whole, 0.7 * height) if whole > height else whole)
                self._caption(slide, item.caption)
                rows = [0]
                while rest and (
                    len(rows) == 1
                    or self._used + sum(heights[r] for r in [*rows, rest[0]]) <= height
                ):
                    rows.append(rest.pop(0))
                box = left + 7, top + self._used, sum(widths), sum(heights[row] for row in rows)
                shape = slide.shapes.add_table(len(rows), len(columns), *map(Pt, box))
                numeric = [item.numeric[column] for column in columns]
                _fill(shape, [cells[row] for row in rows], numeric, size)
                _space(shape, widths, [heights[row] for row in rows])
                self._used += box[3] + 14
                if not rest:
                    break
                self._used = height

    def finish(self) -> None:
        """Remove the empty placeholders, and give the slides their layout's footers."""
        for slide in self.file.slides:
            for shape in list(slide.placeholders):
                if not (shape.has_text_frame and shape.text_frame.text):
                    shape.element.getparent().remove(shape.element)
            footers = _holders(slide.slide_layout, _FOOTERS)
            for footer in footers if slide.slide_layout == self._layout else ():
                if footer.text_frame.text:
                    element = copy.deepcopy(footer.element)
                    element.nvSpPr.cNvPr.set("id", str(1 + max(s.shape_id for s in slide.shapes)))
                    slide.shapes.element.insert_element_before(element, "p:extLst")


def _fill(shape: GraphicFrame, cells: list[list[str]], numeric: list[bool], size: float) -> None:
    for row, texts in enumerate(cells):
        for column, text in enumerate(texts):
            cell = shape.table.cell(row, column)
            cell.margin_left = cell.margin_right = Pt(5)
            paragraph = cell.text_frame.paragraphs[0]
            paragraph.text = text
            paragraph.alignment = PP_ALIGN.RIGHT if numeric[column] else PP_ALIGN.LEFT
            for run in paragraph.runs:
                run.font.size = Pt(size)
    # An empty cell would make its row as high as the default size of text.
    for element in shape.element.xpath(".//a:p"):
        element.get_or_add_endParaRPr().set("sz", str(Pt(size).centipoints))


def _space(shape: GraphicFrame, widths: list[float], heights: list[float]) -> None:
    for column, width in enumerate(widths):
        shape.table.columns[column].width = Pt(width)
    for row, height in enumerate(heights):
        shape.table.rows[row].height = Pt(height)


def _lines(text: str, size: float, width: float) -> int:
    """Return about how many lines a text takes."""
    room, count = max(width / (_LETTER * size), 1), 0
    for line in text.split("\n"):
        used = 0.0
        for length in map(letters, line.split() or [""]):
            if used and used + length > room:
                count, used = count + 1, 0.0
            extra = max(math.ceil(length / room) - 1, 0)
            count, used = count + extra, used + length - extra * room + 1
        count += 1
    return count
