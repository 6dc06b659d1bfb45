"""Other libraries' tables and columns as pandas ones, through Arrow, so that none is imported."""

from __future__ import annotations

import re
from contextlib import suppress
from typing import TypeAlias, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa

from lifefit._arrays import Array
from lifefit.errors import DataError

# A column of a table. A text file's cells are Arrow strings.
Cells: TypeAlias = "Array | pd.api.extensions.ExtensionArray"
_T = TypeVar("_T")
_DAY = 86_400 * 10**6
_MONTH = 1461 * _DAY // 48


def as_pandas(data: object) -> pd.DataFrame | None:
    """Return a pandas, Polars, Arrow or DuckDB table, or a structured array, as a DataFrame.

    Anything else, a Dask frame included, gives None. A query is run and a stream is used up, so
    call this once and keep the result.
    """
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, np.ndarray) and data.dtype.names and data.ndim == 1:
        return pd.DataFrame({name: _field(data[name]) for name in data.dtype.names})
    if hasattr(type(data), "collect_schema") and hasattr(data, "collect"):
        data = data.collect()
    rows = _arrow(data)
    if rows is None or not pa.types.is_struct(rows.type):
        return None
    # pandas stores an index that has no name under this one.
    names = [field.name for field in rows.type]
    kept = [at for at, name in enumerate(names) if not re.fullmatch(r"__index_level_\d+__", name)]
    columns = rows.flatten()
    frame = pd.DataFrame({at: _series(columns[at]) for at in kept}, copy=False)
    return frame.set_axis([names[at] for at in kept], axis=1)


def as_series(values: _T) -> _T | pd.Series:
    """Return a Polars or Arrow column as a pandas Series, and anything else as it is."""
    column = _arrow(values)
    if column is None:
        return values
    if pa.types.is_struct(column.type):
        if column.type.num_fields != 1:
            raise DataError("Expected one column, not a table. Choose the column that is meant.")
        (column,) = column.flatten()
    return _series(column).rename(getattr(values, "name", None) or None)


def _field(values: Array) -> Array:
    if values.ndim != 1:
        raise DataError("A field of the structured array holds arrays. Give each its own column.")
    return np.char.decode(values, errors="replace") if values.dtype.kind == "S" else values


def _arrow(data: object) -> pa.ChunkedArray | None:
    """Import whatever offers Arrow's C interface. A table comes as one column of structs."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return None
    try:
        if hasattr(type(data), "__arrow_c_stream__"):
            return pa.chunked_array(data)
        if hasattr(type(data), "__arrow_c_array__"):
            return pa.chunked_array([pa.array(data)])
    except (pa.ArrowException, OSError) as error:
        raise DataError(
            f"The {type(data).__name__} cannot be read through Arrow ({error}). Keep only columns "
            "of numbers, text, dates and durations."
        ) from None
    return None


def _series(column: pa.ChunkedArray) -> pd.Series:
    kind = column.type
    try:
        if pa.types.is_interval(kind):
            return _durations(column)
        if pa.types.is_nested(kind):  # to_pandas fails on the string views that Polars nests.
            return pd.Series(column.to_pylist(), dtype=object)
        if pa.types.is_decimal(kind):
            column = _numbers(column)
        elif pa.types.is_string_view(kind):
            column = column.cast(pa.large_string())
        elif pa.types.is_dictionary(kind):
            viewed = pa.types.is_string_view(kind.value_type)
            labels = pa.large_string() if viewed else kind.value_type
            column = column.cast(pa.dictionary(pa.int32(), labels, kind.ordered))
        nullable = _nullable if column.null_count else None
        return column.to_pandas(date_as_object=False, types_mapper=nullable).rename(None)
    except (pa.ArrowException, ValueError, OverflowError) as error:
        cause = f"A column of type {kind} cannot be read ({error})"
        raise DataError(f"{cause}. Cast it, or leave it out.") from None


def _nullable(kind: pa.DataType) -> pd.api.extensions.ExtensionDtype | None:
    """Keep whole numbers and booleans what they are, where NumPy's types have no blank."""
    if pa.types.is_integer(kind):
        return pd.api.types.pandas_dtype(str(kind).replace("uint", "UInt").replace("int", "Int"))
    return pd.BooleanDtype() if pa.types.is_boolean(kind) else None


def _numbers(decimals: pa.ChunkedArray) -> pa.ChunkedArray:
    # Arrow's direct cast can miss the nearest float, and 0.3 must equal 0.3.
    text = decimals.cast(pa.large_string())
    if decimals.type.scale:
        return text.cast(pa.float64())
    with suppress(pa.ArrowInvalid):
        return text.cast(pa.int64())
    return text  # So long a number is a name, and needs every digit.


def _durations(intervals: pa.ChunkedArray) -> pd.Series:
    """Convert SQL intervals, with a month of 365.25 / 12 days."""
    spans = [
        None if span is None else span.months * _MONTH + span.days * _DAY + span.nanoseconds // 1000
        for span in intervals.to_pylist()
    ]
    return pa.array(spans, pa.duration("us")).to_pandas()
