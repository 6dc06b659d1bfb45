"""Bounds on the life at one stress, with the other coefficients profiled out."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit._numerics.newton import Maximum, Surface, is_peak, newton
from lifefit.distributions.base import Distribution
from lifefit.estimation.joint import StressLikelihood, Tilted, along
from lifefit.estimation.life_stress import AtStress, StressOptimum, highest
from lifefit.estimation.plain import LARGEST_LOG
from lifefit.inference.bounds import Bounds, Scaled
from lifefit.inference.classical import moments
from lifefit.inference.draws import lattice
from lifefit.inference.estimands import Estimand
from lifefit.inference.matching import Information, SlopeWeight
from lifefit.inference.plain_bounds import scaled_plain
from lifefit.inference.profile import MOST_CORRECTED
from lifefit.inference.quantities import Curve, Life, Quantity, Slope, quantity_of
from lifefit.inference.signed_root import ProfilePoint, SignedRoot

StressBoundsName = Literal["calibrated", "likelihood", "fisher"]
STRESS_BOUNDS = get_args(StressBoundsName)
_TRIED_SLOPES = (1.0, 0.5, 0.1, 1e-2, 1e-4)
# With two coefficients, exact tails of 5% come out at about 6% or less as it is.
_FEW_TERMS = 2
# Multiples of b from which to look for another ridge, and a loose standard error of log b.
_FORKS, _LOOSE = (0.3, 2.5), 0.5
_SCORES = np.linspace(-4, 4, 33)[:, None, None]


class _Matching:
    """The weight of a regression, and its shifts.

    With no fixed ages the weight is dgamma dsigma / sigma, under which the bounds are exact. It is
    flat in the coefficients of the log of the shape, which is exact with a line for each level.
    """

    def __init__(self, whole: StressOptimum) -> None:
        self._whole, self._slope = whole, None
        self._peak = self._information(whole.theta[:, None])[0]
        if whole.joint.has_slope and self._peak.drift.any():
            self._slope = SlopeWeight(whole.sample.rows(slice(None)), self._peak, self._profile)

    def _information(self, theta: Array) -> tuple[Information, Array]:
        joint = self._whole.joint
        at, drift = joint.surface(theta), joint.drift(theta, self._whole.stopping.triggered)
        covariance = np.linalg.pinv(-np.nan_to_num(at.hessian.T), 0, hermitian=True).T
        return Information(covariance, drift, joint.slope(theta)), at.gradient[-1]

    def _profile(self, b: Array) -> tuple[Information, Array]:
        def given_slope(rest: Array) -> Surface:
            at = self._whole.joint.surface(np.vstack([rest, b.T]))
            return Surface(at.value, at.gradient[:-1], at.hessian[:-1, :-1])

        lean = self._peak.covariance[:-1, -1] / self._peak.covariance[-1, -1]
        found = newton(given_slope, self._whole.theta[:-1, None] + lean * (b.T - self._peak.b))
        beside, score = self._information(np.vstack([found.point, b.T]))
        score = np.where(found.converged, score, np.nan)
        return Information(*(part[..., None] for part in beside)), score[:, None]

    def log(self, theta: Array) -> Array:
        """Return the log of the weight, as a density in theta."""
        joint = self._whole.joint
        log_b = np.log(joint.slope(theta))
        added = self._slope.log(log_b[:, None])[:, 0] if self._slope else 0.0
        return added - (joint.size + 1) * log_b

    @cached_property
    def tilted(self) -> StressOptimum | None:
        """The maximum with most of the weight moved into the likelihood, if there are many terms.

        The modified root expands about the maximum, and a high power of b moves the mass far from
        there. Moving it is what restricted maximum likelihood does in least squares.
        """
        whole, joint = self._whole, self._whole.joint
        if joint.size <= _FEW_TERMS or not joint.has_slope:
            return None
        # Under right truncation the weight already leans too far, as it takes no account of that.
        if not isinstance(joint, StressLikelihood) or whole.sample.truncation is not None:
            return None
        power = np.clip(1 - joint.size + (self._slope.power.item() if self._slope else 0), None, 0)
        # A level spends a share of its own b that is its leverage.
        root = joint.design * np.sqrt(np.abs(whole.derivatives.aa))[:, None]
        leverage = (np.linalg.qr(root)[0] ** 2).sum(axis=1)
        pull = power * leverage @ joint.shape_design / joint.size
        tilted = Tilted(joint.size, None, joint, power, np.pad(pull, (joint.size, 1)))
        found = highest(tilted, whole.theta[:, None])
        if found.sinking or not (found.converged and is_peak(found.hessian, 1e-9)):
            return None
        return replace(whole, joint=tilted, theta=found.point)

    def shift(self, row: Array, y: Array) -> Array:
        """Return the shift for the reliability at one row of the design, at each y."""
        gradient = np.vstack([np.outer(row, np.ones_like(y)), -y])[: len(self._whole.theta)]
        return self._peak.shift(gradient, self._slope.power if self._slope else 0.0)


class StressBounds(Bounds):
    """Fisher, likelihood and calibrated bounds on what depends on one a and on b."""

    def __init__(self, life: AtStress, requested: str) -> None:
        self._life, self.used = life, np.array([requested], dtype=object)

    @cached_property
    def _matching(self) -> _Matching | None:
        whole = self._life.whole
        if self.used[0] != "calibrated" or whole.sample.n_failures.sum() >= MOST_CORRECTED:
            return None
        # Every life of one fit shares it, and like all bounds it is left out of a pickle.
        kept = whole.for_bounds
        return kept.get(_Matching) or kept.setdefault(_Matching, _Matching(whole))

    @cached_property
    def _expanded_about(self) -> AtStress:
        life, weight = self._life, self._matching
        if not (weight and life.joint is life.whole.joint and (top := weight.tilted)):
            return life
        a = life.row @ top.theta[: len(life.row), None]
        return replace(life, whole=top, joint=top.joint, a=a, b=top.theta[-1:])

    def scaled(self, estimand: Estimand) -> Scaled:
        quantity = quantity_of(self._life.estimator.family, estimand)[0]
        found = scaled_plain(
            self._life, estimand, lambda q, p, _: self._limits(q, special.ndtri(p))
        )
        return found._replace(known=found.known | self._is_known(quantity))

    def _is_known(self, quantity: Quantity) -> bool:
        """Tell a life's ratio to itself, or a shape that was given, which have no uncertainty."""
        if isinstance(quantity, Curve):
            return not self._life.row.any()
        return not self._life.joint.has_slope

    def _limits(self, quantity: Quantity, scores: Array) -> Array:
        found, life = self._searched(quantity, scores, self._matching), self._life
        if self._matching and life.joint.may_fork and life.variances[2] > (_LOOSE * life.b) ** 2:
            # On so flat a ridge the weight can outdo the data, so it may only widen the bounds.
            plain = self._searched(quantity, scores, None)
            return np.where(scores < 0, np.minimum(found, plain), np.maximum(found, plain))
        return found

    def _searched(self, quantity: Quantity, scores: Array, weight: _Matching | None) -> Array:
        life = self._expanded_about
        estimate, error, _ = moments(life, quantity)
        if self.used[0] == "fisher" or self._is_known(quantity):
            return estimate + scores * error
        profile, estimate = _Profile(life, quantity, weight), np.atleast_2d(estimate)
        root = SignedRoot(profile, estimate, error)
        reach = np.maximum(750.0, 100 * error) if isinstance(quantity, Curve) else 20.0
        step = np.minimum(error, reach / 10)
        # Derivatives by differences leave noise in the root, below which a search only wanders.
        tolerance = 2e-4 if life.joint.may_fork else 1e-6
        span = estimate - reach, estimate + reach
        found = root.limits(scores, step, span, tolerance)
        if life.joint.may_fork:
            # Looking for another ridge is slow, so it begins at the limits on this one.
            profile.forks = True
            start = np.where(np.isfinite(found), found, estimate + scores * step)
            found = root.limits(scores, step, span, tolerance, start)
        # Where the profile could not be followed that far, no bound is claimed.
        missed = root.excess(np.where(np.isfinite(found), found, estimate + scores * step), scores)
        reached = np.isfinite(found) & (np.abs(missed[0]) < 0.05)
        if life.joint.may_fork and not reached.all():
            # The root jumps where the profile changes ridge, and the bound may lie at that jump.
            beyond = np.where(np.isfinite(found), found, estimate) + 1e-3 * np.sign(scores) * step
            reached |= np.isfinite(found) & (root.excess(beyond, scores)[0] * scores > 0)
        return np.where(reached, found, np.copysign(np.inf, scores))

    def distributions(self, size: int) -> list[Distribution]:
        """Return lives whose B10 and whose b are spread just as the bounds are."""
        life, family = self._life, self._life.estimator.family
        first, second = (special.ndtri(levels[:, 0]) for levels in lattice(size))
        aa, ab, bb = life.variances

        def spread(quantity: Quantity, scores: Array, centre: float, reach: float) -> Array:
            limits = np.clip(self._limits(quantity, _SCORES), centre - reach, centre + reach)
            return np.interp(scores, _SCORES.ravel(), np.sort(limits.ravel()))

        b, drift = life.b.repeat(size), 0 * ab
        if life.joint.has_slope:
            b, drift = np.exp(spread(Slope(family), first, np.log(life.b[0]), 8.0)), ab / bb
        a = life.a + drift * (b - life.b) + np.sqrt(aa - drift * ab) * second
        z = family.shape.ppf(np.array([[0.1]]))
        order = np.argsort(np.argsort((a + z.item()) / b))
        reach = LARGEST_LOG if family.log_time else 1e300
        mu = spread(Life(family, z), first[order], 0.0, reach) - z.item() / b
        return life.estimator.model.members([np.clip(mu, -reach, reach), np.log(b)])


