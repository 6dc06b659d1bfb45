"""Turn a sheet's loaded values and its marks into the cells that its author meant."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import python_calamine as calamine
from python_calamine import CalamineSheet, CalamineWorkbook

from lifefit._messages import numeral, tr
from lifefit.io.cells import Row, filled, is_value
from lifefit.tables import limits
from lifefit.tables.dates import Serial1904, is_placeholder
from lifefit.tables.headers import header, is_measure
from lifefit.tables.numbers import duration
from lifefit.tables.table import Cells, is_blank

Position = tuple[int, int]
_Loaded = int | float | str | dt.time | dt.date | dt.timedelta
DAMAGED = "The workbook is damaged, or locked with a password ({}). Open it and save it again."
# The built-in formats that matter here, by their numbers in xls and xlsx.
BUILT_IN_FORMATS = dict.fromkeys((9, 10), "0%") | dict.fromkeys((18, 19, 20, 21, 45, 47), "h:mm")
_DAY = dt.timedelta(days=1)
# No unit in a table was shipped this early, so such a date is a number in a date's format.
_EARLY_DAYS = 20_000
# Excel counts a 29 February 1900, which loads as the 28th.
_MARCH_1900 = dt.datetime(1900, 3, 1)
_COUNTS = ("count", "failures", "suspensions")


@dataclass
class Marks:
    """One sheet's cells with no value, its merged ranges, and how its numbers are shown.

    ``shown`` gives, for "percent" or "clock" and a column, the last row that is shown so.
    ``first_year`` is that of day 0 or 1: 1900 or 1904 in Excel, and 1899 in ods.
    """

    broken: dict[Position, str] = field(default_factory=dict)
    merged: list[tuple[Position, Position]] = field(default_factory=list)
    shown: dict[tuple[str, int], int] = field(default_factory=dict)
    first_year: int = 1900


def kind_of_format(code: str) -> str | None:
    """Tell whether a number format shows a percentage, or a time with no date."""
    bare = re.sub(r'"[^"]*"|\\.|\[[^\]]*\]', "", code[:255].lower())
    if "%" in bare:
        return "percent"
    dated = re.search("y|mmm|m[-/.]d|d[-/.]m", bare)
    return "clock" if re.search("[hs]", bare) and not dated else None


def check_extent(rows: int, columns: int) -> None:
    """Refuse a sheet whose furthest cell lies so far out that the blanks would fill the memory."""
    remedy = "Delete the stray cells far from the table, or save the sheet as CSV."
    limits.check(rows * columns, limits.SHEET_CELLS, "A sheet spans {} cells", remedy)


def open_sheet(book: CalamineWorkbook, name: str, *, merged: bool) -> CalamineSheet:
    """From python-calamine 0.12 on, the call must say whether to load the merged ranges."""
    get: Callable[..., CalamineSheet] = book.get_sheet_by_name
    asks = hasattr(calamine, "MergedCellsNotLoaded")
    return get(name, load_merged_cells=merged) if asks else get(name)


def rows_of(book: CalamineWorkbook, name: str, marks: Marks) -> list[list[_Loaded]]:
    """Return a sheet's rows, with cells that have no value marked, and merged ones filled."""
    # The loader has no merged ranges for ods, so those are already in the marks.
    excel = marks.first_year != 1899
    sheet = open_sheet(book, name, merged=excel)
    rows = sheet.to_python(skip_empty_area=False)
    if marks.broken:
        width = max(len(rows[0]) if rows else 0, *(column + 1 for _, column in marks.broken))
        rows += [[] for _ in range(len(rows), max(marks.broken)[0] + 1)]
        rows = [row + [""] * (width - len(row)) for row in rows]
    for (row, column), text in marks.broken.items():
        rows[row][column] = text
    if marks.first_year == 1904:
        rows = [[_from_1904(cell) for cell in row] for row in rows]
    if excel:
        marks.merged = sheet.merged_cell_ranges or marks.merged
    if marks.merged:
        _fill_merged(rows, marks)
    return rows


def _from_1904(cell: _Loaded) -> _Loaded:
    if isinstance(cell, int | float) and _EARLY_DAYS - 1462 < cell < 4 * _EARLY_DAYS:
        return Serial1904(cell)
    return cell


