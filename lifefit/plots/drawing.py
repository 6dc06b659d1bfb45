"""What the user asked of the figure that this thread is drawing."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from lifefit.plots.palette import Palette

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Limits = tuple[float | None, float | None]


@dataclass(frozen=True)
class Drawing:
    """The checked options of a plot. None leaves each to the plot."""

    color: tuple[str | None, ...] = ()
    label: str | None = None
    xlim: Limits | None = None
    ylim: Limits | None = None
    table: bool | None = None
    palette: Palette = field(default_factory=Palette)
    offscreen: bool = False
    """New figures go to a file, and pyplot is not to know of them."""
    opened: list[Figure] | None = None
    """The pyplot figures made so far, to be closed if the plot fails."""


_DRAWING: ContextVar[Drawing | None] = ContextVar("drawing", default=None)


@contextmanager
def drawing(asked: Drawing) -> Iterator[None]:
    """Have this thread draw as asked."""
    token = _DRAWING.set(asked)
    try:
        yield
    finally:
        _DRAWING.reset(token)


def asked() -> Drawing:
    """Return what was asked of the figure that is being drawn."""
    return _DRAWING.get() or Drawing()
