"""A life distribution from the user's own function."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from lifefit import _options
from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.distributions.curves import CURVES, Curve, Piece, Rule
from lifefit.errors import DataError

_Given = Rule | Sequence[Piece] | None


def _pieces(name: str, given: object, start: float) -> tuple[Piece, ...]:
    """Return a function, or a list of (start, function or number), as checked pieces."""
    if callable(given):
        return ((start, given),)
    listed = given if isinstance(given, list | tuple) else ()
    if not listed or not all(isinstance(p, list | tuple) and len(p) == 2 for p in listed):
        raise DataError(
            f"{name} must be a function of time, or a list of (start, function or number) "
            f"pieces such as [(0, lambda t: 0.002 * t), (10, 0.02)], not {given!r}."
        )
    starts, rules = [], []
    for place, (begins, rule) in enumerate(listed, 1):
        starts.append(_options.number(f"The start of piece {place}", begins))
        label = f"Piece {place}, if no function,"
        rules.append(rule if callable(rule) else _options.number(label, rule))
    if starts[0] != start or any(b <= a for a, b in itertools.pairwise(starts)):
        raise DataError(
            f"Each piece of {name} is (start, function). The starts must rise from {start:g}, "
            f"where the support starts, but they are {starts}."
        )
    return tuple(zip(starts, rules, strict=True))


def _checked_support(support: tuple[float, float]) -> tuple[float, float]:
    try:
        low, high = map(float, support)
    except (TypeError, ValueError):
        low = high = np.nan
    if not 0 <= low < high:
        raise DataError(
            f"support must be (start, end) with 0 <= start < end, not {support!r}. "
            "The end may be inf."
        )
    return low, high


@dataclass(frozen=True, init=False, repr=False)
class Custom(Distribution):
    """A distribution made from any one of four functions of time. The others are derived.

    Parameters
    ----------
    hazard, cumulative_hazard, reliability, density : function or list of pieces
        Give one. A function takes a number or an array. A piece is (start, function or number),
        holds until the next one starts, and is given the age itself, not the time since its start.
    breaks : list of float, optional
        Ages at which the function jumps, kinks or has a narrow peak. Pieces imply theirs.
    support : (float, float)
        The ages between which units can fail. The function is not called outside them.

    Raises
    ------
    DataError
        If the function is no life distribution.

    Examples
    --------
    >>> round(Custom(density=lambda t: 200 / (t + 10) ** 3).mean(), 6)
    10.0
    """

    _pieces: tuple[Piece, ...]
    _kind: str
    _kinks: tuple[float, ...]
    _ends: tuple[float, float]
    _curve: Curve = field(compare=False)

    @quiet
    def __init__(
        self,
        *,
        hazard: _Given = None,
        cumulative_hazard: _Given = None,
        reliability: _Given = None,
        density: _Given = None,
        breaks: ArrayLike = (),
        support: tuple[float, float] = (0.0, np.inf),
    ) -> None:
        offered = zip(CURVES, (hazard, cumulative_hazard, reliability, density), strict=True)
        given = [(curve, function) for curve, function in offered if function is not None]
        if len(given) != 1:
            raise DataError(
                "Give exactly one of hazard=, cumulative_hazard=, reliability= and density=; "
                "the others are derived from it."
            )
        curve, function = given[0]
        low, high = _checked_support(support)
        pieces = _pieces(curve.name, function, low)
        listed = _options.number_list("breaks", breaks) if np.size(breaks) else np.empty(0)
        kinks = np.unique(np.r_[listed, [start for start, _ in pieces]])
        if kinks[0] < low or kinks[-1] > high:
            raise DataError(f"Breaks and pieces must lie within the support, {low:g} to {high:g}.")
        kinks = kinks[(kinks > low) & (kinks < high)]
        vars(self).update(_pieces=pieces, _kind=curve.name, _kinks=tuple(kinks.tolist()))
        vars(self).update(_ends=(low, high), _curve=curve(pieces, kinks, low, high))

    def __repr__(self) -> str:
        rule = getattr(self._pieces[0][1], "__name__", "<function>")
        parts = [f"{self._kind}={rule if len(self._pieces) == 1 else '<pieces>'}"]
        parts += [f"breaks={list(self._kinks)}"] if self._kinks else []
        parts += [f"support={self._ends}"] if self._ends != (0, np.inf) else []
        return f"Custom({', '.join(parts)})"

    @property
    def _support(self) -> tuple[float, float]:
        return self._ends

    @property
    def _breaks(self) -> tuple[float, ...]:
        return self._kinks

    def _landmarks(self) -> Array:
        return np.r_[super()._landmarks(), self._curve.landmarks]

    def _within(
        self, function: Callable[[Array], Array], time: Array, before: float, after: float
    ) -> Array:
        low, high = self._ends
        values = np.select([time < low, time >= high], [before, after], np.nan)
        inside = (time >= low) & (time < high)
        if inside.any():
            values[inside] = function(np.asarray(time)[inside])
        return values

    def _logsf(self, time: Array) -> Array:
        values = self._within(self._curve.logsf, time, 0.0, -np.inf)
        return np.where(time == self._ends[0], 0.0, values)

    def _logpdf(self, time: Array) -> Array:
        return self._within(self._curve.logpdf, time, -np.inf, -np.inf)

    def _log_hazard(self, time: Array) -> Array:
        return self._within(self._curve.log_hazard, time, -np.inf, np.nan)
