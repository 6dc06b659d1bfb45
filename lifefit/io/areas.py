"""Find what a sheet holds besides its first table: a summary beside it, and tables below it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Collection, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.io.cells import Row, cell_text, filled, is_value, is_word, mostly_values
from lifefit.tables.headers import folded, header, is_measure
from lifefit.tables.numbers import is_nothing, read_numbers, written
from lifefit.tables.problems import name_rows
from lifefit.tables.table import Cells, Table, distinct, is_arrow_text, is_blank

_STATISTIC = re.compile(
    r"\b(beta|eta|alpha|mu|sigma|shape|scale|slope|intercept|mean|average|median|mittelwert|min|"
    r"max|minimum|maximum|std|stdev|sd|total|sum|mttf|mtbf|b10|r2|statistics?|summary|"
    r"parameters?|metric)\b|^(n|[\u03b2\u03b7\u03c3\u03bc])\W*$|[:=]\s*$"
)
_SUMMARY_ROWS, _SUMMARY_COLUMNS = 30, 4
_PAGE = re.compile(r"(?i)\W*\b(page|seite) \d+( ?(of|von|/) ?\d+)?\W*|\W*\bcont(inued|'?d)\b\W*$")
_MOST_TITLE_LINES, _ROWS_SAMPLED, _FOOT_ROWS = 6, 3, 8


class Area(NamedTuple):
    """Some rows and columns of a sheet, counted from 0."""

    rows: range
    columns: range

    def __str__(self) -> str:
        first, last = (f"{_letters(self.columns[at])}{self.rows[at] + 1}" for at in (0, -1))
        return f"{first}:{last}"


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def side_summaries(rows: Sequence[Row]) -> list[Area]:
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
        if len(span) <= _SUMMARY_COLUMNS
        and len(heights[span]) <= _SUMMARY_ROWS
        and is_summary(blocks[span], shorter=len(heights[span]) < tallest)
    ]
    return found if len(found) < len(spans) else []


def is_summary(rows: Sequence[Row], *, shorter: bool = False) -> bool:
    """Tell labelled figures from units. In a ``shorter`` block the labels may be any words."""
    lines = [cells for row in rows if (cells := filled(row))]
    figures = [cells for cells in lines if any(map(is_value, cells))]
    if len(lines) == 2 and figures == lines[1:] and all(map(_names_a_statistic, lines[0])):
        return True
    labels = [cells[0] for cells in lines]
    if not figures or not all(map(is_word, labels)) or len(set(labels)) < len(labels):
        return False
    if 2 * sum(_names_a_statistic(cells[0]) for cells in figures) > len(figures):
        return True
    above = lines[: lines.index(figures[0])]
    if above and _names_a_statistic(above[-1][0]):
        return True
    # Words over the figures are a table's header, and B1 and B2 are units.
    headed = any(len(cells) > 1 or header(cells[0]).role for cells in above)
    return shorter and not headed and not all(re.search(r"\d", str(cells[0])) for cells in figures)


def _names_a_statistic(cell: object) -> bool:
    """Tell whether a cell labels a figure, as "Mean life", "beta" and "Rig:" do."""
    return isinstance(cell, str) and bool(_STATISTIC.search(folded(cell[:80])))


class Stack(NamedTuple):
    """The rows that are left without the later titles and headers, and each one's title.

    ``lines`` are the rows of the first title.
    """

    rows: Array
    titles: Array
    note: str
    lines: list[int]


def find_stack(
    head: list[Row], top: int, columns: list[Cells], ragged: Array | None
) -> Stack | None:
    """Look below a titled header for more of them.

    ``head`` holds the rows above the data, of which the header is those from ``top`` on.
    """
    size = len(head) + (len(columns[0]) if columns else 0)

    def row(at: int) -> Row:
        return head[at] if at < len(head) else [cells[at - len(head)] for cells in columns]

    labels = {cells[0] for above in head[:top] if (cells := filled(above)) and _is_label(cells)}
    tables = {top: _title_lines(row, top, labels)}
    if not tables[top]:
        return None
    names, end = [_names(line) for line in head[top:]], 0
    for at in (_wordy_rows(columns) + len(head)).tolist():
        if at < end or not (lines := _title_lines(row, at, labels)):
            continue
        own = [_names(row(line)) for line in range(at, min(at + len(names), size))]
        if own == names and not (ragged is not None and ragged[at - len(head)]):
            tables[at], end = lines, at + len(names)
        elif at + 1 < size and _is_header(row(at), row(at + 1), len(filled(head[top]))):
            raise DataError(
                f"The tables {_title(row(tables[top][0]))!r} and {_title(row(lines[0]))!r} stand "
                f"one below another, and their headers, in rows {top + 1} and {at + 1}, differ. "
                "Give them the same header, or a sheet or a file each."
            )
    depth = min(map(len, tables.values()))
    texts = [[_title(row(lines[line])) for lines in tables.values()] for line in range(depth)]
    varying = [line for line in reversed(texts) if len(set(line)) > 1]
    if not varying:
        return None
    titles = [", ".join(parts) for parts in zip(*varying, strict=True)]
    later = list(tables.items())[1:]
    gone = [line for at, lines in later for line in (*lines[:depth], *range(at, at + len(names)))]
    rows = np.setdiff1d(np.arange(len(head), size), gone)
    shown = [
        tr("{title!r} (row {row})", title=title, row=at + 1)
        for title, at in zip(titles, tables, strict=True)
    ]
    listed = _text.listed(
        [*shown[:8], tr("{n} more", n=len(shown) - 8)] if len(shown) > 9 else shown
    )
    note = tr(
        "{n} tables, one below another, were read as one: {listed}.", n=len(titles), listed=listed
    )
    which = np.searchsorted(list(tables), rows) - 1
    return Stack(rows - len(head), np.array(titles, dtype=object)[which], note, tables[top][:depth])


def has_title(rows: list[Row], at: int) -> bool:
    return bool(_title_lines(rows.__getitem__, at, ()))


def _is_label(cells: Row) -> bool:
    return len(cells) == 2 and is_word(cells[0])


def _title_lines(row: Callable[[int], Row], at: int, labels: Collection[object]) -> list[int]:
    """Return the rows of the title above a row, nearest first. "Design:, B" is one too."""
    lines: list[int] = []
    for line in range(at - 1, max(at - _MOST_TITLE_LINES, 0) - 1, -1):
        cells = filled(row(line))
        if not cells and lines:
            break
        if not cells or not _title(cells):
            continue
        # A lone number is a unit, unless it is set apart.
        lone = len(cells) == 1 and not is_nothing(cells[0])
        if lone and (written(cells[0]) or not isinstance(cells[0], str)):
            lone = not line or not filled(row(line - 1))
        if not lone and not (_is_label(cells) and cells[0] in labels):
            break
        lines.append(line)
    return lines


def _title(row: Row) -> str:
    return _PAGE.sub("", " ".join(map(cell_text, filled(row)))[:200]).strip(" :#")


def _names(row: Row) -> dict[int, str]:
    return {at: name for at, cell in enumerate(row) if (name := cell_text(cell).casefold())}


def _is_header(row: Row, below: Row, width: int) -> bool:
    pairs = zip(row, below, strict=True)
    over_values = (name for name, cell in pairs if is_word(name) and is_value(cell))
    return len(filled(row)) >= min(width, 2) and any(map(is_measure, over_values))


def _wordy_rows(columns: list[Cells]) -> Array:
    """Return the rows with a word in the first column of values, and no value anywhere."""
    first = (cells for cells in columns if mostly_values(filled(cells[:_ROWS_SAMPLED].tolist())))
    key = next(first, None)
    if key is None:
        return np.zeros(0, dtype=int)
    if is_arrow_text(key):
        # Digits sort between these two, and a comparison is quick on millions of rows.
        text = pa.array(key)
        words = pc.or_(pc.less(text, "0"), pc.greater_equal(text, ":"))
        rows = np.flatnonzero(words.to_numpy(zero_copy_only=False))
    else:
        rows = np.flatnonzero([isinstance(cell, str) for cell in key])
    rows = rows[_passing(key[rows], is_word)]
    for cells in columns:
        rows = rows[~_passing(cells[rows], is_value)]
    return rows


def _passing(cells: Cells, test: Callable[[object], bool]) -> Array:
    if not len(cells):
        return np.zeros(0, dtype=bool)
    codes, values = distinct(cells)
    return np.array([test(value) for value in values])[codes]


def on_units(labels: Array, columns: list[Cells]) -> Array:
    """Blank the labels of rows with no value, so that blank rows and footnotes stay as they are."""
    rows = np.arange(len(labels))
    for cells in sorted(columns, key=lambda cells: not any(map(is_value, cells[:1]))):
        rows = rows[~_passing(cells[rows], is_value)]
    labels[rows] = ""
    return labels


def doubts_on_feet(table: Table) -> tuple[str, ...]:
    """Warn of a total or a mean at the foot of one of the tables that the last column names.

    Such rows are looked for at the end of a table, and joining has moved them from there.
    """
    columns = dict(table.columns)
    parts = columns.popitem()[1]
    units = np.flatnonzero(parts != "")
    changes = np.flatnonzero(parts[units[1:]] != parts[units[:-1]])
    doubtful = []
    for rows in np.split(units, changes + 1):
        for at in range(max(len(rows) - _FOOT_ROWS, 2), len(rows)):
            if worded := [cells for cells in columns.values() if is_word(cells[rows[at]])]:
                word = worded[0][rows[at]]
                own = _names_a_statistic(word) and word not in worded[0][rows[:at]].tolist()
                # A labelled total is found wherever it stands, as is anything at the very end.
                found = own and rows[-1] != units[-1] and not re.search("(?i)total|sum", word)
            else:
                measures = (cells[rows] for name, cells in columns.items() if is_measure(name))
                found = at == len(rows) - 1 and any(map(_ends_in_its_sum, measures))
            if found:
                doubtful.append(rows[at])
    if not doubtful:
        return ()
    where = name_rows(table.labels, np.array(doubtful))
    return (
        tr(
            "What stands in {where}, at the foot of its table, could be a total or a statistic "
            "and no unit. If it is, remove it.",
            where=where,
        ),
    )


@quiet
def _ends_in_its_sum(cells: Cells) -> bool:
    values = read_numbers(cells, "", decimal=".").values
    if np.isnan(values).any():
        values = read_numbers(cells, "", decimal=",").values
    last = values[-1]
    return bool(last > 0 and np.isclose(np.nansum(values[:-1]), last, rtol=1e-9, atol=0))
