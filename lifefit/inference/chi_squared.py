"""Chi-squared tests, and the likelihood-ratio tests of an accelerated test's two assumptions."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.estimation.common_shape import common_shape, total_loglik
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.life_stress import StressOptimum
from lifefit.estimation.plain import estimate
from lifefit.models.status import FitStatus

# A level with no failure tests the relation only if the fit expected about this many there.
_EXPECTED = 0.5


class ChiSquaredTest(NamedTuple):
    """A test. Its statistic and p-value are NaN where it cannot be made."""

    statistic: float
    df: float
    p_value: float


NO_TEST = ChiSquaredTest(np.nan, np.nan, np.nan)


def chi_squared_test(statistic: float, df: float, mean: float | None = None) -> ChiSquaredTest:
    """Judge a statistic. Given its true ``mean``, scale it first, as Bartlett does."""
    if df < 1 or np.isnan(statistic):
        return NO_TEST
    statistic = max(float(statistic), 0.0)
    return ChiSquaredTest(statistic, df, float(special.chdtrc(df, statistic * df / (mean or df))))


_NO_TEST = NO_TEST._replace(df=0)


def _judged(gain: float, df: int, mean: float) -> ChiSquaredTest:
    return chi_squared_test(2 * gain, df, mean) if np.isfinite(gain) else _NO_TEST


def _shortfall(failures: Array | float, spent: Array | float) -> Array:
    """Return the mean of -n log(variance), for n normal lives and ``spent`` fitted locations."""
    return failures * (np.log(failures / 2) - special.digamma((failures - spent) / 2))


class Spending(NamedTuple):
    """For each shape that a model estimates, its failures and the locations fitted from them."""

    failures: Array | float
    locations: Array | float


@quiet
def nested_test(
    gain: float, df: int, larger: Spending | None, smaller: Spending | None
) -> ChiSquaredTest:
    """Judge a gain in log-likelihood. A model whose shape is known comes as None."""
    if df < 1 or (larger and np.any(np.subtract(*larger) < 1e-6)):
        return _NO_TEST
    if not (larger and smaller):
        return _judged(gain, df, df)
    return _judged(gain, df, float(_shortfall(*larger).sum() - _shortfall(*smaller).sum()))


@quiet
def shape_test(optimum: StressOptimum) -> ChiSquaredTest:
    """Test one shape against a shape for each level, among the levels that can show their own."""
    estimator, sample = Estimator.of(optimum.estimator.family), optimum.sample
    several = np.flatnonzero(sample.n_failures >= 2)
    if not optimum.joint.has_slope or len(several) < 2:
        return _NO_TEST
    own = estimate(estimator, sample.take(several))
    chosen = np.flatnonzero(own.status == FitStatus.OK)
    if len(chosen) < 2:
        return _NO_TEST
    own = own.take(chosen)
    gain = total_loglik(own) - total_loglik(common_shape(estimator, own.sample))
    failures = own.sample.n_failures
    mean = _shortfall(failures, 1).sum() - _shortfall(failures.sum(), len(chosen))
    return _judged(gain, len(chosen) - 1, mean)


@quiet
def relation_test(optimum: StressOptimum) -> ChiSquaredTest:
    """Test the relation against a free life at each level, both with one shape."""
    estimator, sample = optimum.plain, optimum.sample
    size = len(optimum.guess)
    if sample.groups.count <= size:
        return _NO_TEST
    free = common_shape(estimator, sample)
    perfect = np.isin(free.status, (FitStatus.NO_FAILURES, FitStatus.NO_SURVIVAL))
    telling = ~perfect | (optimum.loglik < -_EXPECTED)
    failures = sample.n_failures.sum() + np.sum(telling & (sample.n_failures == 0))
    sizes, known = (int(telling.sum()), size), not optimum.joint.has_slope
    models = (None if known else Spending(failures, each) for each in sizes)
    return nested_test(total_loglik(free) - optimum.loglik.sum(), sizes[0] - size, *models)
