"""Whether groups differ, and by how much."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import Shape
from lifefit.errors import NoEstimateError
from lifefit.estimation.common_shape import common_shape, total_loglik
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import best_relation
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.chi_squared import NO_TEST, ChiSquaredTest, chi_squared_test
from lifefit.inference.draws import draws
from lifefit.inference.estimands import Coefficient
from lifefit.inference.intervals import interval
from lifefit.inference.level import Level
from lifefit.inference.signed_root import SignedRoot, differenced
from lifefit.models.location_scale import LifeStress
from lifefit.models.status import FitStatus

_DRAWS = 20_000
_FARTHEST_LOG_RATIO = 40.0

Triple = tuple[float, float, float]
NO_TRIPLE = (np.nan, np.nan, np.nan)


def _pooled_loglik(estimator: Estimator, sample: Sample, log_ratio: float = 0.0) -> float:
    """Fit all groups as one, after dividing the ages of the last by a ratio."""
    last = sample.groups.index == sample.groups.count - 1
    shrink = np.where(last, np.exp(-log_ratio), 1.0)
    pooled = estimate(estimator, sample.aged(lambda time: time * shrink).rows(slice(None)))
    return pooled.derivatives.value[0] - log_ratio * sample.count[last & sample.exact].sum()


def equal_shape(separate: PlainOptimum, common: PlainOptimum) -> ChiSquaredTest:
    """Return the likelihood-ratio test that the groups have one shape."""
    df = (common.estimator.n_free - 1) * (np.sum(common.status == 0) - 1)
    return chi_squared_test(2 * (total_loglik(separate) - total_loglik(common)), df)


def equal_life(common: PlainOptimum) -> ChiSquaredTest:
    """Return the likelihood-ratio test that groups of one shape have one life."""
    gain = total_loglik(common) - _pooled_loglik(common.estimator, common.sample)
    return chi_squared_test(2 * gain, len(common.a) - 1)


def equal_distribution(separate: PlainOptimum) -> ChiSquaredTest:
    """Return the likelihood-ratio test that the groups share both shape and life."""
    gain = total_loglik(separate) - _pooled_loglik(separate.estimator, separate.sample)
    return chi_squared_test(2 * gain, separate.estimator.n_free * (len(separate.a) - 1))


@quiet
def equal_life_wald(common: PlainOptimum) -> ChiSquaredTest:
    """Return the Wald test of equal mu, which is what regression programs print."""
    if common.status.any():
        return NO_TEST
    at, count = common.derivatives, len(common.a)
    covariance = np.diag(-1 / at.aa / common.b**2)
    if common.estimator.fixed_slope is None:
        by_b = (-at.ab / at.aa - common.a / common.b) / common.b
        covariance += np.outer(by_b, by_b) / np.sum(at.ab**2 / at.aa - at.bb)
    contrast = np.eye(count)[1:] - np.eye(count)[:1]
    gaps = contrast @ common.mu
    return chi_squared_test(
        float(gaps @ np.linalg.solve(contrast @ covariance @ contrast.T, gaps)), count - 1
    )


def log_rank(sample: Sample) -> ChiSquaredTest:
    """Return the log-rank test, which needs exact failures and units watched from new."""
    if not sample.rankable.all():
        return NO_TEST
    sample, size = sample.merged, sample.groups.count
    ages = np.unique(sample.lower[sample.failed])
    # A row is at risk at the ages up to its own. Column 0 holds those that left before the first.
    cell = sample.groups.index * (len(ages) + 1) + np.searchsorted(ages, sample.lower, "right")
    leaving, failing = (
        np.bincount(cell, units, size * (len(ages) + 1)).reshape(size, -1)[:, 1:]
        for units in (sample.count, sample.count * sample.failed)
    )
    at_risk = np.cumsum(leaving[:, ::-1], axis=1)[:, ::-1]
    total, failures = at_risk.sum(axis=0), failing.sum(axis=0)
    share, weight = at_risk / total, failures * (total - failures) / np.maximum(total - 1, 1)
    excess = (sample.n_failures - share @ failures)[1:]
    covariance = (np.diag(share @ weight) - (share * weight) @ share.T)[1:, 1:]
    return chi_squared_test(float(excess @ np.linalg.pinv(covariance) @ excess), size - 1)


def _bounded(best: float, values: Array, confidence: float) -> Triple:
    low, high = np.quantile(values, [(1 - confidence) / 2, (1 + confidence) / 2])
    return float(best), float(low), float(high)


@quiet
def outlasting(shape: Shape, centre: Array, a: Array, b: Array) -> Array:
    """Return the chance that the second of two lives is the longer, for each row of a and b."""
    z = np.linspace(-24, 9, 133)[:, None]
    weight = np.exp(shape.logpdf(z[:, 0]))
    # Integrate over the narrower life, across which the other changes smoothly.
    narrow, draw = b.argmax(axis=1), np.arange(len(b))
    age = centre[narrow] + (a[draw, narrow] + z) / b[draw, narrow]
    wide = b[draw, 1 - narrow] * (age - centre[1 - narrow]) - a[draw, 1 - narrow]
    failed = weight @ shape.cdf(wide) / weight.sum()
    return np.where(narrow == 1, failed, 1 - failed)


class Pair:
    """The second of two groups against the first."""

    def __init__(
        self, separate: PlainOptimum, confidence: float, bounds: str = "calibrated"
    ) -> None:
        self._separate, self._confidence, self._bounds = separate, confidence, bounds
        self.common = common_shape(separate.estimator, separate.sample)
        self._a, self._b = draws(separate, _DRAWS)
        order = np.random.default_rng(0).permutation(_DRAWS)
        self._a[:, 1], self._b[:, 1] = self._a[order, 1], self._b[order, 1]

    @quiet
    def common_ratio(self) -> tuple[Triple, str]:
        """Return the ratio of lives under one shape, and the method of its bounds."""
        common = self.common
        if common.status.all():
            return NO_TRIPLE, ""
        if not (common.status.any() or common.sample.right_truncated.any()):
            with suppress(NoEstimateError):
                return self._regressed_ratio(), self._bounds
        return self._profiled_ratio(), "likelihood"

    def _regressed_ratio(self, anchor: float | None = None) -> Triple:
        found = interval(
            self._gap(anchor), Coefficient("ratio"), Level(self._confidence), self._bounds
        )
        return tuple(np.exp(found).ravel())

    def _gap(self, anchor: float | None) -> PlainOptimum:
        """The log of the ratio is the coefficient of a term that marks the second group.

        With an ``anchor``, the shape has that term too, and the lives are those at that z.
        """
        model, terms = self.common.estimator.model, np.tri(2)
        relation = LifeStress(model.name, model.title, model.family, terms, np.zeros(2))
        if anchor is not None and model.family.scale:
            relation = replace(relation, shape_terms=terms[:, 1:], anchor=anchor)
        return best_relation(Estimator(relation), relation, self.common.sample).at(
            np.array([0.0, 1.0])
        )

    def _profiled_ratio(self) -> Triple:
        common, far = self.common, _FARTHEST_LOG_RATIO
        mu = np.where(common.status == FitStatus.NO_FAILURES, np.inf, common.mu)
        best = np.diff(np.where(common.status == FitStatus.NO_SURVIVAL, -np.inf, mu))

        @np.vectorize(otypes=[float])
        def pooled(ratio: float) -> float:
            return (
                np.nan
                if np.isnan(ratio)
                else _pooled_loglik(common.estimator, common.sample, ratio)
            )

        profile = differenced(lambda ratios: total_loglik(common) - pooled(ratios), 1e-5)
        scores = special.ndtri(Level(self._confidence).tails)
        start = np.where(np.isfinite(best), best + scores / 2, 0.0)
        crosses = 2 * (total_loglik(common) - pooled([-far, far])) > scores**2
        root = SignedRoot(profile, best, 1e-3)
        ends = root.limits(scores, 1.0, (-far, far), 1e-6, np.where(crosses, start, np.nan))
        return tuple(np.exp([*best, *np.where(crosses, ends, scores * np.inf)]))

    @quiet
    def life_ratio(self, fraction: float) -> tuple[Triple, float]:
        """Return the ratio of one BX life, each group with its own shape, and its p-value."""
        fits = self._separate
        if fits.status.any():
            return NO_TRIPLE, np.nan
        z = fits.estimator.family.shape.ppf(np.array(fraction))
        best, drawn = (
            np.diff(fits.centre + (a + z) / b)[..., 0]
            for a, b in ((fits.a, fits.b), (self._a, self._b))
        )
        p = 2 * (1 + min(np.sum(drawn < 0), np.sum(drawn > 0))) / (1 + len(drawn))
        if self._bounds != "calibrated":
            with suppress(NoEstimateError):
                return self._regressed_ratio(float(z)), min(p, 1.0)
        return tuple(np.exp(_bounded(best, drawn, self._confidence))), min(p, 1.0)

    @quiet
    def crossing(self, fraction: float) -> float:
        """Return the fraction failed at which the two lines cross, or NaN if that is far off.

        It counts between the first and the last failure of either group, or out to ``fraction``.
        """
        fits, sample = self._separate, self._separate.sample
        if fits.status.any():
            return np.nan
        crossing = fits.estimator.family.shape.cdf(-np.diff(fits.mu) / np.diff(1 / fits.b)).item()
        ages, groups = sample.upper[sample.failed], sample.failures[1]
        seen = -np.expm1(fits.logsf(np.array([groups.min(ages), groups.max(ages)]), slice(None)))
        inside = min(seen.min(), fraction) <= crossing <= max(seen.max(), fraction)
        return crossing if inside else np.nan

    @quiet
    def outlasts(self) -> Triple:
        """Return the probability that a unit of the second group outlasts one of the first."""
        fits = self._separate
        if fits.status.any():
            return NO_TRIPLE
        chance = partial(outlasting, fits.estimator.family.shape, fits.centre)
        best = chance(fits.a[None], fits.b[None])[0]
        return _bounded(best, chance(self._a[::5], self._b[::5]), self._confidence)
