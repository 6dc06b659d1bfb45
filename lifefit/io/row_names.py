"""Labels such as "4 of a.csv" for the rows of several files, put into words only when shown."""

from __future__ import annotations

import builtins
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from pandas.api.extensions import ExtensionArray, ExtensionDtype, take

from lifefit._arrays import Array

_ROW_BITS = 32


def files_of(labels: pd.Index) -> Array:
    """Return a code for the file of each row."""
    if isinstance(labels.array, RowNames):
        return labels.array._codes >> _ROW_BITS
    return pd.factorize(labels.str.partition(" of ").get_level_values(2))[0]


class _RowName(ExtensionDtype):
    name, type, na_value = "row name", str, None

    @classmethod
    def construct_array_type(cls) -> builtins.type[RowNames]:
        return RowNames


class RowNames(ExtensionArray):
    """Each row's file and number in one integer, since a string for each would be slow."""

    dtype = _RowName()

    def __init__(self, codes: Array, files: dict[int, str]) -> None:
        self._codes, self._files = codes, files

    @classmethod
    def index(cls, rows: pd.Index, number: int, name: str) -> pd.Index:
        """Return the labels of one file's rows. Its ``number`` tells it from the other files."""
        if rows.dtype.kind != "i":
            return pd.Index([f"{row} of {name}" for row in rows], dtype=object)
        return pd.Index(cls(rows.to_numpy(np.int64) + (number << _ROW_BITS), {number: name}))

    def __len__(self) -> int:
        return len(self._codes)

    def __getitem__(self, rows: int | slice | Array) -> RowNames | str | None:
        codes = self._codes[rows]
        if np.ndim(codes):
            return RowNames(codes, self._files)
        file, row = divmod(int(codes), 1 << _ROW_BITS)
        return None if codes < 0 else f"{row} of {self._files[file]}"

    def __eq__(self, other: object) -> Array:  # type: ignore[override]
        return np.asarray(self) == np.asarray(other, dtype=object)

    @property
    def nbytes(self) -> int:
        """The memory that the labels take."""
        return self._codes.nbytes

    def isna(self) -> Array:
        """Tell which labels are missing."""
        return self._codes < 0

    def take(self, indices: Array, allow_fill: bool = False, fill_value: object = None) -> RowNames:
        """Return some of the labels."""
        codes = take(self._codes, indices, allow_fill=allow_fill, fill_value=-1)
        return RowNames(codes, self._files)

    def copy(self) -> RowNames:
        """Return the same labels, which never change."""
        return RowNames(self._codes, self._files)

    @classmethod
    def _from_sequence(cls, scalars: Iterable[str], **_: object) -> ExtensionArray:
        return scalars if isinstance(scalars, cls) else pd.array(list(scalars), "string")

    @classmethod
    def _from_factorized(cls, values: Array, original: RowNames) -> ExtensionArray:
        return cls._from_sequence(values)

    @classmethod
    def _concat_same_type(cls, to_concat: Sequence[RowNames]) -> RowNames:
        files = {number: name for each in to_concat for number, name in each._files.items()}
        return cls(np.concatenate([each._codes for each in to_concat]), files)
