"""The closed-form derivatives of two populations, against statsmodels' differences."""

import numpy as np
import pytest
from statsmodels.tools.numdiff import approx_fprime, approx_hess

from lifefit._arrays import quiet
from lifefit.data.groups import Groups
from lifefit.data.sample import Sample
from lifefit.estimation.general import GeneralLikelihood
from lifefit.models.registry import MODELS

INF = np.inf
# Lower, upper, count, entry and truncation: every kind of row, in two groups.
ROWS = np.array(
    [
        [2, 2, 1, 0, INF],
        [9, 9, 2, 1, INF],
        [5, INF, 7, 0, INF],
        [0, 3, 2, 0, INF],
        [4, 8, 3, 2, INF],
        [6, 6, 1, 0, 12],
        [1, 7, 1, 1, 20],
        [30, INF, 2, 3, INF],
    ]
)


@pytest.mark.parametrize("family", ["weibull", "lognormal"])
@pytest.mark.parametrize(
    ("kind", "theta"),
    [
        ("mixture", [1, 0.3, 0.1, 1.5, -0.4]),
        ("mixture", [1, 2.5, 0, 1.5, -1]),
        ("limited", [2, 0.2, 1]),
    ],
)
def test_the_gradient_and_hessian_are_those_of_the_likelihood(family, kind, theta):
    sample = Sample.of(*ROWS.T[:4], Groups(np.array([3, 5])), ROWS.T[4])
    likelihood = GeneralLikelihood(MODELS[f"{family}_{kind}"], sample)
    theta = np.array(theta, float)
    found = quiet(likelihood.surface)(np.c_[theta, theta])
    for group in range(2):
        value = quiet(lambda x, group=group: likelihood(np.c_[x, x])[group])
        slopes, bends = approx_fprime(theta, value, centered=True), approx_hess(theta, value)
        np.testing.assert_allclose(found.gradient[..., group], slopes, rtol=1e-6, atol=1e-7)
        np.testing.assert_allclose(found.hessian[..., group], bends, rtol=1e-3, atol=1e-4)
