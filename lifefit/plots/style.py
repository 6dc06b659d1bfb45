"""The look that every figure shares, applied to its own artists and never to rcParams."""

from __future__ import annotations

import functools
import re
import unicodedata
from collections.abc import Mapping
from typing import TYPE_CHECKING, Literal, TypedDict, Unpack

from lifefit._language import spoken
from lifefit.plots.drawing import asked
from lifefit.plots.options import TEXTS, refuse_unknown
from lifefit.plots.palette import COLOURS as COLOURS
from lifefit.plots.palette import FAINT_INK as FAINT_INK
from lifefit.plots.palette import GRID as GRID
from lifefit.plots.palette import INK as INK
from lifefit.plots.palette import Palette

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from matplotlib.path import Path

MARKERS = ("o", "s", "^", "D", "v", "P", "X", "<", "p")
# At one nominal size, some markers cover much less than others.
_MARKER_SCALES = {"s": 0.92, "D": 0.85, "o": 1.0}
# In ems, the box that stands for a missing glyph. A letter from a fallback font is no wider.
_MISSING_WIDTH = 1.15
PAGE, DPI = (6.5, 5.0), 200
Dashes = Literal["-", "--", ":", "-.", "none"]


class LineLook(TypedDict, total=False):
    color: str
    alpha: float
    zorder: float
    linestyle: Dashes
    linewidth: float
    solid_capstyle: Literal["butt"]
    marker: str | Path
    markevery: int | list[int]
    markersize: float
    markerfacecolor: str
    markeredgecolor: str
    markeredgewidth: float


class TextLook(TypedDict, total=False):
    color: str
    fontsize: float
    fontweight: str
    ha: str
    va: str
    parse_math: bool
    usetex: bool


def said(text: str) -> str:
    """Return a text in the language of the figure that is being drawn."""
    return spoken().say(text)


def palette() -> Palette:
    """Return the colours that suit the figure that is being drawn."""
    return asked().palette


def look(position: int) -> tuple[str, str]:
    """Return the colour and marker of the group in that position."""
    given, own = asked().color[position : position + 1], palette().colours
    colour = given[0] if given and given[0] else own[position % len(own)]
    return colour, MARKERS[position % len(MARKERS)]


def ended(name: str) -> str:
    """Keep a right-to-left name from taking a number that follows it to its other side."""
    return name + "\u200e" * any(
        unicodedata.bidirectional(letter) in ("R", "AL") for letter in name
    )


def labelled(name: str) -> str:
    """Put the user's label, if there is one, before the name of a series."""
    label = asked().label or ""
    return said(ended(label) + ": " + name if label and name else label or name)


def marker_size(marker: str, size: float) -> float:
    """Return the size at which a marker looks as large as a circle of that size."""
    return size * _MARKER_SCALES.get(marker, 1.2)


def stroke(ax: Axes) -> float:
    """Return the factor for widths of lines, which grow with the text."""
    return font_size(ax) / 8.6


def page_for(rows: int) -> tuple[float, float]:
    """Return the size of a page figure, made taller for a long table."""
    return PAGE[0], PAGE[1] + 0.16 * max(rows - 2, 0)


def axes_or_new(ax: Axes | None, size: tuple[float, float] = PAGE) -> Axes:
    """Return the given Axes, or those of a new pyplot figure, which Jupyter then shows."""
    return _new_figure(size).add_subplot() if ax is None else ax


def offscreen_axes(size: tuple[float, float] = PAGE) -> Axes:
    """Return Axes that pyplot knows nothing of, white in any style, for a page of a document."""
    figure = _offscreen_figure(size)
    figure.set_facecolor("white")
    return figure.add_subplot(facecolor="white")


def _offscreen_figure(size: tuple[float, float]) -> Figure:
    from matplotlib.backends.backend_agg import FigureCanvasAgg
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def _new_figure(size: tuple[float, float]) -> Figure:
    if asked().offscreen:
        return _offscreen_figure(size)
    from matplotlib import pyplot

    figure = pyplot.figure(figsize=size, layout="constrained")
    if (opened := asked().opened) is not None:
        opened.append(figure)
    return figure


def width_in_points(ax: Axes) -> float:
    return ax.bbox.width * 72 / ax.figure.dpi


