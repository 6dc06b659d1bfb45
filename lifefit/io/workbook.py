"""Read one sheet of an xlsx, xls or ods workbook, or several that are alike, into a table."""

from __future__ import annotations

import io
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import python_calamine as calamine
from python_calamine import CalamineWorkbook

from lifefit import _text
from lifefit._cautions import prefixed
from lifefit._messages import tr, tr_count
from lifefit.errors import DataError
from lifefit.io import archives, biff
from lifefit.io.areas import doubts_on_feet, is_summary, on_units
from lifefit.io.cells import Row, column_of
from lifefit.io.grid import HEAD_ROWS, Heading, find_heading, prefaced, table_of
from lifefit.io.sheet import DAMAGED, Marks, column_of_sheet, open_sheet, rows_of
from lifefit.tables import limits
from lifefit.tables.numbers import written
from lifefit.tables.problems import RowOf, listed_names
from lifefit.tables.table import Table, unique_names


def read_workbook(content: bytes, sheet: object, header: object, named: Collection[str]) -> Table:
    """Read the sheet or the sheets that were named, or the only one that holds a table."""
    found = archives.inspect(content) if content.startswith(b"PK") else biff.inspect(content)
    cautions: list[str] = []
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            if isinstance(found, list):
                found = dict(zip(book.sheet_names, found, strict=False))
            names = _visible(book) if sheet is None else _named(book, sheet)
            if sheet is None and len(names) > 1:
                names, cautions = _with_table(book, names, named)
            marks = {name: found.get(name) or Marks() for name in names}
            rows = {name: rows_of(book, name, marks[name]) for name in names}
            others = [repr(name) for name in book.sheet_names if name not in names]
    except BaseException as error:
        # A panic in the Rust reader derives from BaseException alone.
        foreign = isinstance(error, calamine.CalamineError | OverflowError | OSError)
        if foreign or type(error).__name__ == "PanicException":
            raise DataError(DAMAGED.format(error)) from None
        raise
    tables = {name: _table(rows[name], marks[name], header, named) for name in names}
    table = _joined(tables) if isinstance(sheet, list | tuple) else tables[names[0]]
    note = tr_count("Sheet {names}", "Sheets {names}", len(names), names=listed_names(names))
    note += tr(", and not {others}.", others=_text.listed(others, "or")) if others else "."
    return prefaced(table, [note], cautions)


def _visible(book: CalamineWorkbook) -> list[str]:
    visible = calamine.SheetVisibleEnum.Visible
    sheets = [s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet]
    if not sheets:
        raise DataError("The workbook has no sheet of cells.")
    return [s.name for s in sheets if s.visible == visible] or [s.name for s in sheets]


def _named(book: CalamineWorkbook, sheet: object) -> list[str]:
    names, found = book.sheet_names, []
    for one in (sheet or [sheet]) if isinstance(sheet, list | tuple) else [sheet]:
        alike = [name for name in names if name.strip().lower() == str(one).strip().lower()]
        if not alike:
            raise DataError(f"sheet={one!r} names no sheet. The sheets to choose from: {names}.")
        found.append(one if one in alike else alike[0])
    if len(set(found)) < len(found):
        raise DataError(f"sheet={sheet!r} names a sheet twice, which would count its units twice.")
    return found


