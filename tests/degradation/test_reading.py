"""Sheets of readings, against values that are written out here."""

import hashlib
import io
import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

import lifefit as lf
from lifefit._cautions import is_serious
from lifefit.degradation.reading import read_readings, read_specimens
from lifefit.degradation.readings import Readings
from lifefit.tables.records import ALL_USED, NOT_USED
from tests.support import CASES, REFERENCE, needs_reference

NAN, INF = np.nan, np.inf
HEAT = {"stress": {"temp_c": "arrhenius"}}
TWO = {"A": [(0, 0.1), (250, 1.5), (500, 2.5)], "B": [(0, -0.2), (250, 1.1), (500, 0.9)]}


def sheet(text):
    return text.replace(" / ", "\n") + "\n"


def with_reference(test):
    for mark in needs_reference:
        test = mark(test)
    return test


def checked(read, source, **options):
    """Read a sheet, and hold that its frame gives the same again by way of JSON."""
    data = read(sheet(source) if isinstance(source, str) else source, **options)
    frame = data.frame()
    cells = frame.astype(object).where(frame.notna(), None).to_dict("list")
    cells, options = json.loads(json.dumps([cells, data.options()], allow_nan=False))
    again = read(pd.DataFrame(cells), **options)
    own = ["value", "failed_at", "units"] if isinstance(data, Readings) else ["lower", "upper"]
    for name in ["time", "conditions", *own]:
        assert_array_equal(getattr(again, name), getattr(data, name))
    for name in ["time_name", "time_unit", "value_name", "stresses"]:
        assert getattr(again, name) == getattr(data, name)
    if isinstance(data, Readings):
        assert (again.units.name, list(again.groups.sizes)) == (
            data.units.name,
            list(data.groups.sizes),
        )
    assert list(again.others) == list(data.others)
    return data


def readings(source, **options):
    return checked(read_readings, source, **options)


def specimens(source, **options):
    return checked(read_specimens, source, **options)


def paths(data):
    pairs = list(zip(data.time.tolist(), data.value.tolist(), strict=True))
    ends = zip(data.units, data.groups.starts, data.groups.ends, strict=True)
    return {unit: pairs[start:end] for unit, start, end in ends}


def notes(data):
    return " ".join(data.provenance.notes)


def cautions(data):
    return " ".join(data.provenance.cautions)


@pytest.mark.parametrize(
    "text",
    [
        "unit,hours,wear / A,0,0.1 / A,250,1.5 / A,500,2.5 / B,0,-0.2 / B,250,1.1 / B,500,0.9",
        "wear,Pump,t / 2.5,A,500 / 1.1,B,250 / 0.1,A ,0 / 0.9,B,500 / 1.5,A,250 / -0.2,B,0",
        "Probe;Zeit;Riss / A;0;0,1 / A;250;1,5 / A;500;2,5 / B;0;-0,2 / B;250;1,1 / B;500;0,9",
        "unit,hours,wear / A,0,0.1 / ,250,1.5 / ,500,2.5 / B,0,-0.2 / ,250,1.1 / ,500,0.9",
        "Unit,0,250,500 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
        "Wear test / Operator:,Kim /  / Bearing,0,250,500 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
        ",0,250,500 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
        "Unit;0 h;250 h;500 h / A;0,1;1,5;2,5 / B;-0,2;1,1;0,9",
        "Unit,t=0,t=500,t=250 / A,0.1,2.5,1.5 / B,-0.2,0.9,1.1",
        "Unit,Initial,250h,500h / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
        "Unit,wear_0,wear_250,wear_500 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
        "Hours,A,B / 0,0.1,-0.2 / 250,1.5,1.1 / 500,2.5,0.9",
        "Pump,0.0E+00,2.5E+02,5.0E+02 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9",
    ],
)
def test_layouts(text):
    data = readings(text)
    assert paths(data) == TWO
    assert not cautions(data)
    assert data.provenance.notes[-1] == ALL_USED


