"""Every figure on ordinary axes: layers of lines, bands, points and bars above one key."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, TypedDict, Unpack

import numpy as np

from lifefit.plots import style
from lifefit.plots.drawing import asked, drawing
from lifefit.plots.layer import GUIDES
from lifefit.plots.layer import Kind as Kind
from lifefit.plots.layer import Layer as Layer

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.typing import ColorType


class Looks(TypedDict, total=False):
    """The options of every plot, for one whose first argument is named ``table``."""

    title: str | None
    xlabel: str | None
    ylabel: str | None
    note: str | None
    language: str | None
    color: ColorType | Sequence[ColorType | None] | None
    label: object
    xlim: Sequence[float | None] | None
    ylim: Sequence[float | None] | None


class Labels(Looks, total=False):
    """The options of every plot. ``adjustable`` takes all but the texts."""

    table: bool | None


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
        from lifefit.plots.layer_drawing import draw_layer, kept
        from lifefit.plots.paper import rule_plainly
        from lifefit.plots.record import record_on

        ax = style.axes_or_new(ax)
        earlier, limits, record = key_of(ax), (ax.get_xlim(), ax.get_ylim()), record_on(ax)
        used, old = (earlier.looks, earlier.rows) if earlier else (0, ())
        layers = [x if x.look is None else replace(x, look=x.look + used) for x in layers]
        layers = _named(layers, [row.name for row in old if used])
        # Shades of grey tell two lines apart, but not more.
        marked = len({x.look for x in layers if x.kind in ("line", "steps") and x.name}) > 2
        note = style.said(self.note)
        with record.paused(), drawing(replace(asked(), color=_colours(layers))):
            rule_plainly(ax, ax.xaxis, log=self.log_x)
            rule_plainly(ax, ax.yaxis, log=self.log_y)
            drawn = [draw_layer(ax, layer, marked=marked) for layer in layers]
            ax.margins(0.04)
            ax.autoscale()
            ax.set_xlim(*self.xlim)
            ax.set_ylim(*self.ylim)
            rows = []
            for layer, (look, artists) in zip(layers, drawn, strict=True):
                record.drawn.append(kept(ax, layer, artists))
                rows += [KeyRow(look, layer.name)] * bool(layer.name)
            if earlier and used:
                x, y = np.append(limits, [ax.get_xlim(), ax.get_ylim()], axis=1)
                ax.set(xlim=(x.min(), x.max()), ylim=(y.min(), y.max()))
                rows = [*old, *rows]
                note = earlier.note if note in earlier.note else f"{earlier.note} {note}"
        record.follow(ax)
        texts = style.chosen_texts(labels, self.title, self.xlabel, self.ylabel, note)
        style.dress(ax, *texts[:3])
        key = add_key(ax, rows, note=texts[3], labelled=True)
        key.looks = 1 + max([used, *(x.look or 0 for x in layers)])
        return ax


def _series(layers: Sequence[Layer]) -> list[Layer]:
    """Return the layers that show data or a model, and not a guide."""
    return [x for x in layers if x.look is not None and x.kind not in GUIDES]


def _named(layers: Sequence[Layer], taken: Sequence[str]) -> list[Layer]:
    """Say the names, with the user's label, and number any that an earlier chart has ``taken``."""
    series = _series(layers) or list(layers[:1])
    named = [x for x in series if x.name]
    # The label stands for the first series if that has no name, or is alone in having one.
    main = [x for x in series[:1] if named == [x] or not any(n.look == x.look for n in named)]
    renamed = []
    for layer in layers:
        name = style.said(layer.name)
        if asked().label and layer in main + named:
            name = style.labelled("" if layer in main else name)
        own, number = name, 1
        while name in taken and layer in series:
            name = f"{own} ({(number := number + 1)})"
        renamed.append(replace(layer, name=name))
    return renamed


def _colours(layers: Sequence[Layer]) -> tuple[str | None, ...]:
    """Return the user's colours by look: the series take them first, and then the guides."""
    series = sorted({x.look for x in _series(layers) if x.look is not None})
    guides = sorted({x.look for x in layers if x.look is not None} - set(series))
    given = dict(zip(series + guides, asked().color, strict=False))
    return tuple(given.get(look) for look in range(max(given, default=-1) + 1))
