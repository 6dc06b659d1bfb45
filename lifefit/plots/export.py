"""Make a file of a figure that nobody will change again, in half the time of ``savefig``.

To save a figure, matplotlib draws it twice and places every tick some thirty times. Most of that
allows for changes that cannot come here.
"""

from __future__ import annotations

import io
import struct
import zlib
from collections.abc import Callable
from dataclasses import replace
from typing import TypeVar

import numpy as np
from matplotlib import ticker
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from lifefit._arrays import Array
from lifefit.plots.drawing import asked, drawing
from lifefit.plots.fonts import provide_fonts
from lifefit.plots.key import key_of
from lifefit.plots.paper import is_numbered
from lifefit.plots.style import DPI, font_size, offscreen_axes

_METRES_PER_INCH = 0.0254
# Axes that move less than this share of their size keep their ticks, whose labels have that room.
_SETTLED, _PASSES = 0.05, 3
# The least share of the page that the Axes keep, and the margin in points.
_LEAST, _MARGIN = 0.1, 3
_Artist = TypeVar("_Artist", bound=Artist)


def exported(draw: Callable[[Axes], object], size: tuple[float, float], kind: str) -> bytes:
    """Return, as a "png" or "svg" file, what ``draw`` puts on white Axes of that many inches."""
    ax = offscreen_axes(size)
    figure = ax.figure.figure
    # As within another plot, so that no tick is made for the sake of its font.
    with drawing(replace(asked(), offscreen=True, opened=[])):
        draw(ax)
    if kind == "svg":
        provide_fonts([ax])
        content = io.BytesIO()
        figure.savefig(content, format=kind, dpi=DPI, metadata={"Date": None}, facecolor="white")
        return content.getvalue()
    figure.set(dpi=DPI, layout_engine="none")
    canvas = FigureCanvasAgg(figure)
    _lay_out(ax)
    canvas.draw()
    return _png(np.asarray(canvas.buffer_rgba()))


class _Ruler:
    """Draws a numbered axis with a few plain artists, where each of its ticks would be six."""

    def __init__(self, axis: Axis) -> None:
        self._axis, self._pad = axis, axis.labelpad
        self._locators = axis.get_major_locator(), axis.get_minor_locator()
        self._major, self._minor = axis.get_major_ticks(1)[0], axis.get_minor_ticks(1)[0]
        self._artists: list[Artist] = []
        axis.set(major_locator=ticker.NullLocator(), minor_locator=ticker.NullLocator())

    def rule(self) -> None:
        """Suit the marks, the grid and the numbers to the size that the Axes have now."""
        axis, ax = self._axis, self._axis.axes
        for artist in self._artists:
            artist.remove()
        low, high = sorted(axis.get_view_interval())
        major, minor = ([at for at in own() if low <= at <= high] for own in self._locators)
        order = 1 if axis is ax.xaxis else -1

        def lines(like: Line2D, places: list[float], heights: list[float]) -> Line2D:
            line = Line2D(*(np.repeat(places, len(heights)), heights * len(places))[::order])
            return _as(line, like, axis)

        labels = []
        for at, text in zip(major, axis.get_major_formatter().format_ticks(major), strict=True):
            x, y = (at, 0)[::order]
            labels.append(_as(Text(x, y, text), self._major.label1, axis))
        self._artists = [
            lines(self._minor.gridline, minor, [0, 1, np.nan]),
            lines(self._major.gridline, major, [0, 1, np.nan]),
            lines(self._major.tick1line, major, [0]),
            *labels,
        ]
        side = int(axis is ax.xaxis)
        edges = [label.get_window_extent().p0[side] for label in labels if label.get_visible()]
        taken = ax.bbox.p0[side] - min(edges, default=ax.bbox.p0[side])
        axis.labelpad = self._pad + taken * 72 / DPI


def _as(artist: _Artist, like: _Artist, axis: Axis) -> _Artist:
    """Add an artist that looks like a part of a tick."""
    artist.update_from(like)
    artist.set(zorder=axis.get_zorder(), in_layout=isinstance(artist, Text))
    axis.axes.add_artist(artist).set_clip_on(False)
    return artist


def _lay_out(ax: Axes) -> None:
    """Fill the figure as a constrained layout would, as a rule by one measurement."""
    figure = ax.figure.figure
    page, size = figure.bbox.padded(-_MARGIN * DPI / 72).get_points(), np.array(figure.bbox.size)
    rulers = [_Ruler(axis) for axis in (ax.xaxis, ax.yaxis) if ax.axison and is_numbered(axis)]
    for spine in ax.spines.values():
        spine.set_in_layout(False)

    def place(corners: Array) -> bool:
        corners[0] = np.minimum(corners[0], corners[1] - _LEAST * size)
        settled = np.allclose(np.diff(corners, axis=0), ax.bbox.size, rtol=_SETTLED)
        ax.set_position(Bbox(corners / size))
        return settled

    letter, key = font_size(ax) * DPI / 72, key_of(ax)
    below = ax.bbox.y0 - key.get_window_extent().y0 if key else 3.2 * letter
    place(page + np.array([[4.3 * letter, below], [0, -1.7 * letter]]))
    for _ in range(_PASSES):
        for ruler in rulers:
            ruler.rule()
        provide_fonts([ax])
        taken = ax.get_tightbbox(for_layout_only=True)
        assert taken
        if place(page + ax.bbox.get_points() - taken.get_points()):
            break


def _png(pixels: Array) -> bytes:
    """Encode rows of RGBA pixels. Unfiltered, line art is as small, and takes a third as long."""
    height, width, _ = pixels.shape
    rows = np.zeros((height, 1 + 4 * width), np.uint8)
    rows[:, 1:] = pixels.reshape(height, -1)
    density = round(DPI / _METRES_PER_INCH)
    chunks = (
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 6, 0, 0, 0),
        b"pHYs" + struct.pack(">IIB", density, density, 1),
        b"IDAT" + zlib.compress(rows.data, 3),
        b"IEND",
    )
    framed = (struct.pack(">I", len(c) - 4) + c + struct.pack(">I", zlib.crc32(c)) for c in chunks)
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)
