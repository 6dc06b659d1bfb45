"""Sheets of readings and of fatigue tests, given to the reader of lives."""

import shlex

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
            "device_b": "fit(table, unit='unit', time='hours', value='power_change_db', str",
            "carbon_film_resistors": "fit(table, unit='unit', time='kilohours', value='resist",
            "adhesive_bond_b": "fit_destructive(table, time='weeks', value='strength_n', str",
            "insulation_breakdown": "fit_destructive(table, time='weeks', value='breakdown_kv', s",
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


def wear_sheet(unit="Pad No.", names="P{}", *, scheduled=True, whole=False):
    rng, rows = np.random.default_rng(0), []
    for number in range(1, 9):
        ages = np.arange(1, 7) * 5000 + (0 if scheduled else rng.integers(-900, 900, 6))
        for age in ages:
            left = 12000 - age * (0.1 + number / 50) + rng.normal(0, 20)
            rows.append([names.format(number), age, round(left) if whole else left / 1000, "ok"])
        if number % 3 == 0 or number == 1:
            rows[-1][2:] = [np.nan, "failed"]
    return pd.DataFrame(rows, columns=[unit, "km", "Thickness", "Status"])


@pytest.mark.parametrize("unit", ["Pad No.", "Pad", "Pad ID", "Seal", "Cell", "Part"])
@pytest.mark.parametrize("names", ["P{}", "{}"])
@pytest.mark.parametrize("kind", [{}, {"scheduled": False}, {"whole": True}])
def test_readings_are_known_by_their_contents(unit, names, kind):
    text = wear_sheet(unit, names, **kind).to_csv(index=False)
    assert f"fit(table, unit={unit!r}, time='km', value='Thickness', t" in lf.read(text).warnings[0]
    assert not lf.read(text, status="Status").warnings


@pytest.mark.parametrize("survivors", [0, 0.3, 0.8])
@pytest.mark.parametrize("step", [1, 100])
def test_groups_of_lives_with_a_covariate_are_no_readings(survivors, step):
    rng = np.random.default_rng(1)
    for size in [12, 20, 40, 80] * 5:
        hours = np.sort(np.ceil(rng.weibull(2, size) * 1000 / step) * step)
        status = np.where(rng.random(size) < survivors, "S", "F")
        sheet = {"Line": rng.choice(list("ABCD"), size), "Hours": hours, "Status": status}
        sheet["Energy"] = hours * rng.normal(2.5, 0.1, size)
        assert "degradation" not in "".join(lf.read(pd.DataFrame(sheet)).warnings)


def lamps(heat):
    rows = [
        (f"L{number}", level, hours, round(100 - hours * level * (1 + number / 9) / 5e4, 2))
        for number, level in enumerate([70, 70, 70, 85, 85, 85, 105, 105, 105])
        for hours in range(0, 6000, 1000)
    ]
    return pd.DataFrame(rows, columns=["LED", heat, "Hours", "Light"])


def test_the_advice_names_the_stress():
    sheet, stress = lamps("Tcase (°C)"), "stress={'Tcase (°C)': 'arrhenius'}, threshold"
    assert f"fit(table, unit='LED', time='Hours', value='Light', {stress}" in said(sheet)
    wide = sheet.pivot(index=["LED", "Tcase (°C)"], columns="Hours", values="Light")
    assert f"fit(table, unit='LED', {stress}" in said(wide.reset_index().to_csv(index=False))
    once = sheet.drop(columns="LED").astype({"Tcase (°C)": object}).sort_values("Hours")
    once.loc[once["Hours"] == 0, "Tcase (°C)"] = "RT"
    assert f"fit_destructive(table, time='Hours', value='Light', {stress}" in said(once)
    assert "stress=" not in said(sheet.assign(**{"Tcase (°C)": 85}))


@pytest.mark.parametrize(
    ("name", "flags"),
    [
        ("Oven temp", ["Oven temp=arrhenius", "--temperature-unit", "C"]),
        ("Applied stress", ["Applied stress=power"]),
    ],
)
def test_the_stress_as_a_flag(tmp_path, name, flags):
    lamps(name).to_csv(path := tmp_path / "lamps.csv", index=False)
    words = shlex.split(command("analyze", path, status=1).output.split("`")[1])
    assert words[words.index("--stress") + 1 :] == [*flags, "--threshold", "..."]


def stairs(outcomes="XXOXXOOOXOXXOX"):
    broke = np.array([outcome == "X" for outcome in outcomes])
    stress = 320 + np.cumsum([0, *np.where(broke, -10, 10)[:-1]])
    cycles = np.where(broke, np.random.default_rng(0).integers(1e6, 9e6, len(broke)), 10**7)
    return pd.DataFrame({"Stress": stress, "Cycles": cycles, "Result": np.where(broke, "F", "S")})


@pytest.mark.parametrize("name", ["Stress", "Load (kN)", "Sa"])
def test_a_staircase_with_cycles(name):
    sheet = stairs().rename(columns={"Stress": name})
    assert f"fit_staircase(data, stress={name!r})" in said(sheet)
    assert "fit_staircase" in "".join(lf.analyze(sheet.drop(columns="Result")).warnings)
    assert "fit_staircase" not in said(sheet.sort_values(name, ascending=False))
    # Data that were read first must not bring the advice to the call that it names.
    assert not lf.read(sheet).warnings


@pytest.mark.parametrize(("levels", "each"), [(4, 3), (5, 3)])
@pytest.mark.parametrize("slope", [1, 8])
def test_a_small_curve_is_named(levels, each, slope):
    rng, stress = np.random.default_rng(slope), np.repeat(400 - 20 * np.arange(levels), each)
    cycles = np.round(1e5 * (stress / 400) ** -slope * rng.lognormal(0, 0.6, len(stress)))
    sheet = pd.DataFrame({"Stress (MPa)": stress, "Cycles": cycles, "Status": "F"})
    assert "fit_fatigue(data, stress='Stress (MPa)')" in said(sheet)


@pytest.mark.parametrize("labels", [("X", "O"), ("1", "0")])
def test_a_staircase_is_not_sent_back_to_itself(tmp_path, labels):
    sheet = stairs().drop(columns="Cycles").replace({"F": labels[0], "S": labels[1]})
    sheet.to_csv(path := tmp_path / "stairs.csv", index=False)
    call = "fatigue", path, "--stress", "stress", "--staircase"
    output = command(*call, status=1).output
    assert "--failed" in output
    assert "--staircase" not in output
    command(*call, "--failed", labels[0], "--suspended", labels[1])
    given = command("analyze", path, "--failed", labels[0], "--suspended", labels[1], status=1)
    assert f"--failed '{labels[0]}' --suspended '{labels[1]}' --staircase`" in given.output
    with pytest.raises(lf.DataError, match=f"stress='Stress', failed='{labels[0]}', suspended="):
        lf.read(path, failed=labels[0], suspended=labels[1])


@pytest.mark.parametrize(
    "name", ["log cycles", "log10(N)", "ln hours", "logN", "Cycles (log10)", "LogLife", "lg_t"]
)
def test_ages_that_are_logs(name):
    text = f"{name},Status\n4.31,F\n5.02,F\n5.77,F\n7,S\n"
    for options in ({}, {"time": name}):
        assert "seem to be logs" in "".join(lf.read(text, **options).warnings)
    assert "logs" not in "".join(lf.read(text, time_unit="cycles").warnings)


def test_ages_that_are_no_logs():
    assert not lf.read("Log hours,Status\n431,F\n502,F\n700,S\n").warnings
    assert not lf.read("Logged hours,Status\n4,F\n5,F\n7,S\n").warnings
