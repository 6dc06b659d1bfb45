"""Odd arguments are refused by name."""

import pandas as pd
import pytest

import lifefit as lf
from tests.regression.test_regression import campaign
from tests.support import cautions_allowed

pytestmark = cautions_allowed


@pytest.mark.parametrize("odd", [[], [1, "a"], pd.DataFrame()], ids=repr)
def test_what_must_be_one_name(odd):
    frame, profile = campaign(), {"end": [1e5], "load": [10]}
    with pytest.raises(lf.DataError, match="reference"):
        lf.compare(frame, by="design", reference=odd)
    with pytest.raises(lf.DataError, match="against must"):
        lf.fit_regression(frame, "design").plot_residuals(against=odd)
    with pytest.raises(lf.DataError, match="by must"):
        lf.fit_alt(frame, stress={"load": "power"}, profile=profile, by=odd)


@pytest.mark.parametrize("odd", ["beta", 2.5, [1, 2], {}, pd.DataFrame()], ids=repr)
def test_sensitivity_takes_values_by_parameter(odd):
    fit = lf.fit_alt(campaign(), stress={"load": "power"}, fixed={"beta": 2}, use={"load": 9})
    with pytest.raises(lf.DataError, match=r"as in values=\{'beta': \[2, "):
        fit.sensitivity(values=odd)
