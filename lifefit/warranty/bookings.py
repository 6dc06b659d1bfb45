"""Rows of the claims that are no claim of their own: totals, credit notes and further lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables.headers import plain
from lifefit.tables.numbers import written
from lifefit.tables.stray_rows import TOTAL
from lifefit.tables.table import Table, each
from lifefit.warranty.cells import mixed

_NO_TEXT, _TEXT, _TOTAL = range(3)


def _label(cell: object) -> int:
    if not isinstance(cell, str) or not cell.strip() or written(cell):
        return _NO_TEXT
    return _TOTAL if TOTAL.search(plain(cell).strip()) else _TEXT


def labelled_totals(table: Table, undated: Array) -> Array:
    """Tell which of the rows with no date have a word such as Total as their first text."""
    labels = np.full(len(table), _NO_TEXT, dtype=np.int8)
    for cells in table.columns.values():
        if (rows := np.flatnonzero(undated & (labels == _NO_TEXT))).size:
            labels[rows] = each(_label, cells[rows])
    return labels == _TOTAL


def reversals(
    claims: pd.DataFrame, part: Array, cost: Array, reported: Array, among: Array
) -> tuple[Array, Array]:
    """Return the positions of the claims that a credit reverses, and of those credits.

    A credit takes the last claim before it with its unit, part and amount, and first seeks one
    with its failure date too. With no serial, the claim number stands for the unit.
    """
    pairs = np.zeros((2, 0), dtype=np.intp)
    if not (among & (cost < 0)).any():
        return pairs[0], pairs[1]
    unit = np.where(claims["serial"] != 0, claims["serial"], claims["claim"])
    loose = mixed(len(cost), [unit, part, claims["part"], np.round(np.abs(cost), 2)])
    rows = np.flatnonzero(among & (unit != 0) & (np.abs(cost) > 0))
    rows = rows[pd.Series(loose[rows]).isin(loose[rows[cost[rows] < 0]]).to_numpy()]
    for key in (mixed(len(cost), [loose, claims["failed"]]), loose):
        order = claims["place"].to_numpy(), cost < 0, reported, key
        rows = rows[np.lexsort([column[rows] for column in order])]
        while True:
            first, then = rows[:-1], rows[1:]
            at = np.flatnonzero((key[first] == key[then]) & (cost[first] > 0) & (cost[then] < 0))
            if not at.size:
                break
            pairs = np.hstack([pairs, [first[at], then[at]]])
            rows = np.delete(rows, np.append(at, at + 1))
    return pairs[0], pairs[1]


def further_lines(identity: Array, among: Array, *order: Array) -> tuple[Array, Array]:
    """Return the positions of the rows after each identity's first in that order, and of theirs."""
    rows = np.flatnonzero(among)
    rows = rows[pd.Series(identity[rows]).duplicated(keep=False).to_numpy()]
    rows = rows[np.lexsort([column[rows] for column in reversed(order)])]
    _, first, codes = np.unique(identity[rows], return_index=True, return_inverse=True)
    heads = rows[first[codes]]
    return rows[rows != heads], heads[rows != heads]
