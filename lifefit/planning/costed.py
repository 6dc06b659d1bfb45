"""What the simulated plans share as results: an answer, a table of costs, and a chart."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Unpack

import pandas as pd

from lifefit import _text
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
            *map(_shown, self._sheets().values()),
            *map(Paragraph, self._page.notes),
        ]

    def _sheets(self) -> Mapping[str, pd.DataFrame]:
        return {"Table": self.table}

    def _origin(self) -> Origin:
        return self._page.origin


def _shown(table: pd.DataFrame) -> Table:
    """Show no more digits than a simulation can give."""
    table = table.reset_index(level=1) if table.index.nlevels > 1 else table.copy()
    for name in table.select_dtypes(float):
        if name in ("chance", "no_failure", "no_estimate"):
            table[name] = table[name].map(_shared.rough)
        elif name == "stress":
            table[name] = table[name].map("{:.8g}".format)
        else:
            table[name] = [_text.figure(value, 3) for value in table[name]]
    table = table.rename_axis(str(table.index.name).replace("_", " "))
    return Table(table, {name: name.replace("_", " ") for name in table})


def target_line(target: float) -> Layer:
    return Layer("level", y=target, name=f"Target: {100 * target:.3g}%", look=None)
