"""Whatever a user passes as data, as ``LifeData``."""

from __future__ import annotations

import functools
import numbers
import os
import re
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence, Sized
from typing import Protocol, TypeAlias, TypeVar, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.extensions import ExtensionArray

from lifefit.data.arrays import table_in_series, table_of_columns
from lifefit.data.life_data import LifeData, data_in, records_of
from lifefit.errors import DataError
from lifefit.io.folders import is_paths
from lifefit.io.reading import read_data
from lifefit.tables.frames import as_pandas, as_series
from lifefit.tables.headers import header
from lifefit.tables.status_words import resemblance, says_survived
from lifefit.tables.table import Table

_Function = TypeVar("_Function", bound=Callable[..., object])
_TWO_LISTS = "For the ages of the units that did not fail, pass LifeData(failures, suspensions)."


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
            + f" {_TWO_LISTS}" * (type(data).__name__ == "CensoredData")
        )
    return LifeData(values)  # type: ignore[arg-type]


def takes_status(function: _Function) -> _Function:
    """Let a function of data be called as ``function(times, failed, ...)``."""

    @functools.wraps(function)
    def called(*args: object, **options: object) -> object:
        if len(args) > 1 and (status := _status_in(args[1])) is not None:
            args = _with_status(args[0], status, args[1]), *args[2:]
        return function(*args, **options)

    return cast("_Function", called)


def _status_in(second: object) -> pd.Series | None:
    """Return a second argument as a column, unless it names distributions or is no list."""
    values = as_series(second)
    listed = isinstance(values, Sequence | np.ndarray | pd.Series | pd.Index | ExtensionArray)
    if not listed or isinstance(values, str | bytes) or not getattr(values, "ndim", 1):
        return None
    if getattr(values, "ndim", 1) > 1 or np.ma.is_masked(values):
        raise DataError("The status must be a flat list of True and False, with none masked.")
    column = (
        values
        if isinstance(values, pd.Series)
        else pd.Series(list(cast("Iterable[object]", values)), name=getattr(values, "name", None))
    )
    named = all(isinstance(value, str) or callable(value) for value in column)
    return None if named and resemblance(column.to_numpy(object)) is None else column


def _with_status(times: object, status: pd.Series, given: object) -> LifeData:
    """Join times and flags of failure, refusing a second list that could be anything else."""
    if isinstance(times, LifeData | Mapping) or is_file(times) or as_pandas(times) is not None:
        raise DataError(
            "A list as the second argument is a status, which goes only with a list of times. For "
            "a file or a table, name its column: read(path, status=..., failed=...), or "
            "LifeData.from_frame(table, status=..., failed=...)."
        )
    own_codes = (
        "say which value is a failure: LifeData.from_frame(pandas.DataFrame({'time': times, "
        "'status': status}), failed=...)."
    )
    if not all(
        isinstance(v, numbers.Real | np.bool_) and v in (0, 1) for v in status.astype(object)
    ):
        raise DataError(
            "A list as the second argument must hold True or 1 for each failure, and False or 0 "
            f"for each suspension. {_TWO_LISTS} For a status in other codes, {own_codes}"
        )
    role = header(status.name).role if status.name is not None else None
    if role not in (None, "status", "state", "failed") or says_survived(status.name or ""):
        raise DataError(
            f"The second argument marks failures with 1, and its name, {status.name!r}, suggests "
            f"something else. If 0 is a failure, pass status == 0 as an array, or {own_codes}"
        )
    ages = as_series(times)
    ages = list(ages) if isinstance(ages, Iterator) else ages
    if (size := len(ages) if isinstance(ages, Sized) else 1) != len(status):
        raise DataError(
            f"There are {size:,} times and {len(status):,} values of the status, which needs one "
            f"for each time. {_TWO_LISTS}"
        )
    # Only a Series of the user's has an index, which must agree with that of the times.
    failed = status.astype(bool) if isinstance(given, pd.Series) else status.to_numpy(bool)
    times = ages if isinstance(times, Iterator) else times
    data = data_in(table_of_columns({"time": times, "failed": failed}), {})
    if status.dtype.kind != "b" and failed.all() and records_of(data).upper.max() <= 1:
        raise DataError(
            "The second list holds only 1, which here could also be the age at which a test "
            f"ended. If every unit failed, leave it out. {_TWO_LISTS}"
        )
    return data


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
