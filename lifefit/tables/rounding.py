"""Turn failure ages that were rounded into the intervals that they stand for."""

from __future__ import annotations

import numpy as np

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.errors import DataError

INSPECTIONS = "inspections"
# How much of its step lies before an age that was rounded in each way.
_SHARE_BEFORE = {"up": 1.0, "nearest": 0.5, "down": 0.0}


def checked_rounding(step: object, rounding: str | None) -> tuple[float | str, str]:
    if step is None:
        raise DataError("rounding= needs the step that ages were rounded to, such as rounded_to=1.")
    if not isinstance(step, str):
        return _options.number("rounded_to", step, positive=True), rounding or "up"
    if step.strip().lower() != INSPECTIONS:
        raise DataError(f"rounded_to={step!r} must be a positive number, or {INSPECTIONS!r}.")
    if rounding not in (None, "up"):
        raise DataError("An inspection finds a failure that came before it. Leave out rounding=.")
    return INSPECTIONS, "up"


def as_intervals(
    lower: Array, upper: Array, entry: Array | None, step: float | str, rounding: str = "up"
) -> tuple[Array, Array]:
    """Widen each exact failure to its step, or back to the failure age before it."""
    exact = lower == upper
    if isinstance(step, str):
        ages = np.union1d(upper[exact], [0.0])
        start, end = ages[np.clip(np.searchsorted(ages, upper) - 1, 0, len(ages) - 1)], upper
    else:
        # Neighbouring intervals must share their ends, which 0.3 - 0.1 and 0.2 would not.
        digits, before = 9 - int(np.log10(step)), _SHARE_BEFORE[rounding] * step
        start = np.round(upper - before, digits) if before else upper
        end = upper if before == step else np.round(upper - before + step, digits)
    # A failure before its entry, or before age 0, is a bad row and must stay one.
    start = np.minimum(np.maximum(start, 0.0 if entry is None else entry), lower)
    return np.where(exact, start, lower), np.where(exact, end, upper)


def rounding_note(step: float | str, rounding: str) -> str:
    if isinstance(step, str):
        return tr(
            "Each failure was found at an inspection, and came after the failure age before it."
        )
    if rounding == "nearest":
        return tr(
            "Failure ages were rounded to the nearest {step:g}, and are read as intervals.",
            step=step,
        )
    if rounding == "up":
        return tr(
            "Failure ages were rounded up to a multiple of {step:g}, and are read as intervals.",
            step=step,
        )
    return tr(
        "Failure ages were rounded down to a multiple of {step:g}, and are read as intervals.",
        step=step,
    )
