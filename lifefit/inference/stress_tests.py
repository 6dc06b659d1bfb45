"""Likelihood-ratio tests of an accelerated test's two assumptions: one shape, and the relation."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.estimation.common_shape import common_shape, total_loglik
from lifefit.estimation.fitting import estimate
from lifefit.estimation.optimum import Estimator
from lifefit.estimation.status import FitStatus
from lifefit.estimation.stress_model import StressEstimates

# A level with no failure tests the relation only if the fit expected about this many there.
_EXPECTED = 0.5


class RatioTest(NamedTuple):
    """Twice the gain in log-likelihood, its degrees of freedom, and its p-value."""

    statistic: float = math.nan
    df: int = 0
    p_value: float = math.nan


def _judged(gain: float, df: int, mean: float) -> RatioTest:
    """Apply Bartlett's correction: scale the statistic so that its mean is that of chi-squared."""
    if not math.isfinite(gain):
        return RatioTest()
    statistic = max(2 * float(gain), 0.0)
    return RatioTest(statistic, df, float(special.chdtrc(df, statistic * df / mean)))


def _shortfall(failures: Array, spent: int) -> Array:
    """Return the mean of -n log(variance), for n normal lives and ``spent`` fitted locations."""
    return failures * (np.log(failures / 2) - special.digamma((failures - spent) / 2))


@quiet
def shape_test(optimum: StressEstimates) -> RatioTest:
    """Test one shape against a shape for each level, among the levels that can show their own."""
    estimator, sample = Estimator(optimum.family), optimum.likelihood.levels.sample
    several = np.flatnonzero(sample.n_failures >= 2)
    if estimator.family.scale is None or len(several) < 2:
        return RatioTest()
    own = estimate(estimator, sample.take(several))
    chosen = np.flatnonzero(own.status == FitStatus.OK)
    if len(chosen) < 2:
        return RatioTest()
    own = own.take(chosen)
    gain = total_loglik(own) - total_loglik(common_shape(estimator, own.sample))
    failures = own.sample.n_failures
    mean = _shortfall(failures, 1).sum() - _shortfall(failures.sum(), len(chosen))
    return _judged(gain, len(chosen) - 1, mean)


@quiet
def relation_test(optimum: StressEstimates) -> RatioTest:
    """Test the relation against a free life at each level, both with one shape."""
    estimator, sample = Estimator(optimum.family), optimum.likelihood.levels.sample
    size = len(optimum.guess)
    if sample.groups.count <= size:
        return RatioTest()
    free = common_shape(estimator, sample)
    perfect = np.isin(free.status, (FitStatus.NO_FAILURES, FitStatus.NO_SURVIVAL))
    telling = ~perfect | (optimum.by_level.derivatives.value < -_EXPECTED)
    df, failures = int(telling.sum()) - size, sample.n_failures.sum()
    if df < 1:
        return RatioTest()
    mean = float(df)
    if estimator.family.scale:
        failures += np.sum(telling & (sample.n_failures == 0))
        if failures <= size + df:
            return RatioTest()
        mean = float(_shortfall(failures, size + df) - _shortfall(failures, size))
    return _judged(total_loglik(free) - float(optimum.peak.value), df, mean)
