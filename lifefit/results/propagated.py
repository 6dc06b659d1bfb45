"""Answers for a life that is built from several fits, whose uncertainty is carried through."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.inference.estimands import Estimand, Interval, Percentile, Reliability
from lifefit.inference.level import Level
from lifefit.results.life import LifeEstimate, SurvivalDraws

# Theory gives 2 for like fits with small errors. This measured best for unlike and few failures.
_LEAN = 1.5
_DRAWS, _MEAN_NODES = 2000, 400


class Propagated(LifeEstimate):
    """Bounds are quantiles over ``_survival_draws``, whichever method is asked for."""

    bounds = "calibrated"

    @property
    @abstractmethod
    def distribution(self) -> Distribution:
        """The life at the estimates."""

    @cached_property
    def _drawn(self) -> SurvivalDraws:
        return self._survival_draws(_DRAWS)

    @quiet
    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        life, levels = self.distribution, level.tails

        def band(level: float) -> Callable[[Array], Array]:
            return lambda time: np.quantile(self._drawn(time), level, axis=0, method="nearest")

        if isinstance(estimand, Reliability):
            estimate, most = life.sf(estimand.time), 1.0
            ends = [np.exp(band(level)(estimand.time)) for level in levels]
        elif isinstance(estimand, Percentile):
            estimate, most = life.ppf(estimand.failed), np.inf
            ends = [_crossing(band(level), estimand.failed, estimate) for level in levels[:, None]]
        else:
            estimate, most = np.array([life.mean()]), np.inf
            ends = list(np.quantile(self._means(), levels, method="nearest")[:, None])
        lower, upper = (
            ends[0] if levels[0] else 0 * np.isnan(ends[0]),
            np.where(levels[1] < 1, ends[1], most),
        )
        return Interval(*(np.reshape(v, (-1, 1)) for v in (estimate, lower, upper))), "propagated"

    def _means(self) -> Array:
        """Integrate each draw's reliability, on nodes that spread out from the median."""
        life = self.distribution
        low, middle, high = np.log(life.ppf([0.25, 0.5, 0.75]))
        if not np.isfinite(life.mean() + low + high):
            return np.array([np.nan])
        width = (high - low) / 2
        even, step = np.linspace(-1, 1, _MEAN_NODES, retstep=True)
        span = np.arcsinh(60 / width)
        time = np.exp(middle + width * np.sinh(span * even))
        weight = time * width * span * np.cosh(span * even) * step
        return np.exp(self._drawn(time)) @ weight


def _crossing(band: Callable[[Array], Array], failed: Array, guess: Array) -> Array:
    """Return the ages at which a band of log reliability reaches those fractions failed."""
    target = np.log(-np.log1p(-failed))

    def equation(y: Array) -> tuple[Array, Array]:
        here, ahead = np.split(np.log(-band(np.exp(np.append(y, y + 1e-6))).ravel()), 2)
        return here - target, (ahead - here) / 1e-6

    start = np.where(np.isfinite(np.log(guess)), np.log(guess), 0.0)
    return np.exp(find_roots(equation, start, 1.0, start - 100, start + 100, 1e-6))


@quiet
def unleaned(drawn: Array, at_medians: Array, leaning: Array | None = None) -> Array:
    """Centre draws of log reliability that were combined from several fits.

    Each fit's draws are skewed, so together their median lies off the value at the fits' own
    medians. The estimates err by as much again that way, so more than that is taken out.
    ``leaning`` are the draws to measure that on, if only some of the sources lean.
    """
    lean = at_medians / np.median(drawn if leaning is None else leaning, axis=0)
    return drawn * np.where(np.isfinite(lean) & (lean > 0), lean, 1.0) ** _LEAN


def median_of(draws: SurvivalDraws) -> SurvivalDraws:
    """Return one draw, the median at each age."""
    return lambda time: np.median(draws(time), axis=0, keepdims=True)
