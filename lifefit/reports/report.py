"""A report: its parts, and the choice of format."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import pandas as pd

from lifefit._version import __version__
from lifefit.io.writing import checked_path
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture
from lifefit.tables.records import Provenance

SUFFIXES = (".html", ".pdf", ".xlsx")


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
        from lifefit.reports import page, paper, workbook

        suffix = checked_path(path, SUFFIXES).suffix.lower()
        if suffix == ".xlsx":
            return workbook.render(self.title, self.blocks, self.sheets)
        return (paper if suffix == ".pdf" else page).render(self.title, self.blocks)
