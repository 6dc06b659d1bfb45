"""Lists, arrays, Series and indexes are read rightly, or get an error or a caution.

Expected values are the inputs themselves, converted by hand.
"""

import collections
import datetime as dt
import io

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import lifefit as lf
from lifefit import planning, repairable
from tests.support import cautions_allowed

INF = np.inf
TIMES, FLAGS, LABELS = [120, 340, 560, 800], [1, 1, 0, 1], list("FFSF")
LIVES = [(120, 120, 1), (340, 340, 1), (560, INF, 1), (800, 800, 1)]
FRAME = pd.DataFrame({"hours": TIMES, "status": LABELS, "design": list("ABAB")})
WAYS_IN = {
    "list": lf.LifeData,
    "column": lambda times: lf.LifeData(time=times),
    "fit": lambda times: lf.fit(times).data,
    "describe": lambda times: lf.describe(times).data,
}
every_way = pytest.mark.parametrize("read", WAYS_IN.values(), ids=list(WAYS_IN))


def lives(data):
    return sorted(data.frame[["lower", "upper", "count"]].itertuples(index=False, name=None))


class Quantity:
    """What pint's arrays offer."""

    def __init__(self, magnitude, units):
        self.magnitude, self.units = (
            np.array(magnitude),
            type("Unit", (), {"__str__": lambda _: units})(),
        )

    def __iter__(self):
        return iter(self.magnitude)


HOURS = np.array([24, 36, 48], "m8[h]")
DURATIONS = {
    "ns": HOURS.astype("m8[ns]"),
    "hours": HOURS,
    "objects": HOURS.tolist(),
    "scalars": [np.timedelta64(1, "D"), np.timedelta64(36, "h"), np.timedelta64(2, "D")],
    "series": pd.Series(HOURS),
    "index": pd.Index(HOURS),
    "arrow": pa.array(HOURS.tolist()),
    "arrow in pandas": pd.Series(HOURS.tolist(), dtype=pd.ArrowDtype(pa.duration("us"))),
}


@cautions_allowed
@every_way
@pytest.mark.parametrize("kind", DURATIONS)
def test_durations_become_hours(read, kind):
    data = read(DURATIONS[kind])
    assert (list(data.frame["lower"]), data.time_unit) == (pytest.approx([24, 36, 48]), "h")


def test_durations_in_another_unit():
    data = lf.LifeData(HOURS, [dt.timedelta(weeks=1)], time_unit="days")
    assert lives(data) == [(1, 1, 1), (1.5, 1.5, 1), (2, 2, 1), (7, INF, 1)]
    months = lf.LifeData(np.array([12], "m8[M]"), time_unit="years")
    assert months.frame["lower"][0] == pytest.approx(1, rel=1e-4)
    with pytest.raises(lf.DataError, match="both durations or both numbers"):
        lf.LifeData(HOURS, [100])


DAYS = np.array(["2024-01-05", "2024-02-01", "2024-03-09"], "M8[D]")
NO_TIMES = {
    "ns": (DAYS.astype("M8[ns]"), "dates"),
    "dates": (DAYS.tolist(), "dates"),
    "zoned": (pd.Series(DAYS).dt.tz_localize("UTC"), "dates"),
    "masked": (np.ma.array([5.0, 6, 7], mask=[0, 1, 0]), "masked"),
    "masked integers": (np.ma.array([5, 6, 7], mask=[0, 1, 0]), "masked"),
    "masked durations": (np.ma.array(HOURS, mask=[0, 1, 0]), "masked"),
    "booleans": ([True, True, False], "booleans|not a number"),
    "complex": (np.array([5, 6, 7j]), "complex|not a number"),
    "mixed": ([5, np.timedelta64(6, "ns")], "mixes numbers with durations"),
    "one boolean": ([5, True], "mixes numbers with booleans"),
    "set": ({5, 6, 7}, "set"),
    "matrix": (np.array([[5, 1], [6, 0]]), "flat list|equal length"),
    "counter": (collections.Counter([5, 5, 7]), "dict"),
}


@every_way
@pytest.mark.parametrize("kind", NO_TIMES)
def test_what_holds_no_times_is_refused(read, kind):
    values, cause = NO_TIMES[kind]
    with pytest.raises(lf.DataError, match=cause):
        read(values)


@pytest.mark.parametrize(
    "call",
    [
        lambda times: repairable.History(times, end=1e20),
        repairable.mttr,
        lambda times: lf.life_table(times, width=1, units=10**15),
        lambda times: planning.anova({"a": times, "b": [1, 2, 3]}),
    ],
)
@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (DURATIONS["ns"], "durations"),
        *(NO_TIMES[k] for k in ("ns", "masked", "booleans", "complex")),
    ],
)
def test_other_calls_that_take_numbers(call, values, cause):
    with pytest.raises(lf.DataError, match=cause):
        call(values)


