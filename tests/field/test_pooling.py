"""Groups that borrow strength from each other, against the lives that they were drawn from."""

import numpy as np
import pytest
from scipy import special

from lifefit.field.peers import LOG_BETAS, ShapeProfiles
from lifefit.field.pooling import weibull_draws


def _profiles(betas, hazards, units):
    """Tabulate by hand groups watched to age 12, failing at the quantiles of their Weibulls."""
    grid, r = np.exp(LOG_BETAS)[:, None], np.floor(units * -np.expm1(-hazards))
    terms = np.zeros((2, len(grid), len(r)))
    for at, (beta, hazard, n) in enumerate(zip(betas, hazards, units, strict=True)):
        ages = 12 * (-np.log1p(-(np.arange(r[at]) + 0.5) / n) / hazard) ** (1 / beta)
        terms[0, :, at] = (np.log(grid) + grid * np.log(ages)).sum(axis=1)
        weights = np.append(np.ones(len(ages)), n - r[at])
        terms[1, :, at] = special.logsumexp(grid * np.log(np.append(ages, 12)), 1, weights)
    return ShapeProfiles(r, *terms)


def test_draws_from_profiles_serve_groups_of_any_size():
    betas = np.array([0.6, 4.0, 1.5, 1.5, *[1.5] * 20])
    hazards = np.array([0.3, 0.05, *[0.01] * 22])
    units = np.array([772_000, 400_000, 0, 50, *[1000] * 20])
    profiles = _profiles(betas, hazards, units)
    assert profiles.failures[0] > 200_000
    u, v, log_age = weibull_draws(profiles, 400)
    assert u.shape == v.shape == (400, 24)
    at_12 = v + np.exp(u) * (np.log(12) - log_age)
    error = 1 / np.sqrt(profiles.failures[:2])
    assert (np.abs(u[:, :2].mean(axis=0) - np.log(betas[:2])) < error).all()
    assert u[:, :2].std(axis=0) == pytest.approx(error, rel=0.3)
    assert at_12[:, :2].std(axis=0) == pytest.approx(error, rel=0.3)
    assert np.exp(np.median(at_12, axis=0)) == pytest.approx(hazards, rel=0.25)
