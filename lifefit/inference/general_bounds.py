"""Calibrated, profile-likelihood and Fisher bounds for any model."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, partial

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.quasi_random import halton
from lifefit.distributions.base import Distribution
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import GeneralOptimum
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.bounds import DEFAULT_BOUNDS, Bounds, Scaled
from lifefit.inference.estimands import Estimand, Hazard, Mean, Reliability
from lifefit.inference.general_profile import GeneralProfile, Target, target_of
from lifefit.inference.integrated import MANY_FAILURES
from lifefit.inference.negligible import without_negligible
from lifefit.inference.profile import MOST_CORRECTED, ProfileBounds
from lifefit.inference.quantities import LogMean
from lifefit.inference.signed_root import delta_method
from lifefit.inference.tangent import Tangent
from lifefit.models.mixture import LimitedModel
from lifefit.models.own import OwnModel

# With this much data the two methods agree, and a profile would take minutes.
_MOST_PROFILED_ROWS, _MANY_FAILURES = 2000, 500
# Within this of 0 the root is too small to divide by.
_NEAR_ZERO, _ROUNDS = 0.1, 2
# No estimate has a larger standard error than this in a log or a logit, unless it lies on a ridge.
_LOOSEST = 50.0
_NEARLY_ALL = special.logit(0.999)


def _estimate(optimum: GeneralOptimum, target: Target, estimand: Estimand) -> Array:
    if isinstance(estimand, Hazard) and not estimand.time.all():
        groups = np.arange(len(optimum.status))[:, None]
        return np.log([estimand.of(optimum.take(one).distribution()) for one in groups]).T
    return np.atleast_2d(target.value(optimum.theta[:, None]))


class GeneralBounds(Bounds):
    """Bounds for groups that have an estimate. A mixture's keep to the maximum that was found."""

    def __init__(self, optimum: GeneralOptimum, requested: str) -> None:
        self._fitted, sample = optimum, optimum.likelihood.sample
        large = (sample.groups.sizes > _MOST_PROFILED_ROWS) & (sample.n_failures > _MANY_FAILURES)
        # So it would for a user's own function, which is called for each trial of the parameters.
        large |= isinstance(optimum.estimator.model, OwnModel)
        self._fisher = large & (requested != "likelihood") | (requested == "fisher")
        # Right truncation leaves a ridge to endless life, along which no expansion holds.
        # Nor does one where a shape could be anything, as with failures in two adjacent intervals.
        loose = (np.einsum("iig->ig", optimum.covariance)[1:] > _LOOSEST**2).any(axis=0)
        regular = ~(self._fisher | sample.right_truncated | loose)
        self._modified = regular & (requested != "likelihood")
        names = np.select([self._fisher, self._modified], ["fisher", DEFAULT_BOUNDS], "likelihood")
        self.used = names.astype(object)
        few = (sample.n_failures < MANY_FAILURES) & (not optimum.estimator.model.extends_family)
        self._optimum = without_negligible(optimum, self._modified & few)

    @cached_property
    def _tangent(self) -> Tangent:
        return Tangent(self._optimum)

    @cached_property
    def _unlimited(self) -> PlainOptimum | None:
        """The fit in which all of a limited population can fail, if the model allows that."""
        model, fixed = self._optimum.estimator.model, self._optimum.estimator.fixed
        if not isinstance(model, LimitedModel) or "fraction" in fixed:
            return None
        return estimate(Estimator.of(model.family, **fixed), self._optimum.sample)

    def scaled(self, estimand: Estimand) -> Scaled:
        optimum, target = self._optimum, target_of(self._optimum, estimand)
        estimate = _estimate(optimum, target, estimand)
        # A mean that the fit makes endless can still have a lower bound.
        limited = isinstance(estimand, Mean) and isinstance(optimum.estimator.model, LimitedModel)

        def limits(levels: Array, lower: Array) -> Array:
            scores = special.ndtri(levels)
            if limited:
                return np.where(lower, self._plain_mean(scores[0].item()), np.inf)
            along, gradient = delta_method(target.value, *optimum.coordinates())
            variance = (along * gradient).sum(axis=0)
            found = estimate + scores * np.sqrt(variance)
            if not self._fisher.all() and (target.point or np.isfinite(estimate).any()):
                follow = partial(
                    GeneralProfile, optimum, self._rivals(), target, estimate, along, variance
                )
                found = np.where(self._fisher, found, self._profiled(follow, scores))
            # An infinite mean, or the hazard at age 0, may be finite under another shape.
            unknown = isinstance(estimand, Hazard | Mean) & np.isnan(variance)
            return np.where(unknown, np.where(lower, -np.inf, np.inf), found)

        falls = bool(target.report(np.array(1.0)) < target.report(np.array(0.0)))
        # Elsewhere a reliability of 0 or 1 has only underflowed.
        known = np.isinf(estimate) & isinstance(estimand, Reliability)
        if isinstance(estimand, Reliability) and target.ways:
            known &= np.isinf(np.log(estimand.time))[:, None] | self._fisher
        own = estimate if self._fitted is optimum else _estimate(self._fitted, target, estimand)
        return Scaled(own, limits, target.report, falls, known)

    def _rivals(self) -> list[Array]:
        """Return other places where a profile can peak, and that no ridge leads to."""
        if not (plain := self._unlimited):
            return []
        return [np.array([plain.mu, np.log(plain.b), np.full(plain.b.shape, _NEARLY_ALL)])]

    def _profiled(self, follow: Callable[[Array], GeneralProfile], scores: Array) -> Array:
        """Return the psi at which r, or r* for calibrated bounds, reaches each score.

        Unlike r, r* can jump or turn back in a weak model, so it is not searched along. Its lead
        over r changes slowly: r is aimed that much short of the score, and the lead taken again.
        """
        profile = follow(scores)
        modified = self._modified & (self._optimum.sample.n_failures < MOST_CORRECTED)
        aim, shift, side = scores, np.array(np.nan), np.copysign(1, scores)
        for _ in range(_ROUNDS * modified.any()):
            profile.approach(aim)
            found = np.where(np.abs(aim) > _NEAR_ZERO, profile.shift(self._tangent), np.nan)
            shift = np.where(np.isnan(found), shift, found)
            if (np.isnan(shift) & np.isfinite(profile.estimate) & modified).any():
                # With no lead to be had out there, that at the estimate still allows for bias.
                centre = follow(np.array([-2, 2])[:, None, None] * _NEAR_ZERO)
                centre.at(centre.start)
                central = centre.shift(self._tangent).mean(axis=0)
                shift = np.where(np.isnan(shift), central, shift)
            # Three failures ask for less than this. More shows that the expansion has broken down.
            outward = np.clip(-side * np.nan_to_num(shift), -1, 1 + np.abs(scores))
            aim = scores + np.where(modified, side * outward, 0.0)
        return profile.limits(aim)

    def _plain_mean(self, score: float) -> Array:
        """Bound a limited population's log mean from below: by the plain family's, if that fits."""
        if not (plain := self._unlimited):
            return np.full(len(self.used), np.inf)
        spare = score**2 - 2 * (self._optimum.loglik - plain.loglik)
        levels = special.ndtr(-np.sqrt(np.maximum(spare, 0)))[None, None]
        found = ProfileBounds(plain).limits(LogMean(plain.estimator.family), levels, levels)
        return np.where(spare > 0, found.ravel(), np.inf)

    def distributions(self, size: int) -> list[Distribution]:
        return self._optimum.estimator.model.members(self.drawn(size)[..., 0])

    @quiet
    def drawn(self, size: int) -> Array:
        """Return the first group's coordinates, spread as its likelihood is.

        Each is a normal draw, moved along its ray until the likelihood falls as a normal's would.
        """
        optimum, free = self._optimum, self._optimum.estimator.free
        normal = special.ndtri(halton(len(free), size, 0))
        rays = np.zeros((len(optimum.theta), size, 1))
        rays[free, :, 0] = np.linalg.cholesky(optimum.covariance[*np.ix_(free, free), 0]) @ normal.T
        wanted, length = 0.5 * (normal**2).sum(axis=1)[:, None], np.full((size, 1), 2.0)
        for step in 0.5 ** np.arange(8) * (not self._fisher[0]):
            fall = optimum.loglik - optimum.likelihood(optimum.theta[:, None] + length * rays)
            length += np.where(fall < wanted, step, -step)
        theta = optimum.theta[:, None] + (1.0 if self._fisher[0] else length) * rays
        if optimum.estimator.model.scalable:
            theta[0], theta[1:] = np.clip(theta[0], -600, 600), np.clip(theta[1:], -30, 30)
        return theta