def font_size(ax: Axes) -> float:
    """Return a size of text that suits the Axes, from a journal column to a slide."""
    return min(max(width_in_points(ax) / 42, 7.0), 15.0)


def literal(size: float, **properties: Unpack[TextLook]) -> TextLook:
    """Return the properties of text that shows as typed, dollar signs included."""
    ink = palette().ink
    return {"fontsize": size, "color": ink, "parse_math": False, "usetex": False, **properties}


@functools.lru_cache(maxsize=4096)
def _unit_width(text: str) -> float:
    from matplotlib.font_manager import FontProperties, findfont, get_font
    from matplotlib.textpath import text_to_path

    font = FontProperties(size=100)
    # Matplotlib reports a missing glyph when the text is drawn, and once is enough.
    glyph = get_font(findfont(font)).get_char_index
    known = "".join(letter for letter in text if glyph(ord(letter)))
    width = text_to_path.get_text_width_height_descent(known, font, False)[0] if known else 0.0
    return width / 100 + _MISSING_WIDTH * (len(text) - len(known))


def text_width(text: str, size: float) -> float:
    """Return the width of the longest line, in points, with a little room for hinting."""
    return 1.04 * size * max(_unit_width(line) for line in said(text).split("\n"))


def wrapped(text: str, size: float, width: float) -> str:
    """Break text into lines no wider than ``width`` points, within a word if need be."""
    text = said(text)
    if "\n" in text:
        return "\n".join(wrapped(line, size, width) for line in text.strip().split("\n"))
    lines = [""]
    # A no-break space holds "90 %" together.
    for word in re.findall(r"[\S\xa0\u202f]+", text):
        longer = f"{lines[-1]} {word}".strip()
        if text_width(longer, size) <= width:
            lines[-1] = longer
            continue
        lines.append("")
        for letter in word:
            if lines[-1] and text_width(lines[-1] + letter, size) > width:
                lines.append("")
            lines[-1] += letter
    return "\n".join(line for line in lines if line)


def shortened(text: str, size: float, width: float) -> str:
    """Cut the middle out of a name that is too wide, since both ends tell names apart."""
    text = " ".join(said(text).split())
    kept, short = min(len(text) // 2, 60), text
    while text_width(short[:200], size) > width and kept > 1:
        kept -= 1
        short = f"{text[:kept]}\u2026{text[-kept:]}"
    return short


def dress(ax: Axes, title: str, xlabel: str, ylabel: str) -> None:
    """Give Axes their labels, a light grid and quiet edges."""
    size, width, height = font_size(ax), width_in_points(ax), ax.bbox.height * 72 / ax.figure.dpi
    title, colours = wrapped(title, size + 1, 0.92 * width), palette()
    # Without a height the title measures every tick at each drawing, in case the user moved them.
    fixed = 1 if asked().offscreen else None
    ax.set_title(title, loc="left", y=fixed, **literal(size + 1, fontweight="bold"))
    ax.set_xlabel(wrapped(xlabel, size, width), **literal(size))
    ax.set_ylabel(wrapped(ylabel, size, max(0.85 * height, 16 * size)), **literal(size))
    ax.grid(True, which="major", color=colours.grid, linewidth=0.6 * stroke(ax))
    ax.grid(True, which="minor", color=colours.minor_grid, linewidth=0.5)
    ax.set_axisbelow(True)
    ax.tick_params(which="both", labelsize=size - 0.5, color=colours.faint, labelcolor=colours.ink)
    ax.tick_params(which="minor", length=0)
    for spine in ax.spines.values():
        spine.set(color=colours.faint, linewidth=0.7)


def chosen_texts(labels: Mapping[str, object], *own: str) -> list[str]:
    """Return the title, both labels and the note: the user's where given, else the figure's own."""
    refuse_unknown(labels)
    if asked().table is False:
        own = (*own[:3], "")
    given = (labels.get(name) for name in TEXTS)
    texts = (text if new is None else new for new, text in zip(given, own, strict=True))
    return [said(text) if isinstance(text, str) else str(text) for text in texts]


def panels(count: int) -> list[Axes]:
    """Return that many Axes in a new figure, three to a row."""
    across, down = min(count, 3), -(-count // 3)
    figure = _new_figure((4.2 * across, 4.3 * down))
    return [figure.add_subplot(down, across, place + 1) for place in range(count)]
