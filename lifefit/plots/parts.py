"""The numbers of one part of a figure."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit._arrays import Array

_NUMBERS = ("x", "y", "lower", "upper", "count")


@dataclass(frozen=True, eq=False)
class Numbers:
    """One part of one series. What is not given is NaN."""

    series: str
    part: str
    x: ArrayLike | None = None
    y: ArrayLike | None = None
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None
    count: ArrayLike | None = None
    bounds_on: Literal["x", "y"] = "y"
    category: Sequence[str] | None = None

    def frame(self) -> pd.DataFrame:
        given = (np.nan if (own := getattr(self, name)) is None else own for name in _NUMBERS)
        columns = np.broadcast_arrays(*(np.atleast_1d(np.asarray(v, dtype=float)) for v in given))
        bounds_on = "" if self.lower is None else self.bounds_on
        return pd.DataFrame(
            {"series": str(self.series), "part": self.part}
            | dict(zip(_NUMBERS, columns, strict=True))
            | {"bounds_on": bounds_on, "category": "" if self.category is None else self.category}
        )


def line_numbers(series: str, x: Array, y: Array, *edges: Array) -> list[Numbers]:
    """Return a line with its band. Shading from 0 up to the line is an area, and no bounds."""
    if not edges:
        return [Numbers(series, "line", x, y)]
    lower, upper = np.nan_to_num(edges)
    if upper.any() and not lower.any() and ((upper == np.nan_to_num(y)) | (upper == 0)).all():
        return [Numbers(series, "line", x, y), Numbers(series, "area", x[upper > 0], y[upper > 0])]
    return [Numbers(series, "line", x, y, edges[0], edges[1])]
