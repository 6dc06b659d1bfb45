"""The result of ``kaplan_meier``, ``nelson_aalen`` and ``turnbull``."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lifefit import _options, _text
from lifefit._arrays import Array, evenly, quiet
from lifefit._messages import joined, tr, tr_in
from lifefit._text import age
from lifefit.data.life_data import LifeData, counts_phrase, provenance_of
from lifefit.empirical.step_curves import NelsonAalen, StepCurve, Turnbull
from lifefit.errors import DataError, NoEstimateError
from lifefit.inference.estimands import Estimand, Hazard, Interval, Mean, Percentile, Reliability
from lifefit.inference.level import Level, Side
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Table, rows_to_print
from lifefit.results.life import LifeEstimate
from lifefit.results.requirement import Requirement
from lifefit.results.result import Origin
from lifefit.results.tables import bounds_table, titled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS, _MOST_MARKERS = 700, 60
_TITLES = {
    "at_risk": tr_in("column", "at risk"),
    "failures": tr_in("column", "failures"),
    "suspensions": tr_in("column", "suspensions"),
    "start": tr_in("column", "start"),
    "probability": tr_in("column", "probability"),
}


@dataclass(frozen=True, eq=False, repr=False)
class StepEstimate(LifeEstimate):
    """A life estimated without a model, so only for the ages that were watched.

    ``reliability`` is NaN outside those ages, and inside one of Turnbull's intervals. ``b_life`` is
    the first age at which the curve is at or below the level; NaN means not reached. ``mttf`` is
    NaN unless the curve reaches 0. ``hazard`` is the mean rate over a window around each age,
    which it gives in the columns ``start`` and ``end``.

    Attributes
    ----------
    data : LifeData
    method : {"Kaplan-Meier", "Nelson-Aalen", "Turnbull"}
    bounds : str
        The method of bounds. Empty where there is none.
    confidence : float
        That of the bounds at each age, not of the whole curve at once.
    warnings : tuple of str

    Examples
    --------
    >>> import lifefit as lf
    >>> curve = lf.kaplan_meier(lf.LifeData([410, 600, 750], [800] * 7))
    >>> curve.b_life([30, 50]).to_numpy().tolist()
    [[750.0, 410.0, inf], [nan, 600.0, inf]]
    """

    data: LifeData
    method: str
    bounds: str
    warnings: tuple[str, ...] = field()
    _curve: StepCurve
    _remarks: list[str]
    _options: dict[str, object]
    confidence: float = 0.9
    _side: Side = "two-sided"

    @property
    def table(self) -> pd.DataFrame:
        """A row for each step and for the oldest age seen, indexed by ``time``.

        ``estimate``, ``lower`` and ``upper`` are the reliability at that age, or for Nelson-Aalen
        the cumulative hazard. Before them come ``at_risk``, ``failures``, and the ``suspensions``
        since the row above; or for Turnbull the ``probability`` of failing between ``start`` and
        that age.
        """
        return self._with_values(self._steps())

    def cumulative_hazard(
        self, time: ArrayLike, *, confidence: float | None = None, side: Side | None = None
    ) -> pd.DataFrame:
        """Return the cumulative hazard at each age, which is -log(reliability).

        Parameters
        ----------
        time, confidence, side
            As in ``reliability``.

        Examples
        --------
        >>> import lifefit as lf
        >>> curve = lf.kaplan_meier(lf.LifeData([100], [200]))
        >>> curve.cumulative_hazard(150)["estimate"].round(3).tolist()
        [0.693]
        """
        times, (level, _) = _options.ages("time", time), self._level(confidence, None, side)
        values = self._curve.cumulative_hazard(times, level.tails)
        table = bounds_table(values, pd.Index(times, name="time"), level, self.bounds)
        return titled(table, level, self.bounds, tr("NaN: no data") * table["estimate"].hasnans)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the steps and their bounds.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        curve, ages = self._curve, self._curve.ages
        if len(ages) > 2 * _MOST_STEPS:
            # Even in rank and even in age, so that neither a crowd nor a long tail is lost.
            by_age = np.searchsorted(ages, np.linspace(ages[0], ages[-1], _MOST_STEPS))
            ages = ages[np.union1d(evenly(len(ages), _MOST_STEPS), by_age)]
        x = _corners(ages)
        y, lower, upper = self._at_corners(x)
        watched = curve.ages[0], curve.ages[-1]
        whole = Layer("line", _corners(curve.ages), at=self._at_corners, domain=watched)
        top = 1.02
        if isinstance(curve, NelsonAalen):
            top = 1.05 * np.nanmax([*y, *upper[upper < np.inf]]) or 1.0
            upper = np.minimum(upper, top)
        band = {"lower": lower, "upper": upper} if self.bounds else {}
        name = self.method + ": " + counts_phrase(self.data)
        layers = [Layer("line", x, y, name, whole=whole, **band)]
        if np.isnan(y).any():
            # Joining the ends of the falls also retraces the level stretches, under the line.
            corners, heights = _falls(curve, evenly(len(curve.end), _MOST_STEPS))
            every = Layer("dashed", *_falls(curve, np.arange(len(curve.end))))
            name = tr("Falls somewhere in the interval")
            layers.append(Layer("dashed", corners, heights, name, whole=every))
            if len(curve.end) <= _MOST_MARKERS:
                layers.append(Layer("points", corners[1::2], heights[1::2]))
        axes = _text.time_label(self.data.time_unit), _text.sentence(curve.quantity)
        title = tr_in(
            "step curve", "{method} {quantity}", method=self.method, quantity=curve.quantity
        )
        texts = title, *axes, self._note(self._level()[0])
        return Chart(*texts, xlim=(ages[0], None), ylim=(0, top)).draw(ax, layers, **labels)

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        if bounds is not None and not (isinstance(bounds, str) and bounds == self.bounds):
            raise DataError(
                f"A {self.method} curve keeps the bounds that it was made with, so leave out "
                f"bounds={bounds!r} here."
            )
        return super()._level(confidence, None, side)

    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        curve = self._curve
        match estimand:
            case Reliability(time):
                values = curve.reliability(time, level.tails)
            case Percentile(failed):
                values = curve.percentiles(failed, level.tails)
            case Mean():
                values = curve.mean(level.tails)
            case Hazard(time):
                self._require_risk_sets("hazard")
                values, bounds = curve.rates(time, level.tails), "Poisson"
            case _:
                raise NotImplementedError(f"A step curve has no {type(estimand).__name__}.")
        if not bounds:
            values[:, 1:] = np.nan
        return Interval(*np.hsplit(values, 3)), bounds

    def _table(
        self,
        estimands: Sequence[Estimand],
        index: pd.Index,
        confidence: float | None,
        bounds: str | None,
        side: str | None,
    ) -> pd.DataFrame:
        """Say in the table what NaN means, and what its figures rest on."""
        table = super()._table(estimands, index, confidence, bounds, side)
        (estimand,), curve, unknown = estimands, self._curve, np.isnan(table.to_numpy()[:, 0])
        if isinstance(estimand, Reliability) and not unknown.any():
            return table
        if isinstance(estimand, Hazard):
            windows = curve.risk.edges[curve.windows(estimand.time)]
            table["start"], table["end"] = np.where(unknown, np.nan, windows)
        elif not isinstance(estimand, Reliability):
            remarks = {
                tr("given survival to {age}", age=age(curve.ages[0])): curve.ages[0] > 0,
                tr("interpolated"): (curve.start < curve.end).any() and not unknown.all(),
                tr("the curve does not reach 0"): isinstance(estimand, Mean) and unknown.all(),
            }
            said = joined("; ", (remark for remark, holds in remarks.items() if holds))
            table = table.rename_axis(said or None)
        nan = tr("NaN: not reached") if isinstance(estimand, Percentile) else tr("NaN: no data")
        level, _ = self._level(confidence, bounds, side)
        return titled(table, level, table.attrs["bounds"], nan if unknown.any() else "")

    def _require_risk_sets(self, call: str) -> None:
        if not self.bounds:
            raise NoEstimateError(
                "The intervals overlap, so the number at risk in each is unknown. Use a model: "
                f"fit(data).{call}(...)."
            )

    def _requirement(
        self, life: float, percent: float, confidence: float | None, bounds: str | None
    ) -> Requirement:
        self._require_risk_sets("check_requirement")
        if (origin := self._curve.risk.origin) and self._options["given"] is None:
            raise NoEstimateError(
                f"No unit was watched before {age(origin, self.data.time_unit)}, so the curve says "
                f"nothing of new units. To judge those that reach that age, pass given={origin!r}."
            )
        return super()._requirement(life, percent, confidence, bounds)

    def _values(self, time: Array) -> Array:
        curve = self._curve
        read = curve.cumulative_hazard if isinstance(curve, NelsonAalen) else curve.reliability
        return read(time, self._level()[0].tails)

    def _at_corners(self, x: Array) -> Array:
        """Read the curve just after each age, or just before it if the same age comes next."""
        towards = np.where(np.diff(x, append=np.inf) == 0, -np.inf, np.inf)
        return self._values(np.minimum(np.nextafter(x, towards), self._curve.ages[-1])).T

    def _note(self, level: Level) -> str:
        bounds = _text.sentence(level.phrase(self.bounds)) + tr(", at each age") * bool(self.bounds)
        return joined(" ", [bounds + ".", *self._remarks])

    def _basis(self, level: Level, bounds: str) -> str:
        source = tr(
            "{method} estimate from {evidence}.", method=self.method, evidence=self._evidence()
        )
        return source + " " + self._note(level)

    def _origin(self) -> Origin:
        return provenance_of(self.data), self._options

    @quiet
    def _steps(self) -> pd.DataFrame:
        curve, risk = self._curve, self._curve.risk
        if isinstance(curve, Turnbull):
            time = np.union1d(curve.end, risk.time[-1:])
            rest = time[len(curve.end) :]
            share = np.nan_to_num(-np.expm1(-np.diff(curve.hazard)))
            probability = np.append(np.exp(-curve.hazard[:-1]) * share, 0 * rest)
            columns = {"start": np.append(curve.start, rest), "probability": probability}
        else:
            rows = np.append(np.flatnonzero(risk.failures[:-1]), len(risk.time) - 1)
            time = risk.time[rows]
            gone = np.diff(np.cumsum(risk.suspensions)[rows], prepend=0)
            counts = (
                each.astype(np.int64) for each in (risk.at_risk[rows], risk.failures[rows], gone)
            )
            columns = dict(zip(("at_risk", "failures", "suspensions"), counts, strict=True))
        return pd.DataFrame(columns, index=pd.Index(time, name="time", copy=False), copy=False)

    def _with_values(self, steps: pd.DataFrame) -> pd.DataFrame:
        estimate, lower, upper = self._values(steps.index.to_numpy()).T
        return titled(steps.assign(estimate=estimate, lower=lower, upper=upper), *self._level())

    def _blocks(self) -> list[Block]:
        (rows, abridged), unit = rows_to_print(self._steps()), self.data.time_unit
        shown, lives = self._with_values(rows), self.b_life([10, 50])
        times = _text.time_label(unit, tr_in("column", "time"))
        shown.index = pd.Index(map(age, shown.index), object, name=times)
        if "start" in shown:
            shown["start"] = pd.Series(map(age, shown["start"]), shown.index, object)
        never = tr("not reached")
        lives["estimate"] = [never if np.isnan(t) else t for t in lives["estimate"]]
        if not self.bounds:
            shown, lives = (table.drop(columns=["lower", "upper"]) for table in (shown, lives))
        counts = _text.counted(self.data.n_units, "unit") + ": " + self._evidence() + "."
        quantity = self._curve.quantity
        steps = tr("{quantity} at each step", quantity=_text.sentence(quantity))
        return [
            Heading(tr("{method} estimate of {quantity}", method=self.method, quantity=quantity)),
            Paragraph(counts + " " + self._note(self._level()[0])),
            Table(shown, _TITLES | {"estimate": quantity}, caption=steps),
            *abridged,
            Table(lives, words=[never], caption=tr("B lives")),
            *map(Caution, self.warnings),
        ]


def _corners(ages: Array) -> Array:
    """Return both ends of each level stretch."""
    return np.repeat(ages, 2)[1:]


def _falls(curve: StepCurve, rows: Array) -> tuple[Array, Array]:
    """Return the age and the reliability at both ends of some of the falls."""
    ages = np.column_stack([curve.start[rows], curve.end[rows]]).ravel()
    return ages, np.exp(-curve.hazard[np.column_stack([rows, rows + 1])]).ravel()
