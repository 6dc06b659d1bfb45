"""The gamma model's own series, against SciPy's incomplete gamma functions."""

import numpy as np
from scipy import special

from lifefit._arrays import quiet
from lifefit.models.registry import MODELS


def test_the_log_reliability_is_scipys_in_both_tails():
    shape = np.geomspace(1e-3, 1e4, 40)[:, None]
    x = np.r_[0, np.geomspace(1e-30, 0.1, 20), np.linspace(0.1, 8, 80), 20, 100, 600, np.inf]
    with np.errstate(divide="ignore"):
        below, above = special.gammainc(shape, x), special.gammaincc(shape, x)
        expected, y = np.where(below < 0.5, np.log1p(-below), np.log(above)), np.log(x)
    found = quiet(MODELS["gamma"].logsf)(y, [np.log(shape), np.log(shape)])
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-290)
