"""Read one sheet of an xlsx, xls or ods workbook, or several that are alike, into a table."""

from __future__ import annotations

import io
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import python_calamine as calamine

from lifefit import _text
from lifefit._cautions import prefixed
from lifefit.errors import DataError
from lifefit.io import archives, biff
from lifefit.io.grid import HEAD_ROWS, Heading, find_heading, table_of
from lifefit.io.marks import Marks
from lifefit.io.rows import Row, column_of
from lifefit.io.sheet import column_of_sheet, rows_of
from lifefit.io.stacked import doubts_on_feet, on_units
from lifefit.io.summaries import is_summary
from lifefit.tables import limits
from lifefit.tables.numbers import written
from lifefit.tables.table import Table, unique_names


def read_workbook(content: bytes, sheet: Any, header: Any, named: Collection[str]) -> Table:
    """Read the sheet or the sheets that were named, or the only one that holds a table."""
    found = archives.inspect(content) if content.startswith(b"PK") else biff.inspect(content)
    cautions: list[str] = []
    try:
        with calamine.CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            if isinstance(found, list):
                found = dict(zip(book.sheet_names, found, strict=False))
            names = _visible(book) if sheet is None else _named(book, sheet)
            if sheet is None and len(names) > 1:
                names, cautions = _with_table(book, names, named)
            marks = {name: found.get(name) or Marks() for name in names}
            rows = {name: rows_of(book.get_sheet_by_name(name), marks[name]) for name in names}
            others = [repr(name) for name in book.sheet_names if name not in names]
    except BaseException as error:
        # A panic in the Rust reader derives from BaseException alone.
        foreign = isinstance(error, calamine.CalamineError | OverflowError | OSError)
        if foreign or type(error).__name__ == "PanicException":
            raise DataError(archives.DAMAGED.format(error)) from None
        raise
    tables = {name: _table(rows[name], marks[name], header, named) for name in names}
    table = _joined(tables) if isinstance(sheet, list | tuple) else tables[names[0]]
    note = f"Sheet{'s' * (len(names) > 1)} {_text.listed([repr(name) for name in names])}"
    note += f", and not {_text.listed(others, 'or')}." if others else "."
    return replace(table, notes=(note, *table.notes), cautions=(*cautions, *table.cautions))


def _visible(book: Any) -> list[str]:
    visible = calamine.SheetVisibleEnum.Visible
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if not sheets:
        raise DataError("The workbook has no sheet of cells.")
    return [s.name for s in sheets if s.visible == visible] or [s.name for s in sheets]


def _named(book: Any, sheet: Any) -> list[str]:
    names, found = book.sheet_names, []
    for one in (sheet or [sheet]) if isinstance(sheet, list | tuple) else [sheet]:
        alike = [name for name in names if name.strip().lower() == str(one).strip().lower()]
        if not alike:
            raise DataError(f"sheet={one!r} names no sheet. The sheets to choose from: {names}.")
        found.append(one if one in alike else alike[0])
    if len(set(found)) < len(found):
        raise DataError(f"sheet={sheet!r} names a sheet twice, which would count its units twice.")
    return found


def _with_table(book: Any, names: list[str], named: Collection[str]) -> tuple[list[str], list[str]]:
    """Keep the one sheet that looks like data, or ask. Caution about others that could be."""
    tables: dict[str, tuple[Heading, list[Row]]] = {}
    for name in names:
        rows = book.get_sheet_by_name(name).to_python(nrows=HEAD_ROWS)
        heading = find_heading(rows, None, named)
        if heading.start < len(rows):
            tables[name] = heading, rows[heading.start :]
    found = [name for name, (heading, _) in tables.items() if heading.familiar] or list(tables)
    if len(found) > 1:
        headers = [sorted(filter(None, map(_key, tables[name][0].names or ()))) for name in found]
        alike = max(
            ([n for n, own in zip(found, headers, strict=True) if own == one] for one in headers),
            key=len,
        )
        raise DataError(
            f"Sheets {_text.listed([repr(name) for name in found])} each hold a table. Choose one "
            f"with sheet=, such as sheet={found[0]!r}"
            + (f", or read them as one with sheet={alike!r}." if len(alike) > 1 else ".")
        )
    rivals = [
        repr(n) for n, (_, rows) in tables.items() if n not in found and _could_be_lives(rows)
    ]
    caution = (
        f"Only sheet {(found or names)[0]!r} was read, though there is also a table of numbers in "
        f"{_text.listed(rivals)}. If that holds more units, give it the same header and list the "
        "sheets with sheet=. If not, name the one sheet with sheet=."
        if rivals
        else ""
    )
    return (found or names)[:1], [caution] if caution else []


def _could_be_lives(rows: list[Row]) -> bool:
    """Tell whether a column has several numbers, which neither count the rows nor are a summary."""
    for at in range(len(rows[0])):
        cells = column_of(rows, at)
        numbers = [np.fmax(n.point, n.comma) for cell in cells if (n := written(cell))]
        if len(numbers) >= max(3, 0.8 * len(cells)) and (np.diff(numbers) != 1).any():
            return not is_summary(rows)
    return False


def _table(rows: list[list[Any]], marks: Marks, header: Any, named: Collection[str]) -> Table:
    head = rows[: HEAD_ROWS + (header if isinstance(header, int) else 0)]
    heading = find_heading(list(head), header, named)
    names, columns, notes, cautions = dict(enumerate(heading.names or ())), [], [], []
    for at, cells in enumerate(zip(*rows[heading.start :], strict=True)):
        column, noted, doubts = column_of_sheet(cells, names.get(at, ""), at, heading.start, marks)
        columns.append(column)
        notes += noted
        cautions += doubts
    return table_of(heading, columns, notes=notes, cautions=cautions)


def _key(name: str) -> str:
    return name.casefold()


def _joined(tables: dict[str, Table]) -> Table:
    """Put sheets with the same columns one below another, and add a column that names the sheet."""
    (first, model), *_ = tables.items()
    columns = {sheet: {_key(n): c for n, c in t.columns.items()} for sheet, t in tables.items()}
    for sheet, table in tables.items():
        if not len(table):
            raise DataError(f"Sheet {sheet!r} has no rows of data. Leave it out of sheet=.")
        if not len(model.columns) == len(table.columns) == len(columns[sheet]) or (
            columns[sheet].keys() != columns[first].keys()
        ):
            raise DataError(
                f"Sheet {first!r} has the columns {list(model.columns)}, and sheet {sheet!r} has "
                f"{list(table.columns)}. Give them the same header, or read each by itself."
            )
    cells = [np.concatenate([own[_key(n)] for own in columns.values()]) for n in model.columns]
    limits.check_shape(len(cells[0]), len(cells))
    sheets = np.repeat(np.array(list(tables), dtype=object), list(map(len, tables.values())))
    names = unique_names([*model.columns, "sheet"])
    whole = replace(
        model,
        columns=dict(zip(names, [*cells, on_units(sheets, cells)], strict=True)),
        labels=pd.Index(
            [f"{n} of sheet {s!r}" for s, table in tables.items() for n in table.labels]
        ),
        notes=(
            f"Column {names[-1]!r} names each row's sheet.",
            *(n for s, table in tables.items() for n in prefixed(f"Sheet {s!r}", table.notes)),
        ),
        cautions=tuple(c for s, t in tables.items() for c in prefixed(f"Sheet {s!r}", t.cautions)),
    )
    return replace(whole, cautions=(*whole.cautions, *doubts_on_feet(whole)))
