"""Read a file of any supported kind into a table, and into ``LifeData``."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Unpack

import pandas as pd
import pyarrow as pa

from lifefit._progress import tracked, watched
from lifefit.data.life_data import LifeData, data_in
from lifefit.errors import DataError
from lifefit.io.folders import Part, folder_of
from lifefit.io.parts import Options, as_part, named_columns
from lifefit.io.sets import joined, naming
from lifefit.io.sources import Source, content_of, refusing
from lifefit.tables import limits
from lifefit.tables.frames import as_pandas, as_series
from lifefit.tables.options import ColumnOptions, checked_options
from lifefit.tables.table import Table

FILE_OPTIONS = ("sheet", "header", "separator", "encoding")
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_NOTHING = b" \t\r\n\0\xef\xbb\xbf\xff\xfe"


@watched
def read(
    source: Source | Sequence[Source] | pd.DataFrame,
    *,
    sheet: str | Sequence[str] | None = None,
    header: int | bool | None = None,
    separator: str | None = None,
    encoding: str | None = None,
    **options: Unpack[ColumnOptions],
) -> LifeData:
    """Read life data from a file as it was saved, or from a folder of files.

    What is ambiguous raises an error that names the option to settle it. Print the result to see
    how the file was read.

    Parameters
    ----------
    source : str, path, file or table
        A CSV, TSV, xlsx, xls, ods or Parquet file; "-" for standard input; or pasted text, which
        is any string with a line break. A folder, a pattern or a list of paths is read as one
        table, in which each ``key=value`` folder gives a column. A pandas, Polars, Arrow or DuckDB
        table is read as it is.
    sheet : str or list of str, optional
        The name of the sheet, where several hold tables. A list is read as one table, with a
        column ``sheet``.
    header : int or False, optional
        The header's row number, from 1, or False for none. Columns with no name are "column 1",
        "column 2" and so on.
    separator, encoding : str, optional
        For text files. By default they are detected.
    **options
        What the columns hold, as in ``LifeData.from_frame``. ``shipments`` may be any source.

    Returns
    -------
    LifeData

    Raises
    ------
    DataError
        With the cause, the rows as a spreadsheet numbers them, and the remedy.

    Examples
    --------
    >>> import lifefit as lf
    >>> data = lf.read(lf.datasets.path("genfan"))
    >>> data.n_failures, data.n_suspensions
    (12, 58)
    """
    given = {"sheet": sheet, "header": header, "separator": separator, "encoding": encoding}
    return read_data(source, given | dict(options))


def read_data(source: object, options: Options, keys: object = ()) -> LifeData:
    """Read as ``read`` does. The columns in ``keys`` are kept as they are, and take no role."""
    return data_in(*table_and_options(source, {"by": keys, **options}), keys)


def table_and_options(source: object, options: Options) -> tuple[Table, dict[str, object]]:
    """Load the source, and return it with those of ``read``'s options that concern its columns.

    ``by`` may be among the options, to name the columns of groups.
    """
    rest = column_options(options)
    table = with_options(read_table(source, options, lives=True), options)
    if (shipments := rest.get("shipments")) is not None:
        rest["shipments"] = read_table(shipments, {"encoding": options.get("encoding")})
    return table, rest


def column_options(options: Options) -> dict[str, object]:
    """Check and return those of ``read``'s options that concern the columns."""
    return checked_options({k: v for k, v in options.items() if k not in (*FILE_OPTIONS, "by")})


def with_options(table: Table, options: Options) -> Table:
    """Record with a file's table the options that were given, so that a report can repeat them."""
    given = {k: v for k, v in options.items() if v is not None and k != "by"}
    if isinstance(shipments := given.get("shipments"), str | Path):
        given["shipments"] = Path(shipments).name
    else:
        given.pop("shipments", None)
    if not given or not table.source:
        return table
    stated = ", ".join(f"{name}={value!r}" for name, value in given.items())
    return replace(table, source=table.source | {"options": stated})


