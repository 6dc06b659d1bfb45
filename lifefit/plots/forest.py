"""The forest plot: one estimate and its bounds for each group."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.text import Text

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.plots import style
from lifefit.plots.key import KeyRow, add_key
from lifefit.plots.paper import name_ticks, rule_time
from lifefit.plots.parts import Numbers
from lifefit.plots.record import Drawn, keep, record_on

# Bounds further than this from every estimate run off the edge, with an arrow.
_FARTHEST = 100.0


class _Bars(Drawn):
    """The bounds, each with an arrow where it leaves the view, and the cells in the margin."""

    def __init__(self, ax: Axes, values: Array, arrows: list[Line2D], colour: str) -> None:
        super().__init__()
        self._bounds, self._arrows = values[1:], arrows
        self._bars = ax.hlines([], [], [], colour, linewidth=1.2 * style.stroke(ax), gid="bounds")
        self.cells: list[Text] = []
        self.follow(ax)

    def follow(self, ax: Axes) -> None:
        inner = (ax.transScale + ax.transLimits).inverted().transform([[0.012, 0], [0.988, 0]])
        ends, rows = np.clip(self._bounds, *np.sort(inner[:, 0])), np.arange(self._bounds.shape[1])
        self._bars.set_segments(list(np.dstack([ends.T, np.c_[rows, rows]])))
        cuts = self._bounds[0] < ends[0], self._bounds[1] > ends[1]
        for arrow, x, cut in zip(self._arrows, ends, cuts, strict=True):
            arrow.set_data(x[cut], rows[cut])
        for row, cell in enumerate(self.cells):
            cell.set_visible(min(ax.get_ylim()) <= row <= max(ax.get_ylim()))


def draw_forest(
    ax: Axes,
    names: list[str],
    counts: list[str],
    values: Array,
    borrowed: Array,
    texts: list[str],
    no_effect: float | None = None,
) -> None:
    """Draw a row for each name. ``values`` holds the estimates, lower bounds and upper bounds.

    Ratios have a line at a ``no_effect`` of 1, and differences at 0.
    """
    size, colour, rows = style.font_size(ax), style.look(0)[0], np.arange(len(names))
    palette, record = style.palette(), record_on(ax)
    known = values[np.isfinite(values)]
    central = np.where(np.isnan(values[0]), values[1], values[0])
    log = bool((central > 0).all() and values[0, np.isfinite(values[0])].max(initial=2) > 1)
    if no_effect is not None:
        log, known = bool(no_effect), np.append(known, no_effect)
        central = np.append(central[np.isfinite(central) & (central > 0)], 1.0)
        ax.axvline(no_effect, color=palette.grey, linewidth=style.stroke(ax), linestyle="--")
    if log:
        known = np.clip(known[known > 0], central.min() / _FARTHEST, central.max() * _FARTHEST)
    ends = np.log([known.min(), known.max()]) if log else np.array([known.min(), known.max()])
    ends += np.array([-1, 1]) * (0.05 * np.ptp(ends) or 0.1)
    rule_time(ax, log=log)
    low, high = np.exp(ends) if log else ends
    ax.set(xlim=(low, high), ylim=(len(names) - 0.4, -0.6))
    dot = style.LineLook(linestyle="none", color=colour, zorder=3)
    arrows = [ax.plot([], [], marker, ms=0.45 * size, **dot)[0] for marker in "<>"]
    bars = _Bars(ax, values, arrows, colour)
    record.drawn.append(bars)
    key = []
    for mask, name, fill in (
        (~borrowed, tr("Own fit"), colour),
        (borrowed, "Weibayes", palette.paper),
    ):
        look = dot | {"marker": "o", "markersize": 0.55 * size, "markerfacecolor": fill}
        ax.plot(values[0, mask], rows[mask], gid="points", **look)
        series = style.labelled(name * bool(borrowed.any()))
        estimate, lower, upper = values[:, mask]
        keep(ax, Numbers(series, "points", estimate, rows[mask], lower, upper, bounds_on="x"))
        key += [KeyRow(look, name)] * bool(mask.any() and borrowed.any())
    style.dress(ax, *texts[:3])
    height = 0.7 * ax.bbox.height * 72 / ax.figure.dpi / len(names)
    label = style.literal(min(size - 0.5, height / 1.25))
    room = 0.33 * style.width_in_points(ax)
    shown = [style.shortened(name, label["fontsize"], room) for name in names]
    name_ticks(ax.yaxis, names, shown, label["fontsize"])
    ax.grid(False, axis="y")
    ax.grid(False, which="minor")
    faint = style.literal(label["fontsize"], color=palette.faint, va="center")
    for row, count in zip(rows, map(style.said, counts), strict=True):
        margin = ax.get_yaxis_transform()
        bars.cells.append(ax.annotate(count, (1, row), (4, 0), margin, "offset points", **faint))
    widest = max(style.text_width(name, label["fontsize"]) for name in shown)
    add_key(ax, key, note=texts[3], indent=max(widest - 3 * size, 0))
