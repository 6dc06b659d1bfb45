"""Write a report's sections as a file, in the format that its name ends in."""

from __future__ import annotations

import datetime as dt
import importlib
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TypedDict

from lifefit._language import Language, language_named
from lifefit.errors import DataError
from lifefit.io.writing import checked_path, real_path
from lifefit.reports import images
from lifefit.reports.document import Document, Image
from lifefit.reports.layout import Layout, printable
from lifefit.reports.sections import Section

_Path = str | os.PathLike[str]
# Each is a module with ``render(document)``, which loads its library only when it is used.
_MODULES = {".html": "page", ".pdf": "pdf", ".xlsx": "workbook", ".docx": "word", ".pptx": "slides"}
_TEMPLATES = {".docx": (".docx", ".dotx"), ".pptx": (".pptx", ".potx")}
SUFFIXES = tuple(_MODULES)


class ReportOptions(TypedDict, total=False):
    """What ``Report`` and its ``save`` take, beside the title."""

    author: str | None
    logo: _Path | None
    language: _Path
    date: dt.date | str | None
    template: _Path | None


def takes_template(path: _Path, template: object) -> bool:
    """Tell whether a template is of the kind that a report of this name can take."""
    allowed = _TEMPLATES.get(Path(path).suffix.lower(), ())
    return isinstance(template, str | os.PathLike) and Path(template).suffix.lower() in allowed


@dataclass(frozen=True, eq=False)
class Cover:
    """What a report says of itself."""

    title: str | None
    author: str
    logo: Image | None
    language: Language
    date: dt.date | None

    @classmethod
    def checked(
        cls,
        title: str | None = None,
        author: str | None = None,
        logo: _Path | None = None,
        language: _Path = "en",
        date: dt.date | str | None = None,
    ) -> Cover:
        if not isinstance(author, str | None):
            raise DataError(f"author must be text, not {author!r}.")
        try:
            form = "%d.%m.%Y" if isinstance(date, str) and "." in date else "%Y-%m-%d"
            day = dt.datetime.strptime(date, form) if isinstance(date, str) else date
            day = None if day is None else dt.date(day.year, day.month, day.day)
        except (ValueError, TypeError, AttributeError):
            raise DataError(f"date must be a day, such as '2025-06-30', not {date!r}.") from None
        picture = None if logo is None else images.from_file("logo", logo)
        named = title if isinstance(title, str | None) else str(title)
        return cls(named, author or "", picture, language_named(language), day)


@dataclass(frozen=True, eq=False)
class Target:
    """Where a report goes. It is checked before any work is done for it."""

    path: Path
    cover: Cover
    template: Path | None

    @classmethod
    def checked(cls, path: _Path, cover: Cover, template: _Path | None = None) -> Target:
        file = checked_path(path, SUFFIXES)
        if template is None:
            return cls(file, cover, None)
        if not (allowed := _TEMPLATES.get(file.suffix.lower())):
            raise DataError(f"template= is for .docx and .pptx, not {file.name!r}. Leave it out.")
        if not takes_template(file, template):
            kinds = " or ".join(allowed)
            raise DataError(f"template= for {file.name!r} must be a {kinds} file: {template!r}.")
        if not (source := real_path(template)).is_file():
            raise DataError(f"There is no template {os.fspath(template)!r}. Check its name.")
        if source == real_path(file):
            raise DataError(f"{file} is the template. Save the report under another name.")
        return cls(file, cover, source)

    @classmethod
    def of(cls, path: _Path, title: str | None, options: ReportOptions) -> Target:
        """Return the target of one result's report."""
        known = ReportOptions.__annotations__
        if unknown := [name for name in options if name not in known]:
            raise TypeError(f"Unknown option {unknown[0]!r}. Use title, {', '.join(known)}.")
        author, logo, date = options.get("author"), options.get("logo"), options.get("date")
        cover = Cover.checked(title, author, logo, options.get("language", "en"), date)
        return cls.checked(path, cover, options.get("template"))

    def files(self, sections: Sequence[Section], *, lone: bool = True) -> dict[Path, bytes]:
        """Return the file's content by its path. A ``lone`` section can give it its title."""
        cover = self.cover
        layout = Layout(sections, cover.language, lone=lone)
        title = sections[0].title if cover.title is None else cover.title
        document = Document(
            printable(cover.language.say(title)),
            printable(cover.author),
            cover.date or dt.date.today(),
            cover.language,
            cover.logo,
            self.template,
            layout.items,
            layout.sheets,
        )
        module = importlib.import_module(f"lifefit.reports.{_MODULES[self.path.suffix.lower()]}")
        return {self.path: module.render(document)}
