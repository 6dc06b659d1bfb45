"""Choose rows of life data by their other columns, and keep their provenance."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.tables.frames import as_series
from lifefit.tables.grouping import find_column, grouping
from lifefit.tables.problems import quoted
from lifefit.tables.records import Records
from lifefit.tables.table import is_blank

_SHOWN = 30


def subset(records: Records, rows: Array, condition: str, n_units: int) -> Records:
    """Keep some rows, with the provenance of the whole and a note of which they are."""
    part, provenance = records.take(rows), records.provenance
    note = f"A subset, {int(part.count.sum()):,} of {_text.counted(n_units, 'unit')}: {condition}."
    return replace(part, provenance=replace(provenance, notes=(*provenance.notes, note)))


def matching(records: Records, wanted: Mapping[Any, Any]) -> tuple[Array, list[str]]:
    """Return which rows have one of the wanted values in every column, and that in words."""
    mask, phrases = np.ones(len(records.count), dtype=bool), []
    for given, values in wanted.items():
        try:
            name = find_column(records.others, given, "filter")
        except DataError:
            raise DataError(
                f"There is no column {given!r} to filter by. The other columns: "
                f"{_shown(list(records.others)) or 'none'}. For ages, pass a function of .frame."
            ) from None
        several = isinstance(values, Iterable) and not isinstance(values, str | bytes)
        values = list(as_series(values)) if several else [values]
        if not values:
            raise DataError(f"No value is given for {name!r}. Name at least one.")
        groups = grouping(records.others, [name])
        keys = groups.keys.tolist()
        mask &= np.isin(groups.codes, _codes(name, keys, values))
        phrases.append(f"{name} is {_shown(values, 'or')}")
    return mask, phrases


def applied(where: Any, frame: pd.DataFrame, labels: pd.Index) -> Any:
    """Return the mask that a function gives, or the mask itself if its rows are beyond doubt."""
    if callable(where):
        try:
            return where(frame)
        except KeyError as error:
            known = _shown(list(frame.columns))
            raise DataError(f"There is no column {error} in .frame, which has {known}.") from error
    shuffled = labels.dtype.kind in "iu" and not labels.equals(frame.index)
    if isinstance(where, pd.Series) and shuffled and labels.sort_values().equals(frame.index):
        raise DataError(
            "The table's rows were not in the order of its index, so the mask could follow either. "
            "Pass a function of .frame, or columns and their values."
        )
    return where


def checked_mask(mask: Any, index: pd.Index) -> Array:
    """Return one True or False for each row of ``.frame``."""
    if isinstance(mask, pd.Series) and not mask.index.equals(index):
        raise DataError("The mask's index is not that of .frame. Make the mask from .frame.")
    cells = as_series(mask)
    flags = pd.Series(cells) if np.ndim(cells) == 1 else pd.Series()
    if len(flags) != len(index) or pd.api.types.infer_dtype(flags) != "boolean":
        raise DataError(
            f"A filter needs True or False for each of the {len(index):,} rows of .frame, or "
            "columns and their values, as in filter(design='A')."
        )
    if flags.hasnans:
        raise DataError("The mask has blanks. Say what they mean, as with .fillna(False).")
    return flags.to_numpy(bool)


def _codes(name: Any, keys: list[Any], values: list[Any]) -> list[int]:
    places = {None if is_blank(key) else key: code for code, key in enumerate(keys)}
    # One stray label makes a file's column text, and a date is most easily typed as text.
    spelt = {_spelling(key): code for key, code in places.items()}
    codes = []
    for value in values:
        key = None if is_blank(value) else value
        code = places.get(key) if isinstance(key, Hashable) else None
        if (code := spelt.get(_spelling(key)) if code is None else code) is None:
            raise DataError(f"No row has {quoted(value)} under {name!r}. It has {_shown(keys)}.")
        codes.append(code)
    return codes


def _spelling(value: Any) -> str | None:
    if value is None or isinstance(value, str):
        return value
    return str(value).removesuffix(".0").removesuffix(" 00:00:00")


def _shown(values: list[Any], word: str = "and") -> str:
    more = [f"{len(values) - _SHOWN:,} more"] * (len(values) > _SHOWN)
    shown = ["blank" if is_blank(value) else quoted(value) for value in values[:_SHOWN]]
    return _text.listed([*shown, *more], word) if values else ""