def _fill_merged(rows: list[list[_Loaded]], marks: Marks) -> None:
    """Let a merged cell speak for each row that it spans, and a merged value for each column.

    Rows and columns with nothing of their own are only layout, and stay empty.
    """
    counts = [len(filled(row)) for row in rows]
    valued = [any(map(is_value, cells)) for cells in zip(*rows, strict=True)]
    for (top, left), (bottom, right) in marks.merged:
        if top >= len(rows) or left >= len(valued) or is_blank(cell := rows[top][left]):
            continue
        wide = is_value(cell) and (counts[top] > 1 or not isinstance(cell, str))
        across = [at for at in range(left + 1, min(right + 1, len(valued))) if wide and valued[at]]
        for row in range(top, min(bottom + 1, len(rows))):
            for at in (left, *across) if counts[row] else ():
                rows[row][at] = cell


def column_of_sheet(
    cells: Row, name: str, at: int, start: int, marks: Marks
) -> tuple[Cells, list[str], list[str]]:
    """Return column ``at``, which begins in row ``start``, with any notes and cautions on it."""
    column, kinds = np.array(cells, dtype=object), set(map(type, cells))
    notes, cautions = list[str](), list[str]()
    dated = kinds & {dt.date, dt.datetime}
    clock = marks.shown.get(("clock", at), -1) >= start
    if (clock or dt.timedelta in kinds) and (spans := _as_durations(cells, marks)):
        column[list(spans)] = list(spans.values())
    elif dated and is_measure(name) and (numbers := _as_numbers(cells, marks)):
        column[list(numbers)] = list(numbers.values())
        notes.append(
            tr(
                "Numbers under {name!r} are formatted as dates, and were read as numbers.",
                name=name,
            )
        )
    percent = marks.shown.get(("percent", at), -1) >= start
    if percent and is_measure(name) and "%" not in name and "percent" not in name.lower():
        cautions.append(
            tr(
                "Cells under {name!r} are formatted as percentages, so {shown} was read as {read}. "
                "Give them a number's format, and check their size.",
                name=name,
                shown=numeral("412%"),
                read=4.12,
            )
        )
    down = (top for (top, left), (end, _) in marks.merged if left == at and start <= top < end)
    if header(name).role in _COUNTS and (top := next(down, None)) is not None:
        row = top + 1
        cautions.append(
            tr(
                "The cell under {name!r} in row {row} is merged with those below, and was counted "
                "for each of their rows. If it is their total, give each row its own number.",
                name=name,
                row=row,
            )
        )
    return column, notes, cautions


def _days(cell: object, marks: Marks) -> float | None:
    """Return the number that a workbook holds for a date or a time of day."""
    if isinstance(cell, dt.time):
        return (dt.datetime.combine(dt.date.min, cell) - dt.datetime.min) / _DAY
    if not isinstance(cell, dt.date):
        return None
    stamp = cell if isinstance(cell, dt.datetime) else dt.datetime.combine(cell, dt.time())
    if marks.first_year == 1904:
        return (stamp - dt.datetime(1904, 1, 1)) / _DAY
    shifted = marks.first_year == 1900 and stamp < _MARCH_1900
    if shifted and stamp >= _MARCH_1900 - _DAY:
        return None
    return (stamp - dt.datetime(1899, 12, 30)) / _DAY - shifted


def _as_durations(cells: Row, marks: Marks) -> dict[int, dt.timedelta]:
    """Return the durations of a column in a clock's format, unless it holds real dates.

    Under a day, one loads as a time of day. Over a day it loads as a date in 1900 unless its format
    has [h], and from ods as text such as PT100H.
    """
    spans = {at: day for at, cell in enumerate(cells) if (day := _days(cell, marks)) is not None}
    if max(spans.values(), default=0) >= _EARLY_DAYS:
        return {}
    for at, cell in enumerate(cells):
        if isinstance(cell, str) and cell.startswith("PT") and (day := duration(cell)):
            spans[at] = min(day, dt.timedelta.max.days)
    times_of_day = all(isinstance(cell, dt.time | str) for cell in cells)
    if times_of_day and max(spans.values(), default=0) < 1:
        return {}
    return {at: day * _DAY for at, day in spans.items()}


def _as_numbers(cells: Row, marks: Marks) -> dict[int, float]:
    """Return the numbers behind the dates of a column of ages, if a format alone made them so."""
    days = {at: day for at, cell in enumerate(cells) if (day := _days(cell, marks)) is not None}
    # A spreadsheet makes April 1945 of a typed 4.45, and this year's 1 May of 1.5. Those are lost.
    early = {at: day for at, day in days.items() if day < _EARLY_DAYS and not _is_typed(cells[at])}
    if all(is_placeholder(cells[at]) for at in early):
        return {}
    mixed = any(isinstance(cell, int | float) for cell in cells)
    return {at: round(day, 7) for at, day in (early if mixed else days).items()}


def _is_typed(cell: object) -> bool:
    return isinstance(cell, dt.date) and cell.day == 1 and cell.year >= 1930
