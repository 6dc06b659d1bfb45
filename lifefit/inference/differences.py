"""Whether groups differ."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit.data.sample import Sample
from lifefit.distributions.shapes import Shape
from lifefit.estimation.common_shape import total_loglik
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.optimum import PlainOptimum
from lifefit.estimation.plain import estimate
from lifefit.inference.chi_squared import NO_TEST, ChiSquaredTest, chi_squared_test

_MOST_CELLS = 1 << 18

Triple = tuple[float, float, float]
NO_TRIPLE = (np.nan, np.nan, np.nan)


def _pooled_loglik(estimator: Estimator, sample: Sample) -> float:
    """Fit all groups as one."""
    return estimate(estimator, sample.rows(slice(None))).derivatives.value[0]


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
    # A row is at risk at the ages up to its own. Place -1 holds those that left before the first.
    place = np.searchsorted(ages, sample.lower, "right") - 1
    order, width = np.argsort(place), max(1, _MOST_CELLS // size)
    starts = np.arange(0, len(ages), width)
    cuts = np.split(order, np.searchsorted(place[order], starts))[1:]
    excess, covariance, later = sample.n_failures, np.zeros((size, size)), np.zeros((size, 1))
    for start, rows in zip(starts[::-1], cuts[::-1], strict=True):
        span, own, units = min(width, len(ages) - start), place[rows] - start, sample.count[rows]
        leaving = np.bincount(sample.groups.index[rows] * span + own, units, size * span)
        at_risk = later + np.cumsum(leaving.reshape(size, span)[:, ::-1], axis=1)[:, ::-1]
        total, failures = at_risk.sum(axis=0), np.bincount(own, units * sample.failed[rows], span)
        share, weight = at_risk / total, failures * (total - failures) / np.maximum(total - 1, 1)
        excess, later = excess - share @ failures, at_risk[:, :1]
        covariance += np.diag(share @ weight) - (share * weight) @ share.T
    excess, covariance = excess[1:], covariance[1:, 1:]
    return chi_squared_test(float(excess @ np.linalg.pinv(covariance) @ excess), size - 1)


def corrected(p_values: Array, correction: str) -> Array:
    """Return p-values that allow for their number, by "holm", "bonferroni" or "fdr_bh"."""
    count, order = len(p_values), np.argsort(p_values)
    rising, ranks, found = p_values[order], np.arange(count), count * p_values
    if correction == "holm":
        found[order] = np.maximum.accumulate(rising * (count - ranks))
    elif correction == "fdr_bh":
        found[order] = np.minimum.accumulate((rising * count / (ranks + 1))[::-1])[::-1]
    return np.minimum(found, 1.0)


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
