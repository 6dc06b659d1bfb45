"""One group on probability paper: its points, and a line and band that fill any limits."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import partial
from itertools import pairwise
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from lifefit._arrays import Array, quiet
from lifefit.plots import style
from lifefit.plots.counts import add_counts
from lifefit.plots.parts import Numbers
from lifefit.plots.record import Drawn, Source, drawable, more_places, record_on, reshape
from lifefit.plots.style import LineLook

Band = Literal["shaded", "outlined", "none"]
_CELLS = 300
_REACH = 1e-12, 1 - 1e-12
_SIDES = "lower", "upper"


@dataclass(frozen=True, eq=False)
class Line:
    """A fitted life at each probability, with its bounds."""

    probability: Array
    time: Array
    lower: Array | None = None
    upper: Array | None = None


@dataclass(frozen=True, eq=False)
class Trace:
    """One group on the plot. ``marks`` are the BX lives to mark."""

    time: Array
    probability: Array
    suspension_time: Array
    suspension_count: Array
    line: Line
    marks: Line
    observed: tuple[float, float]
    """The ages between which the line rests on data."""
    side: str = "two-sided"
    band: Band = "shaded"
    derived: bool = False
    """It follows from another trace, and is no group of its own."""
    name: str = ""
    count: Array | None = None
    """The failures that each point stands for, if not one. NaN marks a mere estimate."""
    line_at: Callable[[Array], Line] | None = None
    """Gives the line at other probabilities, for other limits. It should pickle."""


def ends_of(line: Line, side: str) -> tuple[Array, Array]:
    """Return both edges. A one-sided bound is joined to the estimate, where there is one."""
    assert line.lower is not None
    assert line.upper is not None
    known = ~np.isnan(line.time)
    lower = np.where(known & (side == "upper"), line.time, line.lower)
    return lower, np.where(known & (side == "lower"), line.time, line.upper)


def dots(marker: str, size: float, face: str, edge: str, edge_width: float) -> LineLook:
    look = LineLook(linestyle="none", marker=marker, markersize=size, markerfacecolor=face)
    return look | {"markeredgecolor": edge, "markeredgewidth": edge_width, "color": edge}


class DrawnTrace(Drawn):
    """Draws a trace. Its BX bars are in a ``lane``, and a ``lone`` one's drop to the time axis."""

    def __init__(
        self, ax: Axes, trace: Trace, position: int, opacity: float, lane: float, *, lone: bool
    ) -> None:
        self._name, self._line, self._source = (
            style.said(trace.name),
            trace.line,
            Source(trace.line_at),
        )
        # Only the source may hold the function, which it drops if that does not pickle.
        self._trace = replace(trace, line_at=None)
        (self._colour, marker), self._stroke = style.look(position), style.stroke(ax)
        self._home = ax.get_ylim()
        self._band: PolyCollection | None = None
        self._edges: dict[str, Line2D] = {}
        self._stretches: dict[int, Line2D] = {}
        self._bars: list[list[Line2D]] = []
        self._add_band(ax, opacity)
        self._set_line(ax)
        self._add_bars(ax, lane)
        self._add_marks(ax, lone=lone)
        self._points = self._add_points(ax, marker)
        # With a label, ax.legend() can stand in for the key.
        named = [self._points] * bool(trace.time.size) + [*self._stretches.values()]
        for artist in [*named, *self._edges.values()][: bool(trace.name)]:
            artist.set_label(self._name)

    def numbers(self) -> list[Numbers]:
        trace, name = self._trace, self._name
        count = 1 if trace.count is None else trace.count
        ages, at = np.unique(trace.suspension_time, return_inverse=True)
        lines = [
            Numbers(name, part, line.time, line.probability, line.lower, line.upper, None, "x")
            for part, line in (("line", self._line), ("BX", trace.marks))
        ]
        return [
            Numbers(name, "points", trace.time, trace.probability, count=count),
            Numbers(name, "suspensions", ages, count=np.bincount(at, trace.suspension_count)),
            *lines,
        ]

    def follow(self, ax: Axes) -> None:
        self._line = line = self._filling(ax)
        if self._band:
            left, right = (drawable(ax.xaxis, edge) for edge in ends_of(line, self._trace.side))
            reshape(self._band, np.c_[left, line.probability], np.c_[right, line.probability])
        for side, edge in self._edges.items():
            edge.set_data(drawable(ax.xaxis, getattr(line, side)), line.probability)
        self._set_line(ax)
        self._set_bars(ax)
        self._points.set_data(*self._thinned(ax))

    def _filling(self, ax: Axes) -> Line:
        """Return the line, worked out afresh wherever the view goes beyond it."""
        own = self._trace.line
        if ax.get_ylim() == self._home:
            return own
        if not (more := self._source(more_places(ax.yaxis, own.probability, _REACH))):
            return own
        order = np.argsort(np.append(own.probability, more.probability))
        pairs = zip(astuple(own), astuple(more), strict=True)
        probability, time, *bounds = (np.append(a, b)[order] for a, b in pairs if a is not None)
        return Line(probability, time, *bounds)

    def _add_band(self, ax: Axes, opacity: float) -> None:
        trace, line, colour = self._trace, self._line, self._colour
        if line.lower is None or line.upper is None or trace.band == "none":
            return
        if trace.band == "shaded":
            left, right = (drawable(ax.xaxis, edge) for edge in ends_of(line, trace.side))
            self._band = ax.fill_betweenx(line.probability, left, right, fc=colour, lw=0)
            self._band.set(gid="band", alpha=opacity)
        # Edges keep overlapping bands apart. With no estimate, the bound is the whole answer.
        width, alpha = (1.4, 1.0) if np.isnan(line.time).all() else (0.6, 0.7)
        look = LineLook(color=colour, linewidth=width * self._stroke, alpha=alpha)
        for side, edge in zip(_SIDES, (line.lower, line.upper), strict=True):
            if trace.side in (side, "two-sided"):
                times = drawable(ax.xaxis, edge)
                (self._edges[side],) = ax.plot(times, line.probability, gid=side, **look)

    def _set_line(self, ax: Axes) -> None:
        """Draw the line in three stretches, of which the middle one rests on data."""
        line, known = self._line, np.isfinite(self._line.time)
        if known.sum() < 2:
            return
        places = np.c_[drawable(ax.xaxis, line.time), line.probability][known]
        x, y = ax.transScale.transform(places).T
        seen = ax.xaxis.get_transform().transform(np.array(self._trace.observed))
        for stretch, (start, end) in enumerate(
            pairwise([x[0], *np.clip(seen, x[0], x[-1]), x[-1]])
        ):
            if stretch in self._stretches:
                self._stretches[stretch].set_data([], [])
            if not start < end:
                continue
            across = np.concatenate([[start], x[(x > start) & (x < end)], [end]])
            places = ax.transScale.inverted().transform(np.c_[across, np.interp(across, x, y)])
            if stretch not in self._stretches:
                dashes, width = ("-", 1.5) if stretch == 1 else ("--", 1.2)
                # The user may have restyled the rest.
                colour = next((s.get_color() for s in self._stretches.values()), self._colour)
                (new,) = ax.plot([], [], dashes, color=colour, lw=width * self._stroke, gid="line")
                self._stretches[stretch] = new
            self._stretches[stretch].set_data(*places.T)

    def _add_bars(self, ax: Axes, lane: float) -> None:
        marks, stroke = self._trace.marks, self._stroke
        shift = ScaledTranslation(0, -3.2 * stroke * lane / 72, ax.figure.dpi_scale_trans)
        plot = partial(ax.plot, [], [], color=self._colour, zorder=2.5)
        for _ in marks.probability if marks.lower is not None else ():
            self._bars.append([*plot(linewidth=1.2 * stroke, gid="bounds"), *plot(), *plot()])
            for artist in self._bars[-1]:
                artist.set_transform(ax.transData + shift)
        self._set_bars(ax)

    def _set_bars(self, ax: Axes) -> None:
        """Put a bar through each BX, with a cap at each bound, or an arrow if out of view."""
        if not self._bars:
            return
        marks, stroke, limits = self._trace.marks, self._stroke, sorted(ax.get_xlim())
        each = zip(self._bars, marks.probability, *ends_of(marks, self._trace.side), strict=True)
        for (bar, *caps), probability, *ends in each:
            shown = np.clip(ends, limits[0], limits[1])
            bar.set_data(shown, [probability] * 2)
            for cap, side, end, at, arrow in zip(caps, _SIDES, ends, shown, (4, 5), strict=True):
                cap.set_data([at], [probability])
                if end != at:
                    cap.set(marker=arrow if shown[0] != shown[1] else "", ms=6 * stroke, mew=1.0)
                else:
                    capped = self._trace.side in (side, "two-sided")
                    cap.set(marker="|" * capped, ms=8 * stroke, mew=1.2 * stroke)

    def _add_marks(self, ax: Axes, *, lone: bool) -> None:
        marks, palette = self._trace.marks, style.palette()
        hollow = dots("d", 6 * self._stroke, palette.paper, self._colour, 1.2 * self._stroke)
        # Under the points, so as to hide no failure, unless they would bury it.
        zorder = 2.9 if len(self._trace.time) <= 100 else 3.5
        for time, probability in np.c_[drawable(ax.xaxis, marks.time), marks.probability]:
            ax.plot([time], [probability], gid="mark", zorder=zorder, **hollow)
            if lone:
                record_on(ax).drawn.append(Drop(ax, time, probability, palette.grey, 0.8))

    def _add_points(self, ax: Axes, marker: str) -> Line2D:
        trace, (time, probability) = self._trace, self._thinned(ax)
        share, edge = (0.64, 0.5) if len(time) <= 100 else (0.35, 0)
        size = style.marker_size(marker, share * style.font_size(ax))
        look = dots(marker, size, self._colour, style.palette().paper, edge)
        look["color"] = self._colour
        if trace.count is not None:
            add_counts(ax, (trace.time, trace.probability, trace.count), self._colour)
        return ax.plot(time, probability, zorder=3, gid="points", **look)[0]

    @quiet
    def _thinned(self, ax: Axes) -> tuple[Array, Array]:
        """Leave out points that would print on top of each other, and only make the file larger."""
        time, probability = self._trace.time, self._trace.probability
        if len(time) <= 4 * _CELLS:
            return time, probability
        place = (ax.transScale + ax.transLimits).transform(np.column_stack([time, probability]))
        cells = np.floor(np.clip(place, -0.1, 1.1) * _CELLS)
        moved = np.concatenate([[True], (cells[1:] != cells[:-1]).any(axis=1)])
        return time[moved], probability[moved]


class Drop(Drawn):
    """A dotted line from a mark down to the time axis."""

    def __init__(
        self, ax: Axes, time: float, probability: float, colour: str, width: float
    ) -> None:
        super().__init__()
        ends, self._probability = [ax.get_ylim()[0], probability], probability
        (self._line,) = ax.plot([time] * 2, ends, ":", color=colour, linewidth=width, zorder=1.5)

    def follow(self, ax: Axes) -> None:
        self._line.set_ydata([ax.get_ylim()[0], self._probability])
