"""A book's tables as they are shown to people."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from lifefit._messages import dated, tr, tr_in
from lifefit.field.forecast_table import rounded
from lifefit.reports.blocks import Table
from lifefit.tables.grouping import key_label

SHOWN = 10
CLAIMS, COST = tr_in("warranty", "claims"), tr_in("column", "cost")
_COLUMNS = CLAIMS, tr_in("column", "until"), tr_in("column", "expected"), tr_in("column", "ratio")


def to_read(frame: pd.DataFrame, caption: str, words: Iterable[str] = (), **titles: str) -> Table:
    """Round a table. ``words`` are the messages among its labels and cells."""
    return replace(rounded(frame, **titles), words=[*_COLUMNS, *words], caption=caption)


def by_part(frame: pd.DataFrame, caption: str, words: Iterable[str] = (), **titles: str) -> Table:
    names = list(map(key_label, frame.index))
    # Last, so that a part keeps its name even if that is one of our own words.
    return to_read(frame.set_axis(names), caption, [*words, *names], **titles)


def largest(
    frame: pd.DataFrame, column: str, caption: str, words: Iterable[str] = (), **titles: str
) -> Table:
    """Return the first few parts by a column."""
    top = frame.sort_values(column, ascending=False, kind="stable").head(SHOWN)
    return by_part(top, caption, words, **titles)


def by_date(total: pd.DataFrame, caption: str) -> Table:
    """Label a forecast's periods by their last days."""
    days = total["until"].astype(str)
    titles = {"estimate": tr("claims to date"), "cost": tr("cost to date")}
    return to_read(total.set_axis(days).drop(columns="until"), caption, map(dated, days), **titles)
