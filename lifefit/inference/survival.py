"""Reliability under the estimates, and under draws that are spread as the bounds are."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy import special

from lifefit._arrays import Array, quiet
from lifefit.data.groups import Groups
from lifefit.estimation.fitting import maximum_of
from lifefit.estimation.likelihood import likelihood_of
from lifefit.estimation.optimum import LocationScaleOptimum
from lifefit.inference.bounds import is_power_law
from lifefit.inference.draws import draws, lattice
from lifefit.inference.matching import KNOWN_SHAPE_SHARE

# Given an age for each row of some groups, its log reliability under each set of parameters.
LogSurvival = Callable[[Array, Groups], Array]


def survival(optimum: LocationScaleOptimum, a: Array, b: Array, centre: Array) -> LogSurvival:
    """Return the log reliability under parameters that have a row for each set."""
    family = optimum.estimator.family

    def logsf(age: Array, groups: Groups) -> Array:
        y = family.axis(age) - groups.spread(centre)
        return family.shape.logsf(groups.spread(b) * y - groups.spread(a))

    return logsf


def fitted_survival(optimum: LocationScaleOptimum) -> LogSurvival:
    """Return the fitted log reliability. With no failure, the estimate is that none will come."""
    none = optimum.status != 0
    a, b = np.where(none, np.inf, optimum.a), np.where(none, 1.0, optimum.b)
    return survival(optimum, a[None], b[None], np.nan_to_num(optimum.centre))


@quiet
def drawn_survival(
    optimum: LocationScaleOptimum, size: int, beta_error: float = 0.0
) -> LogSurvival:
    """Return the log reliability under parameters that are spread as the bounds are.

    ``beta_error`` is the standard error of the log of a beta that was pooled from other groups.
    """
    estimator, sample = optimum.estimator, optimum.sample
    if estimator.n_free == 0:
        a, b = (np.tile(values, (size, 1)) for values in (optimum.a, optimum.b))
        return survival(optimum, a, b, optimum.centre)
    maximum = maximum_of(optimum)
    if (
        not is_power_law(estimator)
        or estimator.fixed_slope is None
        or sample.truncation is not None
    ):
        return survival(maximum, *draws(maximum, size), maximum.centre)
    # With the shape known, the expected number of failures so far has a gamma distribution.
    (first, second), slope, r = lattice(size), estimator.fixed_slope, sample.n_failures
    centre = np.log(sample.groups.max(sample.last_seen))
    total, mean, variance = likelihood_of(estimator.family, sample, centre).exposure(r * 0 + slope)
    total = np.where(r > 0, slope * (maximum.mu - centre) + np.log(r), total)
    b = slope * np.exp(beta_error * special.ndtri(first)) + 0 * r
    total = total + (b - slope) * (mean + 0.5 * (b - slope) * variance)
    shapes = r + KNOWN_SHAPE_SHARE * maximum.stopping.chance
    shapes, which = np.unique(np.round(shapes, 2), return_inverse=True)
    expected = np.where(shapes > 0, special.gammaincinv(shapes, second), 0.0)[:, which]
    return survival(maximum, total - np.log(expected), b, centre)
