"""The sheets of a sudden-death test. The expected lives are written out by hand from each sheet."""

import math

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import cautions_allowed, command, lives

AGES = [123, 217, 341]
GROUPS = "Set,Hours\n1,123\n2,217\n3,341\n"


def expected(sizes=(4, 4, 4), survivors=0):
    failures = [(age, age) for age in AGES]
    stopped = [(age, math.inf) for age, n in zip(AGES, sizes, strict=True) for _ in range(n - 1)]
    return sorted([*failures, *stopped, *[(500, math.inf)] * survivors])


def units(header, failure, survivor, size=4):
    """Write a row for each unit, of which the second in each group fails."""
    rows = [
        (failure if unit == 2 else survivor).format(rig=rig, unit=unit, age=age)
        for rig, age in enumerate(AGES, 1)
        for unit in range(1, size + 1)
    ]
    return "\n".join([header, *rows, ""])


BLANK = units("Rig,Specimen,Hours", "{rig},{unit},{age}", "{rig},{unit},")
REPEATED = units("Rig,Specimen,Hours", "{rig},{unit},{age}", "{rig},{unit},{age}")
MARKED = units("Rig,Hours,Status", "{rig},{age},F", "{rig},,S")
FULL = units("Rig,Hours,Status", "{rig},{age},F", "{rig},{age},S")
SIZED = "Set,Group size,Hours\n1,4,123\n2,6,217\n3,1,341\n"
RELOADED = units("Rig,Run,Hours", "A,{rig},{age}", "A,{rig},")


@pytest.mark.parametrize(
    ("text", "options", "truth"),
    [
        (GROUPS, {"sudden_death": 4}, expected()),
        (GROUPS, {"sudden_death": np.int64(4)}, expected()),
        (GROUPS + "4,500+\n", {"sudden_death": 4}, expected(survivors=4)),
        ("Machine,Hours\n1,123\n2,217\n1,341\n", {"sudden_death": 2}, expected([2] * 3)),
        ("n,Hours\n4,123\n4,217\n4,341\n", {"sudden_death": 4}, expected()),
        ("n,Hours\n4,123\n4,217\n4,341\n", {"sudden_death": 1}, expected()),
        (SIZED, {"sudden_death": True, "count": "Group size"}, expected([4, 6, 1])),
        (
            "Units,Hours,Failures\n4,123,1\n4,217,1\n4,341,1\n4,500,0\n",
            {"sudden_death": True},
            expected(survivors=4),
        ),
        ("failures,suspensions\n123,500\n217,\n341,\n", {"sudden_death": 4}, expected(survivors=4)),
        (
            "hours,failures,suspensions\n123,1,3\n217,1,3\n341,1,3\n",
            {"sudden_death": True},
            expected(),
        ),
        (
            "A (h),B (h)\n123,341\n217,500+\n",
            {"sudden_death": 4, "stack": True},
            expected(survivors=4),
        ),
        (BLANK, {"sudden_death": "rig"}, expected()),
        (BLANK + "4,1,\n4,2,500+\n4,3,\n", {"sudden_death": "Rig"}, expected(survivors=3)),
        (MARKED, {"sudden_death": "Rig"}, expected()),
        (MARKED.replace(",,S", ",-,"), {"sudden_death": "Rig"}, expected()),
        (MARKED + "1,,S\n", {"sudden_death": "Rig"}, expected([5, 4, 4])),
        (MARKED + "1,50,S\n", {"sudden_death": "Rig"}, [(50, math.inf), *expected()]),
        (FULL, {"sudden_death": "Rig"}, expected()),
        (FULL, {}, expected()),
        (REPEATED, {"sudden_death": "Rig", "status": False}, expected()),
        (RELOADED, {"sudden_death": ["Rig", "Run"]}, expected()),
        (RELOADED, {"sudden_death": "Rig,Run"}, expected()),
        (
            units("Rig,Hours,Status,Qty", "{rig},{age},F,1", "{rig},,S,3", size=2),
            {"sudden_death": "Rig"},
            expected(),
        ),
        (
            units("Machine,Specimen,Hours", "{rig},{unit},{age}", "{rig},{unit},", size=2),
            {"sudden_death": "Machine"},
            expected([2] * 3),
        ),
    ],
)
def test_layouts_are_read_without_a_caution(text, options, truth):
    data = lf.read(text, **options)
    assert lives(data) == truth
    assert data.warnings == ()


