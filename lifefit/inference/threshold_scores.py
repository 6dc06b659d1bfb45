"""A normal score for each threshold, which holds where the likelihood ratio's does not.

Given the threshold, the family's location and scale have Lawless's weight. The generalized fiducial
distribution (Hannig, Iyer, Lai and Lee 2016, J. Amer. Statist. Assoc. 111, 1346-1361) keeps that
weight and adds one for the threshold, which takes away the likelihood's pole at the first failure.

Cutting it off at 0 would bias it, so it runs on through negative thresholds and the Gumbel to the
rest of the generalized extreme-value family, whose "threshold" lies beyond the oldest age. One
``place`` orders them all: it is 0 for the Gumbel, and rises as gamma nears the first failure.
"""

from __future__ import annotations

from typing import Self

import numpy as np
from scipy import special

from lifefit._arrays import Array, running_total
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.threshold import ThresholdOptimum
from lifefit.inference.simulation import one_inspection_each

_NODES, _MOST_PASSES, _MOST_CELLS = 64, 6, 1 << 16
# The log density that is negligible, and the normal score of a probability that is.
_NEGLIGIBLE, _FARTHEST = -20.0, 8.0
# A place this near 0 is the Gumbel in all but name, and a nearer one is lost in rounding.
_GUMBEL = 1e-3


def _integrated(fit: PlainOptimum) -> Array:
    """Return the log of the likelihood's integral over the parameters, by Laplace's method."""
    at = fit.derivatives
    information = at.determinant * fit.b**4 if fit.estimator.fixed_slope is None else -at.aa
    return fit.loglik - np.log(information) / 2


