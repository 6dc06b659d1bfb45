"""Lists, arrays and Series as tables, with nothing lost that a cast to float would lose."""

from __future__ import annotations

import datetime as dt
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, KeysView, Mapping, Set, ValuesView
from dataclasses import replace
from numbers import Real
from typing import TypeVar

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.frames import as_series
from lifefit.tables.grouping import key_columns
from lifefit.tables.headers import header, standard_unit
from lifefit.tables.index_levels import index_columns, unused_index
from lifefit.tables.status_words import resemblance
from lifefit.tables.table import Table

_T = TypeVar("_T")
NO_UNITS = "The data hold no units. Give at least one failure or suspension."
_AS_COLUMNS = "LifeData(time=..., status=..., count=...)"
_CAST_SILENTLY = {bool, np.bool_, np.timedelta64}
_TIMES = ("time", "lower", "upper", "entry", "failures", "suspensions")


def table_of_lists(failures: object, suspensions: object) -> Table:
    """Return the table of a list of failure times and one of suspension times."""
    given = {"failures": as_series(failures), "suspensions": as_series(suspensions)}
    lists, units, cautions = [], {}, []
    for name, values in given.items():
        if isinstance(values, pd.Series):
            # One status throughout says no more than the argument's name.
            if (frame := table_in_series(values, least=2)) is not None:
                if name == "failures" and suspensions is None:
                    return Table.of(frame)
                raise DataError(
                    f"{name} is a Series whose index holds data too. Pass its .reset_index() to "
                    f"LifeData.from_frame, or give columns: {_AS_COLUMNS}."
                )
            cautions += _series_cautions(name, values)
        values, unit = _without_unit([] if values is None else values)
        lists.append(_times(name, values))
        if lists[-1].size:
            units[unit and standard_unit(unit)] = unit
    if not (filled := [times for times in lists if times.size]):
        raise DataError(NO_UNITS)
    cautions += _flag_cautions(*lists)
    kinds = {times.dtype.kind for times in filled}
    if len(units) > 1 or ("m" in kinds and len(kinds) > 1):
        raise DataError(
            "failures and suspensions must be in one unit, and both durations or both numbers. "
            f"Convert one of them. If the second is a status, give columns: {_AS_COLUMNS}."
        )
    plain = kinds <= set("fium")
    time = np.concatenate([times if plain else times.astype(object) for times in filled])
    status = pd.Categorical.from_codes(np.repeat([0, 1], list(map(len, lists))), ["F", "S"])
    columns = {_titled("time", *units.values()): time, "status": status}
    return Table(columns, pd.RangeIndex(len(time)), cautions=tuple(cautions))


def table_of_columns(given: Mapping[_T, object], keys: object = ()) -> Table:
    """Return the table of columns of equal length. A single value serves every row."""
    columns, cautions = {}, []
    for name, original in given.items():
        values, unit = _without_unit(as_series(original))
        timed = header(name).option in _TIMES
        values = _listed(str(name), values, by_row=True)
        if isinstance(values, pd.Series) and not isinstance(original, pd.Series):
            values = values.array  # It has no index of its own to align by.
        elif timed and isinstance(values, np.ndarray | list | tuple):
            _refuse_lossy(name, values)  # In other columns a masked cell is a blank.
        elif isinstance(values, Mapping) and len(given) == 1:
            cautions += _series_cautions(name, pd.Series(values, name="count"))
        elif name == "time" and isinstance(values, pd.Series) and "count" not in given:
            cautions += _series_cautions(name, values)
        columns[_titled(name, unit) if timed else name] = values
    indexes = [column.index for column in columns.values() if isinstance(column, pd.Series)]
    for index in indexes[1:]:
        if not index.equals(indexes[0]):
            rows = [str(x) for x, y in zip(indexes[0], index, strict=False) if x != y][:20]
            raise DataError(
                f"The Series' indexes disagree, in rows {', '.join(rows) or 'at the end'}. Put "
                "them in one DataFrame, which aligns them."
            )
    try:
        frame = pd.DataFrame(columns)
    except (TypeError, ValueError) as error:
        raise DataError(f"The columns must be lists of equal length: {error}.") from None
    table = Table.of(frame, keys=keys)
    return replace(table, cautions=(*table.cautions, *cautions))


