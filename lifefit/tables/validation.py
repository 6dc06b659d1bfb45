"""The rules that every row of life data must keep."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit.tables.limits import COUNT as MAX_COUNT
from lifefit.tables.problems import Problems


def check_times(problems: Problems, time: Array, column: str) -> None:
    """Record the rows whose time is missing, infinite or negative."""
    if len(time) and time.min() >= 0 and time.max() < np.inf:
        return
    where = f"under {column!r}"
    problems.add(np.isnan(time), f"The time {where} is missing", "Fill it in, or remove the row.")
    problems.add(
        np.isinf(time),
        f"The time {where} is infinite",
        "For a unit that is still running, give its present age and mark it suspended.",
    )
    problems.add(time < 0, f"The time {where} is negative", "Times are ages, from 0 up.", time)


def check_counts(problems: Problems, count: Array, column: str) -> None:
    """Record the rows whose count is not a number of units."""
    if len(count) and count.min() >= 0 and count.max() <= MAX_COUNT and not (count % 1).any():
        return
    where = f"The count under {column!r}"
    problems.add(np.isnan(count), f"{where} is missing", "Write 1 for a single unit.")
    remedy = "A count is a whole number of units, 0 or more."
    problems.add(count < 0, f"{where} is negative", remedy, count)
    problems.add(count > MAX_COUNT, f"{where} is above {MAX_COUNT:,}", "Check the column.", count)
    problems.add(count != np.floor(count), f"{where} is fractional", remedy, count)


def check_rows(
    problems: Problems, lower: Array, upper: Array, count: Array, entry: Array | None
) -> None:
    """Record the rows whose times contradict each other."""
    problems.add(
        lower > upper,
        "The lower time is above the upper",
        "Lower is the last age at which the unit worked, and upper the first at which it had "
        "failed.",
    )
    if not upper.all():
        problems.add(
            (upper == 0) & (count > 0),
            "A failure is at time zero",
            "If ages were rounded, make it left-censored: pass rounded_to= with rounding='down' or "
            "'nearest'. If it was dead on arrival, exclude the row and report it apart.",
        )
    if entry is not None:
        remedy = "Entry is the age at which observation began, so it comes before the other times."
        if not (entry < upper).any():
            remedy += " If it is the last at which a failure could be seen, pass it as truncation=."
        problems.add(entry > lower, "The entry age is above the time", remedy, entry)
        problems.add(
            (entry == upper) & (count > 0), "A failure is at the very age of entry", remedy, entry
        )


def check_truncation(
    problems: Problems, upper: Array, count: Array, entry: Array | None, truncation: Array
) -> None:
    """Record the rows that could not be among failures that were seen only up to those ages."""
    meaning = "Truncation is the greatest age at which a failure could have been seen"
    problems.add(
        truncation <= (0 if entry is None else entry),
        f"The truncation age is not above {'zero' if entry is None else 'the entry age'}",
        f"{meaning}. Leave it blank where there is none.",
        truncation,
    )
    problems.add(
        np.isinf(upper) & np.isfinite(truncation) & (count > 0),
        "A suspension has a truncation age",
        "Truncation is for failures whose survivors are unknown. If the survivors are listed, "
        "leave out truncation=, or leave it blank in their rows and those of their failures.",
    )
    problems.add(
        (upper > truncation) & (count > 0),
        "A failure is after its truncation age",
        f"{meaning}. For the age at which observation began, pass entry=.",
        truncation,
    )