class ThresholdScores:
    """The fiducial distribution of one group's threshold. ``of`` works it out."""

    def __init__(self, optimum: ThresholdOptimum, group: int) -> None:
        self._first, self._oldest = (
            optimum.shifts.first_failure[group],
            optimum.shifts.oldest[group],
        )
        self._spread, self._margin = self._oldest - self._first, optimum.margins[group]
        self._shape_free = optimum.estimator.fixed_slope is None
        rows = optimum.sample.take(np.array([group]))
        self._failures = [part[rows.failed] for part in (rows.lower, rows.upper, rows.count)]
        self.zero, high = self._place(np.array([0, 1 - 1e-10]) * self._first)
        self._places = np.linspace(-high if self._shape_free else _GUMBEL, high, _NODES)
        self._scores = np.zeros(_NODES)

    @classmethod
    def of(cls, optimum: ThresholdOptimum, chosen: list[int]) -> dict[int, Self]:
        """Return the chosen groups' distributions, whose many fits are made together."""
        found = {group: cls(optimum, group) for group in chosen}
        for passes_left in reversed(range(_MOST_PASSES)):
            if not chosen:
                break
            gammas = np.array([found[group].thresholds(found[group]._places) for group in chosen])
            fits = optimum.shifts.fits(gammas.ravel(), np.repeat(chosen, _NODES))
            heights = np.concatenate([_integrated(fit) for _, fit in fits]).reshape(gammas.shape)
            chosen = [
                group
                for group, nodes, own in zip(chosen, gammas, heights, strict=True)
                if not found[group]._settle(nodes, own, last=not passes_left)
            ]
        return found

    def _settle(self, gammas: Array, heights: Array, last: bool) -> bool:
        """Find the scores, or else narrow the places to where the mass is, and return False."""
        log_density = self._log_density(gammas, heights)
        low, high = np.flatnonzero(log_density >= log_density.max() + _NEGLIGIBLE)[[0, -1]]
        if high - low <= _NODES / 2 and not last:
            ends = self._places[max(low - 1, 0)], self._places[min(high + 1, _NODES - 1)]
            self._places = np.linspace(*ends, _NODES)
            return False
        density = np.exp(log_density - log_density.max())
        mass = (density[1:] + density[:-1]) / (density[1:] + density[:-1]).sum()
        below, above = running_total(mass), running_total(mass[::-1])[::-1]
        scores = np.where(below < above, special.ndtri(below), -special.ndtri(above))
        self._scores = np.clip(scores, -_FARTHEST, _FARTHEST)
        return True

    @staticmethod
    def exist(optimum: ThresholdOptimum, group: int = 0) -> bool:
        """Tell whether a group's data are untruncated, with a failure age for each free parameter.

        One inspection a unit says too little of where the failures lie.
        """
        sample = optimum.sample.take(np.array([group]))
        ages = np.unique(sample.upper[sample.failed])
        placed = not (sample.truncated[0] or one_inspection_each(sample))
        return placed and len(ages) >= optimum.estimator.n_free

    def _place(self, gammas: Array) -> Array:
        return np.arcsinh(np.log1p(self._spread / (self._first - gammas)))

    def thresholds(self, places: Array) -> Array:
        """Return the threshold at each place."""
        apart = np.where(np.abs(places) < _GUMBEL, np.copysign(_GUMBEL, places), places)
        gammas = self._first - self._spread / np.expm1(np.sinh(apart))
        beyond = np.maximum(gammas, (1 + 1e-10) * self._oldest)
        return np.select([places == self.zero, places < 0], [0.0, beyond], gammas)

    def _log_density(self, gammas: Array, heights: Array) -> Array:
        """Weight the likelihood at each place, integrated over the family's parameters."""
        (lower, upper, count), places = self._failures, self._places
        log_density, batch = heights.copy(), max(_MOST_CELLS // len(count), 1)
        for at in range(0, _NODES, batch):
            gamma = gammas[at : at + batch, None]
            reflected, gap = gamma > self._first, np.abs(self._first - gamma)
            ages = (np.maximum(lower, np.where(reflected, 0, np.maximum(gamma, 0))) + upper) / 2
            since = np.abs(ages - gamma)
            stretch = -2 * (reflected * np.log(since)) @ (count * (lower == upper))
            # The columns span the ways in which the parameters move each failure.
            columns = [ages - self._first, since * np.log(since / gap)][: 1 + self._shape_free]
            moves = np.stack([since**0, *columns], axis=-1) * np.sqrt(count)[:, None]
            triangle = np.asarray(np.linalg.qr(moves, "r"))
            volume = np.log(np.abs(triangle.diagonal(axis1=1, axis2=2))).sum(axis=1)
            log_density[at : at + batch] += stretch + volume
        rate = np.log(np.cosh(places)) + np.sinh(places) + 2 * np.log(np.abs(gammas - self._first))
        return np.fmax(np.nan_to_num(log_density + rate, nan=-np.inf, posinf=-np.inf), -1e300)

    def given_a_fit(self, scores: Array) -> Array:
        """Return positive scores as they rank among the samples that have a maximum.

        Data that put the threshold near the first failure get no fit, so those that do get one put
        it too low. The normal is truncated to allow for that (Lee, Sun, Sun and Taylor 2016, Ann.
        Statist. 44, 907-927).
        """
        tail = special.log_ndtr(-scores) - special.log_ndtr(self._margin - scores)
        return np.where(scores > 0, np.maximum(-special.ndtri_exp(tail), 0), scores)

    def widened(self, score: float) -> float:
        """Invert ``given_a_fit``."""
        plain = np.linspace(score, max(score, _FARTHEST), 200)
        ranked = self.given_a_fit(plain)
        return float(np.interp(score, ranked, plain)) if ranked[-1] > score else plain[-1]

    def at(self, places: Array) -> Array:
        """Return the score at each place."""
        return np.interp(places, self._places, self._scores)

    def places(self, scores: Array) -> Array:
        """Return the place that has each score, or the nearest that a Weibull can have."""
        return np.maximum(np.interp(scores, self._scores, self._places), min(_GUMBEL, self.zero))
