"""Every figure on ordinary axes: layers of lines, bands, points and bars above one key."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

import numpy as np
from numpy.typing import ArrayLike

from lifefit._arrays import Array
from lifefit.plots import style

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Kind = Literal[
    "line",
    "dashed",
    "dotted",
    "steps",
    "points",
    "open points",
    "arrows right",
    "arrows up",
    "arrows down",
    "joined",
    "paths",
    "bars",
    "region",
    "mark",
    "level",
]
_ARROWS: dict[Kind, complex] = {"arrows right": 1, "arrows up": 1j, "arrows down": -1j}
_MOST_POINTS = 3000
_DASHES: tuple[style.Dashes, ...] = "--", ":", "-."
_STROKES: dict[Kind, style.Dashes] = {
    "points": "none",
    "open points": "none",
    "dashed": "--",
    "dotted": ":",
}


class Labels(TypedDict, total=False):
    """Texts that replace a figure's own."""

    title: str | None
    xlabel: str | None
    ylabel: str | None
    note: str | None
    language: str | None


@dataclass(frozen=True, eq=False)
class Layer:
    """One thing drawn.

    ``lower`` and ``upper`` give a line its band and points their bars. Bars take their edges as
    ``x``. A mark is upright at ``x`` and a level is flat at ``y``. Arrows are censored points.
    Paths are thin lines, with a NaN between each and the next. A ``look`` of None is grey.
    """

    kind: Kind
    x: ArrayLike = ()
    y: ArrayLike = ()
    name: str = ""
    look: int | None = 0
    lower: ArrayLike | None = None
    upper: ArrayLike | None = None


@dataclass(frozen=True)
class Chart:
    """A figure's texts and scales. ``ylim`` may leave either end to the data."""

    title: str
    xlabel: str
    ylabel: str
    note: str = ""
    log_x: bool = False
    log_y: bool = False
    xlim: tuple[float | None, float | None] = (None, None)
    ylim: tuple[float | None, float | None] = (None, None)

    def draw(self, ax: Axes | None, layers: Sequence[Layer], **labels: Unpack[Labels]) -> Axes:
        """Draw the layers, in new colours if the Axes hold a chart already, and return the Axes."""
        # These load matplotlib, which describing a chart does not need.
        from lifefit.plots.key import KeyRow, add_key, key_of
        from lifefit.plots.paper import rule_plainly

        ax = style.axes_or_new(ax)
        earlier, limits = key_of(ax), (ax.get_xlim(), ax.get_ylim())
        used = earlier.looks if earlier else 0
        layers = [x if x.look is None else replace(x, look=x.look + used) for x in layers]
        # Shades of grey tell two lines apart, but not more.
        marked = len({x.look for x in layers if x.kind in ("line", "steps") and x.name}) > 2
        rule_plainly(ax, ax.xaxis, log=self.log_x)
        rule_plainly(ax, ax.yaxis, log=self.log_y)
        rows = [KeyRow(_draw(ax, layer, marked=marked), layer.name) for layer in layers]
        ax.margins(0.04)
        ax.autoscale()
        ax.set_xlim(*self.xlim)
        ax.set_ylim(*self.ylim)
        note = style.said(self.note)
        if earlier and used:
            x, y = np.append(limits, [ax.get_xlim(), ax.get_ylim()], axis=1)
            ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
            rows = [*earlier.rows, *rows]
            note = earlier.note if note in earlier.note else f"{earlier.note} {note}"
        texts = style.chosen_texts(labels, self.title, self.xlabel, self.ylabel, note)
        style.dress(ax, *texts[:3])
        key = add_key(ax, [row for row in rows if row.name], note=texts[3])
        key.looks = 1 + max([used, *(x.look or 0 for x in layers)])
        return ax


