"""What the plans have in common: a search over whole numbers, and their wording."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable, Iterable

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit._messages import numeral, tr, tr_in
from lifefit.errors import DataError
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import evidence_of, is_fitted, life_of, time_unit_of
from lifefit.results.wording import in_words

# Whole numbers stay exact in floating point up to here.
LARGEST = 10**15
# The names of the plans' columns and indexes, as people read them.
COLUMNS = (
    *(tr_in("plan", "plan"), tr_in("plan", "units"), tr_in("plan", "failures")),
    *(tr_in("plan", "duration"), tr_in("plan", "unit time"), tr_in("plan", "chance")),
    *(tr_in("plan", "standard error"), tr_in("plan", "groups"), tr_in("plan", "group size")),
    *(tr_in("plan", "bounds ratio"), tr_in("plan", "stress"), tr_in("plan", "failing")),
    *(tr_in("plan", "acceleration factor"), tr_in("plan", "no failure")),
    *(tr_in("plan", "large sample error"), tr_in("plan", "simulated error")),
    *(tr_in("plan", "no estimate"), tr_in("plan", "demonstrated"), tr_in("plan", "spares")),
    tr_in("plan", "exactly"),
)


def least(enough: Callable[[int], bool], start: int = 0) -> int | None:
    """Return the least whole number from ``start`` that is enough, or None if none is."""
    low, high = start, start
    while not enough(high):
        if high > LARGEST:
            return None
        low, high = high + 1, 2 * high + 1
    return bisect.bisect_left(range(high), True, low, key=enough)


def round_numbers(low: float, high: float, digits: int = 2) -> Array:
    """Return every number between the two that has no more significant digits than that."""
    powers = range(math.floor(math.log10(low)) - digits + 1, math.ceil(math.log10(high)))
    heads = range(10 ** (digits - 1), 10**digits)
    numbers = np.array([float(f"{head}e{power}") for power in powers for head in heads])
    return numbers[(low <= numbers) & (numbers <= high)]


def round_counts(low: int, high: int) -> Array:
    """Return each whole number up to 100, and the round ones from there on."""
    return np.append(np.arange(low, 100), round_numbers(100, high))


def least_of(values: Array, enough: Callable[[float], bool], start: float) -> float | None:
    """Return the least of some rising values that is enough, doubling or halving from ``start``."""
    low, high = -1, min(int(values.searchsorted(start)), len(values) - 1)
    while not enough(values[high]):
        if high == len(values) - 1:
            return None
        low, high = high, min(int(values.searchsorted(2 * values[high])), len(values) - 1)
    while low < 0 < high:
        half = min(int(values.searchsorted(values[high] / 2)), high - 1)
        low, high = (low, half) if enough(values[half]) else (half, high)
    return float(values[bisect.bisect_left(values, True, low + 1, high, key=enough)])


def positive(name: str, value: float | None) -> float | None:
    return None if value is None else _options.number(name, value, positive=True)


def how_many(name: str, value: object, *, least: int = 0) -> int:
    checked = _options.whole_number(name, value, least=least)
    if checked > LARGEST:
        raise DataError(f"{name} cannot be more than {LARGEST:.0e}, and is {value!r}.")
    return checked


def number(value: float) -> str:
    """Write a figure of a plan to six digits, with no trailing zeros."""
    return numeral(f"{value:,.0f}" if 1e5 <= value < 1e15 else f"{value:,.6g}")


def period(time: float, life: object) -> str:
    """Write a time, in a fit's unit if it has one."""
    unit = time_unit_of(life) if is_fitted(life) else None
    if unit:
        return _text.with_unit(number(time), unit)
    return tr_in("period", "a time of {time}", time=number(time))


def chance(value: float) -> str:
    """Write a probability as a percent, with enough digits that 0.99997 is not 100%."""
    if 0.999 < value < 1:
        return numeral(f"{100 * float(_text.probability(value)):.14g}%")
    return numeral(f"{100 * value:.4g}%")


def rough(value: float) -> str:
    """Write a simulated chance as a whole percent, which is never a certainty."""
    if value < 0.01:
        return tr("under 1%")
    return tr("over 99%") if value > 0.99 else numeral(f"{value:.0%}")


def typical(ratio: float) -> str:
    """Say how far apart the median test's bounds are."""
    if math.isinf(ratio):
        return tr("Most tests will lack a bound.")
    return tr("The upper bound is typically {ratio} times the lower.", ratio=_text.figure(ratio, 3))


def described(life: object) -> str:
    """Name a distribution, or a fit and its counts."""
    if is_fitted(life):
        estimates = described(life_of(life, "life"))
        return tr("{life}, fitted to {evidence}", life=estimates, evidence=evidence_of(life))
    return in_words(getattr(life, "distribution", life))


def probability(name: str, value: object) -> float:
    """Check a probability that may be 0 or 1."""
    checked = _options.number(name, value)
    return checked if checked in (0, 1) else _options.fraction(name, value)


def page(title: str, answer: str, table: Table, cautions: Iterable[str], how: str) -> list[Block]:
    return [Heading(title), Paragraph(answer), table, *map(Caution, cautions), Paragraph(how)]
