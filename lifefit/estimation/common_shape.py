"""Groups that share one shape, each with a life of its own."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import Array, quiet
from lifefit._numerics.roots import find_roots
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.existence import existence
from lifefit.estimation.likelihood import Likelihood, likelihood_of
from lifefit.estimation.optimum import PlainOptimum
from lifefit.models.status import FitStatus


def status_given_shape(estimator: Estimator, likelihood: Likelihood) -> Array:
    """Return each group's verdict, were its shape known."""
    scale = estimator.family.scale
    return existence(replace(estimator, fixed={scale.name: 1.0} if scale else {}), likelihood)


@quiet
def common_shape(estimator: Estimator, sample: Sample) -> PlainOptimum:
    """Return the maximum. A group whose life it leaves unbounded has a verdict, and adds 0."""
    likelihood = likelihood_of(estimator.family, sample)
    status = status_given_shape(estimator, likelihood)
    a, b = np.full((2, len(status)), np.nan)
    chosen = np.flatnonzero(status == FitStatus.OK)
    if chosen.size:
        some, slope = likelihood.take(chosen), estimator.fixed_slope

        def equation(log_b: Array) -> tuple[Array, Array]:
            at = some.best_intercept(np.repeat(np.exp(log_b), len(chosen)))[1]
            return -at.b.sum(keepdims=True), -np.exp(log_b) * np.sum(at.determinant / at.aa)

        if slope is None and (existence(estimator, some) == FitStatus.NO_SPREAD).all():
            slope = np.inf
        elif slope is None:
            start = np.median(np.log(some.starting_slope()), keepdims=True)
            slope = np.exp(find_roots(equation, start, 1.0, start - 12, start + 40))[0]
        if 0 < slope < np.inf:
            b[chosen] = slope
            a[chosen] = some.best_intercept(b[chosen])[0]
        else:
            status[chosen] = FitStatus.NO_SPREAD if slope > 0 else FitStatus.NO_AGEING
    return PlainOptimum(estimator, likelihood, a, b, status)


def each_loglik(optimum: PlainOptimum) -> Array:
    """Return each group's maximum. One with no failure, or no survival, can be fitted perfectly."""
    perfect = np.isin(optimum.status, (FitStatus.NO_FAILURES, FitStatus.NO_SURVIVAL))
    return np.where(perfect, 0.0, optimum.derivatives.value)


def total_loglik(optimum: PlainOptimum) -> float:
    """Add up the groups."""
    return float(each_loglik(optimum).sum())