@pytest.mark.parametrize(
    "text",
    [
        "Unit,0,250,500 / A,0.1,1.5,2.5 / B,-0.2,1.1,0.9 / Mean,0,1.3,1.7 / Upper limit,9,9,9",
        "Unit,0,250,500,Max / A,0.1,1.5,2.5,2.5 / B,-0.2,1.1,0.9,1.1",
        "Unit,0,250,500 / A,0.1,1.5,2.5 / Unit,0,250,500 / B,-0.2,1.1,0.9",
        "Hours,A,B,Average,Limit 1 / 0,0.1,-0.2,0,9 / 250,1.5,1.1,1.3,9 / 500,2.5,0.9,1.7,9",
        "Hours,A,B / 0,0.1,-0.2 / 250,1.5,1.1 / 500,2.5,0.9 / Mean,1.4,0.6",
    ],
)
def test_a_statistic_or_limit_is_no_unit(text):
    data = readings(text)
    assert paths(data) == TWO
    assert "Left out" in cautions(data)


def test_a_product_may_be_called_a_limit_switch():
    data = readings("Unit,0,250 / Limit switch 1,1,2 / Limit switch 2,3,4 / Mean,2,3")
    assert list(data.units) == ["Limit switch 1", "Limit switch 2"]


def test_a_unit_may_be_called_max():
    assert list(readings("Unit,0,250 / Ann,1,2 / Max,3,4", summaries=False).units) == ["Ann", "Max"]


def test_sources(tmp_path):
    path = CASES / "tables" / "wear-readings.csv"
    frame = pd.read_csv(path)
    wide = frame.pivot(index="Bearing", columns="Hours", values="Wear (um)")
    wide.to_excel(tmp_path / "wide.xlsx", engine="xlsxwriter")
    expected = {
        "B1": [(250, 3.1), (500, 5.9), (750, 9.2)],
        "B2": [(250, 2.2), (500, 4.8), (750, 7.1)],
    }
    indexed = frame.set_index(["Bearing", "Hours"])
    others = [io.BytesIO(path.read_bytes()), frame.to_dict("list"), tmp_path / "wide.xlsx"]
    for source in [path, frame, indexed, wide, wide.T, *others]:
        assert paths(readings(source)) == expected
    data = readings(path)
    assert (data.units.name, data.time_name, data.value_name) == ("Bearing", "Hours", "Wear (um)")
    assert data.time_unit == "hours"
    checksum = hashlib.sha256(path.read_bytes()).hexdigest()
    assert data.provenance.source == {"file": path.name, "sha256": checksum}


def test_value_in_a_wide_sheet():
    text = "Hours,Left,Right,Mean / 0,1,2,1.5 / 10,3,4,3.5"
    data = readings(text, value=["Left", "Right", "Mean"])
    assert paths(data) == {"Left": [(0, 1), (10, 3)], "Right": [(0, 2), (10, 4)]}
    data = readings("Hours,101,102 / 0,1,2 / 10,3,4", value="wear")
    assert (data.value_name, list(data.units)) == ("wear", [101, 102])
    data = readings("Unit,Wear 0h,Wear 9h,Gap 0h,Gap 9h / A,1,2,3,4", value="gap")
    assert (paths(data), data.time_unit) == ({"A": [(0, 3), (9, 4)]}, "h")


def test_one_decimal_mark_serves_all_columns():
    data = readings("Unit;0;500;1.000 / A;0,5;1,250;2,125 / B;0,75;1,375;2,500")
    assert paths(data)["A"] == [(0, 0.5), (500, 1.25), (1000, 2.125)]


def test_blanks_and_repeats():
    data = readings("unit,hours,wear / 1,0,0 / 1,9,3 / 1,9,2 / 1,20, / 2,0,n/a / 3,0,1 / 3,7,4")
    assert paths(data) == {1: [(0, 0), (9, 3), (9, 2)], 3: [(0, 1), (7, 4)]}
    assert "2 blank readings" in notes(data)
    assert "no reading: 2." in cautions(data)


