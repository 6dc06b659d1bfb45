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
from lifefit.field.prediction import Fleet
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.results.result import Origin, Result
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

COUNTS = ["estimate", "lower", "upper", "period", "period_lower", "period_upper"]
_SHOWN = 10
_TITLES = {"estimate": "cumulative", "period": "in period", "fit_status": "fit"}
_TITLES |= {"actual_cost": "actual cost"}
_TITLES |= {f"{name}_{end}": end for name in ("period", "cost") for end in ("lower", "upper")}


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
        return result

    def basis(self) -> str:
        """State the counts, the method, the units at risk and the kind of interval."""
        fleet, settings = self.fleet, self.fleet.settings
        count, failed = np.nan_to_num(self.records.count), self.records.upper < np.inf
        kind = "allow for chance and for the uncertainty of the parameters"
        kind = "are Poisson, and allow for chance alone" if settings.interval == "poisson" else kind
        future, level = fleet.count[fleet.age < 0].sum(), _text.percent(settings.level.confidence)
        return (
            f"{_text.counted(count[failed].sum(), 'failure')}, "
            f"{_text.counted(count[~failed].sum(), 'suspension')}. {self.how}. At risk: "
            f"{_text.counted(fleet.count.sum(), 'unit')}"
            + f", of which {future:,.0f} are yet to be shipped" * bool(future)
            + f", up to age {settings.warranty:g}" * bool(settings.warranty < np.inf)
            + f". The {level} two-sided prediction intervals {kind}. {self.reading}".rstrip()
        )


class Forecast(Result, pd.DataFrame):
    """Expected returns with prediction intervals. ``forecast`` and ``backtest`` make one.

    It is a DataFrame, and whatever is selected or computed from it is a plain one.

    Attributes
    ----------
    total : DataFrame
        All groups together. Its bounds are not the sums of theirs.
    """

    _metadata: ClassVar[list[str]] = ["total", "_prediction", "_options"]
    total: pd.DataFrame
    _prediction: Prediction
    _options: Mapping[str, object]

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
        span = _text.age(self.total.index[-1], unit)
        text = (
            f"Expect {count_text(last['estimate'])} returns in the next {span}: with {self._level} "
            f"confidence, between {count_text(last['lower'])} and {count_text(last['upper'])}."
        )
        if "cost" in last:
            text += f" They will cost {_text.with_bounds(*last.filter(like='cost'))}."
        if "actual" in last:
            where = "inside" if last["inside"] else "outside"
            text += f" In the event there were {count_text(last['actual'])}, {where} that interval."
        return text

    def _blocks(self) -> list[Block]:
        total = self.total.set_axis(list(map(_text.age, self.total.index))).rename_axis("horizon")
        blocks: list[Block] = [Heading("Forecast of returns"), Paragraph(self.conclusion)]
        blocks += [*map(Caution, self.warnings), rounded(total)]
        if self.index.nlevels > 1:
            last = self.xs(self.total.index[-1], level=-1).drop(columns=[*COUNTS[3:], "message"])
            worst = last.sort_values("estimate", ascending=False, kind="stable").head(_SHOWN)
            worst = worst.set_axis(list(map(key_label, worst.index)))
            blocks += [Heading("The groups that expect the most returns"), rounded(worst)]
        return [*blocks, Paragraph(forecast_basis(self))]

    def _pictures(self) -> list[Picture]:
        return [Picture(self.plot, "Forecast of returns", (6.5, 4.4))]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"Total": self.total} | ({"Groups": self.table} if self.index.nlevels > 1 else {})

    def _origin(self) -> Origin:
        return self._prediction.records.provenance, self._options

    @property
    def table(self) -> pd.DataFrame:
        """The forecast as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the fan of cumulative returns, for all groups together.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        total, x = self.total, np.append(0, self.total.index)
        y, low, high = (np.append(0, total[name]) for name in COUNTS[:3])
        layers = [Layer("line", x, y, f"Expected, with the {self._level} interval", 0, low, high)]
        if "actual" in total:
            layers.append(Layer("points", total.index, total["actual"], "Actual", 1))
        xlabel = _text.time_label(self._prediction.records.time_unit, "Time from the cut-off")
        chart = Chart("Forecast of returns", xlabel, "Cumulative returns", forecast_basis(self))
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
    return f"{value:,.0f}" if value >= 100 or value % 1 == 0 else _text.figure(value, 3)


def rounded(table: pd.DataFrame, **titles: str) -> Table:
    cells = table.map(lambda v: count_text(v) if isinstance(v, float) and np.isfinite(v) else v)
    return Table(cells, _TITLES | titles)
