"""``Forecast``: a DataFrame that also knows what it rests on."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, ClassVar, Unpack

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import most_serious_first
from lifefit._messages import joined, numeral, tr, tr_in
from lifefit.field.prediction import Fleet
from lifefit.field.wording import STATUSES, followed
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.results.result import Origin, Result
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records, numbers_in, with_checksum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUNTS = ["estimate", "lower", "upper", "period", "period_lower", "period_upper"]
_SHOWN = 10
_TITLE = tr("Forecast of returns")
_TITLES: dict[str, str] = {
    "estimate": tr_in("column", "cumulative"),
    "period": tr_in("column", "in period"),
    "fit_status": tr_in("column", "fit"),
    "cost": tr_in("column", "cost"),
    "actual": tr_in("column", "actual"),
    "inside": tr_in("column", "inside"),
    "actual_cost": tr_in("column", "actual cost"),
}
_TITLES |= {
    f"{name}_{end}": end
    for name in ("period", "cost")
    for end in (tr_in("column", "lower"), tr_in("column", "upper"))
}


@dataclass(frozen=True, eq=False)
class Prediction:
    """The ``total`` as ``ForecastSettings.intervals`` gives it, and what it was made from.

    ``reading`` says how the ages beyond the warranty were taken. ``inherited`` are the cautions of
    the data and the fit. ``groups`` has each group's status and message, and their intervals.
    """

    total: Array
    records: Records
    fleet: Fleet
    how: str
    reading: str
    cautions: Sequence[str]
    inherited: Sequence[str]
    groups: tuple[pd.DataFrame, Array] | None = None

    def result(self, cost: float | None, options: Mapping[str, object]) -> Forecast:
        """Lay out the counts, with their cost."""
        settings = self.fleet.settings
        horizons = pd.Index(settings.horizons, name="horizon")
        table = total = counts_frame(self.total, horizons, cost)
        if self.groups:
            (texts, each), steps = self.groups, len(horizons)
            table = counts_frame(each, by_horizon(texts.index, horizons), cost)
            table = table.assign(**{name: texts[name].array.repeat(steps) for name in texts})
        result = Forecast(table, copy=True)
        result.total, result._prediction, result._options = total, self, options
        result.attrs = {"confidence": settings.level.confidence, "bounds": settings.interval}
        result.attrs |= self.groups[0].attrs if self.groups else {}
        return result

    def basis(self) -> str:
        """State the counts, the method, the units at risk and the kind of interval."""
        fleet, settings = self.fleet, self.fleet.settings
        count, failed = np.nan_to_num(self.records.count), self.records.upper < np.inf
        failures = _text.counted(count[failed].sum(), "failure")
        suspensions = _text.counted(count[~failed].sum(), "suspension")
        at_risk = tr("At risk: {units}", units=_text.counted(fleet.count.sum(), "unit"))
        if future := fleet.count[fleet.age < 0].sum():
            at_risk += tr(", of which {n:,.0f} are yet to be shipped", n=future)
        if settings.warranty < np.inf:
            at_risk += tr(", up to age {age:g}", age=settings.warranty)
        intervals = tr(
            "The {level} two-sided prediction intervals are Poisson, and allow for chance alone."
            if settings.interval == "poisson"
            else "The {level} two-sided prediction intervals allow for chance and for the "
            "uncertainty of the parameters.",
            level=_text.percent(settings.level.confidence),
        )
        said = [joined(", ", (failures, suspensions)), self.how, at_risk, intervals]
        return followed(joined(". ", said), self.reading)


class Forecast(Result, pd.DataFrame):
    """Expected returns with prediction intervals. ``forecast`` and ``backtest`` make one.

    It is a DataFrame. Selecting from it or computing with it gives an ordinary DataFrame.

    Attributes
    ----------
    total : DataFrame
        The forecast of all groups together. Its bounds are not the sums of the groups' bounds.

    Examples
    --------
    >>> import lifefit as lf
    >>> returns = lf.forecast(lf.datasets.load("genfan"), [1000, 5000], cost=200)
    >>> returns["estimate"].round(1).tolist()
    [2.1, 9.9]
    >>> returns["cost_upper"].tolist()
    [1000.0, 3800.0]
    """

    _metadata: ClassVar[list[str]] = ["total", "_prediction", "_options"]
    total: pd.DataFrame
    _prediction: Prediction
    _options: Mapping[str, object]

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> object:
            # A column is an attribute, as in any DataFrame. For other names a result has hints.
            if not name.startswith("_") and name in self.columns:
                return self[name]
            return super().__getattr__(name)

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about the data, the fit and the forecast, the most serious first."""
        return most_serious_first(self._prediction.cautions, self._prediction.inherited)

    @property
    def _level(self) -> str:
        return _text.percent(self._prediction.fleet.settings.level.confidence)

    @property
    def conclusion(self) -> str:
        """The forecast to the last horizon, in plain sentences."""
        last, unit = self.total.iloc[-1], self._prediction.records.time_unit
        text = tr(
            "Expect {estimate} returns in the next {span}: with {level} confidence, between "
            "{lower} and {upper}.",
            span=_text.age(self.total.index[-1], unit),
            level=self._level,
            **{name: count_text(last[name]) for name in COUNTS[:3]},
        )
        if "cost" in last:
            cost = _text.with_bounds(*last.filter(like="cost"))
            text += " " + tr("They will cost {cost}.", cost=cost)
        if "actual" in last:
            text += " " + tr(
                "In the event there were {actual}, inside that interval."
                if last["inside"]
                else "In the event there were {actual}, outside that interval.",
                actual=count_text(last["actual"]),
            )
        return text

    def _blocks(self) -> list[Block]:
        horizons = pd.Index(
            map(_text.age, self.total.index), object, name=tr_in("column", "horizon")
        )
        total = replace(rounded(self.total.set_axis(horizons)), caption=tr("Returns by horizon"))
        blocks: list[Block] = [Heading(_TITLE), Paragraph(self.conclusion)]
        blocks += [*map(Caution, self.warnings), total]
        if self.index.nlevels > 1:
            last = self.xs(self.total.index[-1], level=-1).drop(columns=[*COUNTS[3:], "message"])
            worst = last.sort_values("estimate", ascending=False, kind="stable").head(_SHOWN)
            table = rounded(worst.set_axis(pd.Index(map(key_label, worst.index), object)))
            caption = tr("Returns of each group by the last horizon")
            blocks.append(Heading(tr("The groups that expect the most returns")))
            blocks.append(replace(table, words=[*STATUSES.values()], caption=caption))
        return [*blocks, Paragraph(forecast_basis(self))]

    def _pictures(self) -> list[Picture]:
        return [Picture(self.plot, _TITLE, (6.5, 4.4))]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"Total": self.total} | ({"Groups": self.table} if self.index.nlevels > 1 else {})

    def _origin(self) -> Origin:
        rows = self._prediction.records
        return with_checksum(rows.provenance, numbers_in(rows)), self._options

    @property
    def table(self) -> pd.DataFrame:
        """The forecast as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Plot the cumulative returns of all groups together, with their prediction interval.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.

        Examples
        --------
        >>> import lifefit as lf
        >>> returns = lf.forecast(lf.datasets.load("genfan"), [1000, 2000, 5000])
        >>> returns.plot().get_ylabel()
        'Cumulative returns'
        """
        total, x = self.total, np.append(0, self.total.index)
        y, low, high = (np.append(0, total[name]) for name in COUNTS[:3])
        expected = tr("Expected, with the {level} interval", level=self._level)
        layers = [Layer("line", x, y, expected, 0, low, high)]
        if "actual" in total:
            layers.append(Layer("points", total.index, total["actual"], tr("Actual"), 1))
        xlabel = _text.time_label(self._prediction.records.time_unit, tr("Time from the cut-off"))
        chart = Chart(_TITLE, xlabel, tr("Cumulative returns"), forecast_basis(self))
        return replace(chart, xlim=(0, None), ylim=(0, None)).draw(ax, layers, **labels)


