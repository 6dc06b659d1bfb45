"""A report as one self-contained HTML page."""

from __future__ import annotations

import base64
from collections.abc import Sequence

import jinja2

from lifefit.reports.blocks import Block, Picture, Table

_LONG_CELL = 28


def render(title: str, blocks: Sequence[Block | Picture]) -> bytes:
    """Return the page. The template escapes every text, and figures are images with no script."""
    loader = jinja2.PackageLoader("lifefit.reports")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    parts = [(type(block).__name__, _content(block)) for block in blocks]
    page = templates.get_template("report.html").render(title=title, blocks=parts)
    return page.encode(errors="replace")


def _content(block: Block | Picture) -> object:
    if isinstance(block, Picture):
        return {"caption": block.caption, "svg": base64.b64encode(block.saved("svg")).decode()}
    if not isinstance(block, Table):
        return block.text
    cells = block.cells()
    long = [max(map(len, column)) > _LONG_CELL for column in zip(*cells, strict=True)]
    return {"header": cells[0], "rows": cells[1:], "styles": ["text long" * wide for wide in long]}