def _with_table(
    book: CalamineWorkbook, names: list[str], named: Collection[str]
) -> tuple[list[str], list[str]]:
    """Keep the one sheet that looks like data, or ask. Caution about others that could be."""
    tables: dict[str, tuple[Heading, Sequence[Row]]] = {}
    for name in names:
        rows = open_sheet(book, name, merged=False).to_python(nrows=HEAD_ROWS)
        heading = find_heading(rows, None, named)
        if heading.start < len(rows):
            tables[name] = heading, rows[heading.start :]
    found = [name for name, (heading, _) in tables.items() if heading.familiar] or list(tables)
    if len(found) > 1:
        by_header: dict[tuple[str, ...], list[str]] = {}
        for name in found:
            key = sorted(cell.casefold() for cell in tables[name][0].names or () if cell)
            by_header.setdefault(tuple(key), []).append(name)
        alike = max(by_header.values(), key=len)
        raise DataError(
            f"Sheets {_text.listed([repr(name) for name in found])} each hold a table. Choose one "
            f"with sheet=, such as sheet={found[0]!r}"
            + (f", or read them as one with sheet={alike!r}." if len(alike) > 1 else ".")
        )
    chosen = (found or names)[:1]
    rivals = [repr(n) for n in tables if n not in found and _could_be_lives(tables[n][1])]
    if not rivals:
        return chosen, []
    return chosen, [
        tr(
            "Only sheet {chosen!r} was read, though there is also a table of numbers in {rivals}. "
            "If that holds more units, give it the same header and list the sheets with sheet=. "
            "If not, name the one sheet with sheet=.",
            chosen=chosen[0],
            rivals=_text.listed(rivals),
        )
    ]


def _could_be_lives(rows: Sequence[Row]) -> bool:
    """Tell whether a column has several numbers, which neither count the rows nor are a summary."""
    for at in range(len(rows[0])):
        cells = column_of(rows, at)
        numbers = [np.fmax(n.point, n.comma) for cell in cells if (n := written(cell))]
        if len(numbers) >= max(3, 0.8 * len(cells)) and (np.diff(numbers) != 1).any():
            return not is_summary(rows)
    return False


def _table(rows: Sequence[Row], marks: Marks, header: object, named: Collection[str]) -> Table:
    head = rows[: HEAD_ROWS + (header if isinstance(header, int) else 0)]
    heading = find_heading(head, header, named)
    names, columns, notes, cautions = dict(enumerate(heading.names or ())), [], [], []
    for at, cells in enumerate(zip(*rows[heading.start :], strict=True)):
        column, noted, doubts = column_of_sheet(cells, names.get(at, ""), at, heading.start, marks)
        columns.append(column)
        notes += noted
        cautions += doubts
    return prefaced(table_of(heading, columns), notes, cautions)


def _joined(tables: dict[str, Table]) -> Table:
    """Put sheets with the same columns one below another, and add a column that names the sheet."""
    (first, model), *_ = tables.items()
    columns = {s: {str(n).casefold(): c for n, c in t.columns.items()} for s, t in tables.items()}
    for sheet, table in tables.items():
        if not len(table):
            raise DataError(f"Sheet {sheet!r} has no rows of data. Leave it out of sheet=.")
        if sorted(str(n).casefold() for n in table.columns) != sorted(columns[first]):
            raise DataError(
                f"Sheet {first!r} has the columns {list(model.columns)}, and sheet {sheet!r} has "
                f"{list(table.columns)}. Give them the same header, or read each by itself."
            )
    cells = [np.concatenate([own[key] for own in columns.values()]) for key in columns[first]]
    limits.check_shape(len(cells[0]), len(cells))
    sheets = np.repeat(np.array(list(tables), dtype=object), list(map(len, tables.values())))
    names = unique_names([*model.columns, "sheet"])
    notes: list[str] = [tr("Column {name!r} names each row's sheet.", name=names[-1])]
    labels, cautions = [], []
    for sheet, table in tables.items():
        labels += [RowOf(f"{row} of sheet {sheet!r}") for row in table.labels]
        notes += prefixed(tr("Sheet {sheet!r}", sheet=sheet), table.notes)
        cautions += prefixed(tr("Sheet {sheet!r}", sheet=sheet), table.cautions)
    joined = dict(zip(names, [*cells, on_units(sheets, cells)], strict=True))
    whole = replace(
        model, columns=joined, labels=pd.Index(labels, dtype=object), notes=tuple(notes)
    )
    return replace(whole, cautions=(*cautions, *doubts_on_feet(whole)))
