"""Columns and status are found by their usual names. The expected rows are written by hand."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import REFERENCE, cautions_allowed, lives, needs_reference

INF = np.inf
LIVES = [(10, 10), (20, 20), (35, INF)]


def frame(name, failed, suspended, /, **options):
    table = pd.DataFrame({"time": [10, 20, 35], name: [failed, failed, suspended]})
    return lf.LifeData.from_frame(table, **options)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("Time (h)", "h"),
        ("Cycles to failure", "cycles"),
        ("km", "km"),
        ("TTF", None),
        ("operating_hours", "hours"),
        ("Age [months]", "months"),
        ("FailureTime", None),
        ("Life (1000 cycles)", "1000 cycles"),
    ],
)
def test_time_and_its_unit(name, unit):
    data = lf.read(f"Unit,Temp (C),{name},State\n1,85,10,F\n2,85,20,F\n3,85,35,S\n")
    assert (lives(data), data.time_unit) == (LIVES, unit)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (
            "Number in State,Last Inspected,State F or S,State End Time,Subset ID\n"
            "2,0,F,10,A\n1,20,F,20,A\n1,30,S,35,A\n",
            [(0, 10), (0, 10), (20, 20), (35, INF)],
        ),
        ("Number in State,State F or S,State End Time\n1,F,10\n1,F,20\n1,S,35\n", LIVES),
        (
            "Start,End,Frequency\n*,10,1\n10,20,2\n20,*,1\n",
            [(0, 10), (10, 20), (10, 20), (20, INF)],
        ),
        ("Time Left,Time Right,Freq\n.,10,1\n20,20,1\n35,.,1\n", [(0, 10), (20, 20), (35, INF)]),
        ("Failures,Suspensions\n10,35\n20,\n", LIVES),
        ("Failure time (h),Suspension time (h)\n10,\n20,\n,35\n", LIVES),
        ("time,failures,suspensions\n10,1,\n20,1,0\n35,0,1\n", LIVES),
        ("hours\n10\n20\n35+\n", LIVES),
        ("Hours,Failures,Removed\n10,1,0\n20,1,0\n35,0,1\n", LIVES),
        ("hours,Number of samples\n10,1\n20,0\n20,1\n35+,1\n", LIVES),
        ("N\u00b0,hours\n11,10\n12,20\n15,35+\n", LIVES),
        ("120 340 560\n", [(120, 120), (340, 340), (560, 560)]),
        ("hours\n10\n> 35\n<20\n", [(0, 20), (10, 10), (35, INF)]),
        ("n,time\n1,10\n2,20\n3,35+\n4,40\n", [*LIVES, (40, 40)]),
        ("Status (0=failed; 1=running),time\n0,10\n0,20\n1,35\n", LIVES),
    ],
)
def test_layouts(content, expected):
    assert lives(lf.read(content)) == expected


@pytest.mark.parametrize(
    "column",
    [
        ("status", "F", "S"),
        ("status", "f ", "C"),
        ("Result", "Failed", "Still running"),
        ("whatever", "failure", "Right-censored"),
        ("censor", "F", "C"),
        ("failed", 1, 0),
        ("Event", True, False),
        ("failed", "T", "F"),
        ("Failed?", "Yes", "no"),
        ("censored", 0.0, 1.0),
        ("is_suspended", "FALSE", "TRUE"),
    ],
)
def test_status(column):
    assert lives(frame(*column)) == LIVES


def test_one_under_status_is_a_failure_with_a_warning():
    with pytest.warns(lf.LifefitWarning, match="1 .* was read as a failure") as caught:
        fit = lf.fit(pd.DataFrame({"time": [10, 20, 35, 40], "status": [1, 1, 0, 1]}))
    assert (fit.data.n_failures, len(caught)) == (3, 1)
    assert "read as a failure" in fit.warnings[0]


@pytest.mark.parametrize(
    "column",
    [("censor", 0, 1), ("cens", 1, 0), ("c", 0, 1), ("status", 2, 1), ("event", 1, 2)],
)
def test_codes_that_programs_disagree_on(column):
    with pytest.raises(lf.DataError, match="failed="):
        frame(*column)
    assert lives(frame(*column, failed=column[1])) == LIVES


def test_an_unknown_label_is_never_a_suspension():
    with pytest.raises(lf.DataError, match=r"unknown in row 2 \('FF'\)"):
        frame("status", "F", "FF")
    with pytest.raises(lf.DataError, match="unknown in rows 3"):
        lf.read("time,state\n10,X\n20,O\n30,Z\n", failed="X")
    with pytest.raises(lf.DataError, match="missing in row 2"):
        frame("failed", "x", None, failed="x")
    assert lives(frame("failed", "x", None, failed="x", suspended="")) == LIVES
    with pytest.warns(lf.LifefitWarning, match="only other label"):
        assert lives(frame("state", "X", "O", failed="X")) == LIVES


@pytest.mark.parametrize("column", [("flag", 1, 0), ("x", "yes", "no"), ("mode", "leak", None)])
def test_a_column_like_a_status_is_not_ignored(column):
    with pytest.raises(lf.DataError, match="looks like a status"):
        frame(*column)
    assert frame(*column, status=False).n_failures == 3


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("hours,cycles,status\n1,50,F\n2,90,F\n", "'hours' or 'cycles' could be the time"),
        ("a,b\n10,50\n20,90\n", "time="),
        ("10,1\n20,0\n30,1\n", "looks like a status"),
        ("model,failures,drive_years\nA,3,1200.5\nB,0,900\n", "failure_rates"),
        ("time,failures\n100,3\n200,5\n", "count='failures'"),
        ("system,time,status\n1,5,F\n1,9,F\n1,12,S\n2,7,S\n", "lifefit.repairable"),
        ("start,stop,event\n0,5,1\n2,9,0\n", "entry='start'"),
        ("time,status\n10+,F\n20,F\n", "contradicts"),
        ("time,failures,survivors\n1,2,98\n2,3,95\n3,1,94\n", "still on test"),
        ("Hours,Failures,Qty\n1000,0,77\n1000,1,77\n", "failure_rates"),
        ("Hours,Failures,On test\n1000,0,77\n1000,1,77\n", "failure_rates"),
        ("Hours,Cumulative failures\n100,1\n200,3\n", "counts of failures"),
        ("Hours,Failures,Running\n100,1,19\n200,2,17\n300,1,14\n", "still on test"),
        ("Number,hours\n101,5\n102,7\n105,9\n", "count=False"),
        ("hours,Censored status\n5,1\n7,0\n", "failed="),
        ("hours,flag\n100,\n200,+\n", "looks like a status"),
        ("120 340 560\n610 720 980\n", "time="),
        ("month,shipped,Feb,Mar\nJan,50,1,2\n", "its year"),
        ("lower (h),upper (days)\n1,2\n", "different units"),
    ],
)
def test_asks(content, message):
    with pytest.raises(lf.DataError, match=message):
        lf.read(content)


def test_units_numbered_within_each_design_are_independent():
    assert lf.read("Variante,unit,time\nA,1,5\nA,2,9\nB,1,7\nB,2,12\n").n_units == 4
    assert lf.read("system,time\nA,5\nA,9\nB,7\nB,12\n", independent=True).n_units == 4


def test_a_repair_history_among_the_datasets():
    with pytest.raises(lf.DataError, match="repair history"):
        lf.read(lf.datasets.path("valveSeat"))


@cautions_allowed
def test_the_frame_reads_back():
    data = lf.read(
        "hours,km,status,qty,result\n10,1,F,2,ok\n35,3,S,1,ok\n", time="hours", status="status"
    )
    pd.testing.assert_frame_equal(lf.LifeData.from_frame(data.frame).frame, data.frame)


def test_a_misspelt_option():
    with pytest.raises(TypeError, match="Did you mean 'status'"):
        lf.read("time\n1\n", staus="x")


class TestReference:
    pytestmark = needs_reference

    @pytest.mark.parametrize(
        ("name", "tool"),
        [
            ("backblaze_2020_models", "failure_rates"),
            ("braking_grids", "repairable"),
            ("halfbeak_repairs", "repairable"),
            ("crow_amsaa_failure_terminated", "repairable"),
        ],
    )
    def test_not_lives(self, name, tool):
        with pytest.raises(lf.DataError, match=tool):
            lf.read(REFERENCE / f"{name}.csv")