def forecast_basis(result: Forecast) -> str:
    return result._prediction.basis()


def by_horizon(keys: pd.Index, horizons: pd.Index) -> pd.MultiIndex:
    rows = keys.repeat(len(horizons)).to_frame(index=False)
    return pd.MultiIndex.from_frame(rows.assign(**{horizons.name: np.tile(horizons, len(keys))}))


def counts_frame(intervals: Array, index: pd.Index, cost: float | None = None) -> pd.DataFrame:
    """Lay out what ``ForecastSettings.intervals`` gives."""
    table = pd.DataFrame(intervals.transpose(3, 2, 1, 0).reshape(-1, 6), index, COUNTS)
    if cost is not None:
        table[["cost", "cost_lower", "cost_upper"]] = cost * table[COUNTS[:3]].to_numpy()
    return table


def count_text(value: float) -> str:
    return numeral(f"{value:,.0f}") if value >= 100 or value % 1 == 0 else _text.figure(value, 3)


def rounded(table: pd.DataFrame, **titles: str) -> Table:
    """Show the floats as counts. The cells are objects, since text would keep only the English."""
    rows = [
        [count_text(v) if isinstance(v, float) and np.isfinite(v) else v for v in row]
        for row in table.itertuples(index=False, name=None)
    ]
    return Table(pd.DataFrame(rows, table.index, table.columns, object), _TITLES | titles)
