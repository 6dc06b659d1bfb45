"""The one maximiser, on functions whose maxima are known by hand."""

import numpy as np
import pytest
from scipy import optimize

from lifefit._arrays import quiet
from lifefit._numerics.newton import Surface, is_peak, newton, newton_by_differences


@quiet
def test_differences_follow_rosenbrocks_valley_from_several_starts():
    starts = np.array([[-1.2, 3.0, 0.0], [1.0, -2.0, 0.0]])
    found = newton_by_differences(lambda x: -optimize.rosen(x), starts)
    assert found.converged.all()
    assert found.point == pytest.approx(np.ones((2, 3)), abs=1e-5)
    assert found.hessian[..., 0] == pytest.approx(-optimize.rosen_hess(np.ones(2)), rel=1e-3)


@quiet
def test_a_positive_coordinate_stays_positive():
    def surface(x):
        assert (x > 0).all()
        return Surface(np.log(x[0]) - 4 * x[0], 1 / x - 4, -1 / x[None] ** 2)

    found = newton(surface, np.array([[1e-6, 1e3]]), positive=True)
    assert found.point[0] == pytest.approx([0.25, 0.25], rel=1e-9)


@quiet
def test_one_hopeless_problem_does_not_stop_the_others():
    found = newton_by_differences(lambda x: np.log(x[0]) - x[0], np.array([[-5.0, 3.0]]))
    assert list(found.converged) == [False, True]
    assert (found.point[0, 1], found.value[1]) == pytest.approx((1, -1), abs=1e-5)


@quiet
def test_a_saddle_a_ridge_and_an_overflow_are_no_peaks():
    hessians = [[[-2, 1], [1, -2]], [[-1, 0], [0, 1]], [[-1, 1], [1, -1]], [[-1, 0], [0, np.nan]]]
    assert list(is_peak(np.transpose(hessians), 1e-7)) == [True, False, False, False]


@quiet
def test_a_logit_far_out_does_not_stall_the_other_coordinate():
    def loglik(x):
        return -136 - 10 * (x[0] - 0.3) ** 2 - np.exp(-x[1])

    starts = np.array([np.linspace(0.2, 0.4, 200), np.linspace(19, 28, 200)])
    found = newton_by_differences(loglik, starts, 1e-6, plateaus=True)
    assert found.point[0] == pytest.approx(0.3, abs=1e-6)
