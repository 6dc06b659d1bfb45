"""Write tables as CSV, Parquet or xlsx, in which users' text stays text."""

from __future__ import annotations

import datetime as dt
import io
import math
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from lifefit.errors import DataError
from lifefit.io.atomic import check_writable, write_all
from lifefit.tables import limits

_SUFFIXES = (".csv", ".parquet", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_575, 16_384, 32_767
_OTHER_FORMAT = "Write CSV or Parquet."


def checked_path(path: str | os.PathLike[str], suffixes: tuple[str, ...] = _SUFFIXES) -> Path:
    """Refuse a name whose ending chooses no format, or that cannot be written, before any work."""
    if Path(path).suffix.lower() not in suffixes:
        raise DataError(f"The name {str(path)!r} must end in one of {', '.join(suffixes)}.")
    check_writable(path)
    return Path(path)


def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table so that a name like ``=1+1`` stays text, whole or not at all.

    Parameters
    ----------
    table : DataFrame
        Its index is written too, if that has a name.
    path : str or path
        Ending in .csv, .parquet or .xlsx. In a CSV file, text that a spreadsheet would run as a
        formula gains a leading apostrophe.
    """
    write_all({Path(path): table_bytes(table, checked_path(path).suffix)})


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its index as columns, if that has a name."""
    named = any(name is not None for name in table.index.names)
    return pd.DataFrame(table).reset_index(drop=not named, allow_duplicates=True)


def table_bytes(table: pd.DataFrame, suffix: str) -> bytes:
    """Return the content of a file with that ending."""
    table = flat(table)
    if suffix.lower() == ".xlsx":
        return workbook_bytes({"Results": table})
    if suffix.lower() == ".csv":
        texts = [at for at, kind in enumerate(table.dtypes) if kind.kind not in "fiubmM"]
        for at in texts:
            table.isetitem(at, table.iloc[:, at].astype(object).map(_inert))
        text = table.rename(columns=_inert).to_csv(index=False, lineterminator="\n")
        # Excel reads UTF-8 as such only after a byte-order mark.
        return text.encode("utf-8" if text.isascii() else "utf-8-sig", errors="replace")
    if not table.columns.is_unique:
        raise DataError("Parquet needs a different name for each column. Rename one, or write CSV.")
    for name in table.columns[[kind.kind == "O" for kind in table.dtypes]]:
        if pd.api.types.infer_dtype(table[name].astype(object)).startswith(("mixed", "interval")):
            table[name] = table[name].astype(object).astype("string")
    return table.rename(columns=str).to_parquet(index=False)


def _inert(cell: Any) -> Any:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def workbook_bytes(sheets: Mapping[str, pd.DataFrame]) -> bytes:
    """Return an xlsx file with a sheet for each table."""
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        for name, table in sheets.items():
            add_sheet(book, name, table)
    return content.getvalue()


def write_text(sheet: Any, row: int, column: int, text: str, look: Any = None) -> None:
    """Write a cell of text, refusing one that xlsxwriter would cut short."""
    if len(text) > _CELL_LETTERS:
        where = f"Row {row + 1}, column {column + 1} of the sheet would have {{}} characters"
        limits.check(len(text), _CELL_LETTERS, where, "Write another format than xlsx.")
    sheet.write_string(row, column, text, look)


def add_sheet(book: Any, name: str, table: pd.DataFrame) -> None:
    """Add a table, writing each cell by its type so that no text becomes a formula or a link."""
    limits.check(len(table), _SHEET_ROWS, "The sheet would have {} rows", _OTHER_FORMAT)
    limits.check(table.shape[1], _SHEET_COLUMNS, "The sheet would have {} columns", _OTHER_FORMAT)
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    dated = book.add_format({"num_format": "yyyy-mm-dd"})
    for column, (title, cells) in enumerate(table.items()):
        write_text(sheet, 0, column, str(title), bold)
        sheet.set_column(column, column, max(13, len(str(title)) + 3))
        for row, cell in enumerate(cells.tolist(), 1):
            if pd.isna(cell) is True or cell == "":
                continue
            if isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif isinstance(cell, dt.date):
                sheet.write_datetime(row, column, cell, dated)
            # Excel keeps 15 digits, so a longer part number must be text.
            elif (isinstance(cell, float) and math.isfinite(cell)) or (
                isinstance(cell, int) and abs(cell) < 1e15
            ):
                sheet.write_number(row, column, cell)
            else:
                write_text(sheet, row, column, str(cell))
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, len(table), max(table.shape[1] - 1, 0))
