"""Quantiles of a product of beta variables, which bound an estimate made of survival fractions.

The product is replaced by the beta variable with the same mean and variance. Without suspensions
that is exact, and the bounds are Clopper and Pearson's.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet, running_total

# Above this shape a Cornish-Fisher series is good to seven digits, and many times faster.
_LARGE = 1000.0
_SIGNS = np.array([[-1.0], [1.0], [-1.0], [1.0]])


@dataclass(frozen=True, eq=False)
class BetaProduct:
    """Products of independent beta variables, as logs of the mean and of E[X²] / E[X]²."""

    log_mean: Array
    log_spread: Array

    @classmethod
    @quiet
    def of(cls, a: Array, b: Array | float) -> BetaProduct:
        """Return Beta(a, b), which is 1 where b is 0, and otherwise 0 where a is 0."""
        odds = np.where(b > 0, b / a, 0.0)
        return cls(-np.log1p(odds), np.log1p(odds / (a + b + 1)))

    @classmethod
    def surviving(cls, at_risk: Array, failures: Array) -> BetaProduct:
        """Return the reliability after none, one, two and so on of the risk sets."""
        each = cls.of(at_risk - failures + 1, failures)
        return cls(running_total(each.log_mean), running_total(each.log_spread))

    def __getitem__(self, rows: Array | slice) -> BetaProduct:
        return BetaProduct(self.log_mean[rows], self.log_spread[rows])

    def __mul__(self, other: BetaProduct) -> BetaProduct:
        return BetaProduct(self.log_mean + other.log_mean, self.log_spread + other.log_spread)

    @quiet
    def log_quantile(self, level: float) -> Array:
        """Return the log of each product's quantile. Levels 0 and 1 give the ends of (0, 1)."""
        if level in (0, 1):
            return np.full(len(self.log_mean), np.log(level))
        a = -np.expm1(self.log_mean) / np.expm1(self.log_spread) - np.exp(self.log_mean)
        b = a * np.expm1(-self.log_mean)
        result = self.log_mean.copy()
        varies = (result < 0) & (result > -np.inf)
        large = varies & (np.minimum(a, b) > _LARGE)
        result[large] = special.log_expit(log_odds_quantile(a[large], b[large], level))
        # Of x and 1 - x, the smaller keeps its digits.
        low, high = varies & ~large & (a <= b), varies & ~large & (a > b)
        result[low] = np.log(_beta_quantile(a[low], b[low], level))
        result[high] = np.log1p(-_beta_quantile(b[high], a[high], 1 - level))
        return result


@quiet
def gamma_quantile(mean: Array, variance: Array, level: float) -> Array:
    if level in (0, 1):
        return np.full(len(mean), np.inf if level else 0.0)
    shape, result = mean**2 / variance, mean.copy()
    large, small = shape > _LARGE, shape <= _LARGE
    result[large] = np.exp(_cornish_fisher(_log_gamma_cumulants(shape[large]), level))
    result[small] = special.gammaincinv(shape[small], level)
    return np.where(large | small, result * mean / shape, mean)


def log_odds_quantile(a: Array, b: Array, level: Array | float) -> Array:
    """Return the log odds of a beta quantile, for large shapes."""
    return _cornish_fisher(_log_gamma_cumulants(a) + _SIGNS * _log_gamma_cumulants(b), level)


def _beta_quantile(small: Array, other: Array, level: float) -> Array:
    """Invert the beta distribution, by its gamma limit where SciPy's inverse loses digits."""
    result, far = np.empty(len(small)), other > 1e4 * np.maximum(small, 1)
    result[~far] = special.betaincinv(small[~far], other[~far], level)
    gamma = special.gammaincinv(small[far], level)
    result[far] = -np.expm1(-gamma / (other[far] + (small[far] - 1) / 2))
    return result


def _log_gamma_cumulants(shape: Array) -> Array:
    """Return digamma and its three derivatives, for large shapes."""
    x = 1 / shape
    square = x * x
    mean = np.log(shape) - x / 2 - square / 12
    return np.array([mean, x + square / 2, -square * (1 + x), 2 * square * x])


def _cornish_fisher(cumulants: Array, level: Array | float) -> Array:
    mean, variance, third, fourth = cumulants
    z, deviation = special.ndtri(level), np.sqrt(variance)
    skew, kurtosis = third / (variance * deviation), fourth / variance**2
    shift = skew * (z**2 - 1) / 6 + kurtosis * (z**3 - 3 * z) / 24
    return mean + deviation * (z + shift - skew**2 * (2 * z**3 - 5 * z) / 36)
