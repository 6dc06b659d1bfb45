"""Life at one set of conditions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from lifefit import _options, _text
from lifefit._cautions import most_serious_first
from lifefit._messages import tr
from lifefit.distributions.base import Distribution
from lifefit.errors import NoEstimateError
from lifefit.estimation.plain import LARGEST_LOG
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.regression.study import EndlessSetting, Setting, Study
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, with_cautions
from lifefit.results.life import LifeEstimate
from lifefit.results.wording import with_subset

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class LifeAtStress(LifeEstimate):
    """Life at one set of conditions, or under a mission, with bounds. A fit's ``at`` makes one.

    Attributes
    ----------
    conditions : dict
        The value of each condition, or each column of the mission.
    warnings : tuple of str
        The cautions about the fit, and about extrapolating this far.

    Examples
    --------
    >>> import lifefit as lf
    >>> motors = lf.datasets.load("imotor")
    >>> fit = lf.fit_alt(motors, "lognormal", stress={"temp_c": "arrhenius"})
    >>> life = fit.at(temp_c=130)
    >>> life.b_life(10).round(-3).to_numpy().tolist()
    [[22000.0, 12000.0, 39000.0]]
    >>> float(life.reliability(20_000).iloc[0, 0].round(2))
    0.92
    """

    def __init__(
        self, test: Study, setting: Setting, confidence: float, bounds: str, cautions: Sequence[str]
    ) -> None:
        self._test, self._setting, self.conditions = test, setting, dict(setting.conditions)
        self.data, self.confidence, self.bounds = test.data, confidence, bounds
        finite = test.family.log_time and not isinstance(setting, EndlessSetting)
        if finite and not abs(setting.optimum.mu[0]) < LARGEST_LOG:
            raise NoEstimateError(
                f"Life at {setting.label} is beyond the range of floating-point numbers. Check "
                "that the conditions are in the units of the data."
            )
        self._notes, far = test.doubts(setting)
        self.warnings = most_serious_first(cautions, far)

    @property
    def distribution(self) -> Distribution:
        """The fitted life at these conditions."""
        return self._setting.distribution()

    def _distribution_draws(self, size: int) -> list[Distribution]:
        return self._setting.draws(_options.whole_number("size", size, least=1), self.bounds)

    def _basis(self, level: Level, bounds: str) -> str:
        where = tr("At {label}. ", label=self._setting.label)
        return where + self._test.basis(level, self._test.method(bounds))

    def _circumstances(self) -> tuple[str, Sequence[str]]:
        return self._setting.label, self._notes

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        used = self._test.method(bounds)
        return self._setting.interval(estimand, level, used), used

    @property
    def table(self) -> pd.DataFrame:
        """B1, B10, B50 and the MTTF, each with its bounds."""
        return pd.concat([self.b_life([1, 10, 50]), self.mttf()])

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw this life on probability paper with its band, beside the levels of the test."""
        from lifefit.regression.stress_plots import probability_plot

        return probability_plot(self._test, ax, self._setting, None, 10, *self._level(), labels)

    def _blocks(self) -> list[Block]:
        heading, *answer = life_blocks(self)
        assert isinstance(heading, Heading)
        heading = Heading(with_subset(heading.text, self.data))
        basis = Paragraph(self._test.basis(*self._level()))
        return [heading, *with_cautions([*answer, basis], self.warnings)]


def setting_of(life: LifeAtStress) -> Setting:
    return life._setting


def life_blocks(life: LifeAtStress) -> list[Block]:
    """Return the heading, the lives and the notes on extrapolation."""
    name = tr("Life at {conditions}", conditions=life._setting.label)
    title = _text.time_label(life.data.time_unit, name)
    return [Heading(title), Table(life.table, caption=title), *map(Paragraph, life._notes)]
