"""The quick count of single units, against the general count."""

import numpy as np
import pytest

from lifefit.data.sample import Sample
from lifefit.empirical.risk_sets import RiskSets


@pytest.mark.parametrize("digits", [1, 15])
@pytest.mark.parametrize("rows", [0, 1, 30, 100_000])
def test_single_units_are_counted_as_any_others(rows, digits):
    random = np.random.default_rng(2)
    ages = 1 + random.weibull(2, rows).round(digits)
    sample = Sample.of(ages, np.where(random.random(rows) < 0.7, ages, np.inf), np.ones(rows))
    general = RiskSets(sample, np.unique(np.append(ages, 0), return_inverse=True))
    for name, found in vars(RiskSets(sample)).items():
        np.testing.assert_array_equal(found, getattr(general, name), err_msg=name)
