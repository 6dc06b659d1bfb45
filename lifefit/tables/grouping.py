"""Split rows into groups by the values in one or more columns."""

from __future__ import annotations

import numbers
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import Message, joined, numeral, tr, tr_in
from lifefit.errors import DataError
from lifefit.tables.frames import Cells


@dataclass(frozen=True, eq=False)
class Grouping:
    """The sorted keys, each row's position among them, and which keys lack a value."""

    keys: pd.Index
    codes: Array
    missing: Array


def find_column(columns: Collection[Hashable], name: Hashable, option: str) -> Hashable:
    """Return the column that a user means, whatever its case."""
    if pd.api.types.is_hashable(name) and name in columns:
        return name
    if len(alike := key_columns(columns, [name])) == 1:
        return alike[0]
    known = ", ".join(map(repr, list(columns)[:30])) or "none"
    raise DataError(f"{option}={name!r} names no column. The columns to choose from: {known}.")


@dataclass(frozen=True)
class Picker:
    """Finds the columns that are wanted, once a table's names are known."""

    pick: Callable[[list[Hashable]], list[Hashable]]


def key_columns(columns: Iterable[Hashable], keys: object) -> list[Hashable]:
    """Return those of the columns that ``keys`` mean: one name, several, or what picks them."""
    if isinstance(keys, Picker):
        return keys.pick(list(columns))
    wanted = keys if isinstance(keys, Iterable) and not isinstance(keys, str) else [keys]
    folded = {str(name).strip().casefold() for name in wanted}
    return [name for name in columns if str(name).strip().casefold() in folded] if folded else []


def grouping(columns: Mapping[Hashable, Cells], by: object, option: str = "by") -> Grouping:
    """Group the rows. Blank keys form groups of their own, after the rest."""
    names = [find_column(columns, name, option) for name in _options.names(option, by)]
    codes, levels = zip(*(_factorized(columns[name]) for name in names), strict=True)
    if len(names) == 1:
        return Grouping(levels[0].rename(names[0]), codes[0], np.asarray(levels[0].isna()))
    joint = codes[0]
    for more, level in zip(codes[1:], levels[1:], strict=True):
        paired = joint * len(level) + more
        _, first, joint = np.unique(paired, return_index=True, return_inverse=True)
    parts = [level.take(code[first]) for code, level in zip(codes, levels, strict=True)]
    missing = np.any([part.isna() for part in parts], axis=0)
    return Grouping(pd.MultiIndex.from_arrays(parts, names=names), joint, missing)


def _factorized(cells: Cells) -> tuple[Array, pd.Index]:
    column = hashable(pd.Series(cells, copy=False))
    codes, values = pd.factorize(pd.Series(column, copy=False))
    if isinstance(values.dtype, pd.ArrowDtype):
        values = pd.Index(values.tolist())
    try:
        order = values.argsort()
    except TypeError:
        order = values.astype(str).argsort()
    if values.dtype.kind == "O" and not isinstance(values, pd.CategoricalIndex):
        blank = np.array([isinstance(v, str) and not v.strip() for v in values], dtype=bool)
        order = order[~blank[order]]
    rank = np.full(len(values) + 1, len(order))
    rank[order] = np.arange(len(order))
    codes, keys = rank[codes], values.take(order)
    if codes.size and codes.max() == len(order):
        keys = pd.Index([*keys, None], dtype=object)
    return codes, keys


def hashable(cells: Cells) -> Cells:
    """Return cells that pandas can compare: a list as text, and odd numbers in a usual type."""
    if cells.dtype in (np.float16, np.longdouble):
        return cells.astype(float)
    if cells.dtype.kind == "c":
        return cells.astype(object)
    if cells.dtype != object or not pd.api.types.infer_dtype(cells).startswith("mixed"):
        return cells
    return np.fromiter((c if pd.api.types.is_hashable(c) else str(c) for c in cells), object)


def key_label(key: object) -> str:
    """Name a group. Text stays the user's own, and only a blank or a number is translated."""
    if isinstance(key, tuple):
        return joined(", ", map(_label, key))
    return _label(key)


def _label(value: object) -> str:
    if pd.isna(value) is True:
        return tr("(blank)")
    if isinstance(value, float | np.floating):
        return numeral(str(value))
    if isinstance(value, pd.Interval) and isinstance(value.left, numbers.Real):
        # Beside decimal commas, a comma cannot part the ends.
        left, right = (numeral(str(end)) for end in (value.left, value.right))
        ends = tr_in("interval", "{left}, {right}", left=left, right=right)
        return str(value)[0] + ends + str(value)[-1]
    return value if isinstance(value, Message) else str(value)