def test_names_used_again():
    rows = "1,{0},0,0 / 1,{0},9,1.5 / 2,{0},0,0.1 / 2,{0},9,2.5"
    text = f"unit,temp_c,hours,wear / {rows.format(85)} / {rows.format(105)}"
    data = readings(text, **HEAT)
    assert list(data.units) == ["1 (85 °C)", "2 (85 °C)", "1 (105 °C)", "2 (105 °C)"]
    assert data.conditions.tolist() == [[85], [85], [105], [105]]
    assert readings(text).others["temp_c"].tolist() == [85, 85, 105, 105]
    assert readings(text.replace("temp_c", "Lot")).units[2] == "1 (Lot 105)"
    assert list(readings(text.replace("temp_c", "Repeat")).units) == [1, 2]
    text = text.replace("temp_c", "Side")
    with pytest.raises(lf.DataError, match=r"unit=\['Side', 'unit'\]"):
        readings(text, value="wear")
    assert readings(text, unit=["Side", "unit"]).units[2] == "105, 1"
    assert list(readings(text, unit=["unit"], value="wear").groups.sizes) == [4, 4]


def test_merged_cells_with_names_used_again():
    text = "temp_c,unit,hours,wear / 85,1,0,0 / ,,9,1.5 / 105,1,0,0.1 / ,,9,2.5"
    assert paths(readings(text, **HEAT)) == {
        "1 (85 °C)": [(0, 0), (9, 1.5)],
        "1 (105 °C)": [(0, 0.1), (9, 2.5)],
    }


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("unit,hours,wear / 1,0,0 / 1,9,1 / 2,0,0 / 2,9,2 / 1,0,0 / 1,9,3", "rows 6, 7"),
        ("Unit,0,250 / A,0,1 / A,0,2", "comes back"),
        ("unit,hours,wear / b1,0,0 / b1,5,1 / B1,9,2", "spell them alike"),
        ("Unit,0,250,Final / A,0,1,2.5 / B,0,2,3.5", "'Final' holds numbers"),
        ("Hours,U1,U2,Spare / 0,1,2,3.5 / 9,2,3,4.5", "'Spare' holds numbers"),
        ("Unit,x,250,500 / A,0.1,1,2 / B,0.2,2,3", "'x' holds numbers"),
        ("unit,hours,wear,UoM / A,0,0.1,mm / A,9,250,um", "different units"),
        ("Unit,T1,T2,T3 / A,0,1,2 / B,0,2,3", "count the inspections"),
        ("unit,hours,wear,Notes / A,0,0,new / A,9,1,shaft broke", "speaks of failures"),
    ],
)
def test_cautions(text, words):
    assert words in cautions(readings(text))


def test_a_column_of_time_units():
    data = readings("unit,time,time unit,wear / A,24,h,0 / A,2,days,1.5")
    assert (data.time.tolist(), data.time_unit) == ([24, 48], "h")


def test_dates_and_durations():
    text = "unit,date,wear / A,2024-02-28,0 / A,2024-03-01,1 / B,2024-03-01,0 / B,2024-03-11,2"
    data = readings(text)
    assert (data.time.tolist(), data.time_unit) == ([0, 2, 0, 10], "days")
    assert "first reading" in notes(data)
    assert readings(text, time_unit="h").time.tolist() == [0, 48, 0, 240]
    data = readings("Unit,2024-02-28,2024-03-01,2024-03-11 / A,0,1,failed / B,,0,2")
    assert data.time.tolist() == [0, 2, 0, 10]
    assert_array_equal(data.failed_at, [12, NAN])
    spans = pd.to_timedelta([0, 90, 3000], "min")
    data = readings(pd.DataFrame({"unit": "A", "run": spans, "wear": [0, 1.5, 2]}))
    assert (data.time.tolist(), data.time_unit) == ([0, 1.5, 50], "h")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("unit,hours,wear,status / A,0,0,S / A,5,1,S / A,9,,F / B,0,0,S / B,9,2,S", {}),
        ("unit,hours,wear,Notes / A,0,0, / A,5,1, / A,9,,failed / B,0,0, / B,9,2,", {}),
        ("unit,hours,wear,failed / A,0,0,0 / A,5,1,0 / A,9,,1 / A,12,,1 / B,0,0,0 / B,9,2,0", {}),
        (
            "unit,hours,wear,k / A,0,0, / A,5,1, / A,9,,x / B,0,0, / B,9,2,",
            {"status": "k", "failed": "x"},
        ),
        ("unit,hours,wear,Failed at / A,0,0,9 / A,5,1,9 / B,0,0, / B,9,2,", {}),
        ("unit,hours,wear,Failure time / A,0,0, / A,5,1,9 / B,0,0, / B,9,2,", {}),
        ("unit,hours,wear / A,0,0 / A,5,1 / A,9,Failed / B,0,0 / B,9,2", {}),
        ("Unit,0,5,9 / A,0,1,failed / B,0,,2", {}),
        ("Unit,0,5,9,Status / A,0,1,failed,F / B,0,,2,S", {}),
        ("Unit,0,5,9,Failed at / A,0,1,,9 / B,0,,2,", {}),
        ("Hours,A,B / 0,0,0 / 5,1, / 9,broken,2", {}),
    ],
)
def test_real_failures(text, options):
    data = readings(text, **options)
    assert paths(data) == {"A": [(0, 0), (5, 1)], "B": [(0, 0), (9, 2)]}
    assert_array_equal(data.failed_at, [9, NAN])
    assert not cautions(data)


