"""What Word and PowerPoint files share: opening a company's template, and the file's properties."""

from __future__ import annotations

import datetime as dt
import io
import zipfile
from collections.abc import Callable
from pathlib import Path
from typing import IO, TypeVar

from lifefit._version import __version__
from lifefit.errors import DataError
from lifefit.reports.document import Document

_File = TypeVar("_File")
_TYPES, _LARGEST, _LONGEST_PROPERTY = "[Content_Types].xml", 500_000_000, 255


def opened(template: Path, kind: str, read: Callable[[IO[bytes]], _File]) -> _File:
    """Open a template as a "document" or a "presentation", from which it differs in one word."""
    content = io.BytesIO()
    try:
        with zipfile.ZipFile(template) as source, zipfile.ZipFile(content, "w") as copy:
            if sum(member.file_size for member in source.infolist()) > _LARGEST:
                raise ValueError("too large")
            for name in source.namelist():
                part = source.read(name)
                if name == _TYPES:
                    part = part.replace(b"ml.template.main+xml", f"ml.{kind}.main+xml".encode())
                copy.writestr(name, part)
        return read(content)
    except (OSError, ValueError, KeyError, SyntaxError, RuntimeError, zipfile.BadZipFile):
        raise DataError(
            f"Cannot read the template {template.name!r} as a {kind}. Open it in Office, and save "
            "it again with no password and no macros."
        ) from None


def sign(properties: object, document: Document) -> None:
    """Replace the properties that the library, or the template's author, left in a file."""
    made = dt.datetime.combine(document.date, dt.time(12))
    texts = {"title": document.title, "author": document.author, "language": document.tag}
    texts |= {"last_modified_by": document.author, "comments": f"lifefit {__version__}"}
    for name, text in texts.items():
        setattr(properties, name, text[:_LONGEST_PROPERTY])
    for name in ("created", "modified"):
        setattr(properties, name, made)
