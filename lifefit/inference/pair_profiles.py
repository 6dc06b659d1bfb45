"""Bounds on the ratio of two groups' lives, for many pairs at once.

It is the regression of ``stress_bounds.py`` on a term that marks the second group, written out so
that the pairs lie along the last axis. A pair whose search fails gets NaN.
"""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit._numerics.newton import Surface, is_peak, newton
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.estimation.drift import information_drift
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.stopping import stopping_of
from lifefit.inference.classical import moments
from lifefit.inference.matching import Information, SlopeWeight
from lifefit.inference.profile import MOST_CORRECTED
from lifefit.inference.quantities import Life
from lifefit.inference.signed_root import Profile, ProfilePoint, SignedRoot

# The coordinates are the second group's lead in a, the first's a, and b. This is how each of them
# moves a and b in either group.
_LIFT = np.array([[[0, 1], [0, 0]], [[1, 1], [0, 0]], [[0, 0], [1, 1]]], dtype=float)
# A limit farther than this in the log of a ratio, or a looser estimate, is left to the regression.
_REACH, _LOOSEST = 300.0, 20.0


def pooled(sample: Sample) -> Sample:
    """Join the groups two by two."""
    return sample.rows(slice(None), Groups(sample.groups.sizes.reshape(-1, 2).sum(axis=1)))


def _split(values: Array) -> Array:
    """Put the two groups of each pair on a first axis."""
    return np.array([values[..., ::2], values[..., 1::2]])


def _joined(first: Array, second: Array) -> Array:
    both = np.stack(np.broadcast_arrays(first, second), axis=-1)
    return both.reshape(*both.shape[:-2], -1)


def _stacked(matrices: Array) -> Array:
    return np.moveaxis(np.nan_to_num(matrices), (0, 1), (-2, -1))


def _limits(profile: Profile, estimate: Array, error: Array, scores: Array) -> Array:
    root, span = SignedRoot(profile, estimate, error), (estimate - _REACH, estimate + _REACH)
    found = root.limits(scores, error, span, 1e-6)
    found = np.where(np.isfinite(found), found, np.nan)
    return np.where(np.abs(root.excess(found, scores)[0]) < 0.05, found, np.nan)


class CommonShapePairs:
    """Consecutive pairs of groups, each pair with a shape of its own.

    Attributes
    ----------
    loglik : ndarray
        Each pair's maximum.
    """

    def __init__(self, separate: PlainOptimum) -> None:
        self._likelihood, self._given = separate.likelihood, separate.estimator.fixed_slope
        self._sample, self._gap = separate.sample, np.diff(_split(separate.centre), axis=0)[0]
        self._free = self._given is None
        weights = _split(np.where(separate.status == 0, separate.sample.n_failures, 0))
        b = weights.sum(axis=0) / np.nansum(weights / _split(separate.b), axis=0)
        first, second = _split(self._likelihood.best_intercept(b.repeat(2))[0])
        start = np.array([second - first, first, b][: 2 + self._free])
        found = newton(self._surface, start, positive=self._free)
        self._theta, at = found.point, self._surface(found.point)
        self._hessian, self._covariance = at.hessian, self._inverse(at.hessian)
        sound = found.converged & ~found.sinking & is_peak(at.hessian, 1e-9)
        sound &= np.einsum("ii...->i...", self._covariance)[:2].max(axis=0) < _LOOSEST**2
        self.loglik = np.where(sound, at.value, np.nan)

    def _slope(self, theta: Array) -> Array:
        return theta[-1] if self._given is None else self._given + 0 * theta[0]

    def _lines(self, theta: Array) -> tuple[Array, Array]:
        return _joined(theta[1], theta[0] + theta[1]), self._slope(theta).repeat(2, axis=-1)

    def _surface(self, theta: Array) -> Surface:
        own = _split(np.array(self._likelihood.derivatives(*self._lines(theta))))
        (value, a, b, aa, ab, bb), (_, a2, _, aa2, ab2, _) = own.sum(axis=0), own[1]
        hessian, size = np.array([[aa2, aa2, ab2], [aa2, aa, ab], [ab2, ab, bb]]), len(theta)
        return Surface(value, np.array([a2, a, b])[:size], hessian[:size, :size])

    @staticmethod
    def _inverse(hessian: Array) -> Array:
        return np.moveaxis(np.linalg.pinv(-_stacked(hessian), 0, hermitian=True), (-2, -1), (0, 1))

    def _information(self, theta: Array, triggered: Array) -> tuple[Information, Array]:
        at, lift = self._surface(theta), _LIFT[: len(theta)]
        own = _split(information_drift(self._likelihood, *self._lines(theta), triggered))
        drift = np.tensordot(np.einsum("iag,jbg,kcg->ijkgabc", lift, lift, lift), own, 4)
        return Information(self._inverse(at.hessian), drift, self._slope(theta)), at.gradient[-1]

    def _matching(self) -> tuple[Information, SlopeWeight | None]:
        triggered = stopping_of(self._sample, None).triggered
        peak = self._information(self._theta, triggered)[0]

        def profile(b: Array) -> tuple[Information, Array]:
            start = _joined(*np.cumsum(self._nearest(-1, b)[1::-1], axis=0))
            first, second = _split(self._likelihood.best_intercept(b.repeat(2, axis=-1), start)[0])
            return self._information(np.array([second - first, first, b]), triggered)

        weighted = self._free and peak.drift.any()
        return peak, SlopeWeight(pooled(self._sample), peak, profile) if weighted else None

    def _nearest(self, held: int, value: Array) -> Array:
        """Return the best coordinates with one held, were the likelihood normal."""
        along = self._covariance[held] / self._covariance[held, held]
        return self._theta[:, None] + along[:, None] * (value - self._theta[held])

    def _along(self, y: Array, free: Array) -> tuple[Surface, Array]:
        """Return the surface where the lead in a is b y, and the score in that lead."""
        value, gradient, hessian = self._surface(np.array([self._slope(free) * y, *free]))
        if self._free:
            gradient[-1] += y * gradient[0]
            hessian[-1] += y * hessian[0]
            hessian[:, -1] += y * hessian[:, 0]
        return Surface(value, gradient[1:], hessian[1:, 1:]), gradient[0]

    def _gradient(self, y: Array) -> Array:
        return np.array([1 + 0 * y, 0 * y, -y])[: len(self._theta)]

    def log_ratio(self, scores: Array, bounds: str) -> Array:
        """Return the log of each ratio of lives, and then a row of limits for each score."""
        b = self._slope(self._theta)
        best = np.where(np.isnan(self.loglik), np.nan, self._theta[0] / b)
        along = np.einsum("ijp,jp->ip", self._covariance, self._gradient(best))
        error = np.sqrt((along * self._gradient(best)).sum(axis=0)) / b
        if bounds == "fisher":
            return self._gap + np.vstack([best, best + scores * error])
        corrected = _split(self._sample.n_failures).sum(axis=0) < MOST_CORRECTED
        peak, slope = self._matching() if bounds == "calibrated" else (None, None)
        rates, volume = along[1:] / (b * error**2), np.linalg.slogdet(_stacked(self._hessian))[1]
        last = best, self._theta[1:, None]

        def log_weight(b: Array) -> Array:
            return (slope.log(np.log(b)) if slope else 0.0) - 3 * np.log(b)

        def profile(y: Array) -> ProfilePoint:
            nonlocal last
            # The step from the last solution is linear, and is not taken where b would halve.
            step = rates[:, None] * (y - last[0])
            start = last[1] + step * (not self._free or np.abs(step[-1]) < last[1][-1] / 2)
            found = newton(lambda x: self._along(y, x)[0], start, positive=self._free)
            (at, score), own = self._along(y, found.point), self._slope(found.point)
            last = (
                np.where(found.converged, y, best),
                np.where(found.converged, found.point, self._theta[1:, None]),
            )
            fall = np.where(found.converged, self.loglik - at.value, np.nan)
            if peak is None:
                return ProfilePoint(fall, score * own)
            factor = (np.linalg.slogdet(_stacked(at.hessian))[1] - volume) / 2
            factor = np.where(corrected, factor + log_weight(b) - log_weight(own), np.nan)
            shift = peak.shift(self._gradient(y), slope.power if slope else 0.0)
            return ProfilePoint(fall, score * own, score, factor, shift * corrected)

        return self._gap + np.vstack([best, _limits(profile, best, error, scores)])


