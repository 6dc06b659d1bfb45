"""The sum of ages to a power: the exposure of a Weibull life, or of a power-law process."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array

_MOST_CELLS, _DEGREE = 500_000, 14
# The greatest ratio of powers that is interpolated, and the last coefficients that are rounding.
_NARROW, _ROUNDING = 1.5, 1e-14


def log_power_sum(beta: Array, start: Array, end: Array, repeats: Array) -> Array:
    """Return the log of the sum over windows of end**beta - start**beta, for each beta.

    Each end is above 0. Callers run it under ``quiet``.
    """
    greatest, late = np.log(end.max()), start.any()
    reach, width = np.log(end) - greatest, np.log(start / end)

    def terms(powers: Array) -> Array:
        whole = np.exp(powers * reach)
        return whole * -np.expm1(powers * width) if late else whole

    def direct(powers: Array) -> Array:
        rows = 1 + _MOST_CELLS // len(end)
        blocks = np.split(powers[:, None], range(rows, powers.size, rows))
        return np.log(np.concatenate([terms(block) @ repeats for block in blocks]))

    powers = np.ravel(beta)
    many = powers.size * len(end) > _MOST_CELLS and powers.size > _DEGREE
    # Many data pin beta down, and over so short a range a polynomial nearly always keeps every
    # digit. Its last coefficients tell.
    if many and 1 < powers.max() / powers.min() < _NARROW:
        series = np.polynomial.Chebyshev.interpolate(direct, _DEGREE, [powers.min(), powers.max()])
        if np.abs(series.coef[-2:]).max() <= _ROUNDING * max(abs(series.coef[0]), 1.0):
            return beta * greatest + series(beta)
    return beta * greatest + direct(powers).reshape(np.shape(beta))
