"""Reading event histories. The expected values are read off the small tables by eye."""

import hashlib
import pickle

import pandas as pd
import pytest

import lifefit as lf
from lifefit import repairable
from tests.support import cautions_allowed

EVENTS, ENDS = [["A", 5, 1], ["A", 9, 2]], {"A": 12, "B": 7}


def test_valve_seats():
    history = repairable.read(lf.datasets.path("valveSeat"))
    assert (history.n_systems, history.n_events, history.time_unit) == (41, 48, "days")
    assert "'S' is the end of observation" in " ".join(str(history).split())


@cautions_allowed
@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("system,time,status\nA,5,F\nA,9,F\nA,9,F\nA,12,S\nB,7,S\n", {}),
        (
            "Log\n\nUnit;Age (h);Event\nB;7,0;end\nA;9;repair\nA;5;Repair\nA;12;end\nA;9;repair\n",
            {},
        ),
        ("vin,km,status,count\nA,5,F,1\nA,9,F,2\nA,12,S,1\nB,7,S,1\nTotal,33,,5\n", {}),
        ("pump,time\nA,5\nA,9\nA,9\n", {"system": "pump", "end": ENDS}),
        ("system,time,now\nA,5,12\nA,9,12\nA,9,12\nB,,7\n", {"end": "now"}),
        ("system,time between failures,status\nA,5,F\nA,4,F\nA,0,F\nA,3,S\nB,7,S\n", {}),
        (
            "asset,installed,repair date\nA,2024-01-01,2024-01-06\nA,2024-01-01,10 Jan 2024\n"
            "A,2024-01-01,2024-01-10\nB,2024-01-06,\n",
            {"end": "2024-01-13"},
        ),
    ],
)
def test_layouts(text, options):
    history = repairable.read(text, **options)
    assert history.events.to_numpy().tolist() == EVENTS
    assert history.systems["end"].to_dict() == ENDS


def test_what_stopped_observation_is_shown_and_can_be_overruled():
    text = "time,status\n5,F\n9,F\n9,S\n"
    assert "failure-stopped" in str(repairable.read(text))
    assert "time-stopped" in str(repairable.read(text, stopped="time"))
    assert "failure-stopped" in str(repairable.read("time\n5\n9\n", end="last event"))


def test_split_by_a_column_that_describes_systems():
    history = repairable.read("system,lot,time,status\n1,x,5,F\n1,x,8,S\n2,y,6,S\n3,x,4,S\n")
    found = {key: (h.n_systems, h.n_events, h.exposure) for key, h in history.split("lot").items()}
    assert found == {"x": (2, 1, 12), "y": (1, 0, 6)}


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time\n5\n9\n", {}, "Nothing says when observation ended"),
        ("system,time,status\nA,5,F\nA,8,S\nB,3,F\n", {}, "ended for 'B'"),
        ("system,time,status\nA,9,F\nA,8,S\n", {}, "after its system's end .* row 2"),
        ("pump,time,status\nA,9,S\nB,8,S\n", {}, "more than once in rows 2, 3"),
        ("system,time,status\nA,9,S\n,8,S\n", {}, "system is missing in row 3"),
        ("time\n5\n9\n3\n", {"end": 40}, "falls in row 4.*gaps=True"),
        ("time\n5\nsoon\n9\n", {"end": 40}, "not a number in row 3"),
        ("time\n5\n9\n", {"end": "today"}, "no age, no column"),
        ("date\n2024-01-05\n", {"end": "2024-02-01"}, "shipped="),
        ("time,entry,status\n5,6,F\n9,6,S\n", {}, "not after the entry age in row 2"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(lf.DataError, match=message):
        repairable.read(text, **options)


@pytest.mark.parametrize(
    ("columns", "end", "message"),
    [
        ({"pump": ["A", "B"], "time": [1, 4]}, 9, "read as one system"),
        ({"system": ["A", "B"], "time": [1, 4]}, 9, "never failed must be listed"),
        ({"system": ["A", "a"], "time": [1, 4], "status": "S"}, None, "spell them alike"),
        ({"time": [1, 4], "status": ["F", "S"]}, 9, "end= was not used"),
        ({"start": [1, 4], "stop": [4, 6], "event": [1, 0]}, None, "pass entry="),
    ],
)
def test_cautions(columns, end, message):
    with pytest.warns(lf.LifefitWarning, match=message):
        assert repairable.read(pd.DataFrame(columns), end=end).warnings


def test_ends_too_large_to_add():
    with pytest.raises(lf.DataError, match="too large to add"):
        lf.repairable.read("system,time\nA,5\nB,7\n", status=False, end=1.7e308)


@pytest.mark.parametrize(
    "use",
    [
        lambda history: history,
        lambda history: history.split("site")["N"],
        repairable.mcf,
        repairable.rocof,
        repairable.trend,
        repairable.fit,
    ],
)
def test_a_report_names_the_file_and_how_it_was_read(use, tmp_path):
    content = b"time,site\n1,N\n3,N\n4,N\n7,N\n8,N\n"
    (tmp_path / "rig.csv").write_bytes(content)
    result = use(repairable.read(tmp_path / "rig.csv", end=10))
    pickle.loads(pickle.dumps(result)).report(tmp_path / "rig.html")
    page = (tmp_path / "rig.html").read_text(encoding="utf-8")
    for fact in ("rig.csv", hashlib.sha256(content).hexdigest(), "end=10"):
        assert fact in page


@pytest.mark.filterwarnings("ignore::lifefit.LifefitWarning")
@pytest.mark.parametrize("stopped", [None, "time", "failure"])
@pytest.mark.parametrize("ends", [{"a": 9, "b": 7}, {"a": 9, "b": 8}])
def test_typed_and_read_histories_infer_the_same_stop(ends, stopped):
    typed = repairable.History({"a": [5, 9], "b": [7]}, end=ends, stopped=stopped)
    read = repairable.read("system,time\na,5\na,9\nb,7\n", end=ends, stopped=stopped)
    at_event = [True, ends["b"] == 7]
    expected = {None: [all(at_event)] * 2, "time": [False, False], "failure": at_event}[stopped]
    assert [list(each.systems["failure_stopped"]) for each in (typed, read)] == [expected] * 2


def test_a_typed_end_at_the_last_event_gives_the_worked_examples_trend():
    ages = [4, 12, 26, 44, 68, 96, 130, 168, 212, 260]
    history = repairable.History(ages, end=260)
    assert "pass stopped='time'" in " ".join(str(history).split())
    assert repairable.trend(history).table["statistic"]["Laplace"] == pytest.approx(-1.82087, 1e-5)
    timed = repairable.trend(repairable.History(ages, end=260, stopped="time"))
    assert timed.table["statistic"]["Laplace"] == pytest.approx((102 - 130) / (260 / 120**0.5))
    # The sum of these gaps is a little over 0.3.
    assert "failure-stopped" in str(repairable.History([0.1, 0.1 + 0.2], end=0.3))
    with pytest.raises(lf.DataError, match="no system's observation ends at an event"):
        repairable.History(ages, end=270, stopped="failure")


def test_systems_that_all_end_at_one_age_are_time_stopped():
    ages = {"a": [3, 12], "b": [5, 12], "c": [12]}
    text = "system,time,status\n" + "".join(
        "".join(f"{name},{age},F\n" for age in each) + f"{name},12,S\n"
        for name, each in ages.items()
    )
    for stopped in (None, "failure"):
        typed = repairable.History(ages, end=12, stopped=stopped)
        for history in (typed, repairable.read(text, stopped=stopped)):
            assert list(history.systems["failure_stopped"]) == [stopped == "failure"] * 3
