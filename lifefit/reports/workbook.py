"""A report as a workbook: the words and figures on one sheet, and each table in full on its own."""

from __future__ import annotations

import io

import xlsxwriter

from lifefit.io.writing import add_sheet, flat, write_text
from lifefit.reports.blocks import Caution, Heading, Picture, Table
from lifefit.reports.report import Report

_LETTERS, _ROW_INCHES = 100, 15 / 72


def render(report: Report) -> bytes:
    """Return the xlsx file."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        sheet, row = book.add_worksheet("Summary"), 2
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _LETTERS)
        write_text(sheet, 0, 0, report.title, book.add_format({"bold": True, "font_size": 15}))
        # A heading over a table belongs with that table, which has a sheet of its own.
        following = [*report.blocks[1:], None]
        for block in (
            b
            for b, after in zip(report.blocks, following, strict=True)
            if not (isinstance(b, Heading) and isinstance(after, Table))
        ):
            if isinstance(block, Picture):
                image = {"image_data": io.BytesIO(block.saved("png")), "description": block.caption}
                sheet.insert_image(row, 0, f"figure{row}.png", image)
                row += round(block.size[1] / _ROW_INCHES) + 1
            elif not isinstance(block, Table):
                look = {"text_wrap": True, "valign": "top", "bold": isinstance(block, Heading)}
                caution = isinstance(block, Caution)
                text = "Caution. " * caution + block.text
                sheet.set_row(row, 15 * (len(text) // (_LETTERS - 5) + 1) + 6)
                write_text(
                    sheet,
                    row,
                    0,
                    text,
                    book.add_format(look | ({"bg_color": "#FDF6E7"} if caution else {})),
                )
                row += 1
        for name, table in report.sheets.items():
            add_sheet(book, name, flat(table))
    return content.getvalue()
