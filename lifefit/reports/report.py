"""A report, as one self-contained HTML page, a workbook or a PDF."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import pandas as pd

from lifefit._version import __version__
from lifefit.io.writing import add_sheet, checked_path, flat, workbook_bytes, write_text
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.tables.records import Provenance

if TYPE_CHECKING:
    from xlsxwriter.workbook import Workbook

SUFFIXES = (".html", ".pdf", ".xlsx")
_LONG_CELL, _LETTERS, _ROW_INCHES = 28, 100, 15 / 72


@dataclass(frozen=True, eq=False)
class Report:
    """A title and what follows it. ``sheets`` are the full tables, for a workbook."""

    title: str
    blocks: Sequence[Block | Picture]
    sheets: Mapping[str, pd.DataFrame]

    @classmethod
    def of(
        cls,
        blocks: Sequence[Block | Picture],
        sheets: Mapping[str, pd.DataFrame],
        provenance: Provenance | None,
        options: Mapping[str, object],
        title: str | None = None,
    ) -> Report:
        """Take the first block as the title, unless one is given, and end with the origin."""
        heading, *rest = blocks
        assert isinstance(heading, Heading)
        source = provenance.source if provenance else {}
        read = ""
        if provenance:
            read = "The data were given in Python. " * (not source) + provenance.describe()
        given = ", ".join(f"{name}={v!r}" for name, v in options.items() if v is not None)
        origin = [
            *read.split("\n"),
            f"SHA-256: {source['sha256']}" if "sha256" in source else "",
            f"Reading options: {source['options']}" if source.get("options") else "",
            f"Options: {given}" if given else "",
            f"Made with lifefit {__version__}.",
        ]
        closing: list[Block] = [Heading("To reproduce this"), *map(Paragraph, filter(None, origin))]
        return cls(heading.text if title is None else str(title), [*rest, *closing], sheets)

    def content(self, path: str | os.PathLike[str]) -> bytes:
        """Return the file, in the format that the path's ending names."""
        suffix = checked_path(path, SUFFIXES).suffix.lower()
        if suffix == ".pdf":
            from lifefit.reports import paper

            return paper.render(self.title, self.blocks)
        return self._page() if suffix == ".html" else workbook_bytes(self._fill_workbook)

    def _page(self) -> bytes:
        """Return HTML. The template escapes every text, and figures are images with no script."""
        import jinja2

        loader = jinja2.PackageLoader("lifefit.reports")
        templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
        parts = [(type(block).__name__, _on_page(block)) for block in self.blocks]
        page = templates.get_template("report.html").render(title=self.title, blocks=parts)
        return page.encode(errors="replace")

    def _fill_workbook(self, book: Workbook) -> None:
        """Put the words and figures on one sheet, and each table in full on its own."""
        sheet, row = book.add_worksheet("Summary"), 2
        sheet.hide_gridlines(2)
        sheet.fit_to_pages(1, 0)
        sheet.set_column(0, 0, _LETTERS)
        write_text(sheet, 0, 0, self.title, book.add_format({"bold": True, "font_size": 15}))
        # A heading over a table belongs with that table, which has a sheet of its own.
        for block, following in pairwise([*self.blocks, None]):
            if isinstance(block, Heading) and isinstance(following, Table):
                continue
            if isinstance(block, Picture):
                image = {"image_data": io.BytesIO(block.saved("png")), "description": block.caption}
                sheet.insert_image(row, 0, f"figure{row}.png", image)
                row += round(block.size[1] / _ROW_INCHES) + 1
            elif isinstance(block, Heading | Paragraph | Caution):
                look = {"text_wrap": True, "valign": "top", "bold": isinstance(block, Heading)}
                caution = isinstance(block, Caution)
                text = "Caution. " * caution + block.text
                sheet.set_row(row, 15 * (len(text) // (_LETTERS - 5) + 1) + 6)
                shade = {"bg_color": "#FDF6E7"} if caution else {}
                write_text(sheet, row, 0, text, book.add_format(look | shade))
                row += 1
        for name, table in self.sheets.items():
            add_sheet(book, name, flat(table))


def _on_page(block: Block | Picture) -> object:
    if isinstance(block, Picture):
        return {"caption": block.caption, "svg": base64.b64encode(block.saved("svg")).decode()}
    if not isinstance(block, Table):
        return block.text
    cells = block.cells()
    long = [max(map(len, column)) > _LONG_CELL for column in zip(*cells, strict=True)]
    return {"header": cells[0], "rows": cells[1:], "styles": ["text long" * wide for wide in long]}
