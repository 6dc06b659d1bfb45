"""Tests of whether a covariate explains the lives, or is spread unevenly over groups.

The first kind is the likelihood-ratio test of Cox's proportional hazards, with a baseline for each
group. It needs no distribution, and allows each level its own censoring.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet, running_total
from lifefit.data.sample import Sample
from lifefit.distributions.families import WEIBULL
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.plain import estimate
from lifefit.inference.simulation import inspection_ages

# The deviance per failure is about the variance of the log failure rate between levels. At 0.01,
# two halves differ by a fifth. Less than that does not matter, however significant it is.
_LEAST_VARIANCE = 0.01
_MOST_CLASSES, _MOST_ROUNDS = 50, 30
# Refitting the baseline inflates the deviance by about df / (failures a level), against a spread
# of sqrt(2 df). So it is done only with this many failures a level for each sqrt(df).
_FAILURES_A_LEVEL = 4


@dataclass(frozen=True, eq=False)
class Exposure:
    """Each row's ``size``, at risk in the risk sets from ``first`` up to but not ``last``."""

    size: Array
    failures: Array
    first: Array
    last: Array

    @classmethod
    def of(cls, samples: Sequence[Sample]) -> Exposure:
        """Give each sample risk sets of its own."""
        parts, offset = [], 0
        for sample in samples:
            size, first, last = _risk_spans(sample)
            parts.append((size, sample.count * sample.failed, first + offset, last + offset))
            offset += last.max()
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array) -> Exposure:
        return Exposure(self.size[rows], self.failures[rows], self.first[rows], self.last[rows])

    def baseline(self, rate: Array | float) -> tuple[Array, float]:
        """Return each row's expected failures at rate 1, and the log partial likelihood."""
        sets, weight = self.last.max() + 1, self.size * rate
        at_risk = np.cumsum(
            np.bincount(self.first, weight, sets) - np.bincount(self.last, weight, sets)
        )
        failing = np.bincount(self.last, self.failures, sets + 1)[1:]
        hazard = running_total(np.where(failing > 0, failing / at_risk, 0.0))
        loglik = special.xlogy(self.failures, rate).sum() - special.xlogy(failing, at_risk).sum()
        return self.size * (hazard[self.last] - hazard[self.first]), loglik


@quiet
def _risk_spans(sample: Sample) -> tuple[Array, Array, Array]:
    if sample.inspected[0] and inspection_ages(sample) is None:
        # Risk sets mean nothing without a common schedule. The hazard that each row met under a
        # Weibull stands in, as its size in a single one.
        fit, zero = estimate(Estimator.of(WEIBULL), sample), np.zeros(len(sample.count), dtype=int)
        start, low, high = (
            -fit.logsf(t, slice(None)) for t in (sample.start, sample.lower, sample.upper)
        )
        within = np.nan_to_num(1 - (high - low) / np.expm1(high - low)) * sample.failed
        return sample.count * np.nan_to_num(low + within - start, nan=1.0), zero, zero + 1
    ages = np.unique(sample.upper[sample.failed])
    first, last = (np.searchsorted(ages, t, side="right") for t in (sample.start, sample.last_seen))
    return sample.count, first, last


@quiet
def effect(exposure: Exposure, level: Array, *, ordered: bool) -> float:
    """Return the p-value that the failure rate differs by level, or has a trend over them."""
    if ordered:
        level = level * min(level.max() + 1, _MOST_CLASSES) // (level.max() + 1)
    observed, (by_row, null) = np.bincount(level, exposure.failures), exposure.baseline(1.0)
    first = expected = np.bincount(level, by_row)
    if (seen := expected > 0).sum() < 2:
        return 1.0
    df, total = 1 if ordered else seen.sum() - 1, observed.sum()
    deviance = 0.0
    # The rates and the baseline are fitted in turn, and each turn raises the likelihood.
    for _ in range(_MOST_ROUNDS):
        rate = _trend(observed, expected) if ordered else np.where(seen, observed / expected, 1.0)
        if total < _FAILURES_A_LEVEL * (df + 1) * np.sqrt(df):
            deviance = 2 * special.xlogy(observed, rate * total / (rate @ expected)).sum()
            break
        by_row, loglik = exposure.baseline(np.maximum(rate, 1e-9)[level])
        expected, gain = np.bincount(level, by_row), 2 * (loglik - null) - deviance
        if not gain > 0.01 * deviance:
            break
        deviance += gain
    # Williams's correction, for levels that expect few failures.
    excess = 2 / (3 * total) if ordered else np.mean(1 / (6 * np.maximum(first[seen], 1)))
    return _p_value(deviance / (1 + excess), df, total)


def _trend(observed: Array, expected: Array) -> Array:
    """Return the rates, log-linear in the levels' order, that suit these counts best."""
    from scipy.optimize import minimize_scalar

    place = np.linspace(-0.5, 0.5, len(observed))

    def loss(slope: float) -> float:
        return observed.sum() * np.log(expected @ np.exp(slope * place)) - slope * observed @ place

    return np.exp(minimize_scalar(loss, bounds=(-20, 20)).x * place)


def _p_value(deviance: float, df: int, failures: float) -> float:
    large = deviance - df > _LEAST_VARIANCE * failures
    return float(special.chdtrc(df, deviance)) if large else 1.0


@quiet
def imbalance(level: Array, group: Array, count: Array, *, ordered: bool) -> float:
    """Return the p-value of Pearson's test that groups have the same mix of levels.

    For ordered levels it is the test of equal mean ranks, after Kruskal and Wallis.
    """
    level, group = (np.unique(codes, return_inverse=True)[1] for codes in (level, group))
    by_level, by_group, total = np.bincount(level, count), np.bincount(group, count), count.sum()
    if min(len(by_level), len(by_group)) < 2:
        return 1.0
    if ordered:
        rank = (np.cumsum(by_level) - by_level / 2)[level] - total / 2
        between = np.sum(np.bincount(group, count * rank) ** 2 / by_group)
        return _p_value(total * between / (count @ rank**2), len(by_group) - 1, total)
    cells, cell = np.unique(level * len(by_group) + group, return_inverse=True)
    margins = by_level[cells // len(by_group)] * by_group[cells % len(by_group)]
    statistic = total * (np.sum(np.bincount(cell, count) ** 2 / margins) - 1)
    return _p_value(statistic, (len(by_level) - 1) * (len(by_group) - 1), total)
