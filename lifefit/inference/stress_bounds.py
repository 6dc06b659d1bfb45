"""Bounds on the life at one stress, with the other coefficients profiled out."""

from __future__ import annotations

from typing import Literal, get_args

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.newton import Surface, newton
from lifefit.distributions.base import Distribution
from lifefit.estimation.life_stress import AtStress, StressOptimum
from lifefit.estimation.plain import LARGEST_LOG
from lifefit.inference.bounds import Bounds, Scaled
from lifefit.inference.classical import moments
from lifefit.inference.draws import lattice
from lifefit.inference.estimands import Estimand
from lifefit.inference.matching import MatchingWeight
from lifefit.inference.plain_bounds import scaled_plain
from lifefit.inference.profile import MOST_CORRECTED
from lifefit.inference.quantities import Curve, Life, Quantity, Slope
from lifefit.inference.signed_root import ProfilePoint, SignedRoot

StressBoundsName = Literal["calibrated", "likelihood", "fisher"]
STRESS_BOUNDS = get_args(StressBoundsName)
_TRIED_SLOPES = (1.0, 0.5, 0.1, 1e-2, 1e-4)
_SCORES = np.linspace(-4, 4, 33)[:, None, None]


class _Weight(MatchingWeight):
    """The levels' own matching weights, each to the power of its leverage.

    So one level, or one coefficient a level, gets the weight of ordinary fits, and complete data
    get dgamma dsigma / sigma, under which the bounds of a regression are exact.
    """

    def __init__(self, optimum: StressOptimum) -> None:
        super().__init__(optimum)
        # A level with no failure has no share of early ones.
        self._power, self._joint = np.nan_to_num(self._power), optimum.joint
        information = np.maximum(-optimum.derivatives.aa, 0)
        rows = np.linalg.qr(optimum.joint.design * np.sqrt(information)[:, None])[0]
        self._leverage = (rows * rows).sum(1)

    def of(self, theta: Array) -> Array:
        """Return the log of the weight, as a density in theta."""
        a, b = self._joint.lines(theta)
        counted = self._leverage > 1e-12
        return self.log(a, b)[:, counted] @ self._leverage[counted] - np.log(b[:, 0])


class StressBounds(Bounds):
    """Fisher, likelihood and calibrated bounds on what depends on one a and on b."""

    def __init__(self, life: AtStress, requested: str) -> None:
        # Calibration needs lives from new, and some that are timed.
        sample, self._life = life.sample, life
        able = sample.entry is None and (sample.failed & (sample.lower > 0)).any()
        method = "likelihood" if requested == "calibrated" and not able else requested
        self.used = np.array([method], dtype=object)

    def scaled(self, estimand: Estimand) -> Scaled:
        found = scaled_plain(
            self._life, estimand, lambda q, p, _: self._limits(q, special.ndtri(p))
        )
        # The ratio of a life to itself has no uncertainty.
        return found if self._life.row.any() else found._replace(known=True)

    def _limits(self, quantity: Quantity, scores: Array) -> Array:
        life, whole = self._life, self._life.whole
        estimate, error, _ = moments(life, quantity)
        if self.used[0] == "fisher" or not life.row.any():
            return estimate + scores * error
        modified = self.used[0] == "calibrated" and whole.sample.n_failures.sum() < MOST_CORRECTED
        # A level that is stopped at a time may expect one failure or none. So coarse a count makes
        # r* too bold on one side, and the correction is then allowed only to widen the bounds.
        coarse = modified and bool(whole.stopping.chance.any())
        profile, estimate = _Profile(life, quantity, modified), np.atleast_2d(estimate)
        root = SignedRoot(profile, estimate, error, widen_only=coarse)
        reach = np.maximum(750.0, 100 * error) if isinstance(quantity, Curve) else 20.0
        step = np.minimum(error, reach / 10)
        found = root.limits(scores, step, (estimate - reach, estimate + reach), 1e-6)
        # Where the profile could not be followed that far, no bound is claimed.
        missed = root.excess(np.where(np.isfinite(found), found, estimate + scores * step), scores)
        reached = np.isfinite(found) & (np.abs(missed[0]) < 0.05)
        return np.where(reached, found, np.copysign(np.inf, scores))

    def distributions(self, size: int) -> list[Distribution]:
        """Return lives whose B10 and whose b are spread just as the bounds are."""
        life, family = self._life, self._life.estimator.family
        first, second = (special.ndtri(levels[:, 0]) for levels in lattice(size))
        aa, ab, bb = life.variances

        def spread(quantity: Quantity, scores: Array, centre: float, reach: float) -> Array:
            limits = np.clip(self._limits(quantity, _SCORES), centre - reach, centre + reach)
            return np.interp(scores, _SCORES.ravel(), np.sort(limits.ravel()))

        b, drift = np.ones(size), 0 * ab
        if family.scale:
            b, drift = np.exp(spread(Slope(family), first, np.log(life.b[0]), 8.0)), ab / bb
        a = life.a + drift * (b - life.b) + np.sqrt(aa - drift * ab) * second
        z = family.shape.ppf(np.array([[0.1]]))
        order = np.argsort(np.argsort((a + z.item()) / b))
        mu = spread(Life(family, z), first[order], 0.0, LARGEST_LOG) - z.item() / b
        return life.estimator.model.members([np.clip(mu, -LARGEST_LOG, LARGEST_LOG), np.log(b)])


