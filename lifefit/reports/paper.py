"""A report as a PDF, laid out with matplotlib so that it needs no other program."""

from __future__ import annotations

import io
from collections.abc import Sequence
from typing import Unpack

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from lifefit._arrays import Array
from lifefit.plots import style
from lifefit.reports.blocks import Block, Caution, Heading, Picture, Table

# A4, in points.
_WIDTH, _HEIGHT, _MARGIN = 595.0, 842.0, 54.0
_ROOM, _LEADING, _GAP = _WIDTH - 2 * _MARGIN, 1.4, 10.0


class _Pages:
    """Places things down the page, and starts another where the next would not fit."""

    def __init__(self) -> None:
        self.figures: list[Figure] = []
        self._y = 0.0

    def need(self, height: float) -> None:
        if self._y - height < _MARGIN:
            self.figures.append(Figure(figsize=(_WIDTH / 72, _HEIGHT / 72)))
            self.figures[-1].set_layout_engine("none")
            FigureCanvasAgg(self.figures[-1])
            self._y = _HEIGHT - _MARGIN
            number = style.literal(8, color=style.FAINT_INK, ha="center")
            self.figures[-1].text(0.5, 30 / _HEIGHT, str(len(self.figures)), **number)

    def _put(
        self, x: float, y: float, text: str, size: float, **look: Unpack[style.TextLook]
    ) -> None:
        place = (_MARGIN + x) / _WIDTH, (y - size) / _HEIGHT
        self.figures[-1].text(*place, text, **style.literal(size, **look))

    def _rule(self, x: Sequence[float], y: Sequence[float], colour: str, width: float) -> None:
        ends = (_MARGIN + np.array(x)) / _WIDTH, np.array(y) / _HEIGHT
        self.figures[-1].add_artist(Line2D(*ends, solid_capstyle="butt", color=colour, lw=width))

    def text(
        self, text: str, size: float, *, barred: bool = False, **look: Unpack[style.TextLook]
    ) -> None:
        indent, room = 9 * barred, _ROOM / (1.15 if "fontweight" in look else 1)
        for line in style.wrapped(text, size, room - indent).split("\n"):
            self.need(size * _LEADING)
            self._put(indent, self._y, line, size, **look)
            if barred:
                self._rule((1, 1), (self._y, self._y - size * _LEADING), style.COLOURS[1], 3)
            self._y -= size * _LEADING
        self._y -= 0.7 * size

    def picture(self, picture: Picture) -> None:
        height = min(picture.size[1] * 64, _HEIGHT - 2 * _MARGIN)
        self.need(height)
        left = 0.3 * _ROOM if picture.named_rows else 46
        box = _MARGIN + left, self._y - height + 30, _ROOM - left - 36, height - 54
        page, scale = self.figures[-1], np.array([_WIDTH, _HEIGHT] * 2)
        ax = page.add_axes(tuple(np.array(box) / scale))
        picture.draw(ax)

        def foot() -> float:
            return (ax.get_tightbbox() or ax.bbox).y0 * 72 / page.dpi

        # The key hangs below the Axes, which give up what it needs.
        excess = np.clip(self._y - height - foot(), 0, 0.6 * box[3])
        ax.set_position(tuple(ax.get_position().bounds + excess * np.array([0, 1, 0, -1]) / scale))
        ax.set_in_layout(True)
        self._y = foot() - 1.5 * _GAP

    def table(self, table: Table) -> None:
        cells, size = table.cells(), 8.0 if table.frame.shape[1] < 9 else 7.0
        natural = np.max([[style.text_width(cell, size) for cell in row] for row in cells], axis=0)
        # The widest columns give way first.
        caps = np.linspace(20, _ROOM, 200)
        totals = (np.minimum(natural, caps[:, None]) + _GAP).sum(axis=1)
        widths = np.minimum(natural, caps[totals <= _ROOM].max(initial=20))
        rows = [
            [style.wrapped(c, size, w + 0.1).split("\n") for c, w in zip(row, widths, strict=True)]
            for row in cells
        ]
        self.need(4 * size * _LEADING)
        for position, row in enumerate(rows):
            page = len(self.figures)
            self.need(max(map(len, row)) * size * _LEADING + 4)
            if len(self.figures) > page and position:
                self._row(rows[0], widths, natural, size, style.INK)
            self._row(row, widths, natural, size, style.GRID if position else style.INK)
        self._y -= 1.5 * _GAP

    def _row(
        self, row: list[list[str]], widths: Array, natural: Array, size: float, rule: str
    ) -> None:
        starts = np.cumsum(widths + _GAP) - widths - _GAP
        for column, lines in enumerate(row):
            left = column == 0 or natural[column] > 110
            x = starts[column] + widths[column] * (not left)
            for number, line in enumerate(lines):
                y = self._y - number * size * _LEADING
                self._put(x, y, line, size, ha="left" if left else "right")
        self._y -= max(map(len, row)) * size * _LEADING + 3
        self._rule((0, starts[-1] + widths[-1]), (self._y + 2, self._y + 2), rule, 0.6)


def render(title: str, blocks: Sequence[Block | Picture]) -> bytes:
    pages, content = _Pages(), io.BytesIO()
    pages.text(title, 15, fontweight="bold")
    for block in blocks:
        if isinstance(block, Picture):
            pages.picture(block)
        elif isinstance(block, Table):
            pages.table(block)
        elif isinstance(block, Heading):
            pages.need(90)
            pages.text(block.text, 11, fontweight="bold", color=style.COLOURS[0])
        else:
            caution = isinstance(block, Caution)
            pages.text("Caution. " * caution + block.text, 9.5, barred=caution)
    with PdfPages(content, metadata={"Title": title, "CreationDate": None}) as file:
        for figure in pages.figures:
            file.savefig(figure)
    return content.getvalue()
