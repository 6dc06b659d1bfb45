"""The joint confidence region of two parameters."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.estimation.general import GeneralOptimum
from lifefit.estimation.optimum import Optimum, PlainOptimum
from lifefit.inference.signed_root import SignedRoot, differenced

_RAYS = 240


@quiet
def contour(maximum: Optimum, confidence: float) -> dict[str, Array]:
    """Return the parameters where one group's likelihood has dropped by chi-squared(2) / 2.

    It follows rays from the maximum. A plain family's log-likelihood is concave in (a, b), so there
    each ray crosses that level once.
    """
    loglik: Callable[[Array], Array]
    if isinstance(maximum, GeneralOptimum):
        peak, loglik, free = maximum.theta, maximum.likelihood, maximum.estimator.free
        (aa, ab), (_, bb) = maximum.covariance[np.ix_(free, free)]
    else:
        assert isinstance(maximum, PlainOptimum)
        peak, free, (aa, ab, bb) = np.array([maximum.a, maximum.b]), [0, 1], maximum.variances
        loglik = lambda point: maximum.likelihood.value(*point)  # noqa: E731
    angle = np.linspace(0, 2 * np.pi, _RAYS + 1)[:, None]
    rays, by_b = np.zeros((len(peak), 1, *angle.shape)), np.sqrt(bb) * np.sin(angle)
    rays[free, 0] = ab / bb * by_b + np.sqrt(aa - ab * ab / bb) * np.cos(angle), by_b
    peak, edge = peak[:, None, None], 30 / np.abs(rays).max(axis=(0, 1))
    if isinstance(maximum, PlainOptimum):
        edge = np.where(by_b < 0, np.minimum(-0.999 * maximum.b / by_b, 1e3), 1e3)
    profile = differenced(lambda reach: maximum.loglik - loglik(peak + reach * rays), 1e-6)
    score = np.sqrt(-2 * np.log1p(-confidence))
    start = np.minimum(score, edge / 2)
    reach = SignedRoot(profile, 0 * edge, 1.0).limits(score, 0.5, (0.0, edge), 1e-7, start)
    ring = (peak + np.minimum(reach, edge) * rays)[:, 0, :, 0]
    if isinstance(maximum, PlainOptimum):
        ring = np.array([maximum.centre + ring[0] / ring[1], np.log(ring[1])])
    return maximum.estimator.model.parameters(ring)
