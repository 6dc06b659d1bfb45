"""The power-law Poisson process, as a value."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Unpack

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from lifefit import _options
from lifefit._arrays import Array
from lifefit._messages import tr
from lifefit.distributions.base import elementwise
from lifefit.errors import DataError
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.repairable.wording import COUNT_AXIS, CUMULATIVE, ROCOF, named_values, rate_axis

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_EVENTS, _POINTS = 10, 200


def _checked(name: str, values: Array) -> Array:
    return _options.ages(name, values.ravel().tolist()).reshape(values.shape)


def _whole(count: Array) -> Array:
    if (_checked("count", count) % 1).any():
        raise DataError(f"count must be whole numbers, not {count.tolist()!r}.")
    return count


@dataclass(frozen=True, kw_only=True)
class PowerLaw:
    """A Poisson process that expects ``lambda_ * t**beta`` events by age t.

    Parameters
    ----------
    lambda_ : float
    beta : float
        Above 1 the system wears out, and below 1 it improves. At 1, the rate is ``lambda_``.

    Examples
    --------
    >>> from lifefit import repairable
    >>> process = repairable.PowerLaw(lambda_=0.01, beta=2)
    >>> round(process.expected(20), 3), round(process.rate(20), 3)
    (4.0, 0.4)
    >>> round(process.at_least(1, 20, start=10), 3)  # a failure between the ages 10 and 20
    0.95
    """

    lambda_: float
    beta: float = 1.0

    def __post_init__(self) -> None:
        for name in ("lambda_", "beta"):
            value = _options.number(name, getattr(self, name), positive=True)
            object.__setattr__(self, name, value)

    def expected(self, time: ArrayLike, *, start: float = 0) -> float | Array:
        """Return the expected number of events between the ages ``start`` and ``time``."""
        first = _checked("start", np.array(_options.number("start", start)))

        def between(last: Array) -> Array:
            if (_checked("time", last) < first).any():
                raise DataError(f"time is an age, and cannot be before start={start!r}.")
            return self.lambda_ * (last**self.beta - first**self.beta)

        return elementwise(between, time)

    def rate(self, time: ArrayLike) -> float | Array:
        """Return the rate of occurrence of failures at an age."""
        scale = self.lambda_ * self.beta
        return elementwise(lambda t: scale * _checked("time", t) ** (self.beta - 1), time)

    def probability(self, count: ArrayLike, time: float, *, start: float = 0) -> float | Array:
        """Return the chance of exactly ``count`` events between the ages ``start`` and ``time``."""
        mean = self.expected(_options.number("time", time), start=start)

        def chance(k: Array) -> Array:
            return np.exp(special.xlogy(_whole(k), mean) - mean - special.gammaln(k + 1))

        return elementwise(chance, count)

    def at_least(self, count: ArrayLike, time: float, *, start: float = 0) -> float | Array:
        """Return the chance of ``count`` or more events between the ages ``start`` and ``time``."""
        mean = self.expected(_options.number("time", time), start=start)
        return elementwise(lambda k: np.where(_whole(k), special.gammainc(k, mean), 1.0), count)

    def _chart(
        self, curve: Callable[[Array], float | Array], end: float | None, title: str, ylabel: str
    ) -> tuple[Chart, list[Layer]]:
        if end is None:
            end = float(np.exp(np.clip(np.log(_EVENTS / self.lambda_) / self.beta, -500, 500)))
        # A falling rate has no limit at age 0.
        ages = np.linspace(0, _options.number("end", end, positive=True), _POINTS + 1)[1:]
        name = named_values({"beta": self.beta, "lambda": self.lambda_})
        note = tr("A power law with given parameters, so it has no bounds.")
        chart = Chart(title, tr("Age"), ylabel, note, xlim=(0, None), ylim=(0, None))
        least = ages[0] if curve(ages[0]) > curve(ages[1]) else 0
        return chart, [Layer("line", ages, curve(ages), name, at=curve, domain=(least, np.inf))]

    @adjustable
    def plot(
        self, ax: Axes | None = None, *, end: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the expected number of events up to the age ``end``: by default, until it is 10."""
        chart, layers = self._chart(self.expected, end, CUMULATIVE, COUNT_AXIS)
        return chart.draw(ax, layers, **labels)

    @adjustable
    def plot_rocof(
        self, ax: Axes | None = None, *, end: float | None = None, **labels: Unpack[Labels]
    ) -> Axes:
        """Draw the rate of occurrence of failures, over the same ages as ``plot``."""
        chart, layers = self._chart(self.rate, end, ROCOF, rate_axis(None))
        return chart.draw(ax, layers, **labels)
