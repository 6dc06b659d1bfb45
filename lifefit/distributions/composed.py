"""Distributions that are made from one other."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lifefit import _options
from lifefit._arrays import Array, log1mexp
from lifefit.distributions.base import DERIVED, Distribution, hazard_over, survivable
from lifefit.errors import DataError

_Time = TypeVar("_Time", float, Array)


def checked_base(name: str, value: object) -> Distribution:
    if isinstance(value, Distribution):
        return value
    hint = " Pass its .distribution." if hasattr(value, "distribution") else ""
    raise DataError(
        f"{name} must be a distribution, such as Weibull(beta=2, eta=1000), "
        f"not a {type(value).__name__}.{hint}"
    )


@dataclass(frozen=True)
class _Derived(Distribution):
    base: Distribution

    def __post_init__(self) -> None:
        checked_base("base", self.base)

    @property
    def _calendar(self) -> bool:
        return self.base._calendar


class _Rescaled(_Derived):
    """The life of ``base``, on a clock that starts at ``_start`` and runs at ``_speed``."""

    _start, _speed = 0.0, 1.0

    def __setstate__(self, state: dict[str, object]) -> None:
        vars(self).update(state)
        self.__post_init__()  # A pickle from version 0.1.0 holds the fields and not the clock.

    def _to_base(self, time: Array) -> Array:
        return (time - self._start) * self._speed

    def _from_base(self, time: _Time) -> _Time:
        return time / self._speed + self._start

    @property
    def _support(self) -> tuple[float, float]:
        low, high = self.base._support
        return self._from_base(low), self._from_base(high)

    @property
    def _breaks(self) -> tuple[float, ...]:
        return tuple(self._from_base(time) for time in self.base._breaks)

    def _landmarks(self) -> Array:
        return self._from_base(self.base._landmarks())

    def _logpdf(self, time: Array) -> Array:
        return self.base._logpdf(self._to_base(time)) + math.log(self._speed)

    def _logsf(self, time: Array) -> Array:
        return self.base._logsf(self._to_base(time))

    def _logcdf(self, time: Array) -> Array:
        return self.base._logcdf(self._to_base(time))

    def _log_hazard(self, time: Array) -> Array:
        return self.base._log_hazard(self._to_base(time)) + math.log(self._speed)

    def _from_logsf(self, logsf: Array) -> Array:
        return self._from_base(self.base._from_logsf(logsf))

    def mean(self) -> float:
        """Return the mean time to failure, which may be inf."""
        return self._from_base(self.base.mean())

    def var(self) -> float:
        """Return the variance of life, which may be inf."""
        return self.base.var() / self._speed / self._speed

    def mode(self) -> float:
        """Return the age at which the density is highest."""
        return self._from_base(self.base.mode())


@dataclass(frozen=True)
class Threshold(_Rescaled):
    """A life of ``gamma`` plus the life of ``base``, such as the three-parameter Weibull.

    Parameters
    ----------
    base : Distribution
    gamma : float
        The failure-free time. A negative one stands for ageing before service.

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Threshold(lf.Weibull(beta=2, eta=1000), gamma=200)
    >>> life.cdf([200, 1200]).round(3).tolist()
    [0.0, 0.632]
    """

    gamma: float

    def __post_init__(self) -> None:
        super().__post_init__()
        gamma = _options.number("gamma", self.gamma)
        vars(self).update(gamma=gamma, _start=gamma)


@dataclass(frozen=True)
class InCalendarTime(_Rescaled):
    """The life of ``base`` in periods that each hold ``usage`` of its units of time."""

    usage: float
    _calendar, _time_unit = True, "calendar periods"

    def __post_init__(self) -> None:
        super().__post_init__()
        usage = _options.number("usage", self.usage, positive=True)
        vars(self).update(usage=usage, _speed=usage)


@dataclass(frozen=True)
class LimitedPopulation(_Derived):
    """A population in which only a fraction can ever fail.

    The mean, the variance and the quantiles beyond that fraction are inf.

    Parameters
    ----------
    base : Distribution
        The life of the units that can fail.
    fraction : float
        Their share: above 0, and at most 1.

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.LimitedPopulation(lf.Weibull(beta=2, eta=100), fraction=0.05)
    >>> life.cdf([100, 10_000]).round(4).tolist()
    [0.0316, 0.05]
    >>> life.b_life(10)
    inf
    """

    fraction: float

    def __post_init__(self) -> None:
        super().__post_init__()
        share = _options.number("fraction", self.fraction)
        if share != 1:
            _options.fraction("fraction", share)
        object.__setattr__(self, "fraction", share)

    @property
    def _support(self) -> tuple[float, float]:
        low, high = self.base._support
        return low, high if self.fraction == 1 else np.inf

    @property
    def _breaks(self) -> tuple[float, ...]:
        return tuple(time for time in (*self.base._breaks, self.base._support[1]) if time < np.inf)

    def _landmarks(self) -> Array:
        return self.base._landmarks()

    def _logpdf(self, time: Array) -> Array:
        return np.log(self.fraction) + self.base._logpdf(time)

    def _logsf(self, time: Array) -> Array:
        logsf = self.base._logsf(time)
        failed = -self.fraction * np.expm1(logsf)
        late = np.logaddexp(np.log1p(-self.fraction), np.log(self.fraction) + logsf)
        return np.where(failed < 0.5, np.log1p(-failed), late)

    def _logcdf(self, time: Array) -> Array:
        return np.log(self.fraction) + self.base._logcdf(time)

    def _from_logsf(self, logsf: Array) -> Array:
        if self.fraction == 1:
            return self.base._from_logsf(logsf)
        floor = np.log1p(-self.fraction)
        share = -np.expm1(logsf) / self.fraction
        late = logsf + log1mexp(np.minimum(floor - logsf, 0.0)) - np.log(self.fraction)
        time = self.base._from_logsf(np.where(share < 0.5, np.log1p(-share), late))
        return np.where(logsf < floor, np.inf, time)

    def mean(self) -> float:
        """Return inf, unless every unit can fail. ``base.mean()`` is that of those that can."""
        return self.base.mean() if self.fraction == 1 else np.inf

    def var(self) -> float:
        """Return inf, unless every unit can fail."""
        return self.base.var() if self.fraction == 1 else np.inf

    def mode(self) -> float:
        """Return the age at which the density is highest."""
        return self.base.mode()


@dataclass(frozen=True)
class Conditional(_Derived):
    """The remaining life of the units that have survived to an age.

    Parameters
    ----------
    base : Distribution
    age : float
        Time 0 of the result is this age of ``base``.

    Examples
    --------
    A part that wears has less life ahead of it when used than when new.

    >>> import lifefit as lf
    >>> new = lf.Weibull(beta=2, eta=1000)
    >>> used = lf.Conditional(new, age=500)  # or new.burn_in(500)
    >>> round(new.mean()), round(used.mean())
    (886, 546)
    """

    age: float

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "age", _options.number("age", self.age))
        survivable(self.base, "age", self.age)

    @property
    def _support(self) -> tuple[float, float]:
        low, high = self.base._support
        return max(low - self.age, 0.0), high - self.age

    @property
    def _breaks(self) -> tuple[float, ...]:
        return tuple(time - self.age for time in self.base._breaks if time > self.age)

    def _landmarks(self) -> Array:
        inherited = self.base._landmarks() - self.age
        return np.r_[super()._landmarks(), inherited[inherited > 0]]

    def _logpdf(self, time: Array) -> Array:
        logsf = self._logsf(time)
        return np.where(logsf == -np.inf, -np.inf, self._log_hazard(time) + logsf)

    def _logsf(self, time: Array) -> Array:
        return -hazard_over(self.base, np.array(self.age), np.maximum(time, 0.0))

    def _log_hazard(self, time: Array) -> Array:
        return np.where(time < 0, -np.inf, self.base._log_hazard(self.age + time))

    def _from_logsf(self, logsf: Array) -> Array:
        before = self.base._logsf(np.array(self.age))
        time = np.array(self.base._from_logsf(logsf + before) - self.age)
        # Where little is added to the age or to its hazard, the difference has lost its digits.
        short = (time <= 1e-3 * self.age) | (logsf >= 1e-3 * before)
        if short.any():
            time[short] = super()._from_logsf(np.asarray(logsf)[short])
        return time


DERIVED.update(burn_in=Conditional, in_calendar_time=InCalendarTime)
