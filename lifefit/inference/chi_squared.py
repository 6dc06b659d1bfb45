"""The one way from a chi-squared statistic to its p-value."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special


class ChiSquaredTest(NamedTuple):
    """A test. Its statistic and p-value are NaN where it cannot be made."""

    statistic: float
    df: float
    p_value: float


NO_TEST = ChiSquaredTest(np.nan, np.nan, np.nan)


def chi_squared_test(statistic: float, df: float, mean: float | None = None) -> ChiSquaredTest:
    """Judge a statistic. Given its true ``mean``, scale it first, as Bartlett does."""
    if df < 1 or np.isnan(statistic):
        return NO_TEST
    statistic = max(float(statistic), 0.0)
    return ChiSquaredTest(statistic, df, float(special.chdtrc(df, statistic * df / (mean or df))))
