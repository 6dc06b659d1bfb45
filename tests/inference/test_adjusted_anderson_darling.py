"""Minitab's adjusted Anderson-Darling statistic.

The data and the figures are from the documentation of the library reliability, which follows
Minitab's formula: its examples of Fit_Weibull_2P, with 30 failures and with the automotive data.
"""

import numpy as np
import pytest

import lifefit as lf
from tests.support import cautions_allowed

pytestmark = cautions_allowed

COMPLETE = [58, 75, 36, 52, 63, 65, 22, 17, 28, 64, 23, 40, 73, 45, 52]
COMPLETE += [36, 52, 60, 13, 55, 82, 55, 34, 57, 23, 42, 66, 35, 34, 25]
FAILURES = [5248, 7454, 16890, 17200, 38700, 45000, 49390, 69040, 72280, 131900]
SUSPENSIONS = [3961, 4007, 4734, 6054, 7298, 10190, 23060, 27160, 28690, 37100, 40060]
SUSPENSIONS += [45670, 53000, 67000, 69630, 77350, 78470, 91680, 105700, 106300, 150400]


def adjusted(data, **options):
    return lf.fit(data, **options).goodness_of_fit(p_values=False)["anderson_darling_adjusted"]


def test_complete_data():
    assert adjusted(COMPLETE) == pytest.approx(0.759805, abs=5e-6)


def test_suspensions():
    assert adjusted(lf.LifeData(FAILURES, SUSPENSIONS)) == pytest.approx(35.6052, abs=1e-4)


def test_counts_are_units():
    time, count = np.unique(COMPLETE, return_counts=True)
    assert adjusted(lf.LifeData(time=time, count=count)) == pytest.approx(adjusted(COMPLETE))


def test_data_with_no_ranks_have_none():
    assert np.isnan(adjusted(lf.datasets.load("turbine")))
    assert np.isnan(adjusted(lf.LifeData(time=FAILURES, entry=[0, 100] * 5)))
