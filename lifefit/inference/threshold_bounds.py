"""Bounds for families with a threshold."""

from __future__ import annotations

from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev
from scipy import special

from lifefit._arrays import Array
from lifefit.distributions.base import Distribution
from lifefit.estimation.threshold import SHARES, ThresholdOptimum
from lifefit.inference.bounds import Bounds, Scaled
from lifefit.inference.draws import drawn_coordinates, lattice
from lifefit.inference.estimands import Coefficient, Estimand
from lifefit.inference.matching import Matching
from lifefit.inference.plain_bounds import PlainBounds, scaled_plain
from lifefit.inference.profile import ProfileBounds
from lifefit.inference.quantities import quantity_of
from lifefit.inference.signed_root import SignedRoot, differenced
from lifefit.inference.simulation import Simulation
from lifefit.inference.threshold_scores import ThresholdScores

_PIVOTS, _WIDEST_SCORE = 8192, 5.0
_SCORES = _WIDEST_SCORE * chebyshev.chebpts1(40)
_CROWDED = (1 - np.cos(np.linspace(0, np.pi, 41))) / 2


@lru_cache(maxsize=2)
def _pivot_lattice(size: int) -> tuple[Array, Array]:
    """Return weights that carry a function from ``_SCORES`` to each draw's, and a log uniform.

    The log of a gamma quantile is so smooth in its normal score that this keeps 10 digits.
    """
    first, second = lattice(size)
    nodes, draws = (
        chebyshev.chebvander(scores / _WIDEST_SCORE, len(_SCORES) - 1)
        for scores in (_SCORES, special.ndtri(first[:, 0]))
    )
    return draws @ np.linalg.inv(nodes), np.log(second[:, 0])


def _is_named(estimand: Estimand, name: str) -> bool:
    return isinstance(estimand, Coefficient) and estimand.name == name


def _widest(level: float, limits: Array) -> Array:
    return (np.fmax if level > 0.5 else np.fmin).reduce(limits, axis=1, keepdims=True)


def _allowing_for_zero(level: float, positive: Array, negative: Array, zero: Array) -> Array:
    """Join the limits that thresholds from 0 up give, those that negative ones give, and 0's own.

    The first alone miss twice as often where the truth is near 0. The second mend that, but need
    go no further than the last, which is made for half the risk and so adds at most that.
    """
    return _widest(level, np.hstack([positive, _widest(1 - level, np.hstack([negative, zero]))]))


def _widest_of_three(level: float, limits: Array) -> Array:
    """Do that for a stack of the thresholds from 0 up, then the negative ones, and last 0."""
    parts = np.split(limits, [len(_CROWDED), -1], axis=1)
    return _allowing_for_zero(level, *(_widest(level, part) for part in parts))


class _Stack(NamedTuple):
    """One group's thresholds, the squared score that each leaves, and how their limits join."""

    gammas: Array
    spare: Array
    join: Callable[[float, Array], Array] = _widest


