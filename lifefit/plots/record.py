"""What lifefit has drawn on some Axes: it keeps the numbers, and follows a change of limits."""

from __future__ import annotations

import pickle
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from typing import Generic, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection

from lifefit._arrays import Array, quiet
from lifefit._language import spoken
from lifefit.errors import DataError, LifefitError, silenced
from lifefit.plots.counts import place_counts
from lifefit.plots.drawing import Limits
from lifefit.plots.parts import Numbers

# A view that holds fewer of a curve's points than this gets finer ones.
_FEWEST, _STEPS = 15, 60
_Found = TypeVar("_Found")


class Drawn:
    """Something on the Axes. As it stands, it only has numbers."""

    def __init__(self, *numbers: Numbers) -> None:
        self._numbers = list(numbers)

    def numbers(self) -> list[Numbers]:
        return self._numbers

    def follow(self, ax: Axes) -> None:
        """Suit the artists to the limits that the Axes have now."""

    def heights(self) -> tuple[Array, Array]:
        """Return the heights that its line, and its band, have reached by following."""
        return np.zeros(0), np.zeros(0)


class Record(Artist):
    """An artist, so that it is pickled and cleared with its Axes, and is drawn before the rest."""

    def __init__(self, ax: Axes) -> None:
        super().__init__()
        self.drawn: list[Drawn] = []
        self.added: list[Artist] = []
        """The artists that following has added."""
        self.locale = spoken().locale
        self._signals, self._busy = ax.callbacks, False
        self.set(zorder=-np.inf, in_layout=False)
        self._connect()

    def __setstate__(self, state: dict[str, object]) -> None:
        # Matplotlib pickles no callbacks.
        vars(self).update(state)
        self._connect()

    def _connect(self) -> None:
        for signal in ("xlim_changed", "ylim_changed"):
            self._signals.connect(signal, self.follow)

    def numbers(self) -> list[Numbers]:
        return [part for drawn in self.drawn for part in drawn.numbers()]

    def forget(self, drawn: Collection[Drawn], artists: Collection[Artist]) -> None:
        """Take away what has been drawn anew."""
        for artist in (*artists, *self.added):
            if artist.axes:
                artist.remove()
        self.drawn, self.added = [each for each in self.drawn if each not in drawn], []

    @quiet
    def follow(self, ax: Axes) -> None:
        if self._busy:
            return
        before = set(ax.get_children())
        with self.paused(), silenced():
            for drawn in self.drawn:
                drawn.follow(ax)
        self.added += [artist for artist in ax.get_children() if artist not in before]

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Let the limits change without following each step."""
        self._busy = True
        try:
            yield
        finally:
            self._busy = False

    def draw(self, renderer: object) -> None:
        assert isinstance(self.axes, Axes)
        place_counts(self.axes, renderer)  # type: ignore[arg-type]


def record_of(ax: Axes) -> Record | None:
    """Return the record that an earlier plot left on the Axes."""
    return next((artist for artist in ax.artists if isinstance(artist, Record)), None)


def record_on(ax: Axes) -> Record:
    """Return the record of the Axes, which is begun if there is none."""
    if not (record := record_of(ax)):
        ax.add_artist(record := Record(ax))
    return record


def keep(ax: Axes, *numbers: Numbers) -> None:
    """Keep the numbers behind artists that need not follow the limits."""
    record_on(ax).drawn.append(Drawn(*numbers))


class Source(Generic[_Found]):
    """Works out more of a curve. A figure still pickles, without it, if the function does not."""

    def __init__(self, function: Callable[[Array], _Found] | None) -> None:
        self.function = function
        self._last: tuple[bytes, _Found | None] = b"", None

    def __call__(self, places: Array) -> _Found | None:
        """Return the curve there, or None if it has none."""
        if self.function is None or not places.size:
            return None
        if self._last[0] != places.tobytes():
            try:
                self._last = places.tobytes(), self.function(places)
            except LifefitError:
                return None
        return self._last[1]

    def __getstate__(self) -> dict[str, object]:
        try:
            pickle.dumps(self.function)
        except (pickle.PicklingError, AttributeError, TypeError):
            return vars(self) | {"function": None}
        return vars(self)


def more_places(axis: Axis, known: Array, domain: tuple[float, float]) -> Array:
    """Return where else a curve is needed to fill the view, given its ``known`` places in order."""
    low, high = sorted(axis.get_view_interval())
    low, high, scale = max(low, domain[0]), min(high, domain[1]), axis.get_transform()
    if not low < high:
        return np.zeros(0)
    start, end = scale.transform([low, high])
    places = scale.inverted().transform(np.linspace(start, end, _STEPS))
    places = np.r_[low, places[1:-1], high]
    inside = known[(known >= low) & (known <= high)]
    if len(inside) < _FEWEST and (len(inside) < len(known) or not len(known)):
        return np.setdiff1d(places, known)
    return places[(places < known[0]) | (places > known[-1])]


def drawable(axis: Axis, values: Array) -> Array:
    """Bring unbounded values to far outside the Axes, where they can still be drawn."""
    low, high = sorted(axis.get_view_interval())
    if axis.get_scale() == "log":
        return np.clip(values, max(low * 1e-30, 1e-300), min(high * 1e30, 1e300))
    return np.clip(values, low - 1e3 * (high - low), high + 1e3 * (high - low))


def reshape(band: PolyCollection, one: Array, other: Array) -> None:
    """Make a band fill the space between two rows of points, except where either is unknown."""
    known = np.isfinite(one).all(axis=1) & np.isfinite(other).all(axis=1)
    runs = np.flatnonzero(np.diff(np.r_[False, known, False])).reshape(-1, 2)
    band.set_verts([np.vstack([one[start:end], other[start:end][::-1]]) for start, end in runs])


def set_limits(ax: Axes, xlim: Limits | None, ylim: Limits | None) -> None:
    """Set the limits that the user gave. Left to itself, y makes room for a longer curve."""
    if xlim is None and ylim is None:
        return
    x, y = _checked("xlim", ax.xaxis, xlim), _checked("ylim", ax.yaxis, ylim)
    record = record_on(ax)
    with record.paused():
        ax.set(xlim=x, ylim=y)
    record.follow(ax)
    if y[0] < y[1] and None in (ylim or (None, None)):
        _make_room(ax, record, ylim or (None, None))


def _make_room(ax: Axes, record: Record, ylim: Limits) -> None:
    """Move each free end of the y axis to take in the lines, and a band that is not far off."""
    scale, view = ax.yaxis.get_transform(), np.array(ax.get_ylim())
    reached = [(view, view), *(drawn.heights() for drawn in record.drawn)]
    lines, bands = (np.concatenate(own) for own in zip(*reached, strict=True))
    if len(lines) == 2:
        return
    floor = 0 if ax.get_yscale() == "log" else -np.inf
    lines, bands = (scale.transform(v[(v > floor) & (v < np.inf)]) for v in (lines, bands))
    near = np.clip(bands, lines.min() - np.ptp(lines), lines.max() + np.ptp(lines))
    own, ends = (
        scale.transform(view),
        np.array([min(lines.min(), near.min()), max(lines.max(), near.max())]),
    )
    wider = scale.inverted().transform(ends + 0.04 * np.ptp(ends) * np.array([-1, 1]))
    moved = (ends != own) & np.array([end is None for end in ylim])
    ax.set_ylim(*np.where(moved, wider, view))


def _checked(name: str, axis: Axis, limits: Limits | None) -> tuple[float, float]:
    first, last = axis.get_view_interval()
    given, scale = [end for end in limits or () if end is not None], axis.get_scale()
    leave = "None leaves an end as it is."
    if scale == "log" and min(given, default=1) <= 0:
        raise DataError(f"This axis is logarithmic, so {name}={limits} must be above 0. {leave}")
    # Only exponential paper has a place for 0.
    if scale.endswith("probability") and not all(0 < p < 1 or p == first == 0 for p in given):
        raise DataError(
            f"On probability paper, {name} takes fractions between 0 and 1, such as (0.01, 0.99) "
            f"for 1% to 99%, not {limits}. {leave}"
        )
    low, high = limits or (None, None)
    low, high = first if low is None else low, last if high is None else high
    if len(given) == 1 and (high - low) * (last - first) <= 0:
        raise DataError(
            f"{name}={limits} leaves nothing of the plot, which runs from {first:g} to {last:g}. "
            "Give both ends."
        )
    return low, high
