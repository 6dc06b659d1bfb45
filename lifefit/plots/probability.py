"""The probability plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Literal

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from lifefit._arrays import Array, quiet
from lifefit.plots import style
from lifefit.plots.paper import Paper
from lifefit.plots.style import LineLook

Band = Literal["shaded", "outlined", "none"]
_CELLS = 300
_SEPARATE_SUSPENSIONS = 40
# More rows of suspensions than this share the same height.
_MOST_RUGS = 4
# A bound further from the data than this runs off the edge, with an arrow.
_FARTHEST = 1e9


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


def probability_grid(paper: Paper, probabilities: Array, rugs: int, size: int = 60) -> Array:
    """Return probabilities from the bottom of the plot to its top, for lines and bands."""
    low, high = paper.height([probabilities.min(), probabilities.max()])
    if paper.exponential:
        top = 1.12 * high
        return paper.probability(np.linspace(top * 1e-4, top, size))
    span = max(high - low, 1.5)
    bottom = low - span * (0.09 + 0.042 * min(rugs, _MOST_RUGS))
    return paper.probability(np.linspace(bottom, high + 0.1 * span, size))


def draw(
    ax: Axes, paper: Paper, traces: Sequence[Trace], extra_times: Sequence[float]
) -> list[LineLook | None]:
    """Draw the traces, with limits that take in every point and every marked life.

    Returns how each one's suspensions look, for the key.
    """
    paper.rule(ax)
    grid = traces[0].line.probability
    ax.set_ylim(0 if paper.exponential else grid[0], grid[-1])
    ax.set_xlim(*_x_limits(paper, traces, extra_times))
    suspended = [n for n, trace in enumerate(traces) if (trace.suspension_time > 0).any()]
    dense = any(_crowded(ax, traces[position].suspension_time) for position in suspended)
    symbols: list[LineLook | None] = [None] * len(traces)
    shaded = sum(trace.band == "shaded" and trace.line.lower is not None for trace in traces)
    lone = sum(not trace.derived for trace in traces) == 1
    for position, (trace, lane) in enumerate(zip(traces, _lanes(traces), strict=True)):
        colour, marker = style.look(position)
        _draw_band(ax, trace, colour, (0.14, 0.11, 0.06)[min(max(shaded, 1), 3) - 1])
        _draw_line(ax, trace, colour)
        _draw_bounds(ax, trace, colour, lane)
        _draw_marks(ax, trace, colour, lone=lone)
        _draw_points(ax, trace, colour, marker)
        if position in suspended:
            foot = 0.006 + 0.032 * suspended.index(position) * min(1, _MOST_RUGS / len(suspended))
            if dense:
                symbols[position] = _draw_suspension_bins(ax, trace, colour, foot)
            else:
                marker = marker if suspended[1:] else ">"
                symbols[position] = _draw_suspensions(ax, trace, colour, marker, foot)
    return symbols


def _x_limits(paper: Paper, traces: Sequence[Trace], extra: Sequence[float]) -> tuple[float, float]:
    seen = np.concatenate([np.concatenate([t.time, t.suspension_time, t.observed]) for t in traces])
    marks = [m for t in traces for m in (t.marks.time, t.marks.lower, t.marks.upper)]
    marked = np.concatenate([np.asarray(extra), *(m for m in marks if m is not None)])
    seen, marked = seen[seen > 0], marked[np.isfinite(marked)]
    if paper.log_time:
        marked = marked[(marked > seen.min() / _FARTHEST) & (marked < seen.max() * _FARTHEST)]
    times = np.concatenate([seen, marked])
    low, high = times.min(), times.max()
    if paper.log_time:
        factor = np.exp(0.05 * (np.log(high) - np.log(low)) or 0.3)
        return low / factor, high * factor
    margin = 0.05 * (high - low or high)
    return (0, 1.05 * high) if paper.exponential else (low - margin, high + margin)


def _drawable(ax: Axes, time: Array) -> Array:
    """Bring unbounded times to far outside the Axes, where they can still be drawn."""
    low, high = ax.get_xlim()
    if ax.get_xscale() == "log":
        return np.clip(time, max(low * 1e-30, 1e-300), min(high * 1e30, 1e300))
    return np.clip(time, low - 1e3 * (high - low), high + 1e3 * (high - low))


def _ends(line: Line, side: str) -> tuple[Array, Array]:
    """Return both edges. A one-sided bound is joined to the estimate, where there is one."""
    assert line.lower is not None
    assert line.upper is not None
    known = ~np.isnan(line.time)
    lower = np.where(known & (side == "upper"), line.time, line.lower)
    return lower, np.where(known & (side == "lower"), line.time, line.upper)


def _draw_band(ax: Axes, trace: Trace, colour: str, opacity: float) -> None:
    line = trace.line
    if line.lower is None or line.upper is None or trace.band == "none":
        return
    if trace.band == "shaded":
        left, right = (_drawable(ax, edge) for edge in _ends(line, trace.side))
        ax.fill_betweenx(line.probability, left, right, gid="band", fc=colour, alpha=opacity, lw=0)
    # Edges keep overlapping bands apart. With no estimate, the bound is the whole answer.
    width, alpha = (1.4, 1.0) if np.isnan(line.time).all() else (0.6, 0.7)
    look = LineLook(linewidth=width * style.stroke(ax), alpha=alpha)
    for side, edge in (("lower", line.lower), ("upper", line.upper)):
        if trace.side in (side, "two-sided"):
            ax.plot(_drawable(ax, edge), line.probability, color=colour, gid=side, **look)


def _draw_line(ax: Axes, trace: Trace, colour: str) -> None:
    line, known = trace.line, np.isfinite(trace.line.time)
    if known.sum() < 2:
        return
    x, y = ax.transScale.transform(np.c_[_drawable(ax, line.time), line.probability][known]).T
    first, last = np.clip(ax.xaxis.get_transform().transform(np.array(trace.observed)), x[0], x[-1])
    for start, end, dashes in ((x[0], first, "--"), (first, last, "-"), (last, x[-1], "--")):
        if start < end:
            across = np.concatenate([[start], x[(x > start) & (x < end)], [end]])
            places = ax.transScale.inverted().transform(np.c_[across, np.interp(across, x, y)])
            width = (1.5 if dashes == "-" else 1.2) * style.stroke(ax)
            ax.plot(*places.T, dashes, color=colour, linewidth=width, gid="line")


def _lanes(traces: Sequence[Trace]) -> list[float]:
    """Return a level for each trace's BX bars, about 0, so that no bar hides another."""
    lanes: list[list[tuple[Array, Array]]] = []
    chosen = []
    for trace in traces:
        if trace.marks.lower is None:
            chosen.append(0)
            continue
        low, high = _ends(trace.marks, trace.side)
        clear = [all(((low > b) | (high < a)).all() for a, b in lane) for lane in lanes]
        chosen.append([*clear, True].index(True))
        lanes += [[]] * (chosen[-1] == len(lanes))
        lanes[chosen[-1]].append((low, high))
    return [(lane - max(chosen) / 2) * min(1, 4 / max(*chosen, 1)) for lane in chosen]


