"""``Forecast``: a DataFrame that also knows what it rests on."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from lifefit import _text
from lifefit._arrays import Array
from lifefit._cautions import Limitation, most_serious_first
from lifefit.field.outlook import Outlook
from lifefit.field.prediction import Fleet
from lifefit.reports.blocks import Block, Caution, Heading, Paragraph, Picture, Table
from lifefit.results.result import Result
from lifefit.tables.grouping import key_label
from lifefit.tables.records import Provenance, Records

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAMES = [["estimate", "lower", "upper"], ["period", "period_lower", "period_upper"]]
_SHOWN = 10
_TITLES = {"estimate": "cumulative", "period": "in period", "fit_status": "fit"}
_TITLES |= {f"{name}_{end}": end for name in ("period", "cost") for end in ("lower", "upper")}


@dataclass(frozen=True, eq=False)
class Terms:
    """What a forecast was made from.

    ``inherited`` are the cautions of its data and its fit, and ``reading`` says how the ages beyond
    the warranty were taken.
    """

    records: Records
    outlook: Outlook
    fleet: Fleet
    how: str
    cautions: tuple[str, ...]
    inherited: tuple[str, ...]
    reading: str
    asked: dict[str, Any] = field(default_factory=dict)


class Forecast(Result, pd.DataFrame):
    """Expected returns with prediction intervals. ``forecast`` and ``backtest`` make one.

    It is a DataFrame, and whatever is selected or computed from it is a plain one.

    Attributes
    ----------
    total : DataFrame
        All groups together. Its bounds are not the sums of theirs.
    """

    _metadata: ClassVar[list[str]] = ["total", "_terms"]
    total: pd.DataFrame
    _terms: Terms

    @classmethod
    def _of(cls, table: pd.DataFrame, total: pd.DataFrame, terms: Terms) -> Forecast:
        result = cls(table)
        result.total, result._terms = total, terms
        result.attrs = {"confidence": terms.outlook.confidence, "bounds": terms.outlook.interval}
        return result

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about the data, the fit and the forecast, the most serious first."""
        return most_serious_first(self._terms.cautions, self._terms.inherited)

    @property
    def conclusion(self) -> str:
        """The forecast to the last horizon, in plain sentences."""
        last, terms = self.total.iloc[-1], self._terms
        span = _text.with_unit(f"{self.total.index[-1]:,.10g}", terms.records.time_unit)
        level = _text.percent(terms.outlook.confidence)
        text = (
            f"Expect {_count(last['estimate'])} returns in the next {span}: with {level} "
            f"confidence, between {_count(last['lower'])} and {_count(last['upper'])}."
        )
        if "cost" in last:
            text += (
                f" They will cost {_text.with_bounds(*last[['cost', 'cost_lower', 'cost_upper']])}."
            )
        if "actual" in last:
            where = "inside" if last["inside"] else "outside"
            text += f" In the event there were {_count(last['actual'])}, {where} that interval."
        return text

    def _basis(self) -> str:
        terms = self._terms
        records, outlook, fleet = terms.records, terms.outlook, terms.fleet
        count, failed = np.nan_to_num(records.count), records.upper < np.inf
        kind = "allow for chance and for the uncertainty of the parameters"
        kind = "are Poisson, and allow for chance alone" if outlook.interval == "poisson" else kind
        future = fleet.count[fleet.age < 0].sum()
        return (
            f"{_text.counted(count[failed].sum(), 'failure')}, "
            f"{_text.counted(count[~failed].sum(), 'suspension')}. {terms.how}. At risk: "
            f"{_text.counted(fleet.count.sum(), 'unit')}"
            + f", of which {future:,.0f} are yet to be shipped" * bool(future)
            + f", up to age {outlook.warranty:g}" * bool(outlook.warranty < np.inf)
            + f". The {_text.percent(outlook.confidence)} two-sided prediction intervals {kind}."
            + f" {terms.reading}" * bool(terms.reading)
        )

    def _worst(self, size: int) -> pd.DataFrame:
        """Return the groups that expect the most returns, at the last horizon."""
        last = pd.DataFrame(self).xs(self.total.index[-1], level=-1)
        worst = last.sort_values("estimate", ascending=False, kind="stable").head(size)
        worst = worst.drop(columns=["period", "period_lower", "period_upper", "message"])
        return worst.set_axis(list(map(key_label, worst.index)))

    def _blocks(self) -> list[Block]:
        total = self.total.set_axis([f"{h:,.10g}" for h in self.total.index]).rename_axis("horizon")
        blocks: list[Block] = [Heading("Forecast of returns"), Paragraph(self.conclusion)]
        blocks += [*map(Caution, self.warnings), Table(_rounded(total), _TITLES)]
        if self.index.nlevels > 1:
            worst = Table(_rounded(self._worst(_SHOWN)), _TITLES)
            blocks += [Heading("The groups that expect the most returns"), worst]
        return [*blocks, Paragraph(self._basis())]

    def _pictures(self) -> list[Picture]:
        return [Picture(self.plot, "Forecast of returns", (6.5, 4.4))]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return {"Total": self.total} | ({"Groups": self.table} if self.index.nlevels > 1 else {})

    def _origin(self) -> tuple[Provenance, Mapping[str, object]]:
        return self._terms.records.provenance, self._terms.asked

    @property
    def table(self) -> pd.DataFrame:
        """The forecast as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    def plot(self, ax: Axes | None = None, **labels: Any) -> Axes:
        """Draw the fan of cumulative returns, for all groups together.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            ``title``, ``xlabel``, ``ylabel`` and ``note``.
        """
        from lifefit.plots.chart import Chart, Layer
        from lifefit.plots.style import time_label

        total, level = self.total, _text.percent(self._terms.outlook.confidence)
        x = np.append(0, total.index)
        y, low, high = (np.append(0, total[name]) for name in ("estimate", "lower", "upper"))
        layers = [Layer("line", x, y, f"Expected, with the {level} interval", 0, low, high)]
        if "actual" in total:
            layers.append(Layer("points", total.index, total["actual"], "Actual", 1))
        xlabel = time_label(self._terms.records.time_unit, "Time from the cut-off")
        chart = Chart("Forecast of returns", xlabel, "Cumulative returns", self._basis())
        return replace(chart, xlim=(0, None), ylim=(0, None)).draw(ax, layers, **labels)


def frame_of(answers: Array, index: pd.Index, cost: float | None) -> pd.DataFrame:
    """Lay out what ``Outlook.answer`` returns, with its cost."""
    columns = {
        name: answers[position, kind].T.ravel()
        for kind, names in enumerate(NAMES)
        for position, name in enumerate(names)
    }
    if cost is not None:
        names = ("cost", "cost_lower", "cost_upper")
        columns |= {name: cost * columns[n] for name, n in zip(names, NAMES[0], strict=True)}
    return pd.DataFrame(columns, index=index)


def fleet_cautions(records: Records, outlook: Outlook, fleet: Fleet) -> list[str]:
    """Caution against a forecast of no units, or of ages far beyond those seen."""
    if not len(fleet.age):
        return ["No unit is still in service and in warranty, so no return is forecast."]
    reach = min(fleet.age.max() + outlook.horizons[-1], outlook.warranty)
    if reach <= 2 * (oldest := np.nanmax(records.lower)):
        return []
    return [
        Limitation(
            f"Far extrapolation: the forecast runs to age {_text.figure(reach)}, and the oldest "
            f"age seen is {_text.figure(oldest)}. The intervals do not allow for a new kind of "
            "failure."
        )
    ]


def _count(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 or value % 1 == 0 else _text.figure(value, 3)


def _rounded(table: pd.DataFrame) -> pd.DataFrame:
    return table.map(lambda v: _count(v) if isinstance(v, float) and np.isfinite(v) else v)
