"""Checks of the arguments that many public functions share."""

from __future__ import annotations

import math
import numbers
import sys
from collections.abc import Collection, Iterable, Mapping
from typing import Any

import numpy as np

from lifefit._arrays import Array
from lifefit._habits.guidance import nearest_value
from lifefit.errors import DataError

# Python's integers can be too large for any float.
_HUGE = sys.float_info.max


def choice(
    name: str, value: object, allowed: Collection[str], aliases: Mapping[str, str] | None = None
) -> str:
    """Return the allowed word that ``value`` spells, in any case."""
    word = value.strip().lower() if isinstance(value, str) else ""
    word = aliases.get(word, word) if aliases else word
    if word in allowed:
        return word
    close = nearest_value(name, word, allowed)
    hint = f" Did you mean {close!r}?" if close else ""
    raise DataError(f"{name}={value!r} is not one of {', '.join(map(repr, allowed))}.{hint}")


def optional_choice(name: str, value: object, allowed: Collection[str]) -> str | None:
    return None if value is None else choice(name, value, allowed)


def flag(name: str, value: object) -> bool:
    """Return a yes or a no. Text is refused, since "False" would count as true."""
    if value is None or (isinstance(value, numbers.Integral | np.bool_) and value in (0, 1)):
        return bool(value)
    raise DataError(f"{name} must be True or False, not {value!r}.")


def number(name: str, value: object, *, positive: bool = False) -> float:
    """Return ``value`` as a finite float."""
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool | np.timedelta64)
        and not (isinstance(value, int) and abs(value) > _HUGE)
        and math.isfinite(value)
        and (float(value) > 0 or not positive)
    ):
        return float(value)
    raise DataError(
        f"{name} must be a {'positive' if positive else 'finite'} number, not {value!r}."
    )


def whole_number(name: str, value: object, *, least: int = 0) -> int:
    """Return ``value`` as an int of at least ``least``."""
    checked = number(name, value)
    if checked < least or checked != int(checked):
        raise DataError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value) if isinstance(value, numbers.Integral) else int(checked)


def fraction(name: str, value: object) -> float:
    """Return a probability strictly between 0 and 1, with a hint if it looks like a percent."""
    checked = number(name, value)
    if 0 < checked < 1:
        return checked
    hint = f" For {checked:g}%, pass {name}={checked / 100:g}." if 1 < checked < 100 else ""
    raise DataError(f"{name} must lie between 0 and 1, not {value!r}.{hint}")


def floats(values: object) -> Array:
    """Convert to floats, but not what NumPy would make nanoseconds of, or strip of its mask."""
    if np.ma.is_masked(values) or np.asarray(values).dtype.kind in "mMc":
        raise TypeError("not plain numbers")
    try:
        return np.asarray(values, dtype=float)
    except OverflowError:
        raise ValueError("too large") from None


def number_list(name: str, values: object) -> Array:
    """Return one number or several as a flat float array."""
    try:
        array = np.atleast_1d(floats(values))
    except (TypeError, ValueError):
        raise DataError(f"{name} must be a number or a list of numbers, not {values!r}.") from None
    if array.ndim != 1 or not array.size or not np.isfinite(array).all():
        raise DataError(f"{name} must be one or more finite numbers, not {values!r}.")
    return array


def percents(values: object) -> Array:
    """Return the X of one or more BX lives."""
    array = number_list("percent", values)
    if ((array <= 0) | (array >= 100)).any():
        raise DataError(f"percent must lie between 0 and 100 (10 for B10), not {values!r}.")
    return array


def ages(name: str, values: object) -> Array:
    """Return one or more ages, none negative."""
    array = number_list(name, values)
    if (array < 0).any():
        raise DataError(f"{name} cannot be negative: {values!r}.")
    return array


def names(name: str, values: object) -> list[Any]:
    """Return one name or several as a list that is not empty."""
    result = (
        list(values) if isinstance(values, Iterable) and not isinstance(values, str) else [values]
    )
    if not result or values is None:
        raise DataError(f"{name} needs at least one name.")
    return result
