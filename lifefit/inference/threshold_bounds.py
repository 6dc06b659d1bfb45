"""Bounds for families with a threshold."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.estimation.threshold import SHARES, ThresholdOptimum, waits
from lifefit.inference.bounds import Bounds, Scaled
from lifefit.inference.draws import drawn_coordinates, lattice
from lifefit.inference.estimands import Coefficient, Estimand
from lifefit.inference.plain_bounds import PlainBounds, scaled_plain
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import quantity_of
from lifefit.inference.signed_root import SignedRoot, differenced
from lifefit.inference.simulation import Simulation

_NODES, _PIVOTS = 41, 8192


class ThresholdBounds(Bounds):
    """The likelihood region is a stack of the base family's regions, one for each threshold.

    Where the exponential's maximum is the first failure, that fails, and its exact pivots serve.
    """

    def __init__(self, optimum: ThresholdOptimum, requested: str, simulation: Simulation) -> None:
        self._optimum, self._family = optimum, optimum.estimator.family
        self._given = (
            None if optimum.maximum else PlainBounds(optimum.beyond, requested, simulation)
        )
        name = "pivotal" if optimum.maximum == "first failure" else "likelihood"
        self.used = self._given.used if self._given else np.array([name], dtype=object)

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        shifts = self._optimum.shifts
        gammas = np.union1d(SHARES * shifts.first_failure, [self._optimum.gamma])
        return gammas, 2 * (self._optimum.loglik[0] - shifts.profile(gammas))

    def _span(self, score: float) -> Array:
        """Return the thresholds between which the signed root is within a normal score."""
        (gammas, fall), optimum = self._profile, self._optimum
        inside = np.flatnonzero(fall <= score**2)[[0, -1]]
        near, far = gammas[inside], gammas[np.clip(inside + np.array([-1, 1]), 0, len(gammas) - 1)]

        def drop(trials: Array) -> Array:
            return optimum.loglik - optimum.shifts.profile(trials.ravel()).reshape(trials.shape)

        step = np.abs(far - near) + 1e-12 * gammas[-1]
        root = SignedRoot(differenced(drop, 1e-4 * step), np.array(optimum.gamma), 1e-3 * step)
        span = np.minimum(near, far), np.maximum(near, far)
        found = root.limits(np.array([-1, 1]) * abs(score), step, span, 1e-5, (near + far) / 2)
        return np.clip(found, *span)

    def _pivots(self, size: int) -> tuple[Array, Array]:
        """Return thresholds and means that could have given the exponential's data."""
        shifts, (first, second) = self._optimum.shifts, lattice(size)
        exposure, at_risk = waits(shifts)
        chance = 0.5 * self._optimum.stopping.chance[0]
        mean = exposure / special.gammaincinv(shifts.sample.n_failures[0] - 1 + chance, first[:, 0])
        return np.maximum(shifts.first_failure + mean * np.log(second[:, 0]) / at_risk, 0), mean

    def _values(self, estimand: Estimand, gammas: Array, *line: Array) -> Array:
        if isinstance(estimand, Coefficient) and estimand.name == "gamma":
            return gammas[None]
        quantity, shift = quantity_of(self._family, estimand, gammas)
        return np.atleast_2d(quantity.report(quantity.value(*line)) + shift)

    def scaled(self, estimand: Estimand) -> Scaled:
        """Return the estimand as users read it, unless the threshold is given."""
        optimum, beyond = self._optimum, self._optimum.beyond
        if self._given:
            return self._given.scaled(estimand, optimum.gamma)

        def limits(levels: Array, lower: Array) -> Array:
            if optimum.maximum != "first failure":
                return np.array([self._limit(estimand, level) for level in levels.ravel()])
            gammas, mean = self._pivots(_PIVOTS)
            drawn = self._values(estimand, gammas, np.log(mean), 1 + 0 * mean, 0 * mean)
            return np.quantile(drawn, levels.ravel(), axis=1)[..., None]

        value = self._values(estimand, np.array([optimum.gamma]), beyond.a, beyond.b, beyond.centre)
        return Scaled(value, limits, lambda x: np.clip(x, 0, estimand.most))

    def _limit(self, estimand: Estimand, level: float) -> Array:
        score, shifts = special.ndtri(level), self._optimum.shifts
        low, high = self._span(score)
        if isinstance(estimand, Coefficient) and estimand.name == "gamma":
            return np.array([[high if level > 0.5 else low]])
        # The nodes crowd at both ends, and towards the first failure, where most changes.
        even = (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
        gaps = shifts.first_failure - np.array([low, high])
        close = shifts.first_failure - gaps[0] * (gaps[1] / gaps[0]) ** even
        gammas, found = np.clip(np.union1d(low + even * (high - low), close), low, high), []
        for some, fits in shifts.fits(gammas):
            spare = score**2 - 2 * np.maximum(self._optimum.loglik[0] - fits.loglik, 0)
            if not (kept := np.flatnonzero(spare > -1e-7)).size:
                continue
            fit = fits.take(kept)
            each = scaled_plain(fit, estimand, ProfileBounds(fit).limits, gammas[some][kept])
            rising = (level > 0.5) != each.falls
            levels = special.ndtr(np.sqrt(np.maximum(spare[kept], 0)) * (1 if rising else -1))
            (psi,) = each.limits(levels[None, None], np.array(not rising))
            found.append(np.atleast_2d(each.report(np.where(each.known, each.estimate, psi))))
        return (np.nanmax if level > 0.5 else np.nanmin)(np.hstack(found), axis=1, keepdims=True)

    def distributions(self, size: int) -> list[Distribution]:
        """Return the distribution under parameters that are spread as its likelihood is."""
        optimum, model = self._optimum, self._optimum.estimator.model
        if optimum.maximum == "first failure":
            return model.members(np.log(self._pivots(size)[::-1]))
        nodes = np.array([optimum.gamma])
        if optimum.maximum:
            grid, fall = self._profile
            mass = np.cumsum(np.exp(-0.5 * np.maximum(fall, 0)) * np.gradient(grid))
            nodes = np.interp((np.arange(16) + 0.5) / 16, mass / mass[-1], grid)
        parts = [drawn_coordinates(fit, size) for _, fit in optimum.shifts.fits(nodes)]
        every = np.concatenate(parts, axis=2)[: len(self._family.parameter_names)]
        usable = np.flatnonzero(np.isfinite(every).all(axis=(0, 1)))
        node = usable[np.arange(size) % len(usable)]
        return model.members([*every[:, np.arange(size), node], np.log(nodes[node])])
