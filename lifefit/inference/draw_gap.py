"""How far the quantiles of a plain family's draws lie from its calibrated bounds."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import maximum_of
from lifefit.inference.matching import matching_of


@quiet
def draw_gap(optimum: PlainOptimum, ages: Array) -> Array | None:
    """Return the standard errors by which one group's limits of reliability exceed its draws'.

    The matching shift goes by the age, and the draws are lines that carry one shift for all
    ages. It is None for late entry or a fixed location, whose draws may be merely normal.
    """
    estimator = optimum.estimator
    if estimator.n_free == 0 or estimator.fixed_slope is not None:
        return np.zeros(len(ages))
    if optimum.sample.truncated[0] or estimator.fixed_mu is not None:
        return None
    maximum = maximum_of(optimum)
    matching, (aa, ab, bb) = matching_of(maximum), maximum.variances
    if not np.any(carried := matching.shift_given_slope()):
        return np.zeros(len(ages))
    y = (estimator.family.axis(ages) - maximum.centre)[:, None]
    # A shift of a given b counts at each age by its share of the error there.
    share = np.sqrt((aa - ab**2 / bb) / (aa - 2 * ab * y + bb * y**2))
    return (matching.shift_at(y) - carried * share)[:, 0]
