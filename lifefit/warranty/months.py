"""Months in words. They count from January 1970."""

from __future__ import annotations

import datetime as dt
import re
from typing import SupportsInt

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._messages import dated, tr_in
from lifefit.errors import DataError

MONTH_NAMES = (
    *(tr_in("month", "January"), tr_in("month", "February"), tr_in("month", "March")),
    *(tr_in("month", "April"), tr_in("month", "May"), tr_in("month", "June")),
    *(tr_in("month", "July"), tr_in("month", "August"), tr_in("month", "September")),
    *(tr_in("month", "October"), tr_in("month", "November"), tr_in("month", "December")),
)


def month_text(month: SupportsInt) -> str:
    """Write ``2025-06``."""
    return dated(str(np.datetime64(int(month), "M")))


def month_span(first: SupportsInt, last: SupportsInt) -> str:
    """Write ``2025-03 to 2025-06``, or the one month."""
    return (
        month_text(first) if first == last else _text.between(month_text(first), month_text(last))
    )


def month_limits(limits: object) -> object:
    """Turn the dates in an ``xlim`` into places on an axis of months, which show both in full."""
    if not isinstance(limits, tuple | list) or len(limits) != 2:
        return limits
    return _place(limits[0], -0.5), _place(limits[1], 0.5)


def _place(end: object, margin: float) -> object:
    if not isinstance(end, str | dt.date | np.datetime64 | pd.Period):
        return end
    if not (match := re.match(r"(\d{4})-(0[1-9]|1[0-2])(?!\d)", str(end))):
        raise DataError(f"Each end of xlim must be a month, such as '2024-01', not {end!r}.")
    return 12 * (int(match[1]) - 1970) + int(match[2]) - 1 + margin
