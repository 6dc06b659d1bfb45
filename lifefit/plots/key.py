"""The results table under a figure. It is the legend too, and is never over the data."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.offsetbox import AnchoredOffsetbox, DrawingArea
from matplotlib.text import Text
from matplotlib.transforms import Bbox, ScaledTranslation

from lifefit.plots import style
from lifefit.plots.drawing import asked
from lifefit.plots.style import LineLook, font_size, said, shortened, text_width, wrapped

# Lengths in units of the text's size.
_LINE, _SYMBOL, _INSET, _LEAST_GAP, _WIDEST_GAP = 1.35, 2.4, 1.2, 0.6, 2.2
_NAME_LINES = 5
# Small text comes out wider on a screen than it measures, so it is set a little smaller.
_HINTING = 1.05


@dataclass(frozen=True)
class KeyRow:
    """One line of the key: how it is drawn (``Line2D`` properties), its name, and its cells.

    ``insets`` are symbols that go beside cells, by column.
    """

    symbol: LineLook
    name: str
    cells: Sequence[str] = ()
    insets: Mapping[int, LineLook] = field(default_factory=dict)


class Key(AnchoredOffsetbox):
    """Lines up with the left of its Axes, and spreads under the y labels if it is the wider.

    A later plot on these Axes goes on from the number of ``looks`` used, or what was ``plotted``.
    """

    rows: Sequence[KeyRow] = ()
    note, spill, looks = "", 0.0, 0
    plotted: object = None

    def get_offset(self, bbox: Bbox, renderer: RendererBase) -> tuple[float, float]:  # type: ignore[override]
        x, y = super().get_offset(bbox, renderer)
        assert self.axes
        right = self.axes.bbox.x1 + renderer.points_to_pixels(self.spill)
        return min(x, right - bbox.width), y


def key_of(ax: Axes) -> Key | None:
    """Return the key that an earlier plot left on the Axes."""
    return next((artist for artist in ax.artists if isinstance(artist, Key)), None)


def add_key(
    ax: Axes,
    rows: Sequence[KeyRow],
    header: Sequence[str] = (),
    note: str = "",
    symbols: Sequence[KeyRow] = (),
    indent: float = 0.0,
    *,
    labelled: bool = False,
) -> Key:
    """Put the key below the x label, in place of any earlier one. A header makes it a table.

    ``indent`` is the room, in points, that wide y labels need beyond the usual margin. The
    user's label goes before each name, unless the rows are ``labelled`` already.
    """
    if earlier := key_of(ax):
        earlier.remove()
    name = said if labelled else style.labelled
    if asked().label and not (rows or labelled):
        rows = [KeyRow({"color": style.look(0)[0]}, "")]
    rows = [replace(row, name=name(row.name), cells=list(map(said, row.cells))) for row in rows]
    header, note = list(map(said, header)), said(note)
    size, width = _HINTING * max(font_size(ax) - 1, 6.5), style.width_in_points(ax)
    sheet = _Sheet(size)
    shown = asked().table is not False
    if header and shown:
        sheet.table(rows, header, width, (1.22 if _is_managed(ax) else 1.12) * width)
    if shown:
        sheet.entries(symbols if header else [*rows, *symbols], 1.08 * width)
    for line in wrapped(note, size, 1.08 * width).splitlines():
        sheet.text(0, line, faint=True)
        sheet.y -= 0.92 * _LINE * size
    drop = (3.2 + 1.3 * ax.get_xlabel().count("\n")) * font_size(ax) + 6
    key = Key(
        "upper left",
        child=sheet.area(),
        bbox_to_anchor=(0, 0),
        bbox_transform=ax.transAxes + ScaledTranslation(0, -drop / 72, ax.figure.dpi_scale_trans),
        pad=0,
        borderpad=0,
        frameon=False,
    )
    key.rows, key.note, key.spill = rows, note, 3 * size * bool(header and shown)
    key.set_gid("key")
    ax.add_artist(key)
    key.set_clip_on(False)
    if not _is_managed(ax) and isinstance(ax.get_axes_locator(), _AboveKey | None):
        locator = _AboveKey(ax, indent, drop + sheet.height, key.spill)
        ax.set_axes_locator(locator)
        ax.apply_aspect(locator(ax, None))
    return key


def _is_managed(ax: Axes) -> bool:
    """Say whether a layout engine makes room for what lies outside the Axes."""
    engine = ax.figure.figure.get_layout_engine()
    return engine is not None and "PlaceHolder" not in type(engine).__name__


class _AboveKey:
    """Without a layout engine, the Axes give up whatever room the margins and gaps lack."""

    def __init__(self, ax: Axes, indent: float, below: float, right: float) -> None:
        self._points = [[indent, below], [right, 0], [font_size(ax)] * 2]
        self.get_subplotspec = ax.get_subplotspec  # tight_layout asks a locator for this

    def __call__(self, ax: Artist, renderer: object) -> Bbox:
        assert isinstance(ax, Axes)
        shares = np.array(self._points) / 72 * ax.figure.dpi / ax.figure.bbox.size
        (left, below), (right, _), (letter, line) = shares
        own = ax.get_position(original=True)
        floor, wall = 0.5 * line, 1 - 0.5 * letter
        for other in (each.get_position(original=True) for each in ax.figure.axes):
            # The neighbours' titles and y labels need room too.
            if other.y1 <= own.y0 and other.fully_overlaps(own.translated(0, other.y0 - own.y0)):
                floor = max(floor, other.y1 + 2.8 * line)
            if other.x0 >= own.x1 and other.fully_overlaps(own.translated(other.x0 - own.x0, 0)):
                wall = min(wall, other.x0 - 6 * letter)
        return Bbox.from_extents(
            own.x0 + min(left, 0.4 * own.width),
            np.clip(floor + below, own.y0, own.y0 + 0.75 * own.height),
            np.clip(wall - right, own.x1 - 0.3 * own.width, own.x1),
            own.y1,
        )


class _Sheet:
    """Sets text and symbols line by line, in points, down from its top left corner."""

    def __init__(self, size: float) -> None:
        self.size, self.y, self._width = size, -size, 0.0
        self._artists: list[Artist] = []

    @property
    def height(self) -> float:
        return max(-self.y - 0.9 * self.size, 0)

    def area(self) -> DrawingArea:
        area = DrawingArea(self._width, self.height, 0, self.height)
        for artist in self._artists:
            area.add_artist(artist)
        return area

    def text(self, x: float, text: str, ha: str = "left", *, faint: bool = False) -> None:
        if text:
            color = style.palette().faint if faint else style.palette().ink
            look = style.literal(self.size / _HINTING, ha=ha, va="baseline", color=color)
            self._artists.append(Text(x, self.y, text, **look))
            self._width = max(self._width, x + text_width(text, self.size) * (ha == "left"))

    def symbol(self, x: float, properties: LineLook, length: float = 1.9) -> None:
        across = [x + share * length * self.size for share in (0, 0.5, 1)]
        look: LineLook = {"markersize": 0.6 * self.size, **properties, "markevery": [1]}
        if look.get("markerfacecolor") == style.palette().paper:
            # Hollow here too, though the figure's colour may not be that of the Axes.
            look["markerfacecolor"] = "none"
        self._artists.append(Line2D(across, [self.y + 0.33 * self.size] * 3, **look))

    def rule(self, width: float) -> None:
        level = [self.y + 0.98 * self.size] * 2
        colour = style.palette().rule
        self._artists.append(Line2D([0, width], level, color=colour, lw=0.08 * self.size))
        self.y -= 0.2 * self.size

    def entries(self, rows: Sequence[KeyRow], room: float) -> None:
        """Wrap long entries, and let short ones share a line."""
        x, size = 0.0, self.size
        for row in rows:
            text = wrapped(row.name, size, room - _SYMBOL * size)
            needed = room if "\n" in text else _SYMBOL * size + text_width(text, size)
            if x and x + needed > room:
                x, self.y = 0.0, self.y - _LINE * size
            self.symbol(x, row.symbol)
            self._lines(x + _SYMBOL * size, text)
            x += needed + 1.4 * size
        self.y -= _LINE * size * bool(rows)

    def _lines(self, x: float, text: str) -> None:
        for number, line in enumerate(text.splitlines()):
            self.y -= 1.2 * self.size * bool(number)
            self.text(x, line)

    def table(
        self, rows: Sequence[KeyRow], header: Sequence[str], width: float, room: float
    ) -> None:
        """Wrap names that are too long, and carry columns that do not fit to a table below."""
        size, gap = self.size, _LEAST_GAP * self.size
        widths = {column: text_width(title, size) for column, title in enumerate(header)}
        for row, column in product(rows, widths):
            needed = text_width(row.cells[column], size) + _INSET * size * (column in row.insets)
            widths[column] = max(widths[column], needed)
        spare = room - _SYMBOL * size - sum(widths.values()) - gap * len(widths)
        if spare < 0.2 * room:
            spare = 0.4 * room
        names = [shortened(row.name, size, 0.8 * _NAME_LINES * spare) for row in rows]
        names = [wrapped(name, size, spare) for name in names]
        while widths:
            start = _SYMBOL * size + max(text_width(name, size) for name in names)
            block: dict[int, float] = {}
            for column in list(widths):
                end = start + sum(block.values()) + widths[column] + gap * (len(block) + 1)
                if block and end > room:
                    break
                block[column] = widths.pop(column)
            spread = (1.08 * width - start - sum(block.values())) / len(block)
            spread = min(max(spread, gap), _WIDEST_GAP * size)
            edge, ends = start - spread * (not any(names)), {}
            for column, needed in block.items():
                ends[column] = edge = edge + spread + needed
                self.text(edge, header[column], "right", faint=True)
            self._body(rows, names, ends)
            # Further down, the symbols say which row is which.
            names = [""] * len(rows)

    def _body(self, rows: Sequence[KeyRow], names: Sequence[str], ends: dict[int, float]) -> None:
        """Set the rows between two rules, with each column's cells flush with its end."""
        size, edge = self.size, max(ends.values())
        self.y -= _LINE * size
        self.rule(edge)
        for row, name in zip(rows, names, strict=True):
            self.symbol(0, row.symbol)
            for column, end in ends.items():
                self.text(end, row.cells[column], "right")
                if column in row.insets:
                    taken = max(text_width(each.cells[column], size) for each in rows)
                    self.symbol(end - taken - _INSET * size, row.insets[column], 0.8)
            self._lines(_SYMBOL * size, name)
            self.y -= _LINE * size
        self.rule(edge)
        self.y -= 0.3 * size
