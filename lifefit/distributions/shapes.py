"""The standard shapes behind every location-scale family.

One shape gives a family its likelihood, its probability paper and its rank regression.
Callers run these under ``quiet``: infinities are ordinary values here.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from scipy import special

from lifefit._arrays import Array, log1mexp
from lifefit._numerics.roots import find_roots

Terms = tuple[Array, Array, Array]
"""A function's value with its first and second derivatives."""

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# From this many values on, several of NumPy's vector instructions beat one special function.
_MANY = 500


class Shape(ABC):
    """A distribution of z with no parameters and a log-concave density."""

    def __reduce__(self) -> str:
        # The engine tells shapes by identity, so a copy sent to a worker must be the same object.
        return next(name for name, value in globals().items() if value is self)

    @abstractmethod
    def logpdf(self, z: Array) -> Array: ...

    @abstractmethod
    def logsf(self, z: Array) -> Array: ...

    @abstractmethod
    def logcdf(self, z: Array) -> Array: ...

    @abstractmethod
    def from_logsf(self, logsf: Array) -> Array: ...

    @abstractmethod
    def density_terms(self, z: Array) -> Terms:
        """Return the log density and its derivatives."""

    @abstractmethod
    def log_mgf(self, s: Array) -> Terms:
        """Return log E[exp(sZ)] and its derivatives, which give the moments of life."""

    def log_hazard(self, z: Array) -> Array:
        return self.logpdf(z) - self.logsf(z)

    def hazard_terms(self, z: Array) -> tuple[Array, Array]:
        """Return the hazard, and the derivative of its log."""
        hazard = -self.survival_terms(z)[1]
        return hazard, self.density_terms(z)[1] + hazard

    def from_log_hazard(self, log_hazard: Array) -> Terms:
        """Invert ``log_hazard``, with the derivatives of the inverse."""

        def equation(z: Array) -> tuple[Array, Array]:
            at = self.log_hazard(z)
            return at - log_hazard, self.density_terms(z)[1] + np.exp(at)

        start = np.where(log_hazard < 0, -np.sqrt(-2 * log_hazard), np.exp(log_hazard))
        # Far to the right a normal's hazard is z + 1 / z, and its derivatives are all rounding.
        far = log_hazard > 5
        z = np.where(
            far, start - 1 / start, find_roots(equation, np.where(far, np.nan, start), 1.0)
        )
        (_, score, bend), hazard = self.density_terms(z), np.exp(log_hazard)
        slope = np.where(far, 1 / z, score + hazard)
        return z, 1 / slope, np.where(far, z, -(bend + hazard * slope) / slope**3)

    @abstractmethod
    def survival_terms(self, z: Array) -> Terms:
        """Return ``logsf`` and its derivatives."""

    def failure_terms(self, z: Array) -> Terms:
        """Return ``logcdf`` and its derivatives."""
        logpdf, score, _ = self.density_terms(z)
        logcdf = self.logcdf(z)
        ratio = np.exp(logpdf - logcdf)
        return logcdf, ratio, ratio * (score - ratio)

    def log_between(self, low: Array, high: Array) -> Array:
        """Return the log of P(low < Z <= high)."""
        # logsf keeps its relative accuracy in the left tail too, so one form serves both tails.
        start = self.logsf(low)
        return start + np.log(-np.expm1(self.logsf(high) - start))

    def ppf(self, probability: Array) -> Array:
        return self.from_logsf(np.log1p(-probability))

    def cdf(self, z: Array) -> Array:
        return -np.expm1(self.logsf(z))


