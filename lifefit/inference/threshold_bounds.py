"""Bounds for families with a threshold."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.distributions.base import Distribution
from lifefit.estimation.general.threshold import SHARES, ThresholdEstimates, waits
from lifefit.inference.bounds import Bounds
from lifefit.inference.draws import draws, lattice
from lifefit.inference.estimands import Coefficient, Estimand, Interval, Reliability
from lifefit.inference.level import Level
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import Quantity, StandardAge, quantity_of
from lifefit.inference.simulation import Simulation

_NODES, _PIVOTS = 41, 8192


class ThresholdBounds:
    """The likelihood region is a stack of the base family's regions, one for each threshold.

    Where the exponential's maximum is the first failure, that fails, and its exact pivots serve.
    """

    def __init__(self, optimum: ThresholdEstimates, requested: str, simulation: Simulation) -> None:
        self._optimum, self._family = optimum, optimum.estimator.family
        self._given = None if optimum.maximum else Bounds(optimum.beyond, requested, simulation)
        name = "pivotal" if optimum.maximum == "first failure" else "likelihood"
        self.used = self._given.used if self._given else np.array([name], dtype=object)

    def _quantity(self, estimand: Estimand, gammas: Array) -> tuple[Quantity, Array]:
        """Return the base family's quantity beyond each threshold, and what to add to its value."""
        if isinstance(estimand, Reliability):
            axis = self._family.axis(estimand.time[:, None] - gammas)
            return StandardAge(self._family, axis), 0 * gammas
        return quantity_of(self._family, estimand), gammas * (not isinstance(estimand, Coefficient))

    @cached_property
    def _profile(self) -> tuple[Array, Array]:
        shifts = self._optimum.shifts
        gammas = np.union1d(SHARES * shifts.first_failure, [self._optimum.gamma])
        return gammas, 2 * (self._optimum.loglik[0] - shifts.profile(gammas))

    def _span(self, limit: float) -> tuple[float, float]:
        """Return the thresholds between which the likelihood ratio is within a limit."""
        (gammas, fall), optimum = self._profile, self._optimum
        inside, ends = np.flatnonzero(fall <= limit), []
        for last, direction in ((inside[0], -1), (inside[-1], 1)):
            near, far = gammas[last], gammas[np.clip(last + direction, 0, len(gammas) - 1)]
            for _ in range(4 * (near != far)):
                trials = np.linspace(near, far, 17)
                kept = 2 * (optimum.loglik[0] - optimum.shifts.profile(trials)) <= limit
                at = min(int(np.append(np.flatnonzero(kept), 0).max()), 15)
                near, far = trials[at], trials[at + 1]
            ends.append(near)
        return ends[0], ends[1]

    def _pivots(self, size: int) -> tuple[Array, Array]:
        """Return thresholds and means that could have given the exponential's data."""
        shifts, (first, second) = self._optimum.shifts, lattice(size)
        exposure, at_risk = waits(shifts)
        chance = 0.5 * self._optimum.stopping.chance[0]
        mean = exposure / special.gammaincinv(shifts.sample.n_failures[0] - 1 + chance, first[:, 0])
        return np.maximum(shifts.first_failure + mean * np.log(second[:, 0]) / at_risk, 0), mean

    @quiet
    def answer(self, estimand: Estimand, level: Level) -> Interval:
        """Return the interval. The open side of a one-sided one is the quantity's own limit."""
        optimum, own = self._optimum, np.array([self._optimum.gamma])
        is_gamma = isinstance(estimand, Coefficient) and estimand.name == "gamma"
        quantity, shift = self._quantity(estimand, own)
        if self._given:
            return Interval(*(v + shift for v in self._given.interval(quantity, *level)))
        point = optimum.beyond.a, optimum.beyond.b, optimum.beyond.likelihood.centre
        value = np.atleast_2d(own if is_gamma else quantity.report(quantity.value(*point)) + shift)
        levels = level.tails
        if optimum.maximum == "first failure":
            gammas, mean = self._pivots(_PIVOTS)
            each, shift = self._quantity(estimand, gammas)
            drawn = (
                gammas
                if is_gamma
                else each.report(each.value(np.log(mean), 1 + 0 * mean, 0 * mean)) + shift
            )
            ends = np.quantile(np.atleast_2d(drawn), levels, axis=1)[..., None]
        else:
            ends = np.array([self._limit(estimand, is_gamma, tail, len(value)) for tail in levels])
        most = 1.0 if isinstance(estimand, Reliability) else np.inf
        return Interval(value, ends[0] * (levels[0] > 0), np.where(levels[1] < 1, ends[1], most))

    def _limit(self, estimand: Estimand, is_gamma: bool, level: float, rows: int) -> Array:
        if level in (0, 1):
            return np.zeros((rows, 1))
        limit, shifts = special.ndtri(level) ** 2, self._optimum.shifts
        low, high = self._span(limit)
        if is_gamma:
            return np.array([[high if level > 0.5 else low]])
        # The nodes crowd at both ends, and towards the first failure, where most changes.
        even = (1 - np.cos(np.linspace(0, np.pi, _NODES))) / 2
        gaps = shifts.first_failure - np.array([low, high])
        close = shifts.first_failure - gaps[0] * (gaps[1] / gaps[0]) ** even
        gammas, found = np.clip(np.union1d(low + even * (high - low), close), low, high), []
        for some, fit in shifts.fits(gammas):
            spare = limit - 2 * np.maximum(self._optimum.loglik[0] - fit.loglik, 0)
            kept = np.flatnonzero(spare > -1e-9)
            quantity, shift = self._quantity(estimand, gammas[some][kept])
            rising = (level > 0.5) != quantity.falls
            levels = special.ndtr(np.sqrt(np.maximum(spare[kept], 0)) * (1 if rising else -1))
            if kept.size:
                psi = ProfileBounds(fit.take(kept)).limits(quantity, levels[None, None], levels)[0]
                # Before the threshold nothing fails, whatever the other parameters are.
                psi = np.where(np.isneginf(getattr(quantity, "axis", 0.0)), np.inf, psi)
                found.append(np.atleast_2d(quantity.report(psi) + shift))
        return (np.nanmax if level > 0.5 else np.nanmin)(np.hstack(found), axis=1, keepdims=True)

    @quiet
    def distributions(self, size: int) -> list[Distribution]:
        """Return the distribution under parameters that are spread as its likelihood is."""
        optimum, family = self._optimum, self._family
        if optimum.maximum == "first failure":
            gammas, mean = self._pivots(size)
            values = {"rate": 1 / mean}
        else:
            nodes = np.array([optimum.gamma])
            if optimum.maximum:
                grid, fall = self._profile
                mass = np.cumsum(np.exp(-0.5 * np.maximum(fall, 0)) * np.gradient(grid))
                nodes = np.interp((np.arange(16) + 0.5) / 16, mass / mass[-1], grid)
            parts = []
            for some, fit in optimum.shifts.fits(nodes):
                a, b = draws(fit, size)
                parts.append(
                    np.array([fit.likelihood.centre + a / b, np.log(b), nodes[some] + 0 * a])
                )
            every = np.concatenate(parts, axis=2)
            every = every[..., np.isfinite(every).all(axis=(0, 1))]
            mu, log_b, gammas = every[:, np.arange(size), np.arange(size) % every.shape[2]]
            values = {family.location.name: family.location.from_engine(np.clip(mu, -700, 700))}
            values |= {family.scale.name: family.scale.from_engine(log_b)} if family.scale else {}
        assert optimum.estimator.variant
        values, member = values | {"gamma": gammas}, optimum.estimator.variant.distribution
        return [member({name: v[at] for name, v in values.items()}) for at in range(size)]
