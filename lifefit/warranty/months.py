"""Months in words. They count from January 1970."""

from __future__ import annotations

from typing import SupportsInt

import numpy as np

from lifefit import _text
from lifefit._messages import dated, tr_in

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
