"""Fisher-matrix bounds, from the observed information."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.inference.quantities import Quantity


class FisherBounds:
    """Treats psi as normal, with the variance that the delta method gives."""

    def __init__(self, optimum: LocationScaleOptimum) -> None:
        self.optimum = optimum

    @cached_property
    def covariance(self) -> tuple[Array, Array, Array]:
        """Entries aa, ab and bb. They are NaN where the information is not positive definite."""
        optimum, estimator = self.optimum, self.optimum.estimator
        aa, ab, bb = self._hessian()
        zero = np.zeros(aa.shape)
        if estimator.n_free == 0:
            return zero, zero, zero
        if estimator.fixed_slope is not None:
            return np.where(aa < 0, -1 / aa, np.nan), zero, zero
        if estimator.fixed_mu is not None:
            offset = optimum.a / optimum.b
            along = (aa * offset + 2 * ab) * offset + bb
            variance = np.where(along < 0, -1 / along, np.nan)
            return variance * offset * offset, variance * offset, variance
        determinant = aa * bb - ab * ab
        determinant = np.where((determinant > 0) & (aa < 0), determinant, np.nan)
        return -bb / determinant, ab / determinant, -aa / determinant

    def _hessian(self) -> tuple[Array, Array, Array]:
        optimum, family = self.optimum, self.optimum.estimator.family
        at, a, b = optimum.derivatives, optimum.a, optimum.b
        if optimum.estimator.is_maximum:
            return at.aa, at.ab, at.bb
        # Away from the maximum the Hessian depends on the coordinates. Weibull++ takes it in the
        # parameters that users see, which adds these gradient terms in (mu, log b).
        by_mu, by_log_b = at.a * b, at.a * a + at.b * b
        mu_mu = -family.location.power * by_mu
        log_log = by_log_b * (1 - (family.scale.power if family.scale else 0))
        offset = a / b
        return (
            at.aa + mu_mu / b**2,
            at.ab + (by_mu - mu_mu * offset) / b**2,
            at.bb + (mu_mu * offset**2 - 2 * by_mu * offset + log_log) / b**2,
        )

    def moments(self, quantity: Quantity) -> tuple[Array, Array, Array]:
        """Return psi, its standard error, and its covariance with b."""
        optimum = self.optimum
        point = optimum.a, optimum.b, optimum.likelihood.centre
        by_a, by_b = quantity.gradient(*point)
        aa, ab, bb = self.covariance
        with_b = ab * by_a + bb * by_b
        variance = by_a * (aa * by_a + ab * by_b) + by_b * with_b
        return quantity.value(*point), np.sqrt(np.maximum(variance, 0)), with_b

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        """Return the psi that the truth lies below with each level of confidence."""
        psi, error, _ = self.moments(quantity)
        return psi + special.ndtri(levels) * error