@cautions_allowed
@every_way
@pytest.mark.parametrize(
    "make",
    [
        iter,
        lambda times: dict(enumerate(times)).values(),
        np.ma.array,
        pa.array,
        lambda times: pa.chunked_array([times[:1], times[1:]]),
        lambda times: pytest.importorskip("polars").Series("x", times),
    ],
)
def test_other_kinds_of_list(read, make):
    assert list(read(make(TIMES)).frame["upper"]) == TIMES


@cautions_allowed
@every_way
def test_a_quantity_keeps_its_unit(read):
    data = read(Quantity(TIMES, "kilometer"))
    assert (list(data.frame["upper"]), data.time_unit) == (TIMES, "kilometer")


def test_quantities_in_two_units():
    with pytest.raises(lf.DataError, match="one unit"):
        lf.LifeData(Quantity([1], "hour"), Quantity([1], "day"))


@pytest.mark.parametrize(
    "flags", [FLAGS, np.array(FLAGS, float), [2, 2, 1, 2], [1] * 4, list("1101")]
)
def test_numeric_flags_as_suspensions(flags):
    with pytest.warns(lf.LifefitWarning, match=r"4 more units.*status="):
        lf.LifeData(TIMES, flags)


@pytest.mark.parametrize(
    "flags", [LABELS, np.array(FLAGS, bool), pd.Series(FLAGS, dtype="boolean")]
)
def test_other_flags_as_suspensions(flags):
    with pytest.raises(lf.DataError, match="status="):
        lf.LifeData(TIMES, flags)


@pytest.mark.parametrize("lists", [([0.3, 0.8], [1, 1]), ([5, 6, 7], [1, 0]), ([5, 6], [1, 9])])
def test_suspensions_that_are_no_flags(lists):
    assert lf.LifeData(*lists).warnings == ()


def test_a_masked_status_is_missing():
    with pytest.raises(lf.DataError, match="missing in row 2"):
        lf.LifeData(time=TIMES, failed=np.ma.array([True] * 4, mask=[0, 0, 1, 0]))


def test_a_structured_array():
    rows = np.array(list(zip(FLAGS, TIMES, strict=True)), [("event", "?"), ("time", "f8")])
    assert lives(lf.LifeData.from_frame(rows)) == lives(lf.fit(rows).data) == LIVES


@pytest.mark.parametrize("levels", ["status", "hours", ["design", "status"], ["hours", "status"]])
def test_data_in_the_index(levels):
    data = lf.LifeData.from_frame(FRAME.set_index(levels))
    assert (lives(data), list(data.frame["design"])) == (LIVES, list("ABAB"))


@pytest.mark.parametrize("read", list(WAYS_IN.values())[:3], ids=list(WAYS_IN)[:3])
@pytest.mark.parametrize("name", ["status", "state", "whatever", None])
def test_a_status_in_the_index_of_a_series(read, name):
    assert lives(read(pd.Series(TIMES, pd.Index(LABELS, name=name)))) == LIVES


def test_series_that_were_split_by_their_index():
    times = FRAME.set_index("status")["hours"]
    assert lives(lf.LifeData(times.loc[["F"]], times.loc[["S"]])) == LIVES
    with pytest.raises(lf.DataError, match="index holds data"):
        lf.LifeData(times, [900])


@pytest.mark.parametrize(
    "read",
    [
        lambda: lf.LifeData(pd.Series(TIMES, FLAGS)),
        lambda: lf.LifeData(pd.Series(TIMES, pd.Index(FLAGS, name="d1"))),
        lambda: lf.LifeData(pd.Series([5, 5, 7]).value_counts()),
        lambda: lf.LifeData(FRAME.groupby("hours").size()),
        lambda: lf.LifeData.from_frame(pd.DataFrame({"time": TIMES}, np.array(FLAGS, bool))),
        lambda: lf.LifeData.from_frame(FRAME.set_axis(pd.Index([0, 1, 0, 1], name="failed"))),
    ],
)
def test_an_index_that_may_be_data(read):
    with pytest.warns(lf.LifefitWarning, match="index.* was not used"):
        read()


@pytest.mark.parametrize("times", [pd.Series([5, 5, 7], name="hours"), pd.Series([5.0, 5, 7])])
def test_value_counts(times):
    assert lives(lf.LifeData(times.value_counts())) == [(5, 5, 2), (7, 7, 1)]


@pytest.mark.parametrize(
    "frame",
    [
        FRAME.set_index("status", drop=False),
        FRAME.set_index(FRAME["hours"].rename("age")),
        FRAME.set_axis(pd.Index([3, 7, 8, 20], name="number")),
        FRAME.set_axis(pd.Index([3, 7, 8, 20], name="serial")),
        FRAME.set_axis(pd.date_range("2024-01-01", periods=4, name="time")),
        FRAME.set_axis(pd.date_range("2024-01-01", periods=4, name="shipped")),
        FRAME[["hours"]].set_axis([0, 1, 0, 1]),
        FRAME[["hours"]].set_axis(pd.Index(["TX", "CA", "TX", "NY"], name="state")),
    ],
)
def test_an_index_that_only_names_the_rows(frame):
    data = lf.LifeData.from_frame(frame)
    assert (list(data.frame["lower"]), data.n_units, data.warnings) == (TIMES, 4, ())


