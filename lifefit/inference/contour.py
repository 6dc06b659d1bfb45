"""The joint confidence region of both parameters."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.estimation.optimum import LocationScaleOptimum

_RAYS = 240


@quiet
def contour(maximum: LocationScaleOptimum, confidence: float) -> dict[str, Array]:
    """Return the parameters where one group's likelihood has dropped by chi-squared(2) / 2.

    The log-likelihood is concave in (a, b), so each ray from the maximum crosses that level once.
    """
    aa, ab, bb = maximum.variances
    angle = np.linspace(0, 2 * np.pi, _RAYS + 1)[:, None]
    by_b = np.sqrt(bb) * np.sin(angle)
    by_a = ab / bb * by_b + np.sqrt(aa - ab * ab / bb) * np.cos(angle)
    drop = -np.log1p(-confidence)

    def equation(reach: Array) -> tuple[Array, Array]:
        at = maximum.likelihood.derivatives(maximum.a + reach * by_a, maximum.b + reach * by_b)
        return maximum.derivatives.value - at.value - drop, -(at.a * by_a + at.b * by_b)

    edge = np.where(by_b < 0, np.minimum(-0.999 * maximum.b / by_b, 1e3), 1e3)
    start = np.minimum(np.sqrt(2 * drop), edge / 2)
    reach = np.minimum(find_roots(equation, start, 0.5, 0.0, edge), edge)
    around = replace(maximum, a=maximum.a + reach * by_a, b=maximum.b + reach * by_b)
    return {name: values[:, 0] for name, values in around.parameters().items()}
