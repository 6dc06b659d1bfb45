"""What every life distribution offers."""

from __future__ import annotations

from abc import ABCMeta, abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Literal, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _options
from lifefit._arrays import Array, log1mexp, quiet
from lifefit._habits.guidance import Suggesting, guided, no_class_attribute
from lifefit._numerics import quadrature
from lifefit.distributions.arguments import (
    ages_in,
    elementwise,
    generator_of,
    numbers_in,
    paired,
    probabilities_in,
    shape_of_draws,
    vectorised,
)
from lifefit.errors import DataError

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

# Moments are integrated until the reliability is 1e-100 or the age 1e120, and extrapolated beyond.
DEEPEST, LATEST = 230.0, 1e120
_LANDMARK_HAZARDS = np.r_[
    1e-100, 1e-30, 1e-16, np.logspace(-12, -2, 11), np.geomspace(0.02, 40, 23), 100, DEEPEST
]
# The subclasses that methods of the base class return. They enter themselves, in composed.py.
DERIVED: dict[str, Callable[[Distribution, float], Distribution]] = {}


def survivable(life: Distribution, name: str, age: ArrayLike) -> Array:
    """Return a user's ages, refusing one that no unit reaches."""
    ages = ages_in(name, age)
    if (gone := np.asarray(life.logsf(ages)) == -np.inf).any():
        raise DataError(f"No unit survives to {name}={ages[gone][0]:g}: give an earlier age.")
    return ages


def hazard_over(life: Distribution, age: Array, length: Array) -> Array:
    """Return the integral of the hazard from ``age`` over a further ``length``."""
    before = -life._logsf(age)
    gained = np.array(-life._logsf(age + length) - before)
    age, length, before = np.broadcast_arrays(age, length, before)
    # Over a short step the difference has lost its digits, and the hazard has not.
    short = (gained < 1e-3 * before) & (length > 0) & np.isfinite(length)
    if short.any():
        age, length = age[short], length[short]
        direct = quadrature.gauss(lambda t: np.exp(life._log_hazard(t)), age, length)
        rounding = 1e-13 * (before[short] + direct / length * np.abs(age))
        agrees = np.isfinite(direct) & (np.abs(direct - gained[short]) <= rounding)
        gained[short] = np.where(agrees, direct, gained[short])
    return np.maximum(gained, 0.0)


class _Kind(ABCMeta):
    """Answers ``Weibull.fit(times)``, which is how SciPy and SurPyval fit."""

    if not TYPE_CHECKING:

        def __getattr__(cls, name: str) -> object:
            raise no_class_attribute(cls, name)


