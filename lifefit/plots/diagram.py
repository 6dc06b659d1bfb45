"""Reliability block diagrams.

Every piece is measured before it is placed, in units of the font size, so no text can overlap.
A piece's wire enters at (0, 0) and leaves at (width, 0).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias, Unpack

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.patches import Circle, Polygon, Rectangle
from matplotlib.text import Text
from numpy.typing import ArrayLike

from lifefit._arrays import Array
from lifefit.plots import style
from lifefit.plots.chart import Labels
from lifefit.plots.drawing import asked, drawing
from lifefit.plots.palette import mixed, palette_for
from lifefit.plots.parts import Numbers
from lifefit.plots.record import keep

_FONT, _LINE, _GAP, _WIRE, _NAME_WIDTH, _WIDEST = 9.0, 1.3, 0.9, 1.3, 11.0, 40.0
_ATTEMPTS = 12


@dataclass(frozen=True)
class Box:
    """One part, or a stand-in for the copies that are ``omitted``."""

    name: str
    detail: str = ""
    shared: bool = False
    omitted: bool = False

    def sketch(self) -> _Sketch:
        lines = [_Label(line) for line in style.wrapped(self.name, 1.0, _NAME_WIDTH).split("\n")]
        lines += [_Label(style.said(self.detail), style.palette().faint)] if self.detail else []
        width = max(3.0, *(_width(line) for line, _ in lines)) + 1.4
        half = len(lines) * _LINE / 2 + 0.4
        sketch = _Sketch(width, half, half)
        sketch.mark(self, (0, -half), (width, half))
        for number, line in enumerate(lines):
            sketch.mark(line, (width / 2, half - 0.4 - (number + 0.5) * _LINE))
        return sketch


@dataclass(frozen=True)
class Row:
    """Pieces in series."""

    pieces: Sequence[Piece]

    def sketch(self) -> _Sketch:
        sketch = _Sketch()
        for number, inner in enumerate(piece.sketch() for piece in self.pieces):
            if number:
                sketch.mark("wire", (sketch.width, 0), (sketch.width + _WIRE, 0))
                sketch.width += _WIRE
            sketch.place(inner, sketch.width, 0)
            sketch.width += inner.width
        return sketch


@dataclass(frozen=True)
class Stack:
    """Pieces side by side. With ``waiting``, all but the first are on broken lines."""

    pieces: Sequence[Piece]
    label: str = ""
    waiting: bool = False

    def sketch(self) -> _Sketch:
        inners = [piece.sketch() for piece in self.pieces]
        width = max(_width(self.label), *(inner.width + 2 * _WIRE for inner in inners))
        sketch, levels = _Sketch(width), _levels(inners)
        for number, (inner, y) in enumerate(zip(inners, levels, strict=True)):
            x = (width - inner.width) / 2
            wire: _Mark = "broken wire" if self.waiting and number else "wire"
            sketch.mark(wire, (0, y), (x, y))
            sketch.mark(wire, (width - x, y), (width, y))
            sketch.place(inner, x, y)
        for x in (0, width):
            sketch.mark("wire", (x, levels[0]), (x, levels[-1]))
        if self.label:
            label = _Label(style.said(self.label), style.look(0)[0])
            sketch.mark(label, (width / 2, sketch.above + 0.9))
            sketch.above += 1.7
        return sketch


@dataclass(frozen=True)
class Graph:
    """Pieces and named junctions, with the source first and the sink second, joined by edges."""

    nodes: Sequence[Piece | str]
    edges: Sequence[tuple[int, int, Piece | None]]
    directed: bool

    def sketch(self) -> _Sketch:
        """Put nodes and pieces in columns. A wire that passes a column has its own place in it."""
        items = [_junction(n) if isinstance(n, str) else n.sketch() for n in self.nodes]
        rank, column = self._ranks(), dict.fromkeys(range(len(items)), 1) | {0: 0}
        spans = [
            (a, b, piece, True) if rank[a] < rank[b] else (b, a, piece, False)
            for a, b, piece in self.edges
        ]
        for a, b, piece, _ in sorted(spans, key=lambda span: rank[span[0]]):
            column[b] = max(column[b], column[a] + (2 if piece else 1))
        column[1] = max(column[1], *(at + 1 for node, at in column.items() if node != 1))
        wires: list[_Wire] = []
        for a, b, piece, forward in spans:
            chain = [a]
            for at in range(column[a] + 1, column[b]):
                held = piece if at == (column[a] + column[b]) // 2 else None
                chain.append(len(items))
                column[len(items)] = at
                items.append(held.sketch() if held else _Sketch(0, 0.4, 0.4))
            wires += [(*pair, forward) for pair in pairwise([*chain, b])]
        columns = [[n for n in column if column[n] == at] for at in range(column[1] + 1)]
        random = np.random.default_rng(0)
        starts = [[random.permutation(c).tolist() for c in columns] for _ in range(_ATTEMPTS)]
        layouts = (_untangled(start, items, wires) for start in [columns, *starts])
        y = min(layouts, key=lambda heights: _crossings(heights, column, wires))
        sketch, left, right = _Sketch(), {}, {}
        for members in columns:
            drop = max((abs(y[a] - y[b]) for a, b, _ in wires if b in members), default=-1.0)
            x = sketch.width + (0 if drop < 0 else 1.4 + self.directed + min(drop / 3, 3))
            width = max((items[n].width + 0.6 for n in members), default=0.0)
            for n in members:
                left[n], right[n], inset = x, x + width, (width - items[n].width) / 2
                sketch.mark("wire", (x, y[n]), (x + inset, y[n]))
                sketch.mark("wire", (x + width - inset, y[n]), (x + width, y[n]))
                sketch.place(items[n], x + inset, y[n])
            sketch.width = x + width
        for a, b, forward in wires:
            ends = [(right[a], y[a]), (left[b], y[b])]
            sketch.mark("wire", *ends)
            if self.directed:
                sketch.mark("arrow", *(ends if forward else ends[::-1]))
        return sketch

    def _ranks(self) -> dict[int, int]:
        """Order the nodes from the source to the sink, along the flow where that has no loop."""
        order = [0]
        for node in order:
            ends = [b if a == node else a for a, b, _ in self.edges if node in (a, b)]
            order += [end for end in dict.fromkeys(ends) if end not in order and end != 1]
        order += [node for node in range(2, len(self.nodes)) if node not in order]
        if self.directed:
            before = {node: [a for a, b, _ in self.edges if b == node] for node in order}
            with suppress(CycleError):
                order = list(TopologicalSorter(before).static_order())
        return {node: rank for rank, node in enumerate([0, *(n for n in order if n > 1), 1])}


Piece: TypeAlias = Box | Row | Stack | Graph
# From one item to another, and whether the flow goes that way.
_Wire = tuple[int, int, bool]


class _Label(NamedTuple):
    text: str
    colour: str | None = None


_Mark = Box | _Label | Literal["wire", "broken wire", "dot", "arrow"]


@dataclass
class _Sketch:
    """Marks with their points, and the room that they take."""

    width: float = 0.0
    above: float = 0.0
    below: float = 0.0
    marks: list[tuple[_Mark, Array]] = field(default_factory=list)

    def mark(self, mark: _Mark, *points: ArrayLike) -> None:
        self.marks.append((mark, np.array(points, dtype=float)))

    def place(self, other: _Sketch, x: float, y: float) -> None:
        self.marks += [(mark, np.add(at, (x, y))) for mark, at in other.marks]
        self.above, self.below = max(self.above, y + other.above), max(self.below, other.below - y)


def _width(text: str) -> float:
    return style.text_width(text, 1.0)


def _levels(column: Sequence[_Sketch]) -> list[float]:
    """Return the heights of pieces that are stacked around 0."""
    drops = np.cumsum([0, *(a.below + _GAP + b.above for a, b in pairwise(column))])
    return list(drops[-1] / 2 - drops)


def _junction(name: str) -> _Sketch:
    sketch = _Sketch(_width(name) + 1.0, 1.8, 0.3)
    sketch.mark("wire", (0, 0), (sketch.width, 0))
    sketch.mark("dot", (sketch.width / 2, 0))
    sketch.mark(_Label(style.said(name), style.palette().faint), (sketch.width / 2, 1.1))
    return sketch


def _crossings(y: dict[int, float], column: dict[int, int], wires: list[_Wire]) -> int:
    ends = np.array([(column[a], y[a], y[b]) for a, b, _ in wires])
    apart, left, right = (np.subtract.outer(values, values) for values in ends.T)
    return int(((apart == 0) & (left * right < 0)).sum())


def _untangled(
    columns: list[list[int]], items: list[_Sketch], wires: list[_Wire]
) -> dict[int, float]:
    """Return each item's height, after sorting each column by the heights of its neighbours."""
    y: dict[int, float] = {}
    before, after = defaultdict(list), defaultdict(list)
    for a, b, _ in wires:
        before[b].append(a)
        after[a].append(b)
    for forward in (True, False, True, False, True):
        for members in filter(None, columns if forward else columns[::-1]):
            pulls = {}
            for n in members:
                near = (before if forward else after)[n] or [n]
                pulls[n] = sum(y.get(other, 0.0) for other in near) / len(near)
            members.sort(key=lambda n: -pulls[n])
            y |= zip(members, _levels([items[n] for n in members]), strict=True)
    return y


