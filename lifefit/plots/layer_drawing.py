"""Draw one layer of a chart, and keep its numbers."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.path import Path

from lifefit._arrays import Array, evenly
from lifefit.plots import style
from lifefit.plots.counts import add_counts, merged
from lifefit.plots.curves import MOST_POINTS, Curve
from lifefit.plots.layer import GUIDES, Kind, Layer
from lifefit.plots.parts import Numbers, line_numbers
from lifefit.plots.record import Drawn

_ARROWS: dict[Kind, complex] = {"arrows right": 1, "arrows up": 1j, "arrows down": -1j}
_CURVES, _DOTS = ("line", "dashed", "dotted"), ("points", "open points")
_DASHES: tuple[style.Dashes, ...] = "--", ":", "-."
_STROKES: dict[Kind, style.Dashes] = {
    "points": "none",
    "open points": "none",
    "dashed": "--",
    "dotted": ":",
}


def draw_layer(ax: Axes, layer: Layer, *, marked: bool) -> tuple[style.LineLook, list[Artist]]:
    """Draw one layer. Return how its symbol looks in the key, and its line and band."""
    palette = style.palette()
    colour, marker = (palette.grey, "o") if layer.look is None else style.look(layer.look)
    x, y, *bounds = _columns(layer)
    look: style.LineLook = {"color": colour, "linewidth": 1.5 * style.stroke(ax)}
    # With a label, ax.legend() can stand in for the key.
    label = layer.name or None
    if layer.kind in GUIDES:
        dashes = _DASHES[(layer.look or 0) % len(_DASHES)]
        look |= {"linewidth": 1.2 * style.stroke(ax), "linestyle": dashes}
        rule = ax.axvline if layer.kind == "mark" else ax.axhline
        rule((x if x.size else y).item(), label=label, **look)
        return look, []
    if layer.kind == "bars":
        alpha = 0.25 * palette.shade
        ax.stairs(y, x, fill=True, color=colour, alpha=alpha, linewidth=0, gid="bars", label=label)
        if 1 < len(y) <= 60:
            tops = np.minimum(y[1:], y[:-1])
            ax.vlines(x[1:-1], 0, tops, color=palette.paper, linewidth=0.8, zorder=1)
        look |= {"linewidth": 7 * style.stroke(ax), "alpha": alpha, "solid_capstyle": "butt"}
        return look, []
    if layer.kind in _ARROWS:
        return _draw_arrows(ax, layer, colour), []
    if layer.kind == "paths":
        look |= {"linewidth": 0.7 * style.stroke(ax), "alpha": 0.6}
        ax.plot(x, y, gid="paths", label=label, **look)
        return look, []
    if layer.kind == "region":
        ax.fill(x, y, color=colour, alpha=0.12 * palette.shade, linewidth=0)
    if layer.kind in _DOTS:
        add_counts(ax, merged(x, y, layer.count), colour)
    x, y, *bounds = (column[evenly(len(x), MOST_POINTS)] for column in (x, y, *bounds))
    artists: list[Artist] = []
    if bounds and layer.kind == "points":
        ax.vlines(x, bounds[0], bounds[1], color=colour, linewidth=0.9, gid="bounds")
    elif bounds:
        step: Literal["post"] | None = "post" if layer.kind == "steps" else None
        band = ax.fill_between(x, bounds[0], bounds[1], step=step, color=colour, lw=0, gid="band")
        band.set_alpha(0.15 * palette.shade)
        artists.append(band)
    if layer.kind == "open points":
        look["markerfacecolor"] = "none"
    if layer.kind in (*_DOTS, "joined"):
        size = style.font_size(ax) * (0.55 if len(x) <= 100 else 0.3)
        look |= {"marker": marker, "markersize": style.marker_size(marker, size), "zorder": 3}
    look["linestyle"] = _STROKES.get(layer.kind, "-")
    drawstyle = "steps-post" if layer.kind == "steps" else "default"
    gid = "points" if "marker" in look else "line"
    if marked and layer.name and layer.kind in ("line", "steps"):
        size = style.marker_size(marker, 0.5 * style.font_size(ax))
        look |= {"marker": marker, "markersize": size, "markevery": max(len(x) // 8, 1)}
    return look, [*artists, *ax.plot(x, y, drawstyle=drawstyle, gid=gid, label=label, **look)]


def kept(ax: Axes, layer: Layer, artists: Sequence[Artist]) -> Drawn:
    """Return what a drawn layer leaves in the record of its Axes."""
    kind, whole = layer.kind, layer.whole or layer
    name = layer.name or whole.name
    x, y, *bounds = columns = _columns(whole)
    at = whole.at or layer.at
    if kind in _CURVES and (at or layer.whole):
        rows = np.array(columns if y.size else [x])
        domain = (whole if whole.at else layer).domain
        return Curve(ax, name, rows[:, np.argsort(x, kind="stable")], artists, at, domain)
    if kind in GUIDES:
        place = x if x.size else y
        return Drawn(Numbers(name, kind, *((place,) if kind == "mark" else (None, place))))
    if kind == "bars":
        return Drawn(Numbers(name, kind, (x[1:] + x[:-1]) / 2, y, x[:-1], x[1:], bounds_on="x"))
    if kind in _DOTS and bounds:
        return Drawn(Numbers(name, "points", x, y, bounds[0], bounds[1], whole.count))
    if kind in _DOTS or kind in _ARROWS:
        x, y, count = merged(x, y, whole.count)
        return Drawn(Numbers(name, "points" if kind in _DOTS else "censored", x, y, count=count))
    if kind in ("paths", "region"):
        return Drawn(Numbers(name, kind, x, y))
    return Drawn(*line_numbers(name, x, y, *bounds))


def _columns(layer: Layer) -> list[Array]:
    """Return x, y, and both bounds if there are any."""
    given = [layer.x, layer.y] + [layer.lower, layer.upper] * (layer.lower is not None)
    return [np.atleast_1d(np.asarray(column, dtype=float)) for column in given]


def _draw_arrows(ax: Axes, layer: Layer, colour: str) -> style.LineLook:
    """Draw open points with an arrow each, and the number of those that coincide."""
    (x, y), towards = _columns(layer), _ARROWS[layer.kind]
    ring, size = np.exp(2j * np.pi * np.linspace(0, 1, 25)), style.font_size(ax)
    outline = towards * np.r_[ring, 4.2, 3.1 + 0.7j, 4.2, 3.1 - 0.7j]
    look: style.LineLook = {"color": colour, "linestyle": "none", "markerfacecolor": "none"}
    look |= {"marker": Path(np.c_[outline.real, outline.imag]), "markersize": 2.1 * size}
    ax.plot(x, y, gid="arrows", zorder=3, label=layer.name or None, **look)
    x, y, count = merged(x, y, layer.count)
    # Run-outs are stopped at about one life, and then overlap though they do not coincide.
    across = np.log(x) if ax.get_xscale() == "log" else x
    order = np.lexsort([across, y])
    apart = (np.diff(y[order]) != 0) | (np.diff(across[order]) > 0.05 * (towards == 1))
    ends = np.flatnonzero(np.append(apart, True)[: len(x)])
    totals = np.diff(np.cumsum(count[order])[ends], prepend=0)
    points = x[order][ends], y[order][ends], totals
    add_counts(ax, points, style.palette().inner_ink, offset=1.6 * size * towards)
    return look