class Distribution(Suggesting, metaclass=_Kind):
    """An immutable life distribution, with SciPy's method names.

    Methods take a number or an array and return the same.

    Examples
    --------
    >>> import lifefit as lf
    >>> life = lf.Weibull(beta=2, eta=1000)
    >>> life.sf([500, 1000]).round(3).tolist()  # the reliability
    [0.779, 0.368]
    >>> round(life.b_life(10)), round(life.median()), round(life.mean())
    (325, 833, 886)
    >>> round(life.hazard(500), 6)
    0.001
    >>> round(life.conditional_reliability(100, age=500), 3)  # a further 100 hours
    0.896
    """

    # A subclass gives _logpdf and _logsf, for arrays of any shape and for times outside its
    # support too. It sets _support if that is not (0, inf), and _breaks if its density has kinks.

    @abstractmethod
    def _logpdf(self, time: Array) -> Array: ...

    @abstractmethod
    def _logsf(self, time: Array) -> Array: ...

    @property
    def _support(self) -> tuple[float, float]:
        return 0.0, np.inf

    @property
    def _breaks(self) -> tuple[float, ...]:
        return ()

    @property
    def _calendar(self) -> bool:
        """Whether time is known to be in calendar periods, and so not in hours."""
        return False

    @property
    def _ages_at_once(self) -> int:
        """How many ages ``_logsf`` takes for little more than the cost of one."""
        return 1

    def _from_logsf(self, logsf: Array) -> Array:
        low, high = self._support
        time = quadrature.first_reaching(self._logsf, logsf, low, high, self._ages_at_once)
        ends = [np.isnan(logsf), logsf >= 0, logsf == -np.inf]
        return np.select(ends, [np.nan, low, high], time)

    def _logcdf(self, time: Array) -> Array:
        return log1mexp(self._logsf(time))

    def _log_hazard(self, time: Array) -> Array:
        return self._logpdf(time) - self._logsf(time)

    def _landmarks(self) -> Array:
        """Return times, in any order, between which the distribution holds no surprise."""
        return np.r_[self._from_logsf(-_LANDMARK_HAZARDS), self._breaks, self._support]

    def _moment(self, centre: float, order: int) -> float:
        """Return E[(life - centre) ** order], by parts, so that it needs no density."""
        marks = self._landmarks()
        marks = marks[np.isfinite(marks)]
        low, high = self._support
        end = high if high < np.inf else min(float(self._from_logsf(np.array(-DEEPEST))), LATEST)

        def later(distance: Array) -> Array:
            return np.log(order * distance ** (order - 1)) + self._logsf(centre + distance)

        def earlier(distance: Array) -> Array:
            return np.log(order * distance ** (order - 1)) + self._logcdf(centre - distance)

        tail = quadrature.tail_integral(later, end - centre) if high > end > centre else 0.0
        if tail == np.inf:
            return np.inf
        start = low if low > -np.inf else marks.min()
        above = quadrature.integral(lambda d: np.exp(later(d)), 0, end - centre, marks - centre)
        below = quadrature.integral(lambda d: np.exp(earlier(d)), 0, centre - start, centre - marks)
        return above + tail + (-1) ** order * below

    @quiet
    def mean(self) -> float:
        """Return the mean time to failure, which may be inf."""
        low = self._support[0]
        centre = low if low > -np.inf else self.median()
        return centre + self._moment(centre, 1) if centre < np.inf else np.inf

    @quiet
    def var(self) -> float:
        """Return the variance of life, which may be inf."""
        mean = self.mean()
        return self._moment(mean, 2) if mean < np.inf else np.inf

    def std(self) -> float:
        """Return the standard deviation of life, which may be inf."""
        return self.var() ** 0.5

    @quiet
    def mode(self) -> float:
        """Return the age at which the density is highest; the earliest, if there are several."""
        marks = self._landmarks()
        marks = np.unique(marks[np.isfinite(marks) & (marks >= self._support[0])])
        grid = np.unique(np.linspace(marks[:-1], marks[1:], 9))
        return quadrature.highest(self._logpdf, grid)

    @vectorised
    @guided
    def pdf(self, time: ArrayLike) -> float | Array:
        """Return the failure density."""
        return elementwise(lambda t: np.exp(self._logpdf(t)), time)

    @vectorised
    def logpdf(self, time: ArrayLike) -> float | Array:
        """Return the log of the failure density."""
        return elementwise(self._logpdf, time)

    @vectorised
    @guided
    def cdf(self, time: ArrayLike) -> float | Array:
        """Return the fraction that has failed by ``time``."""
        return elementwise(lambda t: 0.0 - np.expm1(self._logsf(t)), time)

    @vectorised
    def logcdf(self, time: ArrayLike) -> float | Array:
        """Return the log of ``cdf``."""
        return elementwise(self._logcdf, time)

    @vectorised
    @guided
    def sf(self, time: ArrayLike) -> float | Array:
        """Return the reliability: the fraction that survives beyond ``time``."""
        return elementwise(lambda t: np.exp(self._logsf(t)), time)

    @vectorised
    def logsf(self, time: ArrayLike) -> float | Array:
        """Return the log of ``sf``."""
        return elementwise(self._logsf, time)

    @vectorised
    @guided
    def hazard(self, time: ArrayLike) -> float | Array:
        """Return the failure rate of the units that have survived to ``time``."""
        return elementwise(lambda t: np.exp(self._log_hazard(t)), time)

    @vectorised
    def cumulative_hazard(self, time: ArrayLike) -> float | Array:
        """Return the integral of the hazard up to ``time``."""
        return elementwise(lambda t: 0.0 - self._logsf(t), time)

    @vectorised
    @guided
    def ppf(self, probability: ArrayLike) -> float | Array:
        """Return the time by which that fraction has failed."""
        return elementwise(lambda p: self._from_logsf(np.log1p(-probabilities_in(p))), probability)

    @vectorised
    def isf(self, reliability: ArrayLike) -> float | Array:
        """Return the time that this fraction survives."""
        return elementwise(lambda r: self._from_logsf(np.log(probabilities_in(r))), reliability)

    def median(self) -> float:
        """Return the time by which half have failed."""
        return self.ppf(0.5)

    @guided
    @quiet
    def rvs(self, size: int | tuple[int, ...] = 1, *, seed: int | np.random.Generator = 0) -> Array:
        """Draw up to 100 million simulated lives. The same seed gives the same lives."""
        return self._from_logsf(-generator_of(seed).standard_exponential(shape_of_draws(size)))

    @vectorised
    @guided
    def b_life(self, percent: ArrayLike = 10) -> float | Array:
        """Return the BX life: the age by which ``percent`` have failed, 10 for B10."""

        def life(percents: Array) -> Array:
            _options.percents(percents.ravel().tolist() if percents.ndim else percent)
            return self._from_logsf(np.log1p(-percents / 100))

        return elementwise(life, percent)

    @vectorised
    def design_life(self, reliability: ArrayLike) -> float | Array:
        """Return the age at which the reliability has fallen to a target, such as 0.9."""
        for value in numbers_in(reliability).ravel().tolist():
            _options.fraction("reliability", value)
        return self.isf(reliability)

    @vectorised
    def conditional_reliability(self, time: ArrayLike, *, age: ArrayLike) -> float | Array:
        """Return the chance that a unit that has reached ``age`` survives a further ``time``."""
        times, ages = paired(ages_in("time", time), survivable(self, "age", age))
        return elementwise(lambda t: np.exp(-hazard_over(self, ages, t)), times)

    def burn_in(self, time: float) -> Distribution:
        """Return the life in service of the units that survive a burn-in of this length.

        The burn-in itself loses the fraction ``cdf(time)``.
        """
        return DERIVED["burn_in"](self, time)

    @vectorised
    def mean_residual_life(self, age: ArrayLike) -> float | Array:
        """Return the mean life that is left to a unit that has reached ``age``."""
        mean = np.vectorize(lambda t: self.burn_in(t).mean(), otypes=[float])
        return elementwise(mean, survivable(self, "age", age))

    @vectorised
    @quiet
    def restricted_mean(self, time: ArrayLike) -> float | Array:
        """Return the integral of the reliability from 0 to ``time``.

        It is the mean time in service of a unit that is retired at that age.
        """
        times, marks = ages_in("time", time), self._landmarks()
        ends, places = np.unique(times, return_inverse=True)
        parts = [
            quadrature.integral(lambda t: np.exp(self._logsf(t)), start, end, marks)
            for start, end in zip(np.r_[0.0, ends], ends, strict=False)
        ]
        return elementwise(lambda t: np.cumsum(parts)[places].reshape(t.shape), times)

    def _interval(self, start: ArrayLike, end: ArrayLike) -> tuple[Array, Array]:
        starts, ends = paired(survivable(self, "start", start), ages_in("end", end))
        if (ends <= starts).any():
            raise DataError(f"end must be later than start, but start={start!r} and end={end!r}.")
        return starts, ends - starts

    @vectorised
    def interval_failure_rate(self, start: ArrayLike, end: ArrayLike) -> float | Array:
        """Return the fraction of the survivors at ``start`` that fail by ``end``, per unit time.

        That is (R(start) - R(end)) / (R(start) * (end - start)).
        """
        starts, lengths = self._interval(start, end)
        return elementwise(lambda d: -np.expm1(-hazard_over(self, starts, d)) / d, lengths)

    @vectorised
    def fit_rate(self, start: ArrayLike, end: ArrayLike | None = None) -> float | Array:
        """Return the failure rate in FIT, failures per 1e9 hours. Time must be in hours.

        Parameters
        ----------
        start : float or array
            The age at which the hazard is taken.
        end : float or array, optional
            With it, the hazard is averaged over the ages from ``start`` to ``end``.

        Examples
        --------
        >>> import lifefit as lf
        >>> round(lf.Exponential(rate=2e-7).fit_rate(0))
        200
        """
        if self._calendar:
            raise DataError(
                "FIT counts failures per 1e9 hours, and this life is in calendar time. "
                "Call fit_rate on the life in hours."
            )
        if end is None:
            return 1e9 * self.hazard(survivable(self, "start", start))
        starts, lengths = self._interval(start, end)
        return elementwise(lambda d: 1e9 * hazard_over(self, starts, d) / d, lengths)

    @vectorised
    def annual_failure_rate(self, usage: float, *, year: ArrayLike = 1) -> float | Array:
        """Return the annualised failure rate: the chance of failing within a year of service.

        Parameters
        ----------
        usage : float
            The use in a year, in the unit of life: 8760 for hours of continuous running.
        year : float or array
            Which year of service, from 1. The chance is that of a unit which works at its start.

        Examples
        --------
        >>> import lifefit as lf
        >>> lf.Weibull(beta=2, eta=87_600).annual_failure_rate(8760, year=[1, 5]).round(3).tolist()
        [0.01, 0.086]
        """
        usage = _options.number("usage", usage, positive=True)
        years = ages_in("year", year)
        if (years < 1).any():
            raise DataError(f"year counts from 1, the first year of service, not {year!r}.")
        starts = survivable(self, "age", (years - 1) * usage)
        return elementwise(lambda t: -np.expm1(-hazard_over(self, t, np.array(usage))), starts)

    def in_calendar_time(self, usage: float) -> Distribution:
        """Return the same life in calendar time: in years, if ``usage`` is the use in a year."""
        return DERIVED["in_calendar_time"](self, usage)

    def plot(
        self,
        ax: Axes | None = None,
        *,
        kind: Literal["reliability", "cdf", "density", "hazard"] = "reliability",
        until: float | None = None,
        **labels: Unpack[Labels],
    ) -> Axes:
        """Draw one of the functions. The arguments are those of ``Fit.plot_curve``."""
        from lifefit.plots.distribution import distribution_plot

        return distribution_plot(self, ax, kind=kind, until=until, **labels)


# For other packages: arrays in and out, unchecked. Call those that compute under ``quiet``.


def logsf_of(life: Distribution, time: Array) -> Array:
    """Return ``life.logsf(time)`` without the cost of its checks."""
    return life._logsf(time)


def from_logsf(life: Distribution, logsf: Array) -> Array:
    """Invert ``logsf_of``, which keeps the digits of both tails."""
    return life._from_logsf(logsf)


def support_of(life: Distribution) -> tuple[float, float]:
    """Return the ages between which units can fail."""
    return life._support


def breaks_of(life: Distribution) -> tuple[float, ...]:
    """Return the ages at which the density jumps or kinks."""
    return life._breaks


def landmarks_of(life: Distribution) -> Array:
    """Return ages, in any order, between which the distribution holds no surprise."""
    return life._landmarks()


def is_calendar(life: Distribution) -> bool:
    """Tell whether time is known to be in calendar periods, and so not in hours."""
    return life._calendar
