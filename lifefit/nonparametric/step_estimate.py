"""The result of ``kaplan_meier``, ``nelson_aalen`` and ``turnbull``."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array
from lifefit.data.life_data import LifeData, counts_phrase
from lifefit.empirical.inspections import Inspected
from lifefit.empirical.risk_sets import HazardSum, ProductLimit
from lifefit.nonparametric.level import Level, age, printed, rows_to_print
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from lifefit.plots.chart import Labels

_COLUMNS = ["estimate", "lower", "upper"]
_MOST_STEPS, _MOST_MARKERS = 1400, 60


@dataclass(frozen=True, eq=False, repr=False)
class StepEstimate(Result):
    """Reliability or cumulative hazard by age, estimated without a model.

    Attributes
    ----------
    data : LifeData
    method : {"Kaplan-Meier", "Nelson-Aalen", "Turnbull"}
    bounds : str
        The method of bounds. Empty where there is none.
    warnings : tuple of str
    """

    data: LifeData
    method: str
    bounds: str
    warnings: tuple[str, ...] = field()
    _curve: ProductLimit | HazardSum | Inspected
    _level: Level
    _remarks: tuple[str, ...]

    @property
    def confidence(self) -> float:
        """The confidence of the bounds at each age, not of the whole curve at once."""
        return self._level.confidence

    @property
    def table(self) -> pd.DataFrame:
        """A row for each step and for the oldest age seen, indexed by ``time``.

        ``estimate``, ``lower`` and ``upper`` are the reliability at that age, or for Nelson-Aalen
        the cumulative hazard. Before them come ``at_risk``, ``failures``, and the ``suspensions``
        since the row above; or for Turnbull the ``probability`` of failing between ``start`` and
        that age.
        """
        return self._with_values(self._steps())

    def reliability(
        self, time: ArrayLike, *, confidence: float | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the fraction that survives each age.

        Parameters
        ----------
        time : float or list of float
        confidence : float, optional
        side : {"two-sided", "lower", "upper"}, optional
            By default, this result's own.

        Returns
        -------
        DataFrame
            Columns ``estimate``, ``lower`` and ``upper``. They are NaN beyond the oldest age seen
            and before the earliest entry. Turnbull's estimate is also NaN inside an interval that
            holds probability.
        """
        return self._answer(time, confidence, side, hazard=False)

    def cumulative_hazard(
        self, time: ArrayLike, *, confidence: float | None = None, side: str | None = None
    ) -> pd.DataFrame:
        """Return the cumulative hazard at each age, which is -log(reliability).

        Parameters
        ----------
        time, confidence, side
            As in ``reliability``.
        """
        return self._answer(time, confidence, side, hazard=True)

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the steps and their bounds.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.plots.chart import Chart, Layer
        from lifefit.plots.style import time_label

        curve, risk, hazard = self._curve, self._curve.risk, self._of_hazard
        ages = risk.time
        if isinstance(curve, Inspected):
            ages = np.unique(np.concatenate([ages, curve.start]))
        if len(ages) > _MOST_STEPS:
            # Even in rank and even in age, so that neither a crowd nor a long tail is lost.
            evenly = np.linspace(ages[0], ages[-1], _MOST_STEPS // 2)
            ages = np.append(_evenly(ages), ages[np.searchsorted(ages, evenly)])
        ages = np.union1d(ages, [risk.origin])
        # Each level stretch is read just inside both of its ends.
        x = np.repeat(ages, 2)[1:]
        read = np.append(np.nextafter(x[:-1], np.tile([np.inf, -np.inf], len(ages) - 1)), x[-1])
        y, lower, upper = self._values(read, self._level, hazard).T
        top = 1.02
        if hazard:
            top = 1.05 * np.nanmax([*y, *upper[upper < np.inf]]) or 1.0
            upper = np.minimum(upper, top)
        band = {"lower": lower, "upper": upper} if self.bounds else {}
        layers = [Layer("line", x, y, f"{self.method}: {counts_phrase(self.data)}", **band)]
        if isinstance(curve, Inspected) and np.isnan(y).any():
            # Joining the ends of the falls also retraces the level stretches, under the line.
            rows = _evenly(np.arange(len(curve.end)))
            corners = np.column_stack([curve.start[rows], curve.end[rows]]).ravel()
            heights = np.exp(-curve.hazard[np.column_stack([rows, rows + 1])]).ravel()
            layers.append(Layer("dashed", corners, heights, "Falls somewhere in the interval"))
            if len(rows) <= _MOST_MARKERS:
                layers.append(Layer("points", corners[1::2], heights[1::2]))
        return Chart(
            f"{self.method} {self._quantity}",
            time_label(self.data.time_unit),
            _text.sentence(self._quantity),
            " ".join([self._bounds_sentence(), *self._remarks]),
            xlim=(risk.origin, None),
            ylim=(0, top),
        ).draw(ax, layers, **labels)

    @property
    def _of_hazard(self) -> bool:
        return isinstance(self._curve, HazardSum)

    @property
    def _quantity(self) -> str:
        return "cumulative hazard" if self._of_hazard else "reliability"

    def _bounds_sentence(self) -> str:
        pointwise = ", at each age" if self.bounds else ""
        return f"{_text.sentence(self._level.phrase(self.bounds))}{pointwise}."

    def _values(self, time: Array, level: Level, hazard: bool) -> Array:
        risk, (low, high) = self._curve.risk, level.levels
        values = self._curve.at(time, (low, high) if hazard else (1 - high, 1 - low))
        values[time == risk.origin] = [0.0, 0.0, 0.0] if self.bounds else [0.0, np.nan, np.nan]
        values[(time < risk.origin) | (time > risk.time[-1])] = np.nan
        return values + 0.0 if hazard else np.exp(-values[:, [0, 2, 1]])

    def _answer(
        self, time: ArrayLike, confidence: float | None, side: str | None, hazard: bool
    ) -> pd.DataFrame:
        times = _options.ages("time", time)
        level = Level.of(
            self.confidence if confidence is None else confidence,
            self._level.side if side is None else side,
        )
        values = self._values(times, level, hazard)
        table = pd.DataFrame(values, index=pd.Index(times, name="time"), columns=_COLUMNS)
        remark = " (NaN: no data)" if np.isnan(values[:, 0]).any() else ""
        return level.labelled(table, self.bounds, remark)

    def _steps(self) -> pd.DataFrame:
        curve, risk = self._curve, self._curve.risk
        if isinstance(curve, Inspected):
            time = np.union1d(curve.end, risk.time[-1:])
            rest = len(time) - len(curve.end)
            surviving = np.exp(-curve.hazard)
            with np.errstate(invalid="ignore"):
                share = np.nan_to_num(-np.expm1(-np.diff(curve.hazard)))
            columns = {
                "start": np.append(curve.start, time[-1:][:rest]),
                "probability": np.append(surviving[:-1] * share, np.zeros(rest)),
            }
        else:
            rows = np.append(np.flatnonzero(risk.failures[:-1]), len(risk.time) - 1)
            time = risk.time[rows]
            counts = {
                "at_risk": risk.at_risk[rows],
                "failures": risk.failures[rows],
                "suspensions": np.diff(np.cumsum(risk.suspensions)[rows], prepend=0),
            }
            columns = {name: values.astype(np.int64) for name, values in counts.items()}
        return pd.DataFrame(columns, index=pd.Index(time, name="time"))

    def _with_values(self, steps: pd.DataFrame) -> pd.DataFrame:
        values = self._values(steps.index.to_numpy(), self._level, self._of_hazard)
        table = steps.assign(**dict(zip(_COLUMNS, values.T, strict=True)))
        return self._level.labelled(table, self.bounds)

    def _blocks(self) -> list[Block]:
        steps, unit = self._steps(), self.data.time_unit
        shown = self._with_values(rows_to_print(steps))
        shown.index = pd.Index(map(age, shown.index), name=f"time ({unit})" if unit else "time")
        if "start" in shown:
            shown["start"] = [age(start) for start in shown["start"]]
        if not self.bounds:
            shown = shown.drop(columns=["lower", "upper"])
        counts = f"{_text.counted(self.data.n_units, 'unit')}: {counts_phrase(self.data)}."
        return [
            Heading(f"{self.method} estimate of {self._quantity}"),
            Paragraph(" ".join([counts, self._bounds_sentence(), *self._remarks])),
            *printed(shown, len(steps), {"at_risk": "at risk", "estimate": self._quantity}),
            *map(Caution, self.warnings),
        ]


def _evenly(values: Array) -> Array:
    """Keep few enough values to draw, evenly spaced in rank."""
    kept = min(len(values), _MOST_STEPS // 2)
    return values[np.linspace(0, len(values) - 1, kept).round().astype(int)]