def log_life_ratio(separate: PlainOptimum, z: float, scores: Array, bounds: str) -> Array:
    """Do as ``log_ratio`` does for the lives at one z, each group with its own shape.

    The bounds are Fisher's or the likelihood's.
    """
    if separate.estimator.fixed_slope is not None:
        return CommonShapePairs(separate).log_ratio(scores, bounds)
    life = Life(separate.estimator.family, np.array([[z]]))
    lives, errors, with_b = (_split(np.ravel(part)) for part in moments(separate, life))
    best, error = lives[1] - lives[0], np.hypot(*errors)
    if bounds == "fisher":
        return np.vstack([best, best + scores * error])
    centres, slopes = (_split(values)[:, None] for values in (separate.centre, separate.b))
    top = _split(separate.derivatives.value).sum(axis=0)

    def along(psi: Array, x: Array) -> tuple[Surface, Array]:
        """The coordinates are the first group's life, and each group's log b."""
        b, y = np.exp(x[1:]), np.array([x[0], x[0] + psi]) - centres
        at = separate.likelihood.derivatives(_joined(*(b * y - z)), _joined(*b))
        value, by_a, by_b, aa, ab, bb = map(_split, at)
        by_y, by_log = b * by_a, b * (by_a * y + by_b)
        mixed, none = by_y + b * b * (aa * y + ab), 0 * psi
        first, second = by_log + b * b * (aa * y * y + 2 * ab * y + bb)
        rows = [(b * b * aa).sum(axis=0), *mixed], [mixed[0], first, none], [mixed[1], none, second]
        return Surface(value.sum(axis=0), np.array([by_y.sum(0), *by_log]), np.array(rows)), by_y[1]

    def profile(psi: Array) -> ProfilePoint:
        moved = np.array([-1, 1])[:, None, None] * (psi - best) / error**2
        log_b = np.log(slopes) + np.clip(moved * with_b[:, None] / slopes, -1, 1)
        start = np.array([lives[0] + moved[0] * errors[0] ** 2, *log_b])
        found = newton(lambda x: along(psi, x)[0], start)
        at, slope = along(psi, found.point)
        return ProfilePoint(np.where(found.converged, top - at.value, np.nan), slope)

    return np.vstack([best, _limits(profile, best, error, scores)])
