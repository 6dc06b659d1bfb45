"""The probability plot."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.text import Text

from lifefit._arrays import Array, quiet
from lifefit.plots import style
from lifefit.plots.counts import add_counts, merged
from lifefit.plots.paper import Paper
from lifefit.plots.parts import Numbers
from lifefit.plots.record import Drawn, keep, record_on
from lifefit.plots.style import LineLook
from lifefit.plots.trace import DrawnTrace, Drop, dots, ends_of
from lifefit.plots.trace import Line as Line
from lifefit.plots.trace import Trace as Trace

_SEPARATE_SUSPENSIONS = 40
# More rows of suspensions than this share the same height.
_MOST_RUGS = 4
# A bound further from the data than this runs off the edge, with an arrow.
_FARTHEST = 1e9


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
    record, grid = record_on(ax), traces[0].line.probability
    with record.paused():
        paper.rule(ax)
        ax.set_ylim(0 if paper.exponential else grid[0], grid[-1])
        ax.set_xlim(*_x_limits(paper, traces, extra_times))
    suspended = [n for n, trace in enumerate(traces) if (trace.suspension_time > 0).any()]
    dense = any(_crowded(ax, traces[position].suspension_time) for position in suspended)
    symbols: list[LineLook | None] = [None] * len(traces)
    shaded = sum(trace.band == "shaded" and trace.line.lower is not None for trace in traces)
    lone = sum(not trace.derived for trace in traces) == 1
    opacity = (0.14, 0.11, 0.06)[min(max(shaded, 1), 3) - 1] * style.palette().shade
    for position, (trace, lane) in enumerate(zip(traces, _lanes(traces), strict=True)):
        colour, marker = style.look(position)
        record.drawn.append(DrawnTrace(ax, trace, position, opacity, lane, lone=lone))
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


def _lanes(traces: Sequence[Trace]) -> list[float]:
    """Return a level for each trace's BX bars, about 0, so that no bar hides another."""
    lanes: list[list[tuple[Array, Array]]] = []
    chosen = []
    for trace in traces:
        if trace.marks.lower is None:
            chosen.append(0)
            continue
        low, high = ends_of(trace.marks, trace.side)
        clear = [all(((low > b) | (high < a)).all() for a, b in lane) for lane in lanes]
        chosen.append([*clear, True].index(True))
        lanes += [[]] * (chosen[-1] == len(lanes))
        lanes[chosen[-1]].append((low, high))
    return [(lane - max(chosen) / 2) * min(1, 4 / max(*chosen, 1)) for lane in chosen]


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
    time, size = trace.suspension_time, style.marker_size(marker, 0.46 * style.font_size(ax))
    rows = np.flatnonzero(time > 0)[np.argsort(time[time > 0])]
    points = merged(time[rows], np.full(len(rows), foot + 0.014), trace.suspension_count[rows])
    look = dots(marker, size, style.palette().paper, colour, 0.9 * style.stroke(ax))
    along = ax.get_xaxis_transform()
    ax.plot(*points[:2], transform=along, gid="suspensions", zorder=2.6, **look)
    add_counts(ax, points, colour, transform=along)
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
    look: LineLook = {"linestyle": "none", "marker": "*", "color": style.palette().alarm}
    size = 1.5 * style.font_size(ax)
    ax.plot([life], [probability], markersize=size, zorder=2.8, gid="requirement", **look)
    record_on(ax).drawn.append(Drop(ax, life, probability, look["color"], style.stroke(ax)))
    keep(ax, Numbers("", "requirement", life, probability))
    return look | {"markersize": 0.65 * size}


def add_guides(ax: Axes, guides: Mapping[str, float]) -> None:
    """Rule faint level lines, and label in the margin those that would not crowd an earlier one."""
    record_on(ax).drawn.append(_Guides(ax, guides))


class _Guides(Drawn):
    """Each is drawn when it first comes into view."""

    def __init__(self, ax: Axes, guides: Mapping[str, float]) -> None:
        super().__init__()
        self._guides = {style.said(label): probability for label, probability in guides.items()}
        self._look = style.literal(
            style.font_size(ax) - 1, color=style.palette().faint, va="center"
        )
        self._colour = style.palette().grey
        self._labels: dict[str, Text] = {}
        self.follow(ax)

    def follow(self, ax: Axes) -> None:
        taken: list[float] = []
        (low, high), margin = sorted(ax.get_ylim()), ax.get_yaxis_transform()
        for label, probability in self._guides.items():
            height = (ax.transScale + ax.transLimits).transform([ax.get_xlim()[0], probability])[1]
            seen = bool(low <= probability <= high)
            clear = seen and all(abs(height - other) > 0.06 for other in taken)
            taken += [height] * clear
            if seen and label not in self._labels:
                ax.axhline(probability, color=self._colour, ls=":", linewidth=0.8, zorder=1.5)
                place = (1, probability), (3, 0), margin, "offset points"
                self._labels[label] = ax.annotate("", *place, **self._look)
            if label in self._labels:
                self._labels[label].set_text(label * clear)
