"""Binomial and Poisson questions about counts of failures."""

from __future__ import annotations

import numbers
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit._messages import tr, tr_in
from lifefit.errors import DataError
from lifefit.io.inputs import Data
from lifefit.planning import _shared
from lifefit.planning.count_models import Chance, CountModel, Parametric, poisson
from lifefit.planning.fleet import Fleet, without_replacement
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Table
from lifefit.results.life import LifeLike
from lifefit.results.result import Origin, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FailureCount(Result):
    """The chances of each number of failures.

    Attributes
    ----------
    expected : float
        The mean count. For a fit, at its estimates; the chances allow for its uncertainty.
    warnings : tuple of str

    Examples
    --------
    >>> from lifefit import planning
    >>> count = planning.poisson_failures(2)
    >>> count.exactly([0, 1, 2]).round(3).tolist()
    [0.135, 0.271, 0.271]
    >>> round(count.at_least(3), 3), count.quantile(0.95)
    (0.323, 5)
    """

    def __init__(self, model: CountModel, title: str) -> None:
        self._model, self._title, self.expected = model, title, model.at_estimates.mean
        self.warnings: tuple[str, ...] = model.cautions

    @property
    def variance(self) -> float:
        """The variance of the count. Like the chances, it allows for a fit's uncertainty."""
        return self._model.predictive.variance()

    def _chance(self, kind: Chance, failures: ArrayLike, less: int = 0) -> float | Array:
        counts = _options.ages("failures", failures)
        if (counts % 1).any():
            raise DataError(f"failures must be whole numbers, not {failures!r}.")
        chances = self._model.predictive.chance(kind, counts - less)
        return chances if np.ndim(failures) else float(chances[0])

    def exactly(self, failures: ArrayLike) -> float | Array:
        """Return the chance of exactly this many failures, for one count or a list."""
        return self._chance("pmf", failures)

    def at_most(self, failures: ArrayLike) -> float | Array:
        """Return the chance of this many failures or fewer."""
        return self._chance("cdf", failures)

    def at_least(self, failures: ArrayLike) -> float | Array:
        """Return the chance of this many failures or more."""
        return self._chance("sf", failures, less=1)

    def quantile(self, probability: float) -> int:
        """Return the least count that is not exceeded with this probability."""
        return self._model.predictive.quantile(_options.fraction("probability", probability))

    def _table(self, tail: float, rows: int) -> pd.DataFrame:
        counts = self._model.predictive.likely(tail, rows)
        columns = {name: getattr(self, name)(counts) for name in ("exactly", "at_most", "at_least")}
        return pd.DataFrame(columns, index=pd.Index(counts, name="failures"))

    @property
    def table(self) -> pd.DataFrame:
        """``exactly``, ``at_most`` and ``at_least`` for the likely counts, in up to 1,000 rows."""
        return self._table(1e-4, 998)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the chance of each count, and return the Axes."""
        counts = self._model.predictive.likely(1e-3, 300)
        step = counts[1] - counts[0]
        layers = [
            Layer("bars", np.r_[counts, counts[-1] + step] - step / 2, self.exactly(counts)),
            Layer(
                "mark",
                self.expected,
                name=tr("Expected: {expected}", expected=_text.figure(self.expected)),
                look=1,
            ),
        ]
        chart = Chart(
            self._title, tr("Failures"), tr("Probability"), self._model.method, ylim=(0, None)
        )
        return whole_ticks(chart.draw(ax, layers, **labels))

    def _blocks(self) -> list[Block]:
        titles = {"at_most": tr_in("plan", "at most"), "at_least": tr_in("plan", "at least")}
        caption = tr("The chance of each number of failures")
        table = Table(self._table(0.005, 20), titles, _shared.COLUMNS, caption)
        answer = self._model.expectation()
        return _shared.page(self._title, answer, table, self.warnings, self._model.method)

    def _origin(self) -> Origin:
        return self._model.provenance, {}


def method_of(count: FailureCount) -> str:
    return count._model.method


def whole_ticks(ax: Axes) -> Axes:
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return ax


def binomial_failures(
    reliability: float | LifeLike,
    *,
    units: ArrayLike | None = None,
    time: float | None = None,
    ages: Data | None = None,
) -> FailureCount:
    """Count the failures among units that are not replaced.

    Parameters
    ----------
    reliability : float, Distribution or fit
        The chance that one unit survives, or the life that gives that chance over ``time``.
    units : int or list of int
        The number of units, or the number at each of ``ages``.
    time : float, optional
        The further use of each unit. A life needs it.
    ages : float, list of float or LifeData, optional
        The ages of the units now, or data whose survivors they are. By default they are new.

    Returns
    -------
    FailureCount

    Examples
    --------
    The chance that at most two of ten units fail, and the failures expected in a used fleet.

    >>> import lifefit as lf
    >>> from lifefit import planning
    >>> round(planning.binomial_failures(0.9, units=10).at_most(2), 4)
    0.9298
    >>> life = lf.Weibull(beta=2, eta=1000)
    >>> round(planning.binomial_failures(life, units=[50], ages=[500], time=100).expected, 2)
    5.21
    """
    if isinstance(reliability, numbers.Real):
        if time is not None or ages is not None:
            raise DataError("time= and ages= need a distribution or a fit, not a probability.")
        size = _shared.how_many("units", units, least=1)
        surviving = _shared.probability("reliability", reliability)
        count = Parametric("binom", size, 1 - surviving)
        method = tr(
            "Binomial: each unit survives with probability {surviving:.12g}.", surviving=surviving
        )
        model = CountModel(count, count, method)
        return FailureCount(model, tr("Failures among {units}", units=_text.counted(size, "unit")))
    fleet, time = Fleet.of(units, ages), _options.number("time", time, positive=True)
    model = without_replacement(reliability, fleet, time)
    errors.warn(model.cautions, getattr(reliability, "warnings", ()))
    scope = {"units": fleet.phrase(), "period": _shared.period(time, reliability)}
    return FailureCount(model, tr("Failures among {units} within {period}", **scope))


def poisson_failures(rate: float, *, exposure: float = 1) -> FailureCount:
    """Count the failures or faults that arise at a constant rate.

    For a life or a fit, use the ``demand`` of ``spares``.

    Parameters
    ----------
    rate : float
        Failures for each unit of exposure. Without an exposure, the expected count.
    exposure : float
        Such as unit-hours, or lines of code.

    Returns
    -------
    FailureCount

    Examples
    --------
    >>> from lifefit import planning
    >>> count = planning.poisson_failures(0.004, exposure=1000)
    >>> round(count.expected, 3), round(count.exactly(0), 4)
    (4.0, 0.0183)
    """
    rate = _options.number("rate", rate, positive=True)
    exposure = _options.number("exposure", exposure, positive=True)
    count = poisson(rate * exposure)
    model = CountModel(count, count, tr("Poisson, at a constant rate of {rate:.6g}.", rate=rate))
    return FailureCount(
        model, tr("Failures in an exposure of {exposure}", exposure=_shared.number(exposure))
    )


def largest_rate(*, failures: int, exposure: float, probability: float = 0.9) -> float:
    """Return the largest constant rate that gives at most so many failures, with a probability.

    This is a design target, not a bound from data: for that, see ``mtbf_test``.

    Parameters
    ----------
    failures : int
    exposure : float
        Such as unit-hours, or lines of code.
    probability : float

    Examples
    --------
    >>> from lifefit import planning
    >>> round(planning.largest_rate(failures=3, exposure=5000, probability=0.9), 6)
    0.000349
    """
    failures = _shared.how_many("failures", failures)
    mean = special.gammainccinv(failures + 1, _options.fraction("probability", probability))
    return float(mean / _options.number("exposure", exposure, positive=True))
