"""Estimates with their bounds, as tables."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Sequence
from typing import TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.inference.level import Level
from lifefit.results.in_full import LONGEST_TITLE, InFull, prints_as_one

_T = TypeVar("_T")
_COLUMNS = pd.Index(["estimate", "lower", "upper"])


@functools.lru_cache(maxsize=256)
def _columns(title: str) -> pd.Index:
    return _COLUMNS.rename(title)


def bounds_table(
    values: Array, index: pd.Index | Sequence[object], level: Level, method: str
) -> pd.DataFrame:
    """Return the columns estimate, lower and upper, under a title that says what they are."""
    title = level.phrase(method)
    if level.side != "lower" and (values[:, 2] == np.inf).any():
        title += " (" + tr("inf: unbounded") + ")"
    kind = InFull if len(title) > LONGEST_TITLE or prints_as_one(values).any() else pd.DataFrame
    table = kind(values, index=index, columns=_columns(title).view(), copy=False)
    table.attrs = {"confidence": level.confidence, "side": level.side, "bounds": method}
    return table


def sided_table(
    columns: ArrayLike, index: pd.Index | Sequence[object], level: Level, method: str
) -> pd.DataFrame:
    """Return ``bounds_table`` from its three columns, with an open side put at 0 or inf."""
    values = np.array(columns, dtype=float).reshape(3, -1).T
    if method and level.side == "lower":
        values[:, 2] = np.inf
    elif method and level.side == "upper":
        values[:, 1] = 0.0
    return bounds_table(values, index, level, method)


def titled(table: pd.DataFrame, level: Level, method: str, remark: str = "") -> pd.DataFrame:
    """Give a table of any columns the title and the ``attrs`` that say what its bounds are."""
    if prints_as_one(table.select_dtypes(float).to_numpy()).any():
        table = InFull(table)
    table.columns = table.columns.rename(level.phrase(method) + (remark and " (" + remark + ")"))
    table.attrs = {"confidence": level.confidence, "side": level.side, "bounds": method}
    return table


def named_bounds(name: str, values: Iterable[_T]) -> dict[str, _T]:
    """Key an estimate and its bounds as columns: ``b10``, ``b10_lower`` and ``b10_upper``."""
    return dict(zip((name, f"{name}_lower", f"{name}_upper"), values, strict=True))
