"""A report: its parts, and the choice of format."""

from __future__ import annotations

import io
import os
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from lifefit._version import __version__
from lifefit.io.atomic import write_all
from lifefit.io.writing import checked_path
from lifefit.reports.document import Block, Caution, Displayed, Heading, Paragraph
from lifefit.tables.records import Account

SUFFIXES = (".html", ".pdf", ".xlsx")


@dataclass(frozen=True)
class Picture:
    """A figure that ``draw`` puts on the Axes that it is given. ``named_rows`` need a margin."""

    draw: Callable[[Any], Any]
    caption: str
    size: tuple[float, float] = (6.5, 5.0)
    named_rows: bool = False

    def saved(self, kind: str) -> bytes:
        """Return the figure as a "png" or "svg" file."""
        from lifefit.plots.style import offscreen_axes

        ax, content = offscreen_axes(self.size), io.BytesIO()
        figure: Any = ax.figure
        self.draw(ax)
        figure.savefig(
            content, format=kind, dpi=200, metadata={"Date": None} if kind == "svg" else {}
        )
        return content.getvalue()


@dataclass(frozen=True, eq=False)
class Report:
    """A title and what follows it. ``sheets`` are the full tables, for a workbook."""

    title: str
    blocks: Sequence[Block | Picture]
    sheets: Mapping[str, pd.DataFrame]

    @classmethod
    def of(
        cls,
        summary: Sequence[Block],
        pictures: Sequence[Picture],
        sheets: Mapping[str, pd.DataFrame],
        account: Account,
        options: Mapping[str, Any],
    ) -> Report:
        """Put the figures after a summary's conclusion and cautions, and end with its origin."""
        title, *rest = summary
        assert isinstance(title, Heading)
        cut = next(at for at, b in enumerate(rest) if not isinstance(b, Paragraph | Caution))
        results = [] if isinstance(rest[cut], Heading) else [Heading("Results")]
        source = account.source
        given = ", ".join(
            f"{name}={value!r}" for name, value in options.items() if value is not None
        )
        read = "The data were given in Python. " * (not source) + account.describe()
        origin = [
            *read.split("\n"),
            f"SHA-256: {source['sha256']}" if "sha256" in source else "",
            f"Reading options: {source['options']}" if source.get("options") else "",
            f"Options: {given}",
            f"Made with lifefit {__version__}.",
        ]
        closing: list[Block] = [Heading("To reproduce this"), *map(Paragraph, filter(None, origin))]
        return cls(title.text, [*rest[:cut], *pictures, *results, *rest[cut:], *closing], sheets)

    def content(self, path: str | os.PathLike[str]) -> bytes:
        """Return the file, in the format that the path's ending names."""
        from lifefit.reports import page, paper, workbook

        writers = {".html": page.render, ".pdf": paper.render, ".xlsx": workbook.render}
        return writers[checked_path(path, SUFFIXES).suffix.lower()](self)


class Reported(Displayed):
    """A result that can be written as a report."""

    @abstractmethod
    def _report(self) -> Report: ...

    def report(self, path: str | os.PathLike[str], *, title: str | None = None) -> None:
        """Write the conclusion, cautions, figures, tables, and what reproduces them.

        Parameters
        ----------
        path : str or path
            Ending in .html (one self-contained page), .pdf or .xlsx.
        title : str, optional
        """
        checked_path(path, SUFFIXES)
        write_all({Path(path): titled(self._report(), title).content(path)})


def titled(report: Report, title: str | None) -> Report:
    """Give a report the user's title, if there is one."""
    return report if title is None else Report(str(title), report.blocks, report.sheets)