def test_rows_are_still_named_by_the_index():
    frame = FRAME.assign(hours=[1, 2, -3, 4]).set_index(["design", "status"])
    with pytest.raises(lf.DataError, match=r"negative in row \('A', 'S'\)"):
        lf.LifeData.from_frame(frame)


@cautions_allowed
def test_keys_in_the_index():
    assert list(lf.compare(FRAME.set_index("design"), by="design").table.index) == ["A", "B"]
    events = pd.DataFrame({"system": [1, 1, 2], "time": [5, 9, 8], "status": list("FSS")})
    assert repairable.read(events.set_index(["system", "status"])).exposure == 17
    rates = pd.DataFrame({"model": list("aab"), "hours": [10, 20, 40], "failures": [1, 2, 0]})
    assert list(lf.failure_rates(rates.set_index("model"), by="model")["exposure"]) == [30, 40]
    assert "model" not in lf.failure_rates(rates.set_index("model")).columns


@cautions_allowed
@pytest.mark.parametrize(
    "call", [lf.fit, lf.analyze, lf.kaplan_meier, lambda data: lf.weibayes(data, beta=2)]
)
def test_a_file_or_a_dict_goes_where_data_goes(call, tmp_path):
    FRAME.to_csv(path := tmp_path / "a.csv", index=False)
    for data in (path, str(path), io.BytesIO(path.read_bytes()), FRAME.to_dict("list")):
        assert lives(call(data).data) == LIVES


@cautions_allowed
def test_a_key_in_a_file_takes_no_other_role():
    text = "hours,units\n10,1\n25,1\n40,1\n30,2\n55,2\n90,2\n"
    assert lf.compare(text, by="units").data.n_units == 6
    assert lf.fit_alt(text, stress={"units": "power"}).data.n_units == 6


def test_a_question_about_a_file_says_where_the_answer_goes():
    with pytest.raises(lf.DataError, match=r"pass read\(path, time=\.\.\.\)"):
        lf.fit("hours,cycles\n10,300\n20,500\n")


@cautions_allowed
def test_compare_tells_columns_from_groups():
    groups = lf.compare({"A": [120, 560], "B": [340, 800]})
    columns = lf.compare({"hours": TIMES, "design": list("ABAB")}, by="design")
    pd.testing.assert_frame_equal(groups.table, columns.table)
    with pytest.raises(lf.DataError, match="looks like a column"):
        lf.compare({"hours": TIMES, "lot": [1, 2, 1, 2]})


@pytest.mark.parametrize("data", [None, 5, b"a.csv", lf.Weibull(2, 100)])
def test_what_is_no_data(data):
    with pytest.raises(lf.DataError, match="Expected LifeData, a path"):
        lf.fit(data)


@cautions_allowed
@pytest.mark.parametrize("none", [0, "none", None])
def test_modes_coded_as_numbers(none):
    causes = [1, 2, none, 1, 2, none, 1]
    status = ["S" if cause == none else "F" for cause in causes]
    frame = pd.DataFrame({"time": [5, 7, 9, 12, 15, 20, 22], "status": status, "cause": causes})
    alone = lf.fit(lf.LifeData([5, 12, 22], [7, 9, 15, 20]))
    for data in (frame, frame.to_csv(index=False)):
        modes = lf.fit_modes(data, "cause", {1: "weibull", "2": "weibull"})
        assert [str(mode) for mode in modes.without(2)] == ["1"]
        assert list(modes[1].params) == list(modes["1"].params) == pytest.approx(list(alone.params))
        assert not [caution for caution in modes.warnings if "as a failure mode" in caution]


@cautions_allowed
def test_survivors_taken_for_a_mode():
    frame = pd.DataFrame({"time": [5, 7, 9, 12, 15, 20], "why": [1, 2, 0, 1, 2, 0]})
    assert any("0 under 'why' was fitted" in text for text in lf.fit_modes(frame, "why").warnings)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("skip_bad_rows", "no"),
        ("independent", pd.DataFrame()),
        ("cumulative", "false"),
        ("time_unit", np.nan),
        ("time_unit", pd.Series(["h", "h"])),
        ("cutoff", ["2024-06-30", "2024-07-31"]),
        ("separator", pd.DataFrame()),
        ("encoding", np.array([1, 2])),
        ("truncation", pd.NA),
        ("status", ("a", [1])),
    ],
)
def test_an_odd_option_is_refused_by_name(name, value):
    text = "shipped,returned\n2024-01-05,2024-03-01\n2024-01-25,\n"
    with pytest.raises(lf.DataError, match=name):
        lf.read(text, **{"cutoff": "2024-06-30", name: value})
