"""Whether the likelihood has a maximum, decided from the rows before any search."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit.data.sample import SAME_TIME
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood
from lifefit.models.status import FitStatus


def only_status_known(likelihood: Likelihood) -> Array:
    """Tell which groups know of each failure only that it came before some age."""
    sample = likelihood.sample
    return ~sample.groups.any(sample.failed & (sample.lower > sample.start))


def existence(estimator: Estimator, likelihood: Likelihood) -> Array:
    """Return each group's status. With late entry or a fixed mu, the search has the last word."""
    sample, groups = likelihood.sample, likelihood.sample.groups
    status = np.zeros(groups.count, dtype=np.int8)
    # A unit has shown that it can survive only if it was seen working after it entered.
    seen = sample.lower if sample.entry is None else sample.lower * (sample.lower > sample.entry)
    outlived, first_failed = groups.max(seen), groups.min(sample.upper)
    mu = estimator.fixed_mu
    usual = mu is None and not sample.inspected.any()
    if usual and (outlived > first_failed * (1 + SAME_TIME)).all():
        return status

    if estimator.fixed_slope is None and mu is not None:
        time = estimator.family.time(np.array(mu))
        steep = (outlived <= time * (1 + SAME_TIME)) & (time <= first_failed * (1 + SAME_TIME))
        status[steep] = FitStatus.NO_SPREAD
    elif estimator.fixed_slope is None:
        if sample.inspected.any():
            flat = only_status_known(likelihood) & ~sample.truncated
            status[flat & ~_failed_units_are_older(likelihood)] = FitStatus.NO_AGEING
        status[outlived <= first_failed * (1 + SAME_TIME)] = FitStatus.NO_SPREAD
    if mu is None:
        status[outlived <= 0] = FitStatus.NO_SURVIVAL
    status[likelihood.n_failures == 0] = FitStatus.NO_FAILURES
    return status


def _failed_units_are_older(likelihood: Likelihood) -> Array:
    """With one inspection a unit, this is the sign of the likelihood's slope at b = 0."""
    sample = likelihood.sample
    means = []
    for time, mask in (
        (sample.upper, sample.failed),
        (sample.lower, ~sample.failed & (sample.lower > 0)),
    ):
        groups, count = sample.groups.where(mask), sample.count[mask]
        means.append(groups.dot(likelihood.centred(time, mask), count) / groups.sum(count))
    return means[0] - means[1] > SAME_TIME * np.maximum(1, np.abs(likelihood.centre))
