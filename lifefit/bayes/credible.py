"""What every posterior shares: credible bounds, priors from a bound, and the figure."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit.errors import DataError
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.results.life import LifeEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A result is in conflict with a prior that gave it, or one further out, less chance than this.
_SURPRISING = 0.005
PLOTTED = np.linspace(0.002, 0.998, 250)


def levels_of(confidence: float, side: str) -> Array:
    """Return the levels of the median and the two bounds, with 0 or 1 for an open side."""
    return np.r_[0.5, Level.of(confidence, side).tails]


def credible_phrase(confidence: float, side: str) -> str:
    """Say what the estimates and bounds are."""
    return f"Posterior medians, with {Level.of(confidence, side).phrase('credible')}."


class Posterior(LifeEstimate):
    """A life whose estimates are posterior medians, and whose bounds are credible ones."""

    bounds = "credible"
    confidence = 0.9

    @abstractmethod
    def _quantiles(self, estimand: Estimand, levels: Array) -> Array:
        """Return posterior quantiles, with a row for each level and a column for each thing."""

    def _level(
        self, confidence: float | None = None, bounds: str | None = None, side: str | None = None
    ) -> tuple[Level, str]:
        if bounds is not None:
            _options.choice("bounds", bounds, ["credible"])
        return super()._level(confidence, None, side)

    @quiet
    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        values = self._quantiles(estimand, levels_of(*level))
        return Interval(*values[:, :, None]), self.bounds

    def _phrase(self, level: Level) -> str:
        return credible_phrase(*level)


def weight_for(inside: Callable[[Array], Array], confidence: float, asked: str) -> float:
    """Return the weight of the prior that has that much of itself ``inside`` its bound.

    A second, nearly weightless, prior often does too, by piling up at an end. It is not wanted.
    """
    from scipy.optimize import brentq

    logs = np.linspace(np.log(1e12), np.log(1e-3), 3000)
    chances = inside(np.exp(logs))
    short = chances < confidence
    if short[0]:
        raise DataError(f"With {asked}, the bound is too close to the mean. Move it away.")
    if not short.any():
        raise DataError(
            f"No prior has {asked} at confidence {confidence:g}: with that mean, the bound holds "
            f"with probability {_text.probability(chances.min(), 3)} or more. Bring the bound "
            "closer to the mean, or raise confidence."
        )
    ends = logs[short.argmax()], logs[short.argmax() - 1]
    return float(np.exp(brentq(lambda x: inside(np.exp(x)) - confidence, *ends, xtol=1e-14)))


def conflict(at_most: float, at_least: float, result: str) -> tuple[str, ...]:
    """Return a caution if so few failures, or so many, were unlikely beforehand."""
    if (chance := min(at_most, at_least)) >= _SURPRISING:
        return ()
    return (
        f"The data ({result}) conflict with what was believed before, which gave so "
        f"{'few' if at_most < at_least else 'many'} failures a chance of {chance:.2g}. The "
        "posterior is a compromise that may suit neither: check that the prior applies.",
    )


def draw_update(
    ax: Axes | None,
    name: str,
    note: str,
    x: Array,
    curves: dict[str, Array],
    ends: Array,
    labels: dict[str, Any],
) -> Axes:
    """Draw the densities of a prior and a posterior, the last with its interval shaded."""
    from lifefit.plots.chart import Chart, Layer

    *earlier, (last, density) = curves.items()
    inside = (x >= ends[0]) & (x <= ends[1])
    layers = [Layer("dashed", x, y, label, look=1) for label, y in earlier]
    layers.append(Layer("line", x, density, last, 0, 0 * x, np.where(inside, density, np.nan)))
    # A density that is infinite at an end must not flatten the rest.
    top = np.median(density[inside])
    top = min(3 * top, max(y[np.isfinite(y)].max() for y in curves.values()))
    title = " and ".join(curves).capitalize()
    return Chart(title, name, "Density", note, ylim=(0, 1.05 * top)).draw(ax, layers, **labels)