class _TextScaler(Artist):
    """Keeps the text in proportion to the boxes, whatever size the Axes end up with."""

    def __init__(self, ax: Axes, texts: list[tuple[Text, float]]) -> None:
        super().__init__()
        self._ax, self._texts = ax, texts
        self.set_zorder(-1)
        self.set_in_layout(False)

    def draw(self, renderer: object) -> None:
        unit = style.width_in_points(self._ax) / np.ptp(self._ax.get_xlim())
        for text, scale in self._texts:
            text.set_fontsize(unit * scale)


def draw_diagram(
    ax: Axes | None, piece: Piece, own_title: str, own_note: str, /, **labels: Unpack[Labels]
) -> Axes:
    """Draw a diagram. A new figure is sized to suit it; in given Axes, it is scaled to fit."""
    title, _, _, note = style.chosen_texts(labels, own_title, "", "", own_note)
    with drawing(replace(asked(), palette=palette_for(ax, framed=False))):
        return _draw_sheet(ax, piece, title, style.labelled(note))


def _draw_sheet(ax: Axes | None, piece: Piece, title: str, note: str) -> Axes:
    inner = piece.sketch()
    sketch, width = _Sketch(), max(inner.width + 5, 34.0)
    start, end = (width - inner.width) / 2, (width + inner.width) / 2
    sketch.place(inner, start, 0)
    for x, outer in ((start, start - 1.5), (end, end + 1.5)):
        sketch.mark("wire", (x, 0), (outer, 0))
        sketch.mark("dot", (outer, 0))
    title, note = style.wrapped(title, 1.35, width - 1), style.wrapped(note, 1.0, width - 1)
    top = sketch.above + 1.4 + 1.6 * len(title.splitlines())
    bottom = -sketch.below - 1.2 - _LINE * len(note.splitlines())
    inch = min(_FONT / 72, _WIDEST / max(width, top - bottom))
    ax = style.axes_or_new(ax, (width * inch + 0.1, (top - bottom) * inch + 0.1))
    ax.set(xlim=(0, width), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    texts = [(text, 1.0) for mark in sketch.marks if (text := _draw(ax, *mark))]
    heading = style.literal(_FONT, fontweight="bold", va="top")
    texts.append((ax.text(0.5, top - 0.2, title, **heading), 1.15))
    footing = style.literal(_FONT, color=style.palette().faint, va="bottom")
    texts.append((ax.text(0.5, bottom + 0.2, note, **footing), 1.0))
    for text, _ in texts:
        text.set_in_layout(False)
    ax.add_artist(_TextScaler(ax, texts))
    for box, at in sketch.marks:
        if isinstance(box, Box):
            (across, up), detail = at.mean(axis=0), [style.said(box.detail)]
            keep(ax, Numbers(style.said(box.name), "box", across, up, category=detail))
    return ax


def _draw(ax: Axes, mark: _Mark, at: Array) -> Text | None:
    """Draw one mark, and return it if it is text."""
    palette = style.palette()
    if isinstance(mark, _Label):
        look = style.literal(
            _FONT, color=mark.colour or palette.ink, ha="center", va="center_baseline"
        )
        return ax.text(at[0, 0], at[0, 1], mark.text, **look)
    if isinstance(mark, Box):
        edge = style.look(int(mark.shared))[0]
        face = mixed(palette.paper, edge, (0.15 if mark.shared else 0.08) * palette.shade**2)
        box = Rectangle(at[0], *(at[1] - at[0]), ec=edge, fc=face, zorder=2, gid="box")
        ax.add_patch(box).set_linewidth(1.8 if mark.shared else 1.0)
        if mark.omitted:
            box.set(edgecolor=palette.faint, facecolor=palette.paper, linestyle="--")
    elif mark == "dot":
        ax.add_patch(Circle(at[0], 0.25, color=palette.ink))
    elif mark == "arrow":
        along = (at[1] - at[0]) / np.hypot(*(at[1] - at[0]))
        across, base = 0.25 * along[::-1] * (1, -1), at[0] + 0.7 * (at[1] - at[0]) - 0.35 * along
        corners = [base + across, base - across, base + 0.7 * along]
        ax.add_patch(Polygon(corners, color=palette.ink, linewidth=0))
    else:
        ax.plot(*at.T, "-" if mark == "wire" else ":", color=palette.ink, linewidth=0.9, zorder=1)
    return None
