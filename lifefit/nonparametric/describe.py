"""``describe``: the descriptive statistics of a complete sample."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from scipy import special

from lifefit import _text
from lifefit._arrays import Array, quiet
from lifefit._cautions import most_serious_first
from lifefit._habits.guidance import guided
from lifefit._messages import tr, tr_in
from lifefit.data.life_data import LifeData, counts_phrase, provenance_of, rows_named, sample_of
from lifefit.errors import DataError, NoEstimateError, warn
from lifefit.inference.level import Level, Side
from lifefit.io.inputs import Data, as_life_data, takes_status
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Origin, Result
from lifefit.results.tables import titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BOUNDS = "normal-theory"
_STATISTICS = (
    *(tr_in("statistic", "mean"), tr_in("statistic", "variance")),
    *(tr_in("statistic", "standard deviation"), tr_in("statistic", "standard error")),
    *(tr_in("statistic", "coefficient of variation"), tr_in("statistic", "minimum")),
    *(tr_in("statistic", "lower quartile"), tr_in("statistic", "median")),
    *(tr_in("statistic", "upper quartile"), tr_in("statistic", "maximum")),
    *(tr_in("statistic", "range"), tr_in("statistic", "skewness")),
    tr_in("statistic", "excess kurtosis"),
)
_ORDERED = ("minimum", "lower quartile", "median", "upper quartile", "maximum")
_ASSUMED = tr(
    "The standard error is that of the mean. The bounds assume independent lives from a normal "
    "distribution. Those on the mean (Student's t) also hold roughly for a large sample of any "
    "shape. Those on the variance and standard deviation (chi-squared) do not, however large the "
    "sample."
)


@takes_status
@guided
def describe(data: Data, *, confidence: float = 0.9, side: Side = "two-sided") -> Description:
    """Summarise a sample in which every unit failed at a known age.

    The bounds on the mean (Student's t) and the variance (chi-squared) assume a normal
    distribution. A sample that is plainly not normal gets a caution.

    Parameters
    ----------
    data : list of float, LifeData or DataFrame
        Suspensions, intervals and late entry are refused, since they bias every statistic here.
    confidence : float
    side : {"two-sided", "lower", "upper"}

    Returns
    -------
    Description

    Examples
    --------
    >>> import lifefit as lf
    >>> table = lf.describe([40, 50, 60]).table
    >>> table.loc["mean"].round(1).tolist()
    [50.0, 33.1, 66.9]
    """
    level, life = Level.of(confidence, side), as_life_data(data)
    sample = sample_of(life)
    curve = "turnbull" if sample.inspected[0] else "kaplan_meier"
    for mask, what in (
        (~sample.failed, "a unit had not failed"),
        (~sample.exact, "a failure is known only to lie in an interval"),
        (sample.start > 0, "entry is late"),
    ):
        if mask.any():
            raise DataError(
                f"Descriptive statistics need a complete sample, but {what} in "
                f"{rows_named(life, mask)}. Leaving such units out would bias the result. For the "
                f"mean life use fit(data).mttf(), and without a model use {curve}(data)."
            )
    if life.n_units < 2:
        raise NoEstimateError("One life shows no spread. Give at least two.")
    moments = _Moments(sample.lower, sample.count)
    cautions = _cautions(moments, level)
    warn(cautions)
    return Description(life, most_serious_first(life.warnings, cautions), moments, level)


class _Moments:
    """The variance has divisor n - 1. Skewness and excess kurtosis are adjusted, as in Excel."""

    @quiet
    def __init__(self, values: Array, count: Array) -> None:
        self.n = n = count.sum()
        # Measured from one of the values, so that equal values have no spread at all.
        shifted = values - values[0]
        offset = count @ shifted / n
        deviation = shifted - offset
        second = count @ deviation**2 / n
        self.mean, self.variance = values[0] + offset, second * n / (n - 1)
        self.standard_error = np.sqrt(self.variance / n)
        z = deviation / np.sqrt(second)
        third, excess = count @ (z * z * z) / n, count @ (z * z) ** 2 / n - 3
        self.skewness = third * np.sqrt(n * (n - 1)) / (n - 2) if n > 2 else np.nan
        self.kurtosis = ((n + 1) * excess + 6) * (n - 1) / ((n - 2) * (n - 3)) if n > 3 else np.nan

    @quiet
    def bounds(self, tails: Array) -> Array:
        """Return Student's bounds on the mean, and the chi-squared ones on the variance."""
        freedom = self.n - 1
        mean = self.mean + special.stdtrit(freedom, tails) * self.standard_error
        variance = freedom * self.variance / special.chdtri(freedom, tails)
        return np.select([tails == 0, tails == 1], [0.0, np.inf], np.array([mean, variance]))

    def far_from_normal(self) -> bool:
        """Tell whether skewness or kurtosis is beyond chance, and large enough to matter."""
        if (n := self.n) < 4:
            return False
        of_skewness = np.sqrt(6 * n * (n - 1) / ((n - 2) * (n + 1) * (n + 3)))
        of_kurtosis = 2 * of_skewness * np.sqrt((n * n - 1) / ((n - 3) * (n + 5)))
        pairs = (self.skewness, of_skewness), (self.kurtosis, of_kurtosis)
        return any(abs(value) > max(2.5 * error, 0.3) for value, error in pairs)


def _quantiles(values: Array, count: Array, fractions: Array) -> Array:
    """Interpolate between the ordered units, as NumPy and Excel's QUARTILE.INC do."""
    order = np.argsort(values)
    through = np.cumsum(count[order])
    place = fractions * (through[-1] - 1)
    rows = np.searchsorted(through, [np.floor(place), np.ceil(place)], side="right")
    below, above = values[order[rows]]
    return below + place % 1 * (above - below)


def _cautions(moments: _Moments, level: Level) -> list[str]:
    if not moments.variance:
        return [
            tr(
                "Every life is the same, so the bounds have no width. If the times were rounded, "
                "give them as intervals."
            )
        ]
    faults = []
    if moments.far_from_normal():
        faults.append(
            tr(
                "The sample is not normal (skewness {skewness}, excess kurtosis {kurtosis}), so "
                "the bounds may not hold their confidence, least of all those on the variance.",
                skewness=_text.figure(moments.skewness, 2),
                kurtosis=_text.figure(moments.kurtosis, 2),
            )
        )
    if moments.bounds(level.tails)[0, 0] < 0:
        faults.append(tr("The lower bound on the mean is negative, which no life is."))
    remedy = tr("For bounds that suit these lives, fit a distribution.")
    return [fault + " " + remedy for fault in faults]


@dataclass(frozen=True, eq=False, repr=False)
class Description(Result):
    """The result of ``describe``.

    Attributes
    ----------
    data : LifeData
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> estimates = lf.describe([40, 50, 60]).table["estimate"]
    >>> estimates[["median", "standard deviation", "range"]].tolist()
    [50.0, 10.0, 20.0]
    """

    data: LifeData
    warnings: tuple[str, ...] = field()
    _moments: _Moments
    _level: Level

    @property
    def confidence(self) -> float:
        """The confidence of the bounds."""
        return self._level.confidence

    @property
    def table(self) -> pd.DataFrame:
        """A row for each statistic, with the columns ``estimate``, ``lower`` and ``upper``.

        The mean, the variance (divisor n - 1) and the standard deviation have bounds.
        """
        moments, sample = self._moments, sample_of(self.data)
        bounds = moments.bounds(self._level.tails)
        mean, variance = np.column_stack([[moments.mean, moments.variance], bounds])
        ordered = _quantiles(sample.lower, sample.count, np.linspace(0, 1, 5))
        plain = {
            "standard error": moments.standard_error,
            "coefficient of variation": np.sqrt(moments.variance) / moments.mean,
            **dict(zip(_ORDERED, ordered, strict=True)),
            "range": ordered[-1] - ordered[0],
            "skewness": moments.skewness,
            "excess kurtosis": moments.kurtosis,
        }
        rows = [mean, variance, np.sqrt(variance), *([v, np.nan, np.nan] for v in plain.values())]
        index = ["mean", "variance", "standard deviation", *plain]
        table = pd.DataFrame(np.array(rows), index, ["estimate", "lower", "upper"])
        return titled(table, self._level, _BOUNDS)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw a histogram of the lives, with their mean and median.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        sample, unit, table = sample_of(self.data), self.data.time_unit, self.table
        # Sturges' rule.
        bins = int(np.ceil(np.log2(self._moments.n))) + 1
        heights, edges = np.histogram(sample.lower, bins, weights=sample.count)
        mean, median = table.loc["mean"], table.loc["median", "estimate"]
        failures, middle = tr("Failures"), _text.with_unit(_text.figure(median), unit)
        average = _text.with_bounds(*mean, unit=unit)
        layers = [
            Layer("bars", edges, heights, failures),
            Layer("mark", mean["estimate"], (), tr("Mean {life}", life=average), 0),
            Layer("mark", median, (), tr("Median {life}", life=middle), 4),
        ]
        chart = Chart(tr("Lives"), _text.time_label(unit), failures, self._basis(), ylim=(0, None))
        return chart.draw(ax, layers, **labels)

    def _origin(self) -> Origin:
        return provenance_of(self.data), self._level._asdict()

    def _basis(self) -> str:
        counts = counts_phrase(self.data)
        if self.data.time_unit:
            counts += tr("; times in {unit}", unit=_text.unit_name(self.data.time_unit))
        return counts + ". " + self._level.phrase(_BOUNDS) + "."

    def _blocks(self) -> list[Block]:
        head = Heading(tr("Descriptive statistics")), Paragraph(self._basis())
        table = Table(self.table, words=_STATISTICS, caption=tr("Statistics of the lives"))
        return [*head, table, Paragraph(_ASSUMED), *map(Caution, self.warnings)]