class _Profile:
    """The profile of a quantity, in coordinates (a, u, b).

    The u are the other coefficients, made uncorrelated with a and b at the maximum. So u = 0 is a
    good start wherever the profile goes.
    """

    def __init__(self, life: AtStress, quantity: Quantity, modified: bool) -> None:
        self._life, self._whole, self._quantity = life, life.whole, quantity
        information, size, row = life.whole.information, len(life.row), life.row
        root = np.linalg.inv(np.linalg.cholesky(information[:size, :size])).T
        turned = root @ np.linalg.qr((row @ root)[:, None], mode="complete")[0]
        # The change in theta for a change in each coordinate.
        self._axes = axes = np.eye(len(information))
        axes[:size, :size] = turned
        axes[:size, 0] /= row @ turned[:, 0]
        self._peak = np.zeros((len(axes), 1))
        if has_slope := life.whole.joint.has_slope:
            axes[:size, -1] = -turned[:, 1:] @ (information[-1, :size] @ turned[:, 1:])
            self._peak[-1] = life.b
        self._peak[0], self._is_curve = life.a, isinstance(quantity, Curve)
        self._free_slope = self._is_curve and has_slope
        self._weight = _Weight(life.whole) if modified else None
        if self._weight:
            volume = np.linalg.slogdet(axes.T @ information @ axes)[1]
            self._log_peak = self._weight.of(life.whole.theta[:, None]) - volume / 2
        self._last: Array | None = None

    def _place(self, psi: Array, free: Array) -> tuple[Array, Array, Array, Array]:
        """Return theta, and the held coordinate's derivatives: in b, twice, and in psi."""
        if isinstance(self._quantity, Curve):
            b = free[-1].reshape(psi.shape) if self._free_slope else np.ones(psi.shape)
            curve = self._quantity.curve(psi, b, self._life.centre)
            a, by_b, bend, by_psi = ((part + 0 * b).ravel() for part in curve)
            points = np.vstack([a, free])
        else:
            by_psi = np.exp(psi.ravel())
            points, by_b, bend = np.vstack([free, by_psi]), 0 * by_psi, 0 * by_psi
        return self._whole.theta[:, None] + self._axes @ (points - self._peak), by_b, bend, by_psi

    def _along(self, psi: Array, free: Array) -> tuple[Surface, Array, Array, Array]:
        """Return the surface in the free coordinates, theta, the score across, and its rate."""
        (theta, by_b, bend, by_psi), held = self._place(psi, free), 0 if self._is_curve else -1
        at, across = self._whole.joint.surface(theta), self._axes[:, held]
        score = across @ at.gradient
        tangents = np.repeat(np.delete(self._axes, held, axis=1)[..., None], psi.size, axis=2)
        if self._free_slope:
            tangents[:, -1] += across[:, None] * by_b
        hessian = np.einsum("ikm,ijm,jlm->klm", tangents, at.hessian, tangents)
        if self._free_slope:
            hessian[-1, -1] += score * bend
        gradient = np.einsum("im,ikm->km", at.gradient, tangents)
        return Surface(at.value, gradient, hessian), theta, score, by_psi

    def _start(self, psi: Array) -> Array:
        """Take the last solution where it still serves, or else a flatter line that is better."""
        plain = np.tile(self._peak[1:] if self._is_curve else self._peak[:-1], psi.size)
        if not self._is_curve:
            _, ab, bb = self._life.variances
            plain[0] += ab / bb * (np.exp(psi.ravel()) - self._life.b)
        tried = [plain * f for f in _TRIED_SLOPES] if self._free_slope else [plain]
        if self._last is not None and self._last.shape == plain.shape:
            tried.append(self._last)
        values = self._whole.joint.value(np.hstack([self._place(psi, x)[0] for x in tried]))
        best = np.where(np.isnan(values), -np.inf, values).reshape(len(tried), -1).argmax(axis=0)
        return np.array(tried)[best, :, np.arange(psi.size)].T

    def __call__(self, psi: Array) -> ProfilePoint:
        found = newton(
            lambda x: self._along(psi, x)[0], self._start(psi), positive=self._free_slope
        )
        self._last = found.point
        at, theta, score, by_psi = self._along(psi, found.point)
        parts = [np.where(found.converged, self._whole.loglik.sum() - at.value, np.nan)]
        parts += [score * by_psi]
        if self._weight:
            volume = np.linalg.slogdet(at.hessian.T)[1]
            parts += [score, self._log_peak + volume / 2 - self._weight.of(theta)]
        return ProfilePoint(*(part.reshape(psi.shape) for part in parts))
