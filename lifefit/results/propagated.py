"""Answers for a life that is built from several fits, whose uncertainty is carried through."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.inference.estimands import Estimand, Hazard, Interval, Mean, Percentile, Reliability
from lifefit.inference.level import Level
from lifefit.results.life import LifeEstimate, SurvivalDraws, interval_of

DRAWS, _MEAN_NODES, _HAZARD_STEP, _LEAST_COMPLEMENT = 2000, 400, 1e-5, 1e-12
# The integral starts on every eighth node, and on so many to each side of the middle.
_STRIDE, _FIRST_NODES, _LEFT_OUT = 8, 40, 1e-6
# It has converged once these quantiles of the means move by under this many standard errors.
_WATCHED, _SETTLED = np.array([0.005, 0.05, 0.16, 0.84, 0.95, 0.995]), 0.003


@dataclass(frozen=True, eq=False)
class Unreliability(Estimand):
    """The fractions that have failed by each ``time``, with all their digits however small."""

    time: Array
    most = 1.0

    def of(self, life: Distribution) -> Array:
        return life.cdf(self.time)


class Propagated(LifeEstimate):
    """Bounds are quantiles over ``_survival_draws``, whichever method is asked for."""

    bounds = "calibrated"

    @property
    @abstractmethod
    def distribution(self) -> Distribution:
        """The life at the estimates."""

    @abstractmethod
    def _only_fit(self) -> LifeEstimate | None:
        """Return the fit that is the whole of this life, if one is. It gives its own bounds."""

    def _draw_gap(self, ages: Array) -> Array:
        return np.zeros(len(ages))

    @cached_property
    def _drawn(self) -> SurvivalDraws:
        return self._survival_draws(DRAWS)

    def __getstate__(self) -> dict[str, object]:
        # The draws are closures, which do not pickle. They come out the same when made again.
        return {name: value for name, value in vars(self).items() if name != "_drawn"}

    @quiet
    def _interval(self, estimand: Estimand, level: Level, bounds: str) -> tuple[Interval, str]:
        estimate, tails = estimand.of(self.distribution), level.tails
        ends = np.full((2, len(estimate)), [[0.0], [estimand.most]])
        closed, only = (tails > 0) & (tails < 1), self._only_fit()
        if only is not None and not isinstance(estimand, Unreliability):
            ends = _own_bounds(only, estimand, level)
        else:
            ends[closed] = self._quantiles(estimand, tails[closed], estimate)
        if only is not None and isinstance(estimand, Unreliability):
            own = 1 - _own_bounds(only, Reliability(estimand.time), level.mirrored())[::-1]
            # A reliability very near 1 has lost the digits that the draws keep.
            ends = np.where(own > _LEAST_COMPLEMENT, own, ends)
        return Interval(estimate[:, None], ends[0, :, None], ends[1, :, None]), "propagated"

    def _quantiles(self, estimand: Estimand, tails: Array, estimate: Array) -> Array:
        """Return quantiles of an estimand over the draws, with a row for each of ``tails``."""
        match estimand:
            case Percentile(failed):
                return np.array([_crossing(self._drawn, tail, failed, estimate) for tail in tails])
            case Reliability(time):
                drawn = np.exp(self._drawn(time))
            case Unreliability(time):
                drawn = 0 - np.expm1(self._drawn(time))
            case Hazard(time):
                step = _HAZARD_STEP * time
                rise = self._drawn(time - step) - self._drawn(time + step)
                drawn = np.where(np.isnan(rise), np.inf, rise) / (2 * step)
            case Mean():
                drawn = self._means[:, None]
            case _:
                raise NotImplementedError(f"Draws do not bound a {type(estimand).__name__}.")
        return np.quantile(drawn, tails, axis=0, method="nearest")

    @cached_property
    def _means(self) -> Array:
        return drawn_means(self._drawn, self.distribution)


def drawn_means(draws: SurvivalDraws, life: Distribution) -> Array:
    """Integrate each draw's reliability, on nodes that spread out from the median of ``life``."""
    low, middle, high = np.log(life.ppf([0.25, 0.5, 0.75]))
    if not np.isfinite(life.mean() + low + high):
        return np.array([np.nan])
    width = (high - low) / 2
    even, step = np.linspace(-1, 1, _MEAN_NODES, retstep=True)
    span = np.arcsinh(60 / width)
    time = np.exp(middle + width * np.sinh(span * even))
    weight = time * width * span * np.cosh(span * even) * step
    # The far nodes cost the most, so each side is followed only until no draw has more to add.
    first, last = _MEAN_NODES // 2 - _FIRST_NODES, _MEAN_NODES // 2 + _FIRST_NODES
    nodes = np.arange(first, last + 1, stride := _STRIDE)
    found = np.exp(draws(time[np.r_[0, nodes]]))
    (new, early, late), total = found[:, [0, 1, -1]].T, found[:, 1:] @ weight[nodes]
    while True:
        slack = _LEFT_OUT * stride * total
        before = bool(first > 0 and ((new - early) * time[first] > slack).any())
        after = bool(last + stride < _MEAN_NODES and (late * time[last] > slack).any())
        if not (before or after):
            break
        first, last = first - before * stride, last + after * stride
        found = np.exp(draws(time[nodes := np.array([first] * before + [last] * after)]))
        total = total + found @ weight[nodes]
        early, late = found[:, 0] if before else early, found[:, -1] if after else late
    previous = np.full(len(_WATCHED), np.nan)
    while True:
        means = stride * (total + new * weight[:first:stride].sum())
        watched = np.log(np.quantile(means, _WATCHED, method="nearest"))
        error = (watched[3] - watched[2]) / 2
        if stride == 1 or (np.abs(watched - previous) < _SETTLED * error).all():
            return means
        nodes = np.arange(first + stride // 2, last, stride)
        total = total + np.exp(draws(time[nodes])) @ weight[nodes]
        previous, stride = watched, stride // 2


def _own_bounds(fit: LifeEstimate, estimand: Estimand, level: Level) -> Array:
    return np.hstack(interval_of(fit, estimand, level, fit.bounds)[1:]).T


def _crossing(draws: SurvivalDraws, tail: float, failed: Array, guess: Array) -> Array:
    """Return the ages at which a quantile of the draws reaches those fractions failed."""
    target = np.log(-np.log1p(-failed))

    def equation(y: Array) -> tuple[Array, Array]:
        band = np.quantile(draws(np.exp(np.append(y, y + 1e-6))), tail, axis=0, method="nearest")
        here, ahead = np.split(np.log(-band), 2)
        return here - target, (ahead - here) / 1e-6

    start = np.where(np.isfinite(np.log(guess)), np.log(guess), 0.0)
    return np.exp(find_roots(equation, start, 1.0, start - 100, start + 100, 1e-6))
