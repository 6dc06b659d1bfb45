"""Array types, and the guard for code that works with infinities on purpose."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, ParamSpec, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

_P = ParamSpec("_P")
_R = TypeVar("_R")

# To broadcast, NumPy copies rows that are shorter than its buffer, which can triple the time.
# Give this to ``np.setbufsize`` only in a ``quiet`` function, which puts the setting back.
SHORT_BUFFER = 512


def quiet(function: Callable[_P, _R]) -> Callable[_P, _R]:
    """Silence NumPy inside a function where log(0), overflow and NaN carry meaning."""
    return np.errstate(all="ignore")(function)


def running_total(values: Array) -> Array:
    """Return the sums of the first none, one, two and so on of the values."""
    totals = np.empty(np.size(values) + 1)
    totals[0] = 0.0
    np.cumsum(values, out=totals[1:])
    return totals


def evenly(size: int, most: int) -> Array:
    """Return the numbers of at most that many of ``size`` rows, evenly spaced from end to end."""
    return np.linspace(0, size - 1, min(size, most)).round().astype(int)


def log1mexp(x: Array) -> Array:
    """Return log(1 - exp(x)) for x <= 0, accurately at both ends."""
    return np.where(x > -0.693, np.log(-np.expm1(x)), np.log1p(-np.exp(x)))