def _draw_bounds(ax: Axes, trace: Trace, colour: str, lane: float) -> None:
    """Draw a bar through each BX, with a cap at each bound, or an arrow if that is out of view."""
    marks, stroke = trace.marks, style.stroke(ax)
    if marks.lower is None:
        return
    shift = ScaledTranslation(0, -3.2 * stroke * lane / 72, ax.figure.dpi_scale_trans)
    plot = partial(ax.plot, color=colour, zorder=2.5, transform=ax.transData + shift)
    limits = ax.get_xlim()
    for probability, *ends in zip(marks.probability, *_ends(marks, trace.side), strict=True):
        shown = np.clip(ends, *limits)
        plot(shown, [probability] * 2, linewidth=1.2 * stroke, gid="bounds")
        for side, end, at, arrow in zip(("lower", "upper"), ends, shown, (4, 5), strict=True):
            if end != at:
                plot(at, probability, marker=arrow, markersize=6 * stroke)
            elif trace.side in (side, "two-sided"):
                plot(at, probability, "|", ms=8 * stroke, mew=1.2 * stroke)


def _dots(marker: str, size: float, face: str, edge: str, edge_width: float) -> LineLook:
    look = LineLook(linestyle="none", marker=marker, markersize=size, markerfacecolor=face)
    return look | {"markeredgecolor": edge, "markeredgewidth": edge_width}


def _draw_marks(ax: Axes, trace: Trace, colour: str, *, lone: bool) -> None:
    hollow = _dots("d", 6 * style.stroke(ax), "white", colour, 1.2 * style.stroke(ax))
    # Under the points, so as to hide no failure, unless they would bury it.
    zorder = 2.9 if len(trace.time) <= 100 else 3.5
    for time, probability in np.c_[_drawable(ax, trace.marks.time), trace.marks.probability]:
        ax.plot([time], [probability], gid="mark", zorder=zorder, **hollow)
        if lone:
            drop = [ax.get_ylim()[0], probability]
            ax.plot([time] * 2, drop, ":", color=style.FAINT_INK, linewidth=0.8, zorder=1.5)


