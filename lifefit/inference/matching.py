"""What makes bounds from the likelihood hold their confidence, under any design.

They start from the weight dmu dsigma / sigma, which is exact where no age was fixed in advance
(Lawless's conditional method). Peers's matching equation (1965, J. R. Statist. Soc. B 27, 9-16)
says what fixed ages add: for the shape a power of b in the weight, and for any other quantity a
shift of its normal score.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from lifefit._arrays import Array
from lifefit.data.sample import Sample
from lifefit.estimation.drift import information_drift
from lifefit.estimation.optimum import PlainOptimum
from lifefit.inference.quantities import Curve, Quantity

# The power is found at the maximum and these standard errors of log b. Each holds from its knot on.
_STEPS = np.array([-2.0, -1.0, 1.0, 2.0])[:, None]
_KNOTS = np.array([-4.0, -1.5, -0.5, 0.5, 1.5])[:, None]
# Below this standard error of log b the power hardly changes within the bounds.
_STEADY = 0.1
# The shift is a second-order term, which means nothing once it outgrows the first order.
_MOST_SHIFT = 1.0


def matching_shift(drift: Array, covariance: Array, gradient: Array) -> Array:
    """Return how many standard errors both limits of psi must rise by.

    ``drift[i, j, k]`` is the derivative in coordinate k of the information's entry (i, j), as far
    as fixed ages cause it. ``gradient`` is that of psi. Later axes broadcast.
    """
    along = np.einsum("ij...,j...->i...", covariance, gradient)
    along = along / np.sqrt(np.einsum("i...,i...->...", along, gradient))
    moved = np.einsum("ijk...,j...->ik...", drift, along)
    own = np.einsum("ik...,i...,k...->...", moved, along, along)
    return np.einsum("ik...,ik...->...", moved, covariance) - own / 2


class Information(NamedTuple):
    """The inverse and the drift of the information at some point, whose last coordinate is b."""

    covariance: Array
    drift: Array
    b: Array

    @property
    def power(self) -> Array:
        """The power of b that shifts the limits of b as they must be.

        It is 0 for a complete sample, and 1 where a time stopped the test with few units failed.
        """
        shift = matching_shift(self.drift, self.covariance, np.eye(len(self.drift))[-1])
        return shift * self.b / np.sqrt(self.covariance[-1, -1])

    def shift(self, gradient: Array, power: Array | float) -> Array:
        """Return the shift of a quantity's limits that is left, under that power of b."""
        along = np.einsum("ij...,j...->i...", self.covariance, gradient)
        given = power / self.b * along[-1] / np.sqrt((along * gradient).sum(axis=0))
        shift = matching_shift(self.drift, self.covariance, gradient) - given
        return np.clip(np.where(np.isnan(shift), 0.0, shift), -_MOST_SHIFT, _MOST_SHIFT)


class SlopeWeight:
    """What fixed ages add to the weight on b.

    Beside the maximum other ages may be the informative ones, so the power follows the profile.
    ``profile`` gives the information along it, and the score in b.
    """

    def __init__(
        self,
        sample: Sample,
        peak: Information,
        profile: Callable[[Array], tuple[Information, Array]],
    ) -> None:
        self.power = self._first = peak.power
        spread = np.fmin(np.sqrt(peak.covariance[-1, -1]) / peak.b, 1.0)
        self._knots = self._bends = np.zeros((0, len(spread)))
        if not (loose := spread > _STEADY).any():
            return
        beside, score = profile(peak.b * np.exp(_STEPS * spread))
        # Failures before a first inspection put score / b^2 into the drift, and its mean is 0.
        early = (
            sample.groups.dot(sample.count, sample.failed & (sample.lower == 0)) / sample.n_failures
        )
        beside.drift[-1, -1, -1] += early * score / beside.b**2
        powers = np.where(loose & np.isfinite(powers := beside.power), powers, self.power)
        powers = np.concatenate([powers[:2], [self.power], powers[2:]])
        # As b shrinks, the likelihood keeps a factor b for each failure that was timed from new.
        # With fewer than two, the weight must make up the rest, or b = 0 would take all the mass.
        least = np.maximum(2 - sample.timed_from_new, 0)
        self._first = np.where(loose, np.maximum(powers[0], least), self.power)
        self._knots = np.log(peak.b) + _KNOTS * spread
        self._bends = np.diff(powers, axis=0, prepend=[self._first])

    def log(self, log_b: Array) -> Array:
        beyond = np.maximum(log_b[..., None, :] - self._knots, 0)
        return self._first * log_b + (self._bends * beyond).sum(axis=-2)


class Matching:
    """The weight of each group of a plain family, as a density in (a, log b), and its shifts.

    Attributes
    ----------
    extra_failures : ndarray
        With the shape known the weight is Jeffreys's, which adds up to half a failure.
    """

    def __init__(self, maximum: PlainOptimum) -> None:
        self._maximum, (aa, ab, bb) = maximum, maximum.variances
        drift = self._drift(maximum.a, maximum.b)
        self._peak = Information(np.array([[aa, ab], [ab, bb]]), drift, maximum.b)
        self.extra_failures, self._slope = np.zeros_like(aa), None
        if maximum.estimator.fixed_slope is not None:
            self.extra_failures = -0.5 * drift[0, 0, 0] * aa
        elif drift.any():
            self._slope = SlopeWeight(maximum.sample, self._peak, self._profile)

    def _drift(self, a: Array, b: Array) -> Array:
        return information_drift(self._maximum.likelihood, a, b, self._maximum.stopping.triggered)

    def _profile(self, b: Array) -> tuple[Information, Array]:
        a, at = self._maximum.likelihood.best_intercept(b, self._maximum.intercept_near(b))
        covariance = np.array([[-at.bb, at.ab], [at.ab, -at.aa]]) / at.determinant
        return Information(covariance, self._drift(a, b), b), at.b

    def of_slope(self, b: Array) -> Array:
        """Return the log of the part of the weight that depends on b."""
        log_b = np.log(b)
        return self._slope.log(log_b) - log_b if self._slope else -log_b

    def log(self, a: Array, b: Array) -> Array:
        """Return the log of the weight."""
        return self.of_slope(b) - self.extra_failures * a

    def shift_at(self, y: Array) -> Array:
        """Return how many standard errors the limits of the reliability at y must rise by."""
        assert self._slope
        return self._peak.shift(np.array([np.ones_like(y), -y]), self._slope.power)

    def shift(self, quantity: Quantity, psi: Array) -> Array | float:
        """Return the shift at a limit. It goes by the age, so lives and reliabilities agree."""
        if not (self._slope and isinstance(quantity, Curve)):
            return 0.0
        by_b = quantity.curve(psi, self._maximum.b, self._maximum.centre)[1]
        return self.shift_at(by_b + 0 * psi)

    def shift_given_slope(self) -> Array | float:
        """Return one shift of a given b, for draws that must serve every age at once.

        It is right on average at the two ages where the errors in b and in a given b count alike.
        """
        if not self._slope:
            return 0.0
        at, bb = self._maximum.derivatives, self._peak.covariance[1, 1]
        ages = -at.ab / at.aa + np.array([[-1], [1]]) / np.sqrt(-at.aa * bb)
        return np.sqrt(2) * self.shift_at(ages).mean(axis=0)


def matching_of(maximum: PlainOptimum) -> Matching:
    """Return the weight. Like all that serves bounds, that of a single fit is kept with it."""
    kept = maximum.for_bounds if len(maximum.a) == 1 else {}
    return kept.get(Matching) or kept.setdefault(Matching, Matching(maximum))
