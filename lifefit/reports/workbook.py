"""A report as a workbook: the words and figures on one sheet, and each table in full on its own."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence

import pandas as pd
import xlsxwriter

from lifefit.io.writing import add_sheet, flat, write_text
from lifefit.reports.blocks import Block, Caution, Heading, Picture, Table

_LETTERS, _ROW_INCHES = 100, 15 / 72


def render(
    title: str, blocks: Sequence[Block | Picture], sheets: Mapping[str, pd.DataFrame]
) -> bytes:
    """Return the xlsx file."""
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        sheet, row = book.add_worksheet("Summary"), 2
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _LETTERS)
        write_text(sheet, 0, 0, title, book.add_format({"bold": True, "font_size": 15}))
        # A heading over a table belongs with that table, which has a sheet of its own.
        for block, following in zip(blocks, [*blocks[1:], None], strict=True):
            if isinstance(block, Heading) and isinstance(following, Table):
                continue
            if isinstance(block, Picture):
                image = {"image_data": io.BytesIO(block.saved("png")), "description": block.caption}
                sheet.insert_image(row, 0, f"figure{row}.png", image)
                row += round(block.size[1] / _ROW_INCHES) + 1
            elif not isinstance(block, Table):
                look = {"text_wrap": True, "valign": "top", "bold": isinstance(block, Heading)}
                caution = isinstance(block, Caution)
                text = "Caution. " * caution + block.text
                sheet.set_row(row, 15 * (len(text) // (_LETTERS - 5) + 1) + 6)
                shade = {"bg_color": "#FDF6E7"} if caution else {}
                write_text(sheet, row, 0, text, book.add_format(look | shade))
                row += 1
        for name, table in sheets.items():
            add_sheet(book, name, flat(table))
    return content.getvalue()
