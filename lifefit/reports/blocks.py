"""A result as headings, sentences, tables and figures, shown as text or as HTML."""

from __future__ import annotations

import datetime as dt
import html
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import pandas as pd

from lifefit import _text
from lifefit._arrays import evenly
from lifefit._cautions import is_serious
from lifefit._messages import Message, dated, numeral, tr, tr_in
from lifefit.plots.style import PAGE

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_WIDTH = 96
_SHOWN_ROWS = 20
# Jupyter gives tables a fixed layout, and cuts off what is wider than the cell.
_SCROLLING = '<div style="overflow-x: auto"><table style="table-layout: auto; max-width: none">'
_USUAL_COLUMNS: dict[str, str] = {
    name: name
    for name in (tr_in("column", "estimate"), tr_in("column", "lower"), tr_in("column", "upper"))
}


@dataclass(frozen=True)
class _Words:
    text: str


class Heading(_Words):
    """The title of what follows."""


class Paragraph(_Words):
    """Plain sentences."""


class Caution(_Words):
    """Something that limits how far the result can be trusted."""


@dataclass(frozen=True, eq=False)
class Table:
    """A table whose index labels its rows. ``titles`` rename its columns for people.

    A DataFrame keeps only the English of a message. So ``words`` lists those among its names,
    labels and cells, and any other text there is the user's.
    """

    frame: pd.DataFrame
    titles: Mapping[str, str] | None = None
    words: Iterable[str] = ()
    caption: str = ""

    def cells(self) -> list[list[str]]:
        """Return the header and the rows as text."""
        frame, titles = self.frame, self.titles or {}
        words = {word: word for word in self.words}
        names = _USUAL_COLUMNS | words
        header = [_label(frame.index.name or ""), *(titles.get(c) or _label(c) for c in frame)]
        rows = ([_label(label), *map(_cell, row)] for label, *row in frame.itertuples(name=None))
        return [
            [name if isinstance(name, Message) else names.get(name, name) for name in header],
            *([words.get(cell, cell) for cell in row] for row in rows),
        ]

    def values(self) -> Sequence[Sequence[object]]:
        """Return what the rows of ``cells`` show."""
        return list(self.frame.itertuples(name=None))


@dataclass(frozen=True)
class Picture:
    """A figure that ``draw`` puts on the Axes that it is given.

    With no ``caption``, a report gives it the result's title.
    """

    draw: Callable[[Axes], object]
    caption: str = ""
    size: tuple[float, float] = PAGE

    def saved(self, kind: str) -> bytes:
        """Return the figure as a "png" or "svg" file."""
        from lifefit.plots.export import exported

        return exported(self.draw, self.size, kind)


Block = Heading | Paragraph | Caution | Table


def with_cautions(answer: Sequence[Block], cautions: Sequence[str]) -> list[Block]:
    """Put the reasons why an answer may be wrong before it, and the lesser cautions after."""
    before = [Caution(text) for text in cautions if is_serious(text)]
    return [*before, *answer, *(Caution(text) for text in cautions if not is_serious(text))]


def with_pictures(blocks: Sequence[Block], pictures: Sequence[Picture]) -> list[Block | Picture]:
    """Put the figures after the conclusion and the cautions, and before the first table."""
    breaks = (at for at, block in enumerate(blocks) if at and isinstance(block, Heading | Table))
    cut = next(breaks, len(blocks))
    title = blocks[0].text if isinstance(blocks[0], Heading) else ""
    pictures = [replace(picture, caption=picture.caption or title) for picture in pictures]
    headless = cut < len(blocks) and isinstance(blocks[cut], Table)
    return [*blocks[:cut], *pictures, *[Heading(tr("Results"))] * headless, *blocks[cut:]]


def rows_to_print(table: pd.DataFrame, name: str = "table") -> tuple[pd.DataFrame, list[Block]]:
    """Return a short table whole, or evenly spaced rows of a long one with a remark on that."""
    if len(table) <= 2 * _SHOWN_ROWS:
        return table, []
    remark = tr(
        "{shown} of {rows:,} rows are shown; .{name} holds them all.",
        shown=_SHOWN_ROWS,
        rows=len(table),
        name=name,
    )
    return table.iloc[evenly(len(table), _SHOWN_ROWS)], [Paragraph(remark)]


def _cell(value: object) -> str:
    if isinstance(value, str):
        return value
    if pd.isna(value):
        return ""
    if isinstance(value, float):
        return _text.probability(value)
    if isinstance(value, bool):
        return tr("True") if value else tr("False")
    return numeral(f"{value:,}") if isinstance(value, int) else _label(value)


def _label(value: object) -> str:
    if isinstance(value, float):
        return numeral(str(value))
    if isinstance(value, dt.date | pd.Period):
        return dated(str(value))
    return value if isinstance(value, str) else str(value)


def as_text(blocks: Sequence[Block]) -> str:
    """Lay the blocks out for a terminal."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            parts.append(_text_table(block.cells()))
        elif isinstance(block, Heading):
            parts.append(f"{block.text}\n{'-' * min(len(block.text), _WIDTH)}")
        elif isinstance(block, Caution):
            parts.append(textwrap.fill(f"Caution: {block.text}", _WIDTH, subsequent_indent="  "))
        else:
            parts.append(textwrap.fill(block.text, _WIDTH, break_on_hyphens=False))
    return "\n\n".join(parts)


def _text_table(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join([label.ljust(widths[0]), *map(str.rjust, values, widths[1:])]).rstrip()
        for label, *values in cells
    )


def as_html(blocks: Sequence[Block]) -> str:
    """Lay the blocks out for Jupyter, with all text escaped."""
    parts = []
    for block in blocks:
        if isinstance(block, Table):
            header, *rows = ([html.escape(cell) for cell in row] for row in block.cells())
            head = "".join(f"<th>{cell}</th>" for cell in header)
            body = "".join(
                f"<tr><th>{label}</th>{''.join(f'<td>{cell}</td>' for cell in values)}</tr>"
                for label, *values in rows
            )
            parts.append(
                f"{_SCROLLING}<thead><tr>{head}</tr></thead><tbody>{body}</tbody></table></div>"
            )
        elif isinstance(block, Heading):
            parts.append(f"<h4>{html.escape(block.text)}</h4>")
        elif isinstance(block, Caution):
            parts.append(f"<p><strong>Caution:</strong> {html.escape(block.text)}</p>")
        else:
            parts.append(f"<p>{html.escape(block.text)}</p>")
    # These classes keep MathJax from reading a user's dollar signs as mathematics.
    return '<div class="tex2jax_ignore mathjax_ignore">' + "\n".join(parts) + "</div>"


class Summary(str):
    """The text of some blocks, which Jupyter shows as HTML."""

    _blocks: Sequence[Block]

    def __new__(cls, blocks: Sequence[Block]) -> Summary:
        summary = super().__new__(cls, as_text(blocks))
        summary._blocks = blocks
        return summary

    def __reduce__(self) -> tuple[type, tuple[Sequence[Block]]]:
        return Summary, (self._blocks,)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return as_html(self._blocks)
