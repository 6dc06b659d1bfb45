"""A report as a PDF, set by Typst. All text reaches it as JSON, and so none is read as markup."""

from __future__ import annotations

import datetime as dt
import json
import shutil
import tempfile
from pathlib import Path

import matplotlib
import typst

from lifefit.plots.fonts import warn_of_missing_fonts
from lifefit.reports.document import Document, Figure, Grid, Image, Item

_TEMPLATE = Path(__file__).with_name("templates") / "report.typ"
# The font of the figures, which comes with matplotlib. The system's fonts supply other scripts.
_FONTS = Path(matplotlib.get_data_path(), "fonts", "ttf")
# In inches; and a digit of a table, in points.
_WIDTH, _TALLEST, _DIGIT = 6.7, 8.0, 5.0


def render(document: Document) -> bytes:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        content = {
            "title": document.title,
            "author": document.author,
            "byline": document.byline,
            "language": document.language.code,
            "paper": "us-letter" if document.letter_paper else "a4",
            "logo": document.logo and _image(document.logo, folder / "logo", 1.7, 0.6),
            "items": [_item(item, folder / str(at)) for at, item in enumerate(document.in_turn())],
        }
        text = json.dumps(content, ensure_ascii=False)
        warn_of_missing_fonts(text)
        (folder / "report.json").write_text(text, encoding="utf-8")
        source = shutil.copyfile(_TEMPLATE, folder / _TEMPLATE.name)
        made = dt.datetime.combine(document.date, dt.time(12), dt.UTC)
        return typst.compile(str(source), root=name, font_paths=[str(_FONTS)], timestamp=made)


def _image(image: Image, stem: Path, width: float, height: float) -> dict[str, object]:
    path = stem.with_suffix(f".{image.kinds[0]}")
    path.write_bytes(image.saved(image.kinds[0]))
    return {"file": path.name, "width": image.fitted(width, height)[0]}


def _item(item: Item, stem: Path) -> dict[str, object]:
    fields: dict[str, object] = {"type": type(item).__name__}
    if not isinstance(item, Grid | Figure):
        return fields | vars(item)
    fields |= {"label": item.caption.label, "text": item.caption.text}
    if isinstance(item, Figure):
        return fields | _image(item.image, stem, 0.8 * _WIDTH, _TALLEST)
    parts = [
        {
            "widths": [_DIGIT * width for width in widths],
            "numeric": [item.numeric[column] for column in columns],
            "cells": [[row[column] for column in columns] for row in item.cells],
        }
        for columns, widths in item.parts(72 * _WIDTH / _DIGIT)
    ]
    return fields | {"parts": parts}
