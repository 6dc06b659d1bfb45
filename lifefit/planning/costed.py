"""What the simulated plans share as results: an answer, a table of costs, and a chart."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Unpack

import pandas as pd

from lifefit import _text
from lifefit._messages import numeral, tr
from lifefit.planning import _shared
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Block, Heading, Paragraph, Table, with_cautions
from lifefit.results.result import Origin, Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


class Page(NamedTuple):
    """How a plan is shown. The chart's title is the heading."""

    chart: Chart
    layers: Sequence[Layer]
    notes: Sequence[str]
    origin: Origin
    plans: Sequence[str] = ()
    """The labels of the table's rows, where they are words."""


@dataclass(frozen=True, repr=False, eq=False)
class CostedPlan(Result):
    """A plan whose cost and chance of success come from simulated tests."""

    conclusion: str
    table: pd.DataFrame = field()
    warnings: tuple[str, ...] = field()
    _page: Page

    @adjustable
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the plan among those that it was chosen from, and return the Axes."""
        return self._page.chart.draw(ax, self._page.layers, **labels)

    def _blocks(self) -> list[Block]:
        return [
            Heading(self._page.chart.title),
            *with_cautions([Paragraph(self.conclusion)], self.warnings),
            *self._tables(),
            *map(Paragraph, self._page.notes),
        ]

    def _tables(self) -> list[Table]:
        return [shown(self.table, self._page.plans, tr("The cost and the chance of each plan"))]

    def _origin(self) -> Origin:
        return self._page.origin


def shown(table: pd.DataFrame, plans: Sequence[str], caption: str) -> Table:
    """Show no more digits than a simulation can give."""
    table = table.reset_index(level=1) if table.index.nlevels > 1 else table.copy()
    words = [*_shared.COLUMNS, *plans]
    for name in table.select_dtypes(float):
        table[name] = cells = [_cell(name, value) for value in table[name]]
        words += cells
    table = table.rename_axis(str(table.index.name).replace("_", " "))
    return Table(table, {name: name.replace("_", " ") for name in table}, words, caption)


def _cell(column: str, value: float) -> str:
    if column in ("chance", "no_failure", "no_estimate"):
        return _shared.rough(value)
    return numeral(f"{value:.8g}") if column == "stress" else _text.figure(value, 3)


def target_line(target: float) -> Layer:
    name = tr("Target: {target}", target=numeral(f"{100 * target:.3g}%"))
    return Layer("level", y=target, name=name, look=None)
