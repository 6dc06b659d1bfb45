"""Summaries beside a table, tables one below another, and encodings. Expected rows are by hand."""

import csv
import io

import pytest

import lifefit as lf
from lifefit.io.reading import read_table
from lifefit.io.sources import as_utf8, encoding_cautions
from tests.io.sheets import saved
from tests.support import cautions_allowed

each_kind = pytest.mark.parametrize("kind", [",", ";", "\t", "xlsx"])
UNITS = ["hours,status", "412,F", "608,F", "755,S", "930,F", "1500,S"]


def file_of(text, kind):
    rows = csv.reader(io.StringIO(text))
    return saved([[int(c) if c.isdigit() else c for c in row] for row in rows], kind)


def table(text, kind=","):
    return read_table(file_of(text, kind), {})


def read(text, kind):
    return lf.read(file_of(text, kind))


def beside(*lines):
    padded = [*lines, *[""] * len(UNITS)]
    return "".join(f"{unit},,{line}\n" for unit, line in zip(UNITS, padded, strict=False))


@each_kind
@pytest.mark.parametrize(
    ("lines", "cells"),
    [
        (["beta,2.1", "eta,900"], "D1:E2"),
        (["", "Summary", "Failures,3", "Mean life,841"], "D2:E4"),
        (["Parameter,Value", "Shape,2.1", "Scale,900"], "D1:E3"),
        (["beta,eta", "2.1,900"], "D1:E2"),
        (["Rig,4", "Operator,Ann"], "D1:E2"),
    ],
)
def test_a_summary_beside_the_table(lines, cells, kind):
    found = table(beside(*lines), kind)
    assert (list(found.columns), len(found)) == (["hours", "status"], 5)
    assert f"Cells {cells}, beside the table, were set aside" in " ".join(found.notes)


@each_kind
@pytest.mark.parametrize(
    ("lines", "names"),
    [
        (["hours,status", "820,F", "900,S"], ["hours #2", "status #2"]),
        (["unit,cycles", "left,820", "right,900"], ["unit", "cycles"]),
        (["notes", "leak"], ["notes"]),
        (["suspensions", "2000"], ["suspensions"]),
    ],
)
def test_a_second_table_beside_the_first_stays(lines, names, kind):
    width = len(names)
    found = table(beside(*lines, *["," * (width - 1)] * 5), kind)
    assert list(found.columns) == ["hours", "status", *names]


def test_a_second_table_under_its_title_stays():
    found = table("Old,,,New,\nunit,hours,,unit,hours\na,412,,d,820\nb,608,,e,900\nc,755,,,\n")
    assert list(found.columns) == ["Old unit", "Old hours", "New unit", "New hours"]


A, B = "hours,status\n412,F\n608,F\n755,S\n", "hours,status\n820,F\n2000,S\n"


@each_kind
@pytest.mark.parametrize(
    ("text", "titles"),
    [
        (f"Design A\n{A}\nDesign B\n{B}", ("Design A", "Design B")),
        (f"Design A\n{A}Design B\n{B}", ("Design A", "Design B")),
        (f"Pump test\n\nOld:\n\n{A}\n\nNew:\n\n{B}", ("Old", "New")),
        (f"85C\n{A}\n105C\n{B}", ("85C", "105C")),
        (f"Lot,7\n{A}\nLot,8\n{B}", ("Lot 7", "Lot 8")),
        (f"Lot 7\nRig 1\n{A}\nLot 8\nRig 1\n{B}", ("Lot 7", "Lot 8")),
        (f"Old\n{A}\nNew\n{B}".replace("hours,status", "time,status\n(h),"), ("Old", "New")),
    ],
)
def test_tables_one_below_another(text, titles, kind):
    data = read(text, kind)
    assert list(data.frame["lower"]) == [412, 608, 755, 820, 2000]
    assert list(data.frame["group"]) == [titles[0]] * 3 + [titles[1]] * 2
    assert "2 tables, one below another" in " ".join(repr(data).split())


@each_kind
def test_stacked_lists_of_times(kind):
    data = read("Old\nhours\n412\n608\n\nNew\nhours\n820\n990\n", kind)
    assert list(data.frame["group"]) == ["Old", "Old", "New", "New"]


@each_kind
def test_rows_of_stacked_tables_keep_their_numbers(kind):
    with pytest.raises(lf.DataError, match="negative in row 11"):
        read(f"Old\n{A}\nNew\n{B}-5,F\n", kind)


@each_kind
@pytest.mark.parametrize("other", ["cycles,status", "status,hours", "hours,status,mode"])
def test_stacked_tables_with_different_headers(other, kind):
    rows = "F,820\nS,900\n" if other.startswith("status") else "820,F\n900,S\n"
    with pytest.raises(lf.DataError, match=r"'Old' and 'New'.*rows 2 and 8, differ"):
        read(f"Old\n{A}\nNew\n{other}\n{rows}", kind)


@each_kind
def test_a_total_under_each_of_the_stacked_tables(kind):
    with pytest.warns(lf.LifefitWarning, match="rows 5, 11, at the foot of its table"):
        read("Old\nhours\n10\n25\n35\n\nNew\nhours\n11\n26\n37\n", kind)


@cautions_allowed
def test_a_page_break_starts_no_group():
    assert "group" not in read(f"Pump test\n{A}{B}", ",").frame
    assert (
        "group"
        not in table(f"Pump test, page 1\n{A}Pump test page 2\n{B}".replace(", ", " ")).columns
    )
    groups = read(f"Old\n{A}{A}Total,3550\n\nNew\n{B}", ",").frame["group"]
    assert list(groups) == ["Old"] * 6 + ["New"] * 2


@pytest.mark.parametrize(
    ("encoding", "name", "part"),
    [
        ("gbk", "部件", "水泵"),
        ("big5", "編號", "風扇"),
        ("shift_jis", "部品", "ポンプ"),
        ("euc-kr", "부품", "펌프"),
        ("cp1251", "Статус узла", "насос"),
    ],
)
def test_other_encodings(encoding, name, part):
    found = read_table(io.BytesIO(f"{name},hours\n{part},1\n{part},2\n".encode(encoding)), {})
    assert list(found.columns[name]) == [part, part]


def cautions(cell, encoding):
    return encoding_cautions(*as_utf8(f"part,hours\n{cell},1\n".encode(encoding), None), None)


@pytest.mark.parametrize(
    ("cell", "encoding"),
    [
        *(("水泵", "gb18030"), ("是", "gb18030"), ("風扇", "cp950"), ("펌프", "cp949")),
        *(("насос", "cp1251"), ("да", "cp1251"), ("ギア", "cp932"), ("Koło", "cp1250")),
    ],
)
def test_garbled_text_names_the_encoding_that_mends_it(cell, encoding):
    assert f"encoding={encoding!r} for {cell!r}" in cautions(cell, encoding)[0]


@pytest.mark.parametrize(
    "cell",
    [
        *("85 °C", "µm", "Prüfling", "Größe", "AÇÕES", "créée", "«\xa0été\xa0»", "±5°", "N°", "Ø"),
        *("kesäpäivää", "Þýðing", "m³/h", "¿Falló?", "l\u2019arrêt", "„Öl“", "……", "25\xa0°C", "½"),
    ],
)
def test_western_text_gets_no_caution(cell):
    assert cautions(cell, "cp1252") == ()
