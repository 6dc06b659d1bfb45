"""The words that the results of repairable systems share."""

from __future__ import annotations

from collections.abc import Mapping

from lifefit import _text
from lifefit._messages import joined, tr, tr_in
from lifefit.inference.level import bounds_title

CUMULATIVE, COUNT_AXIS = tr("Cumulative events"), tr("Events a system")
ROCOF, RATE = tr("Rate of occurrence of failures"), tr_in("history", "rate")
RATE_COLUMNS = {"events": tr_in("history", "events"), "exposure": tr_in("history", "exposure")}


def rate_axis(unit: str | None) -> str:
    per = _text.unit_name(unit) if unit else tr_in("rate", "time")
    return tr("Events a system (1/{unit})", unit=per)


def named_values(values: Mapping[str, float]) -> str:
    """Write ``beta 1.400, lambda 0.0001448``."""
    names = [RATE if name == RATE else name for name in values]
    pairs = zip(names, map(_text.figure, values.values()), strict=True)
    return joined(", ", [joined(" ", pair) for pair in pairs])


def method_title(method: str) -> str:
    """Name a method of bounds as its option does."""
    if method == "exact":
        return tr_in("bounds", "exact")
    return title if (title := bounds_title(method)) == method else method