@quiet
def _draw_points(ax: Axes, trace: Trace, colour: str, marker: str) -> None:
    time, probability = trace.time, trace.probability
    if len(time) > 4 * _CELLS:
        # Points that would print on top of each other only make the file larger.
        place = (ax.transScale + ax.transLimits).transform(np.column_stack([time, probability]))
        cells = np.floor(place * _CELLS)
        moved = np.concatenate([[True], (cells[1:] != cells[:-1]).any(axis=1)])
        time, probability = time[moved], probability[moved]
    share, edge = (0.64, 0.5) if len(time) <= 100 else (0.35, 0)
    size = style.marker_size(marker, share * style.font_size(ax))
    look = _dots(marker, size, colour, "white", edge)
    ax.plot(time, probability, color=colour, zorder=3, gid="points", **look)


@quiet
def _crowded(ax: Axes, time: Array) -> bool:
    """Say whether one mark for each suspension time would merge into a bar."""
    time = np.unique(time[time > 0])
    if len(time) > _SEPARATE_SUSPENSIONS:
        return True
    x = ax.transData.transform(np.column_stack([time, np.full(len(time), 0.5)]))[:, 0]
    return int((np.diff(x) * 72 / ax.figure.dpi < 0.4 * style.font_size(ax)).sum()) > 4


def _draw_suspensions(ax: Axes, trace: Trace, colour: str, marker: str, foot: float) -> LineLook:
    """Mark each suspension time along the time axis, and return how the mark looks."""
    time = np.unique(trace.suspension_time[trace.suspension_time > 0])
    size = style.marker_size(marker, 0.46 * style.font_size(ax))
    look = _dots(marker, size, "white", colour, 0.9 * style.stroke(ax))
    height = np.full(len(time), foot + 0.014)
    ax.plot(time, height, transform=ax.get_xaxis_transform(), gid="suspensions", zorder=2.6, **look)
    return look


def _draw_suspension_bins(ax: Axes, trace: Trace, colour: str, foot: float) -> LineLook:
    """Draw a small histogram of suspensions along the time axis, and return how a bar looks."""
    time, count = trace.suspension_time, trace.suspension_count
    edges = (np.geomspace if ax.get_xscale() == "log" else np.linspace)(*ax.get_xlim(), 61)
    totals = np.histogram(time, edges, weights=count)[0]
    filled = totals > 0
    middles = edges[1:] - np.diff(edges) / 2
    tops = foot + 0.004 + 0.024 * totals[filled] / totals.max()
    bars = ax.vlines(middles[filled], foot, tops, transform=ax.get_xaxis_transform(), color=colour)
    bars.set(gid="suspensions", linewidth=style.width_in_points(ax) / 110, alpha=0.7)
    width = 3 * style.stroke(ax)
    return LineLook(linestyle="none", color=colour, alpha=0.7, marker="|", markeredgewidth=width)


def add_requirement(ax: Axes, life: float, probability: float) -> LineLook:
    """Mark a required life, and return how the mark looks."""
    look: LineLook = {"linestyle": "none", "marker": "*", "color": "#B2182B"}
    size = 1.5 * style.font_size(ax)
    ax.plot([life], [probability], markersize=size, zorder=2.8, gid="requirement", **look)
    drop = [ax.get_ylim()[0], probability]
    ax.plot([life] * 2, drop, ":", color=look["color"], linewidth=style.stroke(ax), zorder=1.5)
    return look | {"markersize": 0.65 * size}


def add_guides(ax: Axes, guides: Mapping[str, float]) -> None:
    """Rule faint level lines, and label in the margin those that would not crowd an earlier one."""
    taken: list[float] = []
    low, high = ax.get_ylim()
    look = style.literal(style.font_size(ax) - 1, color=style.FAINT_INK, va="center")
    for label, probability in guides.items():
        height = (ax.transScale + ax.transLimits).transform([ax.get_xlim()[0], probability])[1]
        clear = all(abs(height - other) > 0.06 for other in taken)
        taken += [height] * clear
        if low < probability < high:
            ax.axhline(probability, color=style.FAINT_INK, linestyle=":", linewidth=0.8, zorder=1.5)
            margin = ax.get_yaxis_transform()
            text = style.said(label) * clear
            ax.annotate(text, (1, probability), (3, 0), margin, "offset points", **look)
