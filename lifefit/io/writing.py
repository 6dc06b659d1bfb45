"""Write files whole or not at all, and tables so that users' text stays text."""

from __future__ import annotations

import datetime as dt
import io
import math
import os
import secrets
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from lifefit._progress import watched
from lifefit.errors import DataError
from lifefit.tables import limits

if TYPE_CHECKING:
    from xlsxwriter.workbook import Workbook, Worksheet

_Name = str | os.PathLike[str]
_SUFFIXES = (".csv", ".parquet", ".xlsx")
_SHEET_ROWS, _SHEET_COLUMNS, _CELL_LETTERS = 1_048_575, 16_384, 32_767
_OTHER_FORMAT, _NAME_SHOWN = "Write CSV or Parquet.", 120


def checked_path(path: _Name, suffixes: tuple[str, ...] = _SUFFIXES) -> Path:
    """Refuse a name whose ending chooses no format, or that cannot be written, before any work."""
    _check_name(path)
    if Path(path).suffix.lower() not in suffixes:
        raise DataError(f"The name {str(path)!r} must end in one of {', '.join(suffixes)}.")
    check_writable(path)
    return Path(path)


def _check_name(path: object) -> None:
    if not isinstance(path, str | os.PathLike) or isinstance(os.fspath(path), bytes):
        raise DataError(f"A file is named by text or a path, and not by {type(path).__name__}.")


@watched
def write_table(table: pd.DataFrame, path: str | os.PathLike[str]) -> None:
    """Write a table so that a name like ``=1+1`` stays text, whole or not at all.

    Parameters
    ----------
    table : DataFrame
        Its index is written too, if that has a name.
    path : str or path
        Ending in .csv, .parquet or .xlsx. In a CSV file, text that a spreadsheet would run as a
        formula gains a leading apostrophe.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas as pd
    >>> import lifefit as lf
    >>> table = pd.DataFrame({"part": ["pump", "=1+1"], "b10": [410, 95]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     lf.write_table(table, path := pathlib.Path(folder, "lives.csv"))
    ...     path.read_text("utf-8-sig").splitlines()
    ['part,b10', 'pump,410', "'=1+1,95"]
    """
    if not isinstance(table, pd.DataFrame | pd.Series):
        remedy = "Pass its .table" if hasattr(table, "table") else "The table comes first"
        raise DataError(f"write_table takes a DataFrame, not {type(table).__name__}. {remedy}.")
    target = checked_path(path)
    write_all({target: table_bytes(table, target.suffix)})


def flat(table: pd.DataFrame) -> pd.DataFrame:
    """Return a table with its index as columns, if that has a name."""
    named = any(name is not None for name in table.index.names)
    return pd.DataFrame(table).reset_index(drop=not named, allow_duplicates=True)


def table_bytes(table: pd.DataFrame, suffix: str) -> bytes:
    table = flat(table)
    if suffix.lower() == ".xlsx":
        return workbook_bytes(lambda book: add_sheet(book, "Results", table))
    if suffix.lower() == ".csv":
        for at, kind in enumerate(table.dtypes):
            if kind.kind not in "fiubmM":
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


def _inert(cell: object) -> object:
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if risky else cell


def workbook_bytes(fill: Callable[[Workbook], None]) -> bytes:
    import xlsxwriter

    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "remove_timezone": True}) as book:
        fill(book)
    return content.getvalue()


def write_text(sheet: Worksheet, row: int, column: int, text: str, look: object = None) -> None:
    """Write a cell of text, refusing one that xlsxwriter would cut short."""
    if len(text) > _CELL_LETTERS:
        where = f"Row {row + 1}, column {column + 1} of the sheet would have {{}} characters"
        limits.check(len(text), _CELL_LETTERS, where, "Write another format than xlsx.")
    sheet.write_string(row, column, text, look)


