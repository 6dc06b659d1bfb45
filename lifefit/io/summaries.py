"""Find a small summary that stands beside a table, past an empty column."""

from __future__ import annotations

import itertools
import re
from typing import Any, NamedTuple

from lifefit.io.rows import Row, filled, is_value, is_word
from lifefit.tables.headers import header, plain
from lifefit.tables.table import is_blank

_STATISTIC = re.compile(
    r"\b(beta|eta|alpha|mu|sigma|shape|scale|slope|intercept|mean|average|median|mittelwert|min|"
    r"max|minimum|maximum|std|stdev|sd|total|sum|mttf|mtbf|b10|r2|statistics?|summary|"
    r"parameters?|metric)\b|^(n|[\u03b2\u03b7\u03c3\u03bc])\W*$|[:=]\s*$"
)
_MOST_ROWS, _MOST_COLUMNS = 30, 4


class Area(NamedTuple):
    """Some rows and columns of a sheet, counted from 0."""

    rows: range
    columns: range

    def __str__(self) -> str:
        first, last = (f"{_letters(self.columns[at])}{self.rows[at] + 1}" for at in (0, -1))
        return f"{first}:{last}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def side_summaries(rows: list[Row]) -> list[Area]:
    """Return the blocks of labelled figures beside the table. A second table is no such block."""
    used = [not all(map(is_blank, cells)) for cells in itertools.zip_longest(*rows)]
    runs = [list(run) for on, run in itertools.groupby(range(len(used)), used.__getitem__) if on]
    if len(runs) < 2:
        return []
    spans = [range(run[0], run[-1] + 1) for run in runs]
    blocks = {span: [row[span.start : span.stop] for row in rows] for span in spans}
    heights = {span: [at for at, row in enumerate(blocks[span]) if filled(row)] for span in spans}
    tallest = max(map(len, heights.values()))
    found = [
        Area(range(heights[span][0], heights[span][-1] + 1), span)
        for span in spans
        if len(span) <= _MOST_COLUMNS
        and len(heights[span]) <= _MOST_ROWS
        and is_summary(blocks[span], shorter=len(heights[span]) < tallest)
    ]
    return found if len(found) < len(spans) else []


def is_summary(rows: list[Row], *, shorter: bool = False) -> bool:
    """Tell labelled figures from units. In a ``shorter`` block the labels may be any words."""
    lines = [cells for row in rows if (cells := filled(row))]
    figures = [cells for cells in lines if any(map(is_value, cells))]
    if len(lines) == 2 and figures == lines[1:] and all(map(names_a_statistic, lines[0])):
        return True
    labels = [cells[0] for cells in lines]
    if not figures or not all(map(is_word, labels)) or len(set(labels)) < len(labels):
        return False
    if 2 * sum(names_a_statistic(cells[0]) for cells in figures) > len(figures):
        return True
    above = lines[: lines.index(figures[0])]
    if above and names_a_statistic(above[-1][0]):
        return True
    # Words over the figures are a table's header, and B1 and B2 are units.
    headed = any(len(cells) > 1 or header(cells[0]).role for cells in above)
    return shorter and not headed and not all(re.search(r"\d", cells[0]) for cells in figures)


def names_a_statistic(cell: Any) -> bool:
    """Tell whether a cell labels a figure, as "Mean life", "beta" and "Rig:" do."""
    return isinstance(cell, str) and bool(_STATISTIC.search(plain(cell[:80]).strip()))


def without(rows: list[Row], areas: list[Area]) -> list[Row]:
    """Return the rows with those areas' columns emptied."""
    gone = {column for area in areas for column in area.columns}
    return [["" if at in gone else c for at, c in enumerate(row)] for row in rows] if gone else rows
