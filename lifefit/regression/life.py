"""Life at one set of stresses."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit import _options
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit.distributions.base import Distribution
from lifefit.errors import NoEstimateError
from lifefit.estimation.plain import LARGEST_LOG
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.intervals import drawn_lives, interval
from lifefit.inference.level import Level
from lifefit.plots.chart import Labels
from lifefit.regression.cautions import extrapolation
from lifefit.regression.experiment import Experiment
from lifefit.regression.stresses import label_of
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table
from lifefit.results.life import LifeEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LifeAtStress(LifeEstimate):
    """Life at one set of stresses, with bounds. ``AcceleratedFit.at`` makes one.

    Attributes
    ----------
    distribution : Distribution
        The fitted life at these stresses.
    conditions : dict
        The value of each stress.
    warnings : tuple of str
        The cautions about the fit, and about extrapolating this far.
    """

    def __init__(
        self,
        test: Experiment,
        values: Array,
        confidence: float,
        bounds: str,
        cautions: Sequence[str],
    ) -> None:
        self._test, self._label = test, label_of(test.stresses, values)
        self.data, self.confidence, self.bounds = test.data, confidence, bounds
        self.conditions = {s.column: v for s, v in zip(test.stresses, values.tolist(), strict=True)}
        self._optimum = test.at(values)
        if not abs(self._optimum.mu[0]) < LARGEST_LOG:
            raise NoEstimateError(
                f"Life at {self._label} is beyond the range of floating-point numbers. Check that "
                "the conditions are in the units of the data."
            )
        self.distribution = self._optimum.distribution()
        self._notes, far = extrapolation(test, values)
        self.warnings = most_serious_first(cautions, far)

    def _distribution_draws(self, size: int) -> list[Distribution]:
        return drawn_lives(self._optimum, _options.whole_number("size", size, least=1), self.bounds)

    def _basis(self, level: Level, bounds: str) -> str:
        return f"At {self._label}. {self._test.basis(level, self._test.method(bounds))}"

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        used = self._test.method(bounds)
        return interval(self._optimum, estimand, level, used), used

    @property
    def table(self) -> pd.DataFrame:
        """B1, B10, B50 and the MTTF, each with its bounds."""
        return pd.concat([self.b_life([1, 10, 50]), self.mttf()])

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw this life on probability paper with its band, beside the levels of the test."""
        from lifefit.regression.stress_plots import probability_plot

        values = np.array(list(self.conditions.values()))
        return probability_plot(self._test, ax, values, 10, *self._level(), labels)

    def _blocks(self) -> list[Block]:
        basis = Paragraph(self._test.basis(*self._level()))
        return [*life_blocks(self), basis, *map(Caution, self.warnings)]


def life_blocks(life: LifeAtStress) -> list[Block]:
    """Return the heading, the lives and the notes on extrapolation."""
    unit = f" ({life.data.time_unit})" if life.data.time_unit else ""
    return [
        Heading(f"Life at {life._label}{unit}"),
        Table(life.table),
        *map(Paragraph, life._notes),
    ]
