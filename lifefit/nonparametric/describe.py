"""``describe``: the descriptive statistics of a complete sample."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._cautions import most_serious_first
from lifefit.data.life_data import LifeData, counts_phrase, sample_of
from lifefit.empirical.moments import Moments, quantiles
from lifefit.errors import DataError, NoEstimateError, warn
from lifefit.io.inputs import Data, as_life_data
from lifefit.nonparametric.level import Level, rows_named
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

_BOUNDS = "normal-theory"
_ORDERED = ("minimum", "lower quartile", "median", "upper quartile", "maximum")
_ASSUMED = (
    "The bounds assume independent lives from a normal distribution. Those on the mean "
    "(Student's t) also hold roughly for a large sample of any shape. Those on the variance and "
    "standard deviation (chi-squared) do not, however large the sample."
)


def describe(data: Data, *, confidence: float = 0.9, side: str = "two-sided") -> Description:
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
    """
    level = Level.of(confidence, side)
    life = as_life_data(data)
    _require_complete(life)
    moments = Moments.of(sample_of(life).lower, sample_of(life).count)
    cautions = _cautions(moments, level)
    warn(cautions)
    return Description(life, most_serious_first(life.warnings, cautions), moments, level)


def _require_complete(data: LifeData) -> None:
    sample = sample_of(data)
    curve = "turnbull" if sample.inspected[0] else "kaplan_meier"
    for mask, what in (
        (~sample.failed, "a unit had not failed"),
        (~sample.exact, "a failure is known only to lie in an interval"),
        (sample.start > 0, "entry is late"),
    ):
        if mask.any():
            raise DataError(
                f"Descriptive statistics need a complete sample, but {what} in "
                f"{rows_named(data, mask)}. Leaving such units out would bias the result. For the "
                f"mean life use fit(data).mttf(), and without a model use {curve}(data)."
            )
    if data.n_units < 2:
        raise NoEstimateError("One life shows no spread. Give at least two.")


def _cautions(moments: Moments, level: Level) -> list[str]:
    if not moments.variance:
        return [
            "Every life is the same, so the bounds have no width. If the times were rounded, "
            "give them as intervals."
        ]
    remedy = "For bounds that suit these lives, fit a distribution."
    cautions = []
    if moments.far_from_normal():
        cautions.append(
            f"The sample is not normal (skewness {_text.figure(moments.skewness, 2)}, excess "
            f"kurtosis {_text.figure(moments.kurtosis, 2)}), so the bounds may not hold their "
            f"confidence, least of all those on the variance. {remedy}"
        )
    if moments.mean_bounds(level.levels)[0] < 0:
        cautions.append(f"The lower bound on the mean is negative, which no life is. {remedy}")
    return cautions


@dataclass(frozen=True, eq=False, repr=False)
class Description(Result):
    """The result of ``describe``.

    Attributes
    ----------
    data : LifeData
    warnings : tuple of str
    """

    data: LifeData
    warnings: tuple[str, ...] = field()
    _moments: Moments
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
        moments, sample, levels = self._moments, sample_of(self.data), self._level.levels
        variance = np.array([moments.variance, *moments.variance_bounds(levels)])
        ordered = quantiles(sample.lower, sample.count, np.linspace(0, 1, 5))
        plain = {
            "standard error": moments.standard_error,
            "coefficient of variation": np.sqrt(moments.variance) / moments.mean,
            **dict(zip(_ORDERED, ordered, strict=True)),
            "range": ordered[-1] - ordered[0],
            "skewness": moments.skewness,
            "excess kurtosis": moments.kurtosis,
        }
        rows = {
            "mean": [moments.mean, *moments.mean_bounds(levels)],
            "variance": list(variance),
            "standard deviation": list(np.sqrt(variance)),
            **{name: [value, np.nan, np.nan] for name, value in plain.items()},
        }
        table = pd.DataFrame.from_dict(rows, orient="index", columns=["estimate", "lower", "upper"])
        return self._level.labelled(table, _BOUNDS)

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw a histogram of the lives, with their mean and median.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.plots.chart import Chart, Layer
        from lifefit.plots.style import time_label

        sample, unit, table = sample_of(self.data), self.data.time_unit, self.table
        # Sturges' rule.
        bins = int(np.ceil(np.log2(self._moments.n))) + 1
        heights, edges = np.histogram(sample.lower, bins, weights=sample.count)
        mean, median = table.loc["mean"], table.loc["median", "estimate"]
        layers = [
            Layer("bars", edges, heights, "Failures"),
            Layer("mark", mean["estimate"], (), f"Mean {_text.with_bounds(*mean, unit=unit)}", 0),
            Layer("mark", median, (), f"Median {_text.with_unit(_text.figure(median), unit)}", 4),
        ]
        chart = Chart("Lives", time_label(unit), "Failures", self._basis(), ylim=(0, None))
        return chart.draw(ax, layers, **labels)

    def _basis(self) -> str:
        unit = f"; times in {self.data.time_unit}" if self.data.time_unit else ""
        return f"{counts_phrase(self.data)}{unit}. {self._level.phrase(_BOUNDS)}."

    def _blocks(self) -> list[Block]:
        return [
            Heading("Descriptive statistics"),
            Paragraph(self._basis()),
            Table(self.table),
            Paragraph(f"The standard error is that of the mean. {_ASSUMED}"),
            *map(Caution, self.warnings),
        ]
