"""What a warranty book answers with."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, ClassVar, Self, TypeVar, Unpack, cast

import pandas as pd

from lifefit.field.forecast_table import Forecast
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Labels
from lifefit.reports.blocks import Block, Heading, Paragraph, Picture, with_cautions
from lifefit.results.result import Origin, Result
from lifefit.warranty.figures import draw_by_month
from lifefit.warranty.months import month_limits

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FIGURE = 6.5, 4.4
_T = TypeVar("_T", bound="WarrantyTable")


@dataclass(frozen=True, eq=False)
class Answer:
    """A table's title and conclusion, what follows them, and its figure."""

    title: str
    conclusion: str
    cautions: Sequence[str]
    details: Sequence[Block]
    origin: Origin
    draw: partial[Axes]
    sheets: Mapping[str, pd.DataFrame] = field(default_factory=dict)


class WarrantyTable(Result, pd.DataFrame):
    """A DataFrame that prints as a summary, and has a figure and a report.

    Whatever is selected or computed from it is a plain DataFrame.

    Attributes
    ----------
    total : DataFrame
        All the parts together, in a forecast, a reserve or a table of changes.

    Examples
    --------
    >>> import lifefit as lf
    >>> claims = lf.datasets.path("warranty/claims")
    >>> sales = lf.datasets.path("warranty/sales")
    >>> book = lf.warranty.read(claims, sales, cutoff="2025-06-30", warranty_months=36)
    >>> book.isochrones(months=[3, 12]).columns.tolist()
    [3, 12]
    """

    _metadata: ClassVar[list[str]] = ["total", "_answer"]
    total: pd.DataFrame
    _answer: Answer

    @classmethod
    def _of(cls, table: pd.DataFrame, answer: Answer, total: pd.DataFrame | None) -> Self:
        result = cls(table, copy=True)
        result._answer = answer
        if total is not None:
            result.total = total.copy()
        return result

    @property
    def warnings(self) -> tuple[str, ...]:
        """Cautions about the data and the answer, the most serious first."""
        return tuple(self._answer.cautions)

    @property
    def conclusion(self) -> str:
        """The answer in plain sentences."""
        return self._answer.conclusion

    @property
    def table(self) -> pd.DataFrame:
        """The same as a plain DataFrame."""
        return pd.DataFrame(self, copy=True)

    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the answer.

        Parameters
        ----------
        ax : Axes, optional
        **labels
            The options of every plot. An axis of months takes ``xlim=("2024-01", "2025-06")``.
        """
        if "xlim" in labels and self._answer.draw.func is draw_by_month:
            labels["xlim"] = cast("Sequence[float]", month_limits(labels["xlim"]))
        return self._plot(ax, **labels)

    @adjustable
    def _plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        return self._answer.draw(ax, **labels)

    def _blocks(self) -> list[Block]:
        said = with_cautions([Paragraph(self.conclusion)], self.warnings)
        return [Heading(self._answer.title), *said, *self._answer.details]

    def _pictures(self) -> list[Picture]:
        return [Picture(self.plot, size=FIGURE)]

    def _sheets(self) -> dict[str, pd.DataFrame]:
        return dict(self._answer.sheets) or {"Table": self.table}

    def _origin(self) -> Origin:
        return self._answer.origin


class WarrantyForecast(WarrantyTable, Forecast):
    """A ``Forecast`` of the claims that will reach the books. Its figure has the history too.

    Examples
    --------
    >>> import lifefit as lf
    >>> claims = lf.datasets.path("warranty/claims")
    >>> sales = lf.datasets.path("warranty/sales")
    >>> book = lf.warranty.read(claims, sales, cutoff="2025-06-30", warranty_months=36)
    >>> book.forecast(months=[3, 12], backtest=False).total["until"].astype(str).tolist()
    ['2025-09-30', '2026-06-30']
    """


def table_of(
    table: pd.DataFrame, answer: Answer, total: pd.DataFrame | None = None
) -> WarrantyTable:
    return WarrantyTable._of(table, answer, total)


def forecast_of(table: pd.DataFrame, answer: Answer, total: pd.DataFrame) -> WarrantyForecast:
    return WarrantyForecast._of(table, answer, total)


def answer_of(table: WarrantyTable) -> Answer:
    return table._answer


def copied(table: _T) -> _T:
    """Return a table that the user may change, without changing one that is kept."""
    return table._of(table, table._answer, getattr(table, "total", None))
