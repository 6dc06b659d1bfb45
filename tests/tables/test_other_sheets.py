"""Sheets of readings and of fatigue tests, given to the reader of lives."""

import numpy as np
import pandas as pd
import pytest

import lifefit as lf
from tests.support import CASES, REFERENCE, cautions_allowed, command, needs_reference

pytestmark = cautions_allowed

STRESS = [400, 400, 400, 350, 350, 350, 300, 300, 300, 250, 250]
CYCLES = [21000, 34000, 28000, 98000, 150000, 121000, 610000, 880000, 1450000, 10**7, 10**7]
STAIRS = "Sa,Result\n300,runout\n310,fail\n300,fail\n290,runout\n300,runout\n310,fail\n"


def said(source):
    """Return the first line of the error, or else the first caution."""
    try:
        return "".join(lf.analyze(source).warnings[:1])
    except lf.DataError as error:
        return str(error).partition("\n")[0]


def fatigue_sheet(stress, cycles, status, failed, runout):
    columns = {stress: STRESS, cycles: CYCLES, status: [failed] * 9 + [runout] * 2}
    return pd.DataFrame(columns).to_csv(index=False, sep=";")


@pytest.mark.parametrize(
    ("name", "call"),
    [
        pytest.param(name, call, marks=needs_reference)
        for name, call in {
            "gaas_laser": "fit(table, unit='unit', time='hours', value='current_increase_pct', t",
            "device_b": "fit(table, unit='unit', time='hours', value='power_change_db', t",
            "carbon_film_resistors": "fit(table, unit='unit', time='kilohours', value='resist",
            "adhesive_bond_b": "fit_destructive(table, time='weeks', value='strength_n', t",
            "insulation_breakdown": "fit_destructive(table, time='weeks', value='breakdown_kv', t",
            "laminate_panel": "use fit_fatigue(data, stress='stress_mpa')",
            "inconel": "use fit_fatigue(data, stress='strain')",
            "superalloy": "use fit_fatigue(data, stress='pseudo_stress')",
        }.items()
    ],
)
def test_reference_sheets(name, call):
    assert call in said(REFERENCE / f"{name}.csv")


@pytest.mark.parametrize(
    ("text", "call"),
    [
        ("Unit,0,250,500\nA,0.1,1.5,2.5\nB,0.2,1.1,1.9\n", "fit(table, unit='Unit', threshold"),
        ("Pump,24 h,48 h\nA,1.5,2.5\nB,1.1,1.9\n", "fit(table, unit='Pump', threshold"),
        ("Hours,U1,U2\n0,0.1,0.2\n250,1.5,1.1\n500,2.5,1.9\n", "fit(table, time='Hours', thresh"),
        (
            "unit,hours,wear,status\nA,5,1,S\nA,10,2,S\nA,15,4,F\nB,5,1,S\nB,10,3,S\nB,15,5,S\n",
            "fit(table, unit='unit', time='hours', value='wear', threshold",
        ),
        (STAIRS, "fit_staircase(data, stress='Sa')"),
        (STAIRS.replace("Sa", "Stress (MPa)"), "fit_staircase(data, stress='Stress (MPa)')"),
    ],
)
def test_the_call_is_named(text, call):
    assert call in said(text)


def test_a_named_status_silences_the_advice():
    weeks = np.repeat([1, 2, 4, 8], 4)
    sheet = pd.DataFrame({"weeks": weeks, "strength": 90.5 - 5 * weeks + np.arange(16) % 4})
    sheet["status"] = "F"
    assert "fit_destructive" in lf.read(sheet).warnings[0]
    assert not lf.read(sheet, status="status").warnings


@pytest.mark.parametrize(
    "words",
    [
        ("Stress amplitude (MPa)", "Cycles", "Runout", "no", "yes"),
        ("Sa", "Nf", "Runout", 0, 1),
        ("Sa", "Nf", "Runout", "", "x"),
        ("Sa", "N", "Status", "F", "RO"),
        ("S (MPa)", "N", "Result", "failure", "run-out"),
        ("Stress", "Cycles", "Note", "", "runout"),
        ("Stress", "Cycles", "Status", "Fracture", "R/O"),
        ("Spannungsamplitude", "Schwingspielzahl", "Ergebnis", "Bruch", "Durchläufer"),
        ("Spannung (MPa)", "Lastspiele", "Bemerkung", "Bruch", "DL"),
    ],
)
def test_fatigue_sheets(words):
    data = lf.read(text := fatigue_sheet(*words))
    assert (data.frame["lower"].tolist(), data.n_units, data.n_failures) == (CYCLES, 11, 9)
    assert (data.time_unit, data.warnings) == ("cycles", ())
    assert f"use fit_fatigue(data, stress={words[0]!r})" in said(text)


@pytest.mark.parametrize("cell", [">1e7", "1e7 (runout)", "10000000 RO"])
def test_a_runout_among_the_cycles(cell):
    data = lf.read(f"Sa,Nf\n400,21000\n300,610000\n250,{cell}\n")
    assert data.frame[["lower", "upper"]].to_numpy().tolist()[2] == [1e7, np.inf]


def test_what_is_no_fatigue_sheet():
    creep = fatigue_sheet("Stress (MPa)", "Hours", "Status", "F", "S")
    assert "fit_alt" in said(creep)
    assert "fit_fatigue" not in said(creep)
    assert lf.read("Cycles,Country\n410,RO\n520,\n630,RO\n").n_failures == 3
    assert lf.read("Stress,N\n410,2\n520,5\n630,1\n", time="Stress").n_units == 8


def test_a_mean_is_no_failure():
    text = fatigue_sheet("Sa", "Nf", "Note", "", "runout") + "Mean;2126545;\n"
    assert lf.read(text).n_failures == 9


def test_the_calls_as_commands(tmp_path):
    def output(text, status=0):
        (path := tmp_path / "sheet.csv").write_text(text)
        return " ".join(command("analyze", path, status=status).output.split())

    flags = "--unit 'Bearing' --time 'Hours' --value 'Wear (um)' --threshold ...`"
    wear = (CASES / "tables" / "wear-readings.csv").read_text()
    assert f"`lifefit degradation FILE {flags}" in output(wear)
    rows = "".join(f"{week},{90.5 - 5 * week + k}\n" for week in (0, 2, 4) for k in range(3))
    flags = "--time 'weeks' --value 'strength' --threshold ... --destructive`"
    assert f"`lifefit degradation FILE {flags}" in output(f"weeks,strength\n{rows}", 1)
    curve = fatigue_sheet("Stress amplitude (MPa)", "Nf", "Status", "F", "S")
    assert "`lifefit fatigue FILE --stress 'Stress amplitude (MPa)'`" in output(curve)
    stairs = STAIRS.replace("Sa", "Stress")
    assert "`lifefit fatigue FILE --stress 'Stress' --staircase`" in output(stairs, 1)