def table_in_series(series: pd.Series, keys: object = (), least: int = 1) -> pd.DataFrame | None:
    """Return a Series as a frame if its index holds the times, or their status, count or entry.

    A status is one only if it has at ``least`` that many values.
    """
    if isinstance(series.index, pd.RangeIndex) and series.index.name is None:
        return None
    own = header(series.name).option
    if own in ("count", "status"):
        frame = series.to_frame()
        if series.index.names == [None] and series.index.dtype.kind in "fm":
            frame = frame.rename_axis("time")
        if "time" in _options_in(index_columns(frame, {}, ())[0]):
            return frame
    frame = series.to_frame(series.name if own == "time" else "time")
    levels = index_columns(frame, {}, keys)[0]
    if key_columns(levels, keys):
        return frame
    varied = {name: level for name, level in levels.items() if level.nunique() >= least}
    status = "status" in _options_in(varied) or "words" in _looks(varied).values()
    return frame if status or _options_in(levels) - {"status"} else None


def plain_numbers(name: str, values: _T) -> _T | pd.Series:
    """Return what is to be cast to float, unless the cast would silently change its meaning."""
    listed = _listed(name, as_series(values))
    kind = _as_array(name, listed).dtype.kind
    what = {"m": "durations", "M": "dates", "b": "booleans", "c": "complex numbers"}
    if kind in what:
        hint = " For hours, divide durations by numpy.timedelta64(1, 'h')." if kind in "mM" else ""
        raise DataError(f"{name} must be plain numbers, not {what[kind]}.{hint}")
    return listed


def _options_in(levels: Iterable[Hashable]) -> set[str]:
    return {option for name in levels if (option := header(name).option)}


def _looks(levels: Mapping[Hashable, pd.Index]) -> dict[Hashable, str | None]:
    """Say how the levels whose names give them no role look like a status."""
    unknown = (name for name in levels if header(name).role in (None, "mode"))
    return {name: resemblance(levels[name].to_numpy(object)) for name in unknown}


def _series_cautions(name: object, series: pd.Series) -> list[str]:
    """Say when the times of a Series may be in its index, and not in its values."""
    index = series.index
    if isinstance(index, pd.RangeIndex) and index.name is None and index.start == 0:
        return []
    tallied = series.name in ("count", "proportion") and index.dtype.kind in "fium"
    timed = [n for n in index.names if header(n).role == "time" and index.dtype.kind != "M"]
    if tallied or (timed and header(series.name).role != "time"):
        return [
            tr(
                "The values of the Series were read as the times of {name}, and its index was not "
                "used. If the index holds the times and the values count them, as from "
                "value_counts(), pass LifeData(time=series.index, count=series).",
                name=name,
            )
        ]
    if name == "time":
        return []
    levels, cautions = index_columns(series.to_frame("time"), {}, ())
    flags = [n for n, look in _looks(levels).items() if look and levels[n].nunique() > 1]
    return cautions + [unused_index(n, tr("a status")) for n in flags]


def _without_unit(values: object) -> tuple[object, str | None]:
    """Part a quantity, as pint and astropy make, into its numbers and its unit."""
    if not isinstance(values, pd.Series | pd.DataFrame | list):
        for numbers, unit in (("magnitude", "units"), ("value", "unit")):
            if hasattr(values, numbers) and not isinstance(getattr(values, unit, ""), str):
                return getattr(values, numbers), str(getattr(values, unit)) or None
    return values, None


def _titled(name: Hashable, unit: str | None) -> Hashable:
    return f"{name} ({unit})" if unit else name


