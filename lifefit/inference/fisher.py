"""Fisher-matrix bounds on a plain family: the delta method, with derivatives in closed form."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.inference.quantities import Quantity


def moments(optimum: LocationScaleOptimum, quantity: Quantity) -> tuple[Array, Array, Array]:
    """Return psi, its standard error, and its covariance with b."""
    point = optimum.a, optimum.b, optimum.centre
    (by_a, by_b), (aa, ab, bb) = quantity.gradient(*point), optimum.variances
    with_b = ab * by_a + bb * by_b
    variance = by_a * (aa * by_a + ab * by_b) + by_b * with_b
    return quantity.value(*point), np.sqrt(np.maximum(variance, 0)), with_b


class FisherBounds(NamedTuple):
    """Treats psi as normal."""

    optimum: LocationScaleOptimum

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        """Return the psi that the truth lies below with each level of confidence."""
        psi, error, _ = moments(self.optimum, quantity)
        return psi + special.ndtri(levels) * error
