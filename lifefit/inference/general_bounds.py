"""Profile-likelihood and Fisher bounds for any model."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.newton import newton_by_differences
from lifefit.distributions.base import Distribution
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.general import GeneralOptimum, replaced
from lifefit.estimation.plain import estimate
from lifefit.inference.bounds import Bounds, Scaled
from lifefit.inference.estimands import Coefficient, Estimand, Hazard, Mean, Percentile, Reliability
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import LogMean
from lifefit.inference.signed_root import ProfilePoint, SignedRoot, delta_method
from lifefit.models.base import Theta
from lifefit.models.mixture import LimitedModel, MixtureModel
from lifefit.models.own import OwnModel

# With this much data the two methods agree, and a profile would take minutes.
_MOST_PROFILED_ROWS, _MANY_FAILURES = 2000, 500
_REACH, _MOST_RESTARTS = 60.0, 6
# A penalty this stiff holds psi to within a hundredth of its distance from the estimate.
_STIFFNESS = 100.0


class _Way(NamedTuple):
    """Coordinates that give psi a value, by changing the one at ``position``."""

    position: int
    reached: Callable[[Array, Theta], Theta]


class _Target(NamedTuple):
    """An estimand as psi, a function of theta. With no way to hold it, a penalty does."""

    value: Callable[[Theta], Array]
    report: Callable[[Array], Array]
    ways: Sequence[_Way] = ()


def _target(estimator: Estimator, estimand: Estimand) -> _Target:
    model, free, scalable = estimator.model, estimator.free, estimator.model.scalable

    def ways(point: Callable[[Array], tuple[Array, Array]]) -> list[_Way]:
        found = [_Way(0, lambda psi, theta: model.through(*point(psi), theta, free))] * scalable
        if isinstance(model, MixtureModel):
            # Between its populations a shift of time stalls, and the fraction does not.
            found.append(_Way(4, lambda psi, theta: model.reweighted(*point(psi), theta)))
        return found

    def shifted(position: int, value: Callable[[Theta], Array]) -> _Way:
        def reached(psi: Array, theta: Theta) -> Theta:
            rest = value(replaced(theta, [position], [np.zeros(())]))
            return replaced(theta, [position], [psi - rest])

        return _Way(position, reached)

    match estimand:
        case Percentile(failed):
            logsf = np.log1p(-failed)[:, None]
            return _Target(lambda t: model.quantile(logsf, t), np.exp, ways(lambda y: (y, logsf)))
        case Reliability(time):
            y = np.log(time)[:, None]
            return _Target(
                lambda theta: -np.log(-model.logsf(y, theta)),
                lambda psi: np.exp(-np.exp(-psi)),
                ways(lambda psi: (y, -np.exp(-psi))),
            )
        case Hazard(time):
            y = np.log(time)[:, None]
            return _Target(lambda t: model.logpdf(y, t) - model.logsf(y, t) - y, np.exp)
        case Coefficient(name):
            part = model.named[name]
            return _Target(part.of, part.parameter.from_engine, [shifted(part.position, part.of)])
    return _Target(model.log_mean, np.exp, [shifted(0, model.log_mean)] * scalable)


def _best_start(loglik: Callable[[Array], Array], starts: list[Array]) -> Array:
    """Return, for each problem apart, a copy of the start that is highest."""
    values = np.nan_to_num([loglik(start) for start in starts], nan=-np.inf)
    return np.take_along_axis(np.array(starts), values.argmax(axis=0)[None, None], axis=0)[0]


class GeneralBounds(Bounds):
    """Bounds for groups that have an estimate. A mixture's keep to the maximum that was found."""

    def __init__(self, optimum: GeneralOptimum, requested: str) -> None:
        self._optimum, sample = optimum, optimum.likelihood.sample
        large = (sample.groups.sizes > _MOST_PROFILED_ROWS) & (sample.n_failures > _MANY_FAILURES)
        # So it would for a user's own function, which is called for each trial of the parameters.
        large |= isinstance(optimum.estimator.model, OwnModel)
        self._fisher = large & (requested != "likelihood") | (requested == "fisher")
        self.used = np.where(self._fisher, "fisher", "likelihood").astype(object)

    def scaled(self, estimand: Estimand) -> Scaled:
        optimum, target = self._optimum, _target(self._optimum.estimator, estimand)
        estimate = np.atleast_2d(target.value(optimum.theta[:, None]))
        # A life that the fit never reaches can still have a lower bound, and so can its mean.
        endless = isinstance(estimand, Percentile)
        limited = isinstance(estimand, Mean) and isinstance(optimum.estimator.model, LimitedModel)
        if isinstance(estimand, Hazard) and not estimand.time.all():
            lives = [optimum.take(one).distribution() for one in np.arange(len(self.used))[:, None]]
            estimate = np.log([estimand.of(life) for life in lives]).T

        def limits(levels: Array, lower: Array) -> Array:
            scores = special.ndtri(levels)
            if limited:
                return np.where(lower, self._plain_mean(scores[0].item()), np.inf)
            along, gradient = delta_method(target.value, *optimum.coordinates())
            variance = (along * gradient).sum(axis=0)
            found = estimate + scores * np.sqrt(variance)
            if not self._fisher.all() and (endless or np.isfinite(estimate).any()):
                never = self._never_reached(estimand, scores)
                asked = np.where(never, np.nan, scores)
                profiled = self._profiled(target, asked, estimate, variance, along, endless)
                found = np.where(self._fisher, found, np.where(never, np.inf, profiled))
            # An infinite mean, or the hazard at age 0, may be finite under another shape.
            unknown = isinstance(estimand, Hazard | Mean) & np.isnan(variance)
            return np.where(unknown, np.where(lower, -np.inf, np.inf), found)

        falls = bool(target.report(np.array(1.0)) < target.report(np.array(0.0)))
        known = np.isinf(estimate) & isinstance(estimand, Reliability)
        return Scaled(estimate, limits, target.report, falls, known)

    def _never_reached(self, estimand: Estimand, scores: Array) -> Array | bool:
        """Tell which upper bounds are endless, as too few of a limited population may ever fail."""
        optimum, estimator = self._optimum, self._optimum.estimator
        limited = isinstance(estimator.model, LimitedModel) and "fraction" not in estimator.fixed
        if not (limited and isinstance(estimand, Percentile) and scores.max() > 0):
            return False
        needed = special.logit(estimand.failed)[:, None]
        # Far from the fraction's estimate, its own profile can be spared.
        if (optimum.theta[2] - needed > 4 * scores.max() * np.sqrt(optimum.covariance[2, 2])).all():
            return False
        level = special.ndtr(-scores.max(keepdims=True))
        least = self.scaled(Coefficient("fraction")).limits(level, np.array(True))
        return (scores > 0) & (least <= needed)

    def _plain_mean(self, score: float) -> Array:
        """Bound a limited population's log mean from below: by the plain family's, if that fits."""
        optimum, estimator = self._optimum, self._optimum.estimator
        if "fraction" in estimator.fixed:
            return np.full(len(optimum.status), np.inf)
        plain = estimate(Estimator.of(estimator.family, **estimator.fixed), optimum.sample)
        spare = score**2 - 2 * (optimum.loglik - plain.loglik)
        levels = special.ndtr(-np.sqrt(np.maximum(spare, 0)))[None, None]
        found = ProfileBounds(plain).limits(LogMean(estimator.family), levels, levels)
        return np.where(spare > 0, found.ravel(), np.inf)

    def _held(self, way: _Way, psi: Array, step: Array, starts: list[Array]) -> tuple[Array, ...]:
        """Maximise with psi held, from the best start. Return the top, its place and its slope."""
        likelihood = self._optimum.likelihood
        rest = [at for at in self._optimum.estimator.free if at != way.position]
        theta = _best_start(lambda start: likelihood(way.reached(psi, start)), starts)

        def loglik(x: Array, at: Array) -> Array:
            return likelihood(way.reached(at, replaced(theta, rest, x)))

        found = newton_by_differences(
            lambda x: loglik(x, psi + np.zeros((x.shape[1], 1, 1, 1))), theta[rest], 1e-6
        )
        theta[rest], nudge = found.point, 1e-4 * step
        rise = loglik(found.point, psi + nudge) - loglik(found.point, psi - nudge)
        return found.value, theta, rise / (2 * nudge)

    def _penalised(
        self, target: _Target, psi: Array, step: Array, starts: list[Array]
    ) -> tuple[Array, ...]:
        """Do as ``_held`` does, for a psi that no one coordinate can be solved for."""
        likelihood, free = self._optimum.likelihood, self._optimum.estimator.free

        def loglik(theta: Theta) -> Array:
            return likelihood(theta) - _STIFFNESS / 2 * ((target.value(theta) - psi) / step) ** 2

        theta = _best_start(loglik, starts)
        found = newton_by_differences(lambda x: loglik(replaced(theta, free, x)), theta[free], 1e-6)
        theta[free] = found.point
        # That point lies on the profile, just short of psi, and the penalty's pull is its slope.
        gap = (target.value(theta) - psi) / step
        return found.value - _STIFFNESS / 2 * gap**2, theta, _STIFFNESS * gap / step

    def _profiled(
        self,
        target: _Target,
        scores: Array,
        estimate: Array,
        variance: Array,
        along: Array,
        endless: bool,
    ) -> Array:
        optimum, step = self._optimum, np.fmin(np.sqrt(variance), 1.0)
        oldest = np.log(optimum.sample.groups.max(optimum.sample.last_seen))
        middle = np.where(np.isposinf(estimate) & endless, oldest, estimate)
        start = middle + scores * step
        best = optimum.theta[:, None, None] + np.zeros(start.shape)
        latest = best + np.clip(np.nan_to_num(along / variance)[:, None] * scores * step, -1, 1)

        inside, missed = best, 0 * start

        def profile(psi: Array) -> ProfilePoint:
            nonlocal latest, inside, missed
            top, slope = np.full(psi.shape, -np.inf), np.zeros(psi.shape)
            starts = [latest, inside, best]
            if not target.ways:
                top, latest, slope = self._penalised(target, psi, step, starts)
            for way in target.ways:
                value, found, own_slope = self._held(way, psi, step, starts)
                if len(target.ways) > 1:
                    found = np.array(np.broadcast_arrays(*way.reached(psi, found)))
                higher = value > top
                top, latest = np.where(higher, value, top), np.where(higher, found, latest)
                slope, starts = np.where(higher, own_slope, slope), [latest, *starts]
            missed = np.sqrt(2 * np.maximum(optimum.loglik - top, 0)) - np.abs(scores)
            inside = np.where(missed < 0, latest, inside)
            return ProfilePoint(optimum.loglik - top, slope)

        root, span = SignedRoot(profile, estimate, step), (middle - _REACH, middle + _REACH)
        limits = root.limits(scores, step, span, 1e-3, start)
        # A long stride can lose the ridge, which then looks like a wall. Go on from just inside it,
        # and claim no bound if that keeps happening.
        for left in reversed(range(_MOST_RESTARTS + 1)):
            if not (lost := np.isfinite(limits) & (np.abs(missed) > 0.05)).any():
                break
            beyond = np.where(lost, limits + 0.1 * np.sign(scores) * step, np.nan)
            again = root.limits(scores, step, span, 1e-3, beyond) if left else scores * np.inf
            # Finding the same place twice shows a true jump, as between two populations.
            missed = np.where(np.abs(again - limits) < 1e-2 * step, 0.0, missed)
            limits = np.where(lost, again, limits)
            missed = np.where(lost, missed, 0.0)
        if not target.ways:
            return np.where(np.isinf(estimate), np.nan, limits)
        return np.where(np.isinf(estimate) & (np.isnan(limits) | (scores > 0)), estimate, limits)

    def distributions(self, size: int) -> list[Distribution]:
        """Return the first group's distribution under parameters spread as its likelihood is.

        Each is a normal draw, moved along its ray until the likelihood falls as a normal's would.
        """
        from scipy.stats import qmc

        optimum, free = self._optimum, self._optimum.estimator.free
        normal = special.ndtri(qmc.Halton(len(free), seed=0).random(size))
        rays = np.zeros((len(optimum.theta), size, 1))
        rays[free, :, 0] = np.linalg.cholesky(optimum.covariance[*np.ix_(free, free), 0]) @ normal.T
        wanted, length = 0.5 * (normal**2).sum(axis=1)[:, None], np.full((size, 1), 2.0)
        for step in 0.5 ** np.arange(8) * (not self._fisher[0]):
            fall = optimum.loglik - optimum.likelihood(optimum.theta[:, None] + length * rays)
            length += np.where(fall < wanted, step, -step)
        theta = optimum.theta[:, None] + (1.0 if self._fisher[0] else length) * rays
        if optimum.estimator.model.scalable:
            theta[0], theta[1:] = np.clip(theta[0], -600, 600), np.clip(theta[1:], -30, 30)
        return optimum.estimator.model.members(theta[..., 0])