def _listed(name: str, values: _T, *, by_row: bool = False) -> _T | list[_T]:
    if isinstance(values, Set) and not isinstance(values, KeysView):
        raise DataError(f"{name} is a set, which has no order and drops ties. Pass a list.")
    if isinstance(values, Counter if by_row else Mapping):
        raise DataError(
            f"{name} is a dict. If its values are the times, pass them as a list. If they count "
            "the units at each time, pass LifeData(time=list(d), count=list(d.values()))."
        )
    return list(values) if isinstance(values, Iterator | KeysView | ValuesView) else values


def _refuse_lossy(name: object, values: object) -> None:
    """Refuse values of which NumPy would drop the mask, make True a 1, or a number a duration."""
    if isinstance(values, np.ma.MaskedArray) and not values.dtype.names and values.mask.any():
        raise DataError(
            f"{name} has masked values. Fill them in, or leave them out with .compressed(). If "
            "the mask marks suspensions, pass LifeData(times.compressed(), times.data[times.mask])."
        )
    if isinstance(values, list | tuple) and (odd := {*map(type, values)} & _CAST_SILENTLY):
        numbers = (v for v in values if type(v) not in odd and isinstance(v, Real))
        if any(number == number for number in numbers):
            what = "durations" if np.timedelta64 in odd else "booleans"
            raise DataError(f"{name} mixes numbers with {what}. Give every time in one way.")


def _as_array(name: str, values: object) -> Array:
    """Return an array, in which objects that are all durations or all dates have NumPy's type."""
    _refuse_lossy(name, values)
    try:
        return _typed(np.atleast_1d(np.asarray(values)))
    except (TypeError, ValueError):
        return np.empty((0, 0))


def _typed(cells: Array) -> Array:
    if cells.dtype == object and cells.ndim == 1:
        filled = cells[pd.notna(cells)]
        if filled.size and all(isinstance(c, dt.timedelta | np.timedelta64) for c in filled):
            return pd.to_timedelta(cells).to_numpy()
        if filled.size and all(isinstance(c, dt.date | np.datetime64 | pd.Period) for c in filled):
            return np.empty(len(cells), "M8[s]")
    # Months and years have no fixed length in pandas. NumPy takes their mean.
    if cells.dtype.kind == "m" and np.datetime_data(cells.dtype)[0] in ("M", "Y"):
        return cells.astype("m8[s]")
    return cells


def _times(name: str, values: object) -> Array:
    times = _as_array(name, _listed(name, values))
    if times.ndim != 1 or times.dtype.names:
        raise DataError(
            f"{name} must be a flat list of times. For a table use LifeData.from_frame, or name "
            f"its columns: {_AS_COLUMNS}."
        )
    kind = times.dtype.kind if times.size else "f"
    if kind == "M":
        raise DataError(
            f"{name} holds dates, not ages. Subtract the date on which each unit entered service, "
            "or give LifeData.from_frame both dates, with shipped=, returned= and cutoff=."
        )
    if kind == "b" or (kind in "OUT" and resemblance(times.astype(object)) == "words"):
        raise DataError(
            f"{name} holds {'booleans' if kind == 'b' else 'labels'}, not times. If they are the "
            "status of each unit, pass LifeData(time=..., status=...)."
        )
    if kind == "c":
        raise DataError(f"{name} holds complex numbers, not times. Pass their .real, if meant.")
    return times


def _flag_cautions(failures: Array, suspensions: Array) -> list[str]:
    """Notice ``LifeData(times, flags)``, which is how survival libraries are called."""
    if len(failures) != len(suspensions) or len(failures) < 2:
        return []
    codes = {str(code).removesuffix(".0") for code in pd.unique(suspensions[:1000])}
    if not (codes <= {"0", "1"} or (codes <= {"0", "1", "2"} and len(failures) > 3)):
        return []
    if len(codes) == 1 and failures.dtype.kind in "fiu" and failures.max() <= int(min(codes)):
        return []  # A test that was stopped at 1 or 2.
    return [
        tr(
            "suspensions holds only {codes}, one for each failure, and was read as the ages of "
            "{n:,} more units. If it is the status of each time, pass LifeData(time=..., "
            "status=...).",
            codes=_text.listed(sorted(codes)),
            n=len(suspensions),
        )
    ]
