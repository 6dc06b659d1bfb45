"""The profile likelihood of a plain family."""

from __future__ import annotations

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.roots import find_roots
from lifefit.distributions.shapes import LOGISTIC
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.rows import Derivatives
from lifefit.inference.classical import moments
from lifefit.inference.matching import matching_of
from lifefit.inference.quantities import Curve, Life, LogMean, Quantity, Slope, StandardAge
from lifefit.inference.signed_root import Profile, ProfilePoint, SignedRoot

# Beyond this the modified root's correction is less than the rounding in the log-likelihood.
MOST_CORRECTED = 1e7
_SCAN = np.linspace(-3, 1, 17)
_NEWTON_STEPS = 16


class ProfileBounds:
    """Likelihood bounds, or with ``modified`` the calibrated ones for many failures.

    The modified root approximates ``IntegratedBounds``, at a profile's cost.
    """

    def __init__(self, maximum: PlainOptimum, *, modified: bool = False) -> None:
        self.maximum, self._weight = maximum, matching_of(maximum) if modified else None
        # With truncation, a smaller b only adds rounding error to a profile that has levelled.
        self._least_log_b = np.log(maximum.b) - np.where(maximum.sample.truncated, 8.0, 30.0)
        if self._weight:
            at, a, b = maximum.derivatives, maximum.a, maximum.b
            information = at.determinant if maximum.estimator.fixed_slope is None else -at.aa
            peak = self._weight.log(a, b) - np.log(b) - 0.5 * np.log(information)
            self._log_peak = np.where(maximum.sample.n_failures < MOST_CORRECTED, peak, np.nan)

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        maximum, estimator = self.maximum, self.maximum.estimator
        if estimator.fixed_slope is not None:
            # Every quantity rises with a, so bounds on a carry over. Here psi is a itself.
            intercept = StandardAge(estimator.family, maximum.centre[None, :])
            a = self._solve(intercept, self._at_fixed_slope, levels)
            return quantity.value(a, maximum.b, maximum.centre)
        if estimator.fixed_mu is not None:
            return self._limits_at_fixed_mu(quantity, levels)
        if isinstance(quantity, Curve):
            found = self._by_newton(quantity, levels)
            if (left := np.isnan(found)).any():
                rest = self._solve(quantity, self._over_slope(quantity), levels, left)
                found = np.where(left, rest, found)
            if isinstance(quantity, LogMean) and estimator.family.shape is LOGISTIC:
                # The mean ends at b = 1, where its profile is too steep to follow.
                log_b = self._solve(Slope(estimator.family), self._over_intercept(), 1 - levels)
                return np.where(log_b <= 0, np.inf, found)
            return found
        return self._solve(quantity, self._over_intercept(), levels)

    def _point(self, a: Array, b: Array, loglik: Array, slope: Array, score: Array) -> ProfilePoint:
        """The score is across the constraint, times the root of the information along it."""
        fall = self.maximum.loglik - loglik
        if not self._weight:
            return ProfilePoint(fall, slope)
        return ProfilePoint(fall, slope, score, self._log_peak - self._weight.log(a, b) + np.log(b))

    def _by_newton(self, quantity: Curve, levels: Array) -> Array:
        """Step in psi and b at once, with one pass over the rows a step. NaN where that strays.

        The search in ``_solve`` is safe, but finds the best b afresh for each psi that it tries.
        """
        maximum, likelihood = self.maximum, self.maximum.likelihood
        (estimate, error, with_b), scores = moments(maximum, quantity), special.ndtri(levels)
        psi = estimate + scores * error
        found = np.full(psi.shape, np.nan)
        if not isinstance(quantity, Life | StandardAge):
            return found
        # Along such a straight line, a likelihood that is not truncated has one maximum. With a
        # single failure r* can reach a score twice, and the search decides which is meant.
        psi = np.where(maximum.sample.truncated | (maximum.sample.n_failures < 2), np.nan, psi)
        b = maximum.b * np.exp(np.clip(scores * with_b / (error * maximum.b), -2, 1))
        a, at, move = maximum.a, maximum.derivatives, 0 * psi

        def best_slope(psi: Array) -> tuple[Array, Array, Derivatives, Array, Array]:
            """Return the top of the line if the likelihood is quadratic about the latest point."""
            on, by_b, _, _ = quantity.curve(psi, b, likelihood.centre)
            near = at.moved(on - a, 0.0)
            second = (at.aa * by_b + 2 * at.ab) * by_b + at.bb
            move = np.clip(-(near.a * by_b + near.b) / second, -0.7 * b, 2 * b)
            return on + by_b * move, b + move, near.moved(by_b * move, move), second, move

        def profile(psi: Array) -> ProfilePoint:
            nonlocal a, at, move
            a = quantity.curve(psi, b, likelihood.centre)[0]
            at = likelihood.derivatives(a, b)
            top_a, top_b, top, second, move = best_slope(psi)
            slope = top.a * quantity.curve(psi, top_b, likelihood.centre)[3]
            point = self._point(top_a, top_b, top.value, slope, top.a * np.sqrt(-second))
            return self._shifted(point, quantity, psi)

        signed, earlier = SignedRoot(profile, estimate, error), None
        exact = SignedRoot(self._over_slope(quantity), estimate, error)
        size = np.minimum(error, quantity.reach / 100)
        for _ in range(_NEWTON_STEPS):
            if np.isnan(psi).all():
                break
            root, slope, added = signed.at(psi)
            shift = exact.steadied(root, added)
            if earlier:
                slope += np.clip((shift - earlier[1]) / (psi - earlier[0]), -slope / 3, slope / 3)
            step, earlier = (scores - root - shift) / slope, (psi, shift)
            settled = (np.abs(step) < 1e-6 * size) & (np.abs(move) < 1e-6 * b)
            sound = (np.abs(psi) < quantity.reach) & (slope > 0)
            # A correction beyond a standard error can give r* a second root too.
            found = np.where(settled & sound & (np.abs(shift) < 1), psi + step, found)
            # A step may neither fly off nor fall back past the estimate.
            lead = psi - estimate
            step = np.where(np.abs(root) > 0.5, lead * np.clip(step / lead, -0.7, 2), step)
            psi = np.where(settled | ~sound, np.nan, psi + step)
            b = best_slope(psi)[1]
        return found

    def _shifted(self, point: ProfilePoint, quantity: Curve, psi: Array) -> ProfilePoint:
        return point._replace(shift=self._weight.shift(quantity, psi)) if self._weight else point

    def _solve(
        self, quantity: Quantity, profile: Profile, levels: Array, wanted: Array | bool = True
    ) -> Array:
        estimate, error, _ = moments(self.maximum, quantity)
        if isinstance(quantity, Curve):
            reach = np.maximum(quantity.reach, 2 * np.abs(estimate))
            span, step = (-reach, reach), np.minimum(error, reach / 100)
        else:
            span, step = (self._least_log_b, estimate + 30), np.minimum(error, 2.0)
        root = SignedRoot(profile, np.atleast_2d(estimate), error)
        scores = np.where(wanted, special.ndtri(levels), np.nan)
        return root.limits(scores, step, span, 1e-5, blank=True)

    def _at_fixed_slope(self, a: Array) -> ProfilePoint:
        at = self.maximum.likelihood.derivatives(a, self.maximum.b)
        return self._point(a, self.maximum.b, at.value, at.a, at.a)

    def _over_intercept(self) -> Profile:
        last: Array | None = None

        def profile(log_b: Array) -> ProfilePoint:
            nonlocal last
            b = np.exp(log_b)
            start = last if last is not None and last.shape == b.shape else None
            last, at = self.maximum.likelihood.best_intercept(b, start)
            return self._point(last, b, at.value, at.b * b, at.b * np.sqrt(-at.aa))

        return profile

    def _over_slope(self, quantity: Curve) -> Profile:
        maximum, likelihood = self.maximum, self.maximum.likelihood
        estimate, error, with_b = moments(maximum, quantity)
        drift, log_b_hat = with_b / (error * error * maximum.b), np.log(maximum.b)
        last = np.empty(0)

        def along(psi: Array, b: Array) -> tuple[Array, Derivatives, Array, Array, Array]:
            """Return a, the derivatives there, two along the curve, and the profile's slope."""
            a, by_b, bend, by_psi = quantity.curve(psi, b, likelihood.centre)
            at = likelihood.derivatives(a, b)
            second = (at.aa * by_b + 2 * at.ab) * by_b + at.bb + at.a * bend
            return a, at, at.a * by_b + at.b, second, at.a * by_psi

        def profile(psi: Array) -> ProfilePoint:
            nonlocal last

            def equation(log_b: Array) -> tuple[Array, Array]:
                a, _, first, second, _ = along(psi, b := np.exp(log_b))
                # Overflow comes from a line that is too steep, or too flat to have a mean.
                wall = np.where(np.isneginf(a), -np.inf, np.inf)
                # Far up such a wall, rounding can make a step look too small to matter.
                stalled = (np.abs(first) < -1e-5 * b * second) & (first * first > -second)
                return np.where(np.isnan(first), wall, -first), np.where(
                    stalled, np.inf, -b * second
                )

            guess = log_b_hat + np.clip(drift * (psi - estimate), -2, 1)
            last = guess if last.shape != psi.shape else np.where(np.isnan(last + psi), guess, last)
            if maximum.sample.truncation is not None:
                # Along such a curve the likelihood can have a second hump, so look at all of it.
                tried = np.array([last, *(log_b_hat + step + 0 * last for step in _SCAN)])
                values = np.fmax(along(psi, np.exp(tried))[1].value, -np.inf)
                last = np.take_along_axis(tried, values.argmax(axis=0)[None], axis=0)[0]
            low, high = self._least_log_b, log_b_hat + 30
            last = np.clip(find_roots(equation, last, 1.0, low, high, 1e-5, blank=True), low, high)
            a, at, _, second, slope = along(psi, b := np.exp(last))
            point = self._point(a, b, at.value, slope, at.a * np.sqrt(-second))
            return self._shifted(point, quantity, psi)

        return profile

    def _limits_at_fixed_mu(self, quantity: Quantity, levels: Array) -> Array:
        maximum, family = self.maximum, self.maximum.estimator.family
        offset = maximum.a / maximum.b

        def profile(log_b: Array) -> ProfilePoint:
            b = np.exp(log_b)
            at = maximum.likelihood.derivatives(offset * b, b)
            return ProfilePoint(maximum.loglik - at.value, (at.a * offset + at.b) * b)

        first, second = (self._solve(Slope(family), profile, tail) for tail in (levels, 1 - levels))
        if isinstance(quantity, Slope):
            return first
        # The Weibull mean is not monotone in beta, so take the extremes over beta's interval.
        b = np.exp(np.linspace(np.clip(first, -300, 300), np.clip(second, -300, 300), 201))
        psi = quantity.value(offset * b, b, maximum.centre)
        return np.where(levels < 0.5, psi.min(axis=0), psi.max(axis=0))
