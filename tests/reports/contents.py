"""What each format of a report says, read back by its own library."""

import html
import re

import docx
import pandas as pd
import pptx
import pypdf
from docx.table import Table

SUFFIXES = ("html", "pdf", "docx", "pptx", "xlsx")


def _word(path):
    for block in docx.Document(path).iter_inner_content():
        if isinstance(block, Table):
            yield from (" | ".join(cell.text for cell in row.cells) for row in block.rows)
        else:
            yield "".join(block._p.xpath(".//w:t/text()"))


def _slides(path):
    for slide in pptx.Presentation(path).slides:
        for shape in slide.shapes:
            if shape.has_text_frame:
                yield shape.text_frame.text
            elif getattr(shape, "has_table", False):
                yield from (" | ".join(c.text for c in row.cells) for row in shape.table.rows)


def _page(path):
    text = path.read_text(encoding="utf-8").partition("<main>")[2]
    yield html.unescape(re.sub(r"<[^>]*>", "", re.sub(r"</t[hd]><t[hd]", " | <", text)))


def _workbook(path):
    sheet = pd.read_excel(path, engine="calamine", header=None, dtype=object)
    return (" | ".join(map(str, row.dropna())) for _, row in sheet.iterrows())


def _pdf(path):
    return (page.extract_text() for page in pypdf.PdfReader(path).pages)


def text_of(path):
    """Return all the text of a report, in order, with single spaces."""
    read = {".html": _page, ".pdf": _pdf, ".docx": _word, ".pptx": _slides, ".xlsx": _workbook}
    return " ".join(" ".join(read[path.suffix](path)).split())
