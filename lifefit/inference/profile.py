"""Profile-likelihood bounds."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.roots import find_roots
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.inference.fisher import FisherBounds
from lifefit.inference.quantities import Curve, Quantity, Slope, StandardAge


class ProfilePoint(NamedTuple):
    """The best parameters for one value of psi."""

    a: Array
    b: Array
    loglik: Array
    slope: Array
    """The derivative of the profile in psi."""
    score: Array
    """The score across the constraint, times the root of the information along it."""


Profile = Callable[[Array], ProfilePoint]


class ProfileBounds:
    """Finds where the signed root of the likelihood ratio reaches a normal quantile."""

    def __init__(self, maximum: LocationScaleOptimum) -> None:
        self.maximum = maximum
        self._fisher = FisherBounds(maximum)
        # With late entry, a smaller b only adds rounding error to a profile that has levelled.
        self._least_log_b = np.log(maximum.b) - np.where(maximum.sample.truncated, 8.0, 30.0)

    def limits(self, quantity: Quantity, levels: Array, lower: Array) -> Array:
        """Return the psi that the truth lies below with each level of confidence."""
        maximum, estimator = self.maximum, self.maximum.estimator
        centre = maximum.likelihood.centre
        if estimator.fixed_slope is not None:
            # Every quantity rises with a, so bounds on a carry over. Here psi is a itself.
            intercept = StandardAge(estimator.family, centre[None, :])
            a = self._solve(intercept, self._at_fixed_slope, levels)
            return quantity.value(a, maximum.b, centre)
        if estimator.fixed_mu is not None:
            return self._limits_at_fixed_mu(quantity, levels)
        if isinstance(quantity, Curve):
            return self._solve(quantity, self._over_slope(quantity), levels)
        return self._solve(quantity, self._over_intercept(), levels)

    def _signed_root(self, point: ProfilePoint, side: Array) -> Array:
        return side * np.sqrt(2 * np.maximum(self.maximum.derivatives.value - point.loglik, 0))

    def _correction(
        self, profile: Profile, psi: Array, error: Array
    ) -> Callable[..., Array] | None:
        """Return what a subclass adds to the signed root."""
        return None

    def _solve(self, quantity: Quantity, profile: Profile, levels: Array) -> Array:
        estimate, error, _ = self._fisher.moments(quantity)
        target = special.ndtri(levels)
        correction = self._correction(profile, estimate, error)

        def equation(psi: Array) -> tuple[Array, Array]:
            point = profile(psi)
            root = self._signed_root(point, np.sign(psi - estimate))
            # So near the maximum the root is all rounding error, and its linear form is better.
            near = np.abs(psi - estimate) < 1e-4 * error
            root = np.where(near, (psi - estimate) / error, root)
            slope = np.where(near, 1 / error, -point.slope / root)
            shift = correction(point, root) if correction else 0.0
            return root + shift - target, slope

        if isinstance(quantity, Curve):
            reach = np.maximum(quantity.reach, 2 * np.abs(estimate))
            low, high, step = -reach, reach, np.minimum(error, reach / 100)
        else:
            low, high, step = self._least_log_b, estimate + 30, np.minimum(error, 2.0)
        return find_roots(equation, estimate + target * step, step, low, high, tolerance=1e-5)

    def _at_fixed_slope(self, a: Array) -> ProfilePoint:
        at = self.maximum.likelihood.derivatives(a, self.maximum.b)
        return ProfilePoint(a, self.maximum.b, at.value, at.a, at.a)

    def _over_intercept(self) -> Profile:
        last: Array | None = None

        def profile(log_b: Array) -> ProfilePoint:
            nonlocal last
            b = np.exp(log_b)
            start = last if last is not None and last.shape == b.shape else None
            last, at = self.maximum.likelihood.best_intercept(b, start)
            return ProfilePoint(last, b, at.value, at.b * b, at.b * np.sqrt(-at.aa))

        return profile

    def _over_slope(self, quantity: Curve) -> Profile:
        maximum, likelihood = self.maximum, self.maximum.likelihood
        estimate, error, with_b = self._fisher.moments(quantity)
        drift, log_b_hat = with_b / (error * error * maximum.b), np.log(maximum.b)
        last: Array | None = None

        def along(psi: Array, b: Array) -> tuple[ProfilePoint, Array, Array]:
            a, by_b, bend, by_psi = quantity.curve(psi, b, likelihood.centre)
            at = likelihood.derivatives(a, b)
            second = (at.aa * by_b + 2 * at.ab) * by_b + at.bb + at.a * bend
            point = ProfilePoint(a, b, at.value, at.a * by_psi, at.a * np.sqrt(-second))
            return point, at.a * by_b + at.b, second

        def profile(psi: Array) -> ProfilePoint:
            nonlocal last

            def equation(log_b: Array) -> tuple[Array, Array]:
                point, first, second = along(psi, np.exp(log_b))
                # Overflow comes from a line that is too steep, or too flat to have a mean.
                wall = np.where(np.isneginf(point.a), -np.inf, np.inf)
                return np.where(np.isnan(first), wall, -first), -point.b * second

            if last is None or last.shape != psi.shape:
                last = log_b_hat + np.clip(drift * (psi - estimate), -2, 1)
            low, high = self._least_log_b, log_b_hat + 30
            last = np.clip(find_roots(equation, last, 1.0, low, high, 1e-5), low, high)
            return along(psi, np.exp(last))[0]

        return profile

    def _limits_at_fixed_mu(self, quantity: Quantity, levels: Array) -> Array:
        maximum, family = self.maximum, self.maximum.estimator.family
        offset = maximum.a / maximum.b
        assert family.scale

        def profile(log_b: Array) -> ProfilePoint:
            b = np.exp(log_b)
            at = maximum.likelihood.derivatives(offset * b, b)
            score = at.a * offset + at.b
            return ProfilePoint(offset * b, b, at.value, score * b, score)

        slope = Slope(family, family.scale)
        first, second = (self._solve(slope, profile, tail) for tail in (levels, 1 - levels))
        if isinstance(quantity, Slope):
            return first
        # The Weibull mean is not monotone in beta, so take the extremes over beta's interval.
        b = np.exp(np.linspace(np.clip(first, -300, 300), np.clip(second, -300, 300), 201))
        psi = quantity.value(offset * b, b, maximum.likelihood.centre)
        return np.where(levels < 0.5, psi.min(axis=0), psi.max(axis=0))
