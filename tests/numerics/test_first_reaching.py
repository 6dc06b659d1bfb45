"""Bisection that tries several points in a call, against one at a time."""

import numpy as np
import pytest

from lifefit._numerics.quadrature import first_reaching


@pytest.mark.parametrize("at_once", [16, 40, 512])
@pytest.mark.parametrize("low", [0.0, -np.inf])
def test_looking_ahead_finds_the_same_floats(at_once, low):
    targets = -np.array([1e-200, 0.3, 7.0, 1e250])
    assert np.array_equal(first_reaching(np.negative, targets, low, np.inf, at_once), -targets)
    steps = [first_reaching(lambda x: -np.floor(x), targets, low, 9.0, n) for n in (1, at_once)]
    assert steps[0].tolist() == steps[1].tolist() == [1, 1, 7, 9]
