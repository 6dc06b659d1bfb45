"""Reading right-truncated data. The expected rows are those of the input."""

import pickle

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit.data.life_data import sample_of

INF = np.inf
RETURNS = "age,observed_until,lot\n40,300,A\n95,,B\n210,365,A\n60,inf,B\n"
DATED = "shipped,returned\n2024-01-01,2024-01-11\n2024-01-21,2024-01-25\n"


def until(data):
    return data.frame["truncation"].tolist()


def test_a_column_with_blanks():
    data = lf.read(RETURNS, truncation="observed_until")
    assert list(data.frame) == ["lower", "upper", "count", "entry", "truncation", "lot"]
    assert until(data) == [300, INF, 365, INF]
    assert (data.n_units, data.n_failures, data.warnings) == (4, 4, ())
    assert "Right truncation" in repr(data)
    assert sample_of(data, truncation=True).end.tolist() == until(data)


def test_one_age_and_lists():
    assert until(lf.read("age\n40\n95\n", truncation=100)) == [100, 100]
    assert until(lf.LifeData([40, 95], truncation=100)) == [100, 100]
    assert until(lf.LifeData([40, 95], truncation=[50, None])) == [50, INF]
    assert until(lf.LifeData(lower=[1, 2], upper=[2, 3], entry=1, truncation=3)) == [3, 3]
    assert "truncation" not in lf.LifeData([40, 95], truncation=INF).frame
    assert "truncation" not in lf.read("age\n40\n95\n", truncation=INF).frame


def test_it_is_carried_along(tmp_path):
    data = lf.read(RETURNS, truncation="observed_until")
    assert until(data.filter(lot="A")) == until(data.split("lot")["A"]) == [300, 365]
    assert "truncation" not in data.split("lot")["B"].frame
    assert until(pickle.loads(pickle.dumps(data))) == until(data)
    pd.testing.assert_frame_equal(lf.LifeData.from_frame(data.frame).frame, data.frame)
    assert until(lf.read(data.frame.to_csv(index=False))) == until(data)
    (tmp_path / "a.csv").write_text(RETURNS)
    (tmp_path / "b.csv").write_text("observed_until,age\n9,7\n,8\n")
    assert until(lf.read(tmp_path, truncation="observed_until")) == [*until(data), 9, INF]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("50,S,0,60", r"A suspension has a truncation age in row 3\. .*leave out truncation="),
        ("50,F,0,49", r"A failure is after its truncation age in row 3 \(49\).*entry="),
        ("50,F,20,20", r"not above the entry age in row 3 \(20\)"),
        ("50,F,0,soon", r"not a number in row 3"),
    ],
)
def test_bad_rows(row, message):
    text = f"age,status,entry,until\n10,F,0,30\n{row}\n20,F,0,40\n"
    with pytest.raises(lf.DataError, match=message):
        lf.read(text, truncation="until")
    with pytest.warns(lf.LifefitWarning, match="Skipped 1 bad row"):
        assert until(lf.read(text, truncation="until", skip_bad_rows=True)) == [30, 40]


@pytest.mark.parametrize("given", [0, -1, True, np.nan, [100, 200], "absent", "cutoff"])
def test_bad_options(given):
    with pytest.raises(lf.DataError, match="truncation"):
        lf.read("age\n40\n95\n", truncation=given)


def test_it_is_never_guessed():
    assert lf.read("age,truncation\n40,5\n95,0\n").frame["entry"].tolist() == [5, 0]
    with pytest.warns(lf.LifefitWarning, match="read as late entry"):
        assert lf.LifeData(time=[40, 95], truncation=[5, 0]).frame["entry"].tolist() == [5, 0]
    with pytest.raises(lf.DataError, match="truncation="):
        lf.read("age,truncation\n40,50\n95,95\n")
    both = "age,status,entry,truncation\n40,F,5,500\n95,F,0,990\n"
    with pytest.raises(lf.DataError, match="truncation='truncation'"):
        lf.read(both)
    with pytest.warns(lf.LifefitWarning, match="truncation='truncation'"):
        lf.read(both, entry="entry")
    plain = lf.read(both, entry="entry", truncation=False)
    assert "truncation" not in plain.frame
    assert "truncation" not in lf.LifeData.from_frame(plain.frame, truncation=False).frame
    with pytest.warns(lf.LifefitWarning, match="truncation='observed_until'"):
        lf.read("age,observed_until\n40,300\n95,300\n")


def test_dated_returns():
    with pytest.warns(lf.LifefitWarning, match="truncation='cutoff'"):
        lf.read(DATED)
    assert until(lf.read(DATED, cutoff="2024-01-31", truncation="cutoff")) == [30, 10]
    with pytest.raises(lf.DataError, match="cutoff="):
        lf.read(DATED, truncation="cutoff")
    closed = "shipped,returned,closed\n2024-01-01,2024-01-11,2024-01-31\n"
    with pytest.raises(lf.DataError, match="cutoff='closed', truncation='cutoff'"):
        lf.read(closed, truncation="closed")
    assert until(lf.read(closed, cutoff="closed", truncation="cutoff")) == [30]


def test_units_and_rounding():
    with pytest.raises(lf.DataError, match="different units"):
        lf.read("age (h),until (days)\n4,50\n", truncation="until (days)")
    with pytest.raises(lf.DataError, match="time_unit='weeks'"):
        lf.read("shipped,returned,x (weeks)\n2024-01-01,2024-01-11,30\n", truncation="x (weeks)")
    data = lf.LifeData([3, 6], truncation=6.5, rounded_to=1, rounding="down")
    assert data.frame["upper"].tolist() == [4, 6.5]


@pytest.mark.parametrize(
    "call",
    [
        lf.kaplan_meier,
        lambda data: lf.fit_modes(data, mode="lot"),
        lambda data: lf.compare(data, by="lot"),
        lambda data: lf.forecast(data, 12),
        lambda data: lf.forecast(data, 12, by="lot"),
        lambda data: lf.fit_alt(data, "weibull", stress={"volts": "power"}),
    ],
)
def test_other_calculations_refuse_it(call):
    lots = {"lot": list("ABABAB"), "volts": [1, 2] * 3}
    data = lf.LifeData(time=[40, 95, 210, 60, 30, 75], truncation=300, **lots)
    with pytest.raises(lf.DataError, match="does not allow for right truncation"):
        call(data)


def test_a_blank_column_is_not_taken_for_no_truncation_in_silence():
    with pytest.warns(lf.LifefitWarning, match="'until' is blank"):
        lf.read("age,until\n40,\n95,\n110,\n", truncation="until")
