"""Claims and sales once they are read: tallies by month, and an account of every row."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import pandas as pd

from lifefit._arrays import Array
from lifefit.tables.records import Provenance

# Whole numbers. ``part`` is a position in ``Ledger.parts``, and months count from January 1970.
# ``age`` is the months in service rounded up, at least 1, or 0 where the dates have no days.
KEYS = ("part", "built", "sold", "failed", "reported", "age")
# Sums over a tally's claims, so that tallies made apart can be joined.
SUMS = (
    "count",
    "repeats",  # claims that were not their unit's first on that part
    *("costed", "cost", "cost_squared"),  # ``costed`` claims have a cost
    # ``metered`` claims have a usage above 0. Their rate is usage a month, and their age in months.
    *("metered", "log_rate", "log_rate_squared", "log_age"),
    "lag_days",  # from failure to report
    *("delayed", "delay_days", "log_delay", "log_delay_squared"),  # build to sale, where above 0
)


@dataclass(frozen=True, eq=False)
class Ledger:
    """The claims that count, and the units that they came from.

    ``claims`` has the columns ``KEYS`` and ``SUMS``. ``lots`` has ``part`` (-1 where the units have
    every part), ``built``, ``sold`` and ``units``, and ``copies`` says of each part how many parts
    list its units. Without build dates ``built`` is ``sold``, and without report dates ``reported``
    is ``failed``. ``sale_dates`` says which units have one:

    - "all": a lot whose ``sold`` is NaN is still in stock at the cut-off.
    - "claims": only claimed units. Every lot's ``sold`` is NaN.
    - "none": ages run from the build, so ``sold`` is ``built``.

    ``cutoff`` is the last day, from 1970. ``sale_day`` is the fraction of the month that has passed
    at each sale, if all are dated on one day of the month. ``account`` gives the ``claims`` and
    their ``cost`` by what became of them, and ``set_aside`` each such row with its ``reason``.
    """

    claims: pd.DataFrame
    lots: pd.DataFrame
    copies: Array
    parts: pd.Index
    by_part: bool
    cutoff: float
    warranty_months: float  # infinite where none was given, as is the next
    usage_limit: float
    usage_unit: str
    sale_dates: Literal["all", "claims", "none"]
    sale_day: float | None
    has_build_dates: bool
    has_report_dates: bool
    has_serials: bool
    first_claims_only: bool
    account: pd.DataFrame
    set_aside: pd.DataFrame
    provenance: Provenance
