"""No odd argument ends in an error from deep inside NumPy, pandas or matplotlib."""

import numpy as np
import pytest

import lifefit as lf
from tests import odd_calls
from tests.golden import stored


@pytest.mark.study
@pytest.mark.parametrize("subject", stored.topics())
def test_an_odd_value_of_each_argument(subject):
    assert odd_calls.raw_errors(subject, most=1)[1] == []


def test_a_raw_error_is_told_from_a_meant_one():
    errors = []
    for call in (lambda: np.ones(2) + np.ones(3), lambda: lf.fit("none.csv")):
        with pytest.raises(ValueError, match=r"broadcast|none\.csv") as caught:
            call()
        errors.append(odd_calls.is_raw(caught.value))
    assert errors == [True, False]


@pytest.mark.parametrize(
    "call",
    [
        lambda: lf.Weibull(10**400, 1),
        lambda: lf.Weibull(2, 1).sf(10**400),
        lambda: lf.compare(lf.datasets.load("imotor"), by=len),
        lambda: lf.fit_modes(lf.datasets.load("imotor"), mode=len),
    ],
)
def test_huge_integers_and_functions_are_refused(call):
    with pytest.raises(lf.DataError):
        call()
