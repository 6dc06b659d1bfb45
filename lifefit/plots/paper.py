"""Probability paper: axis scales and ticks. Data on it stay in time and probability."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.scale import FuncScale
from numpy.typing import ArrayLike

from lifefit._arrays import Array, quiet
from lifefit._language import spoken
from lifefit.distributions.location_scale import Family
from lifefit.plots.fonts import has_letters
from lifefit.plots.style import font_size, literal, said, text_width

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
_DECADES = [10.0**-k for k in range(2, 13)]
# In order of priority: a tick is kept if it clears those before it.
_PROBABILITIES = [
    *(0.1, 0.5, 0.9, 0.99, 0.999),
    *_DECADES,
    *(0.9999, 0.99999, 0.999999, 0.2, 0.05, 0.02, 0.3, 0.7, 0.8, 0.95),
    *(m * p for m in (5, 2) for p in _DECADES[1:]),
    *(0.4, 0.6, 0.03, 0.98, 0.995),
]


class Paper:
    """The paper on which a family plots as a straight line."""

    def __init__(self, family: Family) -> None:
        self.family = family
        self.exponential = family.scale is None
        self.log_time = family.log_time and not self.exponential

    @quiet
    def height(self, probability: ArrayLike) -> Array:
        """Return the position of a probability up the paper."""
        z = self.family.shape.ppf(np.clip(np.asarray(probability), 1e-300, 1 - 1e-16))
        return np.exp(z) if self.exponential else z

    @quiet
    def probability(self, height: ArrayLike) -> Array:
        """Invert ``height``."""
        height = np.asarray(height, dtype=float)
        return -np.expm1(-height) if self.exponential else self.family.shape.cdf(height)

    def rule(self, ax: Axes) -> None:
        """Turn the Axes into this paper."""
        self.rule_probability(ax)
        rule_time(ax, log=self.log_time)

    def rule_probability(self, ax: Axes) -> None:
        scale = FuncScale(ax.yaxis, (self.height, self.probability))
        scale.name = f"{self.family.name} probability"
        ax.set_yscale(scale)
        ax.yaxis.set_major_locator(_ProbabilityTicks(font_size(ax), self.exponential, ax.yaxis))
        ax.yaxis.set_major_formatter(_Numbers(percents=True))


def rule_plainly(ax: Axes, axis: Axis, *, log: bool) -> None:
    """Give an axis plain numbers that never collide."""
    (ax.set_xscale if axis is ax.xaxis else ax.set_yscale)("log" if log else "linear")
    axis.set_major_locator(_PlainTicks(font_size(ax), log, axis))
    axis.set_major_formatter(_Numbers())
    axis.set_minor_locator(ticker.NullLocator())


def rule_time(ax: Axes, *, log: bool) -> None:
    """Rule the x axis plainly, with minor ticks if it is in logs."""
    rule_plainly(ax, ax.xaxis, log=log)
    if log:
        ax.xaxis.set_minor_locator(_LogMinorTicks(subs="all", numticks=99))
        ax.xaxis.set_minor_formatter(ticker.NullFormatter())


def is_numbered(axis: Axis) -> bool:
    """Say whether an axis has the plain numbers of this module, which all look alike."""
    return isinstance(axis.get_major_formatter(), _Numbers)


class Names(ticker.Formatter):
    """Writes an axis whose whole numbers stand for names. A tick may show a name cut short."""

    def __init__(self, in_full: Callable[[int], str], shown: Callable[[int], str]) -> None:
        self.in_full, self.shown = in_full, shown

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.shown(round(x))


def name_ticks(
    axis: Axis, names: Sequence[str], shown: Sequence[str], size: float, first: int = 0
) -> None:
    """Put a name at each whole number from the ``first``, as it is to be ``shown``."""
    axis.set_ticks(range(first, first + len(names)), shown, **literal(size))
    texts = (dict(enumerate(map(said, each), first)) for each in (names, shown))
    axis.set_major_formatter(Names(*(partial(_named, each) for each in texts)))


def _named(names: dict[int, str], place: int) -> str:
    return names.get(place, "")


class _Numbers(ticker.Formatter):
    """Numbers, with the marks of the language that the figure was drawn in."""

    def __init__(self, *, percents: bool = False) -> None:
        self._percents, self._marks = percents, replace(spoken(), entries={})

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self._marks.number(_plain(100 * x if self._percents else x))

    def format_ticks(self, values: list[float]) -> list[str]:
        if self._percents or not isinstance(self.axis, Axis):
            return list(map(self, values))
        return list(map(self._marks.number, _written(values, self.axis)))


def _written(ticks: Sequence[float], axis: Axis) -> list[str]:
    """Write ticks plainly, or all as powers of ten where their zeros would have to be counted."""
    sizes, log = np.abs([tick for tick in ticks if tick]), axis.get_scale() == "log"
    # Level labels on an even scale have room, and sums of money read best in full.
    most, least = (1e6, 1e-5) if log else (1e7, 1e-6) if isinstance(axis, XAxis) else (1e10, 1e-6)
    parts = [f"{tick:.9e}".split("e") for tick in ticks]
    parts = [[mantissa.rstrip("0").rstrip("."), str(int(power))] for mantissa, power in parts]
    if not ((sizes >= most) | (sizes <= least)).any() or any(len(m) > 5 for m, _ in parts):
        return list(map(_plain, ticks))
    raised = has_letters("\u00d7" + "-0123456789".translate(_RAISED))
    form = "{}\u00d710{}" if raised else "{}e{}"
    written = (form.format(m, power.translate(_RAISED if raised else {})) for m, power in parts)
    return [
        _plain(tick) if not tick or 0.1 <= abs(tick) <= 10 else text.removeprefix("1\u00d7")
        for tick, text in zip(ticks, written, strict=True)
    ]


def _plain(value: float) -> str:
    """Write a tick as a plain number, unless that would be too long to read."""
    if value and not 1e-7 < abs(value) < 1e13:
        mantissa, power = f"{value:.9e}".split("e")
        return f"{mantissa.rstrip('0').rstrip('.')}e{int(power)}"
    whole, _, decimals = np.format_float_positional(float(f"{value:.11g}") + 0.0).partition(".")
    sign = "-" if whole.startswith("-") else ""
    return f"{sign}{abs(int(whole)):,}.{decimals}".rstrip(".")


def _in_points(axis: Axis, values: ArrayLike) -> Array:
    """Return how far along an axis the values lie."""
    ends = axis.get_transform().transform(np.asarray(axis.get_view_interval()))
    share = (axis.get_transform().transform(np.asarray(values)) - ends[0]) / (ends[1] - ends[0])
    box = axis.axes.bbox
    return share * (box.width if isinstance(axis, XAxis) else box.height) * 72 / axis.figure.dpi


@dataclass(eq=False)
class _ProbabilityTicks(ticker.Locator):
    size: float
    exponential: bool
    axis: Axis

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        candidates = [p for p in _PROBABILITIES if low <= p <= high]
        if self.exponential:
            # Small decades crowd against zero here, where round percents serve better.
            candidates = [p for p in candidates if p >= high / 20]
        if len(candidates) < 4:
            even = ticker.MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)
            candidates = [p for p in even if low <= p <= high and 0 < p < 1]
        kept: dict[float, float] = {}
        for tick, place in zip(candidates, _in_points(self.axis, candidates), strict=True):
            if all(abs(place - other) >= 1.55 * self.size for other in kept.values()):
                kept[tick] = place
        return sorted(kept)


@dataclass(eq=False)
class _PlainTicks(ticker.Locator):
    """The densest round ticks whose labels have room."""

    size: float
    log: bool
    axis: Axis

    def __call__(self) -> list[float]:
        low, high = sorted(self.axis.get_view_interval())
        ticks: list[float] = []
        for candidates in self._candidates(low, high):
            ticks = [t for t in candidates if low <= t <= high]
            if len(ticks) >= 2 and self._have_room(ticks):
                return ticks
        return ticks[:1]

    def _have_room(self, ticks: list[float]) -> bool:
        gaps = np.abs(np.diff(_in_points(self.axis, ticks)))
        if not isinstance(self.axis, XAxis):
            return bool((gaps >= 2.2 * self.size).all())
        widths = np.array([text_width(text, self.size) for text in _written(ticks, self.axis)])
        return bool((gaps >= (widths[1:] + widths[:-1]) / 2 + 1.1 * self.size).all())

    def _candidates(self, low: float, high: float) -> Iterable[Iterable[float]]:
        locators = (ticker.MaxNLocator(n, steps=[1, 2, 5, 10]) for n in range(8, 1, -1))
        even = (locator.tick_values(low, high) for locator in locators)
        if not self.log:
            return even
        powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        within = [(1, 2, 3, 5, 7), (1, 2, 5), (1, 3)]
        spaced = itertools.chain(
            ([m * 10.0**k for k in powers for m in steps] for steps in within),
            ([10.0**k for k in powers if k % stride == 0] for stride in range(1, len(powers) + 1)),
        )
        return itertools.chain(even, spaced) if high < 5 * low else itertools.chain(spaced, even)


class _LogMinorTicks(ticker.LogLocator):
    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        return super().tick_values(vmin, vmax) if 5 <= vmax / vmin <= 1e6 else []
