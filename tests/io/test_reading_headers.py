"""Which rows are the header. Each expected count is that of the rows that made the file."""

import pandas as pd
import pytest

import lifefit as lf
from lifefit.io.reading import read_table
from tests.io.sheets import nevada_chart, plain_sheet, saved
from tests.support import cautions_allowed

KINDS = [",", ";", "\t", "|", "xlsx"]


def names(content, **options):
    return list(read_table(content, options).columns)


@cautions_allowed
@pytest.mark.parametrize("make", [plain_sheet, nevada_chart])
@pytest.mark.parametrize("kind", KINDS)
def test_random_sheets(make, kind):
    for seed in range(KINDS.index(kind), 100, len(KINDS)):
        rows, options, counts = make(seed)
        data = lf.read(saved(rows, kind), **options)
        assert (data.n_units, data.n_failures) == counts, seed
        assert "above the header" not in " ".join(data.warnings), seed


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("Bearing,Variant,Revs,Outcome\n1,A,412,Failed\n2,A,608,Failed\n", {}),
        ("Bearing,Revs,Outcome\nB1,n/a,Failed\nB2,608,Failed\nB3,700,Failed\n", {}),
        ("Bearing,Revs,Outcome\nB1,lost,Failed\nB2,608,Failed\nB3,700,Failed\n", {}),
        ("Bearing,Revs,Outcome\nB1,running,ok\nB2,608,Failed\nB3,700,Failed\n", {}),
        ("hours,status,notes\n412,F,rig 1 slot 2 at 80 C\n608,F,rig 1 slot 3 at 80 C\n", {}),
        ("sold,back,claim,km\n2024-01-05,2024-03-01,paid,7\n2024-02-05,,,9\n", {"failed": "paid"}),
        ("sold,back,goodwill,km\n2024-01-05,2024-03-01,N,7\n2024-02-05,2024-04-01,N,9\n", {}),
        ("hours\nabout 400 h\n608\n700\n", {}),
        ("hours,status\nunknown (lost),S\n608,F\n700,F\n", {}),
        ("hours,status\nover 500 hours,S\n608,F\n700,F\n", {}),
        ("x,Failed\n10,Failed\n20,OK\n", {}),
    ],
)
def test_a_unit_is_no_header(content, options):
    table = read_table(content, options)
    assert list(table.columns) == content.split("\n")[0].split(",")
    assert len(table) == content.count("\n") - 1


def test_a_stated_header_below_many_titles():
    data = lf.read("a; title\n" * 500 + "hours,status\n1,F\n2,F\n3,S\n", header=501)
    assert (data.n_units, data.n_failures) == (3, 2)


@pytest.mark.parametrize(
    ("head", "expected"),
    [
        (
            "Unit,Time to,Failed\n,failure (h),(Y/N)",
            ["Unit", "Time to failure (h)", "Failed (Y/N)"],
        ),
        ("Unit,Time to,Result\n,failure,", ["Unit", "Time to failure", "Result"]),
        ("Unit,Test,\n,Hours,Status", ["Unit", "Hours", "Status"]),
        ("Life test,Rig B,\n,Hours,Status", ["column 1", "Hours", "Status"]),
        ("Pump test,,\nUnit,Hours,Status", ["Unit", "Hours", "Status"]),
        ("Pump test,Rig B,\nUnit,Hours,Status", ["Unit", "Hours", "Status"]),
        ('Unit,"Time to\nfailure (h)",Prüfung', ["Unit", "Time to failure (h)", "Prüfung"]),
        ('"Prüfling\nNr.","Zeit\n(h)","Status"', ["Prüfling Nr.", "Zeit (h)", "Status"]),
    ],
)
@pytest.mark.parametrize("separator", ",;\t")
def test_a_header_in_two_lines(head, expected, separator):
    table = read_table(f"{head}\n1,412,Y\n2,608,Y\n3,700,N\n".replace(",", separator), {})
    assert (list(table.columns), len(table)) == (expected, 3)


def test_a_title_names_no_empty_column():
    assert names("Pump,Rig B,\n,Hours,Status\n,412,F\n,608,F\n") == ["Hours", "Status"]


def test_labels_over_repeated_names():
    assert names(
        "Design A,,Design B,,\nHours,Status,Hours,Status,Notes\n1,F,2,S,x\n3,F,4,F,\n"
    ) == [
        *(f"Design {design} {name}" for design in "AB" for name in ("Hours", "Status")),
        "Notes",
    ]


def test_one_column_as_r_and_pandas_write_it():
    text = '"","Heures"\n"1",722.5\n"2",795\n"3",810\n"4",990\n'
    assert lf.read(text).frame["lower"].tolist() == [722.5, 795, 810, 990]
    written = pd.Series([412, 608, 755, 930], name="hours").to_csv()
    assert lf.read(written).frame["lower"].tolist() == [412, 608, 755, 930]
    assert lf.read(text, time="column 2").n_units == 4
    with pytest.warns(lf.LifefitWarning, match="time='x'"):
        assert lf.read(text.replace("Heures", "x")).frame["lower"].max() == 990


def test_a_name_from_the_lower_row_of_a_header_still_serves():
    text = "Design A,,Design B,\nHours,Status,Hours,Status\n10,F,20,S\n15,F,25,F\n"
    data = lf.read(text, time="Hours #2", status="Status #2")
    assert data.frame["lower"].tolist() == [20, 25]


def test_arff_is_named():
    with pytest.raises(lf.DataError, match="ARFF"):
        lf.read("% lives\n@relation pumps\n@attribute hours numeric\n@data\n5\n7\n")