def add_sheet(book: Workbook, name: str, table: pd.DataFrame) -> None:
    """Add a table, writing each cell by its type so that no text becomes a formula or a link."""
    limits.check(len(table), _SHEET_ROWS, "The sheet would have {} rows", _OTHER_FORMAT)
    limits.check(table.shape[1], _SHEET_COLUMNS, "The sheet would have {} columns", _OTHER_FORMAT)
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True, "bottom": 1})
    dated = book.add_format({"num_format": "yyyy-mm-dd"})
    for column, (title, cells) in enumerate(table.items()):
        write_text(sheet, 0, column, str(title), bold)
        longest = max(
            (len(cell) for cell in cells.head(1000).tolist() if isinstance(cell, str)), default=0
        )
        sheet.set_column(column, column, max(13, len(str(title)) + 3, min(longest + 2, 60)))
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


def check_writable(path: _Name, *, folder: bool = False) -> None:
    """Refuse a file, or a folder, that cannot be written, before any work is done for it."""
    _check_name(path)
    with _explained(path):
        target = real_path(path)
        # Below a folder that is yet to be made, the system does not look at a name's length.
        for part in target.parts[1:]:
            with suppress(FileNotFoundError, PermissionError):
                Path(target.anchor, part).lstat()
        if folder:
            _try_folder(target)
        elif not _is_stream(path, _existing(target)):
            _try_folder(target.parent)


@contextmanager
def _replacing(path: _Name) -> Iterator[Path]:
    """Yield a scratch path that takes the place of ``path`` only if the block finishes."""
    with _explained(path):
        target = real_path(path)
        old = _existing(target)
        if _is_stream(path, old):
            yield target
            return
        target.parent.mkdir(parents=True, exist_ok=True)
        scratch = target.with_name(f".{secrets.token_hex(6)}.partial")
        try:
            # What replaces a private file must be private from its first byte.
            scratch.touch(0o600 if old else 0o666, exist_ok=False)
            yield scratch
            with open(scratch, "rb+") as written:
                os.fsync(written.fileno())
            if old:
                _inherit(scratch, old)
            os.replace(scratch, target)
        finally:
            with suppress(OSError):
                scratch.unlink()


def write_all(contents: dict[Path, bytes]) -> None:
    """Write several files, replacing none until all are complete."""
    with ExitStack() as stack:
        for path, content in contents.items():
            stack.enter_context(_replacing(path)).write_bytes(content)


@contextmanager
def _explained(path: _Name) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        name = os.fspath(path)
        name = name if len(name) <= _NAME_SHOWN else f"{name[:60]}...{name[-30:]}"
        raise DataError(
            f"Cannot write {name}: {error.strerror or error}. Check the name and the folder, and "
            "close the file if another program has it open."
        ) from error


def real_path(path: _Name) -> Path:
    """Return the file that a name leads to, so that a link to it stays a link."""
    if "\0" in os.fspath(path):
        raise DataError(f"The name {os.fspath(path)!r} holds a NUL. Give another.")
    return Path(os.path.realpath(os.path.expanduser(path)))


def _existing(target: Path) -> os.stat_result | None:
    try:
        return target.stat()
    except FileNotFoundError:
        return None


def _is_stream(path: _Name, old: os.stat_result | None) -> bool:
    """Tell a pipe or a device, which is written to and must never be replaced."""
    if old and stat.S_ISDIR(old.st_mode):
        raise DataError(f"{os.fspath(path)} is a folder. Give the name of a file to write.")
    return old is not None and not stat.S_ISREG(old.st_mode)


def _try_folder(folder: Path) -> None:
    """Make and remove a file in the folder, or in the nearest above it that exists."""
    nearest = next((each for each in (folder, *folder.parents) if _existing(each)), folder)
    tempfile.TemporaryFile(dir=nearest).close()


def _inherit(scratch: Path, old: os.stat_result) -> None:
    # Only some users may give a file away, and some file systems have no owners or modes.
    if hasattr(os, "chown"):
        for owner in (-1, old.st_uid):
            with suppress(OSError):
                os.chown(scratch, owner, old.st_gid)
    with suppress(OSError):
        scratch.chmod(stat.S_IMODE(old.st_mode))