def test_a_failure_with_no_reading_is_kept():
    data = readings("Unit,5,9 / A,failed, / B,1,2")
    assert paths(data) == {"A": [], "B": [(5, 1), (9, 2)]}
    assert_array_equal(data.failed_at, [5, NAN])


def test_readings_after_a_failure():
    text = "unit,hours,wear,result / A,0,0,pass / A,5,11,fail / A,9,14,fail"
    data = readings(text)
    assert (paths(data), data.failed_at.tolist()) == ({"A": [(0, 0), (5, 11)]}, [5])
    assert "row 4" in cautions(data)
    data = readings(text, status=False)
    assert (len(data.time), np.isnan(data.failed_at).all()) == (3, True)
    assert data.provenance.notes[-1].startswith(f"{NOT_USED}'result'")


def test_other_columns():
    text = "unit,hours,wear,Temp (C),Lot,By / A,0,0,84.9,x,Al / A,5,1,85.1,x,Bo"
    data = readings(f"{text} / B,0,0,105.2,y,Al / B,5,2,104.8,y,Bo", value="wear")
    assert data.others.to_dict("list") == {"Temp (C)": [85, 105], "Lot": ["x", "y"]}


LONG = "unit,hours,wear / A,0,0 / A,5,1 / "
MARKED = "unit,hours,wear,status / "
HEATED = "unit,temp_c,hours,wear / A,85,0,0 / "


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (LONG + "A,9,worn? / A,12,3", {}, "not a number in row 4"),
        (LONG + "A,9,>10", {}, "only a bound in row 4"),
        (LONG + "A,9,inf", {}, "not a number in row 4"),
        ("unit,hours,wear / A,0,0% / A,5,1.5%", {}, "number alone"),
        (LONG + "A,-9,2", {}, "negative in row 4"),
        (LONG + "A,,2", {}, "missing in row 4"),
        (LONG + ",0,2 / B,5,3", {}, "unit under 'unit' is missing in row 4"),
        (LONG + "A,9,2", {"value": "waer"}, "names no column"),
        (LONG + "A,9,2", {"value": "hours", "time": "hours"}, "both"),
        (LONG + "A,9,2", {"failed": "x"}, "status="),
        (LONG + "A,9,2", {"stress": "hours"}, "relation"),
        ("Unit,0,5,9 / A,0,x,2 / B,0,1,2", {}, "under '5' is not a number in row 2"),
        ("Unit,0,5,9 / A,0,1,2 / ,0,1,2", {}, "missing in row 3"),
        ("Unit,24 h,2 weeks / A,0,1", {}, "different units"),
        ("Unit,0,5,9,Status / A,0,1,,F / B,0,1,2,S", {}, "no stated age"),
        ("Unit,0 h,5 h,Failed at (days) / A,0,1,9", {}, "different units"),
        ("x,101,102,103 / 0,1,2,3 / 50,2,3,4", {"header": 1}, "unit='x' or time='x'"),
        ("B1,3.1,5.9,9.2 / B2,2.2,4.8,7.1", {}, "header="),
        ("unit,hours,wear,gap / A,0,0,1.5 / A,5,1,2.5", {}, "value='wear'"),
        ("Hours,Wear,Gap / 0,0,1.5 / 5,1,2.5", {}, "list them in value="),
        ("weeks,strength / 0,9.5 / 0,9.1 / 5,7.7 / 5,7.2", {}, "fit_destructive"),
        ("unit,hours,wear,qty / A,0,0,3 / A,5,1,3", {}, "count=False"),
        (MARKED + "A,1,0,F / A,5,1,F / B,1,0,S", {}, "from its first reading"),
        (MARKED + "A,0,0,S / A,5,1,F / A,9,2,S", {}, "working after it failed, in row 4"),
        (MARKED + "A,0,,F / B,0,1,S / B,9,2,S", {}, "age 0"),
        (MARKED + "A,0,0,S / A,5,1,maybe", {}, "unknown in row 3"),
        ("unit,hours,wear,Failed at / A,0,0,7 / A,5,1,9", {}, "second failure age"),
        (HEATED + "A,85,5,1 / A,105,9,2 / A,105,12,3", HEAT, "changes within unit 'A'.*rows 2, 4"),
        (HEATED + "A,86,5,1 / A,85,9,2 / A,86,12,3", HEAT, "changes within"),
        (HEATED + "A,hot,5,1", HEAT, "no plain number in row 3"),
        (HEATED + "A,-300,5,1", HEAT, "absolute zero in row 3"),
        ("unit,date,wear / A,01/02/2024,0 / A,01/03/2024,1", {}, "date_order="),
    ],
)
def test_refused(text, options, words):
    with pytest.raises(lf.DataError, match=words):
        read_readings(sheet(text), **options)


