"""The forest plot: one estimate and its bounds for each group."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes

from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.plots import style
from lifefit.plots.key import KeyRow, add_key
from lifefit.plots.paper import rule_time

# Bounds further than this from every estimate run off the edge, with an arrow.
_FARTHEST = 100.0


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
    size, colour, rows = style.font_size(ax), style.COLOURS[0], np.arange(len(names))
    known = values[np.isfinite(values)]
    central = np.where(np.isnan(values[0]), values[1], values[0])
    log = bool((central > 0).all() and values[0, np.isfinite(values[0])].max(initial=2) > 1)
    if no_effect is not None:
        log, known = bool(no_effect), np.append(known, no_effect)
        central = np.append(central[np.isfinite(central) & (central > 0)], 1.0)
        ax.axvline(no_effect, color=style.FAINT_INK, linewidth=style.stroke(ax), linestyle="--")
    if log:
        known = np.clip(known[known > 0], central.min() / _FARTHEST, central.max() * _FARTHEST)
    ends = np.log([known.min(), known.max()]) if log else np.array([known.min(), known.max()])
    ends += np.array([-1, 1]) * (0.05 * np.ptp(ends) or 0.1)
    rule_time(ax, log=log)
    low, high = np.exp(ends) if log else ends
    ax.set(xlim=(low, high), ylim=(len(names) - 0.4, -0.6))
    inner = (ax.transScale + ax.transLimits).inverted().transform([[0.012, 0], [0.988, 0]])[:, 0]
    lower, upper = np.clip(values[1:], *inner)
    ax.hlines(rows, lower, upper, color=colour, linewidth=1.2 * style.stroke(ax), gid="bounds")
    dot = style.LineLook(linestyle="none", color=colour, zorder=3)
    for x, cut, marker in ((lower, values[1] < lower, "<"), (upper, values[2] > upper, ">")):
        ax.plot(x[cut], rows[cut], marker, ms=0.45 * size, **dot)
    key = []
    for mask, name, fill in ((~borrowed, tr("Own fit"), colour), (borrowed, "Weibayes", "white")):
        look = dot | {"marker": "o", "markersize": 0.55 * size, "markerfacecolor": fill}
        ax.plot(values[0, mask], rows[mask], gid="points", **look)
        key += [KeyRow(look, name)] * bool(mask.any() and borrowed.any())
    style.dress(ax, *texts[:3])
    height = 0.7 * ax.bbox.height * 72 / ax.figure.dpi / len(names)
    label = style.literal(min(size - 0.5, height / 1.25))
    room = 0.33 * style.width_in_points(ax)
    names = [style.shortened(name, label["fontsize"], room) for name in names]
    ax.set_yticks(rows, names, **label)
    ax.grid(False, axis="y")
    ax.grid(False, which="minor")
    faint = style.literal(label["fontsize"], color=style.FAINT_INK, va="center")
    for row, count in zip(rows, map(style.said, counts), strict=True):
        ax.annotate(count, (1, row), (4, 0), ax.get_yaxis_transform(), "offset points", **faint)
    widest = max(style.text_width(name, label["fontsize"]) for name in names)
    add_key(ax, key, note=texts[3], indent=max(widest - 3 * size, 0))
