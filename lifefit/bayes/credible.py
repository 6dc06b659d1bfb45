"""What every posterior shares: credible bounds, priors from a bound, and the figure."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, NamedTuple, Unpack

import numpy as np
import pandas as pd

from lifefit import _options, _text
from lifefit._arrays import Array, quiet
from lifefit._messages import tr, tr_in
from lifefit._numerics.quadrature import Function
from lifefit._numerics.roots import find_roots
from lifefit.errors import DataError
from lifefit.inference.estimands import Estimand, Interval
from lifefit.inference.level import Level
from lifefit.plots.adjust import adjustable
from lifefit.plots.chart import Chart, Labels, Layer
from lifefit.reports.blocks import Table
from lifefit.results.life import LifeEstimate
from lifefit.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A result is in conflict with a prior that gave it, or one further out, less chance than this.
_SURPRISING = 0.005
PLOTTED = np.linspace(0.002, 0.998, 250)
PRIOR: str = tr_in("density", "Prior")
POSTERIOR: str = tr_in("density", "Posterior")


class Densities(NamedTuple):
    """A parameter's ``bounds``, its densities with the latest last, and ``points`` to show them."""

    name: str
    bounds: pd.DataFrame
    curves: Mapping[str, Function]
    points: Array
    largest: float = np.inf
    """The most that the parameter can be."""


class Belief(Result):
    """A prior, as data have updated it."""

    @abstractmethod
    def _history(self) -> str:
        """State the prior and the data."""

    @abstractmethod
    def _densities(self) -> Densities: ...

    def _basis(self, level: Level, bounds: str = "credible") -> str:
        return (
            self._history()
            + " "
            + tr("Posterior medians, with {bounds}.", bounds=level.phrase(bounds))
        )

    @adjustable
    @quiet
    def plot(self, ax: Axes | None = None, **labels: Unpack[Labels]) -> Axes:
        """Draw the first prior and the present belief, with its credible interval shaded."""
        name, bounds, pdfs, points, largest = self._densities()
        _, lower, upper = bounds.iloc[0]
        # A point that is a bound but for rounding would be drawn once or twice, by the processor.
        twice = np.isclose(points[:, None], [lower, upper], rtol=1e-13, atol=0).any(axis=1)
        x = np.r_[lower, upper, points[~twice]]
        x = np.unique(np.r_[x, np.linspace(x.min(), x.max(), 200)])
        curves = {label: pdf(x) for label, pdf in pdfs.items()}
        *earlier, (last, density) = curves.items()
        inside = (x >= lower) & (x <= upper)
        layers = [
            Layer("dashed", x, y, label, 1, at=pdfs[label], domain=(0, largest))
            for label, y in earlier
        ]
        at = partial(_shaded, pdfs[last], lower, upper)
        _, floor, shade = at(x)
        layers.append(Layer("line", x, density, last, 0, floor, shade, at=at, domain=(0, largest)))
        # A density that is infinite at an end must not flatten the rest.
        highest = max(y[np.isfinite(y)].max() for y in curves.values())
        top = 1.05 * min(3 * np.median(density[inside]), highest)
        title, level = tr("Prior and posterior") if earlier else last, bounds.attrs["confidence"]
        shaded = tr("Shaded: {percent} credible interval.", percent=_text.percent(level))
        chart = Chart(title, name, tr("Density"), self._history() + " " + shaded, ylim=(0, top))
        return chart.draw(ax, layers, **labels)


def _shaded(pdf: Function, lower: float, upper: float, x: Array) -> Array:
    """Return a density, and the edges of the area under it between two bounds."""
    y = pdf(x)
    return np.array([y, 0 * x, np.where((x >= lower) & (x <= upper), y, np.nan)])


class Posterior(Belief, LifeEstimate):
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
        values = self._quantiles(estimand, np.r_[0.5, level.tails])
        return Interval(*values[:, :, None]), self.bounds


@quiet
def weight_for(inside: Function, confidence: float, asked: str) -> float:
    """Return the weight of the prior that has that much of itself ``inside`` its bound.

    A second, nearly weightless, prior often does too, by piling up at an end. It is not wanted.
    """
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

    def equation(x: Array) -> tuple[Array, Array]:
        here, ahead = inside(np.exp([x, x + 1e-6]))
        return here - confidence, (ahead - here) / 1e-6

    ends = [short.argmax(), short.argmax() - 1]
    (low, high), start = logs[ends], np.interp([confidence], chances[ends], logs[ends])
    return np.exp(find_roots(equation, start, high - low, low, high, 1e-4)).item()


def conflict(at_most: float, at_least: float, result: str) -> tuple[str, ...]:
    """Return a caution if so few failures, or so many, were unlikely beforehand."""
    if (chance := min(at_most, at_least)) >= _SURPRISING:
        return ()
    if at_most < at_least:
        clash = tr(
            "The data ({result}) conflict with what was believed before, which gave so few "
            "failures a chance of {chance:.2g}.",
            result=result,
            chance=chance,
        )
    else:
        clash = tr(
            "The data ({result}) conflict with what was believed before, which gave so many "
            "failures a chance of {chance:.2g}.",
            result=result,
            chance=chance,
        )
    advice = tr(
        "The posterior is a compromise that may suit neither: check that the prior applies."
    )
    return (clash + " " + advice,)


def history(prior: str, evidence: str, posterior: str) -> str:
    """State a conjugate prior, and what it has become if there is any ``evidence``."""
    if not evidence:
        return tr("Prior {prior}, with no data.", prior=prior)
    return tr(
        "Prior {prior}, then {evidence}: {posterior}.",
        prior=prior,
        evidence=evidence,
        posterior=posterior,
    )


def medians(frame: pd.DataFrame, *words: str) -> Table:
    return Table(frame, words=words, caption=tr("Medians and credible bounds"))
