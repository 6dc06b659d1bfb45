"""Bounds with a closed form: Fisher's, chi-squared for a known shape, and beta-binomial ranks."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.empirical.ranks import position, rank_quantile
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.quantities import Life, Quantity


def poisson_limits(
    count: Array | float, tails: Array | tuple[Array, Array], *, by_failure: bool = False
) -> tuple[Array, Array]:
    """Return exact limits on the expected count, when a time or a failure stopped the counting."""
    lower = np.where(count > 0, special.gammaincinv(count, tails[0]), 0.0 * count)
    return lower, special.gammaincinv(count + (not by_failure), tails[1])


class ChiSquaredBounds:
    """For the exponential, or a Weibull of known beta, with exact failures or none.

    The degrees of freedom are 2r, and 2r + 2 for the lower bound on life if time stopped the test.
    """

    def __init__(self, optimum: PlainOptimum) -> None:
        sample, self._family = optimum.sample, optimum.estimator.family
        groups, slope = sample.groups, optimum.estimator.fixed_slope
        assert slope is not None
        oldest = groups.max(sample.lower)
        ages, entries = ((t / groups.spread(oldest)) ** slope for t in (sample.lower, sample.start))
        self._log_exposure = np.log(groups.dot(ages - entries, sample.count))
        self._b, self._centre = np.full(groups.count, slope), np.log(oldest)
        self._failures, self._by_time = sample.n_failures, ~optimum.stopping.at_failure

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        shape = self._failures + (self._by_time & lower)
        expected = np.where(shape > 0, special.gammainccinv(shape, levels), 0.0)
        return quantity.value(self._log_exposure - np.log(expected), self._b, self._centre)


class BetaBinomialBounds:
    """The 5% and 95% ranks, or those of another level, set about the fitted line."""

    def __init__(self, optimum: PlainOptimum) -> None:
        self._optimum = optimum

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        optimum, shape, n = self._optimum, quantity.family.shape, self._optimum.sample.n_units
        point = optimum.a, optimum.b, optimum.centre
        ranks = "hazen" if optimum.estimator.ranks == "kaplan-meier" else optimum.estimator.ranks
        if isinstance(quantity, Life):
            rank = _rank_at(lambda rank: position(rank, n, ranks), shape.cdf(quantity.z), n)
            return Life(quantity.family, shape.ppf(rank_quantile(rank, n, levels))).value(*point)
        # The same band, read upwards from an age.
        failed = shape.cdf(-quantity.value(*point))
        rank = _rank_at(lambda rank: rank_quantile(rank, n, levels), failed, n)
        return -shape.ppf(np.clip(position(rank, n, ranks), 0, 1))


def _rank_at(fraction: Callable[[Array], Array], target: Array, n: Array) -> Array:
    """Return the rank, between 0 and n + 1, at which a rising function reaches the target."""
    rank = (n + 1) / 2
    for step in 0.5 ** np.arange(2, 70):
        rank = rank + (n + 1) * np.where(fraction(rank) < target, step, -step)
    return rank


def moments(optimum: PlainOptimum, quantity: Quantity) -> tuple[Array, Array, Array]:
    """Return psi, its standard error, and its covariance with b."""
    point = optimum.a, optimum.b, optimum.centre
    (by_a, by_b), (aa, ab, bb) = quantity.gradient(*point), optimum.variances
    with_b = ab * by_a + bb * by_b
    variance = by_a * (aa * by_a + ab * by_b) + by_b * with_b
    return quantity.value(*point), np.sqrt(np.maximum(variance, 0)), with_b


class FisherBounds(NamedTuple):
    """Treats psi as normal."""

    optimum: PlainOptimum

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        psi, error, _ = moments(self.optimum, quantity)
        return psi + special.ndtri(levels) * error
