"""The figures of a warranty book. Months count from January 1970."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, SupportsInt, Unpack

import numpy as np
import pandas as pd

from lifefit.plots import style
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.tables.grouping import key_label

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = 12


def month_text(month: SupportsInt) -> str:
    return str(np.datetime64(int(month), "M"))


def draw_by_month(
    chart: Chart, layers: Sequence[Layer], ax: Axes | None = None, **labels: Unpack[Labels]
) -> Axes:
    """Draw a chart whose x is the month, labelled by the calendar."""
    ax = chart.draw(ax, layers, **labels)
    low, high = ax.get_xlim()
    step = next((s for s in (1, 2, 3, 6, 12, 24, 60) if high - low <= 7 * s), 120)
    ticks = np.arange(np.ceil(low / step) * step, high, step)
    ax.set_xticks(ticks, list(map(month_text, ticks)))
    ax.set_xticks([], minor=True)
    return ax


def draw_pareto(
    table: pd.DataFrame, measure: str, ax: Axes | None = None, **labels: Unpack[Labels]
) -> Axes:
    """Draw the largest parts as bars: what they have had, and what is still to come."""
    from lifefit.plots.key import KeyRow, add_key
    from lifefit.plots.paper import rule_plainly

    ax, top = style.axes_or_new(ax), table.head(_BARS)
    rows, size, key = np.arange(len(top)), style.font_size(ax), []
    rule_plainly(ax, ax.xaxis, log=False)
    for column, name, alpha in ((measure, "Booked", 0.9), (f"{measure}_to_come", "To come", 0.3)):
        if column in top:
            left = top[measure] * (column != measure)
            ax.barh(
                rows,
                top[column],
                0.65,
                left,
                color=style.COLOURS[0],
                alpha=alpha,
                linewidth=0,
                zorder=2,
            )
            look = style.LineLook(
                color=style.COLOURS[0],
                linewidth=7 * style.stroke(ax),
                alpha=alpha,
                solid_capstyle="butt",
            )
            key.append(KeyRow(look, name))
    ax.set(ylim=(len(top) - 0.4, -0.6))
    share = top["cumulative_share"].iloc[-1]
    note = f"These {len(top)} of {len(table):,} parts have {share:.0%} of the booked {measure}."
    note *= len(table) > len(top)
    texts = style.chosen_texts(labels, f"Parts by {measure}", measure.capitalize(), "", note)
    style.dress(ax, *texts[:3])
    names = [
        style.shortened(key_label(k), size - 0.5, 0.3 * style.width_in_points(ax))
        for k in top.index
    ]
    ax.set_yticks(rows, names, **style.literal(size - 0.5))
    ax.grid(False, axis="y")
    widest = max(style.text_width(name, size - 0.5) for name in names)
    add_key(ax, key, note=texts[3], indent=max(widest - 3 * size, 0))
    return ax
