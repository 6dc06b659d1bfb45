"""A chart's curve that goes on to whatever limits the Axes are given."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike

from lifefit._arrays import Array, evenly
from lifefit.plots.parts import Numbers, line_numbers
from lifefit.plots.record import Drawn, Source, drawable, more_places, reshape

MOST_POINTS = 3000


class Curve(Drawn):
    """``rows`` are x, y and any bounds, in order of x. With x alone, ``at`` gives the rest."""

    def __init__(
        self,
        ax: Axes,
        name: str,
        rows: Array,
        artists: Sequence[Artist],
        at: Callable[[Array], ArrayLike] | None,
        domain: tuple[float, float],
    ) -> None:
        self._name, self._rows, self._artists = name, rows, artists
        self._at, self._domain = Source(at), domain
        self._size = 4 if any(isinstance(artist, PolyCollection) for artist in artists) else 2
        self._more = np.zeros((self._size, 0))
        self._home, self._view = ax.get_xlim(), (ax.get_xlim(), ax.get_ylim())

    def numbers(self) -> list[Numbers]:
        return line_numbers(self._name, *self._all())

    def heights(self) -> tuple[Array, Array]:
        # A rate may be unbounded at age 0.
        _, y, *bounds = self._more[:, self._more[0] != 0]
        return y, np.ravel(bounds)

    def follow(self, ax: Axes) -> None:
        if self._view == (view := (ax.get_xlim(), ax.get_ylim())):
            return
        self._view, known = view, self._rows[0]
        places = (
            np.zeros(0) if view[0] == self._home else more_places(ax.xaxis, known, self._domain)
        )
        self._more = self._found(places)
        rows = self._all()
        first, last = np.searchsorted(rows[0], sorted(view[0]))
        rows = rows[:, max(first - 1, 0) : last + 1]
        x, *heights = rows[:, evenly(rows.shape[1], MOST_POINTS)]
        y, *bounds = (drawable(ax.yaxis, own) for own in heights)
        for artist in self._artists:
            if isinstance(artist, Line2D):
                artist.set_data(x, y)
            elif isinstance(artist, PolyCollection):
                reshape(artist, *(np.c_[x, edge] for edge in bounds))

    def _found(self, places: Array) -> Array:
        if (found := self._at(places)) is None:
            return np.zeros((self._size, 0))
        rows = np.vstack([places, np.atleast_2d(np.asarray(found, dtype=float))])
        return np.vstack([rows, np.full((2, len(places)), np.nan)])[: self._size]

    def _all(self) -> Array:
        if len(self._rows) == 1:
            self._rows = self._found(self._rows[0])
        rows = np.hstack([self._rows, self._more])
        return rows[:, np.argsort(rows[0], kind="stable")]
