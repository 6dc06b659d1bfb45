"""Calibrated bounds for many failures: the likelihood root with a third-order correction."""

from __future__ import annotations

import functools
from collections.abc import Callable

import numpy as np

from lifefit._arrays import Array
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.inference.matching import MatchingWeight
from lifefit.inference.profile import Profile, ProfileBounds, ProfilePoint

# Beyond this the correction is smaller than the rounding error in the log-likelihood.
_MOST_FAILURES = 1e7
_NEAR_ZERO = 0.05


class ModifiedRootBounds(ProfileBounds):
    """Approximates ``IntegratedBounds`` by r* = r + log(q / r) / r, at a profile's cost."""

    def __init__(self, maximum: LocationScaleOptimum) -> None:
        super().__init__(maximum)
        at, self._weight = maximum.derivatives, MatchingWeight(maximum)
        information = at.determinant if maximum.estimator.fixed_slope is None else -at.aa
        self._log_peak = self._log_weight(maximum.a, maximum.b) - 0.5 * np.log(information)

    def _log_weight(self, a: Array, b: Array) -> Array:
        return self._weight.log(a, b) - np.log(b)

    def _shift(self, point: ProfilePoint, root: Array) -> Array:
        log_ratio = (
            np.log(-point.score / root) + self._log_peak - self._log_weight(point.a, point.b)
        )
        useful = np.isfinite(log_ratio) & (self.maximum.likelihood.n_failures < _MOST_FAILURES)
        return np.where(useful, log_ratio / root, 0.0)

    def _correction(self, profile: Profile, psi: Array, error: Array) -> Callable[..., Array]:
        @functools.cache
        def at_estimate() -> Array:
            # The formula is 0 / 0 there, so average it from both sides.
            points = {side: profile(psi + 2 * side * _NEAR_ZERO * error) for side in (-1, 1)}
            low, high = (
                self._shift(p, self._signed_root(p, np.array(s))) for s, p in points.items()
            )
            return (low + high) / 2

        def correction(point: ProfilePoint, root: Array) -> Array:
            near, shift = np.abs(root) < _NEAR_ZERO, self._shift(point, root)
            return np.where(near, at_estimate(), shift) if near.any() else shift

        return correction
