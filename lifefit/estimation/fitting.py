"""Fit a model to every group of a sample."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from lifefit._arrays import quiet
from lifefit.data.sample import Sample
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.maximum import best_line, without_bias
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.estimation.rank_regression import regress
from lifefit.models.status import FitStatus

METHOD_TITLES = {
    "mle": "maximum likelihood",
    "rrx": "rank regression on X",
    "rry": "rank regression on Y",
}
LARGEST_LOG = 700.0


@quiet
def estimate(estimator: Estimator, sample: Sample) -> LocationScaleOptimum:
    """Return the estimates, with NaN and a status for each group that has none."""
    count = sample.groups.count
    if estimator.fixed_slope is not None and estimator.fixed_mu is not None:
        likelihood = likelihood_of(estimator.family, sample, np.full(count, estimator.fixed_mu))
        b = np.full(count, estimator.fixed_slope)
        return LocationScaleOptimum(
            estimator, likelihood, np.zeros(count), b, np.zeros(count, dtype=np.int8)
        )
    likelihood = likelihood_of(estimator.family, sample)
    a, b, status = (best_line if estimator.method == "mle" else regress)(estimator, likelihood)
    if estimator.bias_correction and estimator.n_free == 2:
        a, b = without_bias(estimator, likelihood, b)
        status[(status == FitStatus.OK) & np.isnan(a)] = FitStatus.TOO_FEW_TO_CORRECT
        status[sample.right_truncated] = FitStatus.NO_CORRECTION
    if estimator.family.location.power:
        too_far = np.abs(likelihood.centre + a / b) > LARGEST_LOG
        if too_far.any():
            status[(status == FitStatus.OK) & too_far] = FitStatus.OUT_OF_RANGE
    if status.any():
        a, b = np.where(status == FitStatus.OK, [a, b], np.nan)
    return LocationScaleOptimum(estimator, likelihood, a, b, status)


def maximum_of(optimum: LocationScaleOptimum) -> LocationScaleOptimum:
    """Return the maximum of the likelihood, whatever method made the estimates."""
    if optimum.estimator.is_maximum:
        return optimum
    return estimate(replace(optimum.estimator, method="mle", bias_correction=False), optimum.sample)