@pytest.mark.parametrize(
    ("text", "options", "remedy"),
    [
        (GROUPS, {"sudden_death": True}, "sudden_death=8"),
        (GROUPS, {"sudden_death": "Set"}, "No two rows share a group"),
        (GROUPS, {"sudden_death": "Rig"}, "names no column"),
        *((GROUPS, {"sudden_death": odd}, "must be") for odd in (2.5, -3, math.nan, [4, 6], [])),
        (GROUPS, {"sudden_death": 4, "truncation": 900}, "Leave out truncation="),
        (GROUPS + "4,\n", {"sudden_death": 4}, r"row 5\. Write the age of the failure"),
        (GROUPS + "4,no failure\n", {"sudden_death": 4}, r"as in 500\+"),
        (SIZED, {"sudden_death": True}, "count='Group size'"),
        ("n,Hours\n4,123\n6,217\n4,341\n", {"sudden_death": 4}, "is not 4 in row 3"),
        ("lower,upper\n1,2\n2,4\n", {"sudden_death": 4}, "one column of ages"),
        ("hours,failures,suspensions\n123,1,3\n217,1,3\n", {"sudden_death": 4}, "are listed"),
        (
            "shipped,returned\n2024-01-15,2024-02-20\n",
            {"sudden_death": 4, "cutoff": "2024-06-30"},
            "one column of ages",
        ),
        (BLANK, {}, "sudden_death='Rig'"),
        (BLANK, {"sudden_death": 4}, "If each row is one unit"),
        (FULL, {"sudden_death": 4}, "If each row is one unit"),
        (REPEATED, {"sudden_death": 4}, "If each row is one unit"),
        (RELOADED, {"sudden_death": "Rig"}, "failures at different ages in rows 3, 7, 11"),
        (BLANK + "4,1,\n4,2,\n", {"sudden_death": "Rig"}, "no failure in the group.*rows 14, 15"),
        (BLANK + "4,1,400+\n4,2,500+\n4,3,\n", {"sudden_death": "Rig"}, "missing.*row 16"),
        (BLANK + "4,1,500\n4,2,500\n", {"sudden_death": "Rig"}, "the same age in rows 14, 15"),
        (BLANK + "4,1,<50\n4,2,\n", {"sudden_death": "Rig"}, "before its age"),
        (MARKED + "4,,F\n4,500,S\n", {"sudden_death": "Rig"}, "A failure has no time"),
        (MARKED + ",,S\n", {"sudden_death": "Rig"}, "is blank in row 14"),
        (MARKED, {"sudden_death": "Rig", "stack": True}, "cannot go with stack="),
        (FULL.replace(",S\n", ",F\n"), {"sudden_death": "Rig"}, "Every unit of a group"),
        (
            units("Rig,Units,Hours", "{rig},4,{age}", "{rig},4,"),
            {"sudden_death": "Rig"},
            "count=False",
        ),
    ],
)
def test_what_cannot_be_read_names_a_remedy(text, options, remedy):
    with pytest.raises(lf.DataError, match=remedy):
        lf.read(text, **options)


