"""What goes into a report, before it has a language, numbers for its captions, or a format."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from lifefit import _text
from lifefit._cautions import Footnote
from lifefit._messages import joined, tr
from lifefit.reports.blocks import Block, Paragraph, Picture, with_cautions
from lifefit.reports.document import Image
from lifefit.tables.records import Provenance


@dataclass(frozen=True, eq=False)
class Illustration:
    """The user's own figure, and the ``locales`` of any plots of lifefit's in it."""

    image: Image
    caption: str = ""
    locales: frozenset[str] = frozenset()


Content = Block | Picture | Illustration


@dataclass(frozen=True, eq=False)
class Section:
    """A result, or something of the user's own, which has no ``title``.

    ``decision`` is its answer in brief, with its cautions. ``sheets``
    are its tables in full, and ``origin`` says what reproduces it.
    """

    content: Sequence[Content]
    title: str = ""
    decision: Sequence[Block] = ()
    sheets: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    origin: Sequence[Paragraph] = ()
    is_verdict: bool = False
    is_nested: bool = False
    """It stands under a heading of the user's."""


def in_brief(decision: Sequence[Block], cautions: Sequence[str]) -> list[Block]:
    """Return a decision with the cautions that bear on it, which leaves out the footnotes."""
    return with_cautions(decision, [text for text in cautions if not isinstance(text, Footnote)])


def origin_of(provenance: Provenance | None, options: Mapping[str, object]) -> list[Paragraph]:
    """Say what was read and how it was analysed."""
    source, lines = provenance.source if provenance else {}, []
    if provenance:
        lines = [*provenance.lines()] or [""]
        if not source:
            lines[0] = (tr("The data were given in Python.") + " " + lines[0]).strip()
    if "sha256" in source:
        lines.append("SHA-256: " + source["sha256"])
    elif checksum := provenance and provenance.checksum:
        lines.append(tr("SHA-256 of their numbers: {checksum}", checksum=checksum))
    if source.get("options"):
        lines.append(tr("Reading options: {options}", options=source["options"]))
    if given := [f"{name}={value!r}" for name, value in options.items() if value is not None]:
        lines.append(tr("Options: {options}", options=joined(", ", given)))
    return [Paragraph(line) for line in lines if line]


def first_rows(table: pd.DataFrame, most: int) -> tuple[pd.DataFrame, list[Block]]:
    """Return a table, or the start of a long one with a remark on that."""
    if len(table) <= most:
        return table, []
    remark = tr(
        "The first {most:,} of {rows} are shown. The Excel form of this report holds them all.",
        most=most,
        rows=_text.counted(len(table), "row"),
    )
    return table.head(most), [Paragraph(remark)]
