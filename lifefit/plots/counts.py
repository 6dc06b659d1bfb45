"""The number beside a marker that stands for several observations."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, Transform
from numpy.typing import ArrayLike

from lifefit._arrays import Array
from lifefit._messages import numeral
from lifefit.plots import style
from lifefit.plots.palette import mixed

# With more such markers than this, the numbers would hide the data.
_MOST = 80
_MARKERS = ("points", "suspensions", "arrows", "mark", "requirement")


class _Count(Annotation):
    """It stands on whichever side of its marker has room."""

    reach = 0.0
    """Its distance from the marker's centre, in points. With none, it stays where it is put."""


def merged(x: Array, y: Array, count: ArrayLike | None) -> tuple[Array, Array, Array]:
    """Return the distinct points in the order that they come, and how many are at each."""
    weights = np.broadcast_to(np.asarray(1 if count is None else count, dtype=float), x.shape)
    order = np.lexsort([y, x])
    new = np.append(True, (np.diff(x[order]) != 0) | (np.diff(y[order]) != 0))[: len(x)]
    totals, first = np.bincount(np.cumsum(new) - 1, weights[order]), order[new]
    back = np.argsort(first)
    return x[first[back]], y[first[back]], totals[back]


def add_counts(
    ax: Axes,
    points: tuple[Array, Array, Array],
    colour: str,
    *,
    transform: Transform | None = None,
    offset: complex = 0,
) -> None:
    """Write each count above 1 beside its point, or at an ``offset`` in points."""
    x, y, count = points
    several = (count > 1) & np.isfinite(x) & np.isfinite(y)
    if several.sum() > _MOST:
        return
    size, palette = style.font_size(ax), style.palette()
    # The paler colours are too faint for small text.
    colour = mixed(colour, palette.inner_ink, 0.35)
    look = style.literal((0.85 if offset else 0.78) * size, ha="center", va="center", color=colour)
    for across, up, number in zip(x[several], y[several], count[several], strict=True):
        text = _Count(
            style.said(numeral(f"{number:,.10g}")),
            (across, up),
            (offset.real, offset.imag),
            transform or "data",
            "offset points",
            annotation_clip=True,
            gid="count",
            zorder=4,
            in_layout=False,
            bbox={"facecolor": palette.paper, "linewidth": 0, "pad": 0.5} if offset else None,
            **look,
        )
        text.reach = 0 if offset else 0.5 * size
        ax.add_artist(text)


def place_counts(ax: Axes, renderer: RendererBase) -> None:
    """Put each count where it covers the fewest markers, and hide one that has no room."""
    if not (counts := [text for text in ax.texts if isinstance(text, _Count)]):
        return
    lines = [line for line in ax.lines if line.get_gid() in _MARKERS]
    drawn = (line.get_transform().transform(line.get_xydata()) for line in lines)
    markers = np.vstack([np.zeros((0, 2)), *drawn])
    taken = [
        text.get_window_extent(renderer)
        for text in ax.texts
        if text not in counts and text.get_text()
    ]
    point = ax.figure.dpi / 72
    for text in sorted(counts, key=lambda text: text.reach):
        text.set_visible(True)
        box = text.get_window_extent(renderer)
        own, places = complex(*text.xyann), {}
        wide, high = text.reach + box.width / point / 2, text.reach + 0.4 * box.height / point
        for side in (wide, 1j * high, -wide, -1j * high) if text.reach else (own,):
            moved = box.translated(point * (side - own).real, point * (side - own).imag)
            if not moved.count_overlaps(taken) and _within(moved, ax.bbox.padded(2 * point)):
                places[side] = moved
        text.set_visible(bool(places))
        if places:
            near = 0.6 * text.reach * point
            side = min(places, key=lambda side: places[side].padded(near).count_contains(markers))
            text.xyann = side.real, side.imag
            taken.append(places[side])


def _within(box: Bbox, outer: Bbox) -> bool:
    return outer.contains(box.x0, box.y0) and outer.contains(box.x1, box.y1)
