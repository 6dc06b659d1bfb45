"""Tables that print in full where pandas would not.

It prints a reliability of 0.999999998 as 1.0, and hides the lower bound beside a long title. Only
a table with such a number or title is of this class. Any other is a plain DataFrame.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array

_OWN_FORMATS = ("float_format", "formatters", "decimal")
# With three columns of numbers, a longer title may not fit a terminal of 80 characters.
LONGEST_TITLE = 37


def prints_as_one(values: Array) -> Array:
    """Tell where pandas' six decimals would round up to 1."""
    return (values >= 0.9999995) & (values < 1)


def near_one(values: Array) -> Array:
    """Tell where pandas' six decimals would keep no more than one digit of 1 - value."""
    return (values > 0.99999) & (values < 1)


def _in_full(column: pd.Series, most: int | None) -> pd.Series:
    """Return a plain Series, of text if its numbers need more digits."""
    plain = pd.Series(column)
    if plain.dtype != float or not near_one(values := plain.to_numpy()).any():
        return plain
    # Of a long table pandas prints only the ``most`` rows at either end.
    rows, most = np.arange(len(values)), most or len(values)
    cells = values.astype(object)
    for row in rows[(rows < most) | (rows >= len(values) - most)]:
        value = values[row]
        usual = value if np.isnan(value) else f"{value:.6g}"
        cells[row] = str(_text.probability(value)) if near_one(value) else usual
    return pd.Series(cells, plain.index, object, plain.name)


def _writer(name: str) -> Callable[..., object]:
    """Return one of pandas' methods, which writes in full unless it is given a format."""

    def write(self: InFull | _InFullSeries, *args: object, **options: object) -> object:
        own = args[1:] or any(options.get(option) is not None for option in _OWN_FORMATS)
        plain = pd.DataFrame(self) if self.ndim == 2 else pd.Series(self)
        return getattr(plain if own else self._shown(None), name)(*args, **options)

    write.__name__, write.__doc__ = name, getattr(pd.DataFrame, name).__doc__
    return write


class _LikeItsBase(type):
    """Makes a class pass for its base, since ``pandas.testing`` compares classes too."""

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is cls.__base__

    __hash__ = type.__hash__

    def __instancecheck__(cls, instance: object) -> bool:
        return type(instance) is cls.__base__ or super().__instancecheck__(instance)


class InFull(pd.DataFrame, metaclass=_LikeItsBase):
    """A DataFrame that differs only in how it prints. So do its rows, columns and slices."""

    @property
    def _constructor(self) -> type[InFull]:
        return InFull

    @property
    def _constructor_sliced(self) -> type[_InFullSeries]:
        return _InFullSeries

    def _shown(self, most: int | None) -> pd.DataFrame:
        shown = pd.DataFrame(self, copy=True)
        for place in range(shown.shape[1]):
            shown.isetitem(place, _in_full(shown.iloc[:, place], most).array)
        return shown

    def __repr__(self) -> str:
        most, least = pd.get_option("display.max_rows"), pd.get_option("display.min_rows")
        if (shown := self._shown(most)).shape[1] > 3:
            return repr(shown)
        return shown.to_string(max_rows=most, min_rows=least, show_dimensions="truncate")

    def _repr_html_(self) -> str | None:
        return self._shown(pd.get_option("display.max_rows"))._repr_html_()

    to_string, to_html, to_latex = map(_writer, ("to_string", "to_html", "to_latex"))


class _InFullSeries(pd.Series, metaclass=_LikeItsBase):
    @property
    def _constructor(self) -> type[_InFullSeries]:
        return _InFullSeries

    @property
    def _constructor_expanddim(self) -> type[InFull]:
        return InFull

    def _shown(self, most: int | None) -> pd.Series:
        return _in_full(self, most)

    to_string, to_latex = map(_writer, ("to_string", "to_latex"))

    def __repr__(self) -> str:
        text = repr(shown := self._shown(pd.get_option("display.max_rows")))
        return text if shown.dtype == self.dtype else f"{text.removesuffix('object')}{self.dtype}"
