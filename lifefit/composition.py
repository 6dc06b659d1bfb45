"""One report from several results and the user's own text, tables and figures."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath
from typing import TYPE_CHECKING, Self

import pandas as pd

from lifefit import _text
from lifefit._habits.guidance import Suggesting
from lifefit._progress import Watched, tracked
from lifefit.errors import DataError
from lifefit.field.presentation import groups_section, is_batch
from lifefit.io.writing import write_all
from lifefit.reports import images, own
from lifefit.reports.blocks import Heading, Summary
from lifefit.reports.formats import Cover, Target
from lifefit.reports.sections import Illustration, Section
from lifefit.results.result import Result, report_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_Path = str | os.PathLike[str]


class Report(Suggesting, Watched):
    """A document for the customer: results, text, tables and figures, in the order given.

    It opens with each result's decision and serious cautions, and closes with the version, the
    options and each input's checksum. Tables and figures are numbered.

    Parameters
    ----------
    title : str
    author : str, optional
    logo : str or path, optional
        A PNG or JPEG file.
    language : str or path, default "en"
        "en" or "de", with a country if its numbers or paper differ, as in "de_CH" or "en_US"; or
        your own gettext .po file. Your own text is never translated.
    date : date or str, optional
        By default, the day on which it is saved.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import lifefit as lf
    >>> fit = lf.fit([120, 340, 560, 610, 700])
    >>> report = lf.Report("Bracket B", author="Test lab", language="de")
    >>> report.add(fit.check_requirement(50), fit).add("Five brackets.", heading="Set-up")
    <Report 'Bracket B' with 4 items>
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     report.save(pathlib.Path(folder, "bracket.docx"))
    """

    def __init__(
        self,
        title: str,
        *,
        author: str | None = None,
        logo: _Path | None = None,
        language: _Path = "en",
        date: dt.date | str | None = None,
    ) -> None:
        if not isinstance(title, str):
            raise DataError(
                f"The title must be text, not {type(title).__name__}. Results go in add: "
                'lf.Report("Title").add(result).save("report.docx").'
            )
        self._cover = Cover.checked(title, author, logo, language, date)
        self._sections: list[Section] = []
        self._in_chapter = False

    def add(self, *items: object, heading: str | None = None, caption: str | None = None) -> Self:
        """Add items, each as it is now, and return the report.

        Parameters
        ----------
        *items
            Any result, or a table from ``fit_groups``; text, in which a blank line starts a
            paragraph and nothing is markup; a DataFrame or Series; a matplotlib Figure or Axes;
            the ``pathlib.Path`` of a PNG or JPEG file; or a list of these.
        heading : str, optional
            Starts a section that holds the items. Given alone, it holds all until the next.
        caption : str, optional
            For the one table or figure among the items.
        """
        for name, text in {"heading": heading, "caption": caption}.items():
            if not isinstance(text, str | None):
                raise DataError(f"{name} must be text, not {text!r}.")
        parts = list(_flattened(items))
        sections = [_section(item, caption or "") for item in tracked(parts, "items")]
        captioned = sum(
            bool(s.sheets) or isinstance(s.content[0], Illustration)
            for s in sections
            if not s.title
        )
        if caption is not None and captioned != 1:
            raise DataError(
                f"caption= is for one table or figure of your own, and this call has {captioned}. "
                "Add each in a call of its own. A result captions its tables and figures itself."
            )
        if heading is not None:
            self._in_chapter = not sections
            self._sections.append(Section([Heading(heading)]))
        nested = self._in_chapter or heading is not None
        self._sections += [replace(section, is_nested=nested) for section in sections]
        return self

    def save(self, path: _Path, *, template: _Path | None = None) -> None:
        """Write the report, whole or not at all.

        Parameters
        ----------
        path : str or path
            Ending in .html (one self-contained page), .pdf, .docx, .pptx or .xlsx.
        template : str or path, optional
            The company's .docx or .dotx for Word, whose styles, header, footer and any text are
            kept; or its .pptx or .potx for PowerPoint, whose layouts are used without its slides.
        """
        target = Target.checked(path, self._cover, template)
        if not self._sections:
            raise DataError("The report is empty. Give it something first, with add(result).")
        write_all(target.files(self._sections, lone=False))

    def __repr__(self) -> str:
        return f"<Report {self._cover.title!r} with {_text.counted(len(self._sections), 'item')}>"


def _flattened(items: object) -> Iterator[object]:
    """Yield the items of lists, and the figure of several Axes once."""
    from matplotlib.axes import Axes

    if not isinstance(items, list | tuple) and getattr(items, "dtype", None) != "object":
        yield items.figure.figure if isinstance(items, Axes) else items
    elif isinstance(items, pd.Series | pd.Index):
        yield items
    else:
        last = None
        for item in (each for part in items for each in _flattened(part)):  # type: ignore[attr-defined]
            if item is not last or not hasattr(item, "savefig"):
                yield (last := item)


def _section(item: object, caption: str) -> Section:
    from matplotlib.figure import Figure

    from lifefit.plots.record import record_of

    if isinstance(item, Result):
        return report_of(item)
    if isinstance(item, Summary):
        raise DataError("Add the result itself, and not its summary(), which has no figures.")
    if isinstance(item, str):
        return own.text_section(item)
    if isinstance(item, Figure):
        locales = frozenset(each.locale for each in map(record_of, item.axes) if each)
        return Section([Illustration(images.snapshot(item), caption or _title_of(item), locales)])
    if isinstance(item, PurePath):
        return Section([Illustration(images.from_file("a figure", item), caption)])
    table = item.to_pandas() if hasattr(item, "to_pandas") else item
    table = table.to_frame(table.name or "") if isinstance(table, pd.Series) else table
    if not isinstance(table, pd.DataFrame):
        remedy = "Add its plot()" if hasattr(item, "plot") else "Make it text or a DataFrame"
        raise DataError(
            f"A report takes results, text, tables, figures and Paths of images, and not "
            f"{type(item).__name__}. {remedy}."
        )
    if is_batch(table):
        return groups_section(table, None)
    if not table.shape[1]:
        raise DataError("The table has no columns. Leave it out.")
    return own.table_section(table, caption)


def _title_of(figure: Figure) -> str:
    """Return the title of a figure, or of its only Axes, as its caption."""
    titles = [ax.get_title(side) for ax in figure.axes for side in ("left", "center")]
    found = [figure.get_suptitle()] if figure.get_suptitle() else list(filter(None, titles))
    return " ".join(found[0].split()) if len(found) == 1 and "$" not in found[0] else ""
