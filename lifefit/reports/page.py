"""A report as one HTML page. The template escapes every text, and it holds no script."""

from __future__ import annotations

import base64

import jinja2

from lifefit.reports.document import Document, Image, letters

# In letters: a cell that may wrap, and a table that can still be printed.
_LONG_CELL, _ROOM = 28, 105


def render(document: Document) -> bytes:
    loader = jinja2.PackageLoader("lifefit.reports")
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters |= {"address": _address, "kind": lambda item: type(item).__name__}
    templates.tests["long"] = lambda cell: letters(cell) > _LONG_CELL
    return templates.get_template("report.html").render(report=document, room=_ROOM).encode()


def _address(image: Image) -> str:
    kind = image.kinds[0]
    content = base64.b64encode(image.saved(kind)).decode()
    return f"data:image/{'svg+xml' if kind == 'svg' else kind};base64,{content}"
