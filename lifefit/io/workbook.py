"""Read one sheet of an xlsx, xls or ods workbook into a table."""

from __future__ import annotations

import datetime as dt
import io
from collections.abc import Collection
from typing import Any

import numpy as np
import python_calamine as calamine

from lifefit import _text
from lifefit.errors import DataError
from lifefit.io import archives
from lifefit.io.grid import HEAD_ROWS, Heading, find_heading, table_of
from lifefit.tables.table import Cells, Table

_BROKEN_CELL = "#ERROR (a formula with no value)"


def read_workbook(content: bytes, sheet: Any, header: Any, named: Collection[str]) -> Table:
    """Read the sheet that was named, or the only one that holds a table."""
    broken = archives.inspect(content) if content.startswith(b"PK") else {}
    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            names = _candidates(book, sheet)
            if len(names) > 1:
                names = _with_tables(book, names, named)
            rows = _cells(book.get_sheet_by_name(names[0]), broken.get(names[0], []))
            others = [repr(name) for name in book.sheet_names if name != names[0]]
    except BaseException as error:
        # A panic in the Rust reader derives from BaseException alone.
        foreign = isinstance(error, calamine.CalamineError | OverflowError | OSError)
        if foreign or type(error).__name__ == "PanicException":
            raise DataError(archives.DAMAGED.format(error)) from None
        raise
    head = rows[: HEAD_ROWS + (header if isinstance(header, int) else 0)]
    heading = find_heading(list(head), header, named)
    columns = [_column(cells) for cells in zip(*rows[heading.start :], strict=True)]
    note = f"Sheet {names[0]!r}" + (f", and not {_text.listed(others, 'or')}." if others else ".")
    return table_of(heading, columns, notes=[note])


def _candidates(book: Any, sheet: Any) -> list[str]:
    names = book.sheet_names
    if sheet is None:
        visible = calamine.SheetVisibleEnum.Visible
        sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
        found = [s.name for s in sheets if s.visible == visible] or [s.name for s in sheets]
    else:
        found = [name for name in names if name.strip().lower() == str(sheet).strip().lower()]
    if not found:
        raise DataError(f"sheet={sheet!r} names no sheet. The sheets to choose from: {names}.")
    return found


def _with_tables(book: Any, names: list[str], named: Collection[str]) -> list[str]:
    """Keep the one sheet that looks like data, or ask."""
    tables: dict[str, Heading] = {}
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(nrows=HEAD_ROWS)
        heading = find_heading(rows, None, named)
        if heading.start < len(rows):
            tables[name] = heading
    found = [name for name, heading in tables.items() if heading.familiar] or list(tables)
    if len(found) > 1:
        raise DataError(
            f"Sheets {_text.listed([repr(name) for name in found])} each hold a table. Choose one "
            f"with sheet=, such as sheet={found[0]!r}."
        )
    return found or names


def _cells(sheet: Any, broken: list[archives.Position]) -> list[list[Any]]:
    rows = sheet.to_python(skip_empty_area=False)
    for row, column in broken:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = _BROKEN_CELL
    # A cell merged down over several rows speaks for each of them.
    for (top, left), (bottom, right) in sheet.merged_cell_ranges or ():
        if left == right and top < len(rows) and left < len(rows[top]):
            for cells in rows[top + 1 : bottom + 1]:
                cells[left] = rows[top][left]
    return rows


def _column(cells: tuple[Any, ...]) -> Cells:
    column = np.array(cells, dtype=object)
    kinds = set(map(type, cells))
    if kinds & {dt.time, dt.timedelta} and not kinds - {dt.time, dt.timedelta, str}:
        # Under a day, a duration loads as a time of day.
        midnight = dt.datetime.min
        for at, cell in enumerate(cells):
            if isinstance(cell, dt.time) and dt.timedelta in kinds:
                column[at] = dt.datetime.combine(midnight, cell) - midnight
    return column
