"""Weighted draws, against densities whose quantiles SciPy knows."""

import numpy as np
import pytest
from scipy import stats

from lifefit.inference.importance import weighted_draws

LEVELS = np.array([0.05, 0.5, 0.95])


@pytest.mark.parametrize(("narrowness", "within"), [(12, 0.015), (50, 0.03)])
def test_a_skewed_and_curved_ridge(narrowness, within):
    def log_density(theta):
        return 2 * theta[0] - np.exp(theta[0]) - narrowness * (theta[1] - theta[0] ** 2 / 2) ** 2

    draws = weighted_draws(log_density, np.zeros((2, 1)), 4096)
    found = draws.quantiles(np.exp(draws.theta[:1]), LEVELS).ravel()
    assert stats.gamma.cdf(found, 2) == pytest.approx(LEVELS, abs=within)
    assert draws.effective > 1000


def test_a_costly_density_is_taken_as_normal_only_if_it_is():
    calls = []

    def counted(log_density):
        return lambda theta: calls.append(theta[0].size) or log_density(theta[0])

    normal = weighted_draws(
        counted(stats.norm(3, 0.01).logpdf), np.full((1, 1), 2.9), 1024, costly=True
    )
    assert sum(calls) < 300
    assert normal.quantiles(normal.theta, LEVELS).ravel() == pytest.approx(
        stats.norm(3, 0.01).ppf(LEVELS), abs=2e-4
    )
    skewed = weighted_draws(counted(stats.gumbel_l.logpdf), np.zeros((1, 1)), 1024, costly=True)
    assert stats.gumbel_l.cdf(skewed.quantiles(skewed.theta, LEVELS).ravel()) == pytest.approx(
        LEVELS, abs=0.02
    )
