"""Rank regression: the least-squares line through the points of the probability plot."""

from __future__ import annotations

import numpy as np

from lifefit._arrays import Array
from lifefit.data.groups import Groups
from lifefit.data.sample import SAME_TIME
from lifefit.empirical.ranks import plot_points
from lifefit.estimation.estimator import Estimator
from lifefit.estimation.likelihood import Likelihood
from lifefit.models.status import MAX_POINTS, FitStatus


def regress(estimator: Estimator, likelihood: Likelihood) -> tuple[Array, Array, Array]:
    """Return a, b and the status of each group."""
    sample = likelihood.sample
    status = np.zeros(sample.groups.count, dtype=np.int8)
    if estimator.ties == "all":
        status[sample.rankable & (sample.n_failures > MAX_POINTS)] = FitStatus.TOO_MANY_POINTS
    if sample.entry is not None:
        status[sample.groups.min(sample.entry) > 0] = FitStatus.NEVER_NEW
    status[sample.right_truncated] = FitStatus.NO_SURVIVORS
    status[sample.n_failures == 0] = FitStatus.NO_FAILURES
    if status.any():
        sample = sample.where(np.repeat(status == 0, sample.groups.sizes))

    points = plot_points(sample, estimator.ranks, estimator.ties)
    groups = points.groups
    y = estimator.family.axis(points.time) - groups.spread(likelihood.centre)
    z = estimator.family.shape.ppf(points.probability)
    mu = None if estimator.fixed_mu is None else estimator.fixed_mu - likelihood.centre
    a, b = fitted_line(estimator, y, z, groups, mu)

    enough = groups.sizes > 0
    if estimator.n_free == 2:
        enough &= groups.max(points.time) > groups.min(points.time) * (1 + SAME_TIME)
    status[(status == 0) & ~enough] = FitStatus.TOO_FEW_POINTS
    status[(status == 0) & ~((b > 0) & (b < np.inf))] = FitStatus.WRONG_SIDE
    return a, b, status


def fitted_line(
    estimator: Estimator,
    y: Array,
    z: Array,
    groups: Groups,
    mu: Array | None,
    weight: Array | None = None,
) -> tuple[Array, Array]:
    """Return a and b of the line z = b * y - a, through (mu, 0) if mu is given."""

    def total(values: Array) -> Array:
        return groups.sum(values) if weight is None else groups.dot(values, weight)

    def slope(across: Array, up: Array) -> Array:
        if estimator.method == "rrx":
            return total(up * up) / total(across * up)
        return total(across * up) / total(across * across)

    if estimator.family.scale is None:
        # Exponential paper has linear time, and its line passes through the origin.
        a = -np.log(slope(np.exp(y), np.exp(z)))
        return a, np.ones_like(a)
    if mu is not None:
        b = slope(y - groups.spread(mu), z)
        return b * mu, b
    points = groups.sizes if weight is None else groups.sum(weight)
    mean_y, mean_z = total(y) / points, total(z) / points
    if estimator.fixed_slope is None:
        b = slope(y - groups.spread(mean_y), z - groups.spread(mean_z))
    else:
        b = np.full(mean_y.shape, estimator.fixed_slope)
    return b * mean_y - mean_z, b
