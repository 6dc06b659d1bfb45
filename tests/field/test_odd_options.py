"""An option of the wrong kind is refused by its name."""

import pandas as pd
import pytest

import lifefit as lf
from tests.support import cautions_allowed

pytestmark = cautions_allowed
ROWS = pd.DataFrame({"part": [*"aaabbb"], "time": [1, 2, 4, 2, 3, 4], "failed": [1, 1, 0] * 2})
EXPOSURE = pd.DataFrame({"hours": [100, 200, 50], "failures": [1, 2, 4], 0: [*"aab"]})


@pytest.mark.parametrize("value", ["False", pd.DataFrame()], ids=["text", "table"])
@pytest.mark.parametrize("name", ["param_bounds", "goodness_of_fit", "progress", "columns"])
def test_options_of_a_batch(name, value):
    with pytest.raises(lf.DataError, match=f"^{name} must be"):
        lf.fit_groups(ROWS, "part", **{name: value})


@pytest.mark.parametrize("call", [lf.forecast, lf.backtest])
@pytest.mark.parametrize("name", ["by", "progress", "columns"])
def test_options_of_a_forecast(call, name):
    with pytest.raises(lf.DataError, match=name):
        call(ROWS, 1, **{name: pd.DataFrame()})


@pytest.mark.parametrize("name", ["by", "time_unit"])
def test_options_of_failure_rates(name):
    with pytest.raises(lf.DataError, match=name):
        lf.failure_rates(EXPOSURE, **{name: pd.DataFrame()})


@pytest.mark.parametrize("by", [0, pd.Index([0])], ids=["zero", "index"])
def test_a_name_of_groups_need_not_be_true(by):
    assert list(lf.failure_rates(EXPOSURE, by)["failures"]) == [3, 4]
