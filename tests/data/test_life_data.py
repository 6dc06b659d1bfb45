"""``LifeData``: what it accepts, and what it refuses."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from lifefit import systems
from tests.support import DESIGN_A, cautions_allowed, intervals


@pytest.mark.parametrize(
    ("column", "cell", "cause"),
    [
        ("time", -1, "negative"),
        ("time", None, "missing"),
        ("time", np.inf, "infinite"),
        ("time", "soon", "not a number"),
        ("time", 0, "time zero"),
        ("count", -1, "negative"),
        ("count", 1.5, "fractional"),
        ("count", None, "missing"),
        ("status", "maybe", "unknown"),
        ("entry", 25, "entry age is above"),
    ],
)
def test_a_bad_cell_is_named(column, cell, cause):
    columns = {"time": [10, 20, 30], "status": ["F", "F", "S"], "count": [1] * 3, "entry": [0] * 3}
    columns[column][1] = cell
    with pytest.raises(lf.DataError, match=f"{cause}.* in row b") as refusal:
        lf.LifeData.from_frame(pd.DataFrame(columns, index=list("abc")))
    assert isinstance(refusal.value, ValueError)


def test_lower_above_upper():
    with pytest.raises(lf.DataError, match="above the upper in rows 1, 2"):
        intervals([1, 5, 9], [2, 4, 8])


def test_every_kind_of_row():
    data = intervals(
        [5, 0, 3, 7, 0, 2], [5, 4, 6, None, np.inf, 2], count=[1, 2, 3, 4, 5, 0], lot="x"
    )
    assert (data.n_units, data.n_failures, data.n_suspensions) == (15, 6, 9)
    assert list(data.frame) == ["lower", "upper", "count", "entry", "lot"]


def test_a_suspension_at_zero_changes_no_estimate():
    padded = lf.LifeData([412, 608, 755, 790, 930, 1105, 1290], [500, 1500, 1500, 0])
    assert list(lf.fit(padded).params) == pytest.approx(list(lf.fit(DESIGN_A).params))


def test_immutable():
    frame = pd.DataFrame({"time": [1.0, 2.0], "lot": ["a", "b"]})
    data = lf.LifeData.from_frame(frame)
    view = data.frame
    frame.iloc[0], view.loc[0, ["lower", "lot"]] = [9.0, "z"], [9.0, "z"]
    assert list(data.frame.loc[0, ["lower", "lot"]]) == [1, "a"]
    with pytest.raises(AttributeError):
        data.time_unit = "h"


@pytest.mark.parametrize(
    ("name", "units", "failures"),
    # The counts are those of the publications that datasets/README.md credits.
    [
        ("genfan", 70, 12),
        ("cracks", 167, 94),
        ("turbine", 432, 106),
        ("imotor", 40, 17),
        ("ifluid", 41, 41),
        ("capacitor", 64, 32),
    ],
)
def test_datasets(name, units, failures):
    data = lf.datasets.load(name)
    assert (data.n_units, data.n_failures) == (units, failures)


def test_split_keeps_the_unit():
    parts = lf.LifeData(time=[1, 2, 3], lot=[*"aba"], time_unit="h").split("lot")
    assert {key: (p.n_units, p.time_unit) for key, p in parts.items()} == {
        "a": (2, "h"),
        "b": (1, "h"),
    }


SHEET = """hours,status,design,load (kN),note
100,F,A,10,x
210,F,A,20,
330,F,A,30,x
400,S,B,10,
520,F,B,20,y
640,F,B,20,
soon,F,B,30,
"""


def sheet():
    with pytest.warns(lf.LifefitWarning):
        return lf.read(SHEET, skip_bad_rows=True)


@pytest.mark.parametrize(
    ("where", "values", "ages"),
    [
        (None, {"design": "A"}, [100, 210, 330]),
        ({"load (kN)": [10, 30]}, {}, [100, 330, 400]),
        ({"Load (kN)": "20"}, {"design": {"B"}}, [520, 640]),
        (None, {"note": None}, [210, 400, 640]),
        ([True, False] * 3, {}, [100, 330, 520]),
        (lambda rows: rows["lower"] > 300, {"design": "A"}, [330]),
    ],
)
def test_filter(where, values, ages):
    data = sheet()
    part = data.filter(where, **values)
    expected = data.frame[data.frame["lower"].isin(ages)].reset_index(drop=True)
    assert part.frame.to_csv() == expected.to_csv()
    assert (part.time_unit, part.warnings, len(part.skipped)) == ("hours", data.warnings, 1)
    assert f"A subset, {len(ages)} of 6 units" in " ".join(repr(part).split())


@pytest.mark.parametrize(
    ("where", "values", "message"),
    [
        (None, {"lot": 1}, r"no column 'lot'.*'design', 'load \(kN\)' and 'note'"),
        (None, {"design": ["A", "C"]}, "No row has 'C'.*'A' and 'B'"),
        (None, {"design": []}, "No value"),
        (None, {"design": "A", "note": "y"}, "No unit is left"),
        (None, {}, "Say which rows"),
        ("design == 'A'", {}, "True or False"),
        ([0, 1, 0, 1, 0, 1], {}, "True or False"),
        ([True], {}, "each of the 6 rows"),
        (pd.Series([True] * 5 + [None], dtype="boolean"), {}, "blanks"),
        (pd.Series([True, False] * 3)[::-1], {}, "index"),
    ],
)
def test_a_filter_that_cannot_be_meant(where, values, message):
    with pytest.raises(lf.DataError, match=message):
        sheet().filter(where, **values)


@cautions_allowed
def test_the_report_of_a_part_names_its_source(tmp_path):
    lf.analyze(sheet().split("design")["A"]).report(tmp_path / "a.html")
    page = (tmp_path / "a.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("3 of 6 units: design is A", "SHA-256", "Skipped 1 bad"))


@cautions_allowed
def test_the_cautions_of_parts_are_said_once():
    data = sheet()
    parts = data.split("design")
    system = systems.series({name: lf.fit(part) for name, part in parts.items()})
    for result in (lf.compare(data, by="design"), lf.compare(parts), system):
        assert [text for text in result.warnings if "Skipped" in text] == [data.warnings[0]]


@pytest.mark.parametrize(
    "ages", [pd.to_timedelta([5, 9], "h"), np.ma.array([5, 9], mask=[0, 1]), np.timedelta64(5, "h")]
)
def test_durations_and_masks_are_no_plain_ages_to_ask_about(ages):
    fit = lf.fit([16, 34, 53, 75])
    for ask in (fit.reliability, fit.distribution.sf, fit.check_requirement):
        with pytest.raises(lf.DataError, match="number"):
            ask(ages)