class _Profile:
    """The profile of a quantity, in coordinates (a, u, b).

    The u are the other coefficients, made uncorrelated with a and b at the maximum. So u = 0 is a
    good start wherever the profile goes.
    """

    def __init__(self, life: AtStress, quantity: Quantity, weight: _Matching | None) -> None:
        self._life, self._whole, self._quantity = life, life.whole, quantity
        information, size, row = life.whole.information, len(life.row), life.row
        root = np.linalg.inv(np.linalg.cholesky(information[:size, :size])).T
        turned = root @ np.linalg.qr((row @ root)[:, None], mode="complete")[0]
        # The change in theta for a change in each coordinate.
        self._axes = axes = np.eye(len(information))
        axes[:size, :size] = turned
        axes[:size, 0] /= row @ turned[:, 0]
        self._peak = np.zeros((len(axes), 1))
        if has_slope := life.joint.has_slope:
            axes[:size, -1] = -turned[:, 1:] @ (information[-1, :size] @ turned[:, 1:])
            self._peak[-1] = life.b
        self._peak[0], self._is_curve = life.a, isinstance(quantity, Curve)
        self._free_slope = self._is_curve and has_slope
        self._weight, self._top = weight, life.joint.value(life.whole.theta[:, None])
        if weight:
            volume = np.linalg.slogdet(axes.T @ information @ axes)[1]
            self._log_peak = self._log_weight(life.whole.theta[:, None]) - volume / 2
        self._last: Array | None = None
        self.forks = False

    def _log_weight(self, theta: Array) -> Array:
        assert self._weight
        joint = self._life.joint
        return self._weight.log(theta) - (joint.tilt(theta) if isinstance(joint, Tilted) else 0.0)

    def _place(self, psi: Array, free: Array) -> tuple[Array, Array, Array, Array]:
        """Return theta, and the held coordinate's derivatives: in b, twice, and in psi."""
        if isinstance(self._quantity, Curve):
            b = (free[-1] if self._free_slope else self._life.b.repeat(psi.size)).reshape(psi.shape)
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
        at, across = self._life.joint.surface(theta), self._axes[:, held]
        score = across @ at.gradient
        tangents = np.repeat(np.delete(self._axes, held, axis=1)[..., None], psi.size, axis=2)
        if self._free_slope:
            tangents[:, -1] += across[:, None] * by_b
        hessian = along(tangents, at.hessian)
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
        values = self._life.joint.value(np.hstack([self._place(psi, x)[0] for x in tried]))
        best = np.where(np.isnan(values), -np.inf, values).reshape(len(tried), -1).argmax(axis=0)
        return np.array(tried)[best, :, np.arange(psi.size)].T

    def _climb(self, psi: Array) -> Maximum:
        """Maximise with psi held. Where there may be two ridges, the higher one counts."""
        start = self._start(psi)
        if not (self._free_slope and self.forks):
            return newton(lambda x: self._along(psi, x)[0], start, positive=self._free_slope)
        starts = np.hstack([start, *(np.tile(self._peak[1:] * f, psi.size) for f in _FORKS)])
        each = np.broadcast_to(psi, (1 + len(_FORKS), *psi.shape))
        found = newton(lambda x: self._along(each, x)[0], starts, positive=True, steps=40)
        heights = np.where(found.converged, found.value, -np.inf).reshape(len(each), -1)
        best = heights.argmax(axis=0) * psi.size + np.arange(psi.size)
        return Maximum(*(part[..., best] for part in found))

    def __call__(self, psi: Array) -> ProfilePoint:
        found = self._climb(psi)
        self._last = found.point
        at, theta, score, by_psi = self._along(psi, found.point)
        parts = [np.where(found.converged, self._top - at.value, np.nan)]
        parts += [score * by_psi]
        if self._weight:
            volume = np.linalg.slogdet(at.hessian.T)[1]
            parts += [score, self._log_peak + volume / 2 - self._log_weight(theta)]
            if self._is_curve:
                parts += [self._weight.shift(self._life.row, self._place(psi, found.point)[1])]
        return ProfilePoint(*(part.reshape(psi.shape) for part in parts))
