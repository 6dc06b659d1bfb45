"""The gamma distribution, and the Erlang."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit import _options
from lifefit._arrays import Array
from lifefit._habits.guidance import guided
from lifefit.distributions.base import Distribution

# SciPy's incomplete gamma functions underflow soon after this.
_TINY = 1e-250


def _far_hazard(shape: float, x: Array) -> Array:
    """Return the hazard at rate 1 by Legendre's continued fraction, for x far to the right."""
    rest = np.zeros_like(x)
    for k in range(30, 0, -1):
        rest = k * (shape - k) / (x + 2 * k + 1 - shape + rest)
    return 1 + (1 - shape + rest) / x


@guided
@dataclass(frozen=True)
class Gamma(Distribution):
    """The gamma distribution, with density proportional to t ** (shape - 1) * exp(-rate * t).

    Parameters
    ----------
    shape : float
        Below 1 the failure rate falls with age, and above 1 it rises.
    rate : float
        The failure rate at a great age. The mean is shape / rate.

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Gamma(shape=2.5, rate=0.01)
    >>> round(life.mean()), round(life.mode()), round(life.sf(100), 3)
    (250, 150, 0.849)
    """

    shape: float
    rate: float

    def __post_init__(self) -> None:
        for name in ("shape", "rate"):
            value = _options.number(name, getattr(self, name), positive=True)
            object.__setattr__(self, name, value)

    def _x(self, time: Array) -> Array:
        return np.asarray(self.rate * np.maximum(time, 0.0))

    def _log_standard_density(self, x: Array) -> Array:
        value = special.xlogy(self.shape - 1, x) - x - special.gammaln(self.shape)
        return np.where(x == np.inf, -np.inf, value)

    def _logpdf(self, time: Array) -> Array:
        value = self._log_standard_density(self._x(time)) + np.log(self.rate)
        return np.where(time < 0, -np.inf, value)

    def _logsf(self, time: Array) -> Array:
        x = self._x(time)
        # The lower function is the quicker, and loses at most a digit while a tenth survive.
        value, early = np.empty(x.shape), x < special.gammainccinv(self.shape, 0.1)
        value[early] = np.log1p(-special.gammainc(self.shape, x[early]))
        value[~early] = np.log(special.gammaincc(self.shape, x[~early]))
        if (far := value < np.log(_TINY)).any():
            x = x[far]
            value[far] = self._log_standard_density(x) - np.log(_far_hazard(self.shape, x))
        return value

    def _logcdf(self, time: Array) -> Array:
        x = self._x(time)
        below = special.gammainc(self.shape, x)
        value, late, far = np.array(np.log(below)), below > 0.5, (below < _TINY) & (x > 0)
        value[late] = np.log1p(-special.gammaincc(self.shape, x[late]))
        if far.any():
            x = x[far]
            series = special.hyp1f1(1, self.shape + 1, x) / self.shape
            value[far] = self._log_standard_density(x) + np.log(x) + np.log(series)
        return value

    def _log_hazard(self, time: Array) -> Array:
        logsf = self._logsf(time)
        value, far = np.array(self._logpdf(time) - logsf), logsf < np.log(_TINY)
        if far.any():
            value[far] = np.log(self.rate * _far_hazard(self.shape, self._x(time)[far]))
        return value

    def _from_logsf(self, logsf: Array) -> Array:
        early = special.gammaincinv(self.shape, -np.expm1(logsf))
        late = special.gammainccinv(self.shape, np.exp(logsf))
        time = np.array(np.where(logsf > -0.693, early, late) / self.rate)
        if (far := logsf < np.log(_TINY)).any():
            time[far] = super()._from_logsf(np.asarray(logsf)[far])
        return time

    def mean(self) -> float:
        """Return the mean time to failure."""
        return self.shape / self.rate

    def var(self) -> float:
        """Return the variance of life."""
        return self.shape / self.rate / self.rate

    def mode(self) -> float:
        """Return the age at which the density is highest."""
        return max(self.shape - 1, 0.0) / self.rate


@guided
@dataclass(frozen=True)
class Erlang(Gamma):
    """The time to the last of several exponential stages: a gamma with a whole shape.

    Parameters
    ----------
    shape : int
        The number of stages, such as a unit and its cold spares.
    rate : float
        The failure rate of each.

    Examples
    --------
    A unit with two cold spares, each with an MTTF of 100 hours.

    >>> import lifefit as lf
    >>> life = lf.Erlang(shape=3, rate=0.01)
    >>> round(life.mean()), round(life.sf(100), 4)
    (300, 0.9197)
    """

    def __post_init__(self) -> None:
        stages = _options.whole_number("shape", self.shape, least=1)
        super().__post_init__()
        object.__setattr__(self, "shape", stages)