class ThresholdBounds(Bounds):
    """A confidence region is a stack of the base family's regions, one for each threshold.

    The threshold's normal score and the family's add in squares. Likelihood bounds take signed
    roots, and calibrated ones the threshold's fiducial score and the family's modified root.
    Where the exponential's maximum is the first failure, that fails, and its exact pivots serve.
    Each group has its own stack, and those of all the groups are fitted together.
    """

    def __init__(self, optimum: ThresholdOptimum, requested: str, simulation: Simulation) -> None:
        self._optimum, self._family = optimum, optimum.estimator.family
        given = "gamma" in optimum.estimator.fixed
        self._given = PlainBounds(optimum.beyond, requested, simulation) if given else None
        self._profiles: dict[int, tuple[Array, Array]] = {}
        if self._given:
            self.used = self._given.used
            return
        self.used = np.where(optimum.maxima == "first failure", "pivotal", "likelihood").astype(
            object
        )
        if requested not in ("likelihood", "fisher"):
            for group in self._having("likelihood"):
                if ThresholdScores.exist(optimum, group):
                    self.used[group] = "calibrated"

    def _having(self, method: str) -> list[int]:
        return np.flatnonzero(self.used == method).tolist()

    @cached_property
    def _scores(self) -> dict[int, ThresholdScores]:
        return ThresholdScores.of(self._optimum, self._having("calibrated"))

    def _profile(self, group: int) -> tuple[Array, Array]:
        if group not in self._profiles:
            optimum, shifts = self._optimum, self._optimum.shifts
            gammas = np.union1d(SHARES * shifts.first_failure[group], optimum.gammas[[group]])
            fall = 2 * (optimum.loglik[group] - shifts.profile(gammas, group))
            self._profiles[group] = gammas, fall
        return self._profiles[group]

    def _span(self, group: int, score: float) -> Array:
        """Return the thresholds between which the signed root is within a normal score."""
        (gammas, fall), optimum = self._profile(group), self._optimum
        inside = np.flatnonzero(fall <= score**2)[[0, -1]]
        near, far = gammas[inside], gammas[np.clip(inside + np.array([-1, 1]), 0, len(gammas) - 1)]

        def drop(trials: Array) -> Array:
            return optimum.loglik[group] - optimum.shifts.profile(trials, group)

        step = np.abs(far - near) + 1e-12 * gammas[-1]
        root = SignedRoot(differenced(drop, 1e-4 * step), optimum.gammas[group], 1e-3 * step)
        span = np.minimum(near, far), np.maximum(near, far)
        found = root.limits(np.array([-1, 1]) * abs(score), step, span, 1e-5, (near + far) / 2)
        return np.clip(found, *span)

    @cached_property
    def _failures(self) -> Array:
        """The shape of the gamma distribution that each exponential's running time has."""
        return self._optimum.sample.n_failures - 1 + Matching(self._optimum.beyond).extra_failures

    def _pivots(self, group: int, size: int) -> tuple[Array, Array]:
        """Return thresholds and means that could have given the exponential's data."""
        shifts, (polynomials, log_uniform) = self._optimum.shifts, _pivot_lattice(size)
        exposure, at_risk = (part[group] for part in shifts.waits)
        logs = np.log(special.gammaincinv(self._failures[group], special.ndtr(_SCORES)))
        mean = exposure * np.exp(-(polynomials @ logs))
        return shifts.first_failure[group] + mean * log_uniform / at_risk, mean

    def _values(self, estimand: Estimand, gammas: Array, *line: Array) -> Array:
        if _is_named(estimand, "gamma"):
            return gammas[None]
        quantity, shift = quantity_of(self._family, estimand, gammas)
        return np.atleast_2d(quantity.report(quantity.value(*line)) + shift)

    def _estimate(self, estimand: Estimand) -> Array:
        beyond = self._optimum.beyond
        return self._values(estimand, self._optimum.gammas, beyond.a, beyond.b, beyond.centre)

    def scaled(self, estimand: Estimand) -> Scaled:
        """Return the estimand as users read it, unless the threshold is given."""
        if self._given:
            return self._given.scaled(estimand, self._optimum.estimator.fixed["gamma"])
        estimate = self._estimate(estimand)

        def limits(levels: Array, lower: Array) -> Array:
            found, asked = np.empty((levels.size, *estimate.shape)), levels.ravel().tolist()
            for group in self._having("pivotal"):
                pivots = self._pivots(group, _PIVOTS)
                found[..., [group]] = [self._pivotal(estimand, level, *pivots) for level in asked]
            for method, way in ("likelihood", self._likelihood), ("calibrated", self._calibrated):
                if groups := self._having(method):
                    for level, row in zip(asked, found, strict=True):
                        stacks = [way(group, estimand, level) for group in groups]
                        row[:, groups] = self._limits(estimand, level, groups, stacks)
            return found

        return Scaled(estimate, limits, lambda x: np.clip(x, 0, estimand.most))

    def _pivotal(self, estimand: Estimand, level: float, gammas: Array, mean: Array) -> Array:
        line, half = (np.log(mean), 1 + 0 * mean, 0 * mean), (level + (level > 0.5)) / 2
        found = (
            np.quantile(self._values(estimand, trial, *line), at, axis=1, keepdims=True)
            for trial, at in ((np.maximum(gammas, 0), level), (gammas, level), (0 * gammas, half))
        )
        return _allowing_for_zero(level, *found)

    def _likelihood(self, group: int, estimand: Estimand, level: float) -> _Stack:
        score, first = special.ndtri(level), self._optimum.shifts.first_failure[group]
        gammas = low, high = self._span(group, score)
        if not _is_named(estimand, "gamma"):
            # The nodes crowd at both ends, and towards the first failure, where most changes.
            close = first - (first - low) * ((first - high) / (first - low)) ** _CROWDED
            gammas = np.clip(np.union1d(low + _CROWDED * (high - low), close), low, high)
        return _Stack(gammas, np.full(len(gammas), score**2))

    def _calibrated(self, group: int, estimand: Estimand, level: float) -> _Stack:
        scores, radius = self._scores[group], abs(special.ndtri(level))
        scale = self._family.scale
        # A low shape is itself what denies a fit, so all of its score is truncated.
        low_shape = level < 0.5 and scale is not None and _is_named(estimand, scale.name)
        radius = scores.widened(radius) if low_shape else radius

        def ranked(places: Array) -> Array:
            return scores.at(places) if low_shape else scores.given_a_fit(scores.at(places))

        def nodes(least: float, most: float) -> tuple[Array, Array]:
            """Return places between two, and the squared score that each leaves to spare."""
            # Scores count from the best that is allowed, as a likelihood ratio's do.
            reach = float(np.hypot(radius, np.maximum(ranked(np.array(least)), 0)))
            ends = np.array([-reach, reach if low_shape else scores.widened(reach)])
            low, high = np.clip(scores.places(ends), least, most)
            places = low + _CROWDED * (high - low)
            return places, np.maximum(reach**2 - ranked(places) ** 2, 0)

        places, spare = nodes(scores.zero, np.inf)
        if _is_named(estimand, "gamma") or places[0] != scores.zero:
            return _Stack(scores.thresholds(places), spare)
        below = nodes(scores.places(np.array(-np.inf)).item(), scores.zero)
        halved = [scores.zero], [special.ndtri(special.ndtr(-radius) / 2) ** 2]
        places, spare = np.hstack([(places, spare), below, halved])
        return _Stack(scores.thresholds(places), spare, _widest_of_three)

    def _limits(
        self, estimand: Estimand, level: float, groups: list[int], stacks: list[_Stack]
    ) -> Array:
        """Find the family's limit at each threshold of each group's stack, and join them."""
        if _is_named(estimand, "gamma"):
            return np.array([[stack.gammas[-(level > 0.5)] for stack in stacks]])
        optimum, modified = self._optimum, self.used[groups[0]] == "calibrated"
        gammas, spare = np.hstack([stack[:2] for stack in stacks])
        sizes = [len(stack.gammas) for stack in stacks]
        whose = np.repeat(groups, sizes)
        found = np.full((len(self._estimate(estimand)), len(gammas)), np.nan)
        for some, fits in optimum.shifts.fits(gammas, whose):
            squares = spare[some]
            if not modified:
                squares = squares - 2 * np.maximum(optimum.loglik[whose[some]] - fits.loglik, 0)
            if not (kept := np.flatnonzero((squares > -1e-7) & (fits.status == 0))).size:
                continue
            fit = fits.take(kept)
            method = ProfileBounds(fit, modified=modified)
            each = scaled_plain(fit, estimand, method.limits, gammas[some[kept]])
            rising = (level > 0.5) != each.falls
            levels = special.ndtr(np.sqrt(np.clip(squares[kept], 0, 64)) * (1 if rising else -1))
            (psi,) = each.limits(levels[None, None], np.array(not rising))
            found[:, some[kept]] = each.report(np.where(each.known, each.estimate, psi))
        parts = np.split(found, np.cumsum(sizes)[:-1], axis=1)
        return np.hstack([s.join(level, part) for s, part in zip(stacks, parts, strict=True)])

    def distributions(self, size: int) -> list[Distribution]:
        """Return the distribution under parameters that are spread as the bounds are."""
        optimum, model = self._optimum, self._optimum.estimator.model
        if optimum.maximum == "first failure":
            return model.members(np.log(np.maximum(self._pivots(0, size)[::-1], 0)))
        nodes, levels = optimum.gammas[:1], (np.arange(16) + 0.5) / 16
        if optimum.maximum and self.used[0] == "calibrated":
            scores = self._scores[0]
            nodes = scores.thresholds(np.maximum(scores.places(special.ndtri(levels)), scores.zero))
        elif optimum.maximum:
            grid, fall = self._profile(0)
            mass = np.cumsum(np.exp(-0.5 * np.maximum(fall, 0)) * np.gradient(grid))
            nodes = np.interp(levels, mass / mass[-1], grid)
        parts = [drawn_coordinates(fit, size) for _, fit in optimum.shifts.fits(nodes, 0)]
        every = np.concatenate(parts, axis=2)[: len(self._family.parameter_names)]
        usable = np.flatnonzero(np.isfinite(every).all(axis=(0, 1)))
        node = usable[np.arange(size) % len(usable)]
        return model.members([*every[:, np.arange(size), node], np.log(nodes[node])])
