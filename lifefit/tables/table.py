"""A table of raw cells, from a file or a DataFrame."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass, field, replace
from typing import TypeGuard

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables import limits
from lifefit.tables.frames import Cells
from lifefit.tables.index_levels import index_columns
from lifefit.tables.options import Options
from lifefit.tables.records import Records

_AT_ONCE = 2**16
_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Table:
    """Named columns, and the label by which a message names each row.

    ``notes`` and ``cautions`` say how a file became this table, and ``overlong`` marks rows whose
    cells do not line up with the header. A table of several files brings its ``interpreter``.
    """

    columns: dict[Hashable, Cells]
    labels: pd.Index
    separator: str | None = None
    headed: bool = True
    from_file: bool = False
    overlong: Array | None = None
    title: str = ""
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    source: dict[str, str] = field(default_factory=dict)
    interpreter: Callable[..., Records] | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, options: Options | None = None, keys: object = ()) -> Table:
        """View a DataFrame as a table, with the index levels that hold data or are asked for."""
        limits.check_shape(*frame.shape)
        levels, cautions = index_columns(frame, options or {}, keys)
        cells = [
            column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array
            for _, column in (*levels.items(), *frame.items())
        ]
        columns = dict(zip(unique_names([*levels, *frame.columns]), cells, strict=True))
        return cls(columns, frame.index, cautions=tuple(cautions))

    def __len__(self) -> int:
        return len(self.labels)

    def take(self, rows: Array) -> Table:
        columns = {name: cells[rows] for name, cells in self.columns.items()}
        overlong = None if self.overlong is None else self.overlong[rows]
        return replace(self, columns=columns, labels=self.labels[rows], overlong=overlong)

    def row(self, position: int) -> dict[Hashable, object]:
        """Return the cells of a row that are not blank."""
        cells = ((name, column[position]) for name, column in self.columns.items())
        return {name: cell for name, cell in cells if not is_blank(cell)}


def unique_names(names: Iterable[Hashable]) -> list[Hashable]:
    """Tell repeated column names apart: ``time``, ``time #2``."""
    taken: dict[Hashable, None] = {}
    for name in names:
        unique, copy = name, 1
        while unique in taken:
            copy += 1
            unique = f"{name} #{copy}"
        taken[unique] = None
    return list(taken)


def is_blank(cell: object) -> bool:
    return not cell.strip() if isinstance(cell, str) else pd.isna(cell) is True


def blanks(cells: Cells) -> Array:
    return np.asarray(pd.isna(cells)) if cells.dtype.kind in "fiubmM" else each(is_blank, cells)


def each(function: Callable[[object], object], cells: Cells) -> Array:
    """Apply a function to every cell, once for each distinct value."""
    codes, values = distinct(cells)
    return np.array([function(value) for value in values])[codes]


def distinct(cells: Cells) -> tuple[Array, list[Hashable]]:
    """Return the distinct values and each cell's position among them. The last value is None."""
    if isinstance(cells, np.ndarray) and cells.dtype == object and (found := _few_objects(cells)):
        return found
    try:
        codes, values = pd.factorize(cells)
    except (TypeError, NotImplementedError):
        codes, values = pd.factorize(np.array([str(cell) for cell in cells], dtype=object))
    return codes, [*(pd.Index(values) if values.dtype.kind in "mM" else values.tolist()), None]


def _few_objects(cells: Array) -> tuple[Array, list[Hashable]] | None:
    """Code a column that repeats a few strings by their addresses, far faster than by hashing."""
    step = len(cells) // _SAMPLED + 1
    if step == 1 and set(map(type, few := cells.tolist())) == {str}:
        order = {text: code for code, text in enumerate(dict.fromkeys(few))}
        return np.array([order[text] for text in few]), [*order, None]
    seen = {id(cell): cell for cell in cells[::step].tolist()}
    values = list(seen.values())
    if len(seen) > 4 or any(type(v) is not str for v in values) or len(set(values)) < len(values):
        return None
    codes = np.full(len(cells), -1, np.int8)
    for rows in (slice(first, first + _AT_ONCE) for first in range(0, len(cells), _AT_ONCE)):
        addresses = np.frombuffer(cells[rows].tobytes(), np.uintp)
        for code, address in enumerate(seen, 1):
            codes[rows] += (addresses == address).view(np.int8) * np.int8(code)
    return (codes, [*values, None]) if len(codes) and codes.min() >= 0 else None


def sample(cells: Cells) -> list[Hashable]:
    """Return some cells that are not blank, from all along the column."""
    few = cells[:: max(1, len(cells) // _SAMPLED) | 1]
    found = [c for c in (few if few.dtype.kind in "mM" else few.tolist()) if not is_blank(c)]
    if found or len(few) == len(cells):
        return found
    return list(cells[np.flatnonzero(~blanks(cells))[:_SAMPLED]])


def is_arrow_text(cells: Cells) -> TypeGuard[pd.arrays.ArrowExtensionArray]:
    return isinstance(cells, pd.arrays.ArrowExtensionArray) and cells.dtype.type is str