@pytest.mark.parametrize(
    ("text", "options", "caution", "settled"),
    [
        (
            GROUPS.replace("Hours", "First failure (h)"),
            {},
            "sudden_death=8",
            {"sudden_death": False},
        ),
        (REPEATED, {}, "sudden_death='Rig'", {"sudden_death": "Rig", "status": False}),
        (REPEATED, {"sudden_death": "Rig"}, "ending in one failure", {"status": False}),
        (SIZED, {"sudden_death": 4}, "count='Group size'", {"count": False}),
        (GROUPS + "4,500\n5,500\n", {"sudden_death": 4}, r"500\+", {"status": False}),
        (
            "Hours,Failed position\n123,3\n217,1\n341,4\n500,\n",
            {"sudden_death": 4},
            "has nothing in some",
            {"status": "Failed position", "suspended": ""},
        ),
        (
            units("Rig,Hours", "{rig},{age}", "{rig},") + "4,500\n4,\n5,500\n5,\n",
            {"sudden_death": "Rig"},
            r"500\+",
            {"status": False},
        ),
        (
            units("Rig,Units,Hours,Status", "{rig},4,{age},F", "{rig},4,{age},S"),
            {"sudden_death": True},
            "If each row is one unit",
            {"independent": True},
        ),
        (MARKED + "1,130,S\n", {"sudden_death": "Rig"}, "older than.*row 14", None),
        (MARKED + "1,123,F\n", {"sudden_death": "Rig"}, "several failures.*rows 3, 14", None),
    ],
)
def test_doubts_are_told(text, options, caution, settled):
    with pytest.warns(lf.LifefitWarning) as told:
        lf.read(text, **options)
    assert pd.Series([str(each.message) for each in told]).str.contains(caution).any()
    if settled:
        assert lf.read(text, **options | settled).warnings == ()


@cautions_allowed
def test_a_bad_row_takes_its_group_with_it():
    data = lf.read(MARKED.replace("123,F", "123,Fx"), sudden_death="Rig", skip_bad_rows=True)
    assert lives(data) == expected()[4:]
    assert list(data.skipped.index) == [2, 3, 4, 5]
    data = lf.read(GROUPS.replace("123", "12x3"), sudden_death=4, skip_bad_rows=True)
    assert lives(data) == expected()[4:]


def test_rounded_failures_leave_survivors_at_the_age_as_written():
    data = lf.read("hours\n5\n9\n", sudden_death=2, rounded_to=1, rounding="nearest")
    assert lives(data) == [(4.5, 5.5), (5, math.inf), (8.5, 9.5), (9, math.inf)]


@cautions_allowed
def test_other_columns_go_with_every_unit():
    hours, load = [123, 217, 341, 452, 617, 905], [9, 9, 9, 6, 6, 6]
    table = pd.DataFrame({"design": [*"ABABAB"], "load": load, "hours": hours})
    by_hand = table.loc[table.index.repeat(4)].assign(status=[*"FSSS"] * 6)
    blank = by_hand.assign(
        rig=by_hand.index, hours=np.where(by_hand.status == "F", by_hand.hours, np.nan)
    )
    truth = lf.LifeData.from_frame(by_hand)
    for data in lf.read(table, sudden_death=4), lf.read(blank, sudden_death="rig"):
        assert lives(data.filter(design="B", load=6)) == lives(truth.filter(design="B", load=6))
        found, wanted = (lf.compare(d, by="design").table["b10_lower"] for d in (data, truth))
        assert found.tolist() == pytest.approx(wanted.tolist())
        found, wanted = (lf.fit_alt(d, "weibull", stress={"load": "power"}) for d in (data, truth))
        assert found.params.tolist() == pytest.approx(wanted.params.tolist())


def test_a_folder_with_a_file_for_each_run(tmp_path):
    for age in AGES:
        (tmp_path / f"{age}.csv").write_text(f"Rig,Hours\nA,\nA,{age}\nA,\nA,\n")
    assert lives(lf.read(tmp_path, sudden_death=["file", "Rig"])) == expected()


@pytest.mark.parametrize(
    ("text", "value"),
    [(GROUPS, "4"), (BLANK, "Rig"), (RELOADED, "Rig,Run"), ("n,Hours\n4,1\n4,3\n4,8\n", "yes")],
)
def test_flag(text, value, tmp_path):
    (path := tmp_path / "test.csv").write_text(text)
    printed = command("inspect", path, "--sudden-death", value).output
    assert "12 units: 3 failures, 9 suspensions" in printed
    assert f"--sudden-death {value}" in printed
