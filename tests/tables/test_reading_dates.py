"""Dated records become ages. The expected ages were counted on a calendar."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import cautions_allowed, lives

INF, CUTOFF = np.inf, "2024-06-30"
UNITS = [(dt.date(2024, 1, 5), dt.date(2024, 3, 1)), (dt.date(2024, 2, 20), None)]
AGES = [(56, 56), (131, INF)]
CHART = "Ship month,Shipped,2024-02,2024-03,2024-04\n2024-01,50,1,2,3\n2024-02,40,,0,4\n"


def records(spell, units=UNITS):
    rows = (f"{i};{spell(a)};{spell(b) if b else ''}\n" for i, (a, b) in enumerate(units))
    return "Serial;Ship date;Return date\n" + "".join(rows)


def counts(data):
    totals = data.frame.query("count > 0").groupby(["lower", "upper"])["count"].sum()
    return totals.to_dict()


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%m/%d/%y", "%Y/%m/%d", "%Y%m%d"),
        *("%d-%b-%y", "%B %d, %Y", "%a %d %b %Y", "%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM"),
    ],
)
def test_spellings(form):
    data = lf.read(records(lambda day: day.strftime(form)), cutoff=CUTOFF)
    assert (lives(data), data.time_unit) == (AGES, "days")


def test_excel_dates_and_frames(tmp_path):
    serials = records(lambda day: (day - dt.date(1899, 12, 30)).days)
    table = pd.DataFrame(UNITS, columns=["installed", "returned"])
    table.to_excel(tmp_path / "a.xlsx", index=False)
    for source in (serials, tmp_path / "a.xlsx"):
        assert lives(lf.read(source, cutoff=CUTOFF)) == AGES
    stamps = table.apply(pd.to_datetime).assign(cutoff=pd.Timestamp(CUTOFF))
    assert lives(lf.LifeData.from_frame(stamps, time_unit="weeks"))[0] == pytest.approx((8, 8))


def test_day_and_month_are_not_guessed():
    content = "shipped,returned\n01/02/2024,03/04/2024\n01/02/2024,\n"
    with pytest.raises(lf.DataError, match="date_order="):
        lf.read(content, cutoff=CUTOFF)
    ages = [lives(lf.read(content, cutoff=CUTOFF, date_order=o))[1][0] for o in ("dmy", "mdy")]
    assert ages == [150, 180]


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("9;2024-03-01;2024-02-01", "before the shipment in row 4"),
        ("9;;2024-02-01", "ship date is missing in row 4"),
        ("9;2024-03-01;2024-02-30", "not a date in row 4"),
        ("9;2024-03-01;2024-03-01", "day of its shipment in row 4.*same_day="),
        ("0;2024-03-05;", "repair history|appears in rows 2, 4"),
    ],
)
def test_refusals(row, message):
    with pytest.raises((lf.DataError, lf.LifefitWarning), match=message):
        lf.read(records(str) + row, cutoff=CUTOFF)


def test_survivors_need_a_cutoff():
    with pytest.raises(lf.DataError, match="cutoff="):
        lf.read(records(str))


def test_a_return_after_the_cutoff_is_a_suspension():
    with pytest.warns(lf.LifefitWarning, match="after the cut-off.*1 unit, in row 2"):
        assert lives(lf.read(records(str), cutoff="2024-02-29")) == [(9, INF), (55, INF)]


@cautions_allowed
@pytest.mark.parametrize(
    ("choice", "first"), [("interval", [(0, 1)]), ("half", [(0.5, 0.5)]), ("exclude", [])]
)
def test_same_day(choice, first):
    data = lf.read(records(str) + "9;2024-03-01;2024-03-01", cutoff=CUTOFF, same_day=choice)
    assert lives(data) == first + AGES
    assert list(data.skipped.index) == ([] if first else [4])


def test_a_spreadsheet_that_swapped_day_and_month():
    table = pd.DataFrame({"shipped": [dt.date(2024, 5, 1), "20/02/2024"], "returned": None})
    with pytest.raises(lf.DataError, match="swapped"):
        lf.LifeData.from_frame(table, cutoff=CUTOFF)


@pytest.mark.parametrize(
    ("ages", "expected"),
    [
        ("interval", {(0, 1): 1, (1, 2): 6, (2, 3): 3, (2, INF): 36, (3, INF): 44}),
        ("end", {(1, 1): 1, (2, 2): 6, (3, 3): 3, (2, INF): 36, (3, INF): 44}),
        ("middle", {(0.5, 0.5): 1, (1.5, 1.5): 6, (2.5, 2.5): 3, (1.5, INF): 36, (2.5, INF): 44}),
    ],
)
def test_nevada(ages, expected):
    data = lf.read(CHART, ages=ages)
    assert (counts(data), data.time_unit) == (expected, "months")
    assert f"{ages!r} convention" in " ".join(repr(data).split())


@cautions_allowed
@pytest.mark.parametrize(
    "content",
    [
        "Returns\nMonth,Qty,Feb-24,Mar-24,Apr-24,Total\nJan-24,50,1,2,3,6\nFeb-24,40,-,0,4,4\n"
        "Total,90,1,2,7,10\n",
        "period,units,2,3,4\n1,50,1,2,3\n2,40,,0,4\n",
        ",Shipped,01/02/2024,01/03/2024,01/04/2024\n01/01/2024,50,1,2,3\n01/02/2024,40,,0,4\n",
        "week,sold,2024-01-08,2024-01-15,2024-01-22\n2024-01-01,50,1,2,3\n2024-01-08,40,,0,4\n",
    ],
)
def test_nevada_as_kept(content):
    assert counts(lf.read(content)) == counts(lf.read(CHART))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",50,", ",5,", "More units came back than were shipped in row 2"),
        ("40,,", "40,1,", "same_day='first'"),
        ("2024-04", "2024-05", "consecutive"),
        ("2024-02,40,,0", "2024-03,40,2,0", "before the shipment in row 3"),
    ],
)
def test_nevada_refusals(old, new, message):
    with pytest.raises(lf.DataError, match=message):
        lf.read(CHART.replace(old, new))


def test_returns_with_shipments(tmp_path):
    returns = "part,ship date,return date,cause\nP,2024-01-05,2024-03-01,leak\n"
    (tmp_path / "s.csv").write_text("Part,Ship date,Qty\nP,2024-01-05,10\nQ,2024-01-05,5\n")
    data = lf.read(returns, shipments=tmp_path / "s.csv", cutoff=CUTOFF)
    rows = data.frame[["lower", "count", "part"]].to_numpy().tolist()
    assert rows == [[56, 1, "P"], [177, 9, "P"], [177, 5, "Q"]]
    with pytest.raises(lf.DataError, match=r"No shipment matches.*row 2"):
        lf.read(returns.replace("P,", "Z,"), shipments=tmp_path / "s.csv", cutoff=CUTOFF)


def test_returns_by_serial_and_by_month():
    by_serial = pd.DataFrame({"S/N": [7, 8], "shipped": ["2024-01-05", "2024-02-20"]})
    data = lf.read("serial,returned\n7,2024-03-01\n", shipments=by_serial, cutoff=CUTOFF)
    assert lives(data) == AGES
    monthly = pd.DataFrame({"month": ["2024-01"], "quantity": [10]})
    data = lf.read("shipped,returned\n2024-01-05,2024-03-01\n", shipments=monthly, cutoff=CUTOFF)
    assert counts(data) == {(56, 56): 1, (166, INF): 9}
    data = lf.read("shipped,returned\n2024-01,2024-03\n", shipments=monthly, cutoff=CUTOFF)
    assert counts(data) == {(1, 2): 1, (5, INF): 9}


SENT = pd.DataFrame({"ship date": ["2024-01-05"], "quantity": [10]})
TWO_RETURNS = "ship date,return date,{}\n2024-01-05,2024-03-01,{}\n2024-01-05,2024-01-15,{}\n"


@pytest.mark.parametrize(
    ("cells", "options"),
    [
        (("status", "F", "S"), {}),
        (("result", "Failed", "No fault found"), {}),
        (("failed", "yes", "no"), {}),
        (("status", "paid", "rejected"), {"failed": "paid", "suspended": "rejected"}),
        (("finding", "leak", "NFF"), {"status": "finding", "failed": "leak"}),
    ],
)
def test_a_return_with_no_fault_left_service_unfailed(cells, options):
    sent = SENT.assign(status="delivered")
    data = lf.read(TWO_RETURNS.format(*cells), shipments=sent, cutoff=CUTOFF, **options)
    assert counts(data) == {(56, 56): 1, (10, INF): 1, (177, INF): 8}


@pytest.mark.parametrize("shipments", [SENT, None], ids=["with shipments", "alone"])
@pytest.mark.parametrize(
    ("header", "labels"),
    [("status", ["paid", "rejected", "open"]), ("cause", ["NFF", "leak", "nut"])],
)
def test_a_status_that_is_not_understood_is_named(shipments, header, labels):
    returned = ["2024-03-01"] * 3 + [None] * (shipments is None)
    table = pd.DataFrame({"ship date": "2024-01-05", "return date": returned})
    table[header] = pd.Series(labels)
    with pytest.warns(lf.LifefitWarning, match=f"status='{header}'"):
        lf.LifeData.from_frame(table, shipments=shipments, cutoff=CUTOFF)


def two_starts(early, late):
    dates = {early: ["2023-11-01", "2023-12-01"], late: ["2024-01-05", "2024-02-20"]}
    return pd.DataFrame({"serial": [7, 8], **dates, "return date": ["2024-03-01", None]})


@pytest.mark.parametrize(
    ("early", "late"),
    [
        ("Build date", "Ship date"),
        ("build_date", "Customer ship date"),
        ("Production date", "Dispatched"),
        ("Mfg date", "Date sold"),
        ("Ship date", "In-service date"),
        ("Ship date", "Registration date"),
    ],
)
def test_service_starts_at_the_latest_date(early, late):
    table = two_starts(early, late)
    data = lf.LifeData.from_frame(table, cutoff=CUTOFF)
    assert lives(data) == AGES
    assert f"starts at {late!r}, not at {early!r}" in " ".join(repr(data).split())
    returns, sent = table[["serial", "return date"]][:1], table.drop(columns="return date")
    assert lives(lf.LifeData.from_frame(returns, shipments=sent, cutoff=CUTOFF)) == AGES
    both = table[:1].drop(columns="serial"), sent.drop(columns="serial").assign(qty=1)
    assert lives(lf.LifeData.from_frame(both[0], shipments=both[1], cutoff=CUTOFF)) == AGES
    assert lives(lf.LifeData.from_frame(table, cutoff=CUTOFF, shipped=early))[0] == (121, 121)


def test_a_ship_date_that_is_a_spreadsheet_number_or_the_group():
    table = two_starts("build date", "ship date")
    numbered = table.assign(**{"ship date": [45296, 45342]})
    assert lives(lf.LifeData.from_frame(numbered, cutoff=CUTOFF)) == AGES
    found = lf.fit_groups(table, "ship date", "exponential", columns={"cutoff": CUTOFF})
    assert found["b10"].iloc[0] == pytest.approx(-56 * np.log(0.9))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t.assign(**{"ship date": ["2024-01-05", None]}), "later 'ship date' is not"),
        (lambda t: t.rename(columns={"ship date": "handover"}), "began on 'handover'"),
        (lambda t: t.drop(columns="ship date"), "Ages run from the build date"),
    ],
)
def test_a_build_date_is_never_used_in_silence(change, message):
    with pytest.warns(lf.LifefitWarning, match=message):
        lf.LifeData.from_frame(change(two_starts("build date", "ship date")), cutoff=CUTOFF)


def test_dates_that_contradict_their_names_or_each_other():
    with pytest.raises(lf.DataError, match="most of its dates are earlier"):
        lf.LifeData.from_frame(two_starts("purchase date", "build date"), cutoff=CUTOFF)
    with pytest.raises(lf.DataError, match="different events"):
        lf.read("build date,returned\n2024-01-05,2024-03-01\n", shipments=SENT, cutoff=CUTOFF)
    built = pd.DataFrame({"serial": [7], "build date": ["2023-11-01"]})
    with pytest.warns(lf.LifefitWarning) as issued:
        lf.read("serial,sold,returned\n7,2024-01-05,2024-03-01\n", shipments=built, cutoff=CUTOFF)
    assert "only the returns have the later 'sold'" in str(issued[0].message)


@pytest.mark.parametrize(
    "content",
    [
        "Build month,Ship month,Qty,2024-02,2024-03,2024-04\n"
        "2023-11,2024-01,50,1,2,3\n2023-12,2024-02,40,,0,4\n",
        "build month,ship month,units,4,5,6\n1,3,50,1,2,3\n2,4,40,,0,4\n",
    ],
)
def test_a_nevada_chart_with_build_months(content):
    assert counts(lf.read(content)) == counts(lf.read(CHART))