class _SmallestExtreme(Shape):
    @staticmethod
    def _cumulative_hazard(z: Array) -> Array:
        # The cap keeps 0 * inf out of the derivatives; the probability is zero long before it.
        return np.exp(np.minimum(z, 600.0))

    def logpdf(self, z: Array) -> Array:
        return np.minimum(z, 1e300) - np.exp(z)

    def logsf(self, z: Array) -> Array:
        return -np.exp(z)

    def logcdf(self, z: Array) -> Array:
        return np.where(z < -40, z, log1mexp(-np.exp(z)))

    def log_hazard(self, z: Array) -> Array:
        return z

    def hazard_terms(self, z: Array) -> tuple[Array, Array]:
        return np.exp(z), np.ones_like(z)

    def from_log_hazard(self, log_hazard: Array) -> Terms:
        return log_hazard, np.ones_like(log_hazard), np.zeros_like(log_hazard)

    def from_logsf(self, logsf: Array) -> Array:
        return np.log(-logsf)

    def density_terms(self, z: Array) -> Terms:
        hazard = self._cumulative_hazard(z)
        return z - hazard, 1 - hazard, -hazard

    def survival_terms(self, z: Array) -> Terms:
        logsf = -self._cumulative_hazard(z)
        return logsf, logsf, logsf

    def log_mgf(self, s: Array) -> Terms:
        return special.gammaln(1 + s), special.digamma(1 + s), special.zeta(2, 1 + s)


class _Normal(Shape):
    def logpdf(self, z: Array) -> Array:
        return -0.5 * z * z - _LOG_ROOT_TWO_PI

    def logsf(self, z: Array) -> Array:
        if np.size(z) < _MANY:
            return special.log_ndtr(-z)
        tail = special.ndtr(-np.abs(z))
        logsf = np.where(z < 0, np.log1p(-tail), np.log(tail))
        if (far := z > 30).any():
            logsf[far] = special.log_ndtr(-z[far])
        return logsf

    def logcdf(self, z: Array) -> Array:
        return special.log_ndtr(z)

    def from_logsf(self, logsf: Array) -> Array:
        return -special.ndtri_exp(logsf)

    def density_terms(self, z: Array) -> Terms:
        return self.logpdf(z), -z, np.full_like(z, -1.0)

    def log_hazard(self, z: Array) -> Array:
        far_right = -np.log(special.erfcx(z / math.sqrt(2))) + 0.5 * math.log(2 / math.pi)
        return np.where(z > 0, far_right, super().log_hazard(z))

    def survival_terms(self, z: Array) -> Terms:
        logsf = self.logsf(z)
        hazard = np.exp(self.logpdf(z) - logsf)
        # Far to the right, the difference of two huge logs has too few digits left.
        if (far := z > 30).any():
            hazard[far] = math.sqrt(2 / math.pi) / special.erfcx(z[far] / math.sqrt(2))
        return logsf, -hazard, hazard * (z - hazard)

    def log_mgf(self, s: Array) -> Terms:
        return 0.5 * s * s, s, np.ones_like(s)


class _Logistic(Shape):
    def logpdf(self, z: Array) -> Array:
        near = -np.abs(z)
        return near - 2 * np.log1p(np.exp(near))

    def logsf(self, z: Array) -> Array:
        return self.logcdf(-z)

    def logcdf(self, z: Array) -> Array:
        return -(np.log1p(np.exp(-np.abs(z))) - np.minimum(z, 0))

    def log_hazard(self, z: Array) -> Array:
        return self.logcdf(z)

    def from_log_hazard(self, log_hazard: Array) -> Terms:
        # The hazard stays below 1.
        z = np.where(log_hazard < 0, log_hazard - log1mexp(log_hazard), np.inf)
        odds = np.where(z < np.inf, np.exp(z), 0.0)
        return z, 1 + odds, odds * (1 + odds)

    def from_logsf(self, logsf: Array) -> Array:
        return log1mexp(logsf) - logsf

    def density_terms(self, z: Array) -> Terms:
        logpdf = self.logpdf(z)
        return logpdf, np.tanh(-0.5 * z), -2 * np.exp(logpdf)

    def survival_terms(self, z: Array) -> Terms:
        logsf, hazard = self.logsf(z), 1 / (1 + np.exp(-z))
        return logsf, -hazard, -hazard * np.exp(logsf)

    def log_mgf(self, s: Array) -> Terms:
        rest = np.where(s < 1, 1 - s, np.nan)
        value = np.where(s < 1, special.gammaln(1 + s) + special.gammaln(rest), np.inf)
        slope = special.digamma(1 + s) - special.digamma(rest)
        return value, slope, special.zeta(2, 1 + s) + special.zeta(2, rest)


LOGISTIC: Shape = _Logistic()
EXTREME: Shape = _SmallestExtreme()
NORMAL: Shape = _Normal()
