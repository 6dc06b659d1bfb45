"""A book's tables as they are shown to people."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace

import pandas as pd

from lifefit._messages import dated, tr, tr_in
from lifefit.field.forecast_table import rounded
from lifefit.reports.blocks import Table
from lifefit.tables.grouping import key_label
from lifefit.warranty.ledger import Ledger

SHOWN = 10
CLAIMS, COST = tr_in("warranty", "claims"), tr_in("column", "cost")
ALL = tr("all")
_TITLES = {
    "claims": CLAIMS,
    "expected": tr_in("column", "expected"),
    "ratio": tr_in("column", "ratio"),
}


def to_read(frame: pd.DataFrame, caption: str, words: Iterable[str] = (), **titles: str) -> Table:
    """Round a table. ``words`` are the messages among its names and labels."""
    return replace(rounded(frame, **_TITLES | titles), words=list(words), caption=caption)


def named(frame: pd.DataFrame, ledger: Ledger) -> pd.DataFrame:
    """Label a table's parts for people. An index of objects keeps their messages."""
    names = map(key_label, frame.index) if ledger.by_part else [ALL]
    return frame.set_axis(pd.Index(names, object))


def by_date(total: pd.DataFrame, caption: str) -> Table:
    """Label a forecast's periods by their last days."""
    days = total["until"].astype(str)
    titles = {"estimate": tr("claims to date"), "cost": tr("cost to date")}
    words = [tr_in("column", "until"), *map(dated, days)]
    return to_read(total.set_axis(days).drop(columns="until"), caption, words, **titles)