@pytest.mark.parametrize("read", [read_readings, read_specimens])
def test_an_unknown_option(read):
    with pytest.raises(TypeError, match="Did you mean 'separator'"):
        read(sheet(LONG), seperator=",")


@pytest.mark.parametrize(
    "text",
    [
        "weeks,temp_c,strength / 0,,90.5 / 2,60,>100 / 4,70,<5 / 4,70,61 / 4,70,61",
        "weeks;temp_c;strength;qty / 0;RT;90,5;1 / 2;60;>100;1 / 4;70;<5;1 / 4;70;61;2 / 6;70;3;0",
        "weeks,temp_c,strength,status / 0,,90.5,F / 2,60,100,S / 4,70,<5, / 4,70,61,F / 4,70,61,F",
    ],
)
def test_specimens(text):
    data = specimens(text, **HEAT)
    assert data.time.tolist() == [0, 2, 4, 4, 4]
    assert data.lower.tolist() == [90.5, 100, -INF, 61, 61]
    assert data.upper.tolist() == [90.5, INF, 5, 61, 61]
    assert_array_equal(data.conditions[:, 0], [NAN, 60, 70, 70, 70])
    assert (data.time_unit, data.value_name, cautions(data)) == ("weeks", "strength", "")


@pytest.mark.parametrize("options", [HEAT, {}])
def test_unaged_readings_count_once(options):
    text = "temp_c,weeks,strength / 50,0,91 / 50,0,88 / 50,4,80 / 70,0,88 / 70,0,91 / 70,4,60"
    data = specimens(text, **options)
    assert data.lower.tolist() == [91, 88, 80, 60]
    assert "rows 5, 6" in cautions(data)
    assert len(specimens(text.replace("70,0,88", "70,0,87"), **options).time) == 6


