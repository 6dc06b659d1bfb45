"""Whatever a user passes as data, as ``LifeData``."""

from __future__ import annotations

import os
import re
from collections.abc import Hashable, Iterable, Mapping
from typing import Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from lifefit.data.arrays import table_in_series, table_of_columns
from lifefit.data.life_data import LifeData, data_in
from lifefit.errors import DataError
from lifefit.io.folders import is_paths
from lifefit.io.reading import read_data
from lifefit.tables.frames import as_pandas, as_series
from lifefit.tables.table import Table


class _ArrowStream(Protocol):
    def __arrow_c_stream__(self, requested_schema: None = None) -> object: ...


class _Query(Protocol):
    def collect(self) -> object: ...


class _Columns(Protocol):  # As a type, Mapping would allow only one kind of key.
    def items(self) -> Iterable[tuple[Hashable, object]]: ...


_Table: TypeAlias = "pd.DataFrame | _ArrowStream | _Query | _Columns"
Data: TypeAlias = "LifeData | _Table | os.PathLike[str] | str | ArrayLike"


def is_file(data: object) -> bool:
    """Tell whether this is a path, an open file or pasted text."""
    return isinstance(data, str | os.PathLike) or hasattr(type(data), "read")


def as_life_data(data: Data, keys: object = ()) -> LifeData:
    """Accept ``LifeData``, a file, a table, a dict of columns or a list of failure times.

    The columns named in ``keys`` are kept as they are, and take no other role.
    """
    if isinstance(data, LifeData):
        return data
    if is_file(data) or is_paths(data):
        return _read(data, keys)
    frame, values = as_pandas(data), None
    if frame is None and isinstance(values := as_series(data), pd.Series):
        frame = table_in_series(values, keys)
    if frame is not None:
        return data_in(Table.of(frame, keys=keys), {}, keys)
    if isinstance(data, Mapping) and any(isinstance(v, Iterable) for v in data.values()):
        return data_in(table_of_columns(data, keys), {}, keys)
    if not isinstance(values, Iterable) or isinstance(values, bytes) or hasattr(values, "dask"):
        raise DataError(
            f"Expected LifeData, a path, a table or a list of times, not {type(data).__name__}."
            + " For a Dask frame, pass its .compute()." * hasattr(values, "dask")
        )
    return LifeData(values)  # type: ignore[arg-type]


def _read(source: object, keys: object) -> LifeData:
    try:
        return read_data(source, {}, keys)
    except DataError as error:
        # The keywords of another call, and a column named 't=0', are no options of ``read``.
        own = re.sub(r"`[^`]*\(.*?\)`", "", str(error))
        if not (option := re.search(r"(?<!')\b([a-z_]+)=", own)):
            raise
        raise DataError(
            f"{error}\nSuch options go to `lifefit.read`: pass read(path, {option[1]}=...) in "
            "place of the path."
        ) from None
