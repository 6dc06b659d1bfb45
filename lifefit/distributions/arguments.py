"""The arguments of methods that take a number or an array, and give the same."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Concatenate, Never, ParamSpec, Protocol, cast, overload

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _options
from lifefit._arrays import Array, quiet
from lifefit.errors import DataError

_P = ParamSpec("_P")
_MOST_DRAWS = 100_000_000


class _Vectorised(Protocol[_P]):
    @overload
    def __call__(self, *numbers: float, **named: float) -> float: ...  # type: ignore[overload-overlap]
    @overload
    def __call__(self, *args: _P.args, **kwargs: _P.kwargs) -> Array: ...


def vectorised(method: Callable[Concatenate[Never, _P], float | Array]) -> _Vectorised[_P]:
    """Tell type checkers that a method gives a float for numbers, and an array for lists."""
    return cast("_Vectorised[_P]", method)


def numbers_in(values: ArrayLike) -> Array:
    try:
        return _options.floats(values)
    except (TypeError, ValueError):
        raise DataError(f"Expected a number or a list of numbers, not {values!r}.") from None


@quiet
def elementwise(function: Callable[[Array], Array], values: ArrayLike) -> float | Array:
    """Apply an array function, giving a float for a number and an array for a list."""
    array = numbers_in(values)
    result = function(array)
    if np.isnan(array).any():
        result = np.where(np.isnan(array), np.nan, result)
    return float(result) if array.ndim == 0 else result


def probabilities_in(values: Array) -> Array:
    if ((values < 0) | (values > 1)).any():
        raise DataError("A probability must lie between 0 and 1: pass 0.1 for 10%.")
    return values


def ages_in(name: str, values: ArrayLike) -> Array:
    """Return finite ages, none negative, in the shape that they came in."""
    array = numbers_in(values)
    if not (np.isfinite(array) & (array >= 0)).all():
        raise DataError(f"{name} must be finite and not negative, not {values!r}.")
    return array


def paired(first: Array, second: Array) -> tuple[Array, ...]:
    try:
        return tuple(np.broadcast_arrays(first, second))
    except ValueError:
        raise DataError(
            f"Lists of {first.size} and {second.size} times do not pair up: "
            "give lists of one length, or a single number for one of them."
        ) from None


def shape_of_draws(size: object) -> tuple[int, ...]:
    """Return the shape of an array of draws, refusing one that would exhaust the memory."""
    sides = size if isinstance(size, tuple | list | np.ndarray) and np.iterable(size) else [size]
    shape = () if size is None else tuple(_options.whole_number("size", side) for side in sides)
    if (count := math.prod(side or 1 for side in shape)) > _MOST_DRAWS:
        raise DataError(
            f"size is limited to {_MOST_DRAWS:,} draws, and was {count:,}. Draw them in batches, "
            "passing one numpy.random.Generator as the seed of all."
        )
    return shape


def generator_of(seed: object) -> np.random.Generator:
    """Return NumPy's generator for anything that it takes as a seed."""
    try:
        return np.random.default_rng(seed)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        raise DataError(
            f"seed must be a whole number of at least 0, or a NumPy Generator, not {seed!r}."
        ) from None