def _draw(ax: Axes, layer: Layer, *, marked: bool) -> style.LineLook:
    """Draw one layer, and return how its symbol looks in the key."""
    colour, marker = (style.FAINT_INK, "o") if layer.look is None else style.look(layer.look)
    x, y = np.asarray(layer.x, dtype=float), np.asarray(layer.y, dtype=float)
    look: style.LineLook = {"color": colour, "linewidth": 1.5 * style.stroke(ax)}
    if layer.kind in ("mark", "level"):
        dashes = _DASHES[(layer.look or 0) % len(_DASHES)]
        look |= {"linewidth": 1.2 * style.stroke(ax), "linestyle": dashes}
        (ax.axvline if layer.kind == "mark" else ax.axhline)(float(x if x.size else y), **look)
        return look
    if layer.kind == "bars":
        ax.stairs(y, x, fill=True, color=colour, alpha=0.25, linewidth=0, gid="bars")
        if 1 < len(y) <= 60:
            ax.vlines(x[1:-1], 0, np.minimum(y[1:], y[:-1]), color="white", linewidth=0.8, zorder=1)
        return look | {"linewidth": 7 * style.stroke(ax), "alpha": 0.25, "solid_capstyle": "butt"}
    if layer.kind in _ARROWS:
        return _draw_arrows(ax, x, y, _ARROWS[layer.kind], colour)
    if layer.kind == "paths":
        look |= {"linewidth": 0.7 * style.stroke(ax), "alpha": 0.6}
        ax.plot(x, y, gid="paths", **look)
        return look
    if layer.kind == "region":
        ax.fill(x, y, color=colour, alpha=0.12, linewidth=0)
    shown = np.unique(np.linspace(0, len(x) - 1, min(len(x), _MOST_POINTS)).round().astype(int))
    x, y = x[shown], y[shown]
    if layer.lower is not None:
        lower, upper = (np.asarray(v, dtype=float)[shown] for v in (layer.lower, layer.upper))
        if layer.kind == "points":
            ax.vlines(x, lower, upper, color=colour, linewidth=0.9, gid="bounds")
        else:
            step: Literal["post"] | None = "post" if layer.kind == "steps" else None
            ax.fill_between(x, lower, upper, step=step, color=colour, alpha=0.15, lw=0, gid="band")
    if layer.kind == "open points":
        look["markerfacecolor"] = "none"
    if layer.kind in ("points", "open points", "joined"):
        size = style.font_size(ax) * (0.55 if len(x) <= 100 else 0.3)
        look |= {"marker": marker, "markersize": style.marker_size(marker, size), "zorder": 3}
    look["linestyle"] = _STROKES.get(layer.kind, "-")
    drawstyle = "steps-post" if layer.kind == "steps" else "default"
    gid = "points" if "marker" in look else "line"
    if marked and layer.name and layer.kind in ("line", "steps"):
        size = style.marker_size(marker, 0.5 * style.font_size(ax))
        look |= {"marker": marker, "markersize": size, "markevery": max(len(x) // 8, 1)}
    ax.plot(x, y, drawstyle=drawstyle, gid=gid, **look)
    return look


def _draw_arrows(ax: Axes, x: Array, y: Array, towards: complex, colour: str) -> style.LineLook:
    """Draw open points with an arrow each, and the number of those that coincide."""
    from matplotlib.path import Path

    ring, size = np.exp(2j * np.pi * np.linspace(0, 1, 25)), style.font_size(ax)
    outline = towards * np.r_[ring, 4.2, 3.1 + 0.7j, 4.2, 3.1 - 0.7j]
    look: style.LineLook = {"color": colour, "linestyle": "none", "markerfacecolor": "none"}
    look |= {"marker": Path(np.c_[outline.real, outline.imag]), "markersize": 2.1 * size}
    ax.plot(x, y, gid="arrows", zorder=3, **look)
    # Run-outs are stopped at about one life, and then overlap though they do not coincide.
    across = np.log(x) if ax.get_xscale() == "log" else x
    order = np.lexsort([across, y])
    apart = (np.diff(y[order]) != 0) | (np.diff(across[order]) > 0.05 * (towards == 1))
    ends = np.flatnonzero(np.append(apart, True))
    points, counts, beyond = (
        np.c_[x, y][order][ends],
        np.diff(ends, prepend=-1),
        1.6 * size * towards,
    )
    for point, count in zip(points[counts > 1], counts[counts > 1], strict=True):
        words = style.literal(0.85 * size, ha="center", va="center")
        ax.annotate(
            str(count),
            tuple(point),
            (beyond.real, beyond.imag),
            textcoords="offset points",
            gid="count",
            bbox={"facecolor": "white", "linewidth": 0, "pad": 0.5},
            **words,
        )
    return look
