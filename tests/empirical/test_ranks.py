"""Ranks among very many units."""

import numpy as np
import pytest
from scipy import stats

from lifefit.empirical.ranks import rank_quantile


@pytest.mark.parametrize("n", [30, 25_000, 1e7])
def test_beta_binomial_ranks_are_scipys(n):
    rank, levels = np.geomspace(1, n, 200), np.array([[0], [0.001], [0.05], [0.5], [0.95], [1]])
    expected = stats.beta.ppf(levels, rank, n - rank + 1)
    assert rank_quantile(rank, np.array([n]), levels) == pytest.approx(expected, rel=1e-9)
