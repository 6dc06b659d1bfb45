"""Numbers and lists as they appear in sentences, tables and figures."""

from __future__ import annotations

import math
from collections.abc import Sequence


def figure(value: float, digits: int = 4) -> str:
    """Write a number to about ``digits`` significant digits, plainly where that is readable."""
    if math.isnan(value):
        return "none"
    if math.isinf(value):
        return "unbounded"
    if value == 0:
        return "0"
    mantissa, power = f"{value:.{digits - 1}e}".split("e")
    if not -5 < int(power) < 9:
        return f"{mantissa}e{int(power)}"
    decimals = digits - 1 - int(power)
    return f"{round(value, decimals):,.{max(decimals, 0)}f}"


def probability(value: float, digits: int = 4) -> str:
    """Write a probability with enough digits that 0.99997 does not show as 1."""
    if 0.99 < value < 1:
        return f"{value:.{min(15, digits - 2 - math.floor(math.log10(1 - value)))}f}"
    return figure(value, digits)


def p_phrase(p: float) -> str:
    """Write ``p = 0.012``, or ``p < 0.001``."""
    return "p < 0.001" if p < 0.001 else f"p = {figure(p, 2)}"


def percent(value: float) -> str:
    """Write a confidence level: 0.9 is ``90%``."""
    return f"{100 * value:.10g}%"


def b_label(percent_failed: float) -> str:
    """Name a BX life: ``B10``, ``B0.1``."""
    return "B" + f"{percent_failed:.12f}".rstrip("0").rstrip(".")


def with_unit(text: str, unit: str | None) -> str:
    """Append the unit of time to a number, where there is both."""
    return f"{text} {unit}" if unit and text[-1].isdigit() else text


def age(time: float, unit: str | None = None) -> str:
    """Write an age that the user gave, without rounding it."""
    return with_unit(f"{time:,.10g}", unit)


def counted(number: float, noun: str) -> str:
    """Write ``1 failure`` or ``1,200 failures``."""
    return f"{int(number):,} {noun}{'' if number == 1 else 's'}"


def listed(items: Sequence[str], last: str = "and") -> str:
    """Join words as a sentence would."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {last} {items[-1]}"


def sentence(text: str) -> str:
    """Start a text with a capital, leaving the rest as it is."""
    return text[:1].upper() + text[1:]


def with_bounds(estimate: float, lower: float, upper: float, *, unit: str | None = None) -> str:
    """Write ``472.2 h (218.5 to 717.2)``."""
    if math.isnan(estimate):
        return "none" if math.isnan(lower) else f"at least {with_unit(figure(lower), unit)}"
    if math.isinf(estimate) and lower > 0:
        least = "" if math.isinf(lower) else f" (at least {with_unit(figure(lower), unit)})"
        return f"never reached{least}"
    return f"{with_unit(figure(estimate), unit)} ({figure(lower)} to {figure(upper)})"


def time_label(unit: str | None, name: str = "Time") -> str:
    """Return the label of a time axis."""
    return f"{name} ({unit})" if unit else name