def test_specimens_that_were_read_again():
    assert "degradation.fit(table, unit='Bearing'" in cautions(
        specimens(CASES / "tables" / "wear-readings.csv")
    )
    weeks = np.repeat([0, 2, 4, 8], 5)
    strength = 90 - 5 * weeks + np.random.default_rng(1).normal(0, 2, 20)
    numbered = {"specimen": [1, 2, 3, 4, 5] * 4, "weeks": weeks, "strength": strength}
    assert not cautions(specimens(numbered))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        ("weeks,temp_c,strength / 0,,90 / 2,,80 / 4,60,70", HEAT, "no plain number in row 3"),
        ("weeks,strength / 0,90 / 2,broke / 4,70", {}, "not a number in row 3"),
        ("weeks,strength,status / 0,90,F / 2,>80,F", {}, "contradicts the status in row 3"),
        ("weeks,strength,status / 0,90,F / 2,80, / 3,70,S", {}, "missing in row 3"),
        ("weeks,strength,result / 0,90,pass / 2,30,fail", {}, "status=False"),
        ("weeks,strength,count / 0,90,1.5 / 2,80,1", {"value": "strength"}, "fractional in row 2"),
        ("date,strength / 2024-01-31,90 / 2024-03-31,80", {}, "holds dates"),
    ],
)
def test_specimens_refused(text, options, words):
    with pytest.raises(lf.DataError, match=words):
        read_specimens(sheet(text), **options)


@with_reference
@pytest.mark.parametrize(
    ("name", "units", "size"),
    [("gaas_laser", 15, 255), ("device_b", 34, 570), ("carbon_film_resistors", 29, 116)],
)
def test_reference_readings(name, units, size):
    path = REFERENCE / f"{name}.csv"
    data = readings(path, **(HEAT if name != "gaas_laser" else {}))
    assert (len(data.units), len(data.time), cautions(data)) == (units, size, "")
    assert_array_equal(data.value, pd.read_csv(path).iloc[:, -1])
    assert len(readings(path).units) == units
    assert "degradation.fit(" in cautions(specimens(path))


@with_reference
@pytest.mark.parametrize(
    ("name", "size", "bounds"), [("adhesive_bond_b", 88, 6), ("insulation_breakdown", 128, 0)]
)
def test_reference_specimens(name, size, bounds):
    data = specimens(REFERENCE / f"{name}.csv", **HEAT)
    assert (len(data.time), np.isinf(data.upper).sum(), cautions(data)) == (size, bounds, "")
    with pytest.raises(lf.DataError, match="fit_destructive"):
        read_readings(REFERENCE / f"{name}.csv")


def test_remarks_beside_a_status():
    text = "unit,hours,wear,Status,Remarks / A,0,0,ok, / A,5,1,ok, / A,9,,failed,cracked"
    text += " / B,0,0,ok, / B,9,2,ok,"
    assert not cautions(readings(text))
    said = cautions(readings(text + "broke"))
    assert "no failure for row 6 ('broke')" in said
    assert "pass status='Status'" in said
    assert "status=False" not in said
    kept = readings(text + "broke", status="Status")
    assert (cautions(kept), kept.failed_at[0]) == ("", 9)
    assert not cautions(readings("unit,0,5,Notes / A,0,failed,shaft broke / B,0,1.5,"))


def test_a_blank_stress_is_the_units_own():
    text = "unit,temp_c,hours,wear / A,,0,0 / A,85,5,1 / A,,9,failed / B,60,0,0 / B,60,9,1"
    data = readings(text, **HEAT)
    assert (data.conditions.tolist(), data.failed_at[0]) == ([[85], [60]], 9)
    assert "the unit's other rows: rows 2, 4" in notes(data)
    # A unit with no value, one whose name is used again, and one with two values.
    for more in ("C,,0,0 / C,,5,1", "B,,0,0 / B,,9,3", "A,60,0,0 / A,60,5,2"):
        with pytest.raises(lf.DataError, match="'temp_c'"):
            readings(f"{text} / {more}", **HEAT)


@pytest.mark.parametrize(
    ("name", "levels", "serious"),
    [
        ("temp_c", (60, 60, 85), [True]),
        ("Load (N)", (100, 100, 150), [True]),
        ("temp_c", (85, 84.6, 85.3), [False]),
        ("temp_c", (23, 85, 85), []),
    ],
)
def test_a_condition_that_changes_within_a_unit(name, levels, serious):
    rows = [f"{u},{levels[t]},{t * 50},{t + k / 3}" for k, u in enumerate("AB") for t in range(3)]
    data = readings(" / ".join([f"unit,{name},hours,wear", *rows]), value="wear")
    found = [text for text in data.provenance.cautions if "changes within unit" in text]
    assert list(map(is_serious, found)) == serious
