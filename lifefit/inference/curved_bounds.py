"""Profile-likelihood and Fisher bounds for ``Curved`` families."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.distributions.base import Distribution
from lifefit.estimation import fitting
from lifefit.estimation.general.climb import climb
from lifefit.estimation.general.curved import (
    CurvedEstimates,
    free_coordinates,
    parameters_of,
    replaced,
)
from lifefit.estimation.general.variants import Theta
from lifefit.inference.estimands import Estimand, Interval, Mean, Percentile, Reliability
from lifefit.inference.level import Level
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import LogMean

# With this much data the two methods agree, and a profile would take minutes.
_MOST_PROFILED_ROWS, _MANY_FAILURES = 2000, 500
_REACH = 60.0
_Reach = Callable[[Array, Theta], Any]


@dataclass(frozen=True, eq=False)
class _Target:
    """A quantity psi, and the coordinates that give it a value by changing the one at ``index``."""

    value: Callable[[Theta], Array]
    reached: _Reach
    report: Callable[[Array], Array]
    index: int = 0
    reweighted: _Reach | None = None
    """A second way, by a mixture's fraction: between its populations, a shift of time stalls."""


class CurvedBounds:
    """Bounds for groups that have an estimate. A mixture's keep to the maximum that was found."""

    def __init__(self, optimum: CurvedEstimates, requested: str) -> None:
        self._optimum, self._variant, sample = (
            optimum,
            optimum.variant,
            optimum.likelihood.sample,
        )
        large = (sample.groups.sizes > _MOST_PROFILED_ROWS) & (sample.n_failures > _MANY_FAILURES)
        self._fisher = large & (requested != "likelihood") | (requested == "fisher")
        self.used = np.where(self._fisher, "fisher", "likelihood").astype(object)

    def _target(self, estimand: Estimand) -> _Target:
        variant = self._variant
        movable = len(variant.parameter_names) - 1 in free_coordinates(self._optimum.estimator)

        def through(y: Array, logsf: Array, theta: Theta) -> Theta:
            theta = variant.reaching(logsf, theta) if movable else theta
            return [y - variant.quantile(logsf, theta), *theta[1:]]

        mixed = "fraction1" in variant.parameter_names
        if isinstance(estimand, Percentile):
            logsf = np.log1p(-estimand.failed)[:, None]
            return _Target(
                lambda theta: theta[0] + variant.quantile(logsf, theta),
                lambda psi, theta: through(psi, logsf, theta),
                np.exp,
                reweighted=(lambda psi, t: variant.reweighted(psi, logsf, t)) if mixed else None,
            )
        if isinstance(estimand, Reliability):
            y = np.log(estimand.time)[:, None]
            return _Target(
                lambda theta: -np.log(-variant.logsf(y, theta)),
                lambda psi, theta: through(y, -np.exp(-psi), theta),
                lambda psi: np.exp(-np.exp(-psi)),
                reweighted=(lambda psi, t: variant.reweighted(y, -np.exp(-psi), t))
                if mixed
                else None,
            )
        part = variant.coordinates().get(getattr(estimand, "name", ""))
        index, offset = (
            (part.index, part.offset or (lambda _: 0)) if part else (0, variant.log_mean)
        )
        return _Target(
            lambda theta: theta[index] + offset(theta),
            lambda psi, theta: replaced(theta, [index], [psi - offset(theta)]),
            part.report if part else np.exp,
            index,
        )

    def _moments(self, target: _Target) -> tuple[Array, Array, Array]:
        """Return psi, its standard error, and how the coordinates move with it."""
        theta, covariance = self._optimum.theta[:, None], self._optimum.covariance
        steps = 1e-3 * np.sqrt(np.diagonal(covariance, axis1=1, axis2=2)).T[:, None] + 1e-12
        moves = np.eye(len(theta))[..., None, None] * steps
        ahead, behind = (
            np.array([target.value(list(theta + s * m)) for m in moves]) for s in (1, -1)
        )
        gradient = (ahead - behind) / (2 * steps)
        along = np.einsum("gij,jrg->irg", covariance, gradient)
        variance = (along * gradient).sum(axis=0)
        return target.value(list(theta)), np.sqrt(variance), np.nan_to_num(along / variance)

    def _summit(
        self, psi: Array, step: Array, index: int, reached: _Reach, starts: list[Array]
    ) -> tuple[Array, Array, Array]:
        """Climb with psi held, from the best start. Return the top, its place and its fall."""
        likelihood = self._optimum.likelihood
        rest = [i for i in free_coordinates(self._optimum.estimator) if i != index]
        values = np.nan_to_num([likelihood(reached(psi, list(s))) for s in starts], nan=-np.inf)
        theta = np.take_along_axis(np.array(starts), values.argmax(axis=0)[None, None], axis=0)[0]

        def loglik(x: Array, at: Array) -> Array:
            return likelihood(reached(at, replaced(list(theta), rest, x)))

        summit = climb(
            lambda x: loglik(x, psi + np.zeros((x.shape[1], 1, 1, 1))), theta[rest], 1e-6
        )
        theta[rest], nudge = summit.x, 1e-4 * step
        fall = (loglik(summit.x, psi - nudge) - loglik(summit.x, psi + nudge)) / (2 * nudge)
        return np.nan_to_num(summit.value, nan=-np.inf, neginf=-np.inf), theta, fall

    def _plain_mean(self, score: float) -> Array:
        """Bound a limited population's log mean from below: by the plain family's, if that fits."""
        optimum = self._optimum
        if "fraction" in optimum.estimator.fixed:
            return np.full(len(optimum.status), np.inf)
        plain = fitting.estimate(replace(optimum.estimator, variant=None), optimum.sample)
        spare = score**2 - 2 * (optimum.loglik - plain.loglik)
        levels = special.ndtr(-np.sqrt(np.maximum(spare, 0)))[None, None]
        found = ProfileBounds(plain).limits(LogMean(plain.estimator.family), levels, levels)
        return np.where(spare > 0, found.ravel(), np.inf)

    def _profiled(self, target: _Target, scores: Array, never: bool) -> Array:
        optimum = self._optimum
        estimate, error, drift = self._moments(target)
        # A life that the fit never reaches can still have a lower bound.
        oldest = np.log(optimum.sample.groups.max(optimum.sample.last_seen))
        middle = np.where(np.isposinf(estimate) & never, oldest, estimate)
        step = np.fmin(error, 1.0)
        start = middle + scores * step
        best = optimum.theta[:, None, None] + 0 * start
        latest = best + np.clip(drift[:, None] * (scores * step), -1, 1)

        def equation(psi: Array) -> tuple[Array, Array]:
            nonlocal latest
            slope = np.zeros(psi.shape)
            ways = [(target.index, target.reached)]
            ways += [(len(best) - 1, target.reweighted)] if target.reweighted else []
            top, starts = np.full(psi.shape, -np.inf), [latest, best]
            for index, reached in ways:
                value, found, own_slope = self._summit(psi, step, index, reached, starts)
                if target.reweighted:
                    found = np.array(np.broadcast_arrays(*reached(psi, list(found))))
                higher = value > top
                top, latest = np.where(higher, value, top), np.where(higher, found, latest)
                slope = np.where(higher, own_slope, slope)
                starts = [latest, *starts]
            root = np.sign(psi - estimate) * np.sqrt(2 * np.maximum(optimum.loglik - top, 0))
            return root - scores, slope / root

        limits = find_roots(equation, start, step, middle - _REACH, middle + _REACH, 1e-3)
        return np.where(np.isinf(estimate) & (np.isnan(limits) | (scores > 0)), estimate, limits)

    @quiet
    def answer(self, estimand: Estimand, level: Level) -> Interval:
        """Return the interval. The open side of a one-sided one is the quantity's own limit."""
        target = self._target(estimand)
        falls = bool(target.report(np.array(1.0)) < target.report(np.array(0.0)))
        scores = special.ndtri(level.mirrored(falls).tails)[:, None, None]
        estimate, error, _ = self._moments(target)
        limits = np.where(np.isinf(scores), scores, estimate + scores * error)
        if not isinstance(estimand, Percentile):
            limits = np.where(np.isinf(estimate), estimate, limits)
        closed = np.isfinite(scores.ravel())
        if not self._fisher.all() and (
            isinstance(estimand, Percentile) or np.isfinite(estimate).any()
        ):
            profiled = self._profiled(target, scores[closed], isinstance(estimand, Percentile))
            limits[closed] = np.where(self._fisher, limits[closed], profiled)
        if isinstance(estimand, Mean) and "fraction" in self._variant.parameter_names:
            limits[0] = self._plain_mean(scores[0].item()) if closed[0] else -np.inf
        return Interval(*map(target.report, (estimate, *(limits[::-1] if falls else limits))))

    @quiet
    def distributions(self, size: int) -> list[Distribution]:
        """Return the first group's distribution under parameters spread as its likelihood is.

        Each is a normal draw, moved along its ray until the likelihood falls as a normal's would.
        """
        from scipy.stats import qmc

        optimum, free = self._optimum, free_coordinates(self._optimum.estimator)
        normal = special.ndtri(qmc.Halton(len(free), seed=0).random(size))
        rays = np.zeros((len(optimum.theta), size, 1))
        rays[free, :, 0] = np.linalg.cholesky(optimum.covariance[0][np.ix_(free, free)]) @ normal.T
        wanted, length = 0.5 * (normal**2).sum(axis=1)[:, None], np.full((size, 1), 2.0)
        for step in 0.5 ** np.arange(8) * (not self._fisher[0]):
            fall = optimum.loglik - optimum.likelihood(list(optimum.theta[:, None] + length * rays))
            length += np.where(fall < wanted, step, -step)
        theta = optimum.theta[:, None] + (1.0 if self._fisher[0] else length) * rays
        theta[1:] = np.clip(theta[1:], -30, 30)
        values = parameters_of(self._variant, list(np.clip(theta[..., 0], -600, 600)))
        members = zip(*values.values(), strict=True)
        return [self._variant.distribution(dict(zip(values, m, strict=True))) for m in members]
