"""Tables that print a reliability of 0.999999998 in full, where pandas would print 1.0.

Only a table that holds such a number is of this class. Any other is a plain DataFrame.
"""

from __future__ import annotations

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array


def near_one(values: Array) -> Array:
    """Tell where pandas' six decimals would keep no more than one digit of 1 - value."""
    return (values > 0.99999) & (values < 1)


def _in_full(column: pd.Series) -> pd.Series:
    """Return a plain Series, of text if its numbers need more digits."""
    plain = pd.Series(column)
    if plain.dtype != float or not near_one(values := plain.to_numpy()).any():
        return plain
    # Of a long table pandas prints only the ends.
    rows, most = np.arange(len(values)), pd.get_option("display.max_rows") or len(values)
    cells = values.astype(object)
    for row in rows[(rows < most) | (rows >= len(values) - most)]:
        value = values[row]
        usual = "NaN" if np.isnan(value) else f"{value:.6g}"
        cells[row] = str(_text.probability(value)) if near_one(value) else usual
    return pd.Series(cells, plain.index, object, plain.name)


class NearOne(pd.DataFrame):
    """A DataFrame that differs only in how it prints. So do its rows, columns and slices."""

    @property
    def _constructor(self) -> type[NearOne]:
        return NearOne

    @property
    def _constructor_sliced(self) -> type[_NearOneSeries]:
        return _NearOneSeries

    def _shown(self) -> pd.DataFrame:
        shown = pd.DataFrame(self, copy=True)
        for place in range(shown.shape[1]):
            shown.isetitem(place, _in_full(shown.iloc[:, place]).array)
        return shown

    def __repr__(self) -> str:
        return repr(self._shown())

    def _repr_html_(self) -> str | None:
        return self._shown()._repr_html_()


class _NearOneSeries(pd.Series):
    @property
    def _constructor(self) -> type[_NearOneSeries]:
        return _NearOneSeries

    @property
    def _constructor_expanddim(self) -> type[NearOne]:
        return NearOne

    def __repr__(self) -> str:
        text = repr(shown := _in_full(self))
        return text if shown.dtype == self.dtype else f"{text.removesuffix('object')}{self.dtype}"
