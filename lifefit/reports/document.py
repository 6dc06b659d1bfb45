"""A report in its final words and order, which each format only has to set."""

from __future__ import annotations

import datetime as dt
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Literal

import pandas as pd

from lifefit._language import Language
from lifefit._progress import tracked

ACCENT, CAUTION_BAR, CAUTION_FILL, FAINT, RULE = "004488", "E69F00", "FDF6E7", "5F5F5F", "D0D0D0"
# In letters, the widest that a column gets before its text wraps.
_WIDEST, _BOLD = 34, 1.15


@dataclass(frozen=True)
class Title:
    """A heading, of level 1 or 2."""

    text: str
    level: int = 1


@dataclass(frozen=True)
class Text:
    """A paragraph, with a ``label`` in bold before it."""

    text: str
    kind: Literal["body", "caution", "note"] = "body"
    label: str = ""


@dataclass(frozen=True)
class Caption:
    """As in "Table", 3, "Estimates"."""

    noun: str
    number: int
    text: str

    @property
    def label(self) -> str:
        return f"{self.noun} {self.number}" + ":" * bool(self.text)

    def __str__(self) -> str:
        return f"{self.label} {self.text}".strip()


@dataclass(frozen=True, eq=False)
class Grid:
    """A table's cells, header first, and the ``values`` that its rows show."""

    caption: Caption
    cells: Sequence[Sequence[str]]
    values: Sequence[Sequence[object]]
    numeric: Sequence[bool]
    bounds: Collection[int] = ()
    """The columns that bound the one before them."""

    @cached_property
    def _limits(self) -> list[tuple[float, ...]]:
        """The least and the greatest width of each column, which take a pass over every cell."""
        return list(zip(*map(_widths, zip(*self.cells, strict=True)), strict=True))

    def parts(self, room: float) -> list[tuple[list[int], list[float]]]:
        """Return the columns and widths of tables that fit in ``room`` letters.

        Each repeats the first column, so that a wide table loses nothing at the margin.
        """
        (least, most), parts = self._limits, []
        for columns in self.groups(least, room):
            low, high = (sum(widths[c] for c in columns) for widths in (least, most))
            share = min(max((room - low) / (high - low or 1), 0), 1)
            widths = [least[c] + share * (most[c] - least[c]) for c in columns]
            parts.append((columns, [width * min(1, room / sum(widths)) for width in widths]))
        return parts

    def groups(self, widths: Sequence[float], room: float) -> list[list[int]]:
        """Share the columns among tables, keeping each estimate with its bounds."""
        runs: list[list[int]] = []
        for column in range(1, len(widths)):
            if runs and column in self.bounds and len(runs[-1]) < 3:
                runs[-1].append(column)
            else:
                runs.append([column])
        groups = [[0]]
        for run in runs:
            if groups[-1][1:] and sum(widths[c] for c in [*groups[-1], *run]) > room:
                groups.append([0])
            groups[-1] += run
        return groups


def letters(text: str) -> float:
    """Return about how wide a text is, in digits."""
    wide = sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
    broad, narrow = (sum(map(text.count, some)) for some in ("mwMW%", " .,:;()/fijlrt"))
    return len(text) + 0.9 * wide + 0.55 * broad - 0.4 * narrow + 0.15 * sum(map(str.isupper, text))


def _widths(column: Sequence[str]) -> tuple[float, float]:
    """Return a column's width with its text wrapped and unwrapped, padding included."""
    header, *cells = column
    words = [letters(word) for cell in cells for word in cell.split()]
    word = max([1, *words, *(_BOLD * letters(word) for word in header.split())])
    longest = max(map(letters, cells), default=0)
    least = min(max(word, min(longest, 14)), _WIDEST)
    return least + 2.5, max(least, longest, min(_BOLD * letters(header), _WIDEST)) + 2.5


@dataclass(frozen=True, eq=False)
class Image:
    """A picture of ``size`` inches. ``saved`` gives it as a file of one of its ``kinds``."""

    saved: Callable[[str], bytes]
    size: tuple[float, float]
    kinds: tuple[str, ...] = ("svg", "png")
    """The sharpest comes first, and the last is one that Office reads."""

    def fitted(self, width: float, height: float, most: float = 1.0) -> tuple[float, float]:
        """Return its size within a box, enlarged by at most a factor."""
        scale = min(width / self.size[0], height / self.size[1], most)
        return scale * self.size[0], scale * self.size[1]


@dataclass(frozen=True, eq=False)
class Figure:
    caption: Caption
    image: Image


Item = Title | Text | Grid | Figure


@dataclass(frozen=True, eq=False)
class Document:
    """``sheets`` are the tables in full, for a workbook."""

    title: str
    author: str
    date: dt.date
    language: Language
    logo: Image | None
    template: Path | None
    items: Sequence[Item]
    sheets: Mapping[str, pd.DataFrame]

    def in_turn(self) -> Iterator[Item]:
        """Yield the items to set. Drawing the figures takes nearly all of the time."""
        return tracked(self.items, "figures", size=lambda item: isinstance(item, Figure))

    @property
    def byline(self) -> str:
        return " \u00b7 ".join(filter(None, [self.author, self.language.date(self.date, "long")]))

    @property
    def letter_paper(self) -> bool:
        """Whether the country uses US Letter, and not A4."""
        return self.language.locale.partition("_")[2] in ("US", "CA", "MX")

    @property
    def tag(self) -> str:
        """The language as HTML and Office name it: "de-CH"."""
        return self.language.locale.replace("_", "-")
