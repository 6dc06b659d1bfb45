"""The uniform distribution."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from lifefit import _options
from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.errors import DataError


def _log_share(part: Array, rest: Array) -> Array:
    part, rest = np.clip(part, 0, 1), np.clip(rest, 0, 1)
    return np.where(part < 0.5, np.log(part), np.log1p(-rest))


@dataclass(frozen=True)
class Uniform(Distribution):
    """A life that is as likely to end at one age as at another, between two limits.

    Parameters
    ----------
    low, high : float

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Uniform(low=100, high=300)
    >>> round(life.sf(150), 2), round(life.mean())
    (0.75, 200)
    """

    low: float
    high: float

    def __post_init__(self) -> None:
        for name in ("low", "high"):
            object.__setattr__(self, name, _options.number(name, getattr(self, name)))
        if self.high <= self.low:
            raise DataError(f"high must be above low, but low={self.low:g} and high={self.high:g}.")

    @property
    def _support(self) -> tuple[float, float]:
        return self.low, self.high

    @property
    def _width(self) -> float:
        return self.high - self.low

    def _logpdf(self, time: Array) -> Array:
        return np.where((time < self.low) | (time > self.high), -np.inf, -np.log(self._width))

    def _logsf(self, time: Array) -> Array:
        return _log_share((self.high - time) / self._width, (time - self.low) / self._width)

    def _logcdf(self, time: Array) -> Array:
        return _log_share((time - self.low) / self._width, (self.high - time) / self._width)

    def _from_logsf(self, logsf: Array) -> Array:
        early = self.low - self._width * np.expm1(logsf)
        return np.where(logsf > -0.693, early, self.high - self._width * np.exp(logsf))

    def mean(self) -> float:
        """Return the mean time to failure."""
        return self.low + self._width / 2

    def var(self) -> float:
        """Return the variance of life."""
        return self._width**2 / 12

    def mode(self) -> float:
        """Return ``low``: the density is flat, and that is the earliest of its highest points."""
        return self.low
