"""A status as the second argument."""

import pandas as pd
import pytest

import lifefit as lf

TIMES, FLAGS = [12, 30, 45, 61, 80, 99, 120, 150], [1, 1, 0, 1, 1, 0, 1, 0]


@pytest.mark.parametrize("kind", [pd.Series, pd.Index])
def test_a_name_that_says_the_opposite_is_refused(kind):
    with pytest.raises(lf.DataError, match="'censored', suggests something else"):
        lf.kaplan_meier(TIMES, kind(FLAGS, name="censored"))
    assert lf.kaplan_meier(TIMES, kind(FLAGS, name="failed")).data.n_failures == 5
