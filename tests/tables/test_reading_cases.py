"""Tables of kinds that were once misread, and public files where they are present.

``cases/tables/cases.json`` gives each table's right counts, and SciPy's fit of the right reading.
"""

import json

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import CASES, REFERENCE, cautions_allowed

TABLES, FOUND = CASES / "tables", REFERENCE.parent / "found"
pytestmark = cautions_allowed


def cases(*kinds):
    listed = json.loads((TABLES / "cases.json").read_text(encoding="utf-8"))
    return [pytest.param(case, id=case["file"]) for case in listed if case["must"] in kinds]


def assert_right(data, expect):
    for name in {"n_units", "n_failures"} & expect.keys():
        assert getattr(data, name) == expect[name]
    if "oldest" in expect:
        assert data.frame["lower"].max() == expect["oldest"]
    if "total" in expect:
        assert data.frame["lower"].sum() == expect["total"]
    if "loglik" in expect:
        assert lf.fit(data).loglik == pytest.approx(expect["loglik"], abs=1e-5)


@pytest.mark.parametrize("case", cases("right"))
def test_read_with_no_question(case):
    data = lf.read(TABLES / case["file"], **case.get("options", {}))
    assert_right(data, case["expect"])
    assert not data.warnings


@pytest.mark.parametrize("case", cases("caution"))
def test_pooled_groups_are_named(case):
    assert case["names"] in lf.analyze(lf.read(TABLES / case["file"])).warnings[0]


# For each table: what the error or the first caution says, and the options that then read it.
ASKED = {
    "count-ignored.csv": ("count='n_events'", {"count": "n_events"}),
    "intervals-ignored.csv": ("lower='L', upper='U'", {"lower": "L", "upper": "U", "entry": "T"}),
    "blank-failure-ignored.csv": (
        "status='data_falha', suspended=''",
        {"status": "data_falha", "suspended": ""},
    ),
    "curve-fitted.csv": ("'rel' moves one way", None),
    "wrong-time.csv": ("time='Survival'", {"time": "Survival"}),
    "superscript-power.csv": (None, {}),
    "status-zh.csv": (None, {}),
    "status-comment.csv": (
        "status='Comment', suspended='still running at end of test'",
        {"status": "Comment", "suspended": "still running at end of test", "failed": "cracked"},
    ),
    "start-end-km.csv": ("entry='Start km', time='End km'", None),
    "frequency-hz.csv": ("read as a test frequency", {}),
    "mixed-time-unit.csv": ("converted to 'h'", {}),
    "target-row.csv": ("Left out as no unit: row 6", {}),
    "mean-below.csv": ("Left out as no unit: row 7", {}),
    "cumulative.csv": ("running count", None),
    "gbk.csv": (None, {}),
    "error-return.xls": ("row 3", None),
    "formula-uncalculated.xlsx": ("formula", None),
    "wide.csv": ("stack=True", {"stack": True}),
    "stacked.csv": (None, {}),
    "sudden-death.csv": ("stopped at its first failure", {}),
    "wear-readings.csv": ("degradation analysis", None),
    "finding.csv": (
        "status='Finding', suspended='no damage', failed=['spall', 'cage']",
        {"status": "Finding", "suspended": "no damage", "failed": ["spall", "cage"]},
    ),
}


def said(path, **options):
    """Return the error, or else the cautions."""
    try:
        return "\n".join(lf.read(path, **options).warnings)
    except lf.DataError as error:
        return str(error)


@pytest.mark.parametrize("case", cases("ask"))
def test_asked_and_then_read(case):
    path, (words, answer) = TABLES / case["file"], ASKED[case["file"]]
    if words:
        assert words in said(path, **case.get("options", {}))
    if answer is not None:
        assert_right(lf.read(path, **answer), case["expect"])
    if answer:
        assert not said(path, **answer)


def test_chinese_text_is_decoded():
    assert set(lf.read(TABLES / "gbk.csv").frame["部件"]) == {"水泵", "风扇"}


def test_a_coded_status_serves_as_the_mode():
    (case,) = (case.values[0] for case in cases("call") if case.id == "coded-cause.csv")
    for options in ({"failed": ["1", "2"]}, {"suspended": 0}):
        modes = lf.fit_modes(lf.read(TABLES / case["file"], **options), mode="event")
        logliks = {str(mode): fit.loglik for mode, fit in modes.items()}
        assert logliks == pytest.approx({m: e["loglik"] for m, e in case["expect"].items()})


def public_files():
    if not FOUND.is_dir():
        return [pytest.param(None, marks=pytest.mark.skip(reason="the public files are absent"))]
    listed = json.loads((FOUND / "index.json").read_text(encoding="utf-8"))
    return [pytest.param(entry, id=entry["file"]) for entry in listed]


@pytest.mark.reference
@pytest.mark.parametrize("entry", public_files())
def test_public_file(entry):
    path, options = FOUND / entry["file"], dict(entry["options"])
    call, counts = options.pop("call", None), (entry["n_units"], entry["n_failures"])
    if call == "repairable.read":
        assert "repairable.read" in said(path)
    elif call:
        data = lf.read(path)
        assert (data.n_units, data.n_failures) == counts
        caution = lf.analyze(data).warnings[0]
        assert any(repr(name) in caution for name in data.frame.columns[4:])
    elif entry["n_units"] is None:
        assert said(path, **options)
    else:
        data = lf.read(path, **options)
        assert (data.n_units, data.n_failures) == counts
        if entry["verdict"] == "read right":
            assert bool(data.warnings) == ("caution" in entry["note"])
        elif not said(path):
            pd.testing.assert_frame_equal(lf.read(path).frame, data.frame)


def test_subtotals_of_short_and_of_long_runs_are_no_units():
    runs = [np.arange(1.0, size + 1) for size in (4, 1500, 7, 5)]
    parts = [name for run in runs for name in ["pump"] * len(run) + ["Subtotal"]]
    hours = np.concatenate([np.append(run, run.sum()) for run in runs])
    assert lf.LifeData.from_frame(pd.DataFrame({"part": parts, "time": hours})).n_units == 1516
