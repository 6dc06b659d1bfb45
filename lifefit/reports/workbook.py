"""A report as a workbook: the report on one sheet, and each table in full on its own."""

from __future__ import annotations

import io
import math
import numbers
import re
from typing import TYPE_CHECKING

from lifefit._language import Language
from lifefit._messages import tr
from lifefit.io.writing import add_sheet, flat, workbook_bytes, write_text
from lifefit.reports.document import (
    ACCENT,
    CAUTION_FILL,
    FAINT,
    RULE,
    Document,
    Figure,
    Grid,
    Image,
    Text,
    Title,
    letters,
)

if TYPE_CHECKING:
    from xlsxwriter.workbook import Workbook

# Widths in letters, and heights in points.
_FIRST, _OTHER, _COLUMNS, _ROW, _TALLEST = 24, 14, 8, 15, 400
# What a printed page holds, once the sheet is fitted to its width.
_PAGE = 900
_LOOKS: dict[object, dict[str, object]] = {
    "title": {"bold": True, "font_size": 16},
    1: {"bold": True, "font_size": 13, "font_color": f"#{ACCENT}", "valign": "bottom"},
    2: {"bold": True, "valign": "bottom"},
    "body": {},
    "caution": {"bg_color": f"#{CAUTION_FILL}"},
    "note": {"font_color": f"#{FAINT}"},
    "caption": {"italic": True},
}


def render(document: Document) -> bytes:
    def fill(book: Workbook) -> None:
        book.set_properties({"title": document.title, "author": document.author})
        _Summary(book, document)
        for name, table in document.sheets.items():
            add_sheet(book, name, flat(table))

    return workbook_bytes(fill)


class _Summary:
    """The first sheet, written from the top."""

    def __init__(self, book: Workbook, document: Document) -> None:
        self._book, self._language, self._row = book, document.language, 0
        self._breaks: list[int] = []
        self._used = 0.0
        self._sheet = sheet = book.add_worksheet(document.language.say(tr("Summary")))
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_paper(1 if document.letter_paper else 9)
        sheet.set_column(0, 0, _FIRST)
        sheet.set_column(1, _COLUMNS - 1, _OTHER)
        self._prose(document.title, "title", 1.5)
        self._prose(document.byline, "note")
        if document.logo:
            self._image(document.logo, document.logo.fitted(1.8, 0.6), "Logo")
        for item in document.in_turn():
            if isinstance(item, Title):
                self._prose(item.text, item.level, 1.3)
            elif isinstance(item, Text):
                self._prose(f"{item.label} {item.text}".lstrip(), item.kind)
            elif isinstance(item, Figure):
                self._image(item.image, item.image.fitted(7.5, 9), str(item.caption))
                self._prose(str(item.caption), "caption")
            else:
                self._prose(str(item.caption), "caption")
                for columns in item.groups([1] * len(item.numeric), _COLUMNS):
                    self._grid(item, columns)
        sheet.set_h_pagebreaks(self._breaks)

    def _need(self, height: float) -> None:
        """Break the printed page here, and not within what comes next."""
        if self._used and self._used + height > _PAGE:
            self._breaks.append(self._row)
            self._used = 0.0
        self._used += height

    def _prose(self, text: str, kind: object, scale: float = 1.0) -> None:
        """Write across the columns. Excel does not fit the height of merged cells by itself."""
        look = self._book.add_format({"text_wrap": True, "valign": "top"} | _LOOKS[kind])
        height = _ROW * scale * _lines(text, (_FIRST + _OTHER * (_COLUMNS - 1)) / scale) + 6
        rows = math.ceil(height / _TALLEST)
        self._need(height)
        self._sheet.merge_range(self._row, 0, self._row + rows - 1, _COLUMNS - 1, "", look)
        write_text(self._sheet, self._row, 0, text, look)
        for _ in range(rows):
            self._sheet.set_row(self._row, height / rows)
            self._row += 1

    def _image(self, image: Image, size: tuple[float, float], description: str) -> None:
        import PIL.Image

        kind = image.kinds[-1]
        with PIL.Image.open(io.BytesIO(content := image.saved(kind))) as pixels:
            scale = size[0] * (pixels.info.get("dpi") or (96,))[0] / pixels.width
        options = {"image_data": io.BytesIO(content), "description": description}
        options |= {"x_scale": scale, "y_scale": scale}
        self._need(72 * size[1] + 3 * _ROW)
        self._sheet.insert_image(self._row, 0, f"figure{self._row}.{kind}", options)
        self._row += math.ceil(72 * size[1] / _ROW)

    def _grid(self, item: Grid, columns: list[int]) -> None:
        for number, (texts, values) in enumerate(zip(item.cells, [(), *item.values], strict=True)):
            for place, column in enumerate(columns):
                text = texts[column]
                look = {"text_wrap": True, "bottom": 1, "bottom_color": f"#{RULE}", "valign": "top"}
                look["align"] = "right" if item.numeric[column] else "left"
                look["indent"] = int(bool(column) and not item.numeric[column])
                look |= {} if number else {"bold": True, "bottom_color": "#222222"}
                value = values[column] if number else None
                if pattern := _number_format(value, text, self._language):
                    shown = self._book.add_format(look | {"num_format": pattern})
                    self._sheet.write_number(self._row, place, value, shown)
                else:
                    write_text(self._sheet, self._row, place, text, self._book.add_format(look))
            lines = (_lines(texts[at], _OTHER if at else _FIRST) for at in columns)
            self._need(height := min(_ROW * max(lines) + 1, _TALLEST))
            self._sheet.set_row(self._row, height)
            self._row += 1
        self._row += 1


def _number_format(value: object, text: str, language: Language) -> str:
    """Return the format that shows a number with the digits of its text, or "" if it is none."""
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not abs(float(value)) < 1e15
    ):
        return ""
    english = text.translate(str.maketrans({language.decimal: ".", language.thousands: ","}))
    match = re.fullmatch(r"-?([\d,]+)(?:\.(\d+))?(e[-+]?\d+)?", english)
    if not match:
        return ""
    decimals = "." + "0" * len(match[2]) if match[2] else ""
    return ("#,##0" if "," in match[1] else "0") + decimals + "E+00" * bool(match[3])


def _lines(text: str, width: float) -> int:
    return sum(max(math.ceil(1.03 * letters(line) / width), 1) for line in text.split("\n"))
