"""A reliability that is nearly 1 does not print as 1."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import cautions_allowed

pytestmark = cautions_allowed

# By hand: exp(-2e-9) is 0.999999998, to 17 places.
FIT = lf.fit([1e9] * 2, "exponential")


def test_tables_and_their_parts_print_in_full():
    options = pd.get_option("display.precision"), pd.get_option("display.float_format")
    table = FIT.reliability([2, 5e8])
    parts = table, table.head(1), table["estimate"], table.iloc[0], table.T
    for shown in *map(repr, parts), table._repr_html_(), str(pickle.loads(pickle.dumps(table))):
        assert "0.999999998" in shown
        assert "1.000000" not in shown
    assert "0.606531" in repr(table)
    assert "two-sided calibrated bounds" in repr(table)
    assert repr(table["estimate"]).endswith("dtype: float64")
    assert options == (pd.get_option("display.precision"), pd.get_option("display.float_format"))


def test_the_numbers_stay_numbers():
    table = FIT.reliability(2)
    assert isinstance(table, pd.DataFrame)
    assert (table.dtypes == np.float64).all()
    # Processors differ in the last bit of an exponential.
    assert table.iloc[0, 0] == pytest.approx(1 - 2e-9, abs=np.spacing(1.0))
    assert table.attrs["confidence"] == 0.9
    assert type(FIT.reliability(1e8)) is pd.DataFrame


def test_a_long_table_prints_its_ends():
    assert "0.999999998" in repr(FIT.reliability(np.linspace(2, 1e9, 500)))


def test_a_system_prints_in_full():
    system = lf.systems.series(lf.Exponential(1e-9))
    assert "0.999999998" in repr(system.reliability(2))


def test_only_a_number_that_would_print_as_one_changes_the_class():
    assert type(FIT.reliability(5000, confidence=0.5)) is pd.DataFrame  # 0.999995
    assert type(FIT.reliability(0)) is pd.DataFrame


def test_text_html_and_latex_are_in_full_unless_given_a_format():
    table = FIT.reliability(np.r_[[1e9] * 100, 2, [1e9] * 100])
    for part in table, table["estimate"]:
        assert "0.999999998" in part.to_string()
        assert "0.999999998" in part.to_latex()
        assert "0.999999998" not in part.to_string(float_format="{:.2f}".format)
    assert "0.999999998" in table.to_html()


def test_pandas_own_assertions_take_it_for_a_plain_table():
    table = FIT.reliability(2)
    plain = pd.DataFrame(table)
    for left, right in (table, plain), (plain, table):
        pd.testing.assert_frame_equal(left, right)
        pd.testing.assert_series_equal(left["lower"], right["lower"])
    with pytest.raises(AssertionError):
        pd.testing.assert_frame_equal(table, plain / 2)
