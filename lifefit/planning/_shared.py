"""What the plans have in common: a search over whole numbers, and their wording."""

from __future__ import annotations

import bisect
import re
from collections.abc import Callable, Iterable

from lifefit import _options, _text
from lifefit.errors import DataError
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import evidence_of, is_fitted, life_of, time_unit_of

# Whole numbers stay exact in floating point up to here.
LARGEST = 10**15


def least(enough: Callable[[int], bool], start: int = 0) -> int | None:
    """Return the least whole number from ``start`` that is enough, or None if none is."""
    low, high = start, start
    while not enough(high):
        if high > LARGEST:
            return None
        low, high = high + 1, 2 * high + 1
    return bisect.bisect_left(range(high), True, low, key=enough)


def positive(name: str, value: float | None) -> float | None:
    return None if value is None else _options.number(name, value, positive=True)


def how_many(name: str, value: object, *, least: int = 0) -> int:
    checked = _options.whole_number(name, value, least=least)
    if checked > LARGEST:
        raise DataError(f"{name} cannot be more than {LARGEST:.0e}, and is {value!r}.")
    return checked


def number(value: float) -> str:
    """Write a figure of a plan to six digits, with no trailing zeros."""
    return f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}"


def period(time: float, life: object) -> str:
    """Write a time, in a fit's unit if it has one."""
    unit = time_unit_of(life) if is_fitted(life) else None
    return f"{number(time)} {unit}" if unit else f"a time of {number(time)}"


def chance(value: float) -> str:
    """Write a probability as a percent, with enough digits that 0.99997 is not 100%."""
    if 0.999 < value < 1:
        return f"{100 * float(_text.probability(value)):.14g}%"
    return f"{100 * value:.4g}%"


def described(life: object) -> str:
    """Name a distribution, or a fit and its counts."""
    if is_fitted(life):
        return f"{described(life_of(life, 'life'))}, fitted to {evidence_of(life)}"
    life = getattr(life, "distribution", life)
    text = re.sub(r"\d+\.\d+(e[-+]?\d+)?", lambda match: f"{float(match[0]):.6g}", repr(life))
    return text.replace("=", " ")


def probability(name: str, value: object) -> float:
    """Check a probability that may be 0 or 1."""
    checked = _options.number(name, value)
    return checked if checked in (0, 1) else _options.fraction(name, value)


def page(title: str, answer: str, table: Table, cautions: Iterable[str], how: str) -> list[Block]:
    return [Heading(title), Paragraph(answer), table, *map(Caution, cautions), Paragraph(how)]
