"""Binomial and Poisson questions about counts of failures."""

from __future__ import annotations

import numbers
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options, _text, errors
from lifefit._arrays import Array
from lifefit.errors import DataError
from lifefit.planning import _shared
from lifefit.planning.fleet import Fleet, Laws, checked_mean, without_replacement
from lifefit.planning.renewals import Standard
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class FailureCount(Result):
    """The chances of each number of failures.

    Attributes
    ----------
    expected : float
        The mean count. For a fit, at its estimates; the chances allow for its uncertainty.
    warnings : tuple of str
    """

    warnings: tuple[str, ...]

    def __init__(self, laws: Laws, title: str) -> None:
        self._law, self._method, self._title = laws.predictive, laws.method, title
        self.expected, self.warnings = float(laws.plain.mean()), laws.cautions
        self._fitted = laws.predictive is not laws.plain

    def _expectation(self) -> str:
        where = " at the fit's estimates" * self._fitted
        return f"Expected failures{where}: {_text.figure(self.expected)}."

    def _ask(self, function: Callable[[Array], Array], failures: ArrayLike) -> Any:
        counts = _options.ages("failures", failures)
        if (counts % 1).any():
            raise DataError(f"failures must be whole numbers, not {failures!r}.")
        chances = function(counts)
        return chances if np.ndim(failures) else float(chances[0])

    def exactly(self, failures: ArrayLike) -> Any:
        """Return the chance of exactly this many failures, for one count or a list."""
        return self._ask(self._law.pmf, failures)

    def at_most(self, failures: ArrayLike) -> Any:
        """Return the chance of this many failures or fewer."""
        return self._ask(self._law.cdf, failures)

    def at_least(self, failures: ArrayLike) -> Any:
        """Return the chance of this many failures or more."""
        return self._ask(lambda counts: self._law.sf(counts - 1), failures)

    def quantile(self, probability: float) -> int:
        """Return the least count that is not exceeded with this probability."""
        probability = _options.fraction("probability", probability)
        count = self._reaching(probability)
        if count is None:
            raise errors.NoEstimateError(
                "The fit is too uncertain to bound the count of failures with probability "
                f"{probability:g}. Fit more data, fix the shape, or plan for a shorter time."
            )
        return count

    def _reaching(self, probability: float) -> int | None:
        return _shared.least(lambda k: self._law.sf(k) <= (1 - probability) * (1 + 1e-12))

    def _span(self, tail: float, rows: int, *also: int) -> Array:
        """Return at most about that many counts, across all but the tails."""
        found = [self._reaching(p) for p in (tail, 0.5, 0.9, 1 - tail)]
        ends = [count for count in (*found, *also) if count is not None] or [0]
        step = (max(ends) - min(ends)) // rows + 1
        return np.union1d(np.arange(min(ends), max(ends) + step + 1, step), also).astype(np.int64)

    def _table(self, counts: Array) -> pd.DataFrame:
        columns = {name: getattr(self, name)(counts) for name in ("exactly", "at_most", "at_least")}
        return pd.DataFrame(columns, index=pd.Index(counts, name="failures"))

    @property
    def table(self) -> pd.DataFrame:
        """``exactly``, ``at_most`` and ``at_least`` for the likely counts, in up to 1,000 rows."""
        return self._table(self._span(1e-4, 998))

    def plot(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the chance of each count, and return the Axes."""
        from lifefit.plots.chart import Chart, Layer

        counts = self._span(1e-3, 300)
        step = counts[1] - counts[0]
        layers = [
            Layer("bars", np.r_[counts, counts[-1] + step] - step / 2, self.exactly(counts)),
            Layer("mark", self.expected, name=f"Expected: {_text.figure(self.expected)}", look=1),
        ]
        chart = Chart(self._title, "Failures", "Probability", self._method, ylim=(0, None))
        return whole_ticks(chart.draw(ax, layers, **labels))

    def _blocks(self) -> list[Block]:
        titles = {"at_most": "at most", "at_least": "at least"}
        return [
            Heading(self._title),
            Paragraph(self._expectation()),
            Table(self._table(self._span(0.005, 20)), titles),
            *map(Caution, self.warnings),
            Paragraph(self._method),
        ]


def whole_ticks(ax: Axes) -> Axes:
    """Mark only whole numbers along the bottom."""
    from matplotlib.ticker import MaxNLocator

    ax.xaxis.set_major_locator(MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    return ax


def binomial_failures(
    reliability: Any, *, units: Any = None, time: float | None = None, ages: Any = None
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
    """
    from scipy import stats

    if isinstance(reliability, numbers.Real):
        if time is not None or ages is not None:
            raise DataError("time= and ages= need a distribution or a fit, not a probability.")
        size = _shared.how_many("units", units, least=1)
        surviving = _shared.probability("reliability", reliability)
        law = Standard(stats.binom, size, 1 - surviving)
        laws = Laws(law, law, f"Binomial: each unit survives with probability {surviving:.12g}.")
        return FailureCount(laws, f"Failures among {_text.counted(size, 'unit')}")
    fleet, time = Fleet.of(units, ages), _options.number("time", time, positive=True)
    laws = without_replacement(reliability, fleet, time)
    errors.warn(laws.cautions, getattr(reliability, "warnings", ()))
    return FailureCount(laws, f"Failures among {fleet} within {_shared.span(time, reliability)}")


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
    """
    from scipy import stats

    rate = _options.number("rate", rate, positive=True)
    exposure = _options.number("exposure", exposure, positive=True)
    law = Standard(stats.poisson, checked_mean(rate * exposure))
    laws = Laws(law, law, f"Poisson, at a constant rate of {rate:.6g}.")
    return FailureCount(laws, f"Failures in an exposure of {_shared.number(exposure)}")


def largest_rate(*, failures: int, exposure: float, probability: float = 0.9) -> float:
    """Return the largest constant rate that gives at most so many failures, with a probability.

    This is a design target, not a bound from data: for that, see ``mtbf_test``.

    Parameters
    ----------
    failures : int
    exposure : float
        Such as unit-hours, or lines of code.
    probability : float
    """
    failures = _shared.how_many("failures", failures)
    mean = special.gammainccinv(failures + 1, _options.fraction("probability", probability))
    return float(mean / _options.number("exposure", exposure, positive=True))