def read_table(source: object, options: Options, *, lives: bool = False) -> Table:
    """Load the cells of a file, of a folder or a pattern of files, or of a table in memory.

    With ``lives`` the table is for ``interpret``, which can read files that are not alike.
    """
    if (frame := as_pandas(source)) is not None:
        if given := [name for name in FILE_OPTIONS if options.get(name) is not None]:
            raise DataError(f"{given[0]}= is for a file, and this table is already read.")
        return Table.of(frame, options, options.get("by", ()))
    if (folder := folder_of(source)) is None:
        only = source[0] if isinstance(source, list | tuple) and len(source) == 1 else source
        return _read_file(*content_of(only), options)
    parts = enumerate(tracked(folder.parts, "files"))
    tables = [read_part(part, number, options) for number, part in parts]
    return joined(tables, folder, options, lives=lives)


def read_part(part: Part, number: int, options: Options) -> Table:
    """Load one file of a folder. It may have no rows."""
    with naming(part.name):
        name, content = content_of(part.path)
        if content.strip(_NOTHING):
            table = _read_file(name, content, options)
            empty_text = not len(table) and table.from_file and not content.startswith(_WORKBOOKS)
            if empty_text and b"\n" in content.strip(_NOTHING):  # It holds more than a header.
                raise DataError("No table is found. Move the file, or choose with a pattern.")
        else:
            table = Table({}, pd.RangeIndex(0), source=_source(name, content))
        return as_part(table, part, number, options)


def _source(name: str, content: bytes) -> dict[str, str]:
    return {"file": name, "sha256": hashlib.sha256(content).hexdigest()}


def _read_file(name: str, content: bytes, options: Options) -> Table:
    """Load a file's cells. Its content tells its kind, whatever its extension."""
    for option, example in (("separator", ";"), ("encoding", "cp1252")):
        if not isinstance(value := options.get(option), str | None):
            kind = type(value).__name__
            raise DataError(f"{option}= takes text, such as {option}={example!r}, not {kind}.")
    sheet, header, separator, encoding = map(options.get, FILE_OPTIONS)
    named = named_columns({**options, "by": None})
    if content.startswith(_WORKBOOKS):
        from lifefit.io.workbook import read_workbook

        table = read_workbook(content, sheet, header, named)
    elif sheet is not None:
        raise DataError(f"{name} is not a workbook, so it has no sheets. Leave out sheet=.")
    elif content.startswith(b"PAR1"):
        table = _read_parquet(content)
    elif content.startswith(b"\x1f\x8b"):
        raise DataError(f"{name} is compressed. Unpack it, or pass gzip.open(path).")
    else:
        from lifefit.io.delimited import read_delimited

        table = read_delimited(content, encoding, separator, header, named)
    return replace(table, source=_source(name, content))


def _read_parquet(content: bytes) -> Table:
    from pyarrow import parquet

    # These come from the notes that pandas stores, as JSON, on its types and its index.
    in_notes = ValueError, TypeError, LookupError, AttributeError
    damaged = "The Parquet file is damaged ({}). Write it again."
    with refusing(damaged, pa.ArrowException, OSError, *in_notes):
        file = parquet.ParquetFile(pa.BufferReader(content))
        rows, columns = file.metadata.num_rows, file.metadata.num_columns
        limits.check_shape(rows, columns)
        limits.check(rows * columns, 5 * limits.ROWS, "The file has {} cells")
        cells = file.read()
        frame = cells.to_pandas(date_as_object=False)
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    # NumPy's integers have no blank, and as floats long part numbers would merge.
    for name, column in zip(cells.column_names, cells.columns, strict=True):
        gaps = column.null_count and pa.types.is_integer(column.type)
        if gaps and list(frame.columns).count(name) == 1:
            frame[name] = as_series(column).array
    return Table.of(frame.set_axis(pd.RangeIndex(1, len(frame) + 1)))
