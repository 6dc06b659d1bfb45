"""The figures of a warranty book. Months count from January 1970."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Unpack

import numpy as np
import pandas as pd

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.plots import style
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.plots.numbers import Numbers

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BARS = 12


def draw_by_month(
    chart: Chart, layers: Sequence[Layer], ax: Axes | None = None, **labels: Unpack[Labels]
) -> Axes:
    """Draw a chart whose x is the month, labelled by the calendar."""
    from lifefit.warranty.month_axis import rule_months

    ax = chart.draw(ax, layers, **labels)
    rule_months(ax.xaxis)
    return ax


def draw_changes(
    chart: Chart, parts: pd.DataFrame, ax: Axes | None = None, **labels: Unpack[Labels]
) -> Axes:
    """Draw each part's claims against those expected, and name the most surprising."""
    ends, flagged = (
        np.array([0, parts[["expected", "claims"]].max(axis=None)]),
        parts["change"] != "",
    )
    layers = [Layer("dashed", ends, ends, tr("As expected"), None)]
    for look, (name, some) in enumerate(
        ((tr("Within chance"), parts[~flagged]), (tr("Flagged"), parts[flagged]))
    ):
        layers += [Layer("points", some["expected"], some["claims"], name, look)] * (not some.empty)
    ax = chart.draw(ax, layers, **labels)
    size = style.font_size(ax) - 1
    for key, row in parts.head(np.clip(flagged.sum(), 1, 3)).iterrows():
        side = 1 if row["expected"] < ends[1] / 2 else -1
        text = style.literal(size, ha="left" if side > 0 else "right", va="center")
        text["color"] = style.palette().inner_ink
        ax.annotate(
            style.shortened(key, size, 120),
            (row["expected"], row["claims"]),
            (6 * side, 0),
            textcoords="offset points",
            **text,
        )
    return ax


def draw_parts(
    chart: Chart,
    bars: Mapping[str, pd.Series],
    bounds: Array | None,
    ax: Axes | None = None,
    **labels: Unpack[Labels],
) -> Axes:
    """Draw the first parts' amounts as named bars end to end, with any ``bounds`` as lines."""
    from lifefit.plots.key import KeyRow, add_key
    from lifefit.plots.paper import name_ticks, rule_plainly
    from lifefit.plots.record import keep

    every = pd.DataFrame(bars)
    ax, top, colour = style.axes_or_new(ax), every.head(_BARS), style.look(0)[0]
    rows, size, key = np.arange(len(top)), style.font_size(ax), []
    rule_plainly(ax, ax.xaxis, log=False)
    for at, name in enumerate(bars):
        alpha, left = 0.3 if at or bounds is not None else 0.9, top.iloc[:, :at].sum(axis=1)
        ax.barh(rows, top[name], 0.65, left, color=colour, alpha=alpha, linewidth=0, zorder=2)
        look = style.LineLook(color=colour, linewidth=7 * style.stroke(ax), alpha=alpha)
        key.append(KeyRow(look | {"solid_capstyle": "butt"}, name))
        lower, upper = (None, None) if bounds is None else bounds[:_BARS].T
        keep(
            ax, Numbers(style.labelled(name), "bars", top[name], rows, lower, upper, bounds_on="x")
        )
    if bounds is not None:
        ax.hlines(rows, *bounds[:_BARS].T, color=colour, linewidth=1.2 * style.stroke(ax), zorder=3)
    ax.set(ylim=(len(top) - 0.4, -0.6))
    note = chart.note
    if len(every) > len(top):
        share = top.iloc[:, 0].sum() / (every.iloc[:, 0].sum() or 1)
        note += " " + tr(
            "These {shown} of {n:,} parts have {share:.0%}.",
            shown=len(top),
            n=len(every),
            share=share,
        )
    texts = style.chosen_texts(labels, chart.title, chart.xlabel, "", note.strip())
    style.dress(ax, *texts[:3])
    room = 0.3 * style.width_in_points(ax)
    names = [style.shortened(part, size - 0.5, room) for part in top.index]
    name_ticks(ax.yaxis, list(top.index), names, size - 0.5)
    ax.grid(False, axis="y")
    widest = max(style.text_width(name, size - 0.5) for name in names)
    add_key(ax, key, note=texts[3], indent=max(widest - 3 * size, 0))
    return ax
