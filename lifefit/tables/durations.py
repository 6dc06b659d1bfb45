"""Lengths of time such as 412:30:00, "1 days 02:00:00" and P1DT2H."""

from __future__ import annotations

import datetime as dt
import re

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit.tables.numbers import mostly, unreadable, written
from lifefit.tables.table import Cells, distinct, sample

_DAY = 86_400
_SECONDS = {"w": 7 * _DAY, "d": _DAY, "h": 3600, "m": 60, "s": 1}
_LONGEST = 80
# 1,200 is a thousand and more to some and 1.2 to others, so only seconds have three such decimals.
_AMOUNT = r"\d+(?:\.\d+|,\d\d?)?"
_CLOCK = re.compile(
    r"(?:(?P<d>\d+)(?: ?d(?:ays?)?,? ?\+?| ))?"
    r"(?P<h>\d+):(?P<m>[0-5]\d)(?::(?P<s>[0-5]\d(?:[.,]\d+)?))?(?: ?h(?:rs?|ours)?)?"
)
# Years and months have no fixed length.
_ISO = re.compile(
    rf"p(?:0y)?(?:0m)?(?:(?P<w>{_AMOUNT})w)?(?:(?P<d>{_AMOUNT})d)?"
    rf"(?:t(?:(?P<h>{_AMOUNT})h)?(?:(?P<m>{_AMOUNT})m)?(?:(?P<s>\d+(?:[.,]\d+)?)s)?)?"
)
_UNITS = "w(?:eeks?|ks?)? d(?:ays?)? h(?:ours?|rs?)? m(?:inutes?|ins?)? s(?:econds?|ecs?)?"
_SPELT = re.compile("".join(rf"(?:(?P<{u[0]}>{_AMOUNT}) ?{u},? ?)?" for u in _UNITS.split()))


def duration(cell: object) -> float | None:
    """Return a cell's length in days, or None if it is no duration."""
    if isinstance(cell, str):
        return _from_text(" ".join(cell.lower().split())) if len(cell) <= _LONGEST else None
    if isinstance(cell, dt.timedelta):
        return cell.total_seconds() / _DAY
    if isinstance(cell, np.timedelta64):
        return float(_days(np.array(cell))) if _has_fixed_unit(cell.dtype) else None
    if isinstance(cell, dt.time):
        # A spreadsheet shows a duration under a day as a time of day.
        return (cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6) / _DAY
    return None


def _from_text(text: str) -> float | None:
    sign, text = (-1, text[1:]) if text.startswith("-") else (1, text)
    match = _CLOCK.fullmatch(text) or _ISO.fullmatch(text) or _SPELT.fullmatch(text)
    parts = {unit: part for unit, part in match.groupdict().items() if part} if match else {}
    # Alone, 5m could be months or metres.
    if not parts or re.fullmatch(rf"{_AMOUNT} ?m", text):
        return None
    seconds = sum(float(part.replace(",", ".")) * _SECONDS[unit] for unit, part in parts.items())
    return sign * seconds / _DAY


def _has_fixed_unit(dtype: np.dtype[np.timedelta64]) -> bool:
    return np.datetime_data(dtype)[0] not in ("Y", "M", "generic")


def _days(spans: Array) -> Array:
    return spans / np.timedelta64(1, "s") / _DAY


def holds_durations(cells: Cells) -> bool:
    """Tell whether most of a column's cells are durations, and not just numbers with a unit."""
    if cells.dtype.kind in "fiubmM":
        return cells.dtype.kind == "m"
    if not mostly(lambda cell: duration(cell) is not None, cells):
        return False
    return any(duration(cell) is not None and not written(cell) for cell in sample(cells))


def read_durations(cells: Cells) -> tuple[Array, Array]:
    """Return a column's lengths in days, NaN where blank or unreadable, and which are the latter.

    A bare number other than 0 is unreadable, since it has no unit.
    """
    if cells.dtype.kind == "m":
        spans = cells if isinstance(cells, np.ndarray) else pd.to_timedelta(cells).to_numpy()
        if not _has_fixed_unit(spans.dtype):
            return np.full(len(spans), np.nan), ~np.isnat(spans)
        return _days(spans), np.zeros(len(spans), dtype=bool)
    codes, values = distinct(cells)
    days = np.array([0 if str(v) in ("0", "0.0") else duration(v) for v in values], dtype=float)
    return days[codes], unreadable(days, values)[codes]
