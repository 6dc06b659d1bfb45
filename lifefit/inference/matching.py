"""The weight on the parameters under which the integrated likelihood holds its confidence.

With the number of failures settled beforehand it is dmu dsigma / sigma, and the bounds are exact
(Lawless's conditional method). As that number is left more to chance, the weight moves towards
Jeffreys's for a Poisson count. ``benchmarks/coverage_study.py`` measures the result.
"""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit.estimation.optimum import PlainOptimum

# These three were chosen by simulation, over the designs of the coverage study.
_EASING, _EARLY_FAILURES, _STATUS_ONLY = 0.75, 0.5, 0.45
# With the shape known the count is all there is, and this share evens out its steps best.
KNOWN_SHAPE_SHARE = 0.6


class MatchingWeight:
    """The weight for each group, as a density in (a, log b).

    Attributes
    ----------
    extra_failures : ndarray
        What it adds to the count of failures, for the extreme-value shape.
    """

    def __init__(self, maximum: PlainOptimum) -> None:
        sample, estimator = maximum.sample, maximum.estimator
        self._shape, self._chance = estimator.family.shape, maximum.stopping.chance
        self._share = 0.5 if estimator.fixed_slope is None else KNOWN_SHAPE_SHARE
        self.extra_failures = self._share * self._chance
        # The age whose fraction failed is estimated independently of the shape.
        self.reference = -maximum.derivatives.ab / maximum.derivatives.aa
        self._power = self._chance**_EASING - 1
        if sample.inspected.any():
            # Failures before a first inspection stay likely as b shrinks, so the weight must not.
            early = sample.groups.dot(sample.count, sample.failed & (sample.lower == 0))
            early /= sample.n_failures
            self._power = np.where(early == 1, _STATUS_ONLY, self._power + _EARLY_FAILURES * early)

    def of_slope(self, b: Array) -> Array:
        """Return the log of the part that depends on b alone."""
        return self._power * np.log(b)

    def log(self, a: Array, b: Array) -> Array:
        """Return the log of the weight."""
        if not self._chance.any():
            return self.of_slope(b)
        z = np.clip(b * self.reference - a, -600, 600)
        log_cumulative = np.where(z < -8, self._shape.logcdf(z), np.log(-self._shape.logsf(z)))
        count = self._shape.log_hazard(z) - (1 - self._share) * log_cumulative
        return self.of_slope(b) + self._chance * count
