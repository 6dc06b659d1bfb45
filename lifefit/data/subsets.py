"""Choose rows of life data by their other columns, or by a mask."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from typing import TypeVar

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError
from lifefit.tables.frames import as_series
from lifefit.tables.grouping import find_column, grouping
from lifefit.tables.problems import first_listed, quoted
from lifefit.tables.records import Records
from lifefit.tables.table import is_blank

_Name = TypeVar("_Name", bound=Hashable)
_SHOWN = 30


def matching(records: Records, wanted: Mapping[_Name, object]) -> tuple[Array, list[str]]:
    """Return which rows have one of the wanted values in every column, and that in words."""
    mask, phrases = np.ones(len(records.count), dtype=bool), []
    for column, given in wanted.items():
        try:
            name = find_column(records.others, column, "filter")
        except DataError:
            raise DataError(
                f"There is no column {column!r} to filter by. The other columns: "
                f"{_shown(records.others) or 'none'}. For ages, pass a function of .frame."
            ) from None
        values = [given]
        if isinstance(given, Iterable) and not isinstance(given, str | bytes):
            values = list(as_series(given))
        if not values:
            raise DataError(f"No value is given for {name!r}. Name at least one.")
        groups = grouping(records.others, [name])
        mask &= np.isin(groups.codes, _codes(name, groups.keys.tolist(), values))
        phrases.append(column_is(name, _shown(values, "or")))
    return mask, phrases


def column_is(name: Hashable, values: str) -> str:
    """Write the condition that a subset meets."""
    return tr("{name!s} is {values}", name=name, values=values)


def checked_mask(mask: object, frame: pd.DataFrame, labels: pd.Index) -> Array:
    """Return True or False for each row of ``.frame``, from a mask or a function that gives one."""
    index = frame.index
    shuffled = labels.dtype.kind in "iu" and not labels.equals(index)
    if isinstance(mask, pd.Series) and shuffled and labels.sort_values().equals(index):
        raise DataError(
            "The table's rows were not in the order of its index, so the mask could follow either. "
            "Pass a function of .frame, or columns and their values."
        )
    try:
        mask = mask(frame) if callable(mask) else mask
    except KeyError as error:
        known = _shown(frame.columns)
        raise DataError(f"There is no column {error} in .frame, which has {known}.") from error
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        raise DataError("The mask's index is not that of .frame. Make the mask from .frame.")
    cells: pd.Series = as_series(mask)
    # NumPy cannot count the dimensions of a ragged list.
    flat = isinstance(cells, list | tuple) or np.ndim(cells) == 1
    flags = pd.Series(cells) if flat else pd.Series()
    if len(flags) != len(index) or pd.api.types.infer_dtype(flags) != "boolean":
        raise DataError(
            f"A filter needs True or False for each of the {len(index):,} rows of .frame, or "
            "columns and their values, as in filter(design='A')."
        )
    if flags.hasnans:
        raise DataError("The mask has blanks. Say what they mean, as with .fillna(False).")
    return flags.to_numpy(bool)


def _codes(name: Hashable, keys: list[Hashable], values: list[object]) -> list[int]:
    places = {None if is_blank(key) else key: code for code, key in enumerate(keys)}
    # One stray label makes a file's column text, and a date is most easily typed as text.
    spelt = {_spelling(key): code for key, code in places.items()}
    codes = []
    for value in values:
        key = None if is_blank(value) else value
        code = places.get(key) if pd.api.types.is_hashable(key) else None
        if (code := spelt.get(_spelling(key)) if code is None else code) is None:
            raise DataError(f"No row has {quoted(value)} under {name!r}. It has {_shown(keys)}.")
        codes.append(code)
    return codes


def _spelling(value: object) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")


def _shown(values: Iterable[object], word: str = "and") -> str:
    return first_listed([tr("blank") if is_blank(v) else quoted(v) for v in values], _SHOWN, word)
